"""Calibration in rounds, where the right answer is known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import CentralBank, InputError, InputWarning, Mark0Model, by_date, calibrate, plots
from mark0_mesa.experiments.calibration import chains, rounds, rounds_result, search
from mark0_mesa.experiments.calibration.distance import Target, scales_of
from mark0_mesa.experiments.runner.job import Job
from mark0_mesa.experiments.space import Space
from mark0_mesa.parameters import PARAMETERS
from tests.helpers import assert_same

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("rounds")]

SHARES = [p.name for p in PARAMETERS.values() if 0.01 in p.allowed and 0.99 in p.allowed]


class Formula:
    """A simulator whose moments are a function of the point, with normal noise."""

    def __init__(self, mean, noise):
        self.mean, self.noise, self.rng = mean, noise, np.random.default_rng(1)

    def runs(self, points, common_seeds=0):
        means = self.mean(points)
        return means + self.noise * self.rng.normal(size=means.shape)

    def histories(self, points, count):
        return np.stack([self.runs(points) for _ in range(count)], axis=1)


def target_of(data):
    names = [f"moment_{k}" for k in range(len(data))]
    return Target(pd.Series(data, names), pd.Series(1.0, names))


def in_rounds(simulator, data, size, design):
    """The ranges are 0.01 to 0.99."""
    space = Space(dict.fromkeys(SHARES[:size], (0.01, 0.99)), PARAMETERS)
    points = space.shares(256, 1)
    outcome = rounds.close_in(simulator, target_of(data), points, simulator.runs(points), design)
    return rounds_result.conclude(space, target_of(data), outcome, threads=1)


def test_the_score_by_hand():
    near = Target(pd.Series([0.0]), pd.Series([1000.0]))  # where gaps count in full
    assert 1000 * near.score([[1.0], [3.0]]) == pytest.approx(2 - 2 / 2, rel=1e-5)
    assert 1000 * near.distance([[3.0]]) == pytest.approx([3], rel=1e-5)
    assert near.distance([[np.nan]]) > near.distance([[1e6]])


def test_the_usual_scales():
    values = {"mean_unemployment": 0.06, "inflation_std": 0.002, "inflation_persistence": 0.9}
    assert scales_of(values, {}).tolist() == pytest.approx([0.006, 0.0004, 0.1])
    assert scales_of(values, {"inflation_std": 7}, 150).tolist() == pytest.approx([0.012, 7, 0.2])


def test_chains_that_start_at_one_end_spread_evenly_over_all_that_fits():
    """Every point with |x − y| ≤ 0.1 is near the data, and no other."""
    simulator = Formula(lambda p: 10 * (p[:, :1] - p[:, 1:]), noise=0)
    start = 0.1 * np.random.default_rng(1).random((400, 2))
    walkers = chains.Chains(
        2000, start, simulator.runs(start), target_of([0.0]), 3 * np.arcsinh(1 / 3)
    )
    for _ in range(25):
        walkers.run_round(simulator.runs)
    x, y = walkers.points.T
    assert abs(x - y).max() == pytest.approx(0.1, abs=0.002)
    assert np.histogram(x, 4, (0.1, 0.9))[0] / 2000 == pytest.approx([0.04 / 0.19] * 4, abs=0.03)


def test_the_intervals_cover_after_the_rounds():
    """Eight parameters, of which the last does nothing, and twelve moments."""
    rng, covered, widths = np.random.default_rng(1), [], []
    slopes = 6 * rng.normal(size=(7, 12))
    simulator = Formula(lambda p: p[:, :7] @ slopes + 4 * p[:, :1] * p[:, 1:2], noise=0.7)
    for truth in rng.random((8, 8)):
        found = in_rounds(simulator, simulator.runs(truth[None])[0], 8, rounds.Design(20, 2, 256))
        table, values = found.table, 0.01 + 0.98 * truth
        assert found.fits and "2 of 2 searches agree" in found.verdict
        assert abs(table.best - values)[:7].max() < 0.25
        covered += [*((table.low <= values) & (values <= table.high))]
        widths.append(table.width)
        inside = found.samples.ge(table.low.to_numpy()) & found.samples.le(table.high.to_numpy())
        assert inside.mean().between(0.86, 0.94).all() and not found.samples.duplicated().any()
    assert np.mean(covered) >= 0.83  # which 64 true 90% intervals reach 96 times in 100
    assert np.mean(widths, axis=0)[:7].max() < 0.4 and np.mean(widths, axis=0)[7] > 0.8


def test_the_pull_toward_the_middle():
    """The least of 0.1 (x − 0.9)² + 0.1 ((x − 0.5)² + (y − 0.5)²) / 2 is at (23/30, 1/2)."""
    ends, _ = search.search(lambda p: 0.1 * (p[:, 0] - 0.9) ** 2, np.array([[0.9, 0.1]]), 15)
    assert ends[0] == pytest.approx([23 / 30, 0.5], abs=0.002)


def test_a_model_does_not_fit_by_varying_wildly():
    wild = Formula(lambda p: p.repeat(3, axis=1), noise=8)
    found = in_rounds(wild, np.full(6, 0.5), 2, rounds.Design(6, 2, 256))
    assert found.moments.inside.all()
    assert not found.fits and found.verdict.startswith("The model cannot produce these data")


def test_one_moment_that_is_far_off_is_a_misfit_and_is_named():
    biased = Formula(lambda p: p.repeat(15, axis=1), noise=1)
    found = in_rounds(biased, np.append(np.full(14, 0.5), 9), 1, rounds.Design(2, 1, 128))
    assert not found.fits and "It misses moment_14." in found.verdict


def test_chains_that_have_hardly_moved_are_reported():
    simulator = Formula(lambda p: 10 * p, noise=0.5)
    found = in_rounds(simulator, np.full(2, 5), 2, rounds.Design(2, 1, 256))
    assert found.fits and "moved fewer than 3 times, so the intervals may be wrong" in found.verdict


def test_a_search_that_is_stuck_is_reported():
    """The true minimum is at 0.1, and a false one at 0.9."""
    two_wells = Formula(lambda p: np.minimum(40 * abs(p - 0.1), 2 + 8 * abs(p - 0.9)), noise=0.3)
    points = np.array([[0.1], [0.95]])
    outcome = rounds.close_in(
        two_wells, target_of([0.0]), points, two_wells.runs(points), rounds.Design(6, 2, 256)
    )
    space = Space({"smoothing": (0.01, 0.99)}, PARAMETERS)
    found = rounds_result.conclude(space, target_of([0.0]), outcome, threads=1)
    assert found.starts.agrees.tolist() == [True, False] and "searches disagree" in found.verdict
    assert found.best == pytest.approx({"smoothing": 0.108}, abs=0.02)


RANGES = {"natural_rate": (0.005, 0.03), "revival_probability": (0.05, 0.2)}
SMALL = {"n_firms": 20, "engine": "numba", "settle": 20, "months": 36, "runs": 128}
ROUNDS = {"moments": {"mean_policy_rate": 0.02}, "rounds": 2, "starts": 1, "chains": 128, **SMALL}


@pytest.fixture(scope="module")
def whole():
    return calibrate(RANGES, workers=1, scales={"mean_policy_rate": 0.001}, **ROUNDS)


def test_the_best_fit_is_a_models_keywords(whole):
    assert whole.fits and whole.best.keys() == {*RANGES, "n_firms"}
    assert Mark0Model(**whole.best).natural_rate == pytest.approx(0.02, abs=0.002)
    assert whole.table.pinned_down.tolist() == [True, False]
    assert plots.plot_rounds(whole).axes


def test_rounds_resume_and_count_their_runs(whole, tmp_path, monkeypatch):
    def interrupt(done, _total):
        if done == 300:
            raise KeyboardInterrupt

    options = {"workers": 1, "out": tmp_path, "scales": {"mean_policy_rate": 0.001}, **ROUNDS}
    with pytest.raises(KeyboardInterrupt):
        calibrate(RANGES, progress=interrupt, **options)
    reports = []
    resumed = calibrate(RANGES, progress=lambda *report: reports.append(report), **options)
    assert_same(resumed.table, whole.table)
    assert [done for done, _ in reports] == [*range(1, len(reports) + 1)]
    assert reports[-1][0] == reports[-1][1] <= 128 + 60 + 400 + 256 + 5 - 300
    monkeypatch.setattr(Job, "__call__", pytest.fail)
    assert_same(calibrate(RANGES, **options).samples, whole.samples)


def test_rounds_run_on_dask(whole):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        there = calibrate(RANGES, client=client, scales={"mean_policy_rate": 0.001}, **ROUNDS)
    assert_same(there.table, whole.table)


class DearAtFirst(CentralBank):
    def choose_rate(self):
        return super().choose_rate() * (2 if self.model.steps <= 56 else 1)


def test_code_that_reads_the_step_gets_a_run_for_each_history():
    options = {"central_bank_class": DearAtFirst, "scales": {"mean_policy_rate": 0.001}}
    found = calibrate({"natural_rate": (0.005, 0.03)}, workers=1, **ROUNDS | options)
    assert found.fits and found.best["natural_rate"] == pytest.approx(0.01, abs=0.001)


def test_rounds_with_data_a_timeline_and_a_statistic():
    story = {"n_firms": 20, "timeline": {40: {"inflation_response": 0.05}}}
    series = Mark0Model(natural_rate=0.012, seed=99, **story).run(56)
    data = by_date(series, 21, "2000-01")[["policy_rate"]]
    options = {k: v for k, v in ROUNDS.items() if k not in ("moments", "months")} | story
    first = {"first_rate": lambda months: months.policy_rate.iloc[0]}
    found = calibrate({"natural_rate": (0.005, 0.03)}, data, statistics=first, workers=1, **options)
    again = Mark0Model(seed=1, engine="numba", **found.best).run(56).policy_rate
    assert again[21] == pytest.approx(0.012, rel=0.2) and again[56] != again[21]
    assert found.fitted[0].policy_rate.tolist() == pytest.approx(again.loc[21:].tolist())
    assert found.moments.set_index("moment").best_median["first_rate"] == pytest.approx(
        again[21], rel=1e-5
    )


def test_rounds_do_not_make_the_impossible_fit():
    absurd = ROUNDS | {"moments": {"mean_policy_rate": 0.02, "policy_rate_std": 0.01}}
    with pytest.warns(InputWarning, match="cannot produce.*policy_rate_std"):
        assert not calibrate(RANGES, workers=1, **absurd).fits


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"rounds": 0}, "starts has an effect only on rounds"),
        ({"rounds": 1}, "rounds must be"),
        ({"chains": 5}, "chains must be"),
        ({"scales": {"mean_policy_rate": 0}}, "must be a number above 0"),
        ({"scales": {"mean_inflation": 1}}, "Unknown moment"),
    ],
)
def test_what_rounds_refuse(options, problem):
    with pytest.raises(InputError, match=problem):
        calibrate(RANGES, **ROUNDS | options)


def test_the_commands_best_fit_can_be_run(cli):
    fit = "calibrate natural_rate=1%:3% --moment mean_policy_rate=2% --months 36 --settle 20"
    size = "--runs 128 --rounds 2 --starts 1 --chains 128 --set n_firms=20 --workers 1 --out c"
    status, printed = cli(*fit.split(), *size.split())
    assert status == 0 and "best fit" in printed
    (config,) = Path("c").glob("posterior-*/best.json")
    assert cli("run", config, "--steps", 10, "--out", "r")[0] == 0
    ran = json.loads(Path("r/run.json").read_bytes())["parameters"]
    assert ran["n_firms"] == 20 and ran["natural_rate"] == pytest.approx(0.02, abs=0.004)
