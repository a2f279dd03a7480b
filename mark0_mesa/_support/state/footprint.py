"""Roughly how much memory the arrays and containers of an agent take."""

import sys
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from mark0_mesa._support.state.array_parts import owner_of
from mark0_mesa._support.state.value_kinds import kind_of_value

BYTES_PER_ITEM = 32  # a pointer, and the number that it points to


def bytes_per_agent(agents: Sequence[Any]) -> int:
    """The mean, going by the last of each class, less what that shares with the one before."""
    by_class: dict[type, list[Any]] = {}
    for agent in agents:
        by_class.setdefault(type(agent), []).append(agent)
    total = 0
    for group in (group for group in by_class.values() if len(group) > 1):
        seen: dict[int, Any] = {}
        _, own = (_bytes_of(object.__getattribute__(x, "__dict__"), seen) for x in group[-2:])
        total += own * len(group)
    return total // max(len(agents), 1)


def _bytes_of(attributes: dict[str, Any], seen: dict[int, Any]) -> int:
    """A deque counts at its full length."""
    total, waiting = 0, list(attributes.values())
    while waiting:
        value = owner_of(last) if isinstance(last := waiting.pop(), np.ndarray) else last
        if id(value) in seen or not (kind_of_value(value) and isinstance(value, Collection)):
            continue
        seen[id(value)] = value
        if isinstance(value, np.ndarray):
            total += max(sys.getsizeof(value), value.nbytes)
        else:
            room = max(len(value), getattr(value, "maxlen", 0) or 0)
            total += max(sys.getsizeof(value), BYTES_PER_ITEM * room)
            waiting += value.values() if isinstance(value, dict) else value
    return total
