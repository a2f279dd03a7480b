"""A growing list of numbers in a NumPy array: a quarter of a list's memory, and quick to extend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Column(Sequence[Any]):
    """Stands in for the lists in which Mesa's DataCollector keeps its series."""

    def __init__(self, dtype: type = float) -> None:
        self._data: NDArray[Any] = np.empty(0, dtype)
        self._size = 0

    @property
    def values(self) -> NDArray[Any]:
        """The numbers so far, not copied."""
        return self._data[: self._size]

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: Any) -> Any:
        return self.values[index].tolist()

    def __getstate__(self) -> dict[str, Any]:
        return {"_data": self.values, "_size": self._size}

    def __repr__(self) -> str:
        return f"Column({self.values})"

    def ends_with(self, value: float) -> bool:
        """Whether this is the last number."""
        return self._size > 0 and self._data.item(self._size - 1) == value

    def reserve(self, more: int) -> None:
        """Make room for this many more numbers."""
        if self._size + more > len(self._data):
            values = self.values
            larger = np.empty(max(self._size + more, self._size * 3 // 2 + 16), values.dtype)
            larger[: self._size] = values
            self._data = larger

    def append(self, value: float) -> None:
        """Add one number."""
        if self._size == len(self._data):
            self.reserve(1)
        self._data[self._size] = value
        self._size += 1

    def extend(self, values: NDArray[Any]) -> None:
        """Add many numbers."""
        self.reserve(len(values))
        self._data[self._size : self._size + len(values)] = values
        self._size += len(values)

    def __delitem__(self, index: int) -> None:
        """Let the last number take the place of the one before it, which `index` must name."""
        assert index == -2
        self._size -= 1
        self._data[self._size - 1] = self._data[self._size]
