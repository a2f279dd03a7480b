"""What the docs say of the fitted economy's fixed parameters, and of its firms."""

import numpy as np
import pytest

from mark0_mesa.variants import BusinessCycle


@pytest.fixture(scope="module")
def settled():
    story = {"preset": "us-1970-2019", "n_firms": 300, "engine": "numba"}
    models = [BusinessCycle(seed=seed, **story) for seed in range(1, 21)]
    for model in models:
        model.run(3000)
    return models


def histories(settled, **changes):
    for model in (each.fork() for each in settled):
        model.set_parameters(**changes)
        yield model, model.run(600).loc[3001:]


@pytest.mark.parametrize(
    ("changes", "fewest", "most"),
    [
        ({}, 0, 4),
        ({"base_caution": 0.5}, 19, 20),
        ({"price_indexation": 0.5}, 19, 20),
        ({"debt_limit": 1.5}, 10, 20),
        ({"wage_step": 0.01}, 3, 14),
    ],
)
def test_fixed_parameters_decide_how_common_crises_are(settled, changes, fewest, most):
    crises = sum(months.unemployment.max() > 0.2 for _, months in histories(settled, **changes))
    assert fewest <= crises <= most


def test_outside_a_crisis_no_firm_fails_and_all_have_one_size(settled):
    calm = [pair for pair in histories(settled) if pair[1].unemployment.max() <= 0.2]
    assert len(calm) > 10
    for model, months in calm:
        sizes = model.firms.agents.get("output")
        assert months.inactive_share.max() == 0 and 0.01 < np.std(sizes) / np.mean(sizes) < 0.025


def test_the_debt_limit_does_not_touch_a_firm_until_it_closes_it(settled):
    """A limit of 3 is never reached here, so one of 300 gives the very same history."""
    [(_, usual)], [(_, lax)] = histories(settled[:1]), histories(settled[:1], debt_limit=300)
    assert usual.equals(lax)
