"""The record `m` for one model, and the objects that a translation's look-ups find in it."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from mark0_mesa._support.state.number_types import UNSET, Attribute, scalar_type
from mark0_mesa.compiled.backend.layout import FIRST_SLOT, HEADER_TYPE, aligned_zeros
from mark0_mesa.compiled.runtime.buffer_copies import BufferCopy, FirmObjects, shared_and_changed
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import Buffer, is_frozen
from mark0_mesa.compiled.translator.core.environment import EQUAL, WAYS, Environment, Lookup, Slot
from mark0_mesa.compiled.translator.core.obstacles import Obstacle, listed


class Refusal(Exception):
    """A program cannot be made, or cannot run.

    Attributes:
        may_be_temporary: Whether something that it uses may not be there yet.
        extra_kernels: If the firms may compile without the step, the kernels that the step asks
            of them and that compile too.
    """

    may_be_temporary = False
    extra_kernels: tuple[Any, ...] | None = None


class GuardFailure(Exception):
    """The program was made for other classes, or other types of number."""


class Assumptions:
    """All that a finished translation relies on. It keeps nothing of the model it was made from.

    Attributes:
        types: Those of the objects that were met, by their indices.
        written: The type of what the code stores in each column. The rest are `Environment`'s.
    """

    def __init__(self, env: Environment) -> None:
        self.guards, self.slots, self.columns = env.guards, env.slots, env.columns
        self.fixed, self.boxing_matters = env.fixed, env.boxing_matters
        self.buffers = [*env.buffers.values()]
        self.types = [type(ref.object) for ref in env.refs.values()]
        self.written = {name: env.written(env.firm, name) for name in self.columns}


class Record:
    """One translation with one model. It is made by following `lookups` from the `known` objects.

    Attributes:
        objects: What the look-ups find in this model, by their indices.
        memory: The record `m`, as float64s: the header, and then a field for each slot.
        slots: Each slot with its look-up, by its position there.
        is_compiled: Whether there is machine code, so that Numba is known to work.
    """

    def __init__(
        self,
        program: Assumptions,
        firms: FirmObjects,
        known: dict[int, Any],
        lookups: Iterable[Lookup],
    ) -> None:
        self.program, self.firms, self.is_compiled = program, firms, False
        self.objects = known | {0: firms.model}
        self._follow(lookups)
        self.memory = aligned_zeros(FIRST_SLOT + len(program.slots))
        self.header = self.memory[:FIRST_SLOT].view(HEADER_TYPE)[0]
        self.slots = dict(enumerate(program.slots.items(), FIRST_SLOT))
        self.positions = {f"m.{slot.field}": k for k, (_, slot) in self.slots.items()}
        self._lasting: dict[str, BufferCopy] = {}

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

    def columns_fit(self) -> bool:
        """Whether the code is right for what the firms hold now."""
        return all(starmap(self._column_fits, self.program.columns.items()))

    def _column_fits(self, name: str, assumed: Attribute | None) -> bool:
        held = self.firms.describe(name)
        if held is None or assumed is None:
            return held is None and not (assumed and assumed.everywhere)
        if assumed.kind is None:  # sequences, whose type is checked when they are copied in
            return held.kind is None and held.everywhere >= assumed.everywhere
        held = held.widened(self.program.written[name])
        has_type = held.kind == assumed.kind and assumed.type.covers(held.type)
        has_boxing = held.boxing == assumed.boxing or not self.program.boxing_matters
        return has_type and has_boxing and held.everywhere >= assumed.everywhere

    def slot_fits(self, slot: Slot, value: Any) -> bool:
        """Whether the code that was made for this slot is right for this value."""
        if value is UNSET:
            return slot.optional
        if (held := scalar_type([value], self.firms.index_of)) is None:
            return False
        if held.domain or slot.type.domain:
            return slot.type.covers(held)
        held = held.join(slot.written)
        return held == slot.type if self.program.boxing_matters else held.kind == slot.type.kind

    def copy_in(self, fields: Collection[str] | None = None) -> list[BufferCopy] | None:
        """Copy these buffers in, or all, after the slots. None if one no longer has its type."""
        if not self.program.buffers:
            return []
        wanted = (b for b in self.program.buffers if fields is None or b.field in fields)
        copies = [*map(self._copy_of, wanted)]
        for buffer_copy in copies:
            if buffer_copy.data is None:
                return None
            self.memory[self.positions[buffer_copy.buffer.field]] = buffer_copy.data.ctypes.data
        if copies and (shared := shared_and_changed(copies, *self._containers_with_slots)):
            problem = f"is changed in place, and is held under a second name: {Advice.ONE_HOLDER}"
            raise Refusal(listed([Obstacle(f"{shared.where}, {shared.name}", problem)]))
        return copies

    def _copy_of(self, buffer: Buffer) -> BufferCopy:
        """The links of a frozen graph cannot change, so they are copied only once."""
        if buffer_copy := self._lasting.get(buffer.field):
            return buffer_copy
        buffer_copy = BufferCopy(buffer, self.objects, self.firms)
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
