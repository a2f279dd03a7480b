"""Runs the program: one kernel, or whole steps. At a limit of compiled code, it undoes the call."""

from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.errors import CompileWarning, LimitError, notify
from mark0_mesa.compiled.backend.layout import LINE
from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.engine.launch import Launcher
from mark0_mesa.compiled.engine.storage import CompiledStorage
from mark0_mesa.compiled.runtime.buffer_copies import BufferCopy, write_back
from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.schedule import Schedule
from mark0_mesa.simulation.engines.compilation import StepsTaken
from mark0_mesa.simulation.engines.fallback import CannotCompile, is_news
from mark0_mesa.simulation.fields import COMPUTED, WEIGHT
from mark0_mesa.simulation.protocol import Model

FIRM_STEPS_PER_CALL = 40_000_000  # a fifth of a second, so that Ctrl-C and progress stay prompt
STEPS_PER_CALL = 8192  # their trace still fits in the cache

_SCHEDULERS_METHODS = {name for name in dir(Schedule) if callable(getattr(Schedule, name))}


def has_built_in_scheduler(model: Model) -> bool:
    """Whether the scheduler is ours, with no method replaced. Compiled steps do what ours does."""
    return type(model.schedule) is Schedule and _SCHEDULERS_METHODS.isdisjoint(vars(model.schedule))


class CompiledCalls(CompiledStorage):
    """In a compiled step, `codegen/program.py` translates the methods about kernels itself."""

    def has_kernel(self, kernel: kernels.Kernel, name: str = "") -> bool:
        """Whether the program has this kernel."""
        try:
            program = self._current_launcher(firms_only=True).program
        except Refusal:
            return False
        return isinstance(name, str) and program.offers((kernel, name))

    def run_kernel(self, kernel: kernels.Kernel, name: str = "") -> tuple[float, ...]:
        """Run a kernel for all firms, and return its sums. Some take the name of an attribute.

        If it cannot be run, and it begins its stage, the agents engine may take over. The sums then
        mean nothing, and the caller hands the stage on: see `was_replaced`.
        """
        can_hand_on = self.may_fall_back and kernel in kernels.FIRST_IN_STAGE
        undo = None
        try:
            launcher, copies = self._copy_in_for_kernel(kernel, name)
            code = launcher.program.kernels[kernel, name]
            undo = self._snapshot(launcher) if can_hand_on and code.has_limits else None
            sums = launcher.run_kernel(kernel, name)
        except (Refusal, LimitError) as problem:
            if not can_hand_on:
                raise CannotCompile(self._problem(str(problem))) from None
            if undo:
                undo()
            self.fall_back(str(problem))
            return (0.0,) * LINE
        write_back(copies)
        return sums

    def expect_reports(self, names: Collection[str]) -> None:
        if (reported := tuple(name for name in COMPUTED if name in names)) != self.reported:
            self.reported, self.launcher = reported, None

    def computed(self, name: str) -> NDArray[Any] | None:
        if self.has_kernel(kernels.report, name):
            with suppress(CannotCompile):  # the next step then refuses, or falls back
                self.run_kernel(kernels.report, name)
                return self.column(WEIGHT)
        return None

    def can_report_in_steps(self, name: str) -> bool:
        return name in self.reported if name in COMPUTED else self.can_report(name)

    def labour_reads_model(self) -> bool:
        """Whether a firm's workforce or payroll may depend on other agents."""
        return self._labour_reads_model

    def update_writes_others(self) -> bool:
        """Whether a firm's update may change a firm that has been added up already."""
        return self._update_writes_others

    def steps_per_call(self) -> int:
        if not (launcher := self._launcher_for_steps()):
            return 0
        model = self.model
        steps = min(max(FIRM_STEPS_PER_CALL // self.tiles.size, 4), STEPS_PER_CALL)
        if launcher.program.parameters_index < 0:  # the code cannot follow the timeline by itself
            return int(min(steps, model._pending_changes.next_step - (model.schedule.step - 1)))
        return steps

    def _launcher_for_steps(self) -> Launcher | None:
        """The launcher, loaded, unless Python has to run the stages."""
        model = self.model
        if not self.is_prepared:
            self._update_program()
        self.is_prepared = False
        if self.was_replaced() or not (launcher := self.launcher):
            return None
        if reason := launcher.program.why_not_steps or self.why_python_runs_stages:
            if model.books.warns and is_news(type(model), reason):
                same = "" if launcher.program.copies_shared else " The results are the same."
                notify(
                    "Python has to run the stages, which can be 10 to 2,000 times slower than "
                    f"compiled steps. {reason}.{same}",
                    CompileWarning,
                )
            return None
        if (
            model.schedule.position
            or model.books.audit.is_strict
            or not has_built_in_scheduler(model)
        ):
            return None
        return launcher

    def take_steps(
        self, steps: int, record_every: int = 0, reported: Collection[str] = ()
    ) -> StepsTaken:
        assert self.launcher
        launcher, model = self.launcher, self.model
        if (copies := self._copy_in_all() if launcher.program.buffers else []) is None:
            return 0, np.empty((0, len(model._definition.series))), {}, None
        changes = (
            model._pending_changes.look_ahead(model.schedule.step + steps - 2) if steps > 1 else ()
        )
        can_go_on = launcher.program.has_limits and (
            self.may_fall_back or not model._definition.is_built_in
        )
        undo = self._snapshot(launcher) if can_go_on else None
        in_tiles = [name for name in reported if name in self.reported or name in self.in_arrays]
        taken, rows, stored = launcher.run_steps(steps, record_every, changes, in_tiles)
        if not isinstance(error := launcher.error(), LimitError):
            launcher.write_back_steps()
            write_back(copies)
            reports = {n: self.decode(n, stored.get(n), len(rows)) for n in reported if len(rows)}
            return taken, rows, reports, error
        if not undo or (launcher.stopped_in_kernel and not self.may_fall_back):
            raise CannotCompile(self._problem(str(error)))
        undo()
        if launcher.stopped_in_kernel:
            self.fall_back(str(error))
        else:
            self.why_python_runs_stages = str(error)
        return 0, rows[:0], {}, None

    def is_self_contained(self) -> bool:
        if not (self.launcher and has_built_in_scheduler(self.model)):
            return False
        return self.launcher.program.is_self_contained

    def _copy_in_for_kernel(
        self, kernel: kernels.Kernel, name: str
    ) -> tuple[Launcher, list[BufferCopy]]:
        launcher = self._current_launcher(firms_only=True)
        copies = None
        with suppress(Refusal):  # the next program's binding says who is at fault
            copies = launcher.binding.copy_in(launcher.program.kernels[kernel, name].model_reads)
        if copies is None:  # a sequence has another type now, or another holder
            self.launcher = None
            return self._copy_in_for_kernel(kernel, name)
        launcher.compile()
        return launcher, copies

    def _snapshot(self, launcher: Launcher) -> Callable[[], None]:
        """A function that undoes a call. All else that it changes is only written back later."""
        numbers, active = self.tiles.numbers.copy(), self.tiles.active.copy()
        rewind_generators = launcher.binding.save_generators()

        def undo() -> None:
            self.tiles.numbers[:], self.tiles.active[:] = numbers, active
            rewind_generators()

        return undo

    def _copy_in_all(self) -> list[BufferCopy] | None:
        """The buffers for whole steps, or else None, once another program has been prepared."""
        assert self.launcher
        with suppress(Refusal):
            if (copies := self.launcher.binding.copy_in()) is not None:
                return copies
        self.launcher = None
        self._update_program()
        return None
