"""What translated code calls to reach memory. Addresses and positions come as float64s."""

from typing import Any

import numpy as np

from mark0_mesa.compiled.backend.intrinsics import (
    bytes_at,
    do_not_unroll,
    floats_at,
    larger,
    smaller,
)
from mark0_mesa.compiled.backend.jit import inlined
from mark0_mesa.compiled.backend.layout import TILE

# Pointers to a firm's attributes. A place out of range, as after a fault, gives the nearest firm.


@inlined
def _place(firms: int, firm: float) -> Any:
    return np.uint64(int(smaller(larger(0.0, firm), firms - 1.0)))


@inlined
def firm_number(numbers: int, tile_bytes: int, firms: int, firm: float, row: int) -> Any:
    place = _place(firms, firm)
    tile, within = int(place // np.uint64(TILE)), int(place % np.uint64(TILE))
    return floats_at(numbers + tile * tile_bytes + 8 * (row + within))


@inlined
def firm_flag(active: int, firms: int, firm: float) -> Any:
    return bytes_at(active + int(_place(firms, firm)))


# Sequences


@inlined
def row(buffer: float, number: float) -> float:
    """The address of a buffer's row, or 0 if there is none."""
    words = floats_at(int(buffer))
    return float(words[1 + int(number)]) if 0 <= number < words[0] else 0.0


@inlined
def item(address: float, index: float) -> Any:
    return floats_at(int(address))[int(index)]


@inlined
def set_item(address: float, index: float, value: float) -> None:
    floats_at(int(address))[int(index)] = value


@inlined
def position(index: float, length: float) -> float:
    """Where an index points, counting from the end if it is negative, or else -1."""
    place = index + length if index < 0 else index
    return place if 0 <= place < length else -1.0


@inlined
def likely_place(address: float, key: float) -> float:
    """Where a key is if the keys count up by one, as firms and their ids do. It is in range."""
    return float(np.floor(smaller(larger(0.0, key - item(address, 0)), item(address, -1) - 1.0)))


@inlined
def begin_row(address: float, count: float) -> None:
    """Give a temporary its capacity and its length, and an item 0 even if it is empty."""
    words = floats_at(int(address))
    words[-2], words[-1], words[0] = count, count, 0.0


@inlined
def copy_items(target: float, source: float, count: float) -> None:
    new, old = floats_at(int(target)), floats_at(int(source))
    for k in range(int(count)):
        new[k] = old[k]


@inlined
def push(address: float, value: float) -> None:
    """Append to a deque."""
    items = floats_at(int(address))
    capacity, length = int(items[-2]), int(items[-1])
    if length < capacity:
        items[length], items[-1] = value, length + 1.0
        return
    for k in range(length - 1, -1, -1):
        items[k], value = value, items[k]
        do_not_unroll()


@inlined
def float_sum(address: float, count: float) -> float:
    items, total = floats_at(int(address)), 0.0
    for k in range(int(count)):
        total += items[k]
        do_not_unroll()
    return total


@inlined
def matrix_product(out: float, a: float, b: float, rows: int, inner: float, columns: int) -> None:
    result, left, right = floats_at(int(out)), floats_at(int(a)), floats_at(int(b))
    count = int(inner)
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(count):
                total += left[i * count + k] * right[k * columns + j]
            result[i * columns + j] = total
