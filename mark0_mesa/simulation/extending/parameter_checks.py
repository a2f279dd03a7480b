"""Values that are put where a parameter is not read, and changes that would have no effect."""

import warnings
from inspect import getattr_static
from types import CodeType
from typing import Any

from mark0_mesa._support.checks import is_number, located
from mark0_mesa._support.code.user_code import Origin, names_used, origin
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.parameter_attributes import FirmDefault, ParameterValue
from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.agents import Firm
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.simulation.extending import firm_changes, reachability
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.scenarios.timeline import Change


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def check_attributes(model: Model) -> None:
    """Before a step: look for a value that was put where a parameter is read, or is not."""
    definition = model._definition
    for kind, name in definition.settings:
        if is_number(value := vars(kind).get(name)):
            definition.bind_defaults()
            _warn(
                f"{kind.__name__}.{name} = {value} changes only the default for new models. "
                f"For this one, use model.set_parameters({name}={value})."
            )
    names, own = definition.parameter_names, model.__dict__
    if "policy" in own and "model" not in definition.user_roles:
        _point_out(model, type(model), "policy")
    if not names.isdisjoint(own):
        name = min(names.intersection(own))
        raise InputError(f"Use model.set_parameters({name}={own.pop(name)}) to change {name}.")
    for role in definition.aggregates:
        if not names.isdisjoint(vars(agent := getattr(model, role))):
            for name in names.intersection(vars(agent)):
                _point_out(model, type(agent), name)


def check_built_in_classes(definition: ModelDefinition) -> None:
    """Point out a number that was set on one of our classes, under a parameter's name."""
    for kind in definition.classes.values():
        for base in (base for base in kind.__mro__ if origin(base) is Origin.BUILT_IN):
            for name in vars(base).keys() & definition.table.keys():
                if is_number(value := vars(base)[name]):
                    _warn(
                        f"{base.__name__}.{name} = {value} hides the parameter, and does not "
                        f"change it. Pass {name}={value} to the model, or set it in a subclass."
                    )


def _point_out(model: Model, kind: type, name: str) -> None:
    if (kind.__name__, name) not in model._pointed_out:
        model._pointed_out.add((kind.__name__, name))
        _warn(
            f"{kind.__name__}.{name} is named like a parameter, but the model's rules do not read "
            f"it. Pass {name}= to the model, or use model.set_parameters."
        )


def check_firms(model: Model) -> None:
    """Check the values of parameters that the firms have given themselves."""
    kind, table = model.firms.firm_class, model._definition.table
    # The paper's firms have no such values. Asking for their `vars` would also make Python give up
    # a quicker way of storing their attributes.
    attribute_names = model.firms.attribute_names() if firm_changes.first_change(kind) else set()
    if "other_costs_go_to" in attribute_names:
        _warn("A single firm's other_costs_go_to is ignored. Set it in the body of the class.")
    for name in attribute_names & table.keys():
        is_read = any(
            isinstance(getattr_static(kind, name, None), ParameterValue)
            for kind in model.firms.classes
        )
        if not is_read or not _is_the_firms(name):
            _point_out(model, kind, name)
            continue
        with located(f"A firm's own {name}"):
            for value in {value for value in model.firms.values_of(name) if value is not UNSET}:
                table[name].check(value)
    if model._definition.mixed:
        pairs = model.parameters.as_dict().items()
        given = {name for name, value in pairs if value != table[name].default}
        _check_mix_follows(model._definition, given, is_start=True)
    if model._pending_changes.timeline and not model._definition.is_built_in:
        check_changes(model, model._pending_changes.timeline.changes)


def _is_the_firms(name: str) -> bool:
    return name in vars(Firm) or name not in PARAMETERS


def check_changes(model: Model, changes: list[Change]) -> None:
    """Point out a change that firms with values of their own will not follow."""
    check_still_read(model._definition, names := {change.name for change in changes})
    _check_mix_follows(model._definition, names)
    for name in model.firms.attribute_names() & names:
        if _is_the_firms(name):
            _warn(
                f"Firms have their own {name}, which a change of the parameter leaves as it is. To "
                f"follow it, make {name} a property that reads self.parameters.{name}."
            )


def _check_mix_follows(
    definition: ModelDefinition, names: set[str], is_start: bool = False
) -> None:
    """Point out a parameter that is set, and that no firm of a `FirmMix` will follow."""
    mix: Any = definition.firm_class
    for name in sorted(names) if definition.mixed else ():
        if name in mix.shares.values() and not is_start:
            _warn(
                f"{name} counts only as the firms are created, so a change has no effect on them."
            )
        settings = [getattr_static(kind, name, None) for kind in definition.mixed]
        if all(
            isinstance(x, FirmDefault) and not (x.is_declared or issubclass(mix, x.owner))
            for x in settings
        ):
            _warn(f"Each class of {mix.__name__} has its own {name}, and ignores the parameter.")


def check_still_read(definition: ModelDefinition, names: set[str]) -> None:
    """Point out a change of a declared parameter that is read only as the agents are created."""
    if declared := names & definition.table.keys() - PARAMETERS.keys():
        codes = [
            x for _, x in reachability.reachable(definition.user_roles) if isinstance(x, CodeType)
        ]
        for name in sorted(declared):
            readers = {c.co_name for c in codes if name in (*names_used(c), *c.co_consts)}
            if readers == {"__init__"}:
                _warn(f"Only __init__ reads {name}, so a change during the run has no effect.")
