"""Runs on a Dask cluster. Results come back over the network, so it needs no shared disk."""

import asyncio
import sys
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import cloudpickle

from mark0_mesa._support.checks import require, shown
from mark0_mesa._support.errors import InputError, InputWarning, Mark0Error
from mark0_mesa._support.files.software import software_versions, source_digest
from mark0_mesa.experiments.runner.workers import Pool, Work

CONNECT_SECONDS = 5
BATCHES_PER_THREAD = 48  # an adaptive cluster grows when a thread has over 5 s of work waiting
MOST_EXTRA_BATCHES = 1000

# A worker runs this before it unpickles anything of ours, which could kill it. It travels as text,
# since neither this package nor our version of Python may be there.
BOOTSTRAP = """
import pickle, sys
from importlib import import_module

def load():
    python = "%d.%d" % sys.version_info[:2]
    if python != wanted["python"]:
        raise ValueError("it has Python %s, not %s" % (python, wanted["python"]))
    for name in ("mark0_mesa", "mesa"):
        if (version := import_module(name).__version__) != wanted[name]:
            raise ValueError("it has %s %s, not %s" % (name, version, wanted[name]))
    if import_module("mark0_mesa._support.files.software").source_digest() != wanted["source"]:
        raise ValueError("its copy of mark0_mesa differs from this one")
    if wanted["numba"] and not import_module("mark0_mesa.simulation.engines").can_compile():
        raise ValueError("it has no Numba, so install the extra fast, or name another engine")
    workers = import_module("mark0_mesa.experiments.runner.workers")
    workers.unpack(work)
    return workers.do_packed

try:
    do = load()
except Exception as error:
    cause = str(error) if type(error) is ValueError else repr(error)
    answer = import_module("distributed").get_worker().address, cause
else:
    answer = do(work, pickle.loads(batch))
"""


async def _ping(address: str) -> None:
    """Ask the scheduler who it is. A Client would wait for ever on a port that stays mute."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), CONNECT_SECONDS)


class Cluster(Pool):
    """A worker that could not give our results is named, and left out."""

    def __init__(self, client: Any) -> None:
        require("distributed", "A cluster", extra="cluster")
        import distributed

        self._opened_client = isinstance(client, str)
        if self._opened_client:
            try:
                with ThreadPoolExecutor(1) as thread:  # a notebook has its own event loop running
                    thread.submit(asyncio.run, _ping(client)).result()
                client = distributed.Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, AssertionError) as error:
                cause = "" if isinstance(error, TimeoutError) else f" ({error})"
                raise InputError(f"No Dask scheduler answers at {shown(client)}{cause}.") from None
        elif not isinstance(client, distributed.Client):
            raise InputError(f"client must be a Dask Client or an address, not {shown(client)}.")
        super().__init__(0)
        self._client, self._counted = client, -1.0
        self._present: dict[str, int] = {}  # each worker's threads
        self._unfit: dict[str, str] = {}  # with the reasons
        self._told: set[str] = set()
        self._sent: dict[Future[Any], list[str] | None] = {}  # with the workers that may do each
        self._recalled: set[Future[Any]] = set()
        self._wanted = software_versions() | {"source": source_digest()}
        self._wanted["python"] = "{}.{}".format(*sys.version_info)

    def _room(self) -> int:
        if time.monotonic() > self._counted + 1:
            self._count_workers()
        extra = 0 if self._unfit else min(BATCHES_PER_THREAD * self.size, MOST_EXTRA_BATCHES)
        return 2 * max(self.size, 1) + extra

    def _count_workers(self) -> None:
        """They come and go."""
        try:
            if self._client.status != "running":
                raise OSError("the connection is closed")
            self._present = self._client.nthreads(callback_timeout=60)
        except OSError as error:
            raise Mark0Error(f"Lost the Dask scheduler: {error}.") from None
        if not self._present and (self.size or self._counted < 0):
            warnings.warn("The cluster has no workers. Waiting.", InputWarning, stacklevel=2)
        self.size = sum(self._present[address] for address in self._fit())
        self._counted = time.monotonic()
        if self._present and not self.size:
            raise Mark0Error(f"No worker can do these runs. {self._reasons(self._present)}")
        self._tell()
        for future, allowed in self._sent.items():
            if allowed and self._present.keys().isdisjoint(allowed) and future.cancel():
                self._recalled.add(future)

    def _fit(self) -> list[str]:
        return [address for address in self._present if address not in self._unfit]

    def _reasons(self, addresses: Any) -> str:
        lines = [f"{address}: {self._unfit[address][:200]}." for address in sorted(addresses)]
        return " ".join(lines[:8]) + f" And {len(lines) - 8} more." * (len(lines) > 8)

    def _tell(self) -> None:
        if new := self._unfit.keys() - self._told:
            self._told |= new
            message = f"These workers are left out. {self._reasons(new)}"
            warnings.warn(message, InputWarning, stacklevel=2)

    def map(self, work: Work, tasks: Any) -> Any:
        yield from super().map(work, tasks)
        self._tell()

    def _submit(self, work: Work, batch: list[Any]) -> "Future[Any]":
        allowed = (self._fit() or None) if self._unfit else None
        wanted = self._wanted | {"numba": getattr(work, "needs_numba", False)}
        names = {"bootstrap": BOOTSTRAP, "wanted": wanted, "work": self._pack(work)}
        names["batch"] = cloudpickle.dumps(batch)
        executor = self._client.get_executor(pure=False, workers=allowed)
        future: Future[Any] = executor.submit(eval, "exec(bootstrap, globals()) or answer", names)
        self._sent[future] = allowed
        return future

    def _result(self, future: "Future[Any]") -> Any:
        """A batch that was not done has no results, and so is sent again."""
        del self._sent[future]
        if future in self._recalled:
            return [], 0.0
        if future.cancelled():
            raise Mark0Error("Lost the Dask scheduler, or it cancelled the runs.")
        answer = super()._result(future)
        if answer and isinstance(answer[0], str):
            self._unfit[answer[0]] = answer[1]
            if not self._fit():
                self._count_workers()
            return [], 0.0
        return answer

    def close(self) -> None:
        for future in self._sent:
            future.cancel()
        if self._opened_client:
            self._client.close()
