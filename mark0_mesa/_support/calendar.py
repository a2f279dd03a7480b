"""Steps as months."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from mark0_mesa._support.checks import check_count, shown
from mark0_mesa._support.errors import InputError


def check_month(name: str, month: Any, of_year: int = 1) -> pd.Period:
    """A month, from text such as 2020-02, a date or a Period. A year alone gives `of_year`."""
    if match := re.match(r"\s*([12]\d{3})(?:-(0?[1-9]|1[0-2])(?:-\d\d.*)?)?\s*$", str(month)):
        return pd.Period(year=int(match[1]), month=int(match[2] or of_year), freq="M")
    raise InputError(f"{name} must be a month such as 2020-02, not {shown(month)}.")


def by_date(series: pd.DataFrame, step: int, month: Any) -> pd.DataFrame:
    """A run's rows from `step` on, indexed by month, given the month of that step."""
    first, step = check_month("month", month), check_count("step", step)
    if not isinstance(series, pd.DataFrame) or not pd.api.types.is_integer_dtype(series.index):
        raise InputError("by_date needs a run's series, indexed by step.")
    if (later := series.loc[step:]).empty:
        raise InputError(f"This run ends before step {step:,}, which is {first}.")
    months = pd.PeriodIndex.from_ordinals(later.index.to_numpy() - step + first.ordinal, freq="M")
    return later.set_axis(months.rename("month"))


def with_months(series: pd.DataFrame, dated: pd.DataFrame) -> pd.DataFrame:
    """The series with a column of months, which is empty before `dated` begins."""
    return series.assign(month=[""] * (len(series) - len(dated)) + [*map(str, dated.index)])


class Clock(NamedTuple):
    """Steps as dates: `step` is the first month of the story, which is `year` with a fraction."""

    step: int
    year: float

    def _year_and_month(self, step: int) -> tuple[int, int]:
        return divmod(round(12 * self.year) + step - self.step, 12)

    def words(self, step: int) -> str:
        """The month of a step."""
        whole, month = self._year_and_month(step)
        name = "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * month : 3 * month + 3]
        return f"{name} {whole}" if whole > 999 else f"Year {whole}, {name}"

    def quarter(self, step: int) -> str:
        """The quarter of a step."""
        whole, month = self._year_and_month(step)
        return f"Q{month // 3 + 1} " + (f"{whole}" if whole > 999 else f"of year {whole}")


@lru_cache
def clock_of(step: int, month: str) -> Clock:
    """That of a model's calendar."""
    period = check_month("calendar", month)
    return Clock(step, period.year + (period.month - 1) / 12)
