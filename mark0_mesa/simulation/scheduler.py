"""The staged scheduler. It knows the order of the stages, and not what they do."""

from collections.abc import Callable, Sequence
from typing import Any

from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.errors import StageOrderError
from mark0_mesa.simulation import around_stages, running
from mark0_mesa.simulation.extending.stages import arrange
from mark0_mesa.simulation.fields import restore_double_precision
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.mesa_compat.stopping import StopOnError
from mark0_mesa.simulation.protocol import Model


class StagedScheduler:
    """Runs the stages in order: all at once for `model.step()`, or one at a time for a class.

    Attributes:
        stages: The names of the stages, in order: the built-in ones, with any user's among them.
        step: The step that is under way, or is next.
        position: How many of its stages have run.
    """

    def __init__(self, model: Any, built_in: Sequence[Callable[[Any], None]]) -> None:
        self.model: Model = model
        self.by_name = arrange(built_in, model._definition.user_stages)
        self.stages = tuple(self.by_name)
        self.actions = tuple(stage.action for stage in self.by_name.values())
        self.positions = {name: position for position, name in enumerate(self.stages)}
        self.step = 1
        self.position = 0
        self.is_paused = False  # between two stages that are run by hand

    def run_stages(self) -> None:
        """Take the economy through one step. Only `model.step` should call this."""
        around_stages.before_step(self.model)
        needs_python = around_stages.has_rate_surprise(self.model)
        if needs_python or not running.take_compiled_step(self.model):
            self.finish_step()  # a compiled step is this, in machine code

    def finish_step(self) -> None:
        """Call each stage that has not run yet in this step."""
        for action in self.actions[self.position :]:
            self._begin_stage()
            action(self.model)
            self._end_stage()
        around_stages.after_step(self.model)
        self.position = 0
        self.step += 1

    # One stage at a time

    @property
    def next_stage(self) -> str:
        """The name of the stage whose turn it is."""
        return self.stages[self.position]

    def describe(self) -> dict[str, str]:
        """What happens in each stage, by name."""
        return {name: stage.description for name, stage in self.by_name.items()}

    def advance(self) -> str:
        """Run the next stage, and return its name."""
        model, name = self.model, self.next_stage
        if name == self.stages[-1]:
            clock.end_step(model)  # so that Mesa counts the step, and the data are collected
            return name
        model.prepare()
        with StopOnError(model), clock.in_step(model):
            around_stages.before_step(model)
            self._begin_stage()
            self.actions[self.position](model)
            self._end_stage()
            model.firms.note_state()
        self.is_paused = True
        return name

    def run_stage(self, name: str) -> None:
        """Run the named stage, which must be the next one."""
        if check_choice("stage", name, self.stages) != self.next_stage:
            raise StageOrderError(
                f"Cannot run {name} now: {self.next_stage} is next. "
                f"The order is {', '.join(self.stages)}."
            )
        self.advance()

    def _begin_stage(self) -> None:
        model, name = self.model, self.next_stage
        if self.is_paused:
            self.is_paused = False
            model.books.recount_if_firms_changed()
        model.books.audit.check_stage("before", name)
        around_stages.before_stage(model, name)

    def _end_stage(self) -> None:
        model, name = self.model, self.next_stage
        around_stages.add_rate_surprise(model, name)
        around_stages.after_stage(model, name)
        self.position += 1
        if not model._definition.is_built_in:
            restore_double_precision(model)
            model.firms.prepare_if_edited()
        model.books.audit.check_stage("in", name)
