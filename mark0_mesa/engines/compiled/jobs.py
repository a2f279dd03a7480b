"""What one firm does in each pass over the firms. A job returns the numbers to be added up.

These are never run by Python. They are translated, together with the methods that they call.
"""

from collections.abc import Callable
from typing import Any

from mark0_mesa import rules
from mark0_mesa.engines.compiled.exp import exp
from mark0_mesa.runtime import upkeep

Firm = Any
Job = Callable[..., Any]


def draw_noise(firm: Firm, again: bool) -> None:
    """Set ξ₁ and ξ₂. To draw them `again` is faster than to store them, if no one changed them."""


def observe(question: Job, firm: Firm) -> Any:
    """Ask now what the agents engine asks once all firms have acted. It must not matter."""


def would_change(action: Job, firm: Firm) -> Any:
    """Whether the action may change anything. It is tried, and then undone."""


def start(firm: Firm) -> Any:
    firm.__init__(firm.model)
    return labour(firm) if firm.model.blueprint.has_own_labour else (0.0, 0.0)


def solvency(firm: Firm) -> Any:
    if not firm.active:
        return 0.0
    firm.check_solvency()
    return observe(lambda firm: firm.defaulted_debt, firm)


def _weigh(firm: Firm, offer: float, reference: float, average: float) -> float:
    slope = rules.choice_slope(firm.model.parameters.choice_intensity, average)
    weight = exp(min(rules.choice_score(slope, offer, reference), -rules.WORST_SCORE))
    firm._choice_weight = weight = weight if firm.active else 0.0
    return weight


def weigh_wages(firm: Firm) -> float:
    average = firm.model.market.average_wage
    return _weigh(firm, firm.wage, average, average)


GOODS = ("output", "price", "wage", "active")


def _goods(firm: Firm) -> tuple[float, ...]:
    return (
        firm.output,
        firm.price * firm.output,
        firm.wage * firm.output,
        1.0 if firm.active else 0.0,
    )


def labour(firm: Firm) -> Any:
    if not firm.active:
        return 0.0, 0.0
    return observe(lambda firm: (firm.payroll, firm.workforce), firm)


def _money(firm: Firm) -> tuple[float, ...]:
    return max(firm.cash, 0.0), max(-firm.cash, 0.0)


def update(firm: Firm) -> tuple[float, ...]:
    draw_noise(firm, False)
    if firm.active:
        firm.update(applicants=firm.model.firms.per_weight * firm._choice_weight)
    return count(firm)


def weigh_prices(firm: Firm) -> float:
    average = firm.model.market.average_price
    return _weigh(firm, -firm.price, -average, average)


def orders(firm: Firm) -> None:
    if firm.active:
        firm.receive_orders(spending=firm.model.firms.per_weight * firm._choice_weight)


def accounts(firm: Firm) -> Any:
    if not firm.active:
        return 0.0, 0.0, 0.0
    other_costs = observe(lambda firm: firm.other_costs, firm)
    firm.settle_accounts()
    return *observe(lambda firm: (firm.sales, firm.dividend), firm), other_costs


def _must_fund(firm: Firm) -> Any:
    """Whether funding matters to this firm even when there is nothing to fund."""
    return would_change(lambda firm: firm.fund_revivals(1.0), firm)


def count_money(firm: Firm) -> Any:
    return *_money(firm), _must_fund(firm)


def revival(firm: Firm) -> tuple[float, ...]:
    """The closed firms' cash, whether that leaves anything to fund, and the added goods."""
    if firm.active:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    draw_noise(firm, True)
    before, cash = _goods(firm), firm.cash
    firm.try_revival()
    added = [new - old for new, old in zip(_goods(firm), before, strict=True)]
    return firm.cash, (firm.cash != cash) | _must_fund(firm), *added


def count(firm: Firm) -> tuple[float, ...]:
    """The fields of `Totals`. The last is left out if it is the same as the first."""
    output, value, payroll, active = _goods(firm)
    if firm.model.blueprint.has_own_labour:
        payroll, workers = labour(firm)
        return output, value, payroll, *_money(firm), active, workers
    return output, value, payroll, *_money(firm), active


def fund(firm: Firm) -> tuple[float, ...]:
    firm.fund_revivals(firm.model.firms.share_kept)
    return _money(firm)


def change_unit(firm: Firm) -> None:
    firm.change_unit(firm.model.firms.unit)
    upkeep.rescale(firm, firm.model.blueprint.money["firm"], firm.model.firms.unit)


def find_best(firm: Firm) -> None:
    sector = firm.model.firms
    if firm.active:
        sector.best_offer = max(sector.best_offer, firm.wage if sector.by_wage else -firm.price)


def weigh_against_best(firm: Firm) -> float:
    sector, market = firm.model.firms, firm.model.market
    offer = firm.wage if sector.by_wage else -firm.price
    average = market.average_wage if sector.by_wage else market.average_price
    return _weigh(firm, offer, sector.best_offer, average)


def is_closed(firm: Firm) -> bool:
    return not firm.active


# The next four are compiled only if a step can ask for them.


def do(firm: Firm, method: str) -> None:
    if firm.active:
        getattr(firm, method)()


def add(firm: Firm, name: str) -> Any:
    if not firm.active:
        return 0.0, 0.0
    return 0.0 + getattr(firm, name), 1.0


def take_share(firm: Firm) -> None:
    if firm.active:
        firm.cash += firm.model.firms.per_output * firm.output


def draw_lot(firm: Firm) -> tuple[float, ...]:
    sector, balances = firm.model.firms, _money(firm)
    if firm.active:
        is_chosen = firm.model.rng.random() * sector.candidates < sector.to_close
        sector.candidates -= 1.0
        if is_chosen:
            sector.to_close -= 1.0
            firm.active = False
            firm.cash = firm.output = firm.demand = firm.profit = 0.0
            return balances
    return 0.0, 0.0


# Jobs that share a pass are done in this order, with those four after these, and `count` last.
JOBS: tuple[Job, ...] = (
    *(solvency, weigh_wages, update, weigh_prices, orders, accounts, count_money, revival),
    *(fund, change_unit, find_best, weigh_against_best),
)

# These share one loop, so that the slow division of `orders` overlaps with other work.
OVERLAPPED = (orders, accounts, count_money)

# These run a firm's own code even if it is closed.
FOR_CLOSED_FIRMS = (revival, fund, change_unit)

# These often have nothing to do in a whole block of firms. Each may have a test for who has.
RARE: dict[Job, Job | None] = {solvency: None, revival: is_closed}
