"""Ties a program to one model: checks its guards, fills its slots, and writes the results back.

This is done before every call of compiled code, so a change to a class counts from the next step.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import islice, starmap
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from mark0_mesa._support.code.parsing import no_garbage_collection
from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa._support.state.number_types import UNSET, Attribute, scalar_type
from mark0_mesa.compiled.backend.layout import FIRST_SLOT, HEADER_TYPE
from mark0_mesa.compiled.codegen.program import Program, Refusal
from mark0_mesa.compiled.engine import tiles
from mark0_mesa.compiled.runtime.buffer_copies import BufferCopy, shared_and_changed
from mark0_mesa.compiled.runtime.slots import Loader, RepeatedLoader, Writer
from mark0_mesa.compiled.translator.core.buffers import Buffer, is_frozen
from mark0_mesa.compiled.translator.core.environment import EQUAL, WAYS, Lookup, Slot
from mark0_mesa.parameters import Parameters

if TYPE_CHECKING:
    from mark0_mesa.compiled.engine.storage import CompiledStorage

# One thread translates or compiles at a time. The back end takes this lock too.
COMPILER_LOCK = threading.RLock()

# The arena for temporaries has so many words, and room for so many of the longest sequences.
ARENA_WORDS, ARENA_ROWS = 2**22, 96

_RECENT: deque[Program] = deque(maxlen=32)
_RECENT_LOCK = threading.Lock()
_BUILT_IN_GUARDS: WeakKeyDictionary[Program, BuiltInGuards] = WeakKeyDictionary()
_CODE = attrgetter("__code__")


class GuardFailure(Exception):
    """The program was made for other classes, or other types of number."""


def bind(sector: CompiledStorage, start: bool = False, first: Binding | None = None) -> Binding:
    """A recent program whose guards this model passes as it is now, or else a new one."""
    with _RECENT_LOCK:
        recent = [p for p in _RECENT if (p.classes, p.start) == (sector.class_order, start)]
    for program in ([first.program] if first else []) + recent:
        try:
            return Binding(program, sector)
        except GuardFailure:
            continue
    with COMPILER_LOCK, no_garbage_collection():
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
        is_compiled: Whether the program has machine code, so that Numba is known to work.
    """

    def __init__(self, program: Program, sector: CompiledStorage) -> None:
        self.program, self.sector, self.version = program, sector, -1
        self.is_compiled = False
        built_in = _BUILT_IN_GUARDS.get(program)
        built_in = built_in if built_in and built_in.hold() else None
        self.objects: dict[int, Any] = (built_in.objects if built_in else program.fixed) | {
            0: sector.model
        }
        self._follow(built_in.others if built_in else program.guards)
        self.built_in = _BUILT_IN_GUARDS[program] = built_in or BuiltInGuards(program, self.objects)
        self._parameters = sector.model.pending_changes.parameters
        if program.parameters_index >= 0:
            self.objects[program.parameters_index] = self._parameters.updated({})

        self.memory = tiles.aligned_zeros(FIRST_SLOT + len(program.slots))
        self.header = self.memory[:FIRST_SLOT].view(HEADER_TYPE)[0]
        self._slots = dict(enumerate(program.slots.items(), FIRST_SLOT))
        self._positions = {f"m.{slot.field}": k for k, (_, slot) in self._slots.items()}
        self._load_firms, self._load_all = self._loaders()
        self._lasting: dict[str, BufferCopy] = {}
        if not (self._columns_fit() and self._load_all()) or (copies := self.copy_in()) is None:
            raise GuardFailure
        longest = max((buffer_copy.longest_row for buffer_copy in copies), default=0)
        self.arena_size = ARENA_WORDS + ARENA_ROWS * max(longest, len(sector))

    def _loaders(self) -> tuple[RepeatedLoader, RepeatedLoader]:
        """One for the kernels alone, which leaves the built-in guards out, and one for all."""
        program, built_in = self.program, self.built_in
        of_firms, others, every = (
            [lookup for lookup in guards if program.guards[lookup] != program.parameters_index]
            for guards in (built_in.others_of_firms, built_in.others, program.guards)
        )
        slots = dict(islice(self._slots.items(), program.firm_slots))
        for_all = Loader(self, others, self._slots)
        return (
            RepeatedLoader(self, of_firms, slots, Loader(self, of_firms, slots)),
            RepeatedLoader(self, every, self._slots, lambda: built_in.hold() and for_all()),
        )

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
        sector = self.sector
        if self.version != sector.version:
            if not (sector.in_views.isdisjoint(self.program.rows) and self._columns_fit()):
                return False
            self.version = sector.version
        parameters = sector.model.pending_changes.parameters
        if parameters is not self._parameters and not self._copy_parameters(parameters):
            return False
        return self._load_firms() if firms_only else self._load_all()

    def load_if_unchanged(self) -> bool:
        """The same for a whole step, but only if no number has even changed its type."""
        sector, parameters = self.sector, self.sector.model.pending_changes.parameters
        is_same = self.version == sector.version and self._parameters is parameters
        return is_same and self._load_all.by_table()

    def _copy_parameters(self, parameters: Parameters) -> bool:
        """Own parameters: the slots are filled from the binding's own copy.

        Each change of a parameter makes a new object, which would otherwise fail a guard.
        """
        if self.program.parameters_index >= 0:
            if type(copy := self.objects[self.program.parameters_index]) is not type(parameters):
                return False
            for name in parameters.table:
                object.__setattr__(copy, name, getattr(parameters, name))
        self._parameters = parameters
        return True

    def _columns_fit(self) -> bool:
        return all(starmap(self._column_fits, self.program.columns.items()))

    def _column_fits(self, name: str, assumed: Attribute | None) -> bool:
        held = self.sector.describe(name)
        if held is None or assumed is None:
            return held is None and not (assumed and assumed.everywhere)
        if assumed.kind is None:  # sequences, whose type is checked when they are lent
            return held.kind is None and held.everywhere >= assumed.everywhere
        held = held.widened(self.program.written[name])
        has_type = held.kind == assumed.kind and assumed.type.covers(held.type)
        has_boxing = held.boxing == assumed.boxing or not self.program.boxing_matters
        return has_type and has_boxing and held.everywhere >= assumed.everywhere

    def slot_fits(self, slot: Slot, value: Any) -> bool:
        """Whether the code that was made for this slot is right for this value."""
        if value is UNSET:
            return slot.optional
        if (held := scalar_type([value], self.sector.index_of)) is None:
            return False
        if held.domain or slot.type.domain:
            return slot.type.covers(held)
        held = held.join(slot.written)
        return held == slot.type if self.program.boxing_matters else held.kind == slot.type.kind

    def copy_in(self, fields: Collection[str] | None = None) -> list[BufferCopy] | None:
        """After `load`, copy these buffers in, or all. None if one no longer has its type."""
        if not self.program.buffers:
            return []
        wanted = (b for b in self.program.buffers if fields is None or b.field in fields)
        copies = [*map(self._copy_of, wanted)]
        for buffer_copy in copies:
            if buffer_copy.data is None:
                return None
            self.memory[self._positions[buffer_copy.buffer.field]] = buffer_copy.data.ctypes.data
        if copies and (shared := shared_and_changed(copies, *self._containers_with_slots)):
            problem = f"It changes {shared.name} in place, and reaches that under a second name"
            raise Refusal(f"{problem}. Give each holder its own copy")
        return copies

    def _copy_of(self, buffer: Buffer) -> BufferCopy:
        """The links of a frozen graph cannot change, so they are copied only once."""
        if buffer_copy := self._lasting.get(buffer.field):
            return buffer_copy
        buffer_copy = BufferCopy(buffer, self.objects, self.sector)
        if is_frozen(buffer.source, self.objects[buffer.source.owner]):
            self._lasting[buffer.field] = buffer_copy
        return buffer_copy

    @cached_property
    def _containers_with_slots(self) -> tuple[list[Any], list[Any]]:
        """The lists and dicts whose items are looked up one by one, and those that are written."""
        program = self.program
        read = {at.owner for at in (*program.guards, *program.slots) if at.way == "item"}
        written = {at.owner for at, slot in program.slots.items() if slot.written} & read
        return [self.objects[k] for k in read], [self.objects[k] for k in written]

    def writer(self, fields: Collection[str]) -> Writer:
        """A function that gives these fields of `m` back to their owners."""
        positions = sorted(self._positions[field] for field in fields)
        return Writer(self, {position: self._slots[position] for position in positions})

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


class BuiltInGuards:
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
    return is_code and origin(found) in (Origin.BUILT_IN, Origin.VARIANT)
