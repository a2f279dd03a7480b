"""Python's numbers as float64s, for the engines that keep attributes in arrays.

A float64 holds the value. The type is kept apart, once for each attribute, as a kind and a form.
"""

from enum import Flag, IntEnum, auto
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

# Up to here, a float64 holds a whole number, and the sum of two, exactly.
LARGEST_WHOLE = 2**52


class Kind(IntEnum):
    """What Python calls a number. An attribute that holds several kinds has the widest."""

    BOOL = 0
    INT = 1
    FLOAT = 2


class Form(Flag):
    """The objects that may hold a number. NumPy's round, and add truth values, in other ways."""

    PYTHON = auto()
    NUMPY = auto()  # a NumPy scalar
    ARRAY = auto()  # an array with no axes, as `np.where` gives, which `+=` changes in place
    SHARED_ARRAY = auto()  # such an array, which a variable or an attribute holds too


NO_FORM = Form(0)
ARRAYS = Form.ARRAY | Form.SHARED_ARRAY


class Unset(float):
    """Stands in for an attribute that is not there."""


UNSET = Unset(-1.2345678987654321e307)
TYPES = (bool, int, float)
_NUMPY_TYPES = (np.bool_, np.int64, np.float64)


class NumberType(NamedTuple):
    """All that a variable or an attribute may hold."""

    kind: Kind
    form: Form

    def join(self, other: "NumberType | None") -> "NumberType":
        """The narrowest type that covers both."""
        return NumberType(max(self.kind, other.kind), self.form | other.form) if other else self


class Attribute(NamedTuple):
    """What the firms hold under one name. Its kind is None if some hold more than a number."""

    kind: Kind | None
    everywhere: bool
    form: Form = Form.PYTHON

    def widened(self, other: NumberType | None) -> "Attribute":
        """This, once numbers of the other type have been stored in it too."""
        if other is None or self.kind is None:
            return self
        return self._replace(kind=max(self.kind, other.kind), form=self.form | other.form)


def kind_of(value: Any) -> Kind | None:
    """The kind of a number that a float64 stands for faithfully, or else None."""
    if type(value) in (float, np.float64):
        return Kind.FLOAT
    if type(value) in (bool, np.bool_):
        return Kind.BOOL
    if type(value) in (int, np.int64) and -LARGEST_WHOLE <= value <= LARGEST_WHOLE:
        return Kind.INT
    return None


def form_of(value: Any) -> Form:
    """The form of such a number. UNSET has none."""
    if value is UNSET:
        return NO_FORM
    return Form.NUMPY if isinstance(value, np.generic) else Form.PYTHON


def type_of(kind: Kind | None, form: Form) -> type:
    """The type in which a stored number is handed back. It is NumPy's only if that is certain."""
    return (_NUMPY_TYPES if form is Form.NUMPY else TYPES)[kind or Kind.BOOL]


def attribute_of(values: list[Any]) -> Attribute:
    """What these values, one for each firm, amount to."""
    kinds = {kind_of(value) for value in values if value is not UNSET}
    widest = None if None in kinds else max(filter(None, kinds), default=Kind.BOOL)
    examples = {type(value): value for value in values}.values()
    form = reduce(or_, map(form_of, examples), NO_FORM)
    return Attribute(widest, all(value is not UNSET for value in examples), form)
