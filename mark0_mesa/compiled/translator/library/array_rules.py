"""NumPy's functions that compile for arrays.

Most are written in plain Python, in `prelude/numeric.py`. The rules here check the shapes, put the
arguments in memory, and say what array comes out.
"""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from mark0_mesa._support.state.number_types import TYPES, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Number,
    TupleValue,
    Unsupported,
    Value,
    fixed_name,
    literal,
)
from mark0_mesa.compiled.translator.library import number_rules
from mark0_mesa.compiled.translator.semantics import arrays, memory, operators

_DTYPES: dict[Any, Kind] = {float: Kind.FLOAT, int: Kind.INT, bool: Kind.BOOL}
_DTYPES |= {np.float64: Kind.FLOAT, np.int64: Kind.INT, np.bool_: Kind.BOOL}
_ELEMENTWISE = (np.clip, np.round, np.where)


def elementwise_rule(function: object, arguments: list[Value]) -> Rule | None:
    """The rule of `library` for this function, applied to each item, if it is given arrays."""
    is_elementwise = isinstance(function, np.ufunc) or any(function is f for f in _ELEMENTWISE)
    plain = number_rules.find(function)
    if not (is_elementwise and plain and any(map(arrays.is_sequence, arguments))):
        return None
    if function is np.where and len(arguments) == 1:
        return _nonzero
    return lambda call, *values: arrays.elementwise(
        call, partial(number_rules.apply, plain, call), *values
    )


# Making arrays


def _kind_of(dtype: Value | None, usual: Kind) -> Kind:
    if dtype is None:
        return usual
    if not (isinstance(found := getattr(dtype, "object", None), type) and found in _DTYPES):
        raise Unsupported("needs a dtype of float, int or bool")
    return _DTYPES[found]


def new_array(call: Frame, items: Value, /, dtype: Value | None = None) -> Array:
    """`np.array`, and `astype`."""
    array = arrays.as_array(call, items)
    convert = number_rules.RULES[TYPES[_kind_of(dtype, array.element.kind)]]
    return arrays.elementwise(call, partial(convert, call), array)


def _asarray(call: Frame, items: Value, /, dtype: Value | None = None) -> Value:
    array = arrays.as_array(call, items)
    is_same = arrays.is_array(items) and _kind_of(dtype, array.element.kind) is array.element.kind
    return array if is_same else new_array(call, array, dtype)


def _full(call: Frame, shape: Value, fill_value: Value, dtype: Value | None = None) -> Value:
    item = call.atom(fill_value)
    kind = _kind_of(dtype, item.kind)
    array = memory.allocate(call, "array", memory.numpy_type(kind), arrays.shape_from(call, shape))
    item = call.atom(number_rules.RULES[TYPES[kind]](call, item))
    memory.set_each(call, array, lambda _: item)
    return array


def _filled(value: float, call: Frame, shape: Value, dtype: Value | None = None) -> Value:
    return _full(call, shape, literal(value), dtype)


def _full_like(call: Frame, a: Value, fill_value: Value, dtype: Value | None = None) -> Value:
    array = arrays.as_array(call, a)
    kind = _kind_of(dtype, array.element.kind)
    item = call.atom(number_rules.RULES[TYPES[kind]](call, fill_value))
    return arrays.elementwise(call, lambda _: item, array)


def _filled_like(value: int, call: Frame, a: Value, dtype: Value | None = None) -> Value:
    return _full_like(call, a, literal(value), dtype)


def _arange(call: Frame, *ends: Value) -> Value:
    known = [call.fixed(end) for end in ends]
    array = new_array(call, number_rules.apply(number_rules.RULES[range], call, *known))
    array = replace(array, element=memory.numpy_type(Kind.INT))  # even if it is empty
    if any(end.value is None for end in known):
        return array
    return replace(array, shape=(len(range(*(int(end.value or 0) for end in known))),))


def _linspace(call: Frame, start: Value, stop: Value, num: Value | None = None) -> Value:
    count = call.fixed(num or literal(50))
    items = call.call_prelude("evenly_spaced", start, stop, count)
    shape = None if count.value is None else (max(int(count.value), 0),)
    return arrays.as_new(call, items, shape)


def _identity(call: Frame, n: Value, /) -> Value:
    return _diagonal(call, _filled(1.0, call, n))


def _diagonal(call: Frame, a: Value, /) -> Value:
    """`np.diag`: a vector from a matrix, or a matrix from a vector."""
    array = arrays.as_array(call, a)
    if not array.shape or len(array.shape) > 2:
        raise Unsupported("needs a vector or a matrix whose shape is fixed", Advice.LOOP)
    if array.shape[1:]:
        places, step = _arange(call, literal(min(array.shape))), literal(array.shape[1] + 1)
        chosen = arrays.subscript(
            call, arrays.flat(array), [operators.binary(call, "*", places, step)]
        )
        return arrays.as_view_of(array, cast(Array, chosen))
    places, shape = cast(Array, _arange(call, literal(array.shape[0]))), (*array.shape, 1)
    is_diagonal = arrays.elementwise(
        call, partial(operators.compare, call, "=="), replace(places, shape=shape), places
    )
    zeros = _filled_like(0, call, array)
    return call.call(call.env.ref(np.where), [is_diagonal, array, zeros], {})


def reshaped(call: Frame, a: Value, /, *shape: Value) -> Value:
    """A view with another shape, in which one axis may be -1."""
    array, given = arrays.as_array(call, a), shape[0] if len(shape) == 1 else TupleValue(shape)
    axes = [
        call.fixed(x).value for x in ([given] if isinstance(given, Number) else call.items(given))
    ]
    if array.shape is None or None in axes or not axes:
        raise Unsupported("needs both shapes to be fixed", Advice.LOOP)
    try:
        return replace(array, shape=np.empty(array.shape, []).reshape(cast(Any, axes)).shape)
    except ValueError as error:
        raise Unsupported(f"would fail: {error}") from None


# Reductions


def reduction(name: str) -> Rule:
    """A NumPy function that gives one number for all the items, or for each row or column."""

    def rule(call: Frame, a: Value, /, *others: Value, **options: Value) -> Value:
        array, axis = arrays.as_array(call, a), options.pop("axis", call.env.none)
        if "q" in options:
            others = (options.pop("q"),)
        elif len(others) == 1 and name not in ("quantile", "percentile", "norm"):
            axis, others = others[0], ()
        if others[1:] or (others and name == "norm"):
            raise Unsupported("does not compile with these arguments", Advice.BY_POSITION)

        def reduced(part: Array, *more: Value) -> Number:
            given = more or others
            return arrays.as_numpy(call.number(call.call_prelude(name, part, *given, **options)))

        if axis == call.env.none or array.axes < 2:
            if axis != call.env.none and call.whole(axis).value not in (0, -1):
                raise Unsupported("names an axis that its array does not have")
            if others and arrays.is_sequence(others[0]):
                return arrays.elementwise(call, partial(reduced, arrays.flat(array)), others[0])
            return reduced(arrays.flat(array))
        if array.axes > 2 or (which := call.whole(axis).value) not in (-2, -1, 0, 1):
            raise Unsupported("needs an axis of a matrix that is written out", Advice.WRITE_OUT)
        rows = call.held(arrays.transposed(call, array) if which in (0, -2) else array)
        places = _arange(call, memory.length(call, rows))
        return arrays.elementwise(
            call, lambda k: reduced(cast(Array, memory.item_at(call, rows, k.code))), places
        )

    return rule


# Vectors and matrices


def _vector(name: str, keeps_length: bool = True) -> Rule:
    """A NumPy function from a vector to a vector."""

    def rule(call: Frame, a: Value, /, *others: Value, **options: Value) -> Value:
        if (array := arrays.as_array(call, a)).axes > 1:
            raise Unsupported("compiles for a vector, and not for a matrix", Advice.LOOP)
        if name == "differences" and array.element.kind is Kind.BOOL:
            raise Unsupported("takes differences of truth values", Advice.FLOAT_ARRAY)
        result = call.call_prelude(name, array, *others, **options)
        return arrays.as_new(call, result, array.shape if keeps_length else None)

    return rule


def _flip(call: Frame, a: Value, /) -> Value:
    array = arrays.as_array(call, a)
    return arrays.as_view_of(array, cast(Array, _vector("flipped")(call, array)))


def _concatenate(call: Frame, parts: Value, /) -> Value:
    vectors = [
        arrays.as_array(call, part if arrays.is_sequence(part) else TupleValue((part,)))
        for part in call.items(parts)
    ]
    if not vectors or any(vector.axes > 1 for vector in vectors):
        raise Unsupported("compiles for vectors, and not for matrices", Advice.LOOP)
    joined: Value = memory.copy_of(call, vectors[0])
    for vector in vectors[1:]:
        joined = call.call_prelude("concatenated", joined, vector)
    shapes = [vector.shape for vector in vectors if vector.shape]
    shape = (sum(shape[0] for shape in shapes),) if len(shapes) == len(vectors) else None
    return arrays.as_new(call, joined, shape)


def _average(call: Frame, a: Value, /, *, weights: Value | None = None) -> Value:
    if weights is None:
        return reduction("mean")(call, a)
    vectors = (arrays.flat(arrays.as_array(call, each)) for each in (a, weights))
    return arrays.as_numpy(call.number(call.call_prelude("weighted_mean", *vectors)))


def _outer(call: Frame, a: Value, b: Value, /) -> Value:
    column, row = (arrays.flat(arrays.as_array(call, each)) for each in (a, b))
    if column.shape is None:
        raise Unsupported("needs vectors whose lengths are fixed", Advice.LOOP)
    return operators.binary(call, "*", replace(column, shape=(*column.shape, 1)), row)


def _nonzero(call: Frame, a: Value, /) -> Value:
    return TupleValue((_vector("places_of_nonzero", keeps_length=False)(call, a),))


def _searchsorted(call: Frame, a: Value, v: Value, side: Value | None = None) -> Value:
    if (word := fixed_name(side) if side else "left") not in ("left", "right"):
        raise Unsupported('needs side to be "left" or "right"')
    values = arrays.as_array(call, a)

    def place(value: Value) -> Number:
        found = call.call_prelude("sorted_place", values, value, literal(word == "right"))
        return arrays.as_numpy(call.number(found))

    return arrays.elementwise(call, place, v) if arrays.is_sequence(v) else place(v)


def _polyfit(call: Frame, x: Value, y: Value, deg: Value) -> Value:
    if call.fixed(deg).value != 1:
        raise Unsupported("compiles for a straight line only")
    points = [new_array(call, each, call.env.ref(float)) for each in (x, y)]
    return new_array(call, call.call_prelude("fitted_line", *points))


def _solve(call: Frame, a: Value, b: Value, /) -> Value:
    matrix, right = (new_array(call, x, call.env.ref(float)) for x in (a, b))
    if not right.shape or matrix.shape != right.shape * 2 or right.shape[1:]:
        raise Unsupported("needs a square matrix, and a vector whose length is fixed and fits it")
    call.call_prelude("solve_in_place", matrix, right, memory.length(call, right))
    return right


def _dot(call: Frame, a: Value, b: Value, /) -> Value:
    return operators.binary(
        call, "@" if arrays.is_sequence(a) and arrays.is_sequence(b) else "*", a, b
    )


RULES: dict[Any, Rule] = {
    # Making arrays
    np.append: lambda call, a, b, /: _concatenate(call, TupleValue((a, b))),
    np.arange: _arange,
    np.array: new_array,
    np.asarray: _asarray,
    np.concatenate: _concatenate,
    np.copy: lambda call, a, /: new_array(call, a),
    np.empty: partial(_filled, 0.0),
    np.eye: _identity,
    np.fromiter: lambda call, items, /, dtype: new_array(
        call, memory.as_sequence(call, items), dtype
    ),
    np.full: _full,
    np.full_like: _full_like,
    np.identity: _identity,
    np.linspace: _linspace,
    np.reshape: reshaped,
    np.ones: partial(_filled, 1.0),
    np.ones_like: partial(_filled_like, 1),
    np.zeros: partial(_filled, 0.0),
    np.zeros_like: partial(_filled_like, 0),
    # Reductions
    np.all: reduction("all_of"),
    np.amax: reduction("array_max"),
    np.amin: reduction("array_min"),
    np.any: reduction("any_of"),
    np.argmax: reduction("argmax"),
    np.argmin: reduction("argmin"),
    np.average: _average,
    np.count_nonzero: reduction("count_nonzero"),
    np.linalg.norm: reduction("norm"),
    np.max: reduction("array_max"),
    np.mean: reduction("mean"),
    np.median: reduction("median"),
    np.min: reduction("array_min"),
    np.percentile: reduction("percentile"),
    np.prod: reduction("array_product"),
    np.ptp: reduction("spread"),
    np.quantile: reduction("quantile"),
    np.std: reduction("deviation"),
    np.sum: reduction("array_sum"),
    np.var: reduction("variance"),
    # Vectors and matrices
    np.argsort: _vector("argsort"),
    np.bincount: _vector("bin_counts", keeps_length=False),
    np.diag: _diagonal,
    np.flatnonzero: _vector("places_of_nonzero", keeps_length=False),
    np.flip: _flip,
    np.linalg.solve: _solve,
    np.polyfit: _polyfit,
    np.nonzero: _nonzero,
    np.searchsorted: _searchsorted,
    np.trace: lambda call, a, /: reduction("array_sum")(call, _diagonal(call, a)),
    np.cumprod: _vector("running_product"),
    np.cumsum: _vector("running_total"),
    np.diff: _vector("differences", keeps_length=False),
    np.dot: _dot,
    np.matmul: lambda call, a, b, /: operators.binary(call, "@", a, b),
    np.outer: _outer,
    np.roll: _vector("rolled"),
    np.sort: _vector("sorted_values"),
}
