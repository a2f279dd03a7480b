"""NumPy's scalars keep their meaning in compiled code, or are refused."""

import numpy as np
import pytest

from mark0_mesa import CentralBank, CompileWarning, Firm, InputError, Mark0Model, recorded
from tests.helpers import assert_agree

pytestmark = pytest.mark.slow

SETTING = {"n_firms": 12, "seed": 1}
TIE = 0.0125  # a little over that in binary, so Python rounds it up, and NumPy to the even digit


class Scoring(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.low, self.high = np.sort(self.rng.uniform(0, 0.2, 2))
        self.either = TIE

    @recorded
    def numpys_truths(self):
        return (self.output > self.low) + (self.output > self.high)

    @recorded
    def pythons_truths(self):
        return (self.xi1 > -1) + (self.xi2 > -1)

    @recorded
    def numpys_tie(self):
        return round(np.clip(TIE, 0, 1), 3)

    @recorded
    def pythons_tie(self):
        return round(float(np.clip(TIE, 0, 1)), 3)

    @recorded
    def uncertain_tie(self):
        if self.model.steps > 3:
            self.either = np.abs(self.either)
        return round(self.either, 3) if self.model.steps > 5 else 0.0

    def adjust_price(self):
        old = self.price
        self.price = np.where(self.excess_demand > 0, 1.01 * old, old)


@pytest.mark.xdist_group("scoring")
def test_each_number_rounds_and_adds_as_its_own_type_does(engine):
    if engine != "numpy":
        model = Mark0Model(firm_class=Scoring, engine=engine, **SETTING)
        last = model.run(5).iloc[-1]
        assert (last.numpys_truths, last.pythons_truths) == (1, 2)
        assert (last.numpys_tie, last.pythons_tie) == pytest.approx((0.012, 0.013))
        assert type(next(iter(model.firms.agents)).low) is np.float64


@pytest.mark.xdist_group("scoring")
def test_a_tie_in_a_number_that_may_be_either_goes_to_python():
    options = {"firm_class": Scoring, "n_firms": 201, "seed": 1}
    with pytest.warns(CompileWarning, match="may be NumPy's or Python's"):
        series = Mark0Model(**options).run(7)
    assert series.uncertain_tie[7] == pytest.approx(0.012)
    assert_agree(series, Mark0Model(engine="agents", **options).run(7))


class Refused(Firm):
    def aliased(self):
        self.price = np.where(self.cash > 0, self.price, 1.0)
        before = self.price
        self.price *= 2
        self.wage = before

    def passed_on(self):
        def doubled(x):
            x *= 2
            return x

        chosen = np.where(self.cash > 0, 1.0, 2.0)
        self.price = doubled(chosen) + chosen

    def subtracted(self):
        self.price += (np.sqrt(self.price) > 1) - (self.wage > 1)

    def mixed(self):
        self.price += (max(np.sqrt(self.price), 1.0) > 1) + (self.wage > 1)


@pytest.mark.parametrize(
    ("method", "advice"),
    [("aliased", "float"), ("passed_on", "float"), ("subtracted", "int"), ("mixed", "int")],
)
def test_what_would_differ_is_refused(method, advice):
    kind = type("Mine", (Firm,), {"adjust_price": getattr(Refused, method)})
    with pytest.raises(InputError, match=rf"Refused.{method}|doubled.* in {advice}\(\)") as raised:
        Mark0Model(firm_class=kind, engine="numba", **SETTING)
    assert f"in {advice}()" in str(raised.value)


class Network(CentralBank):
    def choose_rate(self):
        return np.float32(0.015625)


def test_single_precision_does_not_spread(engine):
    def run(bank, wage):
        model = Mark0Model(central_bank_class=bank, engine=engine, natural_rate=0.015625, **SETTING)
        model.firms.agents.set("wage", wage)
        return model.run(20)

    assert_agree(run(Network, np.float32(0.75)), run(CentralBank, 0.75))
