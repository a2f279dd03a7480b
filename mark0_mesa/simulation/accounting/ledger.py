"""Keeps the accounts right when money moves outside the paper's stages.

Savings, the firms' cash and the sectors' balances add up to M. The bank sets its rates for the
balances that it sees in `rates`. If money moves before that interest is paid, the bank would gain
or lose, and likewise if a payroll changes after the household has got it. The difference goes
to the household after `accounting`, so the bank still makes no profit.
"""

import math
from numbers import Real
from typing import Any

from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_table import RATE_SURPRISE
from mark0_mesa.agents import Firm, Sector
from mark0_mesa.market import Totals
from mark0_mesa.simulation.accounting.audit import Audit
from mark0_mesa.simulation.protocol import Model

MONEY = ("owed", "bad_debt", "earning")


class Ledger:
    """A model's `books`. What the stages call is compiled with them.

    Attributes:
        owed: The corrections that the household gets after `accounting`.
        bad_debt: The debts of firms that a shock closed, until `rates` writes them off.
        earning: The savings on which the bank has promised interest.
    """

    def __init__(self, model: Model, audit: str) -> None:
        self.model = model
        self.audit = Audit(model, audit)
        self.owed = self.bad_debt = self.earning = 0.0
        self.warns = True  # of findings. Sweeps turn this off, and put them in their table.

    @property
    def findings(self) -> list[str]:
        """What the audit has found, in order. Nothing is ever taken out."""
        return self.audit.findings

    def is_past(self, stage: str) -> bool:
        """Whether this step has been through the stage."""
        return bool(self.model.schedule.position > self.model.schedule.positions[stage])

    def is_in(self, stage: str) -> bool:
        """Whether the stage is under way, or is next."""
        return bool(self.model.schedule.position == self.model.schedule.positions[stage])

    # Moving money

    def transfer(self, source: Any, target: Any, amount: float) -> None:
        """See `Mark0Model.transfer`."""
        payer, payee = self._holder(source), self._holder(target)
        if not isinstance(amount, Real) or not math.isfinite(amount):
            raise InputError("A sum of money must be a finite number.")
        self._credit(payer, -amount)
        self._credit(payee, amount)

    def apply_shock(self, name: str, size: float) -> None:
        """One of a timeline's shocks. A sum is given in steps of output at full employment."""
        model = self.model
        model.firms.is_prepared = False
        if name == RATE_SURPRISE:  # it waits for the central bank: see `around_stages`
            return
        if name == "close_firms":
            model.close_firms(size)
            return
        route = "central_bank_to_household" if name == "create_money" else name
        source, target = route.split("_to_")
        model.transfer(source, target, size * (model.n_firms * model.market.average_price))

    def pay_out(self, other_costs: float) -> None:
        """Hand what the firms have spent on other costs to those who get it."""
        if other_costs:
            payee = self.model._definition.paying_class.other_costs_go_to
            self._credit(self._holder(payee), other_costs)

    def _holder(self, given: Any) -> Any:
        model = self.model
        if isinstance(given, str):
            if given not in model._definition.holders:
                check_choice("holder of money", given, model._definition.holders)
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
        if amount < 0 and household.savings < 0:
            self.audit.may_be_overdrawn = True
        if unpaid:
            self.correct_interest()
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

    # Counting the firms again

    def recount(self) -> None:
        """Tell the market of changes to the firms."""
        self.publish(self.model.firms.totals())

    def recount_if_firms_changed(self) -> None:
        """The same, if they have changed since `firms.note_state` or the last recount."""
        if self.model.firms.has_changed():
            self.recount()

    def publish(self, totals: Totals) -> None:
        """Balances count at once. Output, prices and wages count once `firm_updates` has run."""
        market, due_before = self.model.market, self.due_to_firms(*self.published())
        if self.is_past("firm_updates"):
            market.renew(totals)
        else:
            market.firm_deposits, market.firm_debt = totals.deposits, totals.debt
        self.owed += due_before - self.due_to_firms(*self.published())
        self.model.firms.note_state()

    def published(self) -> tuple[float, float, float]:
        """The firms' deposits, debt and payroll, as the market shows them."""
        market = self.model.market
        return market.firm_deposits, market.firm_debt, market.payroll

    def due_to_firms(self, deposits: float, debt: float, payroll: float) -> float:
        """What they will get in `accounting` that no one else is still to pay."""
        if self.is_past("accounting") or not self.is_past("rates"):
            return 0.0
        interest = self.model.bank.deposit_rate * deposits - self.model.bank.loan_rate * debt
        return interest - payroll if self.is_past("demand") else interest

    # Around the paper's stages

    def write_off_closures(self) -> None:
        """Add the debts of the firms that a shock closed to the bank's losses."""
        self.model.bank.losses += self.bad_debt
        self.bad_debt = 0.0

    def note_savings(self) -> None:
        """Remember the savings for which the deposit rate was set."""
        self.earning = self.model.household.savings

    def correct_interest(self) -> None:
        """If savings have moved since then, the household is owed the difference in interest."""
        savings = self.model.household.savings
        self.owed += self.model.bank.deposit_rate * (self.earning - savings)
        self.earning = savings

    def pay_corrections(self) -> None:
        """Give the household what it is owed."""
        self.model.household.savings += self.owed
        self.owed = 0.0

    # Outside the steps

    def open(self) -> None:
        """Take the accounts as they are for the start. A sector's first balance adds to M."""
        for name in self.model._definition.sectors:
            self.model.market.money += getattr(self.model, name).balance
        self.audit.start()

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`."""
        for name in MONEY:
            setattr(self, name, getattr(self, name) / unit)
        self.audit.change_unit(unit)

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        return {name: getattr(self, name) for name in MONEY} | self.audit.state()

    def restore(self, saved: dict[str, Any] | None) -> None:
        """Go on from a checkpoint. One of version 1 has no ledger."""
        if saved is None:
            self.audit.start()
            return
        for name in MONEY:
            setattr(self, name, float(saved[name]))
        self.audit.restore(saved)
