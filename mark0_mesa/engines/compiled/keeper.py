"""Keeps the firms' numbers, and a program that fits the model, or else gives way to the agents."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa.agents import Firm
from mark0_mesa.engines.agents import AgentFirms
from mark0_mesa.engines.base import FIELDS, MAX_AGENTS, MESAS, SCRATCH, Compilation, Leap, add_up
from mark0_mesa.engines.compiled import jobs
from mark0_mesa.engines.compiled.binding import bind
from mark0_mesa.engines.compiled.launch import Launcher
from mark0_mesa.engines.compiled.program import Refusal
from mark0_mesa.engines.compiled.tiles import WEIGHT, Tiles, in_order
from mark0_mesa.engines.fallback import CannotCompile, announce_fallback
from mark0_mesa.engines.firm_set import FirmSet
from mark0_mesa.engines.kinds import UNSET, Attribute, Kind, attribute_of
from mark0_mesa.engines.noise import Noise
from mark0_mesa.engines.views import HOME, StoredFirms
from mark0_mesa.inputs.errors import InputError, LimitError
from mark0_mesa.market import Totals

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

FIRM_STEPS_PER_LEAP = 40_000_000  # a fifth of a second, so that Ctrl-C and progress stay prompt
STEPS_PER_LEAP = 8192  # their trace still fits in the cache


class Keeper(StoredFirms):
    """The Python agents own all state but the firms', and lend it to each call."""

    def __init__(self, model: Mark0Model, firm_class: type[Firm], may_fall_back: bool) -> None:
        super().__init__(model, firm_class)
        self.may_fall_back = may_fall_back
        self.launcher: Launcher | None = None
        self.moves_goods = False  # whether firms change their plans after the firm updates
        self.labour_can_move = True
        self.always_funds = False  # whether revivals change what other firms can see
        self.grown: list[list[Any]] = []  # lists that a program took for constants, in error
        self.tiles = Tiles(0, ())
        self._first: Totals | None = None
        if not self._start_compiled():
            self._start_in_python()
        self.held[WEIGHT] = Attribute(Kind.FLOAT, True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"launcher": None}

    def _start_compiled(self) -> bool:
        """Run `__init__` in compiled code, if it does nothing but set numbers."""
        kind, model = self.firm_class, self.model
        is_plain = kind.create_agents.__func__ is Firm.create_agents.__func__
        is_plain &= kind.__new__ is Firm.__new__ and type(kind) is type(Firm)
        if not is_plain or model.registers_its_own_way():
            return False
        try:
            binding = bind(self, start=True)
            launcher = Launcher(binding, tiles := Tiles(len(self), binding.program.rows))
            launcher.compile()
        except Refusal:
            return False
        rewind = binding.bookmark_draws()
        try:
            payroll, workers = launcher.visit(jobs.start)
        except Exception:  # Python will raise it again, with a traceback, or else do better
            rewind()
            return False
        self.tiles, self.held, self.texts = tiles, dict(binding.program.made), binding.program.texts
        model.reserve_ids(len(self))
        rows = {name: tiles.row(name) for name in FIELDS[1:]}
        self._first = add_up(rows | {"active": tiles.active})
        if model.blueprint.has_own_labour:
            self._first = self._first._replace(payroll=payroll, workers=workers)
        return True

    def _start_in_python(self) -> None:
        if len(self) > MAX_AGENTS:
            raise InputError(
                f"{self.firm_class.__name__}.__init__ does more than set numbers, so n_firms can "
                f"be at most {MAX_AGENTS:,}."
            )
        made = self.firm_class.create_agents(self.model, len(self))
        self.objects = FirmSet(made, random=self.model.random).whole()
        self.adopt_objects()
        self.tiles = Tiles(len(self), in_order(()))
        self.loose = {name for firm in self.objects for name in self.state(firm)} - {HOME, *MESAS}
        stock = {name: self.describe(name) for name in (*FIELDS, *SCRATCH)}
        self._take_in([name for name, held in stock.items() if held and held.kind is not None], ())

    def _take_in(self, names: list[str], rows: tuple[str, ...]) -> None:
        """Put these rows first, and move attributes into the tiles that are not there yet."""
        self.tiles = self.tiles.rearranged(rows)
        for name in names:
            if name not in self.held:
                values = self.tighten(name)
                self.held[name] = attribute_of(values or [UNSET])
                self.tiles.fill(name, np.array(values or UNSET, float))

    def column(self, name: str) -> NDArray[Any]:
        return self.tiles.column(name)

    def fill(self, name: str, values: NDArray[Any]) -> None:
        self.tiles.fill(name, values)

    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        return self.tiles.place(name, firm)

    def first_totals(self) -> Totals:
        return self._first or StoredFirms.totals(self)

    def prepare(self, early: bool = False) -> None:
        try:
            launcher = self._launcher()
            if not early:
                launcher.compile()
        except Refusal as refusal:
            if not (early and refusal.premature):
                self.give_way(str(refusal))

    def _launcher(self, firms_only: bool = False) -> Launcher:
        """A launcher whose program fits the model as it is now, with its numbers loaded."""
        if type(self.model.noise) is not Noise:
            raise Refusal("The model has noise of its own")
        last = self.launcher.binding if self.launcher else None
        if not (last and self.loose.isdisjoint(last.program.rows) and last.load(firms_only)):
            self.grown += last.grown_lists() if last else []
            binding = bind(self, first=last)
            columns = {name: held for name, held in binding.program.columns.items() if held}
            self._take_in([*columns], binding.program.rows)
            for name, held in columns.items():
                self.held[name] = self.held[name]._replace(kind=held.kind)
            self.texts = self.texts | binding.program.texts
            self.launcher = Launcher(binding, self.tiles)
            self.moves_goods = binding.program.moves_goods
            self.labour_can_move = binding.program.labour_can_move
            self.always_funds = bool(binding.program.jobs[jobs.revival, ""].named("store"))
            binding.load()
        assert self.launcher
        return self.launcher

    def give_way(self, reason: str) -> None:
        self._give_up(reason, self.may_fall_back)

    def _give_up(self, reason: str, fall_back: bool) -> None:
        name, model = self.firm_class.__name__, self.model
        problem = f"{name} cannot run on the numba engine. {reason}."
        if not fall_back or len(self) > MAX_AGENTS:
            raise CannotCompile(problem) from None
        if model.steps:
            model.earlier_engines.append((model.engine, model.schedule.step - 1))
        model.engine, model.firms = "agents", AgentFirms(model, self.firm_class, self.release())
        model.firms.why_not_compiled = reason
        announce_fallback(self.firm_class, problem)

    def compilation(self) -> Compilation:
        self.prepare()
        if self.model.firms is not self:
            return self.model.firms.compilation()
        program = self._launcher().program
        source = program.firm_text + ("\n\n" + program.step_text if program.step_text else "")
        return Compilation(
            True,
            bool(program.step_text),
            program.why_not_steps,
            tuple(dict.fromkeys(program.compiled)),
            source,
        )

    def can(self, job: jobs.Job, name: str = "") -> bool:
        """Whether the program has this job."""
        try:
            return isinstance(name, str) and (job, name) in self._launcher(True).program.jobs
        except Refusal:
            return False

    def visit(self, job: jobs.Job, name: str = "") -> tuple[float, ...]:
        """Do a job for all firms, and return its sums. Some jobs take the name of an attribute."""
        try:
            return self._launcher(firms_only=True).visit(job, name)
        except (Refusal, LimitError) as problem:
            self._give_up(str(problem), fall_back=False)
            raise

    @property
    def longest_leap(self) -> int:
        if not (self.launcher and self.launcher.program.step_text):
            return 0
        return min(max(FIRM_STEPS_PER_LEAP // len(self), 4), STEPS_PER_LEAP)

    @property
    def follows_timeline(self) -> bool:
        return self.launcher is not None and self.launcher.program.parameters >= 0

    def leap(self, steps: int, changes: Sequence[tuple[int, str, float]] = ()) -> Leap:
        assert self.launcher
        if may_retreat := self.may_fall_back and self.launcher.program.has_limits:
            before = self.tiles.numbers.copy(), self.tiles.active.copy()
            rewind = self.launcher.binding.bookmark_draws()
        trace, error = self.launcher.leap(steps, changes)
        if isinstance(error, LimitError):
            if may_retreat:
                self.tiles.numbers[:], self.tiles.active[:] = before
                rewind()
            self._give_up(str(error), may_retreat)
            return Leap(trace[:0], None)
        self.launcher.store_steps()
        return Leap(trace, error)
