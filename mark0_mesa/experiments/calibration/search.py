"""Search for the best fit, by the evolution strategy CMA-ES, from several starts.

A point is an array with a share of each parameter's range.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

GENERATIONS = 3  # in a round
FIRST_STEP = 0.15
PULL_TO_THE_MIDDLE = 0.1  # so that a parameter which does not matter cannot drift to an end
PULL_FROM_OUTSIDE = 10.0  # a point outside the ranges is run at their edge, and pays this
AVERAGED_SHARE = 0.2  # of the last generations
FIRST_CANDIDATES = 16  # for each start, so many of the table's nearest runs are looked at


def population_size(parameters: int) -> int:
    """The points of one generation. Noisy scores need more than is usual."""
    return 8 + parameters


def choose_starts(points: Any, distances: Any, count: int) -> Any:
    """The nearest run, and then other near ones that lie as far apart as can be."""
    near = points[np.argsort(distances, kind="stable")[: FIRST_CANDIDATES * count]]
    chosen = [near[0]]
    while len(chosen) < count:
        apart = np.linalg.norm(near[:, None] - np.array(chosen), axis=-1).min(axis=1)
        chosen.append(near[apart.argmax()])
    return np.array(chosen)


def search(score: Callable[[Any], Any], starts: Any, rounds: int) -> tuple[Any, Any]:
    """Where each search ends, and the median score of its points in each round.

    In each generation, `score` gets the points of all the searches at once.
    """
    from cmaes import CMA

    count, size = starts.shape[1], population_size(starts.shape[1])
    if count == 1:  # CMA-ES needs two dimensions, so it gets one that does nothing
        starts = np.column_stack([starts, np.full(len(starts), 0.5)])
    strategies = [
        CMA(start.copy(), FIRST_STEP, population_size=size, seed=seed)
        for seed, start in enumerate(starts)
    ]
    means, medians = [], []
    for _ in range(rounds * GENERATIONS):
        tried = np.array([[strategy.ask() for _ in range(size)] for strategy in strategies])
        inside = tried.clip(0, 1)
        scores = score(inside[..., :count].reshape(-1, count)).reshape(-1, size)
        pulled = scores + PULL_TO_THE_MIDDLE * ((tried - 0.5) ** 2).mean(axis=-1)
        pulled += PULL_FROM_OUTSIDE * ((tried - inside) ** 2).sum(axis=-1)
        for strategy, points, values in zip(strategies, tried, pulled, strict=True):
            strategy.tell([*zip(points, values, strict=True)])
        means.append([strategy.mean[:count].copy() for strategy in strategies])
        medians.append(np.median(scores, axis=1))
    # Each generation has seeds of its own, whose luck moves the mean. An average takes that out.
    last = means[-max(round(AVERAGED_SHARE * len(means)), 1) :]
    by_round = np.reshape(medians, (rounds, GENERATIONS, -1)).mean(axis=1)
    return np.mean(last, axis=0).clip(0, 1), by_round
