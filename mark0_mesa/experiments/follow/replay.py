"""Runs that go on from a followed history: futures, and counterfactuals.

A member is stored only as its corrected state in each month. It is rebuilt by running it again,
and shifting it to that state after each step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mark0_mesa._support.errors import StoppedError
from mark0_mesa.experiments.follow.members import MemberJob, seed_from
from mark0_mesa.experiments.follow.state import OBSERVED, State, observed
from mark0_mesa.experiments.runner.job import Task
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation import running, streams

History = dict[int, Any]  # by an ensemble's seed, its states by member, month and entry


def _replayed(job: MemberJob, task: Task, history: History) -> Iterator[tuple[Mark0Model, Any]]:
    """Yield the task's member before the first month, and after each with its correction."""
    member = int(dict(task.point)["member"])
    model = job.settled(task.seed, member)
    state = State(model, job.state_names)
    yield model, None
    for stored in history[task.seed][member]:
        model.step()
        if not model.running:
            raise StoppedError(f"A member cannot be run again. {model.stop_reason}")
        state.shift(model, correction := stored - state.read(model))
        yield model, correction


@dataclass
class Futures:
    """Paths from some origins, each of which is a number of months that have been followed.

    Attributes:
        model_error: The standard deviations of the errors that are added in each month.
        is_common: Whether the paths from every origin meet the same shocks.
    """

    history: History
    origins: list[int]
    months: int
    model_error: list[float]
    is_common: bool

    def __call__(self, job: MemberJob, task: Task) -> Any:
        """The observed series, by origin and month. A path is NaN once it has broken down."""
        paths = np.full((len(self.origins), self.months, len(OBSERVED)), np.nan)
        replay = enumerate(_replayed(job, task, self.history))
        for path, origin in zip(paths, self.origins, strict=True):
            member = next(model for done, (model, _) in replay if done == origin)
            numbers = (int(number) for _, number in task.point)
            seed = seed_from(task.seed, *numbers, 0 if self.is_common else origin, 1)
            model = job.under_policy(member)
            model.reset_rng(seed)
            if any(self.model_error):
                self._run_with_errors(
                    model, path, State(member, job.state_names), np.random.default_rng([seed, 1])
                )
            else:
                running.advance(model, self.months)
                past, first = model.datacollector.built_in_history(), member.steps + 1
                taken = np.transpose([past[name][first:] for name in OBSERVED])
                path[: len(taken)] = taken
        return paths

    def _run_with_errors(self, model: Mark0Model, path: Any, state: State, rng: Any) -> None:
        errors = np.zeros((self.months, len(state.names)))
        errors[:, : len(OBSERVED)] = rng.normal(size=path.shape) * self.model_error
        for month, error in enumerate(errors):
            model.step()
            if not model.running:
                break
            state.shift(model, error)
            path[month] = observed(model)


@dataclass
class Counterfactual:
    """A twin takes up the job's policy after `origin` months, and gets its member's corrections.

    Attributes:
        is_kept: For each entry of the state, whether the twin gets its corrections.
    """

    history: History
    origin: int
    months: int
    is_kept: list[bool]

    def __call__(self, job: MemberJob, task: Task) -> Any:
        """The observed series by month: the twin's, and then the member's."""
        paths = np.full((2, self.months, len(OBSERVED)), np.nan)
        replay = _replayed(job, task, self.history)
        member = next(model for done, (model, _) in enumerate(replay) if done == self.origin)
        twin, state = job.under_policy(member), State(member, job.state_names)
        begun = streams.positions(member)
        for month, (_, correction) in zip(range(self.months), replay, strict=False):
            paths[1, month] = observed(member)
            if twin.running:
                twin.step()
            if twin.running:
                state.shift(twin, correction * self.is_kept)
                paths[0, month] = observed(twin)
        if twin.running:
            job.parted |= streams.unequal(begun, [*map(streams.positions, (member, twin))])
        job.members.append(twin)
        return paths
