"""Reading and writing attributes, by Python's own order of look-up."""

import builtins
import math
import random
from abc import ABC
from collections import namedtuple
from enum import Enum
from functools import partial
from inspect import getattr_static
from types import (
    FunctionType,
    MemberDescriptorType,
    MethodDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, Generic, cast

import numpy as np

from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa._support.state.number_types import NO_BOXING, UNSET, Attribute, Kind, kind_of
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator import (
    agent_lists,
    aliasing,
    buffer_access,
    graphs,
    prelude,
    references,
    tables,
)
from mark0_mesa.compiled.translator.buffers import sort_of_class
from mark0_mesa.compiled.translator.effects import Does
from mark0_mesa.compiled.translator.operators import Operators
from mark0_mesa.compiled.translator.values import (
    Array,
    Choice,
    Handle,
    Method,
    Number,
    ObjectRef,
    Super,
    Table,
    TupleValue,
    Unsupported,
    Value,
    identifier,
    literal,
    truth,
    type_of_value,
    typed,
)
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES

Owner = ObjectRef | Handle  # an object, or a firm whose class is known
PLAIN_FIELDS = (MemberDescriptorType, type(namedtuple("Point", "x").x))  # type: ignore[attr-defined]
PLAIN_ACCESS = (object, tuple, SimpleNamespace)


class Attributes(Operators):
    """The current firm's scalars are fields of `f`, and any other agent's are fields of `m`."""

    def load(self, owner: ObjectRef, way: str, key: Any, name: str = "") -> Value:
        """Read something other than an agent's own scalar."""
        found = self.env.load(owner, way, key, name)
        if not isinstance(found, ObjectRef):
            if found.value is None:
                self.add_effect(Does.READ_MODEL, found.code)
            return found
        if found.object is UNSET:
            return found
        if isinstance(found.object, MethodType):
            function, bound = (self.env.guard(found, "attribute", n) for n in BOUND)
            return Method(function, bound)
        return buffer_access.of_object(self, found) or found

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

    def class_of(self, owner: Owner) -> Any:
        """The class of an object whose attributes work in the ordinary way."""
        if not (kind := self.env.firm_class_of(owner)):
            assert isinstance(owner, ObjectRef)
            kind = self.env.guard(owner, "attribute", "__class__").object
        self.refuse_hooks(kind, "__getattribute__", "__getattr__")
        return kind

    def refuse_hooks(self, kind: type, *hooks: str) -> None:
        """Refuse a class that handles its own attributes, unless it says where it `looks_in`."""
        for base in kind.__mro__:
            for hook in vars(base).keys() & hooks:
                if not (base in PLAIN_ACCESS or hasattr(vars(base)[hook], "looks_in")):
                    raise Unsupported(f"uses a {kind.__name__}, which only Python can look into")

    def inherited(self, classes: tuple[type, ...], name: str) -> Value:
        """What the first of these classes that has the name holds. UNSET if none has it."""
        found: Value = self.env.ref(UNSET)
        for kind in classes:
            if kind in (object, ABC, Generic) and name not in vars(kind):
                continue
            owner = self.env.ref(kind, kind.__name__)
            if name not in vars(kind) and self.env.written(owner, name) is None:
                self.env.guard(owner, "own", name)  # against its being added
            elif not _missing(found := self.load(owner, "own", name)):
                break
        return found

    def bound(self, found: Value, owner: Owner | None, kind: type) -> Value:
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
        if issubclass(held, ParameterValue):
            given: list[Value] = [owner or self.env.none, self.env.ref(kind)]
            return self.call(self.attribute(found, "__get__"), given, {})
        if held.__module__ == "builtins":
            raise Unsupported(f"uses a method of {kind.__name__} that does not compile")
        raise Unsupported(f"uses a {held.__name__}, which only Python can run")

    def attribute(self, owner: Value, name: str) -> Value:
        """`owner.name`."""
        env, owner = self.env, self.resolved(owner)
        if isinstance(owner, TupleValue) and name in owner.names and owner.sort == "tuple":
            return owner.items[owner.names.index(name)]
        if isinstance(owner, TupleValue | Array):
            return self.attribute_of_sequence(owner, name)
        if isinstance(owner, Table) or agent_lists.is_list(owner) or graphs.is_part(owner):
            return Method(name, owner)
        if isinstance(owner, Choice):
            return self._attribute_of_any(owner, name)
        if isinstance(owner, Super):
            found = self._attribute_of_super(owner, name)
        elif isinstance(owner, Handle | ObjectRef) and env.firm_class_of(owner):
            found = self.firm_attribute(owner, name)
        elif isinstance(owner, Handle):
            return self._attribute_of_any(references.without_none(self, owner, name), name)
        elif isinstance(owner, ObjectRef):
            found = self._attribute_of_object(owner, name)
        else:
            raise Unsupported(f"asks for .{name} of something that is a number, or is not set")
        if _missing(found):
            raise Unsupported(f"asks for .{name}, which is not there")
        return found

    def has_attribute(self, owner: Value, name: str) -> Number:
        """`hasattr(owner, name)`, for a class, a firm or another agent."""
        env, owner = self.env, self.resolved(owner)
        if isinstance(owner, Handle | Choice) and not env.firm_class_of(owner):
            return self.number(
                references.dispatch(self, owner, partial(self.has_attribute, name=name))
            )
        if not isinstance(owner, ObjectRef | Handle):
            raise Unsupported("asks about an attribute of something other than an agent")
        is_class = isinstance(owner, ObjectRef) and isinstance(owner.object, type)
        kind = cast(Any, owner).object if is_class else self.class_of(owner)
        if not _missing(self.inherited(kind.__mro__, name)):
            return literal(True)
        if is_class or owner == env.none:
            return literal(False)
        if env.firm_class_of(owner):
            return self._firm_has(owner, name)
        assert isinstance(owner, ObjectRef)
        if hasattr(kind, "__getattr__") or not hasattr(owner.object, "__dict__"):
            raise Unsupported(f"asks about an attribute of a {kind.__name__}")
        if isinstance(found := self.load(owner, "own", name), Number | Handle):
            return truth(f"{found.code} != UNSET")
        return literal(not _missing(found))

    def _firm_has(self, firm: Owner, name: str) -> Number:
        held = self.env.column(name)
        if name in MESA_ATTRIBUTES or held is None or held.everywhere:
            return literal(name in MESA_ATTRIBUTES or held is not None)
        return truth(f"{self._firms_scalar(firm, name).code} != UNSET")

    def attribute_of_sequence(self, owner: TupleValue | Array, name: str) -> Value:
        """One such as `shape`, or else a method."""
        raise NotImplementedError

    def _attribute_of_super(self, seen: Super, name: str) -> Value:
        owner = seen.owner
        is_class = isinstance(owner, ObjectRef) and isinstance(owner.object, type)
        kind = owner.object if isinstance(owner, ObjectRef) and is_class else self.class_of(owner)
        found = self.inherited(kind.__mro__[kind.__mro__.index(seen.after) + 1 :], name)
        return self.bound(found, None if is_class else owner, kind)

    def _attribute_of_any(self, owner: Handle | Choice, name: str) -> Value:
        """That of a reference with several cases. A method is looked up when it is called."""
        if isinstance(owner, Choice):
            kinds = [type(option.object) for option in owner.options]
        else:
            kinds = [type(symbol) for _, symbol in owner.domain.symbols]
            kinds += self.env.firms if owner.domain.has_firms else ()
        members = (getattr_static(kind, name, None) for kind in kinds)
        if any(isinstance(member, _METHODS) for member in members):
            return Method(name, owner)
        return references.dispatch(self, owner, lambda case: self.attribute(case, name))

    def _attribute_of_object(self, owner: ObjectRef, name: str) -> Value:
        found = owner.object
        if type(found) in (np.random.Generator, dict, list, tuple):
            return Method(name, owner)
        if type(found) is random.Random and name in RANDOM_PRIMITIVES:
            return Method(name, owner)
        if type(found) is random.Random:
            return self.bound(self.inherited((random.Random,), name), owner, random.Random)
        if isinstance(found, np.random.RandomState | random.Random):
            raise Unsupported("draws from a generator other than self.rng and self.random")
        if any(found is module for module in (math, np, np.linalg)):
            held = getattr(found, name, UNSET)
            return literal(held) if type(held) is float else self.env.ref(held, name)
        if isinstance(found, ModuleType):
            return self.load(owner, "own", name)
        if isinstance(found, Enum) and name in ("name", "value"):
            return self.load(owner, "own", f"_{name}_")
        if found is dict and name == "fromkeys":
            return self.env.ref(prelude.FUNCTIONS["dict_from_keys"], name)
        if isinstance(found, type) and name == "__name__":
            return self.load(owner, "attribute", name)
        if isinstance(found, type):
            return self.bound(self.inherited(found.__mro__, name), None, found)
        return self.instance_attribute(owner, name)

    def instance_attribute(self, owner: ObjectRef, name: str) -> Value:
        """A property comes first, then the object's own value, and then its class's."""
        env, kind = self.env, self.class_of(owner)
        if name == "__class__":
            return env.ref(kind, kind.__name__)
        default = self.inherited(kind.__mro__, name)
        if name == "time" and owner == env.model and _has_mesas_clock(kind):
            return Number(self.number(self.attribute(owner, "steps")).code, Kind.FLOAT)
        if isinstance(default, ObjectRef) and isinstance(default.object, PLAIN_FIELDS):
            return self.load(owner, "attribute", name)
        if _is_data_descriptor(default) or not hasattr(owner.object, "__dict__"):
            return self.bound(default, owner, kind)

        held = env.peek(owner, "own", name)
        is_variable = kind_of(held) is not None or env.needs_slot(owner, name, held)
        if name in getattr(kind, "_compile_time_constants", ()):
            is_variable = False
        if held is not UNSET and not is_variable:
            return self.load(owner, "own", name)
        if not is_variable and not _missing(default):
            env.guard(owner, "own", name)  # so that it is noticed if the object gets its own
            return self.bound(default, owner, kind)
        if not is_variable and (
            part := getattr(getattr(kind, "__getattr__", None), "looks_in", "")
        ):
            holder = self.attribute(owner, part)
            if isinstance(holder, ObjectRef) and hasattr(holder.object, name):
                env.guard(owner, "own", name)
                return self.attribute(holder, name)

        slot = env.slot(owner, "own", name)
        self.add_effect(Does.READ_MODEL, f"m.{slot.field}")
        value = env.arrays.loaded(owner, name, env.number_in(slot))
        return self._or_default(value, default, owner, name) if slot.optional else value

    def firm_attribute(self, firm: Owner, name: str) -> Value:
        """The same for a firm, whose own values are in columns."""
        env, kind = self.env, self.class_of(firm)
        place = self.scalar(firm).code
        if name in ("__class__", "model"):
            return env.model if name == "model" else env.ref(kind, kind.__name__)
        if name == "unique_id" and env.column(name) is None:  # the ids are 1, 2, 3, …
            return Number("f.number_" if env.is_current(firm) else f"({place} + 1.0)", Kind.INT)
        if name == "pos":
            raise Unsupported("uses a firm's place in a space")
        default = self.inherited(kind.__mro__, name)
        if _is_data_descriptor(default) or (env.column(name) is None and not _missing(default)):
            return self.bound(default, firm, kind)
        if (held := env.column(name)) and held.kind is None:
            if not (held.everywhere or _missing(default)):
                raise Unsupported(f"needs every firm to have its own {name}: set it in __init__")
            return buffer_access.of_firm(self, place, name)

        value = env.arrays.loaded(env.firm, name, self._firms_scalar(firm, name))
        return self._or_default(value, default, firm, name) if self.field(name)[1] else value

    def _firms_scalar(self, firm: Owner, name: str) -> Number | Handle:
        """What a firm has in a column, which may be UNSET."""
        value = self.field(name)[0]
        if isinstance(firm, Handle):
            return typed(references.read_firm(self, firm, name), type_of_value(value))
        self.add_effect(Does.READ_FIRM, name)
        return value

    def _or_default(self, value: Number | Handle, default: Value, owner: Owner, name: str) -> Value:
        """A value that may be unset, in which case the class's stands in, or there is an error."""
        kind = self.class_of(owner)
        if _missing(default):
            problem = f"{kind.__name__!r} object has no attribute {name!r}"
            self.raise_if(f"{value.code} == UNSET", AttributeError, problem)
            return value
        if isinstance(default, ObjectRef) and isinstance(default.object, ParameterValue):
            default = self.bound(default, owner, kind)
        usual = self.as_handle(default) if isinstance(value, Handle) else default
        if not isinstance(usual, Number | Handle) or type(usual) is not type(value):
            raise Unsupported(f"needs {name} to start as what it will hold: set it in __init__")
        code = f"({usual.code} if {value.code} == UNSET else {value.code})"
        return typed(code, type_of_value(value).join(type_of_value(usual)))

    def field(self, name: str) -> tuple[Number | Handle, bool]:
        """Where the current firm has a scalar, and whether that may be unset."""
        held = self.env.column(name) or Attribute(Kind.BOOL, False, NO_BOXING)
        self.env.columns[name] = held
        if held.kind is None:
            raise Unsupported(f"uses a firm's {name}, which is not always a number, text or a firm")
        return typed(f"f.{identifier(name)}", held.type), not held.everywhere

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        """`owner.name = value`."""
        env, owner = self.env, self.resolved(owner)
        if isinstance(owner, Handle | Choice) and not env.firm_class_of(owner):
            store_in = partial(self.set_attribute, name=name, value=self.evaluated(value))
            if isinstance(owner, Handle):
                owner = references.without_none(self, owner, name)
            references.for_each_case(self, owner, store_in)
            return
        if not isinstance(owner, ObjectRef | Handle) or (
            isinstance(owner, ObjectRef)
            and isinstance(owner.object, type | ModuleType | FunctionType | Enum)
        ):
            raise Unsupported("changes a class or a module: keep the number on an agent instead")
        kind = self.class_of(owner)
        self.refuse_hooks(kind, "__setattr__")
        default = self.inherited(kind.__mro__, name)
        if isinstance(default, ObjectRef) and _is_data_descriptor(default):
            if type(default.object) is not property or not default.object.fset:
                raise Unsupported(f"sets {name}, which is not an ordinary attribute")
            self.call(env.guard(default, "attribute", "fset"), [owner, value], {})
        elif isinstance(value, Array | TupleValue | Table):
            self._set_sequence(owner, name, value)
        elif not (isinstance(value, Number) or self.as_handle(value)):
            raise Unsupported(f"keeps {self.in_words(value)} in {name}, which only Python can do")
        elif env.firm_class_of(owner):
            self._set_on_firm(owner, name, self.scalar(value))
        else:
            assert isinstance(owner, ObjectRef)
            self.set_slot(owner, "own", name, self.scalar(value))

    def _set_on_firm(self, firm: Owner, name: str, value: Number | Handle) -> None:
        if name in ("model", "unique_id", "pos", "__class__"):
            raise Unsupported(f"sets a firm's {name}")
        self.env.infer_store(
            self.env.firm, name, self.env.arrays.stored(self.env.firm, name, value)
        )
        target = self.field(name)[0].code
        if isinstance(firm, Handle):
            references.write_firm(self, firm, name, value)
            return
        self.lines.append(f"{target} = {value.code}")
        self.add_effect(Does.WRITE_FIRM, name)
        self.flow = self.flow._replace(written=self.flow.written | {name})

    def set_slot(self, owner: ObjectRef, way: str, key: Any, value: Number | Handle) -> None:
        """Store a scalar in an object's attribute, or in a dict."""
        env = self.env
        can_hold = way != "own" or hasattr(owner.object, "__dict__")
        held = env.peek(owner, way, key) if can_hold else ()
        is_reference = is_symbol(held) or env.sector.index_of(held) is not None
        is_like = is_reference if isinstance(value, Handle) else kind_of(held) is not None
        if held is not UNSET and not is_like:
            env.guard(owner, "attribute" if way == "own" else way, key)
            wanted = "None, text or a firm" if isinstance(value, Handle) else "a number"
            raise Unsupported(f"needs {key} to start as {wanted}")
        env.infer_store(owner, key, env.arrays.stored(owner, key, value), way)
        target = env.number_in(env.slot(owner, way, key)).code
        self.lines.append(f"{target} = {value.code}")
        self.add_effect(Does.WRITE_MODEL, target)

    def _set_sequence(self, owner: Owner, name: str, value: Value) -> None:
        env, value = self.env, self.evaluated(value)
        if isinstance(owner, ObjectRef) and not env.is_current(owner):
            held = env.peek(owner, "own", name) if hasattr(owner.object, "__dict__") else UNSET
            if sort_of_class(type(held)):
                env.infer_usage(id(held), env.usage(id(held))._replace(is_replaced=True))
            old, index = self.load(owner, "own", name), owner.index
        else:
            held = env.column(name)
            old, index = self.attribute(owner, name) if held and held.kind is None else owner, 0
        if isinstance(old, Table):
            replace_table = tables.replace_dict if old.is_dict else tables.replace_rows
            replace_table(self, old, value, index, name)
        elif isinstance(old, Array):
            if isinstance(value, Table) and not value.is_dict:
                tables.infer_width(self, old, tables.row_at(self, value, "0"))
            aliasing.replace_contents(self, old, value, index, name)
        else:
            env.lacks_attribute = True
            raise Unsupported(f"needs {name} to start as such a sequence: set it in __init__")


_METHODS = (FunctionType, classmethod, staticmethod, MethodDescriptorType)
BOUND = ("__func__", "__self__")

# The methods of `random.Random` that have rules. The others are translated from their source.
RANDOM_PRIMITIVES = (
    *("random", "getrandbits", "choice", "choices", "randint", "randrange", "shuffle", "sample"),
    *("gauss", "triangular"),
)


def _missing(value: Value) -> bool:
    return isinstance(value, ObjectRef) and value.object is UNSET


def _is_data_descriptor(value: Value) -> bool:
    return isinstance(value, ObjectRef) and hasattr(type(value.object), "__set__")


def _has_mesas_clock(kind: type) -> bool:
    return any("time" in vars(base) for base in kind.__mro__ if base.__module__ == "mesa.model")
