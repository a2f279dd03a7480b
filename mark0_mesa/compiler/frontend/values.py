"""What an expression can stand for while it is translated."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import Any, Literal

from mark0_mesa.state.kinds import NO_FORM, Form, Kind, form_of, kind_of


class Unsupported(Exception):
    """The code at hand cannot be translated. The message completes "it ..."."""


class NeedsPython(Unsupported):
    """The same, from the package's own code, with a message that is meant for its caller."""


@dataclass(frozen=True)
class Number:
    """An expression that gives a float64 at run time, and has no side effect."""

    code: str
    kind: Kind
    value: float | None = None  # of a literal
    test: str = ""  # a plainer way to ask whether it is true
    form: Form = Form.PYTHON

    def as_form(self, form: Form) -> Number:
        """The same number, held by other objects."""
        return replace(self, form=form)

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
    """A sequence whose length is known now. `names` are those of a named tuple, or the keywords."""

    items: tuple[Value, ...]
    names: tuple[str, ...] = ()
    sort: Literal["tuple", "keywords", "iterator"] = "tuple"


@dataclass(frozen=True)
class Method:
    """A function, or the name of a built-in method, bound to its owner."""

    function: ObjectRef | str
    owner: Value


@dataclass(frozen=True)
class Super:
    """`super()`: the owner, seen from the class after this one."""

    after: type
    owner: ObjectRef


@dataclass(frozen=True)
class InnerFunction:
    """A function that is defined inside another."""

    node: ast.FunctionDef | ast.Lambda


@dataclass(frozen=True)
class Range:
    """A `range` whose ends are known only when it runs."""

    start: Number
    stop: Number
    step: Number


Value = Number | ObjectRef | TupleValue | Method | Super | InnerFunction | Range


def literal(value: Any) -> Number:
    """A number that is known now."""
    if (kind := kind_of(value)) is None:
        raise Unsupported("is not a real number, or is a whole number past 2**52")
    code = repr(float(value)).replace("inf", "math.inf").replace("nan", "math.nan")
    return Number(
        f"({code})" if code[0] == "-" else code, kind, value, str(bool(value)), form_of(value)
    )


def truth(test: str) -> Number:
    """True or False, from code that gives one."""
    return Number(f"float({test})", Kind.BOOL, test=f"({test})")


def numbers_in(value: Value) -> Iterator[Number]:
    """The numbers that a value is made of."""
    if isinstance(value, Number):
        yield value
    elif isinstance(value, TupleValue):
        for item in value.items:
            yield from numbers_in(item)
    elif isinstance(value, Range) or (isinstance(value, Method) and any(numbers_in(value.owner))):
        raise Unsupported("keeps a range or a method for later")


def stored(value: Value, name: str) -> Value:
    """The value once its numbers are in variables that are named after `name`."""
    if isinstance(value, Number):
        return Number(name, value.kind, form=value.form)
    if isinstance(value, TupleValue):
        if value.sort == "iterator":
            raise Unsupported("keeps an iterator for later: put it in tuple()")
        items = (stored(item, f"{name}_{i}_") for i, item in enumerate(value.items))
        return replace(value, items=tuple(items))
    return value


def join(one: Value, other: Value) -> Value | None:
    """What a variable holds if it may hold either of these, or None if they are too unlike."""
    if isinstance(one, Number) and isinstance(other, Number):
        widened = Number(one.code, max(one.kind, other.kind), form=one.form | other.form)
        return one if one == other else widened if one.code == other.code else None
    if (
        isinstance(one, TupleValue)
        and isinstance(other, TupleValue)
        and replace(one, items=other.items) == other
    ):
        items = [item for item in map(join, one.items, other.items) if item is not None]
        alike = len(items) == len(one.items) == len(other.items)
        return replace(one, items=tuple(items)) if alike else None
    return one if one == other else None


def any_form(numbers: Iterable[Number]) -> Form:
    """The form of a result that is one of these numbers."""
    return reduce(or_, (number.form for number in numbers), NO_FORM)


def result_form(*operands: Number) -> Form:
    """The form of an operator's result. NumPy gives it if any operand is NumPy's."""
    forms = [operand.form or Form.PYTHON for operand in operands]
    may_be_python = Form.PYTHON if all(Form.PYTHON in form for form in forms) else NO_FORM
    may_be_numpy = Form.NUMPY if any(form is not Form.PYTHON for form in forms) else NO_FORM
    return may_be_python | may_be_numpy


def identifier(name: str) -> str:
    """A user's name, kept apart from those of the generated code, which has `__` or ends in `_`."""
    taken = name in ("m", "f", "math", "np", "op", "abs", "float", "int", "min", "max", "UNSET")
    return f"{name}_own_" if taken or "__" in name or name.endswith("_") else name
