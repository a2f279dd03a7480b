"""The runs of the rounds. They are many, so a worker sends back only their moments."""

import hashlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mark0_mesa.experiments.calibration.reducer import Reducer
from mark0_mesa.experiments.calibration.rounds import HISTORIES
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.runner import Runner, check_none_failed, make_task
from mark0_mesa.experiments.runner.job import Job, Task
from mark0_mesa.experiments.space import Space
from mark0_mesa.model import Mark0Model

FIRST_SEED = 1_000_001  # above those of any table


def _moments_by_position(reducer: Reducer, settle: int, model: Mark0Model) -> dict[str, float]:
    """A run's further statistics. Short keys and six digits keep the journal small."""
    moments = reducer.of_model(model, settle).ravel()
    return {str(k): float(f"{x:.6g}") for k, x in enumerate(moments)}


class EconomySimulator:
    """The `Simulator` of the rounds. Its runs are kept in folders inside the table's.

    Attributes:
        single: It does runs that hold one history.
        long: It does runs that hold several, if the model allows that.
    """

    def __init__(
        self, table: Runner, identity: dict[str, Any], space: Space, reducer: Reducer
    ) -> None:
        job = replace(table.job, keeps_window=False, statistics={})
        job.reduce = partial(_moments_by_position, reducer, job.burn_in)
        job.modules = job.modules | reducer.modules
        digest = hashlib.sha256(reducer.identity.encode()).hexdigest()[:10]

        def runner(name: str, histories: int) -> Runner:
            steps = job.burn_in + histories * reducer.months
            longer = replace(job, specification=replace(job.specification, steps=steps))
            changed = {"kind": "calibration-rounds", "steps": steps, "moments": digest}
            return table.sibling(longer, identity | changed, f"rounds-{digest}/{name}")

        self.space, self.width, self.next_seed = space, len(reducer.names), FIRST_SEED
        self.single = runner("single", 1)
        self.long = runner("long", HISTORIES) if histories_in_a_run(job, reducer) > 1 else None

    def task(self, point: Any, seed: int) -> Task:
        """The run at these shares of the ranges."""
        return make_task(self.space.point(point).items(), int(seed))

    def histories(self, points: Any, count: int) -> Any:
        if self.long is None:
            moments = self.runs(points.repeat(count, axis=0), common_seeds=count)
        else:
            (seed,) = self._new_seeds(1)
            tasks = [self.task(point, seed) for point in points]
            moments = self._run(self.long, tasks, count * self.width)
        return moments.reshape(len(points), count, self.width)

    def runs(self, points: Any, common_seeds: int = 0) -> Any:
        seeds = np.resize(self._new_seeds(common_seeds or len(points)), len(points))
        return self._run(self.single, [*map(self.task, points, seeds)], self.width)

    def _new_seeds(self, count: int) -> Any:
        self.next_seed += count
        return np.arange(self.next_seed - count, self.next_seed)

    def _run(self, runner: Runner, tasks: list[Task], size: int) -> Any:
        """A run that diverged gives NaN."""
        rows = runner.run(tasks)
        check_none_failed(rows)
        return np.array([[row.statistics.get(str(k), np.nan) for k in range(size)] for row in rows])


def histories_in_a_run(job: Job, reducer: Reducer) -> int:
    """Later stretches of one run can stand for further histories, which saves settling again.

    That is wrong if anything depends on the step, as a timeline does and a user's code may.
    """
    classes = definition_of(job.model).classes.values()
    is_ours = all(kind.__module__.startswith("mark0_mesa.") for kind in classes)
    sees_steps = reducer.data is None and reducer.functions
    return HISTORIES if is_ours and not (job.specification.timeline or sees_steps) else 1
