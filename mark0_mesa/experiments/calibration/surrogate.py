"""A cheap guess at the chance that a run will lie near the data. It only guides proposals."""

from typing import Any

import numpy as np

from mark0_mesa.experiments.calibration.distance import Target

FITTED_WITHIN = 2.5  # tolerances of the data. Wilder runs would spoil the regression.
FEWEST_FITTED = 0.25  # of the runs, however far they lie


class Surrogate:
    """Two regressions on some runs.

    The first gives the moments' gaps as a quadratic function of the point. The second, which is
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
