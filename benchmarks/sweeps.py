"""Print the cost of sweeps: `python benchmarks/sweeps.py`. It takes a few minutes."""

import tempfile
import time
from statistics import median

import mesa
import psutil
from timing import by_turns, header, machine, row

from mark0_mesa import Mark0Model, sweep

RUNS, ROUNDS, TINY_RUNS = 225, 1, 100_000  # 225 runs make one 15 by 15 map


def megabytes() -> str:
    return f"{psutil.Process().memory_info().rss / 1e6:,.0f} MB"


def bare() -> None:
    for seed in range(1, RUNS + 1):
        Mark0Model(debt_limit=2, seed=seed).run(6000)


def swept(workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep({"debt_limit": [2]}, seeds=RUNS, workers=workers, out=folder)


def scaling() -> None:
    """Total times, start-up of the workers included. The three take turns."""
    jobs = {"bare engine": bare, "1 worker": lambda: swept(1), "2 workers": lambda: swept(2)}
    seconds = {name: median(taken) for name, taken in by_turns(ROUNDS, jobs).items()}
    header(f"{RUNS} runs of 2,000 firms by 6,000 steps", "Way", "Seconds", "Speed against 1 worker")
    for name, taken in seconds.items():
        row(name, f"{taken:.1f}", f"{seconds['1 worker'] / taken:.2f}")


def many_tiny_runs() -> None:
    header(f"{TINY_RUNS:,} tiny runs", "Runs done", "Coordinator's CPU per run", "Its memory")
    part, last = TINY_RUNS // 5, [time.process_time()]

    def report(done: int, _: int) -> None:
        if done % part == 0:
            last.append(time.process_time())
            row(f"{done:,}", f"{(last[-1] - last[-2]) / part * 1e6:.0f} µs", megabytes())

    axes = {"debt_limit": {"start": 0, "stop": 5, "count": TINY_RUNS // 10}}
    with tempfile.TemporaryDirectory() as folder:
        sweep(axes, seeds=10, n_firms=2, steps=10, workers=2, out=folder, progress=report)


def batch_run_memory() -> None:
    header("mesa.batch_run, 10,000 firms", "Runs done", "Memory")
    for done in range(200, 1001, 200):
        grid = {"n_firms": 10_000, "seed": range(200)}
        mesa.batch_run(Mark0Model, grid, max_steps=10, display_progress=False)
        row(f"{done:,}", megabytes())


if __name__ == "__main__":
    print(machine())
    Mark0Model().run(2000)  # compile, or load the cache
    batch_run_memory()
    many_tiny_runs()
    scaling()
