"""What the benchmarks share: timing by turns, and printing tables."""

import gc
import os
import platform
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

Jobs = dict[str, Callable[[], object]]


def by_turns(rounds: int, jobs: Jobs) -> dict[str, list[float]]:
    """The seconds of each job in each round. A slow spell of the machine then hits them all.

    A job that returns a float has timed itself.
    """
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            gc.collect()  # so that no job pays for another's garbage
            started = time.perf_counter()
            result = job()
            taken = time.perf_counter() - started
            seconds[name].append(result if type(result) is float else taken)
    return seconds


def ratio(seconds: list[float], base: list[float]) -> float:
    """How many times as long one job takes as another: the median over the rounds."""
    return statistics.median(a / b for a, b in zip(seconds, base, strict=True))


def machine() -> str:
    """The processor and the software, to be quoted beside any figure."""
    name, info = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if info.exists():
        text = info.read_text(encoding="utf-8")
        name = text.partition("model name")[2].partition("\n")[0].strip("\t :") or name
        name += ", with AVX-512" * ("avx512f" in text)
    if limit := os.environ.get("NUMBA_CPU_NAME"):
        name += f", compiled for {limit}"
    libraries = ", ".join(f"{each} {version(each)}" for each in ("Mesa", "NumPy"))
    return f"{name}; Python {platform.python_version()}, {libraries}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *cells: object) -> None:
    print(f"\n{title}\n")
    row(*cells)
    print("|---" * len(cells) + "|")


def table(title: str, rounds: int, jobs: Jobs) -> None:
    """Each job against the first."""
    by_turns(1, jobs)  # compile, or load the cache
    seconds = by_turns(rounds, jobs)
    header(title, "Route", "Seconds", "Times as long as the first")
    for name, taken in seconds.items():
        row(
            name,
            f"{statistics.median(taken):.3f}",
            f"{ratio(taken, next(iter(seconds.values()))):.2f}",
        )
