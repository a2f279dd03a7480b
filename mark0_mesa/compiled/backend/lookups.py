"""Native look-ups: checks guards, fills slots and writes them back, through CPython's C API.

A step relies on some 800 look-ups. Python takes longer over those than compiled code takes over the
step itself, and machine code is several times quicker. It is given a table with a row for each:

    [ action, address of a dict or another object, address of a key, expected address, field ]

Dict versions: up to Python 3.13, a dict holds a number that changes whenever the dict does
(PEP 509). The guards on one class or module are skipped for as long as its number stays the same.

It reads objects' heads and holds borrowed references, which only the interpreter's lock makes safe.
So it is used only on the builds of CPython on which it has been checked.
"""

import ctypes
import gc
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache, partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba import types

from mark0_mesa._support.state.number_types import LARGEST_WHOLE, UNSET
from mark0_mesa.compiled.backend.cache import NEWS
from mark0_mesa.compiled.backend.intrinsics import external, floats_at, words_at
from mark0_mesa.compiled.backend.jit import build, inlined

# A guard expects an object, and a slot a type. A store makes an object of one of Python's types.
# The last action skips as many rows as its field says, if its dict has the expected version.
GUARD, LOAD, LOAD_WHOLE, STORE_FLOAT, STORE_INT, STORE_BOOL, SKIP = range(7)
STORES = {float: STORE_FLOAT, int: STORE_INT, bool: STORE_BOOL}
# One of these is added to the action. It says what is looked up in the owner.
ITEM, ATTRIBUTE, CODE, TYPE = 0, 8, 16, 24
WIDTH = 5
CHECKED_PYTHONS = {(3, 11), (3, 12), (3, 13), (3, 14), (3, 15)}

_WORD, _REAL, _UNSET = types.int64, types.float64, float(UNSET)
_TYPE_AT = object.__basicsize__ - 8  # the last word of every object's head
_VERSION_AT = object.__basicsize__ + 8  # after a dict's length
SIGNATURE = _WORD(_WORD, _WORD, _WORD)

_get_item = external("PyDict_GetItemWithError", _WORD(_WORD, _WORD))  # these two add no reference
_get_code = external("PyFunction_GetCode", _WORD(_WORD))
_set_item = external("PyDict_SetItem", types.int32(_WORD, _WORD, _WORD))
_get_attribute = external("PyObject_GetAttr", _WORD(_WORD, _WORD))
_as_float = external("PyFloat_AsDouble", _REAL(_WORD))
_new_float = external("PyFloat_FromDouble", _WORD(_REAL))
_new_int = external("PyLong_FromDouble", _WORD(_REAL))
_new_bool = external("PyBool_FromLong", _WORD(_WORD))
_release = external("Py_DecRef", types.none(_WORD))
_has_error = external("PyErr_Occurred", _WORD())
_clear_error = external("PyErr_Clear", types.none())


@inlined
def _type_of(found: int) -> Any:
    return words_at(found + _TYPE_AT)[0]


@inlined
def _find(place: int, owner: int, key: int) -> Any:
    if place == ITEM:
        return _get_item(owner, key)
    if place == ATTRIBUTE:
        return _get_attribute(owner, key)
    return _get_code(owner) if place == CODE else _type_of(owner)


@inlined
def _load(action: int, found: int, expected: int, fields: Any, field: int) -> bool:
    """Copy a number, if it has the expected type. One that is not there has none."""
    if not found:
        fields[field] = _UNSET
        return not expected
    if _type_of(found) != expected:
        return False
    fields[field] = _as_float(found)
    return bool(action == LOAD or (abs(fields[field]) < LARGEST_WHOLE and not _has_error()))


@inlined
def _store(action: int, owner: int, key: int, value: float) -> bool:
    if value == _UNSET:
        return True
    if action == STORE_BOOL:
        made = _new_bool(int(value != 0))
    else:
        made = _new_float(value) if action == STORE_FLOAT else _new_int(value)
    is_stored = made != 0 and _set_item(owner, key, made) == 0
    _release(made)
    return bool(is_stored)


def main(table: int, count: int, memory: int) -> int:
    """Do what each row says. Return 0 as soon as one fails, and otherwise 1."""
    fields, k = floats_at(memory), 0
    while k < count:
        row, k = words_at(table + 8 * WIDTH * k), k + 1
        action, owner, key, expected, field = row[0] % ATTRIBUTE, row[1], row[2], row[3], row[4]
        place = row[0] - action
        if action == SKIP:
            version = words_at(owner + _VERSION_AT)[0]
            k += field if version == expected else 0
            row[3], is_done = version, True
        elif action >= STORE_FLOAT:
            is_done = _store(action, owner, key, fields[field])
        else:
            found = _find(place, owner, key)
            is_guard = action == GUARD
            is_done = (
                found == expected if is_guard else _load(action, found, expected, fields, field)
            )
            if place == ATTRIBUTE:
                is_done &= found != 0
                _release(found)
        if not is_done:
            _clear_error()
            return 0
    had_error = _has_error()  # from a key that could not be compared
    _clear_error()
    return 0 if had_error else 1


@cache
def _compiled() -> Any:
    """`main`, as a function that keeps the interpreter's lock."""
    address = build(f"from {__name__} import SIGNATURE, main")
    return ctypes.PYFUNCTYPE(ctypes.c_int64)(address)


@cache
def is_usable() -> bool:
    """Whether a table may be built here. If not, Python goes on doing the look-ups."""
    is_checked = sys.implementation.name == "cpython" and sys.version_info[:2] in CHECKED_PYTHONS
    if not is_checked or sys.maxsize != 2**63 - 1 or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return False
    try:
        _compiled()
    except Exception:  # another version of Numba can raise anything
        NEWS.debug("Numba failed to compile the native look-ups.", exc_info=True)
        return False
    return True


@cache
def _dicts_have_versions() -> bool:
    """Whether this Python keeps them, and where they are looked for."""
    space: dict[str, int] = {}
    word, seen = ctypes.c_int64.from_address(id(space) + _VERSION_AT), set()
    for value in range(3):
        space["name"] = value
        seen.add(word.value)
    return len(seen) == 3


class Row(NamedTuple):
    """One row of a table, with the objects in the place of their addresses."""

    action: int
    owner: Any
    key: Any
    expected: Any = UNSET  # which stands for nothing
    field: int = 0


class NativeLookups:
    """A table, whose `run` says whether every row succeeded. After a failure it must be dropped.

    It holds on to its objects, so that no other can come to have their addresses. `namespaces` are
    the ids of those dicts that belong to a class or a module. An instance's can change unseen.
    """

    def __init__(self, rows: Iterable[Row], memory: Any, namespaces: Collection[int] = ()) -> None:
        self._rows, self._memory = list(rows), memory
        groups = defaultdict[int, dict[Any, None]](dict)  # many functions look up the same global
        for action, owner, key, expected, field in self._rows:
            can_skip = action == GUARD and id(owner) in namespaces and _dicts_have_versions()
            row = action, id(owner), id(key), 0 if expected is UNSET else id(expected), field
            groups[id(owner) if can_skip else 0][row] = None
        words = [*groups.pop(0, ())]
        for namespace, guards in groups.items():
            words += [(SKIP, namespace, 0, -1, len(guards)), *guards]
        self._table = np.array(words, np.int64)
        arguments = self._table.ctypes.data, len(words), memory.ctypes.data
        self.run: Callable[[], int] = partial(_compiled(), *map(ctypes.c_int64, arguments))


def place_of(owner: Any, way: str, key: Any) -> tuple[int, Any] | None:
    """What to add to a row's action, and the row's owner. None if only Python can look this way."""
    if way == "attribute":
        if key == "__code__" and type(owner) is FunctionType:
            return CODE, owner
        if key == "__class__" and owner.__class__ is type(owner):
            return TYPE, owner
        return ATTRIBUTE, owner
    if way == "own" and isinstance(owner, type):
        (owner,) = gc.get_referents(vars(owner))  # the dict behind the read-only proxy
    elif way in ("own", "global"):
        owner = vars(owner) if way == "own" else owner.__globals__
    elif way != "item":
        return None
    return (ITEM, owner) if type(owner) is dict else None
