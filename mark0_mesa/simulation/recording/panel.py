"""What the agent reporters have recorded: a column for each, with a row for each step and firm."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.state.number_types import as_array
from mark0_mesa.simulation.mesa_compat.collecting import STEP_TYPE
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.recording.growable import Column

AgentReporters = Mapping[str, Callable[[Any], Any]]
INDEX = ("Step", "AgentID")  # Mesa's names


def read_attribute(name: str, owner: object) -> Any:
    """A reporter that was given as an attribute's name is a `partial` of this."""
    return attrgetter(name)(owner)


def as_recorded(value: Any) -> Any:
    """A reporter's value, or a copy of it if it could change later."""
    return value if isinstance(value, int | float | str) else deepcopy(value)


def attributes_in(reporters: AgentReporters) -> dict[str, str]:
    """For each reporter that names an attribute, that name."""
    return {
        label: reporter.args[0]  # type: ignore[attr-defined]
        for label, reporter in reporters.items()
        if getattr(reporter, "func", None) is read_attribute
    }


class Panel(Mapping[float, list[tuple[Any, ...]]]):
    """As a mapping, it is Mesa's own record: for each step, a tuple for each firm.

    Those tuples are made only when they are asked for, as `mesa.batch_run` does.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Forget the history."""
        self._steps = Column(STEP_TYPE)
        self._columns: dict[str, Column] = {}
        # The firms' ids in the order of their rows, each with the first record that has that order.
        self._orders: list[tuple[int, NDArray[Any]]] = []

    @property
    def _n_firms(self) -> int:
        return len(self._orders[-1][1]) if self._orders else 0

    def reserve(self, records: int) -> None:
        """Make room for this many more steps."""
        for column in self._columns.values():
            column.reserve(records * self._n_firms)

    def record(self, model: Model, reporters: AgentReporters) -> None:
        """Record the firms as they are now, in place of any earlier record of this step."""
        step, firms = model.steps, model.firms
        columns = {
            label: firms.report(name)
            for label, name in attributes_in(reporters).items()
            if firms.can_report(name)
        }
        if others := {label: each for label, each in reporters.items() if label not in columns}:
            columns |= _ask_each_firm(firms.agents, others)
        if self._steps.ends_with(step):
            self._steps.truncate(len(self) - 1)
        self.extend([step], firms.ids(), {label: columns[label] for label in reporters})

    def extend(self, steps: Any, ids: NDArray[Any], columns: Mapping[str, NDArray[Any]]) -> None:
        """Add these steps. Each column has a value for each of the ids, step after step."""
        if not (self._orders and np.array_equal(ids, self._orders[-1][1])):
            self._orders.append((len(self), ids))
        kept = {}
        for label, values in columns.items():
            if (column := self._columns.get(label)) is None:  # None stands in for its past
                column = Column(values.dtype.type)
                column.extend(np.full(len(self) * len(ids), None))
            column.truncate(len(self) * len(ids))
            column.extend(values.ravel())
            kept[label] = column
        self._columns = kept
        self._steps.extend(np.asarray(steps, STEP_TYPE))  # last, for a thread that reads

    def table(self, labels: Sequence[str]) -> pd.DataFrame:
        """The same table as Mesa's DataCollector makes."""
        steps = self._steps.values.copy()
        if len(self._orders) == 1:
            index = pd.MultiIndex.from_product([steps, self._orders[0][1].tolist()], names=INDEX)
        else:
            index = pd.MultiIndex.from_arrays(self._index_columns(len(steps)), names=INDEX)
        columns = {}
        for label in labels:
            values = self._values(label, 0, len(steps))
            given = values.tolist() if values.dtype == object else values  # for pandas to convert
            columns[label] = pd.Series(given, index, copy=True)
        return pd.DataFrame(columns, index, copy=False)

    def arrays(self, labels: Sequence[str]) -> dict[str, NDArray[Any]]:
        """The steps, the ids, and the columns of these reporters, which are not copied."""
        index = dict(zip(INDEX, self._index_columns(len(self)), strict=True))
        return index | {label: self._values(label, 0, len(self)) for label in labels}

    def restore(self, arrays: Mapping[str, NDArray[Any]], labels: Sequence[str]) -> None:
        """The reverse of `arrays`."""
        steps, ids = (arrays[name] for name in INDEX)
        firsts = np.flatnonzero(np.diff(steps, prepend=-1)).tolist()
        ends = [*firsts[1:], len(steps)][: len(firsts)]
        if {each.shape for each in arrays.values()} != {(len(steps),)}:
            raise ValueError("a panel with columns of unequal lengths")
        for first, end in zip(firsts, ends, strict=True):
            if end - first != len(steps) // len(firsts):
                raise ValueError("a panel that lacks some firms")
            part = {label: arrays[label][first:end] for label in labels}
            self.extend(steps[first : first + 1], ids[first:end].copy(), part)
            self.reserve(len(firsts) - len(self))

    def _index_columns(self, records: int) -> list[NDArray[Any]]:
        ids = np.concatenate([np.empty(0, int), *map(self._ids, range(records))])
        return [self._steps.values[:records].repeat(self._n_firms), ids]

    def _ids(self, record: int) -> NDArray[Any]:
        return self._orders[bisect_right(self._orders, record, key=itemgetter(0)) - 1][1]

    def _values(self, label: str, first: int, end: int) -> NDArray[Any]:
        if label not in self._columns:
            return np.full((end - first) * self._n_firms, None)
        return self._columns[label].values[first * self._n_firms : end * self._n_firms]

    def __len__(self) -> int:
        return len(self._steps)

    def __iter__(self) -> Iterator[float]:
        return iter(self._steps)

    def __getitem__(self, step: float) -> list[tuple[Any, ...]]:
        record = int(self._steps.values.searchsorted(step))
        if record == len(self) or self._steps[record] != step:
            raise KeyError(step)
        columns = (self._values(label, record, record + 1).tolist() for label in self._columns)
        steps = [self._steps[record]] * self._n_firms
        return list(zip(steps, self._ids(record).tolist(), *columns, strict=True))


def _ask_each_firm(firms: Iterable[Any], reporters: AgentReporters) -> dict[str, NDArray[Any]]:
    """Call the reporters in Mesa's order, which is firm by firm."""
    values = [as_recorded(reporter(firm)) for firm in firms for reporter in reporters.values()]
    return {label: as_array(values[k :: len(reporters)]) for k, label in enumerate(reporters)}
