"""Sweeps: their tables, their files, and what resuming redoes."""

import errno
import json
import math
import os
import re
import shutil
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from mark0_mesa import CentralBank, InputError, Mark0Model, read_sweep, summarize, sweep
from mark0_mesa.experiments.files.results_csv import read_results
from mark0_mesa.experiments.runner import workers
from mark0_mesa.experiments.runner.folder import Folder
from mark0_mesa.plots import plot_sweep
from tests.helpers import DATA, ROOT, assert_same

AXES = {"natural_rate": {"start": 0, "stop": 0.03, "count": 3}, "debt_limit": [0.5, math.inf]}
TINY = {"n_firms": 10, "steps": 40, "workers": 1}


def computed(*arguments, **options):
    """A sweep's table, and how many runs it had to do."""
    reports = []
    table = sweep(*arguments, **TINY | options, progress=lambda *report: reports.append(report))
    return table, len(reports)


def test_each_row_is_the_summary_of_a_direct_run(engine):
    shared = {"engine": engine, "timeline": {9: {"price_step": 0.1}}}
    table = sweep(AXES, seeds=[4, 2], burn_in=10, **TINY, **shared)
    assert list(table.columns[:8]) == [
        *("natural_rate", "debt_limit", "seed", "mean_unemployment", "unemployment_amplitude"),
        *("mean_inflation", "phase", "status"),
    ]
    assert list(table.natural_rate) == [0] * 4 + [0.015] * 4 + [0.03] * 4
    for row in table.to_dict("records"):
        point = {name: row[name] for name in (*AXES, "seed")}
        series = Mark0Model(n_firms=10, **point, **shared).run(40)
        expected = vars(summarize(series, burn_in=10))
        assert all(row[name] == value for name, value in expected.items() if name in row)
        assert row["mean_policy_rate"] == pytest.approx(row["natural_rate"])


def test_linked_logarithmic_and_delayed_axes():
    axes = {
        "policy": [0.5],
        "n_firms": {"start": 10, "stop": 100, "count": 3, "scale": "log"},
        "natural_rate": {"values": [0.01], "at": 30},
    }
    table = sweep(axes, **TINY)
    assert list(table.n_firms) == [10, 32, 100]
    direct = Mark0Model(
        n_firms=100, seed=1, engine="numba", inflation_response=0.5, employment_response=0.5
    )
    direct.change_at(30, natural_rate=0.01)
    assert table.mean_unemployment[2] == summarize(direct.run(40)).mean_unemployment


def test_results_depend_on_neither_workers_nor_order():
    table = sweep(AXES, seeds=3, **TINY)
    assert_same(sweep(AXES, seeds=3, **TINY | {"workers": 2}), table)
    backwards = sweep(
        {"debt_limit": [math.inf, 0.5], "natural_rate": [0.03, 0.015, 0]}, seeds=[3, 2, 1], **TINY
    )
    assert_same(backwards[table.columns].sort_values([*AXES, "seed"], ignore_index=True), table)


def test_only_new_points_and_seeds_are_computed(tmp_path):
    assert computed(AXES, out=tmp_path)[1] == 6
    assert computed(AXES, out=tmp_path)[1] == 0
    finer = AXES | {"natural_rate": {"start": 0, "stop": 0.03, "count": 7}}
    table, new = computed(finer, seeds=2, out=tmp_path)
    assert new == 28 - 6
    assert_same(table, computed(finer, seeds=2)[0])
    assert len(pd.read_csv(tmp_path / "results.csv")) == 28


def test_kept_series(tmp_path):
    computed(AXES, out=tmp_path)
    table, new = computed(AXES, out=tmp_path, keep_series=True)
    assert new == 6 and computed(AXES, out=tmp_path, keep_series=True)[1] == 0
    kept = pd.read_csv(tmp_path / table.series_file[5], index_col="step")
    assert summarize(kept).mean_unemployment == pytest.approx(table.mean_unemployment[5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steps": 41}, "steps is 40 there, and 41 here"),
        ({"smoothing": 0.3}, "smoothing is 0.2 there"),
        ({"engine": "numpy"}, "engine is numba there"),
        ({"timeline": {3: {"smoothing": 1}}}, "timeline"),
        ({"axes": {"debt_limit": [1]}}, "axes"),
    ],
)
def test_a_folder_with_a_different_sweep_is_refused_untouched(tmp_path, change, message):
    sweep(AXES, out=tmp_path, **TINY)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=f"holds a different sweep: {message}"):
        sweep(**{"axes": AXES, "out": tmp_path} | TINY | change)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_busy_or_foreign_folder_is_refused(tmp_path):
    def start_another(*_):
        with pytest.raises(InputError, match="Another sweep is writing"):
            sweep(AXES, out=tmp_path, **TINY)

    sweep(AXES, out=tmp_path, progress=start_another, **TINY)
    manifest = json.loads((tmp_path / "manifest.json").read_bytes())
    for content, message in [(manifest | {"version": 4}, "Upgrade"), ([], "not the manifest")]:
        (tmp_path / "manifest.json").write_text(json.dumps(content), encoding="utf-8")
        with pytest.raises(InputError, match=message):
            sweep(AXES, out=tmp_path, **TINY)
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(InputError, match="holds other results"):
        sweep(AXES, out=tmp_path, **TINY)


def test_a_version_1_folder_keeps_resuming(tmp_path):
    shutil.copytree(DATA / "sweep-v1", tmp_path / "old")
    table, new = computed(AXES, out=tmp_path / "old", seeds=2)
    assert new == 6
    pd.testing.assert_frame_equal(table, computed(AXES, seeds=2)[0], rtol=1e-9)


def test_resuming_after_a_full_disk(tmp_path, monkeypatch):
    append = Folder.append

    def fill_up(folder, record):
        if record["point"]["natural_rate"] == 0.03:
            folder._journal.write(b'{"point":{"debt_limit":0.5,"natu')
            raise OSError(errno.ENOSPC, "No space left on device")
        append(folder, record)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Folder, "append", fill_up)
        computed(AXES, out=tmp_path)
    table, new = computed(AXES, out=tmp_path)
    assert new == 2 and computed(AXES, out=tmp_path)[1] == 0
    assert_same(table, computed(AXES)[0])


def test_the_default_burn_in_follows_the_last_change():
    axes = {"policy": {"values": [0.5], "at": 3000}}
    assert list(sweep(axes, debt_limit=2, n_firms=500, workers=1).phase) == ["FE"]


RATE = 0.01


class Pegged(CentralBank):
    def choose_rate(self):
        return RATE


class PeggedToo(Pegged):
    pass


def test_a_changed_class_is_a_different_sweep(tmp_path, monkeypatch):
    options = {"central_bank_class": PeggedToo, "out": tmp_path}
    assert [computed(AXES, **options)[1] for _ in range(2)] == [6, 0]
    monkeypatch.setitem(globals(), "RATE", 0.03)
    with pytest.raises(InputError, match=r"different sweep: RATE is 0\.01 there"):
        computed(AXES, **options)


class Simulated(workers.Pool):
    """Does each batch at once. Negative tasks kill their worker, and those over 99 are slow."""

    def __init__(self, clock):
        super().__init__(2)
        self.clock, self.slow_at_once = clock, []

    def __call__(self, task):
        self.clock[0] += 30 if task > 99 else 0.001
        return task

    def failure(self, message):
        return None

    def _submit(self, work, batch):
        future = Future()
        future.set_result(None if any(t < 0 for t in batch) else workers.do_batch(work, batch))
        self.slow_at_once.append(sum(task > 99 for task in (future.result() or [[]])[0]))
        return future


def test_neither_deadly_nor_slow_runs_hold_the_others_up(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(workers, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    pool, tasks = Simulated(clock), range(-20, 200)
    assert sorted(pool.map(pool, tasks)) == [(task, task if task >= 0 else None) for task in tasks]
    assert max(pool.slow_at_once) == 1


class Accident(CentralBank):
    def choose_rate(self):
        if self.parameters.debt_limit == 1:
            raise KeyError("oops")
        if self.parameters.debt_limit == 2:
            os._exit(1)
        return -2 if self.parameters.debt_limit == 3 else 0.02


@pytest.mark.slow
def test_runs_that_fail_diverge_or_kill_their_worker_are_rows(tmp_path):
    options = {"central_bank_class": Accident, "out": tmp_path, "engine": "numpy"}
    table, _ = computed({"debt_limit": [0.5, 1, 2, 3, 4]}, workers=2, **options)
    assert list(table.status) == ["ok", "failed", "failed", "diverged", "ok"]
    assert list(table.mean_unemployment.isna()) == [False, True, True, True, False]
    for message, word in zip(table.message[1:4], ("oops", "worker died", "-100%"), strict=True):
        assert word in message
    again, new = computed({"debt_limit": [0.5, 1, 3, 4]}, **options)
    assert new == 1  # only the failure is tried again
    assert_same(again, table.drop(2).reset_index(drop=True))


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        ({"theta": [1]}, {}, "debt_limit"),
        ({"smoothing": [0.5, 7]}, {}, "smoothing must be"),
        ({"smoothing": []}, {}, "at least one value"),
        ({"smoothing": [1, 1.0]}, {}, "no value twice"),
        ({"smoothing": 1}, {}, "a list of values"),
        ({"policy": [1], "inflation_response": [1]}, {}, "varied twice"),
        ({"debt_limit": {"start": 0, "stop": 1, "count": 3, "scale": "log"}}, {}, "above 0"),
        ({"debt_limit": {"stop": 1, "count": 3}}, {}, "needs start, stop and count"),
        ({"debt_limit": {"values": [1], "at": 40}}, {}, "run's end"),
        ({"debt_limit": range(10**9)}, {}, "limit is 2,000,000"),
        (
            {name: {"start": 0, "stop": 0.5, "count": 10**6} for name in AXES},
            {},
            "1,000,000,000,000 runs",
        ),
        ({"n_firms": [5, 2e6]}, {"engine": "agents"}, "on the agents engine"),
        (AXES, {"timeline": {0: {"debt_limit": 3}}}, "the timeline also sets it"),
        (AXES, {"progress": 3}, "progress must be"),
        (AXES, {"burn_in": 40}, "burn_in must be"),
        (AXES, {"seed": 1}, "Use seeds"),
        (AXES, {"workers": 0}, "workers must be"),
        (AXES, {"record_every": 2}, "keep_series"),
        (AXES, {"client": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_input_is_refused_before_the_folder_is_made(tmp_path, axes, options, message):
    with pytest.raises(InputError, match=message):
        sweep(axes, out=tmp_path / "out", **TINY | options)
    assert not list(tmp_path.iterdir())


FILE = """steps = 40
seeds = [1, 2]
[parameters]
n_firms = 10
[axes]
natural_rate = { start = 0, stop = 3%, count = 3 }
debt_limit = [0.5, inf]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "line 2: Unknown key 'seed'. Did you mean seeds?"),
        ("[1, 2]", "[1, 1]", "line 2: seeds must be"),
        ("3%", "3", "line 6: natural_rate must be"),
        ("count = 3", "num = 3", "line 6: Unknown key 'num'"),
        ("count = 3", "count = 1e6", "line 7: That is 4,000,000 runs"),
        ("0.5,", "-1,", "line 7: debt_limit must be"),
        ("debt_limit", "burn_in", "line 7: burn_in must come before"),
        ("n_firms", "debt_limit", "line 7: debt_limit is both an axis"),
        (
            "[axes]",
            "[[timeline]]\nstep = 50\nsmoothing = 1\n[axes]",
            "line 7: the change of smoothing",
        ),
    ],
)
def test_a_bad_file_names_its_line(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(FILE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(f"s.toml, {message}")):
        read_sweep(tmp_path / "s.toml")


@pytest.mark.parametrize("example", sorted(ROOT.glob("batch/*.toml")), ids=lambda path: path.stem)
def test_the_examples_run(example, tmp_path):
    arguments = read_sweep(example) | {"n_firms": 5, "seeds": 1}
    assert set(sweep(**arguments, out=tmp_path, workers=1).status) == {"ok"}


def test_the_command_and_redrawing(cli):
    Path("s.toml").write_text(FILE + "policy = [0, 1]", encoding="utf-16")
    status, printed = cli("sweep", "s.toml", "--out", "a", "--workers", "1")
    assert status == 0 and "24 computed" in printed and "24 ok, 0 diverged, 0 failed" in printed
    assert Path("a/maps-2.png").exists()
    results = Path("a/results.csv")
    as_a_spreadsheet_saves_it = (
        results.read_text("utf-8").replace(",", ";").replace(".", ",").upper()
    )
    results.write_text(as_a_spreadsheet_saves_it, encoding="utf-8-sig")
    assert cli("plot", "a", "--pdf")[0] == 0 and Path("a/maps-1.pdf").exists()
    assert cli("plot", "nowhere")[0] == 2
    annotated = "Ours\n" + as_a_spreadsheet_saves_it.replace("\n", ";REMARK\n  \n")
    results.write_text(annotated, encoding="utf-8")
    assert len(read_results(results)) == 24
    results.write_text(annotated.replace("0,015;", "N/A;", 1), encoding="utf-8")
    assert "natural_rate cannot be 'N/A'" in cli("plot", "a")[1]
    Path("s.toml").write_text(FILE + "policy = [0]", encoding="utf-8")
    assert "0 computed" in cli("sweep", "s.toml", "--out", "a", "--workers", "1")[1]
    assert [path.name for path in Path("a").glob("*.png")] == ["maps.png"]


def test_close_and_tiny_values_get_honest_ticks():
    for values, labels in [
        ([1.001, 1.002], ["1.001", "1.002"]),
        (
            [10.0**-k for k in range(13, 7, -1)],
            ["1e-13", "1e-12", "1e-11", "1e-10", "1e-09", "1e-08"],
        ),
    ]:
        axes = plot_sweep(sweep({"debt_limit": values}, **TINY)).axes[-1]
        assert [label.get_text() for label in axes.get_xticklabels()] == labels


def test_maps_show_the_mean_over_seeds_in_the_right_cell():
    table = sweep(AXES, seeds=2, **TINY)
    cells = plot_sweep(table).axes[0].collections[0].get_array()
    corner = table.query("natural_rate == 0.03 and debt_limit == 0.5").mean_unemployment.mean()
    assert cells.shape == (2, 3) and cells[0, 2] == pytest.approx(corner)
    curve = plot_sweep(table.query("debt_limit == 0.5")).axes[0].lines[0].get_ydata()
    assert curve[2] == pytest.approx(corner)
