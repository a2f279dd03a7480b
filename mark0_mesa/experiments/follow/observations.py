"""The data, as the filter sees them: a value in the last month of each period that has one."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, check_count, is_number, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.numbers import STEPS_PER_YEAR, as_number, as_rate, yearly
from mark0_mesa.experiments.follow.state import OBSERVED
from mark0_mesa.simulation.recording.series_table import SERIES

FEWEST_MONTHS, MOST_MONTHS = 24, 12_000
# Standard deviations, in the series' own units.
MEASUREMENT_ERROR = {"unemployment": 0.001, "inflation": yearly(0.01), "policy_rate": yearly(0.001)}
MODEL_ERROR = {"unemployment": 0.0015, "inflation": yearly(0.02), "policy_rate": yearly(0.003)}
LARGEST_ERROR = 0.1


@dataclass
class Observations:
    """A column for each of the three series, in which NaN means that there is no news.

    Attributes:
        periods: For each series, the months that one value covers.
    """

    table: pd.DataFrame
    periods: dict[str, int]

    @classmethod
    def of(cls, data: Any) -> "Observations":
        """From a table by month. `read_data` repeats a quarter's value in each of its months."""
        index = getattr(data, "index", None)
        is_monthly = isinstance(index, pd.PeriodIndex) and index.freqstr == "M"
        if not (
            isinstance(data, pd.DataFrame) and is_monthly and len(data) and data.index.is_unique
        ):
            raise InputError("data must be a table by month, as from read_data or by_date.")
        months = pd.period_range(data.index.min(), data.index.max(), name="month")
        check_count("The number of months in the data", len(months), FEWEST_MONTHS, MOST_MONTHS)
        try:
            table = data.reindex(index=months, columns=OBSERVED).astype(float)
        except (TypeError, ValueError):
            raise InputError(f"The data's {', '.join(OBSERVED)} must be numbers.") from None
        if "inflation" not in data and "log_price_level" in data:
            table["inflation"] = np.expm1(data["log_price_level"].reindex(months).diff())
        stated = data.attrs.get("months", {})
        periods = {name: int(stated.get(name) or _period_of(table[name])) for name in OBSERVED}
        for name, period in periods.items():
            if table[name].abs().max() > 1:
                raise InputError(f"The data's {name} must be a share of 1, and not per cent.")
            table.loc[months.month % period > 0, name] = np.nan
        rates = table["policy_rate"].dropna()
        if len(rates) and rates.median() > 0.03 and "readings" not in data.attrs:
            message = (
                "The data's policy_rate is over 3% a month. A yearly rate needs dividing by 12."
            )
            warnings.warn(message, InputWarning, stacklevel=3)
        if table.isna().all(axis=None):
            raise InputError(f"The data need values of any of {', '.join(OBSERVED)}.")
        missing = [name for name in OBSERVED if table[name].isna().all()]
        if missing and (unknown := [name for name in data if name not in SERIES]):
            message = f"follow ignores the data's {shown(unknown[0])}, and finds no {missing[0]}."
            warnings.warn(message, InputWarning, stacklevel=3)
        return cls(table, periods)

    @property
    def start(self) -> Any:
        """The first unemployment and rate of the first year, at which the members begin."""
        return self._first_year().bfill().to_numpy()[0]

    @property
    def last_of_start(self) -> int:
        """The position of the later of those two values."""
        return int(self._first_year().notna().to_numpy().argmax(axis=0).max())

    def _first_year(self) -> pd.DataFrame:
        return self.table.assign(inflation=np.nan).iloc[:STEPS_PER_YEAR]

    def weights(self, name: str) -> Any:
        """Those of the months on which one value depends.

        A period's inflation compares its mean prices with the last period's, so it spans both.
        """
        equal = np.full(self.periods[name], 1.0)
        return np.convolve(equal, equal) if name == "inflation" else equal

    def averaged(self, name: str, months: Any) -> Any:
        """What the data would say after these months, which run along the last axis."""
        weights = self.weights(name)[-months.shape[-1] :]
        return months[..., -len(weights) :] @ weights / weights.sum()


def _period_of(values: "pd.Series[float]") -> int:
    """A series that changes, but only with the year or the quarter, has one value for each."""
    months = pd.PeriodIndex(values.index)
    for period, frequency in ((12, "Y"), (3, "Q")):
        if values.nunique() > 1 and values.groupby(months.asfreq(frequency)).nunique().max() == 1:
            return period
    return 1


def checked_errors(kind: str, given: Any, usual: dict[str, float]) -> list[float]:
    """A standard deviation for each series, from those that are given by name."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{kind} must be a dict of series and sizes, not {shown(given)}.")
    errors = dict(usual)
    for name, typed in (given or {}).items():
        check_choice("series", name, OBSERVED)
        value = as_number(typed if name == "unemployment" else as_rate(typed))
        is_allowed = is_number(value) and 0 <= value <= LARGEST_ERROR
        if not is_allowed or (value == 0 and usual is MEASUREMENT_ERROR):
            raise InputError(
                f"The {kind} of {name} cannot be {shown(typed)}. Write a small share such as "
                '"0.2%", or a rate such as "0.3%/year".'
            )
        errors[name] = float(value)
    return [errors[name] for name in OBSERVED]
