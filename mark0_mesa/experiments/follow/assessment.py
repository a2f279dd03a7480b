"""How well a model followed the data, and how much of that was put in by hand."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import StoppedError
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.experiments.follow.record import Record
from mark0_mesa.experiments.follow.state import OBSERVED

REPORTED = (*OBSERVED, "inflation_over_year")
BAND = (0.05, 0.95)
FIRST_MONTHS = 12  # which are not judged, since the members are still finding the data
BEYOND = 10  # standard deviations of a forecast
WORST_RATIO = (
    2  # of the forecasts' errors to the data's moves, with the errors that are allowed for
)
WORDS = {"unemployment": "unemployment", "inflation": "inflation", "policy_rate": "the policy rate"}


def with_year(paths: Any, earlier: Any = ()) -> Any:
    """Add the mean inflation of the last 12 months, to an array by path, month and series.

    Args:
        earlier: The inflation of the months before the paths.
    """
    inflation = np.column_stack([np.tile(earlier, (len(paths), 1)), paths[..., 1]])
    means = pd.DataFrame(inflation.T).rolling(STEPS_PER_YEAR).mean().to_numpy().T
    return np.dstack([paths[..., : len(OBSERVED)], means[:, len(earlier) :]])


def bands(paths: Any, suffix: str = "", middle: Any = np.nanmedian) -> pd.DataFrame:
    """Each series x of such an array, with x_low and x_high."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a month with no values stays NaN
        low, high = np.nanquantile(paths, BAND, axis=0)
        parts = {suffix: middle(paths, axis=0), f"{suffix}_low": low, f"{suffix}_high": high}
    return pd.DataFrame(
        {name + end: part[:, k] for k, name in enumerate(REPORTED) for end, part in parts.items()}
    )


def tables(record: Record) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tracked state by month, the errors by series, and the months beyond the model."""
    arrays = np.concatenate(list(record.arrays.values()), axis=1).astype(float)
    count = int(np.isfinite(arrays).all(axis=(0, 1, 3)).sum())  # the months before any breakdown
    if not count:
        raise StoppedError("The economy breaks down in the data's first month.")
    forecasts, states = arrays[0, :, :count], arrays[-1, :, :count]
    data = record.filter.observations.table.iloc[:count]

    mean = pd.DataFrame(states.mean(axis=0), data.index, record.names)
    corrections = (mean - forecasts.mean(axis=0)).add_suffix("_correction")
    tracked = bands(with_year(states), middle=np.mean).set_axis(data.index)
    hidden = mean.drop(columns=list(OBSERVED))
    table = pd.concat([tracked, data.add_suffix("_data"), hidden, corrections], axis=1)

    errors, beyond = {}, []
    for k, name in enumerate(OBSERVED):
        if not (gaps := _gaps(record, k, arrays[:, :, :count, k])).empty:
            errors[name] = gaps[["tracking", "forecast", "no_change"]].pow(2).mean() ** 0.5
            far = gaps[gaps["deviations"].abs() > BEYOND]
            beyond.append(far[["forecast", "deviations"]].assign(series=name))
    by_series = pd.DataFrame(errors, ["tracking", "forecast", "no_change"]).T.add_suffix("_error")
    moves = by_series["no_change_error"]
    by_series["explained"] = 1 - (by_series["forecast_error"] / moves.where(moves > 0)) ** 2
    months = pd.concat(beyond) if beyond else data.iloc[:0, :0]
    months = months.rename(columns={"forecast": "surprise"}).sort_index(kind="stable")
    months = months.reindex(columns=["series", "surprise", "deviations"])
    return table, by_series.rename_axis("series"), months


def _gaps(record: Record, entry: int, arrays: Any) -> pd.DataFrame:
    """For each value of one series, its gap from the tracked value and from two forecasts."""
    observations, name = record.filter.observations, OBSERVED[entry]
    forecasts, states, revised = arrays[0], arrays[1], arrays[-1]
    data = observations.table[name].iloc[: states.shape[1]]
    rows = []
    for month in np.flatnonzero(data.notna()):
        tracked = observations.averaged(name, revised[:, : month + 1])
        before = np.column_stack([states[:, :month], forecasts[:, month]])
        predicted = observations.averaged(name, before)
        spread = np.hypot(predicted.std(), record.filter.measurement_error[entry])
        rows.append((tracked.mean(), predicted.mean(), spread))
    data = data.dropna()
    means = pd.DataFrame(rows, data.index, ["tracking", "forecast", "spread"], dtype=float)
    gaps = means[["tracking", "forecast"]].rsub(data, axis=0).assign(no_change=data.diff())
    gaps["deviations"] = gaps["forecast"] / means["spread"]
    return gaps.loc[observations.table.index[0] + FIRST_MONTHS :].dropna()


def in_points(name: str, value: float) -> float:
    """In percentage points, and a year's if it is a rate."""
    return 100 * value * (1 if name == "unemployment" else STEPS_PER_YEAR)


def verdict(
    record: Record, table: pd.DataFrame, errors: pd.DataFrame, beyond: pd.DataFrame
) -> tuple[bool, str]:
    """Whether the model follows the data, and that in words."""
    months, kalman, faults = table.index, record.filter, []
    if len(months) < len(kalman.observations.table):
        faults.append(
            f"Its economy breaks down in {months[-1] + 1}, so the result ends before then."
        )
    elif errors.empty:
        faults.append("At least, there are too few values after the first year to tell.")
    for name, row in errors.iterrows():
        k = OBSERVED.index(str(name))
        allowed = row["no_change_error"], kalman.measurement_error[k], kalman.model_error[k]
        if row["forecast_error"] > WORST_RATIO * math.hypot(*allowed):
            miss, usual = (
                in_points(str(name), row[f"{of}_error"]) for of in ("forecast", "no_change")
            )
            faults.append(
                f"Its next value of {WORDS[str(name)]} is typically {miss:.2g} points off, where "
                f"the data move by {usual:.2g}, so the corrections do all the work."
            )
    span = f"the data from {months[0]} to {months[-1]}"
    follows = "does not follow" if faults else "follows"
    apart = "" if faults or beyond.empty else ", but not all of them"
    return not faults, " ".join([f"The model {follows} {span}{apart}.", *faults, *_months(beyond)])


def _months(beyond: pd.DataFrame) -> list[str]:
    """A few sentences on the months that the model cannot follow, if there are any."""
    if beyond.empty:
        return []
    worst = beyond.iloc[int(beyond["deviations"].abs().argmax())]
    count = len(dates := beyond.index.unique())
    years = ", ".join(dict.fromkeys(str(date)[:4] for date in dates))
    points = abs(in_points(worst["series"], worst["surprise"]))
    return [
        f"It cannot follow {count} month{'s' * (count > 1)}, in {years}.",
        f"The worst is {worst.name}, when {WORDS[worst['series']]} was {points:.1f} points from "
        f"its forecast, which is {abs(worst['deviations']):.0f} standard deviations.",
        "What happened then was put in by hand.",
    ]
