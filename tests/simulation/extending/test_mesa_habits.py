"""What Mesa's users are used to doing works, or is refused with the right way."""

import json

import mesa
import pandas as pd
import pytest

from mark0_mesa import (
    CentralBank,
    Firm,
    Household,
    InputError,
    InputWarning,
    Mark0Model,
    StageOrderError,
    StoppedError,
    ensemble,
    sweep,
)
from tests.helpers import assert_same

SMALL = {"n_firms": 20, "debt_limit": 0.1, "seed": 1}
new_mesa = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")


def stock(engine, steps):
    return Mark0Model(engine=engine, **SMALL).run(steps)


def test_the_firms_are_fixed_but_may_be_put_in_any_order(engine):
    model = Mark0Model(engine=engine, **SMALL)
    firms, table = model.firms.agents, model.firms.to_dataframe()
    first = next(iter(firms))
    for act in (first.remove, lambda: Firm(model), lambda: firms.discard(first)):
        with pytest.raises(InputError, match="number of firms is fixed"):
            act()
    with pytest.raises(InputError, match="without inplace"):
        firms.select(at_most=3, inplace=True)
    with pytest.raises(InputError, match="needs its Household"):
        model.household.remove()
    with pytest.raises(StageOrderError):
        model.agents.shuffle_do("step")
    firms.select(at_most=3).remove(first)
    firms.sort("price", inplace=True)
    model.agents.shuffle(inplace=True)
    assert firms.get("price") == sorted(table.price, reverse=True) and len(model.agents) == 23
    assert_same(model.firms.to_dataframe(), table)
    assert_same(model.run(20), stock(engine, 20))
    model.remove_all_agents()
    with pytest.raises(StoppedError, match="removed"):
        model.step()


class Watcher(mesa.Agent):
    def step(self):
        self.seen = self.model.steps


def test_an_added_agent_needs_someone_to_step_it():
    class Watched(Mark0Model):
        def step(self):
            super().step()
            self.agents_by_type[Watcher].do("step")

    with pytest.warns(InputWarning, match=r"never calls Watcher\.step"):
        Watcher(Mark0Model(**SMALL))
    watcher = Watcher(model := Watched(**SMALL))
    model.run(3)
    assert watcher.seen == 3


class Collecting(Mark0Model):
    def step(self):
        self.datacollector.collect(self)
        super().step()
        self.datacollector.collect(self)


class ByStages(Mark0Model):
    def step(self):
        for _ in range(7):
            self.schedule.advance()


@pytest.mark.parametrize("kind", [Collecting, ByStages])
def test_a_step_of_ones_own(kind, engine):
    model = kind(engine=engine, model_reporters={"twice": lambda m: 2 * m.steps}, **SMALL)
    assert_same(model.run(20).drop(columns="twice"), stock(engine, 20))
    assert model.series.twice.tolist() == list(range(0, 42, 2))


def test_collecting_again_leaves_an_earlier_table_alone():
    before = (model := Mark0Model(**SMALL)).run(2)
    model.market.caution = 7.0
    model.datacollector.collect(model)
    assert model.series.caution[2] == 7 != before.caution[2] and len(model.series) == 3
    model.schedule.advance()
    with pytest.warns(InputWarning, match="between two stages"):
        model.datacollector.collect(model)


def test_a_step_that_leaves_the_economy_behind_is_pointed_out():
    with pytest.warns(InputWarning, match=r"super\(\).step\(\) once"):
        type("Lazy", (Mark0Model,), {"step": lambda self: None})(**SMALL).step()


def test_a_collector_of_ones_own(engine):
    model = Collecting(engine=engine, **SMALL)
    model.datacollector = mesa.DataCollector({"unemployment": lambda m: m.market.unemployment})
    expected = stock(engine, 12)[["unemployment"]]
    assert_same(model.run(4), expected.loc[1:4])
    assert_same(pd.concat(model.fork().run_in_chunks(8, 3)), expected.loc[1:])


def test_tables_and_reporters_by_type(engine, tmp_path):
    by_type = {Household: {"savings": "savings"}, Firm: {"cash": "cash"}}
    model = Mark0Model(engine=engine, agenttype_reporters=by_type, **SMALL)
    model.run(3)
    households, firms = map(model.datacollector.get_agenttype_vars_dataframe, by_type)
    assert households.savings.iloc[-1] == model.household.savings and len(firms) == 80
    with pytest.raises(InputError, match="Did you mean savings"):
        Mark0Model(agenttype_reporters={Household: {"s": "saving"}}, **SMALL)

    model = Mark0Model(engine=engine, tables={"notes": ["text"]}, **SMALL)
    model.datacollector.add_table_row("notes", {"text": "calm"})
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz").datacollector
    assert loaded.get_table_dataframe("notes").text.tolist() == ["calm"]


def test_model_vars_are_lists(engine):
    model = Mark0Model(engine=engine, **SMALL)
    model.run(3)
    jobless = model.datacollector.model_vars["unemployment"]
    assert_same(model.run(5), stock(engine, 8))
    assert type(jobless) is list and jobless == model.series.unemployment.tolist()
    assert json.loads(json.dumps(model.datacollector.model_vars))["unemployment"] == jobless


def test_a_recorded_list_keeps_its_past():
    class Diarist(CentralBank):
        rates = ()

        def set_policy(self):
            super().set_policy()
            self.rates = self.rates or []
            self.rates.append(self.policy_rate)

    reporters = {Diarist: {"rates": "rates"}}
    model = Mark0Model(central_bank_class=Diarist, agenttype_reporters=reporters, **SMALL)
    model.run(3)
    rates = model.datacollector.get_agenttype_vars_dataframe(Diarist).rates
    assert rates.map(len).tolist() == [0, 1, 2, 3]


@new_mesa
def test_mesas_clock(engine):
    model = Mark0Model(engine=engine, **SMALL)
    model.run_for(2.5)
    model.run(10)
    model.run_until(20)
    assert_same(model.series, stock(engine, 20))

    model.set_parameters(price_indexation=10, wage_indexation=10, trend_weight=10)
    with pytest.warns(RuntimeWarning, match="diverged"):
        model.run_for(5000)
    assert model.steps == len(model.series) < 5000
    with pytest.raises(StoppedError):
        model.run_for(1)


@new_mesa
def test_an_error_inside_run_for_stops_the_model():
    model = type("Fails", (Mark0Model,), {"step": lambda self: 1 / 0})(**SMALL)
    with pytest.raises(ZeroDivisionError):
        model.run_for(5)
    assert model.status == "failed"


@new_mesa
def test_a_forks_events_act_on_the_fork_or_are_left_out():
    class Own(Mark0Model):
        def tighten(self):
            self.set_parameters(debt_limit=1)

    model = Own(**SMALL)

    def cut():
        model.set_parameters(natural_rate=0.0)

    model.schedule_event(cut, at=3)
    model.schedule_event(model.tighten, at=3)
    with pytest.warns(InputWarning, match="leaves out the event cut"):
        twin = model.fork()
    twin.run(5)
    assert (model.natural_rate, model.debt_limit, twin.debt_limit) == (0.02, 0.1, 1)
    model.run(5)
    assert model.natural_rate == 0


@new_mesa
@pytest.mark.parametrize("is_recurring", [False, True])
def test_a_fork_keeps_the_event_of_another_object_only_if_the_model_holds_that(is_recurring):
    class Government:
        def __init__(self, model):
            self.model, self.itself = model, self

        def cut(self):
            self.model.set_parameters(natural_rate=0.0)

    model = Mark0Model(**SMALL)
    government = Government(model)
    if is_recurring:
        model.schedule_recurring(government.cut, mesa.time.Schedule(interval=3))
    else:
        model.schedule_event(government.cut, at=3)
    with pytest.warns(InputWarning, match="event cut, which belongs to an object that the model"):
        without = model.fork()
    model.government = government
    twin = model.fork()
    for each in (without, twin):
        each.run(5)
    assert (without.natural_rate, twin.natural_rate, model.natural_rate) == (0.02, 0, 0.02)


def test_seeds_as_people_give_them():
    assert Mark0Model(n_firms=1, seed=" 7 ").seed == Mark0Model(n_firms=1, rng="7").seed == 7
    options = {"n_firms": 5, "steps": 9, "workers": 1}
    assert_same(sweep({"seed": [3, 4]}, **options), sweep({}, seeds=[3, 4], **options))
    with pytest.raises(InputError, match="not both"):
        sweep({"seed": [3]}, seeds=2)


def test_a_new_seed_gives_the_same_past_a_new_future(engine, tmp_path):
    past = (model := Mark0Model(engine=engine, **SMALL)).run(20)
    model.save(path := tmp_path / "saved.npz")
    future = model.fork(seed=2).run(20)
    assert_same(future.loc[:20], past)
    assert_same(Mark0Model.load(path, seed=2).run(20), future)
    assert_same(model.fork(seed=1).run(20), stock(engine, 40))
    others = [model.fork(seed=seed).run(20).unemployment[40] for seed in (3, 4)]
    ends = [future.unemployment[40], *others]
    assert len(set(ends)) == 3

    for start in (model, path):
        fan = ensemble(20, start=start, seeds=[2, 3, 4])
        width = fan.unemployment_high - fan.unemployment_low
        assert width.loc[:20].max() == 0 < width[40] and model.steps == 20
        assert fan.unemployment[40] == pytest.approx(sum(ends) / 3)
    assert ensemble(2, start=model, seeds=2, natural_rate=0).policy_rate.tolist()[-3:] == [
        0.02,
        0,
        0,
    ]
    model.schedule.advance()
    with pytest.raises(StageOrderError):
        model.reset_rng(5)


def test_run_json_repeats_a_run_that_was_given_a_new_seed(cli, tmp_path):
    for words in (
        "run --set n_firms=9 --steps 5 --save a.npz --out a",
        "run --resume a.npz --seed 4 --engine numpy --steps 5 --out b",
        "run b/run.json --out c",
    ):
        assert cli(*words.split())[0] == 0
    assert (tmp_path / "b/series.csv").read_bytes() == (tmp_path / "c/series.csv").read_bytes()


class Typo(Firm):
    def adjust_prices(self):
        self.price *= 2


class Misplaced(Firm):
    def choose_rate(self):
        return 0.0


class Returning(Firm):
    def adjust_price(self):
        return self.marked_up()

    def marked_up(self):
        return 1.02 * self.wage


class Mute(Firm):
    def is_bankrupt(self):
        self.failing = self.cash < 0


class Careful(Firm):
    def adjust_price(self):
        self.adjust_prices()
        return super().adjust_price()

    def adjust_prices(self):
        pass


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Typo, r"Typo\.adjust_prices. Did you mean adjust_price"),
        (Misplaced, "a decision of the CentralBank"),
        (Returning, "returns a value, which the model ignores"),
        (Mute, "returns nothing"),
    ],
)
def test_a_slip_in_a_subclass_is_pointed_out(kind, message):
    with pytest.warns(InputWarning, match=message):
        Mark0Model(firm_class=kind, **SMALL)
    assert len(Mark0Model(firm_class=Careful, **SMALL).run(1)) == 2
