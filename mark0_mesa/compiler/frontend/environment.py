"""The live objects that a translation has looked into, and the types that it has inferred.

An object that was found gets a guard: the translation holds for as long as the same look-up finds
the same object. A number gets a slot: a field of `m` that is filled afresh for every call. So no
constant goes stale, and a new value needs no new compilation.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from keyword import iskeyword
from types import BuiltinFunctionType, CodeType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from mark0_mesa.compiler.frontend.aliasing import ArrayUse
from mark0_mesa.compiler.frontend.values import Number, ObjectRef, literal
from mark0_mesa.state.kinds import (
    NO_FORM,
    UNSET,
    Attribute,
    Kind,
    NumberType,
    Unset,
    form_of,
    kind_of,
)
from mark0_mesa.system.user_code import Origin, origin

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
    return is_global and origin(owner) in (Origin.STOCK, Origin.VARIANT)


# The ways to look something up. For an owner, each gives a function of a key and a default.
WAYS: dict[str, Callable[[Any], Callable[[Any, Any], Any]]] = {
    "own": lambda owner: vars(owner).get,
    "attribute": lambda owner: partial(getattr, owner),
    "global": lambda function: function.__globals__.get,
    "cell": lambda function: partial(_cell, function),
    "item": lambda owner: owner.get if type(owner) is dict else partial(_item, owner),
    "length": lambda owner: lambda *_: sys.intern(str(len(owner))),
    "address": lambda rng: lambda *_: rng.bit_generator.ctypes.bit_generator.value,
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


class RestartInference(Exception):
    """Translation has to start again, because it relied on a type that proved too narrow."""


@dataclass
class Inferred:
    """What is kept from one attempt at a translation to the next."""

    grown: list[list[Any]]  # the lists that have changed their length before
    written: dict[tuple[int, str], NumberType] = field(default_factory=dict)  # by id and attribute


class Environment:
    """One attempt at a translation, beside one model.

    Attributes:
        describe: Says what the firms hold under a name.
        firm: Stands for any one of the firms.
        refs: Every object that was met, each with its index.
        fixed: By index, those that are the same for every model.
        guards: Each look-up that found an object, with that object's index.
        slots: Each look-up that found a number.
        columns: The firms' attributes that are used, or None for one that they must not have.
        draws: The fields of `f` that keep the result of each draw.
        texts: The source texts that were read, each with the name of its file.
        forms_matter: Whether any operation would differ between Python's numbers and NumPy's.
        forms_widened: Whether an attribute's form has proved wider than was assumed.
    """

    def __init__(
        self,
        model: object,
        firm_class: type,
        describe: Callable[[str], Attribute | None],
        inferred: Inferred,
        stock_attributes: Collection[str],
    ) -> None:
        self.firm_class, self.describe, self.inferred = firm_class, describe, inferred
        self.refs: dict[Any, ObjectRef] = {}
        self.fixed: dict[int, Any] = {}
        self.guards: dict[Lookup, int] = {}
        self.slots: dict[Lookup, Slot] = {}
        self.columns: dict[str, Attribute | None] = {}
        self.draws: list[str] = []
        self.faults: list[Fault] = []
        self.texts: dict[str, str] = {}
        self.forms_matter = self.forms_widened = False
        self.arrays = ArrayUse(stock_attributes)
        self.model = self.ref(model, "model", guarded=True)
        self.firm = self.ref(Environment, "firm")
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
        return WAYS[way](owner.object)(key, UNSET)

    def guard(self, owner: ObjectRef, way: str, key: Any) -> ObjectRef:
        """Look an object up, and rely on finding it there."""
        found = self.peek(owner, way, key)
        name = found.__name__ if isinstance(found, type | ModuleType) else key
        name = name if isinstance(name, str) and name[:2] != "__" else owner.name
        ref = self.ref(found, name.rpartition(".")[2], guarded=True)
        self.guards[Lookup(owner.index, way, key)] = ref.index
        return ref

    def load(self, owner: ObjectRef, way: str, key: Any, name: str = "") -> Number | ObjectRef:
        """Look up what the code only reads.

        A truth value becomes a guarded literal, so that dead branches are left out. So does a
        constant of this package, which can then be folded.
        """
        kind = kind_of(self.peek(owner, way, key))
        if kind is None:
            return self.guard(owner, way, key)
        if kind is Kind.BOOL or _is_packages_constant(owner.object, way):
            return literal(self.guard(owner, way, key).object)
        return self.number_in(self.slot(owner, way, key, name))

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
            held = NumberType(kind_of(found) or Kind.BOOL, form_of(found))
            name = self._field_name(name or f"{owner.name} {key}")
            self.slots[lookup] = Slot(name, held.join(written), written, found is UNSET)
        return self.slots[lookup]

    def _field_name(self, words: str) -> str:
        name = "_".join(re.findall(r"[A-Za-z0-9]+", words))
        name = name if name.isidentifier() and not iskeyword(name) else f"item_{name}_of"
        while any(slot.field == name for slot in self.slots.values()):
            name += "_again"
        return name

    @staticmethod
    def number_in(slot: Slot) -> Number:
        """The code that reads a slot."""
        return Number(f"m.{slot.field}", slot.type.kind, form=slot.type.form)

    def column(self, name: str) -> Attribute | None:
        """What a firm has under this name, counting what the code may store there."""
        if name not in self.columns:
            held, written = self.describe(name), self.written(self.firm, name)
            if written is not None:
                held = (held or Attribute(Kind.BOOL, False, NO_FORM)).widened(written)
            self.columns[name] = held
        return self.columns[name]

    # Type inference

    def written(self, owner: ObjectRef, name: str) -> NumberType | None:
        """The type of all that the code is known to store in this attribute."""
        return self.inferred.written.get((id(owner.object), name))

    def infer_store(self, owner: ObjectRef, name: str, stored: NumberType) -> None:
        """Start again if what was translated so far counted on a narrower kind, or on no store.

        A wider form seldom matters, so it is only noted.
        """
        if (written := stored.join(self.written(owner, name))) == self.written(owner, name):
            return
        self.inferred.written[id(owner.object), name] = written
        lookup = Lookup(owner.index, "own", name)
        if owner == self.firm and name in self.columns:
            held = self.columns[name]
            if held is None or (held.kind is not None and held.kind < written.kind):
                raise RestartInference
            self.forms_widened |= written.form not in held.form
            self.columns[name] = held.widened(written)
        elif lookup in self.guards:
            raise RestartInference
        elif slot := self.slots.get(lookup):
            if slot.type.kind < written.kind:
                raise RestartInference
            self.forms_widened |= written.form not in slot.type.form
            slot.type, slot.written = slot.type.join(written), written
