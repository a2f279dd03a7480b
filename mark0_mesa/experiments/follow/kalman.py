"""An ensemble Kalman filter, in the deterministic form of Sakov and Oke (2008)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mark0_mesa.experiments.follow.members import MemberJob
from mark0_mesa.experiments.follow.observations import Observations
from mark0_mesa.experiments.follow.state import OBSERVED, State
from mark0_mesa.experiments.runner.job import Task

LARGEST_SURPRISE = 4  # standard deviations


@dataclass
class Filter:
    """Both errors are standard deviations, one for each observed series."""

    observations: Observations
    members: int
    model_error: list[float]
    measurement_error: list[float]

    def __call__(self, job: MemberJob, task: Task) -> Any:
        """Each member's state in each month: as forecast, and as corrected.

        If any member's economy breaks down, all is NaN from that month on.
        """
        models = [job.settled(task.seed, member) for member in range(self.members)]
        state, rng = State(models[0]), np.random.default_rng(task.seed)
        data, count = self.observations.table.to_numpy(), len(OBSERVED)
        forecasts, states = both = np.full((2, len(models), len(data), len(state.names)), np.nan)
        start = self.observations.start
        for month, values in enumerate(data):
            for model in models:
                model.step()
            if not all(model.running for model in models):
                break
            read = np.array([*map(state.read, models)])
            errors = rng.normal(size=(len(models), count)) * self.model_error
            errors *= state.is_correctable[:count]
            prior = read.copy()
            if month == 0:
                prior[:, :count] = np.where(np.isnan(start), read[:, :count], start)
            prior[:, :count] += errors - errors.mean(axis=0)
            forecasts[:, month] = states[:, month] = prior

            posterior = prior + self._update(states[:, : month + 1], values)
            for model, change in zip(models, posterior - read, strict=True):
                state.shift(model, change)
            states[:, month] = [*map(state.read, models)]
        return both

    def _update(self, states: Any, values: Any) -> Any:
        """The correction of each member's latest state."""
        seen = np.flatnonzero(~np.isnan(values))
        predicted = [self.observations.averaged(OBSERVED[k], states[:, :, k]) for k in seen]
        error = np.take(self.measurement_error, seen)
        return correction(states[:, -1], np.transpose(predicted), values[seen], error, seen)


def correction(states: Any, predicted: Any, values: Any, error: Any, entries: Any) -> Any:
    """The Kalman update, with a row for each member.

    The ensemble's correlations say little about a surprise far beyond its spread. So the excess of
    such a surprise goes to the observed quantity alone, and leaves the hidden state as it is.

    Args:
        predicted: What each member says that the `values` should be.
        error: The standard deviation of each value's error.
        entries: Where the observed quantities are in a state.
    """
    if not len(entries):
        return np.zeros_like(states)
    spread, predicted_spread = states - states.mean(axis=0), predicted - predicted.mean(axis=0)
    degrees = len(states) - 1
    covariance = predicted_spread.T @ predicted_spread / degrees + np.diag(error**2)
    gain = np.linalg.solve(covariance, predicted_spread.T @ spread / degrees)
    surprise, limit = values - predicted.mean(axis=0), LARGEST_SURPRISE * np.diag(covariance) ** 0.5
    ordinary = surprise.clip(-limit, limit)
    changes = (ordinary - predicted_spread / 2) @ gain
    changes[:, entries] += surprise - ordinary
    return changes
