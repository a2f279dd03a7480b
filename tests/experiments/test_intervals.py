"""Intervals and verdicts, on samples whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from mark0_mesa.experiments import intervals
from mark0_mesa.experiments.calibration import posterior, result
from mark0_mesa.experiments.optimize import FRESH_RUNS
from mark0_mesa.experiments.space import Space
from mark0_mesa.parameters import PARAMETERS


def test_a_chance_by_hand():
    low, high = intervals.chance_interval([0, 1, 20], 20)
    assert low.tolist() == pytest.approx([0, 1 - 0.975 ** (1 / 20), 0.025 ** (1 / 20)])
    assert high[[0, 2]].tolist() == pytest.approx([1 - 0.025 ** (1 / 20), 1])


def test_a_tail_takes_part_of_a_run():
    losses = np.arange(16.0)
    assert intervals.tail_mean(losses, 0.09) == pytest.approx((15 + 0.44 * 14) / 1.44)
    assert intervals.tail_mean([losses, -losses], 0.25).tolist() == [13.5, -1.5]
    assert intervals.tail_mean(losses, 1) == 7.5


def test_zeros_and_ones_get_the_binomial_interval():
    found = intervals.tail_mean_interval([1] * 4 + [0] * 36)
    assert found == pytest.approx(np.array(intervals.chance_interval(4, 40)), rel=0.06)


LOSSES = {  # a way to draw them, a tail, and the true mean of that tail
    "normal": (lambda rng, n: rng.normal(size=n), 1, 0),
    "skewed": (lambda rng, n: rng.lognormal(size=n), 1, np.exp(0.5)),
    "rare crises": (lambda rng, n: rng.normal(1, 0.1, n) + 100 * (rng.random(n) < 0.03), 1, 4),
    "the worst quarter": (lambda rng, n: rng.exponential(size=n), 0.25, 1 + np.log(4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOSSES)
def test_the_interval_of_a_loss_covers(name, monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 800)
    (draw, tail, truth), rng = LOSSES[name], np.random.default_rng(1)
    found = [intervals.tail_mean_interval(draw(rng, FRESH_RUNS), tail) for _ in range(500)]
    coverage = np.mean([low <= truth <= high for low, high in found])
    assert 0.93 <= coverage <= 0.995


SPACE = Space({"smoothing": (0.1, 0.9)}, PARAMETERS)


def simulate(rng, values, moments):
    """Each moment is the parameter, with noise."""
    return pd.DataFrame(values[:, None] + rng.normal(0, 0.06, (len(values), moments)))


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "moments", "tables"), [(128, 1, 16), (1024, 1, 4), (512, 6, 4)])
def test_the_posterior_covers(runs, moments, tables):
    rng, coverages, widths = np.random.default_rng(1), [], []
    for seed in range(tables):
        values = np.append(0.1 + 0.8 * SPACE.shares(runs, seed), rng.uniform(0.1, 0.9, 500))
        known, asked = np.split(simulate(rng, values, moments).to_numpy(), [runs])
        forest = posterior.Forest(known[: 3 * runs // 4], values[: 3 * runs // 4], threads=1)
        low, _, high = posterior.quantiles(forest.values, forest.weights(asked), forest.levels).T
        coverages.append(((low <= values[runs:]) & (values[runs:] <= high)).mean())
        widths.append(np.median(high - low) / (2 * 1.645 * 0.06 / moments**0.5))
    assert 0.87 <= np.mean(coverages) <= 0.93
    assert np.mean(widths) < 1.4  # times that of the exact posterior


@pytest.mark.slow
@pytest.mark.parametrize("runs", [64, 128, 256])
def test_the_models_own_data_are_seldom_called_impossible(runs):
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(400):
        table = simulate(rng, rng.uniform(0.1, 0.9, runs + 1), 3)
        known, held_out = table[: 3 * runs // 4], table[3 * runs // 4 : runs]
        alarms += not posterior.compare(known, held_out, table.iloc[-1]).fits
    assert alarms / 400 < 0.03
    assert not posterior.compare(known, held_out, pd.Series([0.1, 0.9, 0.5])).fits


def test_a_table_that_is_too_small_says_so():
    close_call = posterior.Comparison(further=1, runs=70, moments=pd.DataFrame())
    assert close_call.fits and "too small to tell" in result.verdict(close_call, None)
