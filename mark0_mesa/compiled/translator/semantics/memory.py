"""Sequences in memory: making temporary ones, and the length and the items of any.

Temporaries come from an arena, by moving the pointer `f.top_` up. It is moved back for each stage,
each firm, and each round of a loop that keeps no sequence. Every index is checked, and one that is
out of range reads item 0, which is always there.

Numba's own lists and dicts are not used. They count references, which stops LLVM from vectorising,
and they raise exceptions, which generated code cannot pass on.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind, NumberType
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import SPARE_ITEMS, SPARE_ITEMS_PER_FIRM
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Handle,
    Number,
    ObjectRef,
    Table,
    TupleValue,
    Unsupported,
    Value,
    common_type,
    literal,
    sort_of,
    typed,
)

MAX_TABLE = 100  # a longer constant is copied into a buffer, and not unrolled
MAX_UNROLLED = 16  # nor is a longer range, or a search of a longer dict

# Temporary sequences


def allocate(call: Frame, sort: str, element: NumberType, size: Number | tuple[int, ...]) -> Array:
    """A new sequence: a NumPy array of this shape, or else one of this length and capacity."""
    count = literal(math.prod(size)) if isinstance(size, tuple) else call.atom(size)
    address, problem = call.temporary(), "its temporary sequences took too much memory"
    call.add_effect(Does.ALLOCATE)
    call.add_effect(Does.READ_MODEL, "m.arena_end_")
    call.lines.append(f"{address}, f.top_ = f.top_ + 16.0, f.top_ + 24.0 + 8.0 * {count.code}")
    call.stop_if(f"not {address} < f.top_ <= m.arena_end_", LimitError, problem)
    call.lines.append(f"op.begin_row({address}, {count.code})")
    return Array(address, sort, element, size if isinstance(size, tuple) else None)


def from_items(
    call: Frame, sort: str, values: tuple[Value, ...], room: Number | None = None
) -> Array:
    """A new list of these scalars, with room for more if that is asked for."""
    items = [call.scalar(call.evaluated(value)) for value in values]
    array = allocate(call, sort, common_type(items), room or literal(len(items)))
    set_length(call, array, literal(len(items)))
    for k, item in enumerate(items):
        set_item(call, array, k, item.code)
    return array


def in_memory(call: Frame, value: Value) -> Array | Table:
    """Any sequence of scalars, or of tuples of them, in memory. Of a dict, that is its keys."""
    if isinstance(value, Table):
        return call.held(value.columns[0]) if value.is_dict else value
    if isinstance(value, Array):
        return call.held(value)
    if not isinstance(value, TupleValue | ObjectRef):
        return in_memory(call, call.materialised(value))
    if (items := call.items(value)) and (columns := as_columns(call, items)):
        return Table(tuple(from_items(call, "list", column) for column in columns))
    return from_items(call, "list", items)


def as_columns(call: Frame, items: tuple[Value, ...]) -> list[tuple[Value, ...]]:
    """Tuples that are all as long, as columns. For any other items there are none."""
    if not all(map(is_tuple, items)) or len({len(call.items(item)) for item in items}) != 1:
        return []
    return [*zip(*map(call.items, items), strict=True)]


def is_tuple(value: Value) -> bool:
    """Whether this is a plain tuple whose length is known now."""
    is_fixed = isinstance(value, TupleValue | ObjectRef) and not getattr(value, "names", ())
    return is_fixed and sort_of(value) == "tuple"


def as_sequence(call: Frame, value: Value) -> Array:
    """Any sequence of scalars, in memory."""
    if isinstance(found := in_memory(call, value), Table):
        raise Unsupported("needs numbers where it has tuples", Advice.LOOP)
    return found


def room_to_grow(call: Frame, count: Number) -> Number:
    """The capacity of a temporary list of this length that may be appended to."""
    call.add_effect(Does.READ_MODEL, "m.firms_")
    return Number(f"({count.code} + {SPARE_ITEMS_PER_FIRM} * m.firms_ + {SPARE_ITEMS})", Kind.INT)


def growing_list(call: Frame, site: Any, values: tuple[Value, ...]) -> Array:
    """A new list that the code goes on to change."""
    array = from_items(call, "list", values, room_to_grow(call, literal(len(values))))
    element = array.element.join(call.env.usage(site).stored)
    return replace(array, element=element, sites=frozenset([site]))


def copy_of(call: Frame, array: Array, sort: str = "") -> Array:
    """A new sequence with the same items."""
    array = call.held(array)
    room = capacity(call, array) if (sort or array.sort) == "deque" else size(call, array)
    copy = allocate(call, sort or array.sort, array.element, array.shape or room)
    if copy.sort == "deque":
        set_length(call, copy, length(call, array))
    copy_into(call, copy, array)
    return copy


def copy_into(call: Frame, target: Array, source: Array) -> None:
    """Copy all items. The target must have room for them."""
    call.add_effect(Does.READ_MEMORY)
    call.lines.append(f"op.copy_items({target.code}, {source.code}, {size(call, source).code})")


# Lengths and items


def length(call: Frame, array: Array) -> Number:
    """`len(array)`."""
    if array.shape is not None:
        return literal(array.shape[0])
    call.add_effect(Does.READ_MEMORY)
    return Number(f"op.item({array.code}, -1)", Kind.INT)


def size(call: Frame, array: Array) -> Number:
    """The number of items along all axes."""
    return literal(math.prod(array.shape)) if array.shape else length(call, array)


def capacity(call: Frame, array: Array) -> Number:
    """How many items there is room for."""
    call.add_effect(Does.READ_MEMORY)
    return Number(f"op.item({array.code}, -2)", Kind.INT)


def set_length(call: Frame, array: Array, count: Number) -> None:
    """Change the length of a list or a deque, within its capacity."""
    set_item(call, array, -1, count.code)


def set_item(call: Frame, array: Array, index: str | int, code: str) -> None:
    """Write one word, with no check. If the sequence may have a name, `note_store` comes first."""
    call.lines.append(f"op.set_item({array.code}, {index}, {code})")


def set_each(call: Frame, array: Array, item: Callable[[str], Number]) -> Number:
    """Fill a new sequence in a loop, from a function of the position. Return what that gave."""
    with each_index(call, size(call, array)) as index:
        set_item(call, array, index, (value := item(index)).code)
    return value


def element(call: Frame, array: Array, index: str) -> Number | Handle:
    """The item at a position along all axes together, which must be in range."""
    call.add_effect(Does.READ_MEMORY)
    return typed(f"op.item({array.code}, {index})", array.element)


def item_at(call: Frame, array: Array, index: str) -> Value:
    """`array[index]`, for an index that is in range and not negative. A matrix gives a row."""
    if array.shape and array.shape[1:]:
        row_bytes = 8.0 * math.prod(array.shape[1:])
        return replace(array, code=f"({array.code} + {row_bytes} * {index})", shape=array.shape[1:])
    return element(call, array, index)


def checked_index(call: Frame, array: Array, key: Value) -> str:
    """The position for an index that may be negative, or out of range."""
    index, count = call.atom(call.whole(key)), call.atom(length(call, array))
    if index.kind is Kind.BOOL and array.sort == "array":
        raise Unsupported("indexes an array by a truth value", Advice.IN_INT)
    if index.value is not None and count.value and -count.value <= index.value < count.value:
        return repr(float(index.value % count.value))
    position = checked_position(call, index, count)
    if array.shape and not array.shape[0]:
        call.stop_on_fault()
    return position


def checked_position(call: Frame, index: Number, count: Number) -> str:
    """The same among so many items. After an IndexError it is 0."""
    position = call.atom(Number(f"op.position({index.code}, {count.code})", Kind.INT)).code
    call.raise_if(f"{position} < 0", IndexError, "index out of range")
    return f"max({position}, 0.0)"


@contextmanager
def each_index(call: Frame, count: Number) -> Iterator[str]:
    """A loop over positions, around the lines that are added meanwhile."""
    index, count = f"i{call.temporary()}", call.atom(count)
    with call.branch() as lines:
        yield index
    call.block(f"for {index} in range(int({count.code})):", lines)


def numpy_type(kind: Kind) -> NumberType:
    """That of the items of a NumPy array."""
    return NumberType(kind, Boxing.NUMPY)
