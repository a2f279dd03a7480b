"""A policy, and a table of economies, as they are typed on the command line."""

import re
import sys
from functools import partial
from operator import mul
from typing import Any

from mark0_mesa._support.checks import check_choice, is_number, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli.options import EconomyOptions
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.simulation.scenarios.typed_input import parse_assignments

SHIPPED = {
    "average-inflation": "AverageInflationTargeting",
    "price-level": "PriceLevelTargeting",
    "helicopter-money": "HelicopterMoney",
}
UNCHANGED, POSTERIOR = "unchanged", "posterior"
POLICY_HELP = (
    "Parts joined by commas: NAME=VALUE, NAME*=FACTOR, a class of the --model file, or "
    f"{', '.join(SHIPPED)}. For no change, write {UNCHANGED}."
)


def parse_policy(text: str, options: EconomyOptions) -> dict[str, Any]:
    """Read a policy such as `helicopter-money,policy*=2,rate_floor=-1%/year`, for `adopt`."""
    from mark0_mesa.experiments.policies import class_keyword

    if text.strip().lower() == UNCHANGED:
        return {}
    model = options.settings.economy.options
    parts = [part.strip() for part in re.split(r",(?!\d)", text)]  # 0,5 is a number
    policy: dict[str, Any] = {}
    with located(f"The policy {shown(text)}"):
        classes = [_class_named(part, options.model) for part in parts if "=" not in part]
        pairs = [(class_keyword(kind, definition_of(model)), kind) for kind in classes]
        table = definition_of(model | dict(pairs)).table
        assignments = [part for part in parts if "=" in part and "*=" not in part]
        factors = [_scaling(*part.split("*=", 1)) for part in parts if "*=" in part]
        for key, value in [*pairs, *factors, *parse_assignments(assignments, table).items()]:
            if key in policy:
                raise InputError(f"It gives {key} twice.")
            policy[key] = value
    return policy


def _scaling(name: str, typed: str) -> tuple[str, Any]:
    if not is_number(factor := as_number(typed)):
        raise InputError(f"A factor is a number, as in policy*=2, not {shown(typed)}.")
    return plain_name(name), partial(mul, float(factor))


def _class_named(name: str, model: str | None) -> type:
    """One that is shipped, or one of the file or module that `--model` has imported."""
    from mark0_mesa import variants
    from mark0_mesa.agents.base import EconomicAgent

    if (shipped := name.lower().replace("_", "-")) in SHIPPED:
        return getattr(variants, SHIPPED[shipped])  # type: ignore[no-any-return]
    source = (model or "").strip()
    is_file = re.search(r"\.py(:\w+)?$", source)
    module = sys.modules.get("mark0_own_model" if is_file else source.partition(":")[0])
    own = {
        key: kind
        for key, kind in getattr(module, "__dict__", {}).items()
        if isinstance(kind, type) and issubclass(kind, EconomicAgent)
    }
    if shipped == UNCHANGED:
        raise InputError(f"{UNCHANGED} is a whole policy, and cannot be a part of one.")
    return own[check_choice("policy", name, [*SHIPPED, UNCHANGED, *own])]


def parse_economies(text: str, options: EconomyOptions) -> Any:
    """The table of a CSV file, or the posterior that is shipped."""
    from mark0_mesa import variants
    from mark0_mesa.experiments.economy_table import read_economies

    economy = options.settings.economy
    if text.strip().lower() != POSTERIOR:
        table = read_economies(text, economy.table)
    elif issubclass(economy.model_class or object, variants.BusinessCycle):
        table = variants.business_cycle_posterior()
    else:
        raise InputError(f"The {POSTERIOR} is that of --model business-cycle. Add that option.")
    if both := options.settings.chosen & {name for key in table for name in linked(key)}:
        raise InputError(f"{min(both)} is both in the table and given to --set. Keep one.")
    return table
