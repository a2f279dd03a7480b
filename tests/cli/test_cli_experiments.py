"""Timelines, repeats, checkpoints, shocks and ensembles from the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest

from mark0_mesa import Mark0Model, ensemble, impulse_response
from mark0_mesa.plots import plot_series
from tests.cli.helpers import SMALL, read_record, read_series
from tests.helpers import DATA, assert_agree, assert_same


def same_series(*folders):
    return len({Path(folder, "series.csv").read_bytes() for folder in folders}) == 1


def test_changes_from_every_source_add_up_and_run_json_repeats_them(cli, engine):
    Path("c.toml").write_bytes(b"steps = 9\n[[timeline]]\nstep = 2\nnatural_rate = 1%\n")
    Path("t.csv").write_bytes(b"step;natural_rate;debt_limit\n4;0,03;inf\n")
    sources = ("c.toml", "--timeline", "t.csv", "--at", "6-7:natural_rate=0")
    assert cli("run", *sources, "--set", "n_firms=9", "--engine", engine, "--out", "a")[0] == 0
    assert list(read_series("a").policy_rate * 100) == [2, 2, 2, 1, 1, 3, 3, 0, 3, 3]
    assert read_record("a")["timeline"][2] == {"step": 6, "until": 7, "natural_rate": 0}
    assert cli("run", "a/run.json", "--out", "b")[0] == 0
    assert same_series("a", "b") and read_record("a") == read_record("b")


def test_a_version_1_run_json_keeps_repeating(cli):
    assert cli("run", DATA / "run-v1.json", "--out", "a")[0] == 0
    model = Mark0Model(n_firms=20, seed=7, debt_limit=float("inf"), record_every=2)
    model.change_at(10, until=20, natural_rate=0.01)
    assert_agree(read_series("a"), model.run(30))


def test_save_and_resume_equal_one_run(cli):
    setting = (*SMALL, "--seed", "1", "--at", "40:natural_rate=1%")
    assert "pending" in cli("run", *setting, "--save", "a/calm.npz", "--out", "a")[1]
    cli("run", "--resume", "a/calm.npz", "--steps", "20", "--set", "debt_limit=1", "--out", "b")
    cli("run", *setting, "--at", "30:debt_limit=1", "--steps", "50", "--out", "c")
    assert same_series("b", "c") and read_record("b") == read_record("c")
    assert cli("run", "a/run.json", "--out", "d")[0] == 0 and same_series("a", "d")


def test_a_preset_replaces_an_earlier_one(cli):
    cli("run", *SMALL, "--preset", "mild-policy", "--save", "calm.npz")
    cli("run", "--resume", "calm.npz", "--preset", "no-policy", "--steps", "5", "--out", "a")
    assert set(read_series("a").policy_rate.loc[31:]) == {0.02}


def test_a_checkpoint_without_the_plotted_series_is_refused_before_the_run(cli):
    Mark0Model(n_firms=5, record=["unemployment"]).save("few.npz")
    assert "does not record inflation" in cli("run", "--resume", "few.npz")[1]
    assert not Path("results").exists()


def test_a_run_resumed_on_another_engine_repeats_exactly(cli):
    cli("run", *SMALL, "--engine", "numpy", "--save", "calm.npz")
    cli("run", "--resume", "calm.npz", "--engine", "agents", "--steps", "30", "--out", "a")
    assert cli("run", "a/run.json", "--out", "b")[0] == 0
    assert same_series("a", "b") and read_record("a") == read_record("b")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --steps 6.000", "ambiguous"),
        ("run --steps 5 --record-every 100", "more than the 5 steps"),
        ("run --save r --out r/a", "of its own"),
        ("tipping debt_limit --at 0:debt_limit=1", "the timeline also sets it"),
        ("run --at 100", "STEP:NAME=VALUE"),
        ("run --at x:debt_limit=1", "--at x:debt_limit=1: step must be"),
        ("run --at 5:n_firms=1", "cannot change"),
        ("run --at 7000:debt_limit=1", "after the run's end, step 6,000"),
        ("run --timeline t.csv --steps 50", "t.csv, line 2: the change of debt_limit at step 100"),
        ("run --timeline t.csv --at 100:debt_limit=2", "(t.csv, line 2)"),
        ("run missing.toml", "Cannot read missing.toml"),
        ("run calm.npz", "--resume"),
        ("run --resume t.csv", "not a Mark-0 checkpoint"),
        ("run --resume calm.npz --record-every 2", "cannot take --record-every"),
        ("run --resume calm.npz --at 2:debt_limit=1", "Step 2 is past"),
        ("run --resume calm.npz --set n_firms=6", "cannot change"),
        ("run --save calm.npz", "--overwrite"),
        ("run --save missing/calm.npz", "folder is missing"),
        ("run --save a/run.json --out a", "of its own"),
        ("shock --shock theta=1", "debt_limit"),
        ("shock --seeds 1", "seeds must be"),
        ("shock --timeline t.csv --settle 10 --horizon 10", "t.csv, line 2"),
        ("ensemble --band wide", "Unknown band"),
        ("ensemble --level 90", "level must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, message):
    Path("t.csv").write_bytes(b"step,debt_limit\n100,1\n")
    model = Mark0Model(n_firms=5)
    model.run(10)
    model.save("calm.npz")
    status, printed = cli(*arguments.split())
    assert status == 2 and message in printed
    assert {path.name for path in Path().iterdir()} == {"t.csv", "calm.npz"}


def test_doubtful_input_gets_a_word(cli):
    status, printed = cli("run", *SMALL, "--set", "inflation_target=0.2", "--at", "30:debt_limit=1")
    assert status == 0 and "is 20% a step" in printed and "has no effect" in printed


def test_shock(cli):
    design = ("--shock", "debt_limit=0", "--settle", "20", "--horizon", "10", "--duration", "3")
    status, printed = cli("shock", *design, "--seeds", "3", "--seed", "5", "--set", "n_firms=10")
    assert status == 0 and "Output is highest" in printed
    expected = impulse_response(
        {"debt_limit": 0}, settle=20, horizon=10, duration=3, seeds=[5, 6, 7], n_firms=10
    )
    assert_agree(pd.read_csv("results/shock/shock.csv", index_col=0), expected)
    assert json.loads(Path("results/shock/shock.json").read_bytes())["design"]["seeds"] == [5, 6, 7]
    assert Path("results/shock/shock.png").exists()


def test_ensemble(cli):
    assert cli("ensemble", *SMALL, "--seeds", "3", "--at", "9:debt_limit=1", "--out", "a")[0] == 0
    expected = ensemble(30, seeds=3, n_firms=20, timeline={9: {"debt_limit": 1}})
    assert_agree(pd.read_csv("a/ensemble.csv", index_col=0), expected)


def test_thinning(cli):
    cli("run", *SMALL, "--seed", "1", "--record-every", "10", "--out", "a")
    assert_same(read_series("a"), Mark0Model(n_firms=20, seed=1).run(30).loc[::10])


def test_plots_mark_the_changes():
    model = Mark0Model(n_firms=5, timeline={10: {"natural_rate": 0.01}, 99: {"debt_limit": 1}})
    figure = plot_series(model.run(20), model.initial_parameters, timeline=model.timeline)
    assert all([10, 10] in [list(line.get_xdata()) for line in axes.lines] for axes in figure.axes)
    assert [label.get_text() for label in figure.axes[0].texts] == ["$ρ^*$ = 1% a step"]
