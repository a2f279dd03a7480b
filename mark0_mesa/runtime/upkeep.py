"""Applies `bounds` to a model: stop it if it diverges, and rescale its money when needed."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Any

from mark0_mesa import rules
from mark0_mesa.runtime import bounds

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


def check_policy(model: Mark0Model) -> None:
    """Stop before a rate or an expectation that has no meaning is acted on."""
    p, central_bank = model.parameters, model.central_bank
    prices = rules.indexation(p.price_indexation, central_bank.expected_inflation)
    wages = rules.indexation(p.wage_indexation, central_bank.expected_inflation)
    bounds.check_policy(central_bank.policy_rate, prices, wages)


def check_close(model: Mark0Model) -> None:
    """Stop before a step that overflowed is recorded."""
    market = model.market
    amounts = abs(model.household.savings) + market.firm_debt + market.average_wage
    bounds.check_close(market.inflation, market.average_price, amounts)


def is_out_of_range(model: Mark0Model) -> bool:
    """Whether it is time to rescale this model's money."""
    return bounds.price_out_of_range(model.market.average_price, model.books.highest_price)


def needs_trial(model: Mark0Model) -> bool:
    """Whether Python must first see if the unit of money matters to classes of one's own."""
    if model.blueprint.is_stock:
        return False
    return is_out_of_range(model) and model.steps >= model.books.next_trial


def tidy(model: Mark0Model) -> None:
    """Between steps, now and then: rescale money, and drop amounts that have decayed to nothing.

    Only ratios of prices matter to the agents, so the unit of money changes no series.
    """
    rescale = is_out_of_range(model)
    if rescale or model.steps % bounds.TIDY_EVERY == 0:
        change_unit(model, model.market.average_price if rescale else 1.0)


def change_unit(model: Mark0Model, unit: float) -> None:
    """Count all money in units of `unit`."""
    model.firms.change_unit(unit)
    for role in ("household", "bank", "central_bank", *model.blueprint.sectors):
        getattr(model, role).change_unit(unit)
        rescale(getattr(model, role), model.blueprint.money[role], unit)
    rescale(model, model.blueprint.money["model"], unit)
    model.market.change_unit(unit)
    model.books.change_unit(unit)


def rescale(holder: object, names: tuple[str, ...], unit: float) -> None:
    """Divide the attributes that are declared as money."""
    for name in names:
        setattr(holder, name, _divided(getattr(holder, name), unit))


def _divided(held: Any, unit: float) -> Any:
    """A number or an array, or else a container of those, which only Python can hold."""
    if isinstance(held, dict):
        return {key: _divided(value, unit) for key, value in held.items()}
    if isinstance(held, deque):
        return deque((_divided(value, unit) for value in held), held.maxlen)
    if isinstance(held, (list, tuple)):
        return type(held)(_divided(value, unit) for value in held)
    return None if held is None else held / unit
