"""The shocks of `business-cycle` that are off by default, and the preset that switches them on."""

import numpy as np
import pytest

from mark0_mesa import Sector, parameter
from mark0_mesa.variants import BusinessCycle
from tests.helpers import assert_agree

SIZES = {"jobs_shock_size": 0.002, "rate_shock_size": 0.05, "price_noise_size": 0.001}


def lone_firm(**parameters):
    model = BusinessCycle(n_firms=2, engine="agents", **parameters)
    return model, model.agents_by_type[model.firm_class][0]


@pytest.mark.parametrize(
    ("shock", "demand", "output"),
    [(0.02, 0.6, 0.5304), (0.2, 0.6, 0.55), (-0.1, 0.6, 0.468), (0.1, 0.3, 0.528)],
)
def test_a_shock_to_jobs_by_hand(shock, demand, output):
    """The firm plans to go from 0.5 to 0.52 or to 0.48, and has 0.05 applicants."""
    model, firm = lone_firm(hire_fire_ratio=2, firing_speed=0.1)
    firm.output, firm.excess_demand, model.shocks.jobs_shock = 0.5, demand - 0.5, shock
    firm.adjust_output(applicants=0.05)
    assert firm.output == pytest.approx(output)


@pytest.mark.parametrize(
    ("last", "shock", "rate"),
    [(0.004, 0.1, 0.00465), (0.004, -2, -0.003), (0, 0.1, 0.00125), (-0.002, 0.1, -0.00025)],
)
def test_a_surprise_is_a_share_of_the_last_rate(last, shock, rate):
    rule = {"natural_rate": 0.005, "inflation_response": 0, "employment_response": 0}
    model, _ = lone_firm(inertia=0.75, rate_floor=-0.003, **rule)
    model.central_bank.policy_rate, model.shocks.rate_shock = last, shock
    assert model.central_bank.choose_rate() == pytest.approx(rate)


def test_the_noise_in_prices_adds_to_the_cost_shock():
    model, firm = lone_firm(cost_shock_in_wages=0.25, wage_indexation=0)
    firm.price, firm.wage, model.shocks.cost_shock, model.shocks.price_noise = 2.0, 3.0, 0.01, 0.03
    firm.anticipate_inflation()
    assert (firm.price, firm.wage) == pytest.approx((2.08, 3.03))


def test_each_shock_has_its_size_and_memory_and_its_own_draws():
    model, _ = lone_firm(
        seed=1, shock_strength=2, jobs_shock_memory=4, rate_shock_memory=2, **SIZES
    )
    shocks, rows = model.shocks, []
    for _ in range(10_000):
        shocks.draw_shocks()
        rows.append([shocks.jobs_shock, shocks.rate_shock, shocks.price_noise])
    path = np.transpose(rows)
    assert path.std(axis=1) == pytest.approx([0.004, 0.1, 0.002], rel=0.05)
    correlations = np.corrcoef(path[:, 1:], path[:, :-1])[:3, 3:]
    assert correlations == pytest.approx(np.diag([0.75, 0.5, 0]), abs=0.05)


def test_switching_one_off_leaves_the_others_as_they_were():
    models = [lone_firm(seed=1, **SIZES | off)[0] for off in ({}, {"rate_shock_size": 0})]
    one, other = (model.run(20) for model in models)
    assert one.cost_shock.equals(other.cost_shock) and not one.equals(other)
    assert models[0].shocks.jobs_shock == models[1].shocks.jobs_shock != 0


def test_a_violent_shock_to_jobs_keeps_the_books_and_employs_nobody_twice():
    model = BusinessCycle(n_firms=20, seed=1, engine="agents", jobs_shock_memory=100)
    model.shocks.jobs_shock, employment = 2.0, []
    for _ in range(5):
        model.step()
        employment.append(model.market.employment)
    assert max(employment) == pytest.approx(1, abs=1e-12)
    assert model.household.savings + model.firms.total("cash") == pytest.approx(20)


def test_the_released_numbers_are_kept():
    series = BusinessCycle(n_firms=20, seed=1, engine="agents").run(100)
    last = series.iloc[-1][["unemployment", "log_price_level", "cost_shock", "rule_shock"]]
    released = [0.20420139996784703, 0.1767443390474813, -0.00356366999235506, -0.00070210178838708]
    assert list(last) == pytest.approx(released, rel=1e-9) and series.shape == (101, 19)


def test_a_checkpoint_from_before_these_shocks_goes_on(tmp_path):
    model, _ = lone_firm(seed=1)
    model.run(5)
    twin = model.fork()
    for name in ("jobs_shock", "rate_shock", "price_noise"):
        delattr(twin.shocks, name)
    twin.save(tmp_path / "old.npz")
    assert BusinessCycle.load(tmp_path / "old.npz").run(5).equals(model.run(5))


class OilCrisis(Sector):
    cost_shock_in_wages = parameter(0.5)
    cost_shock, rule_shock = 0.001, 0.0


@pytest.mark.slow
def test_other_shocks_need_only_the_first_two():
    options = {"n_firms": 50, "seed": 1, "shocks_class": OilCrisis}
    slow, fast = (BusinessCycle(engine=engine, **options) for engine in ("agents", "numba"))
    assert fast.compilation.steps
    assert_agree(slow.run(20), fast.run(20))


@pytest.mark.slow
def test_the_engines_agree():
    slow, fast = (BusinessCycle(n_firms=50, seed=1, engine=e, **SIZES) for e in ("agents", "numba"))
    assert fast.compilation.steps
    assert_agree(slow.run(200), fast.run(200))


@pytest.mark.slow
def test_the_preset_resembles_its_years():
    """The US had 6.4%, 5.0% and 7.4%, whose monthly changes had sizes of 0.19, 3.1 and 0.69."""
    runs = (BusinessCycle(preset="us-1970-1999", n_firms=300, seed=k).run() for k in range(20))
    names, scale = ["unemployment", "inflation", "policy_rate"], [100, 1200, 1200]
    months = np.array([run.loc[3001:3360, names] * scale for run in runs])
    assert np.median(months.mean(axis=1), axis=0) == pytest.approx([6.4, 5.0, 7.4], rel=0.25)
    sizes = np.median(np.diff(months, axis=1).std(axis=1), axis=0)
    assert sizes == pytest.approx([0.19, 3.1, 0.69], rel=0.4)
