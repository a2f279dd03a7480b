"""What is particular to the numba engine: its exponential, its leaps, and its cache."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import mesa
import numba
import numpy as np
import pytest

import mark0_mesa
from mark0_mesa import PRESETS, InputError, Mark0Model
from mark0_mesa.engines.compiled.exp import exp
from mark0_mesa.engines.noise import offsets, uniforms
from tests.helpers import assert_same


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
    monkeypatch.delattr(type(leaping.schedule), "finish_step")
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


def test_compilation_is_cached_and_an_edited_rule_is_compiled_afresh(tmp_path):
    package = shutil.copytree(Path(mark0_mesa.__file__).parent, tmp_path / "mark0_mesa")
    code = """
from mark0_mesa import Mark0Model
from mark0_mesa.engines.compiled import passes
model = Mark0Model(n_firms=1, engine="numba")
model.firms.change_unit(1.0)
print(len(passes.change_unit.stats.cache_hits), model.firms.columns()["output"][0] > 0)
"""

    def run():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env).split()

    assert [run(), run()] == [[b"0", b"True"], [b"1", b"True"]]
    rules = package / "rules.py"
    rules.write_bytes(rules.read_bytes().replace(b"NEGLIGIBLE = 1e-100", b"NEGLIGIBLE = 0.9"))
    assert run() == [b"0", b"False"]
