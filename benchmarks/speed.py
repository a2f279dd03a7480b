"""Print the speed table: `python benchmarks/speed.py [--authors EXECUTABLE] [--quick]`.

Every figure is the median of several whole runs on one core, and every ratio compares
measurements of this one invocation. docs/performance.md explains the method.
"""

import argparse
import os
import sys
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np
from peers import authors_program, macrostat_run
from timing import Jobs, by_turns, header, machine, ratio, row

from mark0_mesa import PRESETS, Mark0Model

FAST = ["numpy", "numba"] if find_spec("numba") else ["numpy"]
STEPS = {500: 300, 2000: 6000, 10_000: 2000, 1_000_000: 40}  # by number of firms
PHASES = list(PRESETS)[:4]


def ours(engine: str, n_firms: int, steps: int) -> None:
    """A whole run, from creating the model to the DataFrame of all its series."""
    Mark0Model(n_firms=n_firms, debt_limit=2, engine=engine, seed=1, threads=1).run(steps)


def yardstick(n_firms: int, steps: int) -> None:
    """NumPy drawing two uniform numbers per firm and step, and doing nothing with them."""
    rng, out = np.random.default_rng(1), np.empty((2, n_firms))
    for _ in range(steps):
        rng.random(out=out)


def main_table(authors: Path | None, scale: float, repeats: int) -> None:
    names = ["Firms", "Steps", "Program", "ns per firm-step", "Yardsticks"]
    header("Whole runs", *names, *(["Times faster than the C++"] if authors else []))
    for n_firms, steps in STEPS.items():
        steps = max(int(steps * scale), 5)
        jobs: Jobs = {"yardstick": partial(yardstick, n_firms, steps)}
        for engine in ["agents"] if n_firms == 500 else FAST:
            jobs[engine] = partial(ours, engine, n_firms, steps)
        if authors:
            jobs["authors' C++"] = partial(authors_program, authors, n_firms, steps)
        seconds = by_turns(repeats, jobs)
        if n_firms in (2000, 10_000) and find_spec("macrostat"):
            few = min(steps, 100)  # it keeps every firm's history
            timed = by_turns(repeats, {"": partial(macrostat_run, n_firms, few)})[""]
            seconds["macrostat"] = [taken * steps / few for taken in timed]
        for name, taken in seconds.items():
            cells = [f"{median(taken) / n_firms / steps * 1e9:,.1f}"]
            cells.append(f"{ratio(taken, seconds['yardstick']):,.1f}")
            if authors:
                cells.append(format(ratio(seconds["authors' C++"], taken), ".3g"))
            row(f"{n_firms:,}", f"{steps:,}", name, *cells)


def phase_table(scale: float, repeats: int) -> None:
    header("ns per firm-step by phase, 10,000 firms", "Engine", *PHASES, "decay", "Worst / best")
    settings = {name: PRESETS[name].parameters for name in PHASES}
    settings["decay"] = {**settings["full-unemployment"], "hire_fire_ratio": 0, "firing_speed": 0.4}
    warm_up, steps = int(3000 * scale), int(500 * scale)
    for engine in FAST:
        jobs: Jobs = {}
        for name, setting in settings.items():
            model = Mark0Model(n_firms=10_000, engine=engine, seed=1, **setting)
            model.run(warm_up)
            jobs[name] = partial(model.run, steps)
        costs = [median(taken) / steps * 1e5 for taken in by_turns(repeats, jobs).values()]
        row(engine, *(f"{cost:.1f}" for cost in costs), f"{max(costs) / min(costs):.2f}")


def peak_megabytes(code: str) -> str:
    """The peak memory of a fresh process that runs `code`."""
    import psutil

    process = psutil.Popen([sys.executable, "-c", f"from mark0_mesa import Mark0Model\n{code}"])
    peak = 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.002)
    if process.returncode:
        raise SystemExit(f"This failed: {code}")
    return f"{peak / 1e6:,.0f} MB"


def other_table(scale: float, repeats: int) -> None:
    header("Other measures", "Measure", "Result")
    for engine in FAST:
        code = f"Mark0Model(n_firms=10**6, engine={engine!r}).run({int(100 * scale)})"
        row(f"Peak memory, {engine}, 1,000,000 firms", peak_megabytes(code))
    if "numba" in FAST:
        steps = int(2**22 * scale)
        lone = partial(Mark0Model, n_firms=1, debt_limit=2, engine="numba", seed=1)
        ways: Jobs = {
            "all 16 series kept": lambda: lone().run(steps),
            "one series kept": lambda: lone(record=["unemployment"]).run(steps),
        }
        for name, taken in by_turns(repeats, ways).items():
            row(f"One firm, {name}", f"{steps / median(taken) / 1e6:.1f} million steps a second")
        for steps in (int(2**20 * scale), int(2**24 * scale)):
            code = f"for _ in Mark0Model(n_firms=1, engine='numba').run_in_chunks({steps}): pass"
            row(f"Peak memory, one firm, {steps:,} steps in chunks", peak_megabytes(code))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--authors", type=Path, help="the executable of the authors' program")
    parser.add_argument("--quick", action="store_true", help="short runs, to see that it works")
    options = parser.parse_args()
    if options.authors and not (options.authors.is_file() and os.access(options.authors, os.X_OK)):
        parser.error(f"{options.authors} is not an executable file")
    scale, repeats = (0.1, 1) if options.quick else (1.0, 5)
    print(machine())
    for engine in FAST:
        ours(engine, 1, 10), ours(engine, 10, 10)  # compile, or load the cache
    main_table(options.authors and options.authors.resolve(), scale, repeats)
    phase_table(scale, repeats)
    other_table(scale, repeats)


if __name__ == "__main__":
    main()
