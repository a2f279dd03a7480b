"""Real processes, really killed. The Dask cluster is on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from mark0_mesa import InputError, Mark0Error, read_sweep, sweep
from mark0_mesa.experiments.runner import workers

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

RUNS = 120
FILE = "steps = 2000\nseeds = 60\n[parameters]\nn_firms = 1000\n[axes]\ndebt_limit = [1, 2]\n"


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    (folder / "s.toml").write_text(FILE, encoding="utf-8")
    sweep(**read_sweep(folder / "s.toml"), out=folder, workers=1)
    return folder


@contextmanager
def started(*arguments, cwd):
    """A Python module in its own process group, which is ended afterwards."""
    with psutil.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def journal(folder):
    path = folder / "runs.jsonl"
    return path.read_bytes().splitlines() if path.exists() else []


def assert_whole(folder, reference):
    assert (folder / "results.csv").read_bytes() == (reference / "results.csv").read_bytes()
    assert len(journal(folder)) == RUNS  # so no run was done twice


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("victim", ["ctrl-c", "coordinator", "worker"])
def test_nothing_is_lost(victim, reference, tmp_path):
    command = ("mark0_mesa", "sweep", reference / "s.toml", "--out", tmp_path, "--workers", 2)
    with started(*command, cwd=tmp_path) as process:
        wait_until(lambda: len(journal(tmp_path)) >= 5)
        children = [c for c in process.children() if "LokyProcess" in " ".join(c.cmdline())]
        if victim == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            (process if victim == "coordinator" else children[0]).kill()
        printed = process.communicate(timeout=90)[0]
        assert process.returncode == {"ctrl-c": 130, "coordinator": -9, "worker": 0}[victim]
        assert "Traceback" not in printed
        assert len(children) == 2
        wait_until(lambda: not any(map(alive, children)))
    assert (len(journal(tmp_path)) < RUNS) == (victim != "worker")
    sweep(**read_sweep(reference / "s.toml"), out=tmp_path, workers=1)
    assert_whole(tmp_path, reference)


def test_a_dask_cluster_that_loses_a_worker_and_then_its_scheduler(reference, tmp_path):
    from distributed import Client

    file, away = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    away.mkdir()
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("dask", "worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny", *local)
    with (
        started(
            "dask", "scheduler", "--port", 0, "--scheduler-file", file, *local, cwd=away
        ) as head,
        started(*worker, cwd=away) as doomed,
        started(*worker, cwd=away),
    ):
        wait_until(lambda: file.exists() and file.read_bytes().endswith(b"}"))
        address, arguments = (
            json.loads(file.read_bytes())["address"],
            read_sweep(reference / "s.toml"),
        )
        with Client(address) as client:
            client.wait_for_workers(2, timeout=90)
            kill = lambda done, _: doomed.kill() if done == 10 else None  # noqa: E731
            sweep(**arguments, out=tmp_path / "a", client=client, progress=kill)
            assert len(client.nthreads()) == 1
        assert_whole(tmp_path / "a", reference)
        assert not list(away.iterdir())

        command = (
            "mark0_mesa",
            "sweep",
            reference / "s.toml",
            "--out",
            "b",
            "--scheduler",
            address,
        )
        with started(*command, cwd=tmp_path) as process:
            wait_until(lambda: len(journal(tmp_path / "b")) >= 5)
            head.kill()
            printed = process.communicate(timeout=90)[0]
        assert process.returncode == 1 and "Lost the Dask scheduler" in printed
        assert "Traceback" not in printed, printed
    sweep(**arguments, out=tmp_path / "b", workers=1)
    assert_whole(tmp_path / "b", reference)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for _ in ("refusing", "mute"):
            with pytest.raises(InputError, match="No Dask scheduler answers"):
                sweep({}, client=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
            silent.listen()


def test_a_worker_with_another_release_is_an_error():
    from mark0_mesa.experiments.runner.job import Job, Task

    with pytest.raises(Mark0Error, match=r"not 0\.0"):
        Job(1, 0, {}, version="0.0")(Task((), 1))
