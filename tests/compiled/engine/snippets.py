"""Snippets for `snippet_economy.py`: one on each line, and then longer ones between `---`."""


def _split(short, long=""):
    return [*short.strip().splitlines(), *filter(None, map(str.strip, long.split("\n---\n")))]


ARRAYS = _split(
    """
me.v[0], me.v[-1], me.v[me.n % 3], me.M[1, 2], me.M[me.n % 3][1], me.M[1], me.M[:, 1], me.M.T
me.v[1:], me.v[::-1], me.v[: me.n], me.M[1:, :2], me.v[me.flags], me.v[me.counts], me.v[[2, 0]]
2 * me.v - 1 / WEIGHTS, me.v**2, -me.v, abs(me.v), me.M * me.v, me.v > 0, ~me.flags, me.counts % 2
me.v @ WEIGHTS, me.M @ me.v, me.v @ me.M, me.M @ me.M, np.dot(me.v, me.v), np.outer(me.v, WEIGHTS)
np.exp(me.v), np.maximum(me.v, 0), np.clip(me.v, 0, None), np.where(me.flags, me.v, 0.0)
np.logical_and(me.flags, me.v > 0), (me.v > 0) | me.flags, me.v.round(1), me.v.astype(int)
me.v.sum(), me.v.mean(), me.v.std(), me.v.var(ddof=1), me.v.prod(), me.flags.sum(), np.ptp(me.v)
me.v.min(), me.M.max(), me.v.argmax(), np.argmin(me.counts), me.flags.any(), np.all(me.flags)
me.M.sum(axis=0), me.M.mean(1), np.average(me.v, weights=WEIGHTS), np.linalg.norm(me.v)
np.median(me.v), np.median(me.counts), np.quantile(me.M, 0.3), np.percentile(me.v, [10, 90])
np.sort(me.v), np.argsort(-me.v), np.argsort(me.counts, kind="stable"), np.flip(me.v)
many = me.rng.normal(size=99).round(1); np.sort(many), np.argsort(many, kind="stable")
np.cumsum(me.v), me.counts.cumprod(), np.diff(me.v), np.roll(me.v, me.n), np.append(me.v[1:], me.x)
np.zeros(K), np.ones((2, K)), np.full(me.n, me.x), np.eye(K), np.arange(me.n), np.linspace(0, 1, 4)
np.array([me.x, 1]), np.array([me.v, WEIGHTS]), np.zeros_like(me.counts)
np.diag(me.M), me.M.trace()
np.flatnonzero(me.flags), np.where(me.v > 0)[0], np.bincount(me.counts, minlength=3), me.v.tolist()
np.searchsorted(np.sort(me.v), 0.1), np.concatenate([me.v, [1.0]]), me.M.reshape(-1), me.M.shape
np.linalg.solve(me.M, me.v), me.v[:, None] * WEIGHTS, np.diag(me.v), len(me.v), me.M.size
np.polyfit(range(3), me.v, 1), me.counts[me.n] * me.v
me.v[me.n % 3] += me.x; me.M[0, me.n % 3] = 1; me.counts[me.n] += 1; me.flags[0] = me.x > 0
me.v[1:] = me.v[:-1]; me.M[1] = me.v; me.M[:, 0] = 2.0; me.M[2, :] *= 0.5
me.v[me.v < 0] = 0; me.v[me.flags] *= 2; me.counts[[0, 2]] = me.n; me.v[::2] = (1.0, 2.0)
me.v *= 0.5; me.M -= np.outer(me.v, me.v); me.v.sort(); me.counts.fill(2); me.v
row = me.M[1]; row[0] = 7.0; alias = me.v; alias += 1; copy = me.v.copy(); copy[0] = 9.0; copy
model.v[me.n] += me.price; model.v.sum()
""",
    """
total = np.zeros(3)
for firm in me.suppliers:
    total += firm.v
total
---
gain = me.M @ me.v / (1 + me.v @ me.M @ me.v)
me.M[:] = me.M - np.outer(gain, me.v @ me.M)
""",
)

REPLACED = _split("""
me.v = 0.9 * me.v + 0.1 * me.x
old = me.v; me.v = np.roll(me.v, 1); old, me.v
model.v = model.v / (1 + model.v.sum()); model.v
me.past = deque([me.x, me.price], maxlen=4); me.past
me.window = me.window[1:] + [me.x]
me.window = (me.window + [me.price])[-4:]
me.scores = {"trend": me.scores["target"], "target": me.x}
model.totals = {s: sum(f.output for f in firms if f.sector == s) for s in SECTORS}
model.failed = [f for f in firms if f.cash < me.cash]; model.failed
me.suppliers = me.random.sample(model.listed, 2)
me.suppliers = [f for f in me.suppliers if f.active and f.x > 0]
me.ties.append((me, me.x)); me.ties = [(f, 0.5 * share) for f, share in me.ties if share > 0.3]
me.ties = me.ties[1:]
me.ties = []
me.ties.append((me, 0.5)); me.ties.remove(me.ties[me.n % 3]); me.ties
me.v, me.M = 2 * me.v, me.M + me.v
new = WEIGHTS * me.x; new /= 2; me.v = new; new.sum()
""")

NAMES = _split(
    """
column = me.M[:, 0]; first = column[0]; me.M[0, 0] = 9.0; first, me.M[:, 0]
pairs = [(0, 10.0), (1, 20.0), (2, 30.0)]; pairs.pop(pairs[0][0]); pairs
sum(w * getattr(me, name) for name, w in zip(("x", "price", "n"), WEIGHTS))
weighed = tuple(w * me.x for w in WEIGHTS); max(*weighed), WEIGHTS[me.n % 3], WEIGHTS[::-1]
table = np.asarray(model.v).reshape(2, 2); table[0, 0] += 1; model.v
""",
    """
total, items = 0.0, np.zeros(300)
for x in items:
    total += x
    items = np.ones(300)
total
---
frontier, seen = list(me.suppliers), 0
for firm in frontier:
    frontier, seen = list(firm.suppliers), seen + firm.unique_id
seen
---
for sector, total in model.totals.items():
    model.totals["energy"] += total + 1
---
for k, total in enumerate(model.totals.values()):
    model.totals["services"] += total + k
    if total > 2:
        break
""",
)

LIBRARIES = _split(
    """
np.add(me.v, 1), np.subtract(me.x, WEIGHTS), np.multiply([1, 2], me.n), np.divide(me.n, 2)
np.isclose(me.x, 0), np.isclose(me.v, me.v * (1 + 1e-6)), np.int64(me.price)
np.clip(me.v, a_min=0, a_max=None), me.v.clip(max=0.1), np.clip(me.v, 0, 1, out=me.v)
np.nanmean([me.x, math.nan, 1.0]), np.interp(me.x, [-1, 0, 1], me.v), np.digitize(me.v, [0.0, 1.0])
np.unique(me.counts), np.delete(me.v, -1), np.hstack([me.v, me.x]), np.stack([me.v, WEIGHTS])
np.cov(me.v, WEIGHTS), np.corrcoef(me.v, WEIGHTS), np.linalg.inv(me.M), math.dist(me.v, WEIGHTS)
bisect.bisect([0, 1, 2], me.n), bisect.bisect_left([0, 1, 2], me.n), statistics.variance(me.v)
[b - a for a, b in itertools.pairwise(me.past)], max(me.ties, key=operator.itemgetter(1))
sum(map(abs, me.v)), list(filter(lambda f: f.x > me.x, firms)), me.sector in {"goods", "energy"}
d = dict.fromkeys(SECTORS, 0.0); d[me.sector] += 1; d["goods"], dict(zip(SECTORS, me.v))[me.sector]
me.window.insert(me.n - 1, me.x); me.window.pop(), model.graph.number_of_nodes()
me.rng.normal(me.v, 0.1), me.rng.beta(1 + me.counts, 2), me.rng.poisson(WEIGHTS)
me.sector = me.rng.choice(SECTORS); me.sector == "goods", MARKUP[me.sector]
np.sum([me.x, me.price], -1), np.sum((me.x, me.n), 0), np.mean([me.x, me.price], -1)
[k * x for k, x in enumerate((me.x, 2.0), 1)], [a * b for a, b in zip((1, 2), [me.x], strict=False)]
isinstance(WEIGHTS.tolist(), list), WEIGHTS.tolist() + [me.x]
held = WEIGHTS.tolist(); held.append(me.x); held, WEIGHTS
sum(a.x for a in model.agents if isinstance(a, Firm) and a.active)
model.agents.select(lambda a: isinstance(a, Base) and a.x > me.x)
""",
    """
for agent in model.agents:
    if not isinstance(agent, Firm):
        continue
    agent.x += 0.01
""",
)

LISTS_AND_DEQUES = _split(
    """
me.past.append(me.x); me.past, len(me.past), me.past.maxlen, me.past[0], me.past[-1]
me.past.appendleft(me.x); me.past.extend([1.0, me.price]); me.past.rotate(); me.past.pop()
me.past.popleft() if me.past else 0.0
sum(me.past), max(me.past, default=0.0), sorted(me.past), list(me.past)[-2:], np.array(me.past)
me.past.append(0.5); np.mean(me.past), np.std(me.past), statistics.median(me.past), 0.5 in me.past
sum(w * x for w, x in zip(WEIGHTS, reversed(me.past))), [k * x for k, x in enumerate(me.past, 1)]
me.pairs.append((me.x, me.price)); me.pairs[0], sum(a * b for a, b in me.pairs), max(me.pairs)
me.window.append(me.x); me.window.pop(0), me.window, me.window.index(me.x), me.window.count(0.5)
me.window.append(me.x); del me.window[0]; me.window.sort(reverse=True); me.window[1] += 1
me.moods.append(Mood.SHY); me.moods.count(Mood.SHY), me.moods[0].value
model.recent.append(me.price); statistics.fmean(model.recent), model.recent.copy()
model.failed.append(me); count = len(model.failed); model.failed.clear(); count
items = [me.x, 1.0]; items.append(me.price); items += [2.0]; items.reverse(); items, items * 2
(me.x, 1) < (me.x, me.n), (me.n, me.x) == (me.n, me.x), min((me.n, 1.0), (2, me.x))
""",
    """
pairs = []
for firm in me.suppliers:
    pairs.append((firm.price, firm))
pairs.sort(key=lambda pair: -pair[0])
pairs
---
if len(me.past) == me.past.maxlen:
    me.past.clear()
""",
)

OTHER_FIRMS = _split(
    """
[f.price for f in firms if f.active and f is not me], sum(1 for f in firms if f.cash < me.cash)
any(f.x > 1 for f in firms), all(f.active for f in firms), next((f for f in firms if f.x > 1), me)
max(firms, key=lambda f: f.x), min(firms, key=operator.attrgetter("price")), len(firms), firms[3]
operator.attrgetter("market.average_price")(me)
sorted(firms, key=lambda f: (f.n, -f.x))[:4], heapq.nlargest(2, firms, key=lambda f: f.size())
sorted((f.n, f.price) for f in firms)[:3], [g for f in me.suppliers for g in f.suppliers]
firms.select(lambda f: f.n == me.n), firms.select(lambda f: f.active, at_most=3).get("x")
firms.agg("price", np.median), firms.select(at_most=0.2), firms.sort("x"), firms.map("size", 2.0)
np.quantile(firms.get("cash"), 0.9), np.fromiter((f.x for f in firms), float).argmax()
model.agents.select(agent_type=Firm).agg("x", max), len(model.agents_by_type[type(model.leader)])
firms.select(lambda f: f.x < 0).set("price", me.price); me.rivals.do("nudge", 0.1); me.x
firms.shuffle_do(lambda f: f.nudge(0.01 * me.x)); me.rivals.shuffle(), me.rivals.agg("x", sum)
me.partner.price if me.partner is not None else 0.0, me.partner is me, me in model.leader.suppliers
me.partner = max(me.suppliers, key=lambda f: f.x, default=None); model.leader = me.partner or me
[model.listed[k].x for k in model.links[me.unique_id - 1]], model.nested[me.unique_id - 1]
model.adjacent[me.unique_id - 1] @ np.array([f.x for f in firms]), [len(x) for x in model.nested]
sum(share * f.price for f, share in me.ties), sum(me.owed.values()), model.debts[me]
[f.x for f in model.graph.successors(me)], model.graph.in_degree(me), list(model.graph[me])
[model.graph[f][me]["weight"] for f in model.graph.predecessors(me)], model.graph.degree[me]
[(u, v) for u, v in model.graph.edges][:3], list(model.ring)[:2], model.ring.nodes[me.n]["firm"]
list(model.graph.in_edges(me, data="weight")), model.graph.out_degree(me, weight="weight")
[d["weight"] for _, _, d in model.graph.edges(data=True)], [f for f, _ in model.graph[me].items()]
model.graph.has_edge(me, model.leader), [firms[k] for k in model.ring.neighbors(me.unique_id - 1)]
""",
    """
for firm in me.suppliers:
    firm.x += me.x
    firm.v[0] = me.x
    me.x *= 0.5
    if firm.active and me.active:
        model.transfer(me, firm, 0.01)
---
for firm, debt in me.owed.items():
    me.owed[firm] = 0.5 * debt
    model.debts[firm] += debt
---
for k, firm in enumerate(sorted(firms, key=lambda f: f.x)):
    firm.rank = k
    if k > me.n:
        break
---
if me.suppliers and model.leader not in me.suppliers:
    me.suppliers.remove(min(me.suppliers, key=lambda f: f.x))
    me.suppliers.append(model.leader)
""",
)

KINDS = _split(
    """
me.sector == "goods", me.sector in ("goods", "energy"), me.mood is Mood.BOLD, me.zone == "east"
MARKUP[me.sector], MARKUP.get(me.sector, 0.0), SETTINGS[me.sector]["speed"], me.mood.value
SETTINGS[me.sector]["lags"], RECIPES[me.mood].markup, RECIPES[me.mood].cost(2), me.mood.doubled()
BANDS[me.sector].high, RULES[me.mood](me.price), TIERS[me.n % 3], SECTORS.index(me.sector)
low, high = BANDS[me.sector]; recipe = RECIPES[me.mood]; low, high, recipe.markup
WEIGHTS[me.grade], me.grade == Grade.HIGH, me.grade + 1, me.grade > 0, int(me.grade)
me.sector = "energy" if me.x > 0 else SECTORS[me.n % 3]; me.mood = me.random.choice(list(Mood))
model.regime = "wild" if me.x > 0 else "calm"; model.regime != "calm", me.mood.name == "SHY"
model.totals[me.sector] += me.output; [model.totals[s] for s in SECTORS]
sum(model.totals.values())
me.scores["trend"] *= 0.9; max(me.scores, key=me.scores.get) == "trend", "other" in me.scores
{"goods": me.x, "services": 1.0}.get(me.sector, 2.0), min(MARKUP, key=MARKUP.get) == me.sector
[mood.value for mood in Mood if mood is not me.mood], len(Mood), Mood(0.5) is me.mood
""",
    """
match me.mood:
    case Mood.CALM | Mood.SHY if me.x > 0:
        me.x = 1.0
    case Mood.BOLD:
        me.x = 2.0
    case _:
        me.x = 3.0
---
sales = {sector: 0.0 for sector in SECTORS}
for firm in firms:
    sales[firm.sector] += firm.demand
sales[me.sector]
---
sales = defaultdict(float)
for firm in itertools.islice(firms, me.n, None):
    sales[firm.sector] += firm.demand
list(sales.values())
---
counts = {}
for firm in firms:
    counts[firm.mood] = counts.get(firm.mood, 0) + 1
[count for mood, count in counts.items() if mood is not me.mood]
""",
)

CLASSES = _split("""
me.size(), me.weight, [f.size(2.0) * f.weight for f in firms], model.leader.size()
isinstance(me, Large), type(me) is Small, [f for f in firms if type(f) is type(me)]
[f.branches for f in firms if isinstance(f, Large)], getattr(me, "branches", 0)
hasattr(me, "weight"), hasattr(model.leader, "branches")
firms.select(agent_type=Large), model.agents_by_type[Small].agg("x", np.mean)
{Small: 1.0, Large: 2.0}[type(me)], type(me).__name__ == "Small"
""")

DRAWS = _split("""
r = me.random; r.random(), r.uniform(1, 2), r.randint(1, 6), r.randrange(10), r.getrandbits(5)
r = me.random; r.gauss(0, 1), r.normalvariate(1, 2), r.lognormvariate(0, 1), r.expovariate(2)
r = me.random; r.betavariate(2, 0.5), r.triangular(), r.paretovariate(3), r.gammavariate(2, 1)
r = me.random; r.choice(firms), r.choice((1, 2)), r.sample(model.listed, 3), r.sample(range(99), 2)
r = me.random; r.choices(firms, k=2), r.choices(model.listed, weights=firms.get("price"))[0]
items = list(firms); model.random.shuffle(items); items
r = me.rng; r.choice(firms), r.choice(model.listed, 3, replace=False), r.choice(5, size=2)
r = me.rng; r.choice(me.v, p=WEIGHTS), r.choice(3, 4, p=WEIGHTS)
r = me.rng; r.permutation(4), r.permutation(me.v), r.permutation(model.listed)
r = me.rng; r.shuffle(me.v); r.dirichlet([1, 2, 0.5]), r.normal(size=(2, 2)), r.integers(0, 9, 20)
r = me.rng; r.normal(size=300).sum(), r.beta(3, 2, 99).sum(), r.gamma(0.5), r.beta(0.5, 2)
""")

ERRORS = _split("""
me.v[me.n]
me.v[-1 - me.n] = 0.0
me.M[0, me.n]
me.past[me.n + 1]
me.past.clear(); me.past.pop()
me.suppliers[me.n]
firms[7 * me.n]
me.partner.price
max(f.x for f in firms if f.x > 9)
me.random.choice([f for f in firms if f.n > 3])
me.random.sample(model.listed, 20)
{"goods": 1.0, "energy": 2.0}[me.sector]
me.scores[me.sector]
me.owed[me]
model.by_firm[firms[-1]]
model.nested[19 + me.n]
model.ring.neighbors(19 + me.n)
me.v + np.array([f.x for f in firms])
np.array([f.x for f in firms if f.n > 3]).max()
np.quantile(me.v, 1.5)
statistics.mean([f.x for f in firms if f.n > 3])
me.window.index(9.0)
a, b = me.past
me.branches
""")

TOPICS = {
    "arrays": ARRAYS,
    "replaced": REPLACED,
    "names": NAMES,
    "libraries": LIBRARIES,
    "lists and deques": LISTS_AND_DEQUES,
    "other firms": OTHER_FIRMS,
    "kinds": KINDS,
    "classes": CLASSES,
    "draws": DRAWS,
    "errors": ERRORS,
}

# For generated snippets. Each sort has its leaves, and then its branches, with `;` between them.
GRAMMAR = {
    "number": (
        "me.x;me.price;0.5;me.random.random();me.rng.normal();MARKUP[me.sector];me.mood.value",
        """{vector}[{index}];{vector}.sum();{vector}.max();np.median({vector});
({vector} @ {vector});{firm}.x;{firm}.size();{firm}.v[{index}];sum({numbers});
max({numbers}, default=0.5);
({number} - {number});({number} * {number});({number} if {test} else {number});MARKUP[{sector}];
{firm}.scores["trend"];float({index});model.debts[{firm}];me.random.choice([{number}, 2.0])""",
    ),
    "index": (
        "0;-1;me.n;me.n % 3;me.random.randrange(3)",
        "int({vector}.argmin());len({numbers}) % 3;{firm}.n - 1;len({firms}) % 4",
    ),
    "test": (
        "me.x > 0;me.mood is Mood.BOLD;me.partner is None",
        '{number} < {number};{firm} is {firm};{firm} in {firms};{sector} == "goods";{firm}.active',
    ),
    "sector": (
        'me.sector;"energy"',
        "{firm}.sector;SECTORS[{index}];({sector} if {test} else {sector})",
    ),
    "vector": (
        "me.v;WEIGHTS;me.M[1]",
        """({vector} + {vector});({number} * {vector});np.tanh({vector});np.sort({vector});
{firm}.v;me.M[{index}];(me.M @ {vector});np.roll({vector}, {index});{vector}[::-1];
np.array([{number}, 1.0, {number}]);np.where({vector} > 0, {vector}, {number})""",
    ),
    "numbers": (
        "me.past;me.window;model.recent",
        """{firm}.past;[f.x for f in {firms}];[y for y in {numbers} if y > 0.3];sorted({numbers});
list({numbers})[{index}:];{vector}.tolist();[f.x * {number} for f in me.rivals]""",
    ),
    "firm": (
        "me;model.leader;me.random.choice(firms)",
        """model.listed[{index}];max({firms}, key=lambda f: f.x, default=me);({firm}.partner or me);
({firm} if {test} else {firm});{firm}.rivals[0];next((f for f in {firms} if f.x > 0), me)""",
    ),
    "firms": (
        "firms;me.suppliers;me.rivals",
        """{firm}.suppliers;[f for f in {firms} if f.x > 0];sorted({firms}, key=lambda f: f.n);
list(model.graph.successors({firm}));list(firms.select(lambda f: f.n == {index}, 4))""",
    ),
    "value": ("me.x", "{number}, {vector};{numbers}, {firm};{firms}, {index}"),
    "statement": (
        "pass",
        """me.x = {number};{firm}.x += 0.1 * {number};{firm}.v[{index}] = {number};
me.v[:] = np.tanh({vector});{firm}.M[{index}] *= 0.5;{firm}.past.append({number});
model.recent.appendleft({number});model.leader = {firm};{firm}.partner = {firm};
{firm}.sector = {sector};{firm}.scores["trend"] = {number};model.totals[{sector}] += {number};
for f in list({firms}):\\n    f.nudge(0.01 * me.x);if {test}:\\n    me.price *= 1.01""",
    ),
}
