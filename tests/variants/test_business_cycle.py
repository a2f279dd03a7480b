"""Our variant with shocks: its rules by hand, and the study that is built on it."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import InputWarning, parameter, sweep, yearly
from mark0_mesa.paper import validate
from mark0_mesa.paper.business_cycle import fit, held_out, histories
from mark0_mesa.variants import BusinessCycle
from mark0_mesa.variants.business_cycle import next_shock

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


def test_a_shock_has_its_size_and_its_memory():
    path = [0.0]
    for draw in np.random.default_rng(1).normal(size=200_000):
        path.append(next_shock(path[-1], 10, 0.5, draw))
    assert np.std(path) == pytest.approx(0.5, rel=0.02)
    assert pd.Series(path).autocorr(10) == pytest.approx(0.9**10, abs=0.02)


@pytest.mark.parametrize(("shock", "rate"), [(0.003, 0.005), (-0.01, 0.00175), (-0.05, 0)])
def test_the_rate_by_hand(shock, rate):
    """The rule wants 0.005 and the shock. The floor applies only after the smoothing."""
    rule = {"natural_rate": 0.005, "inflation_response": 0, "employment_response": 0}
    model = BusinessCycle(n_firms=2, inertia=0.75, **rule)
    model.central_bank.policy_rate, model.shocks.rule_shock = 0.004, shock
    assert model.central_bank.choose_rate() == pytest.approx(rate)


def test_a_cost_shock_reaches_prices_and_some_of_wages():
    model = BusinessCycle(n_firms=2, engine="agents", cost_shock_in_wages=0.25, wage_indexation=0)
    firm, model.shocks.cost_shock = model.agents_by_type[model.firm_class][0], 0.04
    firm.price, firm.wage = 2.0, 3.0
    firm.anticipate_inflation()
    assert (firm.price, firm.wage) == pytest.approx((2.08, 3.03))


def test_the_preset_is_calm_until_1970_and_is_summarized_from_then():
    story = {"preset": "us-1970-2019", "n_firms": 100, "engine": "numba"}
    series = BusinessCycle(seed=1, **story).run()
    assert len(series) == 3601 and series.cost_shock.ne(0).idxmax() == 3001
    row = sweep({}, model_class=BusinessCycle, workers=1, **story).iloc[0]
    assert row.mean_unemployment == pytest.approx(series.unemployment.loc[3001:].mean())


def test_a_rate_that_does_not_follow_the_file_is_pointed_out(cli):
    months = pd.period_range("1970-01", "1971-12", freq="M").rename("DATE")
    pd.Series([9.0] * 13 + [1.2] * 11, months, name="FEDFUNDS").to_csv("r.csv")
    run = "run --model business-cycle --engine numba --set n_firms=20 --rates r.csv"
    assert "did not follow" in cli(*run.split())[1]
    status, printed = cli(*run.split(), "--set", "inertia=0", "--set", "rule_shock_size=0")
    assert status == 0 and "did not follow" not in printed and "policy rate a year" in printed


def test_sahms_rule_by_hand():
    """Two rises of a point count, but not one of 0.4, nor one straight after another."""
    u = np.full(240, 0.05)
    u[30:36], u[40:44], u[100:110], u[180:190] = 0.06, 0.07, 0.054, 0.06
    assert held_out.recessions_per_decade(pd.DataFrame({"unemployment": u})) == 1


def test_a_policy_keeps_the_real_rate_and_scales_both_responses():
    model = BusinessCycle(n_firms=2, inflation_response=0.1, employment_response=0.3)
    changes = histories.changes_for({"strength": 2, "inflation_target": yearly(0.02)}, model)
    assert changes == pytest.approx(
        {"inflation_response": 0.2, "employment_response": 0.6}
        | {"inflation_target": 0.02 / 12, "natural_rate": 0.03 / 12}
    )


def test_policies_meet_the_same_shocks():
    options = {"model_class": BusinessCycle, "n_firms": 50, "engine": "numba", "seed": 1}
    policies = [fit.posterior()[0] | {"cost_shock_size": 0.002}, {"cost_shock_size": 0.002}]
    policies[1] |= {"rate_floor": -math.inf}
    one, other = map(histories.months_of, histories.continuations(options, policies))
    assert len(one) == 600 and one.cost_shock.equals(other.cost_shock)
    assert not one.policy_rate.equals(other.policy_rate)


def test_the_shipped_draws_are_distinct_and_agree_with_the_manuals_intervals():
    page = (Path(__file__).parents[2] / "docs/studies/us-economy.md").read_text("utf-8")
    rows = re.findall(r"`(\w+)` \| [\d.%]+ \| ([\d.]+)%? to ([\d.]+)(%?)", page)
    draws = pd.DataFrame(fit.posterior())
    assert {row[0] for row in rows} == {*draws} and not draws.duplicated().any()
    for name, low, high, percent in rows:
        inside = (draws[name] * (100 if percent else 1)).between(float(low), float(high))
        assert inside.mean() == pytest.approx(0.9, abs=0.06), name  # three standard errors


def test_it_holds_the_us_moments():
    table = validate([1, 2, 3], paper="business-cycle", seeds=2, workers=1)
    assert list(table.verdict) == ["holds"] * 3, list(table.ours)


@pytest.mark.parametrize("name", ["jobs_shock", "rate_shock", "price_noise"])
def test_a_subclass_is_told_if_its_own_shock_has_one_of_our_names(name):
    shocks = BusinessCycle.shocks_class
    for base, body in [
        (shocks, {name: 0.0}),
        (shocks, {f"{name}_memory": parameter(3, 1, 9, "Mine")}),
        (BusinessCycle, {f"{name}_size": parameter(0.01, 0, 1, "Mine")}),
    ]:
        with pytest.warns(InputWarning, match=f"Mine declares {name}"):
            type("Mine", (base,), body)

    louder = type("Louder", (shocks,), {f"{name}_size": 0.002})  # only another default
    assert getattr(BusinessCycle(shocks_class=louder, n_firms=5).shocks, f"{name}_size") == 0.002
