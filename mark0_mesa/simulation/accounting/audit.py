"""Checks that money is conserved, and keeps the findings."""

import warnings
from typing import Any

from mark0_mesa._support.errors import AuditWarning
from mark0_mesa.rules import NEGLIGIBLE
from mark0_mesa.simulation.accounting.bounds import HIGHEST_PRICE
from mark0_mesa.simulation.protocol import Model

AUDITS = ("steps", "stages", "unit", "off")
TOLERANCE = 1e-10  # of the sums that pass through the accounts in a step
MOST_LEAKS = 3  # after so many findings, further leaks go unreported
RUN_IS_WRONG = "wrong from here on"  # ends a finding that matters more than all the others

_STORED = ("gap", "turnover", "last_leak_step", "highest_price", "next_trial")
_ADVICE = "Use model.transfer, model.create_money or model.close_firms, which keep the books."


class Audit:
    """`check_step` is compiled with the stages. It notes a leak, which `report` then words.

    Attributes:
        gap: How much more than M there was at the last check.
        turnover: The size of the sums that were added up for that.
        highest_price: The average price past which money is rescaled.
        next_trial: The first step at which the unit of money may be tried again.
    """

    def __init__(self, model: Model, mode: str) -> None:
        self.model, self.mode = model, mode
        self.is_on, self.is_strict = mode != "off", mode == "stages"
        self.findings: list[str] = []
        self.gap = self.turnover = 0.0
        self.leak = self.leak_price = 0.0  # the first that is yet to be reported
        self.leak_step = 0
        self.last_leak_step = -1
        self.may_be_overdrawn = False  # by a transfer, in this step
        self.overdraft_step = 0  # the first step that ended so, negative once it is reported
        self.highest_price, self.next_trial = HIGHEST_PRICE, 0

    @property
    def gravest_finding(self) -> str:
        """The one which says that the run is wrong, or else the first, or else nothing."""
        grave = [finding for finding in self.findings if RUN_IS_WRONG in finding]
        return next(iter(grave + self.findings), "")

    def has_found(self, words: str) -> bool:
        """Whether a finding has these words in it."""
        return any(words in finding for finding in self.findings)

    def start(self) -> None:
        """Take the present gap as no leak."""
        self.gap, self.turnover = self._count(*self.model.books.published())

    def check_step(self) -> None:
        """After the last stage."""
        if self.is_on and not self.is_strict:
            self._compare(*self._count(*self.model.books.published()))
        if self.may_be_overdrawn:
            if self.is_on and not self.overdraft_step and self.model.household.savings < 0:
                self.overdraft_step = self.model.schedule.step
            self.may_be_overdrawn = False

    def check_stage(self, when: str, stage: str) -> None:
        """The strict audit: count the firms afresh, and allow for money that is on its way."""
        if not self.is_strict:
            return
        books, bank, totals = self.model.books, self.model.bank, self.model.firms.totals()
        counted = totals.deposits, totals.debt, totals.payroll
        gap, turnover = self._count(*counted)
        gap += books.due_to_firms(*counted)
        if books.is_past("bankruptcy") and not books.is_past("rates"):
            gap -= bank.losses
        elif books.is_past("rates") and not books.is_past("demand"):
            gap += bank.deposit_rate * books.earning + self.model.market.payroll - totals.payroll
        self._compare(gap, turnover)
        self.report(f", {when} the stage {stage}")

    def _count(self, deposits: float, debt: float, payroll: float) -> tuple[float, float]:
        """How much more than M there is, and the size of the sums that say so."""
        model, books = self.model, self.model.books
        held = model.household.savings + deposits - debt + books.owed - books.bad_debt
        turnover = abs(model.household.savings) + deposits + debt + payroll + model.bank.losses
        for name in model._definition.sectors:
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

    def report(self, where: str = "") -> None:
        """Say so, if a check has found something new."""
        if (step := int(self.overdraft_step)) > 0:
            self.overdraft_step = -step
            self.add_finding(
                f"In step {step:,}, a transfer took more from the household than it had. It "
                "spends nothing while it is in debt. Cap the sum at household.savings."
            )
        if self.leak_step:
            step, self.leak_step = int(self.leak_step), 0
            verb = "appeared from nowhere" if self.leak > 0 else "vanished"
            hint = "" if where else ' audit="stages" names the stage.'
            if len(self.findings) < MOST_LEAKS:
                self.add_finding(
                    f"Money {verb} in step {step:,}{where}: {abs(self.leak):.6g}, at an average "
                    f"price of {self.leak_price:.3g}. {_ADVICE}{hint}"
                )

    def add_finding(self, finding: str, warn: Any = warnings.warn) -> None:
        """Keep a finding, and warn of it."""
        self.findings.append(finding)
        if self.model.books.warns:
            warn(finding, AuditWarning)

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`."""
        self.gap /= unit
        self.turnover /= unit

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        return {name: getattr(self, name) for name in (*_STORED, "findings")}

    def restore(self, saved: dict[str, Any]) -> None:
        """The reverse of `state`."""
        for name in _STORED:
            setattr(self, name, type(getattr(self, name))(saved[name]))
        self.findings = [str(finding) for finding in saved["findings"]]
