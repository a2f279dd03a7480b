"""What the commands share: the console, its tables and the progress bar."""

import codecs
import logging
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table

# Markup is off so that a user's text, such as a file name with brackets, stays text.
console = Console(markup=False, emoji=False, highlight=False)
error_console = Console(stderr=True, markup=False, emoji=False, highlight=False)

INTERRUPTED = 130  # the exit status after Ctrl-C
DIVERGED = 3


def say(text: str, style: str = "") -> None:
    """Print a line, unbroken, so that a path in it can be copied."""
    console.print(text, style=style, soft_wrap=True)


def tell(text: str, style: str = "yellow") -> None:
    """Print a warning or an error."""
    error_console.print(text, style=style, soft_wrap=True)


def print_table(header: Iterable[str], rows: Sequence[Sequence[str]], numbers: str = "") -> None:
    """Print a table. `numbers` has an "n" at the position of each right-aligned column."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, title in enumerate(header):
        numeric = numbers[position : position + 1] == "n"
        is_names = not numeric and all(" " not in row[position] for row in rows)
        justify: JustifyMethod = "right" if numeric else "left"
        table.add_column(title, justify=justify, overflow="fold", no_wrap=is_names)
    for row in rows:
        table.add_row(*row)
    console.print(table)


def percent(value: float, digits: int = 1) -> str:
    """A share in per cent, without a minus sign on zero."""
    return f"{value:z.{digits}%}"


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[..., None]]:
    """Yield a function that takes the amount done, and perhaps a new total.

    A terminal gets a bar, a log file a line every ten seconds, and a short job nothing.
    """
    from rich.progress import MofNCompleteColumn, Progress

    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=error_console, transient=True
    )
    task = bar.add_task(label, total=total)
    live = error_console.is_terminal
    due = time.monotonic() + (0.5 if live else 10)
    first: list[float] = []  # the pace is measured from the first report, after any start-up

    def report(done: int, total: int = total) -> None:
        nonlocal due
        now = time.monotonic()
        if not first or done <= first[1]:  # a count that falls back starts a new part of the job
            first[:] = now, done
        if now < due or done == first[1]:
            return
        due = now + (0.1 if live else 10)
        if live:
            bar.update(task, completed=done, total=total)
            bar.start()
        else:
            left = (now - first[0]) * (total - done) / (done - first[1])
            tell(f"{label}: {done:,} of {total:,}, about {left:,.0f} s left", style="")

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def explain_compiling() -> Iterator[None]:
    """In this context, say once why there is a wait if the numba engine has to compile."""
    said = False

    def say_once(record: logging.LogRecord) -> bool:
        nonlocal said
        if not said:
            tell(record.getMessage(), style="")
        said = True
        return False

    news = logging.getLogger("mark0_mesa.compiling")
    news.setLevel(logging.INFO)
    news.addFilter(say_once)
    try:
        yield
    finally:
        news.removeFilter(say_once)


def _in_ascii(sign: str) -> str:
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(sign, "")):
        return greek[2].capitalize() if greek[1] == "CAPITAL" else greek[2].lower()
    return sign.replace("−", "-").encode("ascii", "replace").decode()


def _spell_out(error: Any) -> tuple[str, int]:
    signs = unicodedata.normalize("NFKC", error.object[error.start : error.end])
    return "".join(map(_in_ascii, signs)), error.end


def tolerate_any_encoding() -> None:
    """Print "eta0" for "η₀" where the encoding lacks it, as that of a pipe does on Windows."""
    codecs.register_error("mark0.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="mark0.spell_out")
