"""All that a user's classes and functions can reach: constants, objects, and other code."""

import hashlib
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType, SimpleNamespace
from typing import Any

import mesa
import numpy as np
import pandas as pd

from mark0_mesa.agents.parameter_attributes import Setting
from mark0_mesa.parameters import Parameter
from mark0_mesa.system.user_code import Origin, origin

PLAIN = (Number, str, bytes, NoneType, np.generic, Enum, PurePath, range)
CONTAINERS = (list, tuple, deque, set, frozenset, Mapping)
TABLES = (np.ndarray, pd.Series, pd.DataFrame)
NO_SETTINGS = ("presets", "statistics", "_datasets", "_abc_impl")  # they change no run
LONGEST_LISTED = 20


def is_the_users(thing: Any, home: str = "") -> bool:
    """Whether it is user code, or is from `home`: the module of a class that the user passed.

    So an extension counts even if it is installed as a library.
    """
    name = thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)
    found = origin(thing)
    return found is Origin.USER or (found is Origin.LIBRARY and name == home)


def names_used(code: CodeType) -> list[str]:
    """The globals and attributes that code names, in inner functions too."""
    nested = (name for c in code.co_consts if isinstance(c, CodeType) for name in names_used(c))
    return [*code.co_names, *nested]


def reachable(roots: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each thing, with a label such as `settings.inertia`. It does not look into a model."""
    seen: dict[int, Any] = {}
    for label, root in roots.items():
        waiting, home = [(label, root)], str(getattr(root, "__module__", ""))
        for label, thing in waiting:
            if isinstance(thing, PLAIN) or id(thing) not in seen:
                seen[id(thing)] = thing
                yield label, thing
                waiting += _inside(label, thing, home)


def _inside(label: str, thing: Any, home: str) -> list[tuple[str, Any]]:
    if isinstance(thing, (*PLAIN, *TABLES, mesa.Model, mesa.Agent, Parameter, Setting)):
        return []
    if isinstance(thing, CONTAINERS):
        if isinstance(thing, Mapping):
            return [(f"{label}[{_key(key)}]", value) for key, value in thing.items()]
        return (
            [] if _is_long(thing) else [(f"{label}[{k}]", x) for k, x in enumerate(_items(thing))]
        )
    if isinstance(thing, type) and is_the_users(thing, home):
        members = [
            (f"{thing.__name__}.{name}", value)
            for name, value in vars(thing).items()
            if name not in NO_SETTINGS and (name[:2] != "__" or isinstance(value, FunctionType))
        ]
        return [(label, base) for base in thing.__bases__] + members
    if isinstance(thing, FunctionType) and is_the_users(thing, home):
        return _used_by(label, thing)
    parts: dict[str, Any] = {}
    if isinstance(thing, partial | MethodType | property | cached_property | classmethod):
        names = ("func", "args", "keywords", "__func__", "__self__", "fget", "fset")
        parts = {name: getattr(thing, name) for name in names if hasattr(thing, name)}
    elif isinstance(thing, SimpleNamespace) or is_the_users(type(thing), home):
        slots = (name for base in type(thing).__mro__ for name in vars(base).get("__slots__", ()))
        parts = {name: getattr(thing, name, None) for name in slots if name[:2] != "__"}
        parts |= getattr(thing, "__dict__", {}) | {"__class__": type(thing)}
    elif not isinstance(thing, ModuleType) and hasattr(thing, "__wrapped__"):
        parts = {"__wrapped__": thing.__wrapped__}
    return [(f"{label}.{name}", value) for name, value in parts.items()]


def _used_by(label: str, function: FunctionType) -> list[tuple[str, Any]]:
    code = function.__code__
    names = dict.fromkeys(names_used(code))
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            used.append((name, cell.cell_contents))
    modules: list[ModuleType] = []
    for name, found in used:  # which grows, for modules within modules
        if isinstance(found, ModuleType) and is_the_users(found) and found not in modules:
            modules.append(found)
            used += [(f"{name}.{n}", vars(found)[n]) for n in names if n in vars(found)]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [(f"the code of {label}", code), (f"the defaults of {label}", (*defaults,)), *used]


def _key(key: Any) -> str:
    return repr(key) if isinstance(key, PLAIN) else type(key).__name__


def _items(container: Any) -> list[Any]:
    return sorted(container, key=_key) if isinstance(container, set | frozenset) else [*container]


def _is_long(container: Any) -> bool:
    is_plain = not isinstance(container, Mapping) and all(isinstance(x, PLAIN) for x in container)
    return is_plain and len(container) > LONGEST_LISTED


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _shape(item: Any) -> Any:
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, *map(_shape, item.co_consts)
    return _items(item) if isinstance(item, frozenset) else item


def settings(roots: Mapping[str, Any], with_code: bool = False) -> dict[str, str]:
    """The values that the roots can reach, as text. Code differs between versions of Python."""
    found: dict[str, str] = {}
    for label, thing in reachable(roots):
        if isinstance(thing, PLAIN):
            text = repr(thing.item() if isinstance(thing, np.generic) else thing)
        elif isinstance(thing, TABLES):
            text = repr(np.asarray(thing).tolist())
        elif isinstance(thing, CONTAINERS) and _is_long(thing):
            label, text = f"{label}[:{len(thing)}]", repr(_items(thing))
        elif with_code and isinstance(thing, CodeType):
            text = _digest(repr(_shape(thing)).encode())
        elif with_code and callable(thing) and not is_the_users(type(thing)):
            text = str(getattr(thing, "__name__", ""))
        else:
            continue
        text = text if len(text) < 60 else _digest(text.encode())
        while found.setdefault(label, text) != text:
            label += "'"
    return found


def own_modules(roots: Mapping[str, Any]) -> set[str]:
    """The user's Python files in which the things that these reach were defined."""
    things = (x for _, x in reachable(roots) if isinstance(x, type | FunctionType | ModuleType))
    names = {x.__name__ if isinstance(x, ModuleType) else x.__module__ for x in things}
    files = {
        name: getattr(sys.modules.get(name), "__file__", None) for name in names - {"__main__"}
    }
    return {
        n for n, file in files.items() if str(file).endswith(".py") and is_the_users(sys.modules[n])
    }


def digest(root: Any) -> str:
    """Changes when the code does, or anything that it can reach."""
    return _digest(repr(sorted(settings({"": root}, with_code=True).items())).encode())
