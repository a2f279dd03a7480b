"""These have no body. Each has a rule in one of the library's tables of `PRIMITIVES`."""

from typing import Any

RADIX = 256  # a sort needs room for a copy of its keys and values, and then for so many counters


def capacity(items: Any) -> Any:
    """How many items a list or a deque has room for."""


def resize(items: Any, length: int) -> None:
    """Give a list or a deque another length, within its capacity."""


def warn_if(condition: bool, message: str) -> None:
    """Give a RuntimeWarning, as NumPy would."""


def sort_by(keys: Any, values: Any, spare: Any, length: int) -> None:
    """Sort the values by their keys, stably. `spare` has room for both, and for RADIX more."""


def select_kth(values: Any, length: int, k: int) -> Any:
    """The k-th smallest, from 0. The values are reordered, so that none after it is smaller."""


def below(generator: Any, count: int) -> Any:
    """A whole number from 0 to `count` - 1, as a `random.Random` draws it."""


def push(items: Any, item: Any) -> None:
    """Append to a deque. One that is full loses its first item."""


def float_sum(items: Any) -> Any:
    """The sum of some numbers, from left to right."""


def up_to(rng: Any, highest: int) -> Any:
    """A whole number from 0 to `highest`, as NumPy's `shuffle` draws it."""


def columns_of(items: Any) -> Any:
    """The columns of a sequence of tuples. Any other sequence is its own only column."""


def likely_place(keys: Any, key: Any) -> Any:
    """A guess at where a dict has a key. It is in range, unless the dict is empty."""
