"""Knicker, Naumann-Woleske, Bouchaud and Zamponi (2024), arXiv:2306.01284.

post-covid-program.csv holds means of three seeds, measured from the authors' program
(github.com/knickerm/postCOVID_mark0, MIT licence).
"""

from dataclasses import replace
from functools import partial
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa import Timeline
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.paper.claims import PERCENT, Claim, Claims
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import draw_map, new_figure, plot_by_date
from mark0_mesa.plots.style import styled
from mark0_mesa.variants.post_covid import SETTLED, SHOCKS, PostCovid

CLAIMS = Claims()
BANKS = tuple(PostCovid.presets)


def peak_inflation(series: pd.DataFrame) -> float:
    """At a yearly rate."""
    return float(12 * series["inflation"].max())


def later_peak_unemployment(series: pd.DataFrame) -> float:
    """After the first year, whose lockdown no central bank can undo."""
    return float(series["unemployment"].iloc[12:].max())


def _figure_by_date(
    study: Study, runs: dict[str, pd.DataFrame], title: str, also: str
) -> PaperFigure:
    note = f"{study.scale.n_firms:,} firms, one run each."
    figure = plot_by_date(runs, title=title, also=[also], note=note)
    return PaperFigure(figure, {"runs": pd.concat(runs, names=["case"]).reset_index()})


def three_banks(study: Study) -> PaperFigure:
    """The same shocks, under three central banks."""
    runs = {name.replace("-", " "): study.story(name) for name in BANKS}
    return _figure_by_date(study, runs, "Three central banks", "trust")


def shock_by_shock(study: Study) -> PaperFigure:
    """The shocks, added one at a time."""
    runs, usual = {}, definition_of(study.model).defaults
    for count, name in enumerate(["no shock", *SHOCKS]):
        later = Timeline([row for rows in [*SHOCKS.values()][count:] for row in rows])
        undone = [replace(change, value=getattr(usual, change.name)) for change in later.changes]
        runs["+ " * bool(count) + name] = study.story("inactive-bank", timeline=undone)
    return _figure_by_date(
        study, runs, "The shocks, one at a time, with an inactive bank", "energy_price"
    )


@styled
def policy_map(study: Study) -> PaperFigure:
    """The two peaks, over the bank's strength and the public's trust."""
    axes = {"inflation_response": study.span(0, 0.3), "target_weight": study.span(0, 1)}
    results = study.sweep(
        "policy",
        axes,
        preset="anchored-trust",
        steps=None,
        burn_in=SETTLED,
        statistics=[peak_inflation, later_peak_unemployment],
    )
    note = f"{study.scale.n_firms:,} firms, a target of 2.4% a year, and trust that stays as it is."
    figure, panels = new_figure(1, 2, note, height=5.6)
    for panel, name in zip(panels, ("peak_inflation", "later_peak_unemployment"), strict=True):
        draw_map(panel, results, name, percent=True)
    panels[0].set_title("Peak inflation, at a yearly rate")
    panels[1].set_title("Peak unemployment, after the first year")
    return PaperFigure(figure, {"map": results})


FIGURES = [three_banks, shock_by_shock, policy_map]


def _each(statistic: Any, lab: Lab, preset: str, **setting: Any) -> Any:
    return np.array([statistic(run) for run in lab.stories(preset, **setting)])


@CLAIMS.add(
    1,
    "abstract",
    "without fiscal help, recovery takes years, or tips into recession",
    "with no easy credit, u is over 5% after month 24, and 2 points higher over five years",
    True,
    expected=False,
)
def _no_help(lab: Lab) -> Finding:
    alone = lab.stories("inactive-bank", timeline={SETTLED: {"credit_margin": 0}})
    late = np.array([run["unemployment"].iloc[24:].max() for run in alone])
    without, helped = (
        np.array([run["unemployment"].iloc[:60].mean() for run in runs])
        for runs in (alone, lab.stories("inactive-bank"))
    )
    text = "up to {}; {} against {}".format(*(spread(u, PERCENT) for u in (late, without, helped)))
    holds = ((late > 0.05) & (without > helped + 0.02)).all()
    return Finding(text, holds, {"late": late, "without": without, "helped": helped})


@CLAIMS.add(
    2,
    "abstract",
    "policy curbs inflation mainly by anchoring expectations",
    "the peak is lower with trust alone than with the rate alone, and than with neither",
    True,
)
def _anchoring(lab: Lab) -> Finding:
    peaks = {
        "trust alone": _each(peak_inflation, lab, "anchored-trust", inflation_response=0),
        "the rate alone": _each(peak_inflation, lab, "anchored-trust", target_weight=0),
        "neither": _each(peak_inflation, lab, "inactive-bank"),
    }
    trust, rate, neither = peaks.values()
    text = "; ".join(f"{spread(values, PERCENT)} with {name}" for name, values in peaks.items())
    return Finding(text, (trust < np.minimum(rate, neither)).all(), peaks)


@CLAIMS.add(
    3,
    "abstract",
    "strong anchoring costs jobs",
    "u peaks a point higher after the first year than with an inactive bank, in every seed",
    True,
)
def _cost_in_jobs(lab: Lab) -> Finding:
    inactive, anchored = (_each(later_peak_unemployment, lab, name) for name in BANKS[:2])
    text = f"{spread(anchored, PERCENT)} against {spread(inactive, PERCENT)}"
    return Finding(
        text, (anchored > inactive + 0.01).all(), {"anchored": anchored, "idle": inactive}
    )


@CLAIMS.add(
    4,
    "abstract",
    "the indexation of wages and prices matters most",
    "of 11 parameters, each moved by ±10%, g_p or g_w moves peak inflation most",
)
def _indexation(lab: Lab) -> Finding:
    names = [
        *("price_indexation", "wage_indexation", "price_step", "wage_step", "hire_fire_ratio"),
        *("firing_speed", "debt_limit", "energy_share", "base_propensity"),
        *("household_rate_sensitivity", "firm_rate_sensitivity"),
    ]
    usual, effects = definition_of(lab.study.model).defaults, {}
    setting = {
        "preset": BANKS[0],
        "steps": None,
        "burn_in": SETTLED,
        "statistics": [peak_inflation],
    }
    for name in names:
        ends = [factor * getattr(usual, name) for factor in (0.9, 1.1)]
        low, high = lab.runs({name: ends}, **setting)["peak_inflation"].to_numpy().reshape(2, -1)
        effects[name] = abs(high - low)
    ranked = sorted(effects, key=lambda name: -effects[name].mean())
    text = "; ".join(f"{name} {spread(effects[name], PERCENT)}" for name in ranked[:3])
    return Finding(text, ranked[0].endswith("indexation"), effects)


def _compare(preset: str, theirs: pd.DataFrame, lab: Lab) -> Finding:
    ours = pd.concat(lab.stories(preset)).groupby(level=0).mean()
    u, inflation = (
        abs((ours[name].to_numpy() - theirs[name].to_numpy()).reshape(10, 12).mean(axis=1)).max()
        for name in ("unemployment", "inflation")
    )
    peak = peak_inflation(ours) - peak_inflation(theirs)
    text = f"peak {peak_inflation(ours):.1%}; "
    text += f"the worst year is off by {u:.1%} in u, and {12 * inflation:.1%} in π"
    holds = u <= 0.02 and 12 * inflation <= 0.015 and abs(peak) <= 0.01
    return Finding(text, holds, {"u": [u], "π": [12 * inflation], "peak": [peak]})


def program_rows() -> list[Claim]:
    """Each preset against the authors' program."""
    with resources.files(__package__).joinpath("post-covid-program.csv").open("rb") as file:
        cases = dict(iter(pd.read_csv(file).groupby("case")))
    test = "each year's u within 2 points, its inflation within 1.5, and the peak within 1"
    tables = {preset: cases[preset.partition("-")[0]] for preset in BANKS}
    return [
        Claim(
            n, name, f"peak {peak_inflation(t):.1%}", test, partial(_compare, name, t), True, True
        )
        for n, (name, t) in enumerate(tables.items(), 1)
    ]
