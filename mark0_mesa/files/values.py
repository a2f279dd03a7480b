"""Names and values as people type them, on the command line or in a file."""

import math
import re
import warnings
from collections.abc import Iterable
from typing import Any

from mark0_mesa.inputs.checks import MAX_STEPS, check_count, located, shown
from mark0_mesa.inputs.errors import InputError, InputWarning
from mark0_mesa.inputs.numbers import as_number as as_number
from mark0_mesa.inputs.numbers import split_period
from mark0_mesa.parameters import POLICY, find_parameter, spelled_out
from mark0_mesa.scenarios.columns import plain_name as plain_name
from mark0_mesa.scenarios.timeline import Change

SUSPICIOUS_RATE = 0.1  # 10% a month is over 200% a year


def parse_count(name: str, typed: Any, low: int = 0, high: int = MAX_STEPS) -> int:
    """A checked whole number, which may be typed as 6000, 6_000 or 6e3."""
    if isinstance(typed, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", typed.strip()):
        raise InputError(f"{name} is ambiguous as {shown(typed)}. Write it without the point.")
    return check_count(name, as_number(typed), low, high)


def parse_value(name: str, typed: Any, place: str = "", warn: bool = True) -> float:
    """The checked value of a parameter. A rate that looks like a percentage gets a warning."""
    with located(place):
        parameter = find_parameter(POLICY[0] if name == "policy" else name)
        value = parameter.check(as_number(typed))
    if warn and looks_like_a_percentage(name, typed, value):
        message = f"{place}: {name}={value:g} is {percentage_advice(value)}"
        warnings.warn(message.removeprefix(": "), InputWarning, stacklevel=2)
    return value


def looks_like_a_percentage(name: str, typed: Any, value: float) -> bool:
    """Whether this is a rate so high that its % sign was probably forgotten."""
    high = SUSPICIOUS_RATE <= abs(value) < math.inf
    is_bare = "%" not in str(typed) and not split_period(typed)[1]
    return high and is_bare and name != "policy" and find_parameter(name).is_rate


def percentage_advice(value: float) -> str:
    """What such a rate amounts to, and what to write instead."""
    return (
        f"{value:.0%} a step, and a step is a month. For {value:g}% a year, write "
        f"{value:g}%/year. For {value:g}% a step, add the % sign."
    )


def parse_assignments(texts: Iterable[str]) -> dict[str, float]:
    """Read NAME=VALUE pairs."""
    values: dict[str, float] = {}
    for text in texts:
        name, equals, typed = text.partition("=")
        if not equals:
            raise InputError(f"Expected NAME=VALUE, such as debt_limit=2, not {shown(text)}.")
        name = plain_name(name)
        value = parse_value(name, typed)
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is set twice, to {values[name]:g} and to {value:g}.")
    return spelled_out(values)


def parse_changes(text: str) -> list[Change]:
    """Read STEP:NAME=VALUE, or STEP-UNTIL:NAME=VALUE."""
    place = f"--at {text[:60]}"
    span, colon, assignment = text.partition(":")
    with located(place):
        if not colon:
            raise InputError("Expected STEP:NAME=VALUE, such as 2000:natural_rate=1%.")
        ends = re.split(r"(?<=[\d ])(?:-|\.\.)", span, maxsplit=1)
        step, *until = (parse_count("step", end) for end in ends)
        values = parse_assignments([assignment]).items()
    return [Change(step, *pair, until[0] if until else None, place) for pair in values]
