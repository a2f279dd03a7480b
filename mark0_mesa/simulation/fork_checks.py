"""Finds what a fork could not copy, and whatever in it still leads to the original model."""

import copy
import warnings
from collections.abc import Iterable
from types import FunctionType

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
