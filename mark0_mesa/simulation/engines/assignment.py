"""The checks of `model.firms.set`."""

from collections.abc import Mapping, Sequence
from inspect import getattr_static, isdatadescriptor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.checks import check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.simulation.engines.storage import FirmStorage
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES, SCRATCH, Columns

_ZERO_IF_CLOSED = ("output", "demand", "cash", "profit")


def check_name(firms: FirmStorage, name: str) -> None:
    """Refuse a name under which the firms store nothing."""
    if isinstance(name, str) and name in SCRATCH:
        raise InputError(f"A firm works out its {name} afresh in every step, so it cannot be set.")
    known = firms.attribute_names() - {*SCRATCH}
    for kind in firms.classes:
        for each in dir(kind):
            member = getattr_static(kind, each)
            if isdatadescriptor(member) and not getattr(member, "fset", None):
                if isinstance(name, str) and each == name:
                    raise InputError(f"A firm works out its {name}, so it cannot be set.")
            elif each[0] != "_" and not (callable(getattr(kind, each)) or each in MESA_ATTRIBUTES):
                known.add(each)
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
    elif isinstance(values, Sequence | pd.Series) and not isinstance(values, Mapping):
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
    values = np.array(given, float)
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


def check_employment(output: NDArray[Any], before: NDArray[Any]) -> None:
    """There is one worker for each firm, who makes one unit."""
    if (needed := output.sum()) > max(len(output), before.sum()):
        raise InputError(f"They would employ {needed:,.6g} workers, and there are {len(output):,}.")
