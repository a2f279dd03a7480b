"""The variations of helicopter money do what their names say."""

import pytest

from mark0_mesa import Mark0Model, adopt
from studies.helicopter_money import GiftFromFirms, SavedGift


def after_a_gift(kind):
    """The gains of the household and of the money supply. The gift is 12% × 10 firms × 2."""
    model = adopt(Mark0Model(n_firms=10, seed=1), {"helicopter_class": kind})
    savings, money = model.household.savings, model.market.money
    model.market.employment, model.market.average_price = 0.8, 2.0
    model.helicopter.give_money()
    return model.household.savings - savings, model.market.money - money


def test_a_saved_gift_reaches_the_household_slowly():
    assert after_a_gift(SavedGift) == pytest.approx((2.4 / 240, 2.4))


def test_a_gift_from_firms_creates_no_money():
    assert after_a_gift(GiftFromFirms) == pytest.approx((2.4, 0))
