"""Checks a program's guards, and copies its slots between the Python objects and the record `m`.

Python does this for a model's first calls. For one that is called again and again, as by `step`,
most of the look-ups are then handed to `backend/lookups.py`, and Python keeps the rest.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from operator import call, is_
from typing import TYPE_CHECKING, Any

import numpy as np

from mark0_mesa._support.state import reference_codes
from mark0_mesa._support.state.number_types import LARGEST_WHOLE, UNSET
from mark0_mesa.compiled.runtime.record import Record
from mark0_mesa.compiled.translator.core.environment import WAYS, Lookup, Slot

if TYPE_CHECKING:
    from mark0_mesa.compiled.backend.lookups import NativeLookups

CALLS_IN_PYTHON = 12  # after which it pays to build a table
Slots = dict[int, tuple[Lookup, Slot]]  # by their positions in `m`


def _batch(lookups: list[Lookup], objects: dict[int, Any]) -> Callable[[], Iterable[Any]]:
    """A function that repeats many look-ups without a Python loop."""
    getters = [WAYS[lookup.way](objects[lookup.owner]) for lookup in lookups]
    return partial(map, call, getters, [lookup.key for lookup in lookups], repeat(UNSET))


class Loader:
    """Checks that some guards still find what they do now, and fills some slots."""

    def __init__(self, record: Record, guards: list[Lookup], slots: Slots) -> None:
        self.find_objects = _batch(guards, record.objects)
        self.find_values = _batch([lookup for lookup, _ in slots.values()], record.objects)
        self.expected, self.slots = list(self.find_objects()), [slot for _, slot in slots.values()]
        self.memory, self.positions = record.memory, np.array([*slots], int)
        self.types: list[type] = []  # of the values that last fitted
        self.whole_numbers: list[int] = []  # the places of those that are ints
        self.references = [k for k, slot in enumerate(self.slots) if slot.type.domain]
        self.slot_fits, self.index_of = record.slot_fits, record.firms.index_of

    def __call__(self) -> bool:
        if not all(map(is_, self.find_objects(), self.expected)):
            return False
        values = list(self.find_values())
        if (types := list(map(type, values))) != self.types:
            if not all(map(self.slot_fits, self.slots, values)):
                return False
            self.types = types
            self.whole_numbers = [k for k, kind in enumerate(types) if kind in (int, np.int64)]
        for k in self.whole_numbers:
            if not -LARGEST_WHOLE <= values[k] <= LARGEST_WHOLE:
                return False
        for k in self.references:
            if values[k] is not UNSET:
                if not self.slot_fits(self.slots[k], values[k]):
                    return False
                values[k] = reference_codes.encode(values[k], self.index_of)
        self.memory[self.positions] = values
        return True


class RepeatedLoader:
    """Does what `in_python` does for these guards and slots, by a table once that pays.

    The table expects the very objects and types of the moment at which it is built. So if it
    fails, `in_python` has the last word.
    """

    def __init__(
        self, record: Record, guards: list[Lookup], slots: Slots, in_python: Callable[[], bool]
    ) -> None:
        self.record, self.guards, self.slots, self.in_python = record, guards, slots, in_python
        self._table: NativeLookups | None = None
        self._rest: Loader | None = None  # for what the table cannot do
        self._calls_in_python = 0

    def __call__(self) -> bool:
        if self.by_table():
            return True
        if not self.in_python():
            return False
        self._calls_in_python += 1
        if self._calls_in_python % CALLS_IN_PYTHON == 0 and self.record.is_compiled:
            self._build_table()
        return True

    def by_table(self) -> bool:
        """Whether there is a table, and all is as it was when that was built."""
        if self._table and self._table.run() and (not self._rest or self._rest()):
            return True
        self._table = None
        return False

    def _build_table(self) -> None:
        from mark0_mesa.compiled.backend import lookups

        if not lookups.is_usable():
            return
        objects, rows, guards, slots = self.record.objects, [], [], {}
        namespaces = set()
        for lookup in self.guards:
            owner = objects[lookup.owner]
            if _cannot_change(owner, lookup):
                continue
            if place := lookups.place_of(owner, lookup.way, lookup.key):
                found = WAYS[lookup.way](owner)(lookup.key, UNSET)
                rows.append(lookups.Row(lookups.GUARD + place[0], place[1], lookup.key, found))
                if isinstance(owner, type) or _is_of_a_module(place[1]):
                    namespaces.add(id(place[1]))
            else:
                guards.append(lookup)
        for position, (lookup, slot) in self.slots.items():
            owner = objects[lookup.owner]
            if slot.type.domain or not (place := lookups.place_of(owner, lookup.way, lookup.key)):
                slots[position] = lookup, slot
                continue
            found = WAYS[lookup.way](owner)(lookup.key, UNSET)
            action = lookups.LOAD_WHOLE if type(found) in (int, np.int64) else lookups.LOAD
            kind = UNSET if found is UNSET else type(found)
            rows.append(lookups.Row(action + place[0], place[1], lookup.key, kind, position))
        self._table = lookups.NativeLookups(rows, self.record.memory, namespaces)
        self._rest = Loader(self.record, guards, slots) if guards or slots else None


def _is_of_a_module(space: Any) -> bool:
    name = space.get("__name__") if type(space) is dict else None
    return isinstance(name, str) and getattr(sys.modules.get(name), "__dict__", None) is space


def _cannot_change(owner: Any, lookup: Lookup) -> bool:
    return type(owner) is tuple or (type(owner) is property and lookup.way == "attribute")


class Writer:
    """Gives the values of some slots back to their owners."""

    def __init__(self, record: Record, slots: Slots) -> None:
        self.record, self._calls = record, 0
        self._table: NativeLookups | None = None
        self._targets = [
            (position, self._namespace(lookup), lookup.key, record.firms.decoder(slot.type))
            for position, (lookup, slot) in slots.items()
        ]

    def __call__(self) -> None:
        self._calls += 1
        if self._calls == CALLS_IN_PYTHON and self._targets:
            self._build_table()
        if self._table and not self._table.run():
            raise MemoryError
        for position, namespace, name, kind in self._targets:
            if (value := self.record.memory.item(position)) != UNSET:
                namespace[name] = kind(value)

    def _build_table(self) -> None:
        from mark0_mesa.compiled.backend.lookups import STORES, NativeLookups, Row, is_usable

        if not is_usable():
            return
        rows, others = [], []
        for position, namespace, name, kind in self._targets:
            if kind in STORES and type(namespace) is dict:
                rows.append(Row(STORES[kind], namespace, name, field=position))
            else:
                others.append((position, namespace, name, kind))
        self._table, self._targets = NativeLookups(rows, self.record.memory), others

    def _namespace(self, lookup: Lookup) -> Any:
        owner = self.record.objects[lookup.owner]
        return owner if lookup.way == "item" else vars(owner)
