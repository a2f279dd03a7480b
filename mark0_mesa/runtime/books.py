"""Keeps the books right when money moves outside the paper's stages, and audits them.

Savings, the firms' cash and the sectors' balances add up to M. The bank sets its rates for the
balances that it sees in `rates`. If money moves before that interest is paid, the bank would gain
or lose, and likewise if a payroll changes after the household has got it. The difference goes
to the household after `accounting`, so the bank still makes no profit.
"""

from __future__ import annotations

import math
import warnings
from numbers import Real
from typing import TYPE_CHECKING, Any

from mark0_mesa.agents import Firm, Sector
from mark0_mesa.inputs.checks import check_choice
from mark0_mesa.inputs.errors import AuditWarning, InputError
from mark0_mesa.rules import NEGLIGIBLE
from mark0_mesa.runtime.bounds import HIGHEST_PRICE

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

TOLERANCE = 1e-10  # of the sums that pass through the books in a step
MOST_FINDINGS = 3
AUDITS = ("steps", "stages", "off")
MONEY = ("owed", "bad_debt", "earning", "gap", "turnover")
STORED = (*MONEY, "last_leak_step", "highest_price", "next_trial")
ADVICE = "Use model.transfer, model.create_money or model.close_firms, which keep the books."


class Books:
    """All but the last few methods are compiled with the stages."""

    def __init__(self, model: Mark0Model, audit: str) -> None:
        self.model, self.audit_mode = model, audit
        self.is_audited, self.is_strict = audit != "off", audit == "stages"
        self.owed = 0.0  # to the household, after `accounting`
        self.bad_debt = 0.0  # of firms that were closed by a shock, until `rates`
        self.earning = 0.0  # the savings on which the bank has promised interest
        self.gap = self.turnover = 0.0  # at the last audit
        self.leak = self.leak_price = 0.0  # the first that is yet to be reported
        self.leak_step = 0
        self.last_leak_step = -1
        self.may_be_overdrawn = False  # by a transfer, in this step
        self.overdraft_step = 0  # the first step that ended so, negative once it is reported
        self.has_paused = False  # between two stages, so that anything may have been edited
        self.findings: list[str] = []
        self.warns = True  # sweeps turn this off, and put the findings in their table
        self.highest_price, self.next_trial = HIGHEST_PRICE, 0  # see `runtime/units.py`

    def is_past(self, stage: str) -> bool:
        """Whether this step has been through the stage."""
        return self.model.schedule.position > self.model.blueprint.positions[stage]

    def is_in(self, stage: str) -> bool:
        """Whether the stage is under way, or is next."""
        return self.model.schedule.position == self.model.blueprint.positions[stage]

    # Moving money

    def transfer(self, source: Any, target: Any, amount: float) -> None:
        """See `Mark0Model.transfer`."""
        payer, payee = self._holder(source), self._holder(target)
        if not isinstance(amount, Real) or not math.isfinite(amount):
            raise InputError("A sum of money must be a finite number.")
        self._credit(payer, -amount)
        self._credit(payee, amount)

    def pay_out(self, other_costs: float) -> None:
        """Hand what the firms have spent on other costs to those who get it."""
        if other_costs:
            self._credit(self._holder(self.model.firms.firm_class.other_costs_go_to), other_costs)

    def _holder(self, given: Any) -> Any:
        model = self.model
        if isinstance(given, str):
            if given not in model.blueprint.holders:
                check_choice("holder of money", given, model.blueprint.holders)
            return getattr(model, given)
        if isinstance(given, (Firm, Sector)):
            if isinstance(given, Firm) and not given.active:
                raise InputError("A closed firm can neither pay nor be paid. Check firm.active.")
            if given.model is model:
                return given
        elif given is model.household or given is model.firms or given is model.central_bank:
            return given
        raise InputError(
            "Money is held by this model's household, its firms, one firm, or a Sector. "
            "The central bank creates it."
        )

    def _credit(self, holder: Any, amount: float) -> None:
        model = self.model
        if isinstance(holder, Firm):
            holder.cash += amount
        elif isinstance(holder, Sector):
            holder.balance += amount
        elif holder is model.central_bank:
            model.market.money -= amount
        elif holder is model.firms:
            if not model.firms.share_money(amount):
                self._credit_household(amount)
            self.recount()
        else:
            self._credit_household(amount)

    def _credit_household(self, amount: float) -> None:
        """Within `rates` and `demand`, the balances show whether interest is still to come."""
        household, bank = self.model.household, self.model.bank
        counted = bank.deposits == household.savings + self.model.market.firm_deposits
        unpaid = self.is_in("demand") and household.savings == self.earning
        household.savings += amount
        self.may_be_overdrawn = self.may_be_overdrawn or (amount < 0 and household.savings < 0)
        if unpaid:
            self.settle_savings()
        elif counted and self.is_in("rates"):
            self.owed -= bank.deposit_rate * amount

    def close_firms(self, share: float) -> None:
        """See `Mark0Model.close_firms`."""
        if not isinstance(share, Real) or not 0 <= share <= 1:
            raise InputError("The share of firms to close must be a number in [0, 1].")
        deposits, debt = self.model.firms.close_by_lot(share)
        self._credit_household(deposits)
        self.bad_debt += debt
        self.recount()

    def recount(self) -> None:
        """Tell the market of changes to the firms. Plans count once `firm_updates` has run."""
        market, due = self.model.market, self._due_to_firms(*self._published())
        totals = self.model.firms.totals()
        if self.is_past("firm_updates"):
            market.renew(totals)
        else:
            market.firm_deposits, market.firm_debt = totals.deposits, totals.debt
        self.owed += due - self._due_to_firms(*self._published())

    def recount_labour(self) -> None:
        """After a stage of one's own, which may have changed how many workers the firms need."""
        if self.model.firms.labour_can_move or self.model.firms.edited:
            self.recount()

    def _published(self) -> tuple[float, float, float]:
        market = self.model.market
        return market.firm_deposits, market.firm_debt, market.payroll

    def _due_to_firms(self, deposits: float, debt: float, payroll: float) -> float:
        """What they will get in `accounting` that no one else is still to pay."""
        if self.is_past("accounting") or not self.is_past("rates"):
            return 0.0
        interest = self.model.bank.deposit_rate * deposits - self.model.bank.loan_rate * debt
        return interest - payroll if self.is_past("demand") else interest

    # Around the paper's stages

    def write_off(self) -> None:
        """Before `rates`."""
        self.model.bank.losses += self.bad_debt
        self.bad_debt = 0.0

    def note_savings(self) -> None:
        """After `rates`."""
        self.earning = self.model.household.savings

    def settle_savings(self) -> None:
        """Before `demand`."""
        savings = self.model.household.savings
        self.owed += self.model.bank.deposit_rate * (self.earning - savings)
        self.earning = savings

    def settle(self) -> None:
        """After `accounting`."""
        self.model.household.savings += self.owed
        self.owed = 0.0

    def audit(self) -> None:
        """After the last stage."""
        if self.is_audited and not self.is_strict:
            self._compare(*self._count(*self._published()))
        if self.may_be_overdrawn:
            if self.is_audited and not self.overdraft_step and self.model.household.savings < 0:
                self.overdraft_step = self.model.schedule.step
            self.may_be_overdrawn = False

    def _count(self, deposits: float, debt: float, payroll: float) -> tuple[float, float]:
        """How much more than M there is, and the size of the sums that say so."""
        model = self.model
        held = model.household.savings + deposits - debt + self.owed - self.bad_debt
        turnover = abs(model.household.savings) + deposits + debt + payroll + model.bank.losses
        for name in model.blueprint.sectors:
            held += getattr(model, name).balance
            turnover += abs(getattr(model, name).balance)
        return held - model.market.money, turnover

    def _compare(self, gap: float, turnover: float) -> None:
        """Only a change of the gap counts, since rounding outlasts the sums that caused it."""
        step = self.model.schedule.step
        least = TOLERANCE * (turnover + self.turnover) + NEGLIGIBLE * self.model.market.n_firms
        if abs(gap - self.gap) > least and abs(gap) > least:
            if not self.leak_step and step > self.last_leak_step + 1.0:
                self.leak, self.leak_step = gap - self.gap, step
                self.leak_price = self.model.market.average_price
            self.last_leak_step = step
        self.gap, self.turnover = gap, turnover

    # In Python alone

    def open(self) -> None:
        """Take the books as they are for the starting point. A sector's first balance adds to M."""
        for name in self.model.blueprint.sectors:
            self.model.market.money += getattr(self.model, name).balance
        self.gap, self.turnover = self._count(*self._published())

    def restore(self, saved: dict[str, Any] | None) -> None:
        """Go on from a checkpoint. One of version 1 has no books."""
        if saved is None:
            self.gap, self.turnover = self._count(*self._published())
            return
        for name in STORED:
            setattr(self, name, type(getattr(self, name))(saved[name]))
        self.findings = [str(finding) for finding in saved["findings"]]

    def before_stage(self) -> None:
        """Take in what was done by hand, or is due to strike."""
        model = self.model
        if not model.schedule.position:
            model.strike()
        elif model.firms.edited and (self.has_paused or self._follows_own_stage()):
            self.recount()
        self.has_paused = False
        if self.is_strict:
            self._audit_stage(f"before the stage {model.schedule.next_stage}")

    def _follows_own_stage(self) -> bool:
        schedule = self.model.schedule
        return self.model.blueprint.stages[schedule.stages[schedule.position - 1]].is_own

    def after_stage(self) -> None:
        """The strict audit."""
        schedule = self.model.schedule
        if self.is_strict:
            self._audit_stage(f"in the stage {schedule.stages[schedule.position - 1]}")

    def _audit_stage(self, when: str) -> None:
        """Count the firms afresh, and allow for what is on its way."""
        bank, totals = self.model.bank, self.model.firms.totals()
        counted = totals.deposits, totals.debt, totals.payroll
        gap, turnover = self._count(*counted)
        gap += self._due_to_firms(*counted)
        if self.is_past("bankruptcy") and not self.is_past("rates"):
            gap -= bank.losses
        elif self.is_past("rates") and not self.is_past("demand"):
            gap += bank.deposit_rate * self.earning + self.model.market.payroll - totals.payroll
        self._compare(gap, turnover)
        self.report(f", {when}")

    def report(self, when: str = "") -> None:
        """Say so, if the audit has found something new."""
        if (step := int(self.overdraft_step)) > 0:
            self.overdraft_step = -step
            self.tell(
                f"In step {step:,}, a transfer took more from the household than it had. It "
                "spends nothing while it is in debt. Cap the sum at household.savings."
            )
        if self.leak_step:
            step, self.leak_step = int(self.leak_step), 0
            verb = "appeared from nowhere" if self.leak > 0 else "vanished"
            hint = "" if when else ' audit="stages" names the stage.'
            self.tell(
                f"Money {verb} in step {step:,}{when}: {abs(self.leak):.6g}, at an average price "
                f"of {self.leak_price:.3g}. {ADVICE}{hint}"
            )

    def tell(self, finding: str) -> None:
        """Keep a finding, and warn of it, unless there have been several already."""
        if len(self.findings) < MOST_FINDINGS:
            self.findings.append(finding)
            if self.warns:
                warnings.warn(finding, AuditWarning, stacklevel=2)

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`."""
        for name in MONEY:
            setattr(self, name, getattr(self, name) / unit)
