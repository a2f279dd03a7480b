"""Bad input is refused at once, with the name and what is allowed."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest

from mark0_mesa import PARAMETERS, Bank, InputError, Mark0Model
from mark0_mesa._support import checks


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"debt_limt": 2}, "Did you mean debt_limit?"),
        ({"theta": 2}, "Did you mean debt_limit (Θ)?"),
        ({"Θ": 2}, "debt_limit"),
        ({"R": 2}, "hire_fire_ratio"),
        ({"N_F": 2}, "n_firms"),
        ({"alpha_Gamma": 2}, "firm_rate_sensitivity"),
        ({"phi_pi": 2}, "inflation_response"),
        ({"rho*": 2}, "natural_rate"),
        ({"phi": 2}, "revival_probability (φ) or inflation_response"),
        ({"sead": 2}, "Did you mean seed?"),
        ({"debt_limit": -1}, "debt_limit must be a number in [0, inf], not -1."),
        ({"natural_rate": 2}, "For 2% a year"),
        ({"employment_target": 95}, "For 95%, write 0.95."),
        ({"smoothing": 0}, "(0, 1]"),
        ({"debt_limit": 10**400}, "over 60 digits"),
        ({"n_firms": 0}, "n_firms must be a whole number from 1 to 100,000,000"),
        ({"n_firms": 2.5}, "whole number"),
        ({"n_firms": 10**12}, "100,000,000"),
        ({"n_firms": 2e6, "engine": "agents"}, "at most 1,000,000 on the agents engine"),
        ({"engine": "nump"}, "Did you mean numpy?"),
        ({"engine": None}, "Unknown engine"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": "one"}, "seed must be a whole number"),
        ({"seed": 1, "rng": 2}, "not both"),
        ({"firm_class": Bank}, "firm_class must be a subclass of Firm"),
        ({"bank_class": "Bank"}, "bank_class must be a subclass of Bank"),
        ({"model_reporters": ["steps"]}, "model_reporters must be a dict"),
        ({"model_reporters": {"x": 3}}, "model_reporters['x']"),
        ({"model_reporters": {"inflation": "steps"}}, "built-in name"),
        ({"model_reporters": {"x": "market.employmnt"}}, "Did you mean employment?"),
        ({"agent_reporters": {"x": "cahs"}, "n_firms": 3}, "Did you mean cash?"),
    ],
)
def test_refused(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Mark0Model(**arguments)


@pytest.mark.parametrize("name", PARAMETERS)
def test_every_parameter_refuses_nan_and_wrong_types(name):
    for value in (math.nan, None, "0.5", True, np.True_, [0.5], np.array([0.5]), 0.5j):
        with pytest.raises(InputError, match=f"^{name} must be"):
            Mark0Model(**{name: value})


def test_numbers_of_any_type_are_taken():
    model = Mark0Model(n_firms=1e1, debt_limit=np.int64(2), smoothing=Fraction(1, 4))
    assert [repr(x) for x in (model.n_firms, model.debt_limit, model.smoothing)] == [
        *("10", "2.0", "0.25")
    ]


@pytest.mark.parametrize("bad", [{"smoothing": 7}, {"n_firms": 6}, {"theta": 1}])
def test_a_refused_change_changes_nothing(bad):
    model = Mark0Model(n_firms=5)
    before = model.parameters
    with pytest.raises(InputError):
        model.set_parameters(debt_limit=1, **bad)
    model.step()
    assert model.parameters == before


def test_assigning_a_parameter_is_refused_not_ignored():
    model = Mark0Model(n_firms=5)
    with pytest.raises(InputError, match="set_parameters"):
        model.debt_limit = 1
    with pytest.raises(AttributeError):
        model.parameters.debt_limit = 1


@pytest.mark.parametrize("steps", [-1, 1.5, "3", None, True, math.inf, 10**13])
def test_bad_steps(steps):
    with pytest.raises(InputError, match="steps must be a whole number"):
        Mark0Model(n_firms=5).run(steps)


def test_sizes_past_the_memory(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"n_firms=50,000,000 would need .* 1\.0 GB is free"):
        Mark0Model(n_firms=50_000_000)
    with pytest.raises(InputError, match="steps=100,000,000 would need"):
        Mark0Model(n_firms=5).run(100_000_000)
    with pytest.raises(InputError, match="steps=100,000 would need"):
        Mark0Model(n_firms=1000, agent_reporters={"cash": "cash"}).run(100_000)
