"""Where runs are done: in this process, in local worker processes, or on a Dask cluster."""

import asyncio
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Protocol

from mark0_mesa.inputs.checks import check_count, require, shown
from mark0_mesa.inputs.errors import InputError, InputWarning, Mark0Error

BATCH_SECONDS = 0.25  # tiny runs travel in batches that take about this long
LARGEST_BATCH = 500
CONNECT_SECONDS = 5


class Work(Protocol):
    """A picklable function of a task."""

    def __call__(self, task: Any) -> Any: ...

    def failure(self, message: str) -> Any:
        """The result to give for a task that kills its worker."""


def _do_batch(work: Work, tasks: list[Any]) -> tuple[list[Any], float]:
    """Stop early if these runs prove slower than the last. The rest will be sent again."""
    started, results = time.perf_counter(), []
    for task in tasks:
        results.append(work(task))
        if time.perf_counter() > started + 2 * BATCH_SECONDS:
            break
    return results, time.perf_counter() - started


def _serve(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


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

    def map(self, work: Work, tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Keep a few batches in flight. After a death, try those tasks alone to find the cause."""
        waiting = deque(tasks)
        suspects: deque[tuple[Any, int]] = deque()  # each with the deaths that it has been in
        flying: dict[Future[Any], tuple[list[Any], int]] = {}
        size = 1
        while True:
            if suspects and not flying:
                task, strikes = suspects.popleft()
                flying[self._submit(work, [task])] = ([task], strikes)
            room = 0 if suspects or any(s for _, s in flying.values()) else 2 * self._slots()
            while waiting and len(flying) < room:
                batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                flying[self._submit(work, batch)] = (batch, 0)
            if not flying:
                return
            for future in wait(flying, timeout=0.5, return_when=FIRST_COMPLETED).done:
                batch, strikes = flying.pop(future)
                if (answer := self._result(future)) is not None:
                    results, seconds = answer
                    fits = int(BATCH_SECONDS * len(results) / max(seconds, 1e-6))
                    size = max(min(fits, 2 * size, LARGEST_BATCH), 1)
                    waiting.extendleft(reversed(batch[len(results) :]))
                    yield from zip(batch, results, strict=False)
                elif strikes < 2:
                    suspects.extend((task, strikes + 1) for task in batch)
                elif self._result(self._submit(work, [])) is None:  # they die with no run to do
                    raise Mark0Error("The workers keep dying. Is there enough memory for them?")
                else:
                    yield batch[0], work.failure("Its worker died each time that it was tried.")

    def _slots(self) -> int:
        return self.size

    def _submit(self, work: Work, batch: list[Any]) -> "Future[Any]":
        import loky

        if self._executor is not None:
            with suppress(BrokenExecutor):
                return self._executor.submit(_do_batch, work, batch)  # type: ignore[no-any-return]
            self.close()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._executor = loky.ProcessPoolExecutor(
            self.size, initializer=_serve, initargs=(os.getpid(),), env=threads
        )
        return self._executor.submit(_do_batch, work, batch)  # type: ignore[no-any-return]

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


async def _knock(address: str) -> None:
    """Ask the scheduler who it is. A Client would wait for ever on a port that stays mute."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), CONNECT_SECONDS)


class Cluster(Pool):
    """A Dask cluster. Results come back over the network, so its workers need no shared disk."""

    def __init__(self, client: Any) -> None:
        require("distributed", "A cluster", extra="cluster")
        import distributed

        self._own = isinstance(client, str)
        if self._own:
            try:
                with ThreadPoolExecutor(1) as thread:  # a notebook has its own event loop running
                    thread.submit(asyncio.run, _knock(client)).result()
                client = distributed.Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, AssertionError) as error:
                cause = "" if isinstance(error, TimeoutError) else f" ({error})"
                raise InputError(f"No Dask scheduler answers at {shown(client)}{cause}.") from None
        elif not isinstance(client, distributed.Client):
            raise InputError(f"client must be a Dask Client or an address, not {shown(client)}.")
        super().__init__(0)
        self._client, self._counted = client, -1.0
        self._executor = client.get_executor(pure=False)

    def _slots(self) -> int:
        """Workers come and go, so count them again every second."""
        if time.monotonic() > self._counted + 1:
            try:
                if self._client.status != "running":
                    raise OSError("the connection is closed")
                threads = sum(self._client.nthreads(callback_timeout=60).values())
            except OSError as error:
                raise Mark0Error(f"Lost the Dask scheduler: {error}.") from None
            if not threads and (self.size or self._counted < 0):
                warnings.warn("The cluster has no workers. Waiting.", InputWarning, stacklevel=2)
            self.size, self._counted = threads, time.monotonic()
        return max(self.size, 1)

    def _submit(self, work: Work, batch: list[Any]) -> "Future[Any]":
        return self._executor.submit(_do_batch, work, batch)  # type: ignore[no-any-return]

    def _result(self, future: "Future[Any]") -> Any:
        if future.cancelled():
            raise Mark0Error("Lost the Dask scheduler, or it cancelled the runs.")
        return super()._result(future)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._own:
            self._client.close()


def start_workers(workers: int | None, client: Any = None) -> InProcess:
    """By default, a worker for every core. With one worker, runs are done in this process."""
    if client is not None:
        if workers is not None:
            raise InputError("Give workers or a Dask scheduler, not both: a cluster has its own.")
        return Cluster(client)
    if workers is None:
        import loky

        workers = loky.cpu_count()
    workers = check_count("workers", workers, 1, 1024)
    return InProcess() if workers == 1 else Pool(workers)


Progress = Callable[[int, int], None] | None
