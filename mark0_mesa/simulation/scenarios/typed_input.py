"""Names and values as people type them, on the command line or in a file."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

from mark0_mesa._support.checks import MAX_STEPS, check_count, located, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa._support.parameter_table import (
    ParameterTable,
    find_parameter_or_shock,
    percentage_advice,
)
from mark0_mesa.parameters import PARAMETERS, POLICY, spelled_out
from mark0_mesa.simulation.scenarios.timeline import Change


def parse_count(name: str, typed: Any, low: int = 0, high: int = MAX_STEPS) -> int:
    """A checked whole number, which may be typed as 6000, 6_000 or 6e3."""
    if isinstance(typed, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", typed.strip()):
        raise InputError(f"{name} is ambiguous as {shown(typed)}. Write it without the point.")
    return check_count(name, as_number(typed), low, high)


def parse_value(
    name: str, typed: Any, place: str = "", warn: bool = True, table: ParameterTable = PARAMETERS
) -> float:
    """The checked value of a parameter. A rate that looks like a percentage gets a warning."""
    with located(place):
        parameter = find_parameter_or_shock(POLICY[0] if name == "policy" else name, table)
        value = parameter.check(as_number(typed))
    if warn and parameter.looks_like_a_percentage(typed, value):
        message = f"{place}: {name}={value:g} is {percentage_advice(value)}"
        warnings.warn(message.removeprefix(": "), InputWarning, stacklevel=2)
    return value


def parse_assignments(texts: Iterable[str], table: ParameterTable = PARAMETERS) -> dict[str, float]:
    """Read NAME=VALUE pairs."""
    values: dict[str, float] = {}
    for text in texts:
        name, equals, typed = text.partition("=")
        if not equals:
            raise InputError(f"Expected NAME=VALUE, such as debt_limit=2, not {shown(text)}.")
        name = plain_name(name)
        value = parse_value(name, typed, table=table)
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is set twice, to {values[name]:g} and to {value:g}.")
    return spelled_out(values)


def parse_changes(text: str, table: ParameterTable = PARAMETERS) -> list[Change]:
    """Read STEP:NAME=VALUE, or STEP-UNTIL:NAME=VALUE."""
    place = f"--at {text[:60]}"
    span, colon, assignment = text.partition(":")
    with located(place):
        if not colon:
            raise InputError("Expected STEP:NAME=VALUE, such as 2000:natural_rate=1%.")
        ends = re.split(r"(?<=[\d ])(?:-|\.\.)", span, maxsplit=1)
        step, *until = (parse_count("step", end) for end in ends)
        values = parse_assignments([assignment], table).items()
    return [Change(step, *pair, until[0] if until else None, place) for pair in values]
