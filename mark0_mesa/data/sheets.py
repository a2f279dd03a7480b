"""A text file, a workbook or a pandas object, as sheets of text."""

import re
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mark0_mesa._support.checks import require
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import DELIMITERS, read_text, records
from mark0_mesa.data.dates import stamp

MOST_CELLS = 5_000_000
LOOKED_AT = 300  # rows, to find the delimiter, and rows or columns, to find the dates

Source = Path | pd.Series | pd.DataFrame
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a cell's format
_PADDING = re.compile(r"[_*].|\[[^]]*]")


class Sheet(NamedTuple):
    """Rows of equal length. Only a workbook's sheets have names."""

    name: str
    rows: list[list[str]]
    decimal_mark: str  # or "" if the numbers themselves have to show it
    lines: Sequence[int] = ()  # the number of each row in its file


def read_sheets(source: Source) -> list[Sheet]:
    """All the sheets, less their empty rows."""
    if not isinstance(source, Path):
        sheets = [Sheet("", _pandas_rows(source), ".")]
    else:
        sheets = _workbook(source) if zipfile.is_zipfile(source) else [_text_file(source)]
    for sheet in sheets:
        width = max(map(len, sheet.rows), default=0)
        if width * len(sheet.rows) > 4 * MOST_CELLS:
            raise InputError(f"{source!s:.200} has more than the limit of {MOST_CELLS:,} cells.")
        for row in sheet.rows:
            row += [""] * (width - len(row))
    return sheets


def _text_file(path: Path) -> Sheet:
    lines = read_text(path).split("\n")

    def dates_with(delimiter: str) -> int:
        rows = islice(records(path, lines, delimiter, is_title=True), LOOKED_AT)
        return sum(len(cells) > 1 and sum(bool(stamp(c)) for c in cells) for _, cells in rows)

    delimiter = max(DELIMITERS, key=dates_with)
    rows = {k + 1: cells for k, cells in records(path, lines, delimiter, is_title=True)}
    return Sheet("", [*rows.values()], "." if delimiter in ",\t" else "", [*rows])


def _workbook(path: Path) -> list[Sheet]:
    require("openpyxl", "Reading a workbook", extra="data")
    import openpyxl

    sheets, cells = list[Sheet](), 0
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some publishers' are wrong
                rows = {}
                for line, row in enumerate(sheet.iter_rows(), 1):
                    if (cells := cells + len(row) + 1) > MOST_CELLS:
                        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells.")
                    if any(texts := [*map(_as_shown, row)]):
                        rows[line] = texts
                sheets.append(Sheet(sheet.title, [*rows.values()], ".", [*rows]))
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path} is no .xlsx workbook. If it is a zip file, unpack it.") from None
    return sheets


def _as_shown(cell: Any) -> str:
    """A bare % in a format multiplies by 100. One in quotes is only printed."""
    if not isinstance(cell.value, int | float) or "%" not in (form := cell.number_format or ""):
        return _as_text(cell.value)
    if "%" in _PADDING.sub("", _LITERAL.sub("", form)):
        return f"{100 * cell.value:.12g}%"
    return _as_text(cell.value) + "%" * ("%" in "".join(_LITERAL.findall(form)))


def _as_text(value: Any) -> str:
    if value is None or value is pd.NaT:
        return ""
    if isinstance(value, pd.Period) and not re.fullmatch(r"[DM]|.*-DEC", value.freqstr):
        if value.freqstr[0] in "YA" or (
            value.freqstr[0] == "Q" and value.start_time.month % 3 != 1
        ):
            raise InputError(
                f"Periods of {value.freqstr} are not the calendar's. Resample to months."
            )
        return str(value.start_time)  # since a fiscal quarter's name would mislead
    if isinstance(value, float):  # such as a year that is stored as 2001.0
        return f"{value:.0f}" if value.is_integer() else repr(float(value))
    return " ".join(str(value).split())


def _pandas_rows(given: "pd.Series[Any] | pd.DataFrame") -> list[list[str]]:
    table = (
        given.to_frame("" if given.name is None else str(given.name))
        if isinstance(given, pd.Series)
        else given
    )
    index = table.index.to_frame(index=False)
    if table.index.names == [None] and table.index.equals(pd.RangeIndex(len(table))):
        index = index.iloc[:, :0]
    header = [[""] * index.shape[1] + [*level] for level in table.columns.to_frame().T.to_numpy()]
    header[-1][: index.shape[1]] = table.index.names[: index.shape[1]]
    rows = zip(index.astype(object).to_numpy(), table.astype(object).to_numpy(), strict=True)
    return [[*map(_as_text, row)] for row in (*header, *([*a, *b] for a, b in rows))]
