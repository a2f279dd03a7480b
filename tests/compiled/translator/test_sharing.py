"""Compiled code never copies a container where Python would give it a second holder."""

from collections import deque

import numpy as np
import pytest

from mark0_mesa.compiled.runtime.record import Refusal
from tests.compiled.translator.toy import Shop, Town, Translation, assert_agrees, function_of


class Stocked(Shop):
    usual = np.ones(3)

    def __init__(self, model, number):
        super().__init__(model, number)
        self.spare, self.items, self.others = np.zeros(3), [1.0], [2.0]
        self.scores, self.pairs, self.limits = {"a": 1.0 * number}, [(1.0, number)], (1.0, number)

    def keep(self, array):
        self.spare = array


def stocked_town():
    town = Town(Stocked)
    town.best, town.matrix, town.long = np.ones(3), np.eye(3), np.arange(40.0)
    town.rows, town.recent = [[1.0], [2.0, 3.0]], deque([4.0], maxlen=3)
    return town


# Each is refused as it stands, and compiles with `.copy()` in the place of `{}`.
SHARED = [
    "shop.stock = town.best{}",
    "shop.stock = shop.rival.stock{}",
    "shop.stock = shop.spare{}",
    "shop.stock = shop.usual{}",
    "shop.spare = shop.stock{}\nif shop.is_open:\n    shop.stock = shop.spare + 1",
    "shop.spare = shop.stock{}; shop = shop.rival; shop.stock = shop.spare + 1",
    "shop.spare = shop.stock; shop.stock = shop.spare{}",
    "town.best = shop.stock{}",
    "shop.stock = town.matrix[shop.visits - 1]{}",
    "shop.stock = town.matrix[:, 0]{}",
    "shop.stock = town.long[2:5]{}",
    "shop.stock = town.long[shop.visits : shop.visits + 3]{}",
    "shop.stock = town.best[::-1]{}",
    "shop.stock = np.flip(town.best){}",
    "shop.stock = np.asarray(town.best){}",
    "shop.stock = town.best.ravel(){}",
    "shop.stock = town.best.reshape(3){}",
    "shop.stock = (np.zeros(3) if shop.is_open else town.best){}",
    "shop.keep(town.best{})",
    "setattr(shop, 'stock', town.best{})",
    "shop.items = town.prices{}",
    "shop.items = town.rows[1]{}",
    "shop.sales = town.recent{}",
    "shop.pairs = shop.rival.pairs{}",
    "old = shop.stock; shop.stock = old + 1; shop.spare = old{}",
    "new = shop.stock + 1; shop.stock = new; shop.spare = new{}",
    "new = shop.stock + 1; shop.stock = new; shop.spare = new[::-1]{}",
    "new = shop.stock + 1; shop.keep(new); shop.rival.keep(new{})",
    "new = shop.stock + 1; shop.stock, shop.spare = new, new{}",
    "new = shop.stock + 1\nfor each in (shop, shop.rival):\n    each.spare = new{}",
    "new = shop.stock + 1\nfor k in range(town.day):\n    shop.rival.spare = new{}",
    "new = [shop.cost]; shop.items = new; shop.others = new{}",
    "new = [(shop.cost, 1)]; shop.pairs = new; shop.rival.pairs = new{}",
    "a, b = [1.0], [2.0]; shop.items = a if shop.is_open else b; shop.others = b{}",
]


@pytest.mark.parametrize("body", SHARED)
def test_a_second_holder_is_refused_and_a_copy_compiles(body):
    with pytest.raises(Refusal, match=r"gives one sequence two names.* copy"):
        Translation(function_of(body.format("")), stocked_town())
    assert_agrees(function_of(body.format(".copy()")), stocked_town)


@pytest.mark.parametrize(
    "body",
    [
        "shop.items = shop.others = [shop.cost]",
        "shop.stock = shop.spare = np.zeros(3)",
        "shop.scores = shop.rival.scores",
        "new = {'a': shop.cost}; shop.scores = new; shop.rival.scores = new",
    ],
)
def test_other_ways_to_share_are_refused(body):
    with pytest.raises(Refusal, match="gives one sequence two names"):
        Translation(function_of(body), stocked_town())


@pytest.mark.parametrize(
    "body",
    [
        "shop.limits = shop.rival.limits",
        "shop.spare = shop.stock; k = shop.cost; shop.stock = shop.spare * k",
        "shop.others, shop.items = shop.items, [shop.cost]",
        "shop.items = town.prices[1:]",
        "shop.stock = town.long[[1, 2, 3]]",
        "shop.stock = np.flip(town.best + shop.stock)",
        "shop.stock[:] = town.best",
        "new = shop.stock + 1; shop.stock = new; return new.sum()",
        "a, b = [1.0], [shop.cost]; shop.items, shop.others = a, b",
        "for each in (shop, shop.rival):\n    new = each.stock + 1\n    each.spare = new",
    ],
)
def test_what_python_does_not_share_compiles(body):
    assert_agrees(function_of(body), stocked_town)


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("stock", "shop.stock[0] += 1; shop.stock = np.ones(3); shop.stock[1] = 5.0"),
        ("stock", "shop.stock[0] += 1\nif shop.is_open:\n    shop.stock = shop.stock * 2"),
        ("items", "shop.items.append(2.0); shop.items = [3.0]; shop.items = []"),
        ("pairs", "shop.pairs.append((2.0, 3)); shop.pairs = [(shop.cost, 1)]"),
        ("scores", "shop.scores['a'] += 1; shop.scores = {'a': 0.5}"),
    ],
)
def test_a_container_that_is_replaced_keeps_the_changes_made_before(name, body):
    plain, town, function = stocked_town(), stocked_town(), function_of(body)
    expected, held = ([getattr(shop, name) for shop in each.shops] for each in (plain, town))
    for shop in plain.shops:
        function(shop, plain)
    Translation(function, town).run(town)
    assert repr(held) == repr(expected)
    assert town.state() == plain.state()
