"""Impulse responses: settle an economy, fork it, shock one twin, and compare them."""

import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import (
    Seeds,
    check_count,
    refuse_one_seed,
    refuse_options,
    shown,
)
from mark0_mesa._support.errors import InputError, InputWarning, StoppedError
from mark0_mesa._support.parameter_table import RATE_SURPRISE
from mark0_mesa.experiments import economy
from mark0_mesa.experiments.ensemble import Progress, over_seeds, run_to_the_end
from mark0_mesa.parameters import spelled_out
from mark0_mesa.simulation import streams
from mark0_mesa.simulation.scenarios.labels import with_labels
from mark0_mesa.simulation.scenarios.timeline import Change, Timeline

FIGURE_3 = MappingProxyType({"natural_rate": 0.018})
_NEEDED = ("unemployment", "log_price_level", "real_wage", "inflation", "policy_rate")


def impulse_response(
    shock: Mapping[str, Any] = FIGURE_3,
    *,
    settle: int = 3000,
    horizon: int = 1500,
    duration: int | None = None,
    seeds: Seeds = 40,
    level: float = 0.95,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """How a shocked economy differs from its twin, which gets the same noise and no shock.

    Output, prices and nominal wages are relative differences. Inflation, the policy rate and
    unemployment are plain ones, with rates per step. Each is a mean over seeds, x, with a
    confidence interval from x_low to x_high. The index counts steps since the shock, so 1 is the
    first that it affects. The defaults give the paper's Fig. 3.

    Args:
        shock: The new values of some parameters, or a shock such as `{"close_firms": 0.1}`
            or `{"rate_surprise": "1%/year"}`.
        settle: Steps before the shock.
        horizon: Steps after it.
        duration: Steps after which the parameters return. By default they keep their new values.
        seeds: The seeds, or how many, counting from 1.
        progress: Called with the number of seeds done.
        **model: `model_class`, and its parameters and options. A timeline applies to both twins.
    """
    settle, horizon = check_count("settle", settle), check_count("horizon", horizon, 1)
    until = None if duration is None else settle + check_count("duration", duration, 1)
    if not isinstance(shock, Mapping):
        raise InputError(f"Parameters must be given by name, as a dict, not {shown(shock)}.")
    typed = Timeline([Change(settle, *pair, until) for pair in spelled_out(shock).items()])
    if not typed:
        raise InputError("shock must change at least one parameter.")
    refuse_one_seed(model)
    refuse_options(model, "record", "model_reporters", "agent_reporters")
    if model.get("record_every", 1) != 1:
        refuse_options(model, "record_every")
    specification, others = economy.specify(model, settle + horizon)
    specification.timeline.check_within(specification.steps)
    keywords, table = specification.keywords() | others, specification.parameters.table
    changes = typed.resolved(table).changes
    typed.check_holders(economy.definition_of(keywords).holders)
    Timeline(specification.timeline).add(changes)  # a contradiction is refused before any run

    shocked_names = {change.name for change in changes}
    earlier = Timeline(c for c in specification.timeline.changes if c.name in shocked_names)
    before = earlier.parameters_at(settle, specification.parameters)
    if all(getattr(before, change.name, 0) == change.value for change in changes):
        warnings.warn(
            "The shock sets only values that are already in force.", InputWarning, stacklevel=2
        )

    unequal: set[str] = set()  # the generators from which some twins drew different numbers

    def one_pair(seed: int) -> pd.DataFrame:
        calm = economy.create(seed=seed, record=_NEEDED, **keywords)
        run_to_the_end(calm, settle)
        shocked, at_fork = calm.fork(), streams.positions(calm)
        shocked.add_timeline(changes)
        after, before = (run_to_the_end(m, horizon).loc[settle:] for m in (shocked, calm))
        unequal.update(streams.unequal(at_fork, [*map(streams.positions, (calm, shocked))]))
        response = _difference(after, before)
        if not np.isfinite(response.to_numpy()).all():
            raise StoppedError(
                f"With seed {seed}, output or wages vanish, so a relative response has no meaning."
            )
        return response.set_axis(pd.RangeIndex(horizon + 1, name="steps_after_shock"))

    responses = over_seeds(one_pair, seeds, "confidence", level, progress)
    streams.warn_of_unequal_draws(unequal)
    if len(changes) == 1 and changes[0].name == RATE_SURPRISE and RATE_SURPRISE not in table:
        _check_surprise(changes[0].value, responses["policy_rate"].iloc[1])
    return with_labels(responses, table)


def _check_surprise(asked: float, found: float) -> None:
    if abs(found - asked) > 1e-12:
        warnings.warn(
            f"The rate moved by {found:.3g} and not by {asked:.3g}, because this model sets it "
            "again after the stage taylor_rule. Set it in the central bank's choose_rate.",
            InputWarning,
            stacklevel=3,
        )


@np.errstate(all="ignore")
def _difference(shocked: pd.DataFrame, calm: pd.DataFrame) -> pd.DataFrame:
    prices = np.exp(shocked["log_price_level"] - calm["log_price_level"])
    return pd.DataFrame(
        {
            "output": (1 - shocked["unemployment"]) / (1 - calm["unemployment"]) - 1,
            "prices": prices - 1,
            "wages": prices * shocked["real_wage"] / calm["real_wage"] - 1,
            "inflation": shocked["inflation"] - calm["inflation"],
            "policy_rate": shocked["policy_rate"] - calm["policy_rate"],
            "unemployment": shocked["unemployment"] - calm["unemployment"],
        }
    )
