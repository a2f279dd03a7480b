"""Decimal commas and thousands separators, settled by the other numbers in the file."""

import re

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number, split_period

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # is 1.500 one and a half, or 1500?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)? *%?")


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
