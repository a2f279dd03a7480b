"""All that a value holds, however it holds it, and the variables that user code refers to.

`value_kinds.py` has the values that can be saved. This also looks into those that cannot, such as
functions and objects of a user's class. It never looks into a model or an agent.
"""

import dis
import gc
import io
import weakref
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import suppress
from enum import Enum
from functools import cached_property, lru_cache, partial
from logging import Logger
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from mesa import Agent, Model

from mark0_mesa._support.code.user_code import (
    Origin,
    is_user_code,
    origin,
    own_members,
    resolved,
    user_bases,
)
from mark0_mesa._support.state.parts import CannotHold
from mark0_mesa._support.state.value_kinds import ATOMS, kind_of_value

Named = tuple[str, Any]

LONGEST = 1000
_WRAPPERS = (partial, MethodType, BuiltinMethodType, property, cached_property)
_WRAPPED = ("__wrapped__", "__func__", "__self__", "func", "args", "keywords", "fget", "fset")


def walk(roots: Iterable[Named], through_code: bool = False) -> Iterator[Named]:
    """Each object in the roots once, with its root's name. Numbers and text are left out.

    With `through_code`, it goes on to the variables of the user's classes and functions. Those may
    be large data, so it then does not look into a library's objects, or into what `is_long`.
    """
    seen: dict[int, Any] = {}  # holding an object keeps its id from being used again
    waiting = deque(roots)
    while waiting:
        name, value = waiting.popleft()
        if type(value) not in ATOMS and id(value) not in seen:
            seen[id(value)] = value
            yield name, value
            parts = [] if through_code and is_long(value) else parts_of(value, not through_code)
            if not ATOMS.issuperset(map(type, parts)):
                waiting += ((name, part) for part in parts)
            waiting += variables_of(value) if through_code else ()


def is_long(value: Any) -> bool:
    """Whether it is a container or a graph with more than `LONGEST` items. No array is."""
    is_known = kind_of_value(value) and not isinstance(value, np.ndarray)
    return bool(is_known and isinstance(value, Sized) and len(value) > LONGEST)


def parts_of(value: Any, in_libraries: bool = False) -> list[Any]:
    """What an object holds directly. By default, no library's object counts but a container."""
    if kind := kind_of_value(value):
        with suppress(CannotHold):
            details, items = kind.split(value)
            return details + items
    if isinstance(value, Model | Agent | type | ModuleType | io.IOBase | Logger):
        return []
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, weakref.ref):
        return [value()]
    if isinstance(value, np.ndarray):
        return list(value.ravel().tolist())
    if isinstance(value, pd.Series | pd.DataFrame):  # whose deep copy shares the objects in it
        if not in_libraries:
            return []
        table = pd.DataFrame(value).select_dtypes(exclude=["number", "bool"])
        return [*table.to_numpy().ravel(), *table.index]
    parts = []
    if isinstance(value, Mapping):
        parts += [*value, *value.values(), getattr(value, "default_factory", None)]
    elif isinstance(value, list | tuple | deque | set | frozenset | weakref.WeakSet):
        parts += value
    elif isinstance(value, Iterator):
        parts += gc.get_referents(value)
    if isinstance(value, SimpleNamespace) or is_user_code(type(value)):
        parts += [type(value), *getattr(value, "__dict__", {}).values(), *slots_of(value).values()]
    elif isinstance(value, _WRAPPERS) or hasattr(value, "__wrapped__"):
        parts += [getattr(value, name) for name in _WRAPPED if hasattr(value, name)]
    elif in_libraries and origin(type(value)) is Origin.LIBRARY:
        parts += getattr(value, "__dict__", {}).values()
    return parts


def _parts_of_function(function: FunctionType) -> list[Any]:
    parts = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            parts.append(cell.cell_contents)
    if not is_user_code(function):  # of a library's wrapper, only what it wraps
        return [part for part in parts if callable(part)]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [*parts, *defaults, *vars(function).values()]


def slots_of(value: object) -> dict[str, Any]:
    """The attributes that an object keeps in `__slots__`."""
    state = object.__getstate__(value) if hasattr(type(value), "__slots__") else None
    return state[1] if isinstance(state, tuple) else {}


def variables_of(value: Any) -> list[Named]:
    """The members of a user's class, or the globals that a user's function reads or writes."""
    if isinstance(value, type) and is_user_code(value) and not issubclass(value, Enum):
        return [
            (f"{base.__name__}.{name}", member)
            for base in filter(is_user_code, user_bases(value))
            for name, member in own_members(base).items()
            if name[:2] != "__" or isinstance(member, FunctionType)
        ]
    if isinstance(value, FunctionType) and is_user_code(value):
        return [_look_up(path, value.__globals__) for path in _global_paths(value.__code__)]
    return []


def _look_up(path: tuple[str, ...], namespace: dict[str, Any]) -> Named:
    """Follow a dotted name for as long as it leads through modules."""
    name, found = path[0], resolved(namespace, path[0])
    for attribute in path[1:]:
        if not isinstance(found, ModuleType):
            break
        name, found = f"{name}.{attribute}", resolved(vars(found), attribute)
    return name, found


@lru_cache(maxsize=1024)
def _global_paths(code: CodeType) -> list[tuple[str, ...]]:
    """Each global with the attributes after it, such as ("np", "random", "normal")."""
    paths: list[tuple[str, ...]] = []
    is_in_path = False
    for operation, name in _instructions(code):
        if operation in ("LOAD_GLOBAL", "STORE_GLOBAL"):
            paths.append((name,))
            is_in_path = operation == "LOAD_GLOBAL"
        elif is_in_path and operation in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
            paths[-1] += (name,)
        elif operation != "EXTENDED_ARG":
            is_in_path = False
    return list(dict.fromkeys(paths))


@lru_cache(maxsize=1024)
def names_assigned(code: CodeType) -> set[str]:
    """The globals and nonlocals to which code assigns, and the attributes, after a dot."""
    prefixes = {"STORE_ATTR": ".", "STORE_GLOBAL": "", "STORE_DEREF": ""}
    return {prefixes[way] + name for way, name in _instructions(code) if way in prefixes}


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Those of a function, and of the functions inside it."""
    yield from ((each.opname, each.argval) for each in dis.get_instructions(code))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
