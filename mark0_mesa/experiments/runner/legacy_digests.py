"""The digests in sweep folders of versions 1 and 2. They serve only to check such a folder.

FROZEN: this must give exactly what those folders hold. So it has a walk of its own, and
the test for user code that those versions were written with. It hashes bytecode, so its digests of
code hold only for one minor version of Python.
"""

import hashlib
import sys
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from itertools import combinations, islice
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType, SimpleNamespace
from typing import Any

import mesa
import numpy as np
import pandas as pd

from mark0_mesa._support.code.user_code import names_used
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa.experiments.runner.fingerprint import settings_in_force
from mark0_mesa.experiments.runner.legacy_readings import Reading
from mark0_mesa.parameters import Parameter

_PLAIN = (Number, str, bytes, NoneType, np.generic, Enum, PurePath, range)
_CONTAINERS = (list, tuple, deque, set, frozenset, Mapping)
_TABLES = (np.ndarray, pd.Series, pd.DataFrame)
_NO_SETTINGS = ("presets", "statistics", "_datasets", "_abc_impl")
_NO_CODE = ("_declared", "presets", "statistics")
_MOST_READINGS = 64


def readings(roots: Mapping[str, Any]) -> Iterator["Digests"]:
    """Each way in which the writer of a folder may have seen the classes, the likeliest first.

    To it, a number under a parameter's name was a `ParameterValue` only once some model in its
    process had taken a default from there. That is certain for the defaults of the roots alone.
    """
    classes = [thing for _, thing in Digests().reachable(roots) if isinstance(thing, type)]
    in_force = settings_in_force(roots)
    doubtful = [
        held
        for kind in classes
        for name, held in vars(kind).items()
        if isinstance(held, ParameterValue) and held.default is not None and held not in in_force
        if name not in vars(kind).get("_declared", ())
    ]
    fewer = (some for size in range(len(doubtful)) for some in combinations(doubtful, size))
    for numbers in (doubtful, *islice(fewer, _MOST_READINGS)):
        for is_mesa_3_5 in (True, False):
            yield Digests(numbers, is_mesa_3_5)


class Digests:
    """It reads each `ParameterValue` in `numbers` as the number that the class's body gave."""

    def __init__(self, numbers: Collection[ParameterValue] = (), is_mesa_3_5: bool = True) -> None:
        self._numbers, self._reading = numbers, Reading(is_mesa_3_5)
        self._class_dicts: dict[Any, dict[str, Any]] = {}  # by the function for the annotations

    def of_class(self, kind: type) -> str:
        """An entry of the manifest's `classes`."""
        text = "\n".join(self._parts(kind, kind.__module__, set()))
        return f"{kind.__name__} {_hash(text)}"

    def of_anything(self, root: Any) -> str:
        """The digest in a statistic's key."""
        return _hash(repr(sorted(self.settings({"": root}).items())))

    def settings(self, roots: Mapping[str, Any]) -> dict[str, str]:
        """The manifest's `settings`."""
        found: dict[str, str] = {}
        for label, thing in self.reachable(roots):
            if isinstance(thing, _PLAIN):
                text = repr(thing.item() if isinstance(thing, np.generic) else thing)
            elif isinstance(thing, _TABLES):
                text = repr(np.asarray(thing).tolist())
            elif isinstance(thing, _CONTAINERS) and _is_long(thing):
                label, text = f"{label}[:{len(thing)}]", repr(_items(thing))
            elif isinstance(thing, CodeType):
                text = _hash(repr(_shape(thing)))
            elif callable(thing) and not _is_the_users(type(thing)):
                text = str(getattr(thing, "__name__", ""))
            else:
                continue
            text = text if len(text) < 60 else _hash(text)
            while found.setdefault(label, text) != text:
                label += "'"
        return found

    def reachable(self, roots: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """Each thing that the settings cover, with its label."""
        seen: dict[int, Any] = {}
        for label, root in roots.items():
            waiting, home = [(label, root)], str(getattr(root, "__module__", ""))
            for label, thing in waiting:
                if isinstance(thing, _PLAIN) or id(thing) not in seen:
                    seen[id(thing)] = thing
                    yield label, thing
                    waiting += self._inside(label, thing, home)

    def _members(self, kind: type) -> dict[str, Any]:
        return {
            name: held.default
            if isinstance(held, ParameterValue) and held in self._numbers
            else held
            for name, held in self._reading.members(kind).items()
        }

    def _inside(self, label: str, thing: Any, home: str) -> list[tuple[str, Any]]:
        if isinstance(
            thing, (*_PLAIN, *_TABLES, mesa.Model, mesa.Agent, Parameter, ParameterValue)
        ):
            return []
        if isinstance(thing, Mapping):
            if label == "__classdict__":  # which that function holds, since Python 3.14
                thing = self._class_dicts.get(thing.get("__annotate_func__"), thing)
            return [(f"{label}[{_key(key)}]", value) for key, value in thing.items()]
        if isinstance(thing, _CONTAINERS):
            items = [] if _is_long(thing) else _items(thing)
            return [(f"{label}[{k}]", x) for k, x in enumerate(items)]
        if isinstance(thing, type) and _is_the_users(thing, home):
            namespace = self._members(thing)
            if annotate := namespace.get("__annotate_func__"):
                self._class_dicts[annotate] = namespace
            members = [
                (f"{thing.__name__}.{name}", value)
                for name, value in namespace.items()
                if name not in _NO_SETTINGS
                and (name[:2] != "__" or isinstance(value, FunctionType))
            ]
            return [(label, base) for base in thing.__bases__] + members
        if isinstance(thing, FunctionType) and _is_the_users(thing, home):
            return _used_by(label, thing)
        parts: dict[str, Any] = {}
        if isinstance(thing, partial | MethodType | property | cached_property | classmethod):
            names = ("func", "args", "keywords", "__func__", "__self__", "fget", "fset")
            parts = {name: getattr(thing, name) for name in names if hasattr(thing, name)}
        elif isinstance(thing, SimpleNamespace) or _is_the_users(type(thing), home):
            slots = (n for base in type(thing).__mro__ for n in vars(base).get("__slots__", ()))
            parts = {name: getattr(thing, name, None) for name in slots if name[:2] != "__"}
            parts |= getattr(thing, "__dict__", {}) | {"__class__": type(thing)}
        elif not isinstance(thing, ModuleType) and hasattr(thing, "__wrapped__"):
            parts = {"__wrapped__": thing.__wrapped__}
        return [(f"{label}.{name}", value) for name, value in parts.items()]

    def _parts(self, thing: Any, home: str, seen: set[int]) -> Iterator[str]:
        inner: list[Any] = []
        if isinstance(thing, bool | int | float | str | bytes | NoneType):
            yield repr(thing)
        elif id(thing) in seen:
            return
        elif isinstance(thing, list | tuple | dict):
            inner = [*thing, *thing.values()] if isinstance(thing, dict) else list(thing)
        elif isinstance(thing, CodeType):
            inner = [thing.co_code, *thing.co_names, *thing.co_consts]
        elif isinstance(thing, property | staticmethod | classmethod):
            inner = [thing.fget if isinstance(thing, property) else thing.__func__]
        elif isinstance(thing, type) and _is_the_users(thing, home):
            members = {
                name: value
                for name, value in self._members(thing).items()
                if name[:2] != "__"
                and name not in _NO_CODE
                and not isinstance(value, ParameterValue)
            }
            inner = [*thing.__bases__, vars(thing).get("__init__"), *members, *members.values()]
        elif isinstance(thing, FunctionType) and _is_the_users(thing, home):
            used = (thing.__globals__.get(name) for name in names_used(thing.__code__))
            enclosed = (cell.cell_contents for cell in thing.__closure__ or ())
            inner = [thing.__code__, *(thing.__defaults__ or ()), *used, *enclosed]
        seen.add(id(thing))
        for item in inner:
            yield from self._parts(item, home, seen)


def _is_the_users(thing: Any, home: str = "") -> bool:
    name = thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)
    package = name.partition(".")[0]
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    library = package in ("mark0_mesa", *sys.stdlib_module_names) or "-packages" in file
    return (name == home and package != "mark0_mesa") or not library


def _used_by(label: str, function: FunctionType) -> list[tuple[str, Any]]:
    code = function.__code__
    names = dict.fromkeys(names_used(code))
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            used.append((name, cell.cell_contents))
    modules: list[ModuleType] = []
    for name, found in used:  # which grows, for modules within modules
        if isinstance(found, ModuleType) and _is_the_users(found) and found not in modules:
            modules.append(found)
            used += [(f"{name}.{n}", vars(found)[n]) for n in names if n in vars(found)]
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [(f"the code of {label}", code), (f"the defaults of {label}", (*defaults,)), *used]


def _key(key: Any) -> str:
    return repr(key) if isinstance(key, _PLAIN) else type(key).__name__


def _items(container: Any) -> list[Any]:
    return sorted(container, key=_key) if isinstance(container, set | frozenset) else [*container]


def _is_long(container: Any) -> bool:
    is_plain = not isinstance(container, Mapping) and all(isinstance(x, _PLAIN) for x in container)
    return is_plain and len(container) > 20


def _shape(item: Any) -> Any:
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, *map(_shape, item.co_consts)
    return _items(item) if isinstance(item, frozenset) else item


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
