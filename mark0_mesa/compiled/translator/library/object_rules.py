"""The built-in functions that look into an object, or ask for its class."""

from collections import deque
from types import FunctionType, MethodType
from typing import Any, cast

import numpy as np
from mesa.agent import AgentSet

from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Choice,
    Closure,
    Handle,
    InnerFunction,
    Method,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    fixed_name,
    literal,
    sort_of,
)
from mark0_mesa.compiled.translator.semantics import (
    attributes,
    references,
)

SEQUENCE_CLASSES = {
    "array": np.ndarray,
    "list": list,
    "tuple": tuple,
    "deque": deque,
    "agents": AgentSet,
    "objects": np.ndarray,
    "dict": dict,
}


def _getattr(call: Frame, owner: Value, name: Value, default: Value | None = None, /) -> Value:
    if default is None:
        return attributes.get_attribute(call, owner, fixed_name(name))
    owner, usual = call.evaluated(owner), call.evaluated(default)
    if isinstance(owner, Handle) and not call.env.firm_class_of(owner):
        return references.dispatch(call, owner, lambda case: _getattr(call, case, name, usual))
    is_there = attributes.has_attribute(call, owner, fixed_name(name))
    return call.select(is_there, lambda: _getattr(call, owner, name), lambda: usual)


def _setattr(call: Frame, owner: Value, name: Value, value: Value, /) -> Value:
    attributes.set_attribute(call, owner, fixed_name(name), value)
    return call.env.none


def _isinstance(call: Frame, value: Value, wanted: Value, /) -> Number:
    """A number may be of any of Python's or NumPy's kinds, so all must give the same answer."""
    if isinstance(value, Handle | Choice) and not call.env.firm_class_of(value):
        return call.number(references.dispatch(call, value, lambda x: _isinstance(call, x, wanted)))
    listed = [wanted] if isinstance(getattr(wanted, "object", None), type) else call.items(wanted)
    classes = tuple(getattr(item, "object", None) for item in listed)
    is_named_tuple = sort_of(value) == "tuple" and bool(getattr(value, "names", ()))
    kinds: list[type] = [bool, int, float, np.int64, np.float64] * isinstance(value, Number)
    if isinstance(value, ObjectRef | Handle):
        kinds = [call.env.firm_class_of(value) or type(getattr(value, "object", None))]
    elif isinstance(value, Closure | InnerFunction | Method):
        kinds = [FunctionType, MethodType]
    elif sort_of(value) in SEQUENCE_CLASSES and not is_named_tuple:
        kinds = [SEQUENCE_CLASSES[sort_of(value)]]
    if all(isinstance(each, type) for each in classes):
        answers = {issubclass(kind, cast(Any, classes)) for kind in kinds}
        if len(answers) == 1:
            return literal(answers.pop())
    raise Unsupported("asks for a type that only Python knows")


def _issubclass(call: Frame, kind: Value, wanted: Value, /) -> Number:
    match kind, wanted:
        case ObjectRef(object=type() as one), ObjectRef(object=type() as other):
            return literal(issubclass(one, other))
    raise Unsupported("asks for a type that only Python knows")


RULES: dict[Any, Rule] = {
    getattr: _getattr,
    hasattr: lambda call, owner, name, /: attributes.has_attribute(call, owner, fixed_name(name)),
    isinstance: _isinstance,
    issubclass: _issubclass,
    setattr: _setattr,
    type: lambda call, value, /: attributes.get_attribute(call, value, "__class__"),
}
