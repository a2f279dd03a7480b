"""Arrays and containers in compiled code: their money, their size, and what is refused."""

import re
from collections import deque
from enum import IntEnum

import networkx as nx
import numpy as np
import pytest

from mark0_mesa import CentralBank, CompileWarning, Firm, InputError, Mark0Model, money, stage
from mark0_mesa._support import checks
from mark0_mesa._support.state.reference_codes import Domain, code_of, decode
from mark0_mesa.compiled.translator.core import pcg
from mark0_mesa.compiled.translator.core.buffers import Source, is_frozen
from tests.compiled.engine.snippet_economy import economy_with
from tests.helpers import assert_agree


class Anchored(Firm):
    prices, costs = money(), money()

    def __init__(self, model):
        super().__init__(model)
        self.prices, self.costs = deque([self.price], maxlen=3), np.ones(2)

    def anticipate_inflation(self):
        self.prices.append(self.price)
        self.costs[:] = self.costs[1], self.wage
        self.price = 2 * np.mean(self.prices)
        self.wage = 2 * self.costs.mean()


class Remembering(CentralBank):
    levels = money()

    def __init__(self, model):
        super().__init__(model)
        self.levels = deque([1.0], maxlen=4)

    def choose_rate(self):
        self.levels.append(self.market.average_price)
        return 0.01 * self.levels[-1] / self.levels[0]


@pytest.mark.slow
def test_money_in_containers_is_rescaled():
    options = {"firm_class": Anchored, "central_bank_class": Remembering, "n_firms": 20, "seed": 1}
    slow = Mark0Model(engine="agents", audit="unit", **options)
    fast = Mark0Model(engine="numba", **options)
    never = Mark0Model(engine="agents", **options)
    never.books.audit.highest_price = 1e90
    expected = never.run(120)
    for model in (slow, fast):
        assert_agree(model.run(120), expected)
        assert model.market.average_price < 1e6 < 1e12 < never.market.average_price
        assert not model.books.findings
    assert fast.compilation.steps


@pytest.mark.parametrize("held", [lambda: np.empty(10**6), lambda: deque(maxlen=10**6)])
def test_the_firms_arrays_are_counted_before_they_are_made(held, monkeypatch):
    made = []

    class Hoarder(Firm):
        def __init__(self, model):
            super().__init__(model)
            self.table = held()
            made.append(self)

    monkeypatch.setattr(checks, "available_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"arrays and containers of each Hoarder.* GB"):
        Mark0Model(firm_class=Hoarder, n_firms=200)
    assert len(made) == 2


def test_an_array_that_all_firms_share_is_not_counted_for_each(monkeypatch):
    table = np.empty(10**6)

    class Reader(Firm):
        def __init__(self, model):
            super().__init__(model)
            self.table, self.own = table, np.zeros(1000)

    monkeypatch.setattr(checks, "available_memory", lambda: 10**9)
    assert 8000 < Mark0Model(firm_class=Reader, n_firms=200).firms.footprint / 200 < 12_000


@pytest.mark.parametrize(
    ("snippet", "message"),
    [
        ("me.window.append(1.0); 0", "grow without bound: use a deque"),
        ("me.v = np.zeros(4)", "changes the shape of v"),
        ("me.counts[0] = me.x", "dtype would cut short"),
        ("me.v = me.partner.v; me.v[0] = 1.0", "gives one sequence two names"),
        ("view = me.v[::2]; view[0] = 1.0", "can only read"),
        ("np.flip(me.v)[0] = 1.0", "can only read"),
        ("view = me.M[:, 0]; me.M[0, 0] = 9.0; view[0]", "a view of an array that has changed"),
        ("view = np.diag(me.M); me.partner.M *= 2; view[0]", "a view of an array that has changed"),
        ("for x in me.v[::-1]:\n    me.v[0] = x", "changes the sequence that its loop"),
        ("a = np.zeros(3); b = a; me.v = a; b[0] = 1.0", "can only read"),
        ("a = np.zeros(3); (lambda z: setattr(me, 'v', z))(a); a[0] = 1.0", "can only read"),
        ("me.v = a = np.zeros(3); a[0] = 1.0", "can only read"),
        ("a = np.zeros(3); firms.set('v', a); me.v[0] += 1", "gives one sequence two names"),
        ("a = [0.0] * 3; me.window = a; me.window[0] = 1.0; a", "gives one sequence two names"),
        ("me.v = WEIGHTS; me.v[0] = 1.0", "gives one sequence two names"),
        ("for firm in (x for x in firms):\n    pass", "needs a list"),
        ("me.partner = 1.0", "may hold a number, and may hold None"),
        ("for x in me.past:\n    me.past.append(x)", "changes the sequence that its loop"),
        ("len(model.agents)", "model.firms.agents"),
        ("model.graph.add_edge(me, me); 0", "uses of a graph that compile"),
        ("me.grade = me.rng.choice(list(Grade))", "use self.random"),
        ("sum(firm.v for firm in firms)", "start from np.zeros"),
        ("[agent.unique_id for agent in model.agents]", "tests isinstance(agent, Firm) first"),
        ("firms.shuffle(inplace=True)", "changes an AgentSet in place"),
        ("me.partner.active = False", "another firm's active"),
    ],
)
def test_a_refusal_names_the_line_and_the_obstacle(snippet, message):
    with pytest.raises(InputError, match=rf"line \d+ of <snippets.*{re.escape(message)}"):
        economy_with([snippet])(engine="numba", n_firms=19).run(1)


@pytest.mark.parametrize("shared", [lambda model: model.listed[1].v, lambda model: model.v[1:]])
def test_a_shared_array_that_changes_is_left_to_python(shared):
    model = economy_with(["me.v[0] += model.v[1]"])(engine="numba", n_firms=19)
    model.listed[0].v = shared(model)
    with pytest.raises(InputError, match="under a second name"):
        model.run(1)


class Ranking(Firm):
    """From step 5 on there are ties, whose order only NumPy knows."""

    def __init__(self, model):
        super().__init__(model)
        self.marks = np.arange(3.0)

    def adjust_price(self):
        self.marks[0] = self.random.random() if self.model.steps < 5 else 1.0
        self.price *= 1 + 0.001 * np.argsort(self.marks)[0] * self.rng.random()


@pytest.mark.slow
@pytest.mark.parametrize("audit", ["steps", "stages"])
def test_at_a_firms_limit_the_agents_engine_takes_over(audit):
    kind = type("Fresh", (Ranking,), {})  # since each class is warned of once
    options = {"firm_class": kind, "n_firms": 201, "seed": 1, "audit": audit}
    model = Mark0Model(**options)
    with pytest.warns(CompileWarning, match="argsort met equal values"):
        assert_agree(model.run(8), Mark0Model(engine="agents", **options).run(8))
    assert model.engine == "agents"


class Collecting(Mark0Model):
    def __init__(self, **options):
        super().__init__(**options)
        self.seen = {1: 0.0}

    @stage(after="rates")
    def collect(self):
        self.seen[1 + self.steps // 5] = self.rng.random()


@pytest.mark.slow
def test_at_a_stages_limit_python_runs_the_stages():
    slow, fast = (Collecting(engine=engine, n_firms=9, seed=1) for engine in ("agents", "numba"))
    assert fast.compilation.steps
    assert_agree(fast.run(12), slow.run(12))
    assert fast.seen == slow.seen and len(fast.seen) == 3
    assert fast.compilation[:2] == (True, False) and "new key" in fast.compilation.reason


class Linked(Mark0Model):
    links = 0

    def __init__(self, **options):
        super().__init__(**options)
        self.graph, self.other_rng = nx.path_graph(3), np.random.Generator(np.random.SFC64(1))

    @stage(after="rates")
    def look(self):
        self.links = self.graph.degree(1, weight="weight")
        self.drawn = self.other_rng.beta(3, 2) + self.other_rng.normal()


@pytest.mark.slow
def test_a_graph_is_read_afresh_and_any_bit_generator_draws():
    slow, fast = (Linked(engine=engine, n_firms=9, seed=1) for engine in ("agents", "numba"))
    for change, links in [
        (lambda graph: None, 2),
        (lambda graph: graph.add_edge(1, 5), 3),
        (nx.freeze, 3),
        (lambda graph: graph[1][5].update(weight=4), 6),
    ]:
        for model in (slow, fast):
            change(model.graph)
            model.run(2)
        assert (fast.links, fast.drawn) == (links, slow.drawn)
    assert fast.compilation.steps and not pcg.state_address(fast.other_rng)


def test_a_view_of_a_graph_is_never_taken_for_frozen():
    graph, links = nx.DiGraph([(0, 1)]), Source("graph", key=("successors", None))
    assert not is_frozen(links, graph.reverse(copy=False)) and is_frozen(links, nx.freeze(graph))


class Envious(Firm):
    seen = 0.0

    def adjust_price(self):
        self.seen += self.model.firms.agents[0].excess_demand
        super().adjust_price()


class Resetting(Mark0Model):
    firm_class = Envious

    def __init__(self, **options):
        super().__init__(**options)
        self.counts = np.zeros(2)

    @stage(after="rates")
    def count(self):
        self.counts[0] += 1
        if self.steps == 12:
            self.counts = np.zeros(2)


@pytest.mark.slow
def test_firms_that_no_one_watches_see_each_others_working_figures():
    slow, fast = (Resetting(engine=engine, n_firms=9, seed=1) for engine in ("agents", "numba"))
    for model in (slow, fast):
        model.run(10)
    assert not fast.firms.is_observed
    assert fast.firms.agents.get("seen") == pytest.approx(slow.firms.agents.get("seen"), 1e-9)


@pytest.mark.slow
def test_an_array_stays_the_same_object_until_it_is_replaced(engine):
    model = Resetting(engine=engine, n_firms=9, firm_class=Firm if engine == "numpy" else Envious)
    first = model.counts
    model.run(10)
    assert model.counts is first and first[0] == 10
    model.run(5)
    assert model.counts is not first and model.counts[0] == 3


def test_equal_members_of_two_enums_are_two_symbols():
    old, new = (IntEnum("Grade", "LOW").LOW for _ in range(2))
    assert [decode(code_of(x), Domain.of_symbol(x), list) is x for x in (old, new)] == [True] * 2
