"""Ties a program to one model: checks that it fits, lends it the numbers, and takes them back."""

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
from numba.core.compiler_lock import global_compiler_lock

from mark0_mesa.engines.compiled import team, tiles
from mark0_mesa.engines.compiled.program import Program, Refusal, lanes_for
from mark0_mesa.engines.kinds import LARGEST_WHOLE, TYPES, UNSET, Attribute, Kind, kind_of
from mark0_mesa.engines.translator.world import EQUAL, WAYS, Place, Slot

if TYPE_CHECKING:
    from mark0_mesa.engines.compiled.keeper import Keeper

HEADER = np.dtype(team.HEADER, align=True)
FIRST_SLOT = HEADER.itemsize // 8

_RECENT: deque[Program] = deque(maxlen=32)
_CODE = attrgetter("__code__")
_SETTLED: WeakKeyDictionary[Program, Settled] = WeakKeyDictionary()
_LOCK = threading.Lock()


class Misfit(Exception):
    """The program was made for other classes, or other kinds of number."""


def bind(sector: Keeper, start: bool = False, first: Binding | None = None) -> Binding:
    """A recent program that fits this model as it is now, or else a new one."""
    with _LOCK:
        kind = (sector.firm_class, start, lanes_for(len(sector)))
        recent = [p for p in _RECENT if (p.firm_class, p.start, p.lanes) == kind]
    for program in ([first.program] if first else []) + recent:
        try:
            return Binding(program, sector)
        except Misfit:
            continue
    with global_compiler_lock:  # in Python 3.11, two threads cannot use `ast` at once
        program = Program(sector, start)
    try:
        binding = Binding(program, sector)
    except Misfit:
        raise Refusal("It uses something that is different each time it is looked up") from None
    with _LOCK:
        _RECENT.appendleft(program)
    return binding


class Reader:
    """Looks many things up at once, without a Python loop."""

    def __init__(self, places: list[Place], things: dict[int, Any]) -> None:
        self.getters = [WAYS[place.way](things[place.owner]) for place in places]
        self.keys = [place.key for place in places]

    def __call__(self) -> Iterable[Any]:
        return map(call, self.getters, self.keys, repeat(UNSET))


class Loader:
    """Checks some of the links, and fills the first so many slots."""

    def __init__(self, binding: Binding, links: list[Place], slots: int) -> None:
        places = list(binding.program.slots)[:slots]
        self.links, self.values = Reader(links, binding.things), Reader(places, binding.things)
        self.found, self.slots = list(self.links()), [*binding.program.slots.values()][:slots]
        self.memory = binding.memory[FIRST_SLOT : FIRST_SLOT + slots]
        self.types: list[type] = []
        self.wholes: list[int] = []

    def __call__(self) -> bool:
        if not all(map(is_, self.links(), self.found)):
            return False
        values = list(self.values())
        if (types := list(map(type, values))) != self.types:
            if not all(map(_fits, self.slots, values)):
                return False
            self.types = types
            self.wholes = [k for k, kind in enumerate(types) if kind in (int, np.int64)]
        for k in self.wholes:
            if not -LARGEST_WHOLE <= values[k] <= LARGEST_WHOLE:
                return False
        self.memory[:] = values
        return True


class Settled:
    """The links that lead through the package's own code, which is seldom patched.

    They are the same for every model. So they are followed once, and after that are checked in
    bulk, by comparing each namespace with a copy.
    """

    def __init__(self, program: Program, things: dict[int, Any]) -> None:
        ours = {index for index, thing in things.items() if _is_ours(thing)}
        links = {
            place: target
            for place, target in program.links.items()
            if place.owner in ours and (place.way != "attribute" or place.key == "__code__")
        }
        self.things = program.fixed | {k: things[k] for k in (*ours, *links.values())}
        self.rest = [place for place in program.links if place not in links]
        firms = islice(program.links, program.firm_links)
        self.rest_of_firms = [place for place in firms if place not in links]
        self.functions = [things[place.owner] for place in links if place.key == "__code__"]
        spaces = {k: vars(things[k]) for k, way, _ in links if way == "own"}
        spaces |= {id(g := things[k].__globals__): g for k, way, _ in links if way == "global"}
        self.spaces = list(spaces.values())
        self.copies = [*map(dict, self.spaces)], [*map(_CODE, self.functions)]

    def hold(self) -> bool:
        """Whether nothing has been patched since."""
        try:
            return (self.spaces, [*map(_CODE, self.functions)]) == self.copies
        except (TypeError, ValueError):  # a patch that cannot even be compared
            return False


class Binding:
    """`memory` is the record `m`: a header, and then a field for each slot."""

    def __init__(self, program: Program, sector: Keeper) -> None:
        self.program, self.sector, self.version = program, sector, -1
        settled = _SETTLED.get(program)
        settled = settled if settled and settled.hold() else None
        self.things = things = (settled.things if settled else program.fixed) | {0: sector.model}
        for place in settled.rest if settled else program.links:
            found = WAYS[place.way](things[place.owner])(place.key, UNSET)
            known = things.setdefault(target := program.links[place], found)
            if type(found) is not program.types[target] or not (
                found is known or (isinstance(found, EQUAL) and found == known)
            ):
                raise Misfit
        if len(set(map(id, things.values()))) < len(things):  # two have become one
            raise Misfit
        self.settled = _SETTLED[program] = settled or Settled(program, things)

        self.memory = tiles.aligned_zeros(FIRST_SLOT + len(program.slots))
        self.header = self.memory[:FIRST_SLOT].view(HEADER)[0]
        self.load_firms = Loader(self, self.settled.rest_of_firms, program.firm_slots)
        self.load_all = Loader(self, self.settled.rest, len(program.slots))
        if not self.load():
            raise Misfit

    def load(self, firms_only: bool = False) -> bool:
        """Fill the slots from the model. Return whether the program still fits."""
        if self.version != self.sector.version:
            columns = self.program.columns
            if not all(map(self._suits, columns, columns.values())):
                return False
            self.version = self.sector.version
        return self.load_firms() if firms_only else self.settled.hold() and self.load_all()

    def _suits(self, name: str, assumed: Attribute | None) -> bool:
        held = self.sector.describe(name)
        if held is None or assumed is None:
            return held is None and not (assumed and assumed.everywhere)
        if held.kind is None or assumed.kind is None:
            return False
        widest = max(held.kind, self.program.written.get(name, Kind.BOOL))
        return widest == assumed.kind and held.everywhere >= assumed.everywhere

    def grown_lists(self) -> list[list[Any]]:
        """The lists whose length has changed since the translation."""
        links, things = self.program.links.items(), self.things
        sized = ((things[place.owner], things[to]) for place, to in links if place.way == "length")
        return [items for items, length in sized if len(items) != int(length)]

    @cached_property
    def _generators(self) -> list[np.random.Generator]:
        return [thing for thing in self.things.values() if isinstance(thing, np.random.Generator)]

    def bookmark_draws(self) -> Callable[[], None]:
        """A function that puts the program's generators back to where they are now."""
        states = [(rng.bit_generator, rng.bit_generator.state) for rng in self._generators]

        def rewind() -> None:
            for source, state in states:
                source.state = state

        return rewind

    def storer(self, fields: Iterable[str]) -> Callable[[], None]:
        """A function that gives these fields of `m` back to their owners."""
        wanted = {field.removeprefix("m.") for field in fields}
        chosen: list[tuple[Any, str, type, int]] = [
            (vars(self.things[place.owner]), place.key, TYPES[slot.kind], k)
            for k, (place, slot) in enumerate(self.program.slots.items(), FIRST_SLOT)
            if slot.field in wanted
        ]
        memory, positions = self.memory, [k for *_, k in chosen]

        def store() -> None:
            if not chosen:
                return
            for (owner, name, kind, _), value in zip(
                chosen, memory[positions].tolist(), strict=True
            ):
                if value != UNSET:
                    owner[name] = kind(value)

        return store


def _is_ours(thing: Any) -> bool:
    if isinstance(thing, type | FunctionType | ModuleType):
        name = vars(thing)["__name__"] if isinstance(thing, ModuleType) else thing.__module__
        name = thing.__globals__.get("__name__") if isinstance(thing, FunctionType) else name
        return str(name).startswith(("mark0_mesa.", "mesa."))
    return False


def _fits(slot: Slot, value: Any) -> bool:
    if value is UNSET:
        return slot.optional
    kind = kind_of(value)
    return kind is not None and max(kind, slot.written or Kind.BOOL) == slot.kind
