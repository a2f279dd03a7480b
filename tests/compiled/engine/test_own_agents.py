"""A user's classes mean the same on the numba engine as in Python, or are refused."""

import importlib
import math
import random
import sys
import warnings

import numpy as np
import pytest

from mark0_mesa import CentralBank, CompileWarning, Firm, InputError, Mark0Model, rules, sweep
from tests import corpus
from tests.compiled.engine.pairs import SETTING, assert_alike, pair
from tests.helpers import assert_agree, assert_same, run_cell

pytestmark = pytest.mark.slow


def state(owner):
    return {k: v for k, v in vars(owner).items() if isinstance(v, int | float | np.number)}


@pytest.mark.parametrize("name", corpus.ECONOMIES)
def test_the_corpus_agrees_with_the_agents_engine(name, tmp_path):
    classes = corpus.ECONOMIES[name]
    slow, fast = pair(**classes)
    assert fast.compilation.steps, fast.compilation
    watched = fast.agents
    assert_alike(slow, fast, 200)
    closed = slow.series.inactive_share
    assert closed.max() > 0.05 and closed.diff().min() < 0
    for one, other in zip(slow.agents, watched, strict=True):
        assert state(other) == pytest.approx(state(one), rel=1e-9, abs=1e-9)

    by_hand, twins = fast.fork(), [fast.fork()]
    fast.save(tmp_path / "saved.npz")
    twins.append(Mark0Model.load(tmp_path / "saved.npz", **classes))
    for _ in range(7 * 30):
        by_hand.schedule.advance()
    assert_same(fast.run(30), by_hand.series)
    for twin in twins:
        assert twin.engine == "numba"
        assert_same(twin.run(30), fast.series)


def test_the_generated_code_can_be_read():
    report = Mark0Model(engine="numba", **SETTING, **corpus.ECONOMIES["structured"]).compilation
    assert "Whole steps are compiled" in str(report)
    assert any(name.startswith("Waiting.adjust_price, line") for name in report.functions)
    assert "def Waiting__adjust_price(m, f):" in report.source
    assert "Nothing is compiled" in str(Mark0Model(n_firms=5).compilation)


# Nothing goes stale


def test_constants_are_read_afresh_for_every_run(monkeypatch):
    slow, fast = pair(**corpus.ECONOMIES["structured"])
    source = fast.compilation.source
    for owner, name, value in [
        (corpus.GradualBank, "inertia", 0.9),
        (corpus.SETTINGS, "memory", 0.1),
        (corpus, "TABLE", np.array([0.2, 0.5, 0.7])),
        (corpus.Structured, "band", corpus.Band(0.1, 0.3)),
        (corpus.clamp, "__defaults__", (0.3,)),
    ]:
        monkeypatch.setattr(owner, name, value)
        assert_alike(slow, fast, 10)
    corpus.TABLE[0] = 0.01
    assert_alike(slow, fast, 10)
    assert fast.compilation.source == source  # so nothing was compiled again


def pegged(self):
    return 0.011


def test_code_is_looked_up_afresh_for_every_run(monkeypatch):
    class Own(CentralBank):
        pass

    model = Mark0Model(engine="numba", central_bank_class=Own, **SETTING)
    assert model.run(2).policy_rate.iloc[-1] == 0.02
    Own.choose_rate = pegged
    assert model.run(2).policy_rate.iloc[-1] == 0.011
    model.central_bank.choose_rate = lambda: 0.012
    assert model.run(2).policy_rate.iloc[-1] == 0.012
    del model.central_bank.choose_rate, Own.choose_rate
    monkeypatch.setattr(rules, "taylor_rate", lambda *arguments: 0.013)
    model.step()
    assert model.series.policy_rate.iloc[-1] == 0.013 and model.compilation.steps


BANK = """from mark0_mesa import CentralBank
def wanted():
    return {}
class Own(CentralBank):
    def choose_rate(self):
        return wanted()
"""


def test_a_cell_that_is_run_again():
    run_cell(BANK.format(0.011), cell := {"__name__": "cell"})
    model = Mark0Model(engine="numba", central_bank_class=cell["Own"], **SETTING)
    assert model.run(1).policy_rate.iloc[-1] == 0.011
    run_cell(BANK.format(0.012), cell)  # the old class now calls the new function
    assert model.run(1).policy_rate.iloc[-1] == 0.012 and model.compilation.steps


def test_an_edited_file_counts_only_once_it_is_reloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (file := tmp_path / "edited_bank.py").write_text(BANK.format(0.014), encoding="utf-8")
    module = importlib.import_module("edited_bank")
    file.write_text(BANK.format(0.012), encoding="utf-8")
    model = Mark0Model(engine="numba", central_bank_class=module.Own, **SETTING)
    assert model.run(1).policy_rate.iloc[-1] == 0.014
    assert "no longer matches its source" in str(model.compilation)
    importlib.reload(module)
    model = Mark0Model(engine="numba", central_bank_class=module.Own, **SETTING)
    assert model.run(1).policy_rate.iloc[-1] == 0.012 and model.compilation.steps


FIRM = """from mark0_mesa import Firm
class Rigid(Firm):
    def adjust_price(self):
        pass
"""


@pytest.mark.parametrize("where", ["local", "dask"])
def test_a_class_from_a_cell_reaches_workers(where):
    from distributed import Client, LocalCluster

    run_cell(FIRM, cell := {"__name__": "__main__"}, "<another cell>")
    options = {"firm_class": cell["Rigid"], "n_firms": 20, "steps": 50, "engine": "numba"}
    here = sweep({"debt_limit": [1, 2]}, workers=1, **options)
    if where == "local":
        there = sweep({"debt_limit": [1, 2]}, workers=2, **options)
    else:
        cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        with cluster, Client(cluster) as client:
            there = sweep({"debt_limit": [1, 2]}, client=client, **options)
    assert set(there.message) == {""}
    assert_same(there, here)


# Where Python would raise


class Faulty(Firm):
    which = 0

    def __init__(self, model):
        super().__init__(model)
        self.count = 1

    def adjust_price(self):
        super().adjust_price()
        zero = float(self.model.steps != 7 or self.unique_id != 60)
        if self.which == 1:
            self.price /= zero
        elif self.which == 2:
            math.log(zero)
        elif self.which == 3:
            math.exp(1000 * (1 - zero))
        elif self.which == 4:
            self.price *= (1.0, 1.0)[int(2 - 2 * zero)]
        elif self.which == 5 and not zero:
            raise RuntimeError("my own")
        elif self.which == 6 and not zero:
            self.price = self.never_set
        elif self.which == 7:
            self.rng.normal(0, zero - 0.5)
        elif self.which == 8:
            np.log(zero)
        elif self.which == 9:
            self.count = self.count * 1000 + 1


@pytest.mark.parametrize(
    ("which", "error"),
    list(
        enumerate(
            [
                *(ZeroDivisionError, ValueError, OverflowError, IndexError),
                *(RuntimeError, AttributeError, ValueError),
            ],
            1,
        )
    ),
)
@pytest.mark.xdist_group("faulty")
def test_an_error_stops_the_run_in_its_step(which, error, monkeypatch):
    monkeypatch.setattr(Faulty, "which", which)
    for model in pair(firm_class=Faulty, debt_limit=9):
        with pytest.raises(error) as raised:
            model.run(20)
        assert (model.status, model.steps, len(model.series)) == ("failed", 7, 7)
    assert "In Faulty.adjust_price, line" in raised.value.__notes__[0]


@pytest.mark.xdist_group("faulty")
def test_numpy_warns_where_math_raises(monkeypatch):
    monkeypatch.setattr(Faulty, "which", 8)
    with pytest.warns(RuntimeWarning, match=r"Faulty\.adjust_price"):
        assert len(pair(firm_class=Faulty, debt_limit=9)[1].run(20)) == 21


@pytest.mark.xdist_group("faulty")
def test_a_whole_number_is_never_rounded(monkeypatch):
    monkeypatch.setattr(Faulty, "which", 9)
    slow, fast = pair(firm_class=Faulty, n_firms=201)
    with pytest.raises(InputError, match=r"Faulty.adjust_price, line .* past 2\*\*52.*agents"):
        fast.run(10)
    auto = Mark0Model(firm_class=Faulty, **SETTING | {"n_firms": 201})
    auto.run(2)
    with pytest.warns(CompileWarning, match="whole number"):
        assert_agree(auto.run(8), slow.run(10))
    assert auto.firms.agents.get("count") == slow.firms.agents.get("count")
    assert (auto.engine, auto.earlier_engines) == ("agents", [("numba", 2)])


# What does not compile

LOG = []
COUNT = 0


class Refused(Firm):
    total = 0

    def __init__(self, model):
        super().__init__(model)
        self.history = []

    def appends(self):
        self.history.append(self.price)

    def logs(self):
        LOG.append(1)

    def prints(self):
        print(self.price)

    def counts_globally(self):
        global COUNT
        COUNT += 1

    def counts_on_the_class(self):
        Refused.total += 1

    def draws_elsewhere(self):
        self.price *= random.random()

    def catches(self):
        try:
            self.price = 1 / self.stress
        except ZeroDivisionError:
            self.price = 1

    def forgets(self):
        if self.cash > 0:
            factor = 1.0
        self.price *= factor

    def labels(self):
        self.label = f"at {self.price}"

    def recurses(self):
        self.recurses()

    def sets_parameters(self):
        self.model.set_parameters(debt_limit=1)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("appends", "makes a list grow without bound"),
        ("logs", "`LOG.append(1)` makes a list grow"),
        ("prints", "prints"),
        ("counts_globally", "`global COUNT`"),
        ("counts_on_the_class", "changes a class"),
        ("draws_elsewhere", "other than self.rng"),
        ("catches", "`try:`"),
        ("forgets", "`factor` may have no value"),
        ("labels", "a kind of Python that does not compile"),
        ("recurses", "calls itself"),
        ("sets_parameters", "set_parameters"),
    ],
)
def test_a_refusal_names_the_class_the_line_the_construct_and_the_way_out(method, message):
    kind = type("Mine", (Refused,), {"adjust_price": getattr(Refused, method)})
    with pytest.raises(InputError) as raised:
        Mark0Model(engine="numba", firm_class=kind, **SETTING)
    text, first_line = str(raised.value), getattr(Refused, method).__code__.co_firstlineno
    assert text.startswith("Mine cannot run") and 'engine="agents"' in text and message in text
    assert 0 < int(text.partition(f"Refused.{method}, line ")[2].split()[0]) - first_line < 4
    assert raised.value.__suppress_context__


def test_auto_falls_back_and_says_why_once():
    class Diarist(Refused):
        adjust_price = Refused.appends

    options = SETTING | {"firm_class": Diarist, "n_firms": 201}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        first, second = Mark0Model(**options), Mark0Model(**options)
    assert [warning.category for warning in said] == [CompileWarning]
    assert "history" in str(said[0].message) and "history" in str(second.compilation)
    assert first.engine == "agents" and {type(firm) for firm in first.firms.agents} == {Diarist}
    assert_same(first.run(3), Mark0Model(engine="agents", **options).run(3))
    assert len(next(iter(first.agents)).history) == 3


def test_a_refusal_between_runs_loses_nothing():
    class Late(Firm):
        pass

    model = Mark0Model(engine="numba", firm_class=Late, **SETTING)
    model.run(3)
    Late.adjust_price = Refused.prints
    for go_on in (model.step, model.schedule.advance, lambda: model.run(1)):
        with pytest.raises(InputError, match="prints"):
            go_on()
    del Late.adjust_price
    assert_same(model.run(3), Mark0Model(engine="numba", **SETTING).run(6))


def test_an_aggregate_that_does_not_compile_runs_step_by_step():
    class Historian(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            self.rates = []

        def choose_rate(self):
            self.rates.append(super().choose_rate() + 1e-4 * len(self.rates))
            return self.rates[-1]

    slow, fast = pair(central_bank_class=Historian)
    assert fast.compilation[:2] == (True, False) and "Historian" in fast.compilation.reason
    assert_alike(slow, fast, 50)


def test_firms_may_use_what_a_model_sets_up_last():
    class Taxed(Firm):
        def adjust_price(self):
            self.price *= 1 + self.model.settings.memory / 1000

    class Economy(Mark0Model):
        def __init__(self, **options):
            super().__init__(firm_class=Taxed, **options)
            self.settings = corpus.Settings()

    assert_alike(*(Economy(engine=engine, **SETTING) for engine in ("agents", "numba")), 10)
