"""What does not translate is refused, with the user's line, the code at fault and the reason."""

import statistics
from collections import deque

import numpy as np
import pytest

from mark0_mesa.compiled.runtime.record import Refusal
from tests.compiled.translator.toy import Shop, Town, Translation, function_of


def refusal(function, town=None, **facts):
    with pytest.raises(Refusal) as raised:
        Translation(function, town or Town(), **facts)
    return str(raised.value)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("print(shop.cost)", "`print(shop.cost)` prints"),
        ("import os", "`import os` is a kind of Python that does not compile"),
        ("return 1 + nowhere", "`nowhere` is not defined"),
        ("return str(shop.cost)", "`str(shop.cost)` calls a function that does not compile"),
        ("return abs(1, 2)", "`abs(1, 2)` does not compile with these arguments"),
        ("return shop.price(1, 2)", "does not fit the function's arguments"),
        ("return shop.cost + shop.sign", "needs a number where it has a firm, some text or None"),
        ("return town.prices[shop.cost]", "needs a whole number where it may have a float"),
        ("Shop.markup = 0.5", "changes a class or a module"),
        ("shop.cost = None", "may hold a number, and may hold None"),
        ("town.prices.append(1.0)", "makes a list grow without bound"),
        ("shop.stock = np.zeros(4)", "changes the shape of stock"),
        ("shop.stock[::2][0] = 1.0", "which compiled code can only read"),
        ("shop.stock = shop.rival.stock; shop.stock[0] = 1.0", "gives one sequence two names"),
        ("return act(shop, town)", "calls itself"),
    ],
)
def test_the_line_and_the_reason(line, reason):
    message = refusal(function_of(f"pass\n{line}"))
    assert message.startswith("In act, line 3 of <toy>, `") and reason in message


def test_a_variable_needs_a_value_on_every_path():
    message = refusal(function_of("if shop.is_open:\n    x = 1.0\nreturn x"))
    assert message.startswith("In act, line 4 of <toy>, `x` may have no value here")


class Talkative(Shop):
    def price(self):
        print("sold")

    def typical(self):
        return statistics.mode(self.sales)


def test_the_line_is_the_innermost_of_the_users():
    line = Talkative.price.__code__.co_firstlineno + 1
    message = refusal(function_of("shop.price()"), Town(Talkative))
    assert message.startswith(
        f"In Talkative.price, line {line} of test_refusals.py, `print('sold')`"
    )


def test_a_librarys_own_lines_are_not_shown():
    message = refusal(function_of("shop.typical()"), Town(Talkative))
    assert message.startswith("In Talkative.typical, line")
    assert "leads into mode, which only Python can run" in message


@pytest.mark.parametrize("facts", [{"open_flag": "is_open"}, {"private_columns": ["is_open"]}])
def test_the_host_may_forbid_a_store_through_a_reference(facts):
    function = function_of("shop.rival.is_open = False")
    Translation(function, Town())
    assert "sets another firm's is_open" in refusal(function, **facts)


@pytest.mark.parametrize(
    ("held", "reason"),
    [
        (deque([1.0]), "is a deque with no maxlen"),
        (np.ones(2, np.float32), "holds items that do not compile"),
        (Town().shops[0], "is a Shop, perhaps of another model"),
    ],
)
def test_what_the_firms_hold_is_described(held, reason):
    town = Town()
    for shop in town.shops:
        shop.held = held
    assert f"uses a firm's held, which {reason}" in refusal(function_of("return shop.held"), town)
