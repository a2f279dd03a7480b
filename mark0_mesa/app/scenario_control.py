"""The parameters that a scenario changes, and how that bears on a visitor's own changes."""

import math
from typing import Any

from mark0_mesa._support.calendar import clock_of
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.scenarios.timeline import Change

Rows = list[dict[str, Any]]  # a visitor's changes, each with its "step"
NEVER = -1  # the step of the last edit, if there was none
RETURNS = "returns after"  # a key of a mark, which cannot be a parameter's name


class ScenarioControl:
    """Where changes overlap, the one that began last rules, and a visitor's never ends.

    Attributes:
        planned: For each parameter that the scenario changes, those changes in order of step.
    """

    def __init__(self, model: Mark0Model, story_start: int | None) -> None:
        self.planned: dict[str, list[Change]] = {}
        for change in model.timeline.changes:
            if change.name in model.parameters.table:
                self.planned.setdefault(change.name, []).append(change)
        self._initial, self._calendar = model.initial_parameters, model.calendar
        self._story_start = math.inf if story_start is None else story_start

    @property
    def has_passing_changes(self) -> bool:
        """Whether any holds for a while only."""
        return any(change.until for changes in self.planned.values() for change in changes)

    def lasting_values(self, edits: Rows, now: int) -> dict[str, Any]:
        """The planned parameters as they would be now, without the passing changes."""
        values = {name: getattr(self._initial, name) for name in self.planned}
        lasting = (c for changes in self.planned.values() for c in changes if c.until is None)
        rows = [{"step": c.step, c.name: c.value} for c in lasting if c.step <= now]
        for row in sorted(rows + edits, key=lambda row: row["step"]):
            values |= {name: row[name] for name in values if name in row}
        return values

    def marks(self, edit: dict[str, Any]) -> Rows:
        """A value that the scenario interrupts gets a mark of its own, which says when."""
        marks: dict[tuple[Any, ...], dict[str, Any]] = {}
        for name in (name for name in edit if name != "step"):
            span: dict[str, Any] = {"step": edit["step"]}
            if later := [c for c in self.planned.get(name, ()) if c.step > edit["step"]]:
                span["until"] = later[0].step
                if (end := max(change.end for change in later)) < math.inf:
                    span[RETURNS] = end
            marks.setdefault(tuple(span.values()), span)[name] = edit[name]
        return list(marks.values())

    def in_words(self, edits: Rows, now: int) -> dict[str, str]:
        """Who controls each planned parameter, or "" if the scenario has finished with it."""
        edited = {name: row["step"] for row in edits for name in row}
        return {
            name: self._who_controls(planned, now, edited.get(name, NEVER))
            for name, planned in self.planned.items()
        }

    def _words(self, step: int) -> str:
        if self._calendar is None or step < self._story_start:
            return f"step {step:,}"
        return clock_of(*self._calendar).words(step)

    def _who_controls(self, planned: list[Change], now: int, edited: int) -> str:
        unfinished = [c for c in planned if c.step > now or now < c.end < math.inf]
        since_the_edit = [c for c in planned if NEVER < edited < c.step]
        if lasting := [c for c in since_the_edit if c.until is None and c.step <= now]:
            replaced = f"The scenario replaced your value in {self._words(lasting[0].step + 1)}."
            return f"{replaced} {self._who_controls(planned, now, NEVER)}".strip()
        ruling = [c for c in unfinished if c.step > edited]
        if not ruling:
            ends = [c.until for c in planned if c.until and c.step <= edited < c.until]
            taken = "You have taken this over, so the scenario does not put it back after"
            return f"{taken} {self._words(max(ends))}." if ends else ""

        first, last = ruling[0].step, max(change.end for change in ruling)
        since = f" from {self._words(first + 1)}" if first > now else ""
        until = f" until {self._words(int(last))}" if last < math.inf else ""
        said = f"The scenario sets this{since}{until}."
        if since and last == first + 1:
            said = f"The scenario sets this in {self._words(first + 1)} alone."
        if edited != NEVER and first > now:
            return f"{said} Your value holds only before that" + (", and after." if until else ".")
        return f"{said} Your value returns after that." if edited != NEVER and until else said
