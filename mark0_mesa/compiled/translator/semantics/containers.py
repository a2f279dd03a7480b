"""Tuples, lists, arrays and dicts: their items, their lengths, and going through them.

A short sequence that is known now is unrolled. Any other is in memory.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import EnumType
from functools import partial
from typing import Any, NamedTuple, cast

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import NOTHING, UNSET, Kind, kind_of
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Handle,
    Iteration,
    Method,
    NeedsPython,
    Number,
    ObjectRef,
    Table,
    TupleValue,
    Unsupported,
    Value,
    common_type,
    literal,
    sort_of,
    truth,
    typed,
)
from mark0_mesa.compiled.translator.semantics import (
    agent_lists,
    arrays,
    attributes,
    buffer_access,
    graphs,
    memory,
    references,
    tables,
)
from mark0_mesa.compiled.translator.semantics.memory import MAX_TABLE

_NEW_KEY = (
    LimitError,
    "a dict was given a new key: give it all its keys at first, and skip the unused ones",
)


class Cursor(NamedTuple):
    """How to go through a sequence in a loop."""

    length: Callable[[], Number]  # as it is when it is asked for
    item: Callable[[str], Value]  # at a position that is in range
    arrays: tuple[Array, ...] = ()  # the sequences in memory that it reads


def fixed_items(call: Frame, value: Value) -> tuple[Value, ...]:
    """The items of a sequence whose length is known now."""
    if isinstance(value, Array) and value.shape and value.shape[0] <= MAX_TABLE:
        array = call.held(value)
        return tuple(memory.item_at(call, array, f"{k}.0") for k in range(value.shape[0]))
    if isinstance(value, Choice):
        return call.items(references.dispatch(call, value, lambda x: TupleValue(call.items(x))))
    if is_dict(value):
        return tuple(call.env.ref(k) if is_symbol(k) else literal(k) for k in keys_of(call, value))
    if isinstance(value, TupleValue) and value.sort != "keywords":
        return value.items
    if is_run_time(value):
        raise Unsupported("needs a short sequence whose length is fixed", Advice.LOOP)
    if isinstance(value, ObjectRef) and isinstance(value.object, EnumType):
        return tuple(map(call.env.ref, value.object))
    if agent_lists.is_list(value):
        raise NeedsPython(agent_lists.NEEDS_ALL, Advice.AGENT_LISTS)
    kind = type(getattr(value, "object", None))
    if not (isinstance(value, ObjectRef) and (kind in (tuple, list) or "_fields" in vars(kind))):
        raise call.misfit("goes through {}, which only Python can do", value)
    if kind is list and call.env.may_grow(value):
        problem = "uses a list of objects or named tuples, and cannot rely on its length"
        raise Unsupported(problem, Advice.TUPLE_OF_OBJECTS)
    if len(value.object) > MAX_TABLE:
        raise Unsupported(f"uses a table of over {MAX_TABLE} objects", Advice.FIELDS)
    call.env.guard(value, "length", None)
    return tuple(attributes.load(call, value, "item", i) for i in range(len(value.object)))


def rounds(call: Frame, value: Value) -> Iterable[Value]:
    """The items for an unrolled loop. An iterator's are read only as their rounds begin."""
    items = map(call.evaluated, call.items(value))
    return items if sort_of(value) == "iterator" else [*items]


def length(call: Frame, value: Value) -> Number:
    """`len(value)`."""
    value = graphs.as_sequence(call, value)
    is_range = isinstance(value, Iteration) and value.sort == "range"
    if isinstance(value, Array | Table) or is_range or _is_nested_list(call, value):
        return cursor_over(call, value).length()
    return literal(len(call.items(value)))


def _is_nested_list(call: Frame, value: Value) -> bool:
    """Whether this is a list of sequences that is gone through in a loop."""
    return not is_dict(value) and tables.is_nested(call, value)


def needs_loop(call: Frame, value: Value) -> bool:
    """Whether this is any sequence that is gone through in a loop, and not unrolled."""
    return is_run_time(value) or _is_nested_list(call, value)


def cursor_over(call: Frame, value: Value) -> Cursor:
    """For any sequence."""
    if sort_of(value := graphs.as_sequence(call, value)) != "iterator":
        value = call.evaluated(value)  # the loop may assign to the variable that it came from
    if isinstance(array := value, Array):
        return Cursor(
            lambda: memory.length(call, array),
            lambda k: memory.item_at(call, array, k),
            (array,),
        )
    if isinstance(table := value, Table):
        keys = cursor_over(call, table.columns[0])
        rows = Cursor(keys.length, partial(tables.row_at, call, table), table.columns)
        return keys if table.is_dict else rows
    if isinstance(nested := value, ObjectRef) and _is_nested_list(call, nested):
        return Cursor(
            lambda: tables.row_count(call, nested),
            lambda k: tables.nested_item(call, nested, Number(k, Kind.INT)),
        )
    if isinstance(value, Iteration) and value.sort == "range":
        start, stop, step = (call.number(part).code for part in value.parts)
        count = call.atom(Number(f"max(np.ceil(({stop} - {start}) / {step}), 0.0)", Kind.INT))
        return Cursor(lambda: count, lambda k: Number(f"({start} + {k} * {step})", Kind.INT))
    if isinstance(value, Iteration) and value.sort in ("edges", "neighbours"):
        ends = next(cursor_over(call, part) for part in value.parts if isinstance(part, Array))
        return ends._replace(item=partial(graphs.edge_at, call, value))
    if isinstance(value, Iteration):
        return _combined(call, value.sort, [cursor_over(call, part) for part in value.parts])
    known = value if isinstance(value, TupleValue) else TupleValue((*rounds(call, value),))
    known = TupleValue(call.items(known))
    count = literal(len(known.items))
    return Cursor(lambda: count, lambda k: get_item(call, known, Number(k, Kind.INT)))


def _combined(call: Frame, sort: str, parts: list[Cursor]) -> Cursor:
    held = tuple(array for part in parts for array in part.arrays)
    if sort == "view":
        return parts[0]
    if sort == "reversed":
        last = call.atom(parts[0].length())
        return Cursor(lambda: last, lambda k: parts[0].item(f"({last.code} - 1.0 - {k})"), held)

    def shortest() -> Number:
        code = parts[0].length().code
        for part in parts[1:]:
            code = f"min({code}, {part.length().code})"
        return Number(code, Kind.INT)

    def row(k: str) -> Value:
        counter = [Number(k, Kind.INT)] if sort == "enumerate" else []
        return TupleValue((*counter, *(part.item(k) for part in parts)))

    return Cursor(shortest, row, held)


# Subscripts


def evaluated_indices(call: Frame, indices: list[arrays.Index]) -> list[arrays.Index]:
    """Indices that are to be used more than once."""
    return [x if isinstance(x, tuple) else call.evaluated(x) for x in indices]


def subscript(call: Frame, owner: Value, indices: list[arrays.Index]) -> Value:
    """`owner[indices]`, where any index may be a slice."""
    first = indices[0]
    if graphs.is_part(owner):
        return graphs.subscript(call, owner, indices)
    if isinstance(owner, Choice):
        given = evaluated_indices(call, indices)
        return references.dispatch(call, owner, lambda case: subscript(call, case, given))
    is_fancy = not isinstance(first, tuple) and arrays.is_sequence(first)
    if arrays.is_array(owner) and not isinstance(owner, Array) and (indices[1:] or is_fancy):
        owner = replace(arrays.as_array(call, owner), is_read_only=True)
    if isinstance(owner, Array):
        return arrays.subscript(call, owner, indices)
    if indices[1:]:
        raise Unsupported("has more indices than its sequence has axes", Advice.MATRIX)
    if isinstance(owner, Table):
        return tables.subscript(call, call.evaluated(owner), first)
    if not isinstance(first, tuple):
        return get_item(call, owner, first)
    if is_dict(owner):
        raise Unsupported("slices a dict")
    ends = [call.whole(end) if end else None for end in first]
    if any(end and end.value is None for end in ends):
        held = arrays.as_array if arrays.is_array(owner) else memory.in_memory
        return subscript(call, held(call, owner), indices)
    part = call.items(owner)[arrays.known_slice(ends)]
    if sort_of(owner) == "list":
        return list_display(call, call.site(), part)
    is_view = isinstance(owner, TupleValue) and arrays.is_array(owner)
    return replace(cast(TupleValue, owner), items=part) if is_view else TupleValue(part)


def get_item(call: Frame, owner: Value, key: Value) -> Value:
    """`owner[key]`, for one key."""
    if isinstance(owner, Array | Table):
        return subscript(call, owner, [key])
    if isinstance(owner, Method) and agent_lists.is_list(owner):
        return agent_lists.of_class(call, owner, key)
    if isinstance(owner, ObjectRef) and tables.is_nested(call, owner):
        return tables.nested_item(call, owner, key)
    if is_dict(owner):
        return look_up(call, owner, key, partial(value_at, call, owner))
    items, index = call.items(owner), call.atom(call.whole(key))
    if index.value is not None and -len(items) <= index.value < len(items):
        return items[int(index.value)]
    position = memory.checked_position(call, index, literal(len(items)))
    return _chosen(call, items or (literal(0),), position)


def _chosen(call: Frame, items: tuple[Value, ...], position: str) -> Value:
    """The item at a position that is in range."""
    if not all(isinstance(item, Number) or call.as_handle(item) for item in items):
        places = range(len(items))
        return call.select_first(places, lambda k: truth(f"{position} == {k}"), items.__getitem__)
    scalars = [call.scalar(item) for item in items]
    table = "".join(f"{scalar.code}, " for scalar in scalars)
    return typed(f"({table})[int({position})]", common_type(scalars))


def made_like(call: Frame, value: Value, other: Value) -> Value:
    pair = value, other
    if all(map(call.as_handle, pair)):
        return call.scalar(value)
    if all(isinstance(x, TupleValue) or memory.is_tuple(x) for x in pair):
        ours, theirs = (x.items if isinstance(x, TupleValue) else call.items(x) for x in pair)
        if len(ours) == len(theirs):
            items = [
                x if x == y else call.made_like(x, y) for x, y in zip(ours, theirs, strict=True)
            ]
            if isinstance(value, TupleValue):
                return replace(value, items=tuple(items))
            return TupleValue(tuple(items))
    if all(map(arrays.is_sequence, pair)):
        return _in_memory_as_it_is(call, value)
    return (all(map(call.as_choice, pair)) and call.as_choice(value)) or value


def _in_memory_as_it_is(call: Frame, value: Value) -> Value:
    """A sequence in memory, which is still of its sort and can still be changed."""
    if isinstance(value, ObjectRef):
        return buffer_access.of_object(call, value, is_needed=True) or value
    if not isinstance(value, TupleValue):
        return value
    if value.sort == "array":
        return replace(arrays.as_array(call, value), is_read_only=not value.sites)
    array = memory.as_sequence(call, value)
    return replace(array, sort=sort_of(value), sites=value.sites)


def assign_subscript(call: Frame, owner: Value, indices: list[arrays.Index], value: Value) -> None:
    """`owner[indices] = value`."""
    first = indices[0]
    if isinstance(owner, Choice):
        given = evaluated_indices(call, indices)
        store_in = partial(assign_subscript, call, indices=given, value=value)
        references.dispatch(call, owner, store_in)
    elif isinstance(owner, ObjectRef) and is_dict(owner) and not isinstance(first, tuple):
        scalar, site = call.scalar(call.evaluated(value)), ("values", id(owner.object))
        call.env.infer_usage(site, stored=NOTHING)  # for `methods._dict_view`

        def store(key: Any) -> Value:
            attributes.set_slot(call, owner, "item", key, scalar)
            return call.env.none

        look_up(call, owner, first, store, error=_NEW_KEY)
    elif isinstance(held := mutable(call, owner), Array):
        arrays.assign_subscript(call, held, indices, value)
    elif indices[1:]:
        raise Unsupported("has more indices than its sequence has axes", Advice.MATRIX)
    else:
        (first,) = evaluated_indices(call, indices)
        tables.assign_subscript(call, call.evaluated(held), first, value)


def mutable(call: Frame, value: Value) -> Array | Table:
    """A container that is to change. If it was unrolled, start again with it in memory."""
    if isinstance(value, Array | Table):
        return value
    sites = value.sites if isinstance(value, TupleValue) else frozenset()
    if isinstance(value, ObjectRef) and type(value.object) is list:
        sites = frozenset([id(value.object)])
    for site in sites:
        call.env.infer_usage(site, stored=call.env.usage(site).stored or NOTHING)
    raise call.misfit("changes {} that only Python can change", value)


def list_display(call: Frame, site: Any, values: tuple[Value, ...]) -> Value:
    """`[a, b]`. One that the code changes is put in memory, with room to grow."""
    if (usage := call.env.usage(site)).stored is None:
        return TupleValue(values, sites=frozenset([site]))
    columns = memory.as_columns(call, values) if values else [()] * usage.width
    if not columns:
        return memory.growing_list(call, site, values)
    return Table(tuple(memory.growing_list(call, (site, k), x) for k, x in enumerate(columns)))


# Dicts, whose keys are known now


def dict_display(call: Frame, site: Any, keys: list[Value], values: list[Value]) -> Value:
    """`{a: b}`. If the code changes it, or its keys are not known now, it is put in memory."""
    known = [*map(_known_key, keys)]
    if not any(key is UNSET for key in known) and call.env.usage(site).stored is None:
        entries = dict(zip(known, values, strict=True))
        return TupleValue(tuple(entries.values()), tuple(entries), "dict", frozenset([site]))
    table = tables.new_dict(call, site)
    for key, value in zip(keys, values, strict=True):
        tables.assign_subscript(call, table, key, value)
    return table


def keys_of(call: Frame, owner: Value) -> list[Any]:
    """Those of a dict display, or of a dict that exists already."""
    if isinstance(owner, TupleValue):
        return [*owner.names]
    assert isinstance(owner, ObjectRef)
    if not all(is_symbol(key) or kind_of(key) is not None for key in owner.object):
        raise Unsupported(
            "uses a dict whose keys are not all text, numbers or enumerations", Advice.MATRIX
        )
    if len(owner.object) > MAX_TABLE:
        raise Unsupported(f"searches a dict of over {MAX_TABLE} keys", Advice.MATRIX)
    call.env.guard(owner, "keys", None)
    return [*owner.object]


def value_at(call: Frame, owner: Value, key: Any) -> Value:
    """What such a dict holds under one of those keys."""
    if isinstance(owner, TupleValue):
        return owner.items[owner.names.index(key)]
    return attributes.load(call, cast(ObjectRef, owner), "item", key)


def look_up(
    call: Frame,
    owner: Value,
    key: Value,
    found: Callable[[Any], Value],
    missing: Callable[[], Value] | None = None,
    error: tuple[type[Exception], str] = (KeyError, "the dict has no such key"),
) -> Value:
    """Translate `found` for each of the dict's keys that this may equal, or else `missing`."""
    key = call.resolved(key)
    known = _known_key(key)
    if isinstance(owner, ObjectRef) and call.env.peek(owner, "item", known) is not UNSET:
        return found(known)

    key = call.held(key) if isinstance(key, Handle) else key
    key = call.atom(key) if isinstance(key, Number) else key
    tests = [(_is_key(call, key, each), each) for each in keys_of(call, owner)]
    cases = [(test, partial(found, each)) for test, each in tests if test.value is not False]
    if missing is None and not cases:
        raise Unsupported("needs a key that is there", Advice.PLAIN_DICT)
    if missing:
        cases.append((literal(True), cast(Any, missing)))
    elif not any(test.value for test, _ in cases):
        is_there = " | ".join(test.condition for test, _ in cases)
        call.raise_if(f"not ({is_there})", *error)
    return call.select_first(cases, lambda case: case[0], lambda case: case[1]())


def _is_key(call: Frame, given: Value, key: Any) -> Number:
    if isinstance(given, Handle):
        codes = [code for code, symbol in given.domain.symbols if symbol == key]
        test = " | ".join(f"({given.code} == {code})" for code in sorted(codes))
        return truth(test) if codes else literal(False)
    if isinstance(given, ObjectRef):
        return literal(bool(is_symbol(given.object) and given.object == key))
    number = call.number(given)
    if not isinstance(key, int | float):
        return literal(False)
    if number.value is not None:
        return literal(bool(number.value == key))
    return truth(f"{number.code} == {float(key)}")


def is_run_time(value: Value) -> bool:
    """Whether this is a sequence whose items are known only at run time."""
    return isinstance(value, Array | Table | Iteration) or graphs.is_part(value)


def _known_key(key: Value) -> Any:
    if isinstance(key, ObjectRef) and is_symbol(key.object):
        return key.object
    return key.value if isinstance(key, Number) and key.value is not None else UNSET


def is_dict(value: Value) -> bool:
    """Whether this is a dict whose keys are known now."""
    return sort_of(value) == "dict" and not isinstance(value, Table)
