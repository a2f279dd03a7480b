"""The results that a class has handed in. They are kept in one file, which only ever grows."""

import csv
import io
import json
import secrets
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, get_origin

from filelock import FileLock

from mark0_mesa._support.checks import check_version, located
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa._support.files.text import read_text
from mark0_mesa._support.files.writing import write_json
from mark0_mesa.challenges.debrief import has_won
from mark0_mesa.challenges.play import Play

FORMAT, VERSION = "mark0-class", 1
LONGEST_NAME = 40
MOST_NAMES = 500
MOST_RESULTS = 3000
MOST_ATTEMPTS = 5  # under one name, at one challenge with one seed
LOCK_SECONDS = 10  # the longest wait for another server
JOINERS = "\u200c\u200d"  # invisible, but some scripts need them


class Result(NamedTuple):
    """One play. `attempt` counts those under its name, at its challenge and seed."""

    name: str
    challenge: str
    seed: int
    score: int
    won: bool
    attempt: int
    time: str
    rates: list[float]


def _is_sound(row: Result) -> bool:
    """Whether a stored result has the types that are declared."""
    types: list[Any] = [get_origin(kind) or kind for kind in Result.__annotations__.values()]
    has_types = [*map(type, row)] == types
    return has_types and bool(row.name) and all(type(x) in (int, float) for x in row.rates)


def check_name(typed: Any) -> str:
    """A name without stray spaces."""
    name = " ".join(unicodedata.normalize("NFC", typed).split()) if isinstance(typed, str) else ""
    if not 0 < len(name.strip(JOINERS)) <= len(name) <= LONGEST_NAME:
        raise InputError(f"Give a name of 1 to {LONGEST_NAME} characters.")
    if not all(sign.isprintable() or sign in JOINERS for sign in name):
        raise InputError("That name has a character that cannot be shown.")
    return name


class Gradebook:
    """The file keeps the results, and the `secret` of the lecturer's link."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path.absolute(), threading.Lock()
        self.secret = self._read()[0] or secrets.token_urlsafe(16)

    def _read(self) -> tuple[str, list[Result]]:
        if not self.path.exists():
            return "", []
        text = read_text(self.path)
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                raise ValueError
            with located(str(self.path)):
                check_version(stored["version"], VERSION)
            secret, results = stored["secret"], [Result(**row) for row in stored["results"]]
            if not secret.isascii() or not all(map(_is_sound, results)):
                raise ValueError
        except InputError:
            raise
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{self.path} is not a class's results, or is damaged. Move it away, or name "
                "another file with --results."
            ) from None
        return secret, results

    def create(self) -> None:
        """Make the file now, and not at the first result."""
        with self._exclusive():
            if not self.path.exists():
                self._write(self.secret, [])
            self.secret = self._read()[0] or self.secret

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Keep out other threads, and other servers that share the file."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._lock, FileLock(self.path.with_name(f".{self.path.name}.lock"), LOCK_SECONDS):
            yield

    def results(self) -> list[Result]:
        """By challenge and seed, and then the best first."""
        with self._lock:
            results = self._read()[1]
        return sorted(results, key=lambda r: (r.challenge, r.seed, -r.score, r.time))

    def hand_in(self, typed: Any, play: Play) -> Result:
        """Add a finished play. Nothing is ever replaced, since anyone can type any name."""
        name = check_name(typed)
        if not play.is_over:
            raise InputError("Play to the end first.")
        score, won = play.score or 0, has_won(play)
        try:
            with self._exclusive():
                return self._add(name, play, score, won)
        except OSError as error:
            raise _not_saved(error.strerror or "it is busy") from None

    def _add(self, name: str, play: Play, score: int, won: bool) -> Result:
        try:
            secret, results = self._read()
        except InputError:  # which names the path. The lecturer's page shows that.
            raise _not_saved("it cannot read the class's results") from None
        namesakes = [r for r in results if r.name.casefold() == name.casefold()]
        earlier = [r for r in namesakes if (r.challenge, r.seed) == (play.name, play.seed)]
        if same := [r for r in earlier if r.rates == play.rates]:
            return same[0]
        _check_room(results, is_new_name=not namesakes, attempts=len(earlier))
        time = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
        attempt, rates = len(earlier) + 1, list(play.rates)
        new = Result(name, play.name, play.seed, score, won, attempt, time, rates)
        self._write(secret or self.secret, [*results, new])
        return new

    def _write(self, secret: str, results: list[Result]) -> None:
        header = {"format": FORMAT, "version": VERSION, "secret": secret}
        write_json(self.path, header | {"results": [row._asdict() for row in results]})

    def as_csv(self) -> bytes:
        """For a spreadsheet. An apostrophe keeps a name from becoming a formula or a number."""
        writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(Result._fields)
        for row in self.results():
            name = row.name if row.name[0].isalpha() else f"'{row.name}"
            rates = "[" + " ".join(f"{rate:g}" for rate in row.rates) + "]"
            writer.writerow([name, *row[1:4], "yes" if row.won else "no", *row[5:7], rates])
        return text.getvalue().encode("utf-8-sig")


def _not_saved(cause: str) -> Mark0Error:
    """For a student, who is never shown a path."""
    return Mark0Error(
        f"The server could not save your result: {cause}. Download play.json, and hand that in."
    )


def _check_room(results: list[Result], is_new_name: bool, attempts: int) -> None:
    if attempts >= MOST_ATTEMPTS:
        raise InputError(f"That name has already handed in {attempts} plays of this challenge.")
    names = len({row.name.casefold() for row in results}) + is_new_name
    if len(results) >= MOST_RESULTS or names > MOST_NAMES:
        raise InputError("The class's table is full. Download play.json, and hand that in.")
