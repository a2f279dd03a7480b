"""What differs between Mesa's versions, and must not show in the model."""

import gc
import random
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

from mark0_mesa import CompileWarning, Firm, Household, InputError, Mark0Model
from tests.helpers import DATA, ROOT, assert_same

needs_events = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")
needs_mesa_4 = pytest.mark.skipif(not hasattr(mesa.Agent, "start_action"), reason="needs Mesa 4")


class Whimsical(Firm):
    def adjust_price(self):
        super().adjust_price()
        self.price *= 1 + 0.01 * (self.random.random() - self.rng.random())


class Settled(Household):
    def __init__(self, model):
        super().__init__(model)
        self.pos = (1, 2)


OWN = {"firm_class": Whimsical, "household_class": Settled, "agent_reporters": {"cash": "cash"}}


def test_the_generators_are_those_of_the_seed():
    model = Mark0Model(n_firms=1, seed=12)
    assert model.random.getstate() == random.Random(12).getstate()
    assert model.rng.bit_generator.seed_seq.entropy == 12


def test_steps_are_counted_before_they_are_taken(engine):
    model = Mark0Model(n_firms=3, engine=engine, model_reporters={"count": "steps"})
    model.step()
    assert model.fork().run(3)["count"].tolist() == [0, 1, 2, 3, 4]
    assert (model.steps, type(model.steps)) == (1, int)


def test_a_checkpoint_of_mesa_4_goes_on():
    """It was saved after 5 steps of this model, with 4.0.0a0. The other fixtures are of Mesa 3."""
    loaded = Mark0Model.load(DATA / "mesa-4-checkpoint.npz", **OWN)
    fresh = Mark0Model(n_firms=4, seed=3, engine="agents", **OWN)
    pd.testing.assert_frame_equal(loaded.run(5), fresh.run(10), rtol=1e-12, atol=1e-14)
    tables = (model.datacollector.get_agent_vars_dataframe() for model in (loaded, fresh))
    pd.testing.assert_frame_equal(*tables, rtol=1e-12, atol=1e-14)
    assert [agent.pos for agent in loaded.agents] == [None] * 4 + [(1, 2), None, None]


def test_the_agents_of_an_older_checkpoint_have_all_that_mesa_expects(engine, tmp_path):
    model = Mark0Model(n_firms=3, engine=engine)
    vars(model.bank).pop("current_action", None)  # as with Mesa 3
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz")
    loaded.remove_all_agents()
    assert not loaded.agents


@needs_mesa_4
def test_a_firm_can_take_an_action(engine, tmp_path):
    from mesa.experimental.actions import Action

    model = Mark0Model(n_firms=3, engine=engine)
    firm = model.firms.agents[1]
    firm.start_action(Action(firm, duration=4))
    model.run(3)
    assert model.firms.agents.get("is_busy") == [False, True, False]
    with pytest.raises(InputError, match="Mesa events"):
        model.save(tmp_path / "saved.npz")
    model.run(1)
    assert not firm.is_busy


@needs_mesa_4
def test_a_firm_that_asks_about_its_action_runs_in_python():
    class Asking(Firm):
        def adjust_price(self):
            self.was_busy = self.is_busy

    with pytest.warns(CompileWarning, match="is_busy"):
        model = Mark0Model(n_firms=201, firm_class=Asking)
        model.step()
    assert set(model.firms.agents.get("was_busy")) == {False}


def test_an_agenttype_reporter_sees_the_firms_of_a_subclass():
    model = Mark0Model(n_firms=3, firm_class=Whimsical, agenttype_reporters={Firm: {"p": "price"}})
    recorded = model.datacollector.get_agenttype_vars_dataframe(Firm)
    assert recorded.p.tolist() == model.firms.agents.get("price")


class Ticking(Mark0Model):
    def __init__(self, **options):
        super().__init__(**options)
        self.schedule_recurring(self.tick, mesa.time.Schedule(interval=2, count=1))
        self.ticks = 0

    def tick(self):
        self.ticks += 1


@needs_events
def test_a_recurring_event_that_is_over_does_not_come_back_on_loading(tmp_path):
    model = Ticking(n_firms=3)
    model.run(3)
    model.save(tmp_path / "saved.npz")
    loaded = Ticking.load(tmp_path / "saved.npz")
    loaded.run(3)
    assert (loaded.ticks, loaded.steps, loaded.time) == (1, 6, 6)


class Recorded(Mark0Model):
    unemployment = property(lambda self: self.market.unemployment)

    def __init__(self, **options):
        from mesa.experimental.data_collection import DataRecorder

        super().__init__(**options)
        self.data_recorder = DataRecorder(self)
        self.data_recorder.add_dataset(self.data_registry.track_model(self, "all", "unemployment"))

    def recorded(self):
        return self.data_recorder.get_table_dataframe("all").unemployment.tolist()


@needs_mesa_4
def test_a_data_recorder_sees_every_step_of_its_own_model_alone(engine):
    model = Recorded(n_firms=10, seed=1, engine=engine)
    model.run_for(3)
    twin = model.fork(seed=2)
    twin.run_for(6)
    model.run_for(2)
    assert model.recorded() == model.series.unemployment.tolist()
    assert twin.recorded() == twin.series.unemployment.tolist()


@needs_mesa_4
def test_an_observer_of_the_class_sees_every_compiled_step():
    class Observed(Mark0Model):
        pass

    def note(signal):
        seen.append(signal.owner.steps)

    seen, model = [], Observed(n_firms=3, engine="numba")
    Observed.observe_class("time", "changed", note)
    model.run(4)
    assert seen == [0, 1, 2, 3]


@needs_mesa_4
def test_the_scenario_script(tmp_path):
    script = [sys.executable, ROOT / "batch/scenario_sweep.py"]
    printed = subprocess.run(script, cwd=tmp_path, check=True, capture_output=True, text=True)
    table = np.loadtxt(printed.stdout.splitlines()[2:])
    assert table.shape == (4, 4) and table[:2, 1:].max() < 0.02 and table[2:, 1:].min() > 0.25


def test_mesas_own_runner_of_scenarios():
    scenarios = pytest.importorskip("mesa.experimental.scenarios")
    if not hasattr(scenarios, "run_scenarios"):
        pytest.skip("it is newer than Mesa 4.0.0a0")

    class Series(scenarios.RunConfiguration):
        def extract_output(self, model):
            return {"series": model.series}

    points = [scenarios.Scenario(n_firms=5, debt_limit=limit, rng=1) for limit in (0, 3)]
    store = scenarios.run_scenarios(points, Series(Mark0Model, until=20), progress=False)
    for record, limit in zip(store.succeeded().values(), (0, 3), strict=True):
        expected = Mark0Model(n_firms=5, debt_limit=limit, seed=1).run(20)
        assert_same(record.output["series"], expected)


@pytest.mark.slow
def test_discarded_models_do_not_wait_for_pythons_collector():
    models = weakref.WeakSet()
    gc.disable()
    try:
        for seed in range(20):
            models.add(Mark0Model(n_firms=100_000, engine="numpy", seed=seed))
    finally:
        gc.enable()
    assert len(models) <= 4
