"""What an expression can stand for while it is translated."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Literal

from mark0_mesa._support.code.sources import FunctionSource
from mark0_mesa._support.state.number_types import (
    NO_BOXING,
    NOTHING,
    Boxing,
    Kind,
    NumberType,
    boxing_of,
    kind_of,
)
from mark0_mesa._support.state.reference_codes import Domain
from mark0_mesa.compiled.translator.core.advice import Advice


class Unsupported(Exception):
    """The code at hand cannot be translated. The problem completes "it ..."."""

    is_follow_on = False

    def __init__(self, problem: str, advice: Advice | None = None) -> None:
        super().__init__(f"{problem}: {advice}" if advice else problem)


class NeedsPython(Unsupported):
    """The same, from the package's own code, with a message that is meant for its caller."""


@dataclass(frozen=True)
class Number:
    """An expression that gives a float64 at run time, and has no side effect."""

    code: str
    kind: Kind
    value: float | None = None  # of a literal
    test: str = ""  # a plainer way to ask whether it is true
    boxing: Boxing = Boxing.PYTHON

    def as_boxing(self, boxing: Boxing) -> Number:
        """The same number, held by other objects."""
        return replace(self, boxing=boxing)

    @property
    def condition(self) -> str:
        """Code that gives its truth."""
        return self.test or f"({self.code} != 0)"


@dataclass(frozen=True)
class ObjectRef:
    """An object that is known at compile time: an agent, a class, a function, some text, None."""

    index: int
    object: Any = field(compare=False)
    name: str = field(compare=False)


@dataclass(frozen=True)
class TupleValue:
    """A sequence whose length is known now, and whose items are separate variables.

    Attributes:
        names: Those of a named tuple's fields, or of keywords, or the keys of a dict.
        sites: Its allocation sites, unless it is a tuple: see `aliasing.py`.
    """

    items: tuple[Value, ...]
    names: tuple[Any, ...] = ()
    sort: Literal["tuple", "array", "keywords", "dict", "iterator", "unknown"] = "tuple"
    sites: frozenset[Any] = frozenset()


@dataclass(frozen=True)
class Method:
    """A function, or the name of a built-in method, bound to its owner."""

    function: ObjectRef | str
    owner: Value


@dataclass(frozen=True)
class Handle:
    """An expression that refers to a firm or to a symbol: see `reference_codes.py`."""

    code: str
    domain: Domain
    firm_class: type | None = None  # if it is known to be a firm of this class
    is_current: bool = False  # if it is known to be the firm that is in `f`
    value: None = None


@dataclass(frozen=True)
class Array:
    """The address of a sequence of numbers or references in memory.

    Attributes:
        sort: What Python would call it: "array", "list", "tuple", "deque" or "agents". A NumPy
            array of firms is "objects".
        shape: That of a NumPy array, if it is known now. Otherwise there is one axis, and the word
            before the first item holds its length. The word before that holds its capacity.
        sites: The allocation sites that it may come from: see `aliasing.py`.
        is_read_only: Whether it is a copy of what Python would share.
    """

    code: str
    sort: str
    element: NumberType
    shape: tuple[int, ...] | None = None
    sites: frozenset[Any] = frozenset()
    is_read_only: bool = False
    value: None = None

    @property
    def axes(self) -> int:
        """How many it has."""
        return len(self.shape) if self.shape else 1


@dataclass(frozen=True)
class Table:
    """A dict, or a sequence of tuples, in memory. A dict's two columns are its keys and values."""

    columns: tuple[Array, ...]
    is_dict: bool = False
    default: float | None = None  # of a defaultdict


@dataclass(frozen=True)
class Choice:
    """An expression that gives the index of one of these objects, as `SETTINGS[kind]` may."""

    code: str
    options: frozenset[ObjectRef]
    value: None = None


@dataclass(frozen=True)
class Super:
    """`super()`: the owner, seen from the class after this one."""

    after: type
    owner: ObjectRef | Handle


@dataclass(frozen=True)
class InnerFunction:
    """A function that is defined inside the one that is being translated."""

    node: ast.FunctionDef | ast.Lambda


@dataclass(frozen=True)
class Closure:
    """An inner function that is passed on, with the variables that it uses as they are now."""

    function: ObjectRef  # the outer one, which has its globals
    source: FunctionSource
    captured: TupleValue


@dataclass(frozen=True)
class Iteration:
    """A way to go through sequences whose lengths are known only at run time.

    Its sort is "zip", "enumerate", "reversed", "view" for the keys or the values of a dict, or
    "range", whose parts are its start, stop and step. `graphs.py` has two more.
    """

    sort: str
    parts: tuple[Value, ...]


Scalar = Number | Handle | Array | Choice  # one float64 at run time
Value = (
    Scalar | ObjectRef | TupleValue | Table | Method | Super | InnerFunction | Closure | Iteration
)


UNKNOWN = TupleValue((), sort="unknown")  # what code that does not compile would have given


def literal(value: Any) -> Number:
    """A number that is known now."""
    if (kind := kind_of(value)) is None:
        raise Unsupported("is not a real number, or is a whole number past 2**52")
    code = repr(float(value)).replace("inf", "math.inf").replace("nan", "math.nan")
    return Number(
        f"({code})" if code[0] == "-" else code, kind, value, str(bool(value)), boxing_of(value)
    )


def truth(test: str) -> Number:
    """True or False, from code that gives one."""
    return Number(f"float({test})", Kind.BOOL, test=f"({test})")


def typed(code: str, kind: NumberType) -> Number | Handle:
    """The value of code that has this type."""
    if kind.is_mixed:
        raise Unsupported(
            "uses something that may hold a number, and may hold None, text or a firm",
            Advice.ONE_SORT,
        )
    return Handle(code, kind.domain) if kind.domain else Number(code, kind.kind, boxing=kind.boxing)


def type_of_value(value: Number | Handle) -> NumberType:
    """The reverse of `typed`."""
    if isinstance(value, Handle):
        return NumberType(Kind.BOOL, NO_BOXING, value.domain)
    return NumberType(value.kind, value.boxing)


def common_type(values: Iterable[Number | Handle]) -> NumberType:
    """The narrowest type that covers all of these."""
    return reduce(NumberType.join, map(type_of_value, values), NOTHING)


def sort_of(value: Value) -> str:
    """What Python would call a container, such as "list" or "dict". For any other value, ""."""
    if isinstance(value, Table):
        return "dict" if value.is_dict else value.columns[0].sort
    if isinstance(value, TupleValue) and value.sort == "tuple" and value.sites:
        return "list"
    if isinstance(value, ObjectRef) and type(value.object) in (list, tuple, dict):
        return type(value.object).__name__
    return value.sort if isinstance(value, Array | TupleValue) else ""


def parts_in(value: Value) -> tuple[Value, ...]:
    """The values that this one is made of, if any."""
    match value:
        case TupleValue(items=parts) | Table(columns=parts):
            return parts
        case Method(owner=part) | Closure(captured=part):
            return (part,)
    return ()


def with_parts(value: Value, parts: Iterable[Any]) -> Value:
    """The reverse of `parts_in`."""
    match value, tuple(parts):
        case TupleValue(), items:
            return replace(value, items=items)
        case Table(), columns:
            return replace(value, columns=columns)
        case Method(), (owner,):
            return replace(value, owner=owner)
        case Closure(), (captured,):
            return replace(value, captured=captured)
    return value


def numbers_in(value: Value) -> Iterator[Scalar]:
    """The float64s that a value is made of at run time."""
    if isinstance(value, Scalar):
        yield value
    elif isinstance(value, Iteration):
        raise Unsupported("keeps a range or an iterator for later", Advice.IN_LIST)
    else:
        for part in parts_in(value):
            yield from numbers_in(part)


def stored(value: Value, name: str) -> Value:
    """The value once its float64s are in variables that are named after `name`."""
    if isinstance(value, Number):
        return Number(name, value.kind, boxing=value.boxing)
    if isinstance(value, Handle | Array | Choice):
        return replace(value, code=name)
    if isinstance(value, TupleValue) and value.sort == "iterator":
        raise Unsupported("keeps an iterator for later", Advice.IN_TUPLE)
    if isinstance(value, TupleValue | Table):
        return with_parts(value, (stored(x, f"{name}_{k}_") for k, x in enumerate(parts_in(value))))
    return with_parts(value, (stored(x, name) for x in parts_in(value)))


def join(one: Value, other: Value) -> Value | None:
    """What a variable holds if it may hold either of these, or None if they are too unlike."""
    if one == other:
        return one
    if UNKNOWN in (one, other):
        return UNKNOWN
    if isinstance(one, TupleValue) and isinstance(other, TupleValue):
        sites = one.sites | other.sites
        one, other = replace(one, sites=sites), replace(other, sites=sites)
    if isinstance(one, TupleValue | Table):
        ours, theirs = parts_in(one), parts_in(other)
        is_alike = len(ours) == len(theirs) and with_parts(one, theirs) == other
        parts = [*map(join, ours, theirs)]
        return with_parts(one, parts) if is_alike and all(parts) else None
    if not (isinstance(one, Scalar) and isinstance(other, Scalar) and one.code == other.code):
        return None
    if isinstance(one, Number) and isinstance(other, Number):
        return Number(one.code, max(one.kind, other.kind), boxing=one.boxing | other.boxing)
    if isinstance(one, Handle) and isinstance(other, Handle):
        domain = one.domain.join(other.domain)
        return None if domain.is_ambiguous else Handle(one.code, domain)
    if isinstance(one, Array) and isinstance(other, Array):
        return _join_arrays(one, other)
    if isinstance(one, Choice) and isinstance(other, Choice):
        return Choice(one.code, one.options | other.options)
    return None


def _join_arrays(one: Array, other: Array) -> Array | None:
    is_alike = (one.sort, one.shape) == (other.sort, other.shape)
    if not is_alike or (one.sort == "array" and one.element.kind != other.element.kind):
        return None
    return replace(
        one,
        element=one.element.join(other.element),
        sites=one.sites | other.sites,
        is_read_only=one.is_read_only or other.is_read_only,
    )


def result_boxing(*operands: Number) -> Boxing:
    """The boxing of an operator's result. NumPy gives it if any operand is NumPy's."""
    boxings = [operand.boxing or Boxing.PYTHON for operand in operands]
    if all(boxing is Boxing.PYTHON for boxing in boxings):
        return Boxing.PYTHON
    may_be_python = all(Boxing.PYTHON in boxing for boxing in boxings)
    return Boxing.PYTHON | Boxing.NUMPY if may_be_python else Boxing.NUMPY


def identifier(name: str) -> str:
    """A user's name, kept apart from those of the generated code, which has `__` or ends in `_`."""
    taken = name in ("m", "f", "math", "np", "op", "abs", "float", "int", "min", "max", "UNSET")
    return f"{name}_user_" if taken or "__" in name or name.endswith("_") else name


def fixed_name(value: Value) -> str:
    """Text that is known now."""
    if not (isinstance(value, ObjectRef) and type(value.object) is str):
        raise Unsupported("needs a name that is fixed", Advice.WRITE_OUT)
    return value.object
