"""The base of an index, where a table states it."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from mark0_mesa.data.cells import filled_down, is_missing
from mark0_mesa.data.dates import stamp

UNSTATED = "?"
# In the header of a column of bases, these name no series.
COMMON_WORDS = {"base", "basis", "reference", "year", "per", "period", "of", "index", "price"}

_YEAR = r"(?<![\d.])(?:19|20)\d\d(?!\d|[.,]\d*[1-9])"
_STATEMENT = re.compile(rf"{_YEAR}\S*(?= ?= ?100\b)")
_HEADER = re.compile(
    r"(?i)^((index|cpi|price)[ _])?bas(e|is)$|(\b|_)(base|basis|ref(erence)?)[ _]?(year|per|jahr)"
)


def stated_in(text: str) -> str:
    """The 2015 of "Index, 2015=100", or nothing."""
    return " ".join(_STATEMENT.findall(text))


def in_column(heads: Sequence[str], cells: list[str], dates: list[str]) -> list[str]:
    """Each row's base, if this is a column of base years or has cells such as "2015=100"."""
    is_named = any(map(_HEADER.search, heads[-2:]))  # perhaps above its unit
    if not is_named and "=" not in "".join(cells):
        return []
    texts = {cell for cell in set(cells) if not is_missing(cell)}
    bases = {text: stated_in(text) for text in texts if "=" in text}
    if is_named and all(re.search(_YEAR, text) for text in texts):
        years = (str(day.year) if (day := stamp(each)) else "" for each in dates)
        repeats_the_dates = all(year in cell for year, cell in zip(years, cells, strict=True))
        if not repeats_the_dates:  # as a "reference year" may
            bases = {text: stated_in(text) or text for text in texts}
    return [bases.get(cell, "") for cell in cells] if any(bases.values()) else []


def in_force(written: dict[date, str]) -> dict[date, str]:
    """The base on every date, from those that are written, in the order of the file.

    A base holds until a later date has another. But if it is written only once, at the top of
    each block of rows, it holds for the rows below it, even if those are earlier.
    """
    bases = [*written.values()]
    if not any(bases):
        return {}
    heads_blocks = bases[0] and not any(a and a == b for a, b in pairwise(bases))
    days = [*written] if heads_blocks else sorted(written)
    filled = filled_down([written[day] for day in days])
    return {day: base or UNSTATED for day, base in zip(days, filled, strict=True)}
