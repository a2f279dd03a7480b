"""Several classes of firm in one economy."""

import enum

import pytest

from mark0_mesa import (
    Firm,
    FirmMix,
    InputError,
    InputWarning,
    Mark0Model,
    Sector,
    money,
    parameter,
    recorded,
    stage,
    sweep,
)
from tests.helpers import assert_agree, assert_same


class Rigid(Firm):
    price_step = 0.01
    waiting = parameter(2, 1, 9, "Steps between two prices", whole=True)
    age = recorded(0)

    def adjust_price(self):
        self.age += 1
        if self.age >= self.waiting:
            self.age = 0
            super().adjust_price()


class Aim(enum.Enum):
    RAINY_DAY = 1


class Saver(Firm):
    reserve = money()

    @stage(after="accounting")
    def put_aside(self):
        self.reserve += self.price
        self.aim = Aim.RAINY_DAY


class Industry(FirmMix):
    rigid_share = parameter(0.3, 0, 1, "Share of the firms that are rigid")
    shares = {Rigid: "rigid_share", Saver: 0.25, Firm: ...}  # noqa: RUF012


def mix(**body):
    return type("Mix", (FirmMix,), body)


def classes(model):
    return [firm.__class__ for firm in model.firms.agents]


@pytest.mark.parametrize(
    ("share", "counts"), [(0.3, (6, 5, 9)), (0, (0, 5, 15)), (0.75, (15, 5, 0))]
)
def test_each_class_gets_its_share(share, counts):
    model = Mark0Model(firm_class=Industry, n_firms=20, rigid_share=share)
    assert classes(model) == [Rigid] * counts[0] + [Saver] * counts[1] + [Firm] * counts[2]
    assert len(model.run(2)) == 3


def test_a_mix_of_stock_firms_is_the_stock_economy():
    halves = mix(shares={type("Same", (Firm,), {}): 0.5, Firm: 0.5})
    options = {"n_firms": 21, "seed": 1}
    assert_same(Mark0Model(firm_class=halves, **options).run(30), Mark0Model(**options).run(30))


@pytest.mark.parametrize("engine", ["agents", pytest.param("numba", marks=pytest.mark.slow)])
def test_what_a_class_declares_is_for_its_own_firms(engine):
    model = Mark0Model(firm_class=Industry, n_firms=20, waiting=3, seed=1, engine=engine)
    assert model.run(4).age.tolist() == [0, 1, 2, 0, 1]
    rigid, saver, plain = (model.firms.agents[k] for k in (0, 6, 19))
    assert (rigid.price_step, saver.price_step) == (0.01, 0.05)
    assert saver.reserve > 3 and not hasattr(plain, "reserve")
    assert model.compilation.steps == (engine == "numba")


@pytest.mark.slow
def test_a_mix_loads_forks_and_sweeps(tmp_path):
    options = {"firm_class": Industry, "n_firms": 20, "debt_limit": 0.2}
    slow, fast = (Mark0Model(engine=x, seed=1, **options) for x in ("agents", "numba"))
    fast.run(20)
    fast.save(tmp_path / "saved.npz")
    for copy in (fast.fork(), Mark0Model.load(tmp_path / "saved.npz", firm_class=Industry)):
        assert classes(copy) == classes(slow)
        assert_agree(copy.run(20), slow.run(40 - slow.steps))
    table = sweep({"rigid_share": [0.3, 0.5]}, steps=40, burn_in=0, workers=2, **options)
    assert table.mean_unemployment[0] == pytest.approx(slow.series.unemployment[1:].mean(), 1e-2)
    assert table.mean_unemployment.nunique() == 2


def test_a_sweep_notices_an_edit_to_one_class(tmp_path, monkeypatch):
    options = {"firm_class": Industry, "n_firms": 9, "steps": 20, "engine": "agents"}
    sweep({"rigid_share": [0.3]}, out=tmp_path, workers=1, **options)
    monkeypatch.setattr(Rigid, "adjust_price", lambda self: None)
    with pytest.raises(InputError, match=r"different sweep: Rigid\.adjust_price"):
        sweep({"rigid_share": [0.3]}, out=tmp_path, workers=1, **options)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({}, "must be a dict from subclasses of Firm"),
        ({"shares": {Industry: 1}}, "must be a dict from subclasses of Firm"),
        ({"shares": {Rigid: 0.5, Firm: 0.4}}, "add up to 1, not: Rigid 0.5, Firm 0.4"),
        ({"shares": {Rigid: 1.5, Firm: ...}}, "add up to 1"),
        ({"shares": {Rigid: -0.5, Firm: 1.5}}, "from 0"),
        ({"shares": {Rigid: ..., Firm: ...}}, "One may be"),
        ({"shares": {Rigid: "wating", Firm: ...}}, "waiting"),
        ({"shares": {Firm: 1}, "adjust_price": lambda self: None}, "none has adjust_price"),
    ],
)
def test_mistakes_are_refused(body, message):
    with pytest.raises(InputError, match=message):
        Mark0Model(firm_class=mix(**body), n_firms=9)


def test_a_parameter_that_no_firm_follows_is_pointed_out():
    with pytest.warns(InputWarning, match="only as the firms are created"):
        Mark0Model(firm_class=Industry, n_firms=9).set_parameters(rigid_share=0.5)
    with pytest.warns(InputWarning, match="its own price_step"):
        Mark0Model(firm_class=mix(shares={Rigid: 1}), n_firms=9, price_step=0.1)


class Polluting(Firm):
    other_costs = 0.01
    other_costs_go_to = "government"


@pytest.mark.parametrize("engine", ["agents", pytest.param("numba", marks=pytest.mark.slow)])
def test_a_class_of_a_mix_names_the_sector_that_gets_its_other_costs(engine):
    mix = type("Mix", (FirmMix,), {"shares": {Polluting: 0.5, Firm: ...}})
    model = Mark0Model(firm_class=mix, government_class=Sector, n_firms=20, seed=1, engine=engine)
    model.run(1)
    assert model.government.balance == pytest.approx(10 * 0.01)


def test_classes_whose_other_costs_would_go_to_different_sectors_are_refused():
    class Renting(Firm):
        def take_stock(self):
            self.other_costs = 0.01

    mix = type("Mix", (FirmMix,), {"shares": {Polluting: 0.5, Renting: ...}})
    with pytest.raises(InputError, match="other_costs_go_to, not 'government' and 'household'"):
        Mark0Model(firm_class=mix, government_class=Sector, n_firms=20)
