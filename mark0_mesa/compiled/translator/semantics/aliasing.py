"""Alias analysis: keeps two names for one sequence from parting where Python's would not.

Compiled code copies in two places where Python shares. An assignment to an attribute copies the new
items over the old ones. And a NumPy view with gaps, such as a column, is a read-only copy. So each
sequence carries its allocation *sites*: the places in the source that may have made it or, if
Python made it, the attributes that may hold it. These effects name a site:

    MODIFY      it is changed in place, so a read-only copy of it is out of date
    REPLACE     it is overwritten, so a variable that holds it needs a copy of the old items
    SHARE       it is assigned to an attribute that no code changes in place, and may only be read
    GIVE_AWAY   it is assigned to one that some code does change, and may not be used again

A variable that cannot be kept true is dropped, and a later use of it is refused. So is giving an
attribute a container that already has a holder, since Python may change it between two calls,
unless the host allows that.
"""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import NumberType
from mark0_mesa.compiled.translator.core import buffers
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import REPLACED, ROW_HEADER
from mark0_mesa.compiled.translator.core.effects import Does, Effect, names_of
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Table,
    TupleValue,
    Unsupported,
    Value,
    parts_in,
    sort_of,
    with_parts,
)
from mark0_mesa.compiled.translator.semantics import memory

HELD = "held"  # a further site, for a temporary that stands for what an attribute holds, or held

_TWO_NAMES = f"gives one sequence two names, and changes it in place: {Advice.COPY}"
_STALE_VIEW = f"is a view of an array that has changed since: {Advice.COPY}"


def sites_in(value: Value) -> Iterator[Any]:
    """Those of all the sequences in a value."""
    if isinstance(value, Array | TupleValue):
        yield from value.sites
    for part in parts_in(value):
        yield from sites_in(part)


def with_site(value: Value, site: Any) -> Value:
    """A value that is about to get a name. A new array in it is given this site."""
    if isinstance(value, TupleValue):
        items = (with_site(item, (site, k)) for k, item in enumerate(value.items))
        return replace(value, items=tuple(items))
    if isinstance(value, Array) and not value.sites and value.sort == "array":
        return replace(value, sites=frozenset([("array", site)]))
    return value


def is_named(value: Value, effects: list[Effect], kind: Does) -> bool:
    """Whether an effect of this kind names a sequence in this value."""
    return not set(names_of(effects, kind)).isdisjoint(map(repr, sites_in(value)))


def _has_stale_copy(value: Value, effects: list[Effect]) -> bool:
    if isinstance(value, Array):
        return value.is_read_only and is_named(value, effects, Does.MODIFY)
    return any(_has_stale_copy(part, effects) for part in parts_in(value))


def is_spoilt(value: Value, effects: list[Effect]) -> bool:
    """Whether a value that was worked out before code with these effects is wrong after it."""
    kinds = (Does.REPLACE, Does.GIVE_AWAY)
    return _has_stale_copy(value, effects) or any(is_named(value, effects, x) for x in kinds)


def update_variables(call: Frame, effects: list[Effect]) -> None:
    """Keep the variables true across code with these effects. It is called before that code."""
    for name, value in call.flow.variables.items():
        if not any(True for _ in sites_in(value)):
            continue
        if _has_stale_copy(value, effects):
            call.forget(name, _STALE_VIEW)
        elif is_named(value, effects, Does.GIVE_AWAY):
            call.forget(name, _TWO_NAMES)
        elif is_named(value, effects, Does.REPLACE):
            if isinstance(value, Array) and not any(call.env.usage(h).stored for h in value.sites):
                call.bind(name, _as_held(memory.copy_of(call, value)))
            else:
                call.forget(name, _TWO_NAMES)
        elif is_named(value, effects, Does.SHARE):
            call.set_variable(name, after_sharing(value, effects))


def after_sharing(value: Value, effects: list[Effect]) -> Value:
    """A value, once code with these effects may have given its sequences to attributes."""
    if not is_named(value, effects, Does.SHARE):
        return value
    if isinstance(value, Array | TupleValue) and value.sites:
        value = _as_held(value)
    return with_parts(value, (after_sharing(part, effects) for part in parts_in(value)))


def _as_held(value: Array | TupleValue) -> Value:
    held = replace(value, sites=value.sites | {HELD})
    return replace(held, is_read_only=True) if isinstance(held, Array) else held


def _affect(call: Frame, kind: Does, sites: Iterable[Any]) -> None:
    """Record an effect on the sequences from these sites, before the lines that have it."""
    mark = len(call.effects)
    for site in sorted(map(repr, sites)):
        call.add_effect(kind, site)
    update_variables(call, call.effects[mark:])


def note_store(call: Frame, array: Array, stored: NumberType) -> None:
    """Check that items of this type may be stored in a sequence, and record the effect."""
    if array.is_read_only or array.sort in ("tuple", "agents", "objects"):
        raise Unsupported(
            "changes a view, or a sequence with two names, which compiled code can only read",
            Advice.CHANGE_ORIGINAL,
        )
    if array.sort == "array":
        if stored.domain or stored.kind > array.element.kind:
            raise Unsupported("stores what the array's dtype would cut short", Advice.FLOAT_ARRAY)
        stored = array.element
    for site in array.sites:
        call.env.infer_usage(site, stored=stored.join(call.env.usage(site).stored))
    _affect(call, Does.MODIFY, array.sites)
    if not array.element.covers(stored):
        raise Unsupported(
            "stores an item of another type than the list's other items", Advice.ONE_SORT
        )
    changed = [call.env.buffers[site] for site in array.sites if site in call.env.buffers]
    for buffer in changed:
        buffer.where = call.where
    for field in [buffer.field for buffer in changed] or [""]:
        call.add_effect(Does.WRITE_MEMORY, field)


def note_growth(call: Frame, items: Value) -> None:
    """A list may get longer. An agent's must get shorter too, since its room is fixed."""
    for site in call.env.buffers.keys() & sites_in(items) if sort_of(items) == "list" else ():
        buffer, inferred = call.env.buffers[site], call.env.inferred
        if site in inferred.unbounded:
            problem = Unsupported("makes a list grow without bound", Advice.BOUNDED_DEQUE)
            problem.is_follow_on = call.env.held_as(buffer) in inferred.may_shrink
            call.report(problem)
        buffer.grows = True


def replace_contents(call: Frame, old: Array, value: Value, owner: int, name: str) -> None:
    """`owner.name = value`, for an attribute that holds the sequence `old`."""
    env, (site,) = call.env, old.sites
    if isinstance(value, Table) or sort_of(value) != old.sort or old.sort in ("agents", "objects"):
        raise Unsupported(
            f"puts another sort of sequence in the place of {name}", Advice.START_ALIKE
        )
    new = replace(memory.as_sequence(call, value), sort=old.sort)
    if old.sort == "array" and new.element.kind != old.element.kind:
        raise Unsupported(f"changes the dtype of {name}", Advice.START_ALIKE)
    usage, buffer = env.usage(site), env.buffers[site]
    replacement = new.element.join(usage.replacement) if old.sort != "array" else None
    env.infer_usage(site, is_replaced=True, replacement=replacement)
    buffer.replaced_at, buffer.where = (owner, name), call.where
    if old.sort in ("list", "tuple") and buffer.source.table != buffers.DICT:
        buffer.grows = True
        env.shrunk.add(site)

    new, old = call.evaluated(new), call.held(old)
    _check_room(call, old, new, name)
    _affect(call, Does.REPLACE, [site])
    call.add_effect(Does.WRITE_MEMORY, buffer.field)
    if buffer.keeps_old_rows:
        _keep_old_row(call, old)
    memory.set_item(call, old, REPLACED, "1.0")
    if old.sort != "array":
        memory.set_length(call, old, memory.length(call, new))
    memory.copy_into(call, old, new)


def _keep_old_row(call: Frame, row: Array) -> None:
    words = f"({memory.capacity(call, row).code} + {ROW_HEADER})"
    kept = replace(row, code=f"({row.code} + 8.0 * {words})")
    with call.branch() as lines:
        memory.set_length(call, kept, memory.size(call, row))
        memory.copy_into(call, kept, row)
    call.block(f"if op.item({row.code}, {REPLACED}) == 0.0:", lines)


def moves_in(block: list[ast.stmt]) -> dict[str, str]:
    """`{"last": "now"}`, if the block begins `x.last = x.now`, and goes straight on to set `x.now`.

    The container then has a new holder, and no second one.
    """
    first, moves = _assigned_in(block[0]), {}
    for k, (target, source) in enumerate(first):
        (owner, _, name), (other, _, old_name) = target.partition("."), source.partition(".")
        if owner != other or not (name.isidentifier() and old_name.isidentifier()):
            continue
        straight = takewhile(lambda x: isinstance(x, ast.Assign | ast.AugAssign | ast.Expr), block)
        pairs = [pair for statement in straight for pair in _assigned_in(statement)][k + 1 :]
        next_use = next((x for x in pairs if source in x or x[0] == owner), None)
        if next_use and next_use[0] == source:
            moves[name] = old_name
    return moves


def _assigned_in(statement: ast.stmt) -> list[tuple[str, str]]:
    """Each target, with the value that it gets: each as "x" or "x.name", or else as ""."""
    match statement:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            pairs = [*zip(targets, values, strict=True)]
        case ast.Assign([target], value):
            pairs = [(target, value)]
        case _:
            pairs = []
    return [(_dotted(target), _dotted(value)) for target, value in pairs]


def _dotted(node: ast.expr) -> str:
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(owner), name):
            return f"{owner}.{name}"
    return ""


def hand_over(call: Frame, old: Array | Table, value: Value, name: str, is_move: bool) -> None:
    """Record that the attribute which held `old` now holds this value. It must be the only one."""
    if sort_of(value) == "tuple":  # which no one can change
        return
    env, sites = call.env, {*sites_in(value)}
    is_changed = any(env.usage(site).stored for site in sites_in(old))
    if held := sites & {HELD, *env.buffers}:
        would_part = is_changed or any(env.usage(site).stored for site in held)
        if would_part or not (is_move or (env.host.may_copy_shared and env.has_current_firm)):
            raise Unsupported(f"gives one sequence two names, by keeping it in {name}", Advice.COPY)
        if not is_move:
            env.copies_shared = env.copies_shared or f"In {call.where}, {name}"
    _affect(call, Does.GIVE_AWAY if is_changed else Does.SHARE, sites - held)


def _check_room(call: Frame, old: Array, new: Array, name: str) -> None:
    if old.shape and old.shape == new.shape:
        return
    if (old.shape and new.shape) or old.axes > 1 or new.axes > 1:
        raise Unsupported(f"changes the shape of {name}", Advice.START_ALIKE)
    if old.sort == "array":
        misfit = f"{memory.length(call, new).code} != {memory.length(call, old).code}"
    elif old.sort == "deque":
        misfit = f"{memory.capacity(call, new).code} != {memory.capacity(call, old).code}"
    else:
        misfit = f"{memory.length(call, new).code} > {memory.capacity(call, old).code}"
    call.stop_if(misfit, LimitError, f"{name} was given another shape, or too many items")
