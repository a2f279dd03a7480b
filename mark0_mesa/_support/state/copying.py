"""Deep copies that do not go through long records item by item."""

import copy
from collections.abc import Iterable
from typing import Any, TypeVar

T = TypeVar("T")


def deep_copy_sharing_items(value: T, memo: dict[int, Any], containers: Iterable[Any]) -> T:
    """For `__deepcopy__`. These containers, whose items never change, are copied shallowly."""
    for container in containers:
        memo.setdefault(id(container), container.copy())
    twin = memo[id(value)] = copy.copy(value)
    vars(twin).update(copy.deepcopy(vars(value), memo))
    return twin
