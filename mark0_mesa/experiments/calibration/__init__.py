"""A posterior for some parameters, from dated data or from moments."""

import io
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.experiments.calibration import moments as reduce
from mark0_mesa.experiments.calibration import posterior
from mark0_mesa.experiments.economy import blueprint_of, specify
from mark0_mesa.experiments.runner import Out, Runner, make_task, tabulate
from mark0_mesa.experiments.runner.job import WINDOW, Job
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.space import Ranges, Space
from mark0_mesa.experiments.statistics import Statistics, check_statistics, compute
from mark0_mesa.files.data import SETTLE
from mark0_mesa.inputs.checks import (
    check_choice,
    check_count,
    check_memory,
    is_number,
    refuse_any_seeds,
    require,
    shown,
)
from mark0_mesa.inputs.errors import InputError, InputWarning, Mark0Error
from mark0_mesa.inputs.numbers import as_number, as_rate
from mark0_mesa.scenarios.labels import with_labels
from mark0_mesa.scenarios.specification import Specification, steps_before
from mark0_mesa.scenarios.timeline import Timeline
from mark0_mesa.system.resources import available_cores

FEWEST_RUNS, FEWEST_MONTHS = 128, 36
PINNED_UNDER = 0.7  # of the prior's width
DRAWS = 1000


@dataclass
class Calibration:
    """What `calibrate` found. Unless the model `fits`, the posterior means nothing."""

    verdict: str
    fits: bool
    table: pd.DataFrame  # each parameter's median and 90% interval, and how far to trust them
    moments: pd.DataFrame  # the data's, beside those of the nearest runs and of all
    marginals: pd.DataFrame  # draws for each parameter alone
    samples: pd.DataFrame  # draws of all together, which are somewhat wider
    fitted: list[pd.DataFrame]  # the runs of the highest weight
    data: pd.DataFrame | None
    runs: pd.DataFrame  # every run, as in a sweep

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.to_string(index=False)}"


def calibrate(
    ranges: Ranges,
    data: pd.DataFrame | None = None,
    *,
    moments: Mapping[str, Any] | None = None,
    months: int | None = None,
    runs: int = 4096,
    settle: int | None = None,
    statistics: Statistics = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> Calibration:
    """Compare one table of runs, spread evenly over these ranges, with the data.

    Args:
        ranges: A list of names, for their usual ranges, or a dict of ranges. The prior is uniform.
        data: A table from `read_data`.
        moments: In its place, values by name, which hold over so many `months`, by default 600.
        runs: The size of the table. With `out`, more runs or other data reuse those that it has.
        settle: The steps before the first month: by default 3,000, or as the model's calendar says.
        statistics: Moments of your own, each a function of a window's series.
        **model: With the remaining arguments, as for `sweep`.
    """
    refuse_any_seeds(model, "For more of them, raise runs.")
    require("sklearn", "Calibration", extra="data")
    blueprint = blueprint_of(model)
    space, runs = Space(ranges, blueprint.table), check_count("runs", runs, FEWEST_RUNS, 200_000)
    own = check_statistics(statistics, {}, reduce.MOMENTS)
    observed, months = _observed(data, moments, months, own, blueprint.statistics)
    for name in {"steps", "burn_in"} & set(model):
        raise InputError(f"calibrate does not take {name}: a run is `settle` steps and the data.")
    model["timeline"] = Timeline(model.get("timeline"))
    if settle is None:
        settle = _default_settle(specify(model)[0], data)
    settle = check_count("settle", settle)
    model["timeline"] = model["timeline"].before(settle + months)
    check_memory(runs * (months * 200 + 10_000), f"A table of {runs:,} runs", "Use fewer.")

    job = Job.create(settle + months, settle, model, statistics=own if data is None else None)
    job.vary(space.names)
    job.keeps_window = True
    tasks = [make_task(p.items(), seed) for seed, p in enumerate(space.sample(runs, seed=1), 1)]
    identity = {"kind": "calibration", "ranges": [*space.ranges.items()]}
    identity |= job.identity(tuple(space.names))
    with Runner(job, identity, out, workers, client, progress) as runner:
        table = tabulate(tasks, runner.run(tasks), space.names, job)
        runner.write("results.csv", table, {"runs": runs})
        runner.warn_of_findings()
        for message in table.loc[table["status"] == "failed", "message"].head(1):
            raise Mark0Error(f"A run failed. {message}")
        done = table[table["status"] == "ok"]
        _check_enough(done, table)
        windows = np.array([np.load(io.BytesIO(runner.series(tasks[k]))) for k in done.index])

    seen = windows if data is None else reduce.seen_like(data, windows)
    simulated = reduce.moments_of(seen).set_axis(done.index)
    if data is None:
        simulated = simulated.join(done[[name for name in job.names if name not in simulated]])
    for name, function in own.items() if data is not None else ():
        frames = (reduce.as_table(window, data.index) for window in (reduce.window_of(data), *seen))  # type: ignore[arg-type,union-attr]
        observed[name], *simulated_values = (
            compute(name, function, f, job.parameters) for f in frames
        )
        simulated[name] = simulated_values
        if not math.isfinite(observed[name]):
            raise InputError(f"The statistic {name} has no value for the data.")
    simulated = simulated[[*observed]]
    usable = np.isfinite(simulated.to_numpy()).all(axis=1)
    _check_enough(done[usable], table)
    sides = done.loc[usable, [names[0] for names in space.links.values()]].set_axis(
        [*space.ranges], axis=1
    )
    index = pd.RangeIndex(1, months + 1, name="month") if data is None else data.index
    found = _infer(
        space, sides, simulated[usable], pd.Series(observed), windows[usable], index, workers
    )
    found.data, found.runs = data, with_labels(table, job.parameters.table)
    if left_out := len(table) - int(usable.sum()):
        found.verdict += f" {left_out:,} runs diverged or lacked a moment, and count as misfits."
    if not found.fits:
        warnings.warn(found.verdict, InputWarning, stacklevel=2)
    return found


def _check_enough(done: pd.DataFrame, table: pd.DataFrame) -> None:
    if len(done) < FEWEST_RUNS // 2:
        message = table["message"].max()
        raise Mark0Error(f"Only {len(done):,} runs gave moments. Narrow the ranges. {message}")


def _default_settle(specification: Specification, data: pd.DataFrame | None) -> int:
    """A story with dates of its own is lined up with the data."""
    if specification.calendar is None or specification.story_start is None:
        return SETTLE
    return steps_before(specification.calendar, None if data is None else data.index[0])


def _observed(
    data: Any, typed: Any, months: int | None, own: Mapping[str, Any], of_classes: Mapping[str, Any]
) -> tuple[dict[str, float], int]:
    """The moments to match, and the length of their window."""
    if (data is None) == (not typed) or (data is not None and months is not None):
        raise InputError("Give either data, or else moments and perhaps their months.")
    if data is not None:
        index = getattr(data, "index", None)
        is_monthly = isinstance(index, pd.PeriodIndex) and index.freqstr == "M"
        if not (is_monthly and {*WINDOW} & {*data} and (np.diff(index.asi8) == 1).all()):  # type: ignore[union-attr]
            raise InputError("data must be a table from read_data, with a row for every month.")
        months = check_count("The number of months in the data", len(data), FEWEST_MONTHS, 12_000)
        for name in {"unemployment", "policy_rate"} & {*data}:
            if data[name].abs().max() > 1:
                raise InputError(f"The data's {name} must be a share of 1, and not per cent.")
        found = reduce.moments_of([reduce.window_of(data)]).iloc[0].dropna()
        if found.empty:
            raise InputError("The data have too many gaps to give any moment.")
        return {str(name): float(value) for name, value in found.items()}, months
    if not isinstance(typed, Mapping):
        raise InputError(f"moments must be a dict of names and values, not {shown(typed)}.")
    for name in own.keys() - typed.keys():
        raise InputError(f"The statistic {name} needs a value among the moments.")
    observed = {}
    for name, value in typed.items():
        check_choice("moment", name, dict.fromkeys([*reduce.MOMENTS, *own, *of_classes]))
        if name in reduce.MOMENTS and name in of_classes:
            raise InputError(f"{name} is both a moment and a statistic of the model. Rename that.")
        number = as_number(as_rate(value) if name in reduce.RATES else value)
        is_bounded = name in reduce.MOMENTS and not name.endswith("skew")
        if not (is_number(number) and math.isfinite(number)) or (is_bounded and abs(number) > 1):
            hint = ' Write a share as "5%", and a rate as "2%/year".' * is_bounded
            raise InputError(f"{name} cannot be {shown(value)}.{hint}")
        observed[name] = float(number)
    return observed, 600 if months is None else check_count("months", months, FEWEST_MONTHS, 12_000)


def _infer(
    space: Space,
    sides: pd.DataFrame,
    simulated: pd.DataFrame,
    observed: "pd.Series[float]",
    windows: Any,
    index: Any,
    workers: int | None,
) -> Calibration:
    """The last runs are held out, to test the very forests that answer for the data."""
    kept, threads = len(sides) - min(len(sides) // 4, 500), workers or available_cores()
    known, held_out = simulated.iloc[:kept], simulated.iloc[kept:]
    features, asked = (
        posterior.scaled(known, rows) for rows in (known, np.vstack([observed, held_out]))
    )
    rng, rows, marginals = np.random.default_rng(1), [], {}
    for key, (low, high) in space.ranges.items():
        values, truth = np.split(sides[key].to_numpy(), [kept])
        forest = posterior.Forest(features, values, threads)
        weights = forest.weights(asked)
        lows, medians, highs = posterior.quantiles(values, weights, forest.levels).T
        widths = (highs - lows) / (0.9 * (high - low))
        rows.append(
            {
                **{"parameter": key, "median": medians[0], "low": lows[0], "high": highs[0]},
                **{"prior_low": low, "prior_high": high, "width": widths[0]},
                "pinned_down": bool(widths[0] < PINNED_UNDER),
                "coverage": ((lows[1:] <= truth) & (truth <= highs[1:])).mean(),
                "usual_width": widths[1:].mean(),
            }
        )
        marginals[key] = posterior.quantiles(values, weights[:1], rng.choice(forest.ranks, DRAWS))[
            0
        ]
    points = sides.iloc[:kept]
    (joint,) = posterior.Forest(features, (points / points.std()).to_numpy(), threads).weights(
        asked[:1]
    )
    samples = points.iloc[rng.choice(kept, DRAWS, p=joint / joint.sum())].reset_index(drop=True)
    fitted = [reduce.as_table(windows[k], index) for k in np.argsort(-joint)[:5]]

    comparison, table = posterior.compare(known, held_out, observed), pd.DataFrame(rows)
    return Calibration(
        _verdict(comparison, table),
        comparison.fits,
        table,
        comparison.moments,
        pd.DataFrame(marginals),
        samples,
        fitted,
        None,
        pd.DataFrame(),
    )


def _verdict(comparison: posterior.Comparison, table: pd.DataFrame) -> str:
    further, count, moments = comparison
    share = further / count
    if not comparison.fits:
        missed = moments[moments["misses"]].sort_values("gap", ascending=False)["moment"]
        return (
            f"The model cannot produce these data, within these ranges. They lie further from "
            f"every run than {1 - share:.1%} of {count:,} runs do from the others, so the "
            f"posterior means nothing. "
            f"It misses {', '.join(missed) or 'no moment alone, but their combination'}."
            + " This is a close call, which more runs would settle."
            * (share > 0 and count < 300)
        )
    if further < 3:
        return f"This table is too small to tell: only {count:,} of its runs gave moments."
    loose = ", ".join(table.loc[~table["pinned_down"], "parameter"])
    return (
        f"The model can produce these moments: {share:.0%} of {count:,} runs lie further "
        f"from all others than the data do." + f" The data do not pin down {loose}." * bool(loose)
    )
