"""Python's numbers as float64s, for the engines that keep attributes in arrays.

A float64 holds the value. The type is kept apart, once for each attribute, as a kind and a form.
"""

from enum import Flag, IntEnum, auto
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.reference_codes import Domain, IndexOf, domain_of

# Up to here, a float64 holds a whole number, and the sum of two, exactly.
LARGEST_WHOLE = 2**52


class Kind(IntEnum):
    """What Python calls a number. An attribute that holds several kinds has the widest."""

    BOOL = 0
    INT = 1
    FLOAT = 2


class Boxing(Flag):
    """The objects that may hold a number. NumPy's round, and add truth values, in other ways."""

    PYTHON = auto()
    NUMPY = auto()  # a NumPy scalar
    ARRAY = auto()  # an array with no axes, as `np.where` gives, which `+=` changes in place
    SHARED_ARRAY = auto()  # such an array, which a variable or an attribute holds too


NO_BOXING = Boxing(0)
ARRAYS = Boxing.ARRAY | Boxing.SHARED_ARRAY


class Unset(float):
    """Stands in for an attribute that is not there."""


UNSET = Unset(-1.2345678987654321e307)
TYPES = (bool, int, float)
_NUMPY_TYPES = (np.bool_, np.int64, np.float64)


class NumberType(NamedTuple):
    """All that a variable or an attribute may hold. A reference has a domain, and no form."""

    kind: Kind
    boxing: Boxing
    domain: Domain | None = None

    def join(self, other: "NumberType | None") -> "NumberType":
        """The narrowest type that covers both."""
        if other is None or other == self:
            return self
        domain = self.domain.join(other.domain) if self.domain else other.domain
        return NumberType(max(self.kind, other.kind), self.boxing | other.boxing, domain)

    def covers(self, other: "NumberType") -> bool:
        """Whether code for this type can take the other's values, if their forms do not matter."""
        if self.domain or other.domain:
            return self.join(other) == self
        return other.kind <= self.kind and bool(self.boxing or not other.boxing)

    @property
    def is_mixed(self) -> bool:
        """Whether it has both numbers and references, which a float64 could not tell apart."""
        return bool(self.boxing and self.domain)


NOTHING = NumberType(Kind.BOOL, NO_BOXING)  # the type of what is unset or empty
_PYTHON_FLOAT = NumberType(Kind.FLOAT, Boxing.PYTHON)


class Attribute(NamedTuple):
    """What the firms hold under one name. Its kind is None if a float64 cannot stand for that."""

    kind: Kind | None
    everywhere: bool
    boxing: Boxing = Boxing.PYTHON
    domain: Domain | None = None

    @property
    def type(self) -> NumberType:
        """Its type, if it has a kind."""
        return NumberType(self.kind or Kind.BOOL, self.boxing, self.domain)

    def widened(self, other: NumberType | None) -> "Attribute":
        """This, once values of the other type have been stored in it too."""
        if other is None or self.kind is None:
            return self
        kind, boxing, domain = self.type.join(other)
        return Attribute(kind, self.everywhere, boxing, domain)


def kind_of(value: Any) -> Kind | None:
    """The kind of a number that a float64 stands for faithfully, or else None."""
    if type(value) in (float, np.float64):
        return Kind.FLOAT
    if type(value) in (bool, np.bool_):
        return Kind.BOOL
    if type(value) in (int, np.int64) and -LARGEST_WHOLE <= value <= LARGEST_WHOLE:
        return Kind.INT
    return None


def boxing_of(value: Any) -> Boxing:
    """The form of such a number. UNSET has none."""
    if value is UNSET:
        return NO_BOXING
    return Boxing.NUMPY if isinstance(value, np.generic) else Boxing.PYTHON


def type_of(kind: Kind | None, boxing: Boxing) -> type:
    """The type in which a stored number is handed back. It is NumPy's only if that is certain."""
    return (_NUMPY_TYPES if boxing is Boxing.NUMPY else TYPES)[kind or Kind.BOOL]


def attribute_of(values: list[Any]) -> Attribute:
    """What these values, one for each firm, amount to."""
    examples = dict(zip(map(type, values), values, strict=True)).values()  # one of each type
    kinds = {kind_of(value) for value in examples if value is not UNSET}
    if Kind.INT in kinds:  # the only kind that depends on the value too
        wholes = [value for value in values if type(value) in (int, np.int64)]
        kinds |= {kind_of(min(wholes)), kind_of(max(wholes))}
    widest = None if None in kinds else max(filter(None, kinds), default=Kind.BOOL)
    boxing = reduce(or_, map(boxing_of, examples), NO_BOXING)
    return Attribute(widest, all(value is not UNSET for value in examples), boxing)


def as_array(values: list[Any]) -> NDArray[Any]:
    """The values in an array of truth values, whole numbers or floats, or else of objects."""
    kind, types = attribute_of(values).kind, set(map(type, values))
    if kind is None or (kind is not Kind.BOOL and not types.isdisjoint((bool, np.bool_))):
        return np.fromiter(values, object, len(values))
    return np.array(values, TYPES[kind])


def common_dtype(a: np.dtype[Any], b: np.dtype[Any]) -> np.dtype[Any]:
    """The one that `as_array` would give to the values of two such arrays together."""
    return a if a == b else np.dtype(float if {a.kind, b.kind} == {"i", "f"} else object)


def scalar_type(values: list[Any], index_of: IndexOf) -> NumberType | None:
    """The type of these values, if they are all numbers, or all references. UNSET is left out."""
    if len(values) == 1 and type(values[0]) is float:  # as for nearly every slot
        return _PYTHON_FLOAT
    held = describe_values(values, index_of)
    return None if held.kind is None else held.type


def describe_values(values: list[Any], index_of: IndexOf) -> Attribute:
    """As `attribute_of`, for an engine that can store references too."""
    if (held := attribute_of(values)).kind is not None:
        return held
    domain = domain_of((value for value in values if value is not UNSET), index_of)
    return Attribute(Kind.BOOL, held.everywhere, NO_BOXING, domain) if domain else held
