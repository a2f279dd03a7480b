"""Finds the state of a NumPy generator in memory, for the draws that are inlined."""

import ctypes
from functools import cache

import numpy as np


def state_address(rng: np.random.Generator) -> int:
    """That of its four words, or 0 if compiled code must leave all draws to NumPy."""
    is_usual = type(rng.bit_generator) is np.random.PCG64 and _numpy_is_as_expected()
    return _pointer(rng) if is_usual else 0


def _pointer(rng: np.random.Generator) -> int:
    return ctypes.c_uint64.from_address(rng.bit_generator.ctypes.state_address).value


@cache
def _numpy_is_as_expected() -> bool:
    """Whether it lays the words out, and draws, as `backend/distributions.py` assumes."""
    if ctypes.sizeof(ctypes.c_void_p) != 8:
        return False
    rng = np.random.Generator(np.random.PCG64(0))
    last_draw = rng.beta(3, 2, 100)[-1]  # which depends on all the methods that are inlined
    state = rng.bit_generator.state["state"]
    words = [part for name in ("state", "inc") for part in divmod(state[name], 2**64)[::-1]]
    in_memory = [*(ctypes.c_uint64 * 4).from_address(_pointer(rng))]
    return bool(last_draw == 0.5419885625408958) and in_memory == words
