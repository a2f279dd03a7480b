"""Gualdi, Tarzia, Zamponi and Bouchaud (2015), arXiv:1307.5319."""

import pandas as pd

from mark0_mesa.paper.claims import FINE, Claims
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import new_figure, style
from mark0_mesa.plots.style import line, styled

CLAIMS = Claims()


@styled
def dividend_rules(study: Study) -> PaperFigure:
    """Full unemployment under both rules for dividends."""
    runs = {
        "dividends out of cash": study.run(6000, preset="full-unemployment", model_class=None),
        "dividends out of profit": study.run(6000, preset="full-unemployment"),
    }
    note = f"{study.scale.n_firms:,} firms, R = 0.5, no debt limit and no interest."
    figure, (jobs, prices) = new_figure(1, 2, note)
    for label, series in runs.items():
        line(jobs, series["unemployment"], label=label)
        line(prices, series["inflation"].rolling(100, min_periods=1).mean())
    jobs.set(title="Unemployment", ylim=(0, 1.02))
    prices.set_title("Inflation per step, over 100 steps")
    jobs.legend(loc="lower right")
    for axes in (jobs, prices):
        style.in_percent(axes.yaxis)
        style.in_steps(axes)
    return PaperFigure(figure, {"runs": pd.concat(runs, names=["rule"]).reset_index()})


FIGURES = [dividend_rules]


def _inflation(lab: Lab, preset: str, phase: str, sign: int, **setting: None) -> Finding:
    runs = lab.runs(preset=preset, **setting)
    values = runs["mean_inflation"]
    holds = (runs["phase"] == phase).all() and (sign * values > 0).all()
    return Finding(spread(values, FINE), holds, {"value": values})


@CLAIMS.add(1, "abstract", "the good phase has inflation", "FE, above 0 in every seed", True)
def _good_phase(lab: Lab) -> Finding:
    return _inflation(lab, "full-employment", "FE", +1)


@CLAIMS.add(2, "abstract", "the bad phase has deflation", "FU, below 0 in every seed", True)
def _bad_phase(lab: Lab) -> Finding:
    return _inflation(lab, "full-unemployment", "FU", -1)


@CLAIMS.add(3, "abstract", "the same, with dividends out of cash", "as 2", True, expected=False)
def _bad_phase_with_cash(lab: Lab) -> Finding:
    return _inflation(lab, "full-unemployment", "FU", -1, model_class=None)
