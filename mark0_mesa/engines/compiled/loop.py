"""The time loop: `schedule.py` and the three aggregate agents, compiled, on the same rules."""

import math

import numpy as np

from mark0_mesa import rules
from mark0_mesa.engines.compiled import passes
from mark0_mesa.engines.compiled.jit import compiled, inlined
from mark0_mesa.engines.compiled.layout import Firms, Record, Records
from mark0_mesa.engines.compiled.passes import share_out, take, visit
from mark0_mesa.engines.noise import STRIDE
from mark0_mesa.market import Totals
from mark0_mesa.runtime import bounds


@compiled
def run_steps(
    firms: Firms, p: Record, s: Record, work: Record, trace: Records, clock: int
) -> tuple[int, int]:
    """Take a step for each row of `trace`, after step `clock`, and copy the state into that row.

    Return the number of steps completed and the kind of divergence, if any. The loop also ends
    early when the unit of money needs changing, which is left to Python.
    """
    done = divergence = 0
    work.share_kept = 1.0
    while done < len(trace):
        if done and (clock + done) % bounds.TIDY_EVERY == 0:  # as `upkeep.tidy` does
            visit(firms, p, s, work, passes.FUND)
            work.share_kept = 1.0
            passes.change_unit(firms, int(p.n_firms), 1.0)
            s.savings = bounds.flushed(s.savings)

        # Stage 1, in the pass that ends the last step's revivals and opens the labour market.
        jobs = passes.SOLVENCY | passes.WEIGH_WAGES
        if work.share_kept < 1:
            jobs |= passes.FUND
        share_out(firms, p, s, work, p.n_firms * s.unemployment, jobs)
        work.share_kept = 1.0
        s.losses = take(work.losses, p)

        divergence = taylor_rule(p, s)
        if divergence:
            break

        visit(firms, p, s, work, passes.UPDATE)
        renew_market(p, s, passes.totals_after_update(p, work))

        set_rates(p, s)

        set_budget(p, s)
        share_out(firms, p, s, work, s.budget, passes.WEIGH_PRICES)

        # The rest of stage 5, and stages 6 and 7, in one pass.
        visit(firms, p, s, work, passes.ORDERS | passes.ACCOUNTS | passes.REVIVAL)
        s.consumption = take(work.sales, p)
        s.savings += take(work.dividends, p) - s.consumption
        renew_market(p, s, passes.finish_revival(p, s, work))

        divergence = close_step(s)
        if divergence:
            break
        trace[done] = s
        done += 1
        work.counter += np.uint64(p.n_firms) * STRIDE
        if bounds.price_out_of_range(s.average_price):
            break
    if work.share_kept < 1:
        visit(firms, p, s, work, passes.FUND)
    return done, divergence


@inlined
def taylor_rule(p: Record, s: Record) -> int:
    """`CentralBank`."""
    weight = p.smoothing
    s.smoothed_inflation = rules.smoothed(s.smoothed_inflation, s.inflation, weight)
    s.smoothed_employment = rules.smoothed(s.smoothed_employment, s.employment, weight)
    s.smoothed_loan_rate = rules.smoothed(s.smoothed_loan_rate, s.loan_rate, weight)
    s.smoothed_deposit_rate = rules.smoothed(s.smoothed_deposit_rate, s.deposit_rate, weight)
    s.policy_rate = rules.taylor_rate(
        p.natural_rate,
        p.inflation_response,
        s.smoothed_inflation - p.inflation_target,
        p.employment_response,
        rules.employment_gap(s.smoothed_employment, p.employment_target),
        p.rate_floor,
    )
    s.expected_inflation = expected = rules.expected_inflation(
        s.smoothed_inflation, p.trend_weight, p.inflation_target, p.target_weight
    )
    real_rate = s.smoothed_loan_rate - expected
    s.caution = rules.caution(real_rate, p.firm_rate_sensitivity, p.base_caution)
    prices = rules.indexation(p.price_indexation, expected)
    wages = rules.indexation(p.wage_indexation, expected)
    return bounds.check_policy(s.policy_rate, prices, wages)


@inlined
def renew_market(p: Record, s: Record, totals: Totals) -> None:
    """`Market.renew`."""
    s.employment = totals.output / p.n_firms
    s.unemployment = rules.unemployment(s.employment)
    s.average_price = rules.average(totals.value, totals.output, s.average_price)
    s.average_wage = rules.average(totals.payroll, totals.output, s.average_wage)
    s.payroll, s.firm_deposits, s.firm_debt = totals.payroll, totals.deposits, totals.debt
    s.inactive_share = 1 - totals.active / p.n_firms


@inlined
def set_rates(p: Record, s: Record) -> None:
    """`Bank`."""
    s.loans, s.deposits = s.firm_debt, s.savings + s.firm_deposits
    s.loan_rate = rules.loan_rate(s.policy_rate, s.losses, s.loans, p.default_cost_on_loans)
    s.deposit_rate = rules.deposit_rate(s.loan_rate, s.losses, s.loans, s.deposits)


@inlined
def set_budget(p: Record, s: Record) -> None:
    """`Household`."""
    s.savings = rules.savings_with_income(s.savings, s.deposit_rate, s.payroll)
    real_rate = s.smoothed_deposit_rate - s.expected_inflation
    s.propensity = rules.propensity(p.base_propensity, p.household_rate_sensitivity, real_rate)
    s.budget = rules.budget(s.propensity, s.savings)


@inlined
def close_step(s: Record) -> int:
    """`Market.close`."""
    s.inflation = rules.inflation(s.average_price, s.closing_price)
    s.closing_price = s.average_price
    s.log_price_level = s.log_unit + math.log(s.average_price)
    amounts = abs(s.savings) + s.firm_debt + s.average_wage
    return bounds.check_close(s.inflation, s.average_price, amounts)
