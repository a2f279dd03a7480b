"""Whatever an agent holds, and however, a fork or a checkpoint keeps it, or else names it."""

import threading
import weakref
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cache, partial
from types import MethodType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import CentralBank, Firm, InputError, InputWarning, Mark0Model, impulse_response
from tests.helpers import assert_same, run_cell

SETTING = {"n_firms": 12, "seed": 1, "engine": "agents"}


def running_mean():
    mean = 0.0

    def update(value):
        nonlocal mean
        mean += 0.2 * (value - mean)
        return mean

    return update


def inflation_of(bank):
    return bank.smoothed_inflation


@dataclass
class Desk:
    rule: object


@dataclass(slots=True)
class SlottedDesk:
    rule: object


def shared_view(_):
    whole = np.zeros(3)
    return SimpleNamespace(whole=whole, part=whole[:2])


def use_view(held, bank):
    held.whole[0] += bank.market.inflation
    return held.part.sum()


def shared_cell(bank):
    total = 0.0

    def add():
        nonlocal total
        total += bank.market.inflation

    return [add, lambda: total]


def pushing(bank):
    bank.past = deque(maxlen=4)
    return bank.past.append


def inner_class(bank):
    class Inner:
        def rate(self):
            return bank.policy_rate

    return Inner()


def call(held, _):
    return held()


# For each: how the bank makes what it holds, and how it gets a number from that in each step.
COPIED = {
    "a closure": (lambda bank: lambda: bank.smoothed_inflation, call),
    "a default": (lambda bank: lambda of=bank: of.smoothed_inflation, call),
    "a keyword default": (lambda bank: lambda *, of=bank.market: of.inflation, call),
    "a nonlocal": (lambda _: running_mean(), lambda held, bank: held(bank.market.inflation)),
    "two closures with one variable": (shared_cell, lambda held, _: held[0]() or held[1]()),
    "a closure in a closure": (
        lambda bank: (lambda f: lambda: f())(lambda: bank.policy_rate),
        call,
    ),
    "a dict of closures": (lambda bank: {1: lambda: bank.policy_rate}, lambda held, _: held[1]()),
    "an object's closure": (lambda bank: Desk(lambda: bank.policy_rate), lambda d, _: d.rule()),
    "a tuple of closures": (lambda bank: (lambda: bank.policy_rate,), lambda held, _: held[0]()),
    "a factory": (lambda b: defaultdict(lambda: b.policy_rate), lambda d, b: d[b.model.steps]),
    "a slot's constant": (lambda _: SlottedDesk(lambda k=0.01: k), lambda d, _: d.rule()),
    "a library's wrapper": (lambda b: np.vectorize(lambda _: b.policy_rate), lambda f, _: +f(0)),
    "a partial": (lambda bank: partial(inflation_of, bank), call),
    "a method": (lambda bank: MethodType(inflation_of, bank), call),
    "a method of a deque": (pushing, lambda push, b: push(b.market.inflation) or sum(b.past)),
    "a method of rng": (lambda bank: bank.rng.normal, lambda draw, _: draw() / 100),
    "a method of random": (lambda bank: bank.random.random, lambda draw, _: draw() / 100),
    "a view in an object": (shared_view, use_view),
    "an iterator": (lambda _: iter(range(99)), lambda held, _: next(held) / 1000),
}
REFUSED = {
    "a generator": (lambda _: (k / 1000 for k in range(99)), lambda held, _: next(held)),
    "a lock": (lambda _: [threading.Lock()], lambda *_: 0.0),
    "a weak reference": (weakref.ref, lambda held, _: held().policy_rate),
    "a proxy": (weakref.proxy, lambda held, _: held.policy_rate),
    "weak keys": (lambda bank: weakref.WeakKeyDictionary({bank: 0.0}), lambda held, b: held[b]),
    "a cached closure": (
        lambda bank: cache(lambda _: bank.policy_rate),
        lambda f, b: f(b.model.steps),
    ),
    "a slot's nonlocal": (lambda _: SlottedDesk(running_mean()), lambda d, _: d.rule(0.01)),
    "a slot's closure": (lambda b: SlottedDesk(lambda: b.policy_rate), lambda d, _: d.rule()),
    "a table of agents": (lambda b: pd.DataFrame({"who": [b]}), lambda t, _: t.who[0].policy_rate),
    "a series of closures": (lambda b: pd.Series([lambda: b.policy_rate]), lambda s, _: s[0]()),
    "a class of its own": (inner_class, lambda held, _: held.rate()),
    "an array of closures": (lambda b: np.array([lambda: b.policy_rate]), lambda a, _: a[0]()),
}


def bank_that_holds(make, use):
    class Holder(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            self.held = make(self)

        def choose_rate(self):
            return 0.01 + 0.5 * use(self.held, self)

    return Holder


@pytest.mark.parametrize("way", COPIED)
def test_a_fork_goes_on_as_the_original_would_and_leaves_that_alone(way, tmp_path):
    bank = bank_that_holds(*COPIED[way])
    expected = Mark0Model(central_bank_class=bank, **SETTING).run(20)
    model = Mark0Model(central_bank_class=bank, **SETTING)
    model.run(10)
    assert_same(model.fork().fork().run(10), expected)
    assert_same(model.run(10), expected)
    with pytest.raises(InputError, match=r"Holder\.held holds"):
        model.save(tmp_path / "saved.npz")


@pytest.mark.parametrize("way", REFUSED)
def test_what_cannot_be_copied_is_named(way, tmp_path):
    model = Mark0Model(central_bank_class=bank_that_holds(*REFUSED[way]), **SETTING)
    model.run(3)
    for copy in (model.fork, partial(model.save, tmp_path / "saved.npz")):
        with pytest.raises(InputError, match=r"Holder\.held"):
            copy()


def test_the_response_of_a_bank_with_a_closure_is_that_of_one_with_a_method():
    class WithClosure(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            self.choose_rate = lambda: CentralBank.choose_rate(self)

    setting = {"settle": 10, "horizon": 10, "seeds": 2, "n_firms": 12, "policy": 0.5}
    response = impulse_response(central_bank_class=WithClosure, **setting)
    assert_same(response, impulse_response(**setting))


def test_a_closure_that_an_agent_puts_on_the_model_is_copied_and_an_open_file_is_shared(tmp_path):
    class Attaching(CentralBank):
        def __init__(self, model):
            super().__init__(model)
            model.rule, self.write = lambda: self.smoothed_inflation, log.write

        def choose_rate(self):
            self.write(".")
            return 0.01 + self.model.rule()

    with (tmp_path / "log").open("w") as log:
        model = Mark0Model(central_bank_class=Attaching, **SETTING)
        assert_same(model.fork().run(5), model.run(5))
    assert (tmp_path / "log").read_text() == "." * 10


class Ruled(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.rival = self
        self.markup = lambda: 1 + 0.001 * self.rival.output

    def adjust_price(self):
        super().adjust_price()
        self.price *= self.markup()


def test_each_firm_of_a_fork_gets_its_own_closure():
    model = Mark0Model(firm_class=Ruled, **SETTING)
    model.run(5)
    assert_same(model.fork().run(10), model.run(10))


def test_a_function_that_the_classes_share_stays_the_same_object():
    class Choosing(CentralBank):
        rules = (running_mean(),)

    model = Mark0Model(central_bank_class=Choosing, **SETTING)
    model.central_bank.rule = Choosing.rules[0]
    assert model.fork().central_bank.rule is Choosing.rules[0]


NOTEBOOK = """from mark0_mesa import CentralBank, Mark0Model
class Forgetful(CentralBank):
    def forecast_inflation(self):
        return other.market.inflation
model = Mark0Model(n_firms=5)
model.central_bank.rule = lambda: model.market.inflation
other = Mark0Model(n_firms=5, central_bank_class=Forgetful)
"""


def test_code_that_reaches_the_model_by_a_global_is_named():
    run_cell(NOTEBOOK, cell := {"__name__": "cell"})
    with pytest.raises(InputError, match=r"model, which CentralBank\.rule reads, would"):
        cell["model"].fork()
    with pytest.warns(InputWarning, match="other still refers to the original"):
        cell["other"].fork()


def test_slots_are_forked_and_are_refused_by_save(tmp_path):
    class Slotted(Firm):
        __slots__ = ("age",)

        def take_stock(self):
            super().take_stock()
            self.age = getattr(self, "age", 0) + 1

    model = Mark0Model(firm_class=Slotted, **SETTING)
    model.run(3)
    assert model.fork().firms.agents[0].age == 3
    with pytest.raises(InputError, match=r"Slotted\.age.*__slots__"):
        model.save(tmp_path / "saved.npz")
