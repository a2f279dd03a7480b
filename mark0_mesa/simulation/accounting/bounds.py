"""What counts as divergence, and when money is rescaled. No economics here."""

import math

from mark0_mesa import rules
from mark0_mesa._support.errors import DivergenceError
from mark0_mesa.rules import ENORMOUS
from mark0_mesa.simulation.protocol import Model

RUNAWAY_INFLATION = 1e6
FLUSH_EVERY = 1024
HIGHEST_PRICE = 1e6  # and the lowest is its inverse


def check_after_policy(model: Model) -> None:
    """Stop before a rate or an expectation that has no meaning is acted on."""
    p, central_bank = model.parameters, model.central_bank
    prices = rules.indexation(p.price_indexation, central_bank.expected_inflation)
    wages = rules.indexation(p.wage_indexation, central_bank.expected_inflation)
    if not central_bank.policy_rate > -1:
        raise DivergenceError("the policy rate fell to -100% a step")
    if not central_bank.policy_rate < math.inf:
        raise DivergenceError("the policy rate grew without bound")
    if not (prices > 0 and wages > 0):
        raise DivergenceError("expected deflation would make prices or wages negative")


def check_after_step(model: Model) -> None:
    """Stop before a step that overflowed is recorded. NaN fails too."""
    market = model.market
    amounts = abs(model.household.savings) + market.firm_debt + market.average_wage
    if not market.inflation < RUNAWAY_INFLATION:
        raise DivergenceError("inflation ran away, past a millionfold rise in one step")
    if not amounts < ENORMOUS * market.average_price:
        raise DivergenceError("savings, debts or wages grew without bound, relative to prices")


def price_out_of_range(average_price: float, highest: float = HIGHEST_PRICE) -> bool:
    """Whether it is time to make the average price the new unit of money."""
    return not 1 / highest < average_price < highest
