"""`mark0 reproduce` and `mark0 validate`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import MAX_SEEDS
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import writing
from mark0_mesa._support.files.software import software_versions
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli import models
from mark0_mesa.cli.console import print_table, progress_bar, say
from mark0_mesa.cli.many_runs import Resumable, Workers, resumable, worker_count
from mark0_mesa.cli.options import Model, Overwrite, option
from mark0_mesa.simulation.scenarios.typed_input import parse_count

WHICH = (
    "dark-corners (the default), tipping-points, inflation-target, pandemic, post-covid or "
    "business-cycle, and some numbers. Default: all."
)


def _paper_and_rest(words: list[str] | None) -> tuple[dict[str, str], list[str]]:
    """The keyword for a paper, if the first word names one, and the other words."""
    if not words or re.match(r"(?i)\s*(fig|[-+.\d])", words[0]):
        return {}, words or []
    from mark0_mesa.paper.papers import MAIN, paper_name

    name = paper_name(words[0].strip().lower())
    return {} if name == MAIN else {"paper": name}, words[1:]


def reproduce(
    figures: Annotated[
        list[str] | None, typer.Argument(metavar="[PAPER] [FIGURE]...", help=WHICH)
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Coarsely, in about a minute.")] = False,
    full: Annotated[bool, typer.Option("--full", help="At the paper's size, in hours.")] = False,
    model: Model = None,
    out: Resumable = None,
    workers: Workers = None,
) -> None:
    """Recompute a paper's figures."""
    if quick and full:
        raise InputError("Choose --quick or --full, not both.")
    scale = "quick" if quick else "full" if full else "default"
    which, figures = _paper_and_rest(figures)
    numbers = [as_number(re.sub(r"(?i)^fig(ure)?[-_. ]*", "", figure)) for figure in figures]
    economy = models.load(model)
    suffix = f"-{economy.model_class.__name__}" if economy.model_class else ""
    options: dict[str, Any] = economy.options | which
    folder = out or writing.RESULTS / f"{which.get('paper', 'paper')}-{scale}{suffix}"

    from mark0_mesa import paper

    @contextmanager
    def watch(title: str) -> Iterator[Callable[[int, int], None]]:
        with progress_bar(title, 0) as progress:
            yield progress
        say(f"{title}: done")

    with resumable():
        paper.reproduce(
            folder, numbers, scale=scale, workers=worker_count(workers), watch=watch, **options
        )
    say(f"Wrote PNG, PDF and CSV files in {folder}")


def validate(
    claims: Annotated[
        list[str] | None, typer.Argument(metavar="[PAPER] [CLAIM]...", help=WHICH)
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the cheap claims.")] = False,
    seeds: Annotated[str, option("N", "Number of seeds. Default: 3.")] = "3",
    model: Model = None,
    json: Annotated[Path | None, option("FILE", "Save the results.")] = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
) -> None:
    """Measure a paper's claims.

    The exit status is 1 if a claim that should hold does not.
    """
    which, claims = _paper_and_rest(claims)
    numbers = [as_number(claim) for claim in claims] or None
    count, processes = parse_count("seeds", seeds, 1, MAX_SEEDS), worker_count(workers)
    if json is not None:
        writing.check_file(json, "--json", overwrite)
    elif overwrite:
        raise InputError("--overwrite needs --json.")

    economy = models.load(model)

    from mark0_mesa.paper import papers

    with progress_bar("Claims", 0) as progress:
        table = papers.validate(
            numbers,
            quick=quick,
            seeds=count,
            workers=processes,
            progress=progress,
            **economy.options | which,
        )
    for source, part in table.groupby("source", sort=False):
        rows = [
            (str(r["number"]), f"{r['where']}: {r['paper']}", r["ours"], r["verdict"])
            for r in part.to_dict("records")
        ]
        ours = (
            "measured, with 95% intervals" if source == "study" else f"ours, ± over {count} seeds"
        )
        print_table(("#", f"the {source}", ours, "verdict"), rows, "n")
        tally = ", ".join(f"{n} {verdict}" for verdict, n in part["verdict"].value_counts().items())
        say(f"Of {len(part)}: {tally}.".replace("holds", "hold"))
    if json is not None:
        header = {"format": "mark0-validation", "version": 1, "seeds": count}
        header |= {"version": 2, "model": economy.name} if economy.name else {}
        header |= {"version": 2, **which} if which else {}
        results = {"software": software_versions(), "claims": table.to_dict("records")}
        writing.write_json(json, header | results)
    if (table["verdict"] == papers.FAILS).any():
        raise typer.Exit(1)
