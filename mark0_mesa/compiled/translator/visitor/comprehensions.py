"""Comprehensions and generators. A short one is unrolled, and any other becomes its loops.

Where a generator's consumer may stop early, so do its loops.
"""

import ast
import copy
import math
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from mark0_mesa._support.code.parsing import syntax_tree
from mark0_mesa._support.code.sources import bound_names, names_in
from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import NOTHING
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import ONLY_READING, Does
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Handle,
    InnerFunction,
    Number,
    Table,
    TupleValue,
    Unsupported,
    Value,
    literal,
    type_of_value,
)
from mark0_mesa.compiled.translator.semantics import (
    agent_lists,
    containers,
    memory,
    operators,
    tables,
)
from mark0_mesa.compiled.translator.visitor.expressions import Comprehension
from mark0_mesa.compiled.translator.visitor.statements import Consume, Statements

# These take all of a generator at once, so it may as well be a list.
TAKE_ALL = (
    *(sum, min, max, list, tuple, dict, sorted, deque, math.prod, math.fsum, np.fromiter),
    *(statistics.mean, statistics.fmean, statistics.median, statistics.pstdev, statistics.stdev),
)


ITEMS_PER_ROUND = 16  # a list from nested loops has room for so many in each outer round


def comprehension(call: Statements, node: Comprehension, consumer: object) -> Value:
    first, is_lazy = node.generators[0], isinstance(node, ast.GeneratorExp)
    test = next(iter(first.ifs), None)
    over = agent_lists.narrowed(call, call.evaluate(first.iter), first.target, test)
    if consumer is next:
        return _listed(call, node, over, only_first=True)
    takes_all = any(consumer is each for each in TAKE_ALL)
    stops_early = consumer is any or consumer is all
    if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
        raise Unsupported("needs a plain loop in place of this comprehension", Advice.LOOP)
    if is_lazy and not (takes_all or stops_early):
        raise Unsupported("needs a list or a plain loop in place of this generator", Advice.LIST)
    if not (containers.needs_loop(call, over) or first.ifs or node.generators[1:]):
        return _unrolled(call, node, over, must_be_pure=is_lazy and stops_early)
    if isinstance(node, ast.DictComp):
        return _as_dict(call, node, over)
    if is_lazy and consumer is sum:
        return TupleValue((_summed(call, node, over),))
    if is_lazy and stops_early:
        return TupleValue((_any_or_all(call, node, over, wanted=consumer is any),))
    return _listed(call, node, over)


def _unrolled(call: Statements, node: Comprehension, over: Value, must_be_pure: bool) -> Value:
    target, outer, mark = node.generators[0].target, call.flow.variables, len(call.effects)
    inner = (value.node for value in outer.values() if isinstance(value, InnerFunction))
    if any(names_in(each) - bound_names(each) & names_in(target) for each in inner):
        raise Unsupported("needs a variable whose name no inner function uses", Advice.LOOP)
    values = []
    for item in containers.rounds(call, over):
        call.assign(target, item, call.set_variable)
        values.append(call.evaluated(call.evaluate(_item_of(node))))
    if must_be_pure and any(effect.kind not in ONLY_READING for effect in call.effects[mark:]):
        raise Unsupported("needs a plain loop in place of this generator", Advice.LOOP)
    call.flow = call.flow._replace(variables=outer)
    if isinstance(node, ast.DictComp):
        pairs = [*map(call.items, values)]
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
        return containers.dict_display(call, call.site(node), keys, values)
    return containers.list_display(call, call.site(node), tuple(values))


def _as_dict(call: Statements, node: ast.DictComp, over: Value) -> Value:
    table = tables.new_dict(call, call.site(node))

    def store(pair: Value) -> None:
        key, value = call.items(pair)
        tables.assign_subscript(call, table, key, value)

    _loops(call, node, over, store)
    return table


def _summed(call: Statements, node: Comprehension, over: Value) -> Value:
    total = call.hidden_variable(literal(0))

    def add(value: Value) -> None:
        if not isinstance(value, Number | Handle):
            raise Unsupported("adds up arrays", Advice.SUM_IN_LOOP)
        call.bind(total, operators.binary(call, "+", call.flow.variables[total], value))

    _loops(call, node, over, add)
    return call.flow.variables[total]


def _any_or_all(call: Statements, node: Comprehension, over: Value, wanted: bool) -> Value:
    """Go on until an item's truth is the one that is wanted."""
    found = call.hidden_variable(literal(False))

    def test(value: Value) -> None:
        truth = operators.truth_of(call, value)
        call.bind(found, truth if wanted else operators.negated(truth))

    _loops(call, node, over, test, until=found)
    result = call.number(call.flow.variables[found])
    return result if wanted else operators.negated(result)


def _listed(call: Statements, node: Comprehension, over: Value, only_first: bool = False) -> Value:
    """A list in memory. Its first item shows whether it is a table, and with what columns."""
    site, over = call.site(node), call.evaluated(over)
    room = containers.cursor_over(call, over).length()
    if node.generators[1:]:
        room = operators.arithmetic(call, "*", room, literal(ITEMS_PER_ROUND))
    if node.generators[1:] or call.env.is_changed(site):
        room = memory.room_to_grow(call, room)
    room, count, before_loop = call.atom(room), call.hidden_variable(literal(0)), call.lines
    columns: dict[Any, Array] = {}  # by their sites

    def column(key: Any) -> Array:
        if key not in columns:
            inside, call.lines = call.lines, before_loop
            array = memory.allocate(call, "list", call.env.usage(key).stored or NOTHING, room)
            columns[key], call.lines = replace(array, sites=frozenset([key])), inside
        return columns[key]

    def append(value: Value) -> None:
        value, at = call.evaluated(value), call.number(call.flow.variables[count])
        problem = "a list grew too long: fill an array of the full size"
        call.stop_if(f"{at.code} >= {room.code}", LimitError, problem)
        parts = {site: value}
        if memory.is_tuple(value):
            parts = {(site, k): part for k, part in enumerate(call.items(value))}
        for key, part in parts.items():
            array, item = column(key), call.scalar(part)
            columns[key] = replace(array, element=array.element.join(type_of_value(item)))
            memory.set_item(call, array, at.code, item.code)
        if columns.keys() != parts.keys():
            raise Unsupported(
                "mixes tuples of one length with other items in a sequence", Advice.PLAIN_TUPLES
            )
        call.bind(count, replace(at, code=f"({at.code} + 1.0)"))

    _loops(call, node, over, append, until=count if only_first else "")
    for array in [*columns.values()] or [column(site)]:
        memory.set_length(call, array, call.number(call.flow.variables[count]))
    call.add_effect(Does.WRITE_MEMORY)
    return columns.get(site) or Table(tuple(columns.values()))


def materialised(call: Statements, value: Value) -> Value:
    """Any sequence of scalars, as a list in memory."""
    node = cast(ast.Expr, syntax_tree("[item for item in sequence]").body[0]).value
    for part in ast.walk(node):
        ast.copy_location(part, call.node)
    return _listed(call, cast(ast.ListComp, node), value)


def _loops(
    call: Statements,
    node: Comprehension,
    over: Value,
    consume: Callable[[Value], None],
    until: str = "",
) -> None:
    """The loops that a comprehension stands for. They end once the variable `until` is true."""
    node, suffix = copy.deepcopy(node), call.temporary()
    variables = {name for each in node.generators for name in names_in(each.target)}
    for part in ast.walk(node):  # its variables are local to it
        if isinstance(part, ast.Name) and part.id in variables:
            part.id += suffix
        elif isinstance(part, ast.arg) and part.arg in variables:
            part.arg += suffix

    def action() -> bool:
        value, call.node = call.evaluate(_item_of(node)), node  # for a refusal to quote
        consume(value)
        return True

    here: Callable[[Any], Any] = partial(ast.copy_location, old_node=node)
    innermost = here(Consume())
    innermost.action = action
    stop = [here(ast.If(here(ast.Name(until)), [here(ast.Break())], []))] if until else []
    body: list[ast.stmt] = [innermost]
    for each in reversed(node.generators):
        for test in reversed(each.ifs):
            body = [here(ast.If(test, body, []))]
        body += stop
        if each is not node.generators[0]:
            body = [here(ast.For(each.target, each.iter, body, []))]
    outer = call.node
    call.for_loop(node.generators[0].target, over, body)
    call.node = outer


def _item_of(node: Comprehension) -> ast.expr:
    """What is worked out in each round. For a dict, that is a pair."""
    if not isinstance(node, ast.DictComp):
        return node.elt
    if not node.value:  # as in {**d for d in dicts}, since Python 3.15
        raise Unsupported("unpacks dicts in a comprehension", Advice.LOOP)
    return ast.copy_location(ast.Tuple([node.key, node.value], ast.Load()), node)
