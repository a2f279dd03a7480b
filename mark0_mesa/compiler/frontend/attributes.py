"""Reading and writing attributes and items, by Python's own order of look-up."""

import builtins
import math
import random
from abc import ABC
from collections import namedtuple
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, Generic

import numpy as np

from mark0_mesa.agents.parameter_attributes import Setting
from mark0_mesa.compiler.frontend.effects import Does
from mark0_mesa.compiler.frontend.operators import Operators
from mark0_mesa.compiler.frontend.values import (
    Method,
    Number,
    ObjectRef,
    Super,
    TupleValue,
    Unsupported,
    Value,
    any_form,
    identifier,
    literal,
)
from mark0_mesa.state.kinds import NO_FORM, UNSET, Attribute, Kind, NumberType, kind_of

MAX_TABLE = 100
PLAIN_FIELDS = (MemberDescriptorType, type(namedtuple("Point", "x").x))  # type: ignore[attr-defined]
PLAIN_ACCESS = (object, tuple, SimpleNamespace)


class Attributes(Operators):
    """A firm's numbers are fields of `f`, and anyone else's are fields of `m`."""

    def load(self, owner: ObjectRef, way: str, key: Any, name: str = "") -> Value:
        """Read something that the code never writes."""
        found = self.env.load(owner, way, key, name)
        if isinstance(found, Number):
            if found.value is None:
                self.add_effect(Does.READ_MODEL, found.code)
        elif isinstance(found.object, MethodType):
            function, bound = (self.env.guard(found, "attribute", n) for n in BOUND)
            return Method(function, bound)
        return found

    def global_name(self, name: str) -> Value:
        """A name from outside the function."""
        code, label = self.function.object.__code__, f"{self.function.name} {name}"
        if name in code.co_freevars:
            found = self.load(self.function, "cell", code.co_freevars.index(name), label)
        else:
            found = self.load(self.function, "global", name, label)
            if _missing(found):
                found = self.load(self.env.ref(builtins), "own", name)
        if _missing(found):
            raise Unsupported("is not defined")
        return found

    def class_of(self, owner: ObjectRef) -> Any:
        """The class of an object whose attributes work in the ordinary way."""
        if owner == self.env.firm:
            kind = self.env.firm_class
        elif isinstance(owner.object, self.env.firm_class):
            raise Unsupported("reaches for another firm")
        else:
            kind = self.env.guard(owner, "attribute", "__class__").object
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
        found: Value = self.env.ref(UNSET)
        for kind in classes:
            if kind in (object, ABC, Generic) and name not in vars(kind):
                continue
            found = self.load(self.env.ref(kind, kind.__name__), "own", name)
            if not _missing(found):
                break
        return found

    def bound(self, found: Value, owner: ObjectRef | None, kind: type) -> Value:
        """A class's attribute, as an instance sees it or, with no owner, as the class does."""
        if not isinstance(found, ObjectRef) or not hasattr(type(found.object), "__get__"):
            return found
        held, guard = type(found.object), self.env.guard
        if held is FunctionType:
            return Method(found, owner) if owner else found
        if held is staticmethod:
            return guard(found, "attribute", "__func__")
        if held is classmethod:
            return Method(guard(found, "attribute", "__func__"), self.env.ref(kind))
        if held is property:
            return self.call(guard(found, "attribute", "fget"), [owner], {}) if owner else found
        if issubclass(held, Setting):
            given: list[Value] = [owner or self.env.none, self.env.ref(kind)]
            return self.call(self.attribute(found, "__get__"), given, {})
        raise Unsupported(f"uses a {held.__name__}, which only Python can run")

    def attribute(self, owner: Value, name: str) -> Value:
        """`owner.name`."""
        env = self.env
        if isinstance(owner, TupleValue) and name in owner.names and owner.sort == "tuple":
            return owner.items[owner.names.index(name)]
        if isinstance(owner, TupleValue) and name == "tolist":
            return Method(name, owner)
        if isinstance(owner, Super):
            is_class = isinstance(owner.owner.object, type) and owner.owner != env.firm
            kind = owner.owner.object if is_class else self.class_of(owner.owner)
            found = self.inherited(kind.__mro__[kind.__mro__.index(owner.after) + 1 :], name)
            found = self.bound(found, None if is_class else owner.owner, kind)
        elif not isinstance(owner, ObjectRef):
            raise Unsupported(f"asks for .{name} of something that is a number, or is not set")
        elif owner == env.firm:
            found = self.instance_attribute(owner, name)
        elif type(owner.object) is np.random.Generator:
            return Method(name, owner)
        elif isinstance(owner.object, random.Random | np.random.RandomState):
            raise Unsupported("draws from a generator other than self.rng")
        elif owner.object is math or owner.object is np:
            held = getattr(owner.object, name, UNSET)
            found = literal(held) if type(held) is float else env.ref(held, name)
        elif isinstance(owner.object, ModuleType):
            found = self.load(owner, "own", name)
        elif isinstance(owner.object, type):
            found = self.bound(self.inherited(owner.object.__mro__, name), None, owner.object)
        else:
            found = self.instance_attribute(owner, name)
        if _missing(found):
            raise Unsupported(f"asks for .{name}, which is not there")
        return found

    def instance_attribute(self, owner: ObjectRef, name: str) -> Value:
        """A property comes first, then the object's own value, and then its class's."""
        env, kind = self.env, self.class_of(owner)
        if name == "__class__":
            return env.ref(kind, kind.__name__)
        if owner == env.firm and name == "model":
            return env.model
        if owner == env.firm and name == "unique_id" and env.column(name) is None:
            return Number("f.number_", Kind.INT)  # the ids are 1, 2, 3, …, and need no column
        if owner == env.firm and name == "pos":
            raise Unsupported("uses a firm's place in a space")
        default = self.inherited(kind.__mro__, name)
        if name == "time" and owner == env.model and _has_mesas_clock(kind):
            return Number(self.number(self.attribute(owner, "steps")).code, Kind.FLOAT)
        if isinstance(default, ObjectRef):
            if isinstance(default.object, PLAIN_FIELDS) and owner != env.firm:
                return self.load(owner, "attribute", name)
            if hasattr(type(default.object), "__set__"):
                return self.bound(default, owner, kind)
        if owner != env.firm:
            if not hasattr(owner.object, "__dict__"):
                return self.bound(default, owner, kind)
            held = env.peek(owner, "own", name)
            is_constant = name in getattr(kind, "_compile_time_constants", ())
            if held is not UNSET and (kind_of(held) is None or is_constant):
                return self.load(owner, "own", name)
            own = held is not UNSET or env.written(owner, name) is not None
        else:
            own = env.column(name) is not None
        if not own and not _missing(default):
            if owner != env.firm:
                env.guard(owner, "own", name)  # so that it is noticed if the object gets its own
            return self.bound(default, owner, kind)

        if not own and (part := getattr(getattr(kind, "__getattr__", None), "looks_in", "")):
            holder = self.attribute(owner, part)
            if isinstance(holder, ObjectRef) and hasattr(holder.object, name):
                env.guard(owner, "own", name)
                return self.attribute(holder, name)

        number, optional = self.field(owner, name)
        self.add_effect(
            *((Does.READ_FIRM, name) if owner == env.firm else (Does.READ_MODEL, number.code))
        )
        number = env.arrays.loaded(owner, name, number)
        if not optional:
            return number
        if _missing(default):
            problem = f"{kind.__name__!r} object has no attribute {name!r}"
            self.raise_if(f"{number.code} == UNSET", AttributeError, problem)
            return number
        if isinstance(default, ObjectRef) and isinstance(default.object, Setting):
            default = self.bound(default, owner, kind)
        if not isinstance(default, Number):
            raise Unsupported(f"needs {name} to start as a number: set it in __init__")
        code = f"({default.code} if {number.code} == UNSET else {number.code})"
        return Number(code, max(number.kind, default.kind), form=number.form | default.form)

    def field(self, owner: ObjectRef, name: str) -> tuple[Number, bool]:
        """Where an object's own number is kept, and whether it may be unset."""
        if owner != self.env.firm:
            slot = self.env.slot(owner, "own", name)
            return self.env.number_in(slot), slot.optional
        held = self.env.columns[name] = self.env.column(name) or Attribute(
            Kind.BOOL, False, NO_FORM
        )
        if held.kind is None:
            raise Unsupported(f"uses a firm's {name}, which is not a float, an int or a bool")
        return Number(f"f.{identifier(name)}", held.kind, form=held.form), not held.everywhere

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        """`owner.name = value`."""
        env = self.env
        is_firm = owner == env.firm
        if not isinstance(owner, ObjectRef) or (
            not is_firm and isinstance(owner.object, type | ModuleType | FunctionType)
        ):
            raise Unsupported("changes a class or a module: keep the number on an agent instead")
        kind = self.class_of(owner)
        self.refuse_hooks(kind, "__setattr__")
        default = self.inherited(kind.__mro__, name)
        if isinstance(default, ObjectRef) and hasattr(type(default.object), "__set__"):
            if type(default.object) is not property or not default.object.fset:
                raise Unsupported(f"sets {name}, which is not an ordinary attribute")
            self.call(env.guard(default, "attribute", "fset"), [owner, value], {})
            return
        if not isinstance(value, Number) or (is_firm and name in ("model", "unique_id", "pos")):
            raise Unsupported(f"keeps more than a number of its own in {name}")
        if not is_firm:
            held = env.peek(owner, "own", name) if hasattr(owner.object, "__dict__") else None
            if held is not UNSET and kind_of(held) is None:
                env.guard(owner, "attribute", name)
                raise Unsupported(f"needs {name} to start as a number")
        env.infer_store(owner, name, NumberType(value.kind, env.arrays.stored(owner, name, value)))
        target = self.field(owner, name)[0].code
        self.lines.append(f"{target} = {value.code}")
        self.add_effect(*((Does.WRITE_FIRM, name) if is_firm else (Does.WRITE_MODEL, target)))
        if is_firm:
            self.flow = self.flow._replace(written=self.flow.written | {name})

    def items(self, value: Value) -> tuple[Value, ...]:
        """The items of a sequence whose length is known."""
        if isinstance(value, TupleValue) and value.sort != "keywords":
            return value.items
        if not isinstance(value, ObjectRef) or not _is_table(value.object):
            what = (
                f"a {type(value.object).__name__}" if isinstance(value, ObjectRef) else "something"
            )
            raise Unsupported(f"goes through {what} that is not a tuple, a list or a range")
        if len(value.object) and isinstance(value.object[0], self.env.firm_class):
            raise Unsupported("goes through firms one by one, which only Python can do")
        if type(value.object) is list and self.env.may_grow(value):
            raise Unsupported("goes through a list that may grow: make it a tuple")
        if len(value.object) > MAX_TABLE:
            raise Unsupported(f"uses a table of over {MAX_TABLE} items")
        self.env.guard(value, "length", None)
        return tuple(self.load(value, "item", i) for i in range(len(value.object)))

    def item(self, owner: Value, key: Value) -> Value:
        """`owner[key]`."""
        if isinstance(owner, ObjectRef) and type(owner.object) is dict:
            known = key.object if isinstance(key, ObjectRef) else self.number(key).value
            found = self.load(owner, "item", known) if isinstance(known, str | int) else None
            if found is None or _missing(found):
                raise Unsupported("needs a key that is fixed, and is there")
            return found
        items, index = self.items(owner), self.atom(self.whole(key))
        if index.value is not None and -len(items) <= index.value < len(items):
            return items[int(index.value)]
        numbers = [self.number(item) for item in items or [literal(0)]]
        inside = f"{-len(items)} <= {index.code} < {len(items)}"
        self.raise_if(f"not {inside}", IndexError, "index out of range")
        table = "".join(f"{number.code}, " for number in numbers)
        code = f"({table})[int({index.code}) if {inside} else 0]"
        return Number(code, max(number.kind for number in numbers), form=any_form(numbers))


BOUND = ("__func__", "__self__")


def _missing(value: Value) -> bool:
    return isinstance(value, ObjectRef) and value.object is UNSET


def _has_mesas_clock(kind: type) -> bool:
    return any("time" in vars(base) for base in kind.__mro__ if base.__module__ == "mesa.model")


def _is_table(found: Any) -> bool:
    is_array = type(found) is np.ndarray and found.ndim == 1 and found.dtype in (float, int)
    return is_array or type(found) in (tuple, list) or "_fields" in vars(type(found))
