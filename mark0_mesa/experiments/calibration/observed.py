"""What is to be fitted: the moments of some data, or moments that were typed."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, check_count, is_number, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.numbers import as_number, as_rate
from mark0_mesa.experiments.calibration import moments as reduce
from mark0_mesa.experiments.calibration.distance import USUAL_MONTHS
from mark0_mesa.experiments.runner.job import WINDOW
from mark0_mesa.simulation.recording.series_table import SERIES

FEWEST_MONTHS, MOST_MONTHS = 36, 12_000


def observed_moments(
    data: Any,
    typed: Any,
    months: int | None,
    functions: Mapping[str, Any],
    of_classes: Mapping[str, Any],
) -> tuple[dict[str, float], int]:
    """The moments to match, and the length of their window."""
    if (data is None) == (not typed) or (data is not None and months is not None):
        raise InputError("Give either data, or else moments and perhaps their months.")
    if data is not None:
        index = getattr(data, "index", None)
        is_monthly = isinstance(index, pd.PeriodIndex) and index.freqstr == "M"
        if not (is_monthly and {*WINDOW} & {*data} and (np.diff(index.asi8) == 1).all()):  # type: ignore[union-attr]
            raise InputError(
                "data must be a table from read_data or by_date, with every month, and with any "
                f"of the columns {', '.join(WINDOW)}."
            )
        months = check_count(
            "The number of months in the data", len(data), FEWEST_MONTHS, MOST_MONTHS
        )
        for name in {"unemployment", "policy_rate"} & {*data}:
            if data[name].abs().max() > 1:
                raise InputError(f"The data's {name} must be a share of 1, and not per cent.")
        _warn_of_unused_columns(data)
        found = reduce.moments_of([reduce.window_of(data)]).iloc[0].dropna()
        if found.empty:
            raise InputError("The data have too many gaps to give any moment.")
        return {str(name): float(value) for name, value in found.items()}, months
    if not isinstance(typed, Mapping):
        raise InputError(f"moments must be a dict of names and values, not {shown(typed)}.")
    for name in functions.keys() - typed.keys():
        raise InputError(f"The statistic {name} needs a value among the moments.")
    observed = {}
    for name, value in typed.items():
        check_choice("moment", name, dict.fromkeys([*reduce.MOMENTS, *functions, *of_classes]))
        if name in reduce.MOMENTS and name in of_classes:
            raise InputError(f"{name} is both a moment and a statistic of the model. Rename that.")
        number = as_number(as_rate(value) if name in reduce.RATES else value)
        is_bounded = name in reduce.MOMENTS and not name.endswith("skew")
        if not (is_number(number) and math.isfinite(number)) or (is_bounded and abs(number) > 1):
            hint = ' Write a share as "5%", and a rate as "2%/year".' * is_bounded
            raise InputError(f"{name} cannot be {shown(value)}.{hint}")
        observed[name] = float(number)
    months = USUAL_MONTHS if months is None else months
    return observed, check_count("months", months, FEWEST_MONTHS, MOST_MONTHS)


def _warn_of_unused_columns(data: pd.DataFrame) -> None:
    """If a series is missing, another column may have been meant for it."""
    missing = [name for name in WINDOW if name not in data]
    has_prices = "log_price_level" in data
    unused = [n for n in data if n not in SERIES or (n == "inflation" and not has_prices)]
    if missing and unused:
        hint = " Prices count only as log_price_level, the logarithm of a price index."
        warnings.warn(
            f"calibrate ignores the data's {', '.join(map(shown, unused))}, and finds no column "
            f"named {' or '.join(missing)}." + hint * (not has_prices),
            InputWarning,
            stacklevel=4,
        )
