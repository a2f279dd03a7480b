import numpy as np
import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    InputError,
    InputWarning,
    Mark0Model,
    impulse_response,
    parameter,
    stage,
    sweep,
)
from mark0_mesa.plots import plot_response
from mark0_mesa.variants import BusinessCycle, InflationTarget, Pandemic, PostCovid, ProfitDividends
from tests.helpers import assert_same

POINT = {"rate_surprise": "1%/year"}
SMALL = {"settle": 5, "horizon": 4, "seeds": 2, "n_firms": 10}


class Halfway(CentralBank):
    def choose_rate(self):
        return (self.policy_rate + 0.02) / 2


def rates(model, steps):
    return model.run(steps).policy_rate.tolist()[1:]


def test_the_banks_own_rule_takes_over_after_one_step(engine):
    setting = {"n_firms": 10, "engine": engine, "timeline": {1: {"rate_surprise": 0.008}}}
    assert rates(Mark0Model(**setting), 4) == pytest.approx([0.02, 0.028, 0.02, 0.02])
    gradual = Mark0Model(central_bank_class=Halfway, **setting)
    assert rates(gradual, 4) == pytest.approx([0.02, 0.028, 0.024, 0.022])


def test_a_surprise_comes_after_the_floor():
    timeline = {1: {"rate_surprise": 0.003}, 2: {"rate_surprise": -0.004}}
    model = Mark0Model(n_firms=10, natural_rate=-0.01, timeline=timeline)
    assert rates(model, 4) == [0, 0.003, -0.004, 0]


def test_a_surprise_is_the_same_as_another_rate_for_one_step(engine):
    """With no rule, that is. This covers the compiled steps that follow, and the books."""
    setting = {"n_firms": 20, "seed": 1, "engine": engine, "natural_rate": 1 / 64}
    surprised, changed = Mark0Model(**setting), Mark0Model(**setting)
    surprised.change_at(10, rate_surprise=1 / 64)
    changed.change_at(10, until=11, natural_rate=1 / 32)
    assert_same(surprised.run(30), changed.run(30))


def test_a_surprise_strikes_once_however_the_run_is_taken(engine, tmp_path):
    setting = {"n_firms": 10, "seed": 1, "engine": engine, "policy": 0.2, "timeline": {3: POINT}}
    expected = Mark0Model(**setting).run(8)
    model = Mark0Model(**setting)
    for _ in range(8):
        model.save(tmp_path / "model.npz")
        loaded = Mark0Model.load(tmp_path / "model.npz")
        assert_same(loaded.run(8 - model.steps), expected)
        for _ in range(3):
            model.schedule.advance()
        model.step()
    assert_same(model.series, expected)


@pytest.mark.parametrize(
    "kind", [BusinessCycle, InflationTarget, Pandemic, PostCovid, ProfitDividends]
)
def test_every_variant_announces_exactly_the_surprise(kind):
    response = impulse_response(POINT, model_class=kind, engine="agents", **SMALL)
    first = response.loc[1, ["policy_rate_low", "policy_rate", "policy_rate_high"]]
    assert first.tolist() == pytest.approx([0.01 / 12] * 3, rel=1e-9)
    assert response.policy_rate[0] == response.unemployment[1] == 0


def test_the_response_of_unemployment_is_a_plain_difference():
    response = impulse_response({"rate_surprise": 0.05}, **SMALL | {"settle": 150})
    gaps = []
    for seed in (1, 2):
        calm = Mark0Model(n_firms=10, seed=seed)
        shocked = Mark0Model(n_firms=10, seed=seed, timeline={150: {"rate_surprise": 0.05}})
        gaps.append(shocked.run(154).unemployment[154] - calm.run(154).unemployment[154])
    assert response.unemployment[4] == pytest.approx(np.mean(gaps)) and all(gaps)


def test_twins_get_the_presets_shocks_and_the_same_ones():
    calm = BusinessCycle(n_firms=20, seed=1, preset="us-1970-2019", engine="numba")
    calm.run(3000)
    shocked = calm.fork()
    shocked.change_at(3000, **POINT)
    ours, theirs = (model.run(24).loc[3001:] for model in (shocked, calm))
    assert ours.cost_shock.ne(0).all() and ours.cost_shock.equals(theirs.cost_shock)
    gap = 1200 * (ours.policy_rate - theirs.policy_rate)
    assert gap.loc[:3002].tolist() == pytest.approx([1, 0.938])


def test_a_sweep_can_vary_the_surprise():
    axes = {"rate_surprise": {"values": [0.01, 0.02], "at": 3}}
    runs = sweep(axes, steps=4, burn_in=3, n_firms=10, workers=1)
    assert runs.mean_policy_rate.tolist() == pytest.approx([0.03, 0.04])


@pytest.mark.parametrize(
    ("shock", "more", "message"),
    [
        (POINT, {"duration": 3}, "strikes once, so it takes no until or duration"),
        ({"rate_surprise": 1}, {}, "1%/year"),
        ({"rate_suprise": 0.001}, {}, "rate_surprise"),
    ],
)
def test_bad_input(shock, more, message):
    with pytest.raises(InputError, match=message):
        impulse_response(shock, **SMALL, **more)


def test_a_bank_that_overwrites_the_surprise_is_pointed_out():
    class Pegged(CentralBank):
        @stage(after="taylor_rule")
        def peg(self):
            self.policy_rate = 0.01

    with pytest.warns(InputWarning, match="moved by 0 and not by 0.000833"):
        impulse_response(POINT, central_bank_class=Pegged, engine="agents", **SMALL)


def test_a_models_own_parameter_of_that_name_keeps_its_meaning():
    class Own(CentralBank):
        rate_surprise = parameter(0.0, 0, 10, "In points")

        def choose_rate(self):
            return 0.02 + self.rate_surprise / 100

    model = Mark0Model(n_firms=10, central_bank_class=Own, engine="agents")
    model.change_at(1, until=3, rate_surprise=2)
    assert rates(model, 4) == pytest.approx([0.02, 0.04, 0.04, 0.02])


def test_the_figure_shows_a_yearly_rate_and_still_draws_an_older_table():
    panels = plot_response(impulse_response(POINT, **SMALL), POINT).axes
    assert panels[4].lines[-1].get_ydata() == pytest.approx([0, 0.01, 0, 0, 0])
    older = pd.DataFrame(0.0, range(3), ["output", "prices", "wages", "inflation"])
    assert len(plot_response(older).axes) == 4


def test_the_command(cli):
    small = ("--settle", 5, "--horizon", 4, "--seeds", 2, "--set", "n_firms=10")
    status, printed = cli("shock", "--shock", "rate_surprise=1%/year", *small)
    assert status == 0 and "policy rate a year" in printed and "+1.00 ± 0.00" in printed
    table = pd.read_csv("results/shock/shock.csv")
    assert table.policy_rate.tolist() == pytest.approx([0, 0.01 / 12, 0, 0, 0])
    status, printed = cli(
        "shock", "--model", "business-cycle", "--preset", "us-1970-2019", "--settle", 3600
    )
    assert status == 2 and "The preset ends at step 3,600" in printed
