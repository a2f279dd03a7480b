"""Forks, copies and checkpoints go on exactly as the original would."""

import copy
import json
import math
import pickle

import mesa
import numpy as np
import pytest

from mark0_mesa import CentralBank, Firm, InputError, Mark0Model, StageOrderError
from tests.helpers import DATA, ENGINES, assert_agree, assert_same

FIXTURE = DATA / "checkpoint-v1.npz"


def under_way(engine, **options):
    """In the middle of one temporary change, with another change pending."""
    timeline = [
        {"step": 90, "until": 120, "natural_rate": 0.0, "rate_floor": -math.inf},
        {"step": 150, "employment_response": 0.5},
    ]
    model = Mark0Model(
        n_firms=12, debt_limit=0.5, engine=engine, seed=1, timeline=timeline, **options
    )
    model.run(100)
    return model


@pytest.fixture
def path(tmp_path):
    return tmp_path / "calm.npz"


@pytest.fixture(params=["fork", "deepcopy", "pickle", "file"])
def duplicate(request, path):
    def through_a_file(model, **options):
        model.save(path)
        return type(model).load(path, **options)

    return {
        "fork": lambda model, **_: model.fork(),
        "deepcopy": lambda model, **_: copy.deepcopy(model),
        "pickle": lambda model, **_: pickle.loads(pickle.dumps(model)),
        "file": through_a_file,
    }[request.param]


def test_a_duplicate_goes_on_bit_for_bit_and_alone(engine, duplicate):
    model = under_way(engine)
    twin, other = duplicate(model), duplicate(model)
    other.set_parameters(debt_limit=9)
    other.run(50)
    twin.step()
    twin.run(99)
    assert model.steps == 100 and twin.steps == 200 == getattr(twin, "time", 200)
    assert_same(twin.series, model.run(100))
    assert_same(twin.firms.to_dataframe(), model.firms.to_dataframe())
    assert (twin.engine, twin.seed, twin.timeline) == (engine, 1, model.timeline)


def test_thinned_series_and_reporters_come_along(engine, duplicate):
    reporters = {"model_reporters": {"clock": "steps"}, "agent_reporters": {"cash": "cash"}}
    model = under_way(engine, record=["savings"], record_every=7, **reporters)
    twin = duplicate(model, **reporters)
    assert_same(twin.run(30), model.run(30))
    assert_same(*(m.datacollector.get_agent_vars_dataframe() for m in (twin, model)))


class MoodyBank(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        self.moods = []

    def choose_rate(self):
        self.moods.append(self.rng.random() + self.random.random())
        return 0.01 * np.mean(self.moods)


class AgeingFirm(Firm):
    age = 0

    def adjust_price(self):
        self.age += 1
        if self.age % 7 == 0:
            super().adjust_price()


class Counting(Mark0Model):
    def __init__(self, **kwargs):
        self.calls = 0
        super().__init__(**kwargs)

    def step(self):
        self.calls += 1
        super().step()


def test_the_state_of_subclasses_comes_along(duplicate):
    classes = {"central_bank_class": MoodyBank, "firm_class": AgeingFirm}
    model = Counting(n_firms=5, seed=1, **classes)
    model.run(10)
    twin = duplicate(model, **classes)
    assert_same(twin.run(20), model.run(20))
    assert twin.calls == 30


def test_nothing_added_by_hand_is_dropped_in_silence(path):
    model = under_way("agents")
    model.firms.agents.set("label", "old")
    model.running = False
    model.save(path)
    loaded = Mark0Model.load(path)
    assert set(loaded.firms.agents.get("label")) == {"old"} and not loaded.running
    mesa.Agent(model)
    with pytest.raises(InputError, match="cannot hold agents"):
        model.save(path)


def test_a_fork_in_mid_step(engine):
    model = under_way(engine)
    for _ in range(4):
        model.schedule.advance()
    assert_same(model.fork().run(30), model.run(30))


@pytest.mark.parametrize("other", ENGINES)
def test_a_checkpoint_loads_on_any_engine(engine, other, path):
    model = under_way(engine)
    model.save(path)
    loaded = Mark0Model.load(path, engine=other)
    assert loaded.engine == other
    assert_same(loaded.series, model.series)
    assert_agree(loaded.run(100), model.run(100))


def test_a_settled_economy_can_be_given_a_new_central_bank(path):
    under_way("numba").save(path)
    model = Mark0Model.load(path, central_bank_class=MoodyBank)
    model.run(3)
    assert len(model.central_bank.moods) == 3


def test_a_version_1_checkpoint_keeps_opening(engine):
    """The fixture is `under_way("numpy")`, saved under Mesa 3.3. Never regenerate it."""
    loaded = Mark0Model.load(FIXTURE, engine=engine)
    assert (loaded.steps, loaded.natural_rate, loaded.rate_floor) == (100, 0.0, -math.inf)
    assert_agree(loaded.run(100), under_way(engine).run(100))


def test_what_a_checkpoint_cannot_hold_is_refused_and_the_old_file_kept(path):
    model = under_way("numpy", central_bank_class=MoodyBank, model_reporters={"clock": "steps"})
    model.save(path)
    kept = path.read_bytes()
    with pytest.raises(InputError, match="central_bank_class=MoodyBank"):
        Mark0Model.load(path)
    with pytest.raises(InputError, match=r"model_reporters named \['clock'\]"):
        Mark0Model.load(path, central_bank_class=MoodyBank)
    with pytest.raises(InputError, match="Unknown option of load 'sead'"):
        Mark0Model.load(path, sead=2)
    model.central_bank.moods = [print]
    with pytest.raises(InputError, match=r"MoodyBank\.moods holds a builtin_function"):
        model.save(path)
    model.schedule.advance()
    with pytest.raises(StageOrderError, match="under way"):
        model.save(path)
    assert path.read_bytes() == kept


def test_a_cut_or_corrupted_file_never_loads_as_something_else(path):
    whole, expected = FIXTURE.read_bytes(), Mark0Model.load(FIXTURE).run(5)
    for size in range(0, len(whole), 499):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short or damaged"):
            Mark0Model.load(path)
    for position in range(0, len(whole), 97):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 16]) + whole[position + 1 :])
        try:
            assert_same(Mark0Model.load(path).run(5), expected)  # zip has bytes that nothing reads
        except InputError as error:
            assert str(path) in str(error)


def test_an_error_in_a_class_is_not_blamed_on_the_file():
    class Faulty(CentralBank):
        def __init__(self, model):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        Mark0Model.load(FIXTURE, central_bank_class=Faulty)


def test_foreign_files(path):
    with pytest.raises(InputError, match="No such file"):
        Mark0Model.load(path)
    for write in (
        lambda: path.write_text("step,natural_rate", encoding="utf-8"),
        lambda: path.write_bytes(pickle.dumps({"format": "mark0-checkpoint"})),
        lambda: np.savez(path, x=np.ones(3)),
    ):
        write()
        with pytest.raises(InputError, match="not a Mark-0 checkpoint"):
            Mark0Model.load(path)
    np.savez(path, json=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="allow_pickle"):
        Mark0Model.load(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data, arrays: data.update(version=5), "format version 5.*Upgrade"),
        (lambda data, arrays: data.pop("rng"), "damaged"),
        (lambda data, arrays: data["rng"].update(uinteger=-1), "damaged"),
        (lambda data, arrays: data["state"]["bank"].update(loan_rate=math.nan), "damaged"),
        (lambda data, arrays: data["state"]["bank"].pop("loan_rate"), "damaged"),
        (lambda data, arrays: data["parameters"].update(n_firms=13), "damaged"),
        (lambda data, arrays: data["parameters"].update(smoothing=7), "smoothing must be"),
        (lambda data, arrays: arrays["firms.price"].fill(0), "damaged"),
        (lambda data, arrays: arrays.update({"series.savings": np.ones(2)}), "damaged"),
    ],
)
def test_newer_and_inconsistent_files(path, edit, message):
    with np.load(FIXTURE) as file:
        arrays = dict(file)
    data = json.loads(arrays.pop("json").tobytes())
    edit(data, arrays)
    np.savez(path, json=np.frombuffer(json.dumps(data).encode(), np.uint8), **arrays)
    with pytest.raises(InputError, match=message):
        Mark0Model.load(path)
