"""Many seeds of one experiment, reduced to a mean and a band."""

import warnings
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mark0_mesa.checks import MAX_SEEDS, check_count, check_memory, check_seed, shown
from mark0_mesa.errors import DivergenceWarning, InputError, StoppedError
from mark0_mesa.model import Mark0Model

BANDS = ("confidence", "spread")
Seeds = int | Iterable[int]
Progress = Callable[[int], None] | None


def check_seeds(seeds: Seeds, fewest: int = 2) -> list[int]:
    """A list of distinct seeds. A number n stands for the seeds 1 to n."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(1, check_count("seeds", seeds, fewest, MAX_SEEDS) + 1))
    listed = [check_seed(seed) for seed, _ in zip(seeds, range(MAX_SEEDS + 1), strict=False)]
    if not fewest <= len(listed) <= MAX_SEEDS or len(set(listed)) < len(listed):
        raise InputError(f"seeds must be from {fewest} to {MAX_SEEDS:,} different whole numbers.")
    return listed


def check_level(level: float) -> None:
    """Refuse a band's level unless it is a share."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level must be a number in (0, 1), such as 0.95, not {shown(level)}.")


def refuse_options(options: dict[str, Any], *names: str) -> None:
    """Refuse model options that the experiment sets itself."""
    for name in names:
        if name in options:
            hint = " Use seeds." if name in ("seed", "rng") else ""
            raise InputError(f"This experiment does not take {name}.{hint}")


def run_to_the_end(model: Mark0Model, steps: int) -> pd.DataFrame:
    """Run, and raise if the model stops early: a mean over the survivors would mislead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DivergenceWarning)
        series = model.run(steps)
    if not model.running:
        raise StoppedError(f"Seed {model.seed} did not finish. {model.stop_reason}")
    return series


def over_seeds(
    experiment: Callable[[int], pd.DataFrame],
    seeds: list[int],
    band: str,
    level: float,
    progress: Progress,
) -> pd.DataFrame:
    """For each column x of the experiment's table: x, the mean, with x_low and x_high."""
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
        student = special.stdtrit(len(seeds) - 1, (1 + level) / 2)
        margin = student * stack.std(axis=0, ddof=1) / np.sqrt(len(seeds))
        low, high = mean - margin, mean + margin
    parts = {"": mean, "_low": low, "_high": high}
    columns = {
        f"{name}{suffix}": values[:, position]
        for position, name in enumerate(table.columns)
        for suffix, values in parts.items()
    }
    return pd.DataFrame(columns, index=table.index)
