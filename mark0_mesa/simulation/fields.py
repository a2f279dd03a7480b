"""The attributes that the built-in agents hold, and how they are kept in double precision.

NumPy spreads single precision through all arithmetic with Python floats. So one float32, such as
the answer of a neural network, would otherwise reach every price and every account.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.holdings import slots_of
from mark0_mesa._support.state.value_kinds import ATOMS
from mark0_mesa._support.state.value_kinds import MESA_ATTRIBUTES as MESA_ATTRIBUTES

# A firm's state, and the working figures that it computes afresh in every step.
FIELDS = ("active", "price", "wage", "output", "demand", "cash", "profit")
SCRATCH = ("xi1", "xi2", "excess_demand", "stress", "dividend", "defaulted_debt")
COUNTED = ("active", "price", "wage", "output", "cash")  # what the market's totals are made of
# The properties that agent reporters get as whole columns, and the price that money is counted by.
COMPUTED = (
    *("workforce", "payroll", "fragility", "sales", "interest", "caution_in_force"),
    "market.average_price",
)
WEIGHT = "_choice_weight"  # two columns that only compiled code uses
CLASS_INDEX = "_class_index"
OWNER = "_home"  # a view's storage, and its place there
Columns = dict[str, NDArray[Any]]  # an array for each attribute, with an item for each firm

# All other state: attributes of the market and the aggregate agents. A new one needs a new
# checkpoint version, whose loader fills it in, and a line in `change_unit` if it is money.
STATE = {
    "market": (
        *("average_price", "average_wage", "closing_price", "inflation", "caution", "employment"),
        *("payroll", "firm_deposits", "firm_debt", "inactive_share", "log_unit", "money"),
    ),
    "household": ("savings", "propensity", "budget", "consumption"),
    "bank": ("loan_rate", "deposit_rate", "losses", "loans", "deposits"),
    "central_bank": (
        *("policy_rate", "expected_inflation", "smoothed_inflation", "smoothed_employment"),
        *("smoothed_loan_rate", "smoothed_deposit_rate"),
    ),
}


def added_to(model: Any) -> dict[str, Any]:
    """The attributes that a subclass or a user has added to a model."""
    return {k: v for k, v in vars(model).items() if k not in model._built_in_attributes}


def held_by_agents(model: Any, firms: list[Any] | None = None) -> list[tuple[str, Any]]:
    """The attributes of the model and its agents that are more than a number, with their names.

    Of the firms, it takes only these, or else all.
    """
    others = [model.market, *(getattr(model, role) for role in model._definition.aggregates)]
    if firms is None:
        firms = model.firms.existing_objects()
    unsaved = {k: v for k, v in vars(model).items() if k in model._unsaved_attributes}
    states = [(model, added_to(model) | unsaved)]
    states += [(agent, instance_dict(agent) | slots_of(agent)) for agent in (*others, *firms)]
    return [
        (f"{type(holder).__name__}.{name}", value)
        for holder, state in states
        for name, value in state.items()
        if type(value) not in ATOMS and name not in (*MESA_ATTRIBUTES, OWNER)
    ]


def instance_dict(agent: object) -> dict[str, Any]:
    """What an agent holds itself. For a view, that is what is outside the arrays."""
    state: dict[str, Any] = object.__getattribute__(agent, "__dict__")
    return state


DOUBLES = frozenset((float, np.float64, int, bool))


def to_doubles(holder: object, names: Collection[str]) -> None:
    """Turn NumPy's other floats, and its arrays with no axes, into Python's numbers."""
    held = vars(holder)
    for name in () if DOUBLES.issuperset(map(type, map(held.get, names))) else names:
        value = held.get(name, 0.0)
        if type(value) not in DOUBLES and is_numpy_number(value):
            held[name] = bool(value) if name == "active" else float(value)


def is_numpy_number(value: object) -> bool:
    """Whether this is one real number, held by NumPy."""
    is_numpys = isinstance(value, np.generic | np.ndarray)
    return is_numpys and value.ndim == 0 and value.dtype.kind in "biuf"  # type: ignore[attr-defined]


def restore_double_precision(model: Any) -> None:
    """Convert the built-in attributes of every agent."""
    model.firms.restore_double_precision()
    for role, names in STATE.items():
        to_doubles(getattr(model, role), names)
