"""Agents as users write them. Between them, they use every kind of Python that compiles."""

import enum
import functools
import math
from dataclasses import dataclass
from math import tanh
from typing import NamedTuple

import numpy as np

from mark0_mesa import Bank, CentralBank, Firm, Household, rules

MARKUP = 0.02
LAGS = (0.5, 0.3, 0.2)
TABLE = np.array([1.0, 0.9, 1.1])
LIMITS = {"low": 0.2, "high": 5}


@dataclass
class Settings:
    memory: float = 0.8
    style: str = "smooth"


SETTINGS = Settings()


class Mood(enum.Enum):
    CALM = 1
    WILD = 2


class Band(NamedTuple):
    low: float
    high: float


def clamp(x, low=LIMITS["low"], *, high=5.0):
    return low if x < low else high if x > high else x


def counted(method):
    @functools.wraps(method)
    def wrapper(self, *args, **kwargs):
        self.calls += 1
        return method(self, *args, **kwargs)

    return wrapper


class Waiting:
    """A mixin, with a private attribute and a default on the class."""

    age = 0

    def __init__(self, model):
        super().__init__(model)
        self.__waited, self.patience = 0, int(self.rng.integers(1, 4))

    def adjust_price(self):
        self.age += 1
        self.__waited += 1
        if self.__waited >= self.patience or self.age % 7 == 0:
            self.__waited = 0
            super().adjust_price()


class Structured(Waiting, Firm):
    """Mixins, properties, decorators, constants of every sort, and state of every kind."""

    mood, verbose, band = Mood.CALM, False, Band(0.5, 1.5)

    def __init__(self, model):
        super().__init__(model)
        self.calls, self.failed_before, self._trend = 0, False, 0  # _trend becomes a float
        if self.unique_id % 2:
            self.odd = 1.5

    @property
    def trend(self):
        return self._trend

    @trend.setter
    def trend(self, value):
        self._trend = clamp(value, -1, high=1)

    @staticmethod
    def blend(old, new, weight):
        return weight * old + (1 - weight) * new

    @classmethod
    def spread(cls):
        low, high = cls.band
        return Band(low=low * TABLE[1], high=high)

    @counted
    def take_stock(self):
        previous = self.excess_demand
        Firm.take_stock(self)
        if self.verbose:
            print(self)
        if SETTINGS.style == "smooth" and type(self).mood is Mood.CALM:
            self.trend = self.blend(self.trend, self.excess_demand - previous, SETTINGS.memory)
        if self.unique_id % 2 == 1:
            self.stress *= self.odd / 2

    @counted
    def adjust_output(self, applicants):
        share = TABLE[self.age % 3] * min(self.spread().high, 0.9)
        super().adjust_output(applicants=applicants * min(share, 1))

    def is_bankrupt(self):
        patient = self.failed_before and self.age < 50
        return not patient and super().is_bankrupt()

    def try_revival(self):
        super().try_revival()
        self.failed_before |= self.active


class Mathematical(Firm):
    """Loops, comprehensions, inner functions, and the functions of math and NumPy."""

    rounds = 3

    def __init__(self, model):
        super().__init__(model)
        self.a = self.b = self.c = 0.0
        self.digits = 0

    def adjust_price(self):
        super().adjust_price()
        gap = math.log(self.price / self.market.average_price)

        def damped(x):
            return tanh(x) * MARKUP * np.exp(-(gap**2))

        self.a, self.b, self.c = gap, self.a, self.b
        lagged = sum(weight * x for weight, x in zip(LAGS, (self.a, self.b, self.c), strict=True))
        self.price *= 1 - damped(lagged) + np.clip(np.sign(gap), -1e-4, 1e-4) * (abs(gap) > 1e-3)

    def adjust_wage(self):
        super().adjust_wage()
        root = 1.0
        for k in range(self.rounds):
            if k == 5:
                break
            root = (root + (1 + self.xi1) / root) / 2
        count, rest = 0, int(self.xi2 * 1000)
        while rest > 0:
            rest, digit = divmod(rest, 10)
            if not digit:
                continue
            count += 1
        self.digits = count + sum(k for k in range(count) if k % 2)
        if (extra := round(root - math.sqrt(1 + self.xi1), 4)) < 0.1 < root <= 2:
            self.wage *= 1 + extra + 1e-5 * (self.digits in (1, 4))


class Random(Firm):
    """Draws in several stages, some only now and then."""

    def __init__(self, model):
        super().__init__(model)
        self.size = self.rng.lognormal(0, 0.1)
        self.kind = self.rng.choice(3, p=[0.2, 0.3, 0.5])
        self.luck = 0.0

    def is_bankrupt(self):
        return super().is_bankrupt() and self.rng.random() < 0.9

    def adjust_price(self):
        if self.rng.random() < 0.5:
            self.xi1 = self.rng.uniform(0, high=self.rng.beta(2, 1))
            super().adjust_price()

    def receive_orders(self, spending):
        super().receive_orders(spending * min(self.rng.normal(1, 0.01), 1))

    def settle_accounts(self):
        super().settle_accounts()
        rng = self.rng
        whole = rng.poisson(2.5) + rng.binomial(7, 0.3) + rng.geometric(0.5) + rng.integers(5)
        whole += rng.integers(-3, 10**10, endpoint=True) % 5 + rng.choice(LAGS) + rng.integers(1)
        real = rng.exponential() + rng.gamma(2, 0.5) + rng.standard_normal() + rng.laplace()
        real += rng.logistic() + rng.gumbel() + rng.standard_t(3) + rng.chisquare(2)
        real += rng.pareto(3) + rng.weibull(2) + rng.triangular(0, 1, 3)
        self.luck = whole + real + rng.standard_exponential() + sum(rng.random(2))


class Entangled(Firm):
    """It writes to the bank, is set up by Python, and changes its plans while it settles."""

    def __init__(self, model):
        super().__init__(model)
        self.name, self.boldness = f"firm {self.unique_id}", self.random.random()

    def check_solvency(self):
        super().check_solvency()
        if not self.active:
            self.model.bank.failures += 1

    def adjust_output(self, applicants):
        super().adjust_output(applicants * self.boldness / (1 + self.model.bank.failures % 2))

    def fund_revivals(self, share_kept):
        super().fund_revivals(share_kept)
        self.output *= 0.999


class CountingBank(Bank):
    failures = 0

    def choose_loan_rate(self):
        return super().choose_loan_rate() + 1e-6 * self.failures * (self.model.steps > 20)


class GradualBank(CentralBank):
    inertia = 0.5

    def choose_rate(self):
        return self.inertia * self.policy_rate + (1 - self.inertia) * super().choose_rate()


class NoisyBank(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        self.own_rng, self.meetings = np.random.default_rng(5), 0

    def choose_rate(self):
        self.meetings += 1
        if self.model.schedule.step % 3:
            return self.policy_rate
        return (
            round(super().choose_rate() + self.rng.normal(0, 1e-3), 4) + self.own_rng.random() / 1e4
        )


class Habitual(Household):
    def choose_propensity(self):
        return rules.smoothed(self.propensity, super().choose_propensity(), weight=0.3)


ECONOMIES = {
    "structured": {"firm_class": Structured, "central_bank_class": GradualBank},
    "mathematical": {"firm_class": Mathematical, "household_class": Habitual},
    "random": {"firm_class": Random, "central_bank_class": NoisyBank},
    "entangled": {"firm_class": Entangled, "bank_class": CountingBank},
}
