"""Many seeds of one setting."""

from typing import Any

import pandas as pd

from mark0_mesa.experiments import bands
from mark0_mesa.inputs.checks import Seeds, check_choice, check_count, check_seeds, refuse_options
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.model import Mark0Model
from mark0_mesa.runtime.timeline import Timeline


def ensemble(
    steps: int = 6000,
    *,
    seeds: Seeds = 20,
    band: str = "spread",
    level: float = 0.9,
    progress: bands.Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """Each series as a mean over seeds, x, with a band from x_low to x_high.

    Args:
        seeds: The seeds, or how many, counting from 1.
        band: "spread" holds the central `level` of the runs. "confidence" is the interval
            for the mean, by Student's t.
        progress: Called with the number of seeds done.
        **model: Parameters and options of `Mark0Model`, a timeline included.
    """
    steps, seeds = check_count("steps", steps, 1), check_seeds(seeds, fewest=2)
    check_choice("band", band, bands.BANDS)
    bands.check_level(level)
    refuse_options(model, "seed", "rng", "agent_reporters")
    model["timeline"] = Timeline(model.get("timeline"))
    model["timeline"].check_within(steps)

    def one_run(seed: int) -> pd.DataFrame:
        series = bands.run_to_the_end(Mark0Model(seed=seed, **model), steps)
        for name in series.select_dtypes(exclude=["number", "bool"]):
            raise InputError(f"An ensemble needs numbers, and the reporter {name!r} gives others.")
        return series

    return bands.over_seeds(one_run, seeds, band, level, progress)
