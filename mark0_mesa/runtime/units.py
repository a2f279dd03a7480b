"""Finds out whether the unit of money matters to classes of one's own.

Before money is rescaled, two copies of the model take some steps, one in each unit. If they part,
the classes remember a sum that is not declared. Rescaling then waits for as long as it can.
"""

from __future__ import annotations

import copy
import dis
import math
import random
from collections import deque
from contextlib import suppress
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from mark0_mesa.engines import BYTES_PER_FIRM
from mark0_mesa.engines.base import FIELDS, MESAS, SCRATCH, STATE
from mark0_mesa.engines.kinds import UNSET
from mark0_mesa.inputs.checks import available_memory
from mark0_mesa.runtime import settings, upkeep
from mark0_mesa.runtime.bounds import HIGHEST_PRICE
from mark0_mesa.runtime.series import Collector

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

TRIAL_STEPS = 24
LAST_RESORT = 1e60  # a price beyond which the floats themselves give out


def try_unit(model: Mark0Model) -> None:
    """Report it if rescaling now would change the run."""
    books, price = model.books, model.market.average_price
    books.next_trial = 4 * model.steps
    suspects = _suspects(model)
    matters = _twins_part(model) if books.is_audited and _is_safe_to_copy(model) else None
    if not books.is_audited or matters is False or (matters is None and not suspects):
        return
    culprits = " and ".join(
        suspects or sorted({kind.__name__ for kind in model.blueprint.own.values()})
    )
    verb = "depends" if matters else "may depend"
    problem = (
        f"In step {model.steps:,}, the run {verb} on the unit of money, through {culprits}. "
        "Declare each price or sum that is remembered, as in `anchor = money()`, and fix no sum."
    )
    if books.highest_price == HIGHEST_PRICE and 1 / LAST_RESORT < price < LAST_RESORT:
        books.highest_price, books.next_trial = LAST_RESORT, 0
        books.tell(f"{problem} So far the run is right, since money keeps its old unit.")
    else:
        books.findings.clear()  # what follows matters more than any of them
        books.tell(f"{problem} Money had to be rescaled, so the run is wrong from here on.")


def _is_safe_to_copy(model: Mark0Model) -> bool:
    """Whether a copy's steps would leave no trace outside it, and there is room for one."""
    if (
        size := len(model.firms) * BYTES_PER_FIRM[model.engine]
    ) > 50e6 and 3 * size > available_memory():
        return False
    is_compiled = model.firms.longest_leap and not model.steps_are_watched()
    for label, thing in settings.reachable(model.blueprint.own) if not is_compiled else ():
        if isinstance(thing, CodeType):
            if {"print", "open"} & set(settings.names_used(thing)) or _stores_globals(thing):
                return False
        elif isinstance(thing, ModuleType):
            if thing.__name__.partition(".")[0] not in (
                "math",
                "numpy",
                "scipy",
                "mark0_mesa",
                "random",
            ):
                return False
        elif not (
            isinstance(thing, (*settings.PLAIN, tuple, frozenset, property)) or callable(thing)
        ) and not (label.partition("[")[0].endswith("._declared") or hasattr(thing, "__get__")):
            return False
    return True


def _stores_globals(code: CodeType) -> bool:
    return bool({"STORE_GLOBAL", "STORE_DEREF"} & {op.opname for op in dis.get_instructions(code)})


def _twins_part(model: Mark0Model) -> bool | None:
    """None if the trial cannot be made. A power of two changes no rounding."""
    unit, first = 2.0 ** round(math.log2(model.market.average_price)), None
    with suppress(Exception):
        first = _future(model, 1.0)
        second = _future(model, unit)
        return first.shape != second.shape or not np.allclose(first, second, 1e-6, 1e-8, True)
    return None if first is None else True


def _future(model: Mark0Model, unit: float) -> Any:
    states: Any = random.getstate(), np.random.get_state()  # noqa: NPY002
    twin = copy.deepcopy(model, {id(model.datacollector): None})
    try:
        twin.datacollector = Collector(twin, list(twin.blueprint.series), 1, {}, {})
        twin.books.highest_price, twin.books.next_trial = 1e90, 2**50
        twin.books.warns = twin.warns_of_divergence = False
        upkeep.change_unit(twin, unit)
        twin.agenda.reach(twin.steps)
        while twin.running and twin.steps < model.steps + TRIAL_STEPS:
            twin.steps += 1  # Mesa's own clock is in mid-step, and would set off its events
            type(twin).step(twin)
        return np.array([*twin.datacollector.built_in_history().values()])
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _suspects(model: Mark0Model) -> list[str]:
    """Attributes that are not rescaled, although they have moved as far as prices have."""
    price, found = model.market.average_price, []
    for role, kind in model.blueprint.own.items():
        skipped = (*MESAS, *model.blueprint.money[role])
        if role == "firm":
            held = model.firms.own_values((*skipped, *FIELDS, *SCRATCH))
        else:
            skipped += (*STATE.get(role, ()), *(model.own_attributes if role == "model" else ()))
            owner = model if role == "model" else getattr(model, role)
            held = {name: [value] for name, value in vars(owner).items() if name not in skipped}
        rescaled = getattr(getattr(kind, "change_unit", None), "__code__", None)
        for name, values in held.items():
            lasts = (v[-1] if isinstance(v, list | deque) and v else v for v in values[:100])
            sizes = [abs(v) / price for v in lasts if isinstance(v, float) and v and v is not UNSET]
            moved = sizes and 1e-2 < float(np.median(sizes)) < 1e2 * (
                1 if role == "firm" else len(model.firms)
            )
            if moved and not (rescaled and name in settings.names_used(rescaled)):
                found.append(f"{kind.__name__}.{name}")
    return found
