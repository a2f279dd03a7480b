"""One step of a three-firm economy, worked by hand, and the order of the stages."""

import math

import pytest

from mark0_mesa import Mark0Model, StageOrderError
from tests.helpers import assert_same, economy, noise

ORDER = ("bankruptcy", "taylor_rule", "firm_updates", "rates", "demand", "accounting", "revival")


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-15)


def test_one_step_by_hand(engine):
    # A is cheap, sold out and profitable. B is dear, overstocked and in debt. C is bankrupt.
    firms = {
        "price": [0.9, 1.1, 1.0],
        "output": [0.5, 0.5, 0.5],
        "demand": [0.7, 0.3, 0.5],
        "cash": [0.25, -0.25, -1.5],
        "profit": [0.1, -0.1, 0.0],
    }
    model = economy(engine, firms, revival_probability=1, employment_response=0.2)
    xi1, xi2 = noise(model)
    advance, state = model.schedule.run_stage, model.firms.columns

    advance("bankruptcy")
    assert list(state()["active"]) == [True, True, False]
    assert model.bank.losses == 1.5

    advance("taylor_rule")
    rate = 0.02 - 0.2 * math.log(1.025)
    assert model.central_bank.policy_rate == close(rate)
    assert model.market.caution == close(1.0)  # 50 × 2%, so g is -0.5 for A and +0.5 for B

    advance("firm_updates")
    output = [0.5 + 0.2 * 1.5 * 0.2, 0.5 - 0.1 * 1.5 * 0.2]
    price = [0.9 * (1 + 0.05 * xi1[0]), 1.1 * (1 - 0.05 * xi1[1])]
    wage = [price[0], 1 - 0.05 * 1.5 * 0.5 * xi2[1]]  # A is capped at its new price
    assert state()["output"] == close([*output, 0])
    assert state()["price"][:2] == close(price)
    assert state()["wage"][:2] == close(wage)
    payroll = [w * y for w, y in zip(wage, output, strict=True)]
    p_bar, w_bar = (price[0] * 0.56 + price[1] * 0.47) / 1.03, sum(payroll) / 1.03

    advance("rates")
    loan_rate = rate + 0.5 * 1.5 / 0.25
    deposit_rate = (rate * 0.25 - 0.5 * 1.5) / (4.5 + 0.25)
    assert model.bank.loan_rate == close(loan_rate)
    assert model.bank.deposit_rate == close(deposit_rate)

    advance("demand")
    savings = 4.5 * (1 + deposit_rate) + sum(payroll)
    weights = [math.exp(-2 * p / p_bar) for p in price]
    demand = [0.5 * savings * w / sum(weights) / p for w, p in zip(weights, price, strict=True)]
    assert state()["demand"] == close([*demand, 0])

    advance("accounting")  # both sell out; A loses on its deposit, and B on its debt
    sales = [price[0] * 0.56, price[1] * 0.47]
    profit = [0.25 * deposit_rate, sales[1] - payroll[1] - 0.25 * loan_rate]
    cash = [0.25 + profit[0], -0.25 + profit[1]]
    assert state()["profit"] == close([*profit, 0])
    assert model.household.savings == close(savings - sum(sales))

    advance("revival")
    size = (1 - 1.03 / 3) * xi2[2]
    kept = cash[0] / (cash[0] + w_bar * size)
    assert state()["cash"] == close([cash[0] * kept, cash[1], w_bar * size * kept])
    assert [state()[name][2] for name in ("price", "wage", "output")] == close([p_bar, w_bar, size])
    last = model.series.loc[1]
    assert last.unemployment == close(1 - (1.03 + size) / 3)
    assert last.inflation == close(p_bar - 1)
    assert last.log_price_level == close(math.log(p_bar))
    assert last.real_wage == close(w_bar / p_bar)
    assert last.consumption == close(sum(sales) / p_bar)
    assert last.savings == close((savings - sum(sales)) / p_bar)
    assert last.firm_deposits == close(cash[0] / p_bar)
    assert last.firm_debt == close(-cash[1] / p_bar)
    assert last.default_losses == close(1.5 / p_bar)
    assert last.inactive_share == 0


def test_higher_wages_draw_more_of_the_jobless(engine):
    model = economy(engine, {"output": [0.9, 0.9], "demand": 50, "wage": [0.5, 1.5], "cash": 1})
    for _ in range(3):
        model.schedule.advance()
    share = 1 / (1 + math.exp(2))
    assert model.firms.columns()["output"] == close([0.9 + 0.2 * share, 0.9 + 0.2 * (1 - share)])


def test_a_profitable_firm_pays_a_dividend(engine):
    model = economy(engine, {"output": [0.5], "price": 2, "cash": 1}, savings=10)
    model.step()  # sales 1, payroll 0.5
    assert model.firms.columns()["cash"] == close([1.5 * 0.98])
    assert model.household.savings == close(10 + 0.5 - 1 + 0.03)


def test_indexation_follows_expected_inflation(engine):
    settings = {"target_weight": 1, "price_indexation": 1, "wage_indexation": 0.5}
    model = economy(engine, {"output": [0.5, 0.5]}, inflation_target=0.01, **settings)
    last = model.run(1).loc[1]
    assert last.inflation == close(0.01)
    assert last.real_wage == close(1.005 / 1.01)
    assert last.caution == close(50 * (0.02 - 0.01))
    assert last.propensity == close(0.5 * (1 + 4 * 0.01))


def test_the_start_is_appendix_c(engine):
    model = Mark0Model(n_firms=1000, engine=engine, seed=1)
    firms = model.firms.to_dataframe()
    assert [firms.price.min(), firms.price.max()] == pytest.approx([0.9, 1.1], abs=0.002)
    assert [firms.output.min(), firms.output.max()] == pytest.approx([0.45, 0.55], abs=0.002)
    assert [firms.fragility.min(), firms.fragility.max()] == pytest.approx([-1, 0], abs=0.01)
    assert (firms.wage == 1).all() and (firms.demand == 0.5).all() and firms.active.all()
    assert model.household.savings + firms.cash.sum() == close(1000)
    start = model.series.loc[0]
    assert (start.inflation, start.deposit_rate, start.loan_rate) == (0, 0, 0.02)


def test_stages_one_at_a_time_equal_whole_steps(engine):
    by_hand, whole = (Mark0Model(n_firms=30, debt_limit=0.5, engine=engine, seed=2) for _ in "ab")
    assert by_hand.schedule.stages == ORDER == tuple(by_hand.schedule.describe())
    for step in range(40):
        assert by_hand.steps == step
        assert tuple(by_hand.schedule.advance() for _ in ORDER) == ORDER
    by_hand.schedule.advance()
    assert_same(by_hand.run(10), whole.run(50))  # run() finishes the step that was begun


@pytest.mark.parametrize("position", range(7))
def test_a_stage_out_of_order_is_an_error_and_changes_nothing(position):
    model = Mark0Model(n_firms=5, seed=1)
    for _ in range(position):
        model.schedule.advance()
    for name in set(ORDER) - {ORDER[position]}:
        with pytest.raises(StageOrderError, match=f"{ORDER[position]} is next"):
            model.schedule.run_stage(name)
    assert_same(model.run(3), Mark0Model(n_firms=5, seed=1).run(3))


def test_an_agent_cannot_step_alone():
    with pytest.raises(StageOrderError, match="in stages"):
        Mark0Model(n_firms=5).agents.do("step")


def test_a_change_in_mid_step_waits_for_the_next_step():
    model = Mark0Model(n_firms=5, seed=1)
    model.schedule.advance()
    model.set_parameters(natural_rate=0.01)
    assert list(model.run(2).policy_rate) == [0.02, 0.02, 0.01]
