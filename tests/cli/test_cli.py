"""The command line, as a user meets it."""

import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mark0_mesa import PARAMETERS, PRESETS, AuditWarning, Mark0Model
from mark0_mesa._support.files.writing import atomic
from tests.cli.helpers import SMALL, read_record, read_series
from tests.helpers import ROOT, assert_same


def test_run_writes_all_that_is_needed_to_repeat_it(cli):
    status, printed = cli("run", *SMALL, "--preset", "full-unemployment", "--set", "smoothing=30%")
    assert status == 0 and "not settled" in printed
    folder = Path("results/full-unemployment")
    record = read_record(folder)
    parameters = {name: float(value) for name, value in record["parameters"].items()}
    assert (parameters["smoothing"], parameters["debt_limit"]) == (0.3, float("inf"))
    again = Mark0Model(seed=record["seed"], engine=record["engine"], **parameters)
    assert_same(read_series(folder), again.run(record["steps"]))
    assert (folder / "series.png").read_bytes().startswith(b"\x89PNG")
    assert {path.name for path in folder.iterdir()} == {"run.json", "series.csv", "series.png"}


def test_earlier_results_are_never_overwritten_silently(cli):
    cli("run", *SMALL)
    first = read_record("results/run")
    assert "run-2" in cli("run", *SMALL)[1]
    status, printed = cli("run", *SMALL, "--out", "results/run")
    assert status == 2 and "--overwrite" in printed
    assert read_record("results/run") == first
    assert cli("run", *SMALL, "--out", "results/run", "--overwrite")[0] == 0
    assert read_record("results/run")["seed"] != first["seed"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--set theta=2", "debt_limit (Θ)"),
        ("--set debt_limit", "NAME=VALUE"),
        ("--set debt_limit=nan", "debt_limit must be a number in [0, inf]"),
        ("--set debt_limit=[red]x", "'[red]x'"),
        ("--set debt_limit=1 --set debt_limit=2", "set twice"),
        ("--set natural_rate=2", "For 2%"),
        ("--set n_firms=1e12", "100,000,000"),
        ("--preset mild", "mild-policy"),
        ("--preset=", "Unknown preset"),
        ("--engine gpu", "Unknown engine"),
        ("--engine=", "Unknown engine"),
        ("--steps 0", "steps must be"),
        ("--steps 99999999999", "memory"),
        ("--seed -1", "seed must be"),
        ("--overwrite", "needs --out"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(cli, arguments, message):
    status, printed = cli("run", *arguments.split())
    assert status == 2 and message in printed and printed.count("\n") == 1
    assert not list(Path().iterdir())


def test_an_unusable_folder_is_refused_before_the_run(cli):
    Path("file").touch()
    assert "is a file" in cli("run", "--out", "file")[1]
    status, printed = cli("run", "--out", "file/inside")
    assert status == 2 and "Cannot write in" in printed


def test_a_diverged_run_says_so_and_keeps_its_steps(cli):
    indexed = ("--set", "price_indexation=2", "--set", "wage_indexation=2")
    status, printed = cli("run", "--set", "n_firms=20", *indexed, "--seed", "1", "--out", "out")
    assert status == 3 and "diverged" in printed and "phase" not in printed
    assert read_record("out")["status"] == "diverged" and 10 < len(read_series("out")) < 6000


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_steps_so_far(tmp_path):
    command = [sys.executable, ROOT / "run.py", "--set", "n_firms=20", "--steps", "1000000"]
    with subprocess.Popen(
        [*command, "--engine", "agents", "--seed", "1", "--out", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        printed = process.stdout.read()
    assert process.returncode == 130 and "Interrupted" in printed and "Traceback" not in printed
    record = read_record(tmp_path)
    assert record["status"] == "interrupted"
    assert_same(read_series(tmp_path), Mark0Model(n_firms=20, seed=1).run(record["steps"]))


def test_the_example_in_run_py(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "run.py"))["example"]()
    step, unemployment, _ = capsys.readouterr().out.splitlines()[-2].split()
    assert step == "2000" and 0.05 < float(unemployment) < 0.1
    assert Path("example.png").read_bytes().startswith(b"\x89PNG")


def test_params_lists_everything_even_on_an_ascii_console():
    printed = subprocess.check_output(
        [sys.executable, "-m", "mark0_mesa", "params"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    ).decode("ascii")
    assert all(name in printed for name in [*PARAMETERS, *PRESETS])
    symbols = {line.split()[0]: line.split()[1] for line in printed.splitlines() if " in [" in line}
    assert (symbols["firing_speed"], symbols["debt_limit"]) == ("eta0", "Theta")
    assert "?" not in printed


def test_help_does_not_load_the_model():
    code = "import sys, mark0_mesa.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mesa", "numpy", "pandas", "matplotlib"} & set(loaded)


def test_demo_shows_the_main_result(cli):
    status, printed = cli("demo")
    assert status == 0
    phases = {line.split()[0]: line.split()[4] for line in printed.splitlines() if "%  " in line}
    assert phases == {"none": "RU,", "mild": "FE,", "aggressive": "EC,"}
    assert Path("results/demo/demo.png").exists()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="kept"), atomic(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_help_gives_each_command_a_whole_sentence(cli):
    lines = cli("--help")[1].partition("Commands:")[2].strip().splitlines()
    assert len(lines) >= 12
    assert [line for line in lines if line.endswith(("Fig.", "...")) or line[-1] != "."] == []


def test_a_resumed_run_repeats_the_audits_finding(cli):
    model = Mark0Model(n_firms=5, seed=1)
    model.household.savings += 1
    with pytest.warns(AuditWarning):
        model.run(3)
    model.save("leaky.npz")
    status, printed = cli("run", "--resume", "leaky.npz", "--steps", 3)
    assert status == 0 and "Money appeared from nowhere in step 1" in " ".join(printed.split())


@pytest.mark.parametrize(
    ("writer", "kept"),
    [
        ("mark0_mesa._support.files.writing.write_csv", "end.npz"),
        ("mark0_mesa.simulation.checkpoints.checkpoint.save", "a/series.csv"),
    ],
)
def test_the_results_and_the_checkpoint_survive_each_others_failure(cli, monkeypatch, writer, kept):
    def fail(*_):
        raise OSError("The disk is full")

    monkeypatch.setattr(writer, fail)
    status, printed = cli("run", *SMALL, "--out", "a", "--save", "end.npz")
    assert status == 1 and "The disk is full" in printed and Path(kept).exists()
