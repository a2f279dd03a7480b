"""The methods of `Firm` for a block of firms, calling the same rules.

In each, `f` is the block, `count` its number of firms, `p` the parameters, `s` the state of the
economy, and `work` the running sums. Every loop reads, decides, and then writes without a
condition, which is the shape that the compiler turns into vector instructions.
"""

import numpy as np

from mark0_mesa import rules
from mark0_mesa.engines.compiled.exp import exp
from mark0_mesa.engines.compiled.jit import inlined
from mark0_mesa.engines.compiled.layout import Firms, Record
from mark0_mesa.engines.noise import STRIDE, Floats, uniforms
from mark0_mesa.runtime import bounds


@inlined
def check_solvency(f: Firms, count: int, p: Record, work: Record) -> None:
    """Stage 1. A closed firm has nothing to lose, so it needs no special case."""
    limit = p.debt_limit
    failures = 0
    for i in range(count):
        failures += rules.is_bankrupt(f.cash[i], f.wage[i] * f.output[i], limit) & (
            f.active[i] != 0
        )
    if failures == 0:
        return
    for i in range(count):
        cash, output, demand, profit = f.cash[i], f.output[i], f.demand[i], f.profit[i]
        fails = rules.is_bankrupt(cash, f.wage[i] * output, limit)
        work.losses[i] -= cash if fails else 0.0
        f.active[i] &= not fails
        f.cash[i] = 0.0 if fails else cash
        f.output[i] = 0.0 if fails else output
        f.demand[i] = 0.0 if fails else demand
        f.profit[i] = 0.0 if fails else profit


@inlined
def weigh(f: Firms, count: int, offers: Floats, weights: Floats, work: Record) -> None:
    """Eq. 16 and 22: each firm's weight, from its price or its wage."""
    slope, reference = work.slope, work.reference
    for i in range(count):
        weight = exp(min(rules.choice_score(slope, offers[i], reference), -rules.WORST_SCORE))
        weight = weight if f.active[i] else 0.0
        weights[i] = weight
        work.weight[i] += weight


@inlined
def draw_noise(count: int, counter: np.uint64, work: Record) -> None:
    """This step's two random numbers for each firm."""
    for i in range(count):
        work.xi1[i], work.xi2[i] = uniforms(counter)
        counter += STRIDE


@inlined
def take_stock(f: Firms, count: int, s: Record, work: Record) -> None:
    """Stage 3. A closed firm has no excess demand, so only indexation could touch it."""
    caution = s.caution
    open_firms = 0
    for i in range(count):
        cash = f.cash[i]
        work.excess[i] = f.demand[i] - f.output[i]
        work.stress[i] = rules.stress(caution, cash, f.wage[i] * f.output[i])
        work.deposits[i] += max(cash, 0.0)
        work.debt[i] += max(-cash, 0.0)
        open_firms += f.active[i] != 0
    work.active += open_firms


@inlined
def adjust_output_and_price(f: Firms, count: int, p: Record, s: Record, work: Record) -> None:
    """Stage 3."""
    speed, ratio, per_weight = p.firing_speed, p.hire_fire_ratio, work.per_weight
    cheap, dear = rules.price_band(s.average_price, p.n_firms)
    price_step = p.price_step
    for i in range(count):
        excess, stress, applicants = work.excess[i], work.stress[i], per_weight * f.weight[i]
        f.output[i] = rules.next_output(f.output[i], excess, stress, applicants, speed, ratio)
        f.price[i] = rules.next_price(f.price[i], excess, cheap, dear, price_step * work.xi1[i])


@inlined
def adjust_wage(f: Firms, count: int, p: Record, s: Record, work: Record) -> None:
    """Stage 3."""
    employment, unemployment, wage_step = s.employment, s.unemployment, p.wage_step
    deposit_rate, loan_rate = s.deposit_rate, s.loan_rate
    if wage_step == 0:
        return
    for i in range(count):
        wage, output, profit = f.wage[i], f.output[i], f.profit[i]
        excess, stress, step = work.excess[i], work.stress[i], wage_step * work.xi2[i]
        sales = rules.sales(f.price[i], output, f.demand[i])
        revenue = sales + rules.interest(f.cash[i], deposit_rate, loan_rate)
        if excess > 0 and profit > 0:
            wage = rules.raised_wage(wage, stress, employment, step)
            wage = rules.capped_wage(wage, revenue, output)
        elif excess < 0 and profit < 0:
            wage = rules.cut_wage(wage, stress, unemployment, step)
        f.wage[i] = wage


@inlined
def anticipate_inflation(f: Firms, count: int, p: Record, s: Record) -> None:
    """Stage 3."""
    price_factor = rules.indexation(p.price_indexation, s.expected_inflation)
    wage_factor = rules.indexation(p.wage_indexation, s.expected_inflation)
    if price_factor == wage_factor == 1:
        return
    for i in range(count):
        f.price[i] *= price_factor if f.active[i] else 1.0
        f.wage[i] *= wage_factor if f.active[i] else 1.0


@inlined
def add_up_plans(f: Firms, count: int, work: Record) -> None:
    """The end of stage 3."""
    for i in range(count):
        output = f.output[i]
        work.output[i] += output
        work.value[i] += f.price[i] * output
        work.payroll[i] += f.wage[i] * output


@inlined
def receive_orders(f: Firms, count: int, work: Record) -> None:
    """Stage 5. To save memory traffic, each firm's weight was left in place of its old demand."""
    per_weight = work.per_weight
    for i in range(count):
        f.demand[i] = per_weight * f.demand[i] / f.price[i]


@inlined
def settle_accounts(f: Firms, count: int, p: Record, s: Record, work: Record) -> None:
    """Stage 6."""
    deposit_rate, loan_rate, dividend_share = s.deposit_rate, s.loan_rate, p.dividend_share
    for i in range(count):
        cash, payroll = f.cash[i], f.wage[i] * f.output[i]
        sales = rules.sales(f.price[i], f.output[i], f.demand[i])
        profit = sales - payroll + rules.interest(cash, deposit_rate, loan_rate)
        cash += profit
        profit = rules.reported_profit(profit, payroll)
        dividend = rules.dividend(cash, profit, dividend_share)
        f.cash[i], f.profit[i] = cash - dividend, profit
        work.sales[i] += sales
        work.dividends[i] += dividend


@inlined
def try_revival(
    f: Firms, count: int, counter: np.uint64, p: Record, s: Record, work: Record
) -> None:
    """Stage 7: count the balances, and then reopen the lucky firms."""
    chance, unemployment = p.revival_probability, s.unemployment
    average_price, average_wage = s.average_price, s.average_wage
    open_firms = 0
    for i in range(count):
        cash = f.cash[i]
        work.deposits[i] += max(cash, 0.0)
        work.debt[i] += max(-cash, 0.0)
        open_firms += f.active[i] != 0
    if open_firms < count:
        for i in range(count):
            xi1, xi2 = uniforms(counter)
            counter += STRIDE
            price, wage = f.price[i], f.wage[i]
            returns = (xi1 < chance) & (not f.active[i])
            output = unemployment * xi2 if returns else 0.0
            f.price[i] = average_price if returns else price
            f.wage[i] = average_wage if returns else wage
            f.output[i] += output
            f.cash[i] += average_wage * output
            f.active[i] |= returns
            work.new_output[i] += output
            open_firms += returns
    work.active += open_firms


@inlined
def fund_revivals(f: Firms, count: int, work: Record) -> None:
    """The end of stage 7."""
    share_kept = work.share_kept
    for i in range(count):
        f.cash[i] = min(f.cash[i], share_kept * f.cash[i])


@inlined
def change_unit(f: Firms, count: int, unit: float) -> None:
    """Between steps."""
    for i in range(count):
        f.price[i] = min(max(f.price[i] / unit, rules.NEGLIGIBLE), bounds.ENORMOUS)
        f.wage[i] = min(bounds.flushed(f.wage[i] / unit), bounds.ENORMOUS)
        f.cash[i] = bounds.flushed(f.cash[i] / unit)
        f.profit[i] = bounds.flushed(f.profit[i] / unit)
        f.output[i] = bounds.flushed(f.output[i])
        f.demand[i] = bounds.flushed(f.demand[i])
