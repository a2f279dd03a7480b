"""Twins keep the same random numbers, or an experiment says that they did not."""

from functools import partial

import numpy as np
import pytest

from mark0_mesa import (
    Firm,
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    __version__,
    impulse_response,
    parameter,
    recorded,
    stage,
    sweep,
)
from mark0_mesa.variants import BusinessCycle
from tests.helpers import assert_same

FEW = {"n_firms": 20, "seed": 1}
OWN_ENGINES = ["agents", pytest.param("numba", marks=pytest.mark.slow)]


class Weather(Sector):
    rain = recorded(0.0)
    closing = parameter(0, 0, 1)

    @stage(before="bankruptcy")
    def happen(self):
        self.rain = self.draw()
        if self.closing:
            self.model.close_firms(self.closing)

    def draw(self):
        return self.rng.random()


class WithAlias(Weather):
    def __init__(self, model):
        super().__init__(model)
        self.generator = model.rng

    def draw(self):
        return self.generator.random()


class Warmed(Sector):
    rain, closing = recorded(0.0), parameter(0, 0, 1)

    def __init__(self, model):
        super().__init__(model)
        self.happen()

    @stage(before="bankruptcy")
    def happen(self):
        self.rain = self.rng.random()
        if self.closing and self.model.steps:
            self.model.close_firms(self.closing)


class WithStream(Weather):
    def __init__(self, model):
        super().__init__(model)
        self.generator = model.rng_for("rain")

    draw = WithAlias.draw


class AskingEachTime(Weather):
    def draw(self):
        return self.model.rng_for("rain").random()


class Restless(Firm):
    """A closed firm draws nothing, so the number of draws depends on the economy."""

    def take_stock(self):
        super().take_stock()
        self.mood = self.rng.random()


@pytest.mark.parametrize("engine", OWN_ENGINES)
def test_closing_firms_leaves_a_variants_shocks_alone(engine, tmp_path):
    model = BusinessCycle(engine=engine, **FEW)
    model.run(5)
    model.save(tmp_path / "saved.npz")
    twins = model.fork(), BusinessCycle.load(tmp_path / "saved.npz")
    expected = model.run(10).cost_shock
    for twin in twins:
        twin.change_at(5, close_firms=0.5)
        assert twin.run(10).cost_shock.equals(expected)
    assert twins[0].series.inactive_share[6] > 0.3
    assert_same(*(twin.series for twin in twins))


@pytest.mark.parametrize("engine", OWN_ENGINES)
@pytest.mark.parametrize("weather", [Weather, WithAlias, Warmed])
def test_so_does_closing_them_in_a_stage_from_the_first_step(weather, engine):
    calm, closing = (
        Mark0Model(weather_class=weather, closing=share, engine=engine, **FEW).run(6)
        for share in (0, 0.2)
    )
    assert closing.rain.equals(calm.rain)
    assert closing.inactive_share[6] > calm.inactive_share[6]


class Diverse(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.skill = self._draw_skill()

    def _draw_skill(self):
        return self.rng.random()


@pytest.mark.parametrize("firm_class", [Firm, Diverse])
def test_where_nothing_else_draws_the_firms_are_chosen_by_model_rng(firm_class):
    model = Mark0Model(firm_class=firm_class, n_firms=2, seed=1)
    for _ in range(8):
        model.firms.agents.set("active", True)
        first_closes = model.fork().rng.random() < 0.5
        model.close_firms(0.5)
        assert model.firms.agents.get("active") == [not first_closes, first_closes]


@pytest.mark.parametrize("engine", OWN_ENGINES)
@pytest.mark.parametrize("weather", [WithStream, AskingEachTime])
def test_a_stream_depends_on_its_name_and_the_seed_alone(weather, engine, tmp_path):
    def drawn(seed):
        return Mark0Model(n_firms=1, seed=seed).rng_for("rain").random(8).tolist()

    classes = {"weather_class": weather, "firm_class": Restless}
    model = Mark0Model(engine=engine, closing=0.1, **classes, **FEW)
    model.run(4)
    model.save(path := tmp_path / "saved.npz")
    for twin in (model.fork(), Mark0Model.load(path, **classes)):
        assert twin.run(4).rain[1:].tolist() == drawn(1)
    for twin in (model.fork(seed=2), Mark0Model.load(path, seed=2, **classes)):
        assert twin.run(8).rain[5:].tolist() == drawn(2)
    assert model.compilation.steps == (engine == "numba")


def test_streams_are_independent_of_each_other_and_of_model_rng():
    model = Mark0Model(**FEW)
    others = model.rng, np.random.default_rng(1), model.fork(seed=2).rng_for("a")
    draws = [each.random(10_000) for each in (model.rng_for("a"), model.rng_for("b"), *others)]
    assert abs(np.corrcoef(draws) - np.eye(5)).max() < 0.04  # four standard errors
    assert not np.isin(draws[0], draws[1:]).any()
    with pytest.raises(InputError, match="needs a name"):
        model.rng_for(3)


def test_a_checkpoint_from_before_streams_closes_firms_as_it_would_have(tmp_path):
    old = Mark0Model(weather_class=Weather, timeline={3: {"close_firms": 0.5}}, **FEW)
    del old._streams
    old.save(path := tmp_path / "saved.npz")
    old._streams = {}
    Mark0Model.load(path, weather_class=Weather).save(path)
    assert_same(Mark0Model.load(path, weather_class=Weather).run(6), old.run(6))


def test_a_sweep_from_before_streams_goes_on_by_the_old_rule(tmp_path):
    setting = {"timeline": {1: {"close_firms": 0.5}}, "weather_class": Weather, "n_firms": 20}
    run = partial(sweep, steps=4, burn_in=3, workers=1, engine="agents", **setting)
    run({"seed": [2]}, out=tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text().replace(f'"{__version__}"', '"0.2.0"'))
    old = Mark0Model(seed=1, **setting)
    old._streams.clear()
    expected = old.run(4).unemployment[4]
    assert run({"seed": [1, 2]}, out=tmp_path).mean_unemployment[0] == expected
    assert run({"seed": [1]}).mean_unemployment[0] != expected


def test_a_new_seed_names_a_generator_that_it_does_not_reach():
    model = Mark0Model(weather_class=WithStream, **FEW)
    model.weather.generator = np.random.default_rng(model.seed)
    with pytest.warns(InputWarning, match=r"does not reach the generator in WithStream\.generator"):
        model.fork(seed=2)


def test_an_impulse_response_says_when_its_twins_drew_other_numbers():
    setting = {"settle": 3, "horizon": 5, "seeds": 2, "n_firms": 20}
    with pytest.warns(InputWarning, match=r"not get the same random.* from model\.rng\. "):
        impulse_response({"close_firms": 0.5}, firm_class=Restless, **setting)
    for quiet in ({}, {"weather_class": Weather}, {"weather_class": WithStream}):
        assert impulse_response({"close_firms": 0.5}, **quiet, **setting).output[1] < 0
