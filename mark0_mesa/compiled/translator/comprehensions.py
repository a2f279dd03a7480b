"""Comprehensions and generators. A short one is unrolled, and any other becomes its loops."""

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
from mark0_mesa.compiled.translator import agent_lists, memory, tables
from mark0_mesa.compiled.translator.effects import ONLY_READING, Does
from mark0_mesa.compiled.translator.expressions import Comprehension
from mark0_mesa.compiled.translator.statements import Consume, Statements
from mark0_mesa.compiled.translator.values import (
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

# These take all of a generator at once, so it may as well be a list.
TAKE_ALL = (
    *(sum, min, max, list, tuple, dict, sorted, deque, math.prod, math.fsum, np.fromiter),
    *(statistics.mean, statistics.fmean, statistics.median, statistics.pstdev, statistics.stdev),
)


ITEMS_PER_ROUND = 16  # a list from nested loops has room for so many in each outer round


class Comprehensions(Statements):
    """Where a generator's consumer may stop early, so do its loops."""

    def comprehension(self, node: Comprehension, consumer: object) -> Value:
        first, is_lazy = node.generators[0], isinstance(node, ast.GeneratorExp)
        over = self._first_sequence(node)
        takes_all = any(consumer is each for each in TAKE_ALL)
        stops_early = consumer is any or consumer is all
        if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
            raise Unsupported("needs a plain loop in place of this comprehension")
        if is_lazy and not (takes_all or stops_early):
            raise Unsupported("needs a list or a plain loop in place of this generator")
        if not (self.needs_loop(over) or first.ifs or node.generators[1:]):
            return self._unrolled(node, over, must_be_pure=is_lazy and stops_early)
        if isinstance(node, ast.DictComp):
            return self._as_dict(node, over)
        if is_lazy and consumer is sum:
            return TupleValue((self._summed(node, over),))
        if is_lazy and stops_early:
            return TupleValue((self._any_or_all(node, over, wanted=consumer is any),))
        return self._listed(node, over)

    def _first_sequence(self, node: Comprehension) -> Value:
        first = node.generators[0]
        test = next(iter(first.ifs), None)
        return agent_lists.narrowed(self, self.evaluate(first.iter), first.target, test)

    def _unrolled(self, node: Comprehension, over: Value, must_be_pure: bool) -> Value:
        target, outer, mark = node.generators[0].target, self.flow.variables, len(self.effects)
        inner = (value.node for value in outer.values() if isinstance(value, InnerFunction))
        if any(names_in(each) - bound_names(each) & names_in(target) for each in inner):
            raise Unsupported("needs a variable whose name no inner function uses")
        values = []
        for item in self.rounds(over):
            self.assign(target, item, self._alias)
            values.append(self.evaluated(self.evaluate(_item_of(node))))
        if must_be_pure and any(effect.kind not in ONLY_READING for effect in self.effects[mark:]):
            raise Unsupported("needs a plain loop in place of this generator")
        self.flow = self.flow._replace(variables=outer)
        if isinstance(node, ast.DictComp):
            pairs = [*map(self.items, values)]
            return self.dict_display(self.site(node), [k for k, _ in pairs], [x for _, x in pairs])
        return self.list_display(self.site(node), tuple(values))

    def _alias(self, name: str, value: Value) -> None:
        """Let a name stand for a value that is in a temporary already."""
        self.flow = self.flow._replace(variables=self.flow.variables | {name: value})

    def _as_dict(self, node: ast.DictComp, over: Value) -> Value:
        table = tables.new_dict(self, self.site(node), (), ())

        def store(pair: Value) -> None:
            key, value = self.items(pair)
            tables.assign_subscript(self, table, key, value)

        self._loops(node, over, store)
        return table

    def _summed(self, node: Comprehension, over: Value) -> Value:
        total = self._new_variable(literal(0))

        def add(value: Value) -> None:
            if not isinstance(value, Number | Handle):
                raise Unsupported("adds up arrays: use a loop, and start from np.zeros")
            self.bind(total, self.binary("+", self.flow.variables[total], value))

        self._loops(node, over, add)
        return self.flow.variables[total]

    def _any_or_all(self, node: Comprehension, over: Value, wanted: bool) -> Value:
        """Go on until an item's truth is the one that is wanted."""
        found = self._new_variable(literal(False))

        def test(value: Value) -> None:
            truth = self.truth_of(value)
            self.bind(found, truth if wanted else self.negated(truth))

        self._loops(node, over, test, until=found)
        result = self.number(self.flow.variables[found])
        return result if wanted else self.negated(result)

    def first_of(self, node: ast.GeneratorExp, default: list[ast.expr]) -> Value:
        items = self._listed(node, self._first_sequence(node), only_first=True)
        return self.call_prelude("first", *self.evaluate_all(default, [items]))

    def _listed(self, node: Comprehension, over: Value, only_first: bool = False) -> Value:
        """A list in memory. Its first item shows whether it is a table, and with what columns."""
        site, over = self.site(node), self.evaluated(over)
        room = self.cursor(over).length()
        if node.generators[1:]:
            room = self.arithmetic("*", room, literal(ITEMS_PER_ROUND))
        if node.generators[1:] or self._is_changed(site):
            room = memory.room_to_grow(self, room)
        room, count, before_loop = self.atom(room), self._new_variable(literal(0)), self.lines
        columns: dict[Any, Array] = {}  # by their homes

        def column(home: Any) -> Array:
            if home not in columns:
                inside, self.lines = self.lines, before_loop
                array = memory.allocate(self, "list", self.env.usage(home).stored or NOTHING, room)
                columns[home], self.lines = replace(array, homes=frozenset([home])), inside
            return columns[home]

        def append(value: Value) -> None:
            value, at = self.evaluated(value), self.number(self.flow.variables[count])
            self.raise_if(f"{at.code} >= {room.code}", LimitError, "a list grew too long")
            self.stop_on_fault()
            parts = {site: value}
            if memory.is_tuple(value):
                parts = {(site, k): part for k, part in enumerate(self.items(value))}
            for home, part in parts.items():
                array, item = column(home), self.scalar(part)
                columns[home] = replace(array, element=array.element.join(type_of_value(item)))
                self.lines.append(f"op.set_item({array.code}, {at.code}, {item.code})")
            if columns.keys() != parts.keys():
                raise Unsupported("mixes tuples of one length with other items in a sequence")
            self.bind(count, replace(at, code=f"({at.code} + 1.0)"))

        self._loops(node, over, append, until=count if only_first else "")
        for array in [*columns.values()] or [column(site)]:
            memory.set_length(self, array, self.number(self.flow.variables[count]))
        self.add_effect(Does.WRITE_MEMORY)
        return columns.get(site) or Table(tuple(columns.values()))

    def copied(self, items: Array, sort: str) -> Array:
        """A list or a tuple of a vector's items. It is made by a loop only if it will change."""
        if self._is_changed(site := self.site(self.node)):
            return replace(cast(Array, self.materialised(items)), sort=sort)
        items = self.held(items)
        copy = memory.allocate(self, sort, items.element, memory.length(self, items))
        memory.copy_into(self, copy, items)
        return replace(copy, homes=frozenset([site]))

    def _is_changed(self, site: Any) -> bool:
        return any(self.env.usage(home).stored for home in (site, (site, 0)))

    def materialised(self, value: Value) -> Value:
        """Any sequence of scalars, as a list in memory."""
        node = cast(ast.Expr, syntax_tree("[item for item in sequence]").body[0]).value
        for part in ast.walk(node):
            ast.copy_location(part, self.node)
        return self._listed(cast(ast.ListComp, node), value)

    def _new_variable(self, start: Number) -> str:
        self.bind(name := self.temporary() + "v", start)
        return name

    def _loops(
        self, node: Comprehension, over: Value, consume: Callable[[Value], None], until: str = ""
    ) -> None:
        """The loops that a comprehension stands for. They end once the variable `until` is true."""
        node, suffix = copy.deepcopy(node), self.temporary()
        own = {name for each in node.generators for name in names_in(each.target)}
        for part in ast.walk(node):  # its variables are its own
            if isinstance(part, ast.Name) and part.id in own:
                part.id += suffix
            elif isinstance(part, ast.arg) and part.arg in own:
                part.arg += suffix

        def action() -> bool:
            consume(self.evaluate(_item_of(node)))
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
        outer = self.node
        self.for_loop(node.generators[0].target, over, body)
        self.node = outer


def _item_of(node: Comprehension) -> ast.expr:
    """What is worked out in each round. For a dict, that is a pair."""
    if isinstance(node, ast.DictComp):
        return ast.copy_location(ast.Tuple([node.key, node.value], ast.Load()), node)
    return node.elt
