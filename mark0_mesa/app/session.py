"""One visitor's state: free play, a challenge, and the open view. It draws nothing."""

import json
from contextlib import suppress
from typing import Any

from mark0_mesa._support.calendar import with_months
from mark0_mesa._support.checks import MAX_SEED, check_choice
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa._support.files.writing import plain
from mark0_mesa.app.catalogue import Catalogue
from mark0_mesa.app.free_play import FreePlay
from mark0_mesa.app.links import VIEWS
from mark0_mesa.app.notes import Control, Place
from mark0_mesa.app.units import from_count_box
from mark0_mesa.challenges import play_file
from mark0_mesa.challenges.gradebook import LONGEST_NAME, Result
from mark0_mesa.challenges.play import Play
from mark0_mesa.experiments.files import run_file

MOST_HAND_INS = 20  # from one visitor


class Session(FreePlay):
    """A challenge has a model of its own, so the economy of free play is kept meanwhile."""

    def __init__(self, catalogue: Catalogue | None = None) -> None:
        super().__init__(catalogue)
        self.view = VIEWS[0]
        self.game: Play | None = None  # the challenge that is being played
        self.challenge_seed: int | None = None  # once there is one, the menu keeps it
        self.name = ""  # the player's
        self.receipt: Result | None = None  # for the present play, once it is handed in
        self.plays = self._hand_ins = 0

    @property
    def menu_seed(self) -> int:
        """The seed of the next challenge."""
        return int(self.start["seed"] if self.challenge_seed is None else self.challenge_seed)

    def choose_seed(self, typed: Any) -> None:
        """For the next challenge."""
        with self.acting(Control.CHALLENGE_SEED, typed):
            self.challenge_seed = from_count_box("seed", typed, 0, MAX_SEED)

    def challenge(self, name: str) -> None:
        """Begin a challenge. Free play waits meanwhile."""
        if self._still_refuses(Control.CHALLENGE_SEED, "No challenge was started."):
            return
        self._load(Control.MENU)
        with self.acting(Control.MENU):
            self.set_game(Play(name, self.menu_seed))
            self.view = VIEWS[-1]

    def set_game(self, game: Play | None) -> None:
        """Take up this play, or none."""
        self.game, self.receipt, self.plays = game, None, self.plays + 1
        self.challenge_seed = game.seed if game else self.challenge_seed
        for place in (Control.RATE, Control.NAME):
            self.notes.pop(place, None)

    def choose_rate(self, typed: Any) -> None:
        """For the challenge's next quarter."""
        with self.acting(Control.RATE, typed):
            if self.game:
                self.game.choose(typed)

    def play_quarters(self, count: int) -> None:
        """After the last one, show the result."""
        if self._still_refuses(Control.RATE, "No quarter was played."):
            return
        with self.acting(Control.RATE):
            if self.game:
                self.game.advance(count)
                self.view = VIEWS[-1] if self.game.is_over else self.view

    def _still_refuses(self, place: Place, consequence: str) -> bool:
        """Whether a box still holds refused text. If so, its note says what that has prevented."""
        with self.acting():
            note = self.notes.get(place)
            if note and note.typed is not None and consequence not in note.text:
                self.notes[place] = note._replace(text=f"{note.text} {consequence}")
        return note is not None and note.typed is not None

    def leave_challenge(self) -> None:
        """Go back to the list of challenges."""
        with self.acting():
            self.set_game(None)
            self.view = VIEWS[-1]

    def set_name(self, typed: Any) -> None:
        """It is checked when the play is handed in."""
        with self.acting():
            self.name = str(typed)[: LONGEST_NAME + 1]

    def hand_in(self) -> None:
        """Enter the finished challenge in the lecturer's table."""
        with self.acting(Control.NAME):
            if not (self.game and self.catalogue.gradebook) or self._hand_ins >= MOST_HAND_INS:
                raise InputError("No more can be handed in from here. Download play.json.")
            self.receipt = self.catalogue.gradebook.hand_in(self.name, self.game)
            self._hand_ins += 1

    def find_receipt(self, name: str) -> None:
        """After a reload, ask the table whether it has the present play under this name."""
        if (game := self.game) and self.catalogue.gradebook:
            wanted = (name, game.name, game.seed, game.rates)
            with suppress(Mark0Error):  # handing in again will say what is wrong with the table
                rows = self.catalogue.gradebook.results()
                found = (r for r in rows if (r.name, r.challenge, r.seed, r.rates) == wanted)
                self.receipt = next(found, None)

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
