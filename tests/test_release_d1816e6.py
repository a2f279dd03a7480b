"""A program written against release d1816e6, and the files that it made, still work."""

import runpy
import shutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import sweep
from mark0_mesa.challenges import play_file
from mark0_mesa.challenges.gradebook import Gradebook
from tests.helpers import DATA, as_then, assert_agree, assert_continues, read_json

pytestmark = pytest.mark.xdist_group("release")

THEN = DATA / "release-d1816e6"


@pytest.fixture(scope="module")
def program():
    return runpy.run_path(str(THEN / "program.py"))


def test_the_program_gives_the_same_results(program):
    then, now = read_json(THEN / "results.json"), program["results"]()
    assert list(now) == list(then)
    for name in then:
        np.testing.assert_allclose(now[name], then[name], rtol=1e-9, atol=1e-9, err_msg=name)


def test_every_module_can_still_be_imported():
    names = read_json(THEN / "modules.json")
    assert len([import_module(name) for name in names if ".app" not in name]) > 250
    assert not hasattr(import_module("mark0_mesa.files"), "never_there")
    with pytest.raises(ModuleNotFoundError):
        import_module("mark0_mesa.files.never_there")


@pytest.mark.parametrize("file", sorted(path.name for path in THEN.glob("*.npz")))
def test_a_checkpoint_goes_on(program, file):
    kind, engine = program["SAVED"][file]
    loaded, model = kind.load(THEN / file), program["under_way"](kind, engine)
    assert loaded.engine == engine
    assert_continues(loaded, model, 25)


def test_a_sweep_with_classes_and_a_statistic_resumes(program, tmp_path):
    folder, done = shutil.copytree(THEN / "sweep", tmp_path / "sweep"), []
    table = sweep(**program["SWEEP"], out=folder, progress=lambda *report: done.append(report))
    assert not done
    assert_agree(table, sweep(**program["SWEEP"]))


def test_a_run_repeats(cli):
    assert cli("run", THEN / "run/run.json", "--out", "again")[0] == 0
    then = pd.read_csv(THEN / "run/series.csv")
    assert_agree(pd.read_csv("again/series.csv")[then.columns], then)


@pytest.mark.parametrize("name", ["shock", "ensemble"])
def test_a_record_keeps_its_format(program, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert program["run_command"](name) == 0
    then, now = (read_json(folder / name / f"{name}.json") for folder in (THEN, tmp_path))
    assert as_then(now, then) == as_then(then, then)


@pytest.mark.slow
def test_a_play_and_a_class_open(tmp_path):
    play, stated, _ = play_file.read_play(THEN / "play.json")
    (result,) = Gradebook(tmp_path / shutil.copy(THEN / "class.json", tmp_path)).results()
    assert (result.name, result.score, list(result.rates)) == ("A student", stated, [5] * 60)
    assert play.score == pytest.approx(stated, abs=5)
