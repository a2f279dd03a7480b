"""Writes random economies, and random ways to drive them.

Compiling takes seconds. So each stage and series of an economy gets several bodies, and a number on
the model's class picks one. One compiled program then serves many scenarios.
"""

from textwrap import indent

from tests.helpers import run_cell

PAPERS = ("bankruptcy", "taylor_rule", "firm_updates", "rates", "demand", "accounting", "revival")
CHOICES = 4  # bodies for each method

AGGREGATE = [
    "pass",
    "model.transfer('household', 'state', 0.01 * max(model.household.savings, 0))",
    "model.transfer('state', 'firms', 0.1 * model.state.balance)",
    "model.create_money(0.05 * market.average_price, to='firms')",
    "if model.schedule.step % 7 == 0:\n    model.close_firms(0.1)",
    "market.employment += 0.1 * market.unemployment",
    "market.average_wage *= 1 + 0.001 * (model.steps % 3)",
    "model.signal = market.firm_debt / market.average_price / model.n_firms",
    "model.signal = model.firms.mean('stress')",
    "model.signal = round(np.clip(0.025 * (model.schedule.step % 9), 0, 0.5), 2)",
    "model.technology *= 1 + 0.002 * model.rng.normal()",
    "model.transfer('household', 'firms', 0.01)\nmarket.employment *= 0.999",
]
AGGREGATE += [
    "model.signal = max(firm.price for firm in model.firms.agents) / market.average_price",
    "for firm in model.firms.agents:\n    firm.price *= 1.001",
    "for firm in model.firms.agents:\n    firm.wage = firm.wage",
    "model.firms.agents.select(lambda firm: firm.cash < 0).set('demand', 0.0)",
    "model.past.append(market.inflation)\nmodel.signal = 10 * np.median(model.past)",
    "model.random.choice(model.firms.agents).wage *= 1.01",
]
AGGREGATE += [
    "model.signal = model.state.firms.mean('output') - model.state.seen.employment",
    "model.transfer(model.state, model.state.firms, 0.1 * model.state.balance)",
    "model.signal = 0.1 * model.state.oil.normal() + 0.01 * model.rng_for('rain').random()",
    "model.signal = ((3 - model.steps) % 5 + model.steps % -3 + (2 - model.steps) // 4) / 50",
    "model.signal = (model.signal - 0.37) % 0.25 - market.employment % -0.3",
    "model.past.append(market.employment)\n"
    "model.signal = model.past[-1] - model.past[-len(model.past)]",
    "model.firms.agents[-1 - model.steps % 5].wage *= 1 + WEIGHTS[-(model.steps % 3)]",
    "rich, late = bool(market.employment > 0.6), model.steps > 9\n"
    "model.signal = (rich + late - (rich ^ late) / 2 + -late * 3 + rich // True) / 10",
]
IN_PYTHON = [
    "model.signal = model.firms.to_dataframe().price.max() / market.average_price",
    "for firm in iter(model.firms.agents):\n    firm.wage = firm.wage",
    "mean = float(str(model.firms.agents.agg('demand', np.mean)))\n"
    "model.firms.agents.select(lambda firm: firm.active).set('demand', mean)",
    "for firm in model.firms.agents:\n    firm.price = float(firm.price) * np.float32(0.999)\n"
    "    firm.price *= 1.001",
    "a, b, *_ = model.firms.agents.select(lambda firm: firm.active)\nmodel.transfer(a, b, 0.01)",
    "model.central_bank.policy_rate = np.float32(model.central_bank.policy_rate)",
]
ON_OWN_FIRMS = ["model.firms.do('nudge')", "model.signal = model.firms.total('luck') / 100"]
ON_OWN_FIRMS += ["for firm in model.firms.agents:\n    firm.skill *= 1.001"]
ON_OWN_FIRMS_IN_PYTHON = ["for firm in iter(model.firms.agents):\n    firm.sold.append(firm.price)"]
FIRM = [
    "pass",
    "self.price = self.price",
    "self.output *= 0.995",
    "if model.schedule.step % 5 == 0 and self.unique_id % 3 == 0:\n    self.wage *= 1.01",
    "model.transfer(self, 'state', 0.01 * max(self.cash, 0))",
    "self.luck = self.rng.normal()",
    "self.skill *= 1 + 0.01 * (self.xi1 - 0.5)",
    "model.signal += 0.001 * (self.output - model.signal)",
    "self.luck = round(np.tanh(self.luck + self.stress), 1)",
    "self.price = np.where(self.cash < 0, 1.001 * self.price, self.price)",
    "self.sold.append(self.price)\nself.price += 0.1 * float(np.mean(self.sold) - self.price)",
    "self.rival = self.random.choice(model.firms.agents)\nself.skill = self.rival.skill",
    "if self.rival is not None and self.rival.active:\n    self.rival.output *= 0.999",
    "self.mood = 'calm' if self.cash > 0 else 'tense'\nself.wage *= MOODS[self.mood]",
    "self.price += 0.01 * (self.supplier.price - self.price) * (self.elders % 2)",
    "self.luck = (self.unique_id - 9) % 4 + (9 - self.unique_id) // 2 + (self.luck - 0.7) % -1.5",
    "self.sold.append(self.price)\nself.sold[-1] *= 1.01\nself.luck = self.sold[-1] / self.sold[0]",
    "self.price *= 1 + (bool(self.cash > 0) - bool(self.profit < 0) + (self.xi1 < 0.5)) / 999",
    "self.luck = sum(1 * (x > self.price) for x in self.sold) + WEIGHTS[-1 - (self.cash < 0)]",
]
SERIES = [
    "return market.firm_debt / market.average_price",
    "self.rows += 1\nreturn self.rows",
    "return model.rng.random()",
    "change = market.employment - self.last\nself.last = market.employment\nreturn change",
]
LABOUR = ["", "self.output / self.skill", "self.output / (self.skill * self.model.technology)"]

# The last lines of a firm's `__init__`, which sees only the firms that were made before it.
SUPPLIERS = [
    "self.supplier, self.elders = self, 0",
    "made = list(model.agents.select(agent_type=Firm))\n"
    "self.supplier, self.elders = self.random.choice(made), len(made)",
]

# Further members of the firm class, with each of which the numba engine hands over to the agents.
FALLING_BACK = [
    "@property\ndef cash(self):\n    return self._cash\n"
    "@cash.setter\ndef cash(self, value):\n    self._cash = value",
    "def take_stock(self):\n    super().take_stock()\n    self.technique = self.model.frontier\n"
    "    self.wage *= 1 + self.technique[0]",
    "def take_stock(self):\n    super().take_stock()\n"
    "    self.count = 2**40 * (1 + 500 * self.model.steps)",
    "def take_stock(self):\n    super().take_stock()\n"
    "    self.rule = getattr(self, 'rule', lambda: self.market.inflation)\n"
    "    self.price *= 1 + 0.1 * self.rule()",
]

TEXT = """from collections import deque
import numpy as np
from mark0_mesa import CentralBank, Firm, FirmMix, Mark0Model, Sector, money, recorded, stage

MOODS = {{"calm": 1.0, "tense": 0.999}}
WEIGHTS = np.array([0.001, 0.002, -0.003])

class Watchful(CentralBank):
    rows, last = 0, 0.0
    def choose_rate(self):  # so that whatever the market shows has an effect
        debt = self.market.firm_debt / (self.market.firm_deposits + self.market.average_price)
        return super().choose_rate() + 0.001 * min(debt, 5) + 0.002 * self.model.signal
{central_bank}
class State(Sector):
    rows, last = 0, 0.0
    def __init__(self, model):
        super().__init__(model)
        self.firms, self.seen, self.oil = model.firms, model.market, model.rng_for("oil")
        model.rng_for("rain")
    @stage(after="revival")
    def progress(self):
        self.model.frontier[0] += 1e-5
{state}
class Own(Firm):
    sold = money()
    def __init__(self, model):
        self.skill, self.luck, self.rows, self.last = model.rng.uniform(0.9, 1.1), 0.0, 0, 0.0
        super().__init__(model)
        self.sold, self.rival, self.mood = deque(maxlen=3), None, "calm"
        self.technique = np.zeros(1)
{supplier}
    def nudge(self):
        self.price *= 1 + 0.001 * (self.profit < 0)
{firm}
class Slow(Own):
    price_step = 0.02
    def nudge(self):
        self.wage *= 0.999
class Mix(FirmMix):
    shares = {{Slow: 0.4, Own: ...}}
class Economy(Mark0Model):
    central_bank_class, state_class, firm_class = Watchful, State, {firm_class}
    rows, last, signal, technology = 0, 0.0, 0.0, 1.0
    {selectors} = 0
    def __init__(self, **options):
        self.past, self.frontier = deque(maxlen=5), np.zeros(1)
        super().__init__(**options)
{model}
"""


def generate(rng, has_user_firms, needs_python, further=""):
    """A model class, with its text and the names of the numbers that pick its bodies."""
    members = dict.fromkeys(("central_bank", "state", "model", "firm"), "")
    roles = [*members] if has_user_firms else [*members][:-1]
    selectors, stages = [], [*PAPERS]

    def add_method(role, decorator, name, bodies):
        selectors.append(f"pick_{name}")
        lines = [f"model = {'self' if role == 'model' else 'self.model'}", "market = model.market"]
        for k, body in enumerate(bodies):
            lines += [f"if model.pick_{name} == {k}:", indent(body, "    ")]
        lines += ["return 0.0"] if decorator == "@recorded" else []
        method = f"{decorator}\ndef {name}(self):\n" + indent("\n".join(lines), "    ")
        members[role] += indent(method, "    ") + "\n"

    for number, role in enumerate([*roles, *rng.choices(roles, k=2)]):
        bodies = rng.sample(AGGREGATE + ON_OWN_FIRMS * has_user_firms, CHOICES)
        if role == "firm":
            bodies = rng.sample(FIRM, CHOICES)
        elif needs_python:
            bodies[:2] = rng.sample(IN_PYTHON + ON_OWN_FIRMS_IN_PYTHON * has_user_firms, 2)
        place = f"{rng.choice(['before', 'after'])}='{rng.choice(stages)}'"
        add_method(role, f"@stage({place})", f"stage{number}", bodies)
        stages.append(f"stage{number}")
    for role in rng.sample(roles, 2):
        add_method(role, "@recorded", f"series_of_{role}", SERIES)
    if workforce := rng.choice(LABOUR):
        members["firm"] += f"    @property\n    def workforce(self):\n        return {workforce}\n"
    members["firm"] += indent(further, "    ")

    text = TEXT.format(
        supplier=indent(rng.choice(SUPPLIERS), " " * 8),
        firm_class=rng.choice(["Own", "Mix"]) if has_user_firms else "Firm",
        selectors=" = ".join(selectors),
        **members,
    )
    run_cell(text, cell := {"__name__": "cell"}, f"<economy {rng.random()}>")
    return cell["Economy"], text, selectors


def options_for(rng):
    """Keywords for a model: its size, what it records, and a timeline."""
    options = {"n_firms": rng.choice([17, 30]), "seed": rng.randrange(1000), "policy": 0.2}
    options |= {"debt_limit": rng.choice([0.1, 0.3, 2]), "record_every": rng.choice([1, 1, 3])}
    options["timeline"] = {
        rng.randrange(20): {"natural_rate": 0.01},
        rng.randrange(20, 30): rng.choice([{"close_firms": 0.1}, {"create_money": 0.05}]),
    }
    if rng.random() < 0.3:
        options["record"] = ["unemployment", "policy_rate", "savings"]
    return options


REPORTERS = {"model_reporters": {"cash": lambda model: model.firms.to_dataframe().cash.sum()}}


def drive(model, steps, rng, path, load_options):
    """Take the steps in a random mix of ways, none of which should change a number.

    With no `path`, it is never saved.
    """
    while (left := steps - model.steps) > 0:
        way = rng.choice(
            ["run", "run", "step", "stages", "fork", "fork in mid-step", "save", "look"]
        )
        if way == "run":
            model.run(rng.randint(1, left))
        elif way == "step":
            model.step()
        elif way == "fork" or (way == "save" and not path):
            model = model.fork()
        elif way == "save":
            model.save(path)
            model = type(model).load(path, **load_options)
        elif way == "look":
            model.firms.agents.get("cash")
        else:
            for _ in range(rng.randrange(1, len(model.schedule.stages))):
                model.schedule.advance()
            model = model.fork() if way == "fork in mid-step" else model
            model.step()
    return model
