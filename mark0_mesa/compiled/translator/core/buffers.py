"""Buffers: the sequences that Python owns and compiled code uses, and their types.

A buffer has one row for each owner: the one object, each firm, or each node of a graph. A dict, or
a list of tuples, is a table, and has a buffer for each column.
`runtime/buffer_copies.py` fills the buffers.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np

from mark0_mesa._support.state.number_types import (
    LARGEST_WHOLE,
    UNSET,
    Boxing,
    Kind,
    NumberType,
    scalar_type,
)
from mark0_mesa._support.state.value_kinds import kind_of_class
from mark0_mesa.compiled.translator.host import FirmColumns

ROW_HEADER = 3  # the words before a row's items: a flag, its capacity and its length
REPLACED = -3  # the place of the flag that says whether the code has assigned to a row's attribute

# A list that grows has room for this many more items. If it is the only row of its buffer, it also
# has room for some for each firm.
SPARE_ITEMS, SPARE_ITEMS_PER_FIRM = 256, 4

MOST_ROWS = 10**7  # where they are keyed by whole numbers

_KINDS = {np.dtype(bool): Kind.BOOL, np.dtype(np.int64): Kind.INT, np.dtype(float): Kind.FLOAT}


class SequenceType(NamedTuple):
    """What all the rows of a buffer have in common."""

    sort: str
    element: NumberType
    shape: tuple[int, ...] | None = None


class TableType(NamedTuple):
    """A dict, whose two columns are its keys and its values, or a sequence of tuples."""

    is_dict: bool
    width: int


DICT = TableType(True, 2)


class Source(NamedTuple):
    """Where a buffer's rows come from.

    Attributes:
        way: The one row is an "object", the state of a "random" generator, or a set of "firms". Or
            there is a row for each firm's "attribute", for each item of a "nested" list or dict,
            or for each node of a "graph".
        owner: The index of that object, generator, list, dict or graph.
        key: Which set of firms, which attribute, or the question that is put to the graph.
        by_number: Whether the keys of the dict, or the nodes, are whole numbers and not firms.
        table: If the rows are tables, their type. The buffer then holds one `column`.
    """

    way: Literal["object", "random", "firms", "attribute", "nested", "graph"]
    owner: int = 0
    key: Any = None
    by_number: bool = False
    table: TableType | None = None
    column: int = 0


@dataclass
class Buffer:
    """One buffer of a program. The slot `field` holds its address.

    Attributes:
        name: What a message calls it.
        where: A place in the source that changes it or, if none does, that uses it.
        stored: The type of what the code stores in it, if it changes it in place.
        replaced_at: The index of an object, and the name of its attribute, if the code assigns to
            that. For an attribute of the firms, the index plays no part.
        grows: Whether a list may get longer.
    """

    name: str
    where: str
    field: str
    source: Source
    type: SequenceType
    stored: NumberType | None = None
    replaced_at: tuple[int, str] | None = None
    grows: bool = False

    @property
    def keeps_old_rows(self) -> bool:
        """Whether a row may be changed and then replaced. Python may still hold the old object.

        Each row is then followed by room for the items that it had when it was first replaced.
        """
        return bool(self.stored and self.replaced_at)

    @property
    def is_written(self) -> bool:
        """Whether it must be copied back."""
        return bool(self.stored or self.replaced_at)


def rows_of(source: Source, found: Any, firms: FirmColumns) -> list[Any]:
    """The objects that a buffer stands for. A missing row is UNSET, and one that is unfit None."""
    match source.way:
        case "attribute":
            return firms.values_of(source.key)
        case "nested" if type(found) is dict:
            return _by_place(found, source.by_number, firms)
        case "nested":
            return list(found)
        case "graph" if source.key[0] == "all":
            return _all_of(found, source.key[1])
        case "graph":
            return _by_place(_answers(found, *source.key), source.by_number, firms)
        case "random":  # in the layout of `backend/twister.py`
            _, words, spare = found.getstate()
            bits = np.array(words, np.int64).view(float)
            return [np.append(bits, math.nan if spare is None else spare)]
    return [found]


def is_frozen(source: Source, found: Any) -> bool:
    """Whether these rows are links of a graph that `nx.freeze` has fixed. Attributes may change."""
    is_links = source.way == "graph" and (source.key[0] == "all" or source.key[1] is None)
    is_view = hasattr(found, "_graph")  # which is frozen too, but follows another graph
    return is_links and getattr(found, "frozen", False) and not is_view


def _all_of(graph: Any, view: str) -> list[Any]:
    """The nodes in one row, or else the two ends of the edges in two."""
    items = list(getattr(graph, view))
    return [items] if view == "nodes" else [[edge[k] for edge in items] for k in range(2)]


def _answers(graph: Any, what: str, name: str | None) -> dict[Any, list[Any]]:
    """For each node: its degree, an attribute of it or of each of its edges, or its neighbours."""
    if what.endswith("degree"):
        return {node: [degree] for node, degree in getattr(graph, what)(weight=name)}
    if what == "node":
        return {node: [data.get(name, ())] for node, data in graph.nodes(data=True)}
    edges = graph.pred if what == "predecessors" else dict(graph.adjacency())
    if what == "edge":
        return {node: [data.get(name, ()) for data in edges[node].values()] for node in edges}
    return {node: [*neighbours] for node, neighbours in edges.items()}


def _by_place(rows: dict[Any, Any], by_number: bool, firms: FirmColumns) -> list[Any]:
    """Rows that are keyed by whole numbers, or by firms, as a list."""
    places: list[Any] = [*rows] if by_number else [*map(firms.index_of, rows)]
    if set(map(type, places)) != {int} or min(places) < 0 or max(places) >= MOST_ROWS:
        return [None]
    listed: list[Any] = [UNSET] * (max(places) + 1)
    for place, row in zip(places, rows.values(), strict=True):
        listed[place] = row
    return listed


def table_type(rows: list[Any]) -> TableType | None:
    """That of the first row that is not empty, if it is a table."""
    for row in rows:
        if type(row) is dict:
            return DICT
        if type(row) in (list, tuple, deque) and row:
            return TableType(False, len(row[0])) if type(row[0]) is tuple and row[0] else None
    return None


def sequences_in(rows: list[Any], source: Source) -> list[Any]:
    """What the buffer holds of the rows that are there: all of each, or else one column."""
    present = [row for row in rows if row is not UNSET]
    if source.table is None:
        return present
    return [_column(row, source.table, source.column) for row in present]


def _column(row: Any, table: TableType, k: int) -> Any:
    if table.is_dict:
        return [*(row.values() if k else row)] if type(row) is dict else None
    if type(row) not in (list, tuple, deque):
        return None
    if not all(type(item) is tuple and len(item) == table.width for item in row):
        return None
    items = [item[k] for item in row]
    return deque(items, row.maxlen) if type(row) is deque else type(row)(items)


def sequence_type(sequences: list[Any], firms: FirmColumns) -> SequenceType | None:
    """Their type, or None if they are not all alike and of a kind that compiles."""
    sorts = {sort_of_class(kind) for kind in set(map(type, sequences))}
    if len(sorts) != 1 or (sort := sorts.pop()) in ("", "dict"):
        return None
    if sort == "array":
        return _array_type(sequences)
    if sort == "deque" and any(each.maxlen is None for each in sequences):
        return None
    if sort == "agents" and any(each.random is not firms.model.random for each in sequences):
        return None  # it would shuffle by another generator
    element = scalar_type([*chain.from_iterable(sequences)], firms.index_of)
    return element and SequenceType(sort, element)


def _array_type(arrays: list[Any]) -> SequenceType | None:
    """Vectors may differ in length, but matrices must all have one shape."""
    dtype, *other_dtypes = {array.dtype for array in arrays}
    shapes = {array.shape for array in arrays}
    if other_dtypes or dtype not in _KINDS or () in shapes:
        return None
    if len(shapes) > 1 and any(len(shape) > 1 for shape in shapes):
        return None
    if _KINDS[dtype] is Kind.INT:
        items = np.concatenate(arrays, axis=None)
        if ((items > LARGEST_WHOLE) | (items < -LARGEST_WHOLE)).any():
            return None
    element = NumberType(_KINDS[dtype], Boxing.NUMPY)
    return SequenceType("array", element, shapes.pop() if len(shapes) == 1 else None)


def sort_of_class(cls: type) -> str:
    """What compiled code takes a container of this class for, or "" if it does not compile."""
    kind = kind_of_class(cls)
    return kind.compiled_as if kind else ""
