"""The filter's update, its corrections of a model, and what it takes as data."""

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import (
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    follow,
    money,
    parameter,
    read_data,
    recorded,
)
from mark0_mesa.experiments.follow.kalman import correction
from mark0_mesa.experiments.follow.observations import Observations
from mark0_mesa.experiments.follow.state import QUANTITIES, State

MONTHS = pd.period_range("2000-01", periods=24, freq="M")
FLAT = pd.DataFrame({"unemployment": 0.05}, MONTHS)
# The first entry has mean 2 and variance 1. The second is twice the first, plus an unrelated part.
STATES = np.array([[1.0, 3.0], [2.0, 2.0], [3.0, 7.0]])


def corrected(value):
    changes, excess = correction(STATES, STATES[:, :1], np.array([value]), np.ones(1))
    return STATES + changes + [excess[0], 0]


def test_the_update_by_hand():
    # With an error of 1, the gains are 1/2 and 2/2. Each member's own gap shrinks by half of that.
    assert corrected(4).tolist() == [[2.25, 5.5], [3, 4], [3.75, 8.5]]


def test_the_excess_of_a_huge_surprise_leaves_the_hidden_state_alone():
    ordinary = 4 * 2**0.5
    assert corrected(102).mean(axis=0) == pytest.approx([102 - ordinary / 2, 4 + ordinary])


class Weather(Sector):
    mood = recorded(0.5)
    hoard = money()
    severity = parameter(1.0)

    @property
    def outlook(self):
        return self.mood


def declaring(*names):
    return type("Declaring", (Mark0Model,), {"weather_class": Weather, "correctable": names})


def test_a_shift_does_what_it_says_and_moves_no_money(engine):
    kind = declaring(*Mark0Model.correctable, "weather.mood")
    model = kind(
        preset="mild-policy", n_firms=40, seed=1, engine=engine, audit="stages", rate_floor=-0.5
    )
    model.run(300)
    state, rng = State(model), np.random.default_rng(1)
    for _ in range(20):
        before, changes = state.read(model), rng.normal(0, 0.001, len(state.names))
        cash, savings = model.firms.to_dataframe()["cash"], model.household.savings
        level, inflation = model.market.log_price_level, model.market.inflation
        state.shift(model, changes)
        assert state.read(model) == pytest.approx(before + changes, abs=1e-12)
        assert (
            model.firms.to_dataframe()["cash"].equals(cash) and model.household.savings == savings
        )
        risen = np.log1p(model.market.inflation) - np.log1p(inflation)
        assert model.market.log_price_level - level == pytest.approx(risen, abs=1e-12)
        assert model.bank.profit == pytest.approx(0, abs=1e-9)
        model.step()
    assert model.books.findings == [] and state.names[-1] == "mood"


def test_a_shift_keeps_to_the_bounds_and_to_what_is_declared():
    model = declaring("unemployment", "policy_rate")(n_firms=20, seed=1)
    model.run(5)
    before, state = State(model).read(model), State(model)
    state.shift(model, np.full(5, -1.0))
    assert state.read(model) == pytest.approx([0.001, before[1], 0, *before[3:]])


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("household.savings", "a sum of money"),
        ("weather.balance", "a sum of money"),
        ("weather.hoard", "a sum of money"),
        ("weather.severity", "not a number that the agent keeps"),
        ("weather.outlook", "not a number that the agent keeps"),
        ("weather.moood", "not a number that the agent keeps"),
        ("central_bank.policy_rate", "Name it policy_rate"),
        ("market.employment", "Unknown agent"),
        ("unemploymnet", "unemployment"),
    ],
)
def test_a_bad_declaration_is_refused(name, problem):
    with pytest.raises(InputError, match=f"Declaring.correctable: .*{problem}"):
        follow(FLAT, model_class=declaring(name), n_firms=5, engine="agents", workers=1)


def test_a_misspelt_column_gets_a_warning():
    with pytest.warns(InputWarning, match="ignores the data's 'rate', and finds no inflation"):
        Observations.of(FLAT.assign(rate=0.004))


def test_a_stored_state_is_matched_by_name():
    model = declaring("central_bank.expected_inflation", "weather.mood")(n_firms=5)
    assert State(model, [*QUANTITIES, "mood"]).read(model)[5:].tolist() == [0.5]


def quickly(data, **options):
    small = {"n_firms": 20, "engine": "numpy", "settle": 20, "members": 10, "seeds": 1}
    return follow(data, natural_rate=0.005, workers=1, **small | options)


def test_a_constant_series_is_tracked_and_has_nothing_to_explain():
    followed = quickly(FLAT, model_error={"unemployment": "3%"})
    assert followed.table.unemployment.to_numpy() == pytest.approx(0.05, abs=0.001)
    assert followed.fits and followed.errors.explained.isna().all()


@pytest.mark.filterwarnings("ignore:The model does not follow")
def test_too_few_values_give_no_verdict_and_no_future_sees_the_first_of_them():
    followed = quickly(FLAT.where(FLAT.index.to_series() == "2000-06", axis=0))
    assert not followed.fits and "too few values" in followed.verdict
    with pytest.raises(InputError, match="start from the data of 2000-06"):
        followed.fan("2000-05")


def test_a_quarters_values_are_what_its_months_give():
    rng = np.random.default_rng(1)
    inflation, unemployment = rng.normal(0.002, 0.002, 24), rng.uniform(0.04, 0.08, 24)
    monthly = {"price_level": 100 * np.cumprod(1 + inflation), "unemployment": 100 * unemployment}
    quarterly = {
        k: pd.Series(x, MONTHS).groupby(MONTHS.asfreq("Q")).mean() for k, x in monthly.items()
    }
    seen = Observations.of(read_data(quarterly))
    assert seen.table.notna().sum().tolist() == [8, 7, 0]
    for last in range(5, 24, 3):
        for name, values in (("unemployment", unemployment), ("inflation", inflation)):
            wanted = seen.table[name].iloc[last]
            assert seen.averaged(name, values[: last + 1]) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "options", "problem"),
    [
        (FLAT.reset_index(), {}, "a table by month"),
        (FLAT.iloc[:0], {}, "a table by month"),
        (FLAT.iloc[:12], {}, "number of months"),
        (100 * FLAT, {}, "not per cent"),
        (FLAT.assign(unemployment="x"), {}, "must be numbers"),
        (FLAT.rename(columns={"unemployment": "u"}), {}, "need values of any"),
        (FLAT, {"members": 3}, "members"),
        (FLAT, {"seed": 3}, "seeds"),
        (FLAT, {"steps": 3}, "steps"),
        (FLAT, {"model_error": 0.1}, "must be a dict"),
        (FLAT, {"model_error": {"unemployment": 0.15}}, "Write a small share"),
        (FLAT, {"model_error": {"output": 0}}, "Unknown series"),
        (FLAT, {"measurement_error": {"inflation": 0}}, "cannot be 0"),
        (FLAT, {"model_class": "business-cycle", "settle": 10}, "dates of its own"),
    ],
)
def test_bad_input_is_refused(data, options, problem):
    with pytest.raises(InputError, match=problem):
        follow(data, **options)
