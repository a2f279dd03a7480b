"""How often a comparison's intervals hold the truth, in made-up runs.

As a script, with `python -m`, this prints the figures behind docs/reference/methods.md.
"""

import math

import numpy as np
import pandas as pd
import pytest

from mark0_mesa.experiments import compare, intervals


def skewed(rng):
    return rng.lognormal(size=(150, 1, 1)) * rng.lognormal(0, 0.5, (150, 1, 2)) * [1, 1.2]


def crises(chances):
    return lambda rng: 1.0 * (rng.random((150, 1, 2)) < chances)


def with_crises(chances):
    return lambda rng: rng.normal(1, 0.1, (150, 1, 2)) + 100 * crises(chances)(rng)


def seldom_apart(rng):
    return 1.0 * (rng.random((150, 1, 1)) < [0.3, 0.305])


def crises_by_economy(rng):
    return 1.0 * (rng.random((30, 5, 2)) < rng.beta(0.2, 0.6, (30, 1, 1)) * [1, 0.5])


def losses_by_economy(rng):
    return rng.normal(size=(30, 1, 2)) + rng.normal([0, 1], 0.1, (30, 5, 2))


# The measure, a way to draw it by economy, seed and policy, and its true mean under each policy.
CASES = {
    "normal losses": ("loss", lambda rng: rng.normal([0, 1], 1, (150, 1, 2)), 0, 1),
    "lognormal losses": ("loss", skewed, math.exp(0.625), 1.2 * math.exp(0.625)),
    "losses with crises in 3%": ("loss", with_crises(0.03), 4, 4),
    "losses with crises in 1%": ("loss", with_crises(0.01), 2, 2),
    "losses with crises in 1%, under one policy": ("loss", with_crises([0, 0.01]), 1, 2),
    "losses in 30 economies with 5 seeds": ("loss", losses_by_economy, 0, 1),
    "crises in 40% and 30%": ("crisis", crises([0.4, 0.3]), 0.4, 0.3),
    "crises in 0.3% and 1%": ("crisis", crises([0.003, 0.01]), 0.003, 0.01),
    "crises that seldom differ": ("crisis", seldom_apart, 0.3, 0.305),
    "crises in 30 economies with 5 seeds": ("crisis", crises_by_economy, 0.25, 0.125),
}


def coverage(case, samples):
    """That of the second policy's mean, and that of its difference from the first."""
    measure, draw, first, second = CASES[case]
    rng, hits = np.random.default_rng(1), []
    for _ in range(samples):
        values = draw(rng)
        economy, seed, policy = np.indices(values.shape).reshape(3, -1)
        runs = pd.DataFrame({"economy": economy, "seed": seed, "policy": policy, "diverged": False})
        row = compare._rows_of(runs.assign(**{measure: values.ravel()}), measure)[1]
        _, low, high, _, least, most, _ = row
        hits.append((low <= second <= high, least <= second - first <= most))
    return np.mean(hits, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("case", [name for name in CASES if "losses with crises in 1%" not in name])
def test_coverage(case):
    assert (coverage(case, 50) >= 0.95 - 2 * math.sqrt(0.95 * 0.05 / 50)).all()


def test_shares_that_are_all_alike_get_the_exact_bound():
    reach = 1 - 0.025 ** (1 / 40)  # the quantile of the added value's weight, which is Beta(1, 40)
    expected = (0.2 - 0.2 * reach, 0.2 + 0.8 * reach)
    assert intervals.mean_interval([0.2] * 40, (0, 1)) == pytest.approx(expected, abs=0.004)
    assert intervals.mean_interval([0.2]) == (-math.inf, math.inf)


def test_a_few_disasters_on_one_side_prove_no_difference():
    low, high = intervals.difference_interval(np.array([100.0] * 3 + [0] * 147))
    assert low < 0 < 2 < high


if __name__ == "__main__":
    for name in CASES:
        print(name, coverage(name, 500), flush=True)
