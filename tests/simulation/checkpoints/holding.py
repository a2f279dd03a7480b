"""An economy that holds every kind of value. The fixture `checkpoint-v3.npz` is `under_way()`."""

import enum
import random
from collections import Counter, OrderedDict, defaultdict, deque
from typing import NamedTuple

import networkx as nx
import numpy as np

from mark0_mesa import CentralBank, Firm, Mark0Model, money, stage

WEIGHTS = [0.5, 0.3, 0.2]


class Mood(enum.Enum):
    CALM = "calm"
    TENSE = "tense"


class Right(enum.Flag):
    LEND = 1
    BORROW = 2


class Quote(NamedTuple):
    bid: float
    ask: float


class Trader(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.mood = Mood.CALM
        self.demands = deque([self.demand], maxlen=3)
        self.age = np.int64(0)

    @stage(after="accounting")
    def look_around(self):
        self.age += 1
        self.demands.append(self.demand)
        self.mood = Mood.TENSE if self.rival.cash > self.cash else Mood.CALM
        self.row[:] = self.demand, self.output
        first = next(iter(self.model.network[self]), self)
        if self.mood is Mood.TENSE and first.demand > 1.001 * np.mean(self.demands):
            self.price *= 1 + 0.01 * self.model.dice.random()


class Watcher(CentralBank):
    quote = money()

    def __init__(self, model):
        super().__init__(model)
        self.quote, self.weights = Quote(1.0, 1.5), WEIGHTS
        self.rights = Right.LEND | Right.BORROW
        self.own_rng = self.rng.spawn(1)[0]

    def choose_rate(self):
        recent = self.history[-len(WEIGHTS) :]
        rate = sum(w * x for w, x in zip(self.weights, recent, strict=False))
        return max(0.0, rate + 0.001 * self.own_rng.random() * self.model.table.sum())


class Holding(Mark0Model):
    firm_class, central_bank_class = Trader, Watcher

    def __init__(self, **options):
        super().__init__(**options)
        firms = list(self.firms.agents)
        self.history = self.central_bank.history = [0.0]
        self.table, self.dice = np.zeros((len(firms), 2)), random.Random(3)
        self.network = nx.Graph()
        for place, firm in enumerate(firms):
            firm.rival, firm.row = firms[place - 1], self.table[place]
            self.network.add_edge(firm, self.dice.choice(firms), weight=np.float32(place))
        self.watched = self.firms.agents.select(at_most=3)
        self.tallies = Counter(), defaultdict(list), OrderedDict(a=1j), {1, 2}, frozenset("a")

    @stage(after="revival")
    def publish(self):
        self.history.append(self.market.inflation)
        self.tallies[0].update(self.firms.agents.get("mood"))
        self.firms.agents.shuffle(inplace=True)
        chosen = self.random.choice(list(self.firms.agents))
        chosen.rival = self.random.choice(list(self.watched))


def under_way():
    model = Holding(n_firms=20, seed=1, engine="agents", debt_limit=1.0)
    model.run(10)
    return model
