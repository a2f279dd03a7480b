"""A small economy's engine: agents in Python, with one notice, and the quickest in a command."""

import json
import warnings

import pytest

from mark0_mesa import Firm, Mark0Model, sweep
from mark0_mesa.simulation.engines import choose_engine, workload
from mark0_mesa.simulation.engines.compiler import NUMBA
from tests.helpers import DATA


@pytest.fixture
def notices(monkeypatch, caplog):
    """The log, with the notice due in the tenth step of ten firms."""
    monkeypatch.setattr(workload.SLOW_STEPS, "work", 0)
    monkeypatch.setattr(workload, "WORTH_SAYING", 300)
    return lambda: [each.getMessage() for each in caplog.records if each.name == workload.LOG.name]


def test_a_long_run_says_once_how_to_be_faster(notices):
    with warnings.catch_warnings(action="error", record=True) as warned:
        assert Mark0Model(n_firms=10).engine == "agents"
        Mark0Model(n_firms=10).run(9)
        assert not notices()
        Mark0Model(n_firms=10).step()
        Mark0Model(n_firms=10).run(20)
    (notice,) = notices()
    assert 'engine="numba"' in notice and not warned


def test_agents_that_were_asked_for_get_no_notice(notices):
    Mark0Model(n_firms=10, engine="agents").run(20)
    assert not notices()


@pytest.mark.parametrize(
    ("arguments", "record", "engine"),
    [
        (["run", "--steps", 20], "run.json", "agents"),
        (["run", "--steps", 300], "run.json", "numba"),
        (["ensemble", "--steps", 20, "--seeds", 15], "ensemble.json", "numba"),
        (["shock", "--settle", 50, "--horizon", 50, "--seeds", 3], "shock.json", "numba"),
    ],
)
def test_a_command_picks_its_engine_by_the_work(cli, tmp_path, arguments, record, engine):
    assert cli(*arguments, "--set", "n_firms=200", "--out", "out")[0] == 0
    assert json.loads((tmp_path / "out" / record).read_bytes())["engine"] == engine
    assert Mark0Model(n_firms=200).engine == "agents"


def test_without_numba_a_few_firms_stay_agents(monkeypatch):
    monkeypatch.setattr(NUMBA, "is_usable", lambda: False)
    with workload.planned(10**6):
        assert [choose_engine("auto", size) for size in (1, 200)] == ["agents", "numpy"]


@pytest.mark.parametrize(
    "use",
    [
        lambda own: Mark0Model(firm_class=own, n_firms=201),
        lambda own: sweep({}, firm_class=own, n_firms=5, steps=2, workers=1),
    ],
)
def test_without_numba_own_firms_say_once_how_to_be_faster(notices, monkeypatch, use):
    monkeypatch.setattr(NUMBA, "is_installed", lambda: False)
    own = type("Own", (Firm,), {})
    Mark0Model(n_firms=201)
    Mark0Model(firm_class=own, n_firms=200)
    Mark0Model(firm_class=own, n_firms=201, engine="agents")
    assert not notices()
    use(own)
    use(own)
    (notice,) = notices()
    assert "Own runs as plain agents" in notice and ".[fast]" in notice


def test_without_numba_a_challenge_that_needs_it_is_refused(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(NUMBA, "is_installed", lambda: False)
    play = json.loads((DATA / "play-v1.json").read_bytes()) | {"seed": 31415}  # no other test's
    (tmp_path / "play.json").write_text(json.dumps(play), encoding="utf-8")
    status, printed = cli("score", "play.json")
    assert status == 2 and "needs Numba" in printed and ".[fast]" in printed
