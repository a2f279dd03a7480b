"""Dates as publishers and spreadsheets write them."""

import re
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.data.periods import MONTH_NUMBER, month_named, part_of_year, plain

ORDERS = ("dmy", "mdy")

_Y, _YY = r"(?P<year>1[6-9]\d\d|2[01]\d\d)", r"(?P<year>\d\d|\d{4})"
_M, _D = rf"(?P<month>{MONTH_NUMBER})", r"(?P<day>\d\d?)"
_NAME, _PART = r"(?P<name>[a-z]{3,})\.?", r"(?P<part>.+?)"  # see `periods.py`
_TIME = r"(?:[ t]\d\d?:\d\d[\d:.]*(?: ?[ap]m|z|[+-][\d:]+)?)?"
_THEN = r"(?:[-/, ]*| de )"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_Y}[-/.]{_M}[-/.]{_D}{_TIME}",
        rf"(?P<month>\d\d?)[-/.]{_D}[-/.](?P<either>){_YY}{_TIME}",
        rf"{_Y}(?:\.0|年| \[yr\d+\])?",
        rf"{_Y}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?",
        rf"{_Y}[-/]{_M}",
        rf"{_M}[-/]{_Y}",
        rf"{_D}\.?{_THEN}{_NAME}{_THEN}{_YY}",
        rf"{_NAME} {_D},? {_Y}",
        rf"{_NAME}[-/ ]{_YY}",
        rf"{_Y}[-:/ 年]*{_PART}",
        rf"{_PART}{_THEN}{_Y}",
    )
]
_NO_DATE = re.compile(r"\D*|-?\d*[.,]\d+(?<!\d{4}\.0)")  # a quick test for most other cells
_FOOTNOTE = re.compile(r" ?(\(\w\)|\*+)$")


class Stamp(NamedTuple):
    """A date as it is written. `months` is the length of the period, or 0 for a day."""

    year: int
    month: int
    day: int
    months: int
    either: bool  # whether the day and the month could have changed places


@lru_cache(maxsize=100_000)
def stamp(cell: str) -> Stamp | None:
    """None unless the cell looks like a date."""
    if len(cell) >= 40 or _NO_DATE.fullmatch(cell):
        return None
    text = _FOOTNOTE.sub("", plain(cell))
    for match in filter(None, (form.fullmatch(text) for form in _FORMS)):
        field = {name: value for name, value in match.groupdict().items() if value is not None}
        if "part" in field:
            month, months = part_of_year(field["part"]) or (None, 0)
        else:
            month = month_named(field["name"]) if "name" in field else int(field.get("month", 1))
            months = 0 if "day" in field else 1 if field.keys() & {"name", "month"} else 12
        if month is not None:
            day = int(field.get("day", 1))
            return Stamp(int(field["year"]), month, day, months, "either" in field)
    return None


def is_year(cell: str) -> bool:
    """Whether the cell is a date that stands for a whole year."""
    return bool((found := stamp(cell)) and found.months == 12)


def readings(cells: list[str]) -> list[list[date]]:
    """These dates in each order of day and month that they allow."""
    stamps = [each for each in map(stamp, cells) if each]
    orders = ORDERS if any(each.either for each in stamps) else ORDERS[:1]
    return [days for order in orders if len(days := _read(stamps, order)) == len(cells)]


def period_length(cells: list[str], days: list[date]) -> int:
    """The months that each of these dates stands for, or 0 if a month can have several."""
    if stated := max((each.months for each in map(stamp, set(cells)) if each), default=0):
        return stated
    months = sorted(day.year * 12 + day.month for day in set(days))
    return min((b - a for a, b in pairwise(months)), default=0)


def settle(cells: list[str], order: str | None) -> tuple[list[date], str]:
    """The dates, and in words the order of day and month, if that had to be settled."""
    stamps = [each for each in map(stamp, cells) if each]
    if len({each.months for each in stamps}) > 1:
        other = next(c for c, s in zip(cells, stamps, strict=True) if s.months != stamps[0].months)
        raise InputError(f"it mixes periods such as {shown(cells[0])} and {shown(other)}.")
    if not any(each.either for each in stamps):
        if order:
            raise InputError(f"its dates can be read in one way only, so leave out #{order}.")
        return _checked(cells, stamps, _read(stamps, "mdy")), ""
    by_order = {name: _read(stamps, name) for name in ([order] if order else ORDERS)}
    valid = {name: dates for name, dates in by_order.items() if len(dates) == len(stamps)}
    if len(valid) == 2 and valid["dmy"] != valid["mdy"]:  # as in 1/2/1960, 1/3/1960, and so on
        valid = {name: dates for name, dates in valid.items() if _is_regular(dates)}
        if len(valid) != 1:
            example = next(c for c, s in zip(cells, stamps, strict=True) if s.month != s.day)
            raise InputError(
                f"{shown(example)} can be read in two ways, and so can the other dates. "
                "Add #dmy or #mdy to the file's name."
            )
    name = max(valid or by_order, key=lambda name: (len(by_order[name]), name))
    return _checked(cells, stamps, by_order[name]), "/".join(name)


def _read(stamps: list[Stamp], order: str) -> list[date]:
    """The dates up to the first that does not exist. A short year is not after the next one."""
    dates, latest = [], date.today().year + 1
    for year, month, day, _, either in stamps:
        month, day = (day, month) if either and order == "dmy" else (month, day)
        try:
            dates.append(date(year if year > 99 else latest - (latest - year) % 100, month, day))
        except ValueError:
            break
    return dates


def _is_regular(dates: list[date]) -> bool:
    """On the same day of each month, or else with no gap of over a week."""
    days = sorted(set(dates))
    return len({d.day for d in days}) == 1 or all((b - a).days <= 7 for a, b in pairwise(days))


def _checked(cells: list[str], stamps: list[Stamp], dates: list[date]) -> list[date]:
    if len(dates) < len(cells):
        raise InputError(f"{shown(cells[len(dates)])} is no date, in the order of the others.")
    jumps = (abs(b.year - a.year) > 90 for a, b in pairwise(dates))
    if any(each.year < 100 for each in stamps) and any(jumps):
        raise InputError("the century of its years is unclear. Write them with four digits.")
    return dates
