"""The paper's timeline: seven stages, and the scheduler that keeps them in order."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa import rules
from mark0_mesa.inputs.checks import check_choice
from mark0_mesa.inputs.errors import StageOrderError
from mark0_mesa.runtime import upkeep

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


def bankruptcy(model: Mark0Model) -> None:
    """Firms that are too deep in debt fail, and the bank writes off their loans."""
    model.bank.write_off(model.firms.remove_bankrupt())


def taylor_rule(model: Mark0Model) -> None:
    """The central bank sets its rate, and firms judge how dear credit has become."""
    model.central_bank.observe()
    model.central_bank.set_policy()
    model.market.caution = current_caution(model)
    upkeep.check_policy(model)


def firm_updates(model: Mark0Model) -> None:
    """Each firm adjusts its output, its price and its wage."""
    model.market.renew(model.firms.update())


def rates(model: Mark0Model) -> None:
    """The bank sets the loan and deposit rates, so as to make no profit."""
    model.bank.set_rates()


def demand(model: Mark0Model) -> None:
    """Households get their income, set a budget, and share it among the firms."""
    model.household.receive_income()
    model.household.set_budget()
    model.firms.share_demand(model.household.budget)


def accounting(model: Mark0Model) -> None:
    """Goods are paid for, profits booked, and dividends paid."""
    sales, dividends, other_costs = model.firms.settle_accounts()
    model.household.settle_accounts(sales, dividends)
    model.books.pay_out(other_costs)


def revival(model: Mark0Model) -> None:
    """Some failed firms return, funded by those with cash. Then the step closes."""
    model.market.renew(model.firms.revive())
    model.market.close()
    upkeep.check_close(model)


STAGES = (bankruptcy, taylor_rule, firm_updates, rates, demand, accounting, revival)


def current_caution(model: Mark0Model) -> float:
    """Eq. 13, from the central bank's published figures."""
    real_rate, p = model.central_bank.real_loan_rate, model.parameters
    return rules.caution(real_rate, p.firm_rate_sensitivity, p.base_caution)


class Schedule:
    """Runs the stages in order: all at once for `model.step()`, or one at a time for a class."""

    stages = tuple(stage.__name__ for stage in STAGES)

    def __init__(self, model: Mark0Model) -> None:
        self.model = model
        self.stages = tuple(model.blueprint.stages)  # those above, and any of one's own
        self.step = 1  # the step that is under way, or is next
        self.position = 0  # how many of its stages have run

    @property
    def next_stage(self) -> str:
        """The name of the stage whose turn it is."""
        return self.stages[self.position]

    def describe(self) -> dict[str, str]:
        """What happens in each stage, by name."""
        return {name: stage.description for name, stage in self.model.blueprint.stages.items()}

    def advance(self) -> str:
        """Run the next stage, and return its name."""
        name = self.next_stage
        if name == self.stages[-1]:
            self.model.end_step()  # so that Mesa counts the step, and the data are collected
        else:
            self.model.prepare()
            with self.model.guard():
                self._run_next()
            self.model.books.has_paused = True
        return name

    def run_stage(self, name: str) -> None:
        """Run the named stage, which must be the next one."""
        if check_choice("stage", name, self.stages) != self.next_stage:
            raise StageOrderError(
                f"Cannot run {name} now: {self.next_stage} is next. "
                f"The order is {', '.join(self.stages)}."
            )
        self.advance()

    def finish_step(self) -> None:
        """Run the stages that are left. Only `Mark0Model.step` should call this."""
        while self.position < len(self.stages):
            self._run_next()
        self.position = 0
        self.step += 1

    def _run_next(self) -> None:
        books = self.model.books
        books.before_stage()
        for action in self.model.blueprint.stages[self.next_stage].actions:
            action(self.model)
        self.position += 1
        books.after_stage()
