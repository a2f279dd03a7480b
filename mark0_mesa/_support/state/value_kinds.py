"""The kinds of value that an agent or a model may hold.

They are the `ATOMS`, which have no parts; references to the model and its agents, which belong to
the model and are never taken apart; and the `KINDS`, each with a way to take it apart and put it
together. Checkpoints, forks, rescaling, the memory check and the compiler go by this table.
"""

import random
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, Flag
from functools import lru_cache
from typing import Any

import numpy as np
from mesa import Agent, Model
from mesa.agent import AgentSet

from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa._support.state import array_parts, generator_parts, graph_parts, set_parts
from mark0_mesa._support.state.number_types import Boxing, Kind, type_of
from mark0_mesa._support.state.parts import CannotHold, Parts, ValueKind

# The numbers that the array engines can store. NumPy's other scalars are in the table.
NUMBER_TYPES = tuple(
    type_of(kind, boxing) for boxing in (Boxing.PYTHON, Boxing.NUMPY) for kind in Kind
)
ATOMS = frozenset((type(None), str, bytes, *NUMBER_TYPES))
# The attributes that Mesa gives an agent, with their first values. Every agent here has a `pos`.
MESA_ATTRIBUTES = vars(Agent(Model())) | dict.fromkeys(("model", "unique_id", "pos"))
SUMMARY = (
    "numbers, text, enums, tuples, lists, dicts, sets, deques, NumPy arrays, random generators, "
    "the model and its agents, AgentSets, and networkx graphs"
)
_FACTORIES = {kind.__name__: kind for kind in (bool, int, float, str, list, dict, set, deque)}


def _exactly(*classes: type) -> Callable[[type], bool]:
    """A subclass may hold more, or behave otherwise, so it is not covered."""
    return lambda cls: cls in classes


def is_named_tuple(cls: type) -> bool:
    """Whether this class was made by `namedtuple` or `NamedTuple`, or derives from such a one."""
    return issubclass(cls, tuple) and hasattr(cls, "_fields")


def _split_sequence(held: Iterable[Any]) -> Parts:
    return Parts([], list(held))


def _extend(held: Any, _: list[Any], items: list[Any]) -> None:
    held.extend(items)


def _split_dict(held: dict[Any, Any]) -> Parts:
    return Parts(list(held), list(held.values()))


def _fill_dict(held: dict[Any, Any], keys: list[Any], items: list[Any]) -> None:
    for key, item in zip(keys, items, strict=True):
        held[key] = item


def _dict_kind(cls: type) -> ValueKind:
    return ValueKind(
        cls.__name__,
        _exactly(cls),
        _split_dict,
        create=lambda details, items: cls(),
        fill=_fill_dict,
        compiled_as="dict" if cls is dict else "",
        is_mutable=True,
        holds_money=True,
    )


def _split_defaultdict(held: defaultdict[Any, Any]) -> Parts:
    factory = held.default_factory
    if factory is not None and factory not in _FACTORIES.values():
        advice = f"Its default can be one of {', '.join(_FACTORIES)}."
        raise CannotHold("a defaultdict with a function of its own", advice)
    return Parts([factory and factory.__name__, *held], list(held.values()))


def _split_named_tuple(held: Any) -> Parts:
    if getattr(held, "__dict__", None):
        raise CannotHold(f"a {type(held).__name__} with attributes besides its fields")
    return Parts([type(held), " ".join(held._fields)], list(held))


def _create_named_tuple(details: list[Any], items: list[Any]) -> Any:
    cls, fields = details
    if " ".join(cls._fields) != fields or len(items) != len(cls._fields):
        raise CannotHold(f"a {cls.__name__} with other fields: {fields}")
    return tuple.__new__(cls, items)


def _split_enum(member: Enum) -> Parts:
    """Flags can be combined, so they go by their value."""
    return Parts([type(member), member.value if isinstance(member, Flag) else member.name], [])


def _create_enum(details: list[Any], _: list[Any]) -> Any:
    cls, key = details
    if issubclass(cls, Flag):
        return cls(key)
    if key not in cls.__members__:
        raise CannotHold(f"{cls.__name__}.{key}, which is no member of that enum")
    return cls[key]


def _create_agent_set(details: list[Any], agents: list[Any]) -> AgentSet:
    [generator] = details
    if not all(hasattr(agent, "unique_id") for agent in agents):
        raise ValueError("an AgentSet of other things than agents")
    return AgentSet(agents, random=generator)


KINDS = (
    ValueKind("enum", lambda cls: issubclass(cls, Enum), _split_enum, _create_enum),
    ValueKind(
        "NumPy scalar",
        lambda cls: issubclass(cls, np.generic) and cls.__module__ == "numpy",
        array_parts.split_scalar,
        array_parts.create_scalar,
    ),
    ValueKind(
        "complex",
        _exactly(complex),
        split=lambda held: Parts([held.real, held.imag], []),
        create=lambda details, items: complex(*details),
    ),
    ValueKind(
        "tuple",
        _exactly(tuple),
        _split_sequence,
        create=lambda details, items: tuple(items),
        compiled_as="tuple",
        holds_money=True,
    ),
    ValueKind(
        "named tuple", is_named_tuple, _split_named_tuple, _create_named_tuple, holds_money=True
    ),
    ValueKind(
        "list",
        _exactly(list),
        _split_sequence,
        create=lambda details, items: [],
        compiled_as="list",
        fill=_extend,
        is_mutable=True,
        holds_money=True,
    ),
    ValueKind(
        "deque",
        _exactly(deque),
        split=lambda held: Parts([held.maxlen], list(held)),
        create=lambda details, items: deque(maxlen=details[0]),
        compiled_as="deque",
        fill=_extend,
        is_mutable=True,
        holds_money=True,
    ),
    _dict_kind(dict),
    _dict_kind(OrderedDict),
    _dict_kind(Counter),
    ValueKind(
        "defaultdict",
        _exactly(defaultdict),
        _split_defaultdict,
        create=lambda details, items: defaultdict(details[0] and _FACTORIES[details[0]]),
        fill=lambda held, details, items: _fill_dict(held, details[1:], items),
        is_mutable=True,
        holds_money=True,
    ),
    ValueKind(
        "set",
        _exactly(set),
        set_parts.split_set,
        create=lambda details, items: set(set_parts.to_insert(details, items)),
        is_mutable=True,
    ),
    ValueKind(
        "frozenset",
        _exactly(frozenset),
        set_parts.split_set,
        create=lambda details, items: frozenset(set_parts.to_insert(details, items)),
    ),
    ValueKind(
        "array",
        _exactly(np.ndarray),
        array_parts.split_array,
        array_parts.create_array,
        is_mutable=True,
        compiled_as="array",
    ),
    ValueKind(
        "Generator",
        _exactly(np.random.Generator),
        split=lambda held: Parts([held.bit_generator], []),
        create=lambda details, items: np.random.Generator(*details),
        is_mutable=True,
    ),
    ValueKind(
        "BitGenerator",
        _exactly(*generator_parts.BIT_GENERATORS.values()),
        generator_parts.split_bits,
        generator_parts.create_bits,
        is_mutable=True,
    ),
    ValueKind(
        "Random",
        _exactly(random.Random),
        generator_parts.split_random,
        generator_parts.create_random,
        is_mutable=True,
    ),
    ValueKind(
        "AgentSet",
        lambda cls: issubclass(cls, AgentSet) and origin(cls) is Origin.BUILT_IN,
        split=lambda held: Parts([held.random], list(held)),
        create=_create_agent_set,
        compiled_as="agents",
        is_mutable=True,
    ),
    ValueKind(
        "graph",
        _exactly(*graph_parts.GRAPHS.values()),
        graph_parts.split_graph,
        graph_parts.create_graph,
        graph_parts.fill_graph,
        graph_parts.check_graph,
        is_mutable=True,
    ),
)
BY_NAME = {kind.name: kind for kind in KINDS}


def kind_of_value(value: Any) -> ValueKind | None:
    """The entry of the table for this value. Atoms and references have none."""
    cls: Any = type(value)
    return None if cls in ATOMS else kind_of_class(cls)


@lru_cache(maxsize=256)
def kind_of_class(cls: type) -> ValueKind | None:
    """The entry for the values of this class."""
    return next((kind for kind in KINDS if kind.covers(cls)), None)


def within(values: Iterable[Any]) -> Iterator[Any]:
    """These values and all their parts, each once, apart from atoms."""
    seen: dict[int, Any] = {}
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if type(value) in ATOMS or id(value) in seen:
            continue
        seen[id(value)] = value
        yield value
        if kind := kind_of_value(value):
            try:
                details, items = kind.split(value)
            except CannotHold:
                continue
            waiting += details + items


def can_be_saved(value: Any) -> bool:
    """Whether this value and all its parts are of the kinds that an agent may hold."""
    for part in within([value]):
        if kind := kind_of_value(part):
            try:
                kind.split(part)
            except CannotHold:
                return False
        elif not isinstance(part, Agent | Model | type):  # a class is part of an enum's entry
            return False
    return not isinstance(value, type)


def is_equal(one: Any, other: Any) -> bool:
    """Whether two values have the same types and the same contents throughout."""
    seen: dict[tuple[int, int], Any] = {}
    waiting = [(one, other)]
    while waiting:
        one, other = pair = waiting.pop()
        if one is other or (id(one), id(other)) in seen:
            continue
        if type(one) is not type(other):
            return False
        kind = kind_of_value(one)
        if kind is None or isinstance(one, set | frozenset):
            are_both_nan = one != one and other != other
            if one != other and not are_both_nan:
                return False
            continue
        seen[id(one), id(other)] = pair
        for ours, theirs in zip(kind.split(one), kind.split(other), strict=True):
            if len(ours) != len(theirs):
                return False
            waiting += zip(ours, theirs, strict=True)
    return True
