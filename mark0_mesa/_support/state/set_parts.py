"""Sets in parts, for the table in `value_kinds.py`.

A loop over a set may decide who draws which random number, so the order counts. That of text,
enums and agents differs from one process to the next, so no repeatable run depends on it. That of
numbers is repeatable, and depends on the order of insertion and on the size of the hash table.
"""

import sys
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from mark0_mesa._support.state.parts import CannotHold, Parts


def split_set(held: set[Any] | frozenset[Any]) -> Parts:
    """Whether its table was sized in advance, and its members in an order that rebuilds it."""
    members = list(held)
    if not all(map(has_repeatable_hash, members)):
        return Parts([False], members)
    orders = [members, members[::-1]]
    with suppress(TypeError):
        orders.append(sorted(members))
    for order in orders:
        for is_presized in (False, True):
            rebuilt = type(held)(to_insert([is_presized], order))
            is_same_table = type(held) is frozenset or sys.getsizeof(rebuilt) == sys.getsizeof(held)
            if is_same_table and list(rebuilt) == members:
                return Parts([is_presized], order)
    advice = "Use a list, or the keys of a dict."
    raise CannotHold("a set of numbers whose order cannot be restored", advice)


def to_insert(details: list[Any], members: list[Any]) -> Any:
    """What to make the set from. Given a dict, Python sizes the table in advance."""
    [is_presized] = details
    return dict.fromkeys(members) if is_presized else members


def has_repeatable_hash(member: Any) -> bool:
    """Whether its hash is the same in every process."""
    if isinstance(member, tuple | frozenset):
        return all(map(has_repeatable_hash, member))
    return isinstance(member, Number | np.bool_)
