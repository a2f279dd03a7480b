"""Compare this checkout with another: `python benchmarks/against.py CHECKOUT`.

Each runs in a process of its own, which starts with an empty cache, and they take turns.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from timing import by_turns, header, machine, ratio, row

PHASES = ("full-employment", "endogenous-crises", "residual-unemployment", "full-unemployment")

# For each job: the preset, the engine, the firms, the steps, and what takes them.
JOBS = {
    **{f"numba, {phase}": (phase, "numba", 2000, 2000, "run") for phase in PHASES},
    "numba, by `step`": (PHASES[1], "numba", 2000, 500, "step"),
    "numba, by `batch_run`": (PHASES[1], "numba", 2000, 1000, "batch_run"),
    "numba, 1 firm": (PHASES[1], "numba", 1, 100_000, "run"),
    "numba, 1,000,000 firms": (PHASES[1], "numba", 1_000_000, 5, "run"),
    **{f"numpy, {phase}": (phase, "numpy", 10_000, 200, "run") for phase in PHASES},
    "numpy, 1,000,000 firms": (PHASES[1], "numpy", 1_000_000, 3, "run"),
    "agents": (PHASES[1], "agents", 200, 20, "run"),
}
ROUNDS = 15


def serve() -> None:
    """Time each job that is named on the input. Its model goes on from where it was."""
    import mesa

    from mark0_mesa import PRESETS, Mark0Model

    last = None
    for job in map(json.loads, sys.stdin):
        preset, engine, n_firms, steps, way = job
        started = time.perf_counter()
        if job != last:
            setting = PRESETS[preset].parameters
            last, model = job, Mark0Model(engine=engine, n_firms=n_firms, seed=1, **setting)
            model.threads = 1
        if way == "batch_run":
            fixed = {"engine": engine, "n_firms": n_firms, "seed": 1, "preset": preset}
            mesa.batch_run(Mark0Model, fixed, max_steps=steps, display_progress=False)
        elif way == "step":
            for _ in range(steps):
                model.step()
        else:
            model.run(steps)
        print(time.perf_counter() - started, flush=True)
        model.datacollector.clear()


def start(checkout: Path, stack: ExitStack) -> subprocess.Popen:
    cache = stack.enter_context(tempfile.TemporaryDirectory())
    env = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    return stack.enter_context(
        subprocess.Popen(command, env=env, stdin=pipe, stdout=pipe, text=True)
    )


def ask(process: subprocess.Popen, job: tuple) -> float:
    print(json.dumps(job), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the folder of another checkout")
    other = parser.parse_args().checkout.resolve()
    if not (other / "mark0_mesa").is_dir():
        parser.error(f"{other} is not a checkout of the project")
    print(machine())
    header("The built-in model", "Job", "Times as long as in the other checkout")
    with ExitStack() as stack:
        processes = {"ours": start(Path(__file__).parents[1], stack), "other": start(other, stack)}
        for number, (name, job) in enumerate(JOBS.items()):
            jobs = {key: partial(ask, process, job) for key, process in processes.items()}
            first = by_turns(1, jobs)
            if number == 0:
                row("the first run, which compiles", f"{ratio(*first.values()):.2f}")
            row(name, f"{ratio(*by_turns(ROUNDS, jobs).values()):.2f}")


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
