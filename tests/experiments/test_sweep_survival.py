"""Real processes, really killed. The Dask cluster is on loopback."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import mesa
import psutil
import pytest

from mark0_mesa import InputError, InputWarning, Mark0Error, read_sweep, sweep
from mark0_mesa.experiments.runner import cluster

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")]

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
    (away := tmp_path / "elsewhere").mkdir()
    arguments = read_sweep(reference / "s.toml")
    with (
        scheduler(tmp_path) as (client, worker, head),
        started(*worker, cwd=away) as doomed,
        started(*worker, cwd=away),
    ):
        client.wait_for_workers(2, timeout=90)
        kill = lambda done, _: doomed.kill() if done == 10 else None  # noqa: E731
        sweep(**arguments, out=tmp_path / "a", client=client, progress=kill)
        assert len(client.nthreads()) == 1
        assert_whole(tmp_path / "a", reference)
        assert not list(away.iterdir())

        command = ("mark0_mesa", "sweep", reference / "s.toml", "--out", "b", "--scheduler")
        address = client.scheduler.address
        client.close()
        with started(*command, address, cwd=tmp_path) as process:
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
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for _ in ("refusing", "mute"):
            with pytest.raises(InputError, match="No Dask scheduler answers"):
                sweep({}, client=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
            silent.listen()


@contextmanager
def scheduler(folder):
    """Yield a client, the command that starts a worker, and the scheduler's process."""
    from distributed import Client

    file = folder / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with started(
        "dask", "scheduler", "--port", 0, "--scheduler-file", file, *local, cwd=folder
    ) as head:
        wait_until(lambda: file.exists() and file.read_bytes().endswith(b"}"))
        with Client(json.loads(file.read_bytes())["address"]) as client:
            yield (
                client,
                ("dask", "worker", "--scheduler-file", file, "--no-nanny", "--nthreads", 1, *local),
                head,
            )


def test_unfit_workers_are_named_and_a_late_joiner_does_the_work(tmp_path):
    broken = {"bare": "mark0_mesa", "slow": "numba", "other": "mesa"}
    for name, module in broken.items():  # a worker looks in its own folder first
        (tmp_path / name).mkdir()
        text = "__version__ = '2.0'" if name == "other" else f"raise ImportError('no {module}')"
        (tmp_path / name / f"{module}.py").write_text(text)
    options = {"axes": {"debt_limit": [1, 2]}, "seeds": 20, "steps": 50, "n_firms": 300}
    with scheduler(tmp_path) as (client, worker, _), ExitStack() as running:
        for name in broken:
            running.enter_context(started(*worker, cwd=tmp_path / name))
        client.wait_for_workers(3, timeout=90)
        with warnings.catch_warnings(), pytest.raises(Mark0Error, match="No worker can") as refusal:
            warnings.simplefilter("ignore", InputWarning)
            sweep(**options, client=client)
        said = str(refusal.value)
        assert all(text in said for text in ("no mark0_mesa", "no Numba", "has mesa 2.0, not"))
        assert all(address in said for address in client.nthreads())

        running.enter_context(started(*worker, cwd=tmp_path))
        client.wait_for_workers(4, timeout=90)
        with pytest.warns(InputWarning, match="left out"):
            table = sweep(**options, client=client, out=tmp_path / "out")
    assert table.equals(sweep(**options, workers=1))
    (ran_on,) = json.loads((tmp_path / "out/manifest.json").read_bytes())["ran_on"]
    assert ran_on["mesa"] == mesa.__version__ and ran_on["numba_fma"] in ("yes", "no")


def test_an_adaptive_cluster_is_asked_for_more_workers(tmp_path):
    class Enough(Exception):
        pass

    with scheduler(tmp_path) as (client, worker, _), started(*worker, cwd=tmp_path):
        client.wait_for_workers(1, timeout=90)

        def look(done, _):
            if done % 20 == 0 and done > 100 and client.sync(client.scheduler.adaptive_target) > 1:
                raise Enough

        with pytest.raises(Enough):
            sweep({}, seeds=2000, steps=2000, n_firms=1000, client=client, progress=look)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_with_no_locks(tmp_path, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    owner, claims = tmp_path / ".owner", []
    go = partial(sweep, {}, steps=5, n_firms=5, engine="numpy", out=tmp_path, workers=1)

    def intrude(*_):
        claims.append(owner.read_text(encoding="utf-8"))
        with pytest.raises(InputError, match="Another sweep"):
            go()

    go(progress=intrude)
    assert not owner.exists()
    pid, host, started = claims[0].split()
    owner.write_text(f"{pid}\n{host}\n1\n", encoding="utf-8")  # killed, and its number reused
    assert len(go(seeds=2)) == 2
    owner.write_text(f"{pid}\nnode7\n{started}\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"node7.*delete .*\.owner"):
        go()
    monkeypatch.undo()  # a computer that has locks there respects that claim too
    with pytest.raises(InputError, match="node7"):
        go()
    owner.unlink()
    assert len(go()) == 1


def test_the_lock_of_an_earlier_release_keeps_a_sweep_out(tmp_path):
    import fcntl

    go = partial(sweep, {}, steps=5, n_firms=5, engine="numpy", out=tmp_path, workers=1)
    with (tmp_path / ".lock").open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(InputError, match="Another sweep is writing"):
            go()
    assert len(go()) == 1
