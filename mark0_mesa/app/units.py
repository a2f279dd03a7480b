"""A parameter's value as the page writes and reads it. If the page has dates, rates are yearly."""

import math
import re
from typing import Any

from mark0_mesa._support.numbers import STEPS_PER_YEAR, as_number
from mark0_mesa._support.parameter_table import Parameter, percentage_advice
from mark0_mesa.simulation.scenarios.typed_input import parse_value

_RAISED = str.maketrans(
    "ABDEGHIJKLMNOPRTUVWabcdefghijklmnoprstuvwxyz0123456789+-",
    "ᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻",
)


def symbol_of(parameter: Parameter) -> str:
    """Its symbol, if any, as plain text. Unicode lacks most subscripts, so these stay in line."""
    raised = re.sub(r"\^(\{.*?\}|[^_]*)", lambda up: up[1].translate(_RAISED), parameter.symbol)
    return re.sub(r"[_{}$]", "", raised)


def in_page_units(parameter: Parameter, value: float, is_yearly: bool) -> str:
    """A value as text."""
    return parameter.format(value * STEPS_PER_YEAR if is_yearly and parameter.is_rate else value)


def from_page_units(parameter: Parameter, typed: Any, is_yearly: bool) -> tuple[float, str]:
    """The checked value, and perhaps a warning. A number, as from a slider, is per step already.

    A yearly rate is in per cent even with no % sign, as it is in a challenge.
    """
    if isinstance(typed, str):
        typed = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", typed.strip())  # a decimal comma
        number = as_number(typed)
        if (
            is_yearly
            and parameter.is_rate
            and not isinstance(number, str)
            and math.isfinite(number)
        ):
            typed = typed.removesuffix("%").strip() + "%/year"
    value = parse_value(parameter.name, typed, warn=False, table={parameter.name: parameter})
    is_doubtful = parameter.looks_like_a_percentage(typed, value)
    return value, f"That is {percentage_advice(value)}" if is_doubtful else ""
