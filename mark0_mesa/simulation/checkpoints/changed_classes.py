"""Compares the classes that a checkpoint is loaded with to those that it was saved with."""

import warnings
from typing import Any

from mark0_mesa._support.checks import check_choice, is_number, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa._support.state.value_kinds import is_equal
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.simulation.accounting import rescaling
from mark0_mesa.simulation.extending.definition import BUILT_IN, ModelDefinition
from mark0_mesa.simulation.extending.reachability import constants
from mark0_mesa.simulation.fields import FIELDS, SCRATCH, added_to
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.scenarios.timeline import Timeline

LOAD_OPTIONS = (
    "engine",
    "threads",
    "audit",
    *(f"{role}_class" for role in BUILT_IN),
    "model_reporters",
    "agent_reporters",
)


def saved_roles(data: dict[str, Any]) -> set[str]:
    """The roles in which the saved model had classes of its own."""
    roles = set(data["classes"])
    return roles if data["model_class"] == "Mark0Model" else roles | {"model"}


def bring_up_to_date(model: Model, data: dict[str, Any], level: float) -> None:
    """Classes that the saved model lacked have just been created, at the prices of step 0.

    `level` is the saved average price.
    """
    definition, saved = model._definition, saved_roles(data)
    new_roles = definition.classes.keys() - saved - {"firm"}
    for role in new_roles:
        holder = model if role == "model" else getattr(model, role)
        rescaling.rescale(holder, definition.money[role], 1 / level)
    rescaling.divide_containers(model, new_roles, 1 / level)
    if "firm" in definition.user_roles and "firm" not in saved and data["step"]:
        prices = model.firms.columns()["price"].tolist()
        for name, values in _with_default_sums(model).items():
            are_prices = (
                isinstance(x, float) and x == p for x, p in zip(values, prices, strict=True)
            )
            if name in definition.money["firm"] and all(x is UNSET or is_number(x) for x in values):
                model.firms.restore_attribute(
                    name, [x if x is UNSET else x * level for x in values]
                )
            elif name in definition.money["firm"] or all(are_prices):
                message = (
                    f"{model.firms.firm_class.__name__}.{name} starts as in step 0, but prices "
                    f"have moved by a factor of {level:.3g}. Set it after loading."
                )
                warnings.warn(message, InputWarning, stacklevel=2)


def _with_default_sums(model: Model) -> dict[str, list[Any]]:
    """The firms' own attributes. A firm that has not set a sum of money has its class's."""
    firms = model.firms
    own = firms.attribute_values((*FIELDS, *SCRATCH))
    for name in model._definition.money["firm"]:
        if is_number(default := getattr(firms.firm_class, name, None)):
            values = own.get(name, [UNSET] * len(firms))
            own[name] = [default if value is UNSET else value for value in values]
    return own


def warn_of_replaced_arguments(model: Model, options: dict[str, Any]) -> None:
    """An argument that a subclass keeps as an attribute has given way to the saved attribute."""
    for name, saved in added_to(model).items():
        given = options.get(name, saved)
        is_same = (
            given == saved if is_number(given) and is_number(saved) else is_equal(given, saved)
        )
        if name in options and not is_same:
            message = (
                f"{name}={shown(given)} has been replaced by the saved value, "
                f"{shown(saved)}. To change it, set model.{name} after loading."
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_added_changes(model: Model, saved: Timeline) -> None:
    """Point out a change that `__init__` has just planned, and that the saved model lacked."""
    known = {(change.step, change.name) for change in saved.changes}
    for change in model.timeline.changes:
        if (change.step, change.name) not in known:
            message = (
                f"__init__ has planned {change.name} for step {change.step:,}, which the saved "
                "model had not. Pass load the arguments that the model was made with."
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def check_options(
    definition: ModelDefinition, data: dict[str, Any], options: dict[str, Any]
) -> None:
    """Refuse another model class, and an option that means nothing."""
    cls = definition.model_class
    if data["model_class"] not in ("Mark0Model", cls.__name__):
        raise InputError(
            f"It was saved by a {data['model_class']}. Load it with that class, or use --model."
        )
    if cls.__name__ == "Mark0Model":  # a subclass may have arguments of its own
        added = [name for name in definition.table if name not in PARAMETERS]
        for name in options:
            check_choice(
                "option of load",
                name,
                dict.fromkeys([*LOAD_OPTIONS, *definition.class_options, *added]),
            )
        check_classes(definition, data)


def check_classes(definition: ModelDefinition, data: dict[str, Any]) -> None:
    """Refuse other classes than the saved ones."""
    for role, name in data["classes"].items():
        if getattr(definition.roles.get(role), "__name__", None) != name:
            raise InputError(f"It holds no code, so load it from Python with {role}_class={name}.")


def warn_of_changed_constants(definition: ModelDefinition, data: dict[str, Any]) -> None:
    """Point out those that the classes reach, and that had other values."""
    now = constants(definition.user_roles)
    for label, then in dict(data.get("settings", {})).items():
        if now.get(label, then) != then:
            message = f"It was saved with {label} = {then}. The run goes on with {now[label]}."
            warnings.warn(message, InputWarning, stacklevel=2)
