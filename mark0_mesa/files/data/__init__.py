"""Real data, as people download it, in the names and units of the model's series."""

import math
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.files.data import dates, tables, units
from mark0_mesa.files.numerals import decimal_mark, with_a_point
from mark0_mesa.inputs.calendar import check_month
from mark0_mesa.inputs.checks import check_choice, check_count, check_path, located, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.numbers import STEPS_PER_YEAR, as_number
from mark0_mesa.scenarios.timeline import Change, Timeline

NAMES = ("unemployment", "price_level", "policy_rate")
PERIODS = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
SETTLE = 3000  # steps before the first month


def read_data(files: Mapping[str, Any], first: Any = None, last: Any = None) -> pd.DataFrame:
    """A row for every month. `attrs["readings"]` says how each file was read.

    Args:
        files: A file for any of "unemployment", "price_level" and "policy_rate". Words after a #,
            as in "world.csv#France", name a series in it, or settle its unit or its dates.
        first: The first month to keep, such as "1970-01", and `last` the last.
    """
    if not isinstance(files, Mapping) or not files:
        raise InputError(f"read_data takes a dict with files for any of {', '.join(NAMES)}.")
    columns, readings, periods = dict[str, Any](), dict[str, str](), dict[str, int]()
    for name, source in files.items():
        check_choice("kind of data", name, NAMES)
        found, readings[name], months = _read(name, *_split(source))
        columns |= found
        periods |= dict.fromkeys(found, months)
    table = pd.DataFrame(columns)
    start = table.index.min() if first is None else check_month("The first month", first)
    end = table.index.max() if last is None else check_month("The last month", last, 12)
    table = table.reindex(pd.period_range(start, end, freq="M", name="month"))
    for name, values in columns.items():
        if table[name].isna().all():
            span = f"{values.index[0]} to {values.index[-1]}"
            raise InputError(f"There is no {name} from {start} to {end}. Its file has {span}.")
    table.attrs = {"readings": readings, "months": periods}
    return table


def _split(source: Any) -> tuple[Path, list[str]]:
    """The file, and the words after it. A file's own name may hold a #."""
    parts = [source] if isinstance(source, str | os.PathLike) else source
    if not (isinstance(parts, list | tuple) and parts):
        raise InputError(f"Expected a file, not {shown(source)}.")
    text, words = str(check_path("The file", parts[0])), [*map(str, parts[1:])]
    while "#" in Path(text).name and not os.path.exists(text):  # noqa: PTH110
        text, _, word = text.rpartition("#")
        words.insert(0, word)
    return Path(text), [word.strip() for word in words]


def _read(name: str, path: Path, words: list[str]) -> tuple[dict[str, Any], str, int]:
    def option(known: tuple[str, ...]) -> str | None:
        given = [word for word in words if word.lower() in known]
        if len(given) > 1:
            raise InputError(f"{path}: give only one of #{' and #'.join(given)}.")
        return words.pop(words.index(given[0])).lower() if given else None

    order, unit, listed = option(dates.ORDERS), option(units.UNITS), option(("changes",))
    found = tables.find_series(path, words)
    with located(str(path)):
        header = " ".join(found.names) + "%" * any(cell.endswith("%") for cell in found.values)
        units.check_kind(name, header)
        days, order_used = dates.settle(found.dates, order)
        values = _values(found, days)
        is_list = bool(listed) or "change" in found.date_header.lower()
        stated = next(filter(None, map(dates.stamp, found.dates))).months
        monthly, months, how = _monthly(values, stated, is_list, name == "policy_rate")
        if name == "price_level":
            units.check_prices(monthly.iloc[::months].dropna(), header, unit)
            level = pd.Series(np.log(monthly / monthly.iloc[0]))
            inflation = pd.Series(np.expm1(level.diff(months) / months))
            columns, said = {"log_price_level": level, "inflation": inflation}, "an index"
            said += ", as its logarithm and its monthly change"
        else:
            divisor, said = units.as_share(name, values, header, unit)
            if name == "policy_rate":
                divisor, said = divisor * STEPS_PER_YEAR, said + " a year"
            columns, said = (
                {name: monthly / divisor},
                said + f", divided by {divisor:,}" * (divisor > 1),
            )

    gaps = [str(month) for month in monthly.index[monthly.isna()]]
    missing = f"; {len(gaps):,} missing: {', '.join(gaps[:3])}{', …' * (len(gaps) > 3)}"
    title = next((f" ({word[:50]})" for word in found.names if word), "")
    reading = (
        f"{name}: {path.name}{title}, {monthly.index[0]} to {monthly.index[-1]}; {how}"
        f"{f'; dates as {order_used}' * bool(order_used)}; {said}{missing * bool(gaps)}."
    )
    return columns, reading, months


def _values(found: tables.Found, days: list[date]) -> "pd.Series[float]":
    """By date, oldest first, from the first number to the last."""
    mark = decimal_mark(found.values) or ("." if found.delimiter in ",\t" else "")
    by_day: dict[date, float] = {}
    for day, written, cell in zip(days, found.dates, found.values, strict=True):
        if cell.lower() in tables.MISSING:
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


def rate_timeline(data: pd.DataFrame, settle: int = SETTLE) -> Timeline:
    """A timeline in which the policy rate is that of the data, whose first month is `settle` + 1.

    The Taylor rule is off. The economy settles at the first rate, and a gap keeps the last one.
    """
    if (
        not isinstance(data, pd.DataFrame)
        or "policy_rate" not in data
        or data["policy_rate"].isna().all()
    ):
        raise InputError("rate_timeline needs a table from read_data, with a policy_rate.")
    rates = data["policy_rate"].ffill().bfill().tolist()
    start = {"inflation_response": 0, "employment_response": 0, "rate_floor": -math.inf}
    changes = [Change(0, *pair) for pair in (start | {"natural_rate": rates[0]}).items()]
    for k in range(1, len(rates)):
        if rates[k] != rates[k - 1]:
            changes.append(Change(check_count("settle", settle) + k, "natural_rate", rates[k]))
    return Timeline(changes)
