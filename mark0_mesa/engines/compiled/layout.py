"""How the compiled engine lays out its data, as NumPy records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mark0_mesa.engines.base import STATE
from mark0_mesa.parameters import PARAMETERS

Record = Any
Records = NDArray[np.void]

LANES = 96  # firms in a block: few enough to stay in the fastest cache for several rules in a row


class Firms(NamedTuple):
    """An array for each field, with a row for each block. A single block has this form too."""

    active: Any
    price: Any
    wage: Any
    output: Any
    demand: Any
    cash: Any
    profit: Any
    weight: Any  # scratch: the firm's appeal to the jobless


PARAMETER_RECORD = np.dtype([(name, "f8") for name in PARAMETERS], align=True)

DERIVED = ("unemployment", "log_price_level")
STATE_RECORD = np.dtype(
    [(name, "f8") for names in (*STATE.values(), DERIVED) for name in names], align=True
)

# Scratch space. Each sum has a lane for each place in a block, so that adding up a block is
# elementwise: it vectorises, and the order of additions is the same on every processor.
SUMS = (
    *("losses", "weight", "output", "value", "payroll", "deposits", "debt"),
    *("sales", "dividends", "new_output"),
)
WORK = np.dtype(
    [(name, "f8", (LANES,)) for name in (*SUMS, "xi1", "xi2", "excess", "stress")]
    + [(name, "f8") for name in ("slope", "reference", "per_weight", "share_kept", "active")]
    + [("counter", "u8")],
    align=True,
)


def aligned_zeros(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    raw = np.zeros(count * dtype.itemsize + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + count * dtype.itemsize].view(dtype)


def empty_firms(n_firms: int) -> Firms:
    """Room for the firms. Places past the last firm stay zero."""
    size = -(-n_firms // LANES) * LANES
    kinds = [np.dtype("u1" if name == "active" else "f8") for name in Firms._fields]
    return Firms(*(aligned_zeros(size, kind).reshape(-1, LANES) for kind in kinds))
