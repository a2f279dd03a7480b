"""A vector autoregression with a constant, by least squares. With one series it is an AR.

Data have a row for each period and a column for each series, and so have the results.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class VAR:
    """y[t] = constant + the sum over k of coefficients[k] @ y[t - 1 - k], plus an error."""

    constant: Array
    coefficients: Array
    residuals: Array

    @classmethod
    def fit(cls, data: ArrayLike, lags: int) -> Self:
        """Regress each series on a constant and on the last `lags` values of every series."""
        y = _as_table(data)
        periods, series = y.shape
        if lags < 1 or periods - lags <= 1 + lags * series:
            raise ValueError(f"cannot fit {lags} lags of {series} series to {periods} periods")
        lagged = [y[lags - lag : -lag] for lag in range(1, lags + 1)]
        regressors = np.column_stack([np.ones(periods - lags), *lagged])
        solution = np.linalg.lstsq(regressors, y[lags:], rcond=None)[0]
        coefficients = solution[1:].reshape(lags, series, series).transpose(0, 2, 1)
        return cls(solution[0], coefficients, y[lags:] - regressors @ solution)

    @property
    def lags(self) -> int:
        return len(self.coefficients)

    @property
    def covariance(self) -> Array:
        """The errors' covariance, corrected for the degrees of freedom."""
        periods, series = self.residuals.shape
        freedom: int = periods - 1 - self.lags * series
        return self.residuals.T @ self.residuals / freedom

    def simulate(self, past: ArrayLike, errors: Array) -> Array:
        """The periods that follow `past`, one for each row of `errors`."""
        path = np.concatenate([_as_table(past)[-self.lags :], errors])
        for t in range(self.lags, len(path)):
            newest_first = path[t - self.lags : t][::-1]
            path[t] += self.constant + np.einsum("kij,kj->i", self.coefficients, newest_first)
        return path[self.lags :]

    def forecast(self, past: ArrayLike, horizon: int) -> Array:
        """The expected values in the `horizon` periods that follow `past`."""
        return self.simulate(past, np.zeros((horizon, len(self.constant))))

    def forecast_band(
        self, past: ArrayLike, horizon: int, level: float = 0.9, cumulative: bool = False
    ) -> tuple[Array, Array]:
        """The ends of the normal interval for each forecast, or for their running sums.

        It takes the coefficients as known.
        """
        middle, responses = self.forecast(past, horizon), self.responses(horizon)
        if cumulative:
            middle, responses = middle.cumsum(axis=0), responses.cumsum(axis=0)
        deviation = np.sqrt((responses**2).sum(axis=2).cumsum(axis=0))
        half = NormalDist().inv_cdf((1 + level) / 2) * deviation
        return middle - half, middle + half

    def responses(self, horizon: int) -> Array:
        """Recursive impulse responses to one standard deviation, as [period, series, shock].

        In its own period, 0, a shock moves only its own series and those in later columns.
        """
        responses = [np.linalg.cholesky(self.covariance).astype(float)]
        for _ in range(1, horizon):
            pairs = zip(self.coefficients, reversed(responses), strict=False)
            responses.append(np.sum([matrix @ earlier for matrix, earlier in pairs], axis=0))
        return np.array(responses)

    def resampled(self, data: ArrayLike, rng: np.random.Generator) -> Self:
        """One draw of the residual bootstrap: the fit to a new history that starts like `data`."""
        start = _as_table(data)[: self.lags]
        history = self.simulate(start, rng.choice(self.residuals, len(self.residuals)))
        return self.fit(np.concatenate([start, history]), self.lags)


def _as_table(data: ArrayLike) -> Array:
    values = np.asarray(data, dtype=float)
    if not np.isfinite(values).all():
        raise ValueError("a VAR cannot use data with missing values")
    return values.reshape(len(values), -1)
