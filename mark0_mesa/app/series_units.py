"""The unit in which every view shows a series. If the page has dates, rates are yearly."""

from typing import NamedTuple

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.plots.dated import RATES, SHARES


class Unit(NamedTuple):
    """A value is multiplied by `scale`. Only a rate has a `period`."""

    is_percent: bool
    scale: int = 1
    period: str = ""

    def label(self, words: str) -> str:
        """A title, with the period if there is one."""
        return f"{words}, {self.period}" if self.period else words


def rate_unit(is_yearly: bool) -> Unit:
    """That of every rate."""
    return Unit(True, STEPS_PER_YEAR, "a year") if is_yearly else Unit(True, 1, "a step")


def unit_of(series: str, is_yearly: bool) -> Unit:
    """Rates and shares are in per cent."""
    return rate_unit(is_yearly) if series.endswith(RATES) else Unit(series.endswith(SHARES))
