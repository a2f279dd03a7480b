"""A deep copy of a model that keeps what `copy.deepcopy` alone would lose.

That turns a view of an array into an array of its own, may change the order of a set, and
overflows the stack on a long chain of firms that refer to each other.
"""

import copy
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeVar

import mesa
import numpy as np

from mark0_mesa._support.errors import InputWarning
from mark0_mesa._support.state.array_parts import owner_of, same_view
from mark0_mesa._support.state.parts import CannotHold
from mark0_mesa._support.state.set_parts import has_repeatable_hash
from mark0_mesa._support.state.value_kinds import kind_of_value, within
from mark0_mesa.agents import Firm
from mark0_mesa.simulation.engines.views import instance_dict
from mark0_mesa.simulation.extending import reachability
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES, added_to
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.protocol import Model

M = TypeVar("M", bound=Model)

_WAYS_TO_COPY = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def deep_copy(model: M, without: Iterable[object] = ()) -> M:
    """An independent twin, whose attributes share among themselves what the model's do."""
    firms = list(model.firms.in_order()) if model.firms.has_objects else []
    others = [getattr(model, role) for role in model._definition.aggregates]
    firm_state = list(within(_attributes(firms)))
    held_by_others = within([*added_to(model).values(), *_attributes([model.market, *others])])

    # deepcopy takes what it finds here, by the id of the original.
    memo: dict[int, Any] = dict.fromkeys(map(id, without))
    for value in (*firm_state, *held_by_others):
        if id(value) not in memo:
            with suppress(CannotHold):  # then deepcopy does as well as can be done
                _copy_ahead(value, memo)

    are_linked = any(isinstance(value, Firm) for value in firm_state)
    linked = firms if are_linked and all(map(_is_copied_plainly, model.firms.classes)) else []
    for firm in linked:
        memo[id(firm)] = object.__new__(type(firm))
    twin = copy.deepcopy(model, memo)
    for firm in linked:
        instance_dict(memo[id(firm)]).update(copy.deepcopy(instance_dict(firm), memo))
    return twin


def detach_events(twin: Model, original: Model) -> None:
    """Cancel a fork's events whose functions would act on the model that it was forked from."""
    for function, cancel in clock.pending_events(twin):
        things = (thing for _, thing in reachability.reachable({"": function}))
        if any(
            x is original or (isinstance(x, mesa.Agent) and x.model is original) for x in things
        ):
            cancel()
            name = getattr(function, "__name__", function)
            message = (
                f"The fork leaves out the event {name}, which refers to the original model. "
                "Schedule a method of the model, or use change_at."
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _attributes(agents: list[Any]) -> list[Any]:
    held = (pair for agent in agents for pair in instance_dict(agent).items())
    return [value for name, value in held if name not in MESA_ATTRIBUTES]


def _copy_ahead(value: Any, memo: dict[int, Any]) -> None:
    """Copy a view of an array, or a set of numbers."""
    if type(value) is np.ndarray and (owner := owner_of(value)) is not value:
        memo[id(value)] = view = same_view(value, copy.deepcopy(owner, memo))
        view.flags.writeable = value.flags.writeable
    elif type(value) in (set, frozenset) and all(map(has_repeatable_hash, value)):
        kind = kind_of_value(value)
        assert kind
        memo[id(value)] = kind.join(*kind.split(value))


def _is_copied_plainly(cls: type) -> bool:
    """Whether a firm of this class is all in its `__dict__`, and has no say in its copying."""
    has_slots = any(vars(base).get("__slots__") for base in cls.__mro__)
    has_own_way = any(getattr(cls, n, None) is not getattr(Firm, n, None) for n in _WAYS_TO_COPY)
    return not (has_slots or has_own_way)
