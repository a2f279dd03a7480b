"""Methods that Hypothesis writes give, when compiled, what they give in Python.

Compiling takes seconds, so many methods go into one class, and a constant picks one of them.
"""

import math
import os
import warnings
from textwrap import indent

import pytest
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from mark0_mesa import InputError
from tests.compiled.engine.pairs import assert_alike, pair
from tests.helpers import run_cell


def filled(templates, *parts):
    return st.builds(str.format, st.sampled_from(templates.split(";")), *parts)


def grown(leaves, one, two, three):
    def extend(x):
        return filled(one, x) | filled(two, x, x) | filled(three, x, x, x)

    return st.recursive(st.sampled_from(leaves.split()), extend, max_leaves=6)


NUMBER = grown(
    "x y n self.x self.y self.n self.flag self.bump() self.rng.random() 0 1 -2 3 0.5 -1.5 True",
    "(-{});(not {});abs({});int({});float({});bool({});round({});round({}, 1);math.floor({});"
    "math.ceil({});math.sqrt({});math.log({});math.exp({});math.tanh({});math.acos({});({} ** 2)",
    "({} + {});({} - {});({} * {});({} / {});({} // {});({} % {});({} < {});({} == {});({} >= {});"
    "({} and {});({} or {});min({}, {});max({}, {});math.pow({}, {});math.hypot({}, {});"
    "math.atan2({}, {});math.copysign({}, {});(abs({}) ** {});({}, {})[self.n]",
    "({} if {} else {});({} < {} <= {});sum(({}, {}, {}));({} in ({}, {}));max([{}, {}, {}])",
)
SIMPLE = filled(
    "x = {0};y += {0};n = int({0});self.x = {0};self.y *= {0};self.n = round({0}) % 9;"
    "self.flag = {0} > {1};x, y = y, {0};self.x, self.y = {0}, {1};{0};return {0}",
    NUMBER,
    NUMBER,
)


def compound(inner):
    body = st.lists(inner, min_size=1, max_size=2).map(lambda lines: indent("\n".join(lines), " "))
    return filled(
        "if {0}:\n{1};if {0}:\n{1}\nelse:\n{2};for k in range(self.n % 4):\n{1};"
        "for y in (x, {0}):\n{1};for k in range(3):\n if {0}:\n  continue\n{1}\n"
        " if x > 1:\n  break",
        NUMBER,
        body,
        body,
    )


BODY = st.lists(st.recursive(SIMPLE, compound, max_leaves=3), min_size=2, max_size=3)

CLASS = """import math
from mark0_mesa import Firm
class Generated(Firm):
    which, in_economy = 0, 0
    def __init__(self, model):
        super().__init__(model)
        self.x, self.y, self.n, self.flag, self.result = 0.5, 2.0, 1, True, 0.0
    def bump(self):
        self.x += 1
        return self.x
    def check_solvency(self):
        if self.in_economy:
            self.x, self.y, self.n = self.xi1, 4 * self.xi2 - 2, self.model.steps % 2
        self.result = self.chosen()
        if self.in_economy:
            self.x, self.y, self.result = float(self.x), float(self.y), float(self.result)
            self.price *= 1 + 1e-3 * (self.result > 0.3)
            super().check_solvency()
    def chosen(self):
{choices}
        return 0
{methods}
"""
METHOD = "def method{}(self):\n x, y, n = self.y, self.x, self.n\n{}\n return x + y + n\n"
STARTS = [
    (0.5, 2.0, 1, True),
    (0.0, -1.0, 0, False),
    (-2.5, 0.25, -1, True),
    (700.0, 3.0, 3, False),
]
STARTS += [(math.inf, 1.0, 1, True), (math.nan, -0.0, -2, False), (0.05, 1e-3, 1, False)]


def outcome(model, start):
    """What one call leaves in the first firm, or the kind of error. The others are closed."""
    firm = next(iter(model.firms.agents))
    firm.x, firm.y, firm.n, firm.flag = start
    model.reset_rng(1)
    try:
        model.firms.remove_bankrupt()
    except (ArithmeticError, ValueError, IndexError) as error:
        return type(error)
    return [*map(float, (firm.x, firm.y, firm.result)), firm.n, firm.flag, model.rng.random()]


@pytest.mark.parametrize("batch", range(int(os.environ.get("MARK0_BATCHES", 2))))
@pytest.mark.slow
def test_generated_methods(batch):
    bodies = []

    @seed(batch)
    @settings(max_examples=30, phases=[Phase.generate], derandomize=False)
    @given(BODY)
    def collect(lines):
        bodies.append(indent("\n".join(lines), " "))

    collect()
    choices = (f"if self.which == {k}:\n return self.method{k}()\n" for k in range(len(bodies)))
    methods = (METHOD.format(k, body) for k, body in enumerate(bodies))
    text = CLASS.format(
        choices=indent("".join(choices), " " * 8), methods=indent("".join(methods), " " * 4)
    )
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        run_cell(text, cell := {"__name__": "cell"}, f"<batch {batch}>")
    kind, compared, harmless = cell["Generated"], 0, []

    for kind.which, body in enumerate(bodies):
        for start in STARTS:
            slow, fast = pair(firm_class=kind, n_firms=2)
            for model in (slow, fast):
                list(model.firms.agents)[1].active = False
            if (got := outcome(fast, start)) is InputError:  # a whole number grew too large
                continue
            expected, compared = outcome(slow, start), compared + 1
            if isinstance(expected, list):
                expected = pytest.approx(expected, rel=1e-12, nan_ok=True)
            assert got == expected, f"{body}\nfrom {start}"
        if not any(
            word in body for word in ("/", "%", "sqrt", "log", "pow", "acos", "[self", "**")
        ):
            harmless.append(kind.which)
    assert compared > 0.9 * len(bodies) * len(STARTS) and len(harmless) > 1

    kind.in_economy = 1
    for kind.which in harmless[-3:]:
        assert_alike(*pair(firm_class=kind, n_firms=20), 200)
