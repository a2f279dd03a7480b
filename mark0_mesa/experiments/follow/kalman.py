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

        If a value covers several months, it also revises the earlier of those, in a third array.
        If any member's economy breaks down, all is NaN from that month on.
        """
        models = [job.settled(task.seed, member) for member in range(self.members)]
        state, rng = State(models[0]), np.random.default_rng(task.seed)
        data, count = self.observations.table.to_numpy(), len(OBSERVED)
        forecasts, states, revised = arrays = np.full(
            (3, len(models), len(data), len(state.names)), np.nan
        )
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
            forecasts[:, month] = revised[:, month] = prior

            self._update(revised[:, : month + 1], values)
            for model, change in zip(models, revised[:, month] - read, strict=True):
                state.shift(model, change)
            states[:, month] = revised[:, month] = [*map(state.read, models)]
        return arrays if max(self.observations.periods.values()) > 1 else arrays[:2]

    def _update(self, states: Any, values: Any) -> None:
        """Correct the months that the latest values depend on."""
        if not len(seen := np.flatnonzero(~np.isnan(values))):
            return
        spans = [len(self.observations.weights(OBSERVED[k])) for k in seen]
        predicted = [self.observations.averaged(OBSERVED[k], states[:, :, k]) for k in seen]
        recent, error = states[:, -max(spans) :], np.take(self.measurement_error, seen)
        flat = recent.reshape(len(states), -1)
        changes, excess = correction(flat, np.transpose(predicted), values[seen], error)
        recent += changes.reshape(recent.shape)
        for entry, span, rest in zip(seen, spans, excess, strict=True):
            recent[:, -span:, entry] += rest


def correction(states: Any, predicted: Any, values: Any, error: Any) -> tuple[Any, Any]:
    """The Kalman update, with a row for each member, and the part of each surprise that it omits.

    The ensemble's correlations say little about a surprise far beyond its spread. So the excess of
    such a surprise is left for its own series alone.

    Args:
        predicted: What each member says that the `values` should be.
        error: The standard deviation of each value's error.
    """
    spread, predicted_spread = states - states.mean(axis=0), predicted - predicted.mean(axis=0)
    degrees = len(states) - 1
    covariance = predicted_spread.T @ predicted_spread / degrees + np.diag(error**2)
    gain = np.linalg.solve(covariance, predicted_spread.T @ spread / degrees)
    surprise, limit = values - predicted.mean(axis=0), LARGEST_SURPRISE * np.diag(covariance) ** 0.5
    ordinary = surprise.clip(-limit, limit)
    return (ordinary - predicted_spread / 2) @ gain, surprise - ordinary
