"""Tipping points and sensitivity indices."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    InputError,
    Mark0Error,
    nearest_boundaries,
    sensitivity_indices,
    tipping_point,
)
from mark0_mesa.experiments.runner.job import Job, Outcome, Row


@pytest.mark.parametrize(
    ("search", "setting", "accepted"),
    [
        (("natural_rate", 0, 0.03), {}, (0.012, 0.0145)),
        (("firm_rate_sensitivity", 0, 60), {"household_rate_sensitivity": 0}, (27, 36)),
        (("policy", 0, 2), {}, (1.15, 1.5)),
        (("policy", 0, 2), {"household_rate_sensitivity": 0}, (0.75, 1.0)),
        (("policy", 0, 2), {"firm_rate_sensitivity": 0}, (0.4, 0.6)),
    ],
)
@pytest.mark.slow
def test_the_papers_tipping_points(search, setting, accepted):
    criterion = "unstable" if search[0] == "policy" else "phase"
    point = tipping_point(*search, criterion=criterion, seeds=3, halvings=4, workers=1, **setting)
    assert accepted[0] <= point.estimate <= accepted[1]
    assert point.low <= point.estimate <= point.high
    assert (point.before, point.after) in [("FE", "RU"), ("stable", "unstable")]


class Cliff(CentralBank):
    """The economy diverges, at once, when the debt limit is above 4.3."""

    def choose_rate(self):
        return -2 if self.parameters.debt_limit > 4.3 else 0.02


def test_distances_to_a_known_boundary(tmp_path):
    options = {"central_bank_class": Cliff, "n_firms": 5, "steps": 4, "seeds": 2, "workers": 1}
    ranges = {"debt_limit": (1, 11), "smoothing": None}
    table = nearest_boundaries(ranges, criterion="unstable", out=tmp_path, **options)
    assert list(table.found) == [False, True, False, False]
    assert list(table.stop) == [1, 11, 0.05, 1]
    assert table.low[1] <= 4.3 < table.high[1] == table.low[1] + 1 / 64
    assert table.distance[1] == pytest.approx(1.3, abs=1 / 128)
    again = nearest_boundaries(
        ranges, criterion="unstable", out=tmp_path, progress=pytest.fail, **options
    )
    assert again.equals(table)


def test_the_report_names_the_adjacent_phase_and_counts_seeds_that_never_cross(monkeypatch):
    def phases(job, task):
        x, edge = task.point[0][1], {1: 1.1, 2: 1.2, 3: 1.3}.get(task.seed, 99)
        return Outcome(Row(phase="FE" if x < edge else "EC" if x < 1.8 else "RU", settled=True))

    monkeypatch.setattr(Job, "__call__", phases)
    point = tipping_point("debt_limit", 0, 8, halvings=10, workers=1)
    assert (point.before, point.at_boundary, point.after) == ("FE", "EC", "RU")
    assert point.seeds_crossing == 3
    assert point.estimate == pytest.approx(1.3, abs=0.001)


class Linear(CentralBank):
    def choose_rate(self):
        return 0.01 * (self.parameters.smoothing + 2 * self.parameters.dividend_share)


LINEAR = {
    "parameters": {"smoothing": (0.1, 0.6), "dividend_share": (0, 0.5), "debt_limit": None},
    "statistic": "mean_policy_rate",
    "central_bank_class": Linear,
    "n_firms": 2,
    "steps": 2,
    "workers": 1,
}


@pytest.mark.slow
def test_indices_of_a_linear_function():
    morris = sensitivity_indices(samples=4, **LINEAR)
    assert list(morris.mu_star) == pytest.approx([0.005, 0.01, 0])
    sobol = sensitivity_indices(method="sobol", samples=256, seeds=2, **LINEAR)
    assert list(sobol.S1) == pytest.approx([0.2, 0.8, 0], abs=0.02)
    assert list(sobol.ST) == pytest.approx([0.2, 0.8, 0], abs=0.02)


def test_undefined_indices_are_errors():
    with pytest.raises(Mark0Error, match="same in every run"):
        sensitivity_indices(**LINEAR | {"central_bank_class": CentralBank})
    with pytest.raises(Mark0Error, match="did not finish"):
        sensitivity_indices(**LINEAR | {"central_bank_class": Cliff})


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "SALib", None)
    with pytest.raises(InputError, match=r"\.\[sensitivity\]"):
        sensitivity_indices(**LINEAR)


QUICK = ("--set", "n_firms=5", "--steps", "4", "--workers", "1")


def test_the_commands(cli):
    status, printed = cli("tipping", "natural_rate=0:1%", "--criterion", "unstable", *QUICK)
    assert status == 0 and "no tipping point in this range" in printed
    assert cli("tipping", "natural_rate", "debt_limit", *QUICK, "--out", "t")[0] == 0
    assert list(pd.read_csv("t/tipping.csv").start) == [0.02, 0.02, 3, 3]
    assert cli("sensitivity", "policy", "firing_speed=0.1:0.2", *QUICK, "--out", "s")[0] == 0
    assert Path("s/mean_unemployment.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tipping theta", "debt_limit"),
        ("tipping debt_limit=1", "NAME=FROM:TO"),
        ("tipping debt_limit=1:inf", "finite"),
        ("tipping n_firms", "Use a sweep"),
        ("tipping debt_limit=4:5 --around", "present value"),
        ("tipping policy --criterion wild", "Unknown criterion"),
        ("sensitivity policy", "at least two"),
        ("sensitivity policy policy", "varied twice"),
        ("sensitivity policy debt_limit --method sobol --samples 100", "power of 2"),
        ("sensitivity policy debt_limit --statistic phase", "Unknown statistic"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, printed = cli(*arguments.split())
    assert status == 2 and message in printed and not list(Path().iterdir())
