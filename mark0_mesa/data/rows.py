"""Find a table's rows of data, and what stands between them."""

import re
from bisect import bisect
from collections.abc import Sequence
from itertools import takewhile

import pandas as pd

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.data import bases, headers
from mark0_mesa.data.cells import FRACTION, is_missing, is_numeral, is_value
from mark0_mesa.data.dates import is_year, readings, stamp
from mark0_mesa.data.time_axis import Column

_ALMOST_A_DATE = re.compile(r"\d[\w /.:-]{3,18}")
_NOTE = re.compile(rf"{headers.REMARKS.pattern}|break")
_PAGE = re.compile(r"(?i)\b(cont(inued|'?d)?|page \d+( of \d+)?|(year )?(19|20)\d\d(?! ?=))\b")


def _is_far_off(cells: Column) -> bool:
    """Whether the first number lies much further from the second than any other from its next."""
    numbers = pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce")
    steps = numbers.diff().abs()
    return bool(steps[1] > 5 * steps[2:].max() > 0 and steps[1] > abs(numbers[1]) / 2)


class Rows:
    """The rows from the first date to the last. If the dates run across, these are columns."""

    def __init__(
        self, dates: Column, others: list[Column], lines: Sequence[int], is_across: bool
    ) -> None:
        self._dates, self._others, self._is_across = dates, others, is_across
        self._lines = () if is_across else lines
        self.dated, self.undated = list[int](), list[int]()  # the latter have values, but no date
        self.bases = list[str]()  # for each dated row, from a row such as "2020=100" above it
        span = self._span()
        self.top = span.start
        base = next(filter(None, map(self._base, reversed(range(self.top)))), bases.UNSTATED)
        for row in span:
            if readings([dates[row]]):
                self.dated.append(row)
                self.bases.append(base)
            elif self._begins_a_table(row):
                text = ", ".join(filter(None, self._cells(row)))
                raise InputError(
                    f"after {dates[self.dated[-1]]}, a second table begins, headed {shown(text)}. "
                    "Put each table in a file or a sheet of its own, or delete that row."
                )
            elif self._lacks_its_date(row):
                self.undated.append(row)
            else:
                base = self._base(row) or base

    def fault(self, row: int) -> dict[str, str]:
        """Where a row with no date is, for each of the dates beside it."""
        after = bisect(self.dated, row)
        beside = [self._dates[k] for k in self.dated[max(after - 1, 0) : after + 1]]
        line = f"in row {self._lines[row]}, " if self._lines else ""
        cell = shown(self._dates[row]) if self._dates[row] else "a blank"
        problem = (
            f"{line}{cell} stands among the dates, next to {' and '.join(beside)}, and is none."
        )
        return dict.fromkeys(beside, problem)

    def _cells(self, row: int) -> list[str]:
        return [self._dates[row], *(column[row] for column in self._others)]

    def _base(self, row: int) -> str:
        return bases.stated_in(" ".join(self._cells(row)))

    def _has_values(self, row: int) -> bool:
        return any(is_value(column[row]) for column in self._others)

    def _span(self) -> range:
        """The rows of data, with any at either end whose value is missing or whose date is bad."""
        dates = self._dates
        dated = [k for k, cell in enumerate(dates) if stamp(cell)]
        if (first := next(filter(self._has_values, dated), None)) is None:
            return range(0)
        last = next(filter(self._has_values, reversed(dated)))
        while first > 0 and self._is_first_row(first - 1, last):
            first -= 1
        while last + 1 < len(dates) and self._is_last_row(last + 1, first):
            last += 1
        return range(first, last + 1)

    def _is_first_row(self, row: int, last: int) -> bool:
        """Whether the row just above the first date is data, and not a header made of numbers."""
        date = self._dates[row]
        if row == 0:  # so the table has no header, or this is it
            cells = [column[row] for column in self._others]
            return not date and all(is_numeral(x) and FRACTION.search(x) for x in cells)
        if stamp(date):
            return not self._is_a_dated_header(row)
        columns = [column for column in self._others if is_numeral(column[row])]
        numbers = [column[row] for column in columns]
        if self._is_across or not columns or not all(column[row - 1] for column in columns):
            return False
        is_total = headers.TOTAL.search(date) or self._is_a_total(row, slice(row + 1, last + 1))
        if is_total or sum(_is_far_off(x[row : last + 1]) for x in columns) >= len(columns) / 2:
            return False
        if date:
            return bool(_ALMOST_A_DATE.fullmatch(date))
        numbers_the_columns = numbers == [str(k + 1) for k in range(len(numbers))]
        goes_on_a_header = all(map(str.isdecimal, numbers)) and not self._dates[row - 1]
        return not (numbers_the_columns or goes_on_a_header or any(map(is_year, numbers)))

    def _is_last_row(self, row: int, first: int) -> bool:
        """Whether the row just below the last date is data, and not yet a footnote."""
        if self._dates[row] or self._is_across:
            return bool(_ALMOST_A_DATE.fullmatch(self._dates[row]))
        is_apart = bool(self._lines) and self._lines[row] > self._lines[row - 1] + 1
        return self._has_values(row) and not (is_apart or self._is_a_total(row, slice(first, row)))

    def _is_a_dated_header(self, row: int) -> bool:
        """Whether it has words over the values, and a unit, a distant date or no header above."""
        first = next(filter(self._has_values, range(row + 1, len(self._dates))))
        named = [x for x in self._others if is_value(x[first]) and not is_missing(x[row])]
        if any(headers.STATED_UNIT.search(x[row]) for x in named):
            return True
        years = [day.year for day in map(stamp, self._dates[row : row + 2]) if day]
        return bool(named) and (max(years) - min(years) > 1 or not any(x[row - 1] for x in named))

    def _is_a_total(self, row: int, data: slice) -> bool:
        """Whether a row says so, or has a new label before its values, in a column of labels."""
        if any(headers.TOTAL.fullmatch(x[row]) and x[row] not in x[data] for x in self._others):
            return True
        for column in takewhile(lambda x: not is_value(x[row]), self._others):
            labels = {*column[data]}
            is_of_labels = "" not in labels and len(labels) <= len(column[data]) / 2
            is_of_flags = any(map(headers.FLAGS.search, column[: data.start]))
            if is_of_labels and not is_of_flags and column[row] not in {"", *labels}:
                return True
        return False

    def _lacks_its_date(self, row: int) -> bool:
        date = self._dates[row]
        is_header_again = date != "" and date in self._dates[: self.top]
        is_remark = self._is_across and not _ALMOST_A_DATE.fullmatch(date)
        return not (is_header_again or is_remark) and self._has_values(row)

    def _begins_a_table(self, row: int) -> bool:
        """Whether a row with no date is a header or a title, and not one that the table has."""
        if not self.dated:
            return False
        date, top = self._dates[row], self.top
        if date and top and date == self._dates[top - 1]:
            differs = any(x[row] not in ("", x[top - 1]) for x in self._others)
            return differs or self._has_another_title(row)
        if self._is_across or self._has_values(row):
            return False
        first = next(filter(None, self._cells(row)), "")
        is_sentence = " " in date and headers.SENTENCE.match(" ".join(self._cells(row)).strip())
        if is_sentence or _NOTE.search(first) or (not date and self._base(row)):
            return False
        renamed = (x for x in self._others if not is_missing(x[row]) and x[row] not in x[:top])
        return any(is_value(column[k]) for column in renamed for k in self.dated)

    def _has_another_title(self, header: int) -> bool:
        """Whether the first header has titles, and this repeat of it has a different one."""
        titles = [*map(self._title, range(self.top - 1))]
        start = 1 + max(self.dated[-1:] + self.undated[-1:])
        again = filter(None, map(self._title, range(start, header)))
        return bool(titles) and any(title not in titles for title in again)

    def _title(self, row: int) -> set[str]:
        """A row's words, less any that only tell one page from the next."""
        return headers.words(_PAGE.sub("", " ".join(self._cells(row))))
