"""Things that a newcomer tries, which would give a wrong number with nothing said."""

import importlib
import sys

import pytest

from mark0_mesa import (
    AuditWarning,
    CentralBank,
    Firm,
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    money,
    parameter,
    sweep,
)

MODULE = """
import threading
from mark0_mesa import CentralBank

BIAS, LOCK = 0.0, threading.Lock()

class Biased(CentralBank):
    more = 0.0

    def choose_rate(self):
        return super().choose_rate() + BIAS + self.more

class Locked(CentralBank):
    def choose_rate(self):
        with LOCK:
            return 0.01

def bias(series):
    return BIAS
"""


def test_workers_see_a_module_as_it_is_here(tmp_path, monkeypatch):
    (tmp_path / "own_biased.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    own = importlib.import_module("own_biased")
    own.BIAS, own.Biased.more = 0.01, 0.005
    options = {"seeds": 2, "steps": 4, "n_firms": 5, "engine": "agents", "workers": 2}
    table = sweep({}, central_bank_class=own.Biased, statistics=[own.bias], **options)
    assert table.mean_policy_rate.tolist() == pytest.approx([0.035] * 2)
    assert table.bias.tolist() == [0.01] * 2
    with pytest.warns(InputWarning, match="import own_biased afresh"):
        table = sweep({}, central_bank_class=own.Locked, **options)
    assert table.mean_policy_rate.tolist() == [0.01] * 2
    del sys.modules["own_biased"]


class Anchored(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.anchor = self.price


class Declared(Anchored):
    anchor = money()


class Fund(Sector):
    balance = money(5)


def test_new_classes_join_a_checkpoint_at_its_prices(tmp_path):
    old = Mark0Model(n_firms=20, seed=1, natural_rate=0)
    old.run(600)
    old.save(file := tmp_path / "c.npz")
    assert (level := old.market.average_price) > 2
    new = Mark0Model.load(file, firm_class=Declared, fund_class=Fund)
    assert new.firms.mean("anchor") == pytest.approx(level, rel=0.05)
    assert new.fund.balance == pytest.approx(5 * level)
    new.run(3)  # with no finding of the audit
    with pytest.warns(InputWarning, match="Anchored.anchor starts as in step 0"):
        Mark0Model.load(file, firm_class=Anchored)


def test_the_table_of_firms_has_the_parameters_in_force():
    model = Mark0Model(n_firms=3, seed=1)
    next(iter(model.firms.agents)).price_step = 0.2
    with pytest.warns(InputWarning, match="their own"):
        model.set_parameters(price_step=0.01)
    assert model.firms.to_dataframe().price_step.tolist() == [0.2, 0.01, 0.01]


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("policy", 0.5, "Pass policy="),
        ("preset", "mild-policy", "Pass preset="),
        ("audit", "unit", "Pass audit="),
        ("debt_limt", 2, "Did you mean debt_limit"),
        ("centralbank_class", CentralBank, "Did you mean central_bank_class"),
        ("fund_cls", Fund, "Did you mean fund_class"),
    ],
)
def test_a_class_attribute_that_nothing_reads(name, value, advice):
    with pytest.warns(InputWarning, match=advice):
        type("Mine", (Mark0Model,), {name: value})(n_firms=3)


def test_policy_set_as_an_attribute():
    model = Mark0Model(n_firms=3)
    model.policy = 0.5
    with pytest.warns(InputWarning, match="set_parameters"):
        model.step()


def test_an_overdraft_is_reported_once(engine):
    model = Mark0Model(n_firms=20, seed=1, engine=engine, timeline={5: {"household_to_firms": 3}})
    with pytest.warns(AuditWarning, match="In step 6, a transfer took more") as said:
        model.run(20)
    assert len(said) == 1


def test_a_closed_firm_takes_no_money():
    model = Mark0Model(n_firms=4, seed=1)
    model.close_firms(1)
    savings = model.household.savings
    with pytest.raises(InputError, match="closed firm"):
        model.transfer("household", next(iter(model.firms.agents)), 0.1)
    assert model.household.savings == savings


def test_a_change_that_comes_too_late_or_is_overruled():
    class Unequal(Firm):
        spread = parameter(0.1, 0, 1)

        def __init__(self, model):
            super().__init__(model)
            self.price *= 1 + self.spread

    with pytest.warns(InputWarning, match="Only __init__ reads spread"):
        Mark0Model(n_firms=3, firm_class=Unequal).set_parameters(spread=0.5)
    options = {"n_firms": 3, "steps": 10, "workers": 1, "engine": "agents"}
    with pytest.warns(InputWarning, match="Only __init__ reads spread"):
        sweep({"spread": {"values": [0.5], "at": 3}}, firm_class=Unequal, **options)
    with pytest.warns(InputWarning, match="for good at step 2"):
        sweep({"debt_limit": [1, 2]}, timeline={2: {"debt_limit": 3}}, **options)
