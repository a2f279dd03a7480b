"""A deep copy of a model that keeps what `copy.deepcopy` alone would lose.

That turns a view of an array into an array of its own, may change the order of a set, overflows
the stack on a long chain of firms that refer to each other, and does not copy functions. It is also
slow on a long list of numbers.
"""

import copy
import weakref
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any, TypeVar

import mesa
import numpy as np

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state import holdings
from mark0_mesa._support.state.array_parts import owner_of, same_view
from mark0_mesa._support.state.parts import CannotHold
from mark0_mesa._support.state.set_parts import has_repeatable_hash
from mark0_mesa._support.state.value_kinds import ATOMS, kind_of_value
from mark0_mesa.agents import Firm
from mark0_mesa.simulation import closures, fork_checks
from mark0_mesa.simulation.fields import held_by_agents, instance_dict
from mark0_mesa.simulation.protocol import Model

M = TypeVar("M", bound=Model)

_WAYS_TO_COPY = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def deep_copy(model: M, without: Iterable[object] = ()) -> M:
    """An independent twin, whose attributes share among themselves what the model's do."""
    held = list(holdings.walk(held_by_agents(model)))

    # deepcopy takes what it finds here, by the id of the original.
    memo: dict[int, Any] = dict.fromkeys(map(id, without))
    _copy_flat_lists([model.new_seeds], memo)
    if id(model.datacollector) not in memo:
        _copy_flat_lists(getattr(model.datacollector, "__dict__", {}).values(), memo)
    for name, value in held:
        if type(value) in weakref.ProxyTypes:
            raise InputError(f"{name} holds a weak proxy, which a fork cannot copy.")
        if id(value) not in memo:
            with suppress(CannotHold):  # then deepcopy does as well as can be done
                _copy_ahead(value, memo)

    are_linked = any(isinstance(value, Firm) for _, value in held)
    is_plain = are_linked and all(map(_is_copied_plainly, model.firms.classes))
    linked = model.firms.in_order() if is_plain else []
    for firm in linked:
        memo[id(firm)] = object.__new__(type(firm))
    functions = closures.with_state(model, held)
    try:
        twin = copy.deepcopy(model, memo)
        for firm in linked:
            instance_dict(memo[id(firm)]).update(copy.deepcopy(instance_dict(firm), memo))
        closures.copy_functions(functions, memo)
    except TypeError:
        fork_checks.refuse_what_has_no_copy(held)
        raise
    is_plain_data = all(kind_of_value(x) or isinstance(x, mesa.Agent) for _, x in held)
    if not is_plain_data:
        fork_checks.refuse_links_to_original(twin, model, functions)
    return twin


def _copy_ahead(value: Any, memo: dict[int, Any]) -> None:
    """Copy a view of an array, or a set or a list of numbers."""
    if type(value) is list:
        _copy_flat_lists([value], memo)
    elif type(value) is np.ndarray and (owner := owner_of(value)) is not value:
        memo[id(value)] = view = same_view(value, copy.deepcopy(owner, memo))
        view.flags.writeable = value.flags.writeable
    elif type(value) in (set, frozenset) and all(map(has_repeatable_hash, value)):
        kind = kind_of_value(value)
        assert kind
        memo[id(value)] = kind.join(*kind.split(value))


def _copy_flat_lists(values: Iterable[Any], memo: dict[int, Any], depth: int = 2) -> None:
    """Copy the lists of numbers and text, or of tuples of those. Look so deep into dicts."""
    for value in values:
        if type(value) is dict and depth:
            _copy_flat_lists(value.values(), memo, depth - 1)
        elif type(value) is list:
            kinds = set(map(type, value))
            if kinds == {tuple}:
                kinds = set(map(type, chain.from_iterable(value)))
            if kinds <= ATOMS:
                memo[id(value)] = value.copy()


def _is_copied_plainly(cls: type) -> bool:
    """Whether a firm of this class is all in its `__dict__`, and has no say in its copying."""
    has_slots = any(vars(base).get("__slots__") for base in cls.__mro__)
    has_own_way = any(getattr(cls, n, None) is not getattr(Firm, n, None) for n in _WAYS_TO_COPY)
    return not (has_slots or has_own_way)
