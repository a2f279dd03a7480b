"""From a series as it is written to a number for every month."""

import math
import re
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number, decimal_mark, with_a_point
from mark0_mesa.data import bases, dates
from mark0_mesa.data.cells import is_missing, without_flag
from mark0_mesa.data.layouts import Found
from mark0_mesa.data.units import POSSIBLE

PERIODS = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
LIST = "a list of changes, averaged over each month's days"


class Months(NamedTuple):
    """A series in its publisher's unit."""

    by_month: "pd.Series[float]"  # every month from the first to the last
    by_date: "pd.Series[float]"  # the numbers that it was made from
    length: int  # of the period for which each of those stands, in months
    how: str  # it was made, in words
    bases: "pd.Series[str]"  # of an index, in each month, if the table states any
    faults: "pd.Series[str]"  # for each month that depends on a bad cell, what is wrong with that


def as_months(found: Found, order: str | None, is_list: bool, name: str | None) -> Months:
    """`order` is that of day and month, and `name` the kind of data, if that is known."""
    if found.is_empty:
        raise InputError("it has no values.")
    finest = _finest(found)
    days, order_used = dates.settle(finest.dates, order)
    values, problems = _values(finest, days, POSSIBLE.get(name or "", (-math.inf, math.inf)))
    is_list = is_list or bool(re.search(r"(?i)(?<!ex)change", found.date_header))
    is_rate = name == "policy_rate" if name else is_list
    stated = next(filter(None, map(dates.stamp, finest.dates))).months
    if stated in (1, 3, 6) and re.search(r"(?i)fiscal|financial year|\bfy\b", found.date_header):
        raise InputError("its dates go by fiscal years. Give calendar dates in their place.")
    length, how = _spacing(values, stated, is_list, is_rate)
    is_list = how == LIST
    if is_list:
        day_of = dict(zip(finest.dates, days, strict=True))
        unchanged = _by_day({day_of[x]: x for x in _unchanged(found) if x in day_of})
        values = values.drop(unchanged.index.difference(problems.index), errors="ignore")
        problems = problems.combine_first(_out_of_order(days)).loc[: values.index[-1]]
    how += ", leaving out its longer periods" * (len(finest.dates) < len(found.dates))
    how += f"; dates as {order_used}" * bool(order_used)

    monthly = _monthly(values, length, is_list)
    is_bad = pd.Series(values.index.isin(problems.index), values.index, float)
    is_spoilt = _monthly(is_bad, length, is_list) > 0
    faults = _by_period(problems, monthly, length).ffill()[is_spoilt]
    written = {d: found.bases.get(x, "") for d, x in zip(days, finest.dates, strict=True)}
    by_period = _by_period(_by_day(bases.in_force(written)), monthly, length)
    return Months(monthly.mask(is_spoilt), values, length, how, by_period, faults)


def _unchanged(found: Found) -> list[str]:
    """In a list of changes, the dates of the rows that concern only other rates.

    Those leave this rate blank, and fill only columns that are blank at some change of this one.
    """
    columns = [{k for k, cell in enumerate(cells) if cell} for cells in found.neighbours]
    own = {k for k, cell in enumerate(found.values) if cell}
    filled = set[int]().union(*columns)
    shared = own.union(*(rows for rows in columns if rows >= own))
    return [found.dates[k] for k in filled - shared]


def _out_of_order(days: list[date]) -> "pd.Series[str]":
    """The rows around each break in a list's order. A list with no order at all has no breaks."""
    by_year = sorted(days, key=lambda day: (-day.year, day))
    years = {a.year for a, b in pairwise(days) if a.year == b.year}
    if len(years) > 1 and by_year in (days, days[::-1]):  # years one way, and days the other
        return _by_day({})
    rises = [k for k in range(1, len(days)) if days[k] > days[k - 1]]
    falls = [k for k in range(1, len(days)) if days[k] < days[k - 1]]
    breaks, problems = min(rises, falls, key=len), dict[date, str]()
    for k in breaks if len(breaks) <= 1 + len(days) // 10 else ():
        problem = f"{days[k]} follows {days[k - 1]}, out of order, so one of them may be mistyped."
        problems |= dict.fromkeys(days[max(k - 2, 0) : k + 2], problem)
    return _by_day(problems)


def _by_day(cells: dict[date, Any]) -> "pd.Series[Any]":
    return pd.Series([*cells.values()], pd.PeriodIndex([*cells], freq="D")).sort_index()


def _by_period(
    cells: "pd.Series[str]", monthly: "pd.Series[float]", length: int
) -> "pd.Series[str]":
    """For each month, the last of these cells in its period."""
    days: Any = cells.index
    last = cells.astype("string").groupby(days.asfreq("M").asi8 // length).last()
    return last.reindex([month.ordinal // length for month in monthly.index]).set_axis(
        monthly.index
    )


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


def _values(
    found: Found, days: list[date], possible: tuple[float, float]
) -> tuple["pd.Series[float]", "pd.Series[str]"]:
    """By date, the numbers from the first to the last, and what is wrong with any bad cell."""
    if all(cell.endswith(" bp") or is_missing(cell) for cell in found.values):
        raise InputError("its numbers are in basis points. Give them in per cent.")
    cells = [*map(without_flag, found.values)]
    mark = decimal_mark(cells) or found.decimal_mark
    by_day, problems, impossible = dict.fromkeys(days, math.nan), dict[date, str](), {}
    for day, written, cell in zip(days, found.dates, cells, strict=True):
        if written in found.faults:
            problems[day] = found.faults[written]
        if is_missing(cell):
            continue
        try:
            number = as_number(with_a_point(cell.removesuffix("%").strip(), mark))
            if isinstance(number, str) or not abs(number) < 1e300:
                raise InputError(f"{shown(cell)} is not a number.")
            if not math.isnan(other := by_day[day]) and other != number:
                raise InputError(f"this date has two values, {other:g} and {number:g}.")
        except InputError as error:
            problems[day] = f"{written}: {error}"
            continue
        by_day[day] = float(number)
        if not possible[0] <= number <= possible[1]:
            impossible[day] = f"{written}: {cell} is out of range for this kind of data."
    if len(impossible) <= 1 + len(days) // 10:  # more are another kind, and `units` says which
        problems |= impossible
    values = _by_day(by_day | dict.fromkeys(problems, math.nan))
    if values.count() < 2:
        raise InputError(next(iter(problems.values()), "it has fewer than two numbers."))
    faults = _by_day(problems)
    used = values.dropna().index.union(faults.index)
    return values.loc[used[0] : used[-1]], faults


def _spacing(
    values: "pd.Series[float]", stated: int, is_list: bool, is_rate: bool
) -> tuple[int, str]:
    """The months in a period, and in words how each month gets its value."""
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
        return 1, LIST
    if is_periodic:
        return usual, PERIODS[usual] + ", repeated in each month of its period" * (usual > 1)
    kind = "daily" if np.median(gaps) < 5 else "weekly" if np.median(gaps) < 9 else "irregular"
    return 1, f"{kind}, averaged over each month"


def _monthly(values: "pd.Series[float]", length: int, is_list: bool) -> "pd.Series[float]":
    """Every month from the first to the last, with the mean of its period of this length."""
    days: Any = values.index
    if is_list:  # each rate holds until the next row, and so does a missing one
        days = pd.period_range(days[0], days[-1].asfreq("M").asfreq("D", "end"))
        values = values.reindex(days, method="ffill")
    periods = days.asfreq("M").asi8 // length
    means = values.groupby(periods).mean()
    if is_list:
        means = means.mask(values.isna().groupby(periods).any())
    ordinals = np.arange(means.index[0] * length, (means.index[-1] + 1) * length)
    index = pd.PeriodIndex.from_ordinals(ordinals, freq="M")
    return pd.Series(means.reindex(ordinals // length).to_numpy(), index)
