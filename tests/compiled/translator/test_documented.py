"""What docs/reference/compiling.md lists compiles. Its functions are those that have rules."""

import random
import re
from collections import deque
from functools import cached_property

import networkx as nx
import numpy as np
import pytest

from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.compiled.translator.visitor.functions import RULE_TABLES
from tests.compiled.translator.toy import Shop, Town, Translation, assert_agrees, function_of
from tests.helpers import ROOT

PAGE = (ROOT / "docs/reference/compiling.md").read_text(encoding="utf-8")


def listed(row, column=0):
    """The names in one cell of the last row that has this heading."""
    cells = re.findall(rf"(?m)^\| `?{re.escape(row)}`? \|(.*)", PAGE)[-1].split("|")
    return set(re.findall("`(.+?)`", cells[column]))


def full_town(kind=Shop):
    town = Town(kind)
    town.v, town.m, town.places = np.arange(3.0), np.eye(3), np.arange(3)
    town.recent, town.rates = deque([1.0], 3), {1: 0.5}
    town.rng, town.random = np.random.default_rng(1), random.Random(1)
    town.graph = nx.DiGraph([(0, 1), (1, 2)])
    return town


def obstacles(body, kind=Shop, **known):
    try:
        Translation(function_of(body, **known), full_town(kind))
    except Refusal as refusal:
        return str(refusal)
    return ""


ARGUMENTS = (
    *("1", "town.v", "", "1, 2", "town.v, 1", "town.v, town.v", "1, town.v", "1, 2, 3", "town.m"),
    *("town.places", "town.m, town.v", "[town.v]", "1.0, 2.0", "1, town.v, town.v", "float"),
    *("town.v, float", "town.v, town.v, 1", "shop, 'cost'", "shop, 'cost', 1.0", "shop", "'cost'"),
    *("Shop, Shop", "[(1, 2)]", "3", "town.v, 3"),
)


def can_be_called(function, **known):
    """Whether a call compiles with any of some usual arguments."""
    for arguments in ARGUMENTS:
        problem = obstacles(f"{function}({arguments})\ntown.prices.clear()", **known)
        if not problem or "which does not compile" in problem or "not among the draws" in problem:
            return not problem
    return False


# Functions

WITHOUT_A_RULE = {
    "dict.fromkeys": "dict.fromkeys(town.places, 0.0)",
    "next": "next(x for x in town.v)",
    "map": "sum(map(abs, town.v))",
    "filter": "sum(filter(bool, town.v))",
}


def test_each_listed_function_compiles():
    functions = {function for table in RULE_TABLES for function in table}
    assert not [x for x in functions if not can_be_called("called", called=x)]
    assert all(f"`{name}`" in PAGE for name in WITHOUT_A_RULE)
    assert not [*filter(None, map(obstacles, WITHOUT_A_RULE.values()))]


# Methods

OWNERS = {"an array": "v", "a list": "prices", "a deque": "recent", "a dict": "rates"}
OWNERS |= {"self.rng": "rng", "self.random": "random"}


@pytest.mark.parametrize("row", OWNERS)
def test_the_listed_methods_are_those_that_compile(row):
    kind = type(getattr(full_town(), OWNERS[row]))
    names = (name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name)))
    owners = {"trace": "m"}
    found = {n for n in names if can_be_called(f"town.{owners.get(n, OWNERS[row])}.{n}")}
    assert found - {"seed", "setstate"} == listed(row)  # of which only the errors compile


def test_the_listed_uses_of_a_graph_are_those_that_compile():
    def compiles(name):
        uses = (f"town.graph.{name}{use}" for use in ("()", "(0)", "(0, 1)", "[0]"))
        return not all(map(obstacles, uses))

    assert {name for name in dir(nx.DiGraph) if name[0] != "_" and compiles(name)} == listed(
        "a graph"
    )


ITEMS = {
    "number": "shop.cost",
    "text": "shop.sign",
    "firm": "shop",
    "tuple": "(shop.sign, shop.cost)",
}
USES = {
    **{name: f"items.{name}(item)" for name in ("append", "appendleft", "remove")},
    **{name: f"items.{name}()" for name in ("clear", "pop", "popleft", "reverse", "rotate")},
    **{name: f"return items.{name}(item)" for name in ("count", "index")},
    "copy": "return len(items.copy()), items.copy()[-1] == item",
    "extend": "items.extend([item, item])",
    "insert": "items.insert(0, item)",
    "sort": "items.sort(key=lambda x: x != item)",
    "index it": "items[0] = items[-1]\nreturn sum(1 for x in items if x == item)",
}


@pytest.mark.parametrize("item", ITEMS)
@pytest.mark.parametrize("row", ["a list", "a deque"])
def test_each_method_works_for_each_sort_of_item(row, item):
    item_of = function_of(f"return {ITEMS[item]}")

    def make_town():
        town = Town()
        for shop in town.shops:
            items = [item_of(each, town) for each in (shop.rival, shop, shop.rival.rival)]
            shop.items = items if row == "a list" else deque(items, 4)
        return town

    for name in sorted({*listed(row), "index it"}):
        lines = f"items, item = shop.items, {ITEMS[item]}\nif town.day > 9:\n items.clear()\n"
        assert_agrees(function_of(lines + USES[name]), make_town)


# Statements and structure


class Structured(Shop):
    size = property(lambda self: 1.0)
    half = staticmethod(lambda x: x / 2)
    usual = classmethod(lambda cls: cls.markup)
    cached = cached_property(lambda self: 1.0)

    def price(self):
        return super().price()


class Forwarding(Shop):
    def __getattr__(self, name):
        return 1.0


CONSTRUCTS = {
    "if": "if shop.is_open:\n town.day = 1",
    "for": "for x in town.v:\n town.tax += x",
    "while": "while town.day < 9:\n town.day += 1",
    "break": "for x in town.v:\n break",
    "continue": "for x in town.v:\n continue",
    "return": "return 1",
    "raise": "raise ValueError('no')",
    "assert": "assert shop.is_open",
    "del": "del town.prices[0]",
    "match": "match shop.sign:\n case 'red':\n  town.day = 1",
    "try": "try:\n pass\nfinally:\n pass",
    "with": "with shop:\n pass",
    "global": "global x",
    "nonlocal": "x = 1\ndef inner():\n nonlocal x\ninner()",
    "import": "import os",
    "class": "class Inner:\n pass",
    "print": "print(1)",
    "else": "for x in town.v:\n pass\nelse:\n pass",
    "super": "shop.price()",
    "property": "shop.size",
    "staticmethod": "shop.half(1)",
    "classmethod": "shop.usual()",
    "lambda": "(lambda: 1)()",
    "cached_property": "shop.cached",
    "__getattr__": "shop.anything",
    "yield": "yield 1",
}


def test_the_listed_constructs_compile_or_do_not():
    compiling, refused = (listed("Statements", k) | listed("Structure", k) for k in (0, 1))
    assert compiling | refused == {*CONSTRUCTS}
    for name, body in CONSTRUCTS.items():
        kind = Forwarding if name == "__getattr__" else Structured
        assert bool(obstacles(body, kind)) == (name in refused), name
