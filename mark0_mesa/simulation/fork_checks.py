"""Finds what a fork could not copy, and whatever in it still leads to the original model."""

import copy
import warnings
from collections.abc import Iterable
from types import FunctionType

import mesa

from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state.holdings import Named, walk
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
    for name, value in walk(held_by_agents(twin)):
        is_code = isinstance(value, FunctionType)
        reached = walk([(name, value)], through_code=True) if is_code else [(name, value)]
        if id(value) in functions or _part_of(original, reached):
            raise InputError(
                f"In a fork, {name} would still refer to the original model. Make it a method, or "
                "an attribute that holds the object itself, and reach the model as self.model."
            )


def warn_of_links_in_code(twin: Model, original: Model) -> None:
    """Point out a class or a reporter that reaches the original by a variable."""
    reporters: list[Named] = getattr(twin.datacollector, "user_reporters", list)()
    code = [*original._definition.user_classes, *reporters]
    if name := _part_of(original, walk(code, through_code=True)):
        message = f"In a fork, {name} still refers to the original model. Use self.model."
        warnings.warn(message, InputWarning, stacklevel=3)


def detach_events(twin: Model, original: Model) -> None:
    """Cancel a fork's events whose functions would act on the model that it was forked from."""
    for function, cancel in clock.pending_events(twin):
        name = getattr(function, "__name__", str(function))
        if _part_of(original, walk([(name, function)], through_code=True)):
            cancel()
            message = (
                f"The fork leaves out the event {name}, which refers to the original model. "
                "Schedule a method of the model, or use change_at."
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _part_of(model: Model, values: Iterable[Named]) -> str:
    """The name of the first of these that is the model, one of its agents, or another part."""
    parts = {*map(id, (model, model.firms, model.market, model.books, model.rng, model.random))}
    for name, value in values:
        if id(value) in parts or (isinstance(value, mesa.Agent) and value.model is model):
            return name
    return ""
