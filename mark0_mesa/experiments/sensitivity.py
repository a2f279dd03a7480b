"""Which parameters matter: Morris and Sobol indices, computed by SALib."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import Seeds, check_choice, check_count, check_seeds, require
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa.experiments.axes import check_size, rounded
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.runner import Out, Runner, check_all_finished, make_task
from mark0_mesa.experiments.runner.job import Job
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.space import Ranges, Space
from mark0_mesa.experiments.statistics import Statistics
from mark0_mesa.simulation.scenarios.labels import with_labels

SAMPLES = {"morris": 20, "sobol": 128}
INDICES = {
    "morris": ("mu_star", "mu_star_conf", "mu", "sigma"),
    "sobol": ("S1", "S1_conf", "ST", "ST_conf"),
}
DESIGN_SEED = 1  # of the sample and of the bootstrap, so that a resumed analysis is the same one


def sensitivity_indices(
    parameters: Ranges,
    *,
    statistic: str = "mean_unemployment",
    method: str = "morris",
    samples: int | None = None,
    steps: int | None = None,
    burn_in: int | None = None,
    seeds: Seeds = 1,
    statistics: Statistics = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """One row of indices for each parameter, varied uniformly over its range.

    Args:
        parameters: A list of names, for their usual ranges, or a dict of ranges.
        statistic: A numeric column of a sweep's table. It is averaged over the seeds.
        method: With k parameters, "morris" takes samples × (k + 1) runs a seed, and "sobol"
            samples × (k + 2).
        samples: By default 20 for Morris. For Sobol it is a power of 2, by default 128.
        **model: With the remaining arguments, as for `sweep`.
    """
    space = Space(parameters, definition_of(model).table)
    ranges = space.ranges
    check_choice("method", method, SAMPLES)
    samples = SAMPLES[method] if samples is None else check_count("samples", samples, 2)
    if method == "sobol" and samples & (samples - 1):
        raise InputError(f"samples must be a power of 2 for Sobol's method, not {samples:,}.")
    if len(ranges) < 2:
        raise InputError("A sensitivity analysis compares at least two parameters.")
    seeds = check_seeds(seeds)
    check_size(samples * (len(ranges) + 2) * len(seeds))
    require("SALib", "Sensitivity analysis", extra="sensitivity")

    job = Job.create(steps, burn_in, model, statistics=statistics, needed=[statistic])
    check_choice("statistic", statistic, job.statistic_choices)
    job.vary(space.names)
    identity = job.identity("sensitivity", space.names, method=method, ranges=[*ranges.items()])
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
    points = _sample(problem, method, samples)
    settings = (space.keywords(dict(zip(ranges, map(rounded, x), strict=True))) for x in points)
    tasks = [make_task(setting.items(), seed) for setting in settings for seed in seeds]
    with Runner(job, identity, out, workers, client, progress) as runner:
        runs = runner.table(tasks, space.names)
        design = {"seeds": seeds, "samples": samples}
        runner.write({"results": runs}, design)
        runner.warn_of_findings()
        check_all_finished(runs, "indices", "Narrow the ranges. ")
        if lacking := int((~np.isfinite(runs[statistic])).sum()):
            raise Mark0Error(
                f"{statistic} has no value in {lacking:,} runs, and the indices need all."
            )
        values = runs[statistic].to_numpy().reshape(len(points), -1).mean(axis=1)
        if np.ptp(values) <= 1e-12 * abs(values).max():
            raise Mark0Error(
                f"{statistic} is the same in every run, so there is nothing to explain."
            )
        indices = _analyse(problem, method, points, values)
        columns = {name: np.asarray(indices[name], dtype=float) for name in INDICES[method]}
        table = pd.DataFrame({"parameter": list(ranges), **columns})
        runner.write({file_name(statistic): table}, design)
    return with_labels(table, job.parameters.table)


def file_name(statistic: str) -> str:
    """What a statistic's files are called, without their endings."""
    name = re.sub(r"\W", "_", statistic)
    return f"{name}_indices" if name == "results" else name


def _sample(problem: dict[str, Any], method: str, samples: int) -> Any:
    from SALib.sample import morris, sobol

    if method == "morris":
        return morris.sample(problem, samples, seed=DESIGN_SEED)
    return sobol.sample(problem, samples, calc_second_order=False, seed=DESIGN_SEED)


def _analyse(problem: dict[str, Any], method: str, points: Any, values: Any) -> Any:
    from SALib.analyze import morris, sobol

    if method == "morris":
        return morris.analyze(problem, points, values, seed=DESIGN_SEED)
    return sobol.analyze(problem, values, calc_second_order=False, seed=DESIGN_SEED)
