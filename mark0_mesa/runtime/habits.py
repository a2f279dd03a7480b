"""Mesa habits that this model cannot follow. Each is refused or pointed out, with the right way."""

from __future__ import annotations

import warnings
from types import CodeType
from typing import TYPE_CHECKING, Any

import mesa

from mark0_mesa.agents import Firm, Sector
from mark0_mesa.engines.firm_set import FIXED_NUMBER
from mark0_mesa.engines.kinds import UNSET
from mark0_mesa.inputs.checks import located
from mark0_mesa.inputs.declarations import Setting, is_number
from mark0_mesa.inputs.errors import InputError, InputWarning
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.runtime import settings

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.runtime.blueprint import Blueprint
    from mark0_mesa.runtime.timeline import Change


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def admit(model: Mark0Model, agent: Any, stock_step: Any) -> None:
    """Check an agent that is being created."""
    name = type(agent).__name__
    if isinstance(agent, Firm):
        if "firms" in vars(model):
            raise InputError(FIXED_NUMBER)
    elif isinstance(agent, Sector):
        if "own_attributes" in vars(model):
            raise InputError(
                f"The model creates its sectors itself. Name this one in the model's class, or "
                f"as a keyword: {name.lower()}_class={name}."
            )
    elif type(model).step is stock_step and type(agent).step not in (mesa.Agent.step, Firm.step):
        _warn(
            f"The model never calls {name}.step. Call it from a step of your own model's, or "
            "make the agent a Sector with a @stage."
        )


def release(model: Mark0Model, agent: Any) -> None:
    """Check an agent that is being removed."""
    if isinstance(agent, Firm):
        raise InputError(FIXED_NUMBER)
    if any(agent is vars(model).get(role) for role in model.blueprint.roles):
        raise InputError(f"The economy needs its {type(agent).__name__}. Pass a subclass instead.")


def check_attributes(model: Mark0Model) -> None:
    """Before a step: look for a value that was put where a parameter is read, or is not."""
    blueprint = model.blueprint
    for kind, name in blueprint.settings:
        if is_number(value := vars(kind).get(name)):
            setattr(kind, name, Setting(name, value))  # it is the default of later models
            _warn(
                f"{kind.__name__}.{name} = {value} changes only the default for new models. "
                f"For this one, use model.set_parameters({name}={value})."
            )
    if "policy" in vars(model) and "model" not in blueprint.own:
        _point_out(model, type(model), "policy")
    for role in ("model", "household", "bank", "central_bank", *blueprint.sectors):
        holder = model if role == "model" else getattr(model, role)
        for name in vars(holder).keys() & blueprint.table.keys():
            if role == "model":
                value = holder.__dict__.pop(name)
                raise InputError(f"Use model.set_parameters({name}={value}) to change {name}.")
            _point_out(model, type(holder), name)


def _point_out(model: Mark0Model, kind: type, name: str) -> None:
    if (kind.__name__, name) not in model.pointed_out:
        model.pointed_out.add((kind.__name__, name))
        _warn(
            f"{kind.__name__}.{name} is named like a parameter, but the model's rules do not read "
            f"it. Pass {name}= to the model, or use model.set_parameters."
        )


def check_firms(model: Mark0Model) -> None:
    """Check the values of parameters that the firms have given themselves."""
    kind, table = model.firms.firm_class, model.blueprint.table
    for name in model.firms.own_names() & table.keys():
        if not isinstance(_static(kind, name), Setting) or not _is_the_firms(model, name):
            _point_out(model, kind, name)
            continue
        values = model.firms.own_values(tuple(model.firms.own_names() - {name}))[name]
        with located(f"A firm's own {name}"):
            for value in {value for value in values if value is not UNSET}:
                table[name].check(value)
    if model.agenda.timeline and not model.blueprint.is_stock:
        check_changes(model, model.agenda.timeline.changes)


def _static(kind: type, name: str) -> Any:
    return next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), None)


def _is_the_firms(model: Mark0Model, name: str) -> bool:
    return name in vars(Firm) or name not in PARAMETERS


def check_changes(model: Mark0Model, changes: list[Change]) -> None:
    """Point out a change that firms with values of their own will not follow."""
    check_still_read(model.blueprint, names := {change.name for change in changes})
    for name in model.firms.own_names() & names:
        if _is_the_firms(model, name):
            _warn(
                f"Firms have their own {name}, which a change of the parameter leaves as it is. To "
                f"follow it, make {name} a property that reads self.parameters.{name}."
            )


def check_still_read(blueprint: Blueprint, names: set[str]) -> None:
    """Point out a change of a declared parameter that is read only as the agents are created."""
    if declared := names & blueprint.table.keys() - PARAMETERS.keys():
        codes = [x for _, x in settings.reachable(blueprint.own) if isinstance(x, CodeType)]
        for name in sorted(declared):
            readers = {c.co_name for c in codes if name in (*settings.names_used(c), *c.co_consts)}
            if readers == {"__init__"}:
                _warn(f"Only __init__ reads {name}, so a change during the run has no effect.")


def detach_events(twin: Mark0Model, original: Mark0Model) -> None:
    """Cancel a fork's events whose functions would act on the model that it was forked from."""
    for function, cancel in twin.pending_events():
        things = (thing for _, thing in settings.reachable({"": function}))
        if any(
            x is original or (isinstance(x, mesa.Agent) and x.model is original) for x in things
        ):
            cancel()
            _warn(
                f"The fork leaves out the event {getattr(function, '__name__', function)}, which "
                "refers to the original model. Schedule a method of the model, or use change_at."
            )
