"""Values that are put where a parameter is not read, and changes that would have no effect."""

from __future__ import annotations

import warnings
from types import CodeType
from typing import TYPE_CHECKING, Any

from mark0_mesa.agents import Firm, as_shipped
from mark0_mesa.agents.parameter_attributes import FirmSetting, Setting
from mark0_mesa.extending import reachability
from mark0_mesa.inputs.checks import is_number, located
from mark0_mesa.inputs.errors import InputError, InputWarning
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.state.kinds import UNSET
from mark0_mesa.system.user_code import Origin, origin

if TYPE_CHECKING:
    from mark0_mesa.extending.blueprint import Blueprint
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.scenarios.timeline import Change


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def check_attributes(model: Mark0Model) -> None:
    """Before a step: look for a value that was put where a parameter is read, or is not."""
    blueprint = model.blueprint
    for kind, name in blueprint.settings:
        if is_number(value := vars(kind).get(name)):
            blueprint.bind_defaults()
            _warn(
                f"{kind.__name__}.{name} = {value} changes only the default for new models. "
                f"For this one, use model.set_parameters({name}={value})."
            )
    names, own = blueprint.parameter_names, model.__dict__
    if "policy" in own and "model" not in blueprint.own:
        _point_out(model, type(model), "policy")
    if not names.isdisjoint(own):
        name = min(names.intersection(own))
        raise InputError(f"Use model.set_parameters({name}={own.pop(name)}) to change {name}.")
    for role in blueprint.aggregates:
        if not names.isdisjoint(vars(agent := getattr(model, role))):
            for name in names.intersection(vars(agent)):
                _point_out(model, type(agent), name)


def check_stock_classes(blueprint: Blueprint) -> None:
    """Point out a number that was set on one of our classes, under a parameter's name."""
    for kind in blueprint.classes.values():
        for base in (base for base in kind.__mro__ if origin(base) is Origin.STOCK):
            for name in vars(base).keys() & blueprint.table.keys():
                if is_number(value := vars(base)[name]):
                    _warn(
                        f"{base.__name__}.{name} = {value} hides the parameter, and does not "
                        f"change it. Pass {name}={value} to the model, or set it in a subclass."
                    )


def _point_out(model: Mark0Model, kind: type, name: str) -> None:
    if (kind.__name__, name) not in model._pointed_out:
        model._pointed_out.add((kind.__name__, name))
        _warn(
            f"{kind.__name__}.{name} is named like a parameter, but the model's rules do not read "
            f"it. Pass {name}= to the model, or use model.set_parameters."
        )


def check_firms(model: Mark0Model) -> None:
    """Check the values of parameters that the firms have given themselves."""
    kind, table = model.firms.firm_class, model.blueprint.table
    # The paper's firms have no such values. Asking for their `vars` would also make Python give up
    # a quicker way of storing their attributes.
    own_names = model.firms.own_names() if as_shipped.first_change(kind) else set()
    for name in own_names & table.keys():
        is_read = any(isinstance(_static(kind, name), Setting) for kind in model.firms.classes)
        if not is_read or not _is_the_firms(model, name):
            _point_out(model, kind, name)
            continue
        values = model.firms.own_values(tuple(model.firms.own_names() - {name}))[name]
        with located(f"A firm's own {name}"):
            for value in {value for value in values if value is not UNSET}:
                table[name].check(value)
    if model.blueprint.mixed:
        pairs = model.parameters.as_dict().items()
        given = {name for name, value in pairs if value != table[name].default}
        _check_mix_follows(model.blueprint, given, is_start=True)
    if model.agenda.timeline and not model.blueprint.is_stock:
        check_changes(model, model.agenda.timeline.changes)


def _static(kind: type, name: str) -> Any:
    return next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), None)


def _is_the_firms(model: Mark0Model, name: str) -> bool:
    return name in vars(Firm) or name not in PARAMETERS


def check_changes(model: Mark0Model, changes: list[Change]) -> None:
    """Point out a change that firms with values of their own will not follow."""
    check_still_read(model.blueprint, names := {change.name for change in changes})
    _check_mix_follows(model.blueprint, names)
    for name in model.firms.own_names() & names:
        if _is_the_firms(model, name):
            _warn(
                f"Firms have their own {name}, which a change of the parameter leaves as it is. To "
                f"follow it, make {name} a property that reads self.parameters.{name}."
            )


def _check_mix_follows(blueprint: Blueprint, names: set[str], is_start: bool = False) -> None:
    """Point out a parameter that is set, and that no firm of a `FirmMix` will follow."""
    mix: Any = blueprint.firm_class
    for name in sorted(names) if blueprint.mixed else ():
        if name in mix.shares.values() and not is_start:
            _warn(
                f"{name} counts only as the firms are created, so a change has no effect on them."
            )
        settings = [_static(kind, name) for kind in blueprint.mixed]
        if all(
            isinstance(x, FirmSetting) and not (x.is_declared or issubclass(mix, x.owner))
            for x in settings
        ):
            _warn(f"Each class of {mix.__name__} has its own {name}, and ignores the parameter.")


def check_still_read(blueprint: Blueprint, names: set[str]) -> None:
    """Point out a change of a declared parameter that is read only as the agents are created."""
    if declared := names & blueprint.table.keys() - PARAMETERS.keys():
        codes = [x for _, x in reachability.reachable(blueprint.own) if isinstance(x, CodeType)]
        for name in sorted(declared):
            readers = {
                c.co_name for c in codes if name in (*reachability.names_used(c), *c.co_consts)
            }
            if readers == {"__init__"}:
                _warn(f"Only __init__ reads {name}, so a change during the run has no effect.")
