"""Calls a program's machine code on one model, and turns its faults into Python's exceptions."""

import ctypes
import math
import struct
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import noise
from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.backend import layout, threads
from mark0_mesa.compiled.backend import operations as operations  # so that it fails here, if at all
from mark0_mesa.compiled.backend.cache import NEWS
from mark0_mesa.compiled.backend.jit import build, inlined, native_lanes
from mark0_mesa.compiled.codegen.kernels import Kernel, report
from mark0_mesa.compiled.engine.guards import Binding
from mark0_mesa.compiled.engine.tiles import Tiles
from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.compiled.translator.core.environment import WARNING
from mark0_mesa.simulation.engines.compiler import NUMBA
from mark0_mesa.simulation.engines.fallback import NumbaFailed
from mark0_mesa.simulation.fields import COMPUTED, WEIGHT

_STEP_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 7)
# Fills the header's `key_`, `step_`, `record_every_`, `store_scratch_` and `watched_`.
_FILL_HEADER = struct.Struct("Q4q").pack_into
Changes = Sequence[tuple[int, str, float]]  # each a step, a parameter and its new value

# The generated loops call these, and their source is a part of the cache's key.
inlined(noise.uniforms)
inlined(noise.as_fraction)
_NOISE_CODE = Path(noise.__file__).read_bytes()


class _Room(NamedTuple):
    """The arrays for one call of the step function, and the arguments that point to them."""

    trace: NDArray[np.float64]
    reports: dict[str, NDArray[np.float64]]
    tables: tuple[NDArray[Any], ...]
    arguments: tuple[int, ...]


class Launcher:
    """It must be compiled first, and the binding must be loaded before each call."""

    def __init__(self, binding: Binding, tiles: Tiles) -> None:
        self.binding, self.program, self.tiles = binding, binding.program, tiles
        self.firms, self.header = binding.firms, binding.header
        self.address, self.sums = binding.memory.ctypes.data, self.header["sums_"]
        self.control = layout.aligned_zeros((len(tiles.numbers) + 1) * layout.LINE)
        self.write_back_steps = binding.writer(self.program.step_writes)
        self._passes: dict[tuple[Kernel, str], tuple[int, NDArray[Any], Callable[[], None]]] = {}
        self.stopped_in_kernel = False  # whether the last limit was a firm's
        self._bytes = binding.memory.data.cast("B")
        self._arena: NDArray[np.float64] | None = None
        self._run_pass: Any = None
        self._run_steps: Any = None
        self._one_step = self._room_for(1, (), ())

    @property
    def firm_source(self) -> str:
        """The generated module for the kernels. A lone firm gets code of its own."""
        return self.program.firm_source(native_lanes() if self.tiles.size > 1 else 1)

    def compile(self) -> None:
        """Compile or load the machine code, if that is not done yet, and fill the header.

        Raise NumbaFailed if Numba cannot compile at all, and a Refusal if not these kernels.
        """
        if self._run_pass:
            return
        header, tiles, program, run_pass = self.header, self.tiles, self.program, None
        try:
            run_pass = threads.compiled()
            header["tile_function_"] = build(self.firm_source, _NOISE_CODE)
            if program.step_source:
                self._run_steps = _STEP_FUNCTION(build(program.step_source, _NOISE_CODE))
        except Exception as error:  # another version of Numba can raise anything
            NEWS.debug("Numba failed to compile the generated code.", exc_info=True)
            cause = " ".join([f"{type(error).__name__}:", *str(error).splitlines()[:2]])
            if run_pass is None or not program.texts:  # so it can compile no other program either
                NUMBA.note_failure(problem := f"Numba cannot compile the model ({cause}).")
                raise NumbaFailed(problem) from error
            reason = f"Numba refused its translation, which is our fault ({cause})"
            if not header["tile_function_"]:
                raise Refusal(reason) from error
            self.firms.why_python_runs_stages = reason
        header["pass_function_"], self._run_pass = run_pass, threads.PASS_FUNCTION(run_pass)
        header["address_"], header["control_"] = self.address, self.control.ctypes.data
        header["numbers_"], header["active_"] = tiles.numbers.ctypes.data, tiles.active.ctypes.data
        header["firms_"], header["tile_bytes_"] = tiles.size, tiles.numbers[0].nbytes
        header["sequential_"] = sum(c.bit for c in program.kernels.values() if c.is_sequential)
        header["threads_"], self.binding.is_compiled = 1, True
        if program.allocates:  # the system maps only the pages that are used
            self._arena = np.empty(self.binding.arena_size)
            header["arena_"] = address = self._arena.ctypes.data
            header["arena_end_"] = address + self._arena.nbytes

    def run_kernel(self, kernel: Kernel, name: str = "") -> tuple[float, ...]:
        """Run a kernel for all firms, and return its sums."""
        if (kernel, name) not in self._passes:
            code = self.program.kernels[kernel, name]
            sums = self.sums[code.sums.start : code.sums.stop]
            self._passes[kernel, name] = code.bit, sums, self.binding.writer(code.model_writes)
        bit, sums, write_back = self._passes[kernel, name]
        self._call(self._run_pass, 1, 0, self.address, bit, 0)
        if error := self.error():
            raise error
        write_back()
        return tuple(sums.tolist())

    def run_steps(
        self, steps: int, record_every: int, changes: Changes, reported: Collection[str]
    ) -> tuple[int, NDArray[np.float64], dict[str, NDArray[np.float64]]]:
        """Take whole steps. Return how many, their rows, and those of the `reported` attributes.

        Nothing is written back.
        """
        before = self.firms.model.schedule.step - 1
        if steps == 1 and not reported:  # as for `step`, where making arrays would take too long
            room = self._one_step
        else:
            room = self._room_for(_rows_in(before, steps, record_every), changes, reported)
        done = self._call(
            self._run_steps, steps, record_every, self.address, steps, *room.arguments
        )
        return done, room.trace[: _rows_in(before, done, record_every)], room.reports

    def _room_for(self, rows: int, changes: Changes, reported: Collection[str]) -> _Room:
        fields = self.program.parameter_fields() if changes else {}
        known = (change for change in changes if change[1] in fields)
        listed = [(step, layout.FIRST_SLOT + fields[name], value) for step, name, value in known]
        table, stride = np.array([*listed, (math.inf, 0, 0)]), rows + layout.TRACE_PADDING
        trace = np.empty((len(self.firms.model._definition.series), stride))
        reports = {name: np.empty((rows, self.tiles.size)) for name in reported}
        copies = [len(reports)]
        for name, array in reports.items():
            copies += array.ctypes.data, *self._source_of(name)
        words = np.array(copies, np.int64)
        arguments = trace.ctypes.data, stride, table.ctypes.data, words.ctypes.data
        return _Room(trace.T, reports, (table, words), arguments)

    def _source_of(self, name: str) -> tuple[int, int]:
        """The bit of any kernel that computes an attribute, and then its place in a tile."""
        if name in COMPUTED:
            return self.program.kernels[report, name].bit, self.tiles.rows[WEIGHT] * layout.ROW
        return 0, -1 if name == "active" else self.tiles.rows[name] * layout.ROW

    def _call(self, function: Any, steps: int, record_every: int, *arguments: int) -> Any:
        """Fill in the header, and call. Start helper threads meanwhile, if that pays."""
        firms, tiles = self.firms, self.tiles
        model, watched = firms.model, firms.is_observed or firms.are_reported
        _FILL_HEADER(self._bytes, 0, model.noise.key, model.schedule.step, record_every, 1, watched)
        if self._arena is not None:
            self.header["top_"] = self.header["arena_"]
        if tiles.size * steps < threads.FIRM_STEPS_FOR_THREADS or self.program.start:
            return function(*arguments)
        count = min(model.threads or threads.default_size(tiles.size), len(tiles.numbers))
        with threads.helpers(count - 1, self.header, self.control) if count > 1 else nullcontext():
            return function(*arguments)

    def error(self) -> BaseException | None:
        """The exception for the last call's fault. A warning is given here."""
        if not (code := self.sums.item(layout.FAULT)):
            return None
        number = int(code if code >= 1 else code / WARNING) - 1
        kind, arguments, where, is_stages_limit = self.program.faults[number]
        self.stopped_in_kernel = not is_stages_limit
        if issubclass(kind, Warning):
            warnings.warn(f"{arguments[0]}, in {where}", kind, stacklevel=2)
            return None
        if kind is LimitError:
            return LimitError(f"In {where}, {arguments[0]}")
        error = kind(*arguments)
        error.add_note(f"In {where}, in step {self.header['step_']:,}.")
        return error


def _rows_in(before: int, steps: int, record_every: int) -> int:
    """How many of the steps after step `before` are recorded."""
    return (before + steps) // record_every - before // record_every if record_every else 0
