"""Sharma, Bouchaud, Gualdi, Tarzia and Zamponi (2021), arXiv:2006.08469."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

from mark0_mesa.paper.claims import PERCENT, Claims
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import new_figure, plot_by_date, style
from mark0_mesa.plots.style import styled
from mark0_mesa.variants.pandemic import END, SETTLED, Pandemic, lockdown, recovery_shape

CLAIMS = Claims()
SHAPES = "VUWL"
COLORS = [style.SKY, "#DDCC55", style.RED, "#332288"]


def _shape_number(months: int, series: pd.DataFrame) -> float:
    return SHAPES.index(recovery_shape(series["unemployment"], months))


def _timeline(months: int, is_helped: bool) -> list[dict[str, float]]:
    """All but the cut itself. Help is naive credit and helicopter money, in a full lockdown."""
    end = SETTLED + months
    rows: list[dict[str, float]] = [{"step": end, "spending_factor": 1}]
    if is_helped:
        rows += [
            {k: v for k, v in row.items() if k != "spending_factor"}
            for row in lockdown(1, 0.5, months)
        ]
        rows += [{"step": SETTLED, "until": end, "debt_limit": 300}]
        rows += [{"step": end - 1, "until": end, "helicopter_drop": 0.5}]
    return rows


def shapes(
    study: Study, cuts: Any, lengths: Any, is_helped: bool = False, **setting: Any
) -> pd.DataFrame:
    """The shape of the recovery from each cut in spending, for each length of it."""
    axis = {"spending_factor": {"values": [round(1 - cut, 9) for cut in cuts], "at": SETTLED}}
    tables = [
        study.sweep(
            f"months-{months}" + "-helped" * is_helped,
            axis,
            steps=SETTLED + 120,
            burn_in=SETTLED,
            timeline=_timeline(months, is_helped),
            statistics={"shape": partial(_shape_number, months)},
            **setting,
        ).assign(months=months)
        for months in lengths
    ]
    table = pd.concat(tables, ignore_index=True)
    table["cut"] = (1 - table["spending_factor"]).round(9)
    return table.assign(shape=table["shape"].map(dict(enumerate(SHAPES))).fillna("?"))


@styled
def recovery_map(study: Study) -> PaperFigure:
    """The shape of the recovery, over the size and the length of a cut in spending."""
    is_coarse = study.scale.grid < 10
    cuts = np.arange(0.1, 0.81, 0.1 if is_coarse else 0.05)
    lengths = range(3, 13, 3) if is_coarse else range(1, 13)
    tables = {name: shapes(study, cuts, lengths, name == "helped") for name in ("alone", "helped")}
    titles = "Spending alone, and no policy", "Productivity halved too, with credit and new money"
    note = f"The shape of the recovery. {study.scale.n_firms:,} firms, and one run for each cell."
    figure, panels = new_figure(1, 2, note, height=5.6)
    for axes, table, title in zip(panels, tables.values(), titles, strict=True):
        grid = table.pivot(index="months", columns="cut", values="shape")
        numbers = [[SHAPES.find(shape) for shape in row] for row in grid.to_numpy()]
        colors = ListedColormap(["#BBBBBB", *COLORS])
        axes.pcolormesh(grid.columns, grid.index, numbers, cmap=colors, vmin=-1, vmax=3)
        for cut, months, shape in table[["cut", "months", "shape"]].to_numpy():
            color = "white" if shape in "WL" else "black"
            axes.text(cut, months, shape, color=color, ha="center", va="center", fontsize=11)
        axes.set(title=title, xlabel="cut in spending", ylabel="months")
        axes.grid(False)
        style.in_percent(axes.xaxis)
    return PaperFigure(figure, tables)


def policies(study: Study) -> PaperFigure:
    """The large shock, under four policies."""
    labels = ("no policy", "naive credit", "with helicopter money", "adaptive credit")
    runs = {label: study.story(name) for label, name in zip(labels, Pandemic.presets, strict=True)}
    figure = plot_by_date(
        runs,
        title="The large shock",
        also=["inactive_share"],
        note=f"{study.scale.n_firms:,} firms. For 9 months, spending × 0.7 and productivity × 0.5.",
    )
    limits = figure.axes[2]  # there are no interest rates here, so the debt limit takes their panel
    for drawn, run in zip(limits.lines, runs.values(), strict=True):
        drawn.set_ydata(run["limit_in_force"].to_numpy())
    limits.set_ylim(2, 400)
    limits.set_yscale("log")
    limits.set_title("Debt limit in force, in payrolls", loc="left", fontsize=14)
    limits.yaxis.set_major_formatter("{x:g}")
    return PaperFigure(figure, {"runs": pd.concat(runs, names=["policy"]).reset_index()})


FIGURES = [recovery_map, policies]


def _mean(runs: list[pd.DataFrame], name: str, first: int, last: int) -> Any:
    return np.array([run[name].iloc[first:last].mean() for run in runs])


@CLAIMS.add(
    1,
    "abstract",
    "a shock's size and length decide between V, U, W and L",
    "each is the shape in most seeds, for some cut of 10% to 80% over 2 to 12 months",
    expected=False,
)
def _four_shapes(lab: Lab) -> Finding:
    table = shapes(lab.study, np.arange(0.1, 0.81, 0.05), (2, 4, 6, 9, 12), seeds=lab.seeds)
    shares = table.groupby(["cut", "months"])["shape"].value_counts(normalize=True)
    found = [str(key[-1]) for key in shares[shares > 0.5].index]
    counts = {shape: [found.count(shape)] for shape in SHAPES}
    text = ", ".join(f"{shape} in {n}" for shape, (n,) in counts.items()) + " of 75 settings"
    return Finding(text, set(SHAPES) <= set(found), counts)


@CLAIMS.add(2, "abstract", "an L sustains itself", "u over 20% in year 10, in every seed", True)
def _lasting_slump(lab: Lab) -> Finding:
    u = _mean(lab.stories("large-shock"), "unemployment", 108, 120)
    return Finding(spread(u, PERCENT), (u > 0.2).all(), {"u": u})


@CLAIMS.add(
    3,
    "abstract",
    "easy credit works if strong enough",
    "with adaptive credit, u under 5% over years 3 to 10, in every seed",
    True,
)
def _credit_works(lab: Lab) -> Finding:
    u = _mean(lab.stories("adaptive-credit"), "unemployment", 24, 120)
    return Finding(spread(u, PERCENT), (u < 0.05).all(), {"u": u})


@CLAIMS.add(
    4,
    "abstract",
    "helicopter money works if strong enough",
    "after naive credit, a drop of 0.5, 1 or 2 gives u under 5% in year 10, in every seed",
    expected=False,
)
def _money_works(lab: Lab) -> Finding:
    found = {}
    for drop in (0.5, 1, 2):
        timeline = [{"step": END, "until": END + 1, "helicopter_drop": drop}]
        runs = lab.stories("naive-credit", timeline=timeline)
        found[f"drop {drop}"] = _mean(runs, "unemployment", 108, 120)
    text = "; ".join(f"{spread(u, PERCENT)} with {name}" for name, u in found.items())
    return Finding(text, any((u < 0.05).all() for u in found.values()), found)


@CLAIMS.add(
    5,
    "abstract",
    "ending help early is dangerous",
    "u over years 2 to 5 is 5 points higher if credit ends with the shock than if it adapts",
    True,
)
def _too_early(lab: Lab) -> Finding:
    early, late = (
        _mean(lab.stories(f"{kind}-credit"), "unemployment", 12, 60)
        for kind in ("naive", "adaptive")
    )
    text = f"{spread(early, PERCENT)} against {spread(late, PERCENT)}"
    return Finding(text, (early > late + 0.05).all(), {"early": early, "late": late})


@CLAIMS.add(
    6,
    "abstract",
    "lax credit raises inflation",
    "with adaptive credit, it is half a point a year higher in years 2 to 5 than with no shock",
    True,
)
def _lax_credit(lab: Lab) -> Finding:
    lax = 12 * _mean(lab.stories("adaptive-credit"), "inflation", 12, 60)
    calm = 12 * lab.runs(steps=SETTLED + 60, burn_in=SETTLED + 12)["mean_inflation"].to_numpy()
    text = f"{spread(lax, PERCENT)} a year, against {spread(calm, PERCENT)}"
    return Finding(text, (lax > calm + 0.005).all(), {"lax": lax, "calm": calm})
