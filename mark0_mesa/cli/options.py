"""Options that several commands take, and how they combine into the settings of a run."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from pathlib import Path
from typing import Annotated, Any, get_origin, get_type_hints

import typer

from mark0_mesa._support.checks import ENGINES, MAX_SEED, MAX_SEEDS, check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa.cli import models
from mark0_mesa.experiments.files.run_file import RunSettings, read_settings
from mark0_mesa.parameters import check_parameters
from mark0_mesa.simulation.scenarios.timeline_csv import read_timeline
from mark0_mesa.simulation.scenarios.typed_input import (
    parse_assignments,
    parse_changes,
    parse_count,
)
from mark0_mesa.simulation.variant_names import VARIANTS


def option(metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


# Numbers are taken as text, so that 6e3 and 2% are read as they are in files.
Config = Annotated[
    Path | None, typer.Argument(metavar="[CONFIG]", help="A TOML config, or a run.json to repeat.")
]
Model = Annotated[
    str | None, option("NAME", f"{', '.join(VARIANTS)}, or your own FILE.py:CLASS or MODULE:CLASS.")
]
Preset = Annotated[str | None, option("NAME", "Start from a named setting: see `mark0 params`.")]
Assignments = Annotated[
    list[str] | None,
    option("NAME=VALUE", "Set a parameter. A rate is per step, or write 6%/year.", "--set"),
]
Changes = Annotated[
    list[str] | None,
    option("STEP:NAME=VALUE", "Change a parameter at a step. STEP-UNTIL:... undoes it.", "--at"),
]
Timelines = Annotated[
    list[Path] | None, option("FILE.csv", "Changes from a spreadsheet.", "--timeline")
]
Steps = Annotated[str | None, option("N", "Number of steps. Default: 6000.")]
Engine = Annotated[str | None, option("NAME", "agents, numpy, numba or auto (the quickest).")]
RecordEvery = Annotated[str | None, option("K", "Record only every K-th step.")]
Out = Annotated[
    Path | None, option("DIR", "Folder for the results. Default: a new one under results/.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def check_engine(engine: str) -> str:
    """The engine's name, in any letter case."""
    return check_choice("engine", engine.strip().lower(), ENGINES)


def named_values(texts: list[str] | None, form: str) -> dict[str, str] | None:
    """Read pairs such as NAME=VALUE. `form` shows the user how one is written."""
    typed: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"Expected {form}, not {shown(text)}.")
        if typed.setdefault(plain_name(name), value) != value:
            raise InputError(f"{plain_name(name)} is given twice.")
    return typed or None


def seed_range(settings: RunSettings, count: str, fewest: int = 1) -> list[int]:
    """Consecutive seeds, from that of the settings, or else from 1."""
    settings.seed = first = 1 if settings.seed is None else settings.seed
    return list(range(first, first + parse_count("seeds", count, fewest, MAX_SEEDS)))


@dataclass
class EconomyOptions:
    """The options that say which economy to run. `settings` is what they add up to.

    A field is an option if its type is `Annotated`. So a subclass offers one of the plain fields
    by declaring it again with such a type.
    """

    config: Path | None = None
    model: Model = None
    preset: Preset = None
    assignments: Assignments = None
    changes: Changes = None
    timelines: Timelines = None
    steps: str | None = None
    seed: str | None = None
    burn_in: str | None = None
    engine: Engine = None
    record_every: str | None = None

    @cached_property
    def settings(self) -> RunSettings:
        """The config file, overridden by --preset, and then by the others. Changes add up."""
        settings = RunSettings(economy=models.load(self.model))
        if self.config is not None:
            settings = read_settings(self.config, settings.economy)
        self._set_parameters(settings)
        for path in self.timelines or []:
            settings.timeline.add(read_timeline(path, settings.economy.table).changes)
        for text in self.changes or []:
            settings.timeline.add(parse_changes(text, settings.economy.table))
        if self.engine is not None:
            settings.engine, settings.earlier_engines = check_engine(self.engine), []
        if self.seed is not None:
            settings.seed = parse_count("seed", self.seed, 0, MAX_SEED)
        if self.steps is not None:
            settings.steps = parse_count("steps", self.steps, 1)
        if self.record_every is not None:
            settings.record_every = parse_count("record_every", self.record_every, 1)
        return settings

    def _set_parameters(self, settings: RunSettings) -> None:
        """Apply --preset and --set. The preset may also be given as --set preset=NAME."""
        economy, pairs = settings.economy, [text.partition("=") for text in self.assignments or []]
        presets = [value for name, _, value in pairs if plain_name(name) == "preset"]
        presets += [] if self.preset is None else [self.preset]
        if len(presets) > 1:
            raise InputError("Give one preset.")
        for name in presets:
            settings.use_preset(check_choice("preset", name.strip().lower(), economy.presets), True)
        texts = ("".join(pair) for pair in pairs if plain_name(pair[0]) != "preset")
        values = parse_assignments(texts, economy.table)
        settings.parameters |= check_parameters(values, table=economy.table)
        settings.chosen = set(values)


@dataclass
class RunOptions(EconomyOptions):
    """The options of a single run."""

    config: Config = None
    steps: Steps = None
    seed: Annotated[
        str | None, option("S", "Seed of the noise. Default: draw one, or keep the checkpoint's.")
    ] = None
    record_every: RecordEvery = None


@dataclass
class ShockOptions(EconomyOptions):
    """The options of an economy that is run with many seeds."""

    config: Config = None
    seed: Annotated[str | None, option("S", "The first seed. Default: 1.")] = None


@dataclass
class EnsembleOptions(ShockOptions):
    """The same, where the user also chooses the length of the runs."""

    steps: Steps = None
    record_every: RecordEvery = None


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a group of options, as a dataclass in its parameter `options`.

    Typer reads a function's signature, so it is shown the group's fields in that parameter's place.
    """
    declared = inspect.signature(command, eval_str=True).parameters
    group = declared["options"].annotation
    types = get_type_hints(group, include_extras=True)
    offered = {
        name: field.replace(annotation=types[name])
        for name, field in inspect.signature(group).parameters.items()
        if get_origin(types[name]) is Annotated
    }
    parameters = []
    for parameter in declared.values():
        parameters += [*offered.values()] if parameter.name == "options" else [parameter]

    @wraps(command)
    def call(**given: Any) -> None:
        options = group(**{name: given.pop(name) for name in offered})
        command(**given, options=options)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    vars(call)["__signature__"] = inspect.Signature(keywords)
    return call
