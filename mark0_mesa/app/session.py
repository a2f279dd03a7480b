"""One visitor's state: free play, a challenge, and the open view. It draws nothing."""

import json
from typing import Any

from mark0_mesa._support.calendar import with_months
from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.writing import plain
from mark0_mesa.app.catalogue import Catalogue
from mark0_mesa.app.free_play import FreePlay
from mark0_mesa.app.links import VIEWS
from mark0_mesa.challenges import play_file
from mark0_mesa.challenges.play import Play
from mark0_mesa.experiments.files import run_file

MOST_HAND_INS = 20  # from one visitor


class Session(FreePlay):
    """A challenge has a model of its own, so the economy of free play is kept meanwhile."""

    def __init__(self, catalogue: Catalogue | None = None) -> None:
        super().__init__(catalogue)
        self.view = VIEWS[0]
        self.game: Play | None = None  # the challenge that is being played
        self._refusal = ""  # why the last rate that was typed is not allowed
        self._hand_ins = 0

    def challenge(self, name: str, seed: Any) -> None:
        """Begin a challenge. Free play waits meanwhile."""
        self._load()
        with self.acting():
            self.game, self.view, self._refusal = Play(name, seed), VIEWS[-1], ""

    def choose_rate(self, typed: Any) -> None:
        """For the challenge's next quarter."""
        with self.acting():
            try:
                self._refusal = ""
                if self.game:
                    self.game.choose(typed)
            except InputError as error:
                self._refusal = str(error)
                raise

    def play_quarters(self, count: int) -> None:
        """A click on the button also commits the box. If that was refused, the player must know."""
        with self.acting():
            refusal, self._refusal = self._refusal, ""
            if refusal:
                raise InputError(f"{refusal} No quarter was played.")
            if self.game:
                self.game.advance(count)

    def leave_challenge(self) -> None:
        """Go back to the list of challenges."""
        with self.acting():
            self.game, self.view = None, VIEWS[-1]

    def hand_in(self, name: Any) -> None:
        """Enter the finished challenge in the lecturer's table."""
        with self.acting():
            if not (self.game and self.catalogue.gradebook) or self._hand_ins >= MOST_HAND_INS:
                raise InputError("No more can be handed in from here. Download play.json.")
            result = self.catalogue.gradebook.hand_in(name, self.game)
            self._hand_ins += 1
            self.message = (
                f"Handed in under the name {result.name}, as attempt {result.attempt}, with a "
                f"score of {result.score}."
            )

    def open_view(self, view: str) -> None:
        """Free play waits while the challenges are shown."""
        with self.acting():
            self.view = check_choice("view", view, VIEWS)
            self.playing = self.playing and view != VIEWS[-1]

    def series_csv(self, of_challenge: bool = False) -> bytes:
        """The history so far, as `mark0 run` writes it."""
        with self.lock:
            model = self.game.model if of_challenge and self.game else self.model
            series, dated = model.series, run_file.RunSettings().months_of(model)
        if dated is not None:
            series = with_months(series, dated)
        return series.to_csv(lineterminator="\n").encode()

    def run_json(self, of_challenge: bool = False) -> bytes:
        """What `mark0 run` needs to repeat this run, with the changes made on the way."""
        with self.lock:
            model = self.game.model if of_challenge and self.game else self.model
            settings = run_file.settings_of(model, model.steps, self.economy.name)
            record = settings.record(run_file.FORMAT, settings.specify())
        return json.dumps(plain(record), indent=2).encode()

    def play_json(self) -> bytes:
        """What `mark0 score` needs to score the challenge again."""
        with self.lock:
            return json.dumps(play_file.record(self.game) if self.game else {}, indent=2).encode()
