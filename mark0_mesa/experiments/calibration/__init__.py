"""A posterior for some parameters, from dated data or from moments."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_count, check_memory, refuse_any_seeds, require
from mark0_mesa._support.errors import InputError, InputWarning, Mark0Error
from mark0_mesa._support.resources import available_cores
from mark0_mesa.data import SETTLE
from mark0_mesa.experiments.axes import check_size
from mark0_mesa.experiments.calibration import moments as reduce
from mark0_mesa.experiments.calibration.distance import Target, check_scales, scales_of
from mark0_mesa.experiments.calibration.observed import observed_moments
from mark0_mesa.experiments.calibration.reducer import Reducer
from mark0_mesa.experiments.calibration.result import SHOWN_RUNS, Calibration, infer
from mark0_mesa.experiments.calibration.rounds import Design, close_in
from mark0_mesa.experiments.calibration.rounds_result import conclude
from mark0_mesa.experiments.calibration.simulator import EconomySimulator, histories_in_a_run
from mark0_mesa.experiments.economy import definition_of, specify
from mark0_mesa.experiments.runner import Out, Runner, check_none_failed, make_task
from mark0_mesa.experiments.runner.job import Job
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.space import Ranges, Space
from mark0_mesa.experiments.statistics import Statistics, check_statistics
from mark0_mesa.simulation.scenarios.specification import Specification, cut_off, steps_before
from mark0_mesa.simulation.scenarios.timeline import Timeline

__all__ = ["Calibration", "calibrate"]

FEWEST_RUNS = 128
STARTS, CHAINS = 3, 512
BYTES_PER_RUN_OF_A_ROUND = 5000


def calibrate(
    ranges: Ranges,
    data: pd.DataFrame | None = None,
    *,
    moments: Mapping[str, Any] | None = None,
    months: int | None = None,
    runs: int = 4096,
    rounds: int = 0,
    starts: int | None = None,
    chains: int | None = None,
    scales: Mapping[str, Any] | None = None,
    settle: int | None = None,
    statistics: Statistics = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> Calibration:
    """Compare a table of runs, spread evenly over these ranges, with the data.

    Args:
        ranges: A list of names, for their usual ranges, or a dict of ranges. The prior is uniform.
        data: A table from `read_data`.
        moments: In its place, values by name, which hold over so many `months`, by default 600.
        runs: The size of the table. With `out`, more runs or other data reuse those that it has.
        rounds: After the table, search for the best fit for so many rounds, and then sample the
            posterior for as many. Use them for more than about five parameters: 5 for each.
        starts: The number of searches, by default 3.
        chains: The number of Markov chains that sample the posterior, by default 512.
        scales: For any moment, the gap that the rounds count as 1.
        settle: The steps before the first month: by default 3,000, or as the model's calendar says.
        statistics: Moments of your own, each a function of a window's series.
        **model: With the remaining arguments, as for `sweep`.
    """
    refuse_any_seeds(model, "For more of them, raise runs.")
    require("sklearn", "Calibration", extra="data")
    definition = definition_of(model)
    space, runs = Space(ranges, definition.table), check_count("runs", runs, FEWEST_RUNS, 200_000)
    design = _design(rounds, starts, chains, scales)
    functions = check_statistics(statistics, {}, reduce.MOMENTS)
    observed, months = observed_moments(data, moments, months, functions, definition.statistics)
    job = _job(model, data, settle, months, None if data is not None else functions)
    job.vary(space.names)
    check_memory(runs * (months * 200 + 10_000), f"A table of {runs:,} runs", "Use fewer.")

    if data is None:
        functions = {
            name: job.statistics[key] for name, key in job.names.items() if name in observed
        }
    reducer = Reducer([*observed | functions], functions, months, data, job.parameters)
    if data is not None:
        observed |= reducer.of_data(data)
    later_runs = 0
    if design:
        units = scales_of(observed, check_scales(scales, observed), months)
        target = Target(pd.Series(observed), units)
        later_runs = design.runs_needed(len(space.ranges), histories_in_a_run(job, reducer))
        check_size(later_runs)
        size = f"Rounds of {later_runs:,} runs"
        check_memory(later_runs * BYTES_PER_RUN_OF_A_ROUND, size, "Use fewer rounds or chains.")

    identity = job.identity("calibration", space.names, ranges=[*space.ranges.items()])
    threads = workers or available_cores()
    with Runner(job, identity, out, workers, client, progress) as runner:
        runner.count.left = runs + later_runs
        table = _even_table(runner, space, runs, reducer)
        if design:
            simulator = EconomySimulator(runner, identity, space, reducer)
            points = space.shares_of(table.sides)
            outcome = close_in(simulator, target, points, table.moments.to_numpy(), design)
            simulator.single.warn_of_findings()
            found = conclude(space, target, outcome, threads)
            found.fitted = _histories_at(found.best, runner, table.months)
        else:
            values = pd.Series(observed)
            found = infer(space, table.sides, table.moments, values, threads, table.history)
            if left_out := runs - len(table.sides):
                found.verdict += (
                    f" {left_out:,} runs diverged or lacked a moment, and count as misfits."
                )
    found.data, found.runs = data, table.runs
    found.best = _fixed_keywords(job) | found.best
    if not found.fits:
        warnings.warn(found.verdict, InputWarning, stacklevel=2)
    return found


def _fixed_keywords(job: Job) -> dict[str, Any]:
    """What the user or a preset set, so that `best` gives the very economy that was fitted."""
    fixed = {name: getattr(job.parameters, name) for name in job.specification.given}
    timeline = job.specification.timeline
    return fixed | ({"timeline": timeline} if timeline else {})


def _design(rounds: Any, starts: Any, chains: Any, scales: Any) -> Design | None:
    if not check_count("rounds", rounds, 0, 10_000):
        for name, value in {"starts": starts, "chains": chains, "scales": scales}.items():
            if value is not None:
                raise InputError(f"{name} has an effect only on rounds. Ask for some rounds too.")
        return None
    require("cmaes", "Calibration in rounds", extra="data")
    return Design(
        check_count("rounds", rounds, 2),
        check_count("starts", STARTS if starts is None else starts, 1, 100),
        check_count("chains", CHAINS if chains is None else chains, FEWEST_RUNS, 20_000),
    )


def _job(
    model: dict[str, Any],
    data: pd.DataFrame | None,
    settle: int | None,
    months: int,
    statistics: Statistics,
) -> Job:
    for name in {"steps", "burn_in"} & set(model):
        raise InputError(f"calibrate does not take {name}: a run is `settle` steps and the data.")
    model["timeline"] = Timeline(model.get("timeline"))
    if settle is None:
        settle = _default_settle(specify(model)[0], data)
    settle = check_count("settle", settle)
    model["timeline"] = cut_off(model["timeline"], settle + months)
    job = Job.create(settle + months, settle, model, statistics=statistics)
    job.keeps_window = True
    return job


def _default_settle(specification: Specification, data: pd.DataFrame | None) -> int:
    """A story with dates of its own is lined up with the data."""
    if specification.calendar is None or specification.story_start is None:
        return SETTLE
    return steps_before(specification.calendar, None if data is None else data.index[0])


class _Table(NamedTuple):
    """All the `runs`. Each that gave every moment has a row in `sides`, `moments` and `windows`."""

    runs: pd.DataFrame
    sides: pd.DataFrame
    moments: pd.DataFrame
    windows: Any
    months: Any

    def history(self, position: int) -> pd.DataFrame:
        return reduce.as_table(self.windows[position], self.months)


def _even_table(runner: Runner, space: Space, count: int, reducer: Reducer) -> _Table:
    tasks = [make_task(p.items(), seed) for seed, p in enumerate(space.sample(count, seed=1), 1)]
    runs = runner.table(tasks, space.names)
    runner.write({"results": runs}, {"runs": count})
    runner.warn_of_findings()
    check_none_failed(runner.rows[task] for task in tasks)
    done = runs[runs["status"] == "ok"]
    _check_enough(done, runs)

    windows = runner.windows(tasks[k] for k in done.index)
    moments = reducer.of_windows(windows).set_axis(done.index)
    moments = moments.join(done[[name for name in reducer.names if name not in moments]])
    moments = moments[reducer.names]
    usable = np.isfinite(moments.to_numpy()).all(axis=1)
    _check_enough(done[usable], runs)
    sides = done.loc[usable, [names[0] for names in space.links.values()]]
    sides = sides.set_axis([*space.ranges], axis=1)
    numbered = pd.RangeIndex(1, reducer.months + 1, name="month")
    months = numbered if reducer.data is None else reducer.data.index
    return _Table(runs, sides, moments[usable], windows[usable], months)


def _check_enough(done: pd.DataFrame, table: pd.DataFrame) -> None:
    if len(done) < FEWEST_RUNS // 2:
        message = table["message"].max()
        raise Mark0Error(f"Only {len(done):,} runs gave moments. Narrow the ranges. {message}")


def _histories_at(point: dict[str, float], runner: Runner, months: Any) -> list[pd.DataFrame]:
    """Those of a few new runs."""
    tasks = [make_task(point.items(), seed) for seed in range(1, SHOWN_RUNS + 1)]
    done = [task for task, row in zip(tasks, runner.run(tasks), strict=True) if row.status == "ok"]
    return [reduce.as_table(window, months) for window in runner.windows(done)]
