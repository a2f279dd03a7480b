"""A parameter's value as the page writes and reads it. If the page has dates, rates are yearly."""

import math
import re
from typing import Any

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR, as_number, with_a_point, yearly
from mark0_mesa._support.parameter_table import SUSPICIOUS_RATE, Parameter, percentage_advice
from mark0_mesa.simulation.scenarios.typed_input import parse_count, parse_value

_RAISED = str.maketrans(
    "ABDEGHIJKLMNOPRTUVWabcdefghijklmnoprstuvwxyz0123456789+-",
    "ᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻",
)


def symbol_of(parameter: Parameter) -> str:
    """Its symbol, if any, as plain text. Unicode lacks most subscripts, so these stay in line."""
    raised = re.sub(r"\^(\{.*?\}|[^_]*)", lambda up: up[1].translate(_RAISED), parameter.symbol)
    return re.sub(r"[_{}$]", "", raised)


def usual_range(parameter: Parameter, is_yearly: bool) -> tuple[float, float]:
    """What a slider or the map covers. Yearly rates keep to those of real economies."""
    low, high = parameter.usual
    if parameter.is_rate and is_yearly:
        return max(low, yearly(-0.06)), min(high, yearly(0.24))
    return low, high


def in_page_units(parameter: Parameter, value: float, is_yearly: bool) -> str:
    """A value as text."""
    return parameter.format(value * STEPS_PER_YEAR if is_yearly and parameter.is_rate else value)


def from_page_units(parameter: Parameter, typed: Any, is_yearly: bool) -> tuple[float, str]:
    """The checked value, and perhaps a warning. A number, as from a slider, is per step already.

    A yearly rate is in per cent even with no % sign, as it is in a challenge.
    """
    if isinstance(typed, str):
        typed = _with_a_point(typed)
        if is_yearly and parameter.is_rate and _is_finite(as_number(typed)):
            typed = typed.removesuffix("%").strip() + "%/year"
    value = parse_value(parameter.name, typed, warn=False, table={parameter.name: parameter})
    is_doubtful = parameter.looks_like_a_percentage(typed, value)
    return value, f"That is {percentage_advice(value)}" if is_doubtful else ""


def from_box(parameter: Parameter, typed: Any, is_yearly: bool) -> tuple[float, str]:
    """The same for a box, where a rate is in per cent even with no % sign.

    A small one may have been meant as a fraction, as in Python, so it gets a remark.
    """
    if not (parameter.is_rate and isinstance(typed, str)):
        return from_page_units(parameter, typed, is_yearly)[0], ""
    number, period = as_number(_with_a_point(typed)), "a year" if is_yearly else "a step"
    is_bare = _is_finite(number) and "%" not in typed
    try:
        value, _ = from_page_units(parameter, f"{number}%" if is_bare else typed, is_yearly)
    except InputError:
        ends = parameter.allowed.low, parameter.allowed.high
        span = " and ".join(in_page_units(parameter, end, is_yearly) for end in ends)
        raise InputError(f"Type a rate between {span} {period}, not {shown(typed)}.") from None
    if is_bare and 0 < abs(number) < SUSPICIOUS_RATE:
        meant = f"{100 * number:g}"
        return value, f"That was read as {number:g}% {period}. For {meant}%, type {meant}."
    return value, ""


def from_count_box(name: str, typed: Any, low: int, high: int) -> int:
    """A checked whole number, which may be written as the page writes it, such as 10,000."""
    text = (
        with_a_point(typed.strip(), ".") if isinstance(typed, str) and "." not in typed else typed
    )
    return parse_count(name, text, low, high)


def _with_a_point(typed: str) -> str:
    """A comma is a decimal mark. Where it could also mark thousands, it is refused."""
    return with_a_point(typed.strip(), "" if "," in typed else ".")


def _is_finite(number: Any) -> bool:
    return not isinstance(number, str) and abs(number) < math.inf
