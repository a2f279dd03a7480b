"""A table with a row for each economy and a column for each parameter, such as a posterior."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import DELIMITERS, plain_name, read_text, records
from mark0_mesa._support.numbers import as_number, decimal_mark, split_period, with_a_point
from mark0_mesa.experiments.axes import check_distinct, linked
from mark0_mesa.parameters import ParameterTable, find_parameter
from mark0_mesa.simulation.scenarios.columns import INDEX, REMARK, count_numbers, headings, is_words
from mark0_mesa.simulation.scenarios.typed_input import parse_value


class EconomyTable:
    """Its checked rows. It offers `names`, `ranges` and `sample` as a `Space` does."""

    def __init__(self, frame: Any, table: ParameterTable) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a DataFrame with a row for each economy: {shown(frame)}.")
        if frame.empty:
            raise InputError("The table of economies is empty.")
        check_distinct(keys := [*map(str, frame.columns)])
        columns = {}
        for key, (_, cells) in zip(keys, frame.items(), strict=True):
            for name in linked(key):
                parameter, values = find_parameter(name, table=table), []
                for label, cell in cells.items():
                    with located(f"Row {label}"):
                        values.append(parameter.check(as_number(cell)))
                columns[name] = values
        self.names = [*columns]
        self.ranges = {name: (min(values), max(values)) for name, values in columns.items()}
        self.rows = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]

    def sample(self, count: int, seed: int) -> list[Mapping[str, float]]:
        """So many rows in a random order. None comes again until all have come."""
        order = np.random.default_rng(seed).permutation(len(self.rows))
        return [self.rows[k] for k in np.resize(order, count)]


def read_economies(path: str | os.PathLike[str], table: ParameterTable) -> pd.DataFrame:
    """The table in a CSV file. Titles, units and remarks are read as in a timeline's file."""
    lines = read_text(path).split("\n")
    start, delimiter = _find_header(path, lines)
    (_, header), *rows = records(path, lines, delimiter, start)
    rows = [row for row in rows if row[1] != header]  # tables that were pasted one under another
    columns = [[cells[k] for _, cells in rows if any(cells[k : k + 1])] for k in range(len(header))]
    with located(place := f"{path}, line {start + 1}"):
        joined = [plain_name(cell) for cell in header if "+" in cell]
        known = {**table, **{key: find_parameter(linked(key)[0], table=table) for key in joined}}
        names = headings(header, columns, known, place)
    used = {k: each for k, each in enumerate(names) if each.name not in ("", REMARK, INDEX)}
    mark = decimal_mark([split_period(cell)[0] for k in used for cell in columns[k]])
    mark = mark or "." * (delimiter == ",")

    economies: list[dict[str, float]] = []
    for index, cells in rows:
        economy, place = {}, f"{path}, line {index + 1}"
        for k, cell in enumerate(cells + [""] * (len(header) - len(cells))):
            with located(place):
                if k not in used:
                    if cell and not is_words(cell) and (k >= len(names) or not names[k].name):
                        raise InputError(f"{shown(cell)} is in a column with no name.")
                    continue
                if not cell:
                    raise InputError(f"{used[k].name} has no value.")
                typed = used[k].read(with_a_point(cell, mark))
            economy[used[k].name] = parse_value(used[k].name, typed, place, not economies, known)
        economies.append(economy)
    if not (economies and used):
        raise InputError(f"{path}, line {start + 1}: found no parameters with values.")
    return pd.DataFrame(economies)


def _find_header(path: object, lines: list[str]) -> tuple[int, str]:
    """The last line of words above the first numbers, with the delimiter that splits it most."""
    found = []
    for delimiter in DELIMITERS:
        above: tuple[int, list[str]] | None = None
        for index, cells in records(path, lines, delimiter, is_title=True):
            if above and 2 * count_numbers(cells) >= sum(map(bool, cells)):
                found.append((sum(map(bool, above[1])), above[0], delimiter))
                break
            above = (index, cells) if any(map(is_words, cells)) else None
    if not found:
        raise InputError(f"{path}: found no names of parameters with numbers right below.")
    return max(found, key=lambda reading: reading[0])[1:]
