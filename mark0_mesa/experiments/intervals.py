"""Estimates from a sample of runs, with their confidence intervals."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError

RESAMPLES = 4000


def check_level(level: float) -> None:
    """Refuse a band's level unless it is a share."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level must be a number in (0, 1), such as 0.95, not {shown(level)}.")


def chance_interval(hits: Any, runs: Any, level: float = 0.95) -> tuple[Any, Any]:
    """That of Clopper and Pearson, which covers at least `level` whatever the chance is."""
    hits, misses = np.asarray(hits, float), np.asarray(runs) - np.asarray(hits, float)
    low = special.betaincinv(np.maximum(hits, 1), misses + 1, (1 - level) / 2)
    high = special.betaincinv(hits + 1, np.maximum(misses, 1), (1 + level) / 2)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def margin_of_mean(deviation: Any, runs: Any, level: float = 0.95) -> Any:
    """Half the width of Student's interval, from the sample's standard deviation."""
    return special.stdtrit(runs - 1, (1 + level) / 2) * deviation / np.sqrt(runs)


def is_too_skewed(values: Any) -> bool:
    """Cochran's rule: an interval for a mean needs more than 25 × skewness² values."""
    gaps = np.asarray(values, float) - np.median(values)  # exactly 0 if all are equal
    gaps -= gaps.mean()
    return bool(gaps.any() and len(gaps) < 25 * np.mean((gaps / gaps.std()) ** 3) ** 2)


def tail_mean(values: Any, tail: float, weights: Any = None) -> Any:
    """The mean of the highest `tail` share, along the last axis. A run may count in part."""
    values = np.asarray(values, float)
    order = np.argsort(-values, axis=-1, kind="stable")
    count = values.shape[-1]
    weights = np.full(count, 1 / count) if weights is None else weights[..., order]
    counted = np.diff(np.minimum(np.cumsum(weights, axis=-1), tail), axis=-1, prepend=0)
    return (counted * np.take_along_axis(values, order, -1)).sum(-1) / counted.sum(-1)


def tail_mean_interval(values: Any, tail: float = 1.0, level: float = 0.95) -> tuple[float, float]:
    """Gaffke's (2005) interval, with the sample's extremes for the bounds of what can happen.

    It is a bootstrap with random weights, to which one more run is added: as good as the best for
    the lower end, and as bad as the worst for the upper. For 0s and 1s it is `chance_interval`.
    It covers less than `level` if much of the mean comes from values too rare to be in the sample.
    """
    weights = np.random.default_rng(1).dirichlet(np.ones(len(values) + 1), RESAMPLES)
    low, high = (
        float(np.quantile(tail_mean(np.append(values, extreme), tail, weights), share))
        for extreme, share in ((min(values), (1 - level) / 2), (max(values), (1 + level) / 2))
    )
    return low, high


def mean_interval(
    values: Any, bounds: tuple[float, float] | None = None, level: float = 0.95
) -> tuple[float, float]:
    """Gaffke's interval for a plain mean, in memory that does not grow with the sample.

    It keeps its level for values that cannot lie outside `bounds`. By default those are the
    sample's extremes, as in `tail_mean_interval`. One value without bounds rules out nothing.
    """
    distinct, counts = np.unique(np.asarray(values, float), return_counts=True)
    if bounds is None and len(values) < 2:
        return -math.inf, math.inf
    if bounds == (0, 1) and {*distinct} <= {0, 1}:  # then it is known exactly
        low, high = chance_interval(np.sum(values), len(values), level)
        return float(low), float(high)
    rng = np.random.default_rng(1)
    added = rng.exponential(size=RESAMPLES)
    sums, totals = np.zeros(RESAMPLES), added.copy()
    for value, count in zip(distinct, counts, strict=True):
        weights = rng.gamma(count, size=RESAMPLES)
        sums += weights * value
        totals += weights
    lowest, highest = bounds or (distinct[0], distinct[-1])
    low = np.quantile((sums + added * lowest) / totals, (1 - level) / 2)
    high = np.quantile((sums + added * highest) / totals, (1 + level) / 2)
    return float(low), float(high)


def difference_interval(differences: Any, of_shares: bool = False) -> tuple[float, float]:
    """That for the mean of paired differences, which lie within ±1 if they are `of_shares`.

    Otherwise, a rare disaster that one side has met could befall the other. So both bounds lie as
    far from the median as the furthest difference does.
    """
    if of_shares or len(differences) < 2:
        return mean_interval(differences, (-1, 1) if of_shares else None)
    median = float(np.median(differences))
    reach = float(np.abs(differences - median).max())
    return mean_interval(differences, (median - reach, median + reach))
