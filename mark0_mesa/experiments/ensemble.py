"""Many seeds of one setting, or of any experiment, reduced to a mean and a band."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import (
    Seeds,
    check_choice,
    check_count,
    check_memory,
    check_progress,
    check_seeds,
    refuse_one_seed,
    refuse_options,
)
from mark0_mesa._support.errors import InputError, StoppedError
from mark0_mesa.experiments import economy
from mark0_mesa.experiments.intervals import check_level, margin_of_mean
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.base import OPTIONS
from mark0_mesa.simulation.scenarios.labels import labels_of, with_labels
from mark0_mesa.simulation.scenarios.specification import DEFAULT_STEPS
from mark0_mesa.simulation.scenarios.timeline import Timeline

BANDS = ("confidence", "spread")
Progress = Callable[[int], None] | None


def ensemble(
    steps: int | None = None,
    *,
    start: Mark0Model | str | os.PathLike[str] | None = None,
    seeds: Seeds = 20,
    band: str = "spread",
    level: float = 0.9,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """Each series as a mean over seeds, x, with a band from x_low to x_high.

    Args:
        steps: By default those of the preset, or else 6,000. They count from `start`.
        start: A model or a checkpoint, whose past all runs share. It is left as it is.
        seeds: The seeds, or how many, counting from 1.
        band: "spread" holds the central `level` of the runs. "confidence" is the interval
            for the mean, by Student's t.
        progress: Called with the number of seeds done.
        **model: `model_class`, and its parameters and options, a timeline included.
    """
    refuse_one_seed(model)
    refuse_options(model, "agent_reporters")
    begin: Callable[..., Mark0Model]
    if start is None:
        specification, others = economy.specify(model, steps)
        count, keywords = specification.steps, specification.keywords() | others
        specification.timeline.check_within(count)
        begin, first = lambda seed: economy.create(seed=seed, **keywords), 0
    else:
        count = DEFAULT_STEPS if steps is None else check_count("steps", steps, 1)
        origin = _origin(start, model, count)
        begin, first = origin.fork, origin.steps

    def one_run(seed: int) -> pd.DataFrame:
        series = run_to_the_end(begin(seed), count, seed)
        for name in series.select_dtypes(exclude=["number", "bool"]):
            raise InputError(f"An ensemble needs numbers, and the reporter {name!r} gives others.")
        return series

    table = over_seeds(one_run, seeds, band, level, progress)
    table.attrs |= {"start": first} if first else {}
    return table


def _origin(start: Any, options: dict[str, Any], steps: int) -> Mark0Model:
    """A separate model to fork, with the parameters and the timeline applied from now on."""
    timeline = Timeline(options.pop("timeline", None))
    if isinstance(start, Mark0Model):
        table = start.parameters.table
    else:
        table = economy.definition_of(options).table
    changed = {name: options.pop(name) for name in list(options) if name in (*table, "policy")}
    refuse_options(options, "preset")
    if isinstance(start, Mark0Model):
        for name in options:
            check_choice("option", name, (*OPTIONS, "model_class", *start._definition.table))
            raise InputError(f"The model to start from settles {name}.")
        origin = start.fork()
    else:
        origin = economy.class_of(options.pop("model_class", None)).load(start, **options)
    timeline = timeline.resolved(origin.parameters.table)
    timeline.check_within(origin.steps + steps)
    origin.set_parameters(**changed)
    origin.add_timeline(timeline)
    return origin


def run_to_the_end(model: Mark0Model, steps: int, seed: int | None = None) -> pd.DataFrame:
    """Run, and raise if the model stops early: a mean over the survivors would mislead."""
    model.warns_of_divergence = False
    model._shared_variables.watch()
    series = model.run(steps)
    if not model.running:
        raise StoppedError(
            f"Seed {model.seed if seed is None else seed} did not finish. {model.stop_reason}"
        )
    return series


def over_seeds(
    experiment: Callable[[int], pd.DataFrame],
    seeds: Seeds,
    band: str,
    level: float,
    progress: Progress,
) -> pd.DataFrame:
    """For each column x of the experiment's table: x, the mean, with x_low and x_high."""
    seeds = check_seeds(seeds, fewest=2)
    check_choice("band", band, BANDS)
    check_level(level)
    check_progress(progress)
    for done, seed in enumerate(seeds):
        table = experiment(seed)
        if done == 0:
            needed = 16 * len(seeds) * table.size
            check_memory(needed, f"seeds={len(seeds):,}", "Use fewer seeds or fewer steps.")
            stack = np.empty((len(seeds), *table.shape))
        stack[done] = table.to_numpy(dtype=float)
        if progress:
            progress(done + 1)

    mean = stack.mean(axis=0)
    if band == "spread":
        low, high = np.quantile(stack, [(1 - level) / 2, (1 + level) / 2], axis=0)
    else:
        margin = margin_of_mean(stack.std(axis=0, ddof=1), len(seeds), level)
        low, high = mean - margin, mean + margin
    parts = {"": mean, "_low": low, "_high": high}
    columns = {
        f"{name}{suffix}": values[:, position]
        for position, name in enumerate(table.columns)
        for suffix, values in parts.items()
    }
    return with_labels(pd.DataFrame(columns, index=table.index), labels_of(table))
