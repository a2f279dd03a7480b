"""Draws of all the parameters together, which agree with each one's own posterior.

Even the nearest runs lie some way from the data, the more so the more moments there are. So their
parameters are spread far more widely than the posterior, and cannot serve as draws as they stand.
"""

from typing import Any

import numpy as np
from scipy import special

DRAWS = 1000
LEVELS = (np.arange(DRAWS) + 0.5) / DRAWS
BANDWIDTH = 0.1  # of the kernel that makes the draws distinct, in standard deviations
EFFECTIVE_RUNS = 200  # a quantile may differ from its forest's by the standard error of so many


def joint_draws(points: Any, gaps: Any, weights: Any, marginals: Any) -> Any:
    """A row for each draw, from the runs' parameters, their gaps from the data, and their weights.

    `marginals` has a row for each parameter, with its posterior's quantiles at the `LEVELS`.
    """
    rng, used = np.random.default_rng(1), weights > 0
    weights = weights[used] / weights.sum()
    points = _regression_adjusted(points[used], gaps[used], weights)
    kernel = BANDWIDTH**2 * np.atleast_2d(np.cov(points.T, aweights=weights))
    draws = rng.choice(points, DRAWS, p=weights)
    draws += rng.multivariate_normal(np.zeros(len(kernel)), kernel, DRAWS, method="eigh")
    return np.column_stack([*map(_marginal_adjusted, draws.T, marginals)])


def _regression_adjusted(points: Any, gaps: Any, weights: Any) -> Any:
    """Each run's parameters, less the part that its gaps explain (Beaumont and others 2002)."""
    from sklearn.linear_model import RidgeCV

    scales, effective_runs = points.std(axis=0), 1 / (weights**2).sum()
    regression = RidgeCV(np.logspace(-3, 3, 13))
    regression.fit(gaps, points / scales, sample_weight=effective_runs * weights)
    return points - scales * (gaps @ np.atleast_2d(regression.coef_).T)


def _marginal_adjusted(draws: Any, quantiles: Any) -> Any:
    """One parameter's draws, in the same order, with nearly these quantiles (Nott and others 2014).

    The quantiles have errors of their own, and to match them exactly would blur a narrow ridge.
    """
    values, first = np.unique(quantiles, return_index=True)  # ties would give equal draws
    levels = np.append(first[:-1] / DRAWS, 1)
    ranks = LEVELS[draws.argsort().argsort()]
    error = 1 / np.sqrt(EFFECTIVE_RUNS * ranks * (1 - ranks))  # of the log odds
    ends = special.expit(special.logit(ranks) + np.array([-error, error]))
    low, high = np.interp(ends, levels, values)
    return draws.clip(low, high)
