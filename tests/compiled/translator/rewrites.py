# ruff: noqa: E501
"""For each piece of advice, code that gets it, and the rewrite that it describes.

A line is the body of a function of `shop` and `town`, with `\\n` for a line break. What comes before
`>>>` sets each shop up. `«old→new»` is the edit.
"""

import re

from mark0_mesa.compiled.translator.core.advice import Advice


def edited(text):
    """The text before its edits, and after them."""
    return [re.sub("(?s)«(.*?)→(.*?)»", side, text) for side in (r"\1", r"\2")]


REWRITES = {
    Advice.AT_TOP_LEVEL: r"""
«import math\n→»return math.exp(shop.cost)
«def scaled(x, by=2.0):\n return x * by\n→»return scaled(shop.cost)
«class Band(NamedTuple):\n low: float\n high: float\n→»return Band(shop.cost, 2.0).low
""",
    Advice.BY_POSITION: """
return pow(«base=→»shop.cost, «exp=→»2)
return np.sum(np.exp(shop.stock«, dtype=float→»))
""",
    Advice.FIRST_VALUE: r"""
«→x = 0.0\n»if shop.is_open:\n x = 1.0\nreturn x
x = «None→math.nan»\nif shop.is_open:\n x = 1.0\nreturn x
«→last = 0.0\n»for last in town.prices:\n pass\nreturn last
""",
    Advice.FLAG: r"""
found = False\nfor x in town.prices:\n if x < shop.cost:\n  found = True\n  break\n«else→if not found»:\n town.day += 1
""",
    Advice.IF: r"""
«try→if shop.cost != 1»:\n return 1 / (shop.cost - 1)\n«except ZeroDivisionError→else»:\n return 0.0
«match shop.visits:\n case n if n > 1:→if (n := shop.visits) > 1:»\n  return n\nreturn 0
return «Lenient(shop.visits)→(Lenient.ONE if shop.visits == 1 else Lenient.OTHER)».value
""",
    Advice.KNOWN_FUNCTIONS: """
«→shop.ways = math.comb(5, shop.visits) >>> »return «math.comb(5, shop.visits)→shop.ways»
return «float(np.logaddexp(shop.cost, 0.0))→math.log1p(math.exp(shop.cost))» > 1
return «shop.cost.is_integer()→shop.cost == math.floor(shop.cost)»
return «statistics.mode(shop.sales)→max(shop.sales, key=shop.sales.count)»
""",
    Advice.LOOP: r"""
«return act(shop, town) if shop.visits > 9 else 1→while shop.visits > 9:\n pass\nreturn 1»
«[(last := x) for x in (1.0, shop.cost)]→for x in (1.0, shop.cost):\n last = x»\nreturn last
«return any(1 / x > 1 for x in (shop.cost, 2.0))→for x in (shop.cost, 2.0):\n if 1 / x > 1:\n  return True\nreturn False»
«town.prices[:2] = [0.0, shop.cost]→for k, x in enumerate([0.0, shop.cost]):\n town.prices[k] = x»
«first, *rest = town.prices\ntotal = sum(rest)→total = 0.0\nfor x in town.prices[1:]:\n total += x»\nreturn total
town.d = {"a": 0.0} >>> «town.d.update({"a": shop.cost})→for k, x in {"a": shop.cost}.items():\n town.d[k] = x»
town.m = np.eye(3) >>> «return np.cumsum(town.m)[3]→total = 0.0\nfor x in town.m.ravel()[:4]:\n total += x\nreturn float(total)»
town.m = np.eye(3) >>> «return town.m[[0, 2]].sum()→total = 0.0\nfor k in [0, 2]:\n total += town.m[k].sum()\nreturn total»
«return max(*town.prices)→best = -math.inf\nfor x in town.prices:\n best = max(best, x)\nreturn best»
""",
    Advice.ORDINARY: """
town.part = «Cached→Plain»() >>> return town.part.size
town.part = «Forwarding→Plain»() >>> return town.part.size
""",
    Advice.RECORD: """
«print(shop.cost)→shop.seen = shop.cost»
«logging.getLogger().info("cost %s", shop.cost)→shop.seen = shop.cost»
«warnings.warn("too dear")→shop.is_too_dear = True»
""",
    Advice.RETURN_ALIKE: r"""
if shop.is_open:\n return shop.cost\nreturn «None→math.nan»
""",
    Advice.RETURN_LIST: r"""
def both():\n «yield shop.cost\n yield 1.0→return [shop.cost, 1.0]»\nreturn sum(both())
""",
    Advice.SPLIT: r"""
def renew():\n shop.stock = shop.stock + 1\n return 2.0\n«return (shop.stock * renew()).sum()→old = shop.stock\nfactor = renew()\nreturn (old * factor).sum()»
""",
    Advice.STANDARD_ERROR: r"""
if shop.visits > 5:\n raise «Complaint→ValueError»("too many")
""",
    Advice.WRITE_OUT: r"""
options = {"discount": 1.0}\nreturn shop.price(«**options→discount=1.0»)
name = "cost" if shop.is_open else "visits"\nreturn 1.0 * «getattr(shop, name)→(shop.cost if shop.is_open else shop.visits)»
n = len(town.prices)\nreturn np.ones((«n→3», 2)).sum()
""",
    Advice.FIXED_TEXT: """
shop.sign = «f"{shop.is_open}"→"True" if shop.is_open else "False"»
shop.sign = «str(shop.visits)→("1", "2", "3")[shop.visits - 1]»
shop.sign = «"dark " + "red"→"dark red"»
return «shop.sign.startswith("r")→shop.sign == "red"»
""",
    Advice.IN_FLOAT: r"""
town.fee = «→float»(Fraction(1, 2)) >>> return shop.cost * town.fee
shop.fee = «→float»(np.float32(0.5)) >>> return shop.cost * shop.fee
return np.exp(«→float»(shop.is_open)) > 1
return np.power(«→float»(shop.visits), 2)
x = «→float»(np.where(shop.is_open, 1.0, 2.0))\ny = x\nx += 1\nreturn float(x + y)
""",
    Advice.IN_INT: """
return town.prices[«→int»(shop.visits / 2)]
return shop.stock[«→int»(shop.is_open)]
return «→int»(shop.stock[0] > 1) - «→int»(shop.stock[1] > 3)
""",
    Advice.NOT: "return «~→not »shop.is_open",
    Advice.ONE_SORT: r"""
shop.since = «None→-1» >>> shop.since = town.day
shop.__class__ = «Unbanked→Banked» >>> old = shop.bank\nshop.bank = shop.visits\nreturn «old is None→old < 0»
town.since = «None→math.nan» >>> town.since = shop.cost
shop.since = «None→-1.0» if shop.is_open else 1.0 >>> return shop.since
town.fee = «None→0.0» >>> return shop.cost + town.fee
x = shop.cost if shop.is_open else «None→math.nan»\nreturn x
shop.sales.append(«None→-1.0»)
""",
    Advice.BY_NAME: """
shop.rule = «abs→"abs"» if shop.is_open else «math.exp→"exp"» >>> return «shop.rule→RULES[shop.rule]»(shop.cost)
shop.rule = «lambda x: abs(x)→"abs"» >>> return «shop.rule→RULES[shop.rule]»(shop.cost)
town.rule = «abs→"abs"» >>> town.rule = «scaled→"exp"»
""",
    Advice.COMPARE_FIELDS: """
return «town.prices == [2.0, 0.5, 1.0]→all(a == b for a, b in zip(town.prices, [2.0, 0.5, 1.0]))»
return shop.is_open «is→==» True
""",
    Advice.FIELDS: r"""
town.parts = «(Plain(), Plain())→((2.0, "a"), (2.0, "b"))» >>> return max(town.parts, key=lambda p: p«.size→[0]»)«.size→[0]»
town.loans = deque(maxlen=2) >>> town.loans.append(«Loan(shop, 1.0)→(shop.sign, 1.0)»)
town.loans = deque(maxlen=2) >>> town.loans.append(«{"to": shop.sign, "sum": 1.0}→(shop.sign, 1.0)»)
«shop.loan = Loan(shop, 1.0)→shop.amounts = np.ones(1)» >>> return «shop.loan.amount→shop.amounts[0]»
shop.loans = [«Loan(shop, 1.0)→("red", 1.0)»] >>> return shop.loans[0]«.amount→[1]»
""",
    Advice.ON_AGENT: r"""
«Shop.markup→town.tax» = 0.25
«global total\ntotal→town.day» += 1
""",
    Advice.SET_FIRST: """
«→shop.last = shop.rival >>> »return shop.last.cost
shop.last = «None→shop.rival» >>> return shop.last.cost
«→town.leader = shop >>> »return town.leader.cost
""",
    Advice.TUPLE_OF_OBJECTS: r"""
town.parts = «[Plain(), Plain()]→(Plain(), Plain())» >>> return town.parts[shop.visits % 2].size
town.bands = «→tuple»([Band(-1.0, 1.0), Band(1.0, 3.0)]) >>> return sum(b.high for b in town.bands if b.low < shop.cost)
town.parts = «→tuple»([Plain(3.0), Plain(1.0)]) >>> «best = min(town.parts, key=lambda p: p.size * shop.cost)→shop.best = min(range(len(town.parts)), key=lambda k: town.parts[k].size * shop.cost)»\nreturn «best→town.parts[shop.best]».size
""",
    Advice.BOUNDED_DEQUE: r"""
shop.past = «[]→deque(maxlen=3)» >>> shop.past.append(shop.cost)\nreturn sum(«shop.past→list(shop.past)»[-2:])
town.past = «[]→deque(maxlen=3)» >>> town.past.append((shop.cost, 1))
town.past = «[]→deque(maxlen=3)» >>> town.past += [shop.cost]
shop.past = deque(«→maxlen=3») >>> shop.past.append(shop.cost)
return len(deque(town.prices«→, maxlen=3»))
""",
    Advice.CHANGE_ORIGINAL: r"""
town.m = np.eye(3) >>> «column = town.m[:, 0]\ncolumn→town.m[:, 0]» += 1
""",
    Advice.COPY: r"""
shop.d = {"a": shop.cost} >>> shop.d = «shop.rival.d→dict(shop.rival.d.items())»
shop.d = {"a": 0.0, "b": 0.0} >>> shop.d = «USUAL→dict(USUAL.items())»
shop.items = [0.0] >>> shop.items = LEVELS«→.copy()»
shop.spare = np.zeros(3) >>> shop.stock, shop.spare = shop.spare«→.copy()», shop.stock«→.copy()»
for x in shop.sales«→.copy()»:\n shop.sales.append(x)
view = shop.stock[::2]«→.copy()»\nshop.stock[0] = 9.0\nreturn view[0]
new = shop.stock + 1\nshop.stock = new«→.copy()»\nshop.stock[0] = 0.0\nreturn new[0]
town.v = np.broadcast_to(1.0, 3)«→.copy()» >>> town.v[0] = shop.cost
""",
    Advice.FLOAT_ARRAY: """
shop.v = np.arange(3)«→.astype(float)» >>> shop.v[0] = shop.cost
shop.v = np.ones(3, np.float32)«→.astype(float)» >>> return shop.v[0]
return np.diff((shop.stock > 2)«→.astype(float)»).sum()
""",
    Advice.IN_LIST: r"""
return sum(«→list»(shop.sales)[-2:])
places = «→list»(range(shop.visits))\nreturn sum(places)
return sum(«→list»(shop.sales) + town.prices)
""",
    Advice.IN_TUPLE: r"pairs = «→tuple»(zip((1, 2), (shop.cost, 3.0)))\nreturn max(pairs)[1]",
    Advice.LIST: r"""
squares = «(x * x for x in town.prices)→[x * x for x in town.prices]»\nreturn sum(squares)
return len(list(enumerate(«x for x in town.prices→[x for x in town.prices]»)))
shop.items = «deque([1.0, 2.0], 2)→[1.0, 2.0]» >>> del shop.items[0]
return «np.array→»([shop, shop.rival])[1].cost
""",
    Advice.MATRIX: r"""
town.past = «deque(maxlen=3)→np.zeros((3, 3))» >>> «town.past.append(shop.stock)→town.past[shop.visits - 1] = shop.stock»
shop.rows = «→np.array»([[1.0, 2.0], [3.0, 4.0]]) >>> return shop.rows[1][0]
town.costs = «{(0, 1): 2.0}→np.array([[0.0, 2.0]])» >>> return «town.costs.get((0, 1))→town.costs[0, 1]»
town.costs = «{(0, 1): 2.0}→np.array([[0.0, 2.0]])» >>> return town.costs[0, 1]
""",
    Advice.NO_SET: r"""
town.seen = «set()→np.zeros(4, bool)» >>> «town.seen.add(shop.visits)→town.seen[shop.visits] = True»
shop.liked = «{1, 2}→[1, 2]» >>> return shop.visits in shop.liked
return len(«{shop.visits, 9}→[shop.visits, 9]»)
return len(«set→list»(town.prices))
""",
    Advice.PLAIN_DICT: r"""
town.counts = «Counter()→np.zeros(4, int)» >>> town.counts[shop.visits] += 1
town.counts = «defaultdict(int)→dict.fromkeys(("red", "green", "blue"), 0)» >>> town.counts[shop.sign] += 1
shop.counts = «Counter()→{"a": 0}» >>> shop.counts["a"] += 1
town.counts = {«→"a": 0»} >>> town.counts["a"] = shop.visits
""",
    Advice.PLAIN_TUPLES: r"""
shop.bands = deque(maxlen=2) >>> shop.bands.append(«Band→»(shop.cost, 2.0))\n«low = shop.bands[0].low→low, _ = shop.bands[0]»\nreturn low
shop.bands = [«Band→»(shop.cost, 2.0)] >>> return shop.bands[0]«.low→[0]»
shop.bands = deque([(0.0, 1.0)], 2) >>> shop.bands.append(«Band→»(shop.cost, 2.0))
""",
    Advice.START_ALIKE: """
«→shop.squares = np.zeros(3) >>> »shop.squares = shop.stock * shop.stock
shop.v = np.zeros(«2→3») >>> shop.v = shop.stock + 1
shop.v = np.zeros(3«, int→») >>> shop.v = shop.stock + 1
shop.v = «[0.0] * 3→np.zeros(3)» >>> shop.v = shop.stock + 1
town.v = «None→np.zeros(3)» >>> town.v = shop.stock + 1
shop.v = «None→np.zeros(3)» >>> shop.v = shop.stock + 1
""",
    Advice.SUM_IN_LOOP: r"""
«total = sum(x * shop.stock for x in town.prices)→total = np.zeros(3)\nfor x in town.prices:\n total += x * shop.stock»\nreturn total[1]
""",
    Advice.THE_DICT: r"""
town.d = {"a": 0.0}«\ntown.all = town.d.values()→» >>> town.d["a"] += 1.0\nreturn sum(«town.all→town.d.values()»)
""",
    Advice.TO_NUMPY: """
town.path = pd.Series([1.0, 2.0, 4.0, 8.0])«→.to_numpy()» >>> return town.path[shop.visits]
town.path = pd.DataFrame({"a": [1.0, 2.0]})«→.to_numpy()» >>> return town.path«.iloc→»[1, 0]
""",
}

# The same for the limits that are met in a run, by the remedy that each message ends in.
AT_LIMITS = {
    "give it all its keys at first, and skip the unused ones": r"""
town.paid = «{0: 0.0}→dict.fromkeys(range(4), 0.0)» >>> town.paid[shop.visits] = shop.cost
shop.paid = «{0: 0.0}→dict.fromkeys(range(4), 0.0)» >>> shop.paid[shop.visits] = shop.cost\nreturn min(x for x in shop.paid.values() if x)
""",
    "keep the keys and their order": """
shop.d = {"a": 0.0, "b": 0.0} >>> shop.d = «{"b": 1.0, "a": shop.cost}→{"a": shop.cost, "b": 1.0}»
""",
    "leave the NaNs out": r"""
town.prices = [2.0, math.nan, 1.0] >>> return sorted(x for x in town.prices« → if not math.isnan(x)»)[0]
v = np.array([1.0, math.nan])\nreturn np.searchsorted(v«→[~np.isnan(v)]», shop.cost)
""",
    "test the length first": r"""
dear = [x for x in town.prices if x > 9]\nreturn float(np.quantile(dear, 0.5))«→ if len(dear) else 0.0»
""",
    "use a float": "return (shop.visits + «1→1.0») ** 60",
    "take the item out, with [0]": """
town.fees = [2.0] >>> return (shop.stock * «np.array(town.fees)→town.fees[0]»).sum()
""",
    "give get a default": r"""
shop.d = {1: 2.0} >>> return max(range(shop.visits), key=«shop.d.get→lambda k: shop.d.get(k, 0.0)»)
""",
    "fill an array of the full size": r"""
«gaps = [x - k for x in town.prices for k in range(200)]→gaps = np.zeros(200 * len(town.prices))\nfor n, x in enumerate(town.prices):\n for k in range(200):\n  gaps[200 * n + k] = x - k»\nreturn float(gaps[-1])
""",
}

# These need Mark-0, and are carried out in `engine/test_obstacles.py`.
ON_THE_ENGINE = {
    *(Advice.AGENT_LISTS, Advice.BETWEEN_STEPS, Advice.INDICES, Advice.LEAVE_FLAG),
    *(Advice.ONE_HOLDER, Advice.OWN_GENERATORS, Advice.OWN_STAGE),
    *(Advice.SELF_RANDOM, Advice.USE_RESULT),
}
