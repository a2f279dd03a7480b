"""Copies Python's sequences into a buffer for one call of compiled code, and back.

The Python objects stay where they are, so views, forks and checkpoints know nothing of this. All
words are float64s:

    [ number of rows ] [ address of each row, or 0 ] [ replaced?, capacity, length, items … ] …
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, pairwise, zip_longest
from typing import Any, Protocol

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from mark0_mesa._support.checks import check_memory
from mark0_mesa._support.state import reference_codes
from mark0_mesa._support.state.array_parts import owner_of
from mark0_mesa._support.state.number_types import UNSET, NumberType, type_of
from mark0_mesa.compiled.translator.core.buffers import (
    REPLACED,
    ROW_HEADER,
    SPARE_ITEMS,
    SPARE_ITEMS_PER_FIRM,
    Buffer,
    SequenceType,
    rows_of,
    sequence_type,
    sequences_in,
)
from mark0_mesa.compiled.translator.host import FirmColumns


class FirmObjects(FirmColumns, Protocol):
    """The firms of a live model, as compiled code's results are given back to them."""

    def __len__(self) -> int: ...

    def in_order(self) -> list[Any]:
        """The firms as objects, by their places."""

    def places_in(self, which: Any) -> NDArray[Any]:
        """The places of the firms in one of the model's sets of them."""

    def replace_value(self, name: str, firm: int, value: Any) -> None:
        """Give one firm a new sequence, in the place of one that it has."""

    def decoder(self, held: NumberType) -> Callable[[float], Any]:
        """The function that makes a value of this type from its float64."""


class BufferCopy:
    """One buffer's memory for one call.

    Attributes:
        rows: The Python objects that it was copied from.
        data: The memory, or None if the rows no longer have the buffer's type.
        longest_row: The most words that a row takes.
    """

    def __init__(self, buffer: Buffer, objects: dict[int, Any], firms: FirmObjects) -> None:
        self.buffer, self.objects, self.firms = buffer, objects, firms
        self.rows: list[Any] = []
        self.data: NDArray[np.float64] | None = None
        self.longest_row = 0
        source = buffer.source
        if source.way == "firms":  # which need not exist as objects
            order = firms.places_in(source.key)
            self._pack([0], np.array([len(order)]), np.array([len(order)]), order)
            return
        self.rows = rows_of(source, objects[source.owner], firms)
        sequences = sequences_in(self.rows, source)
        if self._fits(sequence_type(sequences, firms), sequences):
            lengths, items = self._flattened(sequences)
            owners = [k for k, row in enumerate(self.rows) if row is not UNSET]
            self._pack(owners, self._capacities(sequences, lengths), lengths, items)

    def _fits(self, found: SequenceType | None, sequences: list[Any]) -> bool:
        assumed = self.buffer.type
        if found is None or (found.sort, found.shape) != (assumed.sort, assumed.shape):
            return False
        if assumed.sort != "array":
            return assumed.element.join(found.element) == assumed.element
        is_writable = not self.buffer.stored or all(each.flags.writeable for each in sequences)
        return found.element == assumed.element and is_writable

    # Into the buffer

    def _flattened(self, sequences: list[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The number of items in each, and all the items."""
        if self.buffer.type.sort == "array":
            return np.array([each.size for each in sequences]), np.concatenate(sequences, axis=None)
        items = [*chain.from_iterable(sequences)]
        if self.buffer.type.element.domain:
            items = reference_codes.encode_all(items, self.firms.index_of)
        return np.array([*map(len, sequences)]), np.array(items, float)

    def _capacities(self, sequences: list[Any], lengths: NDArray[Any]) -> NDArray[Any]:
        if self.buffer.type.sort == "deque":
            return np.array([each.maxlen for each in sequences])
        if not self.buffer.grows:
            return lengths
        for_firms = SPARE_ITEMS_PER_FIRM * len(self.firms) if len(sequences) == 1 else 0
        capacities: NDArray[Any] = lengths + SPARE_ITEMS + for_firms
        return capacities

    def _pack(
        self, owners: list[int], capacities: NDArray[Any], lengths: NDArray[Any], items: Any
    ) -> None:
        sizes = ROW_HEADER + np.maximum(capacities, 1)  # an index out of range reads item 0
        sizes *= 2 if self.buffer.keeps_old_rows else 1
        count = owners[-1] + 1
        what = f"At its full length, {self.buffer.name}"
        check_memory(8 * int(sizes.sum(dtype=float)), what, "Make it shorter, or use fewer firms.")
        self.data = data = np.zeros(1 + count + sizes.sum())
        starts = 1 + count + np.cumsum(sizes) - sizes + ROW_HEADER
        data[0], data[1:][owners] = count, data.ctypes.data + 8 * starts
        data[starts - 2], data[starts - 1] = capacities, lengths
        data[_positions(starts, lengths)] = items
        self._owners, self._starts, self.longest_row = owners, starts, int(sizes.max())

    # And back

    def write_back(self) -> None:
        """Give the Python objects what the code has left in the buffer."""
        assert self.data is not None
        if (source := self.buffer.source).way == "random":
            items = self.data[self._starts[0] :]
            generator, spare = self.objects[source.owner], items.item(-1)
            words = tuple(items[:-1].view(np.int64).tolist())
            generator.setstate((generator.VERSION, words, None if math.isnan(spare) else spare))
            return
        starts, owners = self._starts, np.array(self._owners)
        is_replaced = self.data[starts + REPLACED] != 0
        if self.buffer.stored:
            old_starts = starts
            if self.buffer.keeps_old_rows:
                kept = starts + self.data[starts - 2].astype(int) + ROW_HEADER
                old_starts = np.where(is_replaced, kept, starts)
            for owner, values in self._read(owners, old_starts):
                old = self.rows[owner]
                _refill(old, self._with_other_columns(old, values))
        if is_replaced.any():
            for owner, values in self._read(owners[is_replaced], starts[is_replaced]):
                self._replace(owner, values)

    def _read(self, owners: NDArray[Any], starts: NDArray[Any]) -> Iterator[tuple[int, Any]]:
        """Each of these owners, with the items of the row that starts there."""
        assert self.data is not None
        lengths = self.data[starts - 1].astype(int)
        items = self.data[_positions(starts, lengths)]
        values = items if self.buffer.type.sort == "array" else self._decoded(items.tolist())
        spans = pairwise([0, *np.cumsum(lengths).tolist()])
        return zip(owners.tolist(), (values[start:end] for start, end in spans), strict=True)

    def _decoded(self, items: list[float]) -> list[Any]:
        kind, boxing, domain = self.buffer.type.element
        if domain:
            return [reference_codes.decode(x, domain, self.firms.in_order) for x in items]
        return [*map(type_of(kind, boxing), items)]

    def _with_other_columns(self, old: Any, values: Any) -> Any:
        """The items of a table, with this column new. If its length changed, so will the others."""
        table, k = self.buffer.source.table, self.buffer.source.column
        if table is None:
            return values
        if table.is_dict:
            return dict(zip(old, values, strict=True))
        pairs = zip_longest([*old][: len(values)], values, fillvalue=(None,) * table.width)
        return [(*item[:k], value, *item[k + 1 :]) for item, value in pairs]

    def _replace(self, owner: int, values: Any) -> None:
        """Give the attribute a new container. Another column of its table may have done so too."""
        assert self.buffer.replaced_at
        index, name = self.buffer.replaced_at
        is_firms = self.buffer.source.way == "attribute"
        old = getattr(self.firms.in_order()[owner] if is_firms else self.objects[index], name)
        new = _like(old, self._with_other_columns(old, values))
        if is_firms:
            self.firms.replace_value(name, owner, new)
        else:
            vars(self.objects[index])[name] = new


def _positions(starts: NDArray[Any], lengths: NDArray[Any]) -> NDArray[Any]:
    """Those of the items of all the rows."""
    ends = np.cumsum(lengths)
    positions: NDArray[Any] = np.repeat(starts - ends + lengths, lengths) + np.arange(ends[-1])
    return positions


def _like(old: Any, items: Any) -> Any:
    """A new container of the old one's type."""
    if type(old) is np.ndarray:
        return items.reshape(old.shape).astype(old.dtype)
    return deque(items, old.maxlen) if type(old) is deque else type(old)(items)


def _refill(held: Any, items: Any) -> None:
    if type(held) is np.ndarray:
        held[...] = items.reshape(held.shape)
    elif type(held) is dict:
        held.update(items)
    else:
        held.clear()
        held.extend(items)


def shared_and_changed(
    copies: list[BufferCopy], read: list[Any], written: list[Any]
) -> Buffer | None:
    """A buffer with a row that the code reaches in two ways, and changes in one of them.

    The two copies would part. `read` and `written` are the containers whose items have slots.
    """
    copies = [each for each in copies if each.buffer.source.way not in ("random", "graph")]
    if not (written or any(each.buffer.stored for each in copies)):
        return None
    uses: list[tuple[Any, Buffer | None, bool]] = [(each, None, False) for each in read]
    uses += [(each, None, True) for each in written]
    tables: dict[Any, list[BufferCopy]] = {}  # the columns of one table have the same rows
    for each in copies:
        tables.setdefault(each.buffer.source._replace(column=0), []).append(each)
    for first, *others in tables.values():
        is_changed = any(each.buffer.stored for each in (first, *others))
        uses += [(row, first.buffer, is_changed) for row in first.rows if row is not UNSET]

    by_memory: dict[int, list[tuple[Any, Buffer | None, bool]]] = {}
    for use in uses:
        memory = owner_of(use[0]) if type(use[0]) is np.ndarray else use[0]
        by_memory.setdefault(id(memory), []).append(use)
    for group in (group for group in by_memory.values() if len(group) > 1):
        rows, buffers, changes = zip(*group, strict=True)
        if any(buffers) and any(changes) and _overlap(rows):
            culprit: Buffer = max(filter(None, buffers), key=lambda each: bool(each.stored))
            return culprit
    return None


def _overlap(rows: tuple[Any, ...]) -> bool:
    """Whether any two of these, which use one object's memory, may share an item."""
    if type(rows[0]) is not np.ndarray:
        return True
    bounds = sorted(map(byte_bounds, rows))
    return any(end > start for (_, end), (start, _) in pairwise(bounds))


def write_back(copies: list[BufferCopy]) -> None:
    """After a call: give the owners what the code may have changed."""
    for buffer_copy in copies:
        if buffer_copy.buffer.is_written:
            buffer_copy.write_back()
