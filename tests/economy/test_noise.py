"""The noise is SplitMix64, uniform, and independent across firms, steps and seeds."""

import numpy as np
import pytest
from scipy import stats

from mark0_mesa import Mark0Model
from mark0_mesa.noise import STRIDE, Noise

N = 500


def test_the_published_splitmix64_outputs():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # seed 1234567
    xi1, xi2 = Noise(1234567 + int(STRIDE), 3).draw(0)
    assert [
        int(a * 2**32) << 32 | int(b * 2**32) for a, b in zip(xi1, xi2, strict=True)
    ] == published


@pytest.fixture(scope="module")
def draws():
    """Indexed by seed, step, which of the two numbers, and firm."""
    noises = [Mark0Model(n_firms=N, engine="numpy", seed=seed).noise for seed in range(10)]
    return np.array([[noise.draw(step) for step in range(1, 201)] for noise in noises])


def test_uniform(draws):
    assert draws.min() >= 0 and draws.max() < 1
    for which in (0, 1):
        assert stats.kstest(draws[:, :, which].ravel(), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("axis", "lag"), [(0, 1), (1, 1), (1, 2), (1, 64), (2, 1), (3, 1), (3, 2), (3, 64)]
)
def test_independent(draws, axis, lag):
    moved = np.moveaxis(draws, axis, 0)
    left, right = moved[:-lag].ravel(), moved[lag:].ravel()
    assert abs(np.corrcoef(left, right)[0, 1]) < 4 / np.sqrt(left.size)
    cells = np.bincount((left * 16).astype(int) * 16 + (right * 16).astype(int))
    assert stats.chi2_contingency(cells.reshape(16, 16)).pvalue > 0.001


def test_no_two_steps_or_seeds_share_numbers(draws):
    pairs = draws[:, :, 0] + 1j * draws[:, :, 1]
    assert np.unique(pairs).size == pairs.size
