"""What the fast engines cannot do goes to a slower one, which is said once, with the cause."""

import random
import subprocess
import sys
import warnings
from fractions import Fraction

import mesa
import pytest

from mark0_mesa import (
    CentralBank,
    CompileWarning,
    Firm,
    InputError,
    InputWarning,
    Mark0Model,
    money,
    rules,
    stage,
    sweep,
)
from mark0_mesa._support.files.software import software_versions
from mark0_mesa.compiled.engine import launch
from mark0_mesa.compiled.translator.core import pcg
from mark0_mesa.compiled.translator.library import draws
from mark0_mesa.simulation.engines.compiler import NUMBA
from tests.helpers import assert_agree

STAGES = ["bankruptcy", "taylor_rule", "firm_updates", "rates", "demand", "accounting", "revival"]
SETTING = {"n_firms": 201, "seed": 1}

# Firms of several classes


class Slow(Firm):
    price_step = 0.0
    anchor = money(1.0)

    @property
    def workforce(self):
        return self.output / 2


class Mixed(Firm):
    @classmethod
    def create_agents(cls, model, n):
        return [(Slow if k % 2 else cls)(model) for k in range(n)]


@pytest.mark.parametrize("engine", ["agents", pytest.param("numba", marks=pytest.mark.slow)])
def test_each_firm_keeps_the_rules_of_its_own_class(engine):
    model = Mark0Model(firm_class=Mixed, debt_limit=9, engine=engine, **SETTING)
    before = model.firms.to_dataframe()
    model.run(10)
    firms = model.firms.to_dataframe()
    assert (firms.price == before.price)[1::2].all() and (firms.price != before.price)[::2].any()
    workers = firms.output[::2].sum() + firms.output[1::2].sum() / 2
    assert model.market.employment == pytest.approx(workers / 201)
    model.firms.change_unit(4.0)
    assert model.agents_by_type[Slow].get("anchor") == [0.25] * 100


def test_what_only_a_second_class_declares_is_pointed_out():
    second = type("Second", (Firm,), {"rest": stage(after="rates")(lambda self: None)})
    made = classmethod(lambda cls, model, n: [second(model) for _ in range(n)])
    with pytest.warns(InputWarning, match=r"ignores Second\.rest"):
        Mark0Model(firm_class=type("First", (Firm,), {"create_agents": made}), n_firms=3)
    too_few = classmethod(lambda cls, model, n: [cls(model)])
    with pytest.raises(InputError, match="must return 3 different firms"):
        Mark0Model(firm_class=type("First", (Firm,), {"create_agents": too_few}), n_firms=3)


class Owned(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.owner, self.seen = mesa.Agent(model), 0

    def adjust_price(self):
        self.seen = self.unique_id


def test_compiled_code_reads_the_real_unique_id():
    model = Mark0Model(firm_class=Owned, engine="numba", n_firms=4)
    model.step()
    for each in (model, model.fork()):
        assert each.firms.agents.get("seen") == each.firms.agents.get("unique_id") == [1, 3, 5, 7]
    assert "unique_id" not in model.firms.to_dataframe()


# Changes to the stock firm


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(Firm, "other_costs", 0.1), (Firm, "adjust_price", print), (rules, "next_price", max)],
)
def test_the_numpy_engine_refuses_a_change_that_it_would_ignore(monkeypatch, owner, name, value):
    running = Mark0Model(engine="numpy", n_firms=5)
    monkeypatch.setattr(owner, name, value)
    for attempt in (running.step, lambda: Mark0Model(engine="numpy")):
        with pytest.raises(InputError, match=f"cannot honour the change to .*{name}"):
            attempt()


def test_a_number_on_the_stock_firm_is_pointed_out(monkeypatch):
    monkeypatch.setattr(Firm, "firing_speed", 0.5)
    with pytest.warns(InputWarning, match="Firm.firing_speed = 0.5 hides the parameter"):
        Mark0Model(n_firms=5)


# Stages that Python has to run


def by_loop(self):
    for firm in self.agents:
        self.last = firm.unique_id


def by_table(self):
    self.spread = self.firms.to_dataframe().price.std()


@pytest.mark.parametrize(
    ("method", "obstacle"), [(by_loop, "all of Mesa's agents"), (by_table, "only Python can make")]
)
def test_python_stages_are_announced_once_with_the_real_obstacle(method, obstacle):
    economy = type("Economy", (Mark0Model,), {"survey": stage(after="rates")(method)})
    with warnings.catch_warnings(record=True, action="always") as said:
        economy(**SETTING).run(2)
        economy(**SETTING).step()
    (message,) = (str(warning.message) for warning in said)
    assert f"{method.__name__}, line {method.__code__.co_firstlineno + 1}" in message
    assert obstacle in message and said[0].category is CompileWarning


def test_that_advice_stops_no_program_and_a_sweep_gives_it_too():
    economy = type("Economy", (Mark0Model,), {"survey": stage(after="rates")(by_loop)})
    with warnings.catch_warnings(record=True, action="error") as said:
        table = sweep({"policy": [0, 1]}, model_class=economy, n_firms=5, steps=2, workers=1)
    assert set(table.status) == {"ok"} and len(said) == 1


@pytest.mark.slow
@pytest.mark.parametrize("after", STAGES)
def test_a_value_that_does_not_compile_falls_back_in_any_stage(after):
    class Nudged(Firm):
        def adjust_price(self):
            super().adjust_price()
            self.price *= 1 + self.model.central_bank.nudge

    class Nudging(CentralBank):
        nudge = 0.0

        @stage(after=after)
        def change_nudge(self):
            self.nudge = Fraction(1, 1000) if self.model.schedule.step >= 3 else 0.0

    setting = SETTING | {"firm_class": Nudged, "central_bank_class": Nudging}
    model = Mark0Model(**setting)
    assert model.engine == "numba"
    with warnings.catch_warnings(record=True, action="always") as said:
        series = model.run(6)
    assert model.engine == "agents" and "it has a Fraction" in str(said[-1].message)
    assert_agree(series, Mark0Model(engine="agents", **setting).run(6))


# Numba itself

TROUBLES = {
    "too old": "import numba; numba.__version__ = '0.60.0'",
    "did not load": "import numba.core.ccallback as c; del c.CFunc",
    "cannot compile": "import numba.core.ccallback as c; c.CFunc.compile = lambda self: 1 / 0",
    "magic_tuple": "import numba.core.codegen as c; del c.CPUCodegen.magic_tuple",
}
USE = """
from mark0_mesa import Firm, InputError, Mark0Model, sweep
class Own(Firm): pass
print(Mark0Model().engine, len(Mark0Model().run(2)), Mark0Model(firm_class=Own, n_firms=300).engine)
print(*sweep({}, n_firms=5, steps=2, workers=1).status)
try:
    Mark0Model(engine="numba")
except InputError as error:
    print(error)
"""


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_numba_that_fails_costs_only_speed(trouble, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # since cached code needs no compiler
    command = [sys.executable, "-W", "error::UserWarning", "-c", TROUBLES[trouble] + USE]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    engines, status, refusal = done.stdout.splitlines()
    assert (engines, status) == ("numpy 3 agents", "ok") and trouble in refusal
    assert done.stderr.count(trouble) == 1


def test_a_failure_after_the_firms_are_made_goes_on_with_numpy(monkeypatch):
    model = Mark0Model(**SETTING)
    monkeypatch.setattr(launch, "build", lambda *_: 1 / 0)
    monkeypatch.setattr(NUMBA, "_problem", "")
    monkeypatch.setattr(NUMBA, "_is_announced", False)
    with pytest.warns(CompileWarning, match="ZeroDivisionError"):
        series = model.run(20)
    assert model.engine == "numpy" and model.central_bank.unique_id == 204
    assert_agree(series, Mark0Model(engine="numpy", **SETTING).run(20))


# Other libraries' private parts


class Drawing(CentralBank):
    def choose_rate(self):
        return self.rng.random() * self.rng.normal() ** 2 / 100


class Choosing(CentralBank):
    def choose_rate(self):
        return self.random.randrange(5) / 100


def both_engines(bank):
    return [Mark0Model(central_bank_class=bank, engine=e, **SETTING) for e in ("numba", "numpy")]


def test_numpy_draws_for_itself_if_its_generator_is_not_as_expected(monkeypatch):
    monkeypatch.setattr(pcg, "_numpy_is_as_expected", lambda: False)
    monkeypatch.delattr(pcg, "_pointer")
    fast, slow = both_engines(Drawing)
    assert_agree(fast.run(9), slow.run(9))
    assert fast.compilation.steps


def test_python_draws_for_itself_if_its_generator_is_not_as_expected(monkeypatch):
    assert draws._random_is_as_expected()
    monkeypatch.setattr(draws, "_random_is_as_expected", draws._random_is_as_expected.__wrapped__)
    monkeypatch.setattr(random.Random, "choice", lambda self, items: items[0])
    fast, slow = both_engines(Choosing)
    assert_agree(fast.run(9), slow.run(9))
    assert "works in another way in this Python" in fast.compilation.reason


def test_a_run_is_described_without_the_processor_s_features(monkeypatch):
    monkeypatch.delattr("numpy._core._multiarray_umath.__cpu_features__")
    monkeypatch.delattr("numba.core.codegen.CPUCodegen.magic_tuple")
    found = software_versions()
    assert found["numpy_vectors"] == found["numba_fma"] == "unknown"


def test_the_compilers_log_shows_the_calls_that_led_to_an_obstacle(caplog):
    class Chatty(Firm):
        def adjust_price(self):
            self.announce()

        def announce(self):
            print(self.price)

    with caplog.at_level("DEBUG", "mark0_mesa.compiling"), pytest.raises(InputError):
        Mark0Model(firm_class=Chatty, n_firms=5, engine="numba").step()
    assert caplog.text.index("Chatty.adjust_price") < caplog.text.index("Chatty.announce")
