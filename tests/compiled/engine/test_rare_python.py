"""Corners of Python that a translator is apt to get wrong. Each agrees, or is refused."""

import copy
import math
from functools import cached_property
from typing import NamedTuple

import pytest

from mark0_mesa import CentralBank, CompileWarning, Firm, InputError, Mark0Model
from mark0_mesa.schedule import Schedule
from tests.compiled.engine.pairs import SETTING, assert_alike, pair
from tests.helpers import assert_agree

pytestmark = pytest.mark.slow

WEIGHTS = {"1st": 0.001, "é": 0.002, "class": 0.003}


class Late:
    def __init__(self):
        self.rank = 2


class Odd(Firm, Late):
    """Its mixin comes last, and so is reached only through Mesa's own `__init__`."""

    def __init_subclass__(cls, *, required):
        super().__init_subclass__()

    def __init__(self, model):
        super().__init__(model)
        self.luck, self.owed = 0.0, 0

    @property
    def market(self):
        return self.model.own_market

    def jitter(self):
        self.luck += self.rng.random()
        return self.luck

    def anticipate_inflation(self): ...

    def take_stock(self):
        super().take_stock()
        pair = (self.xi1, self.xi2 * self.rank)
        pair: tuple = (pair[1], pair[0])
        self.luck += pair[1] * WEIGHTS["1st"] + WEIGHTS["é"] + WEIGHTS["class"] * self.model.time

    def receive_orders(self, spending):
        self.jitter()
        super().receive_orders(spending)

    def settle_accounts(self):
        self.luck -= 2 * self.jitter()
        super().settle_accounts()

    def try_revival(self):
        self.owed = 1
        super().try_revival()

    def fund_revivals(self, share_kept):
        self.luck, self.owed = self.luck + self.owed, 0
        super().fund_revivals(share_kept)

    @cached_property
    def label(self):
        return f"firm {self.unique_id}"


class Outlook:
    average_price = average_wage = 1.0
    employment = unemployment = 0.5
    caution = 0.0


class Economy(Mark0Model):
    own_market = Outlook()
    if not hasattr(Mark0Model, "time"):
        time = 7


@pytest.mark.xdist_group("odd")
def test_an_odd_class_agrees_even_when_it_is_edited_by_hand(tmp_path):
    slow, fast = (Economy(engine=e, firm_class=Odd, **SETTING) for e in ("agents", "numba"))
    assert fast.compilation.steps
    assert_alike(slow, fast, 100)
    fast.save(tmp_path / "saved.npz")
    assert_agree(Economy.load(tmp_path / "saved.npz", firm_class=Odd).run(5), fast.fork().run(5))
    for model in (slow, fast):
        first, second, *_ = model.firms.agents
        first.luck = None
        first.luck = 5.0
        vars(second).update(wage=0.9, stress=0.1)
        assert (second.wage, second.label, vars(second)["label"]) == (0.9, "firm 2", "firm 2")
        twin = copy.copy(second)
        twin.wage = 3.0
        assert second.wage == 0.9
        second.cash = -100.0
        model.household.savings = model.market.money - model.firms.to_dataframe().cash.sum()
        for _ in range(6):
            model.schedule.advance()
        closed = model.firms.agents.select(lambda firm: not firm.active)
        assert len(closed.set("xi1", 0.0))
        assert model.run(1).inactive_share.iloc[-1] == 0
    assert_alike(slow, fast, 20)


class Point(NamedTuple):
    x: float


class Doubled(Point):
    def __new__(cls, x):
        return super().__new__(cls, 2 * x)


class Refused(Firm):
    def has(self, **keywords):
        return "x" in keywords

    def keywords(self):
        self.price += self.has(x=1)

    def closure(self):
        k = 1.0

        def outer():
            return k

        self.price = max([outer() for k in (2.0, 3.0)])

    def iterator(self):
        backward = reversed((1.0, 2.0))
        self.price = sum(backward) + sum(backward)

    def named(self):
        self.price = Doubled(self.price).x

    def position(self):
        self.price += self.pos is None

    def renamed(self):
        self.price = sum(str(k) for k in range(int(self.price)))


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("keywords", "`'x' in keywords`"),
        ("closure", "no inner function uses"),
        ("iterator", "put it in tuple"),
        ("named", "`Doubled"),
        ("position", "`self.pos`"),
        ("renamed", r"`str\(k\)`"),
    ],
)
def test_what_would_mean_something_else_is_refused(method, message):
    kind = type("Mine", (Refused,), {})
    model = Mark0Model(engine="numba", firm_class=kind, **SETTING)
    kind.adjust_price = getattr(Refused, method)
    with pytest.raises(InputError, match=message):
        model.step()


class Stuck(Firm):
    def adjust_price(self):
        self.model.tries += 1
        if self.model.steps == 1:
            math.gamma(self.unique_id - 1)
        while self.price > 0:
            pass


def test_the_first_firm_that_fails_ends_the_stage():
    model = Mark0Model(engine="numba", firm_class=Stuck, n_firms=5000)
    model.tries = 0
    with pytest.raises(ValueError, match="domain"):
        model.step()


PAST = [0.02]


def test_a_list_that_python_lengthens_is_read_afresh():
    class Follower(CentralBank):
        def choose_rate(self):
            return PAST[-1]

    model = Mark0Model(engine="numba", central_bank_class=Follower, **SETTING)
    for step in range(1, 20):
        PAST.append(step / 1000)
        assert model.run(1).policy_rate.iloc[-1] == step / 1000
    assert model.compilation.steps


def test_a_scheduler_of_ones_own_runs():
    class Counting(Schedule):
        count = 0

        def finish_step(self):
            super().finish_step()
            self.count += 1

    for model in pair():
        model.schedule = Counting(model)
        model.run(5)
        assert model.schedule.count == 5


def test_one_firm_may_be_given_another_class():
    class Rigid(Firm):
        def adjust_price(self):
            pass

    def run(engine):
        model = Mark0Model(engine=engine, **SETTING | {"n_firms": 201})
        next(iter(model.agents)).__class__ = Rigid
        return model.run(5)

    with pytest.warns(CompileWarning, match="another __class__"):
        assert_agree(run("agents"), run("auto"))
    with pytest.raises(InputError, match='engine="agents"'):
        run("numpy")
