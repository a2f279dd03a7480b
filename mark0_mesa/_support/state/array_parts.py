"""NumPy's arrays and scalars in parts, for the table in `value_kinds.py`.

An array either owns its memory or is a view: a window on the memory of its owner.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.parts import CannotHold, Parts

# Truth values, numbers, text and dates, as `dtype.str` writes them.
PLAIN_DTYPE = re.compile(r"[<>|][biufcSUmM][1-9]\d*(\[\w+\])?")


def plain_dtype(text: str) -> np.dtype[Any]:
    """The dtype of this name, unless it can hold objects or records."""
    if not PLAIN_DTYPE.fullmatch(text):
        raise CannotHold(f"NumPy data of objects or records (dtype {text[:20]!r})")
    return np.dtype(text)


def owner_of(array: NDArray[Any]) -> NDArray[Any]:
    """The array whose memory this one uses, which may be itself."""
    owner, base = array, array.base
    while base is not None:
        if isinstance(base, np.ndarray):
            owner = base
        base = base.obj if isinstance(base, memoryview) else getattr(base, "base", None)
    return owner


def split_array(array: NDArray[Any]) -> Parts:
    """Its bytes or its owner, and where its items lie in them."""
    owner = owner_of(array)
    memory = _memory_of(array).tobytes() if owner is array else owner
    dtype, offset = plain_dtype(array.dtype.str).str, _offset(array, owner)
    return Parts([memory, dtype, array.flags.writeable, offset], [*array.shape, *array.strides])


def create_array(details: list[Any], items: list[Any]) -> NDArray[Any]:
    """The reverse of `split_array`."""
    memory, dtype, is_writeable, offset = details
    axes = len(items) // 2
    layout = plain_dtype(dtype), items[:axes], items[axes:], offset
    if isinstance(memory, bytes):
        array = _window(np.frombuffer(memory, np.uint8), *layout)
        if array.nbytes != len(memory):
            raise ValueError("an array of the wrong size")
        array = array.copy(order="K")
    else:
        array = _window(_memory_of(memory), *layout)
    if not is_writeable:
        array.flags.writeable = False
    return array


def same_view(array: NDArray[Any], other_owner: NDArray[Any]) -> NDArray[Any]:
    """What this array is to its owner, the result is to a copy of the owner."""
    offset = _offset(array, owner_of(array))
    return _window(_memory_of(other_owner), array.dtype, array.shape, array.strides, offset)


def split_scalar(scalar: np.generic) -> Parts:
    """Its bytes and its dtype."""
    array = np.asarray(scalar)
    return Parts([array.tobytes(), plain_dtype(array.dtype.str).str], [])


def create_scalar(details: list[Any], _: list[Any]) -> Any:
    """The reverse of `split_scalar`."""
    memory, dtype = details
    [scalar] = np.frombuffer(memory, plain_dtype(dtype))
    return scalar


def _offset(array: NDArray[Any], owner: NDArray[Any]) -> int:
    if array is owner or not array.size:
        return 0
    return int(array.ctypes.data - owner.ctypes.data)


def _memory_of(owner: NDArray[Any]) -> NDArray[np.uint8]:
    """The bytes of an array that has no gaps, not copied."""
    plain_dtype(owner.dtype.str)
    slowest_first = sorted(range(owner.ndim), key=lambda axis: -owner.strides[axis])
    ordered = owner.transpose(slowest_first)
    if not ordered.flags.c_contiguous:
        raise CannotHold("a view of memory that is not NumPy's", "Hold a copy of it.")
    return ordered.reshape(-1).view(np.uint8)


def _window(
    memory: NDArray[np.uint8], dtype: np.dtype[Any], shape: Any, strides: Any, offset: int
) -> NDArray[Any]:
    """NumPy's own check of the bounds can overflow, so they are checked here."""
    if any(type(number) is not int for number in (*shape, *strides, offset)):
        raise ValueError("an array with a bad layout")
    if not math.prod(shape):
        return np.empty(shape, dtype)
    spans = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
    first = offset + sum(span for span in spans if span < 0)
    end = offset + sum(span for span in spans if span > 0) + dtype.itemsize
    if first < 0 or end > len(memory):
        raise ValueError("an array that reaches outside its memory")
    return np.ndarray(shape, dtype, memory, offset, strides)
