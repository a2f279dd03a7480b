"""A policy begins at the step at which a model adopts it, and changes nothing else."""

import mesa
import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    Firm,
    Household,
    InputError,
    Mark0Model,
    Sector,
    money,
    parameter,
    recorded,
    stage,
)
from mark0_mesa.experiments.policies import adopt, try_policy
from mark0_mesa.experiments.runner.job import Job
from mark0_mesa.variants import BusinessCycle

TIMELINE = {20: {"natural_rate": 0.004}, 40: {"create_money": 0.1}, 60: {"close_firms": 0.2}}


class Watching(CentralBank):
    """It takes notes, and decides as the model's own bank does."""

    patience = parameter(3.0, 0, 10)
    steps_seen = recorded(0.0)
    reserve = money(2.0)

    def __init__(self, model):
        super().__init__(model)
        self.first = (self.market.log_price_level, self.policy_rate, self.patience)

    def choose_rate(self):
        self.steps_seen += 1
        return super().choose_rate()


class CountingFirm(Firm):
    updates = recorded(0.0)

    def anticipate_inflation(self):
        self.updates += 1
        super().anticipate_inflation()


class CountingHousehold(Household):
    budgets = 0

    def set_budget(self):
        self.budgets += 1
        super().set_budget()


class StatisticsOffice(Sector):
    releases = recorded(0.0)

    @stage(after="revival")
    def publish(self):
        self.releases += 1


def begun(kind=BusinessCycle, engine="agents", **more):
    model = kind(n_firms=20, seed=3, engine=engine, timeline=TIMELINE, **more)
    model.run(40)
    return model


@pytest.mark.parametrize("kind", [Mark0Model, BusinessCycle])
@pytest.mark.parametrize(
    "policy", [{}, Watching, CountingFirm, CountingHousehold, StatisticsOffice]
)
def test_a_class_that_decides_nothing_leaves_every_bit_as_it_was(kind, policy):
    model = begun(kind)
    adopted, expected = adopt(model, policy).run(40), begun(kind).run(40)
    pd.testing.assert_frame_equal(adopted[expected.columns], expected, check_exact=True)
    pd.testing.assert_frame_equal(model.run(40), expected, check_exact=True)


@pytest.mark.slow
def test_adopted_classes_compile():
    pytest.importorskip("numba")
    policy = {"central_bank_class": Watching, "firm_class": CountingFirm}
    policy["office_class"] = StatisticsOffice
    model = begun(engine="numba")
    adopted = adopt(model, policy)
    series, expected = adopted.run(40), model.run(40)
    assert adopted.compilation.steps
    pd.testing.assert_frame_equal(series[expected.columns], expected, check_exact=True)


def test_a_class_starts_from_the_present_state():
    model = begun()
    adopted = adopt(model, {"central_bank_class": Watching, "patience": 5})
    bank = adopted.central_bank
    assert bank.first == (model.market.log_price_level, model.central_bank.policy_rate, 5)
    assert bank.reserve == pytest.approx(2 * model.market.average_price)
    seen = adopted.run(7)["steps_seen"]
    assert seen.loc[:40].isna().all()
    assert seen.loc[41:].tolist() == [1, 2, 3, 4, 5, 6, 7]


def test_values_relative_values_and_a_classes_defaults_all_begin_at_that_step():
    class Doubling(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            model.set_parameters(inflation_response=2 * self.parameters.inflation_response)

    class Hawk(CentralBank):
        inflation_response = 0.8

    expected = begun(inflation_response=0.4)
    expected.set_parameters(inflation_response=0.8)
    expected.run(30)
    for policy in (
        {"inflation_response": 0.8},
        {"inflation_response": lambda value: 2 * value},
        Doubling,
        Hawk,
    ):
        adopted = adopt(begun(inflation_response=0.4), policy)
        pd.testing.assert_frame_equal(adopted.run(30), expected.series, check_exact=True)
        assert adopted.timeline == expected.timeline


def test_reporters_and_a_new_seed_carry_over():
    reporters = {
        "model_reporters": {"money": "market.money"},
        "agent_reporters": {"cash": "cash"},
    }
    model = begun(**reporters).fork(seed=9)
    adopted = adopt(model, CountingHousehold)
    pd.testing.assert_frame_equal(adopted.run(30), model.run(30), check_exact=True)
    panels = (each.datacollector.get_agent_vars_dataframe() for each in (adopted, model))
    pd.testing.assert_frame_equal(*panels)
    assert adopted.household.budgets == 30


class Founded(Firm):
    def __init__(self, *arguments, **more):
        super().__init__(*arguments, **more)
        self.first_price = self.price


class Endowed(Sector):
    balance = 5.0


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("hawk", "dict of parameters"),
        ({"inflation_respons": 1}, "inflation_response"),
        ({"n_firms": 30}, "cannot change"),
        ({"patience": 1}, "Unknown parameter"),
        ({"central_bank": Watching}, "ends in _class"),
        ({"bank_class": Watching}, "subclass of Bank"),
        ({"model_class": BusinessCycle}, "not the model's"),
        (mesa.Agent, "must extend"),
        (CentralBank, "change nothing"),
        (Founded, "Founded.__init__"),
        (Endowed, "start at 0"),
    ],
)
def test_what_cannot_begin_in_a_run_is_refused(policy, words):
    with pytest.raises(InputError, match=words):
        adopt(begun(), policy)


def test_a_policy_is_known_by_its_values_and_its_code():
    def identity(policy):
        return try_policy(Job.create(10, 0, {"n_firms": 10, "engine": "agents"}), policy, 0)

    assert identity({"policy": 1, "natural_rate": "12%/year"}) == pytest.approx(
        {"inflation_response": 1, "employment_response": 1, "natural_rate": 0.01}
    )
    assert identity(Watching) == identity({"central_bank_class": Watching, "patience": 3})
    assert identity(Watching) != identity({"central_bank_class": Watching, "patience": 4})
    twice = identity({"policy": lambda x: 2 * x})
    assert twice != identity({"policy": lambda x: 3 * x})
