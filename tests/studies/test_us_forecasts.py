"""The fit's and the forecasts' scores, on data whose answers are known."""

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("cmaes")

from mark0_mesa import Mark0Model
from mark0_mesa.variants import BusinessCycle
from studies import us_fit, us_forecasts

SERIES = ["unemployment", "inflation", "policy_rate"]


def by_month(values):
    return pd.DataFrame(values, pd.period_range("1700-01", periods=len(values), freq="M"), SERIES)


def autoregression(kept, months, seed):
    values = np.random.default_rng(seed).normal(size=(months, 3))
    for month in range(1, months):
        values[month] += kept * values[month - 1]
    return values


def test_a_trend_by_hand():
    """Every series is the month's number, so month 30's last year has a mean of 24.5."""
    data = by_month(np.arange(60.0).repeat(3).reshape(-1, 3))
    origins = data.index[[30, 40]]
    truth = us_forecasts.what_happened(data, origins)
    assert truth[0, [0, 11]].tolist() == [[31, 31, 31], [42, 36.5, 42]]
    walk = us_forecasts.random_walk(data, origins, data[:30])
    assert walk[0, :, 11].tolist() == [[30, 24.5, 30], [42, 36.5, 42], [42, 36.5, 42]]
    errors = us_forecasts.scores(walk, truth).loc["error"]
    assert errors.loc[[1, 12]].to_numpy().tolist() == [[1, 6.5, 1], [12, 12, 12]]


def test_the_scores_of_paths_by_hand():
    """The paths stay at 0, 1, ..., 100. Of the four outcomes, two lie within 5 to 95."""
    paths = np.arange(101.0)[:, None, None] * np.ones((4, 101, 12, 3))
    truth = np.array([2, 50, 50, 114])[:, None, None] * np.ones((4, 12, 3))
    found = us_forecasts.scores(us_forecasts.summarized(paths), truth).xs(12, level="months")
    expected = {"error": 40, "coverage": 0.5, "width": 90, "bias": -4}
    assert all(found[name].to_dict() == pytest.approx(expected) for name in SERIES)


def test_the_benchmarks_bands_hold_nine_in_ten():
    data = by_month(autoregression(0.8, 6000, seed=1))
    origins = data.index[3000:-12:12]
    truth = us_forecasts.what_happened(data, origins)
    for name, forecast in us_forecasts.benchmarks(data, origins, data[:3000]).items():
        found = us_forecasts.scores(forecast, truth)
        assert found.loc["coverage"].mean().to_numpy() == pytest.approx(0.9, abs=0.04), name
        variance = (1 - 0.8**24) / 0.36 if "AR" in name else 2 * (1 - 0.8**12) / 0.36
        assert found.unemployment["error", 12] == pytest.approx(variance**0.5, rel=0.12), name


def test_no_benchmark_sees_beyond_its_origin():
    data = by_month(autoregression(0.8, 200, seed=1))
    whole, cut = (
        us_forecasts.benchmarks(each, data.index[[150]], data[:120]) for each in (data, data[:151])
    )
    assert all(np.array_equal(whole[name], cut[name]) for name in whole)


def test_the_interval_for_a_ratio_of_errors_mostly_holds_it():
    draws = np.random.default_rng(1).normal(size=(2, 76, 100))
    low, high = us_forecasts.ratio_interval(2 * draws[0], draws[1])
    assert ((low < 2) & (high > 2)).mean() == pytest.approx(0.9, abs=0.1)


def test_the_fit_prefers_the_process_that_made_the_data():
    data = autoregression(0.8, 2000, seed=1)
    rivals = {"true": (0.8, 1), "brief": (0.6, 1), "lasting": (0.95, 1), "wide": (0.8, 1.5)}
    misfits = {
        name: us_fit.misfit([size * autoregression(kept, 10_000, seed=2)], data)
        for name, (kept, size) in rivals.items()
    }
    assert min(misfits, key=misfits.get) == "true"


def test_the_preset_inherits_nothing_from_the_fit_to_later_years():
    preset = BusinessCycle.presets["us-1970-1999"].parameters
    assert {*preset} == {*us_fit.CENTRE, *us_fit.RANGES, "shock_strength"}
    assert preset.items() >= us_fit.CENTRE.items()
    assert all(low <= preset[name] <= high for name, (low, high) in us_fit.RANGES.items())
    ours, papers = (kind(n_firms=2).parameters.as_dict() for kind in (BusinessCycle, Mark0Model))
    assert all(name in preset or value == papers.get(name) for name, value in ours.items())
