"""From a series as it is written to a number for every month."""

import math
import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number, decimal_mark, with_a_point
from mark0_mesa.data import dates
from mark0_mesa.data.cells import is_missing, without_flag
from mark0_mesa.data.layouts import Found

PERIODS = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}


class Months(NamedTuple):
    """A series in its publisher's unit."""

    by_month: "pd.Series[float]"  # every month from the first to the last
    by_date: "pd.Series[float]"  # the numbers that it was made from
    length: int  # of the period for which each of those stands, in months
    how: str  # it was made, in words


def as_months(found: Found, order: str | None, is_list: bool, is_rate: bool) -> Months:
    """`order` is that of day and month. Only a rate can be a list of changes."""
    finest = _finest(found)
    days, order_used = dates.settle(finest.dates, order)
    values = _values(finest, days)
    is_list = is_list or lists_changes(found)
    stated = next(filter(None, map(dates.stamp, finest.dates))).months
    if stated in (1, 3, 6) and re.search(r"(?i)fiscal|financial year|\bfy\b", found.date_header):
        raise InputError("its dates go by fiscal years. Give calendar dates in their place.")
    monthly, length, how = _monthly(values, stated, is_list, is_rate)
    how += ", leaving out its longer periods" * (len(finest.dates) < len(found.dates))
    return Months(monthly, values, length, how + f"; dates as {order_used}" * bool(order_used))


def lists_changes(found: Found) -> bool:
    """Whether the header of its dates says so, as "Date changed" does."""
    return bool(re.search(r"(?i)(?<!ex)change", found.date_header))


def _finest(found: Found) -> Found:
    """Of years, quarters and months, keep the shortest periods that have numbers."""
    lengths = [each.months for each in map(dates.stamp, found.dates) if each]
    used = [n for n, cell in zip(lengths, found.values, strict=True) if not is_missing(cell)]
    if 0 in lengths or not used:  # days among months are a slip, which `settle` refuses
        return found
    shortest = min(used)
    kept = [k for k, length in enumerate(lengths) if length == shortest]
    return found._replace(
        dates=[found.dates[k] for k in kept], values=[found.values[k] for k in kept]
    )


def _values(found: Found, days: list[date]) -> "pd.Series[float]":
    """By date, oldest first, from the first number to the last."""
    if all(cell.endswith(" bp") or is_missing(cell) for cell in found.values):
        raise InputError("its numbers are in basis points. Give them in per cent.")
    cells = [*map(without_flag, found.values)]
    mark = decimal_mark(cells) or found.decimal_mark
    by_day: dict[date, float] = {}
    for day, written, cell in zip(days, found.dates, cells, strict=True):
        if is_missing(cell):
            by_day.setdefault(day, math.nan)
            continue
        with located(written):
            number = as_number(with_a_point(cell.removesuffix("%").strip(), mark))
            if isinstance(number, str) or not abs(number) < 1e300:
                raise InputError(f"{shown(cell)} is not a number.")
            if not math.isnan(other := by_day.get(day, math.nan)) and other != number:
                raise InputError(f"this date has two values, {other:g} and {number:g}.")
        by_day[day] = float(number)
    values = pd.Series([*by_day.values()], pd.PeriodIndex([*by_day], freq="D")).sort_index()
    if values.count() < 2:
        raise InputError("it has fewer than two numbers.")
    return values.loc[values.first_valid_index() : values.last_valid_index()]


def _monthly(
    values: "pd.Series[float]", stated: int, is_list: bool, is_rate: bool
) -> tuple["pd.Series[float]", int, str]:
    """Every month from the first to the last, the months in a period, and how that was done."""
    days: Any = values.index
    month, gaps = days.asfreq("M"), np.diff(days.asi8)
    is_anchored = not month.has_duplicates and (
        days.day.max() <= 4 or days.day.min() >= 25 or days.day.nunique() == 1
    )
    steps = np.diff(month.asi8)
    usual = stated or (int(pd.Series(steps).mode()[0]) if is_anchored else 0)
    if stated == 1 and len(steps) > 2 and np.gcd.reduce(steps) in PERIODS:
        usual = int(np.gcd.reduce(steps))  # quarters or years, each named by one of its months
    is_periodic = usual in PERIODS and not (steps % usual).any()
    if is_rate and not stated and is_periodic and (steps == usual).mean() < 0.5:
        is_periodic = False  # changes that all took effect at the start of a month
    if is_list or (is_rate and not is_periodic and np.quantile(gaps, 0.75) > 16):
        if not is_rate:
            raise InputError("only a policy rate can be a list of changes.")
        every_day = pd.period_range(days[0], month[-1].asfreq("D", "end"))
        values, usual = values.reindex(every_day).ffill(), 1
        month, how = every_day.asfreq("M"), "a list of changes, averaged over each month's days"
    elif is_periodic:
        how = PERIODS[usual] + ", repeated in each month of its period" * (usual > 1)
    else:
        kind = "daily" if np.median(gaps) < 5 else "weekly" if np.median(gaps) < 9 else "irregular"
        usual, how = 1, f"{kind}, averaged over each month"
    means = values.groupby(month.asi8 // usual).mean()
    ordinals = np.arange(means.index[0] * usual, (means.index[-1] + 1) * usual)
    index = pd.PeriodIndex.from_ordinals(ordinals, freq="M")
    return pd.Series(means.reindex(ordinals // usual).to_numpy(), index), usual, how
