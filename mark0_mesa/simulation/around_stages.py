"""All that a step does besides the paper's stages, in the order in which it happens.

None of it changes the paper's economy. The calls of `model.books` keep the accounts right when a
shock, or a user's stage, moves money in the middle of a step. Those of `bounds` stop a run that has
diverged.
"""

from mark0_mesa.simulation import outside_state
from mark0_mesa.simulation.accounting import bounds, rescaling, unit_trial
from mark0_mesa.simulation.protocol import Model


def before_step(model: Model) -> None:
    """Apply the shocks that the timeline has for this step, each once."""
    if model._pending_changes.shocks and model.schedule.position == 0:
        for shock in model._pending_changes.take_shocks(model.schedule.step - 1):
            model.books.apply_shock(shock.name, shock.value)


def before_stage(model: Model, stage: str) -> None:
    """Take in the money that has moved outside the paper's stages."""
    if stage == "rates":
        model.books.write_off_closures()
    elif stage == "demand":
        model.books.correct_interest()


def has_rate_surprise(model: Model) -> bool:
    """Whether the timeline has one for this step. Compiled steps know nothing of them."""
    return model._pending_changes.rate_surprise(model.schedule.step) != 0


def add_rate_surprise(model: Model, stage: str) -> None:
    """Move the rate that the central bank has just chosen."""
    if stage == "taylor_rule" and has_rate_surprise(model):
        model.central_bank.policy_rate += model._pending_changes.rate_surprise(model.schedule.step)


def after_stage(model: Model, stage: str) -> None:
    """Settle what the stage has left open, and check that the run can go on."""
    if stage == "taylor_rule":
        bounds.check_after_policy(model)
    elif stage == "rates":
        model.books.note_savings()
    elif stage == "accounting":
        model.books.pay_out(model.firms.other_costs_paid)
        model.books.pay_corrections()
    elif stage == "revival":
        bounds.check_after_step(model)


def after_step(model: Model) -> None:
    """Check that no money has appeared or vanished. The DataCollector comes next."""
    model.books.audit.check_step()


def between_steps(model: Model) -> None:
    """Report what the audit found, keep the numbers in range, and change the parameters."""
    model.books.audit.report()
    outside_state.check_stored_parameters(model)
    if unit_trial.is_due(model):
        unit_trial.check_unit(model)
    rescaling.rescale_if_due(model)
    model._pending_changes.reach(model.steps)
