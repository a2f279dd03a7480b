"""The numbers by which a run is compared with data. Both are reduced in the same way."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.experiments.runner.job import WINDOW

STILL = 1e-9  # a series that varies less has no shape, and correlates with nothing


def _correlation(x: Any, y: Any) -> Any:
    both = 0 * (x + y)
    x, y = (each + both - _mean(each + both)[:, None] for each in (x, y))
    spreads = _std(x), _std(y)
    return np.where(np.minimum(*spreads) < STILL, 0.0, _mean(x * y) / spreads[0] / spreads[1])


def _mean(x: Any) -> Any:
    return np.nanmean(x, axis=1)


def _std(x: Any) -> Any:
    return np.nanstd(x, axis=1)


def _persistence(x: Any) -> Any:
    return _correlation(x[:, 12:], x[:, :-12])


def _skew(x: Any) -> Any:
    return np.where(_std(x) < STILL, 0.0, _mean((x - _mean(x)[:, None]) ** 3) / _std(x) ** 3)


# Each takes unemployment, inflation over 12 months as a mean per step, and the policy rate.
MOMENTS: dict[str, Callable[[Any, Any, Any], Any]] = {
    "mean_unemployment": lambda u, pi, r: _mean(u),
    "unemployment_std": lambda u, pi, r: _std(u),
    "unemployment_persistence": lambda u, pi, r: _persistence(u),
    "unemployment_skew": lambda u, pi, r: _skew(u),
    "unemployment_change_std": lambda u, pi, r: _std(u[:, 12:] - u[:, :-12]),
    "peak_unemployment": lambda u, pi, r: np.nanmax(u, axis=1),
    "mean_inflation": lambda u, pi, r: _mean(pi),
    "inflation_std": lambda u, pi, r: _std(pi),
    "inflation_persistence": lambda u, pi, r: _persistence(pi),
    "mean_policy_rate": lambda u, pi, r: _mean(r),
    "policy_rate_std": lambda u, pi, r: _std(r),
    "policy_rate_persistence": lambda u, pi, r: _persistence(r),
    "inflation_unemployment_correlation": lambda u, pi, r: _correlation(pi, u),
    "rate_inflation_correlation": lambda u, pi, r: _correlation(r, pi),
    "rate_unemployment_correlation": lambda u, pi, r: _correlation(r, u),
}
RATES = ("mean_inflation", "inflation_std", "mean_policy_rate", "policy_rate_std")


def moments_of(windows: Any) -> pd.DataFrame:
    """A row for each window, which has a row for each series of `WINDOW`."""
    u, level, rate = np.moveaxis(np.asarray(windows, dtype=float), 1, 0)
    inflation = np.full_like(level, np.nan)
    inflation[:, 12:] = np.expm1((level[:, 12:] - level[:, :-12]) / 12)
    with warnings.catch_warnings(action="ignore"):  # a series that is not there gives NaN
        return pd.DataFrame({name: f(u, inflation, rate) for name, f in MOMENTS.items()})


def window_of(data: pd.DataFrame) -> Any:
    """The data as one window."""
    return data.reindex(columns=list(WINDOW)).to_numpy(float).T


def seen_like(data: pd.DataFrame, windows: Any) -> Any:
    """The runs' windows with the data's gaps, and averaged over the data's quarters or years."""
    windows = np.array(windows, dtype=float)
    for k, name in enumerate(WINDOW):
        if (months := data.attrs.get("months", {}).get(name, 1)) > 1:
            periods = pd.DataFrame(windows[:, k].T).groupby(data.index.asi8 // months)  # type: ignore[attr-defined]
            windows[:, k] = periods.transform("mean").to_numpy().T
    return windows + 0 * window_of(data)


def as_table(window: Any, index: Any) -> pd.DataFrame:
    """A window with the columns that `read_data` gives."""
    window = np.asarray(window, dtype=float)
    inflation = np.expm1(np.diff(window[1], prepend=np.nan))
    return pd.DataFrame(np.vstack([window, inflation]).T, index, [*WINDOW, "inflation"])
