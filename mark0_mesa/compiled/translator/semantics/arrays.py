"""NumPy arrays: making them, operations on each item, and indexing."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    literal,
    sort_of,
    type_of_value,
)
from mark0_mesa.compiled.translator.semantics import aliasing, memory

Slice = tuple[Value | None, Value | None, Value | None]
Index = Value | Slice


def is_array(value: Value) -> bool:
    """Whether this is a NumPy array with at least one axis."""
    return sort_of(value) == "array"


def is_sequence(value: Value) -> bool:
    """Whether NumPy would make an array of this."""
    return sort_of(value) not in ("", "dict", "keywords", "iterator")


def as_array(call: Frame, value: Value) -> Array:
    """`np.asarray(value)`. It shares the memory of a list, and so can then only be read."""
    if isinstance(value, TupleValue | ObjectRef):
        items = call.items(value)
        if items and all(map(is_sequence, items)):
            return _stacked(call, [as_array(call, item) for item in items])
        array = replace(memory.from_items(call, "array", items), shape=(len(items),))
        if isinstance(value, TupleValue) and is_array(value):
            array = replace(array, sites=value.sites)
    else:
        array = memory.as_sequence(call, value)
    if array.element.domain:
        raise Unsupported("makes an array of something other than numbers", Advice.LIST)
    kind = array.element.kind if array.element.boxing else Kind.FLOAT
    is_read_only = array.is_read_only or array.sort != "array"
    return replace(array, sort="array", element=memory.numpy_type(kind), is_read_only=is_read_only)


def _stacked(call: Frame, rows: list[Array]) -> Array:
    shape = rows[0].shape
    if shape is None or any(row.shape != shape for row in rows):
        raise Unsupported(
            "makes an array of rows whose lengths differ, or are not fixed", Advice.LOOP
        )
    kind = max(row.element.kind for row in rows)
    matrix = memory.allocate(call, "array", memory.numpy_type(kind), (len(rows), *shape))
    for k, row in enumerate(rows):
        target = memory.item_at(call, matrix, f"{k}.0")
        assert isinstance(target, Array)
        memory.copy_into(call, target, row)
    return matrix


def shape_from(call: Frame, given: Value) -> tuple[int, ...] | Number:
    """A shape as NumPy takes it, or else a length that is known only at run time."""
    axes = [call.fixed(x) for x in ([given] if isinstance(given, Number) else call.items(given))]
    if axes and all(axis.value is not None and axis.value >= 0 for axis in axes):
        return tuple(int(axis.value or 0) for axis in axes)
    if len(axes) != 1:
        raise Unsupported("makes a matrix whose shape is not written out", Advice.WRITE_OUT)
    count = call.atom(axes[0])
    call.raise_if(f"{count.code} < 0", ValueError, "negative dimensions are not allowed")
    return count


def flat(array: Array) -> Array:
    """`array.ravel()`."""
    return replace(array, shape=(math.prod(array.shape),)) if array.shape else array


def elementwise(call: Frame, rule: Callable[..., Value], *values: Value) -> Array:
    """Apply a rule for numbers to each item. Shapes broadcast as NumPy's do, if they are known."""
    operands = [as_array(call, x) if is_sequence(x) else call.evaluated(x) for x in values]
    shape = _common_shape(call, [x for x in operands if isinstance(x, Array)])
    result = memory.allocate(call, "array", memory.numpy_type(Kind.FLOAT), shape)

    def operand_at(index: str, x: Value) -> Value:
        if isinstance(x, Array):
            return memory.element(call, x, _broadcast(index, x.shape, result.shape))
        return x

    def item_at(index: str) -> Number:
        return call.number(rule(*(operand_at(index, x) for x in operands)))

    return replace(result, element=memory.numpy_type(memory.set_each(call, result, item_at).kind))


def _common_shape(call: Frame, arrays: list[Array]) -> tuple[int, ...] | Number:
    shapes = [array.shape for array in arrays if array.shape is not None]
    if len(shapes) == len(arrays):
        axes = max(map(len, shapes))
        padded = [(1,) * (axes - len(shape)) + shape for shape in shapes]
        sizes = [{shape[k] for shape in padded} - {1} or {1} for k in range(axes)]
        if any(len(each) > 1 for each in sizes):
            raise Unsupported(f"combines arrays of the shapes {' and '.join(map(str, shapes))}")
        return tuple(each.pop() for each in sizes)
    if any(len(shape) > 1 for shape in shapes):
        raise Unsupported(
            "combines a matrix with a sequence whose length is not fixed", Advice.LOOP
        )
    first, *others = [call.atom(memory.length(call, array)) for array in arrays]
    for other in others:
        differ = f"({first.code} != {other.code})"
        could_broadcast = f"{differ} & (({first.code} == 1) | ({other.code} == 1))"
        problem = "a sequence of one item would be broadcast: take the item out, with [0]"
        call.raise_if(could_broadcast, LimitError, problem)
        call.stop_if(differ, ValueError, "operands could not be broadcast together")
    return shapes[0] if shapes else first


def _broadcast(index: str, shape: tuple[int, ...] | None, whole: tuple[int, ...] | None) -> str:
    """The position in an operand of this shape, for a position in the whole result."""
    if shape is None or whole is None or shape == whole:
        return index
    terms, stride, whole_stride = ["0"], 1, 1
    for size, whole_size in zip(reversed(shape), reversed(whole), strict=False):
        if size > 1:
            terms.append(f"{index} // {whole_stride} % {size} * {stride}")
        stride, whole_stride = stride * size, whole_stride * max(whole_size, 1)
    return " + ".join(terms)


def as_new(call: Frame, items: Value, shape: tuple[int, ...] | None) -> Array:
    """A list that the prelude has made, as a new array of this shape."""
    return replace(as_array(call, items), shape=shape, sites=frozenset(), is_read_only=False)


def as_view_of(base: Array, copy: Array) -> Array:
    """A copy that stands for one of NumPy's views. It can be read until the base changes."""
    return replace(copy, sites=base.sites, is_read_only=True)


def transposed(call: Frame, array: Array) -> Array:
    """`array.T`, as a copy."""
    if not array.shape or len(array.shape) == 1:
        return array
    if len(array.shape) > 2:
        raise Unsupported("transposes an array of over two axes", Advice.LOOP)
    rows, columns = array.shape
    array = call.held(array)
    result = memory.allocate(call, "array", array.element, (columns, rows))
    with memory.each_index(call, literal(rows * columns)) as k:
        item = memory.element(call, array, f"{k} % {rows} * {columns} + {k} // {rows}")
        memory.set_item(call, result, k, item.code)
    return as_view_of(array, result)


def matrix_product(call: Frame, left: Value, right: Value) -> Value:
    """`left @ right`, for vectors and matrices."""
    a, b = as_array(call, left), as_array(call, right)
    if a.axes > 2 or b.axes > 2 or a.element.kind is b.element.kind is Kind.BOOL:
        raise Unsupported("multiplies arrays of over two axes, or of truth values", Advice.LOOP)
    rows = a.shape[:-1] if a.shape else ()
    columns = b.shape[1:] if b.shape else ()
    inner = call.atom(literal(a.shape[-1]) if a.shape else memory.length(call, a))
    other = call.atom(memory.length(call, b))
    if inner.value is None or inner.value != other.value:
        call.stop_if(f"{inner.code} != {other.code}", ValueError, "matmul: the shapes do not fit")
    kind = memory.numpy_type(max(a.element.kind, b.element.kind))
    result = memory.allocate(call, "array", kind, (*rows, *columns) or (1,))
    sizes = f"{math.prod(rows)}, {inner.code}, {math.prod(columns)}"
    call.lines.append(f"op.matrix_product({result.code}, {a.code}, {b.code}, {sizes})")
    return result if rows or columns else call.evaluated(memory.element(call, result, "0"))


# Indexing. Lists, tuples and deques come here too.


def subscript(call: Frame, array: Array, indices: list[Index]) -> Value:
    """`array[indices]`."""
    array, (first, *rest) = call.held(array), indices
    if array.sort == "array" and len(array.shape or ()) == 1 and call.env.none in indices:
        return _with_new_axis(call, array, indices)
    if rest and (array.sort != "array" or len(indices) > array.axes):
        raise Unsupported("has more indices than its sequence has axes")
    if isinstance(first, tuple):
        part = _sliced(call, array, first)
        if not rest:
            return part
        columns = subscript(call, transposed(call, part), rest)
        return transposed(call, columns) if isinstance(columns, Array) else columns
    if is_sequence(first):
        chosen = _index_array(call, array, first, rest)
        is_mask = chosen.element.kind is Kind.BOOL
        taken = call.call_prelude("masked" if is_mask else "taken", array, chosen)
        shape = None if is_mask else chosen.shape
        return replace(as_new(call, taken, shape), element=array.element)
    found = memory.item_at(call, array, memory.checked_index(call, array, first))
    return subscript(call, found, rest) if rest and isinstance(found, Array) else found


def _with_new_axis(call: Frame, vector: Array, indices: list[Index]) -> Array:
    """`vector[:, None]` or `vector[None, :]`."""
    whole, none, (length,) = (None, None, None), call.env.none, vector.shape or (0,)
    if indices not in ([whole, none], [none, whole]):
        raise Unsupported("adds an axis in a way that does not compile", Advice.LOOP)
    return replace(vector, shape=(length, 1) if indices[0] == whole else (1, length))


def _index_array(call: Frame, array: Array, index: Value, rest: list[Index]) -> Array:
    """A mask, or the places of some items."""
    if rest or array.sort != "array" or array.axes > 1 or sort_of(index) == "tuple":
        raise Unsupported("indexes anything but a vector by a sequence", Advice.LOOP)
    if (chosen := as_array(call, index)).axes > 1:
        raise Unsupported("indexes a vector by a matrix", Advice.LOOP)
    return chosen


def known_slice(ends: list[Number | None]) -> slice:
    """From ends that are literals, or are left out."""
    start, stop, step = (None if end is None else int(end.value or 0) for end in ends)
    if step == 0:
        raise Unsupported("slices in steps of 0")
    return slice(start, stop, step)


def _sliced(call: Frame, array: Array, ends: Slice) -> Array:
    """A view if NumPy's ends are known now and it has no gaps, and otherwise a copy."""
    if array.sort == "deque":
        raise Unsupported("slices a deque", Advice.IN_LIST)
    whole = call.fixed if array.axes > 1 else call.whole
    given = [whole(end) if end and end != call.env.none else None for end in ends]
    shape = None
    if array.shape and all(end is None or end.value is not None for end in given):
        span = range(array.shape[0])[known_slice(given)]
        shape = (len(span), *array.shape[1:])
        if span.step == 1 and span:
            start = f"({array.code} + {8.0 * span.start * math.prod(array.shape[1:])})"
            return replace(array, code=start, shape=shape)
    if array.axes > 1:
        raise Unsupported(
            "slices a matrix in steps, or between ends that are not written out", Advice.LOOP
        )
    part = call.call_prelude("sliced", array, *(end or call.env.none for end in given))
    assert isinstance(part, Array)
    if array.sort != "array":
        return replace(part, sort="list" if array.sort == "agents" else array.sort)
    return as_view_of(array, replace(part, sort="array", element=array.element, shape=shape))


def assign_subscript(call: Frame, array: Array, indices: list[Index], value: Value) -> None:
    """`array[indices] = value`."""
    array, (first, *rest) = call.held(array), indices
    if not isinstance(first, tuple) and not is_sequence(first) and rest:
        row = subscript(call, array, [first])
        if not isinstance(row, Array):
            raise Unsupported("has more indices than its sequence has axes")
        assign_subscript(call, row, rest, value)
    elif not isinstance(first, tuple) and not is_sequence(first) and array.axes < 2:
        item = call.scalar(call.evaluated(value))
        position = memory.checked_index(call, array, first)
        aliasing.note_store(call, array, type_of_value(item))
        memory.set_item(call, array, position, item.code)
    elif array.sort != "array":
        raise Unsupported("assigns to a slice of a list", Advice.LOOP)
    elif indices == [(None, None, None)]:
        fill(call, array, value)
    elif _is_view(array, indices):
        fill(call, cast(Array, subscript(call, array, indices)), value)
    else:
        _scatter(call, array, indices, value)


def _is_view(array: Array, indices: list[Index]) -> bool:
    """Whether this is one row, or a slice with no gaps between ends that are known now."""
    first = indices[0]
    if indices[1:] or not array.shape:
        return False
    if not isinstance(first, tuple):
        return not is_sequence(first)
    is_known = all(end is None or getattr(end, "value", None) is not None for end in first)
    return is_known and first[2] is None


def _scatter(call: Frame, array: Array, indices: list[Index], value: Value) -> None:
    """Assign to any items, whose positions come from indexing an array of all the positions."""
    positions = memory.allocate(
        call, "array", memory.numpy_type(Kind.INT), array.shape or memory.length(call, array)
    )
    with memory.each_index(call, memory.size(call, array)) as k:
        memory.set_item(call, positions, k, k)
    chosen = call.held(cast(Array, subscript(call, positions, indices)))
    items = _fitted(call, chosen, value)
    aliasing.note_store(call, array, items.element)
    with memory.each_index(call, memory.size(call, chosen)) as k:
        position, item = (memory.element(call, each, k).code for each in (chosen, items))
        memory.set_item(call, array, position, item)


def _fitted(call: Frame, array: Array, value: Value) -> Array:
    """A new array of this one's shape, from a number or a sequence."""
    items = elementwise(call, lambda _, item: item, array, value)
    if array.shape and items.shape != array.shape:
        raise Unsupported("assigns an array to a part that has another shape")
    return items


def fill(call: Frame, array: Array, value: Value) -> None:
    """`array[...] = value`. The new items are worked out first, since they may overlap the old."""
    array = call.held(array)
    items = _fitted(call, array, value)
    aliasing.note_store(call, array, items.element)
    memory.copy_into(call, array, items)


def as_numpy(number: Number) -> Number:
    """The same number, as NumPy's."""
    return number.as_boxing(Boxing.NUMPY)
