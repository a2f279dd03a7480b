"""Close in on the data: search for the best fit, and then sample the posterior around it.

Every choice follows from the runs, so an interrupted calibration retraces its steps.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from mark0_mesa.experiments.calibration import search
from mark0_mesa.experiments.calibration.chains import Chains
from mark0_mesa.experiments.calibration.distance import Target

HISTORIES = 6  # behind each score of the search
RACE_RUNS = 200  # at the end of each search, to choose the best
CHECK_RUNS = 200  # new ones at the best fit, on which it is judged
WITHIN_TOLERANCE = 0.7  # the share of the best fit's runs that count as near the data
LEAST_TOLERANCE = 0.5
SAME_SCORE = 0.15  # searches agree if their scores are this close, or within twice their error


class Simulator(Protocol):
    """Points, as shares of the ranges, give moments. Every call uses new seeds."""

    def histories(self, points: Any, count: int) -> Any:
        """For each point, a row for each of so many histories. All points meet the same seeds."""

    def runs(self, points: Any, common_seeds: int = 0) -> Any:
        """A row for each point. Seeds repeat after every `common_seeds` points."""


class Design(NamedTuple):
    """The size of the work."""

    rounds: int
    starts: int
    chains: int

    def runs_needed(self, parameters: int, histories_in_a_run: int) -> int:
        """Those of the searches, the race, the check and the chains."""
        tried = self.rounds * self.starts * search.GENERATIONS * search.population_size(parameters)
        searches = tried * (HISTORIES // histories_in_a_run)
        return searches + self.starts * RACE_RUNS + CHECK_RUNS + self.rounds * self.chains


class Outcome(NamedTuple):
    """What the rounds found."""

    ends: Any  # the point at which each search ended, the best first
    starts: pd.DataFrame  # for each of those, its number, its score, and whether it agrees
    check: Any  # the moments of new runs at the best fit
    chains: Chains
    scores: Any  # for each round, each search's median score
    spreads: Any  # for each round, each parameter's standard deviation over the chains


def close_in(
    simulator: Simulator, target: Target, points: Any, moments: Any, design: Design
) -> Outcome:
    """`points` and `moments` are those of an even table of runs."""
    seen = [(points, moments)]

    def score(tried: Any) -> Any:
        histories = simulator.histories(tried, HISTORIES)
        seen.append((tried, histories[:, 0]))
        return target.score(histories)

    starts = search.choose_starts(points, target.distance(moments), design.starts)
    ends, scores = search.search(score, starts, design.rounds)
    raced = simulator.runs(ends.repeat(RACE_RUNS, axis=0), common_seeds=RACE_RUNS)
    ranking = _rank(target, raced.reshape(len(ends), RACE_RUNS, -1))
    ends = ends[ranking.index]
    check = simulator.runs(ends[:1].repeat(CHECK_RUNS, axis=0))

    tolerance = max(np.quantile(target.distance(check), WITHIN_TOLERANCE), LEAST_TOLERANCE)
    points, moments = map(np.concatenate, zip(*seen, strict=True))
    chains = Chains(design.chains, points, moments, target, tolerance)
    spreads = []
    for _ in range(design.rounds):
        chains.run_round(simulator.runs)
        spreads.append(chains.points.std(axis=0))
    return Outcome(ends, ranking.reset_index(drop=True), check, chains, scores, np.array(spreads))


def _rank(target: Target, raced: Any) -> pd.DataFrame:
    """The searches, best first. Scores of batches of runs show how far chance moves each score."""
    scores = target.score(raced)
    batches = target.score(raced.reshape(len(raced), 10, -1, raced.shape[-1]))
    behind = batches - batches[scores.argmin()]
    error = behind.std(axis=1, ddof=1) / math.sqrt(behind.shape[1])
    table = pd.DataFrame({"start": 1 + np.arange(len(raced)), "score": scores})
    table["agrees"] = scores - scores.min() <= np.maximum(SAME_SCORE, 2 * error)
    return table.sort_values("score", kind="stable")
