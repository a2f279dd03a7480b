"""Random economies give the same numbers on every engine, however their steps are taken.

MARK0_BATCHES sets the number of economies.
"""

import os
import random

import pytest

from mark0_mesa.simulation.engines import workload
from tests.compiled.engine.economy_generator import (
    CHOICES,
    FALLING_BACK,
    REPORTERS,
    drive,
    generate,
    options_for,
)
from tests.helpers import assert_agree

STEPS, SCENARIOS = 36, 12
BATCHES = int(os.environ.get("MARK0_BATCHES", 4))


def firms_of(model):
    """Their table, with numbers in the place of references and deques."""
    table = model.firms.to_dataframe()
    if "rival" in table:
        table["rival"] = [getattr(rival, "unique_id", 0) for rival in table.rival]
        table["supplier"] = [supplier.unique_id for supplier in table.supplier]
        table["sold"], table["technique"] = table.sold.map(sum), table.technique.map(sum)
    return table.drop(columns="rule", errors="ignore")


def pick_bodies(economy, selectors, rng):
    picks = {name: rng.randrange(CHOICES) for name in selectors}
    for name, pick in picks.items():
        setattr(economy, name, pick)
    return picks


@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.slow
def test_generated_economies(batch, tmp_path):
    rng = random.Random(batch)
    has_user_firms, needs_python = batch % 4 < 2 or batch % 8 > 5, batch % 2 == 1
    economy, text, selectors = generate(rng, has_user_firms, needs_python)
    engines = ["agents", "numba"] if has_user_firms else ["agents", "numba", "numpy"]
    print(text)

    for _ in range(SCENARIOS):
        picks, options = pick_bodies(economy, selectors, rng), options_for(rng)
        print(picks, options)
        reference = economy(engine="agents", **options)
        expected = reference.run(STEPS)
        assert reference.status == "ok"
        for engine in engines:
            reporters = rng.choice([{}, REPORTERS])
            model = economy(engine=engine, **options, **reporters)
            model = drive(model, STEPS, rng, tmp_path / "saved.npz", reporters)
            assert model.engine == engine
            assert_agree(model.series[expected.columns], expected)
            assert_agree(firms_of(model), firms_of(reference))
            assert model.random.getstate() == reference.random.getstate()
            assert model.rng.bit_generator.state == reference.rng.bit_generator.state
            if engine == "numba":
                assert model.compilation.steps != needs_python, model.compilation


@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.filterwarnings("ignore::mark0_mesa.CompileWarning")
@pytest.mark.slow
def test_generated_economies_that_fall_back(batch, tmp_path, monkeypatch):
    monkeypatch.setattr(workload, "is_light", lambda _: False)  # so "auto" compiles few firms
    rng, further = random.Random(-batch), FALLING_BACK[batch % len(FALLING_BACK)]
    economy, text, selectors = generate(rng, True, batch % 8 > 3, further)
    path = None if "lambda" in further else tmp_path / "saved.npz"
    print(text)

    for _ in range(SCENARIOS // 3):
        picks, options = pick_bodies(economy, selectors, rng), options_for(rng)
        print(picks, options)
        reference = economy(engine="agents", **options)
        expected = reference.run(STEPS)
        model = drive(economy(**options), STEPS, rng, path, {"engine": "auto"})
        assert model.engine == "agents"
        assert_agree(model.series, expected)
        assert_agree(firms_of(model), firms_of(reference))
