"""The paper's equations, as small pure functions of floats, in the order of a step.

Equation numbers are those of Gualdi, Tarzia, Zamponi and Bouchaud, arXiv:1501.00434.
Where a rule differs from the printed paper, docs/studies/departures.md says why.
"""

import math

# Two numbers this close, relatively, are equal. The rules put firms exactly on the
# break-even wage and on the average price, so without this, rounding would pick their branch.
TIE = 1e-10

# The lowest exponent in a choice among firms: even the worst offer keeps a sliver of weight.
WORST_SCORE = -300.0

# An amount this small, in workers or in average prices, counts as nothing.
NEGLIGIBLE = 1e-100
ENORMOUS = 1 / NEGLIGIBLE

# Stands in for a payroll of zero, against which any debt or deposit is as large as can be.
TINIEST = 1e-300


# Stage 1: bankruptcy


def fragility(cash: float, payroll: float) -> float:
    """Eq. 10: Φ, a firm's debt in payrolls. It is negative for a firm with cash."""
    return -cash / max(payroll, TINIEST)


def is_bankrupt(cash: float, payroll: float, debt_limit: float) -> bool:
    """Eq. 10: a firm fails when its debt reaches Θ payrolls."""
    if debt_limit == math.inf:
        return False
    return cash <= -debt_limit * payroll


# Stage 2: the Taylor rule


def smoothed(average: float, value: float, weight: float) -> float:
    """Eq. 4: an exponential moving average."""
    return weight * value + (1 - weight) * average


def employment_gap(employment: float, target: float) -> float:
    """Eq. 5: log(ε̃/ε̂*), where the aim ε̂* is at most 2.5% above smoothed employment."""
    if 1.025 * employment < target:
        return -math.log(1.025)
    return math.log(employment / target)


def taylor_rate(
    natural_rate: float,
    inflation_response: float,
    inflation_gap: float,
    employment_response: float,
    employment_gap: float,
    floor: float,
) -> float:
    """Eq. 3: raise the rate when inflation or employment is above its target.

    The factor of 10 is the paper's. It gives the two responses values of a like size.
    """
    response = 10 * inflation_response * inflation_gap + employment_response * employment_gap
    return max(natural_rate + response, floor)


def expected_inflation(
    trend: float, trend_weight: float, target: float, target_weight: float
) -> float:
    """π̂: a blend of recent inflation and the target. In the paper it is the trend alone."""
    return trend_weight * trend + target_weight * target


def caution(real_loan_rate: float, sensitivity: float, base_caution: float) -> float:
    """Eq. 13: Γ. Dear credit makes firms mind their debts."""
    return max(sensitivity * real_loan_rate, base_caution)


# Stage 3: firm updates


def stress(caution: float, cash: float, payroll: float) -> float:
    """ΓΦ of Eq. 12, clipped to [-1, 1], where Φ = -cash / payroll is the fragility of Eq. 10."""
    pressure = -caution * cash
    return min(max(pressure / max(payroll, TINIEST), -1.0), 1.0)


def choice_slope(intensity: float, average: float) -> float:
    """β/p̄ of Eq. 16, or β/w̄ of Eq. 22. If nobody pays a wage, no offer stands out."""
    if average < NEGLIGIBLE:
        return 0.0
    return intensity / average


def choice_score(slope: float, offer: float, reference: float) -> float:
    """Eq. 16 and 22: a firm's weight is e to this power. The reference keeps that in range."""
    return max(slope * (offer - reference), WORST_SCORE)


def next_output(
    output: float,
    excess_demand: float,
    stress: float,
    applicants: float,
    firing_speed: float,
    hire_fire_ratio: float,
) -> float:
    """Eq. 11 and 12: close part of the gap to demand. A stressed firm hires less and fires more."""
    if excess_demand > 0:
        hiring = min(hire_fire_ratio * firing_speed * (1 - stress), 1.0)
        return output + min(hiring * excess_demand, applicants)
    firing = min(firing_speed * (1 + stress), 1.0)
    return output + firing * excess_demand


def price_band(average_price: float, n_firms: int) -> tuple[float, float]:
    """The prices under which a firm is cheap, and over which it is dear. A lone firm is both."""
    if n_firms == 1:
        return math.inf, 0.0
    return average_price * (1 - TIE), average_price * (1 + TIE)


def next_price(
    price: float, excess_demand: float, cheap_under: float, dear_over: float, step: float
) -> float:
    """Eq. 21: raise a low price when sold out, and cut a high one when not. `step` is γ_p ξ."""
    if excess_demand > 0 and price < cheap_under:
        return price * (1 + step)
    if excess_demand < 0 and price > dear_over:
        return price * (1 - step)
    return price


def raised_wage(wage: float, stress: float, employment: float, step: float) -> float:
    """Eq. 24, first line: pay more when workers are scarce. `step` is γ_w ξ."""
    return wage * (1 + step * (1 - stress) * employment)


def capped_wage(wage: float, revenue: float, output: float) -> float:
    """After Eq. 24: a raised wage is at most the one at which the firm would break even."""
    if output > 0:
        return max(min(wage, revenue / output), 0.0)
    return wage


def cut_wage(wage: float, stress: float, unemployment: float, step: float) -> float:
    """Eq. 24, second line: pay less when workers are plentiful. `step` is γ_w ξ."""
    return max(wage * (1 - step * (1 + stress) * unemployment), 0.0)


def indexation(share: float, expected_inflation: float) -> float:
    """The factor by which every price, or every wage, anticipates inflation."""
    return 1 + share * expected_inflation


def unemployment(employment: float) -> float:
    """Eq. 2."""
    return max(1 - employment, 0.0)


def average(total_value: float, total_output: float, previous: float) -> float:
    """Eq. 1: a price or wage averaged over output. With no output, the last one stands."""
    if total_output < NEGLIGIBLE:
        return previous
    return total_value / total_output


# Stage 4: rates


def loan_rate(policy_rate: float, losses: float, loans: float, share_on_loans: float) -> float:
    """Eq. 7: borrowers pay the policy rate, plus their share of this step's default losses."""
    if loans == 0:
        return policy_rate
    return policy_rate + share_on_loans * losses / loans


def deposit_rate(loan_rate: float, losses: float, loans: float, deposits: float) -> float:
    """Eq. 7 and 8: depositors get all that the bank earns, so it makes no profit."""
    if deposits == 0:
        return 0.0
    return (loan_rate * loans - losses) / deposits


# Stage 5: demand


def savings_with_income(savings: float, deposit_rate: float, wages: float) -> float:
    """The bracket of Eq. 9: what households hold before they shop."""
    return (1 + deposit_rate) * savings + wages


def propensity(base: float, sensitivity: float, real_deposit_rate: float) -> float:
    """Eq. 9: spend more when savings lose their value."""
    return min(max(base * (1 - sensitivity * real_deposit_rate), 0.0), 1.0)


def budget(propensity: float, savings: float) -> float:
    """Eq. 9: what households try to spend. They cannot borrow."""
    return propensity * max(savings, 0.0)


# Stage 6: accounting


def sales(price: float, output: float, demand: float) -> float:
    """Eq. 17: a firm sells what it made or what is wanted, whichever is less."""
    return price * min(output, demand)


def interest(cash: float, deposit_rate: float, loan_rate: float) -> float:
    """Eq. 25: interest earned on a deposit or, negative, paid on a debt."""
    if cash > 0:
        return deposit_rate * cash
    return loan_rate * cash


def reported_profit(profit: float, payroll: float) -> float:
    """A profit within rounding of zero is zero for every later decision."""
    if abs(profit) <= TIE * payroll:
        return 0.0
    return profit


def dividend(cash: float, profit: float, share: float) -> float:
    """Eq. 26: a profitable firm pays out a share of its cash, if it has any."""
    if profit > 0 and cash > 0:
        return share * cash
    return 0.0


# Stage 7: revival


def share_kept(deposits: float, start_up_cash: float) -> float:
    """The share of its cash that a firm keeps, after all of them have funded the revived ones."""
    if start_up_cash == 0:
        return 1.0
    return deposits / (deposits + start_up_cash)


def inflation(average_price: float, previous_price: float) -> float:
    """Eq. 1."""
    return (average_price - previous_price) / previous_price


# Between steps


def flushed(amount: float) -> float:
    """Zero in place of a negligible amount, before it decays into slow subnormal numbers."""
    return 0.0 if abs(amount) < NEGLIGIBLE else amount
