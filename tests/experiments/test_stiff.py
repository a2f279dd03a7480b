"""Stiff directions, where the right answer is known."""

import math
from pathlib import Path

import numpy as np
import pytest

from mark0_mesa import InputError, stiff_directions
from mark0_mesa.experiments.stiff import analyse

SMALL = {"n_firms": 5, "steps": 4, "seeds": 5, "workers": 1, "engine": "numpy"}
NAMES = ["price_step", "wage_step", "debt_limit", "smoothing"]


def test_the_directions_of_a_product_and_a_ratio():
    """The Hessian is 100 (1, 1, 0, 0)ᵀ(1, 1, 0, 0) + 9 (0, 0, 1, 0)ᵀ(0, 0, 1, 0)."""
    statistics = {
        "product": lambda _, parameters: math.log(parameters.price_step * parameters.wage_step),
        "limit": lambda _, parameters: math.log(parameters.debt_limit),
    }
    scales = {"product": 0.1, "limit": 1 / 3}
    found = stiff_directions(
        NAMES, outcomes=[*scales], scales=scales, statistics=statistics, **SMALL
    )
    assert found.directions.eigenvalue.tolist() == pytest.approx([200, 9, 0, 0], abs=1e-3)
    assert found.directions.above_noise.tolist() == [True, True, False, False]
    weights = found.directions[NAMES].to_numpy()
    assert weights[:2] == pytest.approx(np.array([[0.5**0.5] * 2 + [0, 0], [0, 0, 1, 0]]), abs=1e-5)
    loose = set(found.parameters.query("loose").parameter)
    assert len(loose & {"price_step", "wage_step"}) == 1 and loose - set(NAMES[:2]) == {"smoothing"}


def test_a_share_near_one_moves_by_its_distance_from_one():
    gap = {"gap": lambda _, parameters: math.log(1 - parameters.employment_target)}
    found = stiff_directions(
        ["employment_target"], outcomes=["gap"], scales={"gap": 1}, statistics=gap, **SMALL
    )
    assert found.jacobian.iloc[0, 0] == pytest.approx(1, abs=1e-4)
    assert found.parameters.moved.tolist() == ["1 − employment_target"]


def test_pure_noise_stays_under_the_floor_and_a_signal_does_not():
    rng, outcomes, alarms = np.random.default_rng(1), [*"abcdef"], 0
    for _ in range(40):
        noise = 20 * rng.normal(size=(20, 6, 4))
        found = analyse(noise, outcomes, NAMES)
        alarms += found.directions.above_noise.any()
    assert alarms <= 2 and "noise hides" in found.summary
    noise[:, 0, 2] += 200
    noise[:3] *= 1e4  # three seeds with a crisis
    found = analyse(noise, outcomes, NAMES)
    assert found.directions.above_noise.tolist() == [True, False, False, False]
    assert found.directions.debt_limit[0] > 0.99 and found.parameters.pinned_down[0]


@pytest.mark.parametrize(
    ("names", "options", "problem"),
    [
        (["base_caution"], {}, "no factor can move"),
        (["n_firms"], {}, "continuously"),
        ({"debt_limit": (1, 2)}, {}, "no ranges"),
        (["debt_limit"], {"seeds": 2}, "at least 5 seeds"),
        (["debt_limit"], {"difference": 0}, "difference must be"),
        (["debt_limit"], {"outcomes": ["mean_unemploymnt"]}, "Did you mean"),
    ],
)
def test_what_is_refused(names, options, problem):
    with pytest.raises(InputError, match=problem):
        stiff_directions(names, **SMALL | options)


@pytest.mark.slow
def test_the_command(cli):
    small = "--seeds 5 --steps 100 --set n_firms=20 --workers 1 --out s"
    status, printed = cli(
        "sensitivity", "--method", "stiff", "natural_rate", "smoothing", *small.split()
    )
    assert status == 0 and "noise floor" in printed and Path("s/directions.png").exists()
    assert cli("sensitivity", "--method", "stiff", "natural_rate=0:1%")[0] == 2
    assert cli("sensitivity", "natural_rate", "--difference", "0.2")[0] == 2


def test_noise_does_not_make_a_parameter_look_loose():
    rng = np.random.default_rng(1)
    for _ in range(20):
        found = analyse(3 + 15 * rng.normal(size=(20, 1, 1)), ["a"], ["debt_limit"])
        assert not found.parameters.loose[0]
