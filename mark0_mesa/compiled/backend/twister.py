"""Draws from Python's `random.Random`: the Mersenne Twister of Matsumoto and Nishimura (1998).

Its state is copied in as 624 whole numbers, the place of the next one, and a float: the normal
number that `gauss` keeps for its next call, or NaN.
"""

import math
from typing import Any

import numpy as np

from mark0_mesa.compiled.backend.intrinsics import floats_at, words_at
from mark0_mesa.compiled.backend.jit import inlined, shared

WORDS, SHIFT = 624, 397


@inlined
def _renewed(word: int, following: int, far: int) -> int:
    mixed = (word & 0x80000000) | (following & 0x7FFFFFFF)
    return far ^ (mixed >> 1) ^ (0x9908B0DF & -(mixed & 1))


@shared
def _twist(state: Any) -> None:
    """Renew all the words. In three stretches, no index wraps round, so the loops vectorise."""
    for k in range(WORDS - SHIFT):
        state[k] = _renewed(state[k], state[k + 1], state[k + SHIFT])
    for k in range(WORDS - SHIFT, WORDS - 1):
        state[k] = _renewed(state[k], state[k + 1], state[k + SHIFT - WORDS])
    state[WORDS - 1] = _renewed(state[WORDS - 1], state[0], state[SHIFT - 1])
    state[WORDS] = 0


@inlined
def _next_word(address: float) -> int:
    state = words_at(int(address))
    if state[WORDS] >= WORDS:
        _twist(state)
    word: int = state[state[WORDS]]
    state[WORDS] += 1
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return word ^ (word >> 18)


@inlined
def twister_bits(address: float, bits: float) -> float:
    """`getrandbits`, for up to 32."""
    return float(_next_word(address) >> (32 - int(bits))) if 0 < bits <= 32 else 0.0


@inlined
def twister_below(address: float, count: float) -> float:
    """A whole number under `count`: as many bits as that has, again and again until they are."""
    if not 1 <= count < 2.0**32:
        return 0.0
    bits = (np.float64(count).view(np.int64) >> 52) - 1022  # from the float's exponent
    while True:
        drawn = _next_word(address) >> (32 - bits)
        if drawn < int(count):
            return float(drawn)


@inlined
def twister_float(address: float) -> float:
    """`random`."""
    high = _next_word(address) >> 5
    return (high * 2.0**26 + (_next_word(address) >> 6)) / 2.0**53


@shared
def twister_normal(address: float) -> Any:
    """The standard normal number of `gauss`, which makes two at a time."""
    state = floats_at(int(address))
    drawn, state[WORDS + 1] = state[WORDS + 1], math.nan
    if math.isnan(drawn):
        angle = twister_float(address) * (2.0 * math.pi)
        radius = math.sqrt(-2.0 * math.log(1.0 - twister_float(address)))
        drawn, state[WORDS + 1] = math.cos(angle) * radius, math.sin(angle) * radius
    return drawn
