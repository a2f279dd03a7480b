"""What is particular to the numba engine: its exponential, its leaps, and its threads."""

import math
import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import mesa
import numba
import numpy as np
import pytest

from mark0_mesa import PRESETS, CentralBank, InputError, Mark0Model, sweep
from mark0_mesa.compiled.backend import threads
from mark0_mesa.compiled.backend.operations import exp
from mark0_mesa.noise import offsets, uniforms
from mark0_mesa.simulation.scheduler import StagedScheduler
from tests.corpus import ECONOMIES
from tests.helpers import assert_agree, assert_same


def model(**options):
    return Mark0Model(**{"n_firms": 230, "engine": "numba", "seed": 1} | options)


def test_exp_against_math_exp():
    halves = (np.arange(-1000, 1000) + 0.5) * math.log(2)  # where the polynomial is at its worst
    x = np.concatenate([np.linspace(-700, 700, 100_001), np.linspace(-1, 1, 10_001), halves])
    ours = numba.njit(lambda x: np.array([exp(value) for value in x]))(x)
    assert np.abs(ours / [math.exp(value) for value in x] - 1).max() < 1e-13


def test_compiled_noise_is_the_same_noise():
    noise, draw = model().noise, numba.njit(lambda counter: uniforms(counter))
    compiled = [draw(counter) for counter in offsets(0, 230) + noise.first_counter(10**9)]
    assert np.array_equal(np.transpose(compiled), noise.draw(10**9))


@pytest.mark.parametrize(
    "parameters",
    [
        *(preset.parameters for preset in PRESETS.values()),
        {"choice_intensity": 900},
        {"n_firms": 1, "debt_limit": 1},
        {"price_indexation": 1, "wage_indexation": 1, "trend_weight": 0.5, "natural_rate": 0},
        {"debt_limit": math.inf, "hire_fire_ratio": 0, "firing_speed": 0.3, "natural_rate": 0},
    ],
)
def test_the_compiled_loop_equals_the_scheduler_bit_for_bit(parameters):
    leaping, stepping = model(**parameters), model(**parameters)
    for _ in range(1100):
        stepping.schedule.advance()  # a step begun by hand is finished by the scheduler
        stepping.step()
    assert_same(leaping.run(1100), stepping.series)
    assert_same(leaping.firms.to_dataframe(), stepping.firms.to_dataframe())
    for part in ("market", "household", "bank", "central_bank"):
        state = [vars(getattr(m, part)) | {"model": None} for m in (leaping, stepping)]
        assert state[0] == state[1]


def test_a_stock_run_never_enters_the_scheduler(monkeypatch):
    leaping = model()
    monkeypatch.delattr(StagedScheduler, "finish_step")
    assert len(leaping.run(5000)) == 5001 == leaping.schedule.step


def test_a_method_replaced_on_one_agent_is_honoured():
    patched = model()
    patched.central_bank.choose_rate = lambda: 0.01
    assert set(patched.run(5).policy_rate[1:]) == {0.01}


def test_a_datacollector_of_ones_own_is_honoured():
    patched = model()
    patched.datacollector = mesa.DataCollector({"clock": "steps"})
    assert list(patched.run(3).clock) == [1, 2, 3]


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.3 has no events")
def test_mesa_events_fire_on_time():
    fast, slow = model(), model()

    def cut():
        fast.set_parameters(natural_rate=0.01)

    fast.run(10)
    fast.schedule_event(cut, at=20)
    fast.run(30)
    fast.run_for(10)
    slow.run(20)
    slow.set_parameters(natural_rate=0.01)
    assert_same(fast.series, slow.run(30))


def test_without_numba_auto_falls_back_and_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert Mark0Model().engine == "numpy"
    with pytest.raises(InputError, match=r'pip install "\.\[fast\]"'):
        model()


@pytest.mark.parametrize("n_firms", [2047, 2049, 4100])
def test_several_tiles_agree_with_the_numpy_engine(n_firms):
    fast, other = (model(n_firms=n_firms, debt_limit=0.1, engine=e) for e in ("numba", "numpy"))
    assert_agree(fast.run(100), other.run(100))
    assert_agree(fast.firms.to_dataframe(), other.firms.to_dataframe())


@pytest.mark.parametrize("classes", [{}, ECONOMIES["random"]])
def test_threads_change_no_bit(classes):
    one, three = (model(n_firms=9000, debt_limit=0.1, threads=k, **classes) for k in (1, 3))
    before = threading.active_count()
    assert_same(one.run(150), three.run(150))
    assert_same(one.firms.to_dataframe(), three.firms.to_dataframe())
    assert threading.active_count() == before


class Threads(CentralBank):
    def choose_rate(self):
        return self.model.threads / 100


@pytest.mark.slow
def test_a_sweeps_workers_use_one_thread_each():
    options = {"central_bank_class": Threads, "n_firms": 5, "steps": 4, "workers": 2}
    assert set(sweep({"debt_limit": [1, 2]}, **options).mean_policy_rate) == {0.01}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(threads.default_size, 10**6).result() == 1


def test_a_change_at_every_step_stays_in_compiled_code():
    rows = [{"step": step, "natural_rate": step / 1e5} for step in range(1, 1500)]
    rows += [{"step": 700, "until": 900, "debt_limit": 0.5}, {"step": 800, "rate_floor": 0.009}]
    leaping, stepping, leaps = model(timeline=rows), model(timeline=rows), []
    for _ in range(1400):
        stepping.step()
    assert_same(leaping.run(1400, leaps.append), stepping.series)
    assert leaps == [1400] and leaping.parameters == stepping.parameters
    assert leaping.series.policy_rate[501] == 500 / 1e5


class Stopping(CentralBank):
    def choose_rate(self):
        self.model.running = self.model.steps != 5
        return super().choose_rate()


def test_an_agent_can_end_a_leap_and_the_timeline_waits():
    rows = [{"step": step, "natural_rate": step / 1000} for step in range(20)]
    fast = model(central_bank_class=Stopping, timeline=rows)
    assert len(fast.run(15)) == 6 and fast.natural_rate == 0.005
    fast.running = True
    fast.set_parameters(natural_rate=0.5)
    assert fast.run(3).policy_rate[5:].tolist() == [0.004, 0.5, 0.006, 0.007]
