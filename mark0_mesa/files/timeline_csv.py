"""Read a timeline kept in a spreadsheet: a `step` column, and a column for each parameter."""

import csv
import os
import re
from collections.abc import Iterator

from mark0_mesa.files.text import read_text
from mark0_mesa.files.values import (
    as_number,
    looks_like_a_percentage,
    parse_count,
    parse_value,
    plain_name,
)
from mark0_mesa.inputs.checks import located, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.parameters import KNOWN, find_parameter, spelled_out
from mark0_mesa.runtime.timeline import MAX_CHANGES, Change, Timeline

MAX_LINES = 1_100_000  # a spreadsheet's last row is 1,048,576
HEADER_WITHIN = 1000
DELIMITERS = ",;\t|"
SPAN = ("step", "until")

_COMMENT = re.compile(r'[ "]*#(?![A-Z]+[!?]|DIV/0|N/A|NV\b|###)')  # not a spreadsheet's error
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # is 1.500 one and a half, or 1500?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)? *%?")


def read_timeline(path: str | os.PathLike[str]) -> Timeline:
    """The changes in a CSV file. An empty cell is no change, and an `until` column is optional."""
    text = read_text(path)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_LINES:,} lines.")
    lines = text.split("\n")
    start, delimiter = _find_header(path, lines)
    (header_place, header), *rows = _rows(path, lines, start, delimiter)
    with located(header_place):
        names = _column_names(header)
    if sum(bool(cell) for _, cells in rows for cell in cells[1:]) > 2 * MAX_CHANGES:
        raise InputError(f"{path} holds more than the limit of {MAX_CHANGES:,} changes.")

    mark = _decimal_mark([cell for _, cells in rows for cell in cells])
    changes, warned = [], set()
    for place, cells in rows:
        if cells == header:  # tables that were pasted one under another
            continue
        with located(place):
            row = _read_row(names, cells, mark, delimiter)
        step, until = as_number(row.pop("step")), as_number(row.pop("until", None))
        for name, typed in spelled_out(row).items():
            value = parse_value(name, typed, place, warn=name not in warned)
            if looks_like_a_percentage(name, typed, value):
                warned.add(name)
            changes.append(Change(step, name, value, until, place))
    if not changes:
        raise InputError(f"{header_place}: there are no values under this header.")
    return Timeline(changes)


def _find_header(path: object, lines: list[str]) -> tuple[int, str]:
    """The index of the header's line, and the delimiter. Lines above it are a title."""
    found = []
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in DELIMITERS:
            cells = [plain_name(cell.strip(' "')) for cell in line[:10_000].split(delimiter)]
            numbers = [c for c in cells if not isinstance(as_number(c.replace(",", ".")), str)]
            if "step" in cells and len(cells) > 1 and not line.lstrip().startswith("#"):
                found.append((index, delimiter))
                if set(cells) & {*KNOWN, "policy"}:
                    return index, delimiter
            elif not found and len(numbers) > 1 and len(numbers) == sum(map(bool, cells)):
                raise InputError(
                    f"{path}, line {index + 1}: these numbers have no header above them. "
                    "A timeline needs one such as: step,natural_rate"
                )
    if not found:
        raise InputError(f"{path}, line 1: found no header such as: step,natural_rate")
    return found[0]


def _rows(
    path: object, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[str, list[str]]]:
    """The place and the trimmed cells of every row that is not empty or a comment."""
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip(DELIMITERS + ' "') and not _COMMENT.match(line):
            place = f"{path}, line {number}"
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{place}: {error}.") from None
            yield place, [cell.strip() for cell in cells]


def _column_names(header: list[str]) -> list[str]:
    names = [plain_name(cell) for cell in header]
    for name in filter(None, names):
        if name not in (*SPAN, "policy"):
            find_parameter(name, SPAN)
        if names.count(name) > 1:
            raise InputError(f"there are two {name} columns.")
    return names


def _decimal_mark(cells: list[str]) -> str:
    """The file's decimal mark, or "" if its numbers do not settle that."""
    clear = (_DECIMAL.fullmatch(cell) for cell in cells if not _EITHER.fullmatch(cell))
    marks = {match[1] for match in clear if match}
    return marks.pop() if len(marks) == 1 else ""


def _read_row(names: list[str], cells: list[str], mark: str, delimiter: str) -> dict[str, str]:
    row = {}
    hint = " If a comma here is a decimal mark, use a point." if delimiter == "," else ""
    for index, cell in enumerate(cells):
        if not cell:
            continue
        if index >= len(names) or not names[index]:
            raise InputError(f"{shown(cell)} is in a column with no name.{hint}")
        if hint and names[index] not in SPAN and re.fullmatch(r"0\d+%?", cell):
            raise InputError(f"{shown(cell)} looks like the end of a number.{hint}")
        likely = mark
        if names[index] in SPAN:  # nobody means step 1 by 1.000, whatever the other cells say
            likely = "" if mark in cell else mark
        elif not mark and delimiter == "," and "." in cell:
            likely = "."
        row[names[index]] = _with_a_point(cell, likely)
    if "step" not in row:
        raise InputError("this row has values but no step.")
    if not set(row) - set(SPAN):  # no change, but it must still be a row of this table
        parse_count("step", row["step"])
    return row


def _with_a_point(cell: str, mark: str) -> str:
    """A number with a decimal point, and without thousands separators."""
    if either := _EITHER.fullmatch(cell):
        if not mark:
            raise InputError(
                f"{shown(cell)} is ambiguous. Write {cell.replace(either[1], '')} for the "
                f"thousands, or {cell}0 for the decimal."
            )
        return cell.replace(either[1], "." if either[1] == mark else "")
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    pointed = cell.replace(",", ".")
    return cell if isinstance(as_number(pointed), str) else pointed
