"""A run of one of the page's scenarios: its model, the changes made to it, and its twin."""

from collections import deque
from dataclasses import replace
from typing import Any

from mark0_mesa._support.calendar import Clock, clock_of
from mark0_mesa._support.checks import check_choice
from mark0_mesa.app.catalogue import YOURS, Catalogue, scenarios
from mark0_mesa.app.scenario_control import ScenarioControl
from mark0_mesa.app.stages import StageLog
from mark0_mesa.experiments.economy import Economy, create, specify
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import POLICY
from mark0_mesa.simulation import running
from mark0_mesa.simulation.accounting.audit import RUN_IS_WRONG

Twin = tuple[Mark0Model, int]  # the economy without a change, and the step of that change


class ScenarioRun:
    """It knows nothing of speeds, limits or messages. `_begin` gives it a new model."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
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
        self.twin: Twin | None = None
        self._earlier_twin: Twin | None = None  # which returns if the last change is taken back
        self._before: dict[str, Any] = {}  # the parameters before the last change
        self.is_dated = self.specification.story_start is not None
        self.control = ScenarioControl(model, self.specification.story_start)
        # Whether one slider sets both responses. Once they have differed, it is two for good.
        self.has_one_policy = _has_one_policy(self.parameters())
        self.has_one_policy &= self.control.planned.keys().isdisjoint(POLICY)
        rows = specification.timeline.rows()
        self._scenario_marks = [] if self.is_dated or len(rows) > 10 else rows

    @property
    def clock(self) -> Clock | None:
        """That of a story with dates, once it has begun."""
        calendar, start = self.specification.calendar, self.specification.story_start
        if calendar is None or start is None or self.model.steps < start:
            return None
        return clock_of(*calendar)

    @property
    def now(self) -> int:
        """The step of a change that is made now. A step that has begun ends as it began."""
        return self.model.steps + bool(self.model.schedule.position)

    @property
    def controllers(self) -> dict[str, str]:
        """Who controls each parameter that the scenario changes, in words."""
        return self.control.in_words(self.changes, self.now)

    @property
    def findings(self) -> list[str]:
        """All that the audit has found in this run. What says that the run is wrong comes first."""
        return sorted(self.model.books.findings, key=lambda finding: RUN_IS_WRONG not in finding)

    @property
    def marks(self) -> list[dict[str, Any]]:
        """The changes so far: the visitor's, and those of a scenario that has only a few."""
        past = [row for row in self._scenario_marks if row["step"] < self.model.steps]
        edits = [mark for row in self.changes for mark in self.control.marks(row)]
        return sorted(past + edits, key=lambda row: row["step"])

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
        """All edits at one step are one change, with one twin."""
        if self.twin and self.twin[1] == self.now:
            self._amend(self.twin[0], values)
        else:
            before, twin = self.parameters(), (self.model.fork(), self.now) if needs_twin else None
            self.model.set_parameters(**values)
            self._before, self._earlier_twin, self.twin = before, self.twin, twin
            self.changes.append({"step": self.now, **values})
        self.has_one_policy &= _has_one_policy(self.parameters())

    def _amend(self, twin: Mark0Model, values: dict[str, Any]) -> None:
        """Make the last change again, from its twin. A value that is put back leaves no trace."""
        edits = {name: x for name, x in (self.changes[-1] | values).items() if name != "step"}
        edits = {name: x for name, x in edits.items() if x != self._before[name]}
        model, moment = twin.fork(), (self.model.steps, self.model.schedule.position)
        while model.running and (model.steps, model.schedule.position) < moment:
            model.schedule.advance()
        model.set_parameters(**edits)
        self.model, self.changes[-1] = model, {"step": self.now, **edits}
        if not edits:
            self.changes.pop()
            self.twin, self._earlier_twin = self._earlier_twin, None

    def parameters(self) -> dict[str, Any]:
        """The values from the next step on, which in mid-step are not yet those in force."""
        model, values = self.model, self.model.parameters
        if model.schedule.position:
            values = model.timeline.parameters_at(self.now, model.initial_parameters)
        return values.as_dict()

    def lasting_parameters(self) -> dict[str, Any]:
        """The same, without the changes that the scenario makes for a while only."""
        return self.parameters() | self.control.lasting_values(self.changes, self.now)

    def _run_to(self, end: int) -> None:
        """Take steps, and make each change that is to be replayed on the way."""
        self.stage_log = StageLog()
        self._replay_to(end)
        if self.model.steps < end:
            running.advance(self.model, end - self.model.steps)

    def _run_stages(self, count: int) -> None:
        for _ in range(count):
            self.stage_log.advance(self.model)
            self._replay_to(self.now)

    def _replay_to(self, end: int) -> None:
        """A fork takes time, so only the last two changes get twins: the last may be taken back."""
        waiting = self.changes_to_replay
        while waiting and waiting[0]["step"] <= end and self.model.running:
            values = dict(waiting.popleft())
            if (step := values.pop("step")) > self.now:
                running.advance(self.model, step - self.model.steps)
            now, planned = self.parameters(), self.control.planned
            if new := {name: x for name, x in values.items() if x != now[name] or name in planned}:
                self._change(new, needs_twin=len(waiting) < 2 or waiting[1]["step"] > end)


def _has_one_policy(values: dict[str, Any]) -> bool:
    return bool(values[POLICY[0]] == values[POLICY[1]])


def start_of(model: Mark0Model) -> dict[str, Any]:
    """What a restart needs besides the scenario."""
    return {"n_firms": model.parameters.n_firms, "seed": model.seed, "engine": model.engine}
