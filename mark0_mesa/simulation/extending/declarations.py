"""What a class can declare: parameters, sums of money, series and stages.

Each declaration notes itself in its class's `_declared`, which `definition.py` reads. Stored
sweeps hold its layout, and the names of the public base classes, so neither may change.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from mark0_mesa._support.checks import MAX_STEPS, is_number, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_attributes import SharedParameterValue
from mark0_mesa.agents import Sector
from mark0_mesa.parameters import PARAMETERS, Parameter, Parameters, Range

F = TypeVar("F", bound=Callable[..., Any])


class Quantity(NamedTuple):
    """Whether an attribute is a sum of money, a series, or both."""

    is_money: bool
    is_recorded: bool
    is_stored: bool = True  # rather than worked out by a method


class Place(NamedTuple):
    """Where a stage goes."""

    side: str  # "before" or "after"
    other: str


@dataclass
class Declaration:
    """Stands in a class's body, and gives way to `attribute` as soon as the class is made."""

    meaning: Parameter | Quantity | Place
    attribute: Any

    def __set_name__(self, owner: type, name: str) -> None:
        if isinstance(self.meaning, Parameter):
            self.meaning = replace(self.meaning, name=name, owner=owner.__name__)
            self.attribute.name = name
        owner._declared = vars(owner).get("_declared", {}) | {name: self.meaning}  # type: ignore[attr-defined]
        setattr(owner, name, self.attribute)

    def __float__(self) -> float:
        raise InputError("Declare this in the body of the class, and not in a method.")


def parameter(
    default: float,
    low: float = -math.inf,
    high: float = math.inf,
    meaning: str = "",
    *,
    symbol: str = "",
    usual: tuple[float, float] | None = None,
    rate: bool = False,
    whole: bool = False,
) -> Any:
    """Declare a parameter, as in `inertia = parameter(0.9, 0, 1, "Share that is kept")`.

    Args:
        low: The lowest value that is allowed, and `high` the highest.
        symbol: What plots call it, besides its name.
        usual: The range that sliders and searches cover. By default, from `low` to `high`.
        rate: Whether it is a rate per step, to be shown in per cent.
        whole: Whether it is a whole number.
    """
    ends = (default, low, high, *(usual or ()))
    if not (all(map(is_number, ends)) and low < high and len(ends) in (3, 5)):
        raise InputError(
            "parameter takes a default, a lowest and a highest value, and then a meaning, "
            f"not {shown((default, low, high))}. `usual` is two numbers."
        )
    if not (isinstance(meaning, str) and isinstance(symbol, str)):
        raise InputError("A parameter's meaning and symbol must be text.")
    if whole:
        low, high = math.ceil(max(low, -MAX_STEPS)), math.floor(min(high, MAX_STEPS))
    if usual is None:  # an open end is cut off at some distance from the default
        centre = default if math.isfinite(default) else 0
        reach = abs(centre) or 1
        usual = (
            low if abs(low) < MAX_STEPS else min(centre, high) - reach,
            high if abs(high) < MAX_STEPS else max(centre, low) + reach,
        )
    row = Parameter("The default", 0, Range(low, high), usual, symbol, "", "", meaning, rate, whole)
    if not low <= usual[0] < usual[1] <= high:
        raise InputError(f"usual must be a rising pair within {row.allowed}, not {shown(usual)}.")
    row = replace(row, default=row.check(default), usual=(usual[0], usual[1]))
    return Declaration(row, SharedParameterValue(default=row.default))


def money(start: float = 0.0, *, recorded: bool = False) -> Any:
    """Declare that an attribute is a sum of money or a price, as in `anchor = money()`.

    It is then rescaled with the unit of money. If `recorded`, it is a series too, in real terms.
    """
    if not is_number(start):
        raise InputError(f"money takes a number to start from, not {shown(start)}.")
    return Declaration(Quantity(True, bool(recorded)), float(start))


def recorded(source: Any = None, *, real: bool = False) -> Any:
    """Declare a series: `trust = recorded(0.5)`, or `@recorded` in the place of `@property`.

    With `@recorded(real=True)` it is divided by the average price. On a firm, the series is the
    mean over the open firms.
    """
    if source is None:
        return partial(recorded, real=real)
    if is_number(source):
        return Declaration(Quantity(real, True), source)
    if not (callable(source) or isinstance(source, property)):
        raise InputError(f"recorded takes a method, or a number to start from: {shown(source)}.")
    return Declaration(Quantity(real, True, False), property(getattr(source, "fget", source)))


def stage(*wrong: object, before: str = "", after: str = "") -> Callable[[F], F]:
    """Make a method a stage of its own, as with `@stage(after="rates")`.

    On a firm, every open firm runs it.
    """
    if wrong or bool(before) == bool(after):
        raise InputError('Say where the stage goes: @stage(after="rates"), or before="demand".')
    place = Place("before", before) if before else Place("after", after)
    return partial(Declaration, place)  # type: ignore[return-value]


def declarations_of(kind: type) -> dict[str, Parameter | Quantity | Place]:
    """All that a class and its bases declare, by name."""
    found: dict[str, Parameter | Quantity | Place] = {}
    for base in reversed(kind.__mro__):
        found |= vars(base).get("_declared", {})
    return found


def money_of(kind: type) -> tuple[str, ...]:
    """The attributes of a class's agents that are rescaled with the unit of money."""
    names = ["balance"] if issubclass(kind, Sector) else []
    for name, declared in declarations_of(kind).items():
        if isinstance(declared, Quantity) and declared.is_money and declared.is_stored:
            names.append(name)
    return tuple(dict.fromkeys(names))


@cache
def parameters_class(rows: tuple[Parameter, ...]) -> type[Parameters]:
    """A subclass of `Parameters` with these rows added, or in the place of built-in ones."""
    if not rows:
        return Parameters

    def reduce(values: Parameters) -> Any:
        return _rebuilt, (rows, values.as_dict())

    return make_dataclass(
        "Parameters",
        [(row.name, float, field(default=row.default)) for row in rows],
        bases=(Parameters,),
        namespace={"table": PARAMETERS | {row.name: row for row in rows}, "__reduce__": reduce},
        frozen=True,
        slots=True,
    )


def _rebuilt(rows: tuple[Parameter, ...], values: dict[str, Any]) -> Parameters:
    return parameters_class(rows)(**values)
