"""A run of one of the page's scenarios: its model, the changes made to it, and its twin."""

import threading
from collections import deque
from dataclasses import replace
from typing import Any

from mark0_mesa._support.calendar import Clock, clock_of
from mark0_mesa._support.checks import check_choice
from mark0_mesa.app.catalogue import YOURS, Catalogue, scenarios
from mark0_mesa.app.stages import StageLog
from mark0_mesa.experiments.economy import Economy, create, specify
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation import running
from mark0_mesa.simulation.accounting.audit import RUN_IS_WRONG


class ScenarioRun:
    """It knows nothing of speeds, limits or messages. `_begin` gives it a new model."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.lock = catalogue, threading.RLock()
        self.is_dated = False  # whether the scenario is a story with dates, and rates are yearly

    def _begin(
        self, economy: Economy, preset: str, start: dict[str, Any], prepared: dict[str, float]
    ) -> None:
        origin, offered = self.catalogue.origin, scenarios(economy)
        scenario = offered[check_choice("scenario", preset, offered)]
        asked = {**scenario.parameters} if preset == YOURS else {"preset": preset or None}
        specification, others = specify(economy.options | asked | prepared | start)
        if preset == YOURS and origin and start == start_of(origin):
            model = origin.fork()
        else:
            keywords = specification.keywords() | others
            if not specification.timeline:  # which leaves a subclass's __init__ free to give one
                del keywords["timeline"]
            model = create(**keywords)
            model.length = scenario.steps or model.length
        model.warns_of_divergence = model.books.warns = False
        self.model, self.economy, self.preset, self.start = model, economy, preset, start
        self.prepared = prepared
        self.specification = replace(specification, calendar=model.calendar)
        self.stage_log, self.changes = StageLog(), list[dict[str, Any]]()
        self.changes_to_replay = deque[dict[str, Any]]()
        self.twin: tuple[Mark0Model, int] | None = None  # without the last change, and since when
        self.is_dated = self.specification.story_start is not None
        self._planned = [] if self.is_dated else specification.timeline.rows()

    @property
    def clock(self) -> Clock | None:
        """That of a story with dates, once it has begun."""
        calendar, start = self.specification.calendar, self.specification.story_start
        if calendar is None or start is None or self.model.steps < start:
            return None
        return clock_of(*calendar)

    @property
    def findings(self) -> list[str]:
        """All that the audit has found in this run. What says that the run is wrong comes first."""
        return sorted(self.model.books.findings, key=lambda finding: RUN_IS_WRONG not in finding)

    @property
    def marks(self) -> list[dict[str, Any]]:
        """The changes so far: the visitor's, and those of a scenario that has only a few."""
        planned = self._planned if len(self._planned) <= 10 else []
        past = [row for row in planned if row["step"] < self.model.steps]
        return sorted(past + self.changes, key=lambda row: row["step"])

    @property
    def caption(self) -> str:
        """What to watch for. A scenario's words hold only for as long as its settings do."""
        listed, now = scenarios(self.economy), self.parameters()
        moved = {name for row in self.changes for name in row} - {"step"} | {*self.prepared}
        for name in (self.preset, *(name for name in listed if not listed[name].timeline)):
            meant = self.economy.defaults.updated(listed[name].parameters).as_dict()
            if all(
                now[key] == meant[key]
                for key in (moved if name == self.preset else meant.keys() - {"n_firms"})
            ):
                return listed[name].watch
        return "You have changed this scenario. The pink lines show when."

    def _change(self, values: dict[str, Any], needs_twin: bool = True) -> None:
        step = self.model.steps + bool(self.model.schedule.position)
        twin = (self.model.fork(), step) if needs_twin else None
        self.model.set_parameters(**values)
        self.twin = twin
        self.changes.append({"step": step, **values})

    def parameters(self) -> dict[str, Any]:
        """The values from the next step on, which in mid-step are not yet those in force."""
        with self.lock:
            values, pending_changes = self.model.parameters.as_dict(), self.model._pending_changes
            for name in values if self.model.schedule.position else ():
                for change in pending_changes.timeline.beginning(self.model.schedule.step, name):
                    values[name] = change.value
        return values

    def _run_to(self, end: int) -> None:
        """Take steps, and make each change that is to be replayed on the way."""
        self.stage_log, waiting = StageLog(), self.changes_to_replay
        while waiting and waiting[0]["step"] <= end and self.model.running:
            values = dict(waiting.popleft())
            running.advance(self.model, max(values.pop("step") - self.model.steps, 0))
            self._change(values, needs_twin=not waiting)
        if self.model.steps < end:
            running.advance(self.model, end - self.model.steps)


def start_of(model: Mark0Model) -> dict[str, Any]:
    """What a restart needs besides the scenario."""
    return {"n_firms": model.parameters.n_firms, "seed": model.seed, "engine": model.engine}
