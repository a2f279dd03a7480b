"""Compares the classes that a checkpoint is loaded with to those that it was saved with."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from mark0_mesa.accounting import rescaling
from mark0_mesa.extending.blueprint import STOCK, Blueprint
from mark0_mesa.extending.reachability import constants
from mark0_mesa.inputs.checks import check_choice, is_number, shown
from mark0_mesa.inputs.errors import InputError, InputWarning
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.state.fields import FIELDS, SCRATCH, added_to
from mark0_mesa.state.kinds import UNSET
from mark0_mesa.state.values import is_equal

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

LOAD_OPTIONS = (
    "engine",
    "threads",
    "audit",
    *(f"{role}_class" for role in STOCK),
    "model_reporters",
    "agent_reporters",
)


def _saved_roles(data: dict[str, Any]) -> set[str]:
    """The roles in which the saved model had classes of its own."""
    roles = set(data["classes"])
    return roles if data["model_class"] == "Mark0Model" else roles | {"model"}


def has_new_classes(blueprint: Blueprint, data: dict[str, Any]) -> bool:
    """Whether a class of one's own has been passed for a role in which the saved model had none."""
    return not blueprint.own.keys() <= _saved_roles(data)


def bring_up_to_date(model: Mark0Model, data: dict[str, Any], level: float) -> None:
    """Classes that the saved model lacked have just been created, at the prices of step 0.

    `level` is the saved average price.
    """
    blueprint, saved = model.blueprint, _saved_roles(data)
    new_roles = blueprint.classes.keys() - saved - {"firm"}
    for role in new_roles:
        holder = model if role == "model" else getattr(model, role)
        rescaling.rescale(holder, blueprint.money[role], 1 / level)
    rescaling.divide_containers(model, new_roles, 1 / level)
    if "firm" in blueprint.own and "firm" not in saved and data["step"]:
        prices = model.firms.columns()["price"].tolist()
        for name, values in _with_default_sums(model).items():
            if name in blueprint.money["firm"] and all(x is UNSET or is_number(x) for x in values):
                model.firms.restore_own(name, [x if x is UNSET else x * level for x in values])
            elif name in blueprint.money["firm"] or all(map(_is_same, values, prices)):
                message = (
                    f"{model.firms.firm_class.__name__}.{name} starts as in step 0, but prices "
                    f"have moved by a factor of {level:.3g}. Set it after loading."
                )
                warnings.warn(message, InputWarning, stacklevel=2)


def _with_default_sums(model: Mark0Model) -> dict[str, list[Any]]:
    """The firms' own attributes. A firm that has not set a sum of money has its class's."""
    firms = model.firms
    own = firms.own_values((*FIELDS, *SCRATCH))
    for name in model.blueprint.money["firm"]:
        if is_number(default := getattr(firms.firm_class, name, None)):
            values = own.get(name, [UNSET] * len(firms))
            own[name] = [default if value is UNSET else value for value in values]
    return own


def warn_of_replaced_arguments(model: Mark0Model, options: dict[str, Any]) -> None:
    """An argument that a subclass keeps as an attribute has given way to the saved attribute."""
    for name, saved in added_to(model).items():
        if name in options and not _is_equal(options[name], saved):
            message = (
                f"{name}={shown(options[name])} has been replaced by the saved value, "
                f"{shown(saved)}. To change it, set model.{name} after loading."
            )
            warnings.warn(message, InputWarning, stacklevel=2)


def _is_equal(given: Any, saved: Any) -> bool:
    return bool(given == saved) if is_number(given) and is_number(saved) else is_equal(given, saved)


def _is_same(value: object, number: float) -> bool:
    return isinstance(value, float) and value == number


def added_series(blueprint: Blueprint, data: dict[str, Any]) -> list[str]:
    """The series of classes that the saved model did not have."""
    return [] if _saved_roles(data) else list(blueprint.series)


def check_options(blueprint: Blueprint, data: dict[str, Any], options: dict[str, Any]) -> None:
    """Refuse another model class, and an option that means nothing."""
    cls = blueprint.model_class
    if data["model_class"] not in ("Mark0Model", cls.__name__):
        raise InputError(
            f"It was saved by a {data['model_class']}. Load it with that class, or use --model."
        )
    if cls.__name__ == "Mark0Model":  # a subclass may have arguments of its own
        added = [name for name in blueprint.table if name not in PARAMETERS]
        for name in options:
            check_choice(
                "option of load",
                name,
                dict.fromkeys([*LOAD_OPTIONS, *blueprint.class_options, *added]),
            )
        check_classes(blueprint, data, settings_too=False)


def check_classes(blueprint: Blueprint, data: dict[str, Any], settings_too: bool = True) -> None:
    """Refuse other classes than the saved ones, and point out constants that have changed."""
    for role, name in data["classes"].items():
        if getattr(blueprint.roles.get(role), "__name__", None) != name:
            raise InputError(f"It holds no code, so load it from Python with {role}_class={name}.")
    now = constants(blueprint.own) if settings_too else {}
    for label, then in dict(data.get("settings", {})).items():
        if now.get(label, then) != then:
            message = f"It was saved with {label} = {then}. The run goes on with {now[label]}."
            warnings.warn(message, InputWarning, stacklevel=2)
