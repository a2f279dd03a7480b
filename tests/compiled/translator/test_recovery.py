"""All obstacles are reported at once, and none that is only due to another."""

import re
from collections import deque

import pytest

from mark0_mesa.compiled.runtime.record import Refusal
from tests.compiled.translator.toy import Shop, Town, Translation, assert_agrees, function_of


class Empty(Shop):
    def __init__(self, model, number):
        super().__init__(model, number)
        self.best, self.log, self.recent = None, [], deque(maxlen=2)


# The lines that are at fault end in `# !`.
BODIES = {
    "statements": """
print(1)  # !
shop.cost += 1
Shop.markup = 2  # !
""",
    "variables": """
a, b = str(1), 2  # !
c = a.size + b
if c > 1:
    print(c)  # !
else:
    d = [x for x in a if x > c]
return (lambda: c + 1)()
""",
    "blocks": """
try:  # !
    x = shop.cost
    print(x)  # !
except ValueError as error:
    x = error.args
    Shop.markup = 2  # !
for item in {1, 2}:  # !
    if item > x:
        break
    shop.visits = None  # !
""",
    "variables that are set on some paths": """
for item in {1, 2}:  # !
    last = item
    if item > 1:
        both = one = 1.0
    else:
        both = 2.0
    shop.cost = both
    shop.cost = one  # !
    break
return last  # !
""",
    "names that other statements bind": """
import os  # !
global total  # !
total += os.cpu_count()
""",
    "results": """
def label():
    if shop.is_open:
        return 1.0
    return f"{shop.cost}"  # !
def items():
    yield 1  # !
shop.cost = label() + sum(items())
print(1)  # !
""",
    "attributes": """
if shop.best is not None:
    town.tax = shop.best.cost + shop.other.cost + shop.recent[0].cost
    print(1)  # !
shop.best = hash(shop.best)  # !
shop.other = shop.best
shop.recent.append(id(shop))  # !
""",
    "local lists": """
kept = []
kept.append(id(shop))  # !
return kept[0].cost
""",
    "a list that would shrink": """
shop.log.append(1.0)
shop.log.pop(id(shop))  # !
""",
    "a list that would shrink, of an unknown owner": """
(shop if id(shop) else shop.rival).log.pop()  # !
shop.log.append(1.0)
""",
    "a list whose item would be deleted": """
shop.log.append(1.0)
del shop.log[id(shop)]  # !
""",
    "a list that would be replaced": """
shop.log.append(1.0)
shop.log = [hash(x) for x in shop.log]  # !
""",
    "calls that take an unknown value": """
x = id(shop)  # !
shop.log.append(x)  # !
y = math.exp(x) + abs(x)
z = math.comb(x, 2)  # !
helper(x)
""",
}


def refusal(body, **known):
    with pytest.raises(Refusal) as raised:
        Translation(function_of(body, **known), Town(Empty))
    return str(raised.value)


def helper(x):
    return x.cost + 1


@pytest.mark.parametrize("name", BODIES)
def test_just_the_lines_at_fault_are_named(name):
    body = BODIES[name].strip()
    expected = [k for k, line in enumerate(body.splitlines(), 2) if line.endswith("# !")]
    assert sorted(map(int, re.findall(r"line (\d+)", refusal(body, helper=helper)))) == expected


def test_each_operand_is_looked_at():
    message = refusal("return id(shop) + max(1, {2}, f'{shop}')")
    assert re.findall("`(.*?)`", message)[:3] == ["id(shop)", "{2}", "f'{shop}'"]


def test_a_comprehension_is_quoted_and_long_code_ends_in_an_ellipsis():
    assert "`{k: shop.sales for k in range(shop.visits)}`" in refusal(
        "rows = {k: shop.sales for k in range(shop.visits)}"
    )
    assert re.search(
        r"`print\(shop.cost, [^`]*\.\.\.` prints", refusal(f"print({'shop.cost, ' * 9})")
    )


def noisy(x):
    print(x)


def test_a_helper_is_looked_into_even_if_its_argument_is_unknown():
    assert re.findall(r"In (\w+)", refusal("noisy(id(shop))", noisy=noisy)) == ["act", "noisy"]


def test_one_problem_is_stated_once_for_all_its_lines():
    message = refusal("for k in (1, 2):\n    print(k)\nprint(3)\nimport os")
    assert message.startswith(
        "There are 2 obstacles:\n- In act, line 3 of <toy>, `print(k)` prints"
    )
    assert message.count("prints") == 1 and "Likewise in act, line 4 of <toy>" in message


def test_obstacles_that_hide_each_other_are_still_refused():
    assert "in __init__" in refusal("shop.best = shop.other.cost\nshop.other = shop.best.cost")


def test_a_reference_may_be_read_above_the_line_that_first_sets_it():
    body = "if shop.best is not None:\n    town.tax += shop.best.cost\nshop.rival.best = shop"
    assert_agrees(function_of(body), lambda: Town(Empty))
