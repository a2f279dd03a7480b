"""What differs on Windows, imitated so that it is tested on any system."""

import errno
import io
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import loky
import pytest

from mark0_mesa._support.files import writing
from mark0_mesa.cli import console
from mark0_mesa.experiments.runner.workers import Pool

RUN = ("run", "--set", "n_firms=5", "--steps", 4, "--out", "out", "--overwrite")
FOREVER = 10**9


@pytest.fixture
def held(monkeypatch):
    """For each file's name, how many more tries to move or replace that file fail."""
    tries = Counter()

    def refusing(move):
        def refuse(source, target):
            for name in {source.name, target.name}:
                if tries[name]:
                    tries[name] -= 1
                    raise PermissionError(errno.EACCES, "Access is denied", str(source))
            return move(source, target)

        return refuse

    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    monkeypatch.setattr(writing, "PAUSES", (0, 0, 0))
    return tries


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, held):
    for value in (1, 2):
        held["alone"] = 3
        writing.write_json(tmp_path / "alone", value)
        with writing.together(tmp_path) as new:
            writing.write_json(new / "of_a_set", value)
            held["of_a_set"] = 3
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"2\n", b"2\n"]


def test_a_file_that_stays_open_is_kept_and_named(tmp_path, held):
    writing.write_json(path := tmp_path / "kept", 1)
    held["kept"] = FOREVER
    with pytest.raises(PermissionError, match=r"open in another program.*kept"):
        writing.write_json(path, 2)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"1\n"]


@pytest.mark.parametrize("name", ["series.csv", "calm.npz"])
def test_an_open_file_is_refused_before_the_run(cli, held, name):
    Path("out").mkdir()
    Path("out", name).write_bytes(b"old")
    held[name] = FOREVER
    status, printed = cli(*RUN, "--save", "out/calm.npz")
    assert status == 2 and printed.count("\n") == 1
    assert f"{name}. It is open in another program" in printed
    assert [path.read_bytes() for path in Path("out").iterdir()] == [b"old"]


def test_a_forbidden_name_is_refused_before_the_run(cli, monkeypatch):
    if os.name != "nt":
        monkeypatch.setattr(writing, "FORBIDDEN_IN_NAMES", ":")
    status, printed = cli(*RUN, "--save", "at 12:30.npz")
    assert status == 2 and "allows no : in a file name" in printed
    assert not list(Path().iterdir())


def test_a_missing_drive_is_refused(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda _: False)
        patch.setattr(Path, "is_dir", lambda _: False)
        status, printed = cli(*RUN)
    assert status == 2 and f"Cannot write in {Path.cwd().anchor}." in printed


@pytest.mark.parametrize("path", [r"C:\Users\zoe\cuts.csv", r"data\cuts.csv", r"data\rates.csv"])
def test_backslashes_in_a_config_get_a_remedy(cli, path):
    Path("config.toml").write_text(f'timeline = "{path}"\n', encoding="utf-8")
    status, printed = cli("run", "config.toml")
    assert status == 2 and len(printed.splitlines()) == 1
    assert "write a path with / in place of \\." in printed


def test_what_a_code_page_lacks_is_spelled_out(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        console.tolerate_any_encoding()
    pipe.write("Zoë: Γ₀ − φ_π ± 10⁻² 张")
    assert pipe.buffer.getvalue().decode("cp1252") == "Zoë: Gamma0 - phi_pi ± 10-² ?"


def test_a_worker_ignores_ctrl_c_before_it_imports_the_model(monkeypatch):
    """Those imports take seconds, in which Ctrl-C would print a traceback."""

    def executor(size, initializer, **_):
        raise LookupError(initializer.__module__)

    monkeypatch.setattr(loky, "ProcessPoolExecutor", executor)
    with pytest.raises(LookupError) as started:
        next(Pool(2).map(abs, [1]))
    code = f"import sys, {started.value}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mesa", "numpy", "pandas"} & set(loaded)
