"""Numbers as people type them: with per cent, decimal commas or separators, or by the year."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from mark0_mesa._support.checks import is_number, shown
from mark0_mesa._support.errors import InputError

STEPS_PER_YEAR = 12

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|[+-]?inf(?:inity)?)\s*(%?)")
_PER = r"(?:/ *|(?:a|per)[ _]+)"
PERIOD = (
    rf"(?P<year>{_PER}(?:year|yr|y|annum)|p\.? ?a\.?|yearly|annual(?:ly|i[sz]ed)?)"
    rf"|{_PER}(?:step|month)|monthly"
)
_RATE = re.compile(rf"(?P<number>.*?[\d%]) *(?:{PERIOD})", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # is 1.500 one and a half, or 1500?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)? *%?")


def yearly(rate: float) -> float:
    """A yearly rate as the model takes it, per step: a twelfth. `yearly(0.06)` is 0.005."""
    if not is_number(rate) or not abs(rate) <= 1:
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


def decimal_mark(cells: list[str]) -> str:
    """The file's decimal mark, or "" if its numbers do not settle that."""
    clear = (_DECIMAL.fullmatch(cell) for cell in cells if not _EITHER.fullmatch(cell))
    marks = {match[1] for match in clear if match}
    return marks.pop() if len(marks) == 1 else ""


def with_a_point(cell: str, mark: str) -> str:
    """A number with a decimal point, and without thousands separators."""
    number, period = split_period(cell.replace(",", "."))
    if period:
        return with_a_point(cell[: len(number)], mark) + period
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
