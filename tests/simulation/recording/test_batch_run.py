"""Mesa's own batch_run."""

import inspect
import runpy
from pathlib import Path

import mesa
import pytest

from mark0_mesa import Mark0Model, Timeline
from tests.helpers import ENGINES, ROOT

if not hasattr(mesa, "batch_run"):
    pytest.skip("Mesa 4 has no batch_run", allow_module_level=True)

HAS_RNG = "rng" in inspect.signature(mesa.batch_run).parameters


def batch(parameters, **options):
    options = {"max_steps": 20, "display_progress": False} | options
    return mesa.batch_run(Mark0Model, {"n_firms": 10} | parameters, **options)


def assert_match_direct_runs(rows, seed):
    for row in rows:
        setting = {name: row[name] for name in ("n_firms", "engine", "timeline") if name in row}
        direct = Mark0Model(seed=row[seed], **setting).run(20).loc[row["Step"]]
        assert {name: row[name] for name in direct.index} == direct.to_dict()


@pytest.mark.parametrize("processes", [1, 2])
def test_a_swept_seed(processes):
    grid = {"engine": ENGINES, "seed": [1, 2], "timeline": Timeline({5: {"natural_rate": 0}})}
    rows = batch(grid, number_processes=processes, data_collection_period=10)
    assert sorted(row["Step"] for row in rows) == [0] * 6 + [10] * 6 + [20] * 6
    assert_match_direct_runs(rows, "seed")


@pytest.mark.skipif(not HAS_RNG, reason="batch_run takes rng only in newer versions of Mesa")
def test_seeds_through_rng():
    rows = batch({"engine": ENGINES}, rng=[3, 4])
    assert [(row["rng"], row["Step"]) for row in rows] == [(3, 20)] * 3 + [(4, 20)] * 3
    assert_match_direct_runs(rows, "rng")


@pytest.mark.filterwarnings("ignore::mark0_mesa.DivergenceWarning")
def test_a_diverged_run_ends_with_its_last_good_step():
    (row,) = batch({"price_indexation": 2, "wage_indexation": 2, "seed": 1}, max_steps=500)
    assert 10 < row["Step"] < 500 and row["inflation"] > 1000


def test_the_teaching_script(tmp_path, monkeypatch, capsys):
    real = mesa.batch_run

    def two_points(model, parameters, **options):
        corner = {"hire_fire_ratio": 2, "debt_limit": [0.5, 5]}
        return real(model, parameters | corner, **options | {"number_processes": 1})

    monkeypatch.setattr(mesa, "batch_run", two_points)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "batch/phase_diagram.py"), run_name="__main__")
    assert capsys.readouterr().out.split()[3:7] == ["0.5", "RU", "5.0", "FE"]
    assert Path("phase_diagram.png").exists()


def test_the_policy_map_script(tmp_path, monkeypatch, capsys):
    real = mesa.batch_run

    def three_policies(model, parameters, **options):
        line = {"inflation_response": 0.6, "employment_response": [0, 0.5, 1.25], "seed": [1, 2]}
        return real(model, parameters | line, **options | {"number_processes": 1})

    monkeypatch.setattr(mesa, "batch_run", three_policies)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "batch/policy_map.py"), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line[:1].isdigit()]
    means, amplitudes = ([float(row[1]) for row in table] for table in (rows[:3], rows[3:]))
    assert means[0] > 0.3 and means[1] < 0.12
    assert max(amplitudes[:2]) < 0.2 and amplitudes[2] > 0.5
    assert Path("policy_map.png").exists()
