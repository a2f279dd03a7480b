"""The engines agree with each other, repeat themselves, and keep the books."""

import numpy as np
import pytest

from mark0_mesa import PRESETS, Mark0Model, vectorized
from tests.helpers import FAST_ENGINES, assert_agree, assert_books_balance, assert_same

SETTINGS = {name: preset.parameters for name, preset in PRESETS.items()} | {
    "indexed": {"price_indexation": 1, "wage_indexation": 1, "trend_weight": 0.5, "debt_limit": 1},
    "picky": {"choice_intensity": 30},
    "no-credit": {"debt_limit": 0},
    "fixed-wages": {"wage_step": 0, "base_caution": 0.1},
}


@pytest.mark.parametrize("fast", FAST_ENGINES)
@pytest.mark.parametrize("setting", SETTINGS)
def test_engines_agree_from_the_start(setting, fast):
    a, b = (
        Mark0Model(n_firms=150, engine=e, seed=3, **SETTINGS[setting]) for e in ("agents", fast)
    )
    assert_agree(a.run(200), b.run(200))
    assert_agree(a.firms.to_dataframe(), b.firms.to_dataframe())


@pytest.mark.parametrize("fast", FAST_ENGINES)
@pytest.mark.parametrize("setting", ["endogenous-crises", "residual-unemployment"])
def test_engines_agree_through_bankruptcies_and_revivals(setting, fast):
    a, b = (
        Mark0Model(n_firms=100, engine=e, seed=3, **SETTINGS[setting]) for e in ("agents", fast)
    )
    series = a.run(500)
    assert series.inactive_share.max() > 0.2 and series.inactive_share.diff().min() < 0
    assert_agree(series, b.run(500))


@pytest.mark.parametrize("fast", FAST_ENGINES)
@pytest.mark.parametrize("n_firms", [1, 2, 95, 96, 97])
def test_engines_agree_at_small_sizes(n_firms, fast):
    a, b = (Mark0Model(n_firms=n_firms, engine=e, seed=4) for e in ("agents", fast))
    assert_agree(a.run(200), b.run(200))


def test_batches_change_nothing_but_rounding(monkeypatch):
    whole = Mark0Model(n_firms=101, debt_limit=0.5, engine="numpy", seed=1)
    monkeypatch.setattr(vectorized, "BATCH", 30)
    split = Mark0Model(n_firms=101, debt_limit=0.5, engine="numpy", seed=1)
    assert len(split.firms.batches) == 4
    assert_agree(whole.run(200), split.run(200))


def test_splitting_the_steps_changes_nothing(engine):
    whole, split = (Mark0Model(n_firms=20, debt_limit=1, engine=engine, seed=5) for _ in "ab")
    for steps in (0, 1, 7, 1015):
        split.run(steps)
        split.step()
    assert_same(split.run(73), whole.run(1100))
    assert_same(split.firms.to_dataframe(), whole.firms.to_dataframe())


@pytest.mark.parametrize("setting", SETTINGS)
def test_money_is_conserved_and_the_bank_breaks_even(setting, engine):
    model = Mark0Model(n_firms=40, engine=engine, seed=6, **SETTINGS[setting])
    for _ in range(500):
        model.step()
        assert_books_balance(model)
    assert model.market.money == pytest.approx(40 * np.exp(-model.market.log_unit))
