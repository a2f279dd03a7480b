"""Stages and sectors of one's own, shocks, and the audit."""

import numpy as np
import pytest

from mark0_mesa import (
    AuditWarning,
    Bank,
    Firm,
    Household,
    InputError,
    Mark0Model,
    Sector,
    impulse_response,
    stage,
    sweep,
)
from tests.helpers import FAST_ENGINES, assert_agree, assert_same
from tests.simulation.extending.economies import Government, Mixed, money_gap

SETTING = {"n_firms": 50, "debt_limit": 0.3, "seed": 2}


@pytest.mark.xdist_group("mixed")
@pytest.mark.slow
def test_a_whole_economy_compiles_agrees_and_conserves_money(tmp_path):
    slow, fast = (Mixed(engine=engine, **SETTING) for engine in ("agents", "numba"))
    strict = Mixed(engine="numba", audit="stages", **SETTING)
    assert fast.compilation.steps, fast.compilation
    assert fast.schedule.stages[3:8] == ("rates", "collect_taxes", "demand", "intervene", "spoil")
    assert fast.schedule.describe()["collect_taxes"] == "It taxes wages, and firms' output."
    assert_agree(slow.run(200), fast.run(200))
    assert_same(strict.run(200), fast.series)
    assert_agree(slow.firms.to_dataframe(), fast.firms.to_dataframe())
    assert list(fast.series.columns[16:]) == ["government_balance", "markup", "revenue", "spread"]
    assert fast.series.inactive_share.max() > 0.05

    fast.save(tmp_path / "saved.npz")
    assert_same(Mixed.load(tmp_path / "saved.npz").run(10), fast.run(10))
    assert abs(money_gap(fast)) < 1e-10 and fast.government.balance > 0
    firms = fast.firms.to_dataframe().query("active")
    workers = firms.output / firms.productivity
    assert fast.market.unemployment == pytest.approx(1 - workers.sum() / 50)
    assert fast.market.average_wage == pytest.approx(np.average(firms.wage, weights=workers))
    assert fast.series.markup.iloc[-1] == pytest.approx(
        firms.price.mean() / fast.market.average_price
    )


@pytest.mark.parametrize("place", Mark0Model(n_firms=1).schedule.stages)
def test_a_stage_that_does_nothing_changes_nothing(place):
    class Idle(Firm):
        @stage(before=place)
        def wait(self):
            pass

    model = Mark0Model(firm_class=Idle, **SETTING)
    assert model.schedule.stages[model.schedule.stages.index(place) - 1] == "wait"
    assert_same(model.run(30), Mark0Model(**SETTING).run(30))


def test_a_stage_needs_a_place():
    def economy(**places):
        stages = {name: stage(after=other)(lambda self: None) for name, other in places.items()}
        return type("Own", (Mark0Model,), stages)(n_firms=2)

    assert economy(a="b", b="rates", c="rates").schedule.stages[4:7] == ("b", "a", "c")
    with pytest.raises(InputError, match=r"Own\.a: Unknown stage 'rate'. Did you mean rates"):
        economy(a="rate")
    with pytest.raises(InputError, match="only to each other"):
        economy(a="b", b="a")
    with pytest.raises(InputError, match="Say where"):
        stage(print)
    with pytest.raises(InputError, match="government_class=Government"):
        Government(Mark0Model(n_firms=2))


def shocked(engine, stages):
    model = Mark0Model(engine=engine, treasury_class=Sector, audit="stages", **SETTING)
    model.run(40)
    for _ in range(stages):
        model.schedule.advance()
    savings, stock, opened = (
        model.household.savings,
        model.market.money,
        model.firms.total("active"),
    )
    model.transfer("household", "treasury", 3)
    assert (model.household.savings, model.treasury.balance) == (savings - 3, 3)
    model.transfer("firms", model.treasury, 4)
    model.transfer(next(firm for firm in model.firms.agents if firm.active), "household", 0.1)
    model.create_money(2, to="firms")
    model.close_firms(0.2)
    assert model.firms.total("active") == opened - round(opened / 5)
    model.run(20)
    assert model.market.money == stock + 2 and abs(money_gap(model)) < 1e-10
    return model.series


@pytest.mark.parametrize("stages", range(7))
@pytest.mark.xdist_group("treasury")
def test_shocks_keep_the_books_at_every_stage(stages):
    reference = shocked("agents", stages)
    for engine in FAST_ENGINES:
        assert_agree(reference, shocked(engine, stages))


@pytest.mark.parametrize("first", [True, False])
def test_a_transfer_is_right_inside_a_decision(first):
    def taxed(method):
        def decide(self):
            self.model.transfer("household", "treasury", 0.01 * first)
            method(self)
            self.model.transfer("household", "treasury", 0.01 * (not first))

        return {method.__name__: decide}

    classes = {
        "bank_class": type("Taxing", (Bank,), taxed(Bank.set_rates)),
        "household_class": type("Taxed", (Household,), taxed(Household.receive_income)),
    }
    model = Mark0Model(treasury_class=Sector, **classes, **SETTING)
    model.run(100)
    assert model.treasury.balance == pytest.approx(2) and abs(money_gap(model)) < 1e-10


def test_a_tax_booked_by_hand_between_rates_and_demand_does_not_leak(engine):
    model = Mark0Model(engine=engine, **SETTING)
    for _ in range(100):
        for _ in range(4):
            model.schedule.advance()
        model.household.savings -= 0.1
        model.market.money -= 0.1
        model.step()
    assert abs(money_gap(model)) < 1e-10


def test_a_timelines_shocks_are_the_calls(engine, tmp_path):
    timeline = {10: {"close_firms": 0.5}, 20: {"create_money": 0.1, "household_to_firms": 0.2}}
    planned, by_hand = (Mark0Model(engine=engine, timeline=t, **SETTING) for t in (timeline, None))
    by_hand.run(10)
    by_hand.close_firms(0.5)
    by_hand.run(10)
    output = 50 * by_hand.market.average_price
    by_hand.create_money(0.1 * output)
    by_hand.transfer("household", "firms", 0.2 * output)
    for _ in range(3):  # a checkpoint holds a shock that is due, and not one that has struck
        planned.run(10)
        planned.save(tmp_path / "saved.npz")
        planned = Mark0Model.load(tmp_path / "saved.npz")
    assert_same(planned.series, by_hand.run(10))
    assert planned.series.inactive_share[11] > 0.35


def test_shocks_in_experiments():
    table = sweep(
        {"close_firms": {"values": [0, 1], "at": 19}}, steps=20, burn_in=19, n_firms=99, workers=1
    )
    assert table.mean_inactive_share.tolist() == pytest.approx([0, 0.9], abs=0.1)
    response = impulse_response({"close_firms": 0.5}, settle=5, horizon=1, seeds=2, n_firms=200)
    assert response.output.tolist() == pytest.approx([0, -0.45], abs=0.1)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda m: m.transfer("household", "firm", 1), "Did you mean firms"),
        (lambda m: m.transfer("household", m.bank, 1), "Money is held by"),
        (lambda m: m.transfer("firms", m.fork().household, 1), "this model's household"),
        (lambda m: m.create_money(float("nan")), "finite number"),
        (lambda m: m.close_firms(10), r"in \[0, 1\]"),
        (lambda m: m.set_parameters(close_firms=0.1), "put it in a timeline"),
        (lambda m: m.change_at(3, until=5, close_firms=0.1), "strikes once"),
        (lambda m: m.change_at(3, household_to_state=0.1), "holder of money 'state'"),
        (lambda m: m.firms.total("prize"), "Did you mean price"),
    ],
)
def test_a_refused_shock_changes_nothing(act, message):
    with pytest.raises(InputError, match=message):
        act(model := Mark0Model(**SETTING))
    assert_same(model.run(5), Mark0Model(**SETTING).run(5))


def test_money_from_nowhere_is_reported_with_its_step_and_sum(engine):
    model = Mark0Model(engine=engine, **SETTING)
    model.run(30)
    model.household.savings += 12.5
    with pytest.warns(AuditWarning, match="appeared from nowhere in step 31: 12.5,") as said:
        model.run(30)
    assert model.books.findings == [str(warning.message) for warning in said]
    model.run(30)  # the old gap is no news
    (quiet := Mark0Model(engine=engine, audit="off", **SETTING)).household.savings += 1
    assert len(quiet.run(3)) == 4


class Careless(Household):
    def set_budget(self):
        self.savings -= 0.25 * (self.model.steps >= 7)
        super().set_budget()


def test_the_strict_audit_names_the_stage_and_a_sweep_has_it_in_its_row():
    with pytest.warns(AuditWarning, match="vanished in step 7, in the stage demand: 0.25") as said:
        Mark0Model(household_class=Careless, audit="stages", natural_rate=0, n_firms=9).run(20)
    assert len(said) == 1
    table = sweep({}, household_class=Careless, n_firms=9, steps=20, workers=1)
    assert "vanished in step 7" in table.message[0]
