"""The checks of `model.firms.set`."""

import math
from collections.abc import Sequence
from inspect import getattr_static
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.checks import check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa.market import Totals
from mark0_mesa.simulation.engines.storage import FirmStorage
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES, SCRATCH, Columns

_ZERO_IF_CLOSED = ("output", "demand", "cash", "profit")


def check_name(firms: FirmStorage, name: str) -> None:
    """Refuse a name under which the firms store nothing."""
    members = {each: getattr_static(kind, each) for kind in firms.classes for each in dir(kind)}
    if isinstance(name, str) and (name in SCRATCH or isinstance(members.get(name), property)):
        raise InputError(f"A firm works out its {name}, so it cannot be set.")
    defaults = (
        each
        for each, member in members.items()
        if each[0] != "_" and (isinstance(member, ParameterValue) or not hasattr(member, "__get__"))
    )
    known = {*firms.attribute_names(), *defaults} - {
        *SCRATCH,
        *MESA_ATTRIBUTES,
        "other_costs_go_to",
    }
    check_choice("attribute of a firm", name, sorted(known))


def one_for_each(firms: FirmStorage, name: str, values: Any) -> list[Any]:
    """The values as a list, in the order of the firms. A single value is for all of them."""
    if isinstance(values, pd.Series) and len(values) == len(firms):
        values = _in_order(values)
    if isinstance(values, np.ndarray | pd.Series | pd.Index) and values.ndim < 2:
        values = values.tolist()
    if values is None or np.isscalar(values) or not hasattr(values, "__iter__"):
        if not callable(values):
            return [values] * len(firms)
    elif isinstance(values, Sequence | pd.Series):
        if len(values) == len(firms):
            return list(values)
        raise InputError(f"{name} needs {len(firms):,} values, one a firm, not {len(values):,}.")
    raise InputError(f"{name} needs a list or a flat array of values, not {shown(values)}.")


def _in_order(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """A Series goes by its index, since it may have been sorted."""
    ordered = values.sort_index() if pd.api.types.is_integer_dtype(values.index) else values
    if not any(ordered.index.equals(pd.RangeIndex(k, len(values) + k)) for k in (0, 1)):
        raise InputError(
            "A Series needs the index of model.firms.to_dataframe(). Or pass an array."
        )
    return ordered


def checked_field(state: Columns, name: str, given: list[Any]) -> NDArray[Any]:
    """The values for a built-in attribute, if the firms, now in `state`, can go on with them."""

    def refuse_any(is_wrong: NDArray[np.bool_], rule: str) -> None:
        for place in np.flatnonzero(is_wrong)[:1].tolist():
            raise InputError(f"Firm {place + 1:,} cannot have {name}={shown(given[place])}: {rule}")

    numbers = (int, float, np.integer, np.floating, np.bool_)
    if not all(issubclass(kind, numbers) for kind in set(map(type, given))):
        refuse_any(np.array([not isinstance(x, numbers) for x in given]), "it must be a number.")
    try:
        values = np.array(given, float)
    except OverflowError:
        raise InputError(f"A value of {name} is too large for a float.") from None
    refuse_any(~np.isfinite(values), "it must be finite.")
    if name == "active":
        refuse_any((values != 0) & (values != 1), "it must be True or False.")
        is_trading = np.any([state[each] != 0 for each in _ZERO_IF_CLOSED], axis=0)
        rule = "first set its output, demand, cash and profit to 0."
        refuse_any(state["active"] & (values == 0) & is_trading, rule)
        return values.astype(bool)
    if name == "price":
        refuse_any(values <= 0, "it must be above 0.")
    elif name in ("wage", "output", "demand"):
        refuse_any(values < 0, "it must be at least 0.")
    if name in _ZERO_IF_CLOSED:
        rule = "it is closed. Multiply the values by model.firms.to_dataframe().active."
        refuse_any(~state["active"] & (values != 0) & (values != state[name]), rule)
    return values


def check_totals(totals: Totals, before: Totals, n_firms: int) -> None:
    """Refuse sums that overflow, or more jobs than workers, of whom there is one for each firm."""
    if not all(math.isfinite(total or 0) for total in totals):
        raise InputError("With these values, the firms' totals would not be finite.")
    workers, earlier = (
        each.output if each.workers is None else each.workers for each in (totals, before)
    )
    if workers > max(n_firms, earlier):
        raise InputError(f"They would employ {workers:,.6g} workers, and there are {n_firms:,}.")
