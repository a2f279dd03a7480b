"""A grid of settings, times some seeds, reduced to one row per run."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mark0_mesa._support.checks import Seeds, check_seeds, refuse_one_seed, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.axes import axis_length, check_distinct, check_size, linked, make_axis
from mark0_mesa.experiments.economy import table_for
from mark0_mesa.experiments.runner import Out, Runner, make_task, series_file
from mark0_mesa.experiments.runner.job import Job
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.statistics import Statistics
from mark0_mesa.simulation.engines import choose_engine


def sweep(
    axes: Mapping[str, Any],
    *,
    steps: int | None = None,
    burn_in: int | None = None,
    seeds: Seeds = 1,
    statistics: Statistics = None,
    out: Out = None,
    keep_series: bool = False,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """Run every combination of the axes' values with every seed.

    Args:
        axes: For each parameter, a list of values, or a dict with start, stop, count and
            perhaps scale="log". The key "a+b" moves two parameters together, and "policy" both
            Taylor responses. With "at": step in the dict, the values take effect at that step.
        steps: By default those of the preset, or else 6,000.
        burn_in: Steps left out of the statistics. By default the first half or, if
            parameters change, up to halfway from the last change to the end. A story with
            dates that ends soon after its last change counts from its first month.
        seeds: The seeds, or how many, counting from 1.
        statistics: Further columns: `{name: function}`, each a function of the series after the
            burn-in, or a list of built-in ones, such as "policy_loss" and "crisis".
        out: A folder for results.csv. Runs already in it are not done again.
        keep_series: Also write each run's series, under series/ in that folder.
        workers: The number of processes. By default, one per core.
        client: A Dask `Client`, or its scheduler's address, to use instead of local processes.
        progress: Called with the number of runs done and the number to do.
        **model: `model_class`, and its parameters and options. An axis overrides them.
    """
    if not isinstance(axes, Mapping):
        raise InputError(f"axes must be a dict of parameters and values, not {shown(axes)}.")
    if not isinstance(keep_series, bool) or (keep_series and out is None):
        raise InputError("keep_series must be True or False, and needs a folder, out.")
    if "seed" in axes:
        if not isinstance(seeds, int) or seeds != 1:
            raise InputError("Give the seeds as an axis or as `seeds`, not both.")
        seeds, axes = axes["seed"], {key: spec for key, spec in axes.items() if key != "seed"}
        if isinstance(seeds, Mapping) or not isinstance(seeds, Iterable):
            raise InputError(f"The axis seed must be a list of seeds, not {shown(seeds)}.")
    seeds = check_seeds(seeds)
    check_distinct(axes)
    check_size(len(seeds) * math.prod(map(axis_length, axes.values())))
    refuse_one_seed(model)
    parameters = table_for(model, [name for key in axes for name in linked(key)])
    grid = [make_axis(key, spec, parameters) for key, spec in axes.items()]
    check_size(len(seeds) * math.prod(len(axis.values) for axis in grid))  # iterators have no len
    names = [name for axis in grid for name in axis.names]

    last_delay = max((axis.at or 0 for axis in grid), default=0)
    job = Job.create(steps, burn_in, model, keep_series, last_delay, statistics)
    for axis in grid:
        if "n_firms" in axis.names:
            choose_engine(job.model["engine"], int(max(axis.values)))
        job.vary(axis.names, axis.at, axis.values)
    identity = job.identity("sweep", names, axes=sorted(names))

    tasks = []
    for values in itertools.product(*(axis.values for axis in grid)):
        pairs = [(n, value) for axis, value in zip(grid, values, strict=True) for n in axis.names]
        point = make_task(pairs, 0)
        tasks += [point._replace(seed=seed) for seed in seeds]

    with Runner(job, identity, out, workers, client, progress) as runner:
        table = runner.table(tasks, names)
        if keep_series:
            failed = table["status"] == "failed"
            table["series_file"] = pd.Series(map(series_file, tasks)).mask(failed, "")
        design = {"axes": {"+".join(axis.names): axis.values for axis in grid}, "seeds": seeds}
        runner.write({"results": table}, design)
    return table
