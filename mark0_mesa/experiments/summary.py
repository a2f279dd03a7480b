"""Reduce a run to a few numbers and a phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.checks import check_count
from mark0_mesa._support.errors import InputError
from mark0_mesa.noise import Floats

PHASES = {
    "FE": "full employment",
    "EC": "endogenous crises",
    "RU": "residual unemployment",
    "FU": "full unemployment",
}
CRISIS_AMPLITUDE = 0.2
FULL_EMPLOYMENT_BELOW = 0.1
FULL_UNEMPLOYMENT_ABOVE = 0.8
SHORTEST_SETTLED_RUN = 2000  # the default economy lingers at full employment before it slumps
NEEDED_SERIES = ("unemployment", "inflation")


@dataclass(frozen=True)
class Summary:
    """Statistics of the steps after the burn-in. The amplitude is max u - min u."""

    mean_unemployment: float
    unemployment_amplitude: float
    unemployment_std: float
    mean_inflation: float
    inflation_std: float
    phase: str
    settled: bool
    first_step: int
    last_step: int

    def __repr__(self) -> str:
        return (
            f"<Summary of steps {self.first_step:,} to {self.last_step:,}: {PHASES[self.phase]} "
            f"({self.phase}){', not settled' * (not self.settled)}, unemployment "
            f"{self.mean_unemployment:.1%} with an amplitude of {self.unemployment_amplitude:.1%}, "
            f"inflation {self.mean_inflation:z.3%} a step>"
        )


def classify(mean_unemployment: float, amplitude: float) -> str:
    """The phase: FE, EC, RU or FU."""
    if mean_unemployment > FULL_UNEMPLOYMENT_ABOVE:
        return "FU"
    if amplitude > CRISIS_AMPLITUDE:
        return "EC"
    return "FE" if mean_unemployment < FULL_EMPLOYMENT_BELOW else "RU"


def is_steady(unemployment: Floats) -> bool:
    """Whether the two halves of a stretch look alike: a similar mean, and crises in both or none.

    A steady trend sets the halves 1.7 standard deviations apart, and several cycles under 0.5.
    """
    if len(unemployment) < 4:
        return False
    early, late = np.array_split(unemployment, 2)
    drifts = abs(early.mean() - late.mean()) > max(0.01, 0.75 * unemployment.std())
    smaller, larger = sorted((np.ptp(early), np.ptp(late)))
    return not (drifts or (larger > CRISIS_AMPLITUDE and smaller < larger / 2))


def summarize(series: pd.DataFrame, burn_in: int | None = None) -> Summary:
    """Summarize the steps after `burn_in`, by default the second half of the run."""
    if not isinstance(series, pd.DataFrame) or series.empty or set(NEEDED_SERIES) - set(series):
        raise InputError("summarize needs a run's series, with unemployment and inflation.")
    unemployment, inflation = (series[name].to_numpy() for name in NEEDED_SERIES)
    if not np.isfinite(unemployment + inflation).all():
        raise InputError("summarize needs unemployment and inflation with no gaps.")
    return summarize_arrays(series.index.to_numpy(), unemployment, inflation, burn_in=burn_in)


def summarize_arrays(
    steps: NDArray[Any], unemployment: Floats, inflation: Floats, *, burn_in: int | None
) -> Summary:
    """`summarize` without the cost of a DataFrame."""
    last = int(steps[-1])
    if burn_in is None:
        burn_in = min(last // 2, last - 1)
    else:
        burn_in = check_count("burn_in", burn_in, 0, max(last - 1, 0))
    first = min(int(np.searchsorted(steps, burn_in, side="right")), len(steps) - 1)
    unemployment, inflation = unemployment[first:], inflation[first:]
    mean, amplitude = float(unemployment.mean()), float(np.ptp(unemployment))
    return Summary(
        mean_unemployment=mean,
        unemployment_amplitude=amplitude,
        unemployment_std=float(unemployment.std()),
        mean_inflation=float(inflation.mean()),
        inflation_std=float(inflation.std()),
        phase=classify(mean, amplitude),
        settled=last >= SHORTEST_SETTLED_RUN and is_steady(unemployment),
        first_step=int(steps[first]),
        last_step=last,
    )
