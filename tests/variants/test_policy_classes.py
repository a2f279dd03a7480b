"""The shipped policies, against figures worked out by hand."""

import math

import numpy as np
import pytest

from mark0_mesa import Mark0Model
from mark0_mesa.experiments.follow.state import QUANTITIES, State
from mark0_mesa.experiments.policies import adopt
from mark0_mesa.variants import (
    AverageInflationTargeting,
    BusinessCycle,
    HelicopterMoney,
    PriceLevelTargeting,
)

RULE = {
    "natural_rate": 0.004,
    "inflation_target": 0.002,
    "inflation_response": 0.2,
    "employment_response": 0,
}


def adopted(kind, policy, **more):
    model = kind(n_firms=20, seed=1, engine="agents", **RULE | more)
    model.run(30)
    return adopt(model, policy)


def rate_after(model, recent_inflation, **state):
    bank = model.central_bank
    vars(bank).update(state, policy_rate=0.01, smoothed_inflation=recent_inflation)
    rate = bank.choose_rate()
    assert bank.smoothed_inflation == recent_inflation  # which expectations go on following
    return rate


def test_average_inflation_targeting_responds_to_half_of_each_gap():
    # 0.004 + 10 × 0.2 × (0.003 / 2 − 0.001 / 2) = 0.006
    model = adopted(Mark0Model, AverageInflationTargeting)
    assert rate_after(model, 0.005, average_inflation_gap=-0.001) == pytest.approx(0.006)
    model = adopted(BusinessCycle, AverageInflationTargeting, inertia=0.75, shock_strength=0)
    assert rate_after(model, 0.005, average_inflation_gap=-0.001) == pytest.approx(0.009)


def test_price_level_targeting_spreads_the_gap_over_four_years():
    # 0.004 + 10 × 0.2 × (0.001 + 0.096 / 48) = 0.01
    model = adopted(Mark0Model, PriceLevelTargeting)
    assert rate_after(model, 0.003, price_level_gap=0.096) == pytest.approx(0.01)
    assert rate_after(model, 0.003, price_level_gap=-0.48) == 0  # the floor
    model = adopted(BusinessCycle, PriceLevelTargeting, inertia=0.75, shock_strength=0)
    assert rate_after(model, 0.003, price_level_gap=-0.096) == pytest.approx(0.008)


def test_the_average_and_the_path_begin_when_the_policy_does():
    policy = {"central_bank_class": AverageInflationTargeting, "average_memory": 4}
    series = adopted(BusinessCycle, policy).run(3)
    first, second = series["inflation"].loc[31:32] - 0.002
    assert series["average_inflation_gap"].iloc[-1] == pytest.approx(3 * first / 16 + second / 4)

    model = adopted(BusinessCycle, PriceLevelTargeting)
    start = model.market.log_price_level
    model.run(24)
    State(model, QUANTITIES).shift(model, np.array([0, -0.01, 0, 0, 0]))  # as a filter would
    rise = model.market.log_price_level - start
    assert model.run(1)["price_level_gap"].iloc[-1] == pytest.approx(rise - 24 * math.log(1.002))


@pytest.mark.parametrize("kind", [Mark0Model, BusinessCycle])
def test_helicopter_money_replaces_a_share_of_the_output_lost_beyond_the_threshold(kind):
    model = adopted(kind, {"helicopter_class": HelicopterMoney, "helicopter_size": 0.5})
    market, household = model.market, model.household
    money, savings = market.money, household.savings
    market.employment, market.average_price = 0.95, 3.0
    model.helicopter.give_money()
    assert (market.money, household.savings) == (money, savings)
    market.employment = 0.8
    model.helicopter.give_money()  # 0.5 × (20% − 8%) × 20 firms × a price of 3
    gains = np.array([market.money - money, household.savings - savings])
    assert gains == pytest.approx([3.6, 3.6])
