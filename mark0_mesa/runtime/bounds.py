"""What keeps a run inside floating point, and what counts as divergence. No economics here."""

from mark0_mesa.rules import NEGLIGIBLE

ENORMOUS = 1 / NEGLIGIBLE
RUNAWAY_INFLATION = 1e6
TIDY_EVERY = 1024
LOWEST_PRICE, HIGHEST_PRICE = 1e-6, 1e6

# The checks return an index into this table, since compiled code cannot raise a message.
DIVERGENCES = (
    "",
    "the policy rate fell to -100% a step",
    "expected deflation would make prices or wages negative",
    "inflation ran away, past a millionfold rise in one step",
    "savings, debts or wages grew without bound, relative to prices",
)


def check_policy(policy_rate: float, price_factor: float, wage_factor: float) -> int:
    """After the Taylor rule: 0 if the step can go on, else the kind of divergence."""
    if not policy_rate > -1:
        return 1
    if not (price_factor > 0 and wage_factor > 0):
        return 2
    return 0


def check_close(inflation: float, average_price: float, money_amounts: float) -> int:
    """At the end of a step: 0 if all is well, else the kind of divergence. NaN fails too."""
    if not inflation < RUNAWAY_INFLATION:
        return 3
    if not money_amounts < ENORMOUS * average_price:
        return 4
    return 0


def price_out_of_range(average_price: float) -> bool:
    """Whether it is time to make the average price the new unit of money."""
    return not LOWEST_PRICE < average_price < HIGHEST_PRICE


def flushed(amount: float) -> float:
    """Zero in place of a negligible amount, before it decays into slow subnormal numbers."""
    return 0.0 if abs(amount) < NEGLIGIBLE else amount
