"""The whole valid parameter space, and the corners that an ordinary sweep reaches."""

import math
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mark0_mesa import PARAMETERS, PRESETS, DivergenceWarning, Mark0Model, StoppedError
from mark0_mesa.simulation.accounting import bounds
from tests.helpers import ENGINES, assert_agree, assert_books_balance, economy, values_of

ANY_PARAMETERS = st.fixed_dictionaries(
    {"n_firms": st.integers(1, 12)},
    optional={name: values_of(p) for name, p in PARAMETERS.items() if name != "n_firms"},
)


def assert_sane(model):
    series, firms = model.series, model.firms.to_dataframe()
    assert np.isfinite(series.to_numpy()).all()
    for share in ("unemployment", "propensity", "inactive_share"):
        assert series[share].between(0, 1).all()
    assert (series.inflation >= -1).all()
    if model.status == "ok":
        assert not firms.isna().any(axis=None)
        assert (firms.price > 0).all() and (firms[["wage", "output", "demand"]] >= 0).all(axis=None)
        assert firms.output.sum() <= model.n_firms * (1 + 1e-12)
        assert (firms.loc[~firms.active, ["cash", "output", "demand", "profit"]] == 0).all(
            axis=None
        )


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=150)
@given(parameters=ANY_PARAMETERS, seed=st.integers(0, 2**32))
def test_any_valid_economy_keeps_its_books_or_says_that_it_diverged(engine, parameters, seed):
    model = Mark0Model(engine=engine, seed=seed, **parameters)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", DivergenceWarning)
        while model.running and model.steps < 40:
            model.step()
            if model.running:
                assert_books_balance(model)
        if model.running:
            model.run(60)
    assert len(said) == (model.status == "diverged")
    assert_sane(model)


def test_prices_can_outgrow_floating_point(engine):
    fast = {"price_indexation": 1, "wage_indexation": 1, "target_weight": 1, "trend_weight": 0}
    model = Mark0Model(n_firms=8, engine=engine, seed=1, inflation_target=0.9, **fast)
    series = model.run(1300)
    assert series.log_price_level.iloc[-1] > math.log(sys.float_info.max)
    assert series.log_price_level.diff()[1:].to_numpy() == pytest.approx(
        np.log1p(series.inflation[1:].to_numpy()), abs=1e-10
    )
    assert_sane(model)
    assert_books_balance(model)


def test_the_unit_of_money_changes_no_series(engine):
    plain, rescaled = (Mark0Model(n_firms=30, debt_limit=1, engine=engine, seed=1) for _ in "ab")
    rescaled.run(50)
    for part in ("firms", "household", "bank", "central_bank", "market"):
        getattr(rescaled, part).change_unit(3e8)  # so far out of range that it is put back
    assert_agree(plain.run(200), rescaled.run(150))
    assert not bounds.price_out_of_range(rescaled.market.average_price)


def test_revival_when_no_firm_has_cash(engine):
    firms = {"output": [0.5, 0.5], "cash": [-0.2, -9], "price": 0.9}
    model = economy(engine, firms, revival_probability=1, default_cost_on_loans=0)
    model.step()
    revived = model.firms.to_dataframe().loc[2]
    assert revived.active and revived.output > 0 and revived.cash == 0
    assert_books_balance(model)


def test_depositors_bear_all_losses_when_nobody_borrows(engine):
    model = economy(engine, {"output": [0.5, 0.5], "cash": [1, -2]})
    last = model.run(1).loc[1]
    assert (last.loan_rate, last.deposit_rate) == (0.02, -2 / 4)


@pytest.mark.parametrize("debt_limit", [0, 3, math.inf])
@pytest.mark.parametrize("firms", [{"output": [0, 0, 0]}, {"output": [0.5] * 3, "wage": 0}])
def test_zero_payroll(engine, firms, debt_limit):
    model = economy(engine, firms | {"cash": [-1, 0, 1]}, debt_limit=debt_limit)
    model.schedule.advance()
    assert list(model.firms.columns()["active"]) == [debt_limit == math.inf] * 2 + [True]
    model.run(30)
    assert_sane(model)
    assert_books_balance(model)


@pytest.mark.parametrize("intensity", [300, 900, 1e6])
def test_very_picky_households_spend_their_budget_on_the_cheapest(engine, intensity):
    firms = {"output": [0.5] * 4, "price": [0.5, 1, 2, 0.01], "active": [True] * 3 + [False]}
    firms |= {"output": [0.5, 0.5, 0.5, 0], "demand": [0.5, 0.5, 0.5, 0]}
    model = economy(engine, firms, choice_intensity=intensity, revival_probability=0)
    model.step()
    spending = model.firms.columns()["demand"] * model.firms.columns()["price"]
    assert spending == pytest.approx([model.household.budget, 0, 0, 0])
    model.run(200)
    assert_sane(model)
    assert_books_balance(model)


def test_with_no_output_prices_stand_and_revivals_restart_the_economy(engine):
    firms = {"output": [0.5] * 4, "cash": -5, "price": 1.5, "wage": 1.25}
    model = economy(engine, firms, revival_probability=0, employment_response=0.5)
    dead = model.run(300).loc[1:]
    assert (dead.unemployment == 1).all() and (dead.inflation == 0).all()
    assert (model.market.average_price, model.market.average_wage) == (1.5, 1.25)
    assert dead.policy_rate.to_numpy() == pytest.approx(0.02 - 0.5 * math.log(1.025))
    model.set_parameters(revival_probability=1)
    assert model.run(1).unemployment.iloc[-1] < 1
    assert_books_balance(model)


def test_endless_decay_ends_in_zeros_not_subnormals(engine):
    setting = PRESETS["full-unemployment"].parameters | {"hire_fire_ratio": 0, "firing_speed": 0.4}
    model = Mark0Model(n_firms=5, engine=engine, seed=1, base_propensity=0, **setting)
    series = model.run(2048)
    assert (model.firms.columns()["output"] == 0).all()
    assert series.unemployment.iloc[-1] == 1 and series.inflation.iloc[-1] == 0
    assert_sane(model)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"price_indexation": 2, "wage_indexation": 2}, "inflation ran away"),
        ({"price_indexation": 5, "target_weight": 1, "inflation_target": -0.5}, "negative"),
        ({"rate_floor": -math.inf, "employment_response": 100}, "-100%"),
        ({"debt_limit": math.inf, "natural_rate": 0.9, "price_step": 0}, "without bound"),
    ],
)
def test_a_diverging_run_stops_says_so_and_keeps_its_series(engine, parameters, cause):
    model = Mark0Model(n_firms=20, engine=engine, seed=1, **parameters)
    with pytest.warns(DivergenceWarning, match=cause):
        series = model.run(1000)
    assert model.status == "diverged" and not model.running
    assert f"step {model.steps}:" in model.stop_reason
    assert list(series.index) == list(range(model.steps))
    assert_sane(model)
    for go_on in (model.step, model.schedule.advance, lambda: model.run(1)):
        with pytest.raises(StoppedError, match=cause):
            go_on()


def test_an_infinite_policy_rate_is_a_divergence(engine):
    model = Mark0Model(n_firms=2, employment_target=5e-324, policy=1, engine=engine)
    with pytest.warns(DivergenceWarning, match="step 1: the policy rate grew without bound"):
        model.run(3)
