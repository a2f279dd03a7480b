"""Print what data on each firm cost: `python benchmarks/panels.py`.

Every time is a ratio of two jobs that take turns. The built-in economy has 2,000 firms.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
from timing import header, machine, row, table

from mark0_mesa import Mark0Model

STEPS, ROUNDS = 3000, 9
ATTRIBUTES = {"cash": "cash", "price": "price"}
PROPERTY = {"cash": "cash", "fragility": "fragility"}
FUNCTION = ATTRIBUTES | {"value": lambda firm: firm.price * firm.output}
create = partial(Mark0Model, debt_limit=2, seed=1)


def run(reporters=None, steps=STEPS, **options):
    model = create(agent_reporters=reporters, **options)
    model.run(steps)
    return model


def set_prices():
    model = create()
    prices, started = np.linspace(0.9, 1.1, model.n_firms), time.perf_counter()
    for factor in np.linspace(1, 2, 100):
        model.firms.set("price", factor * prices)
    return time.perf_counter() - started


def step_by_step(reporters):
    model = create(agent_reporters=reporters)
    for _ in range(STEPS):
        model.step()
    return model


def bytes_per_value(job):
    tracemalloc.start()
    model = job(PROPERTY)
    kept, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    values = (STEPS + 1) * model.n_firms * len(PROPERTY)
    return f"{kept / values:.1f}", f"{most / values:.1f}"


def command(steps, *options):
    """The seconds that `mark0 run` takes, its peak memory, and the size of its files."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "mark0_mesa", "run", "--out", folder, "--steps", str(steps)]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([*line, *options], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        assert process.returncode == 0
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
        return time.perf_counter() - started, peak, size


def main() -> None:
    print(machine())
    jobs = {
        "`run`": run,
        "with `cash` and `price`": partial(run, ATTRIBUTES),
        "with `cash` and `fragility`": partial(run, PROPERTY),
        "the same, and then the table": lambda: run(
            PROPERTY
        ).datacollector.get_agent_vars_dataframe(),
        "the same, in a loop of `step`": partial(step_by_step, PROPERTY),
        "with a function too, every 100 steps": partial(run, FUNCTION, record_every=100),
        "100 calls of `firms.set`, and no steps": set_prices,
    }
    table(f"{STEPS:,} steps on the numba engine", ROUNDS, jobs)
    table(
        "300 steps",
        3,
        {"`run`": partial(run, None, 300), "with a function too": partial(run, FUNCTION, 300)},
    )
    on_numpy = partial(run, steps=500, engine="numpy")
    jobs = {"`run`": on_numpy, "with `cash` and `fragility`": partial(on_numpy, PROPERTY)}
    table("500 steps on the numpy engine", ROUNDS, jobs)

    header("Bytes for each value", "Route", "At the end", "At the peak")
    row("`run`", *bytes_per_value(run))
    row("a loop of `step`", *bytes_per_value(step_by_step))

    header(
        "`mark0 run --panel cash,fragility`",
        "Format",
        "Steps",
        "Times as long as without",
        "Peak MB",
        "MB on disk",
    )
    command(1, "--panel", "cash,fragility")  # compile
    for form in ("csv", "parquet") if find_spec("pyarrow") else ("csv",):
        for steps in (1000, 4000):
            plain = command(steps)[0]
            seconds, peak, size = command(
                steps, "--panel", "cash,fragility", "--panel-format", form
            )
            row(form, f"{steps:,}", f"{seconds / plain:.1f}", peak // 10**6, size // 10**6)


if __name__ == "__main__":
    main()
