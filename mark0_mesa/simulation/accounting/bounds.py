"""What counts as divergence, and when money is rescaled. No economics here."""

from mark0_mesa import rules
from mark0_mesa._support.errors import DivergenceError
from mark0_mesa.rules import ENORMOUS
from mark0_mesa.simulation.protocol import Model

RUNAWAY_INFLATION = 1e6
FLUSH_EVERY = 1024
LOWEST_PRICE, HIGHEST_PRICE = 1e-6, 1e6


def check_after_policy(model: Model) -> None:
    """Stop before a rate or an expectation that has no meaning is acted on."""
    p, central_bank = model.parameters, model.central_bank
    prices = rules.indexation(p.price_indexation, central_bank.expected_inflation)
    wages = rules.indexation(p.wage_indexation, central_bank.expected_inflation)
    check_policy(central_bank.policy_rate, prices, wages)


def check_after_step(model: Model) -> None:
    """Stop before a step that overflowed is recorded."""
    market = model.market
    amounts = abs(model.household.savings) + market.firm_debt + market.average_wage
    check_close(market.inflation, market.average_price, amounts)


def check_policy(policy_rate: float, price_factor: float, wage_factor: float) -> None:
    """After the Taylor rule: raise unless the step can go on."""
    if not policy_rate > -1:
        raise DivergenceError("the policy rate fell to -100% a step")
    if not (price_factor > 0 and wage_factor > 0):
        raise DivergenceError("expected deflation would make prices or wages negative")


def check_close(inflation: float, average_price: float, money_amounts: float) -> None:
    """At the end of a step: raise unless all is well. NaN fails too."""
    if not inflation < RUNAWAY_INFLATION:
        raise DivergenceError("inflation ran away, past a millionfold rise in one step")
    if not money_amounts < ENORMOUS * average_price:
        raise DivergenceError("savings, debts or wages grew without bound, relative to prices")


def price_out_of_range(average_price: float, highest: float = HIGHEST_PRICE) -> bool:
    """Whether it is time to make the average price the new unit of money."""
    return not 1 / highest < average_price < highest
