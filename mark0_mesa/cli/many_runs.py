"""What the commands that run many economies share: options, folders and resuming."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from mark0_mesa._support.files.writing import RESULTS
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli.console import INTERRUPTED, progress_bar, tell
from mark0_mesa.cli.options import EconomyOptions, Steps, option
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.specification import DEFAULT_STEPS
from mark0_mesa.simulation.scenarios.typed_input import parse_count

ConfigOption = Annotated[Path | None, option("FILE", "A TOML config or a run.json.", "--config")]
BurnIn = Annotated[
    str | None,
    option("N", "Steps left out of the statistics. Default: half, or those before the policies."),
]
Workers = Annotated[str | None, option("N", "Number of processes. Default: one per core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler instead.")]
Scales = Annotated[
    list[str] | None, option("NAME=VALUE", "The change in a moment that counts as 1.", "--scale")
]
Resumable = Annotated[
    Path | None, option("DIR", "Folder for the results. Run again with the same one to resume.")
]
Result = TypeVar("Result")


def worker_count(workers: str | None) -> int | None:
    """The value of --workers."""
    return None if workers is None else parse_count("workers", workers, 1, 1024)


@contextmanager
def resumable() -> Iterator[None]:
    """If the work is cut short, say how to go on."""
    advice = "The finished runs are kept. The same command resumes."
    try:
        yield
    except KeyboardInterrupt:
        tell(f"Interrupted. {advice}")
        raise typer.Exit(INTERRUPTED) from None
    except OSError:
        tell(advice)
        raise


@dataclass
class SearchOptions(EconomyOptions):
    """The options of a command whose runs go to workers, and are kept in a folder."""

    config: ConfigOption = None
    out: Resumable = None
    workers: Workers = None
    scheduler: Scheduler = None

    computed = 0  # the runs that `run` did not find in the folder

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """Those that give an experiment this economy. No series are kept, so none are thinned."""
        return self.settings.model_options(self.settings.specify()) | {"record_every": 1}

    def folder(self, kind: str, *design: Any, **more_keywords: Any) -> Path:
        """That of --out, or else the default for this design of an experiment."""
        return self.out or default_folder(kind, [*design], self.keywords | more_keywords)

    def run(self, experiment: Callable[..., Result], /, *arguments: Any, **design: Any) -> Result:
        """Call an experiment with this economy and these workers, and show its progress."""
        with self.running() as where:
            return experiment(*arguments, **self.keywords | design, **where)

    @contextmanager
    def running(self) -> Iterator[dict[str, Any]]:
        """Yield the keywords that choose the workers, and that show the progress."""
        where = {"workers": worker_count(self.workers), "client": self.scheduler}
        if self.scheduler is not None:
            logging.disable(logging.ERROR)  # Dask logs tracebacks for what we report in one line
        with resumable(), progress_bar("Runs", 0) as bar:

            def report(done: int, total: int) -> None:
                self.computed = done
                bar(done, total)

            yield where | {"progress": report}


@dataclass
class SweepOptions(SearchOptions):
    """The same, where the user also chooses the length of the runs."""

    steps: Steps = None
    burn_in: BurnIn = None

    @cached_property
    def keywords(self) -> dict[str, Any]:
        length = {"steps": self.settings.steps or DEFAULT_STEPS, "burn_in": as_number(self.burn_in)}
        return super().keywords | length


def default_folder(kind: str, design: list[Any], setting: dict[str, Any]) -> Path:
    """A name that follows from the question, so that asking it again resumes."""
    if "model_class" not in setting:
        return _folder_for(kind, design, setting)
    from mark0_mesa.experiments.runner import fingerprint, legacy_digests, legacy_readings

    definition = definition_of(setting)
    classes = [*definition.user_roles.values()]  # an edited class is another question

    def folder(digest: str) -> Path:
        return _folder_for(kind, design, setting | {"model_class": (digest, definition.defaults)})

    if (present := folder(fingerprint.digest(classes))).exists():
        return present
    earlier = [fingerprint.digest(classes, each) for each in legacy_readings.READINGS]
    earlier += (
        each.of_anything(classes) for each in legacy_digests.readings(definition.user_roles)
    )
    return next(filter(Path.exists, map(folder, earlier)), present)


def _folder_for(kind: str, design: list[Any], setting: dict[str, Any]) -> Path:
    text = repr([*design, sorted((setting | {"timeline": setting["timeline"].rows()}).items())])
    return RESULTS / f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def format_value(parameters: ParameterTable, key: str, value: float) -> str:
    """A parameter's value to three digits. A rate says that it is per step."""
    row = parameters[linked(key)[0]]
    return row.format(float(f"{value:.3g}")) + "/step" * row.is_rate


def mention_unused_seed(settings: RunSettings) -> None:
    """For the searches."""
    if settings.seed is not None:
        tell("The config's seed is not used: this search numbers its own runs.")
