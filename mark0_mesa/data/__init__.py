"""Real data, as people download it, in the names and units of the model's series."""

import math
import os
import re
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mark0_mesa._support.calendar import check_month
from mark0_mesa._support.checks import check_choice, check_count, check_path, located, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.data import dates, headers, units
from mark0_mesa.data.cells import is_numeral
from mark0_mesa.data.choosing import Catalogue, typable
from mark0_mesa.data.layouts import Found
from mark0_mesa.data.months import Months, as_months
from mark0_mesa.data.prices import as_prices
from mark0_mesa.data.sheets import Source
from mark0_mesa.data.time_axis import is_release
from mark0_mesa.simulation.scenarios.timeline import Change, Timeline

NAMES = ("unemployment", "price_level", "policy_rate")
SETTLE = 3000  # steps before the first month


def read_data(files: Mapping[str, Any], first: Any = None, last: Any = None) -> pd.DataFrame:
    """A row for every month. `attrs["readings"]` says how each file was read.

    Args:
        files: A file for any of "unemployment", "price_level" and "policy_rate". Words after a #,
            as in "world.csv#France", name a series in it, or settle its unit or its dates.
            A pandas Series or DataFrame will do too, and `(table, "France")` gives it words.
        first: The first month to keep, such as "1970-01", and `last` the last.
    """
    if not isinstance(files, Mapping) or not files:
        raise InputError(f"read_data takes a dict with files for any of {', '.join(NAMES)}.")
    start = None if first is None else check_month("The first month", first)
    end = None if last is None else check_month("The last month", last, 12)
    columns, readings, periods = dict[str, Any](), dict[str, str](), dict[str, int]()
    for name, given in files.items():
        check_choice("kind of data", name, NAMES)
        source, label, words = split_source(given)
        try:
            found, readings[name], months = _read(name, source, label, words, slice(start, end))
        except InputError as error:
            if isinstance(source, Path) or "#" not in str(error):
                raise
            raise InputError(f'{error} For a table, #word is written (table, "word").') from None
        columns |= found
        periods |= dict.fromkeys(found, months)
    table = pd.DataFrame(columns)
    start, end = start or table.index.min(), end or table.index.max()
    table = table.reindex(pd.period_range(start, end, freq="M", name="month"))
    for name, values in columns.items():
        if table[name].isna().all():
            span = f"{values.index[0]} to {values.index[-1]}"
            raise InputError(f"There is no {name} from {start} to {end}. Its file has {span}.")
    table.attrs = {"readings": readings, "months": periods}
    return table


def split_source(given: Any) -> tuple[Source, str, list[str]]:
    """The file or the table, a name for it, and the words after it. A file's name may hold a #."""
    parts = given if isinstance(given, list | tuple) else [given]
    if parts and isinstance(parts[0], pd.Series | pd.DataFrame):
        return parts[0], f"the {type(parts[0]).__name__}", [str(word).strip() for word in parts[1:]]
    if not (parts and isinstance(parts[0], str | os.PathLike)):
        raise InputError(f"Expected a file, a Series or a DataFrame, not {shown(given)}.")
    check_path("The file", parts[0])
    pieces = str(os.fspath(parts[0])).split("#")
    counts = range(len(pieces), 0, -1)
    count = next((n for n in counts if os.path.isfile("#".join(pieces[:n]))), 1)  # noqa: PTH113
    path = Path("#".join(pieces[:count]))
    return path, str(path), [str(word).strip() for word in (*pieces[count:], *parts[1:])]


class Options(NamedTuple):
    """The words that say how to read a series, and not which."""

    order: str | None
    unit: str | None
    changes: str | None
    splice: str | None


def take_options(label: str, words: list[str]) -> Options:
    """The options among these words, which are removed from the list."""

    def option(known: tuple[str, ...]) -> str | None:
        given = [word for word in words if word.lower() in known]
        if len(given) > 1:
            raise InputError(f"{label}: give only one of #{' and #'.join(given)}.")
        return words.pop(words.index(given[0])).lower() if given else None

    return Options(
        option(dates.ORDERS), option(units.UNITS), option(("changes",)), option(("splice",))
    )


def _read(
    name: str, source: Source, label: str, words: list[str], asked: slice
) -> tuple[dict[str, Any], str, int]:
    options = take_options(label, words)

    catalogue = Catalogue(source, label, words)
    found = catalogue.choose(
        words, partial(_merit, name, options), "".join(f"#{word}" for word in options if word)
    )
    with located(label):
        header = typable(found.date_header)
        is_named = header.casefold() in (typable(word).casefold() for word in words)
        if is_release(found.date_header) and not is_named and name != "policy_rate":
            raise InputError(
                f"its only dates, under {shown(found.date_header)}, are those of publication, so "
                f"each value would come late. To use them all the same, add #{header}."
            )
        columns, months, unit, notes = _converted(name, found, options, asked)
        _check_faults(months, asked, months.length * (name == "price_level"))
    for note in notes:
        warnings.warn(f"{label}: {note}", InputWarning, stacklevel=3)

    index = months.by_month.index
    gaps = [str(month) for month in index[months.by_month.isna()]]
    missing = f"; {len(gaps):,} missing: {', '.join(gaps[:3])}{', …' * (len(gaps) > 3)}"
    title = ", ".join(words) or next((word[:50] for word in found.names if word), "")
    origin = (source.name if isinstance(source, Path) else label) + f" ({title})" * bool(title)
    reading = (
        f"{name}: {origin}, {index[0]} to {index[-1]}; {months.how}; {unit}{missing * bool(gaps)}."
    )
    return columns, reading, months.length


def _merit(name: str, options: Options, found: Found) -> tuple[bool, ...]:
    """The signs that this is the series meant, from the strongest to the weakest."""
    is_level = not headers.CHANGE.search(found.header)
    signs = not found.is_counter_or_base, not found.is_empty, is_level
    try:
        _converted(name, found, options, slice(None))
    except InputError:
        return signs
    is_named = name in units.kinds_in(found.header)
    has_fractions = any(re.search(r"[.,]0*[1-9]", cell) for cell in found.values)
    return *signs, is_named, has_fractions, bool(found.header.strip())


def _check_faults(months: Months, asked: slice, lag: int) -> None:
    """Refuse a bad cell if a month that was asked for depends on it, or looks `lag` back to it."""
    faults, index = months.faults, months.by_month.index
    met = faults.loc[asked.start and asked.start - lag : asked.stop]
    if not met.empty:
        before, after = faults.index[0], faults.index[-1] + lag
        spans = [f"up to {before - 1}"] * (before > index[0])
        spans += [f"from {after + 1} on"] * (after < index[-1])
        advice = f" Correct it, or ask only for months {' or '.join(spans)}."
        raise InputError(met.iloc[0] + advice * bool(spans))


def _converted(
    name: str, found: Found, options: Options, asked: slice
) -> tuple[dict[str, Any], Months, str, list[str]]:
    """The model's series, the publisher's, the unit in words, and any warnings."""
    header = found.header + "%" * any("%" in cell and is_numeral(cell) for cell in found.values)
    units.check_kind(name, header)
    if word := options.unit if name == "price_level" else options.splice:
        raise InputError(f"#{word} does not apply to {name}, so leave it out.")
    months = as_months(found, options.order, bool(options.changes), name)
    if name == "price_level":
        columns, notes = as_prices(months, header, bool(options.splice), asked)
        return columns, months, "an index, as its logarithm and its monthly change", notes
    divisor, unit = units.as_share(name, months.by_date, header, options.unit)
    if name == "policy_rate":
        divisor, unit = divisor * STEPS_PER_YEAR, unit + " a year"
    unit += f", divided by {divisor:,}" * (divisor > 1)
    return {name: months.by_month / divisor}, months, unit, []


def rate_timeline(data: pd.DataFrame, settle: int = SETTLE) -> Timeline:
    """A timeline in which the policy rate is that of the data, whose first month is `settle` + 1.

    The Taylor rule is off. The economy settles at the first rate, and a gap keeps the last one.
    Such a rate cannot answer the model's own slumps and booms, so a run seldom resembles the data.
    A central bank with further rules, such as inertia, still applies those.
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
