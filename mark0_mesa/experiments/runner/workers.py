"""Where runs are done: in this process, or in a pool of others."""

import multiprocessing
import os
import pickle
import sys
import time
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, Protocol

import cloudpickle

from mark0_mesa._support.checks import check_count, check_memory
from mark0_mesa._support.errors import InputError, InputWarning, Mark0Error
from mark0_mesa._support.interrupts import follow_parent
from mark0_mesa._support.resources import available_cores, available_memory

BATCH_SECONDS = 0.25  # tiny runs travel in batches that take about this long
LARGEST_BATCH = 500
BYTES_PER_WORKER = 200_000_000  # for its libraries


class Work(Protocol):
    """A picklable function of a task."""

    def __call__(self, task: Any) -> Any: ...

    def failure(self, message: str) -> Any:
        """The result to give for a task that kills its worker."""


def do_batch(work: Work, tasks: list[Any]) -> tuple[list[Any], float]:
    """Stop early if these runs prove slower than the last. The rest will be sent again."""
    started, results = time.perf_counter(), []
    for task in tasks:
        results.append(work(task))
        if time.perf_counter() > started + 2 * BATCH_SECONDS:
            break
    return results, time.perf_counter() - started


@lru_cache(maxsize=2)  # so that its classes stay the same objects, and are translated once
def unpack(packed: bytes) -> Any:
    """The reverse of `Pool._pack`."""
    return pickle.loads(zlib.decompress(packed))


def do_packed(packed: bytes, tasks: list[Any]) -> tuple[list[Any], float]:
    """What a worker is asked to do."""
    return do_batch(unpack(packed), tasks)


def _with_user_modules(work: Any) -> bytes:
    """A worker that imported the user's modules would miss whatever was changed in them since."""
    listed = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in getattr(work, "modules", ()) if name not in listed]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, ValueError, pickle.PicklingError) as error:
        if not modules:
            raise Mark0Error(f"The workers could not do the runs: {error!r}") from error
        warnings.warn(
            f"The workers import {', '.join(module.__name__ for module in modules)} afresh "
            f"({error}), so they miss any value that was set there after the import.",
            InputWarning,
            stacklevel=2,
        )
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return _with_user_modules(partial(work))


class InProcess:
    """One task after another, here."""

    def map(self, work: Work, tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Yield each task with its result, in any order."""
        return ((task, work(task)) for task in tasks)

    def close(self) -> None:
        """Stop whatever was started."""


class Pool(InProcess):
    """Local processes. They start on first use, and again if one dies."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: Any = None
        self._packed: tuple[Work | None, bytes] = None, b""

    def map(self, work: Work, tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Keep a few batches in flight. After a death, try those tasks alone to find the cause."""
        waiting = deque(tasks)
        suspects: deque[tuple[Any, int]] = deque()  # each with the deaths that it has been in
        in_flight: dict[Future[Any], tuple[list[Any], int]] = {}
        size = 1
        while True:
            if suspects and not in_flight:
                task, deaths = suspects.popleft()
                in_flight[self._submit(work, [task])] = ([task], deaths)
            room = 0 if suspects or any(s for _, s in in_flight.values()) else self._room()
            while waiting and len(in_flight) < room:
                batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                in_flight[self._submit(work, batch)] = (batch, 0)
            if not in_flight:
                return
            for future in wait(in_flight, timeout=0.5, return_when=FIRST_COMPLETED).done:
                batch, deaths = in_flight.pop(future)
                if (answer := self._result(future)) is not None:
                    results, seconds = answer
                    fits = int(BATCH_SECONDS * len(results) / max(seconds, 1e-6))
                    size = max(min(fits, 2 * size, LARGEST_BATCH), 1)
                    waiting.extendleft(reversed(batch[len(results) :]))
                    yield from zip(batch, results, strict=False)
                elif deaths < 2:
                    suspects.extend((task, deaths + 1) for task in batch)
                elif self._result(self._submit(work, [])) is None:  # they die with no run to do
                    raise Mark0Error("The workers keep dying. Is there enough memory for them?")
                else:
                    yield batch[0], work.failure("Its worker died each time that it was tried.")

    def _room(self) -> int:
        """How many batches may be in flight."""
        return 2 * self.size

    def _pack(self, work: Work) -> bytes:
        if self._packed[0] is not work:
            self._packed = work, zlib.compress(_with_user_modules(work), 1)
        return self._packed[1]

    def _submit(self, work: Work, batch: list[Any]) -> "Future[Any]":
        import loky

        packed = self._pack(work)
        if self._executor is not None:
            with suppress(BrokenExecutor):
                return self._executor.submit(do_packed, packed, batch)  # type: ignore[no-any-return]
            self.close()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._executor = loky.ProcessPoolExecutor(
            self.size, initializer=follow_parent, initargs=(os.getpid(),), env=threads
        )
        return self._executor.submit(do_packed, packed, batch)  # type: ignore[no-any-return]

    def _result(self, future: "Future[Any]") -> Any:
        """A batch's answer, or None if its worker died."""
        try:
            return future.result()
        except Exception as error:
            if type(error).__name__ in ("TerminatedWorkerError", "KilledWorker"):
                return None
            raise Mark0Error(f"The workers could not do the runs: {error!r}") from error

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def local_workers(workers: int | None, bytes_each: int = 0) -> InProcess:
    """By default, one for every core that there is memory for. A lone one is this process."""
    bytes_each += BYTES_PER_WORKER
    may_start_processes = not multiprocessing.current_process().daemon
    if workers is None and not may_start_processes:
        workers = 1
    elif workers is None:
        workers = max(min(available_cores(), available_memory() // bytes_each), 1)
    if (workers := check_count("workers", workers, 1, 1024)) == 1:
        return InProcess()
    if not may_start_processes:
        raise InputError(
            f"workers={workers} cannot be used in a daemonic process, such as a worker of "
            "multiprocessing.Pool, because it may not start others. Leave workers out, and the "
            "runs are done in that process."
        )
    check_memory(workers * bytes_each, f"{workers:,} workers together", "Use fewer workers.")
    return Pool(workers)


Progress = Callable[[int, int], None] | None
