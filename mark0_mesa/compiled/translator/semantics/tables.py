"""Dicts and sequences of tuples in memory, and lists or dicts whose items are sequences."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from mark0_mesa._support.state.number_types import NOTHING, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import Source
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
    literal,
    numbers_in,
    sort_of,
)
from mark0_mesa.compiled.translator.semantics import aliasing, arrays, buffer_access, memory

Items = tuple[Value, ...]

# Sequences of tuples. Each operation is done to every column.


def row_at(call: Frame, table: Table, position: str) -> TupleValue:
    """The tuple at a position that is in range."""
    return TupleValue(tuple(memory.element(call, column, position) for column in table.columns))


def parts_of(call: Frame, table: Table, item: Value) -> Iterator[tuple[Array, Value]]:
    """Each column, with its part of a tuple that is about to be stored."""
    if not memory.is_tuple(item) or len(parts := call.items(item)) != len(table.columns):
        raise Unsupported(
            "mixes tuples of one length with other items in a sequence", Advice.PLAIN_TUPLES
        )
    return zip(table.columns, map(call.evaluated, parts), strict=True)


def infer_width(call: Frame, items: Array, item: Value) -> None:
    """If a tuple is put in a sequence that seemed to hold scalars, start again with a table."""
    for site in items.sites if memory.is_tuple(item) and items.element == NOTHING else ():
        call.env.infer_usage(site, width=len(call.items(item)))


def subscript(call: Frame, table: Table, index: arrays.Index) -> Value:
    """`table[index]`."""
    if table.default is not None:
        return call.call_prelude(
            "dict_setdefault", *table.columns, _key(call, index), literal(table.default)
        )
    if table.is_dict:
        return call.call_prelude("dict_item", *table.columns, _key(call, index))
    if isinstance(index, tuple):
        parts = (arrays.subscript(call, column, [index]) for column in table.columns)
        return Table(tuple(memory.as_sequence(call, part) for part in parts))
    return row_at(call, table, memory.checked_index(call, table.columns[0], index))


def assign_subscript(call: Frame, table: Table, index: arrays.Index, value: Value) -> None:
    """`table[index] = value`. Only a dict that the code itself has made can get a new key."""
    if table.is_dict:
        is_in_buffer = not table.columns[0].sites.isdisjoint(call.env.buffers)
        name = "dict_replace" if is_in_buffer else "dict_store"
        call.call_prelude(name, *table.columns, _key(call, index), call.scalar(value))
        return
    for column, part in [*parts_of(call, table, value)]:
        arrays.assign_subscript(call, column, [index], part)


def replace_rows(call: Frame, old: Table, value: Value, owner: int, name: str) -> None:
    """`owner.name = value`, for a list of tuples."""
    new = memory.in_memory(call, value)
    if isinstance(new, Array) and new.element == NOTHING:  # it is empty
        new = Table((replace(new, sites=frozenset()),) * len(old.columns))
    is_like = isinstance(new, Table) and len(new.columns) == len(old.columns)
    if not (is_like and sort_of(value) == sort_of(old) == "list"):
        raise Unsupported(
            f"needs a list of like tuples to put in the place of {name}", Advice.START_ALIKE
        )
    for before, after in zip(old.columns, cast(Table, new).columns, strict=True):
        aliasing.replace_contents(call, before, after, owner, name)


# Dicts


def _key(call: Frame, index: arrays.Index) -> Value:
    if isinstance(index, tuple):
        raise Unsupported("slices a dict")
    return call.scalar(index)


def new_dict(call: Frame, site: Any, keys: Items = (), values: Items = ()) -> Table:
    """A dict that the code goes on to change."""
    columns = (memory.growing_list(call, (site, k), x) for k, x in enumerate((keys, values)))
    return Table(tuple(columns), is_dict=True)


def replace_dict(call: Frame, old: Table, value: Value, owner: int, name: str) -> None:
    """`owner.name = value`, for a dict with the same keys."""
    if isinstance(value, TupleValue) and value.sort == "dict":
        value = new_dict(call, None, call.items(value), value.items)
    if not (isinstance(value, Table) and value.is_dict and value.default is None):
        raise Unsupported(f"replaces {name}, which only Python can do", Advice.LOOP)
    call.call_prelude("check_same_keys", old.columns[0], value.columns[0])
    aliasing.replace_contents(call, old.columns[1], value.columns[1], owner, name)


# A list of lists, or a dict from firms or whole numbers to lists, is a buffer with many rows.


def is_nested(call: Frame, value: Value) -> bool:
    """Whether this is such an object, and is too long, or too changeable, to be unrolled."""
    if not (isinstance(value, ObjectRef) and type(held := value.object) in (list, tuple, dict)):
        return False
    has_firms = type(held) is dict and not _source(value).by_number
    is_long = len(held) > memory.MAX_UNROLLED or (type(held) is list and call.env.may_grow(value))
    return (has_firms or is_long) and buffer_access.can_copy_in(call, _source(value), held)


def _source(nested: ObjectRef) -> Source:
    by_number = type(nested.object) is not dict or type(next(iter(nested.object), 0)) is int
    return Source("nested", nested.index, by_number=by_number)


def _in_buffer(call: Frame, nested: ObjectRef, row: str) -> Array | Table:
    site = "nested", id(nested.object)
    return buffer_access.in_buffer(call, site, _source(nested), nested.object, nested.name, row)


def row_count(call: Frame, nested: ObjectRef) -> Number:
    """`len(nested)`, for a list."""
    (site,) = cast(Array, next(numbers_in(_in_buffer(call, nested, "0.0")))).sites
    return Number(f"op.item({call.env.buffers[site].field}, 0)", Kind.INT)


def nested_item(call: Frame, nested: ObjectRef, key: Value) -> Value:
    """`nested[key]`."""
    given = buffer_access.row_key(call, key)
    if _source(nested).by_number == isinstance(given, Handle):
        raise Unsupported(f"looks for a key of another sort than {nested.name} has")
    if type(nested.object) is dict:
        row = _in_buffer(call, nested, given.code)
        return buffer_access.existing(call, row, KeyError, "the dict has no such key")
    row = _in_buffer(call, nested, f"op.position({given.code}, {row_count(call, nested).code})")
    return buffer_access.existing(call, row, IndexError, "index out of range")
