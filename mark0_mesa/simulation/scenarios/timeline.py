"""Parameter changes over time.

A change at step t is made when the clock reads t, so step t + 1 is the first that it affects,
just as with `model.run(t)` followed by `model.set_parameters(...)`.

Built-in parameters and shocks are checked at once. Any other name may be a user-defined parameter,
so it keeps its value as typed until the timeline meets a model, in `Timeline.resolved`.
"""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from mark0_mesa._support.checks import check_choice, check_count, is_number, located, shown
from mark0_mesa._support.errors import InputError, InputWarning, notify
from mark0_mesa._support.numbers import as_number, as_rate
from mark0_mesa._support.parameter_table import (
    RATE_SURPRISE,
    Parameter,
    ParameterTable,
    find_parameter_or_shock,
    find_shock,
    percentage_advice,
    spelled_out,
)
from mark0_mesa._support.state.copying import deep_copy_sharing_items
from mark0_mesa.parameters import PARAMETERS, Parameters
from mark0_mesa.simulation.scenarios import columns
from mark0_mesa.simulation.scenarios.pending_changes import PendingChanges

MAX_CHANGES = 500_000
_USUAL_SHOCKS = ("close_firms", "create_money", RATE_SURPRISE)


@dataclass(frozen=True, slots=True)
class Change:
    """One parameter takes a value at `step`, for good or `until` a later step. Or a shock hits.

    Until it is resolved, a change of a parameter that is not built in has its `value` as typed,
    which may be text such as "2%/year".
    """

    step: int
    name: str
    value: float
    until: int | None = None
    place: str = field(default="", compare=False, repr=False)  # where it was typed, for messages
    cell: Any = field(default=None, compare=False, repr=False)  # as typed under an unknown header

    def __post_init__(self) -> None:
        with located(self.place):
            if self.name == "n_firms":
                raise InputError("n_firms cannot change during a run.")
            if not isinstance(self.name, str):
                raise InputError(f"Unknown parameter {shown(self.name)}. A name must be text.")
            row = PARAMETERS.get(self.name) or find_shock(self.name)
            if self.name == RATE_SURPRISE:  # only a model can say what this name means
                row = None
            checked = {
                "step": (step := check_count("step", self.step)),
                "value": self._checked(row, self.value) if row else _as_typed(self.value),
                "until": None if self.until is None else check_count("until", self.until, step + 1),
            }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def resolved(self, table: ParameterTable) -> "Change":
        """This change as a model with these parameters makes it."""
        name, value = self.name, self.value
        if self.cell is not None:  # its header may have ended in a unit, as "fee per year" does
            heading = columns.heading(name, table)
            name, value = heading.name, as_number(heading.read(self.cell))
        with located(self.place):
            row = find_parameter_or_shock(name, table, (*columns.SPAN, *_USUAL_SHOCKS))
            value = self._checked(row, value)
        return Change(self.step, name, value, self.until, self.place)

    def _checked(self, row: Parameter, value: Any) -> float:
        if self.until is not None and row == find_shock(row.name):
            raise InputError(f"{row.name} strikes once, so it takes no until or duration.")
        return row.check(value)

    def name_in(self, table: ParameterTable) -> str:
        """The name that it has for a model with these parameters, without its header's unit."""
        return self.name if self.cell is None else columns.heading(self.name, table).name

    @property
    def may_be_a_remark(self) -> bool:
        """Whether it stood under a header such as "event", which need not be a parameter."""
        return self.cell is not None and columns.is_remark(self.name)

    @property
    def end(self) -> float:
        """`until`, or infinity."""
        return math.inf if self.until is None else self.until


class _Header(str):
    """A name in `Timeline.rows` that was a table's header. It keeps the cell that stood below."""

    cell: Any


def _key_in_row(change: Change) -> str:
    if change.cell is None:
        return change.name
    header = _Header(change.name)
    header.cell = change.cell
    return header


def _change_from_row(row: Mapping[str, Any], key: Any, value: Any) -> Change:
    if not isinstance(key, _Header):
        return Change(row["step"], key, value, row.get("until"))
    cell = key.cell if as_number(key.cell) == value else value  # unless the row has been edited
    return Change(row["step"], str(key), value, row.get("until"), cell=cell)


def _as_typed(value: Any) -> Any:
    """A value that only a model can check. A NumPy number becomes a plain one."""
    if not is_number(value):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def change_from_cell(step: Any, name: str, cell: Any, until: Any, place: str = "") -> Change:
    """The change that a cell of a table stands for, before there is a model."""
    kept = None if columns.is_known(name) else cell
    return Change(as_number(step), name, as_number(cell), as_number(until), place, kept)


class Timeline:
    """A set of changes. Where they overlap, the one that began last rules, then the shorter one.

    Build one from `{step: {name: value}}`, from rows such as `{"step": 9, "until": 21, name:
    value}`, from a DataFrame of those, or from `Change` objects. It is not iterable, so
    `mesa.batch_run` does not sweep it.
    """

    def __init__(self, changes: "TimelineLike" = None) -> None:
        # By step and name, and then by end. Copies share the inner mappings, so none ever changes.
        self._changes: dict[tuple[int, str], Mapping[float, Change]] = {}
        self._count = 0
        if isinstance(changes, Timeline):
            self._changes, self._count = changes._changes.copy(), changes._count
        else:
            self.add(_as_changes(changes))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Timeline":
        return deep_copy_sharing_items(self, memo, [self._changes])

    @property
    def changes(self) -> list[Change]:
        """Every change, in order of step."""
        groups = (self._changes[key] for key in sorted(self._changes))
        return [group[end] for group in groups for end in sorted(group, reverse=True)]

    def __bool__(self) -> bool:
        return self._count > 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timeline) and self._changes == other._changes

    def __repr__(self) -> str:
        if self._count < 7:
            return f"Timeline({self.rows()})"
        steps, names = (sorted({*part}) for part in zip(*self._changes, strict=True))
        listed = ", ".join(names[:4]) + ", …" * (len(names) > 4)
        return (
            f"<Timeline: {self._count:,} changes of {listed}, steps {steps[0]:,} to {steps[-1]:,}>"
        )

    def add(self, changes: Iterable[Change]) -> None:
        """Add all of these changes or, if one contradicts another, none."""
        new: dict[tuple[int, str, float], Change] = {}
        for change in changes:
            key = (change.step, change.name, change.end)
            other = new.get(key) or self._changes.get(key[:2], {}).get(change.end)
            if other is None:
                new[key] = change
            elif as_rate(other.value) != as_rate(change.value):
                if change.may_be_a_remark:  # a model that has such a parameter will refuse this
                    new[key] = replace(change, cell=f"{other.value} and {change.value}")
                    continue
                with located(change.place):
                    raise InputError(
                        f"{change.name} is given two values at step {change.step}: "
                        f"{change.value} and {other.value}"
                        + (f" ({other.place})." if other.place else ".")
                    )
            if self._count + len(new) > MAX_CHANGES:
                with located(change.place):
                    raise InputError(f"A timeline can hold at most {MAX_CHANGES:,} changes.")
        self._replace_all(new.values())

    def replace(self, change: Change) -> None:
        """Add a change in place of any with the same parameter, step and end."""
        self._replace_all([change])

    def _replace_all(self, changes: Iterable[Change]) -> None:
        groups: dict[tuple[int, str], dict[float, Change]] = {}
        for change in changes:
            if (key := (change.step, change.name)) not in groups:
                groups[key] = dict(self._changes.get(key, {}))
            self._count += change.end not in groups[key]
            groups[key][change.end] = change
        self._changes.update(groups)

    def resolved(self, table: ParameterTable) -> "Timeline":
        """A copy for a model with these parameters, with all values checked.

        A change that such a model cannot make is refused.
        """
        timeline, checked = Timeline(), []
        warned: set[str] = set()
        for (step, name), group in self._changes.items():
            if name in PARAMETERS:
                timeline._changes[step, name] = group
                timeline._count += len(group)
                continue
            for change in group.values():
                if change.may_be_a_remark and name not in table:
                    if name not in warned:
                        columns.warn_of_unread_numbers(name, change.place)
                        warned.add(name)
                    continue
                checked.append(new := change.resolved(table))
                if name not in warned and _lacks_its_percent_sign(change, new.value, table):
                    message = f"{new.place}: {name}={new.value:g} is {percentage_advice(new.value)}"
                    warnings.warn(message, InputWarning, stacklevel=2)
                    warned.add(name)
        timeline.add(checked)
        return timeline

    def check_holders(self, holders: Collection[str]) -> None:
        """Refuse a transfer that names a holder of money other than these."""
        for (_, name), group in self._changes.items():
            if "_to_" in name and find_shock(name):
                with located(next(iter(group.values())).place):
                    for holder in name.split("_to_"):
                        check_choice("holder of money", holder, holders)

    def overrule(self, change: Change) -> None:
        """Add a change in place of any that begin for its parameter at its step."""
        self._count += 1 - len(self.beginning(change.step, change.name))
        self._changes[change.step, change.name] = {change.end: change}

    def beginning(self, step: int, name: str) -> list[Change]:
        """The changes of one parameter that begin at one step."""
        return list(self._changes.get((step, name), {}).values())

    def moments(self) -> list[tuple[int, str]]:
        """Each step at which a change begins or ends, with its parameter, in order."""
        groups = self._changes.items()
        ends = [(int(end), key[1]) for key, group in groups for end in group if end < math.inf]
        return sorted([*self._changes, *ends])

    def before(self, step: int) -> "Timeline":
        """The changes that affect a run that ends at `step`."""
        return Timeline([change for change in self.changes if change.step < step])

    def path(self, initial: Parameters) -> Iterator[tuple[int, Parameters]]:
        """Each step at which anything changes, with the parameters in force from there on."""
        pending_changes = self._pending_changes(initial)
        while (step := pending_changes.next_step) < math.inf:
            pending_changes.reach(int(step))
            yield int(step), pending_changes.parameters

    def parameters_at(self, step: int, initial: Parameters) -> Parameters:
        """The parameters in force once `step` steps are done."""
        pending_changes = self._pending_changes(initial)
        pending_changes.reach(step)
        return pending_changes.parameters

    def _pending_changes(self, initial: Parameters) -> PendingChanges:
        """For these parameters alone. Changes of others are left out, with a warning."""
        table, kept, unknown = initial.table, [], set()
        for change in self.changes:
            if change.may_be_a_remark or columns.is_known(change.name_in(table), table):
                kept.append(change)
            else:
                unknown.add(change.name)
        for name in sorted(unknown):
            notify(f"{name} is not among these parameters, so it is left out.", InputWarning)
        return PendingChanges(initial, Timeline(kept).resolved(table))

    def check_within(self, last_step: int) -> None:
        """Refuse a change that a run ending at `last_step` would never reach."""
        for change in reversed(self.changes):
            if change.step < last_step:
                break
            problem = f"the change of {change.name} at step {change.step:,}"
            if change.step > last_step:
                with located(change.place):
                    raise InputError(f"{problem} comes after the run's end, step {last_step:,}.")
            message = f"{change.place}: {problem} has no effect, as the run ends there."
            warnings.warn(message.removeprefix(": "), InputWarning, stacklevel=2)

    def warn_of_overriding(self, chosen: Collection[str]) -> None:
        """This is a preset's timeline. Say if it undoes a parameter that the user has set."""
        lasting = (c for c in reversed(self.changes) if c.name in chosen and c.until is None)
        for name, change in {change.name: change for change in lasting}.items():
            message = (
                f"The preset sets {name} to {change.value:g} at step {change.step:,}, so your "
                "value holds only until then. To replace that, put it in a timeline, at that step."
            )
            warnings.warn(message, InputWarning, stacklevel=2)

    def rows(self) -> list[dict[str, Any]]:
        """The changes as plain data, from which `Timeline` builds the same timeline."""
        rows: dict[tuple[int, int | None], dict[str, Any]] = {}
        for change in self.changes:
            span = {"step": change.step} | ({"until": change.until} if change.until else {})
            rows.setdefault((change.step, change.until), span)[_key_in_row(change)] = change.value
        return list(rows.values())


TimelineLike = Timeline | Mapping[int, Mapping[str, float]] | Iterable[Any] | None


def _lacks_its_percent_sign(change: Change, value: float, table: ParameterTable) -> bool:
    """Whether a cell of a file turns out to be a rate that is suspiciously high."""
    if change.cell is None or not change.place or change.name not in table:
        return False
    return table[change.name].looks_like_a_percentage(change.cell, value)


def _changes_in_frame(frame: Any) -> Iterator[Change]:
    for row in columns.rows_of(frame):
        step, until = row.pop("step", None), row.pop("until", None)
        for name, cell in spelled_out(row).items():
            if step is None:
                raise InputError(f"A row of this timeline has values but no step: {shown(row)}.")
            yield change_from_cell(step, name, cell, until)


def _as_changes(given: Any) -> Iterable[Change]:
    problem = "A timeline is {step: {name: value}}, or a list of dicts that each have a step"
    if given is None:
        return
    if hasattr(given, "to_numpy") and hasattr(given, "columns"):  # a DataFrame
        given = _changes_in_frame(given)
    if isinstance(given, Mapping) and all(isinstance(row, Mapping) for row in given.values()):
        rows = ((step, spelled_out(row)) for step, row in given.items())
        given = [Change(step, *pair) for step, row in rows for pair in row.items()]
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{problem}, not {shown(given)}. For a CSV file, use read_timeline.")
    for row in given:
        if isinstance(row, Change):
            yield row
        elif isinstance(row, Mapping) and "step" in row and set(row) - {"step", "until"}:
            for name, value in spelled_out(row).items():
                if name not in ("step", "until"):
                    yield _change_from_row(row, name, value)
        else:
            raise InputError(f"{problem} and a parameter, not {shown(row)}.")
