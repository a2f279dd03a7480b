"""The kernels: what one firm does in each pass over the firms.

A kernel returns numbers, which the pass adds up over all firms. Python never runs these functions.
They are translated, together with the methods that they call. `engine/firms.py` says
when each runs, and leaves what a kernel needs to know in `firm.model.firms`.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from mark0_mesa import rules
from mark0_mesa.simulation.accounting import rescaling

Firm = Any
Kernel = Callable[..., Any]


# These five have no body. `kernel_rules.py` has their translations.


def draw_noise(firm: Firm, again: bool) -> None:
    """Set ξ₁ and ξ₂. To draw them `again` is faster than to store them, if no one changed them."""


def observe(question: Kernel, firm: Firm) -> Any:
    """Ask now what the agents engine asks once all firms have acted. Refused if that matters."""


def would_change(action: Kernel, firm: Firm) -> Any:
    """Whether the action may change anything. It is tried, and then undone."""


def by_class(kernel: Kernel, firm: Firm, *name: str) -> Any:
    """Run the kernel as it is translated for this firm's class."""


def exp(x: float) -> Any:
    """An exponential that vectorises."""


def for_any_class(kernel: Kernel, firm: Firm, name: tuple[str, ...]) -> Any:
    """Any kernel, for firms of several classes."""
    return by_class(kernel, firm, *name)


# Creation


def start(firm: Firm) -> Any:
    """Returns its labour, if that is its own."""
    firm.__init__(firm.model)
    return labour(firm) if firm.model._definition.has_custom_labour else (0.0, 0.0)


# Stage 1: bankruptcy


def solvency(firm: Firm) -> Any:
    """Returns the debt on which it defaults."""
    if not firm.active:
        return 0.0
    firm.check_solvency()
    return observe(lambda firm: firm.defaulted_debt, firm)


# The choice among firms, Eq. 16 and 22. Each kernel stores a firm's weight, and returns it.


def _weigh(firm: Firm, offer: float, reference: float, average: float) -> float:
    slope = rules.choice_slope(firm.model.parameters.choice_intensity, average)
    weight = exp(min(rules.choice_score(slope, offer, reference), -rules.WORST_SCORE))
    firm._choice_weight = weight = weight if firm.active else 0.0
    return weight


def weigh_wages(firm: Firm) -> float:
    average = firm.model.market.average_wage
    return _weigh(firm, firm.wage, average, average)


def weigh_prices(firm: Firm) -> float:
    average = firm.model.market.average_price
    return _weigh(firm, -firm.price, -average, average)


def find_best(firm: Firm) -> None:
    """With the next kernel, for when the weights about the average overflow."""
    firms = firm.model.firms
    if firm.active:
        firms.best_offer = max(firms.best_offer, firm.wage if firms.by_wage else -firm.price)


def weigh_against_best(firm: Firm) -> float:
    firms, market = firm.model.firms, firm.model.market
    offer = firm.wage if firms.by_wage else -firm.price
    average = market.average_wage if firms.by_wage else market.average_price
    return _weigh(firm, offer, firms.best_offer, average)


# Counting

GOODS = ("output", "price", "wage", "active")


def _goods(firm: Firm) -> tuple[float, ...]:
    """Its part in the totals of output, value, payroll and open firms."""
    is_open = 1.0 if firm.active else 0.0
    return firm.output, firm.price * firm.output, firm.wage * firm.output, is_open


def _balances(firm: Firm) -> tuple[float, ...]:
    """Its deposit and its debt."""
    return max(firm.cash, 0.0), max(-firm.cash, 0.0)


def labour(firm: Firm) -> Any:
    """Its own payroll and workforce."""
    if not firm.active:
        return 0.0, 0.0
    return observe(lambda firm: (firm.payroll, firm.workforce), firm)


def count(firm: Firm) -> tuple[float, ...]:
    """Returns the fields of `Totals`. The last is left out if it is the same as the first."""
    output, value, payroll, active = _goods(firm)
    if firm.model.firms.custom_labour:
        payroll, workers = labour(firm)
        return output, value, payroll, *_balances(firm), active, workers
    return output, value, payroll, *_balances(firm), active


# Stages 3, 5 and 6: firm updates, demand and accounting


def update(firm: Firm) -> tuple[float, ...]:
    """Returns what `count` does."""
    draw_noise(firm, False)
    if firm.active:
        firm.update(applicants=firm.model.firms.per_weight * firm._choice_weight)
    return count(firm)


def orders(firm: Firm) -> None:
    if firm.active:
        firm.receive_orders(spending=firm.model.firms.per_weight * firm._choice_weight)


def accounts(firm: Firm) -> Any:
    """Returns its sales, its dividend and its other costs."""
    if not firm.active:
        return 0.0, 0.0, 0.0
    other_costs = firm.other_costs
    firm.settle_accounts()
    return firm.sales, firm.dividend, other_costs


# Stage 7: revival


def _must_fund(firm: Firm) -> Any:
    """Whether funding matters to this firm even when there is nothing to fund."""
    return would_change(lambda firm: firm.fund_revivals(1.0), firm)


def count_money(firm: Firm) -> Any:
    return *_balances(firm), _must_fund(firm)


def revival(firm: Firm) -> tuple[float, ...]:
    """Returns a closed firm's cash, whether that leaves anything to fund, and the added goods."""
    if firm.active:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    draw_noise(firm, True)
    before, cash = _goods(firm), firm.cash
    firm.try_revival()
    added = [new - old for new, old in zip(_goods(firm), before, strict=True)]
    return firm.cash, (firm.cash != cash) | _must_fund(firm), *added


def fund(firm: Firm) -> tuple[float, ...]:
    firm.fund_revivals(firm.model.firms.share_kept)
    return _balances(firm)


# Between steps


def change_unit(firm: Firm) -> None:
    firm.change_unit(firm.model.firms.unit)
    rescaling.rescale(firm, firm.model.firms.money[type(firm)], firm.model.firms.unit)


# For stages, series and shocks of one's own. These are compiled only if a step can ask for them.


def _counted(firm: Firm) -> tuple[float, ...]:
    """All that the market's totals are made of."""
    built_in = firm.active, firm.price, firm.wage, firm.output, firm.cash
    if firm.model.firms.custom_labour:
        return *built_in, *((firm.payroll, firm.workforce) if firm.active else (0.0, 0.0))
    return built_in


def _declaring(firm: Firm, name: str) -> Any:
    """In a `FirmMix`, a stage or a series is for the classes that declare it."""
    return firm.model._definition.declaring.get(name, object)


def do(firm: Firm, method: str) -> bool:
    """Returns whether the method changed anything that the market counts."""
    if not isinstance(firm, _declaring(firm, method)) or not firm.active:
        return False
    before = _counted(firm)
    getattr(firm, method)()
    # Unlike `!=`, this is plainly false for an attribute that the method never writes.
    return any((new < old) | (new > old) for new, old in zip(_counted(firm), before, strict=True))


def add(firm: Firm, name: str) -> Any:
    """Returns an open firm's attribute, and 1."""
    if not isinstance(firm, _declaring(firm, name)) or not firm.active:
        return 0.0, 0.0
    return 0.0 + getattr(firm, name), 1.0


def report(firm: Firm, name: str) -> None:
    """For an agent reporter: leaves a property in the weight, which no stage keeps for another."""
    firm._choice_weight = float(attrgetter(name)(firm))


def take_share(firm: Firm) -> None:
    if firm.active:
        firm.cash += firm.model.firms.per_output * firm.output


def draw_lot(firm: Firm) -> tuple[float, ...]:
    """Knuth's selection sampling. Returns the balances of a firm that it closes."""
    firms, balances = firm.model.firms, _balances(firm)
    if firm.active:
        is_chosen = firm.model._lottery.random() * firms.candidates < firms.to_close
        firms.candidates -= 1.0
        if is_chosen:
            firms.to_close -= 1.0
            firm.active = False
            firm.cash = firm.output = firm.demand = firm.profit = 0.0
            return balances
    return 0.0, 0.0


_OF_STAGES = (solvency, weigh_wages, update, weigh_prices, orders, accounts, count_money, revival)

# Every program has these. Kernels that share a pass run in this order, then those that a step has
# asked for, and `count` last.
BUILT_IN: tuple[Kernel, ...] = (*_OF_STAGES, fund, change_unit, find_best, weigh_against_best)

# Before each of these, its stage has run no user's code. So another engine can still take it over.
FIRST_IN_STAGE = (*_OF_STAGES, do, add)

# These share one loop, so that the slow division of `orders` overlaps with other work.
INTERLEAVED = (orders, accounts, count_money)

# These do little but add up.
SHORT = (count_money, fund, count)

# These run a firm's own code even if it is closed.
FOR_CLOSED_FIRMS = (revival, fund, change_unit, report)
