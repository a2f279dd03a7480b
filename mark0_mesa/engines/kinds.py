"""Python's numbers as float64s, for the engines that keep attributes in arrays."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

# Up to here, a float64 holds a whole number, and the sum of two, exactly.
LARGEST_WHOLE = 2**52


class Kind(IntEnum):
    """What Python calls a number. An attribute that holds several kinds has the widest."""

    BOOL = 0
    INT = 1
    FLOAT = 2


class Unset(float):
    """Stands in for an attribute that is not there."""


UNSET = Unset(-1.2345678987654321e307)
TYPES = (bool, int, float)


class Attribute(NamedTuple):
    """What the firms hold under one name: its kind, or None if some hold more than a number."""

    kind: Kind | None
    everywhere: bool


def kind_of(value: Any) -> Kind | None:
    """The kind of a number that a float64 stands for faithfully, or else None."""
    if type(value) in (float, np.float64):
        return Kind.FLOAT
    if type(value) in (bool, np.bool_):
        return Kind.BOOL
    if type(value) in (int, np.int64) and -LARGEST_WHOLE <= value <= LARGEST_WHOLE:
        return Kind.INT
    return None


def attribute_of(values: list[Any]) -> Attribute:
    """What these values, one for each firm, amount to."""
    kinds = {kind_of(value) for value in values if value is not UNSET}
    widest = None if None in kinds else max(filter(None, kinds), default=Kind.BOOL)
    return Attribute(widest, all(value is not UNSET for value in values))
