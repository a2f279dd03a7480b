"""Sample the runs that lie near the data, by Markov chains (ABC-MCMC: Marjoram and others 2003).

Each chain holds a point and the moments of one run there. It proposes another point, runs it with
a new seed, and may move if that run lies within the tolerance of the data. In the long run the
chains hold what an enormous even table would have had within that tolerance. So the prior stays
uniform, and no run needs a weight. A point is an array with a share of each parameter's range.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mark0_mesa.experiments.calibration.distance import Target

WALK_LENGTHS = (8, 160)  # steps on the surrogate, for one proposal
STEP_SIZES = (0.3, 1.2)  # times the usual 2.38 / √(2 × parameters)
JUMP_SHARE, REDRAWN_SHARE = 0.05, 0.2  # of the steps
JITTER = 1e-4
REMEMBERED_RUNS = 6000
FITTED_WITHIN = 2.5  # tolerances of the data. Wilder runs would spoil the regression.
FEWEST_FITTED = 0.25  # of the runs, however far they lie


class Surrogate:
    """A cheap guess at the chance that a run will lie near the data. It only guides proposals.

    One regression gives the moments' gaps as a quadratic function of the point. A second, which is
    logistic, turns the size of those gaps into the chance of lying within the tolerance.
    """

    def __init__(self, points: Any, moments: Any, target: Target, tolerance: float) -> None:
        from sklearn.linear_model import LogisticRegression, Ridge

        distances = target.distance(moments)
        used = distances <= max(FITTED_WITHIN * tolerance, np.quantile(distances, FEWEST_FITTED))
        self._centre, self._spread = points[used].mean(axis=0), points[used].std(axis=0) + 1e-9
        self._pairs = np.triu_indices(points.shape[1])
        gaps = Ridge(1.0).fit(self._terms(points[used]), target.gaps(moments[used]))
        self._slopes, self._levels = np.atleast_2d(gaps.coef_).T, gaps.intercept_

        self._odds = 0.0, 0.0  # every point is as good, if all the runs are near or none is
        if 0 < (near := distances <= tolerance).sum() < len(near):
            chance = LogisticRegression().fit(self._distance(points)[:, None], near)
            self._odds = chance.intercept_[0], min(chance.coef_[0, 0], 0.0)

    def _terms(self, points: Any) -> Any:
        z = (points - self._centre) / self._spread
        return np.hstack([z, z[:, self._pairs[0]] * z[:, self._pairs[1]]])

    def _distance(self, points: Any) -> Any:
        gaps = self._terms(points) @ self._slopes + self._levels
        return np.sqrt((gaps**2).mean(axis=1))

    def log_chance(self, points: Any) -> Any:
        """For each point. Outside the ranges, the chance is 0."""
        level, slope = self._odds
        inside = ((points >= 0) & (points <= 1)).all(axis=1)
        return np.where(inside, -np.logaddexp(0, -level - slope * self._distance(points)), -np.inf)


class Chains:
    """They start from the nearest of the runs given, and prefer early ones, which lie wider.

    A chain that starts outside the tolerance takes any move that brings it nearer.

    Attributes:
        points: A row for each chain.
        moments: Those of its run.
        moves: How often it has moved to a run within the tolerance.
    """

    def __init__(
        self, count: int, points: Any, moments: Any, target: Target, tolerance: float
    ) -> None:
        order = np.argsort(np.maximum(target.distance(moments), tolerance), kind="stable")
        chosen, known = np.resize(order, count), order[:REMEMBERED_RUNS]
        self.points, self.moments = points[chosen], moments[chosen]
        self.moves = np.zeros(count, int)
        self.target, self.tolerance = target, tolerance
        self._known = points[known], moments[known]
        self._rng = np.random.default_rng(1)

    def run_round(self, simulate: Callable[[Any], Any]) -> None:
        """Each chain makes one proposal. `simulate` gives a row of moments for each point.

        A proposal is the end of a walk that favours what the surrogate does. The chance of moving
        undoes that favour (Liu's surrogate transitions), so a poor surrogate costs only time.
        """
        surrogate = Surrogate(*self._known, self.target, self.tolerance)
        points = self._walk(surrogate)
        moments = simulate(points)
        self._known = (
            np.vstack([points, self._known[0]])[:REMEMBERED_RUNS],
            np.vstack([moments, self._known[1]])[:REMEMBERED_RUNS],
        )

        before, after = self.target.distance(self.moments), self.target.distance(moments)
        is_near = after <= self.tolerance
        favour = surrogate.log_chance(points) - surrogate.log_chance(self.points)
        moved = np.where(before > self.tolerance, after < before, is_near & self._passes(-favour))
        self.points[moved], self.moments[moved] = points[moved], moments[moved]
        self.moves += moved & is_near

    def _passes(self, log_ratios: Any) -> Any:
        """The test of Metropolis."""
        return -self._rng.exponential(size=len(log_ratios)) < log_ratios

    def _log_uniform(self, low: float, high: float, count: int) -> Any:
        return np.exp(self._rng.uniform(np.log(low), np.log(high), count))

    def _walk(self, surrogate: Surrogate) -> Any:
        """Some walks are short, in case the surrogate is right only nearby."""
        lengths = self._log_uniform(*WALK_LENGTHS, len(self.points))
        points, chances = self.points.copy(), surrogate.log_chance(self.points)
        for step in range(int(lengths.max())):
            walking = np.flatnonzero(step < lengths)
            new = self._step(walking, points[walking])
            new_chances = surrogate.log_chance(new)
            taken = self._passes(new_chances - chances[walking])
            points[walking[taken]], chances[walking[taken]] = new[taken], new_chances[taken]
        return points

    def _step(self, chains: Any, points: Any) -> Any:
        """A step is as likely as its reverse.

        Most go along the difference between two other chains (ter Braak 2006), and so follow any
        ridge. A few go that whole difference, which can carry a chain to another mode. The rest
        draw one parameter anew from its range, which soon frees any that does not matter.
        """
        rng, (count, size) = self._rng, points.shape
        one, other = (chains + rng.integers(1, len(self.points), (2, count))) % len(self.points)
        steps = 2.38 / np.sqrt(2 * size) * self._log_uniform(*STEP_SIZES, count)
        steps[rng.random(count) < JUMP_SHARE] = 1
        new = points + steps[:, None] * (self.points[one] - self.points[other])
        new += JITTER * rng.normal(size=new.shape)

        redrawn = np.flatnonzero(rng.random(count) < REDRAWN_SHARE)
        new[redrawn] = points[redrawn]
        new[redrawn, rng.integers(size, size=len(redrawn))] = rng.random(len(redrawn))
        return new
