"""Impulse responses and ensembles."""

import numpy as np
import pytest

from mark0_mesa import (
    InputError,
    InputWarning,
    Mark0Model,
    StoppedError,
    ensemble,
    impulse_response,
)

T_975_TWO_DEGREES = 4.302652729749464


def test_the_default_shock_is_figure_3s_hump_undershoot_and_decay():
    response = impulse_response(seeds=8, horizon=2000)
    peak, trough = response.output.idxmax(), response.output.idxmin()
    assert 0 < peak < trough < 1000
    assert response.output_low[peak] > 0.02 and response.output_high[trough] < 0
    assert abs(response.output.loc[1500:].mean()) < response.output[peak] / 4


def test_the_response_is_the_difference_between_twin_runs(engine):
    setting = {"n_firms": 10, "engine": engine, "timeline": {25: {"price_step": 0.1}}}
    response = impulse_response(
        {"base_propensity": 0.3}, settle=20, horizon=15, duration=5, seeds=[4, 5, 9], **setting
    )
    gaps = []
    for seed in (4, 5, 9):
        calm, shocked = Mark0Model(seed=seed, **setting), Mark0Model(seed=seed, **setting)
        shocked.change_at(20, until=25, base_propensity=0.3)
        inflation = shocked.run(35).inflation[35] - calm.run(35).inflation[35]
        levels = ("employment", "average_price", "average_wage")
        ratios = [getattr(shocked.market, name) / getattr(calm.market, name) for name in levels]
        gaps.append([*(ratio - 1 for ratio in ratios), inflation])
    names = ["output", "prices", "wages", "inflation"]
    margin = T_975_TWO_DEGREES * np.std(gaps, axis=0, ddof=1) / np.sqrt(3)
    assert list(response.loc[15, names]) == pytest.approx(np.mean(gaps, axis=0))
    highs = response.loc[15, [f"{name}_high" for name in names]]
    assert list(highs) == pytest.approx(np.mean(gaps, axis=0) + margin)
    assert abs(response.loc[0]).max() < 1e-15


def test_twins_share_their_noise(engine):
    null = {"natural_rate": 0.02}
    with pytest.warns(InputWarning, match="already in force"):
        response = impulse_response(null, settle=5, horizon=50, seeds=2, n_firms=10, engine=engine)
    assert abs(response).max(axis=None) < 1e-15


def test_an_ensemble_is_the_mean_and_spread_of_its_runs(engine):
    setting = {"n_firms": 10, "engine": engine, "timeline": {5: {"natural_rate": 0}}}
    table = ensemble(20, seeds=5, level=0.5, **setting)
    runs = sorted(Mark0Model(seed=seed, **setting).run(20).savings[20] for seed in range(1, 6))
    row = table.loc[20, ["savings", "savings_low", "savings_high"]]
    assert list(row) == pytest.approx([np.mean(runs), runs[1], runs[3]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 1}, "seeds must be"),
        ({"seeds": [1, 1]}, "different"),
        ({"seeds": range(10**12)}, "100,000"),
        ({"seed": 1}, "Use seeds"),
        ({"level": 95}, "level must be"),
        ({"timeline": {9000: {"smoothing": 1}}}, "after the run's end"),
        ({"theta": 1}, "debt_limit"),
    ],
)
@pytest.mark.parametrize("experiment", [ensemble, impulse_response])
def test_bad_input(experiment, arguments, message):
    with pytest.raises(InputError, match=message):
        experiment(**arguments)


def test_a_diverged_seed_is_an_error_not_a_gap_in_the_mean():
    with pytest.raises(StoppedError, match=r"Seed 1 did not finish.*diverged"):
        ensemble(500, n_firms=10, price_indexation=2, wage_indexation=2)
