"""From a publisher's unit to the model's, or a refusal that names what the numbers look like."""

import re

import pandas as pd

from mark0_mesa._support.errors import InputError

UNITS = ("percent", "share")
POSSIBLE = {"unemployment": (0, 100), "price_level": (1e-300, 1e300), "policy_rate": (-50, 1199)}

# What a header gives away.
_KINDS = {
    "unemployment": r"\bunrate|unemploy",
    "price_level": r"\bcpi|\bpcepi|\bhicp|price index",
    "policy_rate": r"fedfunds|\bdff\b|\bdgs\d|(bank|policy) rate|refinancing",
}


# What a header says of numbers in the wrong unit. A word after the file's name overrules it.
_OTHER_UNITS = {
    "unemployment": r"^(?!.*(?:%|per ?cent)).*?(thousand|million|tausend|millier|\bths_)",
    "policy_rate": r"(basis point|\bbps?\b|(?:%|per ?cent) (?:per|a) month)",
}


def kinds_in(header: str) -> list[str]:
    """The kinds of data that a header speaks of."""
    return [kind for kind, words in _KINDS.items() if re.search(words, header, re.IGNORECASE)]


def check_kind(name: str, header: str) -> None:
    """Refuse a file that was given under another's name."""
    if (kinds := kinds_in(header)) and name not in kinds:
        raise InputError(f"by its header it holds {kinds[0]}, and it was given as {name}.")


def as_share(
    name: str, values: "pd.Series[float]", header: str, unit: str | None
) -> tuple[float, str]:
    """What to divide unemployment or a yearly rate by, and the unit in words."""
    if unit is None and (other := re.search(_OTHER_UNITS[name], header, re.IGNORECASE)):
        raise InputError(
            f"its header says {other[1]!r}, which is the wrong unit. If the numbers are in per "
            f"cent{' a year' * (name == 'policy_rate')} after all, add #percent to the file's name."
        )
    low, high, usual = values.min(), values.abs().max(), values.abs().median()
    if unit is None and re.search(r"(?i)%|per ?cent|unrate|fedfunds|\bdff\b|\bdgs\d", header):
        unit, is_stated = "percent", False
    else:
        is_stated = unit is not None
    if unit is None and 0 < high <= (1 if name == "unemployment" else 0.3):
        if name != "unemployment" or high > 0.3 or low < 0.005:
            raise InputError(
                f"its highest value, {high:g}, could be {high:g}% or {high * 100:g}%. "
                "Add #percent or #share to the file's name."
            )
        unit = "share"
    divisor = 1 if unit == "share" else 100
    if name == "unemployment":
        if low < 0:
            raise InputError(f"it falls to {low:g}, so it looks like changes, and not a rate.")
        if high > divisor or (usual / divisor > 0.45 and not is_stated):
            raise InputError(
                f"it reaches {high:,g}, so it looks like a count of people, an index or a rate of "
                "employment, and not a rate of unemployment."
            )
    elif high / divisor >= 12:
        raise InputError(f"it reaches {high:,g}, which is over 100% a month. Is it an index?")
    elif usual / divisor > 0.5 and not is_stated:
        raise InputError(
            f"it is usually near {usual:,g}, so it looks like basis points or an index. "
            "If that is per cent a year, add #percent to the file's name."
        )
    return divisor, "per cent" if divisor == 100 else "shares of 1"
