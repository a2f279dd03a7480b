"""Checkpoints that are loaded with other classes or arguments, or that `__init__` also sets."""

import pytest

from mark0_mesa import Bank, Firm, InputWarning, Mark0Model, money, stage


@pytest.mark.parametrize("engine", ["agents", "numba"])
@pytest.mark.parametrize("default", [2, 2.0])
def test_a_new_firm_class_has_its_default_sums_at_the_saved_prices(engine, default, tmp_path):
    class Anchored(Firm):
        anchor = money(default)

    model = Mark0Model(n_firms=20, seed=1)
    model.run(200)
    model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz", firm_class=Anchored, engine=engine)
    assert model.market.average_price != pytest.approx(1, 0.01)
    assert set(loaded.firms.agents.get("anchor")) == {2 * model.market.average_price}


def test_an_argument_that_gives_way_to_the_saved_attribute_is_pointed_out(tmp_path):
    class Boosted(Mark0Model):
        def __init__(self, boost=0, **options):
            self.boost = boost
            super().__init__(**options)

    Boosted(boost=1.0, n_firms=10).save(tmp_path / "saved.npz")
    assert Boosted.load(tmp_path / "saved.npz", boost=1).boost == 1
    with pytest.warns(InputWarning, match="boost=2 has been replaced by the saved value"):
        Boosted.load(tmp_path / "saved.npz", boost=2)


def test_what_agents_attach_to_the_model_is_saved_if_it_can_be(tmp_path):
    class Attaching(Bank):
        def __init__(self, model):
            super().__init__(model)
            model.visits, model.handle = 0, object()

        @stage(after="rates")
        def visit(self):
            self.model.visits += 1

    model = Mark0Model(n_firms=10, bank_class=Attaching)
    model.run(5)
    with pytest.warns(InputWarning, match=r"leaves out model\.handle, of type object"):
        model.save(tmp_path / "saved.npz")
    loaded = Mark0Model.load(tmp_path / "saved.npz", bank_class=Attaching)
    assert loaded.visits == 5 and type(loaded.handle) is object


@pytest.mark.skipif(not hasattr(Mark0Model, "run_for"), reason="needs Mesa's events")
def test_an_event_that_has_happened_does_not_happen_again(tmp_path):
    class Crashing(Mark0Model):
        def __init__(self, **options):
            super().__init__(**options)
            self.schedule_event(self.crash, at=5)

        def crash(self):
            self.close_firms(0.3)

    model = Crashing(n_firms=10, seed=1)
    model.run(8)
    model.save(tmp_path / "saved.npz")
    assert Crashing.load(tmp_path / "saved.npz").run(4).equals(model.run(4))


def test_a_change_that_init_plans_from_another_argument_is_pointed_out(tmp_path):
    class Planning(Mark0Model):
        def __init__(self, at=20, **options):
            super().__init__(**options)
            self.change_at(at, close_firms=0.3)

    Planning(at=25, n_firms=10).save(tmp_path / "saved.npz")
    assert len(Planning.load(tmp_path / "saved.npz", at=25).timeline.changes) == 1
    with pytest.warns(InputWarning, match="has planned close_firms for step 20"):
        Planning.load(tmp_path / "saved.npz")
