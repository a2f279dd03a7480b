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
    moves = _moves(known)
    stated = _stated_changes(months.bases.reindex(known.index))
    suspects = moves[moves["is_jump"] | stated]
    spliced = suspects if splice else moves[moves["is_unusual"] & stated]
    falls = (moves["change"].drop(spliced.index) < FALL).sum()
    if falls - moves["is_jump"].any() > 0.1 * len(moves):  # one jump may be a change of base
        raise looks_like_a_rate
    if splice and spliced.empty:
        raise InputError("it shows no change of base, so leave out #splice.")

    shift = spliced["excess"].reindex(index.index)
    level = pd.Series(np.log(index / known.iloc[0])) - shift.fillna(0).cumsum()
    inflation = pd.Series(np.expm1(level.diff(length) / length))
    inflation = inflation.where(shift.rolling(length, min_periods=1).count() == 0)

    start = asked.start and asked.start - length + 1  # a move is dated by its period's first month
    warned = []
    for listed, sequel in ((spliced, _SPLICED), (suspects.drop(spliced.index), _KEPT)):
        changes = listed["change"].loc[start : asked.stop]
        if texts := [f"{np.expm1(change):+.1%} in {month}" for month, change in changes.items()]:
            warned.append(f"the index moves by {', '.join(texts)}{sequel}")
    return {"log_price_level": level, "inflation": inflation}, warned


def _moves(known: "pd.Series[float]") -> pd.DataFrame:
    """A row for each move from one known value to the next.

    `change` is that of the logarithm, and `excess` is what it has over the median change nearby.
    A move `is_unusual` for this index, and `is_jump` if it would also be large for any index.
    """
    change = pd.Series(np.log(known)).diff().iloc[1:]
    spans = np.diff([month.ordinal for month in known.index])
    nearby: Any = (change / spans).rolling(13, center=True, min_periods=1)
    excess = change - spans * nearby.median()
    spread = abs(nearby.quantile(0.75, "lower") - nearby.quantile(0.25, "higher"))
    is_unusual = (excess.abs() > UNUSUAL * spans * spread) | (change < COLLAPSE)
    is_jump = is_unusual & ((change < FALL) | (excess > RISE * np.sqrt(spans)))
    return pd.DataFrame(
        {"change": change, "excess": excess, "is_unusual": is_unusual, "is_jump": is_jump}
    )


def _stated_changes(bases: "pd.Series[str]") -> "pd.Series[bool]":
    """For each move, whether the table gives it another base at its end than at its start."""
    return (bases != bases.shift()).fillna(False).astype(bool).iloc[1:]
