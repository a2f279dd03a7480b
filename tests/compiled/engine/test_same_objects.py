"""Shorthand that relies on an object staying the same gives the agents engine's results."""

from collections import deque

import numpy as np
import pytest

from mark0_mesa import (
    CentralBank,
    CompileWarning,
    Firm,
    FirmMix,
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    money,
    recorded,
    stage,
    sweep,
)
from tests.helpers import assert_agree, assert_same, run_cell

COMPILED_BY_AUTO = {"n_firms": 210, "seed": 1}
FEW = {"n_firms": 12, "seed": 1}

NEW_FIRM = """from mark0_mesa import Firm, Mark0Model
class New(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.seen = {seen}
        model.newest = self
class Economy(Mark0Model):
    firm_class, newest = New, None
"""


@pytest.mark.parametrize(
    "seen",
    [
        "len(model.agents_by_type[New])",
        "len(model.agents.select(agent_type=Firm))",
        "sum(1 for agent in model.agents if isinstance(agent, Firm))",
        "model.agents_by_type[New][-1].unique_id",
        "model.agent_id_counter",
        "1 if model.newest is None else model.newest.seen + 1",
    ],
)
def test_a_new_firm_sees_only_the_firms_made_so_far(seen):
    run_cell(NEW_FIRM.format(seen=seen), cell := {"__name__": "cell"})
    model = cell["Economy"](engine="numba", **FEW)
    first, *others = model.firms.agents.get("seen")
    assert first in (1, 2)  # Mesa's counter is one ahead in some versions
    assert others == [*range(first + 1, first + 12)]


class Office(Sector):
    def __init__(self, model):
        super().__init__(model)
        self.firms, self.queue = model.firms, model.firms.agents
        self.queue.sort("price", inplace=True)

    @stage(after="rates")
    def subsidise(self):
        self.model.transfer(self, self.firms, 0.1)

    @recorded
    def mean_output(self):
        return self.firms.mean("output")

    @recorded
    def first_in_queue(self):
        return self.model.firms.agents[0].unique_id


def test_what_holds_the_firms_follows_them_to_the_agents_engine(tmp_path):
    class Diarist(Firm):
        def take_stock(self):
            super().take_stock()
            self.diary = {self.model.steps}

    classes = {"firm_class": Diarist, "office_class": Office}
    with pytest.warns(CompileWarning):
        (model := Mark0Model(**classes, **COMPILED_BY_AUTO)).run(3)
    assert model.office.firms is model.firms
    assert model.office.queue is model.firms.agents
    expected = Mark0Model(engine="agents", **classes, **COMPILED_BY_AUTO).run(6)
    model.save(tmp_path / "saved.npz")
    for twin in (model.fork(), Mark0Model.load(tmp_path / "saved.npz", **classes), model):
        assert_agree(twin.run(3), expected)


def kept_elsewhere(base, name):
    def write(self, value):
        self._kept = value

    return type("Wrapped", (base,), {name: property(lambda self: self._kept, write)})


@pytest.mark.parametrize("name", ["active", "price", "output", "cash", "slots"])
def test_a_built_in_attribute_of_a_firm_may_be_kept_elsewhere(name):
    slotted = type("Slotted", (Firm,), {"__slots__": ("price",)})
    firm_class = slotted if name == "slots" else kept_elsewhere(Firm, name)
    with pytest.warns(CompileWarning, match="is not a plain number"):
        model = Mark0Model(firm_class=firm_class, **COMPILED_BY_AUTO)
    assert_same(model.run(3), Mark0Model(engine="agents", **COMPILED_BY_AUTO).run(3))
    with pytest.raises(InputError, match="is not a plain number"):
        Mark0Model(firm_class=firm_class, engine="numba", **FEW)


def test_a_property_in_the_place_of_a_built_in_attribute_is_saved(tmp_path):
    classes = {"firm_class": kept_elsewhere(Firm, "cash")}
    classes["central_bank_class"] = kept_elsewhere(CentralBank, "smoothed_inflation")
    model = Mark0Model(policy=0.5, **classes, **FEW)
    model.run(5)
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz", **classes)
    assert_same(loaded.run(5), Mark0Model(policy=0.5, **FEW).run(10))


@pytest.mark.slow
@pytest.mark.parametrize("declare", [money, lambda: None])
def test_one_class_of_a_mix_may_hold_a_container_that_its_body_names(declare):
    class Remembering(Firm):
        prices = declare()

        def __init__(self, model):
            super().__init__(model)
            self.prices = deque([self.price], maxlen=3)

        def adjust_price(self):
            super().adjust_price()
            self.price = (self.price + self.prices[0]) / 2
            self.prices.append(self.price)

    mix = type("Mix", (FirmMix,), {"shares": {Remembering: 0.5, Firm: ...}})
    model = Mark0Model(firm_class=mix, engine="numba", **FEW)
    assert_agree(model.run(8), Mark0Model(firm_class=mix, engine="agents", **FEW).run(8))
    del model.firms.agents[0].prices
    with pytest.raises(InputError, match="every Remembering to have its own prices"):
        model.run(1)


class Imitator(Firm):
    skill = recorded(1.0)  # which compiles the firms before the first step

    def __init__(self, model):
        super().__init__(model)
        self.technique = np.full(2, 0.001 * self.unique_id)

    def adjust_price(self):
        super().adjust_price()
        if self.xi1 < 0.3:
            self.technique = self.model.firms.agents[0].technique
        self.price *= 1 + self.technique[0]


@pytest.mark.slow
def test_a_shared_container_is_copied_only_on_request_and_with_a_warning():
    expected = Mark0Model(firm_class=Imitator, engine="agents", **FEW).run(5)
    with pytest.warns(InputWarning, match="technique gets a copy of a container that Python would"):
        assert_agree(Mark0Model(firm_class=Imitator, engine="numba", **FEW).run(5), expected)

    with pytest.warns(CompileWarning, match="gives one sequence two names"):
        table = sweep({"seed": [1]}, steps=5, burn_in=4, n_firms=12, firm_class=Imitator, workers=1)
    assert table.mean_unemployment[0] == expected.unemployment[5]
    (model := Mark0Model(firm_class=Imitator, **COMPILED_BY_AUTO)).run(1)
    assert model.engine == "agents"

    class Progressing(Mark0Model):
        @stage(after="rates")
        def invent(self):
            self.firms.agents[0].technique[0] += 0.01

    with pytest.raises(InputError, match="gives one sequence two names"):
        Progressing(firm_class=Imitator, engine="numba", **FEW).run(1)


@pytest.mark.slow
def test_a_seed_repeats_whatever_was_compiled_before():
    class Clerk(Sector):
        @stage(after="rates")
        def note(self):
            self.words = f"step {self.model.steps}"
            self.model.level = self.model.firms.mean("price")

    def means():
        model = Mark0Model(clerk_class=Clerk, engine="numba", n_firms=300, seed=3)
        first = model.firms.mean("price")
        model.run(3)
        return first, model.firms.mean("price"), float(model.firms.columns()["price"].mean())

    first = means()
    assert means() == first
    assert first[1] == first[2]
