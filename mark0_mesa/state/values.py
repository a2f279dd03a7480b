"""The kinds of value that an agent may hold."""

from collections import deque
from typing import Any


def divided(held: Any, unit: float) -> Any:
    """A number or an array, or else a container of those, which only Python can hold."""
    if isinstance(held, dict):
        return {key: divided(value, unit) for key, value in held.items()}
    if isinstance(held, deque):
        return deque((divided(value, unit) for value in held), held.maxlen)
    if isinstance(held, (list, tuple)):
        return type(held)(divided(value, unit) for value in held)
    return None if held is None else held / unit
