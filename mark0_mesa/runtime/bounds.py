"""What keeps a run inside floating point, and what counts as divergence. No economics here."""

from mark0_mesa.inputs.errors import DivergenceError
from mark0_mesa.rules import NEGLIGIBLE

ENORMOUS = 1 / NEGLIGIBLE
RUNAWAY_INFLATION = 1e6
TIDY_EVERY = 1024
LOWEST_PRICE, HIGHEST_PRICE = 1e-6, 1e6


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


def flushed(amount: float) -> float:
    """Zero in place of a negligible amount, before it decays into slow subnormal numbers."""
    return 0.0 if abs(amount) < NEGLIGIBLE else amount
