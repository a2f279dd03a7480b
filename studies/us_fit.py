"""Fit `business-cycle` to the US from 1970 to 1999, by simulated quasi-maximum likelihood.

Long runs of the model show how its next month and its next year follow from its last year, and
where it lies in the long run. A point's score is how unlikely the US data are under those
regressions. CMA-ES finds the lowest.

It prints the values of the preset `us-1970-1999`. A shock to spending added nothing to a trial
fit, and is left out.
"""

import sys
import warnings

import numpy as np
from cmaes import CMA
from numpy.lib.stride_tricks import sliding_window_view

from mark0_mesa import DivergenceWarning
from mark0_mesa.variants import BusinessCycle
from studies.us_data import in_percent, read_us
from studies.var import Array

LAST_FITTED = "1999-12"

# The rule is centred on the means of these years, in round numbers.
CENTRE = {"natural_rate": 0.075 / 12, "inflation_target": 0.05 / 12, "employment_target": 0.935}

# Each is searched on a logarithmic scale, from the middle of its range.
RANGES = {
    "inflation_response": (0.03, 1),
    "employment_response": (0.03, 2),
    "inertia": (0.7, 0.995),
    "smoothing": (0.05, 1),
    "hire_fire_ratio": (0.5, 3),
    "price_step": (0.005, 0.1),
    "wage_step": (0.005, 0.1),
    "wage_indexation": (0.1, 1),
    "base_caution": (0.05, 1.5),
    "firm_rate_sensitivity": (10, 400),
    "household_rate_sensitivity": (0.5, 20),
    "cost_shock_size": (0.0005, 0.008),
    "cost_shock_memory": (6, 240),
    "cost_shock_in_wages": (0.3, 1.3),
    "rule_shock_size": (0.0002, 0.008),
    "rule_shock_memory": (6, 240),
    "jobs_shock_size": (0.0002, 0.004),
    "jobs_shock_memory": (1, 60),
    "rate_shock_size": (0.01, 0.2),
    "rate_shock_memory": (1, 6),
    "price_noise_size": (0.0005, 0.004),
}
SERIES = ["unemployment", "inflation", "policy_rate"]
FIRMS, RUNS, SETTLE, MONTHS = 300, 4, 1200, 3000
YEAR = 12
SURVEY_ERROR = 0.1  # in points of unemployment, which is measured in a sample of households
CRISIS = 20  # per cent of unemployment
GENERATIONS, POPULATION = 200, 24


def outcomes(paths: Array) -> Array:
    """What is forecast, from [..., month, series]. Inflation becomes its mean up to each month."""
    found = np.array(paths, dtype=float)
    found[..., 1] = found[..., 1].cumsum(axis=-1) / np.arange(1, found.shape[-2] + 1)
    return found


def past_and_future(history: Array) -> tuple[Array, Array]:
    """For each date, a constant and the last year; and the outcomes of the next year."""
    windows = sliding_window_view(history, 2 * YEAR, axis=0).swapaxes(1, 2)
    past = windows[:, :YEAR].reshape(len(windows), -1)
    return np.column_stack([np.ones(len(past)), past]), outcomes(windows[:, YEAR:])


def surprise(past: Array, outcome: Array, real_past: Array, real_outcome: Array) -> float:
    """The real outcomes' mean negative log likelihood, under the model's normal regression."""
    slopes = np.linalg.lstsq(past.T @ past, past.T @ outcome, rcond=None)[0]
    covariance = np.cov((outcome - past @ slopes).T)
    errors = (real_outcome - real_past @ slopes).T
    squares = (errors * np.linalg.solve(covariance, errors)).sum(axis=0)
    return float(np.linalg.slogdet(covariance)[1] + squares.mean()) / 2


def misfit(histories: list[Array], data: Array) -> float:
    """For the next month, the next year, and the long run, of which the past says nothing."""
    past, future = map(np.concatenate, zip(*map(past_and_future, histories), strict=True))
    real_past, real_future = past_and_future(data)
    month = surprise(past, future[:, 0], real_past, real_future[:, 0])
    year = surprise(past, future[:, -1], real_past, real_future[:, -1])
    long_run = surprise(past[:, :1], future[:, -1], real_past[:, :1], real_future[:, -1])
    return month + year + long_run


def simulate(values: dict[str, float], seed: int) -> Array:
    """A history in per cent, as a survey would measure it, up to any crisis."""
    calm = {"shock_strength": 0, "timeline": {SETTLE: {"shock_strength": 1}}}
    model = BusinessCycle(n_firms=FIRMS, seed=seed, record=SERIES, **calm, **CENTRE, **values)
    with warnings.catch_warnings(action="ignore", category=DivergenceWarning):
        history = in_percent(model.run(SETTLE + MONTHS)).to_numpy(copy=True)[SETTLE + 1 :]
    history[:, 0] += np.random.default_rng(seed).normal(0, SURVEY_ERROR, len(history))
    return history[np.maximum.accumulate(history[:, 0]) < CRISIS]


def score(values: dict[str, float], data: Array, seeds: range) -> float:
    """The misfit, plus the share of the months that were lost to crises."""
    histories = [simulate(values, seed) for seed in seeds]
    lost = 1 - sum(map(len, histories)) / (len(seeds) * MONTHS)
    usable = [history for history in histories if len(history) >= len(data)]
    return lost + (misfit(usable, data) if usable else 1e6)


def values_at(shares: Array) -> dict[str, float]:
    """The parameters at these shares of their ranges, to three digits."""
    pairs = zip(RANGES.items(), shares, strict=True)
    return {name: float(f"{low * (high / low) ** x:.3g}") for (name, (low, high)), x in pairs}


def fit(data: Array) -> dict[str, float]:
    """Each generation has new seeds, whose luck is averaged out over the last fifth of them."""
    bounds = np.tile([0.0, 1.0], (len(RANGES), 1))
    search = CMA(bounds.mean(axis=1), 0.15, bounds, seed=1, population_size=POPULATION)
    means = []
    for generation in range(GENERATIONS):
        seeds = range(RUNS * generation, RUNS * (generation + 1))
        points = [search.ask() for _ in range(POPULATION)]
        scores = [score(values_at(point), data, seeds) for point in points]
        search.tell(list(zip(points, scores, strict=True)))
        means.append(search.mean.copy())
        print(f"Generation {generation + 1}: median score {np.median(scores):.3f}", file=sys.stderr)
    return values_at(np.mean(means[-GENERATIONS // 5 :], axis=0))


if __name__ == "__main__":
    print(fit(in_percent(read_us(sys.argv[1], end=LAST_FITTED)).dropna().to_numpy()))
