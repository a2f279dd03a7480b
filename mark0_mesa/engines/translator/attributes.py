"""Reading and writing attributes and items, by Python's own order of look-up."""

import builtins
import math
import random
from abc import ABC
from collections import namedtuple
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Generic

import numpy as np

from mark0_mesa.engines.kinds import UNSET, Attribute, Kind, kind_of
from mark0_mesa.engines.translator.operators import Operators
from mark0_mesa.engines.translator.values import (
    Method,
    Number,
    Pack,
    Super,
    Thing,
    Unsupported,
    Value,
    identifier,
    literal,
)

LONGEST_TABLE = 100
PLAIN_FIELDS = (MemberDescriptorType, type(namedtuple("Point", "x").x))  # type: ignore[attr-defined]
PLAIN_ACCESS = (object, tuple, SimpleNamespace)


class Attributes(Operators):
    """A firm's numbers are fields of `f`, and anyone else's are fields of `m`."""

    def look(self, owner: Thing, way: str, key: Any, name: str = "") -> Value:
        """Read something that the code never writes."""
        found = self.world.look(owner, way, key, name)
        if isinstance(found, Number):
            if found.value is None:
                self.note("look", found.code)
        elif isinstance(found.object, MethodType):
            function, bound = (self.world.link(found, "attribute", n) for n in BOUND)
            return Method(function, bound)
        return found

    def global_name(self, name: str) -> Value:
        """A name from outside the function."""
        code, label = self.function.object.__code__, f"{self.function.name} {name}"
        if name in code.co_freevars:
            found = self.look(self.function, "cell", code.co_freevars.index(name), label)
        else:
            found = self.look(self.function, "global", name, label)
            if _missing(found):
                found = self.look(self.world.thing(builtins), "own", name)
        if _missing(found):
            raise Unsupported("is not defined")
        return found

    def class_of(self, owner: Thing) -> Any:
        """The class of an object whose attributes work in the ordinary way."""
        if owner == self.world.firm:
            kind = self.world.firm_class
        elif isinstance(owner.object, self.world.firm_class):
            raise Unsupported("reaches for another firm")
        else:
            kind = self.world.link(owner, "attribute", "__class__").object
        self.refuse_hooks(kind, "__getattribute__", "__getattr__")
        return kind

    def refuse_hooks(self, kind: type, *hooks: str) -> None:
        """Refuse a class that handles its own attributes, unless it says where it `looks_in`."""
        for base in kind.__mro__:
            for hook in hooks:
                is_plain = base in PLAIN_ACCESS or hasattr(vars(base).get(hook), "looks_in")
                if hook in vars(base) and not is_plain:
                    raise Unsupported(f"uses a {kind.__name__}, which only Python can look into")

    def inherited(self, classes: tuple[type, ...], name: str) -> Value:
        """What the first of these classes that has the name holds. UNSET if none has it."""
        found: Value = self.world.thing(UNSET)
        for kind in classes:
            if kind in (object, ABC, Generic) and name not in vars(kind):
                continue
            found = self.look(self.world.thing(kind, kind.__name__), "own", name)
            if not _missing(found):
                break
        return found

    def bound(self, found: Value, owner: Thing | None, kind: type) -> Value:
        """A class's attribute, as an instance sees it or, with no owner, as the class does."""
        if not isinstance(found, Thing) or not hasattr(type(found.object), "__get__"):
            return found
        held, link = type(found.object), self.world.link
        if held is FunctionType:
            return Method(found, owner) if owner else found
        if held is staticmethod:
            return link(found, "attribute", "__func__")
        if held is classmethod:
            return Method(link(found, "attribute", "__func__"), self.world.thing(kind))
        if held is property:
            return self.call(link(found, "attribute", "fget"), [owner], {}) if owner else found
        if hasattr(held, "__get__") and held.__module__.startswith("mark0_mesa."):
            given: list[Value] = [owner or self.world.none, self.world.thing(kind)]
            return self.call(self.attribute(found, "__get__"), given, {})
        raise Unsupported(f"uses a {held.__name__}, which only Python can run")

    def attribute(self, owner: Value, name: str) -> Value:
        """`owner.name`."""
        world = self.world
        if isinstance(owner, Pack) and name in owner.names and owner.sort == "tuple":
            return owner.items[owner.names.index(name)]
        if isinstance(owner, Pack) and name == "tolist":
            return Method(name, owner)
        if isinstance(owner, Super):
            is_class = isinstance(owner.owner.object, type) and owner.owner != world.firm
            kind = owner.owner.object if is_class else self.class_of(owner.owner)
            found = self.inherited(kind.__mro__[kind.__mro__.index(owner.after) + 1 :], name)
            found = self.bound(found, None if is_class else owner.owner, kind)
        elif not isinstance(owner, Thing):
            raise Unsupported(f"asks for .{name} of something that is a number, or is not set")
        elif owner == world.firm:
            found = self.instance_attribute(owner, name)
        elif type(owner.object) is np.random.Generator:
            return Method(name, owner)
        elif isinstance(owner.object, random.Random | np.random.RandomState):
            raise Unsupported("draws from a generator other than self.rng")
        elif owner.object is math or owner.object is np:
            held = getattr(owner.object, name, UNSET)
            found = literal(held) if type(held) is float else world.thing(held, name)
        elif isinstance(owner.object, ModuleType):
            found = self.look(owner, "own", name)
        elif isinstance(owner.object, type):
            found = self.bound(self.inherited(owner.object.__mro__, name), None, owner.object)
        else:
            found = self.instance_attribute(owner, name)
        if _missing(found):
            raise Unsupported(f"asks for .{name}, which is not there")
        return found

    def instance_attribute(self, owner: Thing, name: str) -> Value:
        """A property comes first, then the object's own value, and then its class's."""
        world, kind = self.world, self.class_of(owner)
        if name == "__class__":
            return world.thing(kind, kind.__name__)
        if owner == world.firm and name in ("model", "unique_id"):
            return world.model if name == "model" else Number("f.number_", Kind.INT)
        if owner == world.firm and name == "pos":
            raise Unsupported("uses a firm's place in a space")
        default = self.inherited(kind.__mro__, name)
        if name == "time" and owner == world.model and _has_mesas_clock(kind):
            return Number(self.number(self.attribute(owner, "steps")).code, Kind.FLOAT)
        if isinstance(default, Thing):
            if isinstance(default.object, PLAIN_FIELDS) and owner != world.firm:
                return self.look(owner, "attribute", name)
            if hasattr(type(default.object), "__set__"):
                return self.bound(default, owner, kind)
        if owner != world.firm:
            if not hasattr(owner.object, "__dict__"):
                return self.bound(default, owner, kind)
            held = world.peek(owner, "own", name)
            is_switch = name in getattr(kind, "_switches", ())  # set once, so code can be left out
            if held is not UNSET and (kind_of(held) is None or is_switch):
                return self.look(owner, "own", name)
            own = held is not UNSET or world.written(owner, name) is not None
        else:
            own = world.column(name) is not None
        if not own and not _missing(default):
            if owner != world.firm:
                world.link(owner, "own", name)  # so that it is noticed if the object gets its own
            return self.bound(default, owner, kind)

        if not own and (part := getattr(getattr(kind, "__getattr__", None), "looks_in", "")):
            holder = self.attribute(owner, part)
            if isinstance(holder, Thing) and hasattr(holder.object, name):
                world.link(owner, "own", name)
                return self.attribute(holder, name)

        number, optional = self.field(owner, name)
        self.note(*(("read", name) if owner == world.firm else ("look", number.code)))
        if not optional:
            return number
        if _missing(default):
            problem = f"{kind.__name__!r} object has no attribute {name!r}"
            self.fail(f"{number.code} == UNSET", AttributeError, problem)
            return number
        if isinstance(default, Thing) and type(default.object).__module__.startswith("mark0_mesa."):
            default = self.bound(default, owner, kind)
        if not isinstance(default, Number):
            raise Unsupported(f"needs {name} to start as a number: set it in __init__")
        code = f"({default.code} if {number.code} == UNSET else {number.code})"
        return Number(code, max(number.kind, default.kind))

    def field(self, owner: Thing, name: str) -> tuple[Number, bool]:
        """Where an object's own number is kept, and whether it may be unset."""
        if owner != self.world.firm:
            slot = self.world.slot(owner, "own", name)
            return Number(f"m.{slot.field}", slot.kind), slot.optional
        held = self.world.columns[name] = self.world.column(name) or Attribute(Kind.BOOL, False)
        if held.kind is None:
            raise Unsupported(f"uses a firm's {name}, which is not a float, an int or a bool")
        return Number(f"f.{identifier(name)}", held.kind), not held.everywhere

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        """`owner.name = value`."""
        world = self.world
        is_firm = owner == world.firm
        if not isinstance(owner, Thing) or (
            not is_firm and isinstance(owner.object, type | ModuleType | FunctionType)
        ):
            raise Unsupported("changes a class or a module: keep the number on an agent instead")
        kind = self.class_of(owner)
        self.refuse_hooks(kind, "__setattr__")
        default = self.inherited(kind.__mro__, name)
        if isinstance(default, Thing) and hasattr(type(default.object), "__set__"):
            if type(default.object) is not property or not default.object.fset:
                raise Unsupported(f"sets {name}, which is not an ordinary attribute")
            self.call(world.link(default, "attribute", "fset"), [owner, value], {})
            return
        if not isinstance(value, Number) or (is_firm and name in ("model", "unique_id", "pos")):
            raise Unsupported(f"keeps more than a number of its own in {name}")
        if not is_firm:
            held = world.peek(owner, "own", name) if hasattr(owner.object, "__dict__") else None
            if held is not UNSET and kind_of(held) is None:
                world.link(owner, "attribute", name)
                raise Unsupported(f"needs {name} to start as a number")
        world.note_store(owner, name, value.kind)
        target = self.field(owner, name)[0].code
        self.lines.append(f"{target} = {value.code}")
        self.note(*(("write", name) if is_firm else ("store", target)))
        if is_firm:
            self.flow = self.flow._replace(written=self.flow.written | {name})

    def items(self, value: Value) -> tuple[Value, ...]:
        """The items of a sequence whose length is known."""
        if isinstance(value, Pack) and value.sort != "keywords":
            return value.items
        if not isinstance(value, Thing) or not _is_table(value.object):
            raise Unsupported("goes through something that is not a tuple, a list or a range")
        if type(value.object) is list and self.world.may_grow(value):
            raise Unsupported("goes through a list that may grow: make it a tuple")
        if len(value.object) > LONGEST_TABLE:
            raise Unsupported(f"uses a table of over {LONGEST_TABLE} items")
        self.world.link(value, "length", None)
        return tuple(self.look(value, "item", i) for i in range(len(value.object)))

    def item(self, owner: Value, key: Value) -> Value:
        """`owner[key]`."""
        if isinstance(owner, Thing) and type(owner.object) is dict:
            known = key.object if isinstance(key, Thing) else self.number(key).value
            found = self.look(owner, "item", known) if isinstance(known, str | int) else None
            if found is None or _missing(found):
                raise Unsupported("needs a key that is fixed, and is there")
            return found
        items, index = self.items(owner), self.simple(self.whole(key))
        if index.value is not None and -len(items) <= index.value < len(items):
            return items[int(index.value)]
        numbers = [self.number(item) for item in items or [literal(0)]]
        inside = f"{-len(items)} <= {index.code} < {len(items)}"
        self.fail(f"not {inside}", IndexError, "index out of range")
        table = "".join(f"{number.code}, " for number in numbers)
        code = f"({table})[int({index.code}) if {inside} else 0]"
        return Number(code, max(number.kind for number in numbers))


BOUND = ("__func__", "__self__")


def _missing(value: Value) -> bool:
    return isinstance(value, Thing) and value.object is UNSET


def _has_mesas_clock(kind: type) -> bool:
    return any("time" in vars(base) for base in kind.__mro__ if base.__module__ == "mesa.model")


def _is_table(found: Any) -> bool:
    is_array = type(found) is np.ndarray and found.ndim == 1 and found.dtype in (float, int)
    return is_array or type(found) in (tuple, list) or "_fields" in vars(type(found))
