"""Each rule against values worked by hand from the paper's equations."""

import math
from math import inf

import pytest

from mark0_mesa import rules

CASES = [
    (rules.is_bankrupt, (-6.0, 2.0, 3.0), True),
    (rules.is_bankrupt, (-5.9, 2.0, 3.0), False),
    (rules.is_bankrupt, (0.0, 2.0, 0.0), True),
    (rules.is_bankrupt, (0.0, 0.0, 3.0), True),
    (rules.is_bankrupt, (-1e300, 0.0, inf), False),
    (rules.smoothed, (1.0, 2.0, 0.2), 1.2),
    (rules.employment_gap, (0.5, 0.95), math.log(0.5 / 0.5125)),
    (rules.employment_gap, (0.94, 0.95), math.log(0.94 / 0.95)),
    (rules.employment_gap, (1.0, 0.95), 0.05129329438755058),
    (rules.employment_gap, (0.0, 0.95), -0.024692612590371414),
    (rules.taylor_rate, (0.02, 0.5, 0.002, 0.25, -0.02, 0.0), 0.025),
    (rules.taylor_rate, (0.02, 1.0, -0.003, 0.0, 0.0, 0.0), 0.0),
    (rules.taylor_rate, (0.02, 1.0, -0.003, 0.0, 0.0, -inf), -0.01),
    (rules.expected_inflation, (0.01, 0.5, 0.002, 0.25), 0.0055),
    (rules.caution, (0.015, 50.0, 0.0), 0.75),
    (rules.caution, (-0.01, 50.0, 0.1), 0.1),
    (rules.stress, (0.5, -1.0, 2.0), 0.25),
    (rules.stress, (0.5, 1.0, 2.0), -0.25),
    (rules.stress, (5.0, -1.0, 2.0), 1.0),
    (rules.stress, (5.0, 1.0, 2.0), -1.0),
    (rules.stress, (0.5, -1.0, 0.0), 1.0),
    (rules.stress, (0.0, -1.0, 0.0), 0.0),
    (rules.choice_slope, (2.0, 4.0), 0.5),
    (rules.choice_slope, (2.0, 0.0), 0.0),
    (rules.choice_score, (2.0, 1.0, 1.5), -1.0),
    (rules.next_output, (1.0, 0.5, 0.25, 9.0, 0.1, 2.0), 1.075),
    (rules.next_output, (1.0, 0.5, 0.25, 0.01, 0.1, 2.0), 1.01),
    (rules.next_output, (1.0, 0.5, -1.0, 9.0, 0.4, 2.0), 1.5),
    (rules.next_output, (1.0, -0.5, 0.25, 9.0, 0.1, 2.0), 0.9375),
    (rules.next_output, (1.0, -0.5, 1.0, 9.0, 0.8, 2.0), 0.5),
    (rules.next_output, (1.0, 0.0, 0.5, 9.0, 0.1, 2.0), 1.0),
    (rules.raised_wage, (2.0, 0.5, 0.8, 0.05), 2.04),
    (rules.capped_wage, (2.0, 3.0, 2.0), 1.5),
    (rules.capped_wage, (1.0, 3.0, 2.0), 1.0),
    (rules.capped_wage, (1.0, -3.0, 2.0), 0.0),
    (rules.capped_wage, (1.0, -3.0, 0.0), 1.0),
    (rules.cut_wage, (2.0, 0.5, 0.2, 0.05), 1.97),
    (rules.cut_wage, (2.0, 1.0, 0.9, 0.9), 0.0),
    (rules.indexation, (0.5, 0.02), 1.01),
    (rules.unemployment, (0.7,), 0.3),
    (rules.unemployment, (1 + 1e-15,), 0.0),
    (rules.average, (6.0, 4.0, 9.0), 1.5),
    (rules.average, (0.0, 0.0, 9.0), 9.0),
    (rules.loan_rate, (0.02, 4.0, 100.0, 0.25), 0.03),
    (rules.loan_rate, (0.02, 4.0, 0.0, 0.25), 0.02),
    # Eq. 7's own form: (ρ₀E⁻ - (1 - f)D) / X = (2 - 3) / 200.
    (rules.deposit_rate, (0.03, 4.0, 100.0, 200.0), -0.005),
    (rules.deposit_rate, (0.03, 0.0, 0.0, 0.0), 0.0),
    (rules.deposit_rate, (0.5, 0.0, 1e-20, -1e-20), -0.5),  # rounding can leave deposits negative
    (rules.savings_with_income, (100.0, 0.01, 50.0), 151.0),
    (rules.propensity, (0.5, 4.0, 0.01), 0.48),
    (rules.propensity, (0.5, 4.0, 0.5), 0.0),
    (rules.propensity, (0.5, 4.0, -0.5), 1.0),
    (rules.budget, (0.5, 10.0), 5.0),
    (rules.budget, (0.5, -1e-17), 0.0),
    (rules.sales, (2.0, 3.0, 1.0), 2.0),
    (rules.sales, (2.0, 3.0, 5.0), 6.0),
    (rules.interest, (10.0, 0.01, 0.03), 0.1),
    (rules.interest, (-10.0, 0.01, 0.03), -0.3),
    (rules.reported_profit, (-2e-10, 2.0), 0.0),
    (rules.reported_profit, (3e-10, 2.0), 3e-10),
    (rules.dividend, (10.0, 1.0, 0.02), 0.2),
    (rules.dividend, (10.0, 0.0, 0.02), 0.0),
    (rules.dividend, (-10.0, 1.0, 0.02), 0.0),
    (rules.share_kept, (3.0, 1.0), 0.75),
    (rules.share_kept, (0.0, 1.0), 0.0),
    (rules.share_kept, (0.0, 0.0), 1.0),
    (rules.inflation, (2.02, 2.0), 0.01),
]


@pytest.mark.parametrize(("rule", "arguments", "expected"), CASES)
def test_rule(rule, arguments, expected):
    assert rule(*arguments) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("price", "excess_demand", "n_firms", "expected"),
    [
        (0.9, +1, 10, 0.99),
        (0.9, -1, 10, 0.9),
        (0.9, 0, 10, 0.9),
        (1.1, +1, 10, 1.1),
        (1.1, -1, 10, 0.99),
        (1 - 5e-11, +1, 10, 1 - 5e-11),
        (1 + 5e-11, -1, 10, 1 + 5e-11),
        (1.0, +1, 1, 1.1),
        (1.0, -1, 1, 0.9),
    ],
)
def test_price_rule(price, excess_demand, n_firms, expected):
    band = rules.price_band(1.0, n_firms)
    assert rules.next_price(price, excess_demand, *band, 0.1) == pytest.approx(expected, rel=1e-14)
