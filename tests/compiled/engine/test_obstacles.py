"""A model's obstacles are reported together, and cost no more speed than they must."""

import re
import sys
import warnings

import numpy as np
import pytest

from mark0_mesa import CentralBank, Firm, InputError, Mark0Model, Sector, recorded, stage
from mark0_mesa.compiled.engine import launch
from tests.compiled.engine.pairs import SETTING, assert_alike
from tests.compiled.translator.rewrites import ON_THE_ENGINE, edited
from tests.helpers import run_cell

DRAFT = """import enum, random
import numpy as np
from mark0_mesa import CentralBank, Firm, Mark0Model, recorded, stage

class Mine(Firm):
    seen, is_doomed = recorded(0.0), False
    def is_bankrupt(self):
        return self.is_doomed or super().is_bankrupt()
    def choose_dividend(self):
        «print(self.price)→self.seen = self.price»
        return super().choose_dividend() * «random→self.random».random()
    def adjust_price(self):
        self.price *= self.«rng.choice(MOODS)→random.choice(MOODS)».value
    def try_revival(self):
        super().try_revival()
        self.is_doomed = False«→
    @stage(after="revival")
    def greet(self):»
        self.model.firms.agents[0].wage *= 1.0001
    @stage(after="rates")
    def strike(self):
        if self.xi1 < 0.01:
            self.model.firms.agents[1].«active = False→is_doomed = True»

class Bank(CentralBank):
    def observe(self):
        super().observe()
        self.count = len(self.model«→.firms».agents)
        self.first = self.model.firms.agents.shuffle(«inplace=True→»)[0].price
        self.row = «self.rng.permutation(TABLE)[0]→TABLE[self.rng.permutation(2)[0]]».sum()
        «self.model.set_parameters(debt_limit=0.2)→pass»

class Economy(Mark0Model):
    firm_class, central_bank_class = Mine, Bank«→
    def step(self):
        super().step()
        self.set_parameters(debt_limit=0.2)»

MOODS, TABLE = tuple(enum.IntEnum("Mood", "CALM")), np.array([[1.0, 2.0], [3.0, 4.0]])
"""


def economy_from(text):
    run_cell(text, cell := {"__name__": "cell"}, f"<draft {hash(text)}>")
    return cell["Economy"]


def test_the_refusal_the_warning_and_the_reason_have_every_obstacle():
    economy = economy_from(edited(DRAFT)[0])
    with pytest.raises(InputError) as raised:
        economy(engine="numba", **SETTING).step()
    with warnings.catch_warnings(record=True, action="always") as said:
        reason = economy(n_firms=201).compilation.reason
    assert reason in str(raised.value) and [reason in str(each.message) for each in said] == [True]

    of_firms, of_stages = reason.split("Python would also have to run the stages")
    methods = ["choose_dividend", "choose_dividend", "adjust_price", "try_revival", "strike"]
    assert sorted(re.findall(r"- In Mine\W+(\w+)", of_firms)) == sorted(methods)
    assert len(re.findall(r"- In Bank.observe, line \d+", of_stages)) == 4
    assert reason.count("\n- ") == 9
    assert [advice.name for advice in ON_THE_ENGINE if advice not in reason] == ["ONE_HOLDER"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # for indexing an AgentSet
def test_one_round_of_edits_is_enough():
    economy = economy_from(edited(DRAFT)[1])
    slow, fast = (economy(engine=engine, **SETTING) for engine in ("agents", "numba"))
    assert fast.compilation.steps
    assert_alike(slow, fast, 20)


# What other agents do leaves the firms compiled


class Reader(Firm):
    mark = 0.0

    def __init__(self, model):
        super().__init__(model)
        self.weights, self.diary = model.weights, []

    def adjust_price(self):
        super().adjust_price()
        self.price *= 1 + 0.001 * self.weights[0] * doubled(self.unique_id, 1) + self.mark

    def write_diary(self):
        self.diary.append(self.price)

    def rest(self):
        self.wage *= 0.999


def doubled(number, times):
    for _ in range(times):
        number *= 2
    return number % 3


class Office(Sector):
    total = recorded(0.0)

    def __init__(self, model):
        super().__init__(model)
        self.rows = [[0.0] * 2] * 3
        self.own_rows = [self.rows[0].copy() for _ in range(3)]
        self.one = self.other = np.zeros(2)

    def shares_rows(self):
        self.rows[self.model.steps % 3][0] += 1
        self.total = self.rows[0][0]

    def has_own_rows(self):
        self.own_rows[self.model.steps % 3][0] += 1
        self.total = self.own_rows[0][0]

    def changes_what_firms_hold(self):
        self.model.weights[0] *= 0.9

    def replaces_one_name(self):
        self.one = self.other + 1
        self.one[1] = 0.0
        self.total = self.one[0]

    def keeps_a_second_name(self):
        self.one = self.other
        self.other[0] += 1

    def marks_firms_with_none(self):
        for firm in self.model.firms.agents:
            firm.mark = None
            firm.mark = 0.001

    def has_firms_do_python(self):
        self.model.firms.do("write_diary")

    def overflows_in_a_shared_helper(self):
        self.total = doubled(1, 60)


def economy_with(method):
    def act(self):
        method(self)
        self.model.firms.do("rest")

    class Economy(Mark0Model):
        firm_class = Reader
        office_class = type("Acting", (Office,), {"act": stage(after="rates")(act)})

        def __init__(self, **options):
            self.weights = np.ones(1)
            super().__init__(**options)

    return Economy


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "words"),
    [
        (Office.shares_rows, "Office.shares_rows, .* give each holder its own copy"),
        (Office.changes_what_firms_hold, "Office.changes_what_firms_hold, .* second name"),
        (Office.marks_firms_with_none, "Office.marks_firms_with_none, line"),
        (Office.has_firms_do_python, "Reader.write_diary, .* without bound"),
        (Office.overflows_in_a_shared_helper, r"past 2\*\*52"),
        (Office.has_own_rows, "^$"),
    ],
)
def test_the_firms_stay_compiled(method, words):
    economy = economy_with(method)
    slow, fast = (economy(engine=engine, **SETTING) for engine in ("agents", "numba"))
    with warnings.catch_warnings(record=True):
        assert_alike(slow, fast, 5)
    report = fast.compilation
    assert report.firms and re.search(words, report.reason)
    assert any(name.startswith("Reader.rest") for name in report.functions)


@pytest.mark.slow
@pytest.mark.parametrize("method", [Office.replaces_one_name, Office.keeps_a_second_name])
def test_a_container_with_two_names_is_replaced_by_python(method):
    reason = economy_with(method)(engine="numba", **SETTING).compilation.reason
    assert re.search("second name|two names", reason)
    assert re.findall(r"line (\d+)", reason) == [str(method.__code__.co_firstlineno + 1)]


LEDGER = """from mark0_mesa import Firm, Mark0Model, recorded

class Plant(Firm):
    def __init__(self, model):
        super().__init__(model)
        «self.ledger = model.ledger→»
    def adjust_price(self):
        super().adjust_price()
        self«→.model».ledger["emitted"] += self.output

class Economy(Mark0Model):
    firm_class = Plant
    def __init__(self, **options):
        self.ledger = {"emitted": 0.0}
        super().__init__(**options)
    @recorded
    def emissions(self):
        return self.ledger["emitted"]
"""


@pytest.mark.slow
def test_one_holder_keeps_the_meaning_of_a_shared_container():
    before, after = map(economy_from, edited(LEDGER))
    with pytest.raises(InputError, match="second name: keep one holder"):
        before(engine="numba", **SETTING).step()
    slow, fast = before(engine="agents", **SETTING), after(engine="numba", **SETTING)
    np.testing.assert_allclose(fast.run(5).emissions, slow.run(5).emissions)
    assert fast.compilation.steps and fast.emissions > 0


@pytest.mark.slow
def test_the_firms_stay_compiled_if_numba_fails_on_the_step(monkeypatch):
    def build(source, *others, build=launch.build):
        return 1 / 0 if "def run_kernels_" in source else build(source, *others)

    monkeypatch.setattr(launch, "build", build)
    economy = economy_with(Office.has_own_rows)
    slow, fast = (economy(engine=engine, **SETTING) for engine in ("agents", "numba"))
    with warnings.catch_warnings(record=True):
        assert_alike(slow, fast, 5)
    assert fast.compilation.firms and "ZeroDivisionError" in fast.compilation.reason


@pytest.mark.slow
def test_text_that_python_changes_in_each_step_needs_no_new_translation():
    def label(self):
        self.label = f"step {self.model.steps}"
        self.total = 1.0 if self.label == "step 2" else 0.0

    model = economy_with(label)(engine="numba", **SETTING)
    with warnings.catch_warnings(record=True):
        model.run(2)
        program = model.firms.launcher.program
        assert model.run(3).total.tolist() == [0, 0, 1, 0, 0, 0]
    assert model.firms.launcher.program is program


def test_what_a_model_sets_up_last_is_no_obstacle():
    class Chatty(Firm):
        def adjust_price(self):
            self.price *= self.model.factors[0]
            print(self.price)

    class Bank(CentralBank):
        def choose_rate(self):
            return self.model.rates[0]

    class Economy(Mark0Model):
        firm_class, central_bank_class = Chatty, Bank

        def __init__(self, **options):
            super().__init__(**options)
            self.factors, self.rates = [1.0], [0.01]

    with pytest.raises(InputError, match="prints") as raised:
        Economy(engine="numba", **SETTING).step()
    assert str(raised.value).count(", line ") == 1


@pytest.mark.skipif(sys.version_info < (3, 15), reason="A comprehension cannot unpack")
@pytest.mark.parametrize("rate", ["{**d for d in DICTS}['b']", "sum([*d.values() for d in DICTS])"])
def test_python_runs_a_comprehension_that_unpacks(rate):
    names = {"__name__": "study", "CentralBank": CentralBank, "DICTS": ({"a": 0.0}, {"b": 0.03})}
    run_cell(f"class Own(CentralBank):\n def choose_rate(self): return {rate}", names, f"<{rate}>")
    model = Mark0Model(central_bank_class=names["Own"], engine="numba", n_firms=9)
    assert model.run(2)["policy_rate"].iloc[-1] == 0.03
    assert "plain loop" in model.compilation.reason
