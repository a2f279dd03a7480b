"""Divides sums of money, and containers of them, for a change of the unit of money.

A container is copied and never changed, since it may belong to a module or to the caller. All
who held it get the same copy.
"""

from collections import deque
from enum import Enum
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.array_parts import owner_of, same_view
from mark0_mesa._support.state.parts import CannotHold, Parts, ValueKind
from mark0_mesa._support.state.value_kinds import ATOMS, BY_NAME, kind_of_value

NUMBERS: Any = (int, float, np.generic)
NOT_SUMS = (type(None), str, Enum, mesa.Agent, mesa.Model)  # as in a list of (firm, debt)


class Division:
    """One change of the unit. It remembers each container, so that it is divided once."""

    def __init__(self, unit: float) -> None:
        self.unit = unit
        # By the id of the original, which is kept beside the copy so that no id is used twice.
        self._divided: dict[int, tuple[Any, Any]] = {}
        self._owners: dict[int, tuple[Any, Any]] = {}  # of arrays, divided wholly or in part
        self._redirected: dict[int, tuple[Any, Any]] = {}

    @property
    def has_copies(self) -> bool:
        """Whether any container has been divided."""
        return bool(self._divided)

    def divided(self, held: Any) -> Any:
        """What takes the place of a value that is declared as money."""
        if isinstance(held, NOT_SUMS):
            return held
        if isinstance(held, NUMBERS):
            return held / self.unit
        if id(held) in self._divided:
            return self._divided[id(held)][1]
        if isinstance(held, np.ndarray):
            return self._noted(held, self._divided_array(held))
        if (container := _as_container(held)) is None:
            return self._noted(held, self._divided_otherwise(held))
        kind, (details, items) = container
        if kind.fill is None:
            return self._noted(held, kind.create(details, [self.divided(item) for item in items]))
        copy = self._noted(held, kind.create(details, []))
        kind.fill(copy, details, [self.divided(item) for item in items])
        return copy

    def redirected(self, held: Any) -> Any:
        """Any other value, with the copies in the place of divided containers that can change."""
        if type(held) in ATOMS:
            return held
        if id(held) in self._divided and not isinstance(held, tuple):
            return self._divided[id(held)][1]
        if id(held) not in self._redirected:
            self._redirected[id(held)] = held, held  # in case it contains itself
            self._redirected[id(held)] = held, self._with_copies(held)
        return self._redirected[id(held)][1]

    def _with_copies(self, held: Any) -> Any:
        if type(held) is np.ndarray and id(owner := owner_of(held)) in self._owners:
            copy = self._owners[id(owner)][1]
            return copy if held is owner else same_view(held, copy)
        if (container := _as_container(held)) is None:
            return held
        kind, (details, items) = container
        copies = [self.redirected(item) for item in items]
        if all(copy is item for copy, item in zip(copies, items, strict=True)):
            return held
        return kind.join(details, copies)

    def _noted(self, held: Any, copy: Any) -> Any:
        self._divided[id(held)] = self._divided[id(copy)] = held, copy
        return copy

    def _divided_array(self, array: NDArray[Any]) -> Any:
        """Arrays of floats that shared memory go on sharing it."""
        owner = owner_of(array)
        is_plain = type(array) is type(owner) is np.ndarray and array.dtype == owner.dtype
        if not (is_plain and array.dtype.kind == "f" and array.ndim):
            return array / self.unit
        if id(owner) not in self._owners:
            self._owners[id(owner)] = owner, owner.copy(order="K")
        copy = self._owners[id(owner)][1]
        try:
            view = copy if array is owner else same_view(array, copy)
        except CannotHold:
            return array / self.unit
        view[...] = array / self.unit
        return view

    def _divided_otherwise(self, held: Any) -> Any:
        """A value that is not in the table: a subclass of a container, a pandas Series or so."""
        if isinstance(held, dict):
            return BY_NAME["dict"].join(list(held), [self.divided(item) for item in held.values()])
        if isinstance(held, deque):
            return deque(map(self.divided, held), held.maxlen)
        if isinstance(held, list | tuple):
            return type(held)(map(self.divided, held))
        return held / self.unit


def _as_container(held: Any) -> tuple[ValueKind, Parts] | None:
    """The kind and the parts of a value whose items can be sums of money."""
    kind = kind_of_value(held)
    if kind is None or not kind.holds_money:
        return None
    try:
        return kind, kind.split(held)
    except CannotHold:
        return None
