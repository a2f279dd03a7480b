"""Statistics that test the variant, and that no fit may use.

They were chosen before the variant was fitted, and before they were measured in the US data.
Each takes a table by month, with the columns that `read_data` gives. Rates are per step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

SAHM_THRESHOLD = 0.005
NEAR_ZERO = 0.005 / 12  # half a per cent a year


def _inflation(months: pd.DataFrame) -> Any:
    """Over 12 months, as a mean per step."""
    return np.expm1(months["log_price_level"].diff(12) / 12)


def _real_rate(months: pd.DataFrame) -> Any:
    return months["policy_rate"] - _inflation(months)


def _change_ahead(series: Any, months: int) -> Any:
    return series.shift(-months) - series


def recessions_per_decade(months: pd.DataFrame) -> float:
    """By Sahm's rule: unemployment's 3-month mean is half a point over its low of the year before.

    A recession begins when the rule first holds after a year in which it did not.
    """
    mean = months["unemployment"].rolling(3).mean()
    holds = (mean - mean.shift().rolling(12).min()).round(9) >= SAHM_THRESHOLD
    held_lately = holds.shift(fill_value=False).rolling(12, min_periods=1).max() > 0
    return float((holds & ~held_lately).sum() * 120 / len(months))


HELD_OUT: dict[str, Callable[[pd.DataFrame], float]] = {
    "recessions_per_decade": recessions_per_decade,
    "unemployment_persistence_3_years": lambda m: m["unemployment"].autocorr(36),
    "unemployment_quarterly_change_std": lambda m: m["unemployment"].diff(3).std(),
    "inflation_persistence_5_years": lambda m: _inflation(m).autocorr(60),
    "inflation_skew": lambda m: _inflation(m).skew(),
    "real_rate_std": lambda m: _real_rate(m).std(),
    "policy_rate_yearly_change_std": lambda m: m["policy_rate"].diff(12).std(),
    "share_of_months_near_zero_rate": lambda m: (m["policy_rate"] < NEAR_ZERO).mean(),
    "rate_and_later_unemployment": lambda m: m["policy_rate"].corr(
        _change_ahead(m["unemployment"], 24)
    ),
    "unemployment_and_later_inflation": lambda m: m["unemployment"].corr(
        _change_ahead(_inflation(m), 12)
    ),
}
