"""Ties a program to one model: checks its guards, fills its slots, and writes the results back.

This is done before every call of compiled code, so a change to a class counts from the next step.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from mark0_mesa._support.code.parsing import no_garbage_collection
from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa.compiled.codegen.mark0_host import Storage
from mark0_mesa.compiled.codegen.program import Program
from mark0_mesa.compiled.runtime.record import GuardFailure, Record, Refusal
from mark0_mesa.compiled.runtime.slots import Loader, RepeatedLoader, Writer
from mark0_mesa.compiled.translator import COMPILER_LOCK
from mark0_mesa.compiled.translator.core.environment import Lookup
from mark0_mesa.parameters import Parameters

# The arena for temporaries has so many words, and room for so many of the longest sequences.
ARENA_WORDS, ARENA_ROWS = 2**22, 96

_RECENT: deque[Program] = deque(maxlen=32)
_RECENT_LOCK = threading.Lock()
_BUILT_IN_GUARDS: WeakKeyDictionary[Program, BuiltInGuards] = WeakKeyDictionary()
_CODE = attrgetter("__code__")


def bind(firms: Storage, start: bool = False, first: Binding | None = None) -> Binding:
    """A recent program whose guards this model passes as it is now, or else a new one."""
    with _RECENT_LOCK:
        recent = [*([first.program] if first else []), *_RECENT]
    for program in dict.fromkeys(recent):
        if program.start == start and program.is_meant_for(firms):
            with suppress(GuardFailure):
                return Binding(program, firms)
    with COMPILER_LOCK, no_garbage_collection():
        program = Program(firms, start)
    try:
        binding = Binding(program, firms)
    except GuardFailure:
        problem = "It uses something that is different each time it is looked up"
        raise program.refusal_to_run(problem) from None
    with _RECENT_LOCK:
        _RECENT.appendleft(program)
    return binding


class Binding(Record):
    """One program with one Mark-0 model."""

    program: Program
    firms: Storage

    def __init__(self, program: Program, firms: Storage) -> None:
        built_in = _BUILT_IN_GUARDS.get(program)
        if built_in and built_in.hold():
            super().__init__(program, firms, built_in.objects, built_in.others)
        else:
            super().__init__(program, firms, program.fixed, program.guards)
            built_in = _BUILT_IN_GUARDS[program] = BuiltInGuards(program, self.objects)
        self.built_in, self.version = built_in, -1
        self._parameters = firms.model._pending_changes.parameters
        if program.parameters_index >= 0:
            self.objects[program.parameters_index] = self._parameters.updated({})
        self._load_firms, self._load_all = self._loaders()
        if not (self.columns_fit() and self._load_all()):
            raise GuardFailure
        try:
            copies = self.copy_in()
        except Refusal as refusal:
            raise program.refusal_to_run(str(refusal)) from None
        if copies is None:
            raise GuardFailure
        longest = max((buffer_copy.longest_row for buffer_copy in copies), default=0)
        self.arena_size = ARENA_WORDS + ARENA_ROWS * max(longest, len(firms))

    def _loaders(self) -> tuple[RepeatedLoader, RepeatedLoader]:
        """One for the kernels alone, which leaves the built-in guards out, and one for all."""
        program, built_in = self.program, self.built_in
        of_firms, others, every = (
            [lookup for lookup in guards if program.guards[lookup] != program.parameters_index]
            for guards in (built_in.others_of_firms, built_in.others, program.guards)
        )
        slots = dict(islice(self.slots.items(), program.firm_slots))
        for_all = Loader(self, others, self.slots)
        return (
            RepeatedLoader(self, of_firms, slots, Loader(self, of_firms, slots)),
            RepeatedLoader(self, every, self.slots, lambda: built_in.hold() and for_all()),
        )

    def load(self, firms_only: bool = False) -> bool:
        """Fill the slots from the model. Return whether the guards still hold."""
        firms = self.firms
        if self.version != firms.version:
            if not (firms.in_views.isdisjoint(self.program.rows) and self.columns_fit()):
                return False
            self.version = firms.version
        parameters = firms.model._pending_changes.parameters
        if parameters is not self._parameters and not self._copy_parameters(parameters):
            return False
        return self._load_firms() if firms_only else self._load_all()

    def load_if_unchanged(self) -> bool:
        """The same for a whole step, but only if no number has even changed its type."""
        firms, parameters = self.firms, self.firms.model._pending_changes.parameters
        is_same = self.version == firms.version and self._parameters is parameters
        return is_same and self._load_all.by_table()

    def _copy_parameters(self, parameters: Parameters) -> bool:
        """Copied parameters: the slots are filled from a copy that the binding keeps.

        Each change of a parameter makes a new object, which would otherwise fail a guard.
        """
        if self.program.parameters_index >= 0:
            if type(copy := self.objects[self.program.parameters_index]) is not type(parameters):
                return False
            for name in parameters.table:
                object.__setattr__(copy, name, getattr(parameters, name))
        self._parameters = parameters
        return True

    def writer(self, fields: Collection[str]) -> Writer:
        """A function that gives these fields of `m` back to their owners."""
        positions = sorted(self.positions[field] for field in fields)
        return Writer(self, {position: self.slots[position] for position in positions})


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
