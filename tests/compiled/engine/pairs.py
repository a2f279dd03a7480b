"""One small economy on the agents engine and on the numba engine, and their comparison."""

from mark0_mesa import Mark0Model
from tests.helpers import assert_agree

SETTING = {"n_firms": 61, "debt_limit": 0.1, "seed": 2}


def pair(**options):
    return [Mark0Model(engine=engine, **SETTING | options) for engine in ("agents", "numba")]


def assert_alike(slow, fast, steps):
    assert_agree(slow.run(steps), fast.run(steps))
    assert_agree(slow.firms.to_dataframe(), fast.firms.to_dataframe())
    assert slow.rng.bit_generator.state == fast.rng.bit_generator.state
