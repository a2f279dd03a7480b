"""Reading and writing attributes, by Python's own order of look-up.

The current firm's scalars are fields of `f`, and any other agent's are fields of `m`.
"""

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
from mark0_mesa._support.state.value_kinds import MESA_ATTRIBUTES
from mark0_mesa.compiled.translator import prelude
from mark0_mesa.compiled.translator.core.advice import Advice, in_place_of
from mark0_mesa.compiled.translator.core.buffers import sort_of_class
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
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
    common_type,
    identifier,
    literal,
    sort_of,
    truth,
    type_of_value,
    typed,
)
from mark0_mesa.compiled.translator.semantics import (
    agent_lists,
    aliasing,
    arrays,
    buffer_access,
    graphs,
    memory,
    references,
    tables,
)

Owner = ObjectRef | Handle  # an object, or a firm whose class is known
PLAIN_FIELDS = (MemberDescriptorType, type(namedtuple("Point", "x").x))  # type: ignore[attr-defined]
PLAIN_ACCESS = (object, tuple, SimpleNamespace)


def load(call: Frame, owner: ObjectRef, way: str, key: Any, name: str = "") -> Value:
    """Read something other than an agent's own scalar."""
    found = call.env.load(owner, way, key, name)
    if not isinstance(found, ObjectRef):
        if found.value is None:
            call.add_effect(Does.READ_MODEL, found.code)
        return found
    if isinstance(found.object, MethodType):
        function, bound = (call.env.guard(found, "attribute", n) for n in ("__func__", "__self__"))
        return Method(function, bound)
    return buffer_access.of_object(call, found) or found


def global_name(call: Frame, name: str) -> Value:
    """A name from outside the function."""
    code, label = call.function.object.__code__, f"{call.function.name} {name}"
    if name in code.co_freevars:
        found = load(call, call.function, "cell", code.co_freevars.index(name), label)
    else:
        found = load(call, call.function, "global", name, label)
        if _missing(found):
            found = load(call, call.env.ref(builtins), "own", name)
    if _missing(found):
        raise Unsupported("is not defined")
    return found


def class_of(call: Frame, owner: Owner) -> Any:
    """The class of an object whose attributes work in the ordinary way."""
    if not (kind := call.env.firm_class_of(owner)):
        assert isinstance(owner, ObjectRef)
        kind = call.env.guard(owner, "attribute", "__class__").object
    _refuse_hooks(call, kind, "__getattribute__", "__getattr__")
    return kind


def _refuse_hooks(call: Frame, kind: type, *hooks: str) -> None:
    """Refuse a class that handles its own attributes, unless it says where it `looks_in`."""
    for base in kind.__mro__:
        for hook in vars(base).keys() & hooks:
            if not (base in PLAIN_ACCESS or hasattr(vars(base)[hook], "looks_in")):
                problem = f"uses a {kind.__name__}, which only Python can look into"
                raise Unsupported(problem, in_place_of(kind, Advice.ORDINARY))


def inherited(call: Frame, classes: tuple[type, ...], name: str) -> Value:
    """What the first of these classes that has the name holds. UNSET if none has it."""
    found: Value = call.env.ref(UNSET)
    for kind in classes:
        if kind in (object, ABC, Generic) and name not in vars(kind):
            continue
        owner = call.env.ref(kind, kind.__name__)
        if name not in vars(kind) and call.env.written(owner, name) is None:
            call.env.guard(owner, "own", name)  # against its being added
        elif not _missing(found := load(call, owner, "own", name)):
            break
    return found


def _as_bound(call: Frame, found: Value, owner: Owner | None, kind: type) -> Value:
    """A class's attribute, as an instance sees it or, with no owner, as the class does."""
    if not isinstance(found, ObjectRef) or not hasattr(type(found.object), "__get__"):
        return found
    held, guard = type(found.object), call.env.guard
    if held is FunctionType:
        return Method(found, owner) if owner else found
    if held is staticmethod:
        return guard(found, "attribute", "__func__")
    if held is classmethod:
        return Method(guard(found, "attribute", "__func__"), call.env.ref(kind))
    if held is property:
        return call.call(guard(found, "attribute", "fget"), [owner], {}) if owner else found
    if issubclass(held, ParameterValue):
        given: list[Value] = [owner or call.env.none, call.env.ref(kind)]
        return call.call(get_attribute(call, found, "__get__"), given, {})
    if held.__module__ == "builtins":
        raise Unsupported(
            f"uses a method of {kind.__name__} that does not compile", in_place_of(kind)
        )
    raise Unsupported(f"uses a {held.__name__}, which only Python can run", Advice.ORDINARY)


def get_attribute(call: Frame, owner: Value, name: str) -> Value:
    """`owner.name`."""
    env, owner = call.env, call.resolved(owner)
    if isinstance(owner, TupleValue) and name in owner.names and owner.sort == "tuple":
        return owner.items[owner.names.index(name)]
    if isinstance(owner, TupleValue | Array):
        return _attribute_of_sequence(call, owner, name)
    if isinstance(owner, Table) or agent_lists.is_list(owner) or graphs.is_part(owner):
        return Method(name, owner)
    if isinstance(owner, Choice):
        return _attribute_of_any(call, owner, name)
    if isinstance(owner, Super):
        found = _attribute_of_super(call, owner, name)
    elif isinstance(owner, Handle | ObjectRef) and env.firm_class_of(owner):
        found = _firm_attribute(call, owner, name)
    elif isinstance(owner, Handle):
        return _attribute_of_any(call, references.without_none(call, owner, name), name)
    elif isinstance(owner, ObjectRef):
        found = _attribute_of_object(call, owner, name)
    elif isinstance(owner, Number) and owner.boxing:
        raise Unsupported(f"asks for .{name} of a number", Advice.KNOWN_FUNCTIONS)
    else:
        raise Unsupported(f"asks for .{name} of something that is not set", Advice.SET_FIRST)
    if _missing(found):
        raise Unsupported(f"asks for .{name}, which is not there", Advice.SET_FIRST)
    return found


def has_attribute(call: Frame, owner: Value, name: str) -> Number:
    """`hasattr(owner, name)`, for a class, a firm or another agent."""
    env, owner = call.env, call.resolved(owner)
    if isinstance(owner, Handle | Choice) and not env.firm_class_of(owner):
        return call.number(
            references.dispatch(call, owner, partial(has_attribute, call, name=name))
        )
    if not isinstance(owner, ObjectRef | Handle):
        raise Unsupported("asks about an attribute of something other than an agent")
    is_class = isinstance(owner, ObjectRef) and isinstance(owner.object, type)
    kind = cast(Any, owner).object if is_class else class_of(call, owner)
    if not _missing(inherited(call, kind.__mro__, name)):
        return literal(True)
    if is_class or owner == env.none:
        return literal(False)
    if env.firm_class_of(owner):
        return _firm_has(call, owner, name)
    assert isinstance(owner, ObjectRef)
    if hasattr(kind, "__getattr__") or not hasattr(owner.object, "__dict__"):
        raise Unsupported(f"asks about an attribute of a {kind.__name__}")
    if isinstance(found := load(call, owner, "own", name), Number | Handle):
        return truth(f"{found.code} != UNSET")
    return literal(not _missing(found))


def _firm_has(call: Frame, firm: Owner, name: str) -> Number:
    held = call.env.column(name)
    if name in MESA_ATTRIBUTES or held is None or held.everywhere:
        return literal(name in MESA_ATTRIBUTES or held is not None)
    return truth(f"{_firms_scalar(call, firm, name).code} != UNSET")


def _attribute_of_sequence(call: Frame, owner: TupleValue | Array, name: str) -> Value:
    if name == "maxlen" and isinstance(owner, Array) and owner.sort == "deque":
        return memory.capacity(call, owner)
    if name not in ("shape", "size", "ndim", "T") or not arrays.is_array(owner):
        return Method(name, owner)
    array = arrays.as_array(call, owner)
    if name == "T":
        return arrays.transposed(call, array)
    axes = (*map(literal, array.shape),) if array.shape else (memory.length(call, array),)
    known: dict[str, Value] = {"shape": TupleValue(axes), "ndim": literal(len(axes))}
    return known.get(name) or memory.size(call, array)


def _attribute_of_super(call: Frame, seen: Super, name: str) -> Value:
    owner = seen.owner
    is_class = isinstance(owner, ObjectRef) and isinstance(owner.object, type)
    kind = owner.object if isinstance(owner, ObjectRef) and is_class else class_of(call, owner)
    found = inherited(call, kind.__mro__[kind.__mro__.index(seen.after) + 1 :], name)
    return _as_bound(call, found, None if is_class else owner, kind)


def _attribute_of_any(call: Frame, owner: Handle | Choice, name: str) -> Value:
    """That of a reference with several cases. A method is looked up when it is called."""
    if isinstance(owner, Choice):
        kinds = [type(option.object) for option in owner.options]
    else:
        kinds = [type(symbol) for _, symbol in owner.domain.symbols]
        kinds += call.env.firms if owner.domain.has_firms else ()
    members = (getattr_static(kind, name, None) for kind in kinds)
    if any(isinstance(member, _METHODS) for member in members):
        return Method(name, owner)
    return references.dispatch(call, owner, lambda case: get_attribute(call, case, name))


def _attribute_of_object(call: Frame, owner: ObjectRef, name: str) -> Value:
    found = owner.object
    has_rule = type(found) is random.Random and name in RANDOM_PRIMITIVES
    if has_rule or type(found) in (np.random.Generator, dict, list, tuple):
        return Method(name, owner)
    if type(found) is random.Random:
        return _as_bound(call, inherited(call, (random.Random,), name), owner, random.Random)
    if isinstance(found, np.random.RandomState | random.Random):
        raise Unsupported(
            "draws from a generator other than self.rng and self.random", Advice.OWN_GENERATORS
        )
    if any(found is module for module in (math, np, np.linalg)):
        held = getattr(found, name, UNSET)
        return literal(held) if type(held) is float else call.env.ref(held, name)
    if isinstance(found, ModuleType):
        return load(call, owner, "own", name)
    if isinstance(found, Enum) and name in ("name", "value"):
        return load(call, owner, "own", f"_{name}_")
    if found is dict and name == "fromkeys":
        return call.env.ref(prelude.FUNCTIONS["dict_from_keys"], name)
    if isinstance(found, type) and name == "__name__":
        return load(call, owner, "attribute", name)
    if isinstance(found, type):
        return _as_bound(call, inherited(call, found.__mro__, name), None, found)
    return _instance_attribute(call, owner, name)


def _instance_attribute(call: Frame, owner: ObjectRef, name: str) -> Value:
    """A property comes first, then the object's own value, and then its class's."""
    env, kind = call.env, class_of(call, owner)
    if name == "__class__":
        return env.ref(kind, kind.__name__)
    default = inherited(call, kind.__mro__, name)
    if name == "time" and owner == env.model and _has_mesas_clock(kind):
        return Number(call.number(get_attribute(call, owner, "steps")).code, Kind.FLOAT)
    if isinstance(default, ObjectRef) and isinstance(default.object, PLAIN_FIELDS):
        return load(call, owner, "attribute", name)
    if _is_data_descriptor(default) or not hasattr(owner.object, "__dict__"):
        return _as_bound(call, default, owner, kind)

    held = env.peek(owner, "own", name)
    is_variable = kind_of(held) is not None or env.needs_slot(owner, name, held)
    if name in getattr(kind, "_compile_time_constants", ()):
        is_variable = False
    if held is not UNSET and not is_variable:
        return load(call, owner, "own", name)
    if not is_variable and not _missing(default):
        env.guard(owner, "own", name)  # so that it is noticed if the object gets its own
        return _as_bound(call, default, owner, kind)
    if not is_variable and (part := getattr(getattr(kind, "__getattr__", None), "looks_in", "")):
        holder = get_attribute(call, owner, part)
        if isinstance(holder, ObjectRef) and hasattr(holder.object, name):
            env.guard(owner, "own", name)
            return get_attribute(call, holder, name)

    slot = env.slot(owner, "own", name)
    call.add_effect(Does.READ_MODEL, f"m.{slot.field}")
    value = env.arrays.loaded(owner, name, env.number_in(slot))
    return _or_default(call, value, default, owner, name) if slot.optional else value


def _firm_attribute(call: Frame, firm: Owner, name: str) -> Value:
    """The same for a firm, whose own values are in columns."""
    env, kind = call.env, class_of(call, firm)
    place = call.scalar(firm).code
    if name in ("__class__", "model"):
        return env.model if name == "model" else env.ref(kind, kind.__name__)
    if name == "unique_id" and env.column(name) is None:  # the ids are 1, 2, 3, …
        return Number("f.number_" if env.is_current(firm) else f"({place} + 1.0)", Kind.INT)
    if name == "pos":
        raise Unsupported("uses a firm's place in a space", Advice.ON_AGENT)
    if name in MESA_ATTRIBUTES and name != "unique_id":
        raise Unsupported(f"uses a firm's {name}, which is Mesa's", Advice.ON_AGENT)
    default = inherited(call, kind.__mro__, name)
    if _is_data_descriptor(default) or (env.column(name) is None and not _missing(default)):
        return _as_bound(call, default, firm, kind)
    if (held := env.column(name)) and held.kind is None:
        if held.everywhere or _missing(default):
            return buffer_access.of_firm(call, place, name)
        problem = f"needs every {kind.__name__} to have its own {name}: {Advice.SET_FIRST}"
        if len(env.firms) == 1:
            raise Unsupported(problem)
        return buffer_access.of_firm(call, place, name, problem)  # other classes may lack it

    value = env.arrays.loaded(env.firm, name, _firms_scalar(call, firm, name))
    return _or_default(call, value, default, firm, name) if firm_field(call, name)[1] else value


def _firms_scalar(call: Frame, firm: Owner, name: str) -> Number | Handle:
    """What a firm has in a column, which may be UNSET."""
    value = firm_field(call, name)[0]
    if isinstance(firm, Handle):
        return typed(references.read_firm(call, firm, name), type_of_value(value))
    call.add_effect(Does.READ_FIRM, name)
    return value


def _or_default(
    call: Frame, value: Number | Handle, default: Value, owner: Owner, name: str
) -> Value:
    """A value that may be unset, in which case the class's stands in, or there is an error."""
    kind = class_of(call, owner)
    if _missing(default):
        problem = f"{kind.__name__!r} object has no attribute {name!r}"
        call.raise_if(f"{value.code} == UNSET", AttributeError, problem)
        return value
    if isinstance(default, ObjectRef) and isinstance(default.object, ParameterValue):
        default = _as_bound(call, default, owner, kind)
    usual = call.as_handle(default) if isinstance(value, Handle) else default
    if not isinstance(usual, Number | Handle) or type(usual) is not type(value):
        problem = f"uses {name}, which cannot be a number at one time and None or text at another"
        raise Unsupported(problem, Advice.ONE_SORT)
    code = f"({usual.code} if {value.code} == UNSET else {value.code})"
    return typed(code, common_type([value, usual]))


def firm_field(call: Frame, name: str) -> tuple[Number | Handle, bool]:
    """Where the current firm has a scalar, and whether that may be unset."""
    held = call.env.column(name) or Attribute(Kind.BOOL, False, NO_BOXING)
    call.env.columns[name] = held
    if held.kind is None:
        raise Unsupported(
            f"uses a firm's {name}, which is not always a number, text or a firm", Advice.ONE_SORT
        )
    if held.type.is_mixed:
        problem = f"uses {name}, which may hold a number, and may hold None, text or a firm"
        raise Unsupported(problem, Advice.ONE_SORT)
    return typed(f"f.{identifier(name)}", held.type), not held.everywhere


def set_attribute(call: Frame, owner: Value, name: str, value: Value) -> None:
    """`owner.name = value`."""
    env, owner = call.env, call.resolved(owner)
    if isinstance(owner, Handle | Choice) and not env.firm_class_of(owner):
        store_in = partial(set_attribute, call, name=name, value=call.evaluated(value))
        if isinstance(owner, Handle):
            owner = references.without_none(call, owner, name)
        references.dispatch(call, owner, store_in)
        return
    is_code = isinstance(getattr(owner, "object", None), type | ModuleType | FunctionType | Enum)
    if is_code or not isinstance(owner, ObjectRef | Handle):
        raise Unsupported("changes a class or a module", Advice.ON_AGENT)
    kind = class_of(call, owner)
    _refuse_hooks(call, kind, "__setattr__")
    default = inherited(call, kind.__mro__, name)
    if isinstance(default, ObjectRef) and _is_data_descriptor(default):
        if type(default.object) is not property or not default.object.fset:
            raise Unsupported(f"sets {name}, which is not an ordinary attribute", Advice.ORDINARY)
        call.call(env.guard(default, "attribute", "fset"), [owner, value], {})
    elif isinstance(value, Array | TupleValue | Table):
        _set_sequence(call, owner, name, value)
    elif not (isinstance(value, Number) or call.as_handle(value)):
        problem = f"keeps {{}} in {name}, which only Python can do"
        if sort_of(value) in ("list", "dict"):
            raise Unsupported(problem.format(call.in_words(value)), Advice.COPY)
        raise call.misfit(problem, value)
    elif env.firm_class_of(owner):
        _set_on_firm(call, owner, name, call.scalar(value))
    else:
        assert isinstance(owner, ObjectRef)
        set_slot(call, owner, "own", name, call.scalar(value))


def _set_on_firm(call: Frame, firm: Owner, name: str, value: Number | Handle) -> None:
    if name in (*MESA_ATTRIBUTES, "__class__"):
        raise Unsupported(f"sets a firm's {name}")
    call.env.infer_store(call.env.firm, name, call.env.arrays.stored(call.env.firm, name, value))
    target = firm_field(call, name)[0].code
    if isinstance(firm, Handle):
        references.write_firm(call, firm, name, value)
        return
    call.lines.append(f"{target} = {value.code}")
    call.add_effect(Does.WRITE_FIRM, name)
    call.flow = call.flow._replace(written=call.flow.written | {name})


def set_slot(call: Frame, owner: ObjectRef, way: str, key: Any, value: Number | Handle) -> None:
    """Store a scalar in an object's attribute, or in a dict."""
    env = call.env
    can_hold = way != "own" or hasattr(owner.object, "__dict__")
    held = env.peek(owner, way, key) if can_hold else ()
    is_reference = is_symbol(held) or env.host.firms.index_of(held) is not None
    is_like = is_reference if isinstance(value, Handle) else kind_of(held) is not None
    if held is not UNSET and not is_like:
        env.guard(owner, "attribute" if way == "own" else way, key)
        wanted = "None, text or a firm" if isinstance(value, Handle) else "a number"
        raise Unsupported(f"needs {key} to start as {wanted}", Advice.ONE_SORT)
    env.infer_store(owner, key, env.arrays.stored(owner, key, value), way)
    target = env.number_in(env.slot(owner, way, key)).code
    call.lines.append(f"{target} = {value.code}")
    call.add_effect(Does.WRITE_MODEL, target)


def _set_sequence(call: Frame, owner: Owner, name: str, value: Value) -> None:
    env, value = call.env, call.evaluated(value)
    if isinstance(owner, ObjectRef) and not env.is_current(owner):
        held = env.peek(owner, "own", name) if hasattr(owner.object, "__dict__") else UNSET
        if sort_of_class(type(held)):
            env.infer_usage(id(held), is_replaced=True)
        old, index = load(call, owner, "own", name), owner.index
    else:
        held = env.column(name)
        old, index = get_attribute(call, owner, name) if held and held.kind is None else owner, 0
    env.assignments[index, name] = call.where
    if isinstance(old, Table):
        replace_table = tables.replace_dict if old.is_dict else tables.replace_rows
        replace_table(call, old, value, index, name)
    elif isinstance(old, Array):
        if isinstance(value, Table) and not value.is_dict:
            tables.infer_width(call, old, tables.row_at(call, value, "0"))
        aliasing.replace_contents(call, old, value, index, name)
    else:
        env.lacks_attribute = True
        raise Unsupported(f"needs {name} to start as such a sequence", Advice.START_ALIKE)
    source = aliasing.moves_in(call.rest_of_block).get(name) if call.rest_of_block else None
    member = inherited(call, class_of(call, owner).__mro__, source) if source else env.none
    aliasing.hand_over(call, old, value, name, bool(source) and not _is_data_descriptor(member))


_METHODS = (FunctionType, classmethod, staticmethod, MethodDescriptorType)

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
