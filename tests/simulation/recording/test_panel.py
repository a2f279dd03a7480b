"""Agent reporters give what Mesa's own DataCollector gives, whichever way they are collected."""

import enum
from operator import attrgetter
from types import SimpleNamespace

import mesa
import numpy as np
import pandas as pd
import pytest

from mark0_mesa import Firm, FirmMix, Mark0Model, parameter
from mark0_mesa.simulation.recording import collector
from tests.helpers import DATA, assert_same

SETTING = {"n_firms": 23, "debt_limit": 0.5, "seed": 3}  # in which firms fail and return
STORED = ["active", "cash", "price", "stress", "dividend", "xi1", "other_costs", "unique_id"]
COMPUTED = ["workforce", "payroll", "fragility", "sales", "interest", "caution_in_force"]
BUILT_IN = {name: name for name in [*STORED, *COMPUTED, "market.average_price"]}


def panel(model):
    return model.datacollector.get_agent_vars_dataframe()


def by_mesa(model, reporters, steps, every=1):
    """The table of Mesa's own collector, which asks the firms one by one."""
    functions = {k: attrgetter(r) if isinstance(r, str) else r for k, r in reporters.items()}
    mesas = mesa.DataCollector(agent_reporters=functions)
    for step in range(steps + 1):
        if step:
            model.step()
        if step % every == 0:
            time = getattr(model, "time", step)
            mesas.collect(SimpleNamespace(agents=model.firms.agents, steps=step, time=time))
    return mesas.get_agent_vars_dataframe()


@pytest.fixture(autouse=True)
def short_calls(monkeypatch):
    monkeypatch.setattr(collector, "REPORTS_PER_CALL", 4000)


@pytest.mark.parametrize("every", [1, 7])
def test_built_in_attributes_and_properties(engine, every):
    model = Mark0Model(engine=engine, agent_reporters=BUILT_IN, record_every=every, **SETTING)
    model.run(45)
    model.step()
    series = model.run(104)
    plain = Mark0Model(engine=engine, record_every=every, **SETTING)
    expected = by_mesa(plain, BUILT_IN, 150, every)
    assert_same(panel(model), expected)
    assert_same(series, plain.series)
    assert 0 < expected.active.mean() < 1


def test_several_tiles_are_recorded_with_no_firm_objects_and_no_python(monkeypatch):
    monkeypatch.setattr(collector, "REPORTS_PER_CALL", 10**6)
    reporters = {name: name for name in BUILT_IN if name != "unique_id"}
    setting = SETTING | {"n_firms": 4100}
    model, calls = Mark0Model(agent_reporters=reporters, **setting), []
    model.run(3, progress=calls.append)
    assert (model.engine, calls, model.firms.has_objects) == ("numba", [3], False)
    assert_same(panel(model), by_mesa(Mark0Model(**setting), reporters, 3))


class Mood(enum.Enum):
    CALM, TENSE = 1, 2


class Moody(Firm):
    """Its attributes are of every type that the arrays hold, and some start as class defaults."""

    productivity = parameter(1.0, 0.5, 2)
    kind, losses, worst, mood, since = "moody", 0, 0, Mood.CALM, None

    def __init__(self, model):
        super().__init__(model)
        self.region = f"R{self.unique_id % 3}"
        self.was_short = False
        self.state = "new"
        self.past = [0.0]

    @property
    def workforce(self):
        return self.output / self.productivity

    def take_stock(self):
        super().take_stock()
        self.was_short = self.excess_demand > 0
        self.past[0] = self.cash
        if self.profit < 0:
            self.losses += 1
            self.worst = min(self.worst, self.profit)
            self.mood, self.state = Mood.TENSE, "losing"


class Calm(Moody):
    kind = "calm"


class Industry(FirmMix):
    shares = {Moody: 0.5, Calm: 0.5}  # noqa: RUF012


OWN = ["kind", "losses", "worst", "mood", "since", "region", "was_short", "state", "fragility"]


@pytest.mark.parametrize("engine", ["agents", pytest.param("numba", marks=pytest.mark.slow)])
@pytest.mark.parametrize("more", [[], ["past", "productivity"]])
def test_own_attributes_of_every_type(engine, more):
    reporters = {name: name for name in OWN + more}
    setting = {"engine": engine, "firm_class": Industry, "productivity": 1.1}
    model, calls = Mark0Model(agent_reporters=reporters, **setting, **SETTING), []
    model.run(15, progress=calls.append)
    functions = reporters | ({"past": lambda firm: firm.past.copy()} if more else {})
    assert_same(panel(model), by_mesa(Mark0Model(**setting, **SETTING), functions, 15))
    assert len(calls) == (15 if more or engine == "agents" else 1)


def test_a_property_follows_the_timeline_within_a_run(engine):
    changes = {4: {"base_caution": 7.0}, 6: {"base_caution": 8.0}}
    model = Mark0Model(engine=engine, agent_reporters=BUILT_IN, timeline=changes, **SETTING)
    model.run(8)
    caution = panel(model).caution_in_force.xs(1, level="AgentID")
    assert list(caution.loc[5:]) == [7, 7, 8, 8] and caution.loc[4] < 7


def scaled(firm, factor):
    return factor * firm.cash


FUNCTIONS = {
    "cash": "cash",
    "whole, then float": lambda firm: firm.model.steps and firm.cash,
    "truth, then whole": lambda firm: firm.model.steps or True,
    "None or float": lambda firm: firm.cash if firm.cash > 0.2 else None,
    "None or text": lambda firm: "rich" if firm.cash > 0.2 else None,
    "single": lambda firm: np.float32(firm.cash),
    "huge": lambda firm: 2**60 + firm.unique_id,
    "pair": lambda firm: (firm.price, firm.wage),
    "list": lambda firm: [firm.price, firm.wage],
    "with arguments": [scaled, [2.0]],
}


def test_functions_beside_attributes(engine):
    model = Mark0Model(engine=engine, agent_reporters=FUNCTIONS, record_every=2, **SETTING)
    model.run(9)
    assert_same(panel(model), by_mesa(Mark0Model(engine=engine, **SETTING), FUNCTIONS, 9, 2))


def test_a_function_leaves_the_steps_between_its_rows_compiled():
    reporters = {"debt": lambda firm: -firm.cash}
    model, calls = Mark0Model(n_firms=201, agent_reporters=reporters, record_every=50), []
    model.run(100, progress=calls.append)
    assert (model.engine, calls) == ("numba", [49, 50, 99, 100])


def test_rows_follow_the_order_of_the_agents(engine):
    model, plain = (
        Mark0Model(engine=engine, agent_reporters=reporters, **SETTING)
        for reporters in ({"cash": "cash", "pay": lambda f: f.wage}, {"cash": "cash"})
    )
    for each in (model, plain):
        each.run(2)
        each.firms.agents.sort("price", inplace=True)
        each.run(3)
    order = model.firms.agents.get("unique_id")
    assert list(panel(plain).loc[2].index) == sorted(order) != order
    assert list(panel(plain).loc[5].index) == order
    assert list(panel(plain).loc[5].cash) == plain.firms.agents.get("cash")
    assert list(panel(model).loc[5].pay) == model.firms.agents.get("wage")
    assert_same(panel(model)[["cash"]], panel(plain))


def test_a_second_collect_replaces_the_steps_rows(engine):
    model = Mark0Model(engine=engine, agent_reporters={"wage": "wage"}, **SETTING)
    model.run(2)
    before = panel(model)
    model.firms.set("wage", 2.0)
    model.datacollector.collect(model)
    assert_same(panel(model).loc[:1], before.loc[:1])
    assert list(panel(model).loc[2].wage) == [2.0] * 23 != list(before.loc[2].wage)


def test_a_reporter_that_is_added_later_has_no_earlier_values(engine):
    model = Mark0Model(engine=engine, agent_reporters={"wage": "wage"}, **SETTING)
    model.run(2)
    model.datacollector.agent_reporters["price"] = lambda firm: firm.price
    model.run(1)
    assert panel(model).price.loc[:2].isna().all()
    assert list(panel(model).price.loc[3]) == model.firms.agents.get("price")


def test_a_reporter_that_is_deleted_leaves_mesas_records(engine):
    model = Mark0Model(engine=engine, agent_reporters={"a": "cash", "b": "wage"}, **SETTING)
    del model.datacollector.agent_reporters["a"]
    model.run(2)
    assert model.datacollector._agent_records[2][0] == (2, 1, model.firms.agents[0].wage)


def test_a_closed_firm_keeps_its_working_figures_in_a_checkpoint(engine, tmp_path):
    model = Mark0Model(engine=engine, agent_reporters=BUILT_IN | {"d": "defaulted_debt"}, **SETTING)
    model.run(60)
    while model.market.inactive_share == 0:
        model.step()
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(
        tmp_path / "saved.npz", agent_reporters=BUILT_IN | {"d": "defaulted_debt"}
    )
    for each in (model, loaded):
        each.run(1)
    assert_same(panel(loaded), panel(model))
    assert (panel(model).d.loc[model.steps][~panel(model).active.loc[model.steps - 1]] > 0).all()


def test_failures_are_counted_as_the_manual_says(engine):
    reporters = {"open": "active", "debt": "defaulted_debt", "unit": "market.average_price"}
    model = Mark0Model(engine=engine, agent_reporters=reporters, **SETTING)
    losses, table = model.run(100).default_losses, panel(model)
    was_open = table.open.groupby("AgentID").shift(fill_value=False)
    summed = (was_open * table.debt / table.unit).groupby("Step").sum()
    assert list(summed) == pytest.approx(list(losses)) and losses.sum() > 1


def test_reporters_may_begin_at_a_checkpoint(engine, tmp_path):
    model = Mark0Model(engine=engine, **SETTING)
    model.run(5)
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz", agent_reporters={"cash": "cash"})
    loaded.run(3)
    expected = by_mesa(Mark0Model(engine=engine, **SETTING), {"cash": "cash"}, 8)
    assert_same(panel(loaded), expected.loc[6:])


def test_a_checkpoint_of_version_4():
    """It was saved after 4 steps of this model."""
    reporters = {"open": "active", "cash": "cash", "rich": FUNCTIONS["None or text"]}
    loaded = Mark0Model.load(DATA / "checkpoint-v4.npz", agent_reporters=reporters)
    loaded.run(3)
    expected = by_mesa(Mark0Model(n_firms=5, seed=1), reporters, 7)
    pd.testing.assert_frame_equal(panel(loaded), expected, rtol=1e-12, atol=1e-14)


def test_forks_and_checkpoints_go_on_with_the_same_panel(engine, tmp_path):
    reporters = {"open": "active", "cash": "cash", "rich": FUNCTIONS["None or text"]}
    model = Mark0Model(engine=engine, agent_reporters=reporters, record_every=3, **SETTING)
    model.run(10)
    model.save(tmp_path / "saved.npz")
    twins = model.fork(), Mark0Model.load(tmp_path / "saved.npz", agent_reporters=reporters)
    model.run(10)
    for twin in twins:
        assert panel(twin).index[-1] == (9, 23)
        twin.run(10)
        assert_same(panel(twin), panel(model))


@pytest.mark.skipif(not hasattr(mesa, "batch_run"), reason="This Mesa has no batch_run")
@pytest.mark.parametrize("period", [1, -1])
def test_batch_run(engine, period):
    reporters = {"cash": "cash", "open": "active"}
    setting = {"engine": engine, "agent_reporters": [reporters], **SETTING}
    options = {"max_steps": 4, "data_collection_period": period, "display_progress": False}
    rows = mesa.batch_run(Mark0Model, setting, **options)
    expected = by_mesa(Mark0Model(engine=engine, **SETTING), reporters, 4).loc[4 * (period < 0) :]
    found = pd.DataFrame(rows).set_index(["Step", "AgentID"])[["cash", "open"]]
    pd.testing.assert_frame_equal(found, expected, check_index_type=False, check_exact=True)
