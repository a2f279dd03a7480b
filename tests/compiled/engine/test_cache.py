"""The cache saves time, and whatever is wrong with it, the result is right."""

import ctypes
import errno
import inspect
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mark0_mesa
from mark0_mesa import Mark0Model
from mark0_mesa.compiled.backend import cache, jit, operations

TEXT = "from numba import int64\nSIGNATURE = int64(int64)\ndef main(x):\n    return x + {} "


@pytest.fixture
def compiles(tmp_path, monkeypatch, caplog):
    """Build a tiny function as a new process would, check it, and say if it was compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.INFO, cache.NEWS.name)

    def build(added=1, comment="", imported=b""):
        caplog.clear()
        monkeypatch.setattr(jit, "_BUILT", {})
        address = jit.build.__wrapped__(TEXT.format(added) + comment, imported)
        assert ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(address)(2) == 2 + added
        return bool(caplog.records)

    return build


def test_code_is_compiled_once(compiles):
    assert [compiles(), compiles(), compiles(2), compiles()] == [True, False, True, False]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:999], lambda data: data[:999] + b"?!" + data[1001:]],
)
def test_a_damaged_file_is_replaced(compiles, damage):
    compiles()
    (file,) = cache.folder().iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_one_functions_file_never_passes_for_anothers(compiles):
    compiles(1), compiles(2)
    one, other = cache.folder().iterdir()
    data = one.read_bytes()
    one.write_bytes(other.read_bytes())
    other.write_bytes(data)
    assert compiles(1) and compiles(2)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk(compiles, monkeypatch, code):
    def refuse(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    assert compiles() and compiles() and not any(cache.folder().iterdir())


def test_a_file_in_the_folders_place(compiles):
    cache.folder().touch()
    assert compiles() and compiles()


def test_another_users_file_is_not_run(compiles, monkeypatch):
    monkeypatch.setattr(cache, "_user", lambda: 54321)
    assert compiles() and compiles()


def test_the_cache_drops_what_was_unused_for_longest(compiles, monkeypatch):
    compiles(1), compiles(2)
    files = sorted(cache.folder().iterdir())
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * files[0].stat().st_size)
    for file in files:
        os.utime(file, (1, 1))
    assert [compiles(1), compiles(3), compiles(1), compiles(2)] == [False, True, False, True]
    assert len(list(cache.folder().iterdir())) == 2


def python(folder, *arguments, **variables):
    command, env = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True)


def test_an_edit_of_the_packages_own_rules_is_compiled(tmp_path):
    package = shutil.copytree(Path(mark0_mesa.__file__).parent, tmp_path / "mark0_mesa")
    rules = package / "rules.py"
    rules.write_bytes(rules.read_bytes().replace(b"+ response, floor)", b"+ 0.005, floor)"))
    code = "from mark0_mesa import *; print(Mark0Model().run(3).policy_rate.tolist())"
    assert Mark0Model().run(1).policy_rate[1] == 0.02
    assert python(tmp_path, "-c", code).stdout.strip() == "[0.02, 0.025, 0.025, 0.025]"


@pytest.mark.parametrize("engine", ["auto", "numba"])
def test_with_numba_switched_off(tmp_path, engine):
    run = ["-m", "mark0_mesa", "run", "--steps", "5", "--seed", "1", "--engine", engine]
    done = python(tmp_path, *run, NUMBA_DISABLE_JIT="1")
    assert "numpy engine" in done.stdout
    assert ("NUMBA_DISABLE_JIT" in done.stderr) == (engine == "numba")
    last = (tmp_path / "results/run/series.csv").read_text(encoding="utf-8").splitlines()[-1]
    assert float(last.split(",")[1]) == pytest.approx(Mark0Model(seed=1).run(5).unemployment[5])


@pytest.mark.parametrize("error", [EOFError("Ran out of input"), BrokenPipeError(errno.EPIPE, "x")])
def test_the_command_line_disguises_no_error(cli, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(Mark0Model, "prepare", fail)
    status, printed = cli("run", "--steps", "5")
    assert status == 1 and type(error).__name__ in printed and "in fail of" in printed


def test_a_comment_is_not_compiled_again(compiles):
    assert compiles(comment="# line 1 of one.py") and not compiles(comment="# line 2 of other.py")


def test_code_that_needs_an_unknown_symbol_is_not_linked(compiles, monkeypatch):
    compiles()
    load = cache.DiskCache.load
    monkeypatch.setattr(cache.DiskCache, "load", lambda self: load(self)._replace(needs=["gone_"]))
    assert compiles()


def test_imported_code_is_a_part_of_the_key(compiles):
    assert compiles(imported=b"1") and compiles(imported=b"2") and not compiles(imported=b"1")


def test_all_code_that_a_module_may_call_is_a_part_of_the_key():
    files = {Path(inspect.getfile(f)) for f in vars(operations).values() if inspect.isfunction(f)}
    ours = {file for file in files if file.is_relative_to(Path(mark0_mesa.__file__).parent)}
    assert len(ours) > 5 and all(file.read_bytes() in jit._SUPPORT_CODE for file in ours)
