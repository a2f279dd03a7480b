"""Draws from a NumPy generator: `draw_<name>` for each of `DRAWS`.

Each takes `source`, the address of the bit generator, and calls NumPy's own C function.

Inlined draws: the commonest take `pcg` too, which is the address of the generator's state if it is
a PCG64, and otherwise 0. They then do NumPy's arithmetic in line, in about a third of the time.
"""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.np.random._constants import ki_double, wi_double  # the tables of NumPy's ziggurat

from mark0_mesa._support.state.number_types import Kind
from mark0_mesa.compiled.backend.intrinsics import (
    FLOATS,
    external,
    floats_on_stack,
    multiply_high,
    unsigned_at,
)
from mark0_mesa.compiled.backend.jit import inlined
from mark0_mesa.compiled.translator.library.draws import DRAWS

# NumPy exports its distributions for this purpose, from the module that holds Generator.
_NUMPY = ctypes.CDLL(np.random._generator.__file__)
_WORD, _REAL = types.int64, types.float64


def _numpys(name: str, signature: Any) -> Any:
    address = ctypes.cast(getattr(_NUMPY, f"random_{name}"), ctypes.c_void_p).value
    binding.add_symbol(f"mark0_random_{name}", address)
    return external(f"mark0_random_{name}", signature)


def _plain_draw(name: str) -> Any:
    result = _REAL if DRAWS[name].kind is Kind.FLOAT else _WORD
    signature = result(_WORD, *[_REAL] * len(DRAWS[name].arguments))
    return _numpys("standard_uniform" if name == "random" else name, signature)


_random, _normal, _beta, _gamma = map(_plain_draw, ("random", "standard_normal", "beta", "gamma"))
_bounded = _numpys("bounded_uint64", _WORD(_WORD, _WORD, _WORD, _WORD, types.boolean))
_interval = _numpys("interval", _WORD(_WORD, _WORD))
_binomial = _numpys("binomial", _WORD(_WORD, _REAL, _WORD, FLOATS))
_binomial_room = floats_on_stack(32)


@inlined
def draw_integers(source: int, low: float, high: float) -> Any:
    """`rng.integers`."""
    return _bounded(source, int(low), int(high - low) - 1, 0, False)


@inlined
def draw_up_to(source: int, highest: float) -> Any:
    """The whole number that `rng.shuffle` draws for each place."""
    return _interval(source, int(highest))


@inlined
def draw_binomial(source: int, chance: float, count: float) -> Any:
    """`rng.binomial`. Its scratch space starts with a flag that must be clear."""
    room = _binomial_room()
    room[0] = 0.0
    return _binomial(source, chance, int(count), room)


# Inlined draws. PCG64 (O'Neill 2014) has a state and an increment, each of a low and a high word.

_LOW, _HIGH = np.uint64(0x4385DF649FCCF645), np.uint64(0x2360ED051FC65DA4)  # of its multiplier


@inlined
def _next_word(pcg: int) -> Any:
    words = unsigned_at(pcg)
    low = words[0] * _LOW + words[2]
    high = multiply_high(words[0], _LOW) + words[0] * _HIGH + words[1] * _LOW + words[3]
    high += np.uint64(low < words[2])
    words[0], words[1] = low, high
    mixed, turn = high ^ low, high >> np.uint64(58)
    return (mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63)))


@inlined
def draw_random(source: int, pcg: int) -> Any:
    return np.int64(_next_word(pcg) >> np.uint64(11)) / 2.0**53 if pcg else _random(source)


@inlined
def draw_uniform(source: int, pcg: int, low: float, width: float) -> Any:
    return low + width * draw_random(source, pcg)


@inlined
def draw_standard_normal(source: int, pcg: int) -> Any:
    """The ziggurat's first try, which succeeds 99 times in 100. Otherwise NumPy starts again."""
    if pcg:
        words = unsigned_at(pcg)
        low, high = words[0], words[1]
        word = np.int64(_next_word(pcg))
        layer, sign, size = word & 0xFF, 1 - (word >> 7 & 2), word >> 9 & (2**52 - 1)
        if size < np.int64(ki_double[layer]):
            return size * wi_double[layer] * sign
        words[0], words[1] = low, high
    return _normal(source)


@inlined
def draw_normal(source: int, pcg: int, loc: float, scale: float) -> Any:
    return loc + scale * draw_standard_normal(source, pcg)


@inlined
def draw_gamma(source: int, pcg: int, shape: float, scale: float) -> Any:
    """For a shape over 1, the method of Marsaglia and Tsang (2000)."""
    if not (pcg and 1 < shape < math.inf):
        return _gamma(source, shape, scale)
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = draw_standard_normal(source, pcg)
        root = 1 + c * x
        if root > 0:
            v, u = root * root * root, draw_random(source, pcg)
            if u < 1 - 0.0331 * (x * x) * (x * x):
                return scale * (d * v)
            if math.log(u) < 0.5 * x * x + d * (1 - v + math.log(v)):
                return scale * (d * v)


@inlined
def draw_beta(source: int, pcg: int, a: float, b: float) -> Any:
    if not (pcg and a > 1 and b > 1):
        return _beta(source, a, b)
    first = draw_gamma(source, pcg, a, 1.0)
    return first / (first + draw_gamma(source, pcg, b, 1.0))


for _name in DRAWS:
    if f"draw_{_name}" not in globals():
        globals()[f"draw_{_name}"] = _plain_draw(_name)
