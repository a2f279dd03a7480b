"""Translated code gives what Python gives, and raises what Python raises."""

import pytest

from tests.compiled.translator.toy import Shop, Town, Translation, assert_agrees, function_of

BODIES = {
    "arithmetic": "return shop.cost * town.tax - 1, shop.visits // 2, -7 % shop.visits, 2**3",
    "truth": "return shop.is_open and shop.cost > 0, not shop.visits, 1 < shop.visits <= 2",
    "or gives an operand": "return (shop.visits - 1) or 9",
    "functions": "return max(shop.cost, 0.0), round(shop.cost), math.exp(shop.cost), abs(-3)",
    "bits": "return ~shop.visits, shop.visits & 1, pow(shop.cost, 2), np.power(town.tax, 2)",
    "isclose": "return math.isclose(shop.cost, 1.0), shop.cost < float('inf')",
    "hasattr": "return hasattr(town, 'tax'), hasattr(shop, 'cost'), getattr(town, 'fee', 2.0)",
    "method": "return shop.price(), shop.price(discount=town.tax)",
    "branches": "if shop.cost < 0:\n    return 0.0\nelif shop.is_open:\n    return 1.0\nreturn 2.0",
    "while": "n = shop.visits\nwhile n < 20:\n    n *= 3\nreturn n",
    "break": "n = 0\nfor k in range(town.day):\n    if k == shop.visits:\n        break\n    n += k"
    "\nreturn n",
    "match": "match shop.sign:\n    case 'red' | 'blue':\n        return 1\nreturn 2",
    "closure": "rate = town.tax\nreturn (lambda x: rate * x)(shop.cost)",
    "dict": "return {'red': 1.0, 'green': 2.5}.get(shop.sign, 0.0)",
    "tuple": "return (0.5, shop.cost, 4.0)[shop.visits - 2]",
    "tuple of lists": "return ([1.0], [2.0, 3.0], town.prices)[shop.visits - 1][-1]",
    "slice": "return sum((0.5, shop.cost, 4.0)[: shop.visits]), np.mean([shop.cost, 2.0])",
    "swap": "shop.cost, town.tax = town.tax, shop.cost",
    "new attribute": "shop.profit = shop.cost + 1\nreturn shop.profit",
    "model in order": "town.day += shop.visits\nreturn town.day",
    "text": "shop.sign = 'black' if shop.is_open else shop.sign",
    "reference": "return shop.rival.cost, shop.rival.rival.price(), shop.rival is shop",
    "store through a reference": "shop.rival.cost += shop.cost",
    "reference to itself": "shop.cost = 9.0\nreturn shop.rival.rival.rival.cost",
    "deque": "shop.sales.append(shop.cost)\nreturn len(shop.sales), sum(shop.sales)",
    "list": "town.prices[shop.visits - 1] += 1\nreturn min(town.prices), town.prices[-1]",
    "comprehension": "return sum(x * x for x in town.prices if x < shop.visits)",
    "temporary list": "kept = [x for x in town.prices]\nkept.append(shop.cost)\nreturn kept.pop(1)",
    "remove a tuple": "rows = [(1, 2.0), (2, 0.5), (3, 2.0)]\nrows.remove(rows[shop.visits - 1])"
    "\nreturn rows[0][0], rows[1][1], len(rows)",
    "array in place": "shop.stock[1:] *= town.tax\nreturn shop.stock.mean(), shop.stock.argmax()",
    "array replaced": "shop.stock = np.maximum(shop.stock - 2, 0.0)",
}


@pytest.mark.parametrize("name", BODIES)
def test_results_their_types_and_the_state(name):
    assert_agrees(function_of(BODIES[name]))


class Discounter(Shop):
    markup = 0.1

    @property
    def rebate(self):
        return 0.1 * self.visits

    def price(self, discount=0.0):
        return super().price(discount + self.rebate)


def test_a_subclass_with_super_and_a_property():
    town = Town(Discounter)
    translation = Translation(function_of("return shop.price(1.0)"), town)
    assert translation.run(town) == [shop.price(1.0) for shop in town.shops]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("return 1 / (shop.visits - 2)", ZeroDivisionError),
        ("return (1.0, 2.0)[shop.visits]", IndexError),
        ("return town.prices[shop.visits]", IndexError),
        ("return {'red': 1.0}[shop.sign]", KeyError),
        ("return shop.missing", AttributeError),
        ("first, second = shop.sales", ValueError),
        ("assert shop.is_open", AssertionError),
        ("if shop.cost > 2: raise OverflowError('too dear')", OverflowError),
    ],
)
def test_an_error_is_pythons_and_has_its_line(line, error):
    function, town = function_of(f"pass\n{line}"), Town()
    with pytest.raises(error):
        [function(shop, town) for shop in town.shops]
    with pytest.raises(error, match="act, line 3 of <toy>"):
        Translation(function, town).run(town)
