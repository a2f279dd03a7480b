"""All that a translation has looked up in live objects.

An object that was found becomes a `Link`, and the translation holds for as long as every link
leads to the same. A number becomes a `Slot`, a field of `m` that is filled afresh for every call.
So no constant goes stale, and a new value needs no new compilation.
"""

from __future__ import annotations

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

from mark0_mesa.engines.kinds import TYPES, UNSET, Attribute, Kind, Unset, kind_of
from mark0_mesa.engines.translator.values import Number, Thing, literal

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


def _is_ours(owner: Any, way: str) -> bool:
    module = (
        owner.__globals__ if way == "global" else vars(owner) if type(owner) is ModuleType else {}
    )
    return str(module.get("__name__")).startswith("mark0_mesa.")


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


class Place(NamedTuple):
    """Where something is found: in which thing, in which of the `WAYS`, and under which key."""

    owner: int
    way: str
    key: Any


@dataclass
class Slot:
    """A number outside the firms. `written` is the widest kind that the code stores there."""

    field: str
    kind: Kind
    written: Kind | None
    optional: bool


WARNING = 2**-20  # a fault's code is its number, and a warning's is this times its number


class Fault(NamedTuple):
    """What to raise, or to warn of, at one place in the generated code."""

    error: type[BaseException]
    arguments: tuple[Any, ...]
    where: str


class Learned(Exception):
    """The translation has to start again, because it assumed too little."""


@dataclass
class Lessons:
    """What earlier attempts found out: the kinds that are stored, and whether NumPy is used."""

    grown: list[list[Any]]  # the lists that have changed their length before
    written: dict[tuple[int, str], Kind] = field(default_factory=dict)
    numpy: bool = False


class World:
    """`describe` says what the firms hold under a name. `firm` stands for any one of them."""

    def __init__(
        self,
        model: object,
        firm_class: type,
        describe: Callable[[str], Attribute | None],
        lessons: Lessons,
    ) -> None:
        self.firm_class, self.describe, self.lessons = firm_class, describe, lessons
        self.things: dict[Any, Thing] = {}
        self.fixed: dict[int, Any] = {}  # the things that are the same for every model
        self.links: dict[Place, int] = {}
        self.slots: dict[Place, Slot] = {}
        self.columns: dict[str, Attribute | None] = {}  # None where firms must have no attribute
        self.draws: list[str] = []  # the fields of `f` that keep each draw
        self.faults: list[Fault] = []
        self.texts: dict[str, str] = {}
        self.model, self.firm = self.thing(model, "model", True), self.thing(World, "firm")
        self.none = self.thing(None)

    def thing(self, found: Any, name: str = "", linked: bool = False) -> Thing:
        """The one `Thing` for this object."""
        key = (type(found), found) if isinstance(found, EQUAL) else id(found)
        if key not in self.things:
            self.things[key] = Thing(len(self.things), found, name)
            if not linked or isinstance(found, FIXED + EQUAL):
                self.fixed[len(self.things) - 1] = found
        return self.things[key]

    def peek(self, owner: Thing, way: str, key: Any) -> Any:
        """What is there now, or UNSET. Nothing is noted."""
        return WAYS[way](owner.object)(key, UNSET)

    def link(self, owner: Thing, way: str, key: Any) -> Thing:
        """Look an object up, and rely on it."""
        found = self.peek(owner, way, key)
        name = found.__name__ if isinstance(found, type | ModuleType) else key
        name = name if isinstance(name, str) and name[:2] != "__" else owner.name
        thing = self.thing(found, name.rpartition(".")[2], linked=True)
        self.links[Place(owner.index, way, key)] = thing.index
        return thing

    def look(self, owner: Thing, way: str, key: Any, name: str = "") -> Number | Thing:
        """Look up what the code only reads.

        A switch is relied on, so that it can skip code, and so are the package's own constants.
        """
        kind = kind_of(self.peek(owner, way, key))
        if kind is Kind.BOOL or (kind is not None and _is_ours(owner.object, way)):
            found = self.link(owner, way, key).object
            return literal(TYPES[kind](found))
        if kind is None:
            return self.link(owner, way, key)
        slot = self.slot(owner, way, key, name)
        return Number(f"m.{slot.field}", slot.kind)

    def slot(self, owner: Thing, way: str, key: Any, name: str = "") -> Slot:
        """The field of `m` for a number that is there, or that may come to be."""
        place = Place(owner.index, way, key)
        if place not in self.slots:
            found, written = self.peek(owner, way, key), self.written(owner, key)
            if isinstance(found, np.generic):
                self.note_numpy()
            name = "_".join(re.findall(r"[A-Za-z0-9]+", name or f"{owner.name} {key}"))
            name = name if name.isidentifier() and not iskeyword(name) else f"item_{name}_of"
            while any(slot.field == name for slot in self.slots.values()):
                name += "_again"
            kind = max(kind_of(found) or Kind.BOOL, written or Kind.BOOL)
            self.slots[place] = Slot(name, kind, written, found is UNSET)
        return self.slots[place]

    def column(self, name: str) -> Attribute | None:
        """What a firm has under this name, counting what the code may store there."""
        if name not in self.columns:
            held, written = self.describe(name), self.written(self.firm, name)
            if written is not None:
                held = held or Attribute(Kind.BOOL, False)
                held = held if held.kind is None else held._replace(kind=max(held.kind, written))
            self.columns[name] = held
        return self.columns[name]

    def written(self, owner: Thing, name: str) -> Kind | None:
        """The widest kind that the code is known to store in this attribute."""
        return self.lessons.written.get((id(owner.object), name))

    def note_store(self, owner: Thing, name: str, kind: Kind) -> None:
        """Start again if what was translated so far counted on a narrower kind, or on no store."""
        before = self.written(owner, name)
        if before is not None and kind <= before:
            return
        self.lessons.written[id(owner.object), name] = kind
        place = Place(owner.index, "own", name)
        if owner == self.firm and name in self.columns:
            held = self.columns[name]
            if held is None or (held.kind is not None and held.kind < kind):
                raise Learned
        elif place in self.links or (place in self.slots and self.slots[place].kind < kind):
            raise Learned
        elif place in self.slots:
            self.slots[place].written = kind

    def note_numpy(self) -> None:
        """NumPy's scalars spread through arithmetic, and their truth values add differently."""
        if not self.lessons.numpy:
            self.lessons.numpy = True
            raise Learned

    def may_grow(self, thing: Thing) -> bool:
        """Whether a list has grown, or belongs to an object rather than a class or a module."""
        if any(items is thing.object for items in self.lessons.grown):
            return True
        objects = [known.object for known in self.things.values()]
        owners = (p.owner for p, to in self.links.items() if to == thing.index and p.way == "own")
        return not all(isinstance(objects[owner], type | ModuleType) for owner in owners)
