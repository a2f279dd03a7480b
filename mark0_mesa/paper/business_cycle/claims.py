"""What we claim of the variant. Each seed of `validate` stands for 100 histories.

The held-out statistics were chosen before the fit. The other tests were written after it, and
guard the statements of docs/studies/us-economy.md.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.numbers import STEPS_PER_YEAR, yearly
from mark0_mesa.experiments.calibration.moments import MOMENTS
from mark0_mesa.paper.business_cycle import fit, histories
from mark0_mesa.paper.business_cycle.figures import NO_FLOOR
from mark0_mesa.paper.business_cycle.held_out import HELD_OUT
from mark0_mesa.paper.business_cycle.histories import Values
from mark0_mesa.paper.claims import Claims
from mark0_mesa.paper.lab import Finding, Lab

CLAIMS = Claims()
HISTORIES_OF_A_SEED = 100
FIRST_HISTORY = 10_000  # above those of the figures
SAFEST = {"inertia": 0.0, "inflation_response": 0.2, "employment_response": 0.2}  # by Fig. 3


def _histories(lab: Lab, *arguments: Any, **options: Any) -> pd.DataFrame:
    firsts = (FIRST_HISTORY + HISTORIES_OF_A_SEED * seed for seed in lab.seeds)
    seeds = [first + k for first in firsts for k in range(HISTORIES_OF_A_SEED)]
    return histories.histories(lab.study, seeds, *arguments, **options)


def _statistics(lab: Lab, policy: Values | None = None) -> pd.DataFrame:
    return _histories(lab, [policy or {}], measure=histories.statistics)


def _inside(runs: pd.DataFrame, data: "pd.Series[float]", names: Any, fewest: int) -> Finding:
    """How many of the data's values lie inside the central 90% of the histories."""
    ranges = runs[[*names]].quantile([0.05, 0.5, 0.95])
    inside = data[[*names]].between(ranges.iloc[0], ranges.iloc[-1])
    outside = ", ".join(inside.index[~inside])
    words = f"{inside.sum()} of {len(inside)} inside" + f"; not {outside}" * bool(outside)
    return Finding(words, inside.sum() >= fewest, {n: [data[n], *ranges[n]] for n in names})


@CLAIMS.add(1, "fit", "it holds the US moments", "14 of 15 inside the central 90%", quick=True)
def _moments(lab: Lab) -> Finding:
    return _inside(_statistics(lab), fit.US_1970_2019, MOMENTS, 14)


@CLAIMS.add(2, "fit", "its means are typical", "each median within a fifth of the data", quick=True)
def _means(lab: Lab) -> Finding:
    per_year = {"unemployment": 1, "inflation": STEPS_PER_YEAR, "policy_rate": STEPS_PER_YEAR}
    factors = pd.Series(per_year).add_prefix("mean_")
    ours = factors * _statistics(lab)[factors.index].median()
    data = factors * fit.US_1970_2019[factors.index]
    words = "; ".join(f"{n} {ours[n]:.1%} against {data[n]:.1%}" for n in factors.index)
    values = {name: [data[name], ours[name]] for name in factors.index}
    return Finding(words, (abs(ours / data - 1) < 0.2).all(), values)


@CLAIMS.add(
    3, "fit", "recessions start faster than they end", "a skew over 0 in 95% of histories", True
)
def _asymmetry(lab: Lab) -> Finding:
    name = "unemployment_change_skew"
    skews, data = _statistics(lab)[name], fit.US_1970_2019[name]
    words = f"a median skew of {skews.median():.2f} against {data:.2f}"
    return Finding(words, (skews > 0).mean() >= 0.95, {name: [data, skews.median()]})


@CLAIMS.add(
    4, "test", "it holds statistics that it was not fitted to", "9 of 10 inside", True, False
)
def _held_out(lab: Lab) -> Finding:
    return _inside(_statistics(lab), fit.US_1970_2019, HELD_OUT, 9)


@CLAIMS.add(
    5, "test", "a fit to 1970-1999 holds the moments of 2000-2019", "14 of 15", expected=False
)
def _later_years(lab: Lab) -> Finding:
    measure = histories.statistics_of_last_20_years
    runs = _histories(lab, economies=[fit.EARLY_FIT], measure=measure)
    return _inside(runs, fit.US_2000_2019, MOMENTS, 14)


@CLAIMS.add(
    6, "test", "the shocks make nine tenths of the variance", "in each series", expected=False
)
def _shocks(lab: Lab) -> Finding:
    names = ["unemployment_std", "inflation_std", "policy_rate_std"]
    with_shocks, without = (_statistics(lab, p).median() for p in ({}, {"shock_strength": 0}))
    shares = 1 - (without[names] / with_shocks[names]) ** 2
    itself = (with_shocks["cost_shock_std"] / with_shocks["inflation_std"]) ** 2
    words = ", ".join(f"{shares[name]:.1%} of {name.removesuffix('_std')}" for name in names)
    words += f"; the shock to prices itself has {itself:.0%} of the variance of inflation"
    return Finding(words, (shares > 0.9).all(), {name: [shares[name]] for name in names})


def _chances(lab: Lab, policies: dict[str, Values], is_best_fit: bool = False) -> pd.DataFrame:
    """A row for each policy, by its label. They are across the posterior, or at the best fit."""
    listed, economies = [*policies.values()], [{}] if is_best_fit else fit.posterior()
    table = histories.chances(_histories(lab, listed, economies), listed)
    return table.set_axis([*policies])


def _finding(table: pd.DataFrame, holds: Any) -> Finding:
    rows = table[["chance", "low", "high"]].T.to_dict("list")
    words = ("{}: {:.1%} ({:.1%} to {:.1%})".format(label, *row) for label, row in rows.items())
    return Finding("; ".join(words), holds, {str(label): row for label, row in rows.items()})


def _riskier(lab: Lab, policies: dict[str, Values], others: Sequence[str], than: str) -> Finding:
    """The intervals of the others lie wholly above that of one policy."""
    table = _chances(lab, policies)
    return _finding(table, (table["low"][[*others]] > table["high"][than]).all())


@CLAIMS.add(
    7, "crisis", "a crisis in 50 years is possible, but not likely", "from 1% to 25%", False, False
)
def _chance(lab: Lab) -> Finding:
    best, drawn = _chances(lab, {"best fit": {}}, True), _chances(lab, {"posterior": {}})
    table = pd.concat([best, drawn])
    return _finding(table, table["chance"].between(0.01, 0.25).all())


@CLAIMS.add(8, "crisis", "the zero floor causes most crises", "the intervals are apart")
def _floor(lab: Lab) -> Finding:
    return _riskier(lab, {"floor": {}, "no floor": NO_FLOOR}, ["floor"], "no floor")


@CLAIMS.add(9, "policy", "a low inflation target is riskier", "0% is apart from 4%")
def _target(lab: Lab) -> Finding:
    """Six points of target move median inflation by about one, since no expectations follow it."""
    targets = {f"{x:.0%}": {"inflation_target": yearly(x)} for x in np.linspace(0, 0.06, 4)}
    return _riskier(lab, {**targets}, ["0%"], "4%")


@CLAIMS.add(10, "policy", "a weak rule is riskier, and so is a strong one", "both apart from 1")
def _strength(lab: Lab) -> Finding:
    rules: dict[str, Values] = {f"× {x:g}": {"strength": x} for x in (0.25, 1, 4)}
    return _riskier(lab, rules, ["× 0.25", "× 4"], "× 1")


@CLAIMS.add(11, "policy", "much smoothing is riskier", "0.99 is apart from 0.8")
def _inertia(lab: Lab) -> Finding:
    rules: dict[str, Values] = {f"{x:g}": {"inertia": x} for x in (0, 0.8, 0.99)}
    return _riskier(lab, rules, ["0.99"], "0.8")


@CLAIMS.add(12, "policy", "the safest rule of Fig. 3 beats the fitted one", "it has fewer crises")
def _safest(lab: Lab) -> Finding:
    table = _chances(lab, {"safest": SAFEST, "fitted": {}})
    return _finding(table, table["chance"]["safest"] < table["chance"]["fitted"])
