"""Free play: what a visitor can do to a run, and the thread that plays it at their speed."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from mark0_mesa._support.checks import MAX_SEED, check_choice
from mark0_mesa._support.errors import InputError
from mark0_mesa.app.capacity import CAPACITY
from mark0_mesa.app.catalogue import YOURS, Catalogue, engines, first_scenario
from mark0_mesa.app.notes import Actions, Control, Note, Place
from mark0_mesa.app.phase_map import PhaseMap
from mark0_mesa.app.scenario_run import ScenarioRun, start_of
from mark0_mesa.app.units import from_box, from_count_box
from mark0_mesa.experiments.economy import Economy, definition_of
from mark0_mesa.simulation import running
from mark0_mesa.simulation.recording.series_table import SERIES
from mark0_mesa.simulation.scenarios.typed_input import parse_count

# Caps, so that one visitor cannot stall a class.
MOST_FIRMS = {"agents": 500, "numpy": 10_000, "numba": 20_000}
USUAL_FIRMS = 2000
MOST_STEPS = 250_000
MOST_CHANGES = 2000

BUSY_SHARE = 0.5  # of a core, at most, goes to one visitor's steps
SKIP = 2000
SPEEDS = (10, 50, 300, 1000, 5000)  # steps a second
USUAL_WINDOW = 3000  # the steps that the charts show
RESTARTS = {"n_firms": Control.N_FIRMS, "seed": Control.SEED, "engine": Control.ENGINE}


class FreePlay(ScenarioRun, Actions):
    """A run, with the visitor's settings and the actions of the controls."""

    def __init__(self, catalogue: Catalogue | None = None) -> None:
        ScenarioRun.__init__(self, catalogue or Catalogue())
        Actions.__init__(self)
        self.watched: Callable[[], bool] = lambda: True  # whether any browser is still connected
        self.is_seen = True  # False while the tab is hidden
        self.speed, self.window, self.playing, self.compares = 300, USUAL_WINDOW, False, False
        self.map: PhaseMap | None = None
        self._closed = threading.Event()
        self.start_model(self.catalogue.first)

    def start_model(
        self,
        economy: Economy,
        preset: str | None = None,
        typed: dict[str, Any] | None = None,
        extra: str | None = None,
        prepared: dict[str, float] | None = None,
    ) -> None:
        """Start a model.

        Args:
            typed: Any of a number of firms, a seed and an engine.
            extra: The series of the fourth chart.
            prepared: Parameters that override the scenario's. Reset keeps them.
        """
        usable = engines(economy, MOST_FIRMS["agents"])
        engine = check_choice("engine", (typed or {}).get("engine", usable[-1]), usable)
        n_firms = min(economy.defaults.n_firms, USUAL_FIRMS, MOST_FIRMS[engine])
        start = _checked_start({"n_firms": n_firms, "seed": 1, "engine": engine} | (typed or {}))
        preset = first_scenario(economy) if preset is None else preset
        if preset == YOURS and self.catalogue.origin:
            start = start_of(self.catalogue.origin)
        series = definition_of(economy.options).series
        declared = [name for name in series if name not in (*SERIES, "limit_in_force")]
        usual_extra = min(declared, key=lambda name: name.endswith("_balance"), default="")
        extra = check_choice("series", usual_extra if extra is None else extra, ("", *series))

        self._restart(economy, preset, start, prepared or {})
        self.cancel_map()
        self.engines, self.map, self.extra, self.usual_extra = usable, None, extra, usual_extra

    def _restart(
        self, economy: Economy, preset: str, start: dict[str, Any], prepared: dict[str, float]
    ) -> None:
        was_dated = self.is_dated
        self._begin(economy, preset, start, prepared)
        self.notes.clear()
        self._stages_to_replay = 0
        self.playing, self._owed, self._pace = False, 0.0, 100.0
        self.skip_to = SKIP if preset == "no-policy" else 0  # the story starts in the settled slump
        if (story_start := self.specification.story_start) is not None:
            self.skip_to, self.speed = story_start, min(SPEEDS)
        elif was_dated:
            self.speed = 300

    def _load(self, place: Place) -> None:
        with self.acting(place):
            self.playing = False
            self.notes[place] = Note("Loading. The first time takes some seconds.")

    def choose_model(self, name: str) -> None:
        """Start again with another of the models on offer."""
        self._load(Control.MODEL)
        with self.acting(Control.MODEL):
            self.start_model(self.catalogue.economy(name), typed={"seed": self.start["seed"]})
            self.model.prepare()

    def reset(self, preset: str | None = None, **start: Any) -> None:
        """Start again from a preset, perhaps with another number of firms, seed or engine."""
        place = Control.TOOLBAR if preset is None else Control.SCENARIO
        place = next((RESTARTS[name] for name in start), place)
        with self.acting(place, next(iter(start.values()), None)):
            new = self.start | start
            most = MOST_FIRMS[check_choice("engine", new["engine"], self.engines)]
            if self.catalogue.origin and not start:
                most = max(most, new["n_firms"])
            if is_capped := "n_firms" not in start and new["n_firms"] > most:
                new["n_firms"] = most
            new = _checked_start(new, most)
            if preset is None:
                self._restart(self.economy, self.preset, new, self.prepared)
            else:
                self._restart(self.economy, preset, new, {})
            if is_capped:
                cap = f"Here the {new['engine']} engine runs at most {most:,} firms."
                self.notes[place] = Note(cap)

    def replay(self, changes: list[dict[str, Any]], step: int, stages: int = 0) -> None:
        """Skip to a step, and so many stages beyond it. Each change is made when it is due."""
        self.changes_to_replay, self.skip_to = deque(changes), step
        self._stages_to_replay = stages
        self._advance(0)

    @property
    def destination(self) -> tuple[int, int]:
        """The step, and the stages beyond it, at which the run stands once any skip is over."""
        if self.skipping:
            return min(self.skip_to, MOST_STEPS), self._stages_to_replay
        return self.model.steps, self.model.schedule.position

    def show(self, **choices: Any) -> None:
        """Choose whether the page `compares` with the twin, its `extra` series or its `window`."""
        with self.acting():
            self.compares = bool(choices.get("compares", self.compares))
            self.window = parse_count("history", choices.get("window", self.window), 1, MOST_STEPS)
            self.extra = check_choice(
                "series", choices.get("extra", self.extra), ("", *self.model._definition.series)
            )

    def set(self, **typed: Any) -> None:
        """Change parameters of the running economy. Text is in the unit that the page shows."""
        place, table, values, remark = tuple(typed), self.model.parameters.table, {}, ""
        with self.acting(place, next(iter(typed.values()), None)):
            for name, text in typed.items():
                row = table[check_choice("parameter", name, table)]
                values[name], remark = from_box(row, text, self.is_dated)
            self._edit(values)
            if remark:
                self.notes[place] = Note(remark)

    def _edit(self, values: dict[str, Any]) -> None:
        if len(self.changes) + len(self.changes_to_replay) >= MOST_CHANGES:
            raise InputError("This economy has had enough changes. Press Reset.")
        now = self.parameters()
        if new := {name: value for name, value in values.items() if value != now[name]}:
            self._change(new)
        for place in list(self.notes):
            if isinstance(place, tuple) and not values.keys().isdisjoint(place):
                del self.notes[place]

    def play(self, playing: bool) -> None:
        """Play or pause. Pausing also ends a skip."""
        with self.acting(Control.TOOLBAR):
            if playing:
                self._check_can_go_on()
            else:
                self.skip_to = self._stages_to_replay = 0
            self.playing = playing

    def set_seen(self, is_seen: object) -> None:
        """While its tab is hidden, the economy waits, and nothing is drawn."""
        self.is_seen = bool(is_seen)

    def set_speed(self, speed: int) -> None:
        """Steps a second, while playing."""
        with self.acting():
            self.speed = parse_count("speed", speed, 1, max(SPEEDS))

    def skip(self) -> None:
        """Run through a slow transient at full speed."""
        with self.acting(Control.TOOLBAR):
            self._check_can_go_on()
            self.skip_to, self._stages_to_replay = self.model.steps + SKIP, 0

    def step(self, one_stage: bool = False) -> None:
        """Pause, and take one step or one stage."""
        with self.acting(Control.TOOLBAR):
            self.playing, self.skip_to, self._stages_to_replay = False, 0, 0
            self._check_can_go_on()
            self._run_stages(1) if one_stage else self._advance(1)
            self._check_can_go_on()

    @property
    def skipping(self) -> bool:
        """Whether a skip is under way."""
        return self.model.steps < self.skip_to

    @property
    def hint(self) -> str:
        """What to do next, where the page would otherwise seem to do nothing."""
        if self.compares and not self.twin:
            return (
                "Change a parameter, and the charts will also show the economy without the change."
            )
        if self.playing or self.skipping or not self.model.running:
            return ""
        if self.changes and self.changes[-1]["step"] == self.now:
            return "Your change acts from the next step. Press Play to see what it does."
        if self.model.steps == (self.specification.story_start or 0):
            return "Press Play to begin."
        return ""

    def _check_can_go_on(self) -> None:
        if not self.model.running or self.model.steps >= MOST_STEPS:
            self.playing, self.skip_to = False, 0
            reason = self.model.stop_reason or f"A run here ends after {MOST_STEPS:,} steps."
            raise InputError(f"{reason} Press Reset to start again.")

    def _advance(self, steps: int) -> None:
        if self.model.steps < (self.model.length or 0):
            steps = min(steps, (self.model.length or 0) - self.model.steps)
        started, steps = time.thread_time(), min(steps, MOST_STEPS - self.model.steps)
        self._run_to(self.model.steps + steps)
        if self._stages_to_replay and not self.skipping:
            stages, self._stages_to_replay = self._stages_to_replay, 0
            self._run_stages(stages)
        if steps:
            self._pace = steps / max(time.thread_time() - started, steps * 1e-6, 1e-6)
        if self.model.steps == self.model.length and self.playing:
            self.playing = False
            self.notes[Control.TOOLBAR] = Note(
                "That is the end of this story. Press Play to go on."
            )

    def compute_map(self, across: str, up: str) -> None:
        """Start a phase map around the lasting parameters."""
        with self.acting(Control.MAP):
            options = self.economy.options | {"engine": self.engines[-1]}
            fixed, seed = self.lasting_parameters(), self.start["seed"]
            new = PhaseMap((across, up), fixed, options, self.is_dated, seed)
            new.omits_shocks = self.control.has_passing_changes
            self.cancel_map()
            self.map = new

    def move_to(self, column: int, row: int) -> None:
        """Take on the parameters of a cell of the map."""
        with self.acting(Control.MAP):
            if self.map:
                self._edit(self.map.point(column, row))

    def cancel_map(self) -> None:
        """Stop the map, and keep the cells that it has."""
        if self.map:
            self.map.cancel()

    def frame(self, seconds: float) -> bool:
        """Do what is due after this much time. Return whether there is anything new to draw."""
        with self.lock:
            news = self.map is not None and self.map.has_news()
            affordable = max(int(self._pace * BUSY_SHARE * min(seconds, 0.5)), 1)
            try:
                if self.playing or self.skipping:
                    self._owed = min(self._owed + self.speed * seconds, affordable)
                    left = min(self.skip_to - self.model.steps, 2 * affordable)
                    steps, news = int(left if self.skipping else self._owed), True
                    self._owed %= 1
                    if steps:
                        self._advance(steps)
                    self._check_can_go_on()
                twin = self.twin[0] if self.compares and self.twin else self.model
                if twin.running and (behind := self.model.steps - twin.steps) > 0:
                    running.advance(twin, min(behind, 2 * affordable))
                    news = True
            except Exception as error:  # whatever it is, this thread must live on for a Reset
                self.playing, self.skip_to, news = False, 0, True
                self._report(error, Control.TOOLBAR)
        return news

    def serve(self) -> None:
        """Play frames until `close`. This is the body of the session's thread."""
        last = time.monotonic()
        while not self._closed.wait(max(last + CAPACITY.frame_seconds() - time.monotonic(), 0.01)):
            seconds, last = time.monotonic() - last, time.monotonic()
            if not self.watched():
                self.cancel_map()
            elif self.is_seen and self.frame(seconds):
                self.changed()

    def close(self) -> None:
        """Stop all work."""
        self._closed.set()
        self.cancel_map()
        CAPACITY.leave(self)


def _checked_start(typed: dict[str, Any], most_firms: int | None = None) -> dict[str, Any]:
    most = most_firms or MOST_FIRMS[typed["engine"]]
    return typed | {
        "n_firms": from_count_box("n_firms", typed["n_firms"], 1, most),
        "seed": from_count_box("seed", typed["seed"], 0, MAX_SEED),
    }
