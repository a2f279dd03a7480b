"""Tuples, lists, arrays and dicts: their items, their lengths, and going through them."""

import ast
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import EnumType
from functools import partial
from typing import Any, NamedTuple, cast

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import NOTHING, UNSET, Kind, kind_of
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator import (
    agent_lists,
    arrays,
    buffer_access,
    graphs,
    memory,
    references,
    tables,
)
from mark0_mesa.compiled.translator.attributes import Attributes
from mark0_mesa.compiled.translator.environment import Usage
from mark0_mesa.compiled.translator.memory import MAX_TABLE
from mark0_mesa.compiled.translator.values import (
    Array,
    Choice,
    Handle,
    Iteration,
    Method,
    NeedsPython,
    Number,
    ObjectRef,
    Range,
    Table,
    TupleValue,
    Unsupported,
    Value,
    literal,
    sort_of,
    truth,
    type_of_value,
    typed,
)

Entry = tuple[Any, Callable[[], Value]]  # a dict's key, and a way to get its value


class Cursor(NamedTuple):
    """How to go through a sequence in a loop."""

    length: Callable[[], Number]  # as it is when it is asked for
    item: Callable[[str], Value]  # at a position that is in range
    arrays: tuple[Array, ...] = ()  # the sequences in memory that it reads


class Containers(Attributes):
    """A short sequence that is known now is unrolled. Any other is in memory."""

    def items(self, value: Value) -> tuple[Value, ...]:
        """The items of a sequence whose length is known now."""
        if isinstance(value, Array) and value.shape and value.shape[0] <= MAX_TABLE:
            array = self.held(value)
            return tuple(memory.item_at(self, array, f"{k}.0") for k in range(value.shape[0]))
        if isinstance(value, Choice):
            return self.items(references.dispatch(self, value, lambda x: TupleValue(self.items(x))))
        if is_dict(value):
            return tuple(self.key_value(key) for key, _ in self.entries(value))
        if isinstance(value, TupleValue) and value.sort != "keywords":
            return value.items
        if is_run_time(value):
            raise Unsupported("needs a short sequence whose length is fixed")
        if isinstance(value, ObjectRef) and isinstance(value.object, EnumType):
            return tuple(map(self.env.ref, value.object))
        if agent_lists.is_list(value):
            raise NeedsPython(agent_lists.ADVICE)
        if not (isinstance(value, ObjectRef) and _is_table(value.object)):
            raise Unsupported(f"goes through {self.in_words(value)}, which only Python can do")
        if type(value.object) is list and self.env.may_grow(value):
            raise Unsupported("goes through a list of objects that may grow: make it a tuple")
        if len(value.object) > MAX_TABLE:
            raise Unsupported(f"uses a table of over {MAX_TABLE} objects")
        self.env.guard(value, "length", None)
        return tuple(self.load(value, "item", i) for i in range(len(value.object)))

    def rounds(self, value: Value) -> Iterable[Value]:
        """The items for an unrolled loop. An iterator's are read only as their rounds begin."""
        items = map(self.evaluated, self.items(value))
        return items if sort_of(value) == "iterator" else [*items]

    def length(self, value: Value) -> Number:
        """`len(value)`."""
        value = graphs.as_sequence(self, value)
        if isinstance(value, Array | Table | Range) or self.is_nested_list(value):
            return self.cursor(value).length()
        return literal(len(self.items(value)))

    def is_nested_list(self, value: Value) -> bool:
        """Whether this is a list of sequences that is gone through in a loop."""
        return not is_dict(value) and tables.is_nested(self, value)

    def needs_loop(self, value: Value) -> bool:
        """Whether this is any sequence that is gone through in a loop, and not unrolled."""
        return is_run_time(value) or self.is_nested_list(value)

    def cursor(self, value: Value) -> Cursor:
        """For any sequence."""
        if sort_of(value := graphs.as_sequence(self, value)) != "iterator":
            value = self.evaluated(value)  # the loop may assign to the variable that it came from
        if isinstance(array := value, Array):
            return Cursor(
                lambda: memory.length(self, array),
                lambda k: memory.item_at(self, array, k),
                (array,),
            )
        if isinstance(table := value, Table):
            keys = self.cursor(table.columns[0])
            rows = Cursor(keys.length, partial(tables.row_at, self, table), table.columns)
            return keys if table.is_dict else rows
        if isinstance(nested := value, ObjectRef) and self.is_nested_list(nested):
            return Cursor(
                lambda: tables.row_count(self, nested),
                lambda k: tables.nested_item(self, nested, Number(k, Kind.INT)),
            )
        if isinstance(value, Range):
            start, stop, step = value.start.code, value.stop.code, value.step.code
            count = self.atom(Number(f"max(np.ceil(({stop} - {start}) / {step}), 0.0)", Kind.INT))
            return Cursor(lambda: count, lambda k: Number(f"({start} + {k} * {step})", Kind.INT))
        if isinstance(value, Iteration) and value.sort in ("edges", "neighbours"):
            ends = next(self.cursor(part) for part in value.parts if isinstance(part, Array))
            return ends._replace(item=partial(graphs.edge_at, self, value))
        if isinstance(value, Iteration):
            return self._combined(value.sort, [self.cursor(part) for part in value.parts])
        known = value if isinstance(value, TupleValue) else TupleValue((*self.rounds(value),))
        known = TupleValue(self.items(known))
        count = literal(len(known.items))
        return Cursor(lambda: count, lambda k: self.item(known, Number(k, Kind.INT)))

    def _combined(self, sort: str, parts: list[Cursor]) -> Cursor:
        held = tuple(array for part in parts for array in part.arrays)
        if sort == "view":
            return parts[0]
        if sort == "reversed":
            last = self.atom(parts[0].length())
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

    def subscript(self, owner: Value, indices: list[arrays.Index]) -> Value:
        """`owner[indices]`, where any index may be a slice."""
        first = indices[0]
        if graphs.is_part(owner):
            return graphs.subscript(self, owner, indices)
        if isinstance(owner, Choice):
            given = [x if isinstance(x, tuple) else self.evaluated(x) for x in indices]
            return references.dispatch(self, owner, lambda case: self.subscript(case, given))
        is_fancy = not isinstance(first, tuple) and arrays.is_sequence(first)
        if arrays.is_array(owner) and not isinstance(owner, Array) and (indices[1:] or is_fancy):
            owner = replace(arrays.as_array(self, owner), is_read_only=True)
        if isinstance(owner, Array):
            return arrays.subscript(self, owner, indices)
        if indices[1:]:
            raise Unsupported("has more indices than its sequence has axes")
        if isinstance(owner, Table):
            return tables.subscript(self, cast(Table, self.evaluated(owner)), first)
        if not isinstance(first, tuple):
            return self.item(owner, first)
        if is_dict(owner):
            raise Unsupported("slices a dict")
        ends = [self.whole(end) if end else None for end in first]
        if any(end and end.value is None for end in ends):
            held = arrays.as_array if arrays.is_array(owner) else memory.in_memory
            return self.subscript(held(self, owner), indices)
        part = self.items(owner)[arrays.known_slice(ends)]
        if sort_of(owner) == "list":
            return self.list_display(self.site(self.node), part)
        is_view = isinstance(owner, TupleValue) and arrays.is_array(owner)
        return replace(cast(TupleValue, owner), items=part) if is_view else TupleValue(part)

    def item(self, owner: Value, key: Value) -> Value:
        """`owner[key]`, for one key."""
        if isinstance(owner, Array | Table):
            return self.subscript(owner, [key])
        if isinstance(owner, Method) and agent_lists.is_list(owner):
            return agent_lists.of_class(self, owner, key)
        if isinstance(owner, ObjectRef) and tables.is_nested(self, owner):
            return tables.nested_item(self, owner, key)
        if is_dict(owner):
            return self.look_up(owner, key, lambda _, value: value())
        items, index = self.items(owner), self.atom(self.whole(key))
        if index.value is not None and -len(items) <= index.value < len(items):
            return items[int(index.value)]
        position = self.atom(Number(f"op.position({index.code}, {len(items)}.0)", Kind.INT)).code
        self.raise_if(f"{position} < 0", IndexError, "index out of range")
        return self._chosen(items or (literal(0),), f"max({position}, 0.0)")

    def _chosen(self, items: tuple[Value, ...], position: str) -> Value:
        """The item at a position that is in range."""
        if not all(isinstance(item, Number) or self.as_handle(item) for item in items):

            def from_item(k: int) -> Value:
                test = truth(f"{position} == {k}") if items[k + 1 :] else literal(True)
                return self.select(test, lambda: items[k], lambda: from_item(k + 1))

            return from_item(0)
        scalars, kind = [self.scalar(item) for item in items], NOTHING
        for scalar in scalars:
            kind = kind.join(type_of_value(scalar))
        table = "".join(f"{scalar.code}, " for scalar in scalars)
        return typed(f"({table})[int({position})]", kind)

    def made_like(self, value: Value, other: Value) -> Value:
        pair = value, other
        if all(map(self.as_handle, pair)):
            return self.scalar(value)
        if all(isinstance(x, TupleValue) or memory.is_tuple(x) for x in pair):
            ours, theirs = (x.items if isinstance(x, TupleValue) else self.items(x) for x in pair)
            if len(ours) == len(theirs):
                items = [
                    x if x == y else self.made_like(x, y) for x, y in zip(ours, theirs, strict=True)
                ]
                if isinstance(value, TupleValue):
                    return replace(value, items=tuple(items))
                return TupleValue(tuple(items))
        if all(map(arrays.is_sequence, pair)):
            return self._in_memory_as_it_is(value)
        return (all(map(self.as_choice, pair)) and self.as_choice(value)) or value

    def _in_memory_as_it_is(self, value: Value) -> Value:
        """A sequence in memory, which is still of its sort and can still be changed."""
        if isinstance(value, ObjectRef):
            return buffer_access.of_object(self, value, is_needed=True) or value
        if not isinstance(value, TupleValue):
            return value
        homes = frozenset([value.site] if value.site else [])
        if value.sort == "array":
            return replace(arrays.as_array(self, value), is_read_only=not homes)
        array = memory.as_sequence(self, value)
        return replace(array, sort=sort_of(value), homes=homes)

    def assign_subscript(self, owner: Value, indices: list[arrays.Index], value: Value) -> None:
        """`owner[indices] = value`."""
        first = indices[0]
        if isinstance(owner, Choice):
            given = [x if isinstance(x, tuple) else self.evaluated(x) for x in indices]
            store_in = partial(self.assign_subscript, indices=given, value=value)
            references.for_each_case(self, owner, store_in)
        elif isinstance(owner, ObjectRef) and is_dict(owner) and not isinstance(first, tuple):
            scalar, home = self.scalar(self.evaluated(value)), ("values", id(owner.object))
            self.env.infer_usage(home, Usage(stored=NOTHING))  # for `methods._dict_view`

            def store(key: Any, _: object) -> Value:
                self.set_slot(owner, "item", key, scalar)
                return self.env.none

            self.look_up(owner, first, store, is_store=True)
        elif isinstance(held := self.mutable(owner), Array):
            arrays.assign_subscript(self, held, indices, value)
        elif indices[1:]:
            raise Unsupported("has more indices than its sequence has axes")
        else:
            first = first if isinstance(first, tuple) else self.evaluated(first)
            tables.assign_subscript(self, cast(Table, self.evaluated(held)), first, value)

    def mutable(self, value: Value) -> Array | Table:
        """A container that is to change. If it was unrolled, start again with it in memory."""
        if isinstance(value, Array | Table):
            return value
        home = value.site if isinstance(value, TupleValue) else None
        if isinstance(value, ObjectRef) and type(value.object) is list:
            home = id(value.object)
        if home is not None and not self.env.usage(home).stored:
            self.env.infer_usage(home, self.env.usage(home)._replace(stored=NOTHING))
        raise Unsupported(f"changes {self.in_words(value)} that only Python can change")

    def list_display(self, site: Any, values: tuple[Value, ...]) -> Value:
        """`[a, b]`. One that the code changes is put in memory, with room to grow."""
        if (usage := self.env.usage(site)).stored is None:
            return TupleValue(values, site=site)
        columns = memory.as_columns(self, values) if values else [()] * usage.width
        if not columns:
            return memory.growing_list(self, site, values)
        return Table(tuple(memory.growing_list(self, (site, k), x) for k, x in enumerate(columns)))

    def site(self, node: ast.expr | ast.stmt) -> Any:
        """A key for the place at which a list or a dict is made."""
        return self.source.file, node.lineno, node.col_offset, node.end_col_offset, self.called_from

    # Dicts, whose keys are known now

    def dict_display(self, site: Any, keys: list[Value], values: list[Value]) -> Value:
        """`{a: b}`. If the code changes it, or its keys are not known now, it is put in memory."""
        known = [*map(_known_key, keys)]
        if not any(key is UNSET for key in known) and self.env.usage(site).stored is None:
            entries = dict(zip(known, values, strict=True))
            return TupleValue(tuple(entries.values()), tuple(entries), "dict", site)
        table = tables.new_dict(self, site, (), ())
        for key, value in zip(keys, values, strict=True):
            tables.assign_subscript(self, table, key, value)
        return table

    def entries(self, owner: Value) -> list[Entry]:
        """Those of a dict display, or of a dict that exists already."""
        if isinstance(owner, TupleValue):
            pairs = zip(owner.names, owner.items, strict=True)
            return [(key, _constant(value)) for key, value in pairs]
        assert isinstance(owner, ObjectRef)
        if not all(is_symbol(key) or kind_of(key) is not None for key in owner.object):
            raise Unsupported("uses a dict whose keys are not all text, numbers or enumerations")
        if len(owner.object) > MAX_TABLE:
            raise Unsupported(f"searches a dict of over {MAX_TABLE} keys")
        self.env.guard(owner, "keys", None)
        return [(key, self._loader(owner, key)) for key in owner.object]

    def _loader(self, owner: ObjectRef, key: Any) -> Callable[[], Value]:
        return lambda: self.load(owner, "item", key)

    def key_value(self, key: Any) -> Value:
        """A key as a value of the code's."""
        return self.env.ref(key) if is_symbol(key) else literal(key)

    def look_up(
        self,
        owner: Value,
        key: Value,
        found: Callable[[Any, Callable[[], Value]], Value],
        missing: Callable[[], Value] | None = None,
        is_store: bool = False,
    ) -> Value:
        """Translate `found` for each entry that the key may equal. With no `missing`, it must."""
        key = self.resolved(key)
        known = _known_key(key)
        if isinstance(owner, ObjectRef) and self.env.peek(owner, "item", known) is not UNSET:
            return found(known, self._loader(owner, known))

        key = self.held(key) if isinstance(key, Handle) else key
        key = self.atom(key) if isinstance(key, Number) else key
        tests = [(self._is_key(key, entry[0]), entry) for entry in self.entries(owner)]
        cases = [(test, entry) for test, entry in tests if test.value is not False]
        if missing is None:
            if not cases:
                raise Unsupported("needs a key that is there")
            if not any(test.value for test, _ in cases):
                is_there = " | ".join(test.condition for test, _ in cases)
                self.raise_if(f"not ({is_there})", *_missing_key(is_store))
            cases[-1] = literal(True), cases[-1][1]

        def from_case(k: int) -> Value:
            if k == len(cases):
                assert missing
                return missing()
            return self.select(cases[k][0], lambda: found(*cases[k][1]), lambda: from_case(k + 1))

        return from_case(0)

    def _is_key(self, given: Value, key: Any) -> Number:
        if isinstance(given, Handle):
            codes = [code for code, symbol in given.domain.symbols if symbol == key]
            test = " | ".join(f"({given.code} == {code})" for code in sorted(codes))
            return truth(test) if codes else literal(False)
        if isinstance(given, ObjectRef):
            return literal(bool(is_symbol(given.object) and given.object == key))
        number = self.number(given)
        if not isinstance(key, int | float):
            return literal(False)
        if number.value is not None:
            return literal(bool(number.value == key))
        return truth(f"{number.code} == {float(key)}")

    def attribute_of_sequence(self, owner: TupleValue | Array, name: str) -> Value:
        if name == "maxlen" and isinstance(owner, Array) and owner.sort == "deque":
            return memory.capacity(self, owner)
        if name not in ("shape", "size", "ndim", "T") or not arrays.is_array(owner):
            return Method(name, owner)
        array = arrays.as_array(self, owner)
        if name == "T":
            return arrays.transposed(self, array)
        axes = (*map(literal, array.shape),) if array.shape else (memory.length(self, array),)
        known: dict[str, Value] = {"shape": TupleValue(axes), "ndim": literal(len(axes))}
        return known.get(name) or memory.size(self, array)


def is_run_time(value: Value) -> bool:
    """Whether this is a sequence whose items are known only at run time."""
    return isinstance(value, Array | Table | Range | Iteration) or graphs.is_part(value)


def _known_key(key: Value) -> Any:
    if isinstance(key, ObjectRef) and is_symbol(key.object):
        return key.object
    return key.value if isinstance(key, Number) and key.value is not None else UNSET


def is_dict(value: Value) -> bool:
    """Whether this is a dict whose keys are known now."""
    return sort_of(value) == "dict" and not isinstance(value, Table)


def _is_table(found: Any) -> bool:
    return type(found) in (tuple, list) or "_fields" in vars(type(found))


def _constant(value: Value) -> Callable[[], Value]:
    return lambda: value


def _missing_key(is_store: bool) -> tuple[type[Exception], str]:
    if is_store:
        return LimitError, "a dict was given a new key, which only Python can do"
    return KeyError, "the dict has no such key"
