"""The two random numbers that each firm gets in each step.

Each is uniform in [0, 1), like `rng.random()`, which is all that a first reading needs.

They come from SplitMix64 (Steele, Lea and Flood, 2014), whose n-th output is a hash of n.
Firm i of N gets output number `step * N + i`, cut into two halves. So there is no stream to
keep in step: any engine can compute any firm's numbers, at any time and in any order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

STRIDE = np.uint64(0x9E3779B97F4A7C15)


def as_fraction(bits: Any) -> Any:
    """Read bits 20 to 51 as the digits of a float in [1, 2), less 1. Dividing is slower."""
    bits &= np.uint64(0xFFFFFFFF << 20)
    bits |= np.uint64(0x3FF << 52)
    number = np.uint64(bits).view(np.float64)
    number -= 1.0
    return number


def uniforms(counter: Any) -> tuple[Any, Any]:
    """ξ₁ and ξ₂ in [0, 1) from a uint64 counter, or from an array of them, which is overwritten."""
    counter ^= counter >> np.uint64(30)
    counter *= np.uint64(0xBF58476D1CE4E5B9)
    counter ^= counter >> np.uint64(27)
    counter *= np.uint64(0x94D049BB133111EB)
    counter ^= counter >> np.uint64(31)
    return as_fraction(counter >> np.uint64(12)), as_fraction(counter << np.uint64(20))


def offsets(first: int, count: int) -> NDArray[np.uint64]:
    """How far the counters of these consecutive firms lie from that of firm 0."""
    return np.arange(first, first + count, dtype=np.uint64) * STRIDE


@dataclass(frozen=True)
class Noise:
    """All the noise of one run. `key` is drawn from the model's seed."""

    key: int
    n_firms: int

    @classmethod
    def from_generator(cls, rng: np.random.Generator, n_firms: int) -> "Noise":
        """Draw a key."""
        return cls(int(rng.integers(2**64, dtype=np.uint64)), n_firms)

    def first_counter(self, step: int) -> np.uint64:
        """The counter of firm 0 in this step. Each next firm's is one stride further."""
        return np.uint64((self.key + step * self.n_firms * int(STRIDE)) % 2**64)

    def draw(self, step: int, firms: NDArray[np.uint64] | None = None) -> tuple[Floats, Floats]:
        """ξ₁ and ξ₂ in this step: for all firms, or for those with these `offsets`."""
        if firms is None:
            firms = offsets(0, self.n_firms)
        return uniforms(firms + self.first_counter(step))
