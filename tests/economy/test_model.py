"""Mark0Model as a Mesa model: seeds, data, subclasses and stopping."""

import gc
import signal
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pytest

import mark0_mesa
from mark0_mesa import Bank, CentralBank, Firm, Household, InputError, Mark0Model, StoppedError
from tests.helpers import FAST_ENGINES, assert_agree, assert_books_balance, assert_same

SERIES = [
    *("unemployment", "inflation", "expected_inflation", "policy_rate", "loan_rate"),
    *("deposit_rate", "caution", "propensity", "log_price_level", "real_wage", "inactive_share"),
    *("savings", "consumption", "firm_deposits", "firm_debt", "default_losses"),
]


def test_it_is_a_mesa_model(engine):
    model = Mark0Model(n_firms=6, engine=engine, seed=1)
    model.step()
    series = model.run(9)
    assert isinstance(model, mesa.Model) and isinstance(model.datacollector, mesa.DataCollector)
    assert model.steps == 10 == getattr(model, "time", 10)
    assert list(series.columns) == SERIES and list(series.index) == list(range(11))
    assert_same(series, model.datacollector.get_model_vars_dataframe())
    counts = {kind: len(agents) for kind, agents in model.agents_by_type.items()}
    assert counts == {Firm: 6, Household: 1, Bank: 1, CentralBank: 1}
    assert model.agents.get("unique_id") == list(range(1, len(model.agents) + 1))


def test_a_returned_table_is_the_callers_own(engine):
    model = Mark0Model(n_firms=6, engine=engine, seed=1)
    series, firms = model.run(3), model.firms.to_dataframe()
    series.iloc[:, :] = 7.0
    firms.loc[:, "cash"] = 7.0
    assert_same(model.run(3), Mark0Model(n_firms=6, engine=engine, seed=1).run(6))


def test_every_way_of_giving_a_seed():
    expected = Mark0Model(n_firms=5, seed=7).run(5)
    for seed in ({"rng": 7}, {"seed": np.int32(7)}, {"rng": None, "seed": 7}):
        assert_same(Mark0Model(n_firms=5, **seed).run(5), expected)
    assert not Mark0Model(n_firms=5, seed=8).run(5).equals(expected)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_a_drawn_seed_is_recorded(rng):
    model = Mark0Model(n_firms=5, rng=rng)
    assert model.seed != Mark0Model(n_firms=5, rng=rng).seed
    assert_same(model.run(5), Mark0Model(n_firms=5, seed=model.seed).run(5))


def test_set_parameters_acts_from_the_next_step(engine):
    model = Mark0Model(n_firms=5, engine=engine, seed=1)
    model.run(2)
    model.set_parameters(natural_rate=0.018)
    assert model.natural_rate == model.parameters.natural_rate == 0.018
    assert list(model.run(2).policy_rate) == [0.02] * 3 + [0.018] * 2


def test_auto_engine():
    assert Mark0Model(n_firms=50).engine == "agents"
    assert Mark0Model(n_firms=2000).engine == FAST_ENGINES[-1]
    assert Mark0Model(n_firms=300, firm_class=FixedPriceFirm).engine == "numba"
    assert Mark0Model(n_firms=300, agent_reporters={"x": lambda f: f.cash}).engine == "numba"


def test_model_reporters(engine):
    reporters = {"step_number": "steps", "jobs": "market.employment", "n": lambda m: len(m.firms)}
    series = Mark0Model(n_firms=5, engine=engine, seed=1, model_reporters=reporters).run(4)
    assert list(series.step_number) == [0, 1, 2, 3, 4] and set(series.n) == {5}
    assert series.jobs.to_numpy() == pytest.approx(1 - series.unemployment.to_numpy())


def test_firm_reporters(engine):
    model = Mark0Model(n_firms=5, engine=engine, seed=1, agent_reporters={"size": "output"})
    series = model.run(3)
    history = model.datacollector.get_agent_vars_dataframe()["size"]
    assert len(history) == 4 * 5
    assert history.loc[3].to_dict() == model.firms.to_dataframe().output.to_dict()
    assert list(history.groupby("Step").mean()) == pytest.approx(list(1 - series.unemployment))


class FixedPriceFirm(Firm):
    def adjust_price(self):
        pass


class Miser(Household):
    def choose_propensity(self):
        return 0.25


class DearBank(Bank):
    def choose_loan_rate(self):
        return super().choose_loan_rate() + 0.01


class SteadyHand(CentralBank):
    def __init__(self, model):
        super().__init__(model)
        self.cuts = 0

    def choose_rate(self):
        self.cuts += 1
        return 0.02 - 0.0001 * self.cuts


def test_a_firm_subclass_plugs_in():
    model = Mark0Model(n_firms=10, seed=1, firm_class=FixedPriceFirm)
    before = model.firms.to_dataframe()
    model.run(10)
    after = model.firms.to_dataframe()
    assert after.price.equals(before.price) and not after.output.equals(before.output)


def test_aggregate_subclasses_plug_into_every_engine(engine):
    classes = {"household_class": Miser, "bank_class": DearBank, "central_bank_class": SteadyHand}
    model = Mark0Model(n_firms=10, engine=engine, seed=1, debt_limit=np.inf, **classes)
    series = model.run(50)
    assert series.loc[50, ["propensity", "policy_rate", "loan_rate"]].tolist() == pytest.approx(
        [0.25, 0.015, 0.025]
    )
    assert_books_balance(model)
    assert_agree(series, Mark0Model(n_firms=10, seed=1, debt_limit=np.inf, **classes).run(50))


def test_the_numpy_engine_refuses_what_it_cannot_honour():
    with pytest.raises(InputError, match="cannot honour firm_class=FixedPriceFirm"):
        Mark0Model(engine="numpy", firm_class=FixedPriceFirm)


def test_an_agents_own_step_is_refused_not_ignored():
    class Hasty(Firm):
        def step(self):
            self.price *= 2

    with pytest.raises(InputError, match="would never be called"):
        Mark0Model(firm_class=Hasty)


def test_a_model_subclass_sees_every_step_and_can_stop(engine):
    class Brief(Mark0Model):
        def step(self):
            super().step()
            self.running = self.steps < 5

    model = Brief(n_firms=5, engine=engine)
    assert len(model.run(100)) == 6
    with pytest.raises(StoppedError, match="running is False"):
        model.run(1)


def test_after_an_error_in_a_step_the_model_refuses_to_go_on():
    class Broken(Bank):
        def choose_loan_rate(self):
            raise KeyError("typo")

    model = Mark0Model(n_firms=5, bank_class=Broken)
    with pytest.raises(KeyError):
        model.step()
    with pytest.raises(StoppedError, match="typo"):
        model.step()


def test_ctrl_c_leaves_a_model_that_can_go_on():
    class Pressing(Bank):
        def set_rates(self):
            if self.model.steps == 4:
                signal.raise_signal(signal.SIGINT)
            super().set_rates()

    model = Mark0Model(n_firms=5, seed=1, bank_class=Pressing)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.run(10)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert model.steps == 4
    assert_same(model.run(6), Mark0Model(n_firms=5, seed=1).run(10))


def test_a_discarded_model_is_freed(engine):
    model = weakref.ref(Mark0Model(n_firms=5, engine=engine))
    gc.collect()
    assert model() is None


def test_importing_the_model_loads_nothing_heavy():
    code = "import sys; from mark0_mesa import Mark0Model; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "solara", "numba", "dask"} & set(loaded)


def test_every_public_name_loads():
    assert all(getattr(mark0_mesa, name) is not None for name in mark0_mesa.__all__)
