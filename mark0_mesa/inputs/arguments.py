"""Checks on the arguments of `Mark0Model`."""

import secrets
from typing import Any

import numpy as np

from mark0_mesa.inputs.checks import check_seed, shown
from mark0_mesa.inputs.errors import InputError


def check_subclass(name: str, given: Any, base: Any) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(f"{name} must be a subclass of {base.__name__}, not {shown(given)}.")
    if getattr(given, "step", None) is not base.step:
        raise InputError(
            f"{given.__name__}.step() would never be called, because agents act in stages. "
            f"Override one of {base.__name__}'s own methods instead."
        )


def settle_seed(seed: object, rng: object) -> int:
    """One whole number that repeats the run, however the seed was given."""
    if seed is not None and rng is not None:
        raise InputError("Give the seed as `seed` or as `rng`, not both.")
    given = rng if seed is None else seed
    if given is None:
        return secrets.randbits(48)  # at most 15 digits, which a spreadsheet keeps whole
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**48))
    return check_seed(given)
