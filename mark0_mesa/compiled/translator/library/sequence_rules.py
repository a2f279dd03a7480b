"""Python's built-in and standard functions that compile for sequences in memory.

Most are written in plain Python, in `prelude/`, and are translated like any other code. The rules
here pick the function, put its arguments in memory, and say what sort of sequence it gives.
"""

import heapq
import itertools
import math
import operator
import statistics
from collections import defaultdict, deque
from dataclasses import replace
from functools import partial
from typing import Any, cast

from mark0_mesa._support.state.number_types import LARGEST_WHOLE, NOTHING, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Iteration,
    Method,
    Number,
    Table,
    TupleValue,
    Unsupported,
    Value,
    fixed_name,
    literal,
    type_of_value,
)
from mark0_mesa.compiled.translator.prelude import primitives
from mark0_mesa.compiled.translator.semantics import aliasing, containers, memory, operators, tables

# Python's built-in and standard functions


def _from_prelude(name: str) -> Rule:
    """A function of the prelude whose first argument is any sequence."""

    def rule(call: Frame, items: Value, /, *others: Value, **options: Value) -> Value:
        return call.call_prelude(name, memory.in_memory(call, items), *others, **options)

    return rule


def _extreme(is_largest: bool, call: Frame, *values: Value, **options: Value) -> Value:
    items = values[0] if len(values) == 1 else TupleValue(values)
    return call.call_prelude(
        "extreme", memory.in_memory(call, items), literal(is_largest), **options
    )


def _copy_as(sort: str, call: Frame, items: Value, /) -> Value:
    if isinstance(items, Array) and items.axes < 2:
        return _copied(call, items, sort)
    copy = call.materialised(items)
    if isinstance(copy, Table):
        return Table(tuple(replace(column, sort=sort) for column in copy.columns))
    return replace(cast(Array, copy), sort=sort)


def _copied(call: Frame, items: Array, sort: str) -> Array:
    """A list or a tuple of a vector's items. It is made by a loop only if it will change."""
    if call.env.is_changed(site := call.site()):
        return replace(cast(Array, call.materialised(items)), sort=sort)
    items = call.held(items)
    copy = memory.allocate(call, sort, items.element, memory.length(call, items))
    memory.copy_into(call, copy, items)
    return replace(copy, sites=frozenset([site]))


def _deque(call: Frame, iterable: Value | None = None, maxlen: Value | None = None) -> Value:
    if maxlen is None or maxlen == call.env.none:
        raise Unsupported("needs its deque to have a maxlen", Advice.BOUNDED_DEQUE)
    items = memory.as_sequence(call, iterable or TupleValue(()))
    room = call.atom(call.whole(maxlen))
    call.raise_if(f"{room.code} < 0", ValueError, "maxlen must be non-negative")
    site = call.site()
    made = memory.allocate(call, "deque", items.element.join(call.env.usage(site).stored), room)
    memory.set_length(call, made, literal(0))
    with memory.each_index(call, memory.length(call, items)) as index:
        call.lines.append(f"op.push({made.code}, op.item({items.code}, {index}))")
    call.add_effect(Does.WRITE_MEMORY)
    return replace(made, sites=frozenset([site]))


def _defaultdict(call: Frame, factory: Value, /) -> Value:
    if (kind := getattr(factory, "object", None)) not in (int, float):
        raise Unsupported("needs a defaultdict of int or of float", Advice.FIELDS)
    return replace(tables.new_dict(call, call.site()), default=kind())


def _islice(call: Frame, items: Value, /, *ends: Value) -> Value:
    if not 0 < len(ends) < 4:
        raise Unsupported("does not compile with these arguments", Advice.BY_POSITION)
    none = call.env.none
    start, stop, step = (none, *ends, none) if len(ends) == 1 else (*ends, none)[:3]
    for end in (end for end in ends if end != none):
        call.raise_if(f"{call.whole(end).code} < 0", ValueError, "islice takes no negative index")
    part = call.call_prelude("sliced", memory.in_memory(call, items), start, stop, step)
    return Iteration("view", (part,))


def _pairwise(call: Frame, items: Value, /) -> Value:
    first = memory.as_sequence(call, items)
    rest = call.call_prelude("sliced", first, literal(1), call.env.none, call.env.none)
    return Iteration("zip", (replace(first, is_read_only=True), rest))


def _itemgetter(call: Frame, place: Value, /) -> Value:
    if (known := call.fixed(place).value) is None:
        raise Unsupported("needs its place to be written out", Advice.WRITE_OUT)
    return Method("itemgetter", call.env.ref(int(known)))


def _first_few(reverse: bool, call: Frame, n: Value, iterable: Value, **key: Value) -> Value:
    """`heapq.nlargest` and `nsmallest`."""
    return call.call_prelude(
        "first_few", n, memory.in_memory(call, iterable), literal(reverse), **key
    )


def _enumerate(call: Frame, items: Value, /, start: Value | None = None) -> Value:
    if start is None:
        return _iteration("enumerate", call, items)
    first = call.whole(call.evaluated(start))
    counter = Iteration("range", (first, literal(LARGEST_WHOLE), literal(1)))
    return _iteration("zip", call, counter, items)


def _iteration(sort: str, call: Frame, *parts: Value, strict: Value | None = None) -> Value:
    if sort != "zip" and len(parts) != 1:
        raise Unsupported("does not compile with these arguments", Advice.BY_POSITION)
    if strict and operators.truth_of(call, strict).value is not False:
        first, *others = (containers.cursor_over(call, part).length().code for part in parts)
        for other in others:
            call.raise_if(f"{first} != {other}", ValueError, "zip() got sequences of two lengths")
    return Iteration(sort, tuple(map(call.evaluated, parts)))


RULES: dict[Any, Rule] = {
    # Built in
    all: _from_prelude("all_of"),
    any: _from_prelude("any_of"),
    enumerate: _enumerate,
    list: partial(_copy_as, "list"),
    max: partial(_extreme, True),
    min: partial(_extreme, False),
    reversed: partial(_iteration, "reversed"),
    sorted: _from_prelude("sorted_list"),
    sum: _from_prelude("total"),
    tuple: partial(_copy_as, "tuple"),
    zip: partial(_iteration, "zip"),
    # The standard library
    defaultdict: _defaultdict,
    deque: _deque,
    heapq.nlargest: partial(_first_few, True),
    heapq.nsmallest: partial(_first_few, False),
    itertools.islice: _islice,
    itertools.pairwise: _pairwise,
    math.fsum: _from_prelude("float_sum"),
    math.prod: _from_prelude("product"),
    operator.attrgetter: lambda call, name, /: Method("attrgetter", call.env.ref(fixed_name(name))),
    operator.itemgetter: _itemgetter,
    statistics.fmean: _from_prelude("statistics_mean"),
    statistics.mean: _from_prelude("statistics_mean"),
    statistics.median: _from_prelude("statistics_median"),
    statistics.pstdev: _from_prelude("statistics_pstdev"),
    statistics.stdev: _from_prelude("statistics_stdev"),
}


# The prelude's primitives


def _operation(name: str, kind: Kind | None = None) -> Rule:
    """A call of `backend/accessors.py` that changes its sequences, and perhaps gives a number."""

    def rule(call: Frame, *values: Value) -> Value:
        given = [x.code if isinstance(x, Array) else call.number(x).code for x in values]
        code = f"op.{name}({', '.join(given)})"
        call.add_effect(Does.WRITE_MEMORY)
        if kind is None:
            call.lines.append(code)
            return call.env.none
        return call.evaluated(Number(code, kind))

    return rule


def _resize(call: Frame, items: Array, count: Value) -> Value:
    aliasing.note_store(call, items, NOTHING)
    memory.set_length(call, items, call.whole(count))
    return call.env.none


def _push(call: Frame, items: Array, value: Value) -> Value:
    aliasing.note_store(call, items, type_of_value(item := call.scalar(value)))
    call.lines.append(f"op.push({items.code}, {item.code})")
    return call.env.none


def _float_sum(call: Frame, items: Array) -> Value:
    call.number(memory.element(call, items, "0"))
    return Number(f"op.float_sum({items.code}, {memory.size(call, items).code})", Kind.FLOAT)


def _likely_place(call: Frame, keys: Array, key: Value) -> Value:
    call.add_effect(Does.READ_MEMORY)
    return Number(f"op.likely_place({keys.code}, {call.scalar(key).code})", Kind.INT)


def _warn_if(call: Frame, condition: Value, message: Value) -> Value:
    call.raise_if(
        operators.truth_of(call, condition).condition, RuntimeWarning, fixed_name(message)
    )
    return call.env.none


PRIMITIVES: dict[Any, Rule] = {
    primitives.capacity: memory.capacity,
    primitives.columns_of: lambda call, items: TupleValue(getattr(items, "columns", (items,))),
    primitives.likely_place: _likely_place,
    primitives.float_sum: _float_sum,
    primitives.push: _push,
    primitives.resize: _resize,
    primitives.warn_if: _warn_if,
    primitives.sort_by: _operation("sort_by"),
    primitives.select_kth: _operation("select_kth", Kind.FLOAT),
}
