"""Every kind of value that an agent may hold survives a checkpoint, a fork and a change of unit."""

import json
import math
import random
import warnings
from collections import Counter, OrderedDict, defaultdict, deque
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from mesa.agent import AgentSet

from mark0_mesa import Bank, CentralBank, Firm, InputError, Mark0Model, money
from mark0_mesa._support.state.value_kinds import KINDS, is_equal, kind_of_value, within
from mark0_mesa.simulation.accounting import rescaling
from mark0_mesa.simulation.checkpoints import snapshot
from tests.helpers import DATA, ENGINES, assert_agree, assert_same
from tests.simulation.checkpoints import holding
from tests.simulation.checkpoints.holding import Holding, Mood, Quote, Right


class Knowing(Mark0Model):
    known = (Mood, Quote, Right)


def small(cls=Knowing, **options):
    return cls(**{"n_firms": 20, "seed": 1, "engine": "agents"} | options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.npz"


@pytest.fixture
def reloaded(path):
    def through_a_file(model, **options):
        model.save(path)
        return type(model).load(path, **options)

    return through_a_file


@pytest.fixture(params=["file", "fork"])
def duplicate(request, reloaded):
    return reloaded if request.param == "file" else Mark0Model.fork


def tangled(cls):
    graph = cls([(3, 1), (2, 1), (1, 0), (0, 3), (2, 3), (2, 1)], name="credit")
    graph.remove_edge(3, 1)
    graph.add_edge(3, 1, weight=(1, 2))
    return graph


NUMBERS = [True, 1, -0.0, math.nan, 2**70, np.True_, np.int64(2**60 + 1), np.float64(math.inf)]
UNORDERED = {"a", Mood.CALM}
VALUES = [
    *(None, "é", b"\0", 1j, NUMBERS, NUMBERS * 3, [300] * 20, [0.0, -0.0] * 10, ["a"] * 20),
    *(np.float32(0.1), np.uint8(3), np.str_("a"), np.str_(""), np.datetime64("2020-03")),
    *(Mood.TENSE, Right.LEND | Right.BORROW, Right(0), (), (1, (2.0, [])), Quote(1.0, 2)),
    *({(1, 2): 3, Mood.CALM: 4, None: 5, 0.5: 6}, OrderedDict(b=1, a=2), Counter("aab")),
    *(defaultdict(list, a=[1]), deque([1, 2], maxlen=2), deque()),
    *({1, 2, 3, 4, 5}, {8, 0}, UNORDERED, frozenset((16, 8, 0)), set()),
    *(np.array(0.5), np.empty((0, 3)), np.array(["a", "bc"]), np.arange(3, dtype=">i2")),
    *(np.asfortranarray(np.eye(2, 3)), np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0) * 2),
    *(np.arange(6)[::-2], np.broadcast_to(np.ones(2), (3, 2))),
    np.lib.stride_tricks.sliding_window_view(np.arange(5.0), 2),
    *(np.random.Generator(getattr(np.random, n)(1)) for n in ("MT19937", "Philox", "SFC64")),
    *(random.Random(1), AgentSet([], random=random.Random(1)), nx.freeze(nx.path_graph(3))),
    *map(tangled, (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)),
]


def test_the_examples_cover_the_table():
    assert {kind_of_value(value) for value in within(VALUES)} >= set(KINDS)


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_value_comes_back_as_it_was(value, reloaded):
    model = small()
    model.bank.held = value
    back = reloaded(model).bank.held
    assert type(back) is type(value) and is_equal(back, value)
    if isinstance(value, nx.Graph):
        assert repr(list(back.edges(data=True))) == repr(list(value.edges(data=True)))
        assert all(list(back[node]) == list(value[node]) for node in value)
    elif isinstance(value, np.random.Generator | random.Random):
        assert back.random() == value.random()
    elif not isinstance(value, AgentSet) and value is not UNORDERED:
        assert repr(back) == repr(value)


def emptied_set():
    held = set(range(100))
    held -= set(range(3, 100))
    held.update(range(1000, 1100))
    for member in range(1000, 1100):
        held.remove(member)
    return held


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"deep": [Fraction(1, 3)]}, "a Fraction"),
        (np.array([None]), "NumPy data of objects"),
        (np.ma.array([1.0]), "a MaskedArray"),
        (defaultdict(lambda: 1), "a defaultdict with a function"),
        (nx.path_graph(3).subgraph([0]), "a view of a graph"),
        (emptied_set(), "a set of numbers whose order"),
        (Mood.CALM, "a Mood, which the model's classes do not refer to"),
        (small().bank, "a Bank that is not one of this model's agents"),
    ],
)
def test_anything_else_is_refused_with_the_attribute(value, message, path):
    model = small(Mark0Model)
    model.firms.in_order()[3].held = value
    with pytest.raises(InputError, match=f"Firm.held holds {message}"):
        model.save(path)


@pytest.mark.parametrize("engine", ENGINES)
def test_what_was_shared_stays_shared(engine, duplicate):
    model = small(engine=engine)
    firms = list(model.firms.agents)
    model.log = model.bank.log = log = []
    log += [(log,), model, model.bank, model.rng, model.firms.agents, model.agents]
    model.series_held = model.datacollector.model_vars["inflation"]
    model.table = np.zeros((20, 2))
    for place, firm in enumerate(firms):
        firm.log, firm.row, firm.rival = log, model.table[place], firms[place - 1]

    twin = duplicate(model)
    log, firms = twin.log, list(twin.firms.agents)
    assert log is not model.log and log is twin.bank.log is log[0][0]
    parts = (twin, twin.bank, twin.rng, twin.firms.agents, twin.agents)
    assert all(held is part for held, part in zip(log[1:], parts, strict=True))
    assert twin.series_held is twin.datacollector.model_vars["inflation"]
    assert all(firm.log is log and firm.rival is firms[k - 1] for k, firm in enumerate(firms))
    firms[4].row[1], firms[5].rival.wage = 7, 3.0
    assert twin.table[4, 1] == 7 and twin.firms.columns()["wage"][4] == 3
    assert not model.table.any() and model.firms.columns()["wage"][4] == 1


def test_a_reporters_history_stays_shared(reloaded):
    options = {"model_reporters": {"pair": lambda m: (m.steps, np.float32(1))}}
    model = small(tables={"events": ["what"]}, **options)
    model.run(2)
    collector = model.datacollector
    model.pairs, model.events = collector.model_vars["pair"], collector.tables["events"]
    loaded = reloaded(model, **options)
    loaded.step()
    assert loaded.pairs == [(step, 1) for step in range(4)]
    assert loaded.events is loaded.datacollector.tables["events"]


@pytest.mark.parametrize("engine", ["agents", "numpy"])
def test_a_long_chain_of_firms(engine, duplicate):
    model = small(n_firms=2000, engine=engine)
    firms = list(model.firms.agents)
    for firm, supplier in pairwise(firms):
        firm.supplier = supplier
    firms = list(duplicate(model).firms.agents)
    assert firms[-2].supplier is firms[-1] and not hasattr(firms[-1], "supplier")


def test_an_economy_with_every_kind_goes_on_bit_for_bit(duplicate):
    model = holding.under_way()
    twin = duplicate(model)
    assert_same(twin.run(30), model.run(30))
    assert twin.tallies == model.tallies and twin.rng.spawn(1)[0].random() == (
        model.rng.spawn(1)[0].random()
    )


def test_a_version_3_checkpoint_keeps_opening():
    """The fixture was saved under Mesa 3.3. Never regenerate it."""
    loaded, model = Holding.load(DATA / "checkpoint-v3.npz"), holding.under_way()
    assert loaded.central_bank.weights is holding.WEIGHTS
    assert_agree(loaded.run(20), model.run(20))


def test_an_object_of_a_module_is_found_again_or_refused(path, monkeypatch):
    holding.under_way().save(path)
    assert Holding.load(path).central_bank.weights is holding.WEIGHTS
    monkeypatch.setattr(holding, "WEIGHTS", [1.0])
    refusal = pytest.raises(InputError, match="WEIGHTS itself")
    with refusal, pytest.warns(UserWarning, match="WEIGHTS"):
        Holding.load(path)
    assert holding.WEIGHTS == [1.0]


def test_an_object_that_only_a_constructor_names_is_the_agents_own(reloaded):
    start = [0.0]

    class Starting(Bank):
        def __init__(self, model):
            super().__init__(model)
            self.history = start

    back = reloaded(small(bank_class=Starting), bank_class=Starting).bank.history
    assert back == start and back is not start


class Other(Firm):
    pass


class Mixed(Firm):
    share = 0.5

    @classmethod
    def create_agents(cls, model, n):
        firms = [(Other if model.rng.random() < cls.share else cls)(model) for _ in range(n)]
        return firms[::-1]


def test_the_firms_classes_and_ids_are_kept_or_refused(reloaded, path, monkeypatch):
    model = small(firm_class=Mixed)
    model.firms.in_order()[0].unique_id, model.firms.in_order()[1].pos = 99, (1, 2)
    loaded = reloaded(model, firm_class=Mixed)
    names = ["__class__", "unique_id", "pos"]
    assert loaded.firms.agents.get(names) == model.firms.agents.get(names)
    monkeypatch.setattr(Mixed, "share", 0)
    with warnings.catch_warnings(), pytest.raises(InputError, match="was a Other, but Mixed"):
        warnings.simplefilter("ignore")
        Knowing.load(path, firm_class=Mixed)


class Young(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.grace = self.loan = 1


def test_deleted_attributes_and_the_types_of_stock_ones(reloaded):
    model = small(firm_class=Young)
    first = model.firms.in_order()[0]
    first.price = np.float64(1.25)
    del first.grace
    for firm in model.firms.agents:
        del firm.loan
    for was, now in zip(
        model.firms.agents, reloaded(model, firm_class=Young).firms.agents, strict=True
    ):
        assert vars(now).keys() == vars(was).keys() and type(now.price) is type(was.price)


def test_numbers_of_firms_are_stored_as_arrays():
    model = small(n_firms=1000)
    before = snapshot.take(model)
    model.firms.agents.set("age", 3).set("trust", 0.1)
    data, arrays = snapshot.take(model)
    assert len(json.dumps(data)) < len(json.dumps(before.data)) + 300
    assert len(arrays["bytes"]) == len(before.arrays["bytes"]) + 9000


def with_objects(path, objects, memory=b""):
    """A checkpoint whose model holds the last of these objects."""
    small().save(path)
    with np.load(path) as file:
        arrays = dict(file)
    data = json.loads(arrays.pop("json").tobytes())
    data["firms"]["own"] = {}
    data |= {"objects": objects, "model_state": [["held", [len(objects) - 1]]]}
    arrays["bytes"] = np.frombuffer(memory, np.uint8)
    np.savez(path, json=np.frombuffer(json.dumps(data).encode(), np.uint8), **arrays)


EIGHT = {"bytes": [0, 8]}
ONE_FLOAT = ["array", [EIGHT, "<f8", True, 0], [1, 8]]
BAD_BITS = json.dumps({"bit_generator": "MT19937", "state": {"key": [1] * 624, "pos": -(10**6)}})


@pytest.mark.parametrize(
    "objects",
    [
        [["class", "os.system"]],
        [["part", "definition.model_class"]],
        [["part", 20]],
        [["tuple", [], [[0]]]],
        [["tuple", [], []], *(["tuple", [], [[k], [k]]] for k in range(60))],
        [["array", [EIGHT, "|O8", True, 0], [1, 8]]],
        [["array", [EIGHT, "<f8", True, 0], [10**12, 0]]],
        [["array", [{"bytes": [0, 80]}, "<f8", True, 0], [10, 8]]],
        [ONE_FLOAT, ["array", [[0], "<f8", True, 0], [5, 2**62]]],
        [["BitGenerator", [BAD_BITS, '{"pool_size": 4}'], []]],
        [["class", "Mood"], ["enum", [[0], "ANGRY"], []]],
        [["class", "Quote"], ["named tuple", [[0], "ask bid"], [1, 2]]],
        [["graph", ["Graph", False], [1, 2, 3]]],
        [["defaultdict", ["eval"], []]],
    ],
)
def test_a_file_with_nonsense_is_refused(objects, path):
    with_objects(path, [ONE_FLOAT], bytes(8))
    assert Knowing.load(path).held.tolist() == [0.0]
    with_objects(path, objects, bytes(8))
    with pytest.raises(InputError, match=r"saved\.npz: (It holds|This checkpoint is damaged)"):
        Knowing.load(path)


class Saver(Firm):
    fund = money()


class Keeper(CentralBank):
    fund, quote, column = money(), money(), money()


def test_shared_money_is_divided_once_and_stays_shared():
    model = small(firm_class=Saver, central_bank_class=Keeper)
    bank, firms = model.central_bank, list(model.firms.agents)
    given = {"sums": deque([8.0], maxlen=2), "claims": [(firms[0], 4)], "none": None}
    model.firms.agents.set("fund", given)
    bank.fund = model.undeclared = given
    model.nested = [given["sums"], 8.0]
    bank.quote = model.first_quote = Quote(2.0, 4.0)
    model.table = np.full((2, 2), 8.0)
    bank.column = model.table[:, 0]
    rescaling.change_unit(model, 2.0)

    fund = bank.fund
    assert fund == {"sums": deque([4.0]), "claims": [(firms[0], 2.0)], "none": None}
    assert fund["sums"].maxlen == 2 and given["sums"][0] == 8
    assert all(firm.fund is fund for firm in firms) and model.undeclared is fund
    assert model.nested[0] is fund["sums"] and model.nested[1] == 8
    assert (bank.quote.ask, model.first_quote.ask) == (2, 4)
    assert model.table.tolist() == [[4, 8], [4, 8]] and np.shares_memory(bank.column, model.table)


def test_shared_money_on_an_array_engine():
    model = small(engine="numpy", central_bank_class=Keeper)
    bank = model.central_bank
    bank.fund = bank.column = np.array([8, 2])
    model.firms.agents.set("fund", bank.fund)
    rescaling.change_unit(model, 4.0)
    assert (
        bank.fund.tolist() == [2, 0.5]
        and bank.fund is bank.column is model.firms.in_order()[0].fund
    )
