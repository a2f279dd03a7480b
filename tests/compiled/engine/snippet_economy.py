"""An economy whose agents hold every kind of state that compiles, for running snippets of code.

A snippet is the body of a function of `me`, `model` and `firms`. It runs once as a stage of each
firm, which is then `me`, and once as a stage of the model, with one firm as `me`. `keep` writes a
value to a log. Compiling takes seconds, so one class has many snippets, and a number picks one.
"""

import ast
import enum
import warnings
from collections import deque
from textwrap import indent

import networkx as nx
import numpy as np
from mesa.agent import AgentSet

from mark0_mesa import Firm
from tests.helpers import run_cell

TEXT = """import bisect, enum, heapq, itertools, math, operator, statistics
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple
import networkx as nx
import numpy as np
from mesa.agent import AgentSet
from mark0_mesa import Firm, FirmMix, Mark0Model, stage

class Mood(enum.Enum):
    CALM, BOLD, SHY = 0.5, 2.0, 0.25
    def doubled(self):
        return 2 * self.value
class Grade(enum.IntEnum):
    LOW, HIGH = 0, 1
class Zone(enum.StrEnum):
    EAST, WEST = "east", "west"
class Band(NamedTuple):
    low: float
    high: float
@dataclass(frozen=True)
class Recipe:
    markup: float
    def cost(self, x):
        return self.markup * x

K, SECTORS = 3, ("goods", "services", "energy")
MARKUP = {{"goods": 0.1, "services": 0.3, "energy": 0.2}}
SETTINGS = {{s: {{"speed": 0.1 * k, "lags": (k, k + 1)}} for k, s in enumerate(SECTORS)}}
RECIPES = {{Mood.CALM: Recipe(1.1), Mood.BOLD: Recipe(1.5), Mood.SHY: Recipe(0.9)}}
BANDS = {{"goods": Band(0.1, 0.2), "services": Band(0.3, 0.5), "energy": Band(0.0, 1.0)}}
RULES = {{Mood.CALM: lambda x: x, Mood.BOLD: lambda x: 2 * x, Mood.SHY: math.sqrt}}
TIERS = [[0.1], [0.2, 0.3], [0.4, 0.5, 0.6]]
WEIGHTS = np.array([0.5, 0.3, 0.2])

class Base(Firm):
    def __init__(self, model):
        super().__init__(model)
        rng, k = self.rng, self.unique_id
        self.x, self.n, self.grade = float(rng.normal()), k % 4, Grade(k % 2)
        self.v, self.M = rng.normal(size=3), rng.normal(size=(3, 3))
        self.counts, self.flags = rng.integers(3, size=4), rng.random(3) < 0.5
        self.past = deque(rng.random(k % 5).tolist(), maxlen=4)
        self.pairs, self.window = deque(maxlen=2), [0.5] * 3
        self.sector, self.mood = SECTORS[k % 3], [*Mood][k // 2 % 3]
        self.zone, self.scores = [*Zone][k % 2], {{"trend": self.x, "target": 0.25}}
        self.partner, self.moods = None, deque([self.mood], maxlen=3)
    def size(self, scale=1.0):
        return scale * self.output
    def nudge(self, by):
        self.x += by
    @stage(after="accounting")
    def act(self):
        if not self.model.in_model:
            chosen(self, self.model, self.model.firms.agents)
class Small(Base):
    weight = 1.0
class Large(Base):
    weight = 3.0
    def __init__(self, model):
        super().__init__(model)
        self.branches = self.unique_id
    def size(self, scale=1.0):
        return 2 * super().size(scale)
class Mix(FirmMix):
    shares = {{Small: 0.6, Large: ...}}

class Economy(Mark0Model):
    firm_class, which, in_model = {firm_class}, 0, 0
    def __init__(self, **options):
        super().__init__(**options)
        self.listed = firms = list(self.firms.agents)
        count = len(firms)
        self.log, self.leader, self.regime = deque(maxlen=4000), firms[2], "calm"
        self.v, self.recent, self.failed = np.arange(4.0), deque(maxlen=5), []
        self.totals = dict.fromkeys(SECTORS, 0.0)
        self.debts = {{firm: 0.1 * k for k, firm in enumerate(firms)}}
        self.links = np.array([[(k + 1) % count, (k + 5) % count] for k in range(count)])
        self.adjacent = (self.rng.random((count, count)) < 0.2) * 1.0
        self.nested = [[(k * j) % count for j in range(k % 3)] for k in range(count)]
        self.by_firm = {{f: firms[k + 1 : k + 3] for k, f in enumerate(firms[:-1])}}
        self.ring = nx.cycle_graph(count)
        numbered = nx.gnm_random_graph(count, 50, 1, True)
        self.graph = nx.relabel_nodes(numbered, dict(enumerate(firms)))
        for k, edge in enumerate(self.graph.edges):
            self.graph.edges[edge]["weight"] = 0.1 * k
        for k, firm in enumerate(firms):
            self.ring.nodes[k]["firm"] = firm
            firm.partner = firms[3 * k % count] if k % 4 else None
            firm.suppliers = [firms[(k * j) % count] for j in range(1, 1 + k % 4)]
            firm.rivals = AgentSet([firms[k - 1], firms[k - 2]], self.random)
            firm.owed = {{firms[k - 1]: 0.5, firms[k - 3]: 1.5}}
            firm.ties = [(firms[k - 2], 0.25), (firms[k - 5], 0.75)]
    @stage(after="act")
    def act_alone(self):
        if self.in_model:
            chosen(self.listed[self.steps + 4], self, self.firms.agents)

def keep(model, value):
    if isinstance(value, (list, tuple, deque, np.ndarray, AgentSet)):
        model.log.append(1.0 * len(value))
        for item in value:
            keep(model, item)
    elif isinstance(value, (int, float, np.generic)):
        model.log.append(float(value))
    else:
        model.log.append(1.0 * value.unique_id)

def chosen(me, model, firms):
{choices}
{functions}
"""


def economy_with(snippets, is_mixed=False):
    """A model class that runs the snippet whose number is `which`."""
    choices = (
        f"if model.which == {k}:\n snippet{k}(me, model, firms)\n" for k in range(len(snippets))
    )
    functions = (
        f"def snippet{k}(me, model, firms):\n{indent(_logged(snippet), '    ')}\n"
        for k, snippet in enumerate(snippets)
    )
    text = TEXT.format(
        firm_class="Mix" if is_mixed else "Base",
        choices=indent("".join(choices), "    "),
        functions="".join(functions),
    )
    run_cell(text, cell := {"__name__": "cell"}, f"<snippets {hash(text)}>")
    return cell["Economy"]


def _logged(snippet):
    """The last line is kept, if it is an expression."""
    *before, last = compile(snippet, "", "exec", ast.PyCF_ONLY_AST).body
    is_value = isinstance(last, ast.Expr)
    last_line = f"keep(model, {ast.unparse(last)})" if is_value else ast.unparse(last)
    return "\n".join([*map(ast.unparse, before), last_line])


def flattened(value):
    """The types of its containers, and all that is in them, as a list of text and numbers."""
    if isinstance(value, Firm):
        return [f"firm {value.unique_id}"]
    if isinstance(value, np.ndarray):
        return [f"{value.dtype} {value.shape}", *value.ravel().astype(float)]
    if isinstance(value, np.random.Generator):
        return [repr(value.bit_generator.state)]
    if isinstance(value, dict):
        return ["dict", *flattened([*value.items()])]
    if isinstance(value, list | tuple | deque | AgentSet):
        name = f"{type(value).__name__} {len(value)} {getattr(value, 'maxlen', '')}"
        return [name, *(part for item in value for part in flattened(item))]
    is_number = isinstance(value, int | float | np.generic) and not isinstance(
        value, enum.Enum | str
    )
    return [float(value) if is_number else repr(value)]


def state_of(model):
    """All that a snippet may have changed."""
    firms = [{k: v for k, v in sorted(vars(f).items()) if k != "model"} for f in model.listed]
    own = {
        name: vars(model)[name] for name in sorted(vars(model).keys() - model._built_in_attributes)
    }
    own = {name: value for name, value in own.items() if not isinstance(value, nx.Graph)}
    draws = [model.rng.random(), model.random.random(), model.random.gauss()]
    return flattened([own, draws, firms, model.series.to_numpy()])


def outcome(economy, engine, steps=2):
    """The model, and its state after some steps or else the kind of error."""
    model = economy(engine=engine, n_firms=19, seed=3, debt_limit=0.05)
    with warnings.catch_warnings(action="ignore"):  # NumPy's, which come at other times
        try:
            model.run(steps)
        except Exception as error:
            return model, type(error)
    return model, state_of(model)


def assert_same_outcome(got, expected, snippet):
    if not (isinstance(got, list) and isinstance(expected, list)):
        assert got == expected, snippet
        return
    words, numbers = ([x if type(x) is kind else kind() for x in got] for kind in (str, float))
    assert words == [x if type(x) is str else "" for x in expected], snippet
    wanted = [x if type(x) is float else 0.0 for x in expected]
    np.testing.assert_allclose(numbers, wanted, rtol=1e-9, atol=1e-11, err_msg=snippet)
