"""Print the speed table: `python benchmarks/speed.py [--authors EXECUTABLE] [--quick]`.

Every figure is the median of several whole runs on one core, and every ratio compares
measurements of this one invocation. A processor with AVX-512 is also timed with AVX2 alone.
docs/reference/performance.md explains the method.
"""

import argparse
import gc
import os
import sys
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from peers import authors_program, macrostat_run
from timing import Jobs, by_turns, header, machine, ratio, row

from mark0_mesa import PRESETS, Mark0Model

FAST = ["numpy", "numba"] if find_spec("numba") else ["numpy"]
STEPS = {500: 300, 2000: 6000, 10_000: 2000, 1_000_000: 40}  # by number of firms
PHASES = list(PRESETS)[:4]
CPP = "authors' C++"

# From the widest down, each with LLVM's name for it and the first processor that had it.
INSTRUCTION_SETS = {
    "AVX-512": ("avx512f", "skylake-avx512"),
    "AVX2": ("avx2", "haswell"),
    "SSE4": ("sse4.2", "nehalem"),
}


class Narrower(NamedTuple):
    """A second instruction set, a process in which Numba is limited to it, and its C++."""

    name: str
    process: Executor
    authors: Path | None

    def call(self, function: Any, *arguments: Any) -> Any:
        return self.process.submit(function, *arguments).result()


def limit_numba(processor: str) -> None:
    """For a process that has not imported Numba yet."""
    os.environ.update(NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    ours("numba", 10, 10)  # compile, or load the cache


def start_narrower(name: str, authors: Path | None, stack: ExitStack) -> Narrower | None:
    """Say which instruction sets are timed, and start the second if there is one."""
    if "numba" not in FAST or "NUMBA_CPU_NAME" in os.environ or "NUMBA_CPU_FEATURES" in os.environ:
        print("Numba is missing, or was given a processor, so instruction sets are not compared.")
        return None
    from llvmlite.binding import get_host_cpu_features

    features = get_host_cpu_features()
    present = [each for each, (feature, _) in INSTRUCTION_SETS.items() if features.get(feature)]
    if name not in present[1:]:
        timed = present[0] if present else "its own instruction set"
        print(f"This processor has no x86 vectors wider than {name}, so only {timed} is timed.")
        return None
    print(f"The numba engine uses {present[0]}, but in the rows marked {name}.")
    limit = partial(limit_numba, INSTRUCTION_SETS[name][1])
    process = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"), limit))
    return Narrower(name, process, authors)


def ours(engine: str, n_firms: int, steps: int) -> float:
    """The seconds of a whole run, from creating the model to the DataFrame of all its series."""
    gc.collect()
    started = time.perf_counter()
    Mark0Model(n_firms=n_firms, debt_limit=2, engine=engine, seed=1, threads=1).run(steps)
    return time.perf_counter() - started


def yardstick(n_firms: int, steps: int) -> None:
    """NumPy drawing two uniform numbers per firm and step, and doing nothing with them."""
    rng, out = np.random.default_rng(1), np.empty((2, n_firms))
    for _ in range(steps):
        rng.random(out=out)


def main_table(authors: Path | None, narrower: Narrower | None, scale: float, repeats: int) -> None:
    names = ["Firms", "Steps", "Program", "ns per firm-step", "Yardsticks"]
    header("Whole runs", *names, *(["Times faster than the C++"] if authors else []))
    for n_firms, steps in STEPS.items():
        steps = max(int(steps * scale), 5)
        jobs: Jobs = {"yardstick": partial(yardstick, n_firms, steps)}
        for engine in ["agents"] if n_firms == 500 else FAST:
            jobs[engine] = partial(ours, engine, n_firms, steps)
        if authors:
            jobs[CPP] = partial(authors_program, authors, n_firms, steps)
        if narrower and "numba" in jobs:
            jobs[f"numba, {narrower.name}"] = partial(narrower.call, ours, "numba", n_firms, steps)
            if narrower.authors:
                peer = partial(authors_program, narrower.authors, n_firms, steps)
                jobs[f"{CPP}, {narrower.name}"] = peer
        seconds = by_turns(repeats, jobs)
        if n_firms in (2000, 10_000) and find_spec("macrostat"):
            few = min(steps, 100)  # it keeps every firm's history
            timed = by_turns(repeats, {"": partial(macrostat_run, n_firms, few)})[""]
            seconds["macrostat"] = [taken * steps / few for taken in timed]
        for name, taken in seconds.items():
            cells = [f"{median(taken) / n_firms / steps * 1e9:,.1f}"]
            cells.append(f"{ratio(taken, seconds['yardstick']):,.1f}")
            if authors:
                peer_seconds = seconds.get(f"{CPP}, {name.partition(', ')[2]}", seconds[CPP])
                cells.append(format(ratio(peer_seconds, taken), ".3g"))
            row(f"{n_firms:,}", f"{steps:,}", name, *cells)


def phase_cells(engine: str, scale: float, repeats: int) -> list[str]:
    settings = {name: PRESETS[name].parameters for name in PHASES}
    settings["decay"] = {**settings["full-unemployment"], "hire_fire_ratio": 0, "firing_speed": 0.4}
    warm_up, steps = int(3000 * scale), int(500 * scale)
    jobs: Jobs = {}
    for name, setting in settings.items():
        model = Mark0Model(n_firms=10_000, engine=engine, seed=1, **setting)
        model.run(warm_up)
        jobs[name] = partial(model.run, steps)
    costs = [median(taken) / steps * 1e5 for taken in by_turns(repeats, jobs).values()]
    return [*(f"{cost:.1f}" for cost in costs), f"{max(costs) / min(costs):.2f}"]


def phase_table(narrower: Narrower | None, scale: float, repeats: int) -> None:
    header("ns per firm-step by phase, 10,000 firms", "Engine", *PHASES, "decay", "Worst / best")
    for engine in FAST:
        row(engine, *phase_cells(engine, scale, repeats))
    if narrower:
        row(f"numba, {narrower.name}", *narrower.call(phase_cells, "numba", scale, repeats))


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


def executable(text: str) -> Path:
    if not (Path(text).is_file() and os.access(text, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not an executable file")
    return Path(text).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--authors", type=executable, help="the authors' program")
    parser.add_argument(
        "--narrower", choices=["AVX2", "SSE4"], default="AVX2", help="the second instruction set"
    )
    parser.add_argument("--authors-narrower", type=executable, help="their program, built for that")
    parser.add_argument("--quick", action="store_true", help="short runs, to see that it works")
    options = parser.parse_args()
    if options.authors_narrower and not options.authors:
        parser.error("--authors-narrower needs --authors")
    scale, repeats = (0.1, 1) if options.quick else (1.0, 5)
    print(machine())
    for engine in FAST:
        ours(engine, 1, 10), ours(engine, 10, 10)  # compile, or load the cache
    with ExitStack() as stack:
        narrower = start_narrower(options.narrower, options.authors_narrower, stack)
        if narrower and options.authors and not narrower.authors:
            print("Without --authors-narrower, all rows are compared with the same C++.")
        elif options.authors_narrower and not narrower:
            print("So --authors-narrower is not used.")
        main_table(options.authors, narrower, scale, repeats)
        phase_table(narrower, scale, repeats)
    other_table(scale, repeats)


if __name__ == "__main__":
    main()
