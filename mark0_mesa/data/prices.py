"""From a price index, whose base may change, to the model's price level and inflation."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import InputError
from mark0_mesa.data.months import Months

FALL, RISE = -0.02, 0.05  # in the logarithm. An index seldom moves so far in a month.
COLLAPSE = -0.25  # which is unusual however wildly prices move
UNUSUAL = 6  # interquartile ranges of the changes nearby

_RATE = re.compile(r"(?i)_p(c1|ch|ca)\b|annual (%|rate)|(last|previous) (year|month) ?= ?100")
_SPLICED = (
    ", where its base changes. That inflation is left out, and the level is spliced at the "
    "median inflation nearby."
)
_KEPT = ", which may be a change of base. If it is, add #splice to the file's name."


def as_prices(
    months: Months, header: str, splice: bool, asked: slice
) -> tuple[dict[str, Any], list[str]]:
    """The two series, and warnings of any change of base among the months asked for."""
    index, length = months.by_month, months.length
    known = index.iloc[::length].dropna()
    looks_like_a_rate = InputError(
        f"it runs from {known.min():g} to {known.max():g}, and by its header or its falls it "
        "looks like a rate, such as inflation. Download the price index itself, on one base."
    )
    if known.min() <= 0 or _RATE.search(header):
        raise looks_like_a_rate
    change = pd.Series(np.log(known)).diff().iloc[1:]
    spans = np.diff([month.ordinal for month in known.index])
    nearby: Any = (change / spans).rolling(13, center=True, min_periods=1)
    excess = change - spans * nearby.median()
    spread = abs(nearby.quantile(0.75, "lower") - nearby.quantile(0.25, "higher"))
    is_unusual = (excess.abs() > UNUSUAL * spans * spread) | (change < COLLAPSE)
    is_jump = is_unusual & ((change < FALL) | (excess > RISE * np.sqrt(spans)))
    bases = months.bases.reindex(known.index).ffill().dropna()
    is_stated = change.index.isin(bases.index[1:][bases.to_numpy()[1:] != bases.to_numpy()[:-1]])
    is_suspect = is_jump | is_stated
    is_spliced = is_suspect if splice else is_unusual & is_stated
    if (change[~is_spliced] < FALL).sum() - is_jump.any() > 0.1 * len(change):
        raise looks_like_a_rate
    if splice and not is_spliced.any():
        raise InputError("it shows no change of base, so leave out #splice.")

    shift = excess[is_spliced].reindex(index.index)
    level = pd.Series(np.log(index / known.iloc[0])) - shift.fillna(0).cumsum()
    inflation = pd.Series(np.expm1(level.diff(length) / length))
    inflation = inflation.where(shift.rolling(length, min_periods=1).count() == 0)
    is_asked = change.index.isin(
        index.loc[asked.start and asked.start - length + 1 : asked.stop].index
    )
    warned = []
    for is_meant, sequel in ((is_spliced, _SPLICED), (is_suspect & ~is_spliced, _KEPT)):
        moves = change[is_meant & is_asked]
        if listed := [f"{np.expm1(move):+.1%} in {month}" for month, move in moves.items()]:
            warned.append(f"the index moves by {', '.join(listed)}{sequel}")
    return {"log_price_level": level, "inflation": inflation}, warned
