"""The members of the filter's ensembles: settled economies, and the runner's job for them."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mark0_mesa._support.errors import StoppedError
from mark0_mesa.experiments.economy import specify
from mark0_mesa.experiments.follow.observations import Observations
from mark0_mesa.experiments.policies import PARTED, Policy, adopt
from mark0_mesa.experiments.runner.job import Job, Outcome, Row, Task, own_arguments
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation import running

TRIES, FAR = 5, 0.15  # a member starts again if its unemployment is so far above the data's


def seed_from(*numbers: int) -> int:
    """One seed for each tuple."""
    return int(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0] >> 16)


@dataclass
class MemberJob(Job):
    """Its burn-in is the steps before the data's first month. `compute` gives a task's array."""

    compute: Callable[["MemberJob", Task], Any] = lambda _job, _task: np.empty(0)
    first_unemployment: float = 0.0
    policy: Policy | None = None
    state_names: list[str] | None = None  # once they have been stored
    members: list[Mark0Model] = field(default_factory=list)  # of the task that is being done
    parted: set[str] = field(default_factory=set)  # the generators from which its twins drew apart

    @property
    def needs_all_series(self) -> bool:
        return False

    def settled(self, seed: int, member: int) -> Mark0Model:
        """A member, just before the first month. Shocks can trap one in a slump as it settles."""
        for attempt in range(TRIES):
            model = self._start(Task((), seed_from(seed, member, attempt)))
            running.advance(model, self.burn_in)
            if model.running and model.market.unemployment < self.first_unemployment + FAR:
                break
        if not model.running:
            raise StoppedError(f"The economy does not settle. {model.stop_reason}")
        self.members.append(model)
        return model

    def under_policy(self, member: Mark0Model) -> Mark0Model:
        """A fork, which follows any policy from now on."""
        if self.policy is None:
            return member.fork()
        return adopt(member, self.policy, **own_arguments(member, self.model))

    def _run(self, task: Task) -> Outcome:
        job = replace(self, members=[], parted=set())
        np.save(file := io.BytesIO(), self.compute(job, task).astype(np.float32))
        findings = (model.books.audit.gravest_finding for model in job.members)
        parted = dict.fromkeys((PARTED + name for name in job.parted), 1.0)
        row = Row(message=next(filter(None, findings), ""), statistics=parted)
        return self._outcome(job.members[0], row, file.getvalue())


def member_job(keywords: dict[str, Any], settle: int, observations: Observations) -> MemberJob:
    """The job of an economy that settles for so many steps before the data."""
    steps = settle + len(observations.table)
    specification, _ = specify(keywords)
    last_change = max((change.step + 1 for change in specification.timeline.changes), default=0)
    job = MemberJob.create(max(steps, last_change), settle, keywords)
    job.keeps_window, job.first_unemployment = True, float(np.nan_to_num(observations.start[0]))
    return job
