"""A model that is called step by step checks its guards in machine code, and misses no change."""

import sys

import numpy as np
import pytest

from mark0_mesa import CentralBank, Mark0Model, recorded, rules
from mark0_mesa.compiler.slots import CALLS_IN_PYTHON
from tests.helpers import assert_agree, assert_same

pytestmark = pytest.mark.xdist_group("stepping")

SHIFT = 0.0


class Counting(CentralBank):
    extra, calls, is_odd, mood = 0.0, 0, False, "calm"

    def choose_rate(self):
        self.calls += 1
        self.is_odd = self.calls % 2 == 1
        self.mood = "tense" if self.is_odd else "calm"
        return super().choose_rate() + self.extra + SHIFT

    @recorded
    def luck(self):
        return self.rng.random()


def create(engine):
    return Mark0Model(engine=engine, central_bank_class=Counting, n_firms=9, seed=1)


def take_steps(*models):
    for model in models:
        for _ in range(2 * CALLS_IN_PYTHON + 1):
            model.step()


@pytest.mark.slow
def test_each_change_counts_from_the_next_step(monkeypatch):
    slow, fast = models = create("agents"), create("numba")
    take_steps(*models)
    for owners, name, value in [
        (lambda model: Counting, "extra", 0.001),
        (lambda model: sys.modules[__name__], "SHIFT", 0.002),
        (lambda model: model.central_bank, "calls", 1001),
        (lambda model: model.central_bank, "smoothed_inflation", np.float32(0.01)),
        (lambda model: rules, "smoothed", lambda average, value, weight: value),
        (lambda model: model.central_bank, "calls", 10**400),
    ]:
        for model in models:
            monkeypatch.setattr(owners(model), name, value)
        take_steps(*models)
        assert_agree(fast.series, slow.series)
        for name in ("calls", "is_odd", "mood"):
            ours, theirs = (getattr(model.central_bank, name) for model in models)
            assert (ours, type(ours)) == (theirs, type(theirs))


def test_steps_give_the_bits_of_a_run_and_leak_nothing():
    stepped, whole = (Mark0Model(engine="numba", n_firms=9, seed=1, policy=0.5) for _ in range(2))
    take_steps(stepped)
    watched = type(stepped), float, stepped.parameters.natural_rate, rules.smoothed.__code__
    before = [*map(sys.getrefcount, watched)]
    take_steps(stepped)
    assert [*map(sys.getrefcount, watched)] == before
    stepped.set_parameters(natural_rate=0.01)
    take_steps(stepped)
    whole.add_timeline(stepped.timeline)
    assert_same(whole.run(stepped.steps), stepped.series)
