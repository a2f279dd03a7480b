"""What happens between the firms: the markets for labour and goods, and the funding of revivals.

Each firm decides for itself, in `firm.py`. The methods here call those decisions, share out the
jobless and the household's budget, and add up the results. `schedule.py` calls them. The
totals that they return are published in `market.py`.
"""

import math
from abc import ABC, abstractmethod

from mark0_mesa import rules
from mark0_mesa.agents.base import Economy
from mark0_mesa.agents.firm import Firm
from mark0_mesa.market import Totals


class FirmMarkets(ABC):
    """All the firms, as `model.firms` is on the agents engine. The other engines must match it."""

    def __init__(self, model: Economy, firms: list[Firm]) -> None:
        self.model = model
        self.firms = firms  # a plain list, which is quicker to loop over than an AgentSet

    def in_business(self) -> list[Firm]:
        """The firms that are open."""
        return [firm for firm in self.firms if firm.active]

    @abstractmethod  # `simulation/engines/firms.py` supplies it
    def totals(self) -> Totals:
        """Add up the firms' output, payrolls and balances, with `add_up` of `market.py`."""

    # Stage 1: bankruptcy

    def remove_bankrupt(self) -> float:
        """Close the bankrupt firms, and return their debts."""
        firms = self.in_business()
        for firm in firms:
            firm.check_solvency()
        return float(sum(firm.defaulted_debt for firm in firms))

    # Stage 3: firm updates

    def update(self) -> Totals:
        """The labour market: the jobless apply where wages are high, and each firm reacts."""
        xi1, xi2 = self.model.noise.draw(self.model.schedule.step)
        for firm, first, second in zip(self.firms, xi1.tolist(), xi2.tolist(), strict=True):
            firm.xi1, firm.xi2 = first, second

        firms, market = self.in_business(), self.model.market
        jobless = len(self.firms) * market.unemployment  # as at the end of the last step
        shares = self.choose_among([firm.wage for firm in firms], market.average_wage)
        for firm, share in zip(firms, shares, strict=True):
            firm.update(applicants=jobless * share)
        return self.totals()

    def choose_among(self, offers: list[float], average: float) -> list[float]:
        """Eq. 16 and 22: the share of households that takes each offer. Higher is better."""
        slope = rules.choice_slope(self.model.parameters.choice_intensity, average)
        best = max(offers, default=0.0)
        weights = [math.exp(rules.choice_score(slope, offer, best)) for offer in offers]
        total = sum(weights)
        return [weight / total for weight in weights]

    # Stage 5: demand

    def share_demand(self, budget: float) -> None:
        """The goods market: households spend their budget where prices are low."""
        firms = self.in_business()
        cheapness = [-firm.price for firm in firms]
        shares = self.choose_among(cheapness, self.model.market.average_price)
        for firm, share in zip(firms, shares, strict=True):
            firm.receive_orders(spending=budget * share)

    # Stage 6: accounting

    def settle_accounts(self) -> tuple[float, float]:
        """Have each firm book its profit. Return the total sales and dividends."""
        sales, dividends, other_costs = [], [], []
        for firm in self.in_business():
            other_costs.append(firm.other_costs)
            firm.settle_accounts()
            sales.append(firm.sales)
            dividends.append(firm.dividend)
        self.other_costs_paid = float(sum(other_costs))  # usually 0; see around_stages.py
        return float(sum(sales)), float(sum(dividends))

    # Stage 7: revival

    def revive(self) -> Totals:
        """Reopen some closed firms. Their start-up cash comes from the firms that have some."""
        deposits = float(sum(firm.cash for firm in self.firms if firm.cash > 0))
        closed = [firm for firm in self.firms if not firm.active]
        for firm in closed:
            firm.try_revival()
        start_up_cash = float(sum(firm.cash for firm in closed))
        share_kept = rules.share_kept(deposits, start_up_cash)
        for firm in self.firms:
            firm.fund_revivals(share_kept)
        return self.totals()
