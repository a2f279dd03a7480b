"""The `mark0` command. Each command imports the model only when it runs, so help is instant."""

import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from mark0_mesa._support.errors import (
    AuditWarning,
    InputError,
    InputWarning,
    Mark0Error,
    StoppedError,
)
from mark0_mesa._version import __version__
from mark0_mesa.cli.analysis import sensitivity, tipping
from mark0_mesa.cli.calibrate import calibrate
from mark0_mesa.cli.compare import compare
from mark0_mesa.cli.console import DIVERGED, explain_compiling, say, tell, tolerate_any_encoding
from mark0_mesa.cli.data import list_data
from mark0_mesa.cli.demo import demo
from mark0_mesa.cli.experiments import ensemble, shock
from mark0_mesa.cli.follow import follow
from mark0_mesa.cli.models import place_of
from mark0_mesa.cli.optimize import optimize
from mark0_mesa.cli.paper import reproduce, validate
from mark0_mesa.cli.params import params
from mark0_mesa.cli.run import run
from mark0_mesa.cli.score import score
from mark0_mesa.cli.serve import serve
from mark0_mesa.cli.sweeps import plot, sweep


class Commands(TyperGroup):
    """Typer takes these two errors for a closed terminal, and prints "Aborted!" or nothing."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise Mark0Error(
                f"A file or a connection ended early: {error!r}, in {place.name} of "
                f"{place.filename}."
            ) from error


app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo,
    serve,
    score,
    run,
    shock,
    ensemble,
    sweep,
    plot,
    tipping,
    sensitivity,
    optimize,
    compare,
    calibrate,
    follow,
    reproduce,
    validate,
    params,
):
    app.command()(command)
app.command("data")(list_data)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"mark0 {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The Mark-0 macroeconomic model with monetary policy. New here? Try `mark0 demo`."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A problem that the user can mend is one line, with no traceback."""
    tolerate_any_encoding()
    try:
        with warnings.catch_warnings(), explain_compiling():
            warnings.simplefilter("default", InputWarning)
            warnings.simplefilter("default", AuditWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            app(arguments, prog_name="mark0")
    except Mark0Error as error:
        tell(f"Error: {error}", style="red")
        if isinstance(error, InputError):
            sys.exit(2)
        sys.exit(DIVERGED if isinstance(error, StoppedError) else 1)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        tell(f"Error: {cause}.", style="red")
        sys.exit(1)
    except MemoryError:
        tell("Error: out of memory. Use fewer firms or fewer steps.", style="red")
        sys.exit(1)
    except Exception as error:  # in the classes of --model, or else it is our own fault
        notes = " ".join(getattr(error, "__notes__", ()))
        if not ((place := place_of(error)) or notes):
            raise
        tell(f"Error: {place}{type(error).__name__}: {error}. {notes}".strip(), style="red")
        sys.exit(1)
