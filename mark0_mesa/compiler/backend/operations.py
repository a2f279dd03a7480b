"""What translated code calls as `op`."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types

from mark0_mesa.compiler.backend.exp import exp as exp
from mark0_mesa.compiler.backend.intrinsics import FLOATS, floats_on_stack, fused
from mark0_mesa.compiler.backend.intrinsics import fault as fault
from mark0_mesa.compiler.backend.jit import inlined
from mark0_mesa.compiler.frontend.draws import DRAWS
from mark0_mesa.state.kinds import Kind

# NumPy exports its distributions for this purpose, from the module that holds Generator.
_NUMPY = ctypes.CDLL(np.random._generator.__file__)
_WORD, _REAL = types.int64, types.float64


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


def _numpys(name: str, signature: Any) -> Any:
    address = ctypes.cast(getattr(_NUMPY, f"random_{name}"), ctypes.c_void_p).value
    binding.add_symbol(f"mark0_random_{name}", address)
    return types.ExternalFunction(f"mark0_random_{name}", signature)


def _plain_draw(name: str) -> Any:
    result = _REAL if DRAWS[name].kind is Kind.FLOAT else _WORD
    signature = result(_WORD, *[_REAL] * len(DRAWS[name].arguments))
    return _numpys("standard_uniform" if name == "random" else name, signature)


_bounded = _numpys("bounded_uint64", _WORD(_WORD, _WORD, _WORD, _WORD, types.boolean))
_binomial = _numpys("binomial", _WORD(_WORD, _REAL, _WORD, FLOATS))
_binomial_room = floats_on_stack(32)


@inlined
def draw_integers(source: int, low: float, high: float) -> Any:
    """`rng.integers`."""
    return _bounded(source, int(low), int(high - low) - 1, 0, False)


@inlined
def draw_binomial(source: int, chance: float, count: float) -> Any:
    """`rng.binomial`. Its scratch space starts with a flag that must be clear."""
    room = _binomial_room()
    room[0] = 0.0
    return _binomial(source, chance, int(count), room)


for _name in DRAWS:
    if f"draw_{_name}" not in globals():
        globals()[f"draw_{_name}"] = _plain_draw(_name)
