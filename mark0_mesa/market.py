"""The public statistics: the firms' totals and averages. The trading is in `agents/markets.py`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules


class Totals(NamedTuple):
    """Sums over the firms."""

    output: float  # ΣY
    value: float  # ΣpY
    payroll: float  # ΣWY
    deposits: float  # E⁺, the sum of their positive cash
    debt: float  # E⁻, that of their debts
    active: float  # how many are in business
    workers: float | None = None  # ΣY, unless firms differ in productivity


@np.errstate(all="ignore")  # overflow is reported once, as a divergence
def add_up(firms: dict[str, NDArray[Any]]) -> Totals:
    """The totals of some firms, from an array for each of their attributes."""
    output, cash = firms["output"], firms["cash"]
    return Totals(
        output=float(output.sum()),
        value=float((firms["price"] * output).sum()),
        payroll=float((firms["wage"] * output).sum()),
        deposits=float(cash.clip(0.0, np.inf).sum()),
        debt=abs(float(cash.clip(-np.inf, 0.0).sum())),
        active=int(np.count_nonzero(firms["active"])),
    )


class Market:
    """Employment, prices and wages. It is renewed by the firm updates and by the revivals."""

    def __init__(self, n_firms: int, totals: Totals, money_per_firm: float = 1.0) -> None:
        self.n_firms = n_firms
        self.money = float(n_firms * money_per_firm)  # M, in the current unit of money
        self.log_unit = 0.0  # the logarithm of that unit, in the money of step 0
        self.average_price = 1.0
        self.average_wage = 1.0
        self.renew(totals)
        self.closing_price = self.average_price
        self.inflation = 0.0
        self.caution = 0.0  # Γ, the same for all firms

    @property
    def unemployment(self) -> float:
        """u, the share of workers without a job."""
        return rules.unemployment(self.employment)

    @property
    def log_price_level(self) -> float:
        """log p̄ in the money of step 0, which stays finite when p̄ itself would not."""
        return self.log_unit + math.log(self.average_price)

    def renew(self, totals: Totals) -> None:
        """Publish employment ε, the average price p̄ and wage w̄, and the firms' balances."""
        workers = totals.output if totals.workers is None else totals.workers
        self.employment = workers / self.n_firms
        self.average_price = rules.average(totals.value, totals.output, self.average_price)
        self.average_wage = rules.average(totals.payroll, workers, self.average_wage)
        self.payroll = totals.payroll
        self.firm_deposits = totals.deposits
        self.firm_debt = totals.debt
        self.inactive_share = 1 - totals.active / self.n_firms

    def close(self) -> None:
        """End the step by measuring its inflation."""
        self.inflation = rules.inflation(self.average_price, self.closing_price)
        self.closing_price = self.average_price

    def change_unit(self, unit: float) -> None:
        """Divide all money by `unit`, as the agents do when prices have grown very large."""
        self.log_unit += math.log(unit)
        self.money /= unit
        self.average_price /= unit
        self.closing_price /= unit
        self.average_wage /= unit
        self.payroll /= unit
        self.firm_deposits /= unit
        self.firm_debt /= unit
