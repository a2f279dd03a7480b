"""`model.firms.set` gives each firm its own value, and the market's totals follow."""

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import Firm, InputError, InputWarning, Mark0Model, Sector, stage
from mark0_mesa.simulation.engines.compiler import NUMBA
from tests.helpers import assert_agree, assert_books_balance, assert_same


@pytest.fixture
def model(engine):
    return Mark0Model(n_firms=4, engine=engine, seed=1)


def test_the_totals_follow(model):
    money, cash = model.market.money, model.firms.total("cash")
    model.firms.set("output", np.array([0.2, 0.4, 0.6, 0.8]))
    model.firms.set("price", [4, 3, 2, 1])
    model.firms.set("wage", 1.5)
    model.firms.set("cash", (1.0, -2.0, 3.0, -0.5))
    assert model.firms.agents.get("output") == [0.2, 0.4, 0.6, 0.8]
    market = model.market
    assert (market.employment, market.average_price) == pytest.approx((0.5, 2.0))
    assert (market.average_wage, market.payroll) == pytest.approx((1.5, 3.0))
    assert (market.firm_deposits, market.firm_debt) == (4.0, 2.5)
    assert market.money == pytest.approx(money + 1.5 - cash)
    model.run(20)
    assert_books_balance(model)


def test_a_series_goes_by_its_index_and_an_array_by_the_firms_ids(model):
    model.firms.agents.sort("price", inplace=True)
    model.firms.set("wage", pd.Series([4.0, 1.0, 3.0, 2.0], index=[4, 1, 3, 2]))
    model.firms.set("demand", np.arange(4))
    table = model.firms.to_dataframe()
    assert list(table.wage) == [1, 2, 3, 4] and list(table.demand) == [0, 1, 2, 3]


def test_setting_what_is_there_changes_nothing(model):
    model.run(5)
    twin, table = model.fork(), model.firms.to_dataframe()
    for name in ("active", "price", "wage", "output", "demand", "cash", "profit"):
        twin.firms.set(name, table[name])
    assert_same(twin.run(20), model.run(20))


def shocked(engine, stages):
    model = Mark0Model(n_firms=30, debt_limit=1, engine=engine, seed=1, audit="stages")
    model.run(40)
    for _ in range(stages):
        model.schedule.advance()
    firms = model.firms.to_dataframe()
    model.firms.set("cash", firms.cash + 0.1 * firms.active)
    model.firms.set("output", firms.output * np.linspace(0.5, 1, 30))
    model.firms.set("wage", firms.wage * np.linspace(1.1, 0.9, 30))
    return model


@pytest.mark.parametrize("stages", range(7))
@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_engines_agree_and_the_books_balance_at_any_stage(engine, stages):
    model = shocked(engine, stages)
    assert_agree(model.run(20), shocked("agents", stages).run(20))
    assert not model.books.findings


class Labelled(Firm):
    region, weight, productivity = "none", 0, 1.0

    @property
    def workforce(self):
        return self.output / self.productivity


@pytest.mark.parametrize("engine", ["agents", "numba"])
def test_own_attributes_and_parameters(engine):
    model = Mark0Model(n_firms=3, firm_class=Labelled, engine=engine, seed=1)
    model.firms.set("region", np.array(["north", "south", "north"]))
    model.firms.set("weight", [1, 2, 3])
    model.firms.set("price_step", [0.0, 0.1, 0.0])
    before = model.firms.to_dataframe()
    model.run(30)
    after = model.firms.to_dataframe()
    assert list(after.region) == ["north", "south", "north"] and list(after.weight) == [1, 2, 3]
    assert list(after.price == before.price) == [True, False, True]
    model.firms.set("price_step", 0.0)
    model.run(30)
    assert list(model.firms.to_dataframe().price) == list(after.price)


@pytest.mark.parametrize("engine", ["agents", "numba"])
def test_a_refusal_that_needs_the_firms_own_workforce_changes_nothing(engine):
    model = Mark0Model(n_firms=3, firm_class=Labelled, engine=engine, seed=1)
    model.run(2)
    twin = model.fork()
    with pytest.raises(InputError, match="would employ 15 workers"):
        model.firms.set("output", 5.0)
    with pytest.raises(InputError, match="would employ"):
        model.firms.set("productivity", 0.01)
    with pytest.raises(ZeroDivisionError):
        model.firms.set("productivity", [1.0, 0.0, 1.0])
    assert_same(model.run(5), twin.run(5))
    employment = model.market.employment
    model.firms.set("productivity", 2.0)
    assert model.market.employment == pytest.approx(employment / 2)


class Leveller(Sector):
    @stage(after="revival")
    def level(self):
        self.model.firms.set("wage", 1.25)


def test_a_stage_may_call_it(engine):
    model = Mark0Model(n_firms=4, leveller_class=Leveller, engine=engine, seed=1)
    model.run(3)
    assert model.market.average_wage == pytest.approx(1.25) and not model.books.findings


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("cahs", 1.0, "Did you mean cash"),
        ("fragility", 1.0, "works out its fragility"),
        ("stress", 1.0, "works out its stress"),
        ("adjust_price", 1.0, "attribute of a firm"),
        ("unique_id", 1, "attribute of a firm"),
        ("cash", [1, 2, 3], "needs 4 values, one a firm, not 3"),
        ("cash", np.ones((4, 1)), "a flat array"),
        ("cash", {1: 0.0}, "a flat array"),
        ("cash", lambda firm: 0, "a flat array"),
        ("cash", pd.Series(1.0, index=[1, 2, 3, 5]), "needs the index of"),
        ("cash", [1, 2, "3", 4], "Firm 3 cannot have cash='3': it must be a number"),
        ("cash", [1, np.nan, 3, 4], "Firm 2 .* must be finite"),
        ("cash", 10**400, "too large"),
        ("cash", 1e308, "would not be finite"),
        ("other_costs_go_to", "bank", "attribute of a firm"),
        ("price", [1, 1, 1, 0], "Firm 4 .* above 0"),
        ("output", -0.1, "Firm 1 .* at least 0"),
        ("output", 1.5, "employ 6 workers, and there are 4"),
        ("active", [1, 1, 2, 1], "True or False"),
        ("active", False, "first set its output"),
        ("price_step", [0.1, 0.1, 0.1, -1], "price_step must be"),
    ],
)
def test_bad_input_changes_nothing(model, name, values, message):
    before, money = model.firms.to_dataframe(), model.market.money
    with pytest.raises(InputError, match=message):
        model.firms.set(name, values)
    assert_same(model.firms.to_dataframe(), before)
    assert model.market.money == money


def test_a_closed_firm_gets_no_output(model):
    model.close_firms(0.5)
    with pytest.raises(InputError, match="it is closed"):
        model.firms.set("output", 0.5)
    model.firms.set("output", 0.5 * model.firms.to_dataframe().active)
    assert model.market.employment == 0.25


def test_the_numpy_engine_refuses_a_parameter_for_each_firm():
    with pytest.raises(InputError, match="numpy engine would ignore"):
        Mark0Model(n_firms=2, engine="numpy").firms.set("price_step", [0.1, 0.2])


def test_nor_does_it_load_one(tmp_path, monkeypatch):
    model, path = Mark0Model(n_firms=300, engine="numba"), tmp_path / "saved.npz"
    model.firms.set("debt_limit", 0.1)
    model.save(path)
    with pytest.raises(InputError, match="numpy engine would ignore one firm's debt_limit"):
        Mark0Model.load(path, engine="numpy")
    monkeypatch.setattr(NUMBA, "is_usable", lambda: False)
    assert Mark0Model.load(path, engine="auto").engine == "agents"
    with pytest.warns(InputWarning, match="goes on with agents"):
        assert Mark0Model.load(path).engine == "agents"
    assert Mark0Model(n_firms=300, agent_reporters={"cash": "cash"}).engine == "agents"
