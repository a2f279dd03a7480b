"""What the commands that run many economies share: options, folders and resuming."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.writing import RESULTS
from mark0_mesa.cli.console import INTERRUPTED, progress_bar, tell
from mark0_mesa.cli.options import option
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.typed_input import as_number, parse_count, plain_name

ConfigOption = Annotated[Path | None, option("FILE", "A TOML config or a run.json.", "--config")]
BurnIn = Annotated[str | None, option("N", "Steps left out of the statistics. Default: half.")]
Workers = Annotated[str | None, option("N", "Number of processes. Default: one per core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler instead.")]
Scales = Annotated[
    list[str] | None, option("NAME=VALUE", "The change in a moment that counts as 1.", "--scale")
]
Resumable = Annotated[
    Path | None, option("DIR", "Folder for the results. Run again with the same one to resume.")
]


def worker_count(workers: str | None) -> int | None:
    """The value of --workers."""
    return None if workers is None else parse_count("workers", workers, 1, 1024)


@contextmanager
def resumable(workers: str | None, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """Yield the runner's options, with a progress bar. If cut short, say how to go on."""
    count = worker_count(workers)
    advice = "The finished runs are kept. The same command resumes."
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what we report in one line
    try:
        with progress_bar("Runs", 0) as progress:
            yield {"workers": count, "client": scheduler, "progress": progress}
    except KeyboardInterrupt:
        tell(f"Interrupted. {advice}")
        raise typer.Exit(INTERRUPTED) from None
    except OSError:
        tell(advice)
        raise


def setting_of(settings: RunSettings, burn_in: str | None) -> dict[str, Any]:
    """The keywords for an analysis."""
    settings.record_every = 1  # a config's thinning is for series, and these commands keep none
    specification = settings.specify()
    length = {"steps": specification.steps, "burn_in": as_number(burn_in)}
    return settings.model_options(specification) | length


def default_folder(kind: str, *design: Any) -> Path:
    """A name that follows from the question, so that asking it again resumes."""
    *rest, setting = design
    if "model_class" not in setting:
        return _folder_for(kind, rest, setting)
    from mark0_mesa.experiments.economy import definition_of
    from mark0_mesa.experiments.runner import fingerprint, legacy_digests

    definition = definition_of(setting)
    own = [*definition.user_roles.values()]  # an edited class is another question

    def folder(digest: str) -> Path:
        return _folder_for(kind, rest, setting | {"model_class": (digest, definition.defaults)})

    if (present := folder(fingerprint.digest(own))).exists():
        return present
    earlier = (
        folder(each.of_anything(own)) for each in legacy_digests.readings(definition.user_roles)
    )
    return next(filter(Path.exists, earlier), present)


def _folder_for(kind: str, rest: list[Any], setting: dict[str, Any]) -> Path:
    text = repr([*rest, sorted((setting | {"timeline": setting["timeline"].rows()}).items())])
    return RESULTS / f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def format_value(parameters: ParameterTable, key: str, value: float) -> str:
    """A parameter's value to three digits. A rate says that it is per step."""
    row = parameters[linked(key)[0]]
    return row.format(float(f"{value:.3g}")) + "/step" * row.is_rate


def mention_unused_seed(settings: RunSettings) -> None:
    """For the searches."""
    if settings.seed is not None:
        tell("The config's seed is not used: this search numbers its own runs.")


def named_values(texts: list[str] | None, what: str) -> dict[str, str] | None:
    """Read NAME=VALUE, for a moment or its scale."""
    typed: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or typed.setdefault(plain_name(name), value) != value:
            raise InputError(f"Give each {what} once, as NAME=VALUE, not {shown(text)}.")
    return typed or None
