"""A program written against release 0.1, and the files that it made, still work."""

import runpy
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import Mark0Model, Timeline, plots, sweep
from mark0_mesa._old_paths import MOVED, RENAMED
from tests.helpers import (
    DATA,
    ENGINES,
    ROOT,
    as_then,
    assert_agree,
    assert_continues,
    assert_same,
    read_json,
)

THEN = DATA / "release-0.1"


@pytest.fixture(scope="module")
def program():
    return runpy.run_path(str(THEN / "program.py"))


def test_the_program_gives_the_same_results(program):
    then, now = read_json(THEN / "results.json"), program["results"]()
    assert list(now) == list(then)
    for name in then:
        if name in ("agents", "numpy", "numba"):  # a value for each series, and new ones come last
            now[name] = now[name][: len(then[name])]
        elif name == "own":  # likewise, and then one more value
            now[name] = now[name][: len(then[name]) - 1] + now[name][-1:]
        np.testing.assert_allclose(now[name], then[name], rtol=1e-9, atol=1e-9, err_msg=name)


def test_every_old_path_gives_the_module_that_took_over():
    for old, new in MOVED.items():
        assert not (ROOT / f"mark0_mesa/{old.replace('.', '/')}.py").exists()
        assert import_module(f"mark0_mesa.{old}") is import_module(f"mark0_mesa.{new}")
        assert all(hasattr(import_module(f"mark0_mesa.{old}"), n) for n in RENAMED.get(new, ()))
    from mark0_mesa.plots.searches import plot_fit
    from mark0_mesa.runtime import timeline

    assert timeline.Timeline is Timeline and plot_fit is plots.plot_fit


@pytest.mark.parametrize("engine", ["agents", "numba"])
def test_a_checkpoint_with_own_agents_goes_on(program, engine):
    loaded = Mark0Model.load(THEN / "own.npz", engine=engine, **program["OWN"])
    model = program["saved_model"]()
    assert_continues(loaded, model, 50)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_compiled_runs_checkpoint_and_record_agree(engine, cli):
    status, _ = cli("run", THEN / "run/run.json", "--engine", engine, "--steps", 40, "--out", "o")
    assert status == 0
    then = pd.read_csv(THEN / "run/series.csv", index_col="step")
    repeated = pd.read_csv("o/series.csv", index_col="step")[then.columns]
    assert_agree(repeated.loc[:20], then)
    assert_agree(repeated, Mark0Model.load(THEN / "stock.npz", engine=engine).run(20)[then.columns])


@pytest.mark.parametrize("file", ["shock/shock.json", "ensemble/ensemble.json", "validation.json"])
def test_a_record_keeps_its_format(program, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert program["run_command"](file.rpartition("/")[2].removesuffix(".json")) == 0
    then, now = (read_json(folder / file) for folder in (THEN, tmp_path))
    for record in (then, now):
        for claim in record.get("claims", ()):
            assert claim.pop("values")["value"] == pytest.approx([0.335], abs=0.003)
            assert claim.pop("ours").startswith("u = 33.")  # rounding grows over 6,000 steps
    assert as_then(now, then) == as_then(then, then)


def test_a_sweep_that_auto_began_on_agents_resumes_on_them(program, tmp_path):
    options = {"n_firms": 10, "steps": 20, "workers": 1, **program["OWN"]}
    begun = sweep({"policy": [0]}, engine="agents", out=tmp_path, **options)
    done = []
    resumed = sweep({"policy": [0, 1]}, out=tmp_path, progress=lambda *n: done.append(n), **options)
    assert done == [(1, 1)]
    assert_same(resumed.iloc[:1], begun)
