"""Generators of random numbers in parts, for the table in `value_kinds.py`."""

import json
import random
from typing import Any

import numpy as np

from mark0_mesa._support.state.parts import CannotHold, Parts

BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}
LARGEST_POOL = 1024  # of a SeedSequence, which has 4 words by default


def split_bits(bits: Any) -> Parts:
    """Its state, and the seed from which it spawns other generators."""
    if type(bits.seed_seq) is not np.random.SeedSequence:
        raise CannotHold("a generator that has no SeedSequence", "Use np.random.default_rng.")
    texts = (
        json.dumps(part, default=lambda array: array.tolist())
        for part in (bits.state, bits.seed_seq.state)
    )
    return Parts(list(texts), [])


def create_bits(details: list[Any], _: list[Any]) -> Any:
    """The reverse of `split_bits`."""
    state, seed = map(json.loads, details)
    # NumPy does not check the positions, and would read outside its buffers.
    is_inside = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    if not is_inside or seed["pool_size"] > LARGEST_POOL:
        raise ValueError("a generator in an impossible state")
    bits = BIT_GENERATORS[state["bit_generator"]](np.random.SeedSequence(**seed))
    bits.state = state
    return bits


def split_random(generator: random.Random) -> Parts:
    """The state of one of Python's own."""
    version, words, spare = generator.getstate()
    return Parts([version, spare], list(words))


def create_random(details: list[Any], words: list[Any]) -> random.Random:
    """The reverse of `split_random`."""
    version, spare = details
    generator = random.Random(0)
    generator.setstate((version, tuple(words), spare))
    return generator
