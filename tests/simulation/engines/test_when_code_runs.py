"""When a user's code runs, and when the market is counted: the same on every engine."""

import numpy as np
import pytest

from mark0_mesa import (
    CentralBank,
    Firm,
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    recorded,
    stage,
)
from tests.helpers import assert_agree, assert_same

SETTING = {"n_firms": 40, "seed": 1, "debt_limit": 0.02}


class Counting(CentralBank):
    calls = 0

    @recorded
    def rows(self):
        self.calls += 1
        return self.calls


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize("way", ["run", "step", "reporter", "not kept"])
@pytest.mark.xdist_group("counting")
def test_a_recorded_method_runs_once_for_each_row(engine, way, every):
    options = {
        "reporter": {"model_reporters": {"one": lambda _: 1}},
        "not kept": {"record": "savings"},
    }
    model = Mark0Model(
        central_bank_class=Counting,
        engine=engine,
        record_every=every,
        **SETTING,
        **options.get(way, {}),
    )
    for _ in range(13 if way == "step" else 0):
        model.step()
    series = model.run(13 - model.steps)
    assert list(series.index) == [*range(0, 14, every)]
    assert model.central_bank.calls == len(series)
    if way != "not kept":
        assert series.rows.tolist() == [*range(1, len(series) + 1)]


class Leaning(CentralBank):
    """It sees the firms' debts just after the bankruptcies, where a recount would show."""

    def choose_rate(self):
        return super().choose_rate() + 0.01 * self.market.firm_debt / self.market.money


@pytest.mark.parametrize("role", ["firm", "state"])
@pytest.mark.parametrize("place", Mark0Model(n_firms=1).schedule.stages)
def test_a_stage_that_changes_no_firm_changes_nothing(role, place):
    def look(self):
        for firm in self.model.firms.agents:
            firm.cash = firm.cash

    idle = type("Idle", (Firm if role == "firm" else Sector,), {"look": stage(after=place)(look)})
    options = SETTING | {"central_bank_class": Leaning, "engine": "agents", "n_firms": 12}
    expected = Mark0Model(**options).run(40)
    assert expected.default_losses.max() > 0
    assert_same(
        Mark0Model(**options, **{f"{role}_class": idle}).run(40)[expected.columns], expected
    )


def test_stages_run_by_hand_give_the_same_run(engine):
    whole, by_hand = (
        Mark0Model(central_bank_class=Leaning, engine=engine, **SETTING) for _ in "ab"
    )
    for _ in range(7 * 40):
        by_hand.schedule.advance()
    assert_same(by_hand.series, whole.run(40))


class Doubling(Mark0Model):
    @stage(after="revival")
    def double_prices(self):
        for firm in self.firms.agents:
            firm.price *= 2


def test_an_edit_in_the_last_stage_reaches_the_market(engine):
    model = Doubling(engine=engine, **SETTING)
    model.step()
    firms = model.firms.to_dataframe()
    assert model.market.average_price == pytest.approx(
        np.average(firms.price, weights=firms.output)
    )


class Polluter(Firm):
    @property
    def other_costs(self):
        return 1e-4 * self.model.carbon * self.output * self.price

    def settle_accounts(self):
        super().settle_accounts()
        self.model.carbon += self.output


def test_other_costs_that_rise_within_the_stage_are_what_the_firms_paid():
    economy = type("Climate", (Mark0Model,), {"firm_class": Polluter, "carbon": 0.0})
    slow, fast = (economy(engine=engine, **SETTING) for engine in ("agents", "numba"))
    assert_agree(slow.run(30), fast.run(30))
    assert slow.household.savings + slow.firms.total("cash") == pytest.approx(40)


def test_the_numpy_engine_refuses_a_closed_firm_that_keeps_its_cash():
    model = Mark0Model(engine="numpy", **SETTING)
    next(iter(model.firms.agents)).active = False
    with pytest.raises(InputError, match="closed firm's output"):
        model.step()
    assert model.status == "ok"


def test_a_stage_that_is_run_by_hand_sees_the_step_under_way(engine):
    class Counting(CentralBank):
        def choose_rate(self):
            return 0.001 * self.model.steps

    model = Mark0Model(n_firms=10, seed=1, engine=engine, central_bank_class=Counting)
    for _ in range(3):
        model.schedule.advance()
    assert model.steps == 0
    for _ in range(11):
        model.schedule.advance()
    assert list(model.series.policy_rate[1:]) == [0.001, 0.002]


def test_a_series_that_lacks_its_decorator_or_its_value_is_named():
    class Forgetful(CentralBank):
        @recorded
        def gap(self):
            pass

    class Overriding(Forgetful):
        def gap(self):
            return 1.0

    with pytest.warns(InputWarning, match="gap is recorded as NaN"):
        Mark0Model(n_firms=10, central_bank_class=Forgetful)
    with pytest.raises(InputError, match=r"Overriding\.gap overrides a series"):
        Mark0Model(n_firms=10, central_bank_class=Overriding)
