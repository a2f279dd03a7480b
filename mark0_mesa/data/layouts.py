"""Find the labelled series of a sheet, whatever its shape."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import cycle, pairwise
from typing import NamedTuple

from mark0_mesa._support.errors import InputError
from mark0_mesa.data import bases, headers
from mark0_mesa.data.cells import FRACTION, filled_down, is_missing, is_numeral, is_value
from mark0_mesa.data.dates import is_year, stamp
from mark0_mesa.data.periods import FEWEST_PARTS, ROMAN, Part, has_every_month, part_of_year
from mark0_mesa.data.rows import Rows
from mark0_mesa.data.sheets import Sheet
from mark0_mesa.data.time_axis import Axis, Column, find_axes, is_release

_VALUES = re.compile(r"(?i)(obs(ervation)?[_ ])?value|valeur|wert|valore?|waarde")
_ROW_NUMBERS = re.compile(r"(?i)|index|unnamed: 0")
_COUNTER = re.compile(r"(?i)(s\.? ?)?n[or°º]?\.?|#|_?id|row|obs|number")


class Found(NamedTuple):
    """A series as it is written."""

    names: tuple[str, ...]  # the labels in its rows, and then all the headers of its column
    dates: list[str]
    values: list[str]
    date_header: str
    sheet: str
    decimal_mark: str
    header: str  # its names, less any remarks
    is_aside: bool  # it must be named to be read: a blank column, or a yearly mean beside months
    is_doubtful: bool  # most cells of its whole column are no numbers
    is_counter_or_base: bool  # it only counts the rows, or gives their base year
    bases: dict[str, str]  # of an index, by date, if the table states any
    faults: dict[str, str]  # by date: what is wrong with a row beside it that has none
    neighbours: list[list[str]]  # the values of the series in the same rows, except changes

    @property
    def is_empty(self) -> bool:
        """Whether all its values are missing."""
        return all(map(is_missing, self.values))

    @property
    def has_numbers(self) -> bool:
        """Whether any of its values is a number."""
        return any(map(is_numeral, self.values))


def series_in(sheet: Sheet) -> list[Found]:
    """The dates run down a column or along a row, whichever has more of them."""
    ways = [
        (columns, find_axes(columns)) for columns in ([*zip(*sheet.rows, strict=True)], sheet.rows)
    ]

    def merit(way: tuple[Sequence[Column], list[Axis]]) -> tuple[bool, int]:
        return max(((not is_release(x.header), len(x.dates)) for x in way[1]), default=(False, 0))

    for columns, axes in sorted(ways, key=merit, reverse=True):
        tables = (_Table(sheet, columns, axis, is_across=columns is sheet.rows) for axis in axes)
        found = [series for table in tables for series in table.series()]
        if not all(series.is_empty for series in found):
            return found
    return []


class _Columns(NamedTuple):
    """A series' column, or its column for each part of the year."""

    names: tuple[str, ...]
    header: str  # its names, less any remarks
    places: list[tuple[int, Part | None]]


class _Table:
    """The columns of a sheet, cut into their headers and the rows that have a date."""

    def __init__(
        self, sheet: Sheet, columns: Sequence[Column], axis: Axis, is_across: bool
    ) -> None:
        if axis.problem:
            raise InputError(axis.problem)
        self.sheet, self.axis, self.columns, self.is_across = sheet, axis, columns, is_across
        others = {k: column for k, column in enumerate(columns) if k not in axis.places}
        self.rows = Rows(axis.cells, [*others.values()], sheet.lines, is_across)
        self.dates = [axis.cells[k] for k in self.rows.dated]
        self.corner = columns[axis.places[0]][: self.rows.top]
        self.heads = {k: column[: self.rows.top] for k, column in others.items()}
        self.cells = {k: [column[row] for row in self.rows.dated] for k, column in others.items()}

    def header(self, place: int) -> str:
        """The last of a column's headers."""
        return self.heads[place][-1] if self.corner else ""

    def series(self) -> Iterator[Found]:
        """One for each column of values, and for each set of labels in the rows."""
        if not self.dates:
            return
        numbers = [k for k in self.cells if self._holds_numbers(k)]
        doubtful = [k for k in self.cells if k not in numbers and self._may_hold_values(k)]
        titled = [k for k in sorted(numbers + doubtful) if _VALUES.fullmatch(self.header(k))]
        labels = self._labels(titled or numbers, numbers, doubtful)
        values = titled or [k for k in sorted(numbers + doubtful) if k not in labels]
        groups: dict[tuple[str, ...], list[int]] = {}
        for row in range(len(self.dates)):
            groups.setdefault(tuple(label[row] for label in labels.values()), []).append(row)
        cells = {
            words: {k: [self.cells[k][row] for row in rows] for k in values}
            for words, rows in groups.items()
        }
        levels = [k for k in values if not headers.CHANGE.search(self.header(k))]
        neighbours = {words: [by_place[k] for k in levels] for words, by_place in cells.items()}
        columns = [*self._value_columns(values, [k for k in values if k in numbers] or values)]
        has_parts = any(places[0][1] for _, _, places in columns)
        stated = {k: bases.in_column(self.heads[k], x, self.dates) for k, x in self.cells.items()}
        stated = {k: base for k, base in stated.items() if base}
        for heads, header, places in columns:
            first, first_part = places[0]
            is_blank = not any(any(self.cells[place]) for place, _ in places)
            is_counter = not first_part and self._counts_rows(first, is_alone=len(values) == 1)
            faults, base = self._faults(places), self._bases(first, values, stated)
            for words, rows in groups.items():
                dates = [_dated(self.dates[row], part) for _, part in places for row in rows]
                said = map(headers.without_remarks, words, map(self.header, labels))
                yield Found(
                    names=(*words, *heads),
                    dates=dates,
                    values=[cell for place, _ in places for cell in cells[words][place]],
                    date_header=self.axis.header,
                    sheet=self.sheet.name,
                    decimal_mark=self.sheet.decimal_mark,
                    header=" ".join((*said, header)),
                    is_aside=is_blank or (has_parts and not first_part),
                    is_doubtful=all(place in doubtful for place, _ in places),
                    is_counter_or_base=is_counter or first in stated,
                    bases={date: base[row] for date, row in zip(dates, cycle(rows)) if base},
                    faults=faults,
                    neighbours=[] if has_parts else neighbours[words],
                )

    def _faults(self, places: list[tuple[int, Part | None]]) -> dict[str, str]:
        """What is wrong beside each date, where these columns have a value in a row with none."""
        return {
            _dated(date, part): problem
            for row in self.rows.undated
            for place, part in places
            if is_value(self.columns[place][row])
            for date, problem in self.rows.fault(row).items()
        }

    def _bases(self, place: int, values: list[int], stated: dict[int, list[str]]) -> list[str]:
        """A column's base in each row. `stated` has the columns that give bases.

        One of those is only for the series that its header names best, as in "PPI base year".
        """
        if len(set(self.rows.bases)) > 1:
            return self.rows.bases
        if not stated:
            return []
        words = self._header_words

        def shared(a: int, b: int) -> int:
            return len(words[a] & words[b])

        series = [k for k in values if k not in stated]
        own = [k for k in stated if all(shared(k, place) >= shared(k, x) for x in series)]
        comes_first = bool(own and series) and own[0] < series[0]  # each is before its series
        own.sort(key=lambda k: (-shared(k, place), (k < place) != comes_first, abs(k - place)))
        return stated[own[0]] if own else []

    @cached_property
    def _header_words(self) -> dict[int, set[str]]:
        """For each column, the words of its header that may name a series."""
        return {k: headers.words(self.header(k)) - bases.COMMON_WORDS for k in self.cells}

    def _counts_rows(self, place: int, is_alone: bool) -> bool:
        """A table's only values may well rise by one in each row, so they need a header like No."""
        cells = self.cells[place]
        if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        if _COUNTER.fullmatch(self.header(place)):
            return len(set(cells)) == len(cells)
        return not is_alone and len(cells) > 3 and steps in ({1}, {-1})

    def _filled(self, place: int) -> list[str]:
        return [cell for cell in self.cells[place] if not is_missing(cell)]

    def _holds_numbers(self, place: int) -> bool:
        filled = self._filled(place)
        is_dated = all(stamp(cell) and not cell.isdecimal() for cell in filled)
        is_numeric = sum(map(is_numeral, filled)) >= len(filled) / 2
        return is_numeric and not is_dated and not self._is_an_index_of_rows(place)

    def _is_an_index_of_rows(self, place: int) -> bool:
        """As pandas and R write one."""
        is_first = place < self.axis.places[0] and all(map(str.isdecimal, self._filled(place)))
        return is_first and bool(_ROW_NUMBERS.fullmatch(self.header(place)))

    def _may_hold_values(self, place: int) -> bool:
        """Whether a column with few numbers or none is a series all the same, as of ranges."""
        header, filled = self.header(place), self._filled(place)
        if headers.FLAGS.search(header) or headers.REMARKS.search(header):
            return False
        if not filled:
            return place > self.axis.places[0] and any(self.heads[place])
        values = [x for x in filled if is_value(x) and not stamp(x) and not x.endswith("bp")]
        return len(values) > 1 and not self._is_an_index_of_rows(place)

    def _may_be_ages(self, place: int) -> bool:
        """Whether its ranges are of whole numbers, as in the label "15-24"."""
        filled = set(self._filled(place))
        has_fractions = any(map(FRACTION.search, filled))
        return bool(filled) and not has_fractions and not part_of_year(self.header(place))

    def _labels(
        self, values: list[int], numbers: list[int], doubtful: list[int]
    ) -> dict[int, list[str]]:
        """The columns that tell one series from another, or say the same of every row."""
        sure, if_needed = dict[int, list[str]](), dict[int, list[str]]()
        for place, cells in self.cells.items():
            distinct = set(cells) - {""}
            is_label = 0 < len(distinct) <= len(cells) / 2 and not all(map(stamp, distinct))
            if is_label and place not in values and not headers.FLAGS.search(self.header(place)):
                is_like_values = place in doubtful and not self._may_be_ages(place)
                if "" in cells or place in numbers or is_like_values:
                    if_needed[place] = cells  # flags, or else totals, merged cells or codes
                else:
                    sure[place] = cells

        def keys(labels: dict[int, list[str]]) -> int:
            return len({*zip(self.dates, *labels.values(), strict=True)})

        if keys({}) == len(self.dates):  # then words that change are remarks
            return {place: cells for place, cells in sure.items() if len(set(cells)) == 1}
        for place, cells in if_needed.items():
            best = max(cells, filled_down(cells), key=lambda each: keys(sure | {place: each}))
            if keys(sure | {place: best}) > keys(sure):
                sure[place] = best
        return dict(sorted(sure.items()))

    def _value_columns(self, places: list[int], numbers: list[int]) -> Iterator[_Columns]:
        """Each series' columns. `numbers`, those of `places` with numbers, show what is a title."""
        dates, last = self.axis.places[0], len(self.corner) - 1
        above: list[headers.Row] = [] if self.is_across else [*self.sheet.rows[: last + 1]]
        top, entries = headers.legend(above, dates, numbers)
        parts, is_yearly = dict[int, Part | None](), all(map(is_year, self.dates))
        named: dict[int, dict[int, str]] = {}  # the header rows that name the columns
        for row in range(top, last + 1):
            if above and row < last and headers.is_metadata(above[row], above[-1], dates, numbers):
                continue
            cells = {k: self.heads[k][row] for k in places}
            if is_yearly and not parts and (parts := _parts_in(self.heads, row)):
                cells = {k: "" if parts[k] else cell for k, cell in cells.items()}
            is_title = sum(bool(cells[k]) for k in numbers) < min(2, len(numbers))
            if row == last or not is_title:
                named[row] = cells
        distinct = {(parts.get(k), *(cells[k] for cells in named.values())) for k in numbers}
        if len(distinct) < len(numbers):  # so they were merged
            for cells in named.values():
                cells.update(zip(places, filled_down([*cells.values()]), strict=True))
        units = [row for row in range(top, last) if headers.UNIT.fullmatch(self.corner[row])]
        together: dict[object, _Columns] = {}
        for place in places:
            names = [*entries.get(place, ())]
            said = [headers.without_remarks(name, "legend") for name in names]
            said += [self.heads[place][row] for row in units if row not in named]
            for row, cells in named.items():
                names += _with_pieces(cells[place], self.corner[row])
                said.append(headers.without_remarks(cells[place], self.corner[row], row == last))
            part, columns = parts.get(place), _Columns(tuple(names), " ".join(said), [])
            together.setdefault(columns.names if part else place, columns).places.append(
                (place, part)
            )
        yield from together.values()


def _dated(cell: str, part: Part | None) -> str:
    """A row's date or, if the column is for a part of the year, that part of the row's year."""
    return f"{year.year} {part}" if part and (year := stamp(cell)) else cell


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
