"""A calibration's joint draws, where the exact posterior is known.

The moments are linear in the parameters, with standard normal noise. So the posterior is normal,
and its 95% region holds the points whose mean moments lie within a χ² quantile of the data.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mark0_mesa.experiments.calibration.result import infer
from mark0_mesa.experiments.space import Space
from mark0_mesa.parameters import PARAMETERS

pytestmark = pytest.mark.slow

NAMES = [p.name for p in PARAMETERS.values() if 0.01 in p.allowed and 0.99 in p.allowed]
QUANTILES = (("low", 0.05, 0.02), ("median", 0.5, 0.04), ("high", 0.95, 0.02))


def even_table(rng, slopes):
    points = rng.uniform(0.01, 0.99, (1024, len(slopes)))
    return points, (points - 0.5) @ slopes + rng.normal(size=(1024, slopes.shape[1]))


def settled_chains(rng, slopes):
    """Their moments fill a ball around the data evenly. Its radius holds 70% of the noise."""
    size = len(slopes)
    directions, noise = rng.normal(size=(2, 512, size))
    lengths = stats.chi.ppf(0.7, size) * rng.random((512, 1)) ** (1 / size)
    moments = lengths * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return 0.5 + (moments - noise) @ np.linalg.inv(slopes), moments


PROBLEMS = {
    "ten apart": (settled_chains, 20 * np.eye(10)),
    "ten that are correlated": (settled_chains, 20 * np.eye(10) + 6 * np.eye(10, k=1)),
    "five in a table": (even_table, 15 * np.eye(5)),
    "a ridge in a table": (even_table, np.array([[40.0], [40.0]])),
}


def calibration_of(simulate, slopes, seed):
    size, count = slopes.shape
    points, moments = simulate(np.random.default_rng(seed), slopes)
    space = Space(dict.fromkeys(NAMES[:size], (0.01, 0.99)), PARAMETERS)
    sides, data = pd.DataFrame(points, columns=space.names), pd.Series(np.zeros(count))
    return infer(space, sides, pd.DataFrame(moments), data, threads=1)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_draws_cover_jointly_and_agree_with_the_table(name):
    """The bounds on joint coverage are for the mean over the seeds. One seed may exceed them."""
    (simulate, slopes), levels = PROBLEMS[name], []
    for seed in (1, 2, 3):
        found = calibration_of(simulate, slopes, seed)
        draws = found.samples.to_numpy()
        levels.append(stats.chi2.cdf((((draws - 0.5) @ slopes) ** 2).sum(axis=1), slopes.shape[1]))
        for column, level, within in QUANTILES:
            below = (draws < found.table[column].to_numpy()).mean(axis=0)
            assert below == pytest.approx(level, abs=within)
        assert (found.samples.nunique() == 1000).all() and 0.01 <= draws.min() < draws.max() <= 0.99
    assert 0.01 < (np.array(levels) > 0.95).mean() < 0.15
    assert 0.35 < (np.array(levels) > 0.5).mean() < 0.7
