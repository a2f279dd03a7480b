"""`mark0 score`."""

from pathlib import Path
from typing import Annotated

import typer

from mark0_mesa._support.errors import InputError
from mark0_mesa.cli.console import say, tell


def score(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A play.json from the browser page.")
    ],
) -> None:
    """Score a play of a challenge again.

    It is run anew from its seed and its rates. A single play also gets its debrief.
    """
    from mark0_mesa.challenges.debrief import debrief
    from mark0_mesa.challenges.play_file import read_play

    refused = 0
    for file in files:
        try:
            play, stated, differences = read_play(file)
        except InputError as error:  # the rest of the class is still scored
            tell(f"Error: {error}", style="red")
            refused += 1
            continue
        say(f"{file}: {play.challenge.title}, seed {play.seed}", style="bold")
        if not play.is_over:
            say(f"It stops after {len(play.rates)} of {play.challenge.quarters} quarters.")
            continue
        verdict, *paragraphs = debrief(play)
        say("\n\n".join([verdict, *paragraphs]) if len(files) == 1 else verdict)
        if stated not in (None, play.score):
            cause = f" It was played with {differences}." if differences else ""
            tell(f"The file itself states a score of {str(stated)[:20]}.{cause}")
    if refused:
        raise typer.Exit(2)
