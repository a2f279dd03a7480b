"""Many 50-year histories of the variant, under one policy or several.

A history is the preset's: the economy settles without shocks, and then they begin. A policy takes
effect at that moment, so all policies start from the same state and meet the same shocks.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import Mark0Error
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.experiments.calibration.moments import moments_of, window_of
from mark0_mesa.experiments.economy import create
from mark0_mesa.experiments.intervals import chance_interval
from mark0_mesa.experiments.statistics import crisis, policy_loss, unemployment_change_skew
from mark0_mesa.model import Mark0Model
from mark0_mesa.paper.business_cycle.held_out import HELD_OUT
from mark0_mesa.paper.study import Study
from mark0_mesa.simulation.extending.reachability import short_hash
from mark0_mesa.simulation.running import advance
from mark0_mesa.variants.business_cycle import MONTHS, SETTLED

PRESET = "us-1970-2019"
FIRST_SEED = 10**7  # above all that the fit used
RECORDED = ("unemployment", "inflation", "log_price_level", "policy_rate", "cost_shock")
SEEDS_IN_A_TASK = 10

Values = Mapping[str, float]
Measure = Callable[[Mark0Model], dict[str, float]]


def changes_for(policy: Values, model: Mark0Model) -> dict[str, float]:
    """A policy has parameters, and perhaps a `strength`, which multiplies both Taylor responses.

    A new inflation target moves the natural rate by as much, which keeps the real rate.
    """
    p, changes = model.parameters, dict(policy)
    if (strength := changes.pop("strength", None)) is not None:
        changes["inflation_response"] = strength * p.inflation_response
        changes["employment_response"] = strength * p.employment_response
    if "inflation_target" in changes:
        changes["natural_rate"] = p.natural_rate + changes["inflation_target"] - p.inflation_target
    return changes


def continuations(options: dict[str, Any], policies: Sequence[Values]) -> list[Mark0Model]:
    """One settled economy, and its next 50 years under each policy."""
    settled = create(preset=PRESET, record=RECORDED, **options)
    settled.warns_of_divergence = False
    advance(settled, SETTLED)
    models = [settled.fork() if settled.running else settled for _ in policies]
    for model, policy in zip(models, policies, strict=True):
        if model.running:
            model.set_parameters(**changes_for(policy, model))
            advance(model, MONTHS)
    return models


def months_of(model: Mark0Model) -> pd.DataFrame:
    """The series since the shocks began."""
    if model.status != "ok":
        raise Mark0Error(model.stop_reason)
    history = model.datacollector.built_in_history()
    return pd.DataFrame({name: history[name][SETTLED + 1 :] for name in RECORDED})


def outcome(model: Mark0Model) -> dict[str, float]:
    """What a policy is judged by. A run that diverged counts as a crisis."""
    if model.status != "ok":
        return {"crisis": 1.0, "loss": math.inf}
    months = months_of(model)
    return {
        "crisis": crisis(months),
        "loss": policy_loss(months, model.parameters),
        "yearly_inflation": STEPS_PER_YEAR * months["inflation"].mean(),
    }


def statistics_of(months: pd.DataFrame) -> dict[str, float]:
    """The fitted moments and the held-out statistics, of a history or of data."""
    found: dict[Any, float] = moments_of([window_of(months)]).iloc[0].to_dict()
    found["unemployment_change_skew"] = unemployment_change_skew(months)
    with np.errstate(all="ignore"):  # a rate that never moves correlates with nothing
        return found | {name: float(function(months)) for name, function in HELD_OUT.items()}


def statistics(model: Mark0Model) -> dict[str, float]:
    """Those of a whole history, and the size that its shocks to prices had over 12 months."""
    months = months_of(model)
    return statistics_of(months) | {"cost_shock_std": months["cost_shock"].rolling(12).mean().std()}


def statistics_of_last_20_years(model: Mark0Model) -> dict[str, float]:
    """Those that stand for 2000 to 2019."""
    return statistics_of(months_of(model).iloc[-240:])


def _rows(
    economies: Mapping[int, dict[str, Any]], policies: Sequence[Values], measure: Measure
) -> pd.DataFrame:
    return pd.DataFrame(
        {"seed": seed, "policy": k, **measure(model)}
        for seed, options in economies.items()
        for k, model in enumerate(continuations(options | {"seed": seed}, policies))
    )


def histories(
    study: Study,
    seeds: Sequence[int],
    policies: Sequence[Values] = ({},),
    economies: Sequence[Values] = ({},),
    measure: Measure = outcome,
) -> pd.DataFrame:
    """A row for each seed and policy. The seeds take the economies in turn."""
    work = {}
    for first in range(0, len(seeds), SEEDS_IN_A_TASK):
        chosen = {s: economies[s % len(economies)] for s in seeds[first : first + SEEDS_IN_A_TASK]}
        digest = short_hash(repr((chosen, policies, measure.__name__)))
        options = {
            FIRST_SEED + seed: study.options | dict(values) for seed, values in chosen.items()
        }
        work[f"histories-{digest}.csv"] = partial(_rows, options, policies, measure)
    return pd.concat(study.tables(work), ignore_index=True)


def chances(rows: pd.DataFrame, policies: Sequence[Values]) -> pd.DataFrame:
    """For each policy, the chance of a crisis with its 95% interval, and the median outcomes."""
    grouped = rows.drop(columns="seed").groupby("policy")
    crises, count = grouped["crisis"].sum(), grouped.size()
    low, high = chance_interval(crises, count)
    table = pd.DataFrame({"histories": count, "chance": crises / count, "low": low, "high": high})
    medians = grouped.median().drop(columns="crisis").add_prefix("median_")
    return pd.DataFrame([*map(dict, policies)], table.index).join([table, medians])
