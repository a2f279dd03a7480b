"""One step of the economy, from beginning to end. The seven stages are the paper's timeline."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa import rules
from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.errors import StageOrderError
from mark0_mesa.simulation.accounting import bounds, rescaling, unit_trial
from mark0_mesa.simulation.extending.stages import arrange
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.mesa_compat.stopping import StopOnError
from mark0_mesa.simulation.precision import restore_double_precision

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


def whole_step(model: Mark0Model) -> None:
    """Shocks, the stages, the audit, the record, and then the way is made for the next step."""
    apply_shocks(model)
    if not model.firms.take_compiled_step():  # which is the line below, in machine code
        model.schedule.finish_step()
    model.datacollector.collect(model)
    model.between_steps()


def apply_shocks(model: Mark0Model) -> None:
    """Before the first stage: the shocks that the timeline has for this step, each once."""
    if model.pending_changes.shocks and model.schedule.position == 0:
        for shock in model.pending_changes.take_shocks(model.schedule.step - 1):
            model.books.apply_shock(shock.name, shock.value)


# The stages. The methods of `model.firms` are in `agents/markets.py`, those of each agent are
# beside it in `agents/`, and the equations that they call are in `rules.py`.
#
# The calls of `model.books` do nothing in the paper's model. They keep the accounts
# right when a shock, or a stage of your own, moves money in the middle of a step.


def bankruptcy(model: Mark0Model) -> None:
    """Firms that are too deep in debt fail, and the bank writes off their loans."""
    model.bank.write_off(model.firms.remove_bankrupt())


def taylor_rule(model: Mark0Model) -> None:
    """The central bank sets its rate, and firms judge how dear credit has become."""
    model.central_bank.observe()
    model.central_bank.set_policy()
    model.market.caution = current_caution(model)
    bounds.check_after_policy(model)


def firm_updates(model: Mark0Model) -> None:
    """Each firm adjusts its output, its price and its wage."""
    model.market.renew(model.firms.update())


def rates(model: Mark0Model) -> None:
    """The bank sets the loan and deposit rates, so as to make no profit."""
    model.books.write_off_closures()
    model.bank.set_rates()
    model.books.note_savings()


def demand(model: Mark0Model) -> None:
    """Households get their income, set a budget, and share it among the firms."""
    model.books.correct_interest()
    model.household.receive_income()
    model.household.set_budget()
    model.firms.share_demand(model.household.budget)


def accounting(model: Mark0Model) -> None:
    """Goods are paid for, profits booked, and dividends paid."""
    sales, dividends, other_costs = model.firms.settle_accounts()
    model.household.settle_accounts(sales, dividends)
    model.books.pay_out(other_costs)
    model.books.pay_corrections()


def revival(model: Mark0Model) -> None:
    """Some failed firms return, funded by those with cash. Then the step closes."""
    model.market.renew(model.firms.revive())
    model.market.close()
    bounds.check_after_step(model)


STAGES = (bankruptcy, taylor_rule, firm_updates, rates, demand, accounting, revival)


def audit(model: Mark0Model) -> None:
    """After the last stage: check that no money has appeared or vanished."""
    model.books.audit.check_step()


def between_steps(model: Mark0Model) -> None:
    """Report what the audit found, keep the numbers in range, and change the parameters."""
    model.books.audit.report()
    if unit_trial.is_due(model):
        unit_trial.check_unit(model)
    rescaling.rescale_if_due(model)
    model.pending_changes.reach(model.steps)


def rescaling_needs_python(model: Mark0Model) -> bool:
    """Whether compiled code has to stop here, and leave `between_steps` to Python."""
    if rescaling.has_containers(model):
        return rescaling.is_out_of_range(model)
    return unit_trial.is_due(model)


def current_caution(model: Mark0Model) -> float:
    """Eq. 13, from the central bank's published figures."""
    real_rate, p = model.central_bank.real_loan_rate, model.parameters
    return rules.caution(real_rate, p.firm_rate_sensitivity, p.base_caution)


class Schedule:
    """Runs the stages in order: all at once for `model.step()`, or one at a time for a class.

    Attributes:
        stages: The names of the stages, in order: those above, and any of your own.
        step: The step that is under way, or is next.
        position: How many of its stages have run.
    """

    stages = tuple(stage.__name__ for stage in STAGES)

    def __init__(self, model: Mark0Model) -> None:
        self.model = model
        self.by_name = arrange(STAGES, model.definition.user_stages)
        self.stages = tuple(self.by_name)
        self.actions = tuple(stage.action for stage in self.by_name.values())
        self.positions = {name: position for position, name in enumerate(self.stages)}
        self.step = 1
        self.position = 0
        self._is_paused = False  # between two stages that are run by hand

    @property
    def next_stage(self) -> str:
        """The name of the stage whose turn it is."""
        return self.stages[self.position]

    def describe(self) -> dict[str, str]:
        """What happens in each stage, by name."""
        return {name: stage.description for name, stage in self.by_name.items()}

    def advance(self) -> str:
        """Run the next stage, and return its name."""
        name = self.next_stage
        if name == self.stages[-1]:
            clock.end_step(self.model)  # so that Mesa counts the step, and the data are collected
        else:
            self.model.prepare()
            with StopOnError(self.model), clock.in_step(self.model):
                apply_shocks(self.model)
                self._run_next()
                self.model.firms.note_state()
            self._is_paused = True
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
        """Run the stages that are left, and the audit. Only `whole_step` should call this."""
        while self.position < len(self.stages):
            self._run_next()
        audit(self.model)
        self.position = 0
        self.step += 1

    def _run_next(self) -> None:
        model, name = self.model, self.next_stage
        if self._is_paused:
            self._is_paused = False
            model.books.recount_if_firms_changed()
        model.books.audit.check_stage("before", name)
        self.actions[self.position](model)
        self.position += 1
        if not model.definition.is_built_in:
            restore_double_precision(model)
            model.firms.prepare_if_edited()
        model.books.audit.check_stage("in", name)
