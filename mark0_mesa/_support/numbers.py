"""Numbers as people type them, and rates by the year."""

import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError

STEPS_PER_YEAR = 12

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|[+-]?inf(?:inity)?)\s*(%?)")
_PER = r"(?:/ *|(?:a|per)[ _]+)"
PERIOD = (
    rf"(?P<year>{_PER}(?:year|yr|y|annum)|p\.? ?a\.?|yearly|annual(?:ly|i[sz]ed)?)"
    rf"|{_PER}(?:step|month)|monthly"
)
_RATE = re.compile(rf"(?P<number>.*?[\d%]) *(?:{PERIOD})", re.IGNORECASE)


def yearly(rate: float) -> float:
    """A yearly rate as the model takes it, per step: a twelfth. `yearly(0.06)` is 0.005."""
    if not isinstance(rate, Real) or isinstance(rate, bool) or not abs(rate) <= 1:
        raise InputError(f"yearly takes a share, such as 0.0525 for 5.25%, not {shown(rate)}.")
    return _per_step(float(rate))


def _per_step(rate: float) -> float:
    return float(Decimal(str(rate)) / STEPS_PER_YEAR)


def as_number(typed: Any) -> Any:
    """Read `0.02`, `2e-2`, `2%` or `inf`. Anything else is passed on, for its check to refuse."""
    if not isinstance(typed, str) or len(typed) > 200:
        return typed
    cleaned = typed.strip().lower().replace("−", "-").replace("∞", "inf")
    match = _NUMBER.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", cleaned))
    if match is None:
        return typed.strip()
    digits, percent = match.groups()
    if not percent and digits.lstrip("+-").isdigit():
        return int(digits)
    return float(Decimal(digits) / (100 if percent else 1))  # so that 1.8% is exactly 0.018


def split_period(typed: Any) -> tuple[Any, str]:
    """`6%/year` as "6%" and "/year". With no period, the second is empty."""
    match = isinstance(typed, str) and len(typed) <= 200 and _RATE.fullmatch(typed.strip())
    if not match or isinstance(as_number(match["number"]), str):
        return typed, ""
    return match["number"], "/year" if match["year"] else "/step"


def mixes_periods(typed: Iterable[Any]) -> bool:
    """Whether these numbers have different periods. Zero is the same in any period."""
    return len({split_period(each)[1] for each in typed if as_number(each) != 0}) > 1


def as_rate(typed: Any) -> Any:
    """Read `6%/year` or `0.5%/step` as a rate per step, and pass anything else on."""
    text, period = split_period(typed)
    if period != "/year":
        return as_number(text) if period else typed
    if abs(number := as_number(text)) >= 1 and "%" not in text:
        raise InputError(f"{shown(typed)} lacks its % sign. Write {text}%/year.")
    return _per_step(number)
