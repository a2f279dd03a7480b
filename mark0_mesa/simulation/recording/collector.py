"""The DataCollector, and what it may be asked to record."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

import mesa
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.checks import MAX_STEPS, check_choice, check_count, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.simulation.fields import Columns
from mark0_mesa.simulation.mesa_compat.collecting import (
    COPIES_RECORDS,
    agents_of_type,
    for_mesas_plots,
)
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.recording.any_collector import drop_earlier_row, is_mid_step
from mark0_mesa.simulation.recording.growable import Column, Part
from mark0_mesa.simulation.recording.panel import (
    INDEX,
    Panel,
    as_recorded,
    attributes_in,
    read_attribute,
)
from mark0_mesa.simulation.recording.series_table import SERIES as SERIES
from mark0_mesa.simulation.recording.series_table import measure

Reporters = Mapping[str, Any]
REPORTS_PER_CALL = 2**18  # so many values from a call of compiled code still fit in the cache


def check_series(names: Iterable[str] | None, known: Collection[str] = SERIES) -> list[str]:
    """The series to record: all that are known, or these."""
    if names is None:
        return list(known)
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not listed:
        raise InputError("record must name at least one series.")
    return list(dict.fromkeys(check_choice("series", name, known) for name in listed))


def check_reporters(
    kind: str, reporters: Reporters | None, taken: Collection[str] = ()
) -> dict[str, Any]:
    """Check that reporters have one of the forms that Mesa takes."""
    if reporters is None:
        return {}
    if not isinstance(reporters, Mapping):
        raise InputError(f"{kind} must be a dict of names and reporters, not {shown(reporters)}.")
    for name, reporter in reporters.items():
        with_arguments = isinstance(reporter, list) and len(reporter) == 2 and callable(reporter[0])
        if not (isinstance(reporter, str) or callable(reporter) or with_arguments):
            raise InputError(
                f"{kind}[{shown(name)}] must be an attribute's name or a function, "
                f"not {shown(reporter)}."
            )
        if taken and (name in taken or name == "step"):
            raise InputError(f"model_reporters cannot use the built-in name {name!r}.")
    return dict(reporters)


def check_recording(
    known: Collection[str], record: Any, every: Any, own: Any, firms: Any, by_type: Any, tables: Any
) -> dict[str, Any]:
    """A model's arguments about what to record, as the keywords of `Collector`."""
    by_type, tables = ({} if given is None else given for given in (by_type, tables))
    if not isinstance(by_type, Mapping) or not all(
        isinstance(kind, type) and issubclass(kind, mesa.Agent) for kind in by_type
    ):
        raise InputError("agenttype_reporters must be a dict of agent classes and their reporters.")
    if not isinstance(tables, Mapping) or not all(
        isinstance(c, list | tuple) for c in tables.values()
    ):
        raise InputError(
            f"tables must be a dict of names and lists of columns, not {shown(tables)}."
        )
    return {
        "model_reporters": check_reporters("model_reporters", own, known),
        "agent_reporters": check_reporters("agent_reporters", firms),
        "names": check_series(record, known),
        "every": check_count("record_every", every, 1),
        "by_type": {k: check_reporters("agenttype_reporters", each) for k, each in by_type.items()},
        "tables": dict(tables),
    }


class Collector(mesa.DataCollector):  # type: ignore[misc]
    """Mesa's DataCollector with the model's series built in. Agent reporters see only firms."""

    model_reporters: dict[str, Any]
    agent_reporters: dict[str, Any]
    _rows: Column | None  # the series, until they are turned into lists

    def __init__(
        self,
        model: Model,
        names: list[str],
        every: int,
        model_reporters: Reporters,
        agent_reporters: Reporters,
        by_type: Mapping[type, Reporters] | None = None,
        tables: Mapping[str, list[str]] | None = None,
    ) -> None:
        self._is_private = True  # while only Mesa's own code asks for `model_vars`
        super().__init__(
            {name: partial(measure, name) for name in names} | _resolved(model_reporters, model),
            {},
            {kind: _resolved(each, _one_of(kind, model)) for kind, each in (by_type or {}).items()},
            tables,
        )
        self.names, self.every, self._is_private = names, every, False
        series = model._definition.series
        # A recorded method runs for each row even if it is not kept, as in compiled code.
        self._measured = [name for name, each in series.items() if name in names or each.is_method]
        is_all = names == [*series]
        self._kept = slice(None) if is_all else np.array([*map([*series].index, names)])
        # All series of the step that is to be collected next, if compiled code has measured them.
        self.measured_row: NDArray[np.float64] | None = None
        self.clear()
        self.report_firms(model, agent_reporters)

    def report_firms(self, model: Model, reporters: Reporters) -> None:
        """Take these for the agent reporters. Firms are made as objects only if one needs that."""
        firms = model.firms
        names = [each for each in reporters.values() if isinstance(each, str)]
        example = None if all(map(firms.can_report, names)) else firms.in_order()[0]
        self.agent_reporters = {}
        for label, reporter in _resolved(reporters, example).items():
            self._new_agent_reporter(label, reporter)
        firms.are_reported |= bool(reporters)
        firms.expect_reports(names)

    @property
    def model_vars(self) -> dict[str, Any]:
        """A list for each series. They are kept in one array until someone asks for them here."""
        if self._rows is not None and not self._is_private:
            self.columns.update(zip(self.names, self._rows.values.T.tolist(), strict=True))
            self._rows = None
        return self.columns

    @model_vars.setter
    def model_vars(self, columns: dict[str, Any]) -> None:
        self.columns = columns
        self._rows = None

    def clear(self) -> None:
        """Forget the history."""
        self._rows = rows = Column(width=len(self.names))
        self.columns = {name: [] for name in self.model_reporters}
        self.columns |= {name: Part(rows, k) for k, name in enumerate(self.names)}
        self._steps = Column(np.int64)
        self._collection_steps: Any = self._steps  # Mesa's name for them
        self.panel = Panel()
        self._agent_records = self.panel  # Mesa's name for it
        self._agenttype_records: dict[float, Any] = {}

    def reserve(self, steps: int) -> None:
        """Make room for this many more steps, so that a long history is not copied as it grows."""
        for column in (self._steps, self._rows):
            if column is not None:
                column.reserve(steps // self.every + 1)
        self.panel.reserve(-(-steps // self.every))

    def collect(self, model: Model) -> None:
        """Record the present step, if it is due. A second call replaces the step's row."""
        row, self.measured_row = self.measured_row, None
        if model.steps % self.every or (row is None and is_mid_step(model)):
            return
        if row is None:
            measured = {name: measure(name, model) for name in self._measured}
            self._append([measured[name] for name in self.names])
        else:
            self._append(row[self._kept])
        if self._has_other_reporters():
            self._collect_reporters(model)
        if self.agent_reporters:
            self.panel.record(model, self.agent_reporters)
        if self._steps.ends_with(model.steps):
            lists = (values for values in self.columns.values() if not isinstance(values, Part))
            drop_earlier_row(lists if self._rows is None else [*lists, self._rows])
        else:
            self._steps.append(model.steps)

    def _append(self, row: Any) -> None:
        if self._rows is not None:
            self._rows.append(row)
            return
        for name, value in zip(self.names, row if type(row) is list else row.tolist(), strict=True):
            self.columns[name].append(value)

    def _collect_reporters(self, model: Model) -> None:
        """Mesa's own `collect`, for the user's reporters of the model and of agent types."""
        reporters, of_firms, self.agent_reporters = self.model_reporters, self.agent_reporters, {}
        self._collection_steps = []  # Mesa 3.5 notes the time in this
        self.model_reporters = {k: v for k, v in reporters.items() if k not in self.names}
        self._is_private = True
        try:
            super().collect(model)
        finally:
            self._collection_steps, self.model_reporters = self._steps, reporters
            self._is_private, self.agent_reporters = False, of_firms

    def user_reporters(self) -> list[tuple[str, Any]]:
        """The reporters that were passed, each with words that name it."""
        own = {name: each for name, each in self.model_reporters.items() if name not in self.names}
        groups = (own, self.agent_reporters, *self.agenttype_reporters.values())
        return [(f"the reporter {name}", each) for group in groups for name, each in group.items()]

    def _has_other_reporters(self) -> bool:
        """Whether anything is collected besides the built-in series and the panel."""
        return len(self.model_reporters) > len(self.names) or bool(self.agenttype_reporters)

    def reported(self) -> set[str]:
        """The firms' attributes that agent reporters name."""
        return {*attributes_in(self.agent_reporters).values()}

    def steps_without_python(self, model: Model) -> int:
        """How many steps compiled code can take, and record, before Python has to collect."""
        before_a_row = self.every - 1 - model.steps % self.every
        if self._has_other_reporters():
            return before_a_row
        if not self.agent_reporters:
            return MAX_STEPS
        names, firms = attributes_in(self.agent_reporters).values(), model.firms
        if len(names) < len(self.agent_reporters) or not all(map(firms.can_report_in_steps, names)):
            return before_a_row
        return self.every * max(REPORTS_PER_CALL // (len(firms) * len(names)), 1)

    def extend(
        self, model: Model, first_step: int, rows: NDArray[np.float64], reports: Columns
    ) -> None:
        """Record the rows that compiled code has measured, from this step on."""
        steps = first_step + self.every * np.arange(len(rows), dtype=np.int64)
        if reports:
            names = attributes_in(self.agent_reporters)
            self.panel.extend(steps, model.firms.ids(), {k: reports[n] for k, n in names.items()})
        if self._rows is not None:
            self._rows.extend(rows[:, self._kept])
        else:
            for name, values in zip(self.names, rows[:, self._kept].T, strict=True):
                self.columns[name].extend(values.tolist())
        self._steps.extend(steps)

    @for_mesas_plots
    def get_model_vars_dataframe(self) -> pd.DataFrame:
        """The series so far, indexed by step. One that began later is NaN until then."""
        steps = self._steps.values.copy()  # filled last, if another thread collects
        index, size = pd.Index(steps, name="step", copy=False), len(steps)
        rows = self._rows
        packed: list[str] = [] if rows is None else self.names
        block = np.empty((size, 0)) if rows is None else rows.values[:size].copy(order="F")
        table = pd.DataFrame(block, index, packed, copy=False)
        if len(packed) == len(self.columns):
            return table
        columns = {
            name: table[name] if name in packed else [np.nan] * (size - len(values)) + values[:size]
            for name, values in self.columns.items()
        }
        return pd.DataFrame(columns, index, copy=False)

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        """What the agent reporters recorded, indexed by the step and the firm's id."""
        if not self.agent_reporters:
            return pd.DataFrame(super().get_agent_vars_dataframe())  # with Mesa's warning
        return self.panel.table([*self.agent_reporters])

    def built_in_history(self) -> Columns:
        """The recorded steps and the built-in series, not copied."""
        columns = {name: self.columns[name] for name in self.names}
        columns = {
            n: c.values if isinstance(c, Part) else np.array(c, float) for n, c in columns.items()
        }
        return {"step": self._steps.values, **columns}

    def firm_history(self) -> Columns:
        """What the agent reporters recorded, as a column for each, after the step and the firm."""
        return self.panel.arrays([*self.agent_reporters]) if self.agent_reporters else {}

    def restore(self, built_in: Columns, own: dict[str, Any], firms: Columns) -> None:
        """Take on a saved history, which must have been recorded by the same reporters.

        If it has no panel, any agent reporters begin with the next row.
        """
        for kind, saved, present in (
            ("model_reporters", set(own), set(self.model_reporters) - set(self.names)),
            ("agent_reporters", set(firms) - {*INDEX}, set(self.agent_reporters if firms else ())),
        ):
            if saved != present:
                raise InputError(
                    f"It was recorded with {kind} named {sorted(saved)}. "
                    "Load it from Python, and pass the same."
                )
        if len({len(values) for values in (built_in | own).values()}) != 1:
            raise ValueError("series of unequal lengths")
        self.clear()
        self._steps.extend(built_in["step"])
        assert self._rows is not None
        missing = np.full(len(built_in["step"]), np.nan)
        self._rows.extend(np.array([built_in.get(name, missing) for name in self.names]).T)
        self.columns.update(own)
        if firms:
            self.panel.restore(firms, [*self.agent_reporters])

    def _record_agenttype(self, model: Model, agent_type: type) -> Any:
        return _copied(super()._record_agenttype(agents_of_type(model, agent_type), agent_type))


def _copied(rows: Iterable[tuple[Any, ...]]) -> Iterable[tuple[Any, ...]]:
    """Mesa 3.3 would record a list itself, and so let it change afterwards."""
    if COPIES_RECORDS:
        return rows
    return (tuple(map(as_recorded, row)) for row in rows)


def _one_of(kind: type, model: Model) -> object:
    """An agent of this class, or None if there is none yet."""
    return next((agent for agent in model.agents if isinstance(agent, kind)), None)


def _attributes_of(owner: object) -> list[str]:
    properties = (a for a in dir(owner) if isinstance(getattr(type(owner), a, None), property))
    return [name for name in (*vars(owner), *properties) if name[0] != "_"]


def _resolved(reporters: Reporters, example: object) -> dict[str, Any]:
    """Turn attribute names into functions now, since Mesa may record None for a mistyped one."""
    resolved = dict(reporters)
    for name, reporter in reporters.items():
        if isinstance(reporter, str):
            *path, attribute = reporter.split(".")
            owner = example
            for part in (*path, attribute) if example is not None else ():
                if not hasattr(owner, part):
                    check_choice("attribute", part, _attributes_of(owner))
                owner = getattr(owner, part)
            resolved[name] = partial(read_attribute, reporter)
    return resolved
