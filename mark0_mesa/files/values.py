"""Names and values as people type them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from mark0_mesa.checks import shown
from mark0_mesa.errors import InputError
from mark0_mesa.parameters import find_parameter

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|[+-]?inf(?:inity)?)\s*(%?)")


def parse_number(text: str) -> float | int | None:
    """Read `0.02`, `2e-2`, `2%` or `inf`. None if the text is not a number."""
    cleaned = text.strip().lower().replace("−", "-").replace("∞", "inf")
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", cleaned)) if len(text) < 200 else None
    if match is None:
        return None
    digits, percent = match.groups()
    if not percent and digits.lstrip("+-").isdigit():
        return int(digits)
    return float(Decimal(digits) / (100 if percent else 1))  # so that 1.8% is exactly 0.018


def parse_value(name: str, text: str) -> float:
    """The checked value of a parameter."""
    number = parse_number(text)
    return find_parameter(name).check(text.strip() if number is None else number)


def parse_assignments(texts: Iterable[str]) -> dict[str, float]:
    """Read NAME=VALUE pairs."""
    values: dict[str, float] = {}
    for text in texts:
        name, equals, typed = text.partition("=")
        if not equals:
            raise InputError(f"Expected NAME=VALUE, such as debt_limit=2, not {shown(text)}.")
        name = name.strip()
        value = parse_value(name, typed)
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is set twice, to {values[name]:g} and to {value:g}.")
    return values
