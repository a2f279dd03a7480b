"""State on a class or a module, and stored parameters, are never silently a part of a result."""

import pytest

from mark0_mesa import AuditWarning, CentralBank, Firm, Mark0Model, ensemble, sweep
from tests.helpers import run_cell

SETTING = {"n_firms": 8, "engine": "agents"}

BANK = """import io, itertools, logging, random, sys, types
from collections import deque
from functools import cache
import networkx as nx, numpy as np, pandas as pd
from mark0_mesa import CentralBank

past, calls, state, own_rng = [], 0, types.SimpleNamespace(last=0.0), np.random.default_rng(1)
graph, notes, log = nx.path_graph(3), io.StringIO(), logging.getLogger("a study")

@cache
def square(x):
    return x * x

class Bank(CentralBank):
    recent, weights, steps, ids = deque(maxlen=3), np.zeros(2), 0, itertools.count()
    by_name, by_firm = {{"rates": [0.0]}}, [0.0] * 2000

    def choose_rate(self, seen=[]):
        global calls
        {line}
        return 0.02
"""
SHARED = {
    "self.recent.append(self.market.inflation)": "Bank.recent",
    "self.weights += 1": "Bank.weights",
    "self.by_name['rates'][0] += 1": "Bank.by_name",
    "self.by_firm[7] += 1": "Bank.by_firm",
    "type(self).steps += 1": "Bank.steps",
    "next(self.ids)": "Bank.ids",
    "seen.append(1)": "Bank.choose_rate",
    "past.append(1)": "past",
    "calls += 1": "calls",
    "state.last = self.market.inflation": "state",
    "own_rng.normal()": "own_rng",
    "random.random()": "random.random",
    "np.random.normal()": "np.random.normal, NumPy's global generator",
    "pd.Series([1, 2]).sample()": "NumPy's global generator",
    "graph.add_node(len(graph))": "graph",
}
HARMLESS = [
    "self.scale = calls; print(file=sys.stdout); print(file=notes)",
    "self.steps += 1; self.past = [self.weights.sum()]",
    "square(self.model.steps); log.debug('a step'); graph.degree[1]; list(graph.edges)",
    "np.random.default_rng(1).normal(); self.rng.normal(); self.random.random()",
]


def bank_that_runs(line):
    run_cell(BANK.format(line=line), cell := {"__name__": "cell"})
    return cell["Bank"]


def message_of(**classes):
    return sweep({"debt_limit": [2, 3]}, steps=4, workers=1, **classes, **SETTING).message.iloc[-1]


@pytest.mark.parametrize("line", SHARED)
def test_a_sweep_names_what_its_runs_share(line):
    message = message_of(central_bank_class=bank_that_runs(line))
    assert f"has changed {SHARED[line]}, which other models share" in message


@pytest.mark.parametrize("line", HARMLESS)
def test_what_is_only_read_or_is_the_agents_own_is_not_reported(line):
    assert message_of(central_bank_class=bank_that_runs(line)) == ""


def test_a_count_of_the_firms_made_so_far_is_shared_too():
    class Counted(Firm):
        made = 0

        def __init__(self, model):
            super().__init__(model)
            Counted.made += 1

    assert "Counted.made" in message_of(firm_class=Counted)


def test_so_is_a_container_that_is_passed_to_every_run():
    class Remembering(Mark0Model):
        def __init__(self, past, **options):
            self.past = past
            super().__init__(**options)

        def step(self):
            super().step()
            self.past.append(self.market.inflation)

    assert "has changed the argument past" in message_of(model_class=Remembering, past=[])


def test_one_run_is_right_but_forks_checkpoints_and_ensembles_are_told(tmp_path):
    setting = {"central_bank_class": bank_that_runs("past.append(1)"), **SETTING}
    for copy in (Mark0Model.fork, lambda model: model.save(tmp_path / "saved.npz")):
        model = Mark0Model(**setting)
        model.run(3)
        with pytest.warns(AuditWarning, match="has changed past"):
            copy(model)
    twin = Mark0Model(**setting).fork()
    twin.run(0)
    with pytest.warns(AuditWarning, match="has changed past"):
        twin.run(3)
    with pytest.warns(AuditWarning, match="has changed past"):
        ensemble(3, seeds=2, **setting)


def test_a_reporter_with_a_memory_is_shared_by_twins():
    seen = []
    model = Mark0Model(model_reporters={"rows": lambda _: seen.append(1) or len(seen)}, **SETTING)
    model.run(2)
    with pytest.warns(AuditWarning, match="has changed the reporter rows"):
        model.fork()


def test_a_script_may_change_a_constant_of_a_class():
    class Patient(CentralBank):
        patience = 3

    model = Mark0Model(central_bank_class=Patient, **SETTING)
    Patient.patience = 6
    twin = model.fork()
    twin.run(2)
    assert twin.books.findings == []


class Storing(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        self.p = model.parameters

    def choose_rate(self):
        return self.p.natural_rate


class Closing(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        p = model.parameters
        self.choose_rate = lambda: p.natural_rate


class StoringModel(Mark0Model):
    def __init__(self, **options):
        super().__init__(**options)
        self.set_parameters(debt_limit=2)
        self.p = self.parameters


class Refreshing(Storing):
    def observe(self):
        super().observe()
        self.p = self.parameters


class Comparing(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        self.first = model.initial_parameters


CUT = {"n_firms": 8, "timeline": {3: {"natural_rate": 0.005}}}


@pytest.mark.parametrize(
    "engine", ["agents", "numpy", pytest.param("numba", marks=pytest.mark.slow)]
)
def test_stored_parameters_that_miss_a_change_are_named(engine):
    with pytest.warns(AuditWarning, match=r"Storing\.p holds the parameters as they once were"):
        Mark0Model(central_bank_class=Storing, engine=engine, **CUT).run(6)


def test_so_are_those_in_a_closure_or_on_the_model():
    with pytest.warns(AuditWarning, match=r"Closing\.choose_rate holds the parameters"):
        Mark0Model(central_bank_class=Closing, **CUT).run(6)
    with pytest.warns(AuditWarning, match=r"StoringModel\.p holds the parameters"):
        StoringModel(**CUT).run(6)
    table = sweep(
        {"natural_rate": {"values": [0], "at": 2}}, steps=4, central_bank_class=Storing, **SETTING
    )
    assert "Storing.p" in table.message[0]


@pytest.mark.parametrize("bank", [Refreshing, Comparing])
def test_parameters_that_are_kept_up_to_date_or_kept_on_purpose_are_not(bank):
    model = Mark0Model(central_bank_class=bank, **CUT)
    assert model.run(6).policy_rate[6] == 0.005
    assert model.books.findings == []
