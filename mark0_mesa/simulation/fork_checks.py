"""Finds what a fork could not copy, and whatever in it still leads to the original model."""

import copy
import warnings
from collections.abc import Iterable
from types import FunctionType, ModuleType
from typing import Any

import mesa

from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state.holdings import Named, walk
from mark0_mesa.simulation.closures import is_constant
from mark0_mesa.simulation.fields import held_by_agents
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.protocol import Model


def refuse_what_has_no_copy(held: list[Named]) -> None:
    """Name a value that Python cannot copy, such as a generator or an open file."""
    for name, value in reversed(held):  # so that the parts come before what holds them
        try:
            copy.copy(value)
        except TypeError:
            kind = type(value).__name__
            raise InputError(f"{name} holds a {kind}, which a fork cannot copy.") from None


def refuse_links_to_original(twin: Model, original: Model, functions: set[int]) -> None:
    """Name an attribute that leads to the original, or has one of these functions of it."""
    held = [*walk(held_by_agents(twin))]
    code = [(name, value) for name, value in held if isinstance(value, FunctionType | type)]
    shared = [name for name, value in held if id(value) in functions and not is_constant(value)]
    linked = _part_of(original, held)
    if not linked and (variable := _part_of(original, walk(code, through_code=True))):
        first = next(name for name, f in code if _part_of(original, walk([(name, f)], True)))
        linked = f"{variable}, which {first} reads,"
    if name := linked or next(iter(shared), ""):
        raise InputError(
            f"In a fork, {name} would still belong to the original model. Use a method in the "
            "place of a function, keep state in attributes, and reach the model as self.model."
        )


def warn_of_links_in_code(twin: Model, original: Model) -> None:
    """Point out a class or a reporter that reaches the original by a variable."""
    reporters: list[Named] = getattr(twin.datacollector, "user_reporters", list)()
    code = [*original._definition.user_classes, *reporters]
    if name := _part_of(original, walk(code, through_code=True)):
        message = (
            f"In a fork, {name} still refers to the original model. Reach the model as "
            "self.model in an agent, and by its argument in a reporter."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def detach_events(twin: Model, original: Model) -> None:
    """Cancel a fork's events whose functions it cannot keep, or would act on the original model."""
    left_out = [
        (function, "belongs to an object that the model does not hold")
        for function, _ in clock.pending_events(original)
        if function is not None and not _is_kept(function, original)
    ]
    for function, cancel in clock.pending_events(twin):
        if function is None or not _is_kept(function, twin):
            cancel()
        elif _part_of(original, walk([("it", function)], through_code=True)):
            cancel()
            left_out.append((function, "refers to the original model"))
    for function, reason in left_out:
        message = (
            f"The fork leaves out the event {getattr(function, '__name__', function)}, which "
            f"{reason}. Schedule a method of the model, or use change_at."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _is_kept(function: Any, model: Model) -> bool:
    """Mesa holds a function weakly, so a copy of it lasts only if the model holds its object."""
    owner = getattr(function, "__self__", function)
    is_not_copied = isinstance(owner, FunctionType | type | ModuleType)
    if (
        is_not_copied
        or type(owner).__module__.startswith("mesa.")
        or _part_of(model, [("it", owner)])
    ):
        return True
    return any(value is owner for _, value in walk(held_by_agents(model)))


def _part_of(model: Model, values: Iterable[Named]) -> str:
    """The name of the first of these that is the model, one of its agents, or another part."""
    parts = {*map(id, (model, model.firms, model.market, model.books, model.rng, model.random))}
    for name, value in values:
        if id(value) in parts or (isinstance(value, mesa.Agent) and value.model is model):
            return name
    return ""
