"""The paper's claims and figures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from mark0_mesa import InputError, Mark0Model, fit_lorentzian, power_spectrum
from mark0_mesa.paper import claims, reproduce, study, validate
from mark0_mesa.paper.lab import Finding
from tests.helpers import PrintedWageOrder

pytestmark = pytest.mark.slow


def test_the_quick_claims_and_the_authors_program(cli):
    status, _ = cli("validate", "--quick", "--workers", "1", "--json", "claims.json")
    table = pd.DataFrame(json.loads(Path("claims.json").read_bytes())["claims"])
    paper = table.query("source == 'paper'").set_index("number").verdict
    assert set(paper[[1, 2, 3, 5, 6, 7, 8, 9, 14]]) == {"holds"}
    assert set(paper[[20, 21, 22]]) == {"not reproduced"}
    assert list(table.query("source != 'paper'").verdict) == ["holds"] * 12
    assert status == 0


def test_the_printed_wage_order_misses_the_natural_state():
    size = {"n_firms": 200, "steps": 3000, "seeds": 1, "workers": 1}
    assert list(validate([6], **size).verdict) == ["holds"]
    printed = validate([6], firm_class=PrintedWageOrder, **size).iloc[0]
    assert printed.verdict == "FAILS" and printed["values"]["u"][0] < 0.3


def test_a_failed_claim_sets_the_exit_status(cli, monkeypatch):
    missed = claims.CLAIMS[9]._replace(measure=lambda lab: Finding("u = 5%", False, {}))
    monkeypatch.setitem(claims.CLAIMS, 9, missed)
    status, printed = cli("validate", "9", "--workers", "1")
    assert status == 1 and "FAILS" in printed


def test_figures_resume_and_keep_to_their_own_folder(tmp_path, monkeypatch):
    tiny = study.SCALES["quick"]._replace(n_firms=10, steps=20, grid=3, figure_10_crowd=2)
    monkeypatch.setitem(study.SCALES, "quick", tiny._replace(figure_10_powers=(14, 14)))
    monkeypatch.setattr("mark0_mesa.paper.appendices.SETTLING", 100)
    reproduce(tmp_path, [5, 10], scale="quick", workers=1)
    first = (tmp_path / "figure-5-map.csv").read_bytes()
    monkeypatch.setattr(study.InProcess, "map", lambda _, work, tasks: map(pytest.fail, tasks))
    paths = reproduce(tmp_path, [5, 10], scale="quick", workers=1)
    assert all(path.exists() and path.with_suffix(".pdf").exists() for path in paths)
    assert (tmp_path / "figure-5-map.csv").read_bytes() == first
    with pytest.raises(InputError, match="scale is quick there"):
        reproduce(tmp_path, [5], workers=1)


@pytest.mark.parametrize(
    "arguments", ["reproduce 11", "reproduce --quick --full", "validate 23", "validate 1 --quick"]
)
def test_bad_input(cli, arguments):
    assert cli(*arguments.split())[0] == 2 and not list(Path().iterdir())


@pytest.mark.parametrize(("command", "count"), [("reproduce", 2), ("validate", 6)])
def test_a_number_is_checked_against_the_paper_that_is_named(cli, command, count):
    status, printed = cli(command, "pandemic", "99")
    assert status == 2 and f"from 1 to {count}, not 99" in printed


def test_the_spectrum_is_welchs(engine):
    setting = {"n_firms": 3, "seed": 1, "engine": engine}
    spectrum = power_spectrum(512, burn_in=50, segments=4, **setting)
    u = Mark0Model(**setting).run(562).unemployment[51:]
    omega, power = signal.welch(u.to_numpy(), fs=2 * np.pi, nperseg=128, noverlap=0)
    assert list(spectrum.omega[:8]) == pytest.approx(omega[1:9])
    assert list(spectrum.power[:8]) == pytest.approx(power[1:9])
    assert spectrum["count"].sum() == 4 * 64


def test_the_fit_finds_a_known_lorentzian():
    omega = np.geomspace(1e-5, 1, 100)
    spectrum = pd.DataFrame({"omega": omega, "power": 3 / (1 + (omega / 2e-3) ** 2), "count": 1e9})
    assert fit_lorentzian(spectrum) == pytest.approx((3, 2e-3, 0), rel=1e-4, abs=1e-5)
