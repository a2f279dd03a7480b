"""The built-in attributes are in double precision, whatever a user's code has put into them.

NumPy spreads single precision through all arithmetic with Python floats. So one float32, such as
the answer of a neural network, would otherwise reach every price and every account.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from mark0_mesa.simulation.fields import STATE

DOUBLES = frozenset((float, np.float64, int, bool))


def convert(holder: object, names: Collection[str]) -> None:
    """Turn NumPy's other floats, and its arrays with no axes, into Python's numbers."""
    held = vars(holder)
    for name in () if DOUBLES.issuperset(map(type, map(held.get, names))) else names:
        value = held.get(name, 0.0)
        if type(value) not in DOUBLES and is_numpy_number(value):
            held[name] = bool(value) if name == "active" else float(value)


def is_numpy_number(value: object) -> bool:
    """Whether this is one real number, held by NumPy."""
    is_numpys = isinstance(value, np.generic | np.ndarray)
    return is_numpys and value.ndim == 0 and value.dtype.kind in "biuf"  # type: ignore[attr-defined]


def restore_double_precision(model: Any) -> None:
    """Convert the built-in attributes of every agent."""
    model.firms.restore_double_precision()
    for role, names in STATE.items():
        convert(getattr(model, role), names)
