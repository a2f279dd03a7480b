"""The variants that come with the package. Only these may be named in a file, and then loaded."""

from importlib import import_module
from typing import Any

from mark0_mesa._support.checks import check_choice

VARIANTS = {
    "profit-dividends": "ProfitDividends",
    "inflation-target": "InflationTarget",
    "pandemic": "Pandemic",
    "post-covid": "PostCovid",
    "business-cycle": "BusinessCycle",
}


def variant(name: object) -> Any:
    """The model class of this name."""
    return getattr(
        import_module("mark0_mesa.variants"), VARIANTS[check_choice("model", name, VARIANTS)]
    )


def variant_name(kind: type) -> str:
    """The name of a model class, if it is one of those."""
    is_ours = kind.__module__.startswith("mark0_mesa.variants.")
    return next((name for name, each in VARIANTS.items() if is_ours and each == kind.__name__), "")
