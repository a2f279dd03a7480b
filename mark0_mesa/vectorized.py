"""`Firm` and its rules again, as NumPy operations on many firms at once.

An `if` becomes a product with a mask of zeros and ones. A closed firm has no output, demand,
cash or profit, so most rules leave it alone without being told.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa.noise import Floats, offsets
from mark0_mesa.simulation.fields import Columns

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

Mask = NDArray[np.bool_]

# Firms are handled in batches of at most this many, whose temporary arrays stay in the cache.
BATCH = 10_000

# np.maximum is several times faster against an array than against a number.
ZEROS, WORST_SCORES = np.zeros(BATCH), np.full(BATCH, rules.WORST_SCORE)


def direction(up: Mask, down: Mask) -> Floats:
    """+1 where `up`, -1 where `down`, and 0 elsewhere."""
    return (up.view(np.int8) - down.view(np.int8)).astype(float)


def two_slopes(x: Floats, positive: float, negative: float, spare: bool = False) -> Floats:
    """`positive * x` where x > 0, and `negative * x` elsewhere. A `spare` x is overwritten.

    This is much faster than `np.where`.
    """
    result, other = positive * x, np.multiply(x, negative, out=x if spare else None)
    (np.maximum if positive > negative else np.minimum)(result, other, out=result)
    return result


class Batch:
    """Consecutive firms. The attributes and methods mirror those of `Firm`."""

    def __init__(self, model: Mark0Model, first: int, size: int) -> None:
        self.model = model
        self.rows = slice(first, first + size)
        self.offsets = offsets(first, size)
        self.zeros, self.worst_scores = ZEROS[:size], WORST_SCORES[:size]
        start = _starting_columns(model.rng, size)
        self.active = start["active"]
        self.price, self.wage, self.output = start["price"], start["wage"], start["output"]
        self.demand, self.cash, self.profit = start["demand"], start["cash"], start["profit"]
        self.closed = np.flatnonzero(~self.active)  # renewed by `check_solvency`
        self.payroll = self.wage * self.output  # renewed by `check_solvency` and `update`
        self.xi1, self.xi2, self.excess_demand = np.zeros((3, size))
        self.stress, self.dividend, self.defaulted_debt = np.zeros((3, size))

    def show(self, name: str, values: Floats) -> None:
        """Keep a working figure, for those who look at the firms. A closed firm keeps its last."""
        if self.closed.size:
            values[self.closed] = getattr(self, name)[self.closed]
        setattr(self, name, values)

    def renew(self, index: int | slice, changed: str) -> None:
        """Take in a change that was made by hand."""
        self.payroll[index] = self.wage[index] * self.output[index]
        if changed == "active":
            self.closed = np.flatnonzero(~self.active)

    def deposits(self) -> float:
        """E⁺."""
        return float(np.maximum(self.cash, self.zeros).sum())

    def debt(self) -> float:
        """E⁻."""
        return abs(float(np.minimum(self.cash, self.zeros).sum()))

    def revenue(self) -> tuple[Floats, Floats]:
        """Eq. 17 and 25: sales and interest."""
        sales = np.minimum(self.output, self.demand)
        sales *= self.price
        return sales, two_slopes(self.cash, self.model.bank.deposit_rate, self.model.bank.loan_rate)

    def check_solvency(self) -> float:
        """Close the bankrupt firms, and return their debts."""
        limit = self.model.parameters.debt_limit
        np.multiply(self.wage, self.output, out=self.payroll)
        was_closed = (~self.active).nonzero()[0]
        if limit < math.inf:
            self.active &= self.cash > -limit * self.payroll
        self.closed = closed = (~self.active).nonzero()[0]
        debts, old_debts = -self.cash[closed], self.defaulted_debt[was_closed]
        self.defaulted_debt.fill(0.0)
        if closed.size:
            self.defaulted_debt[closed], self.defaulted_debt[was_closed] = debts, old_debts
            self.cash[closed] = self.output[closed] = 0.0
            self.demand[closed] = self.profit[closed] = 0.0
        return abs(float(debts.sum()))

    def weigh(self, offer: str, slope: float, reference: float) -> Floats:
        """Eq. 16 and 22: each firm's weight, from its price or its wage."""
        weight: Floats = getattr(self, offer) - reference
        weight *= slope
        np.exp(np.maximum(weight, self.worst_scores, out=weight), out=weight)
        weight[self.closed] = 0.0
        return weight

    def update(self, applicants: Floats) -> tuple[float, ...]:
        """React to last step's sales, and return the new totals, apart from the deposits."""
        excess = self.demand - self.output
        sold_out, overstocked = excess > 0, excess < 0
        stress, pace = self.take_stock(), direction(overstocked, sold_out)
        pace *= stress
        pace += 1  # 1 - g when sold out, and 1 + g when overstocked

        self.adjust_output(excess, pace, applicants)
        self.show("excess_demand", excess)
        self.show("stress", stress)
        self.xi1, self.xi2 = self.model.noise.draw(self.model.schedule.step, self.offsets)
        self.adjust_price(sold_out, overstocked, self.xi1)
        if self.model.parameters.wage_step > 0:
            pace *= self.xi2
            self.adjust_wage(sold_out & (self.profit > 0), overstocked & (self.profit < 0), pace)
        self.anticipate_inflation()

        # Sums avoid `@`, whose rounding can depend on memory alignment and on threads.
        payroll = np.multiply(self.wage, self.output, out=self.payroll).sum()
        value, active = (self.price * self.output).sum(), self.active.size - self.closed.size
        return self.output.sum(), value, payroll, self.debt(), active

    def take_stock(self) -> Floats:
        """ΓΦ of Eq. 12. With no payroll, this gives ±1 under any pressure, and 0 under none."""
        stress: Floats = -self.model.market.caution * self.cash
        self.payroll += 1e-300  # `update` renews it
        stress /= self.payroll
        return stress.clip(-1.0, 1.0, out=stress)

    def adjust_output(self, excess: Floats, pace: Floats, applicants: Floats) -> None:
        """Eq. 11 and 12."""
        firing = self.model.parameters.firing_speed
        hiring = self.model.parameters.hire_fire_ratio * firing
        change = two_slopes(pace * excess, hiring, firing, spare=True)
        if max(hiring, firing) > 0.5:  # the pace can reach 2, and η must stop at 1
            change = change.clip(-abs(excess), abs(excess))
        self.output += np.minimum(change, applicants, out=change)

    def adjust_price(self, sold_out: Mask, overstocked: Mask, noise: Floats) -> None:
        """Eq. 21."""
        p = self.model.parameters
        cheap, dear = rules.price_band(self.model.market.average_price, p.n_firms)
        factor = direction(sold_out & (self.price < cheap), overstocked & (self.price > dear))
        factor *= noise
        factor *= p.price_step
        factor += 1
        self.price *= factor

    def adjust_wage(self, rises: Mask, falls: Mask, paced_noise: Floats) -> None:
        """Eq. 24, and the cap at break-even."""
        step, market = self.model.parameters.wage_step, self.model.market
        paced_noise *= direction(rises, falls)
        factor = two_slopes(
            paced_noise, step * market.employment, step * market.unemployment, spare=True
        )
        factor += 1
        self.wage *= factor.clip(0.0, np.inf) if step > 0.5 else factor

        cap, interest = self.revenue()
        cap += interest
        np.maximum(cap, self.zeros, out=cap)
        workers = rises.astype(float)
        workers *= self.output
        cap /= workers  # the other firms get infinity or NaN, which fmin ignores
        np.fmin(self.wage, cap, out=self.wage)

    def anticipate_inflation(self) -> None:
        """Index prices and wages."""
        p = self.model.parameters
        if p.price_indexation or p.wage_indexation:
            expected = self.model.central_bank.expected_inflation * self.active
            self.price *= 1 + p.price_indexation * expected
            self.wage *= 1 + p.wage_indexation * expected

    def settle_accounts(self) -> tuple[float, float]:
        """Eq. 25 and 26. Return total sales and total dividends."""
        sales, interest = self.revenue()
        np.subtract(sales, self.payroll, out=self.profit)
        self.profit += interest
        self.cash += self.profit
        self.payroll *= rules.TIE  # `check_solvency` renews it
        self.profit *= (np.abs(self.profit, out=interest) > self.payroll).astype(float)
        dividend = ((self.profit > 0) & (self.cash > 0)).astype(float)
        dividend *= self.cash
        dividend *= self.model.parameters.dividend_share
        self.cash -= dividend
        paid = dividend.sum()
        self.show("dividend", dividend)
        return sales.sum(), paid

    def try_revival(self) -> tuple[float, float, float, float]:
        """Reopen the lucky firms. Return the balances before, their output, and the open firms."""
        deposits, debt = self.deposits(), self.debt()
        if self.closed.size == 0:
            return deposits, debt, 0.0, self.active.size
        market = self.model.market
        xi1, xi2 = self.xi1[self.closed], self.xi2[self.closed]
        lucky = xi1 < self.model.parameters.revival_probability
        revived, output = self.closed[lucky], market.unemployment * xi2[lucky]
        self.active[revived] = True
        self.price[revived] = market.average_price
        self.wage[revived] = market.average_wage
        self.output[revived] = output
        self.cash[revived] = market.average_wage * output
        return deposits, debt, output.sum(), self.active.size - self.closed.size + revived.size

    def fund_revivals(self, share_kept: float) -> None:
        """Give up a share of any cash."""
        np.minimum(self.cash, share_kept * self.cash, out=self.cash)

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`, and drop negligible amounts."""
        for money in (self.price, self.wage, self.cash, self.profit):
            money /= unit
        for amount in (self.wage, self.cash, self.profit, self.output, self.demand):
            amount[abs(amount) < rules.NEGLIGIBLE] = 0.0
        self.price = self.price.clip(rules.NEGLIGIBLE, rules.ENORMOUS)
        self.wage = self.wage.clip(0.0, rules.ENORMOUS)


def _starting_columns(rng: np.random.Generator, n_firms: int) -> Columns:
    """`Firm.__init__` for many firms at once, from the same random numbers."""
    price_draw, output_draw, cash_draw = rng.random((n_firms, 3)).T
    price = 1 + 0.2 * (price_draw - 0.5)
    output = (1 + 0.2 * (output_draw - 0.5)) / 2
    profit = price * np.minimum(output, 0.5) - output
    return {
        "active": np.ones(n_firms, dtype=bool),
        "price": price,
        "wage": np.ones(n_firms),
        "output": output,
        "demand": np.full(n_firms, 0.5),
        "cash": output * cash_draw,
        "profit": profit * (abs(profit) > rules.TIE * output),
    }
