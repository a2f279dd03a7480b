"""What translated code calls as `op`."""

import math
from functools import partial

import numpy as np

from mark0_mesa.compiled.backend.accessors import *  # noqa: F403
from mark0_mesa.compiled.backend.distributions import *  # noqa: F403
from mark0_mesa.compiled.backend.intrinsics import fault as fault
from mark0_mesa.compiled.backend.intrinsics import fused
from mark0_mesa.compiled.backend.intrinsics import rare_fault as rare_fault
from mark0_mesa.compiled.backend.jit import inlined
from mark0_mesa.compiled.backend.sorting import select_kth as select_kth
from mark0_mesa.compiled.backend.sorting import sort_by as sort_by
from mark0_mesa.compiled.backend.twister import *  # noqa: F403

LN2 = math.log(2)
ROUNDER = 1.5 * 2**52  # adding this rounds to a whole number, and leaves it in the lowest bits
TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@partial(inlined, fastmath={"contract"})
def exp(x: float) -> float:
    """e^x to a relative error under 1e-13, for |x| up to 700. Unlike `math.exp`, it vectorises."""
    shifted = x * (1 / LN2) + ROUNDER
    r = x - (shifted - ROUNDER) * LN2  # so x = k ln 2 + r, with |r| < 0.35
    c, r2 = TAYLOR, r * r
    even = ((((c[10] * r2 + c[8]) * r2 + c[6]) * r2 + c[4]) * r2 + c[2]) * r2 + c[0]
    odd = ((((c[11] * r2 + c[9]) * r2 + c[7]) * r2 + c[5]) * r2 + c[3]) * r2 + c[1]
    k = np.float64(shifted).view(np.int64) << 52
    bits = np.float64(odd * r + even).view(np.int64) + k  # times 2^k
    return float(np.int64(bits).view(np.float64))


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
