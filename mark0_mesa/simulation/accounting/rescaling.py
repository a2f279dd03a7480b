"""Rescales a model's money, so that prices which grow for ever stay inside floating point."""

from collections.abc import Iterable
from typing import Any

from mark0_mesa._support.state.division import NOT_SUMS, NUMBERS, Division
from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.simulation.accounting import bounds
from mark0_mesa.simulation.fields import FIELDS, SCRATCH, added_to
from mark0_mesa.simulation.protocol import Model


def is_out_of_range(model: Model) -> bool:
    """Whether it is time to rescale this model's money."""
    return bounds.price_out_of_range(model.market.average_price, model.books.audit.highest_price)


def rescale_if_due(model: Model) -> None:
    """Between steps, now and then: rescale money, and drop amounts that have decayed to nothing.

    Only ratios of prices matter to the agents, so the unit of money changes no series.
    """
    if is_out_of_range(model):
        change_unit(model, model.market.average_price)
    elif model.steps % bounds.FLUSH_EVERY == 0:
        rescale_numbers_if_due(model)


def rescale_numbers_if_due(model: Model) -> None:
    """The part of that which is compiled. It leaves any container of money as it is."""
    rescale = is_out_of_range(model)
    if rescale or model.steps % bounds.FLUSH_EVERY == 0:
        _change_unit(model, model.market.average_price if rescale else 1.0)


def has_containers(model: Model) -> bool:
    """Whether anything that is declared as money is more than a number."""
    for role in (*model._definition.aggregates, "model"):
        holder = model if role == "model" else getattr(model, role)
        for name in model._definition.money[role]:
            if not isinstance(getattr(holder, name), NUMBERS):
                return True
    return model.firms.holds_money_in_containers()


def change_unit(model: Model, unit: float) -> None:
    """Count all money in units of `unit`."""
    _change_unit(model, unit)
    divide_containers(model, [*model._definition.aggregates, "model", "firm"], unit)


def _change_unit(model: Model, unit: float) -> None:
    model.firms.change_unit(unit)
    for role in model._definition.aggregates:
        getattr(model, role).change_unit(unit)
        rescale(getattr(model, role), model._definition.money[role], unit)
    rescale(model, model._definition.money["model"], unit)
    model.market.change_unit(unit)
    model.books.change_unit(unit)


def rescale(holder: object, names: tuple[str, ...], unit: float) -> None:
    """Divide the attributes that are declared as money, and are numbers."""
    for name in names:
        if isinstance(getattr(holder, name), NUMBERS):
            setattr(holder, name, getattr(holder, name) / unit)


def divide_containers(model: Model, roles: Iterable[str], unit: float) -> None:
    """Divide all the others. Each is divided once, and all who held it go on sharing it."""
    division, firms = Division(unit), model.firms
    holders: list[tuple[Any, tuple[str, ...]]] = []  # each with the names of its money
    for role in roles:
        if role != "firm":
            holder = model if role == "model" else getattr(model, role)
            holders.append((holder, model._definition.money[role]))
        elif firms.holds_money_in_containers():
            holders += ((firm, firms.money[firm.__class__]) for firm in firms.in_order())
    for holder, names in holders:
        for name in names:
            if not isinstance(held := getattr(holder, name), (NUMBERS, NOT_SUMS)):
                setattr(holder, name, division.divided(held))
    if division.has_copies:
        _redirect(model, division)


def _redirect(model: Model, division: Division) -> None:
    """Hand the divided containers to the attributes that are not declared as money too."""
    agents = [getattr(model, role) for role in model._definition.aggregates]
    for holder in (model, model.market, *agents):
        held = added_to(model) if holder is model else vars(holder)
        vars(holder).update({name: division.redirected(value) for name, value in held.items()})
    for name, values in model.firms.attribute_values((*FIELDS, *SCRATCH)).items():
        copies = [value if value is UNSET else division.redirected(value) for value in values]
        if any(copy is not value for copy, value in zip(copies, values, strict=True)):
            model.firms.restore_attribute(name, copies)
