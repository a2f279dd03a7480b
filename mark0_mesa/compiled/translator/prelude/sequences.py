"""Lists, deques, and Python's built-in functions on sequences."""

import math
from typing import Any

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.translator.prelude.primitives import (
    RADIX,
    capacity,
    columns_of,
    likely_place,
    push,
    resize,
    sort_by,
)


class Missing:
    """Stands for an argument that was left out, where None is a value."""


MISSING = Missing()

# Built-in functions


def total(items: Any, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


def product(items: Any, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def any_of(items: Any) -> bool:
    return any(item for item in items)


def all_of(items: Any) -> bool:
    return all(item for item in items)


def first(items: Any, default: Any = MISSING) -> Any:
    if len(items) == 0:
        if default is MISSING:
            raise StopIteration
        return default
    return items[0]


def extreme(items: Any, is_largest: bool, *, key: Any = None, default: Any = MISSING) -> Any:
    """`max` or `min`. Of equal ones, the first."""
    if len(items) == 0:
        if default is MISSING:
            raise ValueError("min() or max() of an empty sequence")
        return default
    best = items[0]
    best_key = best if key is None else key(best)
    for k, item in enumerate(items):
        if k > 0:
            its_key = item if key is None else key(item)
            if its_key > best_key if is_largest else its_key < best_key:
                best, best_key = item, its_key
    return best


def order_of(keys: Any, reverse: Any = False) -> Any:
    """The places of these numbers or tuples, from the smallest up. Equal ones keep their order."""
    order = np.arange(len(keys))
    for column in reversed(columns_of(keys)):
        values = np.array([-1.0 * column[k] if reverse else 1.0 * column[k] for k in order], float)
        refuse_nan(values)
        sort_by(values, order, np.empty(2 * len(order) + RADIX), len(order))
    return order


def has_nan(values: Any) -> bool:
    return any(math.isnan(value) for value in values)


def refuse_nan(values: Any) -> None:
    if has_nan(values):
        raise LimitError("it sorts a NaN, whose place only Python knows: leave the NaNs out")


def sorted_list(items: Any, *, key: Any = None, reverse: Any = False) -> Any:
    keys = [item if key is None else key(item) for item in items]
    return [items[k] for k in order_of(keys, reverse)]


def first_few(count: int, items: Any, reverse: bool, key: Any = None) -> Any:
    return sorted_list(items, key=key, reverse=reverse)[: max(count, 0)]


def member_of(kind: Any, value: Any) -> Any:
    """`kind(value)`, for an enumeration."""
    for member in kind:
        if member.value == value or member == value:
            return member
    raise ValueError("the value is not that of any member")


# Operators


def contains(items: Any, wanted: Any) -> bool:
    return any(item == wanted for item in items)


def concatenated(one: Any, other: Any) -> Any:
    count = len(one)
    return [one[k] if k < count else other[k - count] for k in range(count + len(other))]


def repeated(items: Any, times: int) -> Any:
    return [items[k % len(items)] for k in range(len(items) * times)]


def sliced(items: Any, start: Any, stop: Any, step: Any) -> Any:
    count, by = len(items), 1 if step is None else step
    if by == 0:
        raise ValueError("slice step cannot be zero")
    low, high = (0, count) if by > 0 else (-1, count - 1)
    begin = (low if by > 0 else high) if start is None else _clamped(start, count, low, high)
    end = (high if by > 0 else low) if stop is None else _clamped(stop, count, low, high)
    return [items[k] for k in range(begin, end, by)]


def _clamped(index: int, count: int, low: int, high: int) -> int:
    return min(max(index + count if index < 0 else index, low), high)


# The methods of lists and deques. A deque's items start at its first place, as a list's do.


def count_of(items: Any, wanted: Any) -> int:
    return sum(1 for item in items if item == wanted)


def index_of(items: Any, wanted: Any) -> Any:
    for k, item in enumerate(items):
        if item == wanted:
            return k
    raise ValueError("the item is not in the sequence")


def remove(items: Any, wanted: Any) -> None:
    pop(items, index_of(items, wanted))


def sort(items: Any, *, key: Any = None, reverse: Any = False) -> None:
    for k, item in enumerate(sorted_list(items, key=key, reverse=reverse)):
        items[k] = item


def reverse(items: Any) -> None:
    for k in range(len(items) // 2):
        items[k], items[-1 - k] = items[-1 - k], items[k]


def rotate(items: Any, steps: int = 1) -> None:
    for k, item in enumerate(list(items)):
        items[(k + steps) % len(items)] = item


def list_append(items: Any, item: Any) -> None:
    if len(items) == capacity(items):
        raise LimitError("a list grew too long: use a deque with a maxlen")
    resize(items, len(items) + 1)
    items[-1] = item


def append(items: Any, item: Any) -> None:
    push(items, item)


def appendleft(items: Any, item: Any) -> None:
    if capacity(items) > 0:
        resize(items, min(len(items) + 1, capacity(items)))
        for k in range(len(items) - 1, 0, -1):
            items[k] = items[k - 1]
        items[0] = item


def extend(items: Any, more: Any) -> None:
    for item in list(more):
        items.append(item)


def insert(items: Any, index: int, item: Any) -> None:
    if not isinstance(items, list) and len(items) == capacity(columns_of(items)[0]):
        raise IndexError("deque already at its maximum size")
    place = _clamped(index, len(items), 0, len(items))
    items.append(item)
    for k in range(len(items) - 1, place, -1):
        items[k] = items[k - 1]
    items[place] = item


def pop(items: Any, index: int = -1) -> Any:
    item = items[index]
    for k in range(index % max(len(items), 1), len(items) - 1):
        items[k] = items[k + 1]
    resize(items, max(len(items) - 1, 0))
    return item


def popleft(items: Any) -> Any:
    return pop(items, 0)


def clear(items: Any) -> None:
    resize(items, 0)


# Dicts in memory, as a list of keys and a list of values


def dict_place(keys: Any, wanted: Any) -> Any:
    """Where a key is, or -1."""
    if len(keys) > 8 and keys[likely_place(keys, wanted)] == wanted:
        return likely_place(keys, wanted)
    for k, key in enumerate(keys):
        if key == wanted:
            return k
    return -1


def dict_item(keys: Any, values: Any, key: Any, default: Any = MISSING) -> Any:
    place = dict_place(keys, key)
    if place < 0:
        if default is MISSING:
            raise KeyError("the dict has no such key")
        return default
    return values[place]


def dict_replace(keys: Any, values: Any, key: Any, value: Any) -> None:
    place = dict_place(keys, key)
    if place < 0:
        raise LimitError(
            "a dict was given a new key: give it all its keys at first, and skip the unused ones"
        )
    values[place] = value


def dict_store(keys: Any, values: Any, key: Any, value: Any) -> None:
    place = dict_place(keys, key)
    if place < 0:
        list_append(keys, key)
        list_append(values, value)
    else:
        values[place] = value


def dict_setdefault(keys: Any, values: Any, key: Any, default: Any) -> Any:
    if dict_place(keys, key) < 0:
        dict_store(keys, values, key, default)
    return dict_item(keys, values, key)


def check_same_keys(old: Any, new: Any) -> None:
    if len(old) != len(new) or any(a != b for a, b in zip(old, new, strict=False)):
        raise LimitError(
            "a dict was replaced by one with other keys: keep the keys and their order"
        )
