"""Applies `bounds` to a model: stop it if it diverges, and rescale its money when needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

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


def tidy(model: Mark0Model) -> None:
    """Between steps, now and then: rescale money, and drop amounts that have decayed to nothing.

    Only ratios of prices matter to the agents, so the unit of money changes no series.
    """
    price = model.market.average_price
    rescale = bounds.price_out_of_range(price)
    if rescale or model.steps % bounds.TIDY_EVERY == 0:
        for holder in (model.firms, model.household, model.bank, model.central_bank, model.market):
            holder.change_unit(price if rescale else 1.0)
