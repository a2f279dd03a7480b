"""`play.json`: all that is needed to repeat a play, and so to score it again."""

import os
from typing import Any

from mark0_mesa._support.checks import check_version, located
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import software
from mark0_mesa._support.files.document import check_keys, choice, read_document, subtable
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.play import Play

FORMAT, VERSION = "mark0-play", 1
NEEDED = ("version", "challenge", "seed", "rates")


def record(play: Play) -> dict[str, Any]:
    """The play as plain data. Its rates are in per cent a year, one for each quarter."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "challenge": play.name,
        "seed": play.seed,
        "rates": list(play.rates),
        "score": play.score,
        "software": software.software_versions(),
    }


def read_play(path: str | os.PathLike[str]) -> tuple[Play, Any, str]:
    """The play, run again; the score that the file states; and any software that differs."""
    table = read_document(path)
    if "format" not in table or table["format"].value != FORMAT:
        raise InputError(f"{path} is not a play. At the end of a challenge, download play.json.")
    if missing := [key for key in NEEDED if key not in table]:
        raise InputError(f"{path} lacks its {missing[0]}.")
    with located(table["version"].place):
        check_version(table["version"].value, VERSION)
    check_keys(table, ("format", *NEEDED, "score", "software"))
    if not isinstance(table["rates"].value, list):
        raise InputError(f"{table['rates'].place}: rates must be a list of numbers.")
    name = choice(table, "challenge", CHALLENGES) or ""
    with located(str(path)):
        play = Play(name, table["seed"].value, table["rates"].value)
    then = {key: str(entry.value) for key, entry in subtable(table, "software").items()}
    stated = table["score"].value if "score" in table else None
    return play, stated, software.differences(then, play.model.engine)
