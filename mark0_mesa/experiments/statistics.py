"""Further columns for a sweep. Each is a function of a run's series after the burn-in."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.parameters import Parameters

Statistic = Callable[..., float]
Statistics = Mapping[str, Statistic | str] | Iterable[str] | None

CRISIS_UNEMPLOYMENT = 0.2
FAINTEST_CYCLE = 0.2  # an autocorrelation


def policy_loss(series: pd.DataFrame, parameters: Parameters) -> float:
    """A central bank's loss: the mean squared gaps of yearly inflation and of unemployment."""
    inflation_gap = 12 * (series["inflation"] - parameters.inflation_target)
    unemployment_gap = series["unemployment"] - (1 - parameters.employment_target)
    return float((inflation_gap**2 + unemployment_gap**2).mean())


def yearly_policy_loss(series: pd.DataFrame, parameters: Parameters) -> float:
    """The same with inflation over 12 steps, as central banks state their targets."""
    return policy_loss(over_a_year(series), parameters)


def over_a_year(series: pd.DataFrame) -> pd.DataFrame:
    """The series from their 12th step on, with inflation as its mean over the last 12 steps."""
    inflation = series["inflation"].rolling(STEPS_PER_YEAR).mean()
    return series.assign(inflation=inflation).iloc[STEPS_PER_YEAR - 1 :]


def loss_of_divergence(others: Collection[float]) -> float:
    """A loss for a run that diverged, which lies far above those of the runs that finished."""
    return max(others) + max(max(others) - min(others), 1.0)


def crisis_share(series: pd.DataFrame) -> float:
    """The share of steps with unemployment over 20%."""
    return float((series["unemployment"] > CRISIS_UNEMPLOYMENT).mean())


def crisis(series: pd.DataFrame) -> float:
    """1 if unemployment ever passes 20%, and else 0. Its mean over seeds is the chance of that."""
    return float(crisis_share(series) > 0)


def cycle_period(series: pd.DataFrame) -> float:
    """The lag, in steps, at which unemployment is most like itself after first being unlike.

    It is NaN if that autocorrelation is under 0.2, so that there is no cycle to speak of.
    """
    swing = series["unemployment"].to_numpy() - series["unemployment"].mean()
    likeness = np.fft.irfft(abs(np.fft.rfft(swing, 2 * len(swing))) ** 2)[: len(swing) // 2]
    if np.ptp(swing) < 1e-9 or not (likeness < 0).any():
        return math.nan
    first = int((likeness < 0).argmax())
    lag = first + int(likeness[first:].argmax())
    is_cycle = likeness[lag] >= FAINTEST_CYCLE * likeness[0] and lag < len(likeness) - 1
    return float(series.index[lag] - series.index[0]) if is_cycle else math.nan


def unemployment_change_skew(series: pd.DataFrame) -> float:
    """The skewness of its change over 12 steps. Above 0, recessions start faster than they end."""
    unemployment = series["unemployment"].to_numpy(float)
    changes = unemployment[12:] - unemployment[:-12]
    if not len(changes := changes[np.isfinite(changes)]):
        return math.nan
    spread = changes.std()
    return float(((changes - changes.mean()) ** 3).mean() / spread**3) if spread > 1e-9 else 0.0


BUILT_IN_STATISTICS: dict[str, Statistic] = {
    f.__name__: f
    for f in (
        policy_loss,
        yearly_policy_loss,
        crisis,
        crisis_share,
        cycle_period,
        unemployment_change_skew,
    )
}


def check_statistics(
    given: Statistics, of_classes: Mapping[str, Statistic], taken: Collection[str]
) -> dict[str, Statistic]:
    """Functions by name: those that the classes bring, and then those that are asked for."""
    asked: Any = [given] if isinstance(given, str) or callable(given) else given or {}
    if not isinstance(asked, Iterable):
        raise InputError(f"statistics must be a dict of names and functions, not {shown(given)}.")
    if not isinstance(asked, Mapping):
        pairs = [(str(getattr(each, "__name__", each)), each) for each in asked]
        if len(asked := dict(pairs)) < len(pairs) or "<lambda>" in asked:
            raise InputError("Give each statistic a name of its own, in a dict.")
    known, found = BUILT_IN_STATISTICS | dict(of_classes), {}
    for name, each in {**of_classes, **asked}.items():
        if not isinstance(name, str) or name in taken:
            raise InputError(f"A statistic cannot be named {shown(name)}: that name is in use.")
        found[name] = (
            known[check_choice("statistic", each, known)] if isinstance(each, str) else each
        )
        if not callable(found[name]):
            raise InputError(f"The statistic {name} must be a function, not {shown(each)}.")
    return found


def compute(name: str, function: Statistic, series: pd.DataFrame, parameters: Parameters) -> float:
    """A function with a second argument named `parameters` gets those in force at the end."""
    try:
        wants = "parameters" in inspect.signature(function).parameters
    except ValueError:  # a built-in
        wants = False
    value = function(series.copy(), **{"parameters": parameters} if wants else {})
    if not isinstance(value, Real | np.bool_):
        raise InputError(
            f"The statistic {name} must give one number, not a {type(value).__name__}."
        )
    return float(value)
