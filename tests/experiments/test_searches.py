"""`optimize` and `calibrate`, where the right answer is known."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import (
    InputError,
    InputWarning,
    Mark0Error,
    Mark0Model,
    by_date,
    calibrate,
    optimize,
)
from mark0_mesa.experiments.calibration import moments
from mark0_mesa.experiments.calibration.observed import observed_moments
from mark0_mesa.experiments.runner.job import Job, Outcome, Row
from tests.helpers import DATA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("searches")]


@pytest.fixture
def landscape(monkeypatch):
    """Runs whose loss is least at φ = 0.2 Θ, which diverge past 0.9, and have crises under 0.2."""
    done = []

    def run(job, task):
        done.append(task)
        point = dict(task.point)
        phi, limit = point["inflation_response"], point.get("debt_limit", 3)
        if phi > 0.9:
            return Outcome(Row(status="diverged", message="It diverged."))
        noise = 1e-5 * np.random.default_rng(task.seed).random()
        values = {"loss": (phi - 0.2 * limit) ** 2 * limit + noise, "crisis": float(phi < 0.2)}
        return Outcome(Row(statistics={job.names[name]: x for name, x in values.items()}))

    monkeypatch.setattr(Job, "_run", run)
    return done


SMALL = {"n_firms": 5, "engine": "numpy", "workers": 1}


def test_the_least_loss_and_the_dark_corners(landscape, tmp_path):
    found = optimize({"policy": (0, 2)}, out=tmp_path, **SMALL)
    assert found.policy["employment_response"] == pytest.approx(0.6, abs=0.01)
    start, best = found.table.to_dict("records")
    assert start["loss"] == pytest.approx(1.08, abs=1e-4) and start["crisis_chance"] == 1
    assert best["low"] < best["loss"] < best["high"] < 1e-3 and best["crisis_chance"] == 0
    assert found.corners.edge.tolist() == pytest.approx([0.9, 0.2], abs=0.045)
    runs = found.runs
    assert runs.query("status == 'diverged'").loss.min() > runs.query("status == 'ok'").loss.max()
    assert {*runs.query("part == 'best'").seed}.isdisjoint(
        runs.query("part in ('search', 'race')").seed
    )
    count = len(landscape)
    assert optimize({"policy": (0, 2)}, out=tmp_path, **SMALL).table.equals(found.table)
    assert len(landscape) == count


def test_the_mean_and_the_tail_over_what_is_not_known(landscape):
    options = {"uncertain": {"debt_limit": (1, 4)}, "generations": 6, **SMALL}
    mean, worst = (optimize({"policy": (0, 1)}, tail=t, **options).policy for t in (1, 1 / 16))
    assert mean["inflation_response"] == pytest.approx(0.2 * 21 / 7.5, abs=0.015)  # E[Θ²]/E[Θ]
    assert worst["inflation_response"] == pytest.approx(0.59, abs=0.03)  # where the ends balance


def test_what_optimize_refuses(landscape):
    with pytest.raises(Mark0Error, match="Every policy tried diverges"):
        optimize({"policy": (1, 2)}, **SMALL)
    for wrong, problem in (
        ({"tail": 0}, "tail must be"),
        ({"tail": 0.01}, "at least 100 scenarios"),
        ({"uncertain": ["inflation_response"]}, "varied twice"),
        ({"uncertain": pd.DataFrame({"debt_limit": [1.9, -1]})}, "uncertain.*Row 1"),
        ({"uncertain": [{"debt_limit": 1.9}]}, "uncertain.*given by its name"),
        ({"loss": "policy_los"}, "Did you mean policy_loss"),
    ):
        with pytest.raises(InputError, match=problem):
            optimize(["policy"], **SMALL, **wrong)


def test_a_target_that_is_searched_does_not_move_the_loss():
    options = {"steps": 20, "generations": 1, "fresh": 2, **SMALL}
    found = optimize({"inflation_target": (0, 0.5)}, **options)  # which an idle bank ignores
    assert found.tried.loss.nunique() == 1


def test_the_moments_by_hand():
    u = 0.05 + 0.01 * np.tile([1] * 12 + [-1] * 12, 4)
    level, rate = 0.002 * np.arange(96), 0.01 - 0.1 * u
    found = moments.moments_of([[u, level, rate]]).iloc[0]
    expected = [0.05, 0.01, -1, 0, 0.02 * (1 - 1 / 49) ** 0.5, 0.06, np.expm1(0.002), 0, 0]
    assert found.tolist() == pytest.approx([*expected, 0.005, 0.001, -1, 0, 0, -1], abs=1e-12)


def test_runs_get_the_datas_gaps_and_periods():
    data = pd.DataFrame({"unemployment": [1, 1, 1, np.nan, np.nan, np.nan, 1]})
    data.index = pd.period_range("2020-01", periods=7, freq="M")
    data.attrs["months"] = {"unemployment": 3}
    (seen,) = moments.seen_like(data, [[np.arange(7)] * 3])
    assert seen[0].tolist() == pytest.approx([1, 1, 1, np.nan, np.nan, np.nan, 6], nan_ok=True)
    assert np.isnan(seen[1:]).all()


RANGES = {"natural_rate": (0, 0.012), "price_step": (0.02, 0.1), "rate_floor": (-0.02, -0.01)}
TABLE = {"n_firms": 60, "settle": 300, "engine": "numba", "workers": 1}


def pretend(seed, **truth):
    series = Mark0Model(n_firms=60, seed=seed, **truth).run(420)
    return by_date(series, 301, "2000-01")[["unemployment", "log_price_level", "policy_rate"]]


def test_known_parameters_are_recovered_and_strange_data_are_refused(tmp_path):
    runs = []
    options = {"out": tmp_path, "progress": lambda done, _: runs.append(done), **TABLE}
    data = pretend(7777, natural_rate=0.004, price_step=0.07)
    data.iloc[50] = np.nan
    calibrate(RANGES, data, runs=128, **options)
    found = calibrate(
        RANGES, data, runs=600, statistics={"top": lambda s: s.inflation.max()}, **options
    )
    table = found.table.set_index("parameter")
    assert found.fits and len(runs) == 600 and "top" in [*found.moments.moment]
    assert table["median"].tolist()[:2] == pytest.approx([0.004, 0.07], rel=0.1)
    assert table.pinned_down.tolist() == [True, True, False]
    assert "do not pin down rate_floor" in found.verdict
    assert table.coverage.between(0.8, 1).all()

    strange = data.assign(policy_rate=0.004 + 0.002 * np.sin(np.arange(120) / 9))
    with pytest.warns(InputWarning, match="cannot produce.*policy_rate_std"):
        found = calibrate(RANGES, strange, runs=600, **options)
    assert not found.fits and repr(found).startswith("The model cannot")
    typed = calibrate(
        RANGES, moments={"mean_policy_rate": "6%/year"}, months=120, runs=600, **options
    )
    assert typed.table["median"][0] == pytest.approx(0.005, rel=0.03)
    assert len(runs) == 600


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({}, "either data"),
        ({"moments": {"mean_unemployment": 5}}, "Write a share"),
        ({"moments": {"mean_unemploymnt": 0.05}}, "Did you mean mean_unemployment"),
        ({"data": pd.DataFrame({"unemployment": [0.1] * 99})}, "from read_data"),
        ({"moments": {"mean_unemployment": 0.05}, "steps": 9}, "does not take steps"),
    ],
)
def test_what_calibrate_refuses(options, problem):
    with pytest.raises(InputError, match=problem):
        calibrate(RANGES, **options)


@pytest.mark.parametrize(
    ("column", "needed"),
    [
        ("inflation", "log_price_level"),
        ("price_level", "log_price_level"),
        ("policy_rte", "policy_rate"),
    ],
)
def test_a_column_that_is_ignored_is_named(column, needed):
    months = pd.period_range("2000-01", periods=48, freq="M")
    data = pd.DataFrame({"unemployment": 0.05, column: 0.01}, months)
    with pytest.warns(InputWarning, match=f"ignores the data's '{column}'.*{needed}"):
        observed_moments(data, None, None, {}, {})


def test_a_runs_other_series_are_ignored_without_a_warning():
    run = by_date(Mark0Model(n_firms=20, engine="numpy", seed=1).run(48), 1, "2000-01")
    prices = run[["log_price_level", "inflation"]]  # as from read_data
    with warnings.catch_warnings(action="error"):
        for data in (run.assign(own_series=1), run.drop(columns="policy_rate"), prices):
            assert "mean_inflation" in observed_moments(data, None, None, {}, {})[0]


def test_a_table_is_not_taken_for_the_names_of_its_columns():
    with pytest.raises(InputError, match="not a table"):
        calibrate(pd.DataFrame(RANGES), moments={"mean_unemployment": 0.05})


def test_a_stored_table_opens(tmp_path):
    shutil.unpack_archive(DATA / "calibration-v2.zip", tmp_path)
    options = {"months": 36, "settle": 4, "runs": 128, "progress": pytest.fail, **SMALL}
    found = calibrate(["natural_rate"], moments={"mean_policy_rate": 0.01}, out=tmp_path, **options)
    assert found.table["median"][0] == pytest.approx(0.01, abs=0.001)


def test_the_commands(cli):
    small = ("--set", "n_firms=30", "--workers", 1)
    search = ("optimize", "policy=0:1", "--steps", 100, "--generations", 2, "--fresh", 3)
    status, printed = cli(*search, "--loss", "mean_unemployment", *small, "--out", "o")
    assert status == 0 and "chance of a crisis" in printed and Path("o/optimum.png").exists()
    assert json.loads(Path("o/manifest.json").read_bytes())["identity"]["kind"] == "optimize"
    Path("u.csv").write_text("".join(f"{1990 + k},{5 + k % 3}\n" for k in range(8)), "utf-8")
    fit = ("calibrate", "natural_rate", "debt_limit", "--runs", 128, "--settle", 50)
    status, printed = cli(*fit, "--data", "unemployment=u.csv", *small, "--out", "c")
    assert status == 0 and printed.index("The model can") < printed.index("coverage")
    assert len(list(Path("c").glob("posterior-*/*.png"))) == 3


def test_the_start_is_the_policy_in_force_when_the_new_one_begins(landscape):
    options = {"timeline": {5: {"inflation_response": 0.5}}, "steps": 30, "generations": 1, **SMALL}
    found = optimize({"inflation_response": (0, 0.8)}, at=10, **options)
    assert found.table.inflation_response[0] == 0.5 and found.table.runs.tolist() == [150, 150]
    assert "up to 2.0% of runs" in repr(found) and "skewed" not in repr(found)


def test_an_interval_that_rests_on_a_few_bad_runs_is_called_unreliable(landscape):
    """A run diverges in the 2% of economies in which the response is above 0.9."""
    options = {"uncertain": {"inflation_response": (0.41, 0.91)}, "generations": 1, **SMALL}
    found = optimize({"debt_limit": (1, 4)}, scenarios=2, **options)
    assert "The best policy's losses are too skewed" in found.caveat


class Peaked(Mark0Model):
    statistics = {"peak_unemployment": lambda series: series["unemployment"].max()}  # noqa: RUF012


def test_a_models_statistic_may_have_a_moments_name():
    options = {"months": 36, "settle": 4, "runs": 128, "model_class": Peaked, **SMALL}
    found = calibrate(["natural_rate"], moments={"mean_policy_rate": 0.01}, **options)
    assert found.table["low"][0] < 0.01 < found.table["high"][0]
    with pytest.raises(InputError, match="both a moment and a statistic"):
        calibrate(["natural_rate"], moments={"peak_unemployment": 0.1}, **options)
