"""The runs of the rounds. They are many, so a worker sends back only their moments."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mark0_mesa.experiments.calibration.reducer import Reducer
from mark0_mesa.experiments.calibration.rounds import HISTORIES, Design
from mark0_mesa.experiments.runner import Runner, make_task
from mark0_mesa.experiments.runner.job import Job, Task
from mark0_mesa.experiments.space import Space
from mark0_mesa.inputs.errors import Mark0Error
from mark0_mesa.model import Mark0Model

FIRST_SEED = 1_000_001  # above those of any table


@dataclass
class _MomentsByPosition:
    """A run's further statistics. Short keys and six digits keep the journal small."""

    reducer: Reducer
    settle: int

    def __call__(self, model: Mark0Model) -> dict[str, float]:
        moments = self.reducer.of_model(model, self.settle).ravel()
        return {str(k): float(f"{x:.6g}") for k, x in enumerate(moments)}


class EconomySimulator:
    """The `Simulator` of the rounds. `long` does runs that each hold several histories."""

    def __init__(self, space: Space, width: int, single: Runner, long: Runner, left: int) -> None:
        self.space, self.width, self.single, self.long = space, width, single, long
        self.next_seed, self.done, self.left = FIRST_SEED, single.done, left

    def task(self, point: Any, seed: int) -> Task:
        """The run at these shares of the ranges."""
        return make_task(self.space.point(point).items(), int(seed))

    def histories(self, points: Any, count: int) -> Any:
        seeds = self._new_seeds(count if self.long is self.single else 1)
        tasks = [self.task(point, seed) for point in points for seed in seeds]
        size = self.width * count // len(seeds)
        return self._run(self.long, tasks, size).reshape(len(points), count, self.width)

    def runs(self, points: Any, common_seeds: int = 0) -> Any:
        seeds = np.resize(self._new_seeds(common_seeds or len(points)), len(points))
        return self._run(self.single, [*map(self.task, points, seeds)], self.width)

    def _new_seeds(self, count: int) -> Any:
        self.next_seed += count
        return np.arange(self.next_seed - count, self.next_seed)

    def _run(self, runner: Runner, tasks: list[Task], size: int) -> Any:
        """A run that diverged gives NaN."""
        self.left, runner.done = max(self.left - len(tasks), 0), self.done
        rows, self.done = runner.run(tasks, self.left), runner.done
        for row in (row for row in rows if row.status == "failed"):
            raise Mark0Error(f"A run failed. {row.message}")
        return np.array([[row.statistics.get(str(k), np.nan) for k in range(size)] for row in rows])


def is_stationary(job: Job) -> bool:
    """Whether later stretches of a run can stand for further histories."""
    return not job.specification.timeline


def runs_needed(job: Job, space: Space, design: Design) -> int:
    """For all the rounds."""
    for_a_score = 1 if is_stationary(job) else HISTORIES
    return for_a_score * design.search_points(len(space.ranges)) + design.single_runs


@contextmanager
def open_simulator(
    table: Runner,
    identity: Mapping[str, Any],
    space: Space,
    reducer: Reducer,
    design: Design,
) -> Iterator[EconomySimulator]:
    """It shares the table's workers. Its runs are kept in folders inside the table's."""
    job = replace(table.job, keeps_window=False, statistics={})
    job.reduce = _MomentsByPosition(reducer, job.burn_in)
    job.modules = job.modules | reducer.modules
    digest = hashlib.sha256(reducer.identity.encode()).hexdigest()[:10]

    with ExitStack() as stack:

        def runner(name: str, histories: int) -> Runner:
            steps = job.burn_in + histories * reducer.months
            longer = replace(job, specification=replace(job.specification, steps=steps))
            out = table.folder.path / f"rounds-{digest}" / name if table.folder else None
            own = {**identity, "kind": "calibration-rounds", "steps": steps, "moments": digest}
            return stack.enter_context(
                Runner(longer, own, out, table.workers, None, table.progress)
            )

        single = runner("single", 1)
        long = runner("long", HISTORIES) if is_stationary(job) else single
        single.done = table.done
        left = runs_needed(job, space, design)
        yield EconomySimulator(space, len(reducer.names), single, long, left)
