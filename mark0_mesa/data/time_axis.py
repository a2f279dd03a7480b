"""Find the dates of a table: in one column, or in one of years with one of months or quarters.

A table whose dates run along a row is given here transposed.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from mark0_mesa._support.checks import shown
from mark0_mesa.data import dates, headers, periods
from mark0_mesa.data.cells import is_numeral
from mark0_mesa.data.dates import is_year, stamp
from mark0_mesa.data.periods import Part, part_of_year, plain
from mark0_mesa.data.sheets import LOOKED_AT

Column = Sequence[str]

_RELEASE = re.compile(
    r"releas|real.?time|vintage|\bpubli[csk]|updat|revis|mise a jour|veroffentl|aktualis|actualiz"
)
_WHOLE_YEAR = re.compile(r"m?13|q05|s03|an[nuo]|year|ytd|ja[ah]r|tot|aver|avg|mean|\w+ ?- ?\w")


class Axis(NamedTuple):
    """A date for each row. Above and below the data, the cells are those of the first column."""

    cells: Column
    places: tuple[int, ...]  # the columns that it is made of
    header: str
    problem: str = ""  # why it cannot be used, although it is the table's axis

    @property
    def dates(self) -> set[str]:
        """Its different dates, as they are written."""
        return set(filter(stamp, set(self.cells)))


def is_release(header: str) -> bool:
    """Whether dates under this header say when a number was published, and not what it is for."""
    return bool(_RELEASE.search(plain(header)))


def find_axes(columns: Sequence[Column]) -> list[Axis]:
    """The axes that a reader might take. If there are several, they give different dates."""
    axes = [*_candidates(columns[:LOOKED_AT])]
    axes = [axis for axis in axes if not is_release(axis.header)] or axes
    axes = [axis for axis in axes if not _may_be_values(axis, columns)] or axes[:1]
    different: list[Axis] = []
    for axis in sorted(axes, key=_precision, reverse=True):
        if not any(_agree(axis, known) for known in different):
            different.append(axis)
    return sorted(different, key=lambda axis: axis.places)


def _candidates(columns: Sequence[Column]) -> Iterator[Axis]:
    samples = [column[:: len(column) // LOOKED_AT + 1] for column in columns]
    parts = None
    for place, column in enumerate(columns):
        if not any(map(stamp, (*column[:30], *samples[place]))):
            continue
        rows = [k for k, cell in enumerate(column) if stamp(cell)]
        axis = Axis(column, (place,), _header(columns, column[: rows[0]]))
        if sum(is_year(column[k]) for k in rows) > len(rows) / 2:
            parts = _columns_of_parts(columns, samples) if parts is None else parts
            if parts and (joined := _joined(axis, parts, columns)):
                yield joined
                continue
        filled = sum(map(bool, column[rows[0] : rows[-1] + 1]))
        numerals = sum(is_numeral(cell) and not stamp(cell) for cell in samples[place])
        is_enough = len(axis.dates) > 1 or periods.YEAR_HEADER.fullmatch(plain(axis.header))
        if is_enough and len(rows) > filled / 2 and numerals < len(rows):
            yield axis


def _header(columns: Sequence[Column], above: Column) -> str:
    """The cell above a column's dates, unless its row only says when the file came out."""
    if not above:
        return ""
    row = len(above) - 1
    beside = [column[row] for column in columns if stamp(column[row])]
    return "" if beside and len(set(beside)) <= max(len(beside) / 2, 1) else above[row]


def _may_be_values(axis: Axis, columns: Sequence[Column]) -> bool:
    """Whether it holds bare numbers, such as 2001, and its header does not call them years."""
    is_bare = all(map(is_numeral, filter(stamp, set(columns[axis.places[0]]))))
    is_named = periods.YEAR_HEADER.fullmatch(plain(axis.header)) or re.search(
        "date|time|period", plain(axis.header)
    )
    return is_bare and (not is_named or "base" in plain(axis.header))


def _precision(axis: Axis) -> tuple[int, int, bool]:
    """More dates are better. Then a named period beats a day, and 1-Feb-99 beats 2/1/99."""
    stamps = [found for found in map(stamp, axis.dates) if found]
    months = min((found.months for found in stamps), default=0)
    return 0 if axis.problem else len(stamps), months, not any(found.either for found in stamps)


def _agree(coarse: Axis, fine: Axis) -> bool:
    """Whether both put every row in the same period, as a year and a month of that year do."""
    pairs = [pair for pair in zip(coarse.cells, fine.cells, strict=True) if all(map(stamp, pair))]
    for first in dates.readings([cell for cell, _ in pairs]):
        months = dates.period_length([cell for cell, _ in pairs], first)
        for second in dates.readings([cell for _, cell in pairs]):
            if _periods(first, months) == _periods(second, months):
                return True
    return False


def _periods(days: list[date], months: int) -> list[object]:
    return [(day.year * 12 + day.month - 1) // months if months else day for day in days]


# Years in one column, and their months or quarters in another


class _Parts(NamedTuple):
    by_row: list[Part | None]
    problem: str = ""
    days: Column = ()  # of the month, if the table gives those too


def _columns_of_parts(columns: Sequence[Column], samples: list[Column]) -> dict[int, _Parts]:
    found = {}
    for place, column in enumerate(columns):
        filled = [cell for cell in samples[place] if cell and not is_year(cell)]
        named = [*filter(None, map(part_of_year, filled))]
        header = (
            next((plain(a) for a, b in pairwise(column) if part_of_year(b)), "") if named else ""
        )
        is_enough = len(set(named)) >= (2 if _names_parts(header) else periods.FEWEST_PARTS)
        if is_enough and len(named) >= len(filled) / 2:
            found[place] = _Parts([*map(part_of_year, column)])
        elif numbered := _numbered_parts(column, filled):
            found[place] = numbered
        elif sum(bool(_day_of_a_year(cell)) for cell in filled) > len(filled) / 2:
            days = [*map(_day_of_a_year, column)]
            months = [Part(day.month, 1) if day else None for day in days]
            found[place] = _Parts(months, days=[str(day.day) if day else "" for day in days])
    for place, column in enumerate(columns if found else ()):
        if any(periods.DAY_HEADER.fullmatch(plain(cell)) for cell in column[:30]):
            found = {k: parts._replace(days=column) for k, parts in found.items()}
            found[place] = next(iter(found.values()))
    return found


def _day_of_a_year(cell: str) -> dates.Stamp | None:
    """A day with no year, such as "16 Mar."."""
    found = stamp(f"{cell} 2000") if any(map(str.isalpha, cell)) else None
    return found if found and not found.months else None


def _names_parts(header: str) -> bool:
    words = periods.MONTH_HEADER, periods.QUARTER_HEADER
    return header in ("", "period") or any(word.fullmatch(header) for word in words)


def _numbered_parts(column: Column, sample: list[str]) -> _Parts | None:
    """Months or quarters that are given as 1, 2, 3 and so on."""
    if not all(cell.isdecimal() and int(cell) <= 13 for cell in filter(is_numeral, sample)):
        return None
    numbers = {int(cell) for cell in column if cell.isdecimal()}
    above = next((k for k, cell in enumerate(column) if cell.isdecimal()), 0)
    header, problem = plain(column[above - 1]) if above else "", ""
    if periods.QUARTER_HEADER.fullmatch(header):
        months = 3
    elif periods.MONTH_HEADER.fullmatch(header) or (header == "period" and numbers - {1, 2, 3, 4}):
        months = 1
    elif periods.has_every_month(column) or (numbers == {1, 2, 3, 4} and header in ("", "period")):
        months = 1
        if header or len(numbers) == 4:
            problem = (
                f"the numbers from 1 to {len(numbers)} beside its years could be months, quarters "
                "or something else. Call their column month or quarter."
            )
    else:
        return None
    names = (f"{'Q' if months == 3 else 'M'}{cell}" for cell in column)
    return _Parts([*map(part_of_year, names)], problem)


def _joined(years: Axis, parts: dict[int, _Parts], columns: Sequence[Column]) -> Axis | None:
    """A row that names no part, such as that of a year's mean, keeps the year alone."""
    place = max(parts, key=lambda k: (not parts[k].problem, len({*parts[k].by_row})))
    by_row, problem, days = parts[place]
    known = [stamp(cell) if is_year(cell) else None for cell in years.cells]
    of_row = [found.year if found else None for found in known]
    rows = [k for k, part in enumerate(by_row) if part]
    if any(is_numeral(years.cells[k]) and not of_row[k] for k in rows):
        return None  # it holds values
    if len({*of_row} - {None}) == 1 and not any(of_row[k] for k in rows):
        return None  # its one year is its header
    if len({of_row[k] for k in rows} - {None}) == len(rows) > 2 and not days:
        return None  # one row for each year, so the numbers beside them only count the rows
    if not all(of_row[k] for k in rows):
        problem = problem or _fill_years(of_row, by_row, rows, years.cells)
    cells = [
        f"{year} {part}" if year and part else cell
        for year, part, cell in zip(of_row, by_row, years.cells, strict=True)
    ]
    for k in rows if days else ():
        if (part := by_row[k]) and of_row[k]:
            cells[k] = f"{of_row[k]}-{part.month}-{days[k]}"
    for k, label in enumerate(columns[place]):
        if headers.TOTAL.match(label):
            cells[k] = cells[k] or label
        elif of_row[k] and not by_row[k] and _is_a_mistyped_part(columns[place], by_row, k):
            cells[k] = f"{of_row[k]} {label or '?'}"  # which is no date
    return Axis(cells, (*years.places, *parts), years.header, problem)


def _is_a_mistyped_part(labels: Column, parts: list[Part | None], row: int) -> bool:
    """Whether a row that names no part stands just where one is lacking, as "Spt" after "Aug"."""
    label, beside = labels[row], [part for part in parts[max(row - 1, 0) : row + 2] if part]
    if len({part.months for part in beside}) != 1 or _WHOLE_YEAR.match(plain(label)):
        return False
    month, months = beside[0]
    if len(beside) == 2:
        return abs(beside[1].month - month) in (2 * months % 12, 12 - 2 * months)
    is_within_a_year = month not in (1, 13 - months)
    return bool(label) and is_within_a_year and labels.count(label) == 1


def _fill_years(
    years: list[int | None], parts: list[Part | None], rows: list[int], cells: Column
) -> str:
    """Give each run of months the one year that is written beside it, or on a row above it."""
    month = {k: part.month for k in rows if (part := parts[k])}
    signs = Counter(month[b] > month[a] for a, b in pairwise(rows) if month[a] != month[b])
    direction, runs = 1 if signs[True] >= signs[False] else -1, [[rows[0]]]
    for before, row in pairwise(rows):
        if (month[row] - month[before]) * direction < 0:
            runs.append([])
        runs[-1].append(row)
    written, above = [*years], 0
    for run in runs:
        beside = {written[k] for k in run} - {None} or {*written[above : run[0]]} - {None}
        if len(beside) != 1:
            written_near = next(filter(None, reversed(cells[: run[-1] + 1])), "")
            return f"it is unclear to which year the months near {shown(written_near)} belong."
        year, above = beside.pop(), run[-1] + 1
        for k in run:
            years[k] = year
    return ""
