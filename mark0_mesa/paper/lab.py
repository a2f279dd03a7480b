"""The instruments that the claims are measured with."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa import tipping_point
from mark0_mesa.paper.study import Study


class Finding(NamedTuple):
    """A measurement in words, whether it passes, and the numbers behind it, by seed."""

    ours: str
    holds: Any
    values: dict[str, Any]


def spread(values: Any, form: str) -> str:
    """The mean over the seeds, plus or minus their standard deviation."""
    values = np.asarray(values, dtype=float)
    if not np.isfinite(values).all():
        return "not found"
    return format(values.mean(), f"z{form}") + (
        f" ± {values.std(ddof=1):{form}}" if len(values) > 1 else ""
    )


@dataclass
class Lab:
    """A study, whose runs are each done with these seeds."""

    study: Study
    seeds: list[int]

    def runs(self, axes: dict[str, Any] | None = None, **setting: Any) -> pd.DataFrame:
        """A sweep's table, with a row for each seed."""
        return self.study.sweep("", axes or {}, seeds=self.seeds, **setting)

    def stories(self, preset: str, **setting: Any) -> list[pd.DataFrame]:
        """For each seed, the last ten years of a preset."""
        return [self.study.story(preset, seed=seed, **setting) for seed in self.seeds]

    def tipping(self, name: str, start: float, stop: float, **setting: Any) -> list[float]:
        """Each seed's own tipping point."""
        options = {"workers": self.study.workers, **self.study.model, **setting}
        return [
            tipping_point(name, start, stop, seeds=[s], **options)["estimate"] for s in self.seeds
        ]

    def instability(self, name: str, stop: float, **setting: Any) -> list[float]:
        """Each seed's smallest value at which the amplitude passes 0.2."""
        return self.tipping(name, 0, stop, criterion="unstable", **setting)
