"""`mark0 serve`."""

import os
import signal
import socket
from pathlib import Path
from typing import Annotated

import typer

from mark0_mesa._support.checks import SEATS, require
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import writing
from mark0_mesa.cli import models
from mark0_mesa.cli.console import INTERRUPTED, say
from mark0_mesa.cli.options import Model, option
from mark0_mesa.simulation.scenarios.typed_input import parse_count


def serve(
    port: Annotated[str, option("P", "Default: 8765.")] = "8765",
    host: Annotated[
        str, option("ADDRESS", "Default: 127.0.0.1, which only this computer can reach.")
    ] = "127.0.0.1",
    model: Model = None,
    seats: Annotated[str, option("N", f"Most visitors at once. Default: {SEATS}.")] = str(SEATS),
    show: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
    results: Annotated[
        Path | None, option("FILE", "What students hand in. Default: results/class.json.")
    ] = None,
) -> None:
    """Be the central banker, in a browser."""
    number, count = parse_count("port", port, 1, 65535), parse_count("seats", seats, 1, 1000)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, number), family=family).close()
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"Cannot listen on {host}, port {number}: {cause}.") from None
    if results is not None:
        writing.check_file(results, "--results", overwrite=True)
    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    require("solara", "The browser laboratory", extra="app")

    from click import Abort
    from solara.__main__ import cli

    from mark0_mesa.app import lecturer, page
    from mark0_mesa.app.capacity import CAPACITY
    from mark0_mesa.app.catalogue import Catalogue
    from mark0_mesa.app.session import Session
    from mark0_mesa.challenges.gradebook import Gradebook

    page.SERVED[0] = catalogue = Catalogue(models.load(model))
    catalogue.gradebook = Gradebook(results or writing.RESULTS / "class.json")
    CAPACITY.seats = count
    is_private = host in ("127.0.0.1", "localhost", "::1")  # else compiling would hold up a class
    if results or not is_private:  # a class, whose lecturer may keep the link
        catalogue.gradebook.create()
    for name in [catalogue.first.name] if is_private else catalogue.titles:
        Session(Catalogue(catalogue.economy(name))).model.prepare()
    here = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    say("The results that visitors hand in are at this link. Keep it to yourself.")
    say(f"  http://{here}:{number}{lecturer.ROUTE.format(secret=catalogue.gradebook.secret)}")
    say("Press Ctrl-C to stop.")
    flags = ["--production", "--no-check-version", "--open" if show else "--no-open"]
    arguments = ["run", "mark0_mesa.app.site", "--host", host, "--port", str(number), *flags]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
    try:
        cli(arguments, standalone_mode=False)
    except Abort:  # which is what Click makes of Ctrl-C
        raise typer.Exit(INTERRUPTED) from None
