"""One step of the economy, from beginning to end. The seven stages are the paper's timeline.

The methods of `model.firms` are in `agents/markets.py`, those of each agent are beside it in
`agents/`, and the equations that they call are in `rules.py`.

What the paper does not have, such as shocks and the audit, happens around the stages. It is all in
`simulation/around_stages.py`, which a first reading can leave out.
"""

from mark0_mesa import rules
from mark0_mesa.agents.base import Economy
from mark0_mesa.simulation.scheduler import StagedScheduler


def bankruptcy(model: Economy) -> None:
    """Firms that are too deep in debt fail, and the bank writes off their loans."""
    debts = model.firms.remove_bankrupt()
    model.bank.write_off(debts)


def taylor_rule(model: Economy) -> None:
    """The central bank sets its rate, and firms judge how dear credit has become."""
    model.central_bank.observe()
    model.central_bank.set_policy()
    model.market.caution = current_caution(model)


def firm_updates(model: Economy) -> None:
    """Each firm adjusts its output, its price and its wage."""
    totals = model.firms.update()
    model.market.renew(totals)


def rates(model: Economy) -> None:
    """The bank sets the loan and deposit rates, so as to make no profit."""
    model.bank.set_rates()


def demand(model: Economy) -> None:
    """Households get their income, set a budget, and share it among the firms."""
    model.household.receive_income()
    model.household.set_budget()
    model.firms.share_demand(model.household.budget)


def accounting(model: Economy) -> None:
    """Goods are paid for, profits booked, and dividends paid."""
    sales, dividends = model.firms.settle_accounts()
    model.household.settle_accounts(sales, dividends)


def revival(model: Economy) -> None:
    """Some failed firms return, funded by those with cash. Then the step closes."""
    totals = model.firms.revive()
    model.market.renew(totals)
    model.market.close()  # which measures the step's inflation


STAGES = (bankruptcy, taylor_rule, firm_updates, rates, demand, accounting, revival)


class Schedule(StagedScheduler):
    """Calls those functions in that order, and refuses any other order."""

    stages = tuple(stage.__name__ for stage in STAGES)

    def __init__(self, model: Economy) -> None:
        super().__init__(model, STAGES)


def current_caution(model: Economy) -> float:
    """Γ of Eq. 13, from the central bank's published figures."""
    real_rate, p = model.central_bank.real_loan_rate, model.parameters
    return rules.caution(real_rate, p.firm_rate_sensitivity, p.base_caution)
