"""How the firms are stored: in tiles, each with a row for every attribute.

A pass works through one tile at a time, and adds the tiles' sums up in order. So the result is
the same however many threads share the tiles.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa.compiled.backend.layout import ROW, TILE, aligned_zeros


class Tiles:
    """The numbers of `size` firms."""

    def __init__(self, size: int, names: tuple[str, ...]) -> None:
        self.size, self.names, count = size, names, -(-size // TILE)
        self.rows = {name: row for row, name in enumerate(names)}
        self.numbers = aligned_zeros(count * len(names) * ROW).reshape(count, len(names), ROW)
        self.active = np.zeros(size + 8, np.uint8)[:size]  # the last group may reach past the end

    def __reduce__(self) -> Any:
        """A plain copy of an array would lose its alignment, and with it some speed."""
        return Tiles, (self.size, self.names), {n: self.column(n) for n in ("active", *self.names)}

    def __setstate__(self, columns: dict[str, NDArray[Any]]) -> None:
        for name, values in columns.items():
            self.fill(name, values)

    def row(self, name: str) -> NDArray[Any]:
        """One attribute, tile by tile, not copied. Places past the last firm hold zero."""
        return self.numbers[:, self.rows[name], : min(self.size, TILE)]

    def column(self, name: str) -> NDArray[Any]:
        """A copy of one attribute, for all firms."""
        if name == "active":
            return self.active.astype(bool)
        return self.row(name).flatten()[: self.size]

    def fill(self, name: str, values: Any) -> None:
        """The reverse of `column`."""
        values = np.broadcast_to(values, self.size)
        if name == "active":
            self.active[:] = values != 0
            return
        for first, tile in zip(range(0, self.size, TILE), self.numbers, strict=True):
            part = values[first : first + TILE]
            tile[self.rows[name], : len(part)] = part

    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        """The array and the index of one firm's number."""
        if name == "active":
            return self.active, firm
        return self.numbers, (firm // TILE, self.rows[name], firm % TILE)

    def rearranged(self, first: tuple[str, ...]) -> "Tiles":
        """These tiles, with the named rows first. A new row holds zeros."""
        if self.names[: len(first)] == first:
            return self
        tiles = Tiles(self.size, tuple(dict.fromkeys(first + self.names)))
        for name in ("active", *self.names):
            tiles.fill(name, self.column(name))
        return tiles
