"""What the translator finds out about code: its effects, its types, and what it relies on."""

import numpy as np
import pytest

from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa.compiled.runtime.record import GuardFailure
from mark0_mesa.compiled.translator.core.effects import Does
from tests.compiled.translator.toy import Shop, Town, Translation, function_of


def translated(body, town=None, **facts):
    return Translation(function_of(body), town or Town(), **facts)


# Effects


@pytest.mark.parametrize(
    ("body", "kind", "names"),
    [
        ("return shop.price()", Does.READ_FIRM, ["cost"]),
        ("return shop.price(town.tax)", Does.READ_MODEL, ["m.Shop_markup", "m.model_tax"]),
        ("shop.cost = 1.0\nreturn shop.cost", Does.READ_FIRM, []),
        ("if town.day:\n    shop.cost = 1.0\nreturn shop.cost", Does.READ_FIRM, ["cost"]),
        ("town.day += 1", Does.WRITE_MODEL, ["m.model_day"]),
        ("return shop.rival.visits", Does.READ_OTHER, ["visits"]),
        ("shop.rival.cost = 0.0", Does.WRITE_OTHER, ["cost"]),
        ("town.prices[0] = 1.0", Does.WRITE_MEMORY, ["m.buffer_of_prices"]),
        ("return (shop.stock + 1)[0]", Does.ALLOCATE, [""]),
        ("return shop.cost / town.tax", Does.RAISE, ["ZeroDivisionError"]),
        ("return shop.cost / 2", Does.RAISE, []),
        ("while shop.cost > 1:\n    shop.cost -= 1", Does.LOOP, [""]),
    ],
)
def test_effects(body, kind, names):
    assert translated(body).names(kind) == names


def test_a_write_is_certain_only_if_every_path_makes_it():
    body = "if town.day:\n    shop.cost = shop.profit = 1.0\nelse:\n    shop.cost = 2.0"
    translation = translated(body)
    assert translation.names(Does.WRITE_FIRM) == ["cost", "profit"]
    assert translation.function.written == {"cost"}


# Types


def test_a_store_widens_the_type_that_earlier_lines_relied_on():
    translation = translated("before = shop.visits\nshop.visits = town.tax\nreturn before")
    assert translation.env.columns["visits"].kind is translation.function.result.kind is Kind.FLOAT


def test_widening_follows_a_chain_of_attributes():
    translation = translated("shop.is_open = shop.visits\nshop.visits = town.day\ntown.day /= 2")
    assert translation.env.columns["is_open"].kind is Kind.FLOAT


def test_a_variable_widens_round_a_loop():
    body = "x = y = 0\nfor _ in range(town.day):\n    x, y = y, y + 0.5\nreturn x"
    assert translated(body).run(Town()) == [1.0] * 3


def test_a_reference_gains_the_symbols_that_are_stored_in_it():
    domain = translated("shop.sign = None").env.columns["sign"].domain
    assert {symbol for _, symbol in domain.symbols} == {"red", "green", "blue", None}


def test_a_number_may_come_to_be_numpys():
    boxing = translated("shop.cost = np.sqrt(town.tax)").env.columns["cost"].boxing
    assert boxing == Boxing.PYTHON | Boxing.NUMPY


# Guards and slots


def test_new_numbers_and_another_model_need_no_new_translation(monkeypatch):
    translation, town = translated("return shop.price(town.tax)"), Town()
    town.tax = 0.125
    monkeypatch.setattr(Shop, "markup", 3.0)
    assert translation.run(town) == [shop.price(0.125) for shop in town.shops]


@pytest.mark.parametrize(
    "change",
    [
        lambda town, patch: patch.setattr(Shop, "price", lambda self: 1.0),
        lambda town, patch: patch.setattr(Shop.price, "__code__", (lambda s, d: 1.0).__code__),
        lambda town, patch: patch.setattr(Shop, "cost", property(lambda self: 1.0), raising=False),
        lambda town, patch: setattr(town, "day", 2.5),
        lambda town, patch: setattr(town, "prices", np.ones(3)),
        lambda town, patch: town.prices.append("free"),
    ],
    ids=["method", "code", "new property", "int to float", "list to array", "items"],
)
def test_a_guard_fails(change, monkeypatch):
    translation, town = translated("return shop.price() + town.day + town.prices[0]"), Town()
    translation.bind(town)
    change(town, monkeypatch)
    with pytest.raises(GuardFailure):
        translation.bind(town)


def test_a_constant_truth_value_is_guarded_and_its_dead_branch_is_left_out(monkeypatch):
    monkeypatch.setattr(Shop, "is_noisy", False, raising=False)
    translation = translated("if shop.is_noisy:\n    print(shop)\nreturn 1.0")
    translation.bind(Town())
    Shop.is_noisy = True
    with pytest.raises(GuardFailure):
        translation.bind(Town())


# The host


def note_change(town, is_new):
    town.changes += is_new


def test_the_host_is_told_of_a_new_value_in_a_column_that_it_watches():
    town = Town()
    town.changes = 0
    body = "shop.rival.visits, shop.rival.cost = 2, 0.0"
    translated(body, town, watched_columns={"visits"}, note_change=note_change).run(town)
    assert town.changes == 2


@pytest.mark.parametrize(
    ("facts", "shape"),
    [({}, (3,)), ({"clocks": ["day"]}, None), ({"parameter_classes": (Town,)}, None)],
)
def test_a_length_is_fixed_unless_the_host_changes_it(facts, shape):
    assert translated("return np.zeros(town.day)", **facts).function.result.shape == shape
