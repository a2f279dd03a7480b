"""The firms of the numba engine: the markets between the firms, as in `FirmMarkets`.

The scheduler can call these methods one stage at a time. In a compiled step they are translated
with the rest, so both ways give the same bits.
"""

import math

from mark0_mesa import rules
from mark0_mesa.agents import Firm
from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.codegen.program import Program
from mark0_mesa.compiled.engine.calls import CompiledCalls
from mark0_mesa.market import Totals
from mark0_mesa.simulation.protocol import Model


class CompiledFirms(CompiledCalls):
    """Each stage runs a few kernels, and works out from their sums what the next ones need.

    Attributes:
        per_weight: What a unit of weight gets, of the jobless or of the budget.
        by_wage: Whether it is wages that are weighed, for `find_best`, which sets `best_offer`.
        share_kept: For `fund`. Likewise `unit` for `change_unit`, `per_output` for `take_share`,
            and `candidates` and `to_close` for `draw_lot`.
        output: With `value`, `payroll`, `active` and `workers`: the sums at the last count.
        was_written: Whether code has changed a firm through a reference since `note_state`.
        moves_goods: Whether firms may change those after the firm updates.
        always_funds: Whether revivals change what other firms can see.
    """

    def __init__(self, model: Model, firm_class: type[Firm]) -> None:
        self.per_weight = self.best_offer = self.share_kept = self.unit = 0.0
        self.per_output = self.candidates = self.to_close = 0.0
        self.output = self.value = self.payroll = self.active = self.workers = 0.0
        self.noted_payroll = self.noted_workers = 0.0
        self.by_wage = self.was_written = self.moves_goods = self.always_funds = False
        super().__init__(model, firm_class)

    def use_program(self, program: Program) -> None:
        super().use_program(program)
        self.moves_goods, self.always_funds = program.moves_goods, program.revival_writes_model

    def remove_bankrupt(self) -> float:
        sums = self.run_kernel(kernels.solvency)
        return self.remove_bankrupt() if self.was_replaced() else sums[0]

    def update(self) -> Totals:
        self.share_out(len(self) * self.model.market.unemployment, by_wage=True)
        if self.was_replaced():
            return self.update()
        self.edited = False
        totals = self._totals(self.run_kernel(kernels.update))
        if self.was_replaced():
            return self.update()
        return self.totals() if self.update_writes_others() else totals

    def _totals(self, sums: tuple[float, ...]) -> Totals:
        output, value, payroll, deposits, debt, active = sums[:6]
        if self.was_replaced():  # so the sums mean nothing, and the new engine must not keep them
            return Totals(output, value, payroll, deposits, debt, active, None)
        self.output, self.value, self.payroll, self.active = output, value, payroll, active
        self.workers = sums[6] if self.custom_labour else output
        workers = self.workers if self.custom_labour else None
        return Totals(output, value, payroll, deposits, debt, active, workers)

    def share_demand(self, budget: float) -> None:
        self.share_out(budget, by_wage=False)
        if not self.was_replaced():
            self.run_kernel(kernels.orders)
        if self.was_replaced():
            self.share_demand(budget)

    def share_out(self, amount: float, by_wage: bool) -> None:
        """Eq. 16 and 22: weigh the firms, and find how much of `amount` a unit of weight gets."""
        # The average is nearly always as good a reference as the best offer, and is at hand.
        total = self.run_kernel(kernels.weigh_wages if by_wage else kernels.weigh_prices)[0]
        if self.was_replaced():
            return
        if not 1e-30 < total < 1e30:
            self.by_wage, self.best_offer = by_wage, -math.inf
            self.run_kernel(kernels.find_best)
            (total,) = self.run_kernel(kernels.weigh_against_best)
        self.per_weight = amount / total if total else 0.0

    def settle_accounts(self) -> tuple[float, float]:
        sales, dividends, self.other_costs_paid = self.run_kernel(kernels.accounts)[:3]
        if self.was_replaced():
            return self.settle_accounts()
        return sales, dividends

    def revive(self) -> Totals:
        """Most steps revive few firms or none, so the sums are updated and not counted again."""
        deposits, debt, must_fund = self.run_kernel(kernels.count_money)[:3]
        if self.was_replaced():
            return self.revive()
        cash, changed, output, value, payroll, active = self.run_kernel(kernels.revival)[:6]
        if self.was_replaced():
            return self.revive()
        if cash or changed or must_fund or self.always_funds:
            self.share_kept = rules.share_kept(deposits, cash)
            deposits, debt = self.run_kernel(kernels.fund)
        is_stale = self.edited or self.moves_goods  # then the last sums no longer hold
        if self.custom_labour:
            if is_stale or self.labour_reads_model() or active or output or value or payroll:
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
        self.run_kernel(kernels.change_unit)

    # Whether the market must be counted again

    def note_state(self) -> None:
        super().note_state()
        self.was_written = False
        self.noted_payroll, self.noted_workers = self._outside_labour()

    def has_changed(self) -> bool:
        payroll, workers = self._outside_labour()
        has_moved = payroll != self.noted_payroll or workers != self.noted_workers
        return self.has_changed_in_python() or self.was_written or has_moved

    def _outside_labour(self) -> tuple[float, float]:
        """The payroll and the workforce, if other agents can change them, or else zeros."""
        return self.labour() if self.custom_labour and self.labour_reads_model() else (0.0, 0.0)

    # Python stands in for these if the program lacks their kernels.

    def totals(self) -> Totals:
        return (
            self._totals(self.run_kernel(kernels.count))
            if self.has_kernel(kernels.count)
            else super().totals()
        )

    def labour(self) -> tuple[float, float]:
        if not self.has_kernel(kernels.count):
            return super().labour()
        sums = self.run_kernel(kernels.count)
        return sums[2], sums[6]

    def do(self, method: str) -> None:
        if not self.has_kernel(kernels.do, method):
            return super().do(method)
        before, was_written, self.was_written = self._outside_labour(), self.was_written, False
        changed = self.run_kernel(kernels.do, method)[0]
        if self.was_replaced():
            return self.do(method)
        totals = self.totals()  # in the same pass, so it is cheap even if it is not needed
        after = self._outside_labour()
        if changed or self.was_written or after[0] != before[0] or after[1] != before[1]:
            self.model.books.publish(totals)
        else:
            self.was_written = was_written
        return None

    def add(self, name: str) -> tuple[float, float]:
        if not self.has_kernel(kernels.add, name):
            return super().add(name)
        total, count = self.run_kernel(kernels.add, name)[:2]
        return self.add(name) if self.was_replaced() else (total, count)

    def share_money(self, amount: float) -> bool:
        if not self.has_kernel(kernels.take_share):
            return super().share_money(amount)
        if (output := self.total("output")) < rules.NEGLIGIBLE:
            return False
        self.per_output = amount / output
        self.run_kernel(kernels.take_share)
        return True

    def close_by_lot(self, share: float) -> tuple[float, float]:
        if not self.has_kernel(kernels.draw_lot):
            return super().close_by_lot(share)
        self.candidates = self.total("active")
        self.to_close = float(round(share * self.candidates))
        deposits, debt = self.run_kernel(kernels.draw_lot)
        return deposits, debt
