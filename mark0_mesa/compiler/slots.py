"""Checks a program's guards, and copies its slots between the Python objects and the record `m`.

Python does this for a model's first calls. For one that is called again and again, as by `step`,
most of the look-ups are then handed to `backend/lookups.py`, and Python keeps the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from operator import call, is_
from typing import TYPE_CHECKING, Any

import numpy as np

from mark0_mesa.compiler.frontend.environment import WAYS, Lookup, Slot
from mark0_mesa.state import references
from mark0_mesa.state.kinds import LARGEST_WHOLE, UNSET, NumberType, type_of

if TYPE_CHECKING:
    from mark0_mesa.compiler.guards import Binding

CALLS_IN_PYTHON = 12  # in a row, after which it pays to build a table
Slots = dict[int, tuple[Lookup, Slot]]  # by their positions in `m`


class BatchLookup:
    """Repeats many look-ups without a Python loop."""

    def __init__(self, lookups: list[Lookup], objects: dict[int, Any]) -> None:
        self.getters = [WAYS[lookup.way](objects[lookup.owner]) for lookup in lookups]
        self.keys = [lookup.key for lookup in lookups]

    def __call__(self) -> Iterable[Any]:
        return map(call, self.getters, self.keys, repeat(UNSET))


class Loader:
    """Checks that some guards still find what they do now, and fills some slots."""

    def __init__(self, binding: Binding, guards: list[Lookup], slots: Slots) -> None:
        self.find_objects = BatchLookup(guards, binding.objects)
        self.find_values = BatchLookup([lookup for lookup, _ in slots.values()], binding.objects)
        self.expected, self.slots = list(self.find_objects()), [slot for _, slot in slots.values()]
        self.memory, self.positions = binding.memory, np.array([*slots], int)
        self.types: list[type] = []  # of the values that last fitted
        self.whole_numbers: list[int] = []  # the places of those that are ints
        self.references = [k for k, slot in enumerate(self.slots) if slot.type.domain]
        self.slot_fits, self.index_of = binding.slot_fits, binding.sector.index_of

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
                values[k] = references.encode(values[k], self.index_of)
        self.memory[self.positions] = values
        return True


class RepeatedLoader:
    """Does what `in_python` does for these guards and slots, by a table once that pays.

    The table expects the very objects and types of the moment at which it is built. So if it
    fails, `in_python` has the last word.
    """

    def __init__(
        self, binding: Binding, guards: list[Lookup], slots: Slots, in_python: Callable[[], bool]
    ) -> None:
        self.binding, self.guards, self.slots, self.in_python = binding, guards, slots, in_python
        self._parts: list[Callable[[], bool]] = []  # the table, and Python's part if it has one
        self._calls_in_python = 0

    def __call__(self) -> bool:
        if self._parts and all(map(call, self._parts)):
            self._calls_in_python = 0
            return True
        if not self.in_python():
            return False
        self._calls_in_python += 1
        if self._calls_in_python % CALLS_IN_PYTHON == 0 and self.binding.is_compiled:
            self._parts = self._divided()
        return True

    def _divided(self) -> list[Callable[[], bool]]:
        from mark0_mesa.compiler.backend import lookups

        objects, rows, guards, slots = self.binding.objects, [], [], {}
        for lookup in self.guards:
            owner = objects[lookup.owner]
            if place := lookups.place_of(owner, lookup.way):
                found = WAYS[lookup.way](owner)(lookup.key, UNSET)
                rows.append(lookups.Row(lookups.GUARD + place[0], place[1], lookup.key, found))
            elif type(owner) is not tuple:  # which cannot change
                guards.append(lookup)
        for position, (lookup, slot) in self.slots.items():
            owner = objects[lookup.owner]
            if slot.type.domain or not (place := lookups.place_of(owner, lookup.way)):
                slots[position] = lookup, slot
                continue
            found = WAYS[lookup.way](owner)(lookup.key, UNSET)
            action = lookups.LOAD_WHOLE if type(found) in (int, np.int64) else lookups.LOAD
            kind = UNSET if found is UNSET else type(found)
            rows.append(lookups.Row(action + place[0], place[1], lookup.key, kind, position))
        table = lookups.NativeLookups(rows, self.binding.memory)
        return [table, Loader(self.binding, guards, slots)] if guards or slots else [table]


class Writer:
    """Gives the values of some slots back to their owners."""

    def __init__(self, binding: Binding, slots: Slots) -> None:
        self.binding, self._calls = binding, 0
        self._table: Callable[[], bool] | None = None
        self._targets = [
            (position, self._namespace(lookup), lookup.key, self._decoder(slot.type))
            for position, (lookup, slot) in slots.items()
        ]

    def __call__(self) -> None:
        self._calls += 1
        if self._calls == CALLS_IN_PYTHON and self._targets:
            self._build_table()
        if self._table and not self._table():
            raise MemoryError
        for position, namespace, name, kind in self._targets:
            if (value := self.binding.memory.item(position)) != UNSET:
                namespace[name] = kind(value)

    def _build_table(self) -> None:
        from mark0_mesa.compiler.backend.lookups import STORES, NativeLookups, Row

        rows, others = [], []
        for position, namespace, name, kind in self._targets:
            if kind in STORES and type(namespace) is dict:
                rows.append(Row(STORES[kind], namespace, name, field=position))
            else:
                others.append((position, namespace, name, kind))
        self._table, self._targets = NativeLookups(rows, self.binding.memory), others

    def _namespace(self, lookup: Lookup) -> Any:
        owner = self.binding.objects[lookup.owner]
        return owner if lookup.way == "item" else vars(owner)

    def _decoder(self, kind: NumberType) -> Any:
        if kind.domain:
            return partial(
                references.decode, domain=kind.domain, firms=self.binding.sector.in_order
            )
        return type_of(kind.kind, kind.form)
