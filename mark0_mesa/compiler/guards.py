"""Ties a program to one model: checks its guards, fills its slots, and writes the results back.

This is done before every call of compiled code, so a change to a class counts from the next step.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import islice, repeat
from operator import attrgetter, call, is_
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from mark0_mesa.compiler import tiles
from mark0_mesa.compiler.frontend.environment import EQUAL, WAYS, Lookup, Slot
from mark0_mesa.compiler.layout import FIRST_SLOT, HEADER_TYPE
from mark0_mesa.compiler.program import Program, Refusal
from mark0_mesa.state.kinds import (
    LARGEST_WHOLE,
    UNSET,
    Attribute,
    NumberType,
    form_of,
    kind_of,
    type_of,
)
from mark0_mesa.system.user_code import Origin, origin

if TYPE_CHECKING:
    from mark0_mesa.engines.compiled.storage import CompiledStorage

# One thread translates or compiles at a time. The back end takes this lock too.
COMPILER_LOCK = threading.RLock()

_RECENT: deque[Program] = deque(maxlen=32)
_RECENT_LOCK = threading.Lock()
_STOCK_GUARDS: WeakKeyDictionary[Program, StockGuards] = WeakKeyDictionary()
_CODE = attrgetter("__code__")


class GuardFailure(Exception):
    """The program was made for other classes, or other types of number."""


def bind(sector: CompiledStorage, start: bool = False, first: Binding | None = None) -> Binding:
    """A recent program whose guards this model passes as it is now, or else a new one."""
    with _RECENT_LOCK:
        recent = [p for p in _RECENT if (p.firm_class, p.start) == (sector.firm_class, start)]
    for program in ([first.program] if first else []) + recent:
        try:
            return Binding(program, sector)
        except GuardFailure:
            continue
    with COMPILER_LOCK:
        program = Program(sector, start)
    try:
        binding = Binding(program, sector)
    except GuardFailure:
        raise Refusal("It uses something that is different each time it is looked up") from None
    with _RECENT_LOCK:
        _RECENT.appendleft(program)
    return binding


class Binding:
    """One program with one model.

    Attributes:
        objects: What the program's look-ups find in this model, by their indices.
        memory: The record `m`, as float64s: the header, and then a field for each slot.
    """

    def __init__(self, program: Program, sector: CompiledStorage) -> None:
        self.program, self.sector, self.version = program, sector, -1
        stock = _STOCK_GUARDS.get(program)
        stock = stock if stock and stock.hold() else None
        self.objects = (stock.objects if stock else program.fixed) | {0: sector.model}
        self._follow(stock.others if stock else program.guards)
        self.stock = _STOCK_GUARDS[program] = stock or StockGuards(program, self.objects)

        self.memory = tiles.aligned_zeros(FIRST_SLOT + len(program.slots))
        self.header = self.memory[:FIRST_SLOT].view(HEADER_TYPE)[0]
        self._load_firms = Loader(self, self.stock.others_of_firms, program.firm_slots)
        self._load_all = Loader(self, self.stock.others, len(program.slots))
        if not self.load():
            raise GuardFailure

    def _follow(self, lookups: Iterable[Lookup]) -> None:
        """Repeat look-ups. Each must find what it found before, or this model's own such object."""
        objects, program = self.objects, self.program
        for lookup in lookups:
            found = WAYS[lookup.way](objects[lookup.owner])(lookup.key, UNSET)
            expected = objects.setdefault(index := program.guards[lookup], found)
            if type(found) is not program.types[index]:
                raise GuardFailure
            if found is not expected and not (isinstance(found, EQUAL) and found == expected):
                raise GuardFailure
        if len(set(map(id, objects.values()))) < len(objects):  # two have become one
            raise GuardFailure

    def load(self, firms_only: bool = False) -> bool:
        """Fill the slots from the model. Return whether the guards still hold."""
        if self.version != self.sector.version:
            columns = self.program.columns
            if not all(map(self._column_fits, columns, columns.values())):
                return False
            self.version = self.sector.version
        return self._load_firms() if firms_only else self.stock.hold() and self._load_all()

    def _column_fits(self, name: str, assumed: Attribute | None) -> bool:
        held = self.sector.describe(name)
        if held is None or assumed is None:
            return held is None and not (assumed and assumed.everywhere)
        held = held.widened(self.program.written[name])
        has_type = held.kind is not None and held.kind == assumed.kind
        has_form = held.form == assumed.form or not self.program.forms_matter
        return has_type and has_form and held.everywhere >= assumed.everywhere

    def slot_fits(self, slot: Slot, value: Any) -> bool:
        """Whether the code that was made for this slot is right for this value."""
        if value is UNSET:
            return slot.optional
        if (kind := kind_of(value)) is None:
            return False
        held = NumberType(kind, form_of(value)).join(slot.written)
        return held == slot.type if self.program.forms_matter else held.kind == slot.type.kind

    def write_back(self, fields: Iterable[str]) -> Callable[[], None]:
        """A function that gives these fields of `m` back to their owners."""
        wanted = {field.removeprefix("m.") for field in fields}
        slots = enumerate(self.program.slots.items(), FIRST_SLOT)
        chosen = {k: (lookup, slot) for k, (lookup, slot) in slots if slot.field in wanted}
        targets: list[tuple[Any, str, type]] = [
            (vars(self.objects[lookup.owner]), lookup.key, type_of(*slot.type))
            for lookup, slot in chosen.values()
        ]
        memory, positions = self.memory, [*chosen]

        def write() -> None:
            values = memory[positions].tolist() if targets else ()
            for (namespace, name, kind), value in zip(targets, values, strict=True):
                if value != UNSET:
                    namespace[name] = kind(value)

        return write

    def grown_lists(self) -> list[list[Any]]:
        """The lists whose length has changed since the translation."""
        guards, objects = self.program.guards.items(), self.objects
        sized = ((objects[at.owner], objects[to]) for at, to in guards if at.way == "length")
        return [items for items, length in sized if len(items) != int(length)]

    @cached_property
    def _generators(self) -> list[np.random.Generator]:
        return [each for each in self.objects.values() if isinstance(each, np.random.Generator)]

    def save_generators(self) -> Callable[[], None]:
        """A function that puts the program's generators back to where they are now."""
        states = [(rng.bit_generator, rng.bit_generator.state) for rng in self._generators]

        def rewind() -> None:
            for source, state in states:
                source.state = state

        return rewind


class BatchLookup:
    """Repeats many look-ups without a Python loop."""

    def __init__(self, lookups: list[Lookup], objects: dict[int, Any]) -> None:
        self.getters = [WAYS[lookup.way](objects[lookup.owner]) for lookup in lookups]
        self.keys = [lookup.key for lookup in lookups]

    def __call__(self) -> Iterable[Any]:
        return map(call, self.getters, self.keys, repeat(UNSET))


class Loader:
    """Checks some of the guards, and fills the first so many slots."""

    def __init__(self, binding: Binding, guards: list[Lookup], count: int) -> None:
        slots = binding.program.slots
        self.find_objects = BatchLookup(guards, binding.objects)
        self.find_values = BatchLookup([*slots][:count], binding.objects)
        self.expected, self.slots = list(self.find_objects()), [*slots.values()][:count]
        self.memory, self.slot_fits = binding.memory[FIRST_SLOT:][:count], binding.slot_fits
        self.types: list[type] = []  # of the values that last fitted
        self.whole_numbers: list[int] = []  # the places of those that are ints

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
        self.memory[:] = values
        return True


class StockGuards:
    """The guards on the package's own code, which is seldom patched.

    They are the same for every model. So they are followed once, and after that are checked in
    bulk, by comparing each namespace with a copy.

    Attributes:
        objects: What they found.
        others: The program's other guards, and `others_of_firms` those of its kernels.
    """

    objects: dict[int, Any]
    others: list[Lookup]
    others_of_firms: list[Lookup]

    def __init__(self, program: Program, objects: dict[int, Any]) -> None:
        ours = {index for index, each in objects.items() if _is_packages_code(each)}
        guards = {
            lookup: index
            for lookup, index in program.guards.items()
            if lookup.owner in ours and (lookup.way != "attribute" or lookup.key == "__code__")
        }
        self.objects = program.fixed | {k: objects[k] for k in (*ours, *guards.values())}
        self.others = [lookup for lookup in program.guards if lookup not in guards]
        of_firms = islice(program.guards, program.firm_guards)
        self.others_of_firms = [lookup for lookup in of_firms if lookup not in guards]

        self._functions = [objects[lookup.owner] for lookup in guards if lookup.key == "__code__"]
        spaces = {k: vars(objects[k]) for k, way, _ in guards if way == "own"}
        modules = (objects[k].__globals__ for k, way, _ in guards if way == "global")
        self._namespaces = [*spaces.values(), *{id(each): each for each in modules}.values()]
        self._copies = [*map(dict, self._namespaces)], [*map(_CODE, self._functions)]

    def hold(self) -> bool:
        """Whether nothing has been patched since."""
        try:
            return (self._namespaces, [*map(_CODE, self._functions)]) == self._copies
        except (TypeError, ValueError):  # a patch that cannot even be compared
            return False


def _is_packages_code(found: Any) -> bool:
    is_code = isinstance(found, type | FunctionType | ModuleType)
    return is_code and origin(found) in (Origin.STOCK, Origin.VARIANT)
