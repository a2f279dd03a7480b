"""Make a model track a real economy, month by month, with an ensemble Kalman filter."""

import hashlib
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from mark0_mesa._support.checks import (
    Seeds,
    check_choice,
    check_count,
    check_memory,
    check_path,
    check_seeds,
    refuse_options,
)
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.files import writing
from mark0_mesa.data import SETTLE
from mark0_mesa.experiments.economy import class_of, create, definition_of, economy_of
from mark0_mesa.experiments.follow.kalman import Filter
from mark0_mesa.experiments.follow.members import member_job
from mark0_mesa.experiments.follow.observations import (
    MEASUREMENT_ERROR,
    MODEL_ERROR,
    Observations,
    checked_errors,
)
from mark0_mesa.experiments.follow.record import NAME, Record
from mark0_mesa.experiments.follow.result import Followed
from mark0_mesa.experiments.follow.state import State
from mark0_mesa.experiments.runner import Out, Runner, check_none_failed, make_task
from mark0_mesa.experiments.runner.job import own_arguments
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.simulation.scenarios.specification import steps_before

__all__ = ["Followed", "follow", "read_followed"]

FIRMS, FEWEST_MEMBERS = 300, 10


def follow(
    data: pd.DataFrame,
    *,
    members: int = 30,
    seeds: Seeds = 4,
    model_error: dict[str, Any] | None = None,
    measurement_error: dict[str, Any] | None = None,
    settle: int | None = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> Followed:
    """Track any of unemployment, inflation and the policy rate, by correcting a model's state.

    Args:
        data: A table by month, as from `read_data`. It may have gaps.
        members: The economies in an ensemble.
        seeds: The seeds, or how many. Each has an ensemble of its own, and they are pooled.
        model_error: By series, the standard deviation of what the model misses in a month.
        measurement_error: By series, that of the data's own error.
        settle: Steps before the first month, if the model has no dates. By default, 3,000.
        **model: With the remaining arguments, as for `sweep`. The default is at most 300 firms.
    """
    observations = Observations.of(data)
    kalman = Filter(
        observations,
        check_count("members", members, FEWEST_MEMBERS),
        checked_errors("model_error", model_error, MODEL_ERROR),
        checked_errors("measurement_error", measurement_error, MEASUREMENT_ERROR),
    )
    tasks = [make_task((), seed) for seed in check_seeds(seeds)]
    refuse_options(model, "steps", "burn_in", "statistics", "keep_series")
    model = {"n_firms": min(definition_of(model).defaults.n_firms, FIRMS)} | model
    before = _steps_before(model, observations.table.index[0], settle)
    job = member_job(model, before, observations)
    job.compute = kalman
    if below := int((observations.table["policy_rate"] < job.parameters.rate_floor).sum()):
        message = f"The data's rate is below the model's floor in {below} months. Lower rate_floor."
        warnings.warn(message, InputWarning, stacklevel=2)
    check_memory(members * job.footprint, f"An ensemble of {members:,} economies", "Use fewer.")
    state = State(sample := create(**job.specification.keywords() | job.model, seed=0))

    design = {name: value for name, value in vars(kalman).items() if name != "observations"}
    text = observations.table.to_csv(lineterminator="\n") + repr(observations.periods)
    design |= {"data": hashlib.sha256(text.encode()).hexdigest()[:16]}
    identity = job.identity("follow", correctable=state.correctable, **design)
    where = {"workers": workers, "client": client, "progress": progress}
    with Runner(job, identity, out, **where) as runner:
        check_none_failed(runner.run(tasks))
        runner.warn_of_findings()
        arrays = dict(zip((task.seed for task in tasks), runner.windows(tasks), strict=True))
        economy = {key: identity[key] for key in ("engine", "parameters", "timeline")}
        economy |= {"model": economy_of(model.get("model_class")).name, "settle": before}
        classes = [key for key in job.model if key.endswith("_class") and key != "model_class"]
        economy["own"] = sorted({*classes, *own_arguments(sample, job.model)})
        economy["code"] = job.fingerprints.identity
        record = Record(kalman, economy, list(state.names), arrays)
        folder = runner.folder.path if runner.folder else None
        followed = Followed(record, lambda: job, folder, where)
        if folder:
            with writing.together(folder) as new:
                writing.write_csv(new / "followed.csv", followed.table)
                writing.write_json(new / NAME, record.as_data())
    if not followed.fits:
        warnings.warn(followed.verdict, InputWarning, stacklevel=2)
    return followed


def read_followed(folder: str | Path, **own: Any) -> Followed:
    """Open a folder of `follow`. To run it further, pass your own classes and their arguments."""
    record = Record.read(path := check_path("folder", folder))
    for name in own:
        check_choice(
            "class or argument of this economy", name, ["model_class", *record.economy["own"]]
        )
    where = {"workers": None, "client": None, "progress": None}
    return Followed(record, partial(record.job, own), path, where)


def _steps_before(model: dict[str, Any], month: pd.Period, settle: int | None) -> int:
    """A model with dates of its own is lined up with the data by those."""
    if not (calendar := class_of(model.get("model_class")).calendar):
        return SETTLE if settle is None else check_count("settle", settle)
    if settle is not None:
        raise InputError("This model has dates of its own, so leave out settle.")
    if (steps := steps_before(calendar, month)) < 0:
        raise InputError(f"The data begin in {month}, before this model's step 0.")
    return steps
