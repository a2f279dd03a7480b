"""Growing lists of numbers in NumPy arrays: a quarter of a list's memory, and quick to extend."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.number_types import common_dtype


class Numbers(Sequence[Any]):
    """Stands in for the lists in which Mesa's DataCollector keeps its series."""

    @property
    def values(self) -> NDArray[Any]:
        """The numbers so far, not copied."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index].tolist()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.values})"


class Column(Numbers):
    """One series or, with a `width`, so many side by side, which take a row in one operation."""

    _shared = 0  # a deep copy may hold so many of the first rows too, so they must not change

    def __init__(self, dtype: type = float, width: int | None = None) -> None:
        self._data: NDArray[Any] = np.empty(0 if width is None else (0, width), dtype)
        self._size = 0

    @property
    def values(self) -> NDArray[Any]:
        return self._data[: self._size]

    def __getstate__(self) -> dict[str, Any]:
        return {"_data": self.values, "_size": self._size}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Column":
        """Copy on write: the copy has no room to spare, so it moves when it first grows."""
        twin = memo[id(self)] = copy.copy(self)
        self._shared = twin._shared = self._size
        return twin

    def ends_with(self, value: float) -> bool:
        """Whether this is the last number."""
        return self._size > 0 and self._data.item(self._size - 1) == value

    def reserve(self, more: int) -> None:
        """Make room for this many more rows."""
        if self._size + more > len(self._data):
            self._move(max(self._size + more, self._size * 3 // 2 + 16), self._data.dtype)

    def _move(self, rows: int, dtype: np.dtype[Any]) -> None:
        data = np.empty((rows, *self._data.shape[1:]), dtype, order="F")
        data[: self._size] = self.values
        self._data, self._shared = data, 0

    def append(self, row: Any) -> None:
        """Add one row."""
        if self._size == len(self._data):
            self.reserve(1)
        self._data[self._size] = row
        self._size += 1

    def extend(self, rows: NDArray[Any]) -> None:
        """Add many rows. If they need a wider dtype, all rows get that."""
        if len(rows) and (dtype := common_dtype(self._data.dtype, rows.dtype)) != self._data.dtype:
            self._move(len(self._data), dtype)
        self.reserve(len(rows))
        self._data[self._size : self._size + len(rows)] = rows
        self._size += len(rows)

    def truncate(self, size: int) -> None:
        """Keep only so many rows."""
        if size < self._shared:
            self._move(len(self._data), self._data.dtype)
        self._size = size

    def __delitem__(self, index: int) -> None:
        """Let the last row take the place of the one before it, which `index` must name."""
        assert index == -2
        last = self._data[self._size - 1]
        self.truncate(self._size - 2)
        self.append(last)


class Part(Numbers):
    """One of the series that a wide `Column` holds."""

    def __init__(self, whole: Column, index: int) -> None:
        self.whole, self.index_in_row = whole, index

    @property
    def values(self) -> NDArray[Any]:
        return self.whole.values[:, self.index_in_row]
