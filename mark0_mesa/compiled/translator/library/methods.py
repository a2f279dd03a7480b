"""The methods of built-in and library types that compile."""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Handle,
    Iteration,
    Method,
    NeedsPython,
    ObjectRef,
    Table,
    TupleValue,
    Unsupported,
    Value,
    fixed_name,
    literal,
    sort_of,
)
from mark0_mesa.compiled.translator.library import (
    array_rules,
    draws,
    number_rules,
    object_rules,
    sequence_rules,
)
from mark0_mesa.compiled.translator.semantics import (
    agent_lists,
    aliasing,
    arrays,
    attributes,
    containers,
    graphs,
    memory,
    operators,
    references,
    tables,
)
from mark0_mesa.compiled.translator.semantics.containers import is_dict

Keywords = dict[str, Value]

# The methods of lists and deques. Each is in `prelude/`.
GROWING = ("append", "appendleft")
SHRINKING = ("pop", "popleft", "clear", "remove")
OTHER_CHANGES = ("extend", "insert", "sort", "reverse", "rotate")
CHANGING = (*GROWING, *SHRINKING, *OTHER_CHANGES)
READING = {"count": "count_of", "index": "index_of"}
AGENT_SET_METHODS = ("select", "get", "set", "agg", "do", "map", "shuffle", "shuffle_do", "sort")


def apply(
    call: Frame, owner: Value, name: str, arguments: list[Value], keywords: Keywords
) -> Value:
    """`owner.name(*arguments, **keywords)`."""
    if isinstance(owner, Handle | Choice):
        return call_each_case(
            call, owner, partial(attributes.get_attribute, call, name=name), arguments, keywords
        )
    if isinstance(owner, Method) and agent_lists.is_list(owner) and name == "select":
        return agent_lists.select(call, owner, arguments, keywords)
    if agent_lists.is_list(owner) or name in agent_lists.NAMES:
        raise NeedsPython(agent_lists.NEEDS_ALL, Advice.AGENT_LISTS)
    if name == "attrgetter" and len(arguments) == 1:
        path = fixed_name(owner).split(".")
        return reduce(partial(attributes.get_attribute, call), path, arguments[0])
    if name == "itemgetter" and len(arguments) == 1:
        return containers.get_item(call, arguments[0], literal(cast(ObjectRef, owner).object))
    if graphs.is_part(owner):
        return graphs.call_method(call, owner, name, arguments, keywords)
    if (rule := _rule(call, owner, name)) is None:
        problem = f"calls .{name} of {call.in_words(owner)}, which does not compile"
        raise Unsupported(problem, Advice.LOOP)
    return number_rules.apply(rule, call, owner, *arguments, **keywords)


def call_each_case(
    call: Frame,
    value: Handle | Choice,
    function_of: Callable[[Value], Value],
    arguments: list[Value],
    keywords: Keywords,
) -> Value:
    """Translate a call once for each thing that a value may refer to."""
    arguments = [*map(call.evaluated, arguments)]
    keywords = {name: call.evaluated(each) for name, each in keywords.items()}
    return references.dispatch(
        call, value, lambda x: call.call(function_of(x), arguments, keywords)
    )


def _rule(call: Frame, owner: Value, name: str) -> Rule | None:
    found: Any = getattr(owner, "object", None)
    if type(found) is np.random.Generator:
        return draws.numpy_method(name)
    if type(found) is random.Random:
        return draws.RANDOM_METHODS[name]
    if is_dict(owner):
        return DICT_METHODS.get(name)
    if sort_of(owner) == "dict":
        return TABLE_METHODS.get(name)
    if arrays.is_array(owner):
        return ARRAY_METHODS.get(name)
    if isinstance(owner, Array) and owner.sort == "agents":
        if name == "to_list":
            return sequence_rules.RULES[list]
        return partial(_agent_set_method, name) if name in AGENT_SET_METHODS else None
    if not hasattr(object_rules.SEQUENCE_CLASSES.get(sort_of(owner)), name):
        return None
    if name == "copy" and sort_of(owner) == "deque":
        return _copy_of_deque
    if name in ("copy", "tolist"):
        return sequence_rules.RULES[list]
    is_known = name in (*CHANGING, *READING)
    return partial(_list_method, name) if is_known and sort_of(owner) != "objects" else None


# Lists and deques


def _list_method(
    name: str, call: Frame, owner: Value, /, *values: Value, **options: Value
) -> Value:
    if name in READING:
        return call.call_prelude(READING[name], memory.in_memory(call, owner), *values)
    items = call.evaluated(containers.mutable(call, owner))
    values = tuple(map(call.evaluated, values))
    if name in OTHER_CHANGES:
        return call.call_prelude(name, items, *values, **options)
    if isinstance(items, Array):
        return _change_length(call, items, name, values)
    if name in GROWING and len(values) == 1:
        parts = [*tables.parts_of(call, items, values[0])]
        results = [_change_length(call, column, name, (part,)) for column, part in parts]
    elif name == "remove":
        place = call.call_prelude("index_of", items, *values)
        call.env.shrunk.update(aliasing.sites_in(items))
        results = [call.call_prelude("pop", column, place) for column in items.columns]
    else:
        results = [_change_length(call, column, name, values) for column in items.columns]
    return TupleValue(tuple(results)) if "pop" in name else call.env.none


def _copy_of_deque(call: Frame, items: Array | Table, /) -> Value:
    if isinstance(items, Table):
        return Table(tuple(memory.copy_of(call, column) for column in items.columns))
    return memory.copy_of(call, items)


def _change_length(call: Frame, items: Array, name: str, values: tuple[Value, ...]) -> Value:
    if name in SHRINKING:
        call.env.shrunk |= items.sites
        if name == "pop" and values and items.sort == "deque":
            raise Unsupported("gives a deque's pop an index")
    elif values:
        tables.infer_width(call, items, values[0])
        if items.sort == "list":
            aliasing.note_growth(call, items)
            name = "list_append"
    return call.call_prelude(name, items, *values)


# Mesa's AgentSet


def _agent_set_method(
    name: str, call: Frame, agents: Value, /, *values: Value, **options: Value
) -> Value:
    if operators.truth_of(call, options.pop("inplace", literal(False))).value is not False:
        raise Unsupported("changes an AgentSet in place", Advice.USE_RESULT)
    if name == "select" and values[1:2]:
        options["at_most"], values = values[1], values[:1] + values[2:]
    if (most := options.get("at_most")) and call.number(most).kind is Kind.FLOAT:
        options["at_most"] = call.call_prelude("share_as_count", agents, most)
    if "shuffle" in name:
        values = (attributes.get_attribute(call, call.env.model, "random"), *values)
    found = call.call_prelude(f"agents_{name}", agents, *values, **options)
    if isinstance(found, Array) and name in ("select", "shuffle", "sort"):
        return replace(found, sort="agents")
    return found


# NumPy's arrays


def _tolist(call: Frame, owner: Value, /) -> Value:
    if isinstance(owner, TupleValue):
        items = tuple(call.number(x).as_boxing(Boxing.PYTHON) for x in owner.items)
        return containers.list_display(call, call.site(), items)
    if (array := arrays.as_array(call, owner)).axes > 1:
        raise Unsupported("makes lists of a matrix", Advice.LOOP)
    pythons = replace(array, element=array.element._replace(boxing=Boxing.PYTHON))
    return call.materialised(pythons)


def _overwrite(call: Frame, owner: Value, value: Value) -> Value:
    arrays.fill(call, cast(Array, containers.mutable(call, owner)), value)
    return call.env.none


def _clip(
    call: Frame, owner: Value, /, min: Value | None = None, max: Value | None = None
) -> Value:
    return _as_function(np.clip)(call, owner, min or call.env.none, max or call.env.none)


def _ravel(call: Frame, owner: Value, /) -> Value:
    return replace(arrays.flat(arrays.as_array(call, owner)), is_read_only=True)


def _as_function(function: Any) -> Rule:
    """The method that is this NumPy function, with the array for its first argument."""
    return lambda call, *values, **options: call.call(call.env.ref(function), [*values], options)


_ALSO_FUNCTIONS = (
    *(np.sum, np.prod, np.mean, np.var, np.std, np.min, np.max, np.argmin, np.argmax),
    *(np.any, np.all, np.argsort, np.searchsorted, np.nonzero, np.cumsum, np.cumprod),
    *(np.copy, np.round, np.dot, np.trace),
)
ARRAY_METHODS: dict[str, Rule] = {
    **{each.__name__: _as_function(each) for each in _ALSO_FUNCTIONS},
    "astype": array_rules.new_array,
    "clip": _clip,
    "fill": lambda call, owner, value, /: _overwrite(call, owner, call.number(value)),
    "flatten": lambda call, owner, /: arrays.flat(array_rules.new_array(call, owner)),
    "ravel": _ravel,
    "reshape": array_rules.reshaped,
    "sort": lambda call, a, /: _overwrite(call, a, array_rules.RULES[np.sort](call, a)),
    "tolist": _tolist,
}


# Dicts


def _get(call: Frame, owner: Value, key: Value, default: Value | None = None, /) -> Value:
    if default is None and call.called_from:  # a callback, such as the key of `max`
        is_missing = operators.negated(operators.contains(call, owner, key)).condition
        call.raise_if(
            is_missing, LimitError, "a dict's get gave None to a function: give get a default"
        )
        return containers.get_item(call, owner, key)
    usual = call.evaluated(default or call.env.none)
    if isinstance(owner, Table):
        return call.call_prelude("dict_item", *owner.columns, call.scalar(key), usual)
    found = partial(containers.value_at, call, owner)
    return containers.look_up(call, owner, key, found, lambda: usual)


def _dict_view(has_keys: bool, call: Frame, owner: Value, /) -> Value:
    """`items` or `values`. If the code changes the dict, a loop must read each in its own round."""
    values = [containers.value_at(call, owner, key) for key in containers.keys_of(call, owner)]
    if has_keys:
        values = [*map(TupleValue, zip(call.items(owner), values, strict=True))]
    is_live = isinstance(owner, ObjectRef) and call.env.usage(("values", id(owner.object))).stored
    return TupleValue(tuple(values), sort="iterator" if is_live else "tuple")


DICT_METHODS: dict[str, Rule] = {
    "get": _get,
    "items": partial(_dict_view, True),
    "keys": lambda call, owner, /: TupleValue(call.items(owner)),
    "values": partial(_dict_view, False),
}


# Those of a dict in memory.
TABLE_METHODS: dict[str, Rule] = {
    "get": _get,
    "items": lambda call, owner, /: Iteration("zip", owner.columns),
    "keys": lambda call, owner, /: Iteration("view", owner.columns[:1]),
    "values": lambda call, owner, /: Iteration("view", owner.columns[1:]),
}
