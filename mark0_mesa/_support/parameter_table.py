"""A table of parameters: what a row holds, and how names and values are checked against it.

Each model has a table of its own, `model.parameters.table`: the built-in rows of `parameters.py`,
and those that its classes declare. There is no table of all the parameters that exist.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

from mark0_mesa._support.checks import check_count, nearest, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR, as_rate, split_period

SHOCKS = "Shocks"
RATE_SURPRISE = "rate_surprise"  # a shock, unless the model has a parameter of this name
LARGE = 1e6  # the top of every range that the economics leaves open
SUSPICIOUS_RATE = 0.1  # 10% a month is over 200% a year

# The name that stands for both of the Taylor rule's responses is "policy".
POLICY = ("inflation_response", "employment_response")


@dataclass(frozen=True)
class Range:
    """An interval. `ends` holds its brackets: "[" includes an end and "(" leaves it out."""

    low: float
    high: float
    ends: str = "[]"

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return above and below

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}".replace("e+0", "e")


SHARE = Range(0, 1)
POSITIVE_SHARE = Range(0, 1, "(]")
STRENGTH = Range(0, LARGE)
WEIGHT = Range(0, 10)
RATE = Range(-1, 1, "()")
FLOOR = Range(-math.inf, 1, "[)")


@dataclass(frozen=True)
class Parameter:
    """One row of the parameter table."""

    name: str
    default: float
    allowed: Range
    usual: tuple[float, float]  # the part worth exploring: sliders and searches cover this
    symbol: str
    spellings: str  # the symbol as people type it, separated by spaces
    owner: str
    meaning: str
    rate: bool | None = None  # by default, its range says
    whole: bool = False

    @property
    def is_rate(self) -> bool:
        """Whether this is a rate per step, which people think of in per cent."""
        return self.rate if self.rate is not None else self.allowed in (RATE, FLOOR)

    def check(self, value: object) -> float:
        """Return `value` as a plain Python number, or say what is allowed."""
        if self.whole:
            return check_count(self.name, value, int(self.allowed.low), int(self.allowed.high))
        number, value = math.nan, as_rate(value) if self.is_rate else value
        if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
            with suppress(OverflowError):
                number = float(value)
        if number in self.allowed:
            return number
        problem = f"{self.name} must be a number in {self.allowed}, not {shown(value)}."
        if self.is_rate and number / 100 / STEPS_PER_YEAR in self.allowed:
            problem += (
                f" Rates are per step, which is a month. For {number:g}% a step, write "
                f'{number / 100:g}. For {number:g}% a year, write "{number:g}%/year", which is '
                f"{number / 100 / STEPS_PER_YEAR:.6g}."
            )
        elif self.allowed.high == 1 and number / 100 in self.allowed:
            problem += f" For {number:g}%, write {number / 100:g}."
        raise InputError(problem)

    def looks_like_a_percentage(self, typed: object, value: float) -> bool:
        """Whether this is a rate so high that its % sign was probably forgotten."""
        is_bare = "%" not in str(typed) and not split_period(typed)[1]
        return self.is_rate and is_bare and SUSPICIOUS_RATE <= abs(value) < math.inf

    def in_words(self, value: float) -> str:
        """The same as `format`, but a rate says its period, and what it comes to in a year."""
        if not (self.is_rate and value and math.isfinite(value)):
            return self.format(value)
        return f"{value * 100:.4g}% a step ({value * STEPS_PER_YEAR * 100:.4g}% a year)"

    def format(self, value: float) -> str:
        """A value as a person would write it: rates in per cent."""
        if self.is_rate and math.isfinite(value):
            return f"{value * 100:.6g}%"
        return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"


ParameterTable = Mapping[str, Parameter]


def by_owner(table: ParameterTable) -> dict[str, list[Parameter]]:
    """A table's rows, grouped by who they belong to."""
    rows = table.values()
    return {row.owner: [other for other in rows if other.owner == row.owner] for row in rows}


def find_shock(name: str) -> Parameter | None:
    """A shock to the state, which a timeline holds as it does a parameter."""
    if name == "close_firms":
        return Parameter(name, 0.0, SHARE, (0, 0.5), "", "", SHOCKS, "Share of the open firms")
    if name == RATE_SURPRISE:
        return Parameter(name, 0.0, RATE, (0, 0.002), "", "", SHOCKS, "Added to the policy rate")
    sectors = {*name.split("_to_")} & {"household", "firms", "central_bank"}
    if name == "create_money" or (name.count("_to_") == 1 and sectors):
        meaning = "A sum of money, in steps of output at full employment"
        return Parameter(name, 0.0, Range(-LARGE, LARGE), (0, 1), "", "", SHOCKS, meaning)
    return None


def spelled_out(values: Mapping[str, Any]) -> dict[str, Any]:
    """These values, with `policy` as the two responses."""
    if "policy" not in values:
        return dict(values)
    for name in POLICY:
        if name in values:
            raise InputError(f"policy sets {name} too, so give only one of them.")
    names = {key: POLICY if key == "policy" else (key,) for key in values}
    return {name: value for key, value in values.items() for name in names[key]}


def find_parameter_or_shock(
    name: object, table: ParameterTable, also: tuple[str, ...] = ()
) -> Parameter:
    """Look up what a timeline may change. `also` lists other words that were valid here."""
    if isinstance(name, str) and (row := table.get(name) or find_shock(name)):
        return row
    raise unknown_parameter(name, table, also)


def unknown_parameter(name: object, table: ParameterTable, also: tuple[str, ...]) -> InputError:
    """The error for a name that is not in the table, with what was probably meant."""
    if isinstance(name, str) and find_shock(name):
        return InputError(f"{name} is a shock, and so needs a step: put it in a timeline.")
    typed = _bare(str(name))
    meant = [
        f"{p.name} ({p.symbol})" if p.symbol else p.name
        for p in table.values()
        if typed and typed in (_bare(p.symbol), *p.spellings.split())
    ] or nearest(name, [*table, *also])
    if meant:
        hint = f"Did you mean {' or '.join(meant)}?"
    else:
        hint = "If a class declares it, that class is not a part of this model."
    return InputError(f"Unknown parameter {shown(name)}. {hint} `mark0 params` lists them all.")


def _bare(symbol: str) -> str:
    """A symbol without its typography, so that `\\phi_\\pi` and `Phi_pi` both read "phipi"."""
    return re.sub(r"[\s_\-\\^{}$]", "", symbol.lower()).replace("₀", "0").replace("*", "star")


def percentage_advice(value: float) -> str:
    """What a rate without its % sign amounts to, and what to write instead."""
    return (
        f"{value:.0%} a step, and a step is a month. For {value:g}% a year, write "
        f"{value:g}%/year. For {value:g}% a step, add the % sign."
    )
