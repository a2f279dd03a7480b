"""Rewrite the tables of the reference pages from the code: `python docs/generate.py`.

A page marks each table with `<!-- generated: NAME -->` and `<!-- end -->`, where NAME is in TABLES.
"""

import importlib
import re
from collections import defaultdict, deque
from pathlib import Path

import typer

from mark0_mesa.cli import app
from mark0_mesa.compiled.translator.library import draws, methods
from mark0_mesa.compiled.translator.visitor.functions import RULE_TABLES
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.presets import PRESETS
from mark0_mesa.simulation.recording.series_table import SERIES

PAGES = sorted(Path(__file__).parent.glob("reference/*.md"))
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)

SYMBOLS = {
    "unemployment": "u",
    "inflation": "π",
    "expected_inflation": "π̂",
    "policy_rate": "ρ₀",
    "loan_rate": "ρˡ",
    "deposit_rate": "ρᵈ",
    "caution": "Γ",
    "propensity": "c",
    "log_price_level": "log p̄",
    "real_wage": "w̄",
    "inactive_share": "closed firms/N_F",
    "savings": "S",
    "consumption": "sales",
    "firm_deposits": "E⁺",
    "firm_debt": "E⁻",
    "default_losses": "𝒟",
}
# In this order, since `statistics` imports functions from the modules before it.
MODULES = "builtins math bisect collections heapq itertools operator statistics numpy numpy.linalg"

# The compiler has no table of these. tests/compiled/translator/test_documented.py checks them.
GRAPH_METHODS = """adj degree edges has_edge in_degree in_edges neighbors nodes number_of_nodes
    out_degree out_edges predecessors succ successors"""
RANDOM_FROM_SOURCE = """betavariate expovariate gammavariate lognormvariate normalvariate
    paretovariate uniform vonmisesvariate weibullvariate"""


def names(items):
    return ", ".join(f"`{name}`" for name in sorted(items))


def parameter_rows():
    yield "Name", "Symbol", "Default", "Range", "Meaning"
    for p in PARAMETERS.values():
        yield f"`{p.name}`", p.symbol, f"{p.default:g}", str(p.allowed), p.meaning


def preset_rows():
    yield "Preset", "Sets", "What happens"
    for name, preset in PRESETS.items():
        values = (f"{PARAMETERS[key].symbol}={value:g}" for key, value in preset.parameters.items())
        yield f"`{name}`", ", ".join(values), preset.watch


def series_rows():
    yield "Series", "Value", "Read from"
    for name, series in SERIES.items():
        yield f"`{name}`", SYMBOLS[name] + "/p̄" * series.real, f"`{series.source}`"


def command_rows():
    yield "Command", "Purpose"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"`{name}`", command.help.splitlines()[0]


def home_of(function):
    """The module that users import it from. Its own `__module__` varies between releases."""
    for module in MODULES.split():
        if getattr(importlib.import_module(module), function.__name__, None) is function:
            return module
    raise LookupError(f"Add the module of {function.__name__} to MODULES.")


def function_rows():
    by_module = defaultdict(set)
    for rules in RULE_TABLES:
        for function in rules:
            by_module[home_of(function)].add(function.__name__.replace("absolute", "abs"))
    yield "Module", "Functions"
    for module in MODULES.split():
        yield f"`{module}`", names(by_module[module])


def method_rows():
    of_sequences = {*methods.CHANGING, *methods.READING, "copy"}
    yield "Object", "Methods"
    yield "an array", names(methods.ARRAY_METHODS)
    yield "a list", names(of_sequences & {*dir(list)})
    yield "a deque", names(of_sequences & {*dir(deque)})
    yield "a dict", names(methods.DICT_METHODS)
    yield "an AgentSet", names([*methods.AGENT_SET_METHODS, "to_list"])
    yield "a graph", names(GRAPH_METHODS.split())
    yield "`self.rng`", names(draws.NAMES)
    yield "`self.random`", names([*draws.RANDOM_METHODS, *RANDOM_FROM_SOURCE.split()])


TABLES = {
    "parameters": parameter_rows,
    "presets": preset_rows,
    "series": series_rows,
    "commands": command_rows,
    "functions": function_rows,
    "methods": method_rows,
}


def table(name):
    header, *rows = (f"| {' | '.join(cells)} |\n" for cells in TABLES[name]())
    rule = "|---" * (header.count("|") - 1) + "|\n"
    return "".join([header, rule, *rows]).replace("*", "\\*")


def regenerated(text):
    return BLOCK.sub(lambda block: f"{block[1]}\n{table(block[2])}\n{block[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8")
