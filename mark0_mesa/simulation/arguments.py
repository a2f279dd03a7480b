"""Checks on the arguments of `Mark0Model`."""

import re
import secrets
from typing import Any

import numpy as np

from mark0_mesa._support.checks import check_seed, shown
from mark0_mesa._support.errors import InputError

# What models, experiments and files take by these names is no parameter.
RESERVED = (
    *("rng", "seed", "seeds", "engine", "timeline", "preset", "policy", "record", "record_every"),
    *("threads", "audit", "tables", "model", "step", "until", "steps", "burn_in", "out", "workers"),
    *("client", "progress", "axes", "keep_series", "statistics", "statistic", "method", "samples"),
    *("criterion", "scan", "halvings", "start", "stop", "band", "level", "settle", "horizon"),
    *("duration", "shock", "segments", "parameters", "market", "random", "running", "status"),
    *("time", "scenario", "schedule", "phase", "message", "settled", "length", "noise", "books"),
    *("active", "price", "wage", "output", "demand", "cash", "profit", "balance", "savings"),
)


def check_subclass(name: str, given: Any, base: Any) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(f"{name} must be a subclass of {base.__name__}, not {shown(given)}.")
    if getattr(given, "step", None) is not base.step:
        raise InputError(
            f"{given.__name__}.step() would never be called, because agents act in stages. "
            f"Override one of {base.__name__}'s own methods instead, or declare a @stage."
        )


def settle_seed(seed: object, rng: object) -> int:
    """One whole number that repeats the run, however the seed was given."""
    if seed is not None and rng is not None:
        raise InputError("Give the seed as `seed` or as `rng`, not both.")
    given = rng if seed is None else seed
    if isinstance(given, str) and re.fullmatch(r"\s*[0-9]{0,40}\s*", given):  # from a text box
        given = int(given) if given.strip() else None
    if given is None:
        return secrets.randbits(48)  # at most 15 digits, which a spreadsheet keeps whole
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**48))
    return check_seed(given)
