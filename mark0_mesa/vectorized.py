"""The NumPy fast path: `Firm` and the markets again, for many firms at once.

Read it beside `agents/firm.py` and `agents/markets.py`, whose methods it repeats under the same
names. Each attribute is an array, with an item for each firm. Where `Firm` has an `if`, the code
here picks out the firms for which the condition holds, or multiplies by zero for the others. The
helpers for that are at the end of the file.

These are the paper's firms: they share their parameters, and have no other costs. A closed firm has
no output, demand, cash or profit, so most rules leave it alone by themselves.
"""

import math
from abc import ABC
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa.agents.base import Economy
from mark0_mesa.market import Totals
from mark0_mesa.noise import Floats, offsets

BATCH = 10_000  # the most firms in one `FirmArrays`, whose temporary arrays then fit in the cache


class FirmArrays:
    """A batch of `size` firms, from firm number `first` on. Its attributes are those of `Firm`."""

    def __init__(self, model: Economy, first: int, size: int) -> None:
        """Start as in Appendix C, from the same random numbers as the agents."""
        self.model, self.size = model, size
        self.noise_offsets = offsets(first, size)
        price_draw, output_draw, cash_draw = model.rng.random((size, 3)).T
        self.active = np.ones(size, dtype=bool)
        self.price: Floats = 1 + 0.2 * (price_draw - 0.5)
        self.wage = np.ones(size)
        self.output: Floats = (1 + 0.2 * (output_draw - 0.5)) / 2
        self.demand = np.full(size, 0.5)
        self.cash: Floats = self.payroll * cash_draw
        self.profit = reported_profit(self.sales - self.payroll, self.payroll)

        # Worked out afresh in every step.
        self.xi1, self.xi2 = np.zeros(size), np.zeros(size)
        self.excess_demand = np.zeros(size)
        self.stress = np.zeros(size)
        self.dividend = np.zeros(size)
        self.defaulted_debt = np.zeros(size)

    @property
    def payroll(self) -> Floats:
        """The wage bills."""
        return self.wage * self.output

    @property
    def fragility(self) -> Floats:
        """Φ of Eq. 10: debt over payroll."""
        payroll: Floats = np.maximum(self.payroll, rules.TINIEST)
        return -self.cash / payroll

    @property
    def sales(self) -> Floats:
        """Eq. 17: each sells what it made or what is wanted, whichever is less."""
        sold: Floats = np.minimum(self.output, self.demand)
        return self.price * sold

    @property
    def interest(self) -> Floats:
        """Eq. 25: earned on a deposit, or paid on a debt."""
        bank = self.model.bank
        return times_by_sign(self.cash, if_positive=bank.deposit_rate, if_negative=bank.loan_rate)

    # Stage 1: bankruptcy

    def is_bankrupt(self) -> NDArray[np.bool_]:
        """Eq. 10."""
        debt_limit = self.model.parameters.debt_limit
        if debt_limit == math.inf:
            return np.zeros(self.size, dtype=bool)
        return self.cash <= -debt_limit * self.payroll

    def check_solvency(self) -> float:
        """Close the bankrupt firms, and return the sum of their debts."""
        self.active &= ~self.is_bankrupt()
        closed = which(~self.active)  # those that closed earlier too, which have no debt
        self.defaulted_debt.fill(0.0)
        self.defaulted_debt[closed] = -self.cash[closed]
        self.cash[closed] = self.output[closed] = self.demand[closed] = self.profit[closed] = 0.0
        return float(self.defaulted_debt[closed].sum())

    # Stage 3: firm updates

    def update(self, applicants: Floats) -> None:
        """React to last step's sales."""
        self.take_stock()
        self.adjust_output(applicants)
        self.adjust_price()
        self.adjust_wage()
        self.anticipate_inflation()

    def take_stock(self) -> None:
        """Unmet demand, and the financial stress ΓΦ of Eq. 12."""
        self.excess_demand = self.demand - self.output
        pressure = -self.model.market.caution * self.cash
        payroll = self.payroll + rules.TINIEST  # which changes only a payroll of zero
        self.stress = (pressure / payroll).clip(-1.0, 1.0)

    def adjust_output(self, applicants: Floats) -> None:
        """Eq. 11 and 12: hire to close part of a shortage, and fire to close part of a surplus."""
        p = self.model.parameters
        shortage = positive_part(self.excess_demand)
        surplus = positive_part(-self.excess_demand)
        hired = (1 - self.stress) * shortage * (p.hire_fire_ratio * p.firing_speed)
        fired = (1 + self.stress) * surplus * p.firing_speed
        self.output += np.minimum(np.minimum(hired, shortage), applicants)  # η is at most 1
        self.output -= np.minimum(fired, surplus)

    def adjust_price(self) -> None:
        """Eq. 21: raise a low price when sold out, and cut a high one when not."""
        p = self.model.parameters
        low, high = rules.price_band(self.model.market.average_price, p.n_firms)
        rises = (self.excess_demand > 0) & (self.price < low)
        falls = (self.excess_demand < 0) & (self.price > high)
        self.price *= 1 + plus_or_minus_one(rises, falls) * self.xi1 * p.price_step

    def adjust_wage(self) -> None:
        """Eq. 24: pay more when sold out at a profit, and less when left with goods and a loss."""
        step, market = self.model.parameters.wage_step, self.model.market
        if step == 0:
            return
        rises = (self.excess_demand > 0) & (self.profit > 0)
        falls = (self.excess_demand < 0) & (self.profit < 0)

        # A rise is +(1 - stress) ξ₂ times step · employment.
        # A fall is -(1 + stress) ξ₂ times step · unemployment.
        sign = plus_or_minus_one(rises, falls)
        change = times_by_sign(
            sign * (1 - sign * self.stress) * self.xi2,
            if_positive=step * market.employment,
            if_negative=step * market.unemployment,
        )
        self.wage *= positive_part(1 + change)

        capped = which(rises & (self.output > 0))  # a rise stops where the firm would break even
        revenue = positive_part((self.sales + self.interest)[capped])
        self.wage[capped] = np.minimum(self.wage[capped], revenue / self.output[capped])

    def anticipate_inflation(self) -> None:
        """Index the open firms' prices and wages. By default this does nothing."""
        p = self.model.parameters
        if p.price_indexation or p.wage_indexation:
            expected = self.model.central_bank.expected_inflation * self.active
            self.price *= 1 + p.price_indexation * expected
            self.wage *= 1 + p.wage_indexation * expected

    # Stage 5: demand

    def receive_orders(self, spending: Floats) -> None:
        """Learn how much households want."""
        self.demand = spending / self.price

    # Stage 6: accounting

    def settle_accounts(self) -> tuple[float, float]:
        """Book the profits and pay the dividends. Return the sums of sales and of dividends."""
        sales, payroll = self.sales, self.payroll
        profit = sales - payroll
        profit += self.interest
        self.cash += profit
        self.profit = reported_profit(profit, payroll)
        self.dividend = self.choose_dividend()
        self.cash -= self.dividend
        return sales.sum(), self.dividend.sum()

    def choose_dividend(self) -> Floats:
        """Eq. 26: a profitable firm pays out a share of its cash, if it has any."""
        pays = (self.profit > 0) & (self.cash > 0)
        return zero_unless(pays, self.cash) * self.model.parameters.dividend_share

    # Stage 7: revival

    def try_revival(self) -> float:
        """Reopen the lucky ones among the closed firms, and return the sum of their output."""
        market = self.model.market
        closed = which(~self.active)
        revived = closed[self.xi1[closed] < self.model.parameters.revival_probability]
        output = market.unemployment * self.xi2[revived]
        self.active[revived] = True
        self.price[revived] = market.average_price
        self.wage[revived] = market.average_wage
        self.output[revived] = output
        self.cash[revived] = market.average_wage * output
        return output.sum()

    def fund_revivals(self, share_kept: float) -> None:
        """Give up a share of any cash."""
        self.cash = times_by_sign(self.cash, if_positive=share_kept, if_negative=1.0)

    # Between steps

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`."""
        self.price = (self.price / unit).clip(rules.NEGLIGIBLE, rules.ENORMOUS)
        self.wage = flushed(self.wage / unit).clip(0.0, rules.ENORMOUS)
        self.cash = flushed(self.cash / unit)
        self.profit = flushed(self.profit / unit)
        self.output = flushed(self.output)
        self.demand = flushed(self.demand)

    # For the markets

    def sums(self) -> tuple[Any, ...]:
        """Their output, its value, their payrolls, their debt, and how many are open."""
        output, value = self.output.sum(), (self.price * self.output).sum()
        return output, value, self.payroll.sum(), debt_in(self.cash), np.count_nonzero(self.active)

    @contextmanager
    def closed_firms_keep(self, *names: str) -> Iterator[None]:
        """Leave these figures of the closed firms as they were, as in agents that do not act."""
        closed = which(~self.active)
        before = {name: getattr(self, name)[closed] for name in names if closed.size}
        yield
        for name, values in before.items():
            getattr(self, name)[closed] = values


class ArrayMarkets(ABC):  # noqa: B024 (the engines share this base, so one can become another)
    """`FirmMarkets` for firms in batches. This is `model.firms` on the numpy engine."""

    def __init__(self, model: Economy) -> None:
        self.model, n_firms = model, model.parameters.n_firms
        size = math.ceil(n_firms / math.ceil(n_firms / BATCH))
        firsts = range(0, n_firms, size)
        self.batches = [FirmArrays(model, first, min(size, n_firms - first)) for first in firsts]

    # Stage 1: bankruptcy

    def remove_bankrupt(self) -> float:
        """Close the bankrupt firms, and return their debts."""
        debts = []
        for firms in self.batches:
            with firms.closed_firms_keep("defaulted_debt"):
                debts.append(firms.check_solvency())
        return sum(debts)

    # Stage 3: firm updates

    def update(self) -> Totals:
        """The labour market: the jobless apply where wages are high, and each firm reacts."""
        model, market = self.model, self.model.market
        jobless = model.parameters.n_firms * market.unemployment
        applicants = self.choose_among(jobless, "wage", market.average_wage, higher_is_better=True)
        sums = []
        for firms, applying in zip(self.batches, applicants, strict=True):
            firms.xi1, firms.xi2 = model.noise.draw(model.schedule.step, firms.noise_offsets)
            with firms.closed_firms_keep("excess_demand", "stress"):
                firms.update(applying)
            sums.append(firms.sums())
        output, value, payroll, debt, active = add_batches(sums)
        deposits = market.firm_deposits  # as they were, since the firms that failed had none
        return Totals(output, value, payroll, deposits, debt, active)

    def choose_among(
        self, amount: float, offer: str, average: float, higher_is_better: bool
    ) -> Iterable[Floats]:
        """Eq. 16 and 22: each firm's part of `amount`, by its "wage" or "price", batch by batch."""
        slope = rules.choice_slope(self.model.parameters.choice_intensity, average)
        slope = slope if higher_is_better else -slope

        # Scores are measured from any offer that keeps their exponentials in range. The agents use
        # the best one. The average is at hand, and nearly always does as well.
        weights, total = self.weigh(offer, slope, average)
        if not 1e-30 < total < 1e30:
            offers = np.concatenate([getattr(firms, offer)[firms.active] for firms in self.batches])
            if offers.size == 0:
                return weights
            best = offers.max() if higher_is_better else offers.min()
            weights, total = self.weigh(offer, slope, best)
        return (np.multiply(weight, amount / total, out=weight) for weight in weights)

    def weigh(self, offer: str, slope: float, reference: float) -> tuple[list[Floats], float]:
        """The firms' weights in that choice, and the sum of them all."""
        weights, total = [], 0.0
        for firms in self.batches:
            scores = choice_score(slope, getattr(firms, offer), reference)
            weight = np.exp(scores, out=scores)
            weight[which(~firms.active)] = 0.0
            weights.append(weight)
            total += weight.sum()
        return weights, total

    # Stage 5: demand

    def share_demand(self, budget: float) -> None:
        """The goods market: households spend their budget where prices are low."""
        average_price = self.model.market.average_price
        spending = self.choose_among(budget, "price", average_price, higher_is_better=False)
        for firms, amounts in zip(self.batches, spending, strict=True):
            firms.receive_orders(amounts)

    # Stage 6: accounting

    def settle_accounts(self) -> tuple[float, float]:
        """Have each firm book its profit. Return the total sales and dividends."""
        sums = []
        for firms in self.batches:
            with firms.closed_firms_keep("dividend"):
                sums.append(firms.settle_accounts())
        sales, dividends = add_batches(sums)
        return sales, dividends

    # Stage 7: revival

    def revive(self) -> Totals:
        """Reopen some closed firms. Their start-up cash comes from the firms that have some."""
        market, sums = self.model.market, []
        for firms in self.batches:
            deposits, debt = deposits_in(firms.cash), debt_in(firms.cash)  # before the revivals
            new_output = 0.0 if firms.active.all() else firms.try_revival()
            sums.append((deposits, debt, new_output, np.count_nonzero(firms.active)))
        deposits, debt, new_output, active = add_batches(sums)
        if new_output > 0:
            start_up_cash = market.average_wage * new_output
            share_kept = rules.share_kept(deposits, start_up_cash)
            for firms in self.batches:
                firms.fund_revivals(share_kept)

        # The revived firms are average, and their cash was others', so there is no need to recount.
        # If a user or a shock has changed a firm, the engine recounts anyway.
        output = market.employment * self.model.parameters.n_firms + new_output
        value, payroll = market.average_price * output, market.average_wage * output
        return Totals(output, value, payroll, deposits, debt, active)


# Three functions of `rules.py`, for arrays


def choice_score(slope: float, offers: Floats, reference: float) -> Floats:
    """Eq. 16 and 22: a firm's weight is e to this power."""
    scores = offers - reference
    scores *= slope
    np.maximum(scores, _WORST_SCORES[: len(offers)], out=scores)
    return scores


def reported_profit(profit: Floats, payroll: Floats) -> Floats:
    """A profit within rounding of zero is zero."""
    return zero_unless(np.abs(profit) > rules.TIE * payroll, profit)


def flushed(amounts: Floats) -> Floats:
    """Zero in place of each negligible amount."""
    return np.where(np.abs(amounts) < rules.NEGLIGIBLE, 0.0, amounts)


# Sums


def deposits_in(cash: Floats) -> float:
    """E⁺: the sum of the positive balances."""
    return float(positive_part(cash).sum())


def debt_in(cash: Floats) -> float:
    """E⁻: the sum of the negative balances, as a positive number."""
    return abs(float(np.minimum(cash, _ZEROS[: len(cash)]).sum()))


def add_batches(sums: list[Any]) -> list[float]:
    """From a tuple of sums for each batch, the sums over all firms."""
    return [float(sum(column)) for column in zip(*sums, strict=True)]


# Each of these is the expression in its docstring, in a form that NumPy computes faster.
# `np.where` is slow if its condition is unpredictable, and `np.maximum` if it is given a number.

_ZEROS, _WORST_SCORES = np.zeros(BATCH), np.full(BATCH, rules.WORST_SCORE)


def which(condition: NDArray[np.bool_]) -> NDArray[np.intp]:
    """`np.flatnonzero(condition)`: the numbers of the firms for which it holds."""
    return condition.nonzero()[0]


def positive_part(x: Floats) -> Floats:
    """`np.maximum(x, 0)`."""
    part: Floats = np.maximum(x, _ZEROS[: len(x)])
    return part


def zero_unless(condition: NDArray[np.bool_], x: Floats) -> Floats:
    """`np.where(condition, x, 0)`."""
    product: Floats = condition.astype(float)
    product *= x
    return product


def plus_or_minus_one(plus: NDArray[np.bool_], minus: NDArray[np.bool_]) -> Floats:
    """`np.where(plus, 1, np.where(minus, -1, 0))`, for conditions that exclude each other."""
    return (plus.view(np.int8) - minus.view(np.int8)).astype(float)


def times_by_sign(x: Floats, if_positive: float, if_negative: float) -> Floats:
    """`x * np.where(x > 0, if_positive, if_negative)`."""
    pick = np.maximum if if_positive > if_negative else np.minimum
    product: Floats = if_positive * x
    pick(product, if_negative * x, out=product)
    return product
