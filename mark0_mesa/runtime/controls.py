"""The ways to interfere with a running model: its parameters, its money, and its noise."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mark0_mesa.engines.noise import Noise
from mark0_mesa.inputs.arguments import settle_seed
from mark0_mesa.inputs.checks import located
from mark0_mesa.inputs.errors import InputError, InputWarning, StageOrderError
from mark0_mesa.parameters import Parameters, check_parameters
from mark0_mesa.runtime import habits
from mark0_mesa.runtime.mesa_base import GuardedModel
from mark0_mesa.runtime.timeline import Agenda, Change, Timeline, TimelineLike

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.runtime.blueprint import Blueprint
    from mark0_mesa.runtime.books import Books


class Controls(GuardedModel):
    """The base of `Mark0Model`."""

    books: Books

    def __init__(self, seed: int, blueprint: Blueprint, agenda: Agenda) -> None:
        super().__init__(seed)
        self.seed, self.blueprint, self.agenda = seed, blueprint, agenda
        self.new_seeds: list[tuple[int, int]] = []  # each with the step at which it was given
        self.pointed_out: set[tuple[str, str]] = set()  # attributes that were warned of

    # Parameters

    @property
    def parameters(self) -> Parameters:
        """The parameters in force. Change them with `set_parameters`."""
        return self.agenda.parameters

    @property
    def initial_parameters(self) -> Parameters:
        """The parameters that the model was created with."""
        return self.agenda.initial

    def __getattr__(self, name: str) -> Any:
        """The parameters that its agents declare are the model's attributes too."""
        if (agenda := vars(self).get("agenda")) and name in agenda.parameters.table:
            return getattr(agenda.parameters, name)
        return object.__getattribute__(self, name)

    __getattr__.looks_in = "parameters"  # type: ignore[attr-defined]

    def __dir__(self) -> list[str]:
        return [*{*super().__dir__(), *getattr(vars(self).get("blueprint"), "table", ())}]

    @property
    def timeline(self) -> Timeline:
        """A copy of all parameter changes and shocks, past and pending."""
        return Timeline(self.agenda.timeline)

    def set_parameters(self, **values: float) -> None:
        """Change parameters from the next step on. If any is refused, none changes."""
        values = check_parameters(values, table=self.blueprint.table)
        if values.get("n_firms") == self.parameters.n_firms:
            del values["n_firms"]  # so that a whole set of parameters can be passed
        self._plan([Change(self._now, *pair) for pair in values.items()], overrule=True)

    def change_at(self, step: int, *, until: int | None = None, **values: float) -> None:
        """Change parameters once `step` steps are done: for good, or `until` a later step."""
        self.add_timeline([{"step": step, "until": until, **values}])

    def add_timeline(self, timeline: TimelineLike) -> None:
        """Plan several changes or shocks. If any is refused, none is planned."""
        planned = Timeline(timeline)
        planned.check_for(self.blueprint.table, self.blueprint.holders)
        changes = planned.changes
        if changes and changes[0].step < self._now:
            with located(changes[0].place):
                raise InputError(f"Step {changes[0].step:,} is past: this is step {self._now:,}.")
        self._plan(changes, overrule=False)

    @property
    def _now(self) -> int:
        """The step of a change made now. A step begun by hand ends under its old parameters."""
        step: int = self.schedule.step
        return step if self.schedule.position else step - 1

    def _plan(self, changes: list[Change], overrule: bool) -> None:
        habits.check_changes(cast("Mark0Model", self), changes)
        self.agenda.plan(changes, overrule)
        self.agenda.reach(self.schedule.step - 1)

    # Shocks, which keep the books right at any stage

    def transfer(self, source: Any, target: Any, amount: float) -> None:
        """Move a sum of money, in the current unit.

        Each side is "household", "firms" or a sector's name, or that agent itself, or one firm.
        The firms share a sum in proportion to their output. If they have none, the household
        takes their place.
        """
        self.books.transfer(source, target, amount)

    def create_money(self, amount: float, to: Any = "household") -> None:
        """Have the central bank give a sum away, which adds to M. A negative one is destroyed."""
        self.books.transfer("central_bank", to, amount)

    def close_firms(self, share: float) -> None:
        """Close this share of the open firms, by lot.

        Their deposits go to the household, and the bank writes off their debts.
        """
        self.books.close_firms(share)

    def strike(self) -> None:
        """As a step begins, let the timeline's shocks hit."""
        for shock in self.agenda.take_shocks(self.schedule.step - 1):
            self.just_prepared = False
            if shock.name == "close_firms":
                self.close_firms(shock.value)
            else:
                name = "central_bank_to_household" if shock.name == "create_money" else shock.name
                source, target = name.split("_to_")
                output = self.parameters.n_firms * self.market.average_price
                self.transfer(source, target, shock.value * output)

    # Noise

    def reset_rng(self, rng: Any = None) -> None:
        """From the next step on, take all noise from another seed, or else from `model.seed`."""
        if self.schedule.position:
            raise StageOrderError("A step is under way. Finish it with model.step() first.")
        seed = self.seed if rng is None else settle_seed(None, rng)
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
        self.random.seed(seed)
        self.noise = Noise(int(self.rng.integers(2**64, dtype=np.uint64)), self.parameters.n_firms)
        self.new_seeds.append((self.schedule.step - 1, seed))

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Mesa's older way, which leaves the economy's own noise as it is."""
        message = "reset_randomizer reseeds only model.random. For a new future, use reset_rng."
        warnings.warn(message, InputWarning, stacklevel=2)
        self.random.seed(self.seed if seed is None else seed)
