"""How far some moments lie from the data's, on scales that do not depend on the runs.

If distances were measured in the runs' own spread, a model could fit by varying wildly.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, is_number, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number, as_rate
from mark0_mesa.experiments.calibration.moments import MOMENTS, RATES

USUAL_MONTHS = 600
MOST_WIDENING = 2  # or else short data would fit anything
LINEAR_WITHIN = 3  # scales. A wider gap counts by its logarithm.
GAP_OF_NO_VALUE = 30.0  # wider than that of any run which finishes

# Roughly how much a moment differs between two like economies, over 600 months.
SCALES_BY_ENDING = {"_persistence": 0.1, "_correlation": 0.2, "_skew": 0.5}
SHARE_OF_VALUE, SHARE_OF_MEAN_UNEMPLOYMENT = 0.2, 0.1
SMALLEST_FOR_RATES, SMALLEST_FOR_SHARES = 0.003 / 12, 0.002


def usual_scale(name: str, value: float) -> float:
    """Over `USUAL_MONTHS`, for a moment that has this value in the data."""
    for ending, scale in SCALES_BY_ENDING.items():
        if name.endswith(ending):
            return scale
    share = SHARE_OF_MEAN_UNEMPLOYMENT if name == "mean_unemployment" else SHARE_OF_VALUE
    if name not in MOMENTS:
        return share * abs(value)
    return max(share * abs(value), SMALLEST_FOR_RATES if name in RATES else SMALLEST_FOR_SHARES)


def check_scales(given: Any, names: Any) -> dict[str, float]:
    """A user's scales, for some of these moments."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"scales must be a dict of moments and numbers, not {shown(given)}.")
    checked = {}
    for name, value in (given or {}).items():
        check_choice("moment", name, dict.fromkeys(names))
        number = as_number(as_rate(value) if name in RATES else value)
        if not (is_number(number) and 0 < number < math.inf):
            raise InputError(f"The scale of {name} must be a number above 0, not {shown(value)}.")
        checked[name] = float(number)
    return checked


def scales_of(
    values: Mapping[str, float], given: Mapping[str, float], months: int = USUAL_MONTHS
) -> "pd.Series[float]":
    """For each moment, the gap that counts as 1. Over fewer months, a moment is less certain."""
    widening = min(math.sqrt(max(USUAL_MONTHS / months, 1)), MOST_WIDENING)
    scales = {name: widening * usual_scale(name, value) for name, value in values.items()}
    scales |= given
    for name in (name for name, scale in scales.items() if scale == 0):
        raise InputError(
            f"{name} is 0, so its size gives no scale. Give one, as --scale or scales=."
        )
    return pd.Series(scales)


@dataclass(frozen=True)
class Target:
    """The data's moments and their scales. The methods take moments along the last axis."""

    values: "pd.Series[float]"
    scales: "pd.Series[float]"

    def gaps(self, moments: Any) -> Any:
        """From the data's moments, in scales."""
        gaps = (np.asarray(moments) - self.values.to_numpy()) / self.scales.to_numpy()
        gaps = LINEAR_WITHIN * np.arcsinh(gaps / LINEAR_WITHIN)
        return np.where(np.isfinite(gaps), gaps, GAP_OF_NO_VALUE)

    def distance(self, moments: Any) -> Any:
        """The root mean square of the gaps."""
        return _size(self.gaps(moments))

    def score(self, moments: Any) -> Any:
        """The energy score (Gneiting and Raftery 2007) of some histories, on the last axis but one.

        It is their mean distance from the data, less half their mean distance from each other. So
        it grows if they are biased, and also if they vary too much or too little.
        """
        gaps = self.gaps(moments)
        count = gaps.shape[-2]
        between = _size(gaps[..., :, None, :] - gaps[..., None, :, :]).sum(axis=(-1, -2))
        return _size(gaps).mean(axis=-1) - between / (2 * count * (count - 1))


def _size(gaps: Any) -> Any:
    return np.sqrt((gaps**2).mean(axis=-1))
