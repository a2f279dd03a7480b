"""Each piece of advice is given where it applies, and code that follows it compiles."""

import enum
import logging
import math
import statistics
import warnings
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import pytest

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.runtime.record import Refusal
from mark0_mesa.compiled.translator.core.advice import Advice
from tests.compiled.translator.rewrites import AT_LIMITS, ON_THE_ENGINE, REWRITES, edited
from tests.compiled.translator.toy import Shop, Town, Translation, assert_agrees, function_of


class Band(NamedTuple):
    low: float
    high: float


@dataclass
class Loan:
    lender: object
    amount: float


@dataclass
class Plain:
    size: float = 2.0


class Cached:
    size = cached_property(lambda self: 2.0)


class Forwarding:
    def __getattr__(self, name):
        return 2.0


class Lenient(enum.Enum):
    ONE, OTHER = 1, 2

    @classmethod
    def _missing_(cls, value):
        return cls.OTHER


class Complaint(Exception):
    def __init__(self, text):
        super().__init__(text.upper())


class Unbanked(Shop):
    bank = None


class Banked(Shop):
    bank = -1


def scaled(x, by=2.0):
    return x * by


KNOWN = {
    each.__name__: each
    for each in (
        *(Band, Loan, Plain, Cached, Forwarding, Lenient, Complaint, scaled),
        *(Unbanked, Banked),
        *(Counter, defaultdict, deque, Fraction, NamedTuple, logging, statistics, warnings),
    )
}
KNOWN |= {"pd": pd, "RULES": {"abs": abs, "exp": math.exp}}
KNOWN |= {"LEVELS": [1.0, 2.0], "USUAL": {"a": 1.0, "b": 2.0}}


def cases_in(table):
    return [(advice, line) for advice, text in table.items() for line in text.strip().splitlines()]


CASES = cases_in(REWRITES)


def parts_of(line):
    """The function, and one that makes its town."""
    setup, _, body = line.replace("\\n", "\n").rpartition(" >>> ")
    set_up = function_of(setup or "pass", **KNOWN)

    def make_town():
        town = Town()
        for shop in town.shops:
            set_up(shop, town)
        return town

    return function_of(body, **KNOWN), make_town


@pytest.mark.parametrize(("advice", "line"), CASES, ids=[advice.name for advice, _ in CASES])
def test_the_advice_is_given_and_works(advice, line):
    before, after = edited(line)
    function, make_town = parts_of(before)
    with pytest.raises(Refusal) as raised:
        Translation(function, make_town())
    assert f": {advice}" in str(raised.value)
    assert "obstacles" not in str(raised.value)  # so there is no follow-on one
    assert_agrees(*parts_of(after))


@pytest.mark.parametrize(("remedy", "line"), cases_in(AT_LIMITS))
def test_the_remedy_for_a_limit_is_given_and_works(remedy, line):
    before, after = edited(line)
    function, make_town = parts_of(before)
    with pytest.raises(LimitError) as raised:
        Translation(function, town := make_town()).run(town)
    assert raised.value.args[0].endswith(f": {remedy}")
    assert_agrees(*parts_of(after))


def test_all_advice_is_tried():
    assert {*REWRITES, *ON_THE_ENGINE} == {*Advice}
