"""Native look-ups: checks guards, fills slots and writes them back, through CPython's stable C API.

A step relies on some 900 look-ups. Python takes longer over those than compiled code takes over the
step itself, and machine code is several times quicker. It is given a table with a row for each:

    [ action, address of a dict or another object, address of a key, expected address, field ]
"""

import ctypes
import gc
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import types

from mark0_mesa.compiler.backend.intrinsics import external, floats_at, words_at
from mark0_mesa.compiler.backend.jit import build, inlined
from mark0_mesa.state.kinds import LARGEST_WHOLE, UNSET

# A guard expects an object, and a slot a type. A store makes an object of one of Python's types.
GUARD, LOAD, LOAD_WHOLE, STORE_FLOAT, STORE_INT, STORE_BOOL = range(6)
ATTRIBUTE = 8  # added to the action if the key names an attribute, and not an item of a dict
STORES = {float: STORE_FLOAT, int: STORE_INT, bool: STORE_BOOL}
WIDTH = 5

_WORD, _REAL, _UNSET = types.int64, types.float64, float(UNSET)
SIGNATURE = _WORD(_WORD, _WORD, _WORD)

_get_item = external("PyDict_GetItem", _WORD(_WORD, _WORD))  # which adds no reference
_set_item = external("PyDict_SetItem", types.int32(_WORD, _WORD, _WORD))
_get_attribute = external("PyObject_GetAttr", _WORD(_WORD, _WORD))
_type_of = external("PyObject_Type", _WORD(_WORD))
_as_float = external("PyFloat_AsDouble", _REAL(_WORD))
_new_float = external("PyFloat_FromDouble", _WORD(_REAL))
_new_int = external("PyLong_FromDouble", _WORD(_REAL))
_new_bool = external("PyBool_FromLong", _WORD(_WORD))
_release = external("Py_DecRef", types.none(_WORD))
_has_error = external("PyErr_Occurred", _WORD())
_clear_error = external("PyErr_Clear", types.none())


@inlined
def _load(action: int, found: int, expected: int, fields: Any, field: int) -> bool:
    """Copy a number, if it has the expected type. One that is not there has none."""
    if not found:
        fields[field] = _UNSET
        return not expected
    kind = _type_of(found)
    _release(kind)
    if kind != expected:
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
    fields = floats_at(memory)
    for k in range(count):
        row = words_at(table + 8 * WIDTH * k)
        action, is_attribute = row[0] & (ATTRIBUTE - 1), row[0] >= ATTRIBUTE
        if action >= STORE_FLOAT:
            is_done = _store(action, row[1], row[2], fields[row[4]])
        else:
            found = _get_attribute(row[1], row[2]) if is_attribute else _get_item(row[1], row[2])
            is_done = (
                found == row[3] if action == GUARD else _load(action, found, row[3], fields, row[4])
            )
            if is_attribute:
                is_done &= found != 0
                _release(found)
        if not is_done:
            _clear_error()
            return 0
    return 1


@cache
def _compiled() -> Any:
    """`main`, as a function that keeps the interpreter's lock."""
    address = build(f"from {__name__} import SIGNATURE, main", Path(__file__)).address
    return ctypes.PYFUNCTYPE(*[ctypes.c_int64] * 4)(address)


class Row(NamedTuple):
    """One row of a table, with the objects in the place of their addresses."""

    action: int
    owner: Any
    key: Any
    expected: Any = UNSET  # which stands for nothing
    field: int = 0


class NativeLookups:
    """A table. It holds on to its objects, so that no other can come to have their addresses."""

    def __init__(self, rows: Iterable[Row], memory: Any) -> None:
        self._rows, self._memory = list(rows), memory
        words = [
            (action, id(owner), id(key), 0 if expected is UNSET else id(expected), field)
            for action, owner, key, expected, field in self._rows
        ]
        self._table = np.array(words, np.int64)
        self._function = _compiled()
        self._arguments = self._table.ctypes.data, len(words), memory.ctypes.data

    def __call__(self) -> bool:
        """Whether every row succeeded."""
        return bool(self._function(*self._arguments))


def place_of(owner: Any, way: str) -> tuple[int, Any] | None:
    """What to add to a row's action, and the row's owner. None if only Python can look this way."""
    if way == "attribute":
        return ATTRIBUTE, owner
    if way == "own" and isinstance(owner, type):
        (owner,) = gc.get_referents(vars(owner))  # the dict behind the read-only proxy
    elif way in ("own", "global"):
        owner = vars(owner) if way == "own" else owner.__globals__
    elif way != "item":
        return None
    return (0, owner) if type(owner) is dict else None
