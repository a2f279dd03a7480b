"""One visitor's economy, and the thread that plays it. Nothing here knows about the page."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mark0_mesa.app.phase_map import PhaseMap
from mark0_mesa.app.stages import StageLog
from mark0_mesa.engines import fastest_engine
from mark0_mesa.experiments.economy import create
from mark0_mesa.files import run_file
from mark0_mesa.files.values import (
    looks_like_a_percentage,
    parse_count,
    parse_value,
    percentage_advice,
)
from mark0_mesa.files.writing import plain
from mark0_mesa.inputs.checks import MAX_SEED
from mark0_mesa.inputs.errors import InputError, Mark0Error
from mark0_mesa.presets import PRESETS
from mark0_mesa.runtime import running

# Caps, so that one visitor cannot stall a class.
MOST_FIRMS = {"agents": 500, "numpy": 10_000, "numba": 20_000}
MOST_STEPS = 250_000
MOST_CHANGES = 2000

FRAME_SECONDS = 0.125
BUSY_SECONDS = 0.06  # of each frame, at most, go to stepping
SKIP = 2000
SPEEDS = (10, 50, 300, 1000, 5000)  # steps a second


class Session:
    """Every change to the model happens under `lock`, and is followed by a call of `changed`."""

    economy = run_file.STOCK  # set by whoever starts the server, and never by a visitor

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.changed: Callable[[], None] = lambda: None
        self.watched: Callable[[], bool] = lambda: True  # whether any browser is still connected
        self.preset = next(
            (name for name in self.economy.presets if name not in PRESETS), "no-policy"
        )
        own = self.economy.options
        engine = create(n_firms=MOST_FIRMS["agents"], **own).engine if own else fastest_engine()
        self.map_engine = engine
        n_firms = min(self.economy.defaults.n_firms, MOST_FIRMS[engine])
        self.start: dict[str, Any] = {"n_firms": n_firms, "seed": 1, "engine": engine}
        self.speed, self.playing, self.message = 300, False, ""
        self.map: PhaseMap | None = None
        self._closed = threading.Event()
        self._restart(self.preset, self.start)

    def _restart(self, preset: str, start: dict[str, Any]) -> None:
        self.model = create(preset=preset, **start, **self.economy.options)
        self.model.warns_of_divergence = False
        self.preset, self.start, self.stage_log = preset, start, StageLog()
        self.playing, self._owed, self._pace = False, 0.0, 100.0
        self.skip_to = SKIP if preset == "no-policy" else 0  # the story starts in the settled slump

    @contextmanager
    def _acting(self) -> Iterator[None]:
        """An action of the visitor's. A problem becomes a message, and the page lives on."""
        with self.lock:
            self.message = ""
            try:
                yield
            except Mark0Error as error:
                self.message = str(error)
        self.changed()

    def reset(self, preset: str | None = None, **start: Any) -> None:
        """Start again from a preset, perhaps with another number of firms, seed or engine."""
        with self._acting():
            new = self.start | start
            most = MOST_FIRMS[new["engine"]]
            if "n_firms" not in start and new["n_firms"] > most:
                new["n_firms"] = most
                self.message = f"Here the {new['engine']} engine runs at most {most:,} firms."
            new["n_firms"] = parse_count("n_firms", new["n_firms"], 1, most)
            new["seed"] = parse_count("seed", new["seed"], 0, MAX_SEED)
            self._restart(preset or self.preset, new)

    def set(self, **typed: Any) -> None:
        """Change parameters of the running economy."""
        with self._acting():
            values = {name: parse_value(name, value, warn=False) for name, value in typed.items()}
            if len(self.model.agenda.timeline.changes) >= MOST_CHANGES:
                raise InputError("This economy has had enough changes. Press Reset.")
            now = self.parameters()
            self.model.set_parameters(**{k: v for k, v in values.items() if v != now[k]})
            for name, value in values.items():
                if looks_like_a_percentage(name, typed[name], value):
                    self.message = f"That is {percentage_advice(value)}"

    def parameters(self) -> dict[str, Any]:
        """The values from the next step on, which in mid-step are not yet those in force."""
        with self.lock:
            values, agenda = self.model.parameters.as_dict(), self.model.agenda
            for name in values if self.model.schedule.position else ():
                for change in agenda.timeline.beginning(self.model.schedule.step, name):
                    values[name] = change.value
        return values

    def play(self, playing: bool) -> None:
        """Play or pause. Pausing also ends a skip."""
        with self._acting():
            if playing:
                self._check_can_go_on()
            else:
                self.skip_to = 0
            self.playing = playing

    def set_speed(self, speed: int) -> None:
        """Steps a second, while playing."""
        with self._acting():
            self.speed = parse_count("speed", speed, 1, max(SPEEDS))

    def skip(self) -> None:
        """Run through a slow transient at full speed."""
        with self._acting():
            self._check_can_go_on()
            self.skip_to = self.model.steps + SKIP

    def step(self, one_stage: bool = False) -> None:
        """Pause, and take one step or one stage."""
        with self._acting():
            self.playing, self.skip_to = False, 0
            self._check_can_go_on()
            self.stage_log.advance(self.model) if one_stage else self._advance(1)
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
        started, steps = time.perf_counter(), min(steps, MOST_STEPS - self.model.steps)
        self.stage_log = StageLog()
        running.advance(self.model, steps)
        self._pace = steps / max(time.perf_counter() - started, 1e-6)

    def compute_map(self, across: str, up: str) -> None:
        """Start a phase map around the present parameters."""
        with self._acting():
            new = PhaseMap(
                across, up, self.parameters(), self.economy.options | {"engine": self.map_engine}
            )
            self.cancel_map()
            self.map = new
            new.start()

    def cancel_map(self) -> None:
        """Stop the map, and keep the cells that it has."""
        if self.map:
            self.map.cancel()

    def frame(self, seconds: float) -> bool:
        """Do what is due after this much time. Return whether there is anything new to draw."""
        with self.lock:
            news = self.map is not None and self.map.has_news()
            if not (self.playing or self.skipping):
                return news
            affordable = max(int(self._pace * BUSY_SECONDS * (2 if self.skipping else 1)), 1)
            self._owed = min(self._owed + self.speed * seconds, affordable)
            steps = (
                min(self.skip_to - self.model.steps, affordable) if self.skipping else self._owed
            )
            self._owed %= 1
            try:
                if int(steps):
                    self._advance(int(steps))
                self._check_can_go_on()
            except Exception as error:  # whatever it is, this thread must live on for a Reset
                self.playing, self.skip_to = False, 0
                self.message = str(error) if isinstance(error, Mark0Error) else repr(error)
        return True

    def serve(self) -> None:
        """Play frames until `close`. This is the body of the session's thread."""
        last = time.monotonic()
        while not self._closed.wait(max(last + FRAME_SECONDS - time.monotonic(), 0.01)):
            seconds, last = time.monotonic() - last, time.monotonic()
            if not self.watched():
                self.cancel_map()
            elif self.frame(seconds):
                self.changed()

    def close(self) -> None:
        """Stop all work."""
        self._closed.set()
        self.cancel_map()

    def series_csv(self) -> bytes:
        """The history so far."""
        with self.lock:
            series = self.model.series
        return series.to_csv(lineterminator="\n").encode()

    def run_json(self) -> bytes:
        """What `mark0 run` needs to repeat this run, with the changes made on the way."""
        with self.lock:
            settings = run_file.settings_of(self.model, self.model.steps, self.economy.name)
            record = settings.record(run_file.FORMAT)
        return json.dumps(plain(record), indent=2).encode()
