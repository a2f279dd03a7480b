"""What the page tells a visitor. Each note belongs to the control whose use caused it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any, Literal, NamedTuple

from mark0_mesa._support.errors import Mark0Error


class Control(Enum):
    """The controls other than those of parameters."""

    LINK = auto()
    TOOLBAR = auto()
    MODEL = auto()
    SCENARIO = auto()
    N_FIRMS = auto()
    SEED = auto()
    ENGINE = auto()
    MAP = auto()
    MENU = auto()
    CHALLENGE_SEED = auto()
    RATE = auto()
    NAME = auto()


Place = Control | tuple[str, ...]  # a slider goes by the names of the parameters that it sets


class Note(NamedTuple):
    """It stays until its control is used again, it is dismissed, or the economy restarts.

    Attributes:
        typed: The text that was refused. Its box goes on showing it, so that it can be corrected.
    """

    text: str
    kind: Literal["refusal", "remark"] = "remark"
    typed: str | None = None


Notes = dict[Place, Note]


class Actions:
    """Each action of a visitor's happens under `lock`, and is followed by a call of `changed`."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.changed: Callable[[], None] = lambda: None
        self.notes: Notes = {}

    @contextmanager
    def acting(self, place: Place | None = None, typed: Any = None) -> Iterator[None]:
        """An action of the visitor's. A problem becomes a note, and the page lives on.

        Args:
            place: The control that was used. Its earlier note is now dealt with.
            typed: What was typed in it, if anything.
        """
        with self.lock:
            if place:
                self.notes.pop(place, None)
            try:
                yield
            except Exception as error:  # a user-defined model may raise anything
                self._report(error, place or Control.TOOLBAR, typed)
        self.changed()

    def _report(self, error: Exception, place: Place, typed: Any = None) -> None:
        text = str(error) if isinstance(error, Mark0Error) else repr(error)
        self.notes[place] = Note(text, "refusal", typed if isinstance(typed, str) else None)

    def dismiss(self, place: Place) -> None:
        """Take away a note, and any refused text with it."""
        with self.lock:
            self.notes.pop(place, None)
        self.changed()
