"""The firm sector as NumPy arrays: `Firm` and its rules again, for many firms at once.

An `if` becomes a product with a mask of zeros and ones. A closed firm has no output, demand,
cash or profit, so most rules leave it alone without being told.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mark0_mesa import rules
from mark0_mesa.bounds import ENORMOUS
from mark0_mesa.engines.base import FIELDS, Columns, FirmSector, add_up, starting_columns
from mark0_mesa.market import Totals
from mark0_mesa.noise import Floats

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

# Firms are handled in batches of at most this many, whose temporary arrays stay in the cache.
BATCH = 12_000


class Batch:
    """Consecutive firms. The attributes and methods mirror those of `Firm`."""

    def __init__(self, model: Mark0Model, first: int, size: int) -> None:
        self.model = model
        self.rows = slice(first, first + size)
        self.numbers = np.arange(first, first + size, dtype=np.uint64)
        start = starting_columns(model.rng, size)
        self.active = start["active"]
        self.price, self.wage, self.output = start["price"], start["wage"], start["output"]
        self.demand, self.cash, self.profit = start["demand"], start["cash"], start["profit"]

    def interest(self) -> Floats:
        """Eq. 25."""
        bank = self.model.bank
        deposit: Floats = self.cash.clip(0.0, np.inf)
        debt: Floats = deposit - self.cash
        return bank.deposit_rate * deposit - bank.loan_rate * debt

    def sales(self) -> Floats:
        """Eq. 17."""
        return self.price * np.minimum(self.output, self.demand)

    def check_solvency(self) -> float:
        """Close the bankrupt firms, and return their debts."""
        limit = self.model.parameters.debt_limit
        if limit == math.inf:
            return 0.0
        failed = np.flatnonzero((self.cash <= -limit * (self.wage * self.output)) & self.active)
        debts = abs(float(self.cash[failed].sum()))
        self.active[failed] = False
        self.cash[failed] = self.output[failed] = self.demand[failed] = self.profit[failed] = 0.0
        return debts

    def update(self, applicants: Floats, step: int) -> None:
        """Eq. 11, 12, 21 and 24."""
        p, market = self.model.parameters, self.model.market
        xi1, xi2 = self.model.noise.draw(step, self.numbers)
        excess = self.demand - self.output
        sold_out, overstocked = excess > 0, excess < 0

        payroll = (self.wage * self.output).clip(1e-300, np.inf)
        stress = (-market.caution * self.cash / payroll).clip(-1.0, 1.0)
        upward, downward = 1 - stress, 1 + stress

        hiring = p.hire_fire_ratio * p.firing_speed * upward * sold_out
        firing = p.firing_speed * downward * overstocked
        self.output += np.minimum((hiring + firing).clip(0.0, 1.0) * excess, applicants)

        cheap, dear = rules.price_band(market.average_price, p.n_firms)
        rises, falls = sold_out & (self.price < cheap), overstocked & (self.price > dear)
        self.price *= 1 + p.price_step * xi1 * (rises.view(np.int8) - falls.view(np.int8))

        if p.wage_step > 0:
            rises, falls = sold_out & (self.profit > 0), overstocked & (self.profit < 0)
            push = market.employment * upward * rises - market.unemployment * downward * falls
            self.wage *= 1 + p.wage_step * xi2 * push
            # Dividing 0 by 0 gives the other firms a cap of NaN, which fmin ignores.
            capped = (rises & (self.output > 0)).astype(float)
            cap = (self.sales() + self.interest()) * capped / (self.output * capped)
            self.wage = np.fmin(self.wage, cap).clip(0.0, np.inf)

        expected = self.model.central_bank.expected_inflation
        if p.price_indexation or p.wage_indexation:
            self.price *= 1 + p.price_indexation * expected * self.active
            self.wage *= 1 + p.wage_indexation * expected * self.active

    def settle_accounts(self) -> tuple[float, float]:
        """Eq. 25 and 26. Return total sales and total dividends."""
        sales, payroll = self.sales(), self.wage * self.output
        profit = sales - payroll + self.interest()
        self.cash += profit
        self.profit = profit * (abs(profit) > rules.TIE * payroll)
        paying = (self.profit > 0) & (self.cash > 0)
        dividend = self.model.parameters.dividend_share * self.cash * paying
        self.cash -= dividend
        return float(sales.sum()), float(dividend.sum())

    def try_revival(self, step: int) -> float:
        """Reopen the lucky firms, and return the cash that they start with."""
        closed = np.flatnonzero(~self.active)
        if closed.size == 0:
            return 0.0
        market = self.model.market
        xi1, xi2 = self.model.noise.draw(step, self.numbers[closed])
        lucky = xi1 < self.model.parameters.revival_probability
        revived, output = closed[lucky], market.unemployment * xi2[lucky]
        self.active[revived] = True
        self.price[revived] = market.average_price
        self.wage[revived] = market.average_wage
        self.output[revived] = output
        self.cash[revived] = cash = market.average_wage * output
        return float(cash.sum())

    def fund_revivals(self, share_kept: float) -> None:
        """Give up a share of any cash."""
        self.cash = np.minimum(self.cash, share_kept * self.cash)

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`, and drop negligible amounts."""
        for money in (self.price, self.wage, self.cash, self.profit):
            money /= unit
        for amount in (self.wage, self.cash, self.profit, self.output, self.demand):
            amount[abs(amount) < rules.NEGLIGIBLE] = 0.0
        self.price = self.price.clip(rules.NEGLIGIBLE, ENORMOUS)
        self.wage = self.wage.clip(0.0, ENORMOUS)


class ArrayFirms(FirmSector):
    """The firms in batches. This class runs the markets between them, as `AgentFirms` does."""

    bytes_per_firm = 150

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model)
        n = len(self)
        size = math.ceil(n / math.ceil(n / BATCH))
        self.batches = [Batch(model, first, min(size, n - first)) for first in range(0, n, size)]

    def remove_bankrupt(self) -> float:
        return sum(batch.check_solvency() for batch in self.batches)

    def update(self, step: int) -> Totals:
        market = self.model.market
        weights, total = self.choose_among("wage", market.average_wage, +1)
        jobless = len(self) * market.unemployment
        with np.errstate(all="ignore"):
            for batch, weight in zip(self.batches, weights, strict=True):
                batch.update(jobless / total * weight, step)
        return self.totals()

    def share_demand(self, budget: float) -> None:
        weights, total = self.choose_among("price", self.model.market.average_price, -1)
        with np.errstate(all="ignore"):
            for batch, weight in zip(self.batches, weights, strict=True):
                batch.demand = budget / total * weight / batch.price

    @np.errstate(all="ignore")
    def choose_among(self, offer: str, average: float, sign: int) -> tuple[list[Floats], float]:
        """Eq. 16 and 22: each firm's weight, by batch, and the sum of the weights."""
        slope = sign * rules.choice_slope(self.model.parameters.choice_intensity, average)

        def weigh(reference: float) -> tuple[list[Floats], float]:
            weights = []
            for batch in self.batches:
                exponent = slope * (getattr(batch, offer) - reference)
                weights.append(np.exp(exponent.clip(rules.WORST_OFFER, 300.0)) * batch.active)
            return weights, sum(float(weight.sum()) for weight in weights)

        # The average is nearly always as good a reference as the best offer, and is at hand.
        weights, total = weigh(average)
        if not 1e-30 < total < 1e30:
            best = max(
                (sign * getattr(batch, offer)).max(where=batch.active, initial=-np.inf)
                for batch in self.batches
            )
            if best == -np.inf:  # no firm is open
                return weights, 1.0
            weights, total = weigh(sign * best)
        return weights, total

    @np.errstate(all="ignore")
    def settle_accounts(self) -> tuple[float, float]:
        sales, dividends = zip(*(batch.settle_accounts() for batch in self.batches), strict=True)
        return sum(sales), sum(dividends)

    @np.errstate(all="ignore")
    def revive(self, step: int) -> Totals:
        deposits = sum(float(batch.cash.clip(0.0, np.inf).sum()) for batch in self.batches)
        start_up_cash = sum(batch.try_revival(step) for batch in self.batches)
        if start_up_cash > 0:
            for batch in self.batches:
                batch.fund_revivals(rules.share_kept(deposits, start_up_cash))
        return self.totals()

    def change_unit(self, unit: float) -> None:
        for batch in self.batches:
            batch.change_unit(unit)

    @np.errstate(all="ignore")
    def totals(self) -> Totals:
        return Totals(*map(sum, zip(*(add_up(vars(b)) for b in self.batches), strict=True)))

    def columns(self) -> Columns:
        return {name: np.concatenate([getattr(b, name) for b in self.batches]) for name in FIELDS}

    def restore(self, columns: Columns) -> None:
        for batch in self.batches:
            for name in FIELDS:
                getattr(batch, name)[:] = columns[name][batch.rows]
