"""All that a user's classes and functions can reach: constants, objects, and other code."""

import dataclasses
import hashlib
import inspect
import sys
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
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

from mark0_mesa._support.code.user_code import (
    extensions_of,
    is_user_code,
    names_used,
    own_members,
    resolved,
)
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa.parameters import Parameter
from mark0_mesa.simulation.extending.firm_mix import FirmMix
from mark0_mesa.simulation.mesa_compat.scenario import settings_in

PLAIN = (Number, str, bytes, NoneType, np.generic, Enum, PurePath, range)
CONTAINERS = (list, tuple, deque, set, frozenset, Mapping)
TABLES = (np.ndarray, pd.Series, pd.DataFrame)
NO_SETTINGS = ("presets", "statistics", "_datasets", "_abc_impl")  # they change no run
_LOOKUPS = frozenset(("getattr", "hasattr", "globals", "vars", "__dict__"))
LONGEST_LISTED = 20
LONGEST_TEXT = 59

Parts = list[tuple[str, Any]]
Namespace = Callable[[type], Mapping[str, Any]]


@dataclasses.dataclass
class Alias:
    """A thing that has been listed already, under this label."""

    label: str
    thing: Any


def reachable(
    roots: Mapping[str, Any], canonical: bool = False, namespace: Namespace | None = None
) -> Iterator[tuple[str, Any]]:
    """Each thing, with a label such as `settings.inertia`. It does not look into a model.

    If `canonical`, the order and the labels are the same on every version of Python, and a thing
    that is met again under another label is given as an `Alias`. `namespace` gives the members of a
    class. By default those are the ones that no library has added.
    """
    seen: dict[int, tuple[str, Any]] = {}  # holding a thing keeps its id from being used again
    extensions = {name for root in roots.values() for name in _extensions(root)}
    sees_mesas = canonical and not namespace  # which the earlier releases did not
    namespace = namespace or partial(own_members, extensions=extensions)
    for label, root in roots.items():
        waiting = [(label, root)]
        for label, thing in waiting:
            # Whether equal tuples are one object is up to Python's compiler.
            is_value = isinstance(thing, PLAIN) or (canonical and type(thing) in (tuple, frozenset))
            if is_value or id(thing) not in seen:
                seen[id(thing)] = label, thing
                yield label, thing
                if sees_mesas and (settings := settings_in(thing)):
                    parts = [(f"{label}.{name}", value) for name, value in settings.items()]
                else:
                    parts = _inside(label, thing, extensions, namespace)
                parts += _looked_up(label, thing, extensions) if canonical else []
                waiting += sorted(parts, key=lambda part: part[0]) if canonical else parts
            elif canonical and (first_label := seen[id(thing)][0]) != label:
                yield label, Alias(first_label, thing)


def _extensions(root: Any) -> set[str]:
    items = root if isinstance(root, list) else [root]
    with_code = (item for item in items if not isinstance(item, (*PLAIN, *TABLES)))
    return {pattern for item in with_code for pattern in extensions_of(item)}


def _inside(label: str, thing: Any, extensions: Collection[str], namespace: Namespace) -> Parts:
    if isinstance(thing, Enum) and is_user_code(type(thing), extensions):
        return [(f"{label}.__class__", type(thing))]
    if isinstance(thing, (*PLAIN, *TABLES, mesa.Model, mesa.Agent, Parameter, ParameterValue)):
        return []
    if isinstance(thing, CONTAINERS):
        items = _items(label, thing)
        if is_user_code(type(thing), extensions):  # such as a NamedTuple, which may have methods
            items.append((f"{label}.__class__", type(thing)))
        return items
    if isinstance(thing, type) and is_user_code(thing, extensions):
        members = _members(thing, extensions, namespace).items()
        bases = [(label, base) for base in thing.__bases__]
        bases += [(f"{label}.{kind.__name__}", kind) for kind in _mixed_in(thing)]
        return bases + [(f"{thing.__name__}.{name}", value) for name, value in members]
    if isinstance(thing, FunctionType) and is_user_code(thing, extensions):
        return _used_by(label, thing, extensions)
    parts: dict[str, Any] = {}
    if isinstance(thing, partial | MethodType | property | cached_property | classmethod):
        names = ("func", "args", "keywords", "__func__", "__self__", "fget", "fset")
        parts = {name: getattr(thing, name) for name in names if hasattr(thing, name)}
    elif isinstance(thing, SimpleNamespace) or is_user_code(type(thing), extensions):
        slots = (name for base in type(thing).__mro__ for name in vars(base).get("__slots__", ()))
        parts = {name: getattr(thing, name, None) for name in slots if name[:2] != "__"}
        parts |= getattr(thing, "__dict__", {}) | {"__class__": type(thing)}
    elif not isinstance(thing, ModuleType) and hasattr(thing, "__wrapped__"):
        parts = {"__wrapped__": thing.__wrapped__}
    return [(f"{label}.{name}", value) for name, value in parts.items()]


def _mixed_in(kind: type) -> list[type]:
    """The classes of a `FirmMix`, which are the keys of a dict and so are not among its items."""
    shares = vars(kind).get("shares") if issubclass(kind, FirmMix) else None
    return [x for x in shares if isinstance(x, type)] if isinstance(shares, Mapping) else []


def _items(label: str, container: Any) -> Parts:
    if isinstance(container, Mapping):
        return [(f"{label}[{key_text(key)}]", value) for key, value in container.items()]
    if _is_long(container):
        return []
    return [(f"{label}[{index}]", item) for index, item in enumerate(_in_order(container))]


def _members(kind: type, extensions: Collection[str], namespace: Namespace) -> dict[str, Any]:
    """What the user wrote in a class. What Python adds to it differs between its versions."""
    members = {}
    for name, value in namespace(kind).items():
        is_reserved = name[:2] == "__" or (issubclass(kind, Enum) and name[0] == "_" == name[-1])
        if name in NO_SETTINGS:
            continue
        if not is_reserved or _is_written_method(value, extensions):
            members[name] = value
    if issubclass(kind, Enum):
        members |= kind.__members__
    if "__dataclass_fields__" in vars(kind):  # in the place of the methods made from them
        fields = vars(kind)["__dataclass_fields__"].items()
        members["__dataclass_fields__"] = {name: _default(field) for name, field in fields}
    return members


def _is_written_method(member: Any, extensions: Collection[str]) -> bool:
    """Whether the user wrote it, rather than `dataclass`, `NamedTuple` or the like."""
    function = inspect.unwrap(member)
    if not (isinstance(function, FunctionType) and is_user_code(function, extensions)):
        return False
    code = function.__code__
    is_from_dataclass = code.co_qualname.startswith("__create_fn__.")
    is_from_named_tuple = (code.co_name, function.__name__) == ("<lambda>", "__new__")
    return not (is_from_dataclass or is_from_named_tuple)


def _default(field: "dataclasses.Field[Any]") -> Any:
    """A field's default or its factory, in a tuple that is empty if it has neither."""
    given = (field.default, field.default_factory)
    return tuple(each for each in given if each is not dataclasses.MISSING)


def _looked_up(label: str, thing: Any, extensions: Collection[str]) -> Parts:
    """What a function finds by a quoted name, or by `singledispatch`."""
    if not isinstance(thing, FunctionType):
        return []
    if isinstance(registry := getattr(thing, "registry", None), Mapping):
        return _items(f"{label}.registry", registry)
    if is_user_code(thing, extensions) and _LOOKUPS.intersection(names_used(thing.__code__)):
        named = {name for name, _ in _used_by(label, thing, extensions)}
        found = _used_by(label, thing, extensions, _quoted_names(thing.__code__))
        return [part for part in found if part[0] not in named]
    return []


def _quoted_names(constant: Any) -> list[str]:
    if isinstance(constant, CodeType | tuple):
        inner = constant.co_consts if isinstance(constant, CodeType) else constant
        return [name for each in inner for name in _quoted_names(each)]
    is_name = isinstance(constant, str) and constant.isidentifier() and constant[:2] != "__"
    return [constant] if is_name else []


def _used_by(
    label: str, function: FunctionType, extensions: Collection[str], quoted: Collection[str] = ()
) -> Parts:
    code = function.__code__
    names = [name for name in dict.fromkeys([*names_used(code), *quoted]) if name != "__doc__"]
    space = function.__globals__
    used = [(name, resolved(space, name)) for name in names if name in space]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            used.append((name, cell.cell_contents))
    waiting = [(name, found, [found]) for name, found in used]
    for name, module, path in waiting:  # which grows, for modules within modules
        if isinstance(module, ModuleType) and is_user_code(module, extensions):
            for attribute in filter(vars(module).__contains__, names):
                found = resolved(vars(module), attribute)
                if not any(found is each for each in path):
                    used.append((f"{name}.{attribute}", found))
                    waiting.append((f"{name}.{attribute}", found, [*path, found]))
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [(f"the code of {label}", code), (f"the defaults of {label}", (*defaults,)), *used]


def key_text(key: Any) -> str:
    """A key of a dict or a member of a set, as text that is the same in every process."""
    if isinstance(key, tuple | frozenset):
        return f"({', '.join(map(key_text, _in_order(key)))})"
    if isinstance(key, type | FunctionType):
        return key.__name__
    return repr(key) if isinstance(key, PLAIN) else type(key).__name__


def _in_order(container: Any) -> list[Any]:
    if isinstance(container, set | frozenset):
        return sorted(container, key=key_text)
    return list(container)


def _is_long(container: Any) -> bool:
    is_plain = not isinstance(container, Mapping) and all(isinstance(x, PLAIN) for x in container)
    return is_plain and len(container) > LONGEST_LISTED


def short_hash(text: str) -> str:
    """Twelve hexadecimal digits."""
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def shortened(text: str) -> str:
    """The text, or its hash if it is long."""
    return text if len(text) <= LONGEST_TEXT else short_hash(text)


def as_constant(label: str, thing: Any) -> tuple[str, str] | None:
    """The label and the text of a constant or of a table of them. None for anything else."""
    if isinstance(thing, PLAIN):
        return label, shortened(repr(thing.item() if isinstance(thing, np.generic) else thing))
    if isinstance(thing, TABLES):
        return label, shortened(repr(np.asarray(thing).tolist()))
    if isinstance(thing, CONTAINERS) and _is_long(thing):
        return f"{label}[:{len(thing)}]", shortened(repr(_in_order(thing)))
    return None


def constants(roots: Mapping[str, Any]) -> dict[str, str]:
    """The values that the roots can reach, as text. A label that is taken gets a prime."""
    found: dict[str, str] = {}
    for label, thing in reachable(roots):
        if constant := as_constant(label, thing):
            label, text = constant
            while found.setdefault(label, text) != text:
                label += "'"
    return found


def user_modules(roots: Mapping[str, Any]) -> set[str]:
    """The user's Python files in which the things that these reach were defined."""
    things = (x for _, x in reachable(roots) if isinstance(x, type | FunctionType | ModuleType))
    names = {x.__name__ if isinstance(x, ModuleType) else x.__module__ for x in things}
    files = {
        name: getattr(sys.modules.get(name), "__file__", None) for name in names - {"__main__"}
    }
    return {
        n for n, file in files.items() if str(file).endswith(".py") and is_user_code(sys.modules[n])
    }
