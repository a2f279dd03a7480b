"""Finds out whether the unit of money matters to user-defined classes.

Before money is rescaled, two copies of the model take some steps, one in each unit. If their series
differ, the classes remember a sum that is not declared as money.

The trial runs the user's code for steps that never happen. So it is made only on the numba engine,
if the compiler has proved that a copy's steps change nothing outside the copy, or where
`audit="unit"` asks for it. Unless the trial shows that rescaling is harmless, money keeps its unit
for as long as it can.
"""

import math
import random
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from mark0_mesa._support.code.user_code import names_used
from mark0_mesa._support.errors import notify
from mark0_mesa._support.resources import available_memory
from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.simulation.accounting import rescaling
from mark0_mesa.simulation.accounting.audit import RUN_IS_WRONG
from mark0_mesa.simulation.extending.declarations import money_of
from mark0_mesa.simulation.fields import FIELDS, MESA_ATTRIBUTES, SCRATCH, STATE, added_to
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.recording.collector import Collector

TRIAL_STEPS = 24
NEVER = 2**50  # a step that no run reaches

# How far prices may move before money is rescaled after all. Code that could not be tried gets the
# range of single precision, which it may be using.
LIMIT_IF_DEPENDENT, LIMIT_IF_UNTRIED = 1e60, 1e30

_ADVICE = "Declare each price or sum that is remembered, as in `anchor = money()`, and fix no sum."


def is_due(model: Model) -> bool:
    """Whether money is about to be rescaled, and the unit has not been tried for a while."""
    if not model._definition.has_user_code:
        return False
    return rescaling.is_out_of_range(model) and model.steps >= model.books.audit.next_trial


def check_unit(model: Model) -> None:
    """Put off rescaling unless it is shown to be harmless, and report what there is to report."""
    audit, price = model.books.audit, model.market.average_price
    audit.next_trial = 4 * model.steps
    if not audit.is_on:
        return
    depends = _depends_on_unit(model) if _may_try(model) else None
    if depends is False:
        return

    suspects = _undeclared_sums(model)
    limit = LIMIT_IF_DEPENDENT if depends or suspects else LIMIT_IF_UNTRIED
    can_wait = 1 / limit < price < limit
    if can_wait:
        audit.highest_price, audit.next_trial = limit, 0
    else:
        audit.next_trial = NEVER

    classes = sorted({kind.__name__ for kind in model._definition.user_roles.values()})
    culprits = " and ".join(suspects or classes)
    if depends or suspects:
        verb = "depends" if depends else "may depend"
        outcome = "So far the run is right, since money keeps its old unit."
        if not can_wait:
            outcome = f"Money had to be rescaled, so the run is {RUN_IS_WRONG}."
        audit.add_finding(
            f"In step {model.steps:,}, the run {verb} on the unit of money, through {culprits}. "
            f"{_ADVICE} {outcome}"
        )
    elif not can_wait:
        advice = 'In Python, audit="unit" checks it, by running that code in copies of the model.'
        if audit.mode == "unit":
            advice = "The model could not be copied and run, or there was no memory for a copy."
        audit.add_finding(
            f"In step {model.steps:,}, money was rescaled with no check that this is harmless to "
            f"{culprits}. {advice}",
            notify,
        )


def _may_try(model: Model) -> bool:
    """Whether copies may be run, and there is room for them."""
    size = model.firms.footprint
    if size > 50e6 and 3 * size > available_memory():
        return False
    if model.books.audit.mode == "unit":
        return True
    return not model._overrides_step() and model.firms.is_self_contained()


def _depends_on_unit(model: Model) -> bool | None:
    """None if the model cannot be copied and run. A power of two changes no rounding."""
    unit, first = 2.0 ** round(math.log2(model.market.average_price)), None
    with suppress(Exception):
        first = _future(model, 1.0)
        second = _future(model, unit)
        return first.shape != second.shape or not np.allclose(first, second, 1e-6, 1e-8, True)
    return None if first is None else True


def _future(model: Model, unit: float) -> Any:
    """The series of the next steps, from a copy that counts money in this unit."""
    states: Any = random.getstate(), np.random.get_state()  # noqa: NPY002
    twin = model._copy_for_unit_trial()
    try:
        twin.datacollector = Collector(twin, list(twin._definition.series), 1, {}, {})
        twin.books.audit.highest_price, twin.books.audit.next_trial = 1e90, NEVER
        twin.books.warns = twin.warns_of_divergence = False
        rescaling.change_unit(twin, unit)
        twin._pending_changes.reach(twin.steps)
        while twin.running and twin.steps < model.steps + TRIAL_STEPS:
            twin.steps += 1  # Mesa's own clock is in mid-step, and would set off its events
            type(twin).step(twin)
        return np.array([*twin.datacollector.built_in_history().values()])
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _undeclared_sums(model: Model) -> list[str]:
    """Attributes that are not rescaled, although they have moved as far as prices have."""
    found = []
    for role, kind in model._definition.user_roles.items():
        kinds = model.firms.classes if role == "firm" else [kind]
        rescaled = {name for each in kinds for name in (*money_of(each), *_divided_by(each))}
        largest = 1e2 if role == "firm" else 1e2 * len(model.firms)  # in average prices
        for name, values in _added_attributes(model, role).items():
            size = _typical_size(values) / model.market.average_price
            if name not in rescaled and 1e-2 < size < largest:
                found.append(f"{kind.__name__}.{name}")
    return found


def _divided_by(kind: type) -> list[str]:
    """The names in a class's `change_unit`."""
    code = getattr(getattr(kind, "change_unit", None), "__code__", None)
    return names_used(code) if code else []


def _added_attributes(model: Model, role: str) -> dict[str, list[Any]]:
    """What the agents in a role hold besides the built-in attributes, with a value for each."""
    if role == "firm":
        return model.firms.attribute_values((*MESA_ATTRIBUTES, *FIELDS, *SCRATCH))
    held = added_to(model) if role == "model" else vars(getattr(model, role))
    built_in = (*MESA_ATTRIBUTES, *STATE.get(role, ()))
    return {name: [value] for name, value in held.items() if name not in built_in}


def _typical_size(values: list[Any]) -> float:
    """The median of the first floats, or 0. A history stands for its latest item."""
    latest = (v[-1] if isinstance(v, list | deque) and v else v for v in values[:100])
    sizes = [abs(v) for v in latest if isinstance(v, float) and v and v is not UNSET]
    return float(np.median(sizes)) if sizes else 0.0
