"""The live objects that a translation has looked into, and the types that it has inferred.

An object that was found gets a guard: the translation holds for as long as the same look-up finds
the same object. A number gets a slot: a field of `m` that is filled afresh for every call. So no
constant goes stale, and a new value needs no new compilation.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from keyword import iskeyword
from types import BuiltinFunctionType, CodeType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from mark0_mesa._support.code.user_code import Origin, origin, resolved
from mark0_mesa._support.state.number_types import (
    NO_BOXING,
    NOTHING,
    UNSET,
    Attribute,
    Kind,
    NumberType,
    Unset,
    kind_of,
    scalar_type,
)
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator.core import pcg
from mark0_mesa.compiled.translator.core.buffers import Buffer
from mark0_mesa.compiled.translator.core.scalar_arrays import ArrayUse
from mark0_mesa.compiled.translator.core.values import (
    Handle,
    Number,
    ObjectRef,
    Value,
    literal,
    typed,
)
from mark0_mesa.compiled.translator.host import Host

# These must stay the very same. Any other object may give way to a like one, as in the next model.
FIXED = (type, ModuleType, BuiltinFunctionType, np.ufunc, type(np.clip), Enum, NoneType, Unset)
EQUAL = (str, CodeType, int, float, np.generic)


def _item(owner: Any, key: Any, default: Any) -> Any:
    try:
        return owner[key]
    except LookupError:
        return default


def _cell(function: Any, position: int, default: Any) -> Any:
    try:
        return function.__closure__[position].cell_contents
    except ValueError:
        return default


def _is_packages_constant(owner: Any, way: str) -> bool:
    """Whether this is a global of one of this package's modules."""
    is_global = way == "global" or type(owner) is ModuleType
    return is_global and origin(owner) in (Origin.BUILT_IN, Origin.VARIANT)


# The ways to look something up. For an owner, each gives a function of a key and a default.
WAYS: dict[str, Callable[[Any], Callable[[Any, Any], Any]]] = {
    "own": lambda owner: vars(owner).get,
    "attribute": lambda owner: partial(getattr, owner),
    "global": lambda function: function.__globals__.get,
    "cell": lambda function: partial(_cell, function),
    "item": lambda owner: owner.get if type(owner) is dict else partial(_item, owner),
    "length": lambda owner: lambda *_: sys.intern(str(len(owner))),
    "keys": lambda owner: lambda *_: sys.intern(repr([*owner])),
    "buffer": lambda _: lambda *_: 0.0,  # whose address is filled in when it is copied in
    "address": lambda rng: lambda *_: rng.bit_generator.ctypes.bit_generator.value,
    "pcg": lambda rng: lambda *_: pcg.state_address(rng),
}


class Lookup(NamedTuple):
    """Where something is found: in which object, in which of the `WAYS`, and under which key."""

    owner: int
    way: str
    key: Any


@dataclass
class Slot:
    """A number outside the firms, which is copied into a field of `m` for each call."""

    field: str
    type: NumberType  # covers what it held at compile time, and what is written
    written: NumberType | None  # what the code stores there, if anything
    optional: bool  # whether it may be unset


WARNING = 2**-20  # a fault's code is its number, and a warning's is this times its number


class Fault(NamedTuple):
    """What to raise, or to warn of, at one place in the generated code."""

    error: type[BaseException]
    arguments: tuple[Any, ...]
    where: str
    is_stages_limit: bool  # whether it is a limit that is met outside the firms' kernels


class RestartInference(Exception):
    """Translation has to start again at once, since it cannot go on with what it has assumed."""


class Usage(NamedTuple):
    """What the code does to the sequence from one allocation site."""

    stored: NumberType | None = None  # in place
    is_replaced: bool = False  # by an assignment to its attribute
    replacement: NumberType | None = None  # the type of the items that it then has
    width: int = 0  # of the tuples that are put in it


class CurrentFirm(NamedTuple):
    """Stands for the firm that is in `f`, while it is known to be of this class."""

    kind: type


@dataclass
class Inferred:
    """What is kept from one attempt at a translation to the next."""

    grown: list[list[Any]]  # the lists that have changed their length before
    written: dict[tuple[int, str], NumberType] = field(default_factory=dict)  # by id and attribute
    sequences: dict[Any, Usage] = field(default_factory=dict)  # by site
    unbounded: set[Any] = field(default_factory=set)  # the lists that grow, and never shrink
    skipped: set[tuple[str, bool]] = field(default_factory=set)  # see `note_skipped`
    may_shrink: set[str] = field(default_factory=set)  # what skipped statements take items from


class Environment:
    """One attempt at a translation, beside one model.

    Attributes:
        firms: For each class of firm, the reference to the one that is in `f`.
        has_current_firm: Whether there is such a firm, as there is in a kernel.
        buffers: The sequences that are copied in, by their allocation sites.
        shrunk: The sites of those that the code may make shorter.
        assignments: For each `Buffer.replaced_at`, a place in the source that assigns to it.
        refs: Every object that was met, each with its index.
        fixed: By index, those that are the same for every model.
        guards: Each look-up that found an object, with that object's index.
        slots: Each look-up that found a number.
        columns: The firms' attributes that are used, or None for one that they must not have.
        draws: The fields of `f` that keep the result of each draw.
        texts: The source texts that were read, each with the name of its file.
        boxing_matters: Whether any operation would differ between Python's numbers and NumPy's.
        copies_shared: The first place where the host's `may_copy_shared` is relied on, if any.
        lacks_attribute: Whether it needs a sequence, or a part of a graph, that is not there.
        boxing_widened: Whether an attribute's boxing has proved wider than was assumed.
        is_stale: Whether any other type has. Translation then goes on only to learn more types.
    """

    def __init__(self, host: Host, inferred: Inferred) -> None:
        self.host, self.inferred, self.has_current_firm = host, inferred, True
        self.buffers: dict[Any, Buffer] = {}
        self.shrunk: set[Any] = set()
        self.assignments: dict[tuple[int, str], str] = {}
        self._skipped: set[tuple[str, bool]] = set()
        self._may_be_replaced: set[str] = set()
        self.refs: dict[Any, ObjectRef] = {}
        self.fixed: dict[int, Any] = {}
        self.guards: dict[Lookup, int] = {}
        self.slots: dict[Lookup, Slot] = {}
        self.columns: dict[str, Attribute | None] = {}
        self.draws: list[str] = []
        self.faults: list[Fault] = []
        self.texts: dict[str, str] = {}
        self.copies_shared = ""
        self.boxing_matters = self.boxing_widened = self.lacks_attribute = self.is_stale = False
        self.arrays = ArrayUse(host.plain_attributes)
        self.model = self.ref(host.firms.model, "model", guarded=True)
        self.firms = {kind: self.ref(CurrentFirm(kind), "firm") for kind in host.firm_classes}
        self.firm = self.firms[host.firm_classes[0]]
        self.none = self.ref(None)

    # Objects

    def ref(self, found: Any, name: str = "", guarded: bool = False) -> ObjectRef:
        """The one reference to this object."""
        key = (type(found), found) if isinstance(found, EQUAL) else id(found)
        if key not in self.refs:
            self.refs[key] = new = ObjectRef(len(self.refs), found, name)
            if not guarded or isinstance(found, FIXED + EQUAL):
                self.fixed[new.index] = found
        return self.refs[key]

    def peek(self, owner: ObjectRef, way: str, key: Any) -> Any:
        """What is there now, or UNSET. Nothing relies on it."""
        if way == "global" or type(owner.object) is ModuleType:
            resolved(owner.object.__globals__ if way == "global" else vars(owner.object), key)
        return WAYS[way](owner.object)(key, UNSET)

    def guard(self, owner: ObjectRef, way: str, key: Any) -> ObjectRef:
        """Look an object up, and rely on finding it there."""
        found = self.peek(owner, way, key)
        name = found.__name__ if isinstance(found, type | ModuleType) else key
        name = name if isinstance(name, str) and name[:2] != "__" else owner.name
        ref = self.ref(found, name.rpartition(".")[2], guarded=True)
        self.guards[Lookup(owner.index, way, key)] = ref.index
        return ref

    def load(
        self, owner: ObjectRef, way: str, key: Any, name: str = ""
    ) -> Number | Handle | ObjectRef:
        """Look up an object, or a number or a firm that may be another in the next call.

        A truth value becomes a guarded literal, so that dead branches are left out. So does a
        constant of this package, which can then be folded.
        """
        found = self.peek(owner, way, key)
        if self.needs_slot(owner, key, found):
            return self.number_in(self.slot(owner, way, key, name))
        if (kind := kind_of(found)) is None:
            return self.guard(owner, way, key)
        if kind is Kind.BOOL or _is_packages_constant(owner.object, way):
            return literal(self.guard(owner, way, key).object)
        return self.number_in(self.slot(owner, way, key, name))

    def needs_slot(self, owner: ObjectRef, key: Any, found: Any) -> bool:
        """Whether this is a firm, or is a scalar that the code itself may change."""
        is_scalar = found is UNSET or is_symbol(found) or kind_of(found) is not None
        is_written = self.written(owner, key) is not None
        return (is_scalar and is_written) or self.host.firms.index_of(found) is not None

    def drop_values_after(self, guards: int, slots: int) -> None:
        """Stop relying on the numbers and symbols that were looked up after so many of each.

        Python runs the code that reads them, and may change them in every step.
        """
        refs = [*self.refs.values()]
        for lookup, index in [*self.guards.items()][guards:]:
            if isinstance(refs[index].object, str | int | Enum | NoneType):
                del self.guards[lookup]
        self.slots = dict([*self.slots.items()][:slots])

    def firm_class_of(self, value: Value) -> type | None:
        """The class of a value that is known to be a firm of one class."""
        if isinstance(value, Handle):
            is_firm = value.domain.has_firms and not value.domain.symbols
            only = next(iter(self.firms)) if len(self.firms) == 1 else None
            return value.firm_class or (only if is_firm else None)
        return value.object.kind if self.is_current(value) else None  # type: ignore[union-attr]

    @staticmethod
    def is_current(value: Value) -> bool:
        """Whether this stands for the firm that is in `f`."""
        return isinstance(value, ObjectRef) and type(value.object) is CurrentFirm

    def may_grow(self, ref: ObjectRef) -> bool:
        """Whether a list has grown, or belongs to an object rather than a class or a module."""
        if any(items is ref.object for items in self.inferred.grown):
            return True
        objects = [known.object for known in self.refs.values()]
        lookups = (lookup for lookup, index in self.guards.items() if index == ref.index)
        owners = (objects[lookup.owner] for lookup in lookups if lookup.way == "own")
        return not all(isinstance(owner, type | ModuleType) for owner in owners)

    # Numbers

    def slot(self, owner: ObjectRef, way: str, key: Any, name: str = "") -> Slot:
        """The field of `m` for a number that is there, or that may come to be."""
        lookup = Lookup(owner.index, way, key)
        if lookup not in self.slots:
            found, written = self.peek(owner, way, key), self.written(owner, key)
            held = scalar_type([found], self.host.firms.index_of) or NOTHING
            name = "_".join(re.findall(r"[A-Za-z0-9]+", name or f"{owner.name} {key}"))
            name = name if name.isidentifier() and not iskeyword(name) else f"item_{name}_of"
            while any(slot.field == name for slot in self.slots.values()):
                name += "_again"
            self.slots[lookup] = Slot(name, held.join(written), written, found is UNSET)
        return self.slots[lookup]

    def guard_slot(self, code: str) -> ObjectRef | None:
        """Rely on the value of the slot that this code reads, if nothing changes it in a call."""
        for (index, way, key), slot in self.slots.items():
            if code == f"m.{slot.field}" and not (slot.written or slot.optional):
                owner = [*self.refs.values()][index]
                is_parameter = isinstance(owner.object, self.host.parameter_classes)
                if not is_parameter and key not in self.host.clocks:
                    return self.guard(owner, way, key)
        return None

    def constant_fields(self) -> set[str]:
        """Those of `m` that compiled code cannot write in a step: of classes, and parameters."""
        objects = [ref.object for ref in self.refs.values()]
        return {
            f"m.{slot.field}"
            for lookup, slot in self.slots.items()
            if isinstance(objects[lookup.owner], (type, ModuleType, *self.host.parameter_classes))
        }

    @staticmethod
    def number_in(slot: Slot) -> Number | Handle:
        """The code that reads a slot."""
        return typed(f"m.{slot.field}", slot.type)

    def column(self, name: str) -> Attribute | None:
        """What a firm has under this name, counting what the code may store there."""
        if name not in self.columns:
            held, written = self.host.firms.describe(name), self.written(self.firm, name)
            if written is not None:
                held = (held or Attribute(Kind.BOOL, False, NO_BOXING)).widened(written)
            self.columns[name] = held
        return self.columns[name]

    # Type inference

    def _key(self, owner: ObjectRef, name: Any) -> tuple[int, Any]:
        return 0 if self.is_current(owner) else id(owner.object), name

    def written(self, owner: ObjectRef, name: Any) -> NumberType | None:
        """The type of all that the code is known to store in this attribute, or under this key."""
        return self.inferred.written.get(self._key(owner, name))

    def infer_store(
        self, owner: ObjectRef, name: Any, stored: NumberType, way: str = "own"
    ) -> None:
        """Widen an attribute's type, and note if the code so far relied on the narrower one."""
        if (written := stored.join(self.written(owner, name))) == self.written(owner, name):
            return
        self.inferred.written[self._key(owner, name)] = written
        lookup = Lookup(owner.index, way, name)
        if self.is_current(owner) and name in self.columns:
            if (held := self.columns[name]) is None:
                raise RestartInference
            self.is_stale |= held.kind is not None and not held.type.covers(written)
            self.boxing_widened |= written.boxing not in held.boxing
            self.columns[name] = held.widened(written)
        elif slot := self.slots.get(lookup):
            self.is_stale |= not slot.type.covers(written)
            self.boxing_widened |= written.boxing not in slot.type.boxing
            slot.type, slot.written = slot.type.join(written), written
        self.is_stale |= lookup in self.guards

    def usage(self, site: Any) -> Usage:
        """What the code is known to do to the sequence from this site."""
        return self.inferred.sequences.get(site, Usage())

    def is_changed(self, site: Any) -> bool:
        """Whether the code changes the list, or the list of tuples, that is made at this site."""
        return bool(self.usage(site).stored or self.usage((site, 0)).stored)

    def infer_usage(self, site: Any, **changes: Any) -> None:
        """Note what the code does to it, as new values for some fields of its `Usage`."""
        usage = self.usage(site)._replace(**changes)
        self.is_stale |= usage != self.usage(site)
        self.inferred.sequences[site] = usage

    def note_skipped(self, changed: set[str], assigned: set[str]) -> None:
        """A statement that does not compile would have changed what has these names."""
        self._skipped.update((name, self.has_current_firm) for name in changed)
        self._may_be_replaced |= assigned

    def was_skipped(self, name: str) -> bool:
        """Whether that is so of this name. For a firm's code, only the firms' statements count."""
        return not self.inferred.skipped.isdisjoint([(name, True), (name, self.has_current_firm)])

    def held_as(self, buffer: Buffer) -> str:
        """The name of the attribute or the variable in which its rows were found."""
        source = buffer.source
        return source.key if source.way == "attribute" else [*self.refs.values()][source.owner].name

    def conclude(self) -> None:
        """Once all is translated: note what was skipped, and the lists that only grow.

        If there is news, the next pass acts on it.
        """
        growing = {
            site
            for site, buffer in self.buffers.items()
            if buffer.grows and self.held_as(buffer) not in self._may_be_replaced
        } - self.shrunk
        known = self.inferred
        if not (self.is_stale or (growing <= known.unbounded and self._skipped <= known.skipped)):
            known.unbounded |= growing
            known.skipped |= self._skipped
            self.is_stale = True


def infer_types(
    host: Host, translate: Callable[[Environment], None], grown: list[list[Any]]
) -> Environment:
    """Translate again and again, until no type widens, and return the last attempt.

    `grown` are lists that must not be taken for constants.
    """
    inferred = Inferred(grown)
    while True:
        try:
            translate(env := Environment(host, inferred))
        except RestartInference:
            continue
        env.conclude()
        if not (env.is_stale or (env.boxing_matters and env.boxing_widened)):
            return env
