"""Keeps the firms' numbers, and a program that fits the model, or else falls back."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.errors import InputWarning
from mark0_mesa._support.state import reference_codes
from mark0_mesa._support.state.number_types import UNSET, describe_values
from mark0_mesa.agents import Firm
from mark0_mesa.compiled.codegen.emitter import readable
from mark0_mesa.compiled.codegen.program import Program
from mark0_mesa.compiled.engine.guards import Binding, bind
from mark0_mesa.compiled.engine.launch import Launcher
from mark0_mesa.compiled.engine.tiles import Tiles
from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.market import Totals
from mark0_mesa.noise import Noise
from mark0_mesa.simulation.engines.agent_firms import AgentFirms
from mark0_mesa.simulation.engines.array_reports import ArrayReports
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from mark0_mesa.simulation.engines.compilation import Compilation
from mark0_mesa.simulation.engines.compiler import NUMBA
from mark0_mesa.simulation.engines.fallback import (
    CannotCompile,
    NumbaFailed,
    announce_fallback,
    is_news,
)
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.engines.numpy_firms import NumpyFirms
from mark0_mesa.simulation.engines.storage import MAX_AGENTS
from mark0_mesa.simulation.extending import firm_changes
from mark0_mesa.simulation.extending.declarations import money_of
from mark0_mesa.simulation.protocol import Model


class CompiledStorage(ArrayReports):
    """The firms are in tiles. All other state stays in Python, and is copied in for each call.

    Attributes:
        launcher: Calls the present program. It is None until the model is first prepared.
        class_order: The classes of the firms. With several, a column holds each firm's index here.
        custom_labour: Whether any of them has a workforce or a payroll of its own.
        why_python_runs_stages: The limit that a compiled stage has met, or else why the step
            had to be left out of the program.
        only_kernels: In the second case, the kernels that the step asks for.
        is_thorough: Whether to look for all obstacles. That takes time, and the model may still
            be setting up what its code needs, so it waits until they would be shown.
        starting_totals: The firms' totals, if compiled code has created them.
        reported: The properties that agent reporters name, each of which gets a kernel.
        grown: Lists that a program took for constants, in error.
    """

    model: Model
    _compile_time_constants = ("custom_labour",)

    def __init__(self, model: Model, firm_class: type[Firm]) -> None:
        super().__init__(model, firm_class)
        self.may_fall_back = model._is_auto
        self.launcher: Launcher | None = None
        self.grown: list[list[Any]] = []
        self.why_python_runs_stages, self.is_thorough = "", False
        self.only_kernels: tuple[Any, ...] | None = None
        self.reported: tuple[str, ...] = ()
        self.tiles = Tiles(0, ())
        self.starting_totals: Totals | None = None
        self._labour_reads_model = self._update_writes_others = True
        self.use_classes((firm_class,))

    def use_classes(self, classes: tuple[type[Firm], ...]) -> None:
        """Take these for the classes of the firms."""
        self.class_order, self.money = classes, {kind: money_of(kind) for kind in classes}
        self.custom_labour = any(map(firm_changes.has_custom_labour, classes))

    @property
    def classes(self) -> set[type[Firm]]:
        return set(self.class_order)

    @property
    def has_custom_labour(self) -> bool:
        return self.custom_labour

    @property
    def may_copy_shared(self) -> bool:
        """Whether to compile with a warning what "auto" would leave to the agents engine."""
        return not self.may_fall_back and self.only_kernels is None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"launcher": None}

    def first_totals(self) -> Totals:
        return self.starting_totals or ArrayStorage.totals(self)

    # The tiles

    def column(self, name: str) -> NDArray[Any]:
        return self.tiles.column(name)

    def fill(self, name: str, values: NDArray[Any]) -> None:
        self.tiles.fill(name, values)

    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        return self.tiles.place(name, firm)

    def take_in(self, names: list[str], rows: tuple[str, ...]) -> None:
        """Put these rows first, and move attributes into the tiles that are not there yet."""
        self.tiles = self.tiles.rearranged(rows)
        for name in names:
            if name not in self.in_arrays:
                values = self.take_from_views(name)
                self.in_arrays[name] = held = describe_values(values or [UNSET], self.index_of)
                if held.domain:
                    values = [
                        x if x is UNSET else reference_codes.encode(x, self.index_of)
                        for x in values
                    ]
                self.tiles.fill(name, np.array(values or UNSET, float))

    # Keeping a program that fits

    def prepare(self, early: bool = False) -> None:
        if not self._load_if_unchanged():
            super().prepare(early)
            self._update_program(early)
        if not (early or self._was_replaced) and self.launcher:  # noqa: SIM102
            if place := self.launcher.program.copies_shared:
                self._warn_of_copy(place)

    def _update_program(self, early: bool = False) -> None:
        self.is_thorough |= not early
        if self.launcher and not self.launcher.program.is_meant_for(self):
            self.launcher = None
        try:
            launcher = self._current_launcher()
            if not (early or launcher.binding.is_compiled):
                launcher.compile()
        except Refusal as refusal:
            if early and refusal.may_be_temporary:
                self.is_thorough = False
            elif self.is_thorough:
                self.fall_back(str(refusal))
            else:
                self.is_thorough = True
                self._update_program(early)
        except NumbaFailed as failure:
            self._go_on_without_numba(failure)

    def _warn_of_copy(self, place: str) -> None:
        if is_news(self.firm_class, place):
            message = (
                f"{place} gets a copy of a container that Python would share. The results are "
                "wrong if Python then changes either in place. Write .copy() there."
            )
            warnings.warn(message, InputWarning, stacklevel=2)

    def _load_if_unchanged(self) -> bool:
        """The quick way. It fails if any method, or any number's type, has changed."""
        launcher = self.launcher
        if not launcher or self._as_written or type(self.model.noise) is not Noise:
            return False
        return bool(launcher.program.step_source) and launcher.binding.load_if_unchanged()

    def prepare_if_edited(self) -> None:
        if self.launcher and self.launcher.binding.version != self.version:
            self._update_program()

    def _current_launcher(self, firms_only: bool = False) -> Launcher:
        """A launcher whose program fits the model as it is now, with its slots filled."""
        if type(self.model.noise) is not Noise:
            raise Refusal("The model has noise of its own")
        last = self.launcher.binding if self.launcher else None
        if not (last and last.load(firms_only)):
            self.grown += last.grown_lists() if last else []
            binding = self._bind(last)
            self.use_program(binding.program)
            self.launcher = Launcher(binding, self.tiles)
            binding.load()
        assert self.launcher
        return self.launcher

    def _bind(self, last: Binding | None) -> Binding:
        """If the whole program is refused, the firms may still compile without the step.

        That lasts: only a new model compiles the stages again.
        """
        try:
            return bind(self, first=last)
        except Refusal as refusal:
            if refusal.extra_kernels is None or self.only_kernels is not None:
                raise
            if not self.is_thorough:
                raise
            self.only_kernels = refusal.extra_kernels
            try:
                binding = bind(self)
            except Refusal:
                self.only_kernels = None
                raise refusal from None
            self.why_python_runs_stages = str(refusal)
            return binding

    def use_program(self, program: Program) -> None:
        """Lay the tiles out as this program expects them."""
        columns = [name for name, held in program.columns.items() if held and held.kind is not None]
        self.take_in(columns, program.rows)
        for name in columns:
            self.in_arrays[name] = self.in_arrays[name].widened(program.written[name])
        self.texts = self.texts | program.texts
        self._labour_reads_model = program.labour_reads_model
        self._update_writes_others = program.update_writes_others

    def compilation(self) -> Compilation:
        self._update_program()
        if self.was_replaced():
            return self.compilation()
        launcher = self._current_launcher()
        program = launcher.program
        reason = program.why_not_steps or self.why_python_runs_stages
        return Compilation(
            firms=True,
            steps=not reason,
            reason=reason,
            functions=tuple(dict.fromkeys(program.origins)),
            source=readable(f"{launcher.firm_source}\n\n{program.step_source}"),
        )

    # Falling back

    def fall_back(self, reason: str) -> None:
        if not self.may_fall_back or len(self) > MAX_AGENTS:
            raise CannotCompile(self._problem(reason)) from None
        firms = AgentFirms(self.model, self.firm_class, self.release(), self.objects)
        firms.why_not_compiled, self.model.engine = reason, "agents"
        announce_fallback(self.firm_class, self._problem(reason))
        self._switch_to(firms)

    def _problem(self, reason: str) -> str:
        return f"{self.firm_class.__name__} cannot run on the numba engine. {reason}."

    def _go_on_without_numba(self, failure: NumbaFailed) -> None:
        if not self.may_fall_back:
            raise failure
        NUMBA.is_usable()  # which says what is wrong, once
        if NumpyFirms.can_take_over(self):
            self.model.engine, firms = "numpy", NumpyFirms.taking_over(self)
            self._switch_to(firms)
        else:
            self.fall_back(failure.problem.removesuffix("."))

    def _switch_to(self, firms: Firms) -> None:
        if self.model.steps:
            self.model.earlier_engines.append(("numba", self.model.schedule.step - 1))
        firms.are_reported = self.are_reported
        self.replace_with(firms)
        self.note_state()
