"""The parameters that a command varies, as they are typed: NAME=NUMBERS."""

import re
from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number, mixes_periods
from mark0_mesa.experiments.axes import check_distinct, check_ranges, linked, rows_of_axis
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.typed_input import parse_value

Ranges = Annotated[
    list[str],
    typer.Argument(
        metavar="NAME[=FROM:TO]...",
        help="Parameters, by default over their usual ranges. `policy` is both Taylor responses.",
    ),
]


def parse_ranges(texts: list[str], table: ParameterTable) -> dict[str, tuple[float, float]]:
    """Read NAME or NAME=FROM:TO."""
    ranges: dict[str, Any] = {}
    for key, text in _by_key(texts).items():
        _, equals, span = text.partition("=")
        ends = re.split(r":|\.\.", span)
        if equals and len(ends) != 2:
            raise InputError(
                f"Expected NAME=FROM:TO, such as natural_rate=0:3%, not {shown(text)}."
            )
        ranges[key] = _values(key, ends, table) if equals else None
    return check_ranges(ranges, table)


def parse_axes(texts: list[str], settings: RunSettings) -> dict[str, Any]:
    """Read NAME=FROM:TO:COUNT, perhaps with :log, and NAME=A,B,C."""
    table, axes = settings.economy.table, dict[str, Any]()
    for key, text in _by_key(texts).items():
        spec = text.partition("=")[2]
        parts = spec.split(":")
        if not spec or len(parts) not in (1, 3, 4):
            raise InputError(
                f"Expected NAME=FROM:TO:COUNT or NAME=A,B,C, such as natural_rate=0:3%:7, not "
                f"{shown(text)}."
            )
        for name in settings.chosen.intersection(linked(key)):
            raise InputError(f"{name} is both an axis and given to --set. Keep one.")
        if len(parts) == 1:
            axes[key] = _values(key, spec.split(","), table)
        else:
            start, stop = _values(key, parts[:2], table)
            scale = {"scale": parts[3].strip().lower()} if parts[3:] else {}
            axes[key] = {"start": start, "stop": stop, "count": as_number(parts[2])} | scale
    return axes


def _by_key(texts: list[str]) -> dict[str, str]:
    keys = [plain_name(text.partition("=")[0]) for text in texts]
    check_distinct(keys)
    return dict(zip(keys, texts, strict=True))


def _values(key: str, numbers: list[str], table: ParameterTable) -> list[float]:
    name = rows_of_axis(key, table)[0].name
    if mixes_periods(numbers):
        raise InputError(f"Give all the numbers of {key} the same period.")
    return [parse_value(name, number, table=table) for number in numbers]
