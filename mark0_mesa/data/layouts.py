"""Find the labelled series of a sheet, whatever its shape."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.data import headers
from mark0_mesa.data.cells import is_missing, is_numeral
from mark0_mesa.data.dates import is_year, readings, stamp
from mark0_mesa.data.periods import FEWEST_PARTS, ROMAN, Part, has_every_month, part_of_year
from mark0_mesa.data.sheets import Sheet
from mark0_mesa.data.time_axis import Axis, Column, find_axes, is_release

_VALUES = re.compile(r"(?i)(obs(ervation)?[_ ])?value|valeur|wert|valore?|waarde")
_FLAGS = re.compile(r"(?i)status|flag|note")
_ROW_NUMBERS = re.compile(r"(?i)|index|unnamed: 0")
_BASE = re.compile(r"(?i)(\b|_)(base|basis)[ _]?(year|per|jahr|$)")
_ALMOST_A_DATE = re.compile(r"\d[\w /.:-]{3,18}")


class Found(NamedTuple):
    """A series as it is written."""

    names: tuple[str, ...]  # the labels in its rows, and then all the headers of its column
    dates: list[str]
    values: list[str]
    date_header: str
    sheet: str
    decimal_mark: str
    is_aside: bool  # beside a series of months, as their yearly mean is
    header: str  # its names, less any remarks
    bases: dict[str, str]  # of an index, by date, if the table states them
    faults: dict[str, str]  # by date: what is wrong with a row beside it that has none

    @property
    def is_code(self) -> bool:
        """Whether it only counts the rows, or gives their base year."""
        if not all(cell.isdecimal() and len(cell) < 10 for cell in self.values):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(self.values)}
        return bool(_BASE.search(self.header)) or (len(self.values) > 3 and steps in ({1}, {-1}))


def series_in(sheet: Sheet) -> list[Found]:
    """The dates run down a column or along a row, whichever has more of them."""
    ways = [
        (columns, find_axes(columns)) for columns in ([*zip(*sheet.rows, strict=True)], sheet.rows)
    ]

    def merit(way: tuple[Sequence[Column], list[Axis]]) -> tuple[bool, int]:
        return max(((not is_release(x.header), len(x.dates)) for x in way[1]), default=(False, 0))

    for columns, axes in sorted(ways, key=merit, reverse=True):
        tables = (_Table(sheet, columns, axis, is_across=columns is sheet.rows) for axis in axes)
        if found := [series for table in tables for series in table.series()]:
            return found
    return []


class _Table:
    """The columns of a sheet, cut into their headers and the rows that have a date."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[Column], axis: Axis, is_across: bool
    ) -> None:
        if axis.problem:
            raise InputError(axis.problem)
        self.sheet, self.axis, self.columns, self.is_across = sheet, axis, columns, is_across
        others = {k: column for k, column in enumerate(columns) if k not in axis.places}
        rows, undated = _dated_rows(axis.cells, [*others.values()], is_across)
        self.undated = {row: self._fault(row, rows) for row in undated}
        top = rows[0] if rows else 0
        self.dates = [axis.cells[k] for k in rows]
        self.corner = columns[axis.places[0]][:top]
        self.heads = {k: column[:top] for k, column in others.items()}
        self.cells = {k: [column[row] for row in rows] for k, column in others.items()}

    def _fault(self, row: int, dated: list[int]) -> dict[str, str]:
        """Where a row with no date is, for each of the dates beside it."""
        cells, after = self.axis.cells, bisect(dated, row)
        beside = [cells[k] for k in dated[max(after - 1, 0) : after + 1]]
        lines = () if self.is_across else self.sheet.lines
        line = f"in row {lines[row]}, " if lines else ""
        cell = shown(cells[row]) if cells[row] else "a blank"
        problem = (
            f"{line}{cell} stands among the dates, next to {' and '.join(beside)}, and is none."
        )
        return dict.fromkeys(beside, problem)

    def header(self, place: int) -> str:
        """The last of a column's headers."""
        return self.heads[place][-1] if self.corner else ""

    def series(self) -> Iterator[Found]:
        """One for each column of values, and for each set of labels in the rows."""
        if not self.dates:
            return
        numbers = [k for k in self.cells if self._holds_numbers(k)]
        values = [k for k in numbers if _VALUES.fullmatch(self.header(k))] or numbers
        labels = self._labels(numbers, values)
        groups: dict[tuple[str, ...], list[int]] = {}
        for row in range(len(self.dates)):
            groups.setdefault(tuple(label[row] for label in labels), []).append(row)
        columns = [*self._value_columns(values)]
        has_parts = any(places[0][1] for _, places in columns)
        remarks, bases = self._remarks(), self._bases()
        for heads, places in columns:
            is_aside = has_parts and not places[0][1]
            where = self.axis.header, self.sheet.name, self.sheet.decimal_mark, is_aside
            faults = {
                _dated(date, part): problem
                for row, beside in self.undated.items()
                for place, part in places
                if is_numeral(self.columns[place][row])
                for date, problem in beside.items()
            }
            for words, rows in groups.items():
                dates = [_dated(self.dates[row], part) for _, part in places for row in rows]
                cells = [self.cells[place][row] for place, _ in places for row in rows]
                if any(map(is_numeral, cells)):
                    names = (*words, *heads)
                    header = headers.without_remarks(names, remarks)
                    base = {d: bases[r] for d, r in zip(dates, cycle(rows)) if bases and bases[r]}
                    yield Found(names, dates, cells, *where, header, base, faults)

    def _remarks(self) -> set[str]:
        """The cells in any column or header row with a name such as "Comment"."""
        lines: list[tuple[str, Column]] = [(self.header(k), x) for k, x in self.cells.items()]
        lines += zip(self.corner, zip(*self.heads.values(), strict=True), strict=False)
        return {cell for name, cells in lines if headers.REMARKS.search(name) for cell in cells}

    def _bases(self) -> list[str]:
        """The base of an index in each row, from a column of base years or of "2015=100"."""
        for place, cells in self.cells.items():
            is_named = any(map(_BASE.search, self.heads[place][-2:]))  # perhaps above its unit
            form = r"\d{4}.*" if is_named else r"\d{4}\S*(?= ?= ?100\b)"
            bases = {cell: "".join(re.findall(form, cell)) for cell in set(cells)}
            if any(bases.values()):
                return [bases[cell] for cell in cells]
        return []

    def _holds_numbers(self, place: int) -> bool:
        filled = [cell for cell in self.cells[place] if not is_missing(cell)]
        is_first = place < self.axis.places[0] and all(map(str.isdecimal, filled))
        if is_first and _ROW_NUMBERS.fullmatch(self.header(place)):
            return False
        is_dated = all(stamp(cell) and not cell.isdecimal() for cell in filled)
        return not is_dated and sum(map(is_numeral, filled)) >= len(filled) / 2

    def _labels(self, numbers: list[int], values: list[int]) -> list[Column]:
        """The columns that tell one series from another, or say the same of every row."""
        sure, doubtful = dict[int, list[str]](), dict[int, list[str]]()
        for place, cells in self.cells.items():
            distinct = set(cells) - {""}
            is_label = 0 < len(distinct) <= len(cells) / 2 and not all(map(stamp, distinct))
            if is_label and place not in values and not _FLAGS.search(self.header(place)):
                if "" in cells or place in numbers:  # flags, or else totals, merged cells or codes
                    doubtful[place] = cells
                else:
                    sure[place] = cells

        def keys(labels: dict[int, list[str]]) -> int:
            return len({*zip(self.dates, *labels.values(), strict=True)})

        if keys({}) == len(self.dates):  # then words that change are remarks
            return [cells for cells in sure.values() if len(set(cells)) == 1]
        for place, cells in doubtful.items():
            best = max(cells, _filled(cells), key=lambda each: keys(sure | {place: each}))
            if keys(sure | {place: best}) > keys(sure):
                sure[place] = best
        return [sure[place] for place in sorted(sure)]

    def _value_columns(
        self, places: list[int]
    ) -> Iterator[tuple[tuple[str, ...], list[tuple[int, Part | None]]]]:
        """The names of each series, with its column, or with a column for each part of the year."""
        parts: list[Part | None] = [None] * len(places)
        is_yearly = all(map(is_year, self.dates))
        named = []  # the header rows that name the columns, each with its cell above the dates
        above: list[headers.Row] = [] if self.is_across else [*self.sheet.rows[: len(self.corner)]]
        top, entries = headers.legend(above, self.axis.places[0], places)
        width = 1 + max([*self.axis.places, *(k for k in self.cells if any(self.cells[k]))])
        metadata = headers.metadata(above, self.axis.places[0], places, width)
        for row, corner in enumerate(self.corner):
            if row < top or row in metadata:
                continue
            cells = [self.heads[k][row] for k in places]
            if is_yearly and not any(parts) and (found := _parts_in(self.heads, row)):
                parts = [found[k] for k in places]
                cells = ["" if part else cell for part, cell in zip(parts, cells, strict=True)]
            if row == len(self.corner) - 1 or sum(map(bool, cells)) >= min(2, len(places)):
                named.append((corner, cells))  # any other row is a title
        if len({*zip(parts, *(cells for _, cells in named), strict=True)}) < len(places):
            named = [(corner, _filled(cells)) for corner, cells in named]  # so they were merged
        together: dict[object, tuple[tuple[str, ...], list[tuple[int, Part | None]]]] = {}
        for k, (place, part) in enumerate(zip(places, parts, strict=True)):
            own = (name for corner, cells in named for name in _with_pieces(cells[k], corner))
            names = (*entries.get(place, ()), *own)
            together.setdefault(names if part else k, (names, []))[1].append((place, part))
        yield from together.values()


def _dated_rows(
    dates: Column, others: list[Column], is_across: bool
) -> tuple[list[int], list[int]]:
    """From the first date to the last, the rows that have one, and those that have only numbers."""

    def has_number(row: int) -> bool:
        return any(is_numeral(column[row]) for column in others)

    dated = [k for k, cell in enumerate(dates) if stamp(cell)]
    if (first := next(filter(has_number, dated), None)) is None:
        return [], []
    last = next(filter(has_number, reversed(dated)))
    while first > 1 and stamp(dates[first - 1]):
        first -= 1
    while last + 1 < len(dates) and _ALMOST_A_DATE.fullmatch(dates[last + 1]):
        last += 1  # a missing value, or a mistyped date, and not yet a footnote
    rows, undated = [], []
    for row in range(first, last + 1):
        cell = dates[row]
        is_header_again = first > 0 and cell == dates[first - 1] != ""
        is_remark = is_across and not _ALMOST_A_DATE.fullmatch(cell)
        if readings([cell]):
            rows.append(row)
        elif is_header_again and any(x[row] not in ("", x[first - 1]) for x in others):
            raise InputError(
                f"after {dates[rows[-1]]}, a second table begins, with other headers. Put each "
                "table in a file or a sheet of its own."
            )
        elif not (is_header_again or is_remark) and has_number(row):
            undated.append(row)
    return rows, undated


def _dated(cell: str, part: Part | None) -> str:
    """A row's date or, if the column is for a part of the year, that part of the row's year."""
    return f"{year.year} {part}" if part and (year := stamp(cell)) else cell


def _filled(cells: list[str]) -> list[str]:
    """Each empty cell takes the text before it, as if the two were merged."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _parts_in(heads: dict[int, Column], row: int) -> dict[int, Part | None]:
    """The month or quarter that each column is for, if most cells of this header row name one."""
    header = [head[row] for head in heads.values()]
    if {*ROMAN} <= {*map(str.lower, header)}:
        header = [f"M{ROMAN.index(x) + 1}" if x in ROMAN else x for x in map(str.lower, header)]
    elif has_every_month(header):
        header = [f"M{cell}" for cell in header]
    parts = [*map(part_of_year, header)]
    is_most = sum(map(bool, parts)) > sum(map(bool, header)) / 2
    is_enough = len({*parts} - {None}) >= FEWEST_PARTS
    if not (is_most and is_enough):
        return {}
    months = [part.month for part in parts if part and part.months == 1]
    if months[:1] != [1] and (12, 1) in pairwise(months):
        raise InputError(
            "its months do not begin with January, so their calendar years are unclear."
        )
    return dict(zip(heads, parts, strict=True))


def _with_pieces(name: str, corner: str) -> list[str]:
    """A name and, if it is a compound key such as "M,TOTAL,FR" under "freq,age,geo", its pieces."""
    pieces = [piece.strip() for piece in name.split(",")]
    return [name, *pieces] if 1 < len(pieces) == corner.count(",") + 1 else [name]
