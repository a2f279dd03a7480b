"""Print what one's own agents cost: `python benchmarks/own_agents.py [--against CHECKOUT]`.

Each version of the package runs in a process of its own, and the jobs take turns. With
`--against`, the stock model is also compared with another checkout of the project.
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mark0_mesa import CentralBank, Firm, Mark0Model, Timeline, sweep

SIZES = {1: 400_000, 2000: 6000, 10_000: 2000, 100_000: 400, 1_000_000: 60}  # firms, and steps
REPEATS = 9


class Patient(Firm):
    """It has state of its own."""

    def __init__(self, model):
        super().__init__(model)
        self.waited, self.patience = 0, int(self.rng.integers(1, 4))

    def adjust_price(self):
        self.waited += 1
        if self.waited >= self.patience:
            self.waited = 0
            super().adjust_price()


class Calvo(Firm):
    """It draws a number in every step."""

    def adjust_price(self):
        if self.rng.random() < 0.25:
            super().adjust_price()


class Gradual(CentralBank):
    def choose_rate(self):
        return (self.policy_rate + super().choose_rate()) / 2


class Historian(CentralBank):
    """The text that it builds keeps it from compiling."""

    def choose_rate(self):
        self.minutes = f"The rate was {self.policy_rate}."
        return super().choose_rate()


EVERY_STEP = Timeline({step: {"natural_rate": 0.02 + step / 1e7} for step in range(6000)})
OWN = "own Firm with state, and own CentralBank"
CASES = {
    "stock": {},
    "stock, with constant bankruptcies": {"debt_limit": 0.5},
    OWN: {"firm_class": Patient, "central_bank_class": Gradual},
    "the same, but each firm draws": {"firm_class": Calvo, "central_bank_class": Gradual},
    "a change at every step": {"timeline": EVERY_STEP},
    "a CentralBank that does not compile": {"central_bank_class": Historian},
    "stock, one call of `step` at a time": {},
}


def timed(case: str, n_firms: int, steps: int, **options: int) -> float:
    """Seconds for a whole run, from creating the model to its DataFrame."""
    gc.collect()
    started = time.perf_counter()
    setting = {"n_firms": n_firms, "debt_limit": 2, "engine": "numba", "seed": 1}
    model = Mark0Model(**setting | CASES[case] | options)
    for _ in range(steps * ("`step`" in case)):
        model.step()
    model.run(steps - model.steps)
    seconds = time.perf_counter() - started
    model.datacollector.clear()
    return seconds


class Version:
    """A process that runs jobs on one checkout. It starts with an empty cache."""

    def __init__(self, checkout: Path, cache: str) -> None:
        env = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
        command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
        self.process = subprocess.Popen(command, env=env, stdin=pipe, stdout=pipe, text=True)

    def __call__(self, *arguments: object, **options: int) -> float:
        print(json.dumps([arguments, options]), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def best(*jobs: tuple[Version, str, dict[str, int]], n_firms: int) -> list[float]:
    """The least nanoseconds per firm-step of each job."""
    steps = SIZES[n_firms]
    rounds = [[v(case, n_firms, steps, **more) for v, case, more in jobs] for _ in range(REPEATS)]
    return [min(times) / n_firms / steps * 1e9 for times in zip(*rounds, strict=True)]


def compare(ours: Version, other: Version | None) -> None:
    from speed import header, row

    one, beside = {"threads": 1}, [other] * bool(other)
    header("First run, with an empty cache", "Classes", "Seconds", *["The other"] * len(beside))
    row("stock", *(f"{version('stock', 2000, 1100):.1f}" for version in (ours, *beside)))
    row(OWN, f"{ours(OWN, 2000, 1100):.1f}")

    more = ["The other", "Times faster"] * len(beside)
    header("ns per firm-step, 2,000 firms", "Economy", "One thread", "Against stock", *more)
    for case in CASES:
        theirs = [(v, case, {}) for v in beside if "firm_class" not in CASES[case]]
        stock, cost, *old = best((ours, "stock", one), (ours, case, one), *theirs, n_firms=2000)
        ratio = 1 if case == "stock" else cost / stock
        row(case, f"{cost:.1f}", f"{ratio:.2f}", *(f"{x:.1f} | {x / cost:.2f}" for x in old))

    header("ns per firm-step, stock", "Firms", "One thread", "Two", "Gain", *more)
    for n_firms in SIZES:
        jobs = [(ours, "stock", {"threads": k}) for k in (1, 2)]
        jobs += [(version, "stock", {}) for version in beside]
        cost, two, *old = best(*jobs, n_firms=n_firms)
        figures = (f"{cost:.1f}", f"{two:.1f}", f"{cost / two:.2f}")
        row(f"{n_firms:,}", *figures, *(f"{x:.1f} | {x / cost:.2f}" for x in old))

    header("A 15 × 15 map of 2,000 firms, on every core", "Economy", "Seconds")
    axes = {"natural_rate": (0, 0.04), "debt_limit": (0.5, 5)}
    axes = {name: {"start": low, "stop": high, "count": 15} for name, (low, high) in axes.items()}
    for case in ("stock", OWN):
        timed(case, 2000, 1)
        started = time.perf_counter()
        sweep(axes, **CASES[case])
        row(case, f"{time.perf_counter() - started:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="the folder of another checkout")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        for arguments, more in map(json.loads, sys.stdin):
            print(timed(*arguments, **more), flush=True)
        return
    if options.against and not (options.against / "mark0_mesa").is_dir():
        parser.error(f"{options.against} is not a checkout of the project")
    from speed import machine

    print(machine())
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        ours = Version(Path(__file__).parents[1], one)
        compare(ours, options.against and Version(options.against.resolve(), other))


if __name__ == "__main__":
    main()
