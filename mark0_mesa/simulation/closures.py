"""Copies the functions that agents hold, such as `self.rule = lambda: self.policy_rate`.

`copy.deepcopy` leaves a function as it is, so in a fork it would go on using the original's agents.
"""

import copy
import io
from collections import defaultdict
from contextlib import suppress
from types import BuiltinMethodType, CellType, FunctionType, ModuleType
from typing import Any

from mark0_mesa._support.code.user_code import is_user_code
from mark0_mesa._support.state import holdings
from mark0_mesa.simulation.fields import instance_dict
from mark0_mesa.simulation.protocol import Model


def with_state(model: Model, held: list[holdings.Named]) -> set[int]:
    """The ids of the functions here that hold objects, apart from those that the classes share."""
    found = {id(value) for _, value in held if _has_state(value)}
    shared = holdings.walk(model._definition.user_classes, through_code=True) if found else ()
    return found - {id(value) for _, value in shared}


def _has_state(value: Any) -> bool:
    if isinstance(value, BuiltinMethodType):  # such as `self.past.append`
        return not isinstance(value.__self__, ModuleType | type | io.IOBase | None)
    is_inner = isinstance(value, FunctionType) and "<" in value.__code__.co_qualname
    return is_inner and is_user_code(value) and bool(holdings.parts_of(value))


def is_constant(function: Any) -> bool:
    """Whether it holds only numbers, text and code, and sets none, so that twins may share it."""
    for _, part in holdings.walk([("", function)]):
        if isinstance(part, FunctionType):
            if holdings.names_assigned(part.__code__).intersection(part.__code__.co_freevars):
                return False
        elif not isinstance(part, tuple | type | ModuleType):
            return False
    return True


def copy_functions(ids: set[int], memo: dict[int, Any]) -> None:
    """In the objects, lists and dicts that deepcopy has made, replace these functions by copies."""
    for made in [*memo.values()] if ids else ():
        if made is memo.get(id(memo)):  # in which deepcopy keeps the originals
            continue
        entries: Any = made if isinstance(made, list | dict) else {}
        with suppress(AttributeError):
            entries = entries or instance_dict(made)
        for key, value in [*(enumerate(entries) if isinstance(entries, list) else entries.items())]:
            if _has_any(value, ids):
                entries[key] = _copy(value, ids, memo)
        if isinstance(made, defaultdict) and id(made.default_factory) in ids:
            made.default_factory = _copy(made.default_factory, ids, memo)


def _has_any(value: Any, ids: set[int]) -> bool:
    """Whether it is one of the functions, or a plain tuple with one."""
    return id(value) in ids or (type(value) is tuple and any(_has_any(x, ids) for x in value))


def _copy(value: Any, ids: set[int], memo: dict[int, Any]) -> Any:
    """A deep copy, of those functions too."""
    if isinstance(value, ModuleType | io.IOBase):
        return value
    if type(value) is tuple and _has_any(value, ids):
        return tuple(_copy(item, ids, memo) for item in value)
    if id(value) not in ids:
        return copy.deepcopy(value, memo)
    if id(value) in memo:
        return memo[id(value)]
    if isinstance(value, BuiltinMethodType):
        return getattr(copy.deepcopy(value.__self__, memo), value.__name__)

    old_cells = value.__closure__ or ()
    cells = [memo.setdefault(id(cell), CellType()) for cell in old_cells]  # which may be shared
    memo[id(value)] = made = FunctionType(value.__code__, value.__globals__, closure=(*cells,))
    for cell, old_cell in zip(cells, old_cells, strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            cell.cell_contents = _copy(old_cell.cell_contents, ids, memo)
    made.__defaults__ = tuple(_copy(x, ids, memo) for x in value.__defaults__ or ())
    made.__kwdefaults__ = {k: _copy(x, ids, memo) for k, x in (value.__kwdefaults__ or {}).items()}
    vars(made).update({name: _copy(x, ids, memo) for name, x in vars(value).items()})
    return made
