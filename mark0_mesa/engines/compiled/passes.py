"""Passes over all the firms, and the markets between them, as in `AgentFirms`.

A pass does any set of jobs, block by block. The time loop joins jobs to save trips to memory,
and the scheduler asks for them one stage at a time. The arithmetic is the same either way.
"""

import math

import numpy as np

from mark0_mesa import rules
from mark0_mesa.engines.base import totals_after_revival
from mark0_mesa.engines.compiled import blocks
from mark0_mesa.engines.compiled.jit import compiled, inlined
from mark0_mesa.engines.compiled.layout import LANES, Firms, Record
from mark0_mesa.engines.noise import STRIDE
from mark0_mesa.market import Totals

FUND, SOLVENCY, WEIGH_WAGES, UPDATE, WEIGH_PRICES, ORDERS, ACCOUNTS, REVIVAL = (
    np.int64(1 << bit) for bit in range(8)
)


@inlined
def block_of(firms: Firms, block: int) -> Firms:
    """One row of every field."""
    a, p, w, y, d, e, profit, weight = firms
    return Firms(
        a[block], p[block], w[block], y[block], d[block], e[block], profit[block], weight[block]
    )


@inlined
def visit(firms: Firms, p: Record, s: Record, work: Record, jobs: np.int64) -> None:
    """Do the jobs for every firm, in the order in which they are listed."""
    n_firms = int(p.n_firms)
    work.active = 0.0
    for block in range(len(firms.price)):
        f, first = block_of(firms, block), block * LANES
        count = min(LANES, n_firms - first)
        counter = work.counter + np.uint64(first) * STRIDE
        if jobs & FUND:
            blocks.fund_revivals(f, count, work)
        if jobs & SOLVENCY:
            blocks.check_solvency(f, count, p, work)
        if jobs & WEIGH_WAGES:
            blocks.weigh(f, count, f.wage, f.weight, work)
        if jobs & UPDATE:
            blocks.draw_noise(count, counter, work)
            blocks.take_stock(f, count, s, work)
            blocks.adjust_output_and_price(f, count, p, s, work)
            blocks.adjust_wage(f, count, p, s, work)
            blocks.anticipate_inflation(f, count, p, s)
            blocks.add_up_plans(f, count, work)
        if jobs & WEIGH_PRICES:
            blocks.weigh(f, count, f.price, f.demand, work)
        if jobs & ORDERS:
            blocks.receive_orders(f, count, work)
        if jobs & ACCOUNTS:
            blocks.settle_accounts(f, count, p, s, work)
        if jobs & REVIVAL:
            blocks.try_revival(f, count, counter, p, s, work)


@inlined
def take(lanes: Record, p: Record) -> float:
    """Add up the lanes of one sum, and clear them."""
    a = b = c = d = 0.0
    for i in range(0, min(LANES, int(p.n_firms)), 4):
        a, b, c, d = a + lanes[i], b + lanes[i + 1], c + lanes[i + 2], d + lanes[i + 3]
        lanes[i] = lanes[i + 1] = lanes[i + 2] = lanes[i + 3] = 0.0
    return (a + b) + (c + d)


@inlined
def share_out(
    firms: Firms, p: Record, s: Record, work: Record, amount: float, jobs: np.int64
) -> None:
    """Eq. 16 and 22: weigh the firms, and find how much of `amount` a unit of weight gets."""
    by_wage = (jobs & WEIGH_WAGES) != 0
    sign = 1.0 if by_wage else -1.0
    # The average is nearly always as good a reference as the best offer, and is at hand.
    work.reference = s.average_wage if by_wage else s.average_price
    work.slope = sign * rules.choice_slope(p.choice_intensity, work.reference)
    visit(firms, p, s, work, jobs)
    total = take(work.weight, p)
    if not 1e-30 < total < 1e30:
        best = -math.inf
        for firm in range(int(p.n_firms)):
            f, i = block_of(firms, firm // LANES), firm % LANES
            if f.active[i]:
                best = max(best, f.wage[i] if by_wage else -f.price[i])
        total = 1.0  # stands if no firm is open
        if best > -math.inf:
            work.reference = sign * best
            visit(firms, p, s, work, WEIGH_WAGES if by_wage else WEIGH_PRICES)
            total = take(work.weight, p)
    work.per_weight = amount / total


@inlined
def totals_after_update(p: Record, work: Record) -> Totals:
    """Collect the sums of the UPDATE job."""
    return Totals(
        take(work.output, p),
        take(work.value, p),
        take(work.payroll, p),
        take(work.deposits, p),
        take(work.debt, p),
        work.active,
    )


@inlined
def finish_revival(p: Record, s: Record, work: Record) -> Totals:
    """Collect the sums of the REVIVAL job, and prepare the FUND job."""
    new_output, deposits = take(work.new_output, p), take(work.deposits, p)
    work.share_kept = rules.share_kept(deposits, s.average_wage * new_output)
    output = s.employment * p.n_firms + new_output
    return totals_after_revival(s, output, deposits, take(work.debt, p), work.active)


@compiled
def run_stage(
    firms: Firms, p: Record, s: Record, work: Record, job: np.int64, amount: float
) -> tuple[float, ...]:
    """The firms' part in one stage, for the scheduler. Return its sums, padded to six numbers."""
    if job in (UPDATE, ORDERS):
        share_out(firms, p, s, work, amount, WEIGH_WAGES if job == UPDATE else WEIGH_PRICES)
    visit(firms, p, s, work, job)
    if job == SOLVENCY:
        return take(work.losses, p), 0.0, 0.0, 0.0, 0.0, 0.0
    if job == UPDATE:
        return totals_after_update(p, work)[:]
    if job == REVIVAL:
        totals = finish_revival(p, s, work)
        visit(firms, p, s, work, FUND)
        return totals[:]
    return take(work.sales, p), take(work.dividends, p), 0.0, 0.0, 0.0, 0.0


@compiled
def change_unit(firms: Firms, n_firms: int, unit: float) -> None:
    """Count money in units of `unit`, and drop negligible amounts."""
    for block in range(len(firms.price)):
        blocks.change_unit(block_of(firms, block), min(LANES, n_firms - block * LANES), unit)
