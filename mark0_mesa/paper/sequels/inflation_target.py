"""Bouchaud, Gualdi, Tarzia and Zamponi (2018), arXiv:1709.05117."""

from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.paper.claims import FINE, PERCENT, Claims
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import draw_map, new_figure, style
from mark0_mesa.plots.style import styled

CLAIMS = Claims()
TARGETS = [0.0025, 0.005, 0.01, 0.02]


def negative_rates(series: pd.DataFrame) -> float:
    """The share of steps with a policy rate under 0."""
    return float((series["policy_rate"] < 0).mean())


TARGETING: dict[str, Any] = {"preset": "targeting", "statistics": [negative_rates]}


@styled
def natural_states(study: Study) -> PaperFigure:
    """Where an economy with no policy ends up."""
    axes = {"natural_rate": study.span(0, 0.05), "trend_weight": study.span(0, 0.9)}
    results = study.sweep("states", axes)
    note = f"{study.scale.n_firms:,} firms and no policy; the second half of one run."
    figure, panels = new_figure(1, 2, note, height=5.6)
    for panel, quantity in zip(panels, ("mean_unemployment", "mean_inflation"), strict=True):
        draw_map(panel, results, quantity)
    return PaperFigure(figure, {"map": results})


@styled
def against_the_target(study: Study) -> PaperFigure:
    """Unemployment, inflation and negative rates, as the target rises."""
    results = study.sweep(
        "targets", {"inflation_target": study.span(0, 0.025)}, seeds=3, **TARGETING
    )
    titles = {
        "mean_unemployment": "Mean unemployment",
        "mean_inflation": "Mean inflation per step",
        "negative_rates": "Steps with a negative policy rate",
    }
    note = f"{study.scale.n_firms:,} firms; the mean and the range of three seeds."
    figure, panels = new_figure(1, 3, note, height=4.6)
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        values = results.groupby("inflation_target")[name].agg(["mean", "min", "max"])
        panel.plot(values["mean"], color=style.BLUE)
        panel.fill_between(values.index, values["min"], values["max"], alpha=0.25, linewidth=0)
        panel.set(title=title, xlabel="inflation target, per step")
        style.in_percent(panel.xaxis)
        style.in_percent(panel.yaxis)
    panels[1].axline((0, 0), slope=1, label="target", **style.DASHED)
    panels[1].legend()
    return PaperFigure(figure, {"targets": results})


FIGURES = [natural_states, against_the_target]


def _by_target(lab: Lab, name: str) -> tuple[Any, str, dict[str, Any]]:
    """A row for each target and a column for each seed, in words, and by name."""
    runs = lab.runs({"inflation_target": TARGETS}, **TARGETING)
    values = runs[name].to_numpy().reshape(len(TARGETS), -1)
    named = {f"π* = {target:.2%}": row for target, row in zip(TARGETS, values, strict=True)}
    form = FINE if name == "mean_inflation" else PERCENT
    return values, "; ".join(f"{spread(v, form)} at {at}" for at, v in named.items()), named


@CLAIMS.add(
    1,
    "abstract",
    "with no policy, inflation and output are both high or both low",
    "u under 5% with π over 1%, and u over 20% with π under 0.1%, in every seed",
    True,
)
def _two_states(lab: Lab) -> Finding:
    runs = [lab.runs(preset=f"{state}-inflation") for state in ("high", "low")]
    (u1, u2), (pi1, pi2) = ([r[f"mean_{n}"] for r in runs] for n in ("unemployment", "inflation"))
    holds = ((u1 < 0.05) & (pi1 > 0.01) & (u2 > 0.2) & (pi2 < 0.001)).all()
    words = [
        f"u = {spread(u, PERCENT)}, π = {spread(pi, FINE)}" for u, pi in ((u1, pi1), (u2, pi2))
    ]
    return Finding(
        "; ".join(words), holds, {"high u": u1, "high π": pi1, "low u": u2, "low π": pi2}
    )


@CLAIMS.add(2, "abstract", "low targets hurt", "u is 5 points higher at 0.25% than at 1%", True)
def _low_targets_hurt(lab: Lab) -> Finding:
    u, text, named = _by_target(lab, "mean_unemployment")
    return Finding(text, (u[0] > u[2] + 0.05).all(), named)


@CLAIMS.add(3, "abstract", "inflation undershoots low targets", "at 0.25%, in every seed", True)
def _undershoot(lab: Lab) -> Finding:
    inflation, text, named = _by_target(lab, "mean_inflation")
    return Finding(text, (inflation[0] < TARGETS[0]).all(), named)


@CLAIMS.add(4, "abstract", "higher targets lower unemployment", "u falls at each rise", True)
def _higher_targets_help(lab: Lab) -> Finding:
    u, text, named = _by_target(lab, "mean_unemployment")
    return Finding(text, (np.diff(u.mean(axis=1)) < 0).all(), named)


@CLAIMS.add(
    5, "abstract", "and make negative rates rarer", "their share falls, and never rises", True
)
def _negative_rates_are_rarer(lab: Lab) -> Finding:
    shares, text, named = _by_target(lab, "negative_rates")
    changes = np.diff(shares.mean(axis=1))
    return Finding(text, (changes <= 0).all() and changes.sum() < 0, named)
