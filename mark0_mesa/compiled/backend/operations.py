"""What translated code calls as `op`."""

import numpy as np

from mark0_mesa.compiled.backend.accessors import *  # noqa: F403
from mark0_mesa.compiled.backend.distributions import *  # noqa: F403
from mark0_mesa.compiled.backend.exp import exp as exp
from mark0_mesa.compiled.backend.intrinsics import fault as fault
from mark0_mesa.compiled.backend.intrinsics import fused
from mark0_mesa.compiled.backend.intrinsics import rare_fault as rare_fault
from mark0_mesa.compiled.backend.jit import inlined
from mark0_mesa.compiled.backend.sorting import select_kth as select_kth
from mark0_mesa.compiled.backend.sorting import sort_by as sort_by
from mark0_mesa.compiled.backend.twister import *  # noqa: F403


@inlined
def rounded(x: float, digits: float) -> float:
    """Python's `round(x, digits)`, which settles a tie by the exact value of x."""
    scale = 10.0**digits
    scaled = x * scale
    if not abs(scaled) < 2.0**52:
        return x
    whole, lost = np.rint(scaled), fused(x, scale, -scaled)
    if abs(scaled - whole) == 0.5 and lost != 0:
        whole = np.ceil(scaled) if lost > 0 else np.floor(scaled)
    return float(whole / scale)
