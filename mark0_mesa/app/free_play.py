"""Free play: what a visitor can do to a run, and the thread that plays it at their speed."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mark0_mesa._support.checks import MAX_SEED, check_choice
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa.app.capacity import CAPACITY
from mark0_mesa.app.catalogue import YOURS, Catalogue, engines, first_scenario
from mark0_mesa.app.phase_map import PhaseMap
from mark0_mesa.app.scenario_run import ScenarioRun, start_of
from mark0_mesa.app.units import from_page_units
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


class FreePlay(ScenarioRun):
    """Every change to the model happens under `lock`, and is followed by a call of `changed`."""

    def __init__(self, catalogue: Catalogue | None = None) -> None:
        super().__init__(catalogue or Catalogue())
        self.changed: Callable[[], None] = lambda: None
        self.watched: Callable[[], bool] = lambda: True  # whether any browser is still connected
        self.is_seen = True  # False while the tab is hidden
        self.speed, self.playing, self.message, self.compares = 300, False, "", False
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
        self.playing, self._owed, self._pace = False, 0.0, 100.0
        self.skip_to = SKIP if preset == "no-policy" else 0  # the story starts in the settled slump
        if (story_start := self.specification.story_start) is not None:
            self.skip_to, self.speed = story_start, min(SPEEDS)
        elif was_dated:
            self.speed = 300

    @contextmanager
    def acting(self) -> Iterator[None]:
        """An action of the visitor's. A problem becomes a message, and the page lives on."""
        with self.lock:
            self.message = ""
            try:
                yield
            except Exception as error:  # a user-defined model may raise anything
                self._report(error)
        self.changed()

    def _report(self, error: Exception) -> None:
        self.message = str(error) if isinstance(error, Mark0Error) else repr(error)

    def _load(self) -> None:
        self.playing, self.message = False, "Loading. The first time takes some seconds."
        self.changed()

    def choose_model(self, name: str) -> None:
        """Start again with another of the models on offer."""
        self._load()
        with self.acting():
            self.start_model(self.catalogue.economy(name), typed={"seed": self.start["seed"]})
            self.model.prepare()

    def reset(self, preset: str | None = None, **start: Any) -> None:
        """Start again from a preset, perhaps with another number of firms, seed or engine."""
        with self.acting():
            new = self.start | start
            most = MOST_FIRMS[check_choice("engine", new["engine"], self.engines)]
            if self.catalogue.origin and not start:
                most = max(most, new["n_firms"])
            if "n_firms" not in start and new["n_firms"] > most:
                new["n_firms"] = most
                self.message = f"Here the {new['engine']} engine runs at most {most:,} firms."
            new = _checked_start(new, most)
            if preset is None:
                self._restart(self.economy, self.preset, new, self.prepared)
            else:
                self._restart(self.economy, preset, new, {})

    def replay(self, changes: list[dict[str, Any]], step: int | None) -> None:
        """Skip to a step, or to the last of these changes, and make each of them on the way."""
        self.changes_to_replay = deque(changes)
        self.skip_to = max([self.skip_to if step is None else step, *(r["step"] for r in changes)])
        self._advance(0)

    def show(self, **choices: Any) -> None:
        """Switch the twin on or off, with `compares`, or name the `extra` series."""
        with self.acting():
            self.compares = bool(choices.get("compares", self.compares))
            self.extra = check_choice(
                "series", choices.get("extra", self.extra), ("", *self.model._definition.series)
            )
            if choices.get("compares") and not self.twin:
                self.message = (
                    "Change a parameter, and the charts will show the economy without it too."
                )

    def set(self, **typed: Any) -> None:
        """Change parameters of the running economy. Text is in the unit that the page shows."""
        with self.acting():
            table, now, new = self.model.parameters.table, self.parameters(), {}
            for name, text in typed.items():
                row = table[check_choice("parameter", name, table)]
                value, warning = from_page_units(row, text, self.is_dated)
                self.message = warning or self.message
                if value != now[name]:
                    new[name] = value
            if len(self.changes) + len(self.changes_to_replay) >= MOST_CHANGES:
                raise InputError("This economy has had enough changes. Press Reset.")
            if new:
                self._change(new)

    def play(self, playing: bool) -> None:
        """Play or pause. Pausing also ends a skip."""
        with self.acting():
            if playing:
                self._check_can_go_on()
            else:
                self.skip_to = 0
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
        with self.acting():
            self._check_can_go_on()
            self.skip_to = self.model.steps + SKIP

    def step(self, one_stage: bool = False) -> None:
        """Pause, and take one step or one stage."""
        with self.acting():
            self.playing, self.skip_to = False, 0
            self._check_can_go_on()
            self.stage_log.advance(self.model) if one_stage else self._advance(1)
            if self.changes_to_replay and not self.model.schedule.position:
                self._advance(0)
            self._check_can_go_on()

    @property
    def skipping(self) -> bool:
        """Whether a skip is under way."""
        return self.model.steps < self.skip_to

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
        if steps:
            self._pace = steps / max(time.thread_time() - started, steps * 1e-6, 1e-6)
        if self.model.steps == self.model.length and self.playing:
            self.playing = False
            self.message = "That is the end of this story. Press Play to go on."

    def compute_map(self, across: str, up: str) -> None:
        """Start a phase map around the present parameters."""
        with self.acting():
            options = self.economy.options | {"engine": self.engines[-1]}
            new = PhaseMap(across, up, self.parameters(), options)
            self.cancel_map()
            self.map = new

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
                self._report(error)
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
        "n_firms": parse_count("n_firms", typed["n_firms"], 1, most),
        "seed": parse_count("seed", typed["seed"], 0, MAX_SEED),
    }
