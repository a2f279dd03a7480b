"""Sorting and selection, for numbers among which there is no NaN."""

import math
from typing import Any

import numpy as np

from mark0_mesa.compiled.backend.intrinsics import floats_at, unsigned_at
from mark0_mesa.compiled.backend.jit import inlined, shared
from mark0_mesa.compiled.translator.prelude.primitives import RADIX

FEW = 48  # up to so many are sorted by insertion
_SIGN, _BYTE = np.uint64(2**63), np.uint64(RADIX - 1)


@shared
def sort_by(keys: float, values: float, spare: float, length: float) -> None:
    """Sort the values by their keys, stably. The keys are overwritten."""
    if length <= FEW:
        _insertion_sort(floats_at(int(keys)), floats_at(int(values)), int(length))
    else:
        _radix_sort(int(keys), int(values), int(spare), int(length))


@inlined
def _insertion_sort(keys: Any, values: Any, count: int) -> None:
    for k in range(1, count):
        key, value, place = keys[k], values[k], k
        while place and key < keys[place - 1]:
            keys[place], values[place] = keys[place - 1], values[place - 1]
            place -= 1
        keys[place], values[place] = key, value


@inlined
def _radix_sort(keys_at: int, values_at: int, spare_at: int, count: int) -> None:
    """A byte at a time, from the lowest. It has no branch that depends on the order."""
    keys, values, result = unsigned_at(keys_at), floats_at(values_at), floats_at(values_at)
    new_keys, new_values = unsigned_at(spare_at), floats_at(spare_at + 8 * count)
    starts = unsigned_at(spare_at + 16 * count)
    varying = np.uint64(0)
    for k in range(count):  # as whole numbers that have the floats' order, with -0.0 as 0.0
        bits = np.float64(floats_at(keys_at)[k] + 0.0).view(np.uint64)
        keys[k] = ~bits if bits & _SIGN else bits | _SIGN
        varying |= keys[k] ^ keys[0]
    for byte in range(8):
        shift = np.uint64(8 * byte)
        if not (varying >> shift) & _BYTE:
            continue
        _find_starts(starts, keys, shift, count)
        for k in range(count):
            digit = (keys[k] >> shift) & _BYTE
            place = starts[digit]
            new_keys[place], new_values[place] = keys[k], values[k]
            starts[digit] = place + np.uint64(1)
        keys, values, new_keys, new_values = new_keys, new_values, keys, values
    for k in range(count):
        result[k] = values[k]


@inlined
def _find_starts(starts: Any, keys: Any, shift: Any, count: int) -> None:
    """For each digit, how many keys have a lower one."""
    for digit in range(RADIX):
        starts[digit] = 0
    for k in range(count):
        starts[(keys[k] >> shift) & _BYTE] += np.uint64(1)
    total = np.uint64(0)
    for digit in range(RADIX):
        starts[digit], total = total, total + starts[digit]


@inlined
def _partition(values: Any, low: int, high: int, limit: float) -> int:
    """Move the values under the limit to the front, with no branch. Return where they end."""
    end = low
    for k in range(low, high):
        value = values[k]
        values[k], values[end] = values[end], value
        end += value < limit
    return end


@shared
def select_kth(address: float, length: float, place: float) -> Any:
    """Quickselect."""
    values, low, high, k = floats_at(int(address)), 0, int(length), int(place)
    while True:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        end = _partition(values, low, high, pivot)
        if k < end:
            high = end
        elif end > low:
            low = end
        else:  # the pivot is the least, so set those that equal it aside
            above = np.nextafter(pivot, math.inf)
            low = high if pivot == math.inf else _partition(values, low, high, above)
            if k < low:
                return pivot
