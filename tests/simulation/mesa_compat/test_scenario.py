"""A Mesa Scenario gives the run that the same keywords give."""

import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from mark0_mesa import Firm, InputError, InputWarning, Mark0Model, ensemble, parameter, sweep
from tests.helpers import assert_same

Scenario = pytest.importorskip("mesa.experimental.scenarios").Scenario
on_mesa_4 = pytest.mark.skipif(not hasattr(Scenario, "spawn_replications"), reason="needs Mesa 4")


class Tight(Scenario):
    n_firms: int = 10
    debt_limit: float = 1.5
    natural_rate = 0.01  # Mesa lists only those with an annotation

    @property
    def price_step(self):
        return self.debt_limit / 10

    @property
    def title(self):
        return f"Θ = {self.debt_limit}"


def test_its_values_are_parameters_and_its_rng_is_the_seed(engine):
    scenario = Scenario(n_firms=10, debt_limit=2, policy=0.5, rng=7)
    expected = Mark0Model(n_firms=10, debt_limit=2, policy=0.5, seed=7, engine=engine).run(30)
    for _ in range(2):  # so one serves several models
        model = Mark0Model(scenario=scenario, engine=engine)
        assert_same(model.run(30), expected)
        assert (model.seed, model.scenario.policy) == (7, 0.5)


@pytest.mark.parametrize("scenario", [Tight, Tight()])
def test_the_defaults_of_a_class_count(scenario):
    model = Mark0Model(scenario=scenario, seed=1)
    assert (model.n_firms, model.debt_limit, model.natural_rate) == (10, 1.5, 0.01)
    assert (model.price_step, model.seed, model.scenario.title) == (0.15, 1, "Θ = 1.5")


def test_a_keyword_overrides_a_default_and_may_repeat_a_value():
    model = Mark0Model(scenario=Tight(n_firms=5, rng=3), n_firms=5, natural_rate=0.03, seed=3)
    assert (model.n_firms, model.natural_rate, model.scenario.natural_rate) == (5, 0.03, 0.03)


def test_it_overrides_a_preset_and_may_hold_a_users_parameter():
    class Proud(Firm):
        pride = parameter(0.1, 0, 1)

    scenario = Scenario(n_firms=4, pride=0.7, debt_limit=7)
    model = Mark0Model(scenario=scenario, firm_class=Proud, preset="endogenous-crises")
    assert (model.pride, model.debt_limit) == (0.7, 7)


@pytest.mark.parametrize(
    ("values", "keywords", "words"),
    [
        ({"debt_limt": 2}, {}, "Scenario.*debt_limt.*debt_limit"),
        ({"model": 2}, {}, "Unknown parameter 'model'"),
        ({"debt_limit": -1}, {}, "debt_limit"),
        ({"debt_limit": None}, {}, "debt_limit"),
        ({"debt_limit": np.ones(2)}, {}, "debt_limit"),
        ({"debt_limit": 2}, {"debt_limit": 3}, "debt_limit is 2 in the Scenario, but 3"),
        ({"policy": 1}, {"inflation_response": 2}, "inflation_response is 1 in the Scenario"),
        ({"rng": 1}, {"seed": 2}, "seed is 2, but the Scenario"),
        ({"rng": 0}, {"rng": 2}, "seed is 2, but the Scenario"),
        ({"seed": 1}, {}, "Give it as rng"),
        ({"engine": "numpy"}, {}, "engine is not one. Pass it to the model"),
        ({"firm_class": Firm}, {}, "firm_class is not one"),
    ],
)
def test_nothing_is_ignored(values, keywords, words):
    with pytest.raises(InputError, match=words):
        Mark0Model(scenario=Scenario(**values), **keywords)


def test_other_things_are_no_scenario():
    with pytest.raises(InputError, match=r"must be a Scenario.*use preset"):
        Mark0Model(scenario="mild-policy")


def test_the_experiments_refuse_one():
    with pytest.raises(InputError, match="takes no Scenario"):
        ensemble(steps=3, seeds=2, scenario=Tight())
    with pytest.raises(InputError, match="takes no Scenario"):
        sweep({"natural_rate": [0]}, steps=3, workers=1, scenario=Tight)


@pytest.mark.parametrize(
    "given", [{"n_firms": 10, "debt_limit": 1.5}, {"scenario": Tight(policy=1)}]
)
def test_model_scenario_tells_how_the_run_began(given, tmp_path):
    model = Mark0Model(seed=5, **given)
    begun = model.run(5)
    model.set_parameters(debt_limit=4)
    model.save(tmp_path / "saved.npz")
    for each in (model, model.fork(), Mark0Model.load(tmp_path / "saved.npz")):
        assert (each.household.scenario.debt_limit, each.debt_limit) == (1.5, 4)
        assert_same(Mark0Model(scenario=each.scenario).run(5), begun)
    with pytest.raises((ValueError, TypeError), match="debt_limit"):
        model.scenario.debt_limit = 2


def test_compiled_firms_read_it():
    class Reader(Firm):
        def adjust_price(self):
            super().adjust_price()
            self.read = self.scenario.debt_limit

    model = Mark0Model(scenario=Tight(debt_limit=2.5), firm_class=Reader, engine="numba")
    model.run(2)
    assert set(model.firms.agents.get("read")) == {2.5}


def test_a_pickled_one_keeps_its_seed():
    scenario = pickle.loads(pickle.dumps(Tight(rng=2024)))
    assert Mark0Model(scenario=scenario).seed == 2024


@pytest.mark.skipif(not hasattr(Scenario, "initial_rng_state"), reason="this Mesa keeps the seed")
def test_a_seed_that_mesa_has_forgotten_is_pointed_out():
    scenario = Tight(rng=10**9)
    assert Mark0Model(scenario=scenario).seed == 10**9
    with pytest.warns(InputWarning, match="forgets a Scenario's seed"):
        Mark0Model(scenario=pickle.loads(pickle.dumps(scenario)))


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937])
def test_a_generator_is_not_used_up(kind):
    scenario = Tight(rng=np.random.Generator(kind(np.random.SeedSequence(1).spawn(1)[0])))
    assert Mark0Model(scenario=scenario).seed == Mark0Model(scenario=scenario).seed


@on_mesa_4
def test_replications_have_their_own_seeds_in_any_process():
    design = pd.DataFrame({"debt_limit": [1.0, 2.0], "n_firms": 5.0})
    scenarios = Scenario.from_dataframe(design, rng=1, replications=3)
    here = [Mark0Model(scenario=each) for each in scenarios]
    there = [Mark0Model(scenario=each) for each in pickle.loads(pickle.dumps(scenarios))]
    seeds = [model.seed for model in here]
    assert seeds == [model.seed for model in there] == seeds[:3] * 2 and len(set(seeds)) == 3
    ids = [(model.scenario.scenario_id, model.scenario.replication_id) for model in here]
    assert ids == [(point, number) for point in range(2) for number in range(3)]


def test_class_attributes_that_mesa_gets_wrong_are_refused():
    class Seeded(Scenario):
        rng: int = 42

    class Tighter(Tight):
        debt_limit = 0.7

    with pytest.raises(InputError, match="Take rng out of the class Seeded"):
        Mark0Model(scenario=Seeded(rng=1))
    with pytest.raises(InputError, match=r"Mesa ignores Tighter\.debt_limit"):
        Mark0Model(scenario=Tighter())


def test_assigning_one_is_pointed_out():
    class Own(Mark0Model):
        scenario = Tight()

    model = Mark0Model(n_firms=2)
    with pytest.warns(InputWarning, match="changes no parameter"):
        model.scenario = Tight()
    with pytest.warns(InputWarning, match=r"Own\.scenario changes no parameter"):
        Own(n_firms=2)
    Mark0Model(scenario=Tight()).scenario = Tight()


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda x: Scenario(interval=x), "interval"),
        (lambda x: Tight(interval=x), "interval"),
        (lambda x: Scenario(interval=1, rng=x), "rng"),
        (lambda x: mesa.time.Schedule(interval=x), "interval"),
    ],
)
def test_a_stored_sweep_sees_the_settings_in_mesas_objects(tmp_path, make, label):
    def run(settings):
        class Slow(Firm):
            def adjust_output(self, applicants):
                super().adjust_output(applicants / settings.interval)

        options = {"n_firms": 3, "steps": 5, "workers": 1, "engine": "agents", "out": tmp_path}
        return sweep({}, firm_class=Slow, **options)

    assert_same(run(make(2)), run(make(2)))
    with pytest.raises(InputError, match=rf"settings\.{label} is 2 there, and 3 here"):
        run(make(3))
