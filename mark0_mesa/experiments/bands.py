"""Many seeds of one experiment, reduced to a mean and a band."""

from collections.abc import Callable
from numbers import Real

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_memory, check_progress, shown
from mark0_mesa._support.errors import InputError, StoppedError
from mark0_mesa.experiments.intervals import margin_of_mean
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.scenarios.labels import labels_of, with_labels

BANDS = ("confidence", "spread")
Progress = Callable[[int], None] | None


def check_level(level: float) -> None:
    """Refuse a band's level unless it is a share."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level must be a number in (0, 1), such as 0.95, not {shown(level)}.")


def run_to_the_end(model: Mark0Model, steps: int, seed: int | None = None) -> pd.DataFrame:
    """Run, and raise if the model stops early: a mean over the survivors would mislead."""
    model.warns_of_divergence = False
    series = model.run(steps)
    if not model.running:
        raise StoppedError(
            f"Seed {model.seed if seed is None else seed} did not finish. {model.stop_reason}"
        )
    return series


def over_seeds(
    experiment: Callable[[int], pd.DataFrame],
    seeds: list[int],
    band: str,
    level: float,
    progress: Progress,
) -> pd.DataFrame:
    """For each column x of the experiment's table: x, the mean, with x_low and x_high."""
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
