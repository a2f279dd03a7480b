"""Calls a program's machine code on one model, and turns its faults into Python's exceptions."""

import ctypes
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import NDArray

from mark0_mesa.engines.base import Leap
from mark0_mesa.engines.compiled import team
from mark0_mesa.engines.compiled.binding import FIRST_SLOT, Binding
from mark0_mesa.engines.compiled.jit import build
from mark0_mesa.engines.compiled.jobs import Job
from mark0_mesa.engines.compiled.program import Refusal
from mark0_mesa.engines.compiled.tiles import Tiles, aligned_zeros
from mark0_mesa.engines.translator.world import WARNING
from mark0_mesa.inputs.errors import LimitError

_STEPS = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)


class Launcher:
    """The binding must be loaded before each call."""

    def __init__(self, binding: Binding, tiles: Tiles) -> None:
        self.binding, self.program, self.tiles = binding, binding.program, tiles
        self.sector, self.header = binding.sector, binding.header
        self.address, self.sums = binding.memory.ctypes.data, self.header["sums_"]
        self.board = aligned_zeros((len(tiles.numbers) + 1) * team.LINE)
        self.store_steps = binding.storer(self.program.step_stores)  # after a leap
        self._passes: dict[tuple[Job, str], tuple[int, NDArray[Any], Callable[[], None]]] = {}

    @cached_property
    def _team(self) -> Any:
        """Compile the firms' part, and tell it where everything is."""
        header, tiles, program = self.header, self.tiles, self.program
        header["address_"], header["board_"] = self.address, self.board.ctypes.data
        header["numbers_"], header["active_"] = tiles.numbers.ctypes.data, tiles.active.ctypes.data
        header["firms_"], header["tile_bytes_"] = tiles.size, tiles.numbers[0].nbytes
        header["in_order_"] = sum(job.bit for job in program.jobs.values() if job.in_order)
        header["tile_"], header["visit_"] = (
            build(program.firm_text).address,
            team.compiled().address,
        )
        header["threads_"] = 1
        return team.compiled().ctypes

    @cached_property
    def _steps(self) -> Any:
        return _STEPS(build(self.program.step_text).address)

    def compile(self) -> list[Any]:
        """Compile now, rather than at the first call."""
        try:
            return [self._team, self._steps] if self.program.step_text else [self._team]
        except NumbaError as error:
            cause = " ".join(str(error).splitlines()[:2])
            raise Refusal(f"Numba refused its translation, which is our fault ({cause})") from error

    def visit(self, job: Job, name: str = "") -> tuple[float, ...]:
        """Do a job for all firms, and return its sums."""
        if (job, name) not in self._passes:
            code = self.program.jobs[job, name]
            sums = self.sums[code.sums.start : code.sums.stop]
            self._passes[job, name] = code.bit, sums, self.binding.storer(code.named("store"))
        (bits, found, store), visit = self._passes[job, name], self._team
        with self._call(1):
            visit(self.address, bits, 0)
        if error := self._error():
            raise error
        store()
        return tuple(found.tolist())

    def leap(self, steps: int, changes: Sequence[tuple[int, str, float]]) -> Leap:
        """Take whole steps. Return their series, and what ended them early. Nothing is stored."""
        fields = self.program.parameter_fields() if changes else {}
        rows = [(step, FIRST_SLOT + fields[n], value) for step, n, value in changes if n in fields]
        table = np.array([*rows, (math.inf, 0, 0)])
        trace = np.empty((len(self.sector.model.blueprint.series), steps + 8))
        run = self.compile()[1]
        with self._call(steps):
            done = run(self.address, steps, trace.ctypes.data, table.ctypes.data)
        return Leap(trace.T[:done], self._error())

    def _call(self, steps: int) -> AbstractContextManager[None]:
        header, sector, model = self.header, self.sector, self.sector.model
        header["key_"], header["step_"] = model.noise.key, model.schedule.step
        header["keep_"], header["watched_"] = True, sector.watched
        if self.tiles.size * steps < team.FIRM_STEPS_FOR_THREADS or self.program.start:
            return nullcontext()
        threads = min(model.threads or team.default_size(self.tiles.size), len(self.tiles.numbers))
        return team.helpers(threads - 1, header, self.board) if threads > 1 else nullcontext()

    def _error(self) -> BaseException | None:
        if not (code := self.sums.item(team.FAULT)):
            return None
        kind, arguments, where = self.program.faults[int(code if code >= 1 else code / WARNING) - 1]
        if issubclass(kind, Warning):
            warnings.warn(f"{arguments[0]}, in {where}", kind, stacklevel=2)
            return None
        if kind is LimitError:
            return LimitError(f"In {where}, {arguments[0]}")
        error = kind(*arguments)
        error.add_note(f"In {where}, in step {self.header['step_']:,}.")
        return error
