"""A model that is called step by step checks its guards in machine code, and misses no change."""

import sys
import sysconfig
from types import SimpleNamespace

import mesa
import numpy as np
import pytest

from mark0_mesa import CentralBank, Mark0Model, recorded, rules
from mark0_mesa.compiled.backend import lookups
from mark0_mesa.compiled.runtime.slots import CALLS_IN_PYTHON
from mark0_mesa.simulation import around_stages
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


@pytest.mark.parametrize("has_versions", [True, False])
def test_a_patch_that_is_undone_counts_both_times(monkeypatch, has_versions):
    if not has_versions:
        monkeypatch.setattr(lookups, "_dicts_have_versions", lambda: False)
    model = Mark0Model(engine="numba", n_firms=9, seed=1)
    take_steps(model)
    for owner, name, value, rate in [
        (CentralBank, "choose_rate", lambda self: 0.03, 0.03),
        (rules, "taylor_rate", lambda *_: 0.04, 0.04),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, value)
            model.step()
            assert model.central_bank.policy_rate == rate
        model.step()
        assert model.central_bank.policy_rate == 0.02
        take_steps(model)


UNSAFE = {
    "free-threaded": ("sysconfig", SimpleNamespace(get_config_var={"Py_GIL_DISABLED": 1}.get)),
    "a later Python": ("sys", SimpleNamespace(**vars(sys) | {"version_info": (3, 99, 0)})),
    "32 bits": ("sys", SimpleNamespace(**vars(sys) | {"maxsize": 2**31 - 1})),
    "a Numba that fails": ("_compiled", lambda: 1 / 0),
}


@pytest.mark.parametrize("case", UNSAFE)
def test_python_does_the_look_ups_where_they_are_not_known_to_be_safe(monkeypatch, case):
    usual, careful = (Mark0Model(engine="numba", n_firms=9, seed=1) for _ in range(2))
    take_steps(usual)
    monkeypatch.setattr(lookups, *UNSAFE[case])
    monkeypatch.setattr(lookups, "is_usable", lookups.is_usable.__wrapped__)
    monkeypatch.setattr(lookups, "NativeLookups", None)
    take_steps(careful)
    assert_same(careful.series, usual.series)
    assert careful.compilation.steps


@pytest.mark.skipif(sys.version_info >= (3, 16), reason="This Python has not been checked")
def test_the_look_ups_are_native_wherever_there_is_a_global_lock():
    assert lookups.is_usable() == (not sysconfig.get_config_var("Py_GIL_DISABLED"))


def test_a_change_of_a_parameter_keeps_the_binding():
    slow, fast = models = [Mark0Model(engine=e, n_firms=9, seed=1) for e in ("agents", "numba")]
    launcher, start = fast.firms.launcher, fast.parameters
    for step in range(3 * CALLS_IN_PYTHON):
        for model in models:
            model.set_parameters(natural_rate=step / 1000, price_step=0.05 + step / 1000)
            model.step()
    assert_agree(fast.series, slow.series)
    assert fast.firms.launcher is launcher and start.natural_rate == 0.02


def test_single_precision_is_converted_after_many_steps():
    model = Mark0Model(engine="numba", n_firms=9, seed=1)
    take_steps(model)
    model.bank.loan_rate = np.float32(0.5)
    model.prepare()
    assert type(model.bank.loan_rate) is float and model.compilation.steps


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.3 has no events")
def test_a_run_is_compiled_between_events(monkeypatch):
    def history(engine):
        model, seen = Mark0Model(engine=engine, n_firms=9, seed=1), []

        def note():
            seen.append((model.time, model.steps))
            model.set_parameters(natural_rate=model.time / 1000)

        def plan():
            model.schedule_event(note, after=4)

        for time in (40, 7, 7.5, 8, 30):
            model.schedule_event(note, at=time)
        model.schedule_event(plan, at=11)
        model.schedule_event(note, at=20).cancel()
        model.schedule_event(note, at=25, priority=mesa.time.Priority.HIGH)
        return model.run(35), seen

    slow, expected = history("agents")
    calls, begin = [], around_stages.before_step
    monkeypatch.setattr(around_stages, "before_step", lambda m: calls.append(m.steps) or begin(m))
    fast, seen = history("numba")
    assert seen == expected == [(7, 7), (7.5, 7), (8, 8), (15, 15), (25, 24), (30, 30)]
    assert {*calls} - {20} == {7, 8, 11, 15, 25, 30}
    assert_agree(fast, slow)


def test_a_reporter_can_read_the_history(engine):
    reporters = {"rows": lambda model: len(model.series) if model.steps else 0}
    series = Mark0Model(engine=engine, n_firms=9, seed=1, model_reporters=reporters).run(5)
    assert series.rows.tolist() == [*range(6)]
