"""The sequences that Python owns, as the code sees them: rows of the buffers that are copied in."""

from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import NOTHING, UNSET, scalar_type
from mark0_mesa._support.state.reference_codes import FIRMS
from mark0_mesa.compiled.translator.core import buffers
from mark0_mesa.compiled.translator.core.advice import Advice, in_place_of
from mark0_mesa.compiled.translator.core.buffers import Buffer, SequenceType, Source, TableType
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
    numbers_in,
)
from mark0_mesa.compiled.translator.semantics import memory
from mark0_mesa.compiled.translator.semantics.memory import MAX_TABLE, MAX_UNROLLED

R = TypeVar("R", bound=Array | Table)
FIRM_TYPE = NOTHING._replace(domain=FIRMS)


def copy_in(
    call: Frame, site: Any, source: Source, found: Any, name: str, row: str = "0.0"
) -> Array:
    """One row of the buffer for this site. `found` is the object that `source` refers to."""
    env = call.env
    if site not in env.buffers:
        held = _type_of(call, source, found)
        rows = [x for x in buffers.rows_of(source, found, env.host.firms) if x is not UNSET]
        if held is None:
            problem, advice = _unfit(call, rows)
            raise Unsupported(f"uses {name}, which {problem}", advice)
        usage = env.usage(site)
        if usage.stored and held.sort == "array" and not all(x.flags.writeable for x in rows):
            raise Unsupported(f"changes {name}, which is a read-only array", Advice.COPY)
        if held.sort != "array":
            held = held._replace(element=held.element.join(usage.stored).join(usage.replacement))
        if held.element.is_mixed:
            raise Unsupported(f"mixes numbers with None, text or firms in {name}", Advice.ONE_SORT)
        slot = env.slot(env.model, "buffer", len(env.buffers), f"buffer of {name}")
        env.buffers[site] = Buffer(name, call.where, f"m.{slot.field}", source, held, usage.stored)
    buffer = env.buffers[site]
    call.add_effect(Does.READ_MODEL, buffer.field)
    return Array(f"op.row({buffer.field}, {row})", *buffer.type, sites=frozenset([site]))


def _unfit(call: Frame, rows: list[Any]) -> tuple[str, Advice]:
    """Why some rows do not compile, and what would."""
    firms = call.env.host.firms
    for row in rows:
        if not buffers.sort_of_class(kind := type(row)):
            is_foreign = isinstance(row, call.env.host.firm_base) and firms.index_of(row) is None
            problem = f"is a {kind.__name__}" + ", perhaps of another model" * is_foreign
            is_scalar = scalar_type([row], firms.index_of)  # where other firms have something else
            return problem, Advice.ONE_SORT if is_scalar else in_place_of(kind)
        if getattr(row, "maxlen", 0) is None:
            return "is a deque with no maxlen", Advice.BOUNDED_DEQUE
        if kind is np.ndarray and not buffers.sequence_type([row], firms):
            return f"holds items that do not compile ({row.dtype})", Advice.FLOAT_ARRAY
        for item in row.values() if kind is dict else () if kind is np.ndarray else row:
            if type(item) is not tuple and not scalar_type([item], firms.index_of):
                return f"holds items of the class {type(item).__name__}", in_place_of(type(item))
    return "mixes items of several sorts, or is not alike everywhere", Advice.START_ALIKE


def _type_of(call: Frame, source: Source, found: Any) -> SequenceType | None:
    if source.way == "firms":
        return SequenceType("agents", FIRM_TYPE)
    rows = buffers.rows_of(source, found, call.env.host.firms)
    return buffers.sequence_type(buffers.sequences_in(rows, source), call.env.host.firms)


def _table_type(call: Frame, site: Any, source: Source, found: Any) -> TableType | None:
    """An empty sequence is a table if the code puts tuples in it."""
    env = call.env
    if known := env.buffers.get(site) or env.buffers.get((site, 0)):
        return known.source.table
    if width := env.usage(site).width:
        return TableType(False, width)
    return buffers.table_type(buffers.rows_of(source, found, env.host.firms))


def can_copy_in(call: Frame, source: Source, found: Any) -> bool:
    """Whether these rows have a type that compiles."""
    table = _table_type(call, None, source, found)
    columns = range(table.width if table else 1)
    return all(_type_of(call, source._replace(table=table, column=k), found) for k in columns)


def in_buffer(
    call: Frame, site: Any, source: Source, found: Any, name: str, row: str = "0.0"
) -> Array | Table:
    """One row of what is copied in from this source. Its address is 0 if that row is missing."""
    if (table := _table_type(call, site, source, found)) is None:
        return copy_in(call, site, source, found, name, row)
    sources = (source._replace(table=table, column=k) for k in range(table.width))
    columns = (copy_in(call, (site, each.column), each, found, name, row) for each in sources)
    return Table(tuple(columns), table.is_dict)


def row_key(call: Frame, key: Value) -> Number | Handle:
    """A firm or a whole number that picks a row."""
    return call.held(call.as_handle(key) or call.whole(key))


def existing(call: Frame, row: R, error: type[Exception], problem: str) -> R:
    """A row, or else this error if it is missing."""
    row = call.evaluated(row)
    call.stop_if(f"{next(numbers_in(row)).code} == 0", error, problem)
    return row


def of_object(call: Frame, found: ObjectRef, is_needed: bool = False) -> Value | None:
    """An object in memory. None if it is no sequence, or is better taken item by item."""
    held, source = found.object, Source("object", found.index)
    if not (sort := buffers.sort_of_class(type(held))):
        return None
    if sort in ("list", "tuple", "dict") and not (
        (is_needed or _belongs_in_memory(call, found)) and can_copy_in(call, source, held)
    ):
        return None
    row = in_buffer(call, id(held), source, held, found.name)
    if isinstance(row, Array) and _is_short_constant(call, found):
        items = (memory.element(call, row, str(k)) for k in range(len(held)))
        return TupleValue(tuple(items), sort="array", sites=row.sites)
    return row


def _is_short_constant(call: Frame, found: ObjectRef) -> bool:
    """Whether this is a vector that no code changes. It is unrolled, so its loops can vectorise."""
    held, longest = found.object, MAX_UNROLLED if call.env.may_grow(found) else MAX_TABLE
    is_short = type(held) is np.ndarray and held.ndim == 1 and 0 < len(held) <= longest
    return is_short and not any(call.env.usage(id(held)))


def _belongs_in_memory(call: Frame, found: ObjectRef) -> bool:
    """Whether a list, a tuple or a dict is more than a short table of constants."""
    held, env = found.object, call.env
    if any(env.usage(id(held))):
        return True
    if type(held) is dict:
        has_firms = any(env.host.firms.index_of(key) is not None for key in islice(held, 1))
        return has_firms or (len(held) > MAX_UNROLLED and all(type(key) is int for key in held))
    return len(held) > MAX_TABLE or (type(held) is list and env.may_grow(found))


def of_firm(call: Frame, place: str, name: str, limit: str = "") -> Array | Table:
    """The sequence or the dict that one firm holds. To have none is an error, or else a `limit`."""
    row = in_buffer(
        call, ("firm", name), Source("attribute", key=name), None, f"a firm's {name}", place
    )
    error = LimitError if limit else AttributeError
    return existing(call, row, error, limit or f"a firm has no {name!r}")


def firms_in(call: Frame, which: Any = None) -> Array:
    """One of the model's own sets of firms, as the storage's `places_in` names them."""
    firms = copy_in(call, ("firms", which), Source("firms", key=which), None, "the firms")
    return replace(firms, is_read_only=True)
