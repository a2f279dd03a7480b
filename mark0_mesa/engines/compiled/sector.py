"""The firm sector of the numba engine: the markets between the firms, as in `AgentFirms`.

The scheduler can call these methods one stage at a time. In a compiled step they are translated
with the rest, so both ways give the same bits.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from mark0_mesa import rules
from mark0_mesa.engines.compiled import jobs
from mark0_mesa.engines.compiled.keeper import Keeper
from mark0_mesa.market import Totals

if TYPE_CHECKING:
    from mark0_mesa.agents import Firm
    from mark0_mesa.model import Mark0Model


class CompiledFirms(Keeper):
    """The jobs read what the markets have worked out from these attributes."""

    def __init__(self, model: Mark0Model, firm_class: type[Firm], may_fall_back: bool) -> None:
        self.per_weight = self.best_offer = self.share_kept = self.unit = 0.0
        self.output = self.value = self.payroll = self.active = 0.0
        self.by_wage = False
        super().__init__(model, firm_class, may_fall_back)

    def remove_bankrupt(self) -> float:
        return self.visit(jobs.solvency)[0]

    def update(self) -> Totals:
        self.share_out(len(self) * self.model.market.unemployment, by_wage=True)
        output, value, payroll, active, deposits, debt = self.visit(jobs.update)
        self.output, self.value, self.payroll, self.active = output, value, payroll, active
        self.edited = False
        return Totals(output, value, payroll, deposits, debt, active)

    def share_demand(self, budget: float) -> None:
        self.share_out(budget, by_wage=False)
        self.visit(jobs.orders)

    def share_out(self, amount: float, by_wage: bool) -> None:
        """Eq. 16 and 22: weigh the firms, and find how much of `amount` a unit of weight gets."""
        # The average is nearly always as good a reference as the best offer, and is at hand.
        (total,) = self.visit(jobs.weigh_wages if by_wage else jobs.weigh_prices)
        if not 1e-30 < total < 1e30:
            self.by_wage, self.best_offer = by_wage, -math.inf
            self.visit(jobs.find_best)
            (total,) = self.visit(jobs.weigh_against_best)
        self.per_weight = amount / total if total else 0.0

    def settle_accounts(self) -> tuple[float, float]:
        sales, dividends = self.visit(jobs.accounts)
        return sales, dividends

    def revive(self) -> Totals:
        deposits, debt, must_fund = self.visit(jobs.count_money)
        cash, changed, output, value, payroll, active = self.visit(jobs.revival)
        if cash or changed or must_fund or self.always_funds:
            self.share_kept = rules.share_kept(deposits, cash)
            deposits, debt = self.visit(jobs.fund)
        output, value = self.output + output, self.value + value
        payroll, active = self.payroll + payroll, self.active + active
        if self.edited or self.moves_goods:  # then the sums of the firm updates no longer hold
            output, value, payroll, active = self.visit(jobs.count_goods)
        return Totals(output, value, payroll, deposits, debt, active)

    def change_unit(self, unit: float) -> None:
        self.unit = unit
        self.visit(jobs.change_unit)
