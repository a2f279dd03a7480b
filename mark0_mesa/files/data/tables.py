"""Find one dated series in a downloaded table, whatever its shape."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from mark0_mesa.files.data.dates import MONTHS, stamp
from mark0_mesa.files.records import DELIMITERS, records
from mark0_mesa.files.text import read_text
from mark0_mesa.inputs.checks import nearest, require, shown
from mark0_mesa.inputs.errors import InputError

MISSING = {"", ".", "..", "...", "-", "--", ":", "na", "n/a", "#n/a", "nan", "nd", "null", "n.a."}
MOST_CELLS = 5_000_000
LOOKED_AT = 300  # rows, to find the table's shape

Rows = list[list[str]]
_NUMERAL = re.compile(r"[-+−]?[\d., '’]*\d[\d.,]*(e[-+]?\d+)? ?%?", re.IGNORECASE)


class Found(NamedTuple):
    """A series as it is written."""

    names: tuple[str, ...]  # its column's header, and the words that tell it from other series
    dates: list[str]
    values: list[str]
    date_header: str
    delimiter: str


def find_series(path: Path, wanted: list[str]) -> Found:
    """The only series in the file, or the only one that goes by all of these names."""
    everything = [each for rows, mark in _sheets(path) for each in _series_in(path, rows, mark)]
    if not everything:
        raise InputError(
            f"{path}: found no column or row of dates, such as 2020-01-31, with numbers beside it."
        )
    found = everything
    for name in wanted:
        if not (named := [f for f in found if name.casefold() in map(str.casefold, f.names)]):
            known = {word.lower(): word for each in found for word in each.names}
            close = [known[word] for word in nearest(name, known)] or _choices(found)
            raise InputError(f"{path} has no {shown(name)}. Did you mean {' or '.join(close)}?")
        found = named
    if len(found) > 1:
        choices = _choices(found)
        raise InputError(
            f"{path} holds {len(found):,} series. Name one after a #, as in "
            f"{'#'.join([path.name, *wanted, choices[0]])}. Others: {', '.join(choices[1:])}."
        )
    return found[0]


def _choices(found: list[Found]) -> list[str]:
    """A few names that would narrow the choice."""
    columns = zip_longest(*(each.names for each in found), fillvalue="")
    distinct = [[*filter(None, dict.fromkeys(words))] for words in columns]
    words = next((each for each in distinct if len(each) > 1), distinct[0] or ["a header"])
    return [word[:60] for word in words[:6]] + ["…"] * (len(words) > 6)


def _sheets(path: Path) -> Iterator[tuple[Rows, str]]:
    if zipfile.is_zipfile(path):
        yield from ((rows, "") for rows in _workbook(path))
        return
    lines = read_text(path).split("\n")

    def dated_rows(delimiter: str) -> int:
        rows = islice(records(path, lines, delimiter, is_title=True), LOOKED_AT)
        return sum(len(cells) > 1 and sum(bool(stamp(c)) for c in cells) for _, cells in rows)

    delimiter = max(DELIMITERS, key=dated_rows)
    yield [cells for _, cells in records(path, lines, delimiter, is_title=True)], delimiter


def _workbook(path: Path) -> list[Rows]:
    require("openpyxl", "Reading a workbook", extra="data")
    import openpyxl

    sheets, cells = list[Rows](), 0
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some publishers' are wrong
                sheets.append(rows := [])
                for row in sheet.iter_rows():
                    if (cells := cells + len(row) + 1) > MOST_CELLS:
                        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells.")
                    if any(texts := [*map(_as_text, row)]):
                        rows.append(texts)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path} is no .xlsx workbook. If it is a zip file, unpack it.") from None
    return sheets


def _as_text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * cell.value:.12g}%"
    return "" if cell.value is None else str(cell.value).strip()


def _series_in(path: Path, rows: Rows, delimiter: str) -> Iterator[Found]:
    width = max(map(len, rows), default=0)
    if width * len(rows) > 4 * MOST_CELLS:
        raise InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells.")
    rows = [row + [""] * (width - len(row)) for row in rows]
    for k, header in enumerate(rows[:LOOKED_AT]):
        words = [cell.lower() for cell in header]
        places = [i for i, cell in enumerate(header) if stamp(cell)]
        if "year" in words and set(MONTHS) <= {word[:3] for word in words}:
            rows = _unfolded(words, rows[k + 1 :])
            break
        if "year" in words and (part := {"month", "period", "quarter"} & {*words}):
            rows = _joined(header, words.index("year"), words.index(min(part)), rows[k + 1 :])
            break
        if len(places) > 3 and places[0] and len(places) > sum(map(bool, header)) / 2:
            for row in rows[k + 1 :]:  # the dates run across
                names = tuple(cell for i, cell in enumerate(row) if i < places[0])
                if any(_NUMERAL.fullmatch(row[i]) for i in places):
                    dates, values = ([each[i] for i in places] for each in (header, row))
                    yield Found(names, dates, values, "", delimiter)
            return
    yield from _downward(path, rows, delimiter)


def _unfolded(header: list[str], rows: Rows) -> Rows:
    """From a row for each year and a column for each month."""
    year, short = header.index("year"), [word[:3] for word in header]
    rows = [row for row in rows if stamp(row[year])]
    cells = ([f"{row[year]} {name}", row[short.index(name)]] for row in rows for name in MONTHS)
    return [["date", "value"], *cells]


def _joined(header: list[str], year: int, part: int, rows: Rows) -> Rows:
    """From a column of years and one of months or quarters. Month 13 is a year's mean."""
    mark = "q" * (header[part].lower() == "quarter")
    rest = [i for i, name in enumerate(header) if i not in (year, part)]
    return [
        [f"{row[year]}-{mark * row[part].isdecimal()}{row[part]}", *(row[i] for i in rest)]
        for row in (header, *rows)
        if row[part].lower() != "m13"
    ]


def _downward(path: Path, rows: Rows, delimiter: str) -> Iterator[Found]:
    top = [*zip(*rows[:LOOKED_AT], strict=True)]
    counts = [sum(bool(stamp(cell)) for cell in column) for column in top]
    if max(counts, default=0) < 2:
        return
    at = next(i for i, count in enumerate(counts) if count >= 0.9 * max(counts))
    dated = [
        k
        for k, row in enumerate(rows)
        if stamp(row[at]) and any(_NUMERAL.fullmatch(c) for c in (*row[:at], *row[at + 1 :]))
    ]
    if not dated:
        return
    first, last = dated[0], dated[-1]
    while first > 1 and stamp(rows[first - 1][at]):
        first -= 1
    while last + 1 < len(rows) and re.fullmatch(r"\d[\w /.:-]{3,18}", rows[last + 1][at]):
        last += 1  # a missing value, or a mistyped date, and not yet a footnote
    header = rows[first - 1] if first else [""] * len(top)
    body = [row for row in rows[first : last + 1] if row != header]
    for row in body:
        if not stamp(row[at]):
            raise InputError(f"{path}: {shown(row[at])} stands among the dates, and is none.")

    numbers, labels = [], []
    for i, cells in enumerate(zip(*body, strict=True)):
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        is_index = i < at and re.fullmatch(r"(?i)|index|unnamed: 0", header[i])
        if i == at or not filled or is_index:
            continue
        if sum(bool(_NUMERAL.fullmatch(cell)) for cell in filled) > len(filled) / 2:
            numbers.append(i)
        elif len(set(filled)) <= len(body) / 2 and not all(map(stamp, filled)):
            labels.append(i)
    if len({row[at] for row in body}) == len(body):  # then words are mere flags, or constant
        labels = [i for i in labels if len({row[i] for row in body}) == 1]
    labels = [i for i in labels if not re.search("(?i)status|flag|note", header[i])]
    numbers = [i for i in numbers if re.fullmatch("(?i)(obs_)?value", header[i])] or numbers
    groups: dict[tuple[str, ...], Rows] = {}
    for row in body:
        groups.setdefault(tuple(row[i] for i in labels), []).append(row)
    for words, part in groups.items():
        for i in numbers:
            dates, values = ([row[j] for row in part] for j in (at, i))
            yield Found((*words, header[i]), dates, values, header[at], delimiter)
