"""How near the fitted economy lies to a dark corner, in three figures."""

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mark0_mesa._support.calendar import by_date
from mark0_mesa._support.errors import Mark0Error
from mark0_mesa._support.numbers import STEPS_PER_YEAR, yearly
from mark0_mesa.paper.business_cycle.fit import posterior
from mark0_mesa.paper.business_cycle.histories import Values, chances, continuations, histories
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import new_figure, style
from mark0_mesa.plots.dated import TITLES, draw_by_date
from mark0_mesa.plots.style import BLUE, GREEN, GREY, RED, styled
from mark0_mesa.variants import BusinessCycle

NO_FLOOR = {"rate_floor": -math.inf}
POLICY_AXES = {
    "inflation_target": [yearly(percent / 100) for percent in (0, 2, 4, 6, 8)],
    "strength": [0, 0.25, 0.5, 1, 2, 3, 4],
    "inertia": [0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99],
}
RULES = {
    "inertia": [0, 0.8, 0.94],
    "inflation_response": [0.05, 0.1, 0.2, 0.3, 0.5],
    "employment_response": [0.1, 0.2, 0.3, 0.5, 1],
}
CAVEAT = "This is a model's answer, and no forecast."


def _seeds(study: Study) -> range:
    return range(4 * study.scale.shock_seeds)


@styled
def a_crisis(study: Study) -> PaperFigure:
    """The first history with a crisis, the same without the floor, and the first with none."""
    for count in (50, 200, 1000):
        first = histories(study, range(count)).groupby("crisis")["seed"].min().tolist()
        if len(first) == 2:
            break
    else:
        raise Mark0Error("All of 1,000 histories have a crisis, or none has.")
    models = continuations(study.options | {"seed": first[0]}, [{}])
    models += continuations(study.options | {"seed": first[1]}, [{}, NO_FLOOR])
    looks = {"an ordinary history": GREY, "a crisis": RED, "its shocks, with no floor": BLUE}
    months = {
        label: by_date(model.series, *BusinessCycle.calendar)
        for label, model in zip(looks, models, strict=True)
    }
    note = f"{study.scale.n_firms:,} firms. The shocks are random, and are not those of history."
    figure, panels = new_figure(1, 3, note, height=4.8)
    for (panel, name), (label, table) in product(zip(panels, TITLES, strict=True), months.items()):
        draw_by_date(panel, table, name, True, color=looks[label], linewidth=1.3, label=label)
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=3)
    table = pd.concat(months, names=["history", "month"]).reset_index()
    return PaperFigure(figure, {"histories": table})


@styled
def chance_of_a_crisis(study: Study) -> PaperFigure:
    """Against the inflation target, the rule's strength and its smoothing, one at a time."""
    policies = [{name: value} for name, values in POLICY_AXES.items() for value in values]
    cases: dict[str, tuple[list[Any], Values, str]] = {
        "across the posterior": (posterior(), {}, RED),
        "the same, with no floor": (posterior(), NO_FLOOR, BLUE),
        "at the best fit": ([{}], {}, GREY),
    }
    seeds, tables = _seeds(study), {}
    note = f"{len(seeds):,} histories for each point, with 95% intervals. {CAVEAT}"
    figure, panels = new_figure(1, 3, note, height=5, sharey=True)
    for label, (economies, floor, color) in cases.items():
        rows = histories(study, seeds, [{**policy, **floor} for policy in policies], economies)
        tables[label] = chances(rows, policies)
        for panel, name in zip(panels, POLICY_AXES, strict=True):
            part = tables[label].dropna(subset=name)
            x = {"inflation_target": STEPS_PER_YEAR * part[name], "inertia": range(len(part))}
            _draw_chances(panel, x.get(name, part[name]), part, color, label)

    target, strength, inertia = panels
    target.set(xlabel="inflation target, a year", ylabel="chance of a crisis in 50 years")
    target.set_ylim(0, 1)
    style.in_percent(target.xaxis)
    style.in_percent(target.yaxis)
    strength.set_xlabel("strength of the rule, times the fitted")
    inertia.set_xticks(range(len(POLICY_AXES["inertia"])), map(str, POLICY_AXES["inertia"]))
    inertia.set_xlabel("inertia")
    target.legend(loc="upper left")
    table = pd.concat(tables, names=["economies"]).reset_index("economies")
    return PaperFigure(figure, {"chances": table})


def _draw_chances(panel: Axes, x: Any, table: pd.DataFrame, color: str, label: str) -> None:
    panel.plot(x, table["chance"], "o-", color=color, label=label, clip_on=False)
    panel.fill_between(x, table["low"], table["high"], color=color, alpha=0.2, linewidth=0)


@styled
def the_safest_rule(study: Study) -> PaperFigure:
    """Many rules, across the posterior. The safest may have been lucky, so it gets new seeds."""
    rules = [dict(zip(RULES, values, strict=True)) for values in product(*RULES.values())]
    seeds = _seeds(study)
    tried = chances(histories(study, seeds[: len(seeds) // 2], rules, posterior()), rules)
    safest = int(tried.sort_values(["chance", "median_loss"]).index[0])
    finalists = [rules[safest], {}]
    new_seeds = range(len(seeds), 3 * len(seeds))
    final = chances(histories(study, new_seeds, finalists, posterior()), finalists)
    final.insert(0, "rule", ["the safest", "the fitted"])

    results = " and ".join(
        "{rule} rule has {chance:.1%} ({low:.1%} to {high:.1%})".format_map(row)
        for row in final.to_dict("records")
    )
    note = (
        f"{len(seeds) // 2:,} histories for each cell. In {len(new_seeds):,} new ones, {results}."
        f"\n{CAVEAT}"
    )
    figure, panels = new_figure(1, 3, note, height=5.6, sharey=True)
    grids = tried["chance"].to_numpy().reshape([*map(len, RULES.values())])
    for panel, grid, inertia in zip(panels, grids, RULES["inertia"], strict=True):
        _draw_rules(panel, grid)
        panel.set_title(f"Inertia {inertia:g}")
    which, row, column = map(int, np.unravel_index(safest, grids.shape))
    panels[which].plot(column, row, "s", markersize=44, fillstyle="none", mew=3, color=GREEN)
    panels[0].set_ylabel("response to inflation")
    figure.suptitle("The chance of a crisis in 50 years, across the posterior")
    return PaperFigure(figure, {"rules": tried, "safest": final})


def _draw_rules(panel: Axes, grid: Any) -> None:
    panel.imshow(grid, cmap="OrRd", vmin=0, vmax=1, origin="lower", aspect="auto")
    for (row, column), chance in np.ndenumerate(grid):
        color = "white" if chance > 0.6 else "black"
        panel.text(column, row, f"{chance:.0%}", ha="center", va="center", color=color)
    for axis, name in ((panel.xaxis, "employment_response"), (panel.yaxis, "inflation_response")):
        axis.set_ticks(range(len(RULES[name])), [f"{value:g}" for value in RULES[name]])
    panel.set_xlabel("response to employment")
    panel.grid(False)


FIGURES = [a_crisis, chance_of_a_crisis, the_safest_rule]
