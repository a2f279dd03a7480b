"""Read a timeline kept in a spreadsheet: a `step` column, and a column for each parameter."""

import os
import re
from collections.abc import Mapping
from functools import partial

from mark0_mesa._support.checks import located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import DELIMITERS, read_text, records
from mark0_mesa._support.numbers import as_number, decimal_mark, split_period, with_a_point
from mark0_mesa.parameters import PARAMETERS, ParameterTable, spelled_out
from mark0_mesa.simulation.scenarios.columns import (
    INDEX,
    REMARK,
    SPAN,
    Heading,
    count_numbers,
    heading,
    headings,
    is_known,
    is_remark,
    is_words,
)
from mark0_mesa.simulation.scenarios.timeline import MAX_CHANGES, Change, Timeline, change_from_cell
from mark0_mesa.simulation.scenarios.typed_input import parse_count, parse_value

MAX_LINES = 1_100_000  # a spreadsheet's last row is 1,048,576
HEADER_WITHIN = 1000
PROSE = (REMARK, "note", "notes", "remark", "remarks", "comment", "comments", "description")


def read_timeline(path: str | os.PathLike[str], table: ParameterTable | None = None) -> Timeline:
    """The changes in a CSV file. An empty cell is no change, and an `until` column is optional.

    Numbers under a header such as `note` or `date` are skipped with a warning, unless the model has
    a parameter of that name. Numbers may have a decimal comma and thousands separators.

    A column that is not built in is checked when the timeline meets a model. To check it at once,
    pass that model's `parameters.table`.
    """
    if not (table is None or isinstance(table, Mapping)):
        raise InputError(f"table must be a model's parameters.table, not {shown(table)}.")
    text = read_text(path)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_LINES:,} lines.")
    lines = text.split("\n")
    start, delimiter = _find_header(path, lines, table)
    _, header = next(records(path, lines, delimiter, start))
    is_data = partial(_opens_with_a_remark, header, table)
    _, *rows = records(path, lines, delimiter, start, is_data=is_data)
    rows = [row for row in rows if row[1] != header]  # tables that were pasted one under another
    if sum(bool(cell) for _, cells in rows for cell in cells[1:]) > 3 * MAX_CHANGES:
        raise InputError(f"{path} holds more than the limit of {MAX_CHANGES:,} changes.")
    with located(header_place := f"{path}, line {start + 1}"):
        columns = (_column(rows, k) for k in range(len(header)))
        names = headings(header, columns, table, header_place)

    numeric = (
        k for k, each in enumerate(names) if each.name != REMARK and not is_remark(each.name)
    )
    mark = decimal_mark([split_period(cell)[0] for k in numeric for cell in _column(rows, k)])
    known = table or PARAMETERS
    changes, warned = [], set()
    for index, cells in rows:
        with located(place := f"{path}, line {index + 1}"):
            row = _read_row(names, cells, mark, delimiter)
        if not row:
            continue
        step, until = as_number(row.pop("step")), as_number(row.pop("until", None))
        for name, typed in spelled_out(row).items():
            if not is_known(name, table):
                changes.append(change_from_cell(step, name, typed, until, place))
                continue
            value = parse_value(name, typed, place, name not in warned, known)
            if name in known and known[name].looks_like_a_percentage(typed, value):
                warned.add(name)
            changes.append(Change(step, name, value, until, place))
    if not changes:
        raise InputError(f"{header_place}: there are no values under this header.")
    return Timeline(changes)


def _opens_with_a_remark(header: list[str], table: ParameterTable | None, cells: list[str]) -> bool:
    """As in "#1 cut,5,1%", under a first column of remarks."""
    names = [heading(cell, table).name for cell in header]
    if not names[0] or is_known(names[0], table):
        return False
    if table is None and not (is_remark(names[0]) or is_words(cells[0].lstrip("# "))):
        return False  # a value of a user-defined parameter, commented out
    steps = cells[names.index("step") :]
    return bool(steps) and steps[0][:1].isdecimal()


def _column(rows: list[tuple[int, list[str]]], k: int) -> list[str]:
    return [cells[k] for _, cells in rows if cells[k:] and cells[k]]


def _find_header(path: object, lines: list[str], table: ParameterTable | None) -> tuple[int, str]:
    """The index of the header's line, and the delimiter. Lines above it are a title."""
    top, found = [line[:10_000] for line in lines[:HEADER_WITHIN]], []
    readings = (
        (index, delimiter, cells)
        for delimiter in DELIMITERS
        for index, cells in records(path, top, delimiter, is_title=True)
        if len(cells) > 1
    )
    is_dated = not any("step" in line.lower() for line in top)
    for index, delimiter, cells in sorted(readings, key=lambda reading: reading[0]):
        names = [heading(cell, table).name for cell in cells]
        numbers = [c for c in cells if not isinstance(as_number(c.replace(",", ".")), str)]
        if "step" in names:
            found.append((index, delimiter))
            if set(names) & {*(table or PARAMETERS), "policy"}:
                return index, delimiter
        elif table is None and found and delimiter == found[-1][1] and count_numbers(cells) > 1:
            return found[-1]  # a header with user-defined parameters alone
        elif is_dated and re.match(r"\d{1,4}([-/ .]\w{1,3}[-/ .]\d|-\d\d$|Q\d)", cells[0]):
            raise InputError(
                f"{path} goes by date, and a timeline by step. For a history of rates, use "
                "--rates, or read_data and rate_timeline."
            )
        elif not found and len(numbers) > 1 and len(numbers) == sum(map(bool, cells)):
            raise InputError(
                f"{path}, line {index + 1}: these numbers have no header above them. "
                "A timeline needs one such as: step,natural_rate"
            )
    if not found:
        raise InputError(f"{path}, line 1: found no header such as: step,natural_rate")
    return found[0]


def _read_row(names: list[Heading], cells: list[str], mark: str, delimiter: str) -> dict[str, str]:
    row = {}
    hint = " If a comma here is a decimal mark, use a point." if delimiter == "," else ""
    for index, cell in enumerate(cells):
        name = names[index].name if index < len(names) else ""
        if not cell or name == INDEX or (name in ("", REMARK) and is_words(cell) and index):
            continue
        if not name:
            raise InputError(f"{shown(cell)} is in a column with no name.{hint}")
        digits = (
            r"\d+%?" if name in PROSE and cells[index - 1].lstrip("-").isdecimal() else r"0\d+%?"
        )
        if hint and index and name not in SPAN and re.fullmatch(digits, split_period(cell)[0]):
            raise InputError(f"{shown(cell)} looks like the end of a number.{hint}")
        if name == REMARK:
            continue
        likely = mark
        if name in SPAN:  # nobody means step 1 by 1.000, whatever the other cells say
            likely = "" if mark in cell else mark
        elif not mark and delimiter == "," and "." in cell:
            likely = "."
        row[name] = names[index].read(with_a_point(cell, likely))
    if row and "step" not in row:
        raise InputError("this row has values but no step.")
    if row and not set(row) - set(SPAN):  # no change, but it must still be a row of this table
        parse_count("step", row["step"])
    return row
