"""The classes and the statistic of the stored sweeps `sweep-v2-own-*` and `sweep-v3`.

They use the parts of Python whose bytecode, syntax trees or class members differ between versions.
"""

import enum
import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from mark0_mesa import CentralBank, Firm, parameter, recorded, stage

FLOOR = 0.001
WEIGHTS = {("low", 1): 0.25, ("high", 2): 0.75}
SHORT, ALSO_SHORT = (1, 2), (1, 2)


class Mood(enum.Enum):
    CALM = 1
    TENSE = enum.auto()

    def factor(self):
        return 1.0 if self is Mood.CALM else 2.0


class Powers(enum.IntFlag):
    RAISE = 1
    CUT = 2


class Band(NamedTuple):
    low: float
    high: float = 0.05

    def clip(self, rate):
        return min(max(rate, self.low), self.high)


@dataclass(frozen=True, order=True)
class Rule:
    gain: float = 0.5
    lags: tuple = field(default_factory=tuple)

    def __call__(self, gap: float) -> float:
        return self.gain * gap


@dataclass(slots=True)
class Note:
    text: str = "none"


def scaled(factor):
    def decorate(method):
        @functools.wraps(method)
        def wrapper(*arguments, **keywords):
            return factor * method(*arguments, **keywords)

        return wrapper

    return decorate


@functools.cache
def spread(n):
    return math.fsum(1 / k for k in range(1, n)) / 1000


BAND, RULE = Band(FLOOR), Rule()


class Careful(CentralBank):
    """A bank."""

    mood: Mood = Mood.CALM
    powers = Powers.RAISE | Powers.CUT
    inertia = parameter(0.5, 0, 1)
    trust = recorded(0.5)
    smoothing = 0.3

    @scaled(0.9)
    def choose_rate(self) -> float:
        """The usual rate, within a band."""
        rate: float = super().choose_rate()
        shares = [weight * FLOOR for (_, k), weight in WEIGHTS.items() if k in {1, 2}]
        names = {name: len(name) for name, _ in WEIGHTS}
        self.note = Note(f"{rate:.{len(names)}f} {rate!r:>8} {rate=} é {shares[0]:}")

        def shifted(by: float = 0.0) -> float:
            return rate + by + RULE(sum(shares)) + spread(3) * self.__lean()

        try:
            return BAND.clip(shifted()) * self.mood.factor()
        except ZeroDivisionError:
            return 0.0

    def __lean(self):
        match SHORT, ALSO_SHORT:
            case [[first, *_], _] if first:
                return self.inertia
        return 0

    @stage(after="rates")
    def reflect(self):
        self.trust = self.halved(self.trust)

    @staticmethod
    def halved(value):
        return value / 2

    @recorded
    def doubt(self):
        return 1 - self.trust


class Slow(Firm):
    price_step = 0.02
    wage_step = 0.03


class Slower(Slow):
    price_step = 0.01


def peak(series):
    return max(rate for rate in series["policy_rate"]) + FLOOR


OPTIONS = {
    "axes": {"natural_rate": [0.01, 0.02]},
    "central_bank_class": Careful,
    "firm_class": Slower,
    "statistics": {"peak": peak, "first": lambda series: series.index[0], "share": "crisis_share"},
    "n_firms": 5,
    "steps": 12,
    "engine": "agents",
    "workers": 1,
}
