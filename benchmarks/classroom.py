"""Print what a class gets from one server: `python -m benchmarks.classroom [VISITORS]...`."""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil

from tests import browser as web
from tests.visitor import Visitor

SECONDS = 15


def arrive(address: str) -> Visitor:
    visitor = Visitor(address)
    visitor.wait(lambda: visitor.step == 2000 and visitor.find("children", "'Play'"))
    return visitor


def pause_and_go_on(visitor: Visitor) -> float:
    """Seconds from the click until the button reads Play."""
    started = time.perf_counter()
    visitor.press("Pause")
    visitor.wait(lambda: visitor.find("children", "'Play'"))
    seconds = time.perf_counter() - started
    visitor.press("Play")
    return seconds


def measure(count: int, log: Path) -> None:
    command = (*web.MARK0_SERVE, "--seats", str(count))
    with web.served(command, log) as (address, process), ExitStack() as stack:
        started = time.perf_counter()
        with ThreadPoolExecutor(count) as pool:
            visitors = [*map(stack.enter_context, pool.map(arrive, [address] * count))]
        arrival, server = time.perf_counter() - started, psutil.Process(process.pid)
        for visitor in visitors:
            visitor.press("2 · Mild")  # which also plays
        time.sleep(5)
        before, started = [(v.step, v.redraws) for v in visitors], time.perf_counter()
        cores = server.cpu_percent(SECONDS) / 100
        after, seconds = [(v.step, v.redraws) for v in visitors], time.perf_counter() - started
        steps, redraws = (
            min(new[k] - old[k] for old, new in zip(before, after, strict=True)) / seconds
            for k in (0, 1)
        )
        pause, memory = max(map(pause_and_go_on, visitors)), server.memory_info().rss / 1e6
    figures = f"{steps:.0f} | {redraws:.1f} | {pause:.2f} s | {cores:.2f} | {memory:,.0f} MB"
    print(f"| {count} | {figures} | {arrival:.0f} s |", flush=True)


def main() -> None:
    print("For the worst-served visitor:\n")
    print("| Visitors | Steps a second | Redraws a second | Pause | Cores | Memory | All seated |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for count in map(int, sys.argv[1:] or (1, 10, 30)):
            measure(count, Path(folder, "log"))


if __name__ == "__main__":
    main()
