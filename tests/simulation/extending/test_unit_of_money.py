"""The trial of the unit of money, which must never run a user's code behind their back."""

import numpy as np
import pytest

from mark0_mesa import AuditWarning, Bank, CentralBank, Firm, Mark0Model, money, sweep
from mark0_mesa.variants import ProfitDividends
from tests.helpers import assert_agree

pytestmark = pytest.mark.slow


class Anchored(Firm):
    def __init__(self, model):
        super().__init__(model)
        self.anchor, self.age = self.price, 0.0

    def adjust_price(self):
        super().adjust_price()
        self.anchor, self.age = (self.anchor + self.price) / 2, self.age + 1
        self.price = 0.9 * self.price + 0.1 * self.anchor


class Declared(Anchored):
    anchor = money()


INFLATING = {"natural_rate": 0, "n_firms": 12, "seed": 1, "price_step": 0.2, "wage_step": 0.2}


@pytest.mark.parametrize(("engine", "audit"), [("agents", "unit"), ("numba", "steps")])
def test_an_undeclared_price_is_reported_and_does_no_harm_for_long(engine, audit):
    declared = Mark0Model(engine=engine, audit=audit, firm_class=Declared, **INFLATING)
    model = Mark0Model(engine=engine, audit=audit, firm_class=Anchored, **INFLATING)
    with pytest.warns(
        AuditWarning, match=r"depends on the unit of money, through Anchored.anchor\. "
    ):
        model.run(2000)
    declared.run(2000)
    assert declared.market.log_unit > 13 and model.market.log_unit == 0
    for each in (declared, model):
        assert each.series.unemployment.iloc[-500:].mean() < 0.1
    if engine == "numba":
        model.warns_of_divergence = False
        with pytest.warns(AuditWarning, match="wrong from here on"):
            model.run(20_000)


def test_plain_agents_keep_the_unit_and_give_the_same_series():
    untried, tried = (
        Mark0Model(engine="agents", audit=audit, firm_class=Declared, **INFLATING)
        for audit in ("steps", "unit")
    )
    assert_agree(untried.run(1500), tried.run(1500))
    assert untried.market.log_unit == 0 < tried.market.log_unit and not untried.books.findings


class Loose(Mark0Model):
    debt_limit = 5
    bank_class = type("Plain", (Bank,), {})


@pytest.mark.parametrize("kind", [ProfitDividends, Loose])
def test_our_variants_and_mere_defaults_need_no_trial(kind):
    model = kind(engine="agents", **INFLATING)
    model.run(2000)
    assert model.market.log_unit > 13 and not model.books.findings


LOG = []


def test_the_trial_of_the_unit_repeats_no_side_effect():
    class Logging(Anchored):
        def take_stock(self):
            super().take_stock()
            if self.unique_id == 1:
                LOG.append(self.model.steps)

    with pytest.warns(AuditWarning, match=r"may depend .* Logging\.anchor\. "):
        Mark0Model(firm_class=Logging, **INFLATING).run(2000)
    assert len(LOG) == len(set(LOG))


SHARED = np.random.default_rng(0)


class Tally:
    steps = 0


TALLY = Tally()


class Drawing(CentralBank):
    def observe(self):
        super().observe()
        SHARED.random()


class Tallying(CentralBank):
    def observe(self):
        super().observe()
        TALLY.steps += 1


@pytest.mark.parametrize("engine", ["agents", "numba"])
def test_code_that_translates_but_changes_a_module_is_not_tried(engine):
    TALLY.steps, SHARED.bit_generator.state = 0, np.random.default_rng(0).bit_generator.state
    for bank in (Drawing, Tallying):
        model = Mark0Model(central_bank_class=bank, engine=engine, **INFLATING)
        model.run(1000)
        assert model.market.average_price > 1e7 and not model.books.findings
    assert TALLY.steps == 1000 and SHARED.random() == np.random.default_rng(0).random(1001)[-1]


class FixedFee(CentralBank):
    """It remembers no sum, so only a trial can find the fixed one."""

    def choose_rate(self):
        LOG.append(self.model.steps)
        return 0.01 / (1 + self.market.average_price)


def test_untried_code_keeps_its_unit_and_is_tried_on_request():
    asked = Mark0Model(central_bank_class=FixedFee, audit="unit", **INFLATING)
    with pytest.warns(AuditWarning, match="depends on the unit of money, through FixedFee"):
        asked.run(1000)

    LOG.clear()
    model = Mark0Model(central_bank_class=FixedFee, **INFLATING)
    model.run(1000)
    assert model.market.log_unit == 0 and [*range(1, 1001)] == LOG
    with pytest.warns(AuditWarning, match='no check that this is harmless.*audit="unit"'):
        model.run(4000)
    assert model.market.log_unit > 69 and len(model.books.findings) == 1


class Leaking(Anchored):
    def fund_revivals(self, share_kept):
        if self.model.steps in (2, 4, 6, 8):
            self.cash += 1


def test_findings_are_only_appended_and_the_gravest_reaches_a_sweep():
    options = INFLATING | {"firm_class": Leaking, "engine": "agents"}
    model = Mark0Model(**options)
    model.books.warns = model.warns_of_divergence = False
    model.run(10)
    leaks = [*model.books.findings]
    model.run(8990)
    *earlier, put_off, wrong = model.books.findings
    assert earlier == leaks and len(leaks) == 3
    assert "So far the run is right" in put_off and "wrong from here on" in wrong
    seeds = [options.pop("seed")]
    assert wrong in sweep({}, steps=9000, seeds=seeds, workers=1, **options).message[0]
