"""Intervals and verdicts, on samples whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import plots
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


@pytest.mark.slow
def test_heavy_tails_are_covered_less_often_and_the_sample_shows_it(monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 200)
    samples = np.random.default_rng(1).lognormal(0, 2, (500, FRESH_RUNS))
    low, high = np.transpose([*map(intervals.tail_mean_interval, samples)])
    missed = (np.exp(2) < low) | (high < np.exp(2))
    assert 1 - missed.mean() == pytest.approx(0.87, abs=0.04)
    assert np.mean([*map(intervals.is_too_skewed, samples[missed])]) > 0.9


def test_cochrans_rule_by_hand():
    """With a share p of 1s, the squared skewness is (1 − 2p)² / (p − p²): 2.25 for a fifth."""
    assert intervals.is_too_skewed([1, 0, 0, 0, 0] * 11)
    assert not intervals.is_too_skewed([1, 0, 0, 0, 0] * 12)
    assert not intervals.is_too_skewed([0.1] * 7)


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
        levels = forest.corrected(posterior.LEVELS)
        low, _, high = posterior.quantiles(forest.values, forest.weights(asked), levels).T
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
        alarms += posterior.compare(known, held_out, table.iloc[-1]).is_ruled_out
    assert alarms / 400 < 0.03
    assert posterior.compare(known, held_out, pd.Series([0.1, 0.9, 0.5])).is_ruled_out


def with_hyperinflation(rng, runs):
    """In a third of the runs, inflation is anything from 10% to 100,000% a month."""
    wild = rng.random(runs) < 1 / 3
    inflation = np.where(wild, 10 ** rng.uniform(-1, 3, runs), rng.normal(0, 0.005, runs))
    return pd.DataFrame({"mean_inflation": inflation, "mean_unemployment": rng.random(runs)})


@pytest.mark.parametrize(
    ("runs", "words"), [(149, "far beyond them all. Raise runs"), (150, "misses mean_inflation.")]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_wild_runs_on_one_side_do_not_excuse_data_far_beyond_the_other(runs, words, sign):
    table = with_hyperinflation(np.random.default_rng(1), runs) * [sign, 1]
    known, held_out = table[: 3 * runs // 4], table[3 * runs // 4 :]
    assert posterior.compare(known, held_out, pd.Series([0, 0.5], table.columns)).fits
    found = posterior.compare(known, held_out, pd.Series([-0.2 * sign, 0.5], table.columns))
    assert not found.fits and found.is_ruled_out == found.moments.misses.any() == (runs >= 150)
    assert words in result.verdict(found, None)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [150, 256])
def test_own_data_seldom_lie_far_beyond_runs_with_heavy_tails(runs):
    rng = np.random.default_rng(1)
    tables = (with_hyperinflation(rng, runs + 1) for _ in range(1000))
    assert np.mean([posterior.far_beyond(t[:-1], t.iloc[-1]).any() for t in tables]) < 0.005


def test_data_just_beyond_runs_that_tie_are_not_far_beyond():
    data = pd.Series({"mean_policy_rate": 1e-5, "mean_inflation": 0.01})
    assert posterior.far_beyond(np.zeros((64, 2)), data).tolist() == [False, True]


@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_a_moment_in_a_gap_between_the_runs_is_named(names):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": np.resize([-1, 1], 200) + rng.normal(0, 0.01, 200)})
    table = table.assign(b=rng.random(200))[names]
    found = posterior.compare(table[:150], table[150:], pd.Series({"a": 0, "b": 0.5})[names])
    assert "It misses a." in result.verdict(found, None)


@pytest.mark.slow
def test_a_table_that_is_too_small_claims_neither_a_fit_nor_a_misfit():
    """Only the one odd run lies further from the others than the data do."""
    sides = pd.DataFrame({"smoothing": np.linspace(0.1, 0.9, 70)})
    simulated = pd.DataFrame({"moment": [9, *sides.smoothing[1:]]})
    found = result.infer(SPACE, sides, simulated, pd.Series({"moment": 1.3}), threads=1)
    assert found.fits is False and found.undecided and "too small to tell" in found.verdict
    assert "Raise runs, or narrow the ranges" in found.verdict
    assert not found.moments.misses.any() and found.samples.smoothing.is_unique
    assert "too few runs to tell" in plots.plot_marginals(found).get_suptitle()


@pytest.mark.parametrize(
    ("further", "runs", "fits", "is_ruled_out"),
    [
        *[(0, 70, False, True), (1, 78, False, False), (1, 79, False, True)],
        *[(2, 118, False, False), (2, 119, False, True), (3, 70, True, False)],
    ],
)
def test_where_a_table_becomes_large_enough(further, runs, fits, is_ruled_out):
    comparison = posterior.Comparison(further, runs, pd.DataFrame())
    assert (comparison.fits, comparison.is_ruled_out) == (fits, is_ruled_out)
