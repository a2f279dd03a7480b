"""Firms are Mesa agents on every engine."""

import copy
import pickle

import mesa
import pytest

from mark0_mesa import CompileWarning, Firm, InputError, Mark0Model
from mark0_mesa.simulation.engines import array_storage
from tests.corpus import ECONOMIES, Structured
from tests.helpers import FAST_ENGINES, assert_agree, assert_same

SETTING = {"n_firms": 30, "debt_limit": 0.05, "seed": 1}


def test_every_way_to_the_firms_gives_the_same_live_agents(engine):
    model = Mark0Model(engine=engine, **SETTING)
    firms = list(model.agents_by_type[Firm])
    assert firms == list(model.firms.agents) == list(model.agents)[:30]
    assert firms == list(model.agents.select(agent_type=Firm)) and model.agent_types[0] is Firm
    model.run(50)
    table = model.firms.to_dataframe()
    assert [firm.cash for firm in firms] == table.cash.tolist()
    assert [firm.unique_id for firm in firms] == table.index.tolist()
    first = firms[0]
    assert first.__class__ is Firm and type(first.active) is bool and first.model is model
    assert vars(first)["wage"] == first.wage and "wage" in dir(first)
    assert first.payroll == table.wage[1] * table.output[1]


@pytest.mark.parametrize("fast", FAST_ENGINES)
def test_reporters_see_the_same_on_every_engine(fast):
    names = ["cash", "sales", "xi1", "xi2", "stress", "excess_demand", "dividend", "defaulted_debt"]
    tables = []
    for engine in ("agents", fast):
        reporters = {name: name for name in names} | {"debt": lambda firm: max(-firm.cash, 0)}
        model = Mark0Model(engine=engine, agent_reporters=reporters, **SETTING)
        model.run(60)
        typed = mesa.DataCollector(agenttype_reporters={Firm: {"price": "price"}})
        typed.collect(model)
        history = model.datacollector.get_agent_vars_dataframe()
        tables.append((history, typed.get_agenttype_vars_dataframe(Firm)))
    assert tables[0][0].defaulted_debt.max() > 0
    for slow, other in zip(*tables, strict=True):
        assert_agree(slow, other)


@pytest.mark.parametrize("fast", FAST_ENGINES)
@pytest.mark.parametrize("stages", range(7))
def test_a_change_by_hand_has_the_same_effect_at_any_stage(fast, stages):
    def run(engine):
        model = Mark0Model(engine=engine, audit="off", **SETTING)
        model.run(40)
        for _ in range(stages):
            model.schedule.advance()
        for firm in model.firms.agents.select(lambda firm: firm.active, at_most=5):
            firm.wage, firm.output, firm.cash = firm.wage * 1.1, firm.output / 2, 1
            firm.adjust_price()
        return model.run(20)

    assert_agree(run("agents"), run(fast))


def test_a_run_that_never_asks_makes_no_agents(monkeypatch, tmp_path):
    monkeypatch.delattr(array_storage.ArrayStorage, "adopt_objects")
    model = Mark0Model(engine="numba", **SETTING, **ECONOMIES["structured"])
    model.run(20)
    model.fork().save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz", **ECONOMIES["structured"])
    assert_same(loaded.firms.to_dataframe(), model.firms.to_dataframe())


def test_past_a_million_it_is_refused():
    with pytest.raises(InputError, match=r"1,000,001 firms are too many.*to_dataframe"):
        len(Mark0Model(n_firms=1_000_001, engine="numpy").agents)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_has_agents_of_its_own(engine, duplicate):
    model = Mark0Model(engine=engine, **SETTING)
    model.firms.agents.set("label", "old")
    twin = duplicate(model)
    twin.agents_by_type[Firm].set("wage", 0.5)
    assert set(twin.firms.to_dataframe().wage) == {0.5} and set(model.firms.agents.get("wage")) == {
        1
    }
    assert set(twin.firms.to_dataframe().label) == {"old"} and len(twin.run(3)) == 4


def test_the_table_has_a_subclasses_attributes():
    model = Mark0Model(engine="numba", **SETTING, **ECONOMIES["structured"])
    model.run(3)
    table = model.firms.to_dataframe()
    assert list(table.columns[8:]) == ["age", "calls", "failed_before", "odd", "patience"]
    assert [table[name].dtype.kind for name in ("age", "failed_before", "odd")] == ["i", "b", "f"]
    assert set(table.calls) == {6} and isinstance(next(iter(model.agents)), Structured)


class Stubborn(Firm):
    chance = 0.5

    def adjust_price(self):
        if self.xi2 < self.chance:
            super().adjust_price()


def test_what_is_given_to_one_firm_is_honoured():
    def run(engine):
        model = Mark0Model(engine=engine, firm_class=Stubborn, **SETTING | {"n_firms": 201})
        first, second, *_ = model.firms.agents
        first.chance = 0
        model.run(5)
        assert model.engine == {"auto": "numba"}.get(engine, engine)
        second.adjust_wage = lambda: print(end="")
        return model.run(5)

    with pytest.warns(CompileWarning, match="adjust_wage"):
        assert_agree(run("agents"), run("auto"))


@pytest.mark.parametrize("fast", FAST_ENGINES)
def test_what_an_array_cannot_hold_is_refused(fast):
    firm = next(iter(Mark0Model(engine=fast, **SETTING).agents))
    with pytest.raises(InputError, match="wage must be a number, not 'high'"):
        firm.wage = "high"
    with pytest.raises(InputError, match="cannot be removed"):
        firm.remove()
