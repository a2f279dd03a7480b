"""The terms in which `value_kinds.py` describes a kind of value."""

from collections.abc import Callable
from typing import Any, NamedTuple


class CannotHold(ValueError):
    """A value is of no kind that an agent may hold. `what` names it, as in "a function"."""

    def __init__(self, what: str, advice: str = "") -> None:
        super().__init__(what)
        self.what, self.advice = what, advice


class Parts(NamedTuple):
    """A value, taken apart into other values."""

    details: list[Any]  # what it takes to create one, such as a deque's maxlen or a dict's keys
    items: list[Any]  # what it contains


class ValueKind(NamedTuple):
    """How to take one kind of value apart, and put it together again.

    Attributes:
        name: What checkpoints call it.
        covers: Whether the values of a class are of this kind.
        split: Takes a value apart, or raises CannotHold.
        create: Makes a value from its details and its items.
        fill: For a container that may come to contain itself. `create` then gets no items and
            makes an empty one, and `fill` gets that, the details and the items.
        check: Raises ValueError if a value that was put together from a file makes no sense.
        is_mutable: Whether it can change, so that it matters who else holds it.
        holds_money: Whether its items are sums of money, if it is declared as `money()`.
        compiled_as: The sort of container that compiled code takes it for, if it compiles.
    """

    name: str
    covers: Callable[[type], bool]
    split: Callable[[Any], Parts]
    create: Callable[[list[Any], list[Any]], Any]
    fill: Callable[[Any, list[Any], list[Any]], None] | None = None
    check: Callable[[Any], None] | None = None
    is_mutable: bool = False
    holds_money: bool = False
    compiled_as: str = ""

    def join(self, details: list[Any], items: list[Any]) -> Any:
        """The reverse of `split`."""
        if self.fill is None:
            return self.create(details, items)
        value = self.create(details, [])
        self.fill(value, details, items)
        return value
