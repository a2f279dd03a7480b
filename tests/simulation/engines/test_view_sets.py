"""On the array engines, `get`, `set` and `agg` work on whole arrays, and give what Mesa's give."""

import statistics

import numpy as np
import pytest
from mesa.agent import AgentSet

from mark0_mesa import InputError, Mark0Model
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from tests.helpers import FAST_ENGINES, assert_agree

FUNCTIONS = [np.mean, np.median, np.std, np.max, min, max, sum, len, statistics.fmean, type]


def typed(values):
    return [(type(value), value) for value in values]


@pytest.fixture(params=FAST_ENGINES)
def model(request):
    model = Mark0Model(n_firms=30, engine=request.param, seed=1, debt_limit=0.1)
    model.run(20)
    return model


@pytest.mark.parametrize("name", ["price", "active", "unique_id", "payroll"])
def test_reading_gives_what_mesa_gives(model, name):
    for _ in range(2):
        agents = model.firms.agents
        mesas = AgentSet(agents, model.random)
        assert typed(agents.get(name)) == typed(mesas.get(name))
        assert typed(agents.agg(name, FUNCTIONS)) == typed(mesas.agg(name, FUNCTIONS))
        assert agents[3] is list(mesas)[3]
        agents.sort("cash", inplace=True)
        model = model.fork()


def test_no_firm_is_visited(model, monkeypatch):
    agents, visits = model.firms.agents, []
    monkeypatch.setattr(ArrayStorage, "read", lambda *arguments: visits.append(arguments))
    agents.set("wage", 2)
    assert (agents.get("wage"), agents.agg("wage", np.sum), visits) == ([2.0] * 30, 60, [])


def test_setting_counts_as_an_edit(model):
    slow = Mark0Model(n_firms=30, engine="agents", seed=1, debt_limit=0.1)
    slow.run(20)
    for each in (slow, model):
        for _ in range(3):
            each.schedule.advance()
        each.firms.agents.set("wage", 0.9).set("label", "low")
    assert_agree(model.run(5), slow.run(5))
    assert model.firms.agents.get("label") == ["low"] * 30


def test_mistakes_are_still_refused(model):
    with pytest.raises(InputError, match="must be a number"):
        model.firms.agents.set("price", "high")
    with pytest.raises(AttributeError):
        model.firms.agents.get("prize")
