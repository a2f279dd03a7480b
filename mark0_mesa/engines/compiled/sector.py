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
        self.per_output = self.candidates = self.to_close = 0.0
        self.output = self.value = self.payroll = self.active = self.workers = 0.0
        self.by_wage = False
        super().__init__(model, firm_class, may_fall_back)

    def remove_bankrupt(self) -> float:
        return self.visit(jobs.solvency)[0]

    def update(self) -> Totals:
        self.share_out(len(self) * self.model.market.unemployment, by_wage=True)
        self.edited = False
        return self._totals(self.visit(jobs.update))

    def _totals(self, sums: tuple[float, ...]) -> Totals:
        output, value, payroll, deposits, debt, active = sums[:6]
        self.output, self.value, self.payroll, self.active = output, value, payroll, active
        self.workers = sums[6] if self.model.blueprint.has_own_labour else output
        workers = self.workers if self.model.blueprint.has_own_labour else None
        return Totals(output, value, payroll, deposits, debt, active, workers)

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

    def settle_accounts(self) -> tuple[float, float, float]:
        sales, dividends, other_costs = self.visit(jobs.accounts)
        return sales, dividends, other_costs

    def revive(self) -> Totals:
        deposits, debt, must_fund = self.visit(jobs.count_money)
        cash, changed, output, value, payroll, active = self.visit(jobs.revival)
        if cash or changed or must_fund or self.always_funds:
            self.share_kept = rules.share_kept(deposits, cash)
            deposits, debt = self.visit(jobs.fund)
        is_stale = self.edited or self.moves_goods  # then the last sums no longer hold
        if self.model.blueprint.has_own_labour:
            if is_stale or self.labour_can_move or active or output or value or payroll:
                return self.totals()
            return Totals(
                self.output, self.value, self.payroll, deposits, debt, self.active, self.workers
            )
        if is_stale:
            return self.totals()
        output, value = self.output + output, self.value + value
        payroll, active = self.payroll + payroll, self.active + active
        return Totals(output, value, payroll, deposits, debt, active, None)

    def change_unit(self, unit: float) -> None:
        self.unit = unit
        self.visit(jobs.change_unit)

    # Python stands in for these if the program lacks their jobs.

    def totals(self) -> Totals:
        return self._totals(self.visit(jobs.count)) if self.can(jobs.count) else super().totals()

    def do(self, method: str) -> None:
        if not self.can(jobs.do, method):
            return super().do(method)
        self.visit(jobs.do, method)
        return self.model.books.recount()

    def add(self, name: str) -> tuple[float, float]:
        if not self.can(jobs.add, name):
            return super().add(name)
        total, count = self.visit(jobs.add, name)
        return total, count

    def share_money(self, amount: float) -> bool:
        if not self.can(jobs.take_share):
            return super().share_money(amount)
        if (output := self.total("output")) < rules.NEGLIGIBLE:
            return False
        self.per_output = amount / output
        self.visit(jobs.take_share)
        return True

    def close_by_lot(self, share: float) -> tuple[float, float]:
        if not self.can(jobs.draw_lot):
            return super().close_by_lot(share)
        self.candidates = self.total("active")
        self.to_close = float(round(share * self.candidates))
        deposits, debt = self.visit(jobs.draw_lot)
        return deposits, debt
