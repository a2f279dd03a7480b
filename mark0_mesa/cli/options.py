"""Options that several commands take, and how they combine into the settings of a run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import ENGINES, MAX_SEED, MAX_SEEDS, check_choice
from mark0_mesa._support.errors import InputError
from mark0_mesa.cli import models
from mark0_mesa.experiments.files.run_file import RunSettings, read_settings
from mark0_mesa.parameters import check_parameters
from mark0_mesa.simulation.scenarios.timeline_csv import read_timeline
from mark0_mesa.simulation.scenarios.typed_input import (
    parse_assignments,
    parse_changes,
    parse_count,
    plain_name,
)


def option(metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


# Numbers are taken as text, so that 6e3 and 2% are read as they are in files.
Config = Annotated[
    Path | None, typer.Argument(metavar="[CONFIG]", help="A TOML config, or a run.json to repeat.")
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


def check_engine(engine: str | None, default: str = "auto") -> str:
    """The engine's name, in any letter case."""
    return default if engine is None else check_choice("engine", engine.strip().lower(), ENGINES)


def seed_range(settings: RunSettings, count: str, fewest: int = 1) -> list[int]:
    """Consecutive seeds, from that of the settings, or else from 1."""
    settings.seed = first = 1 if settings.seed is None else settings.seed
    return list(range(first, first + parse_count("seeds", count, fewest, MAX_SEEDS)))


def gather(
    config: Path | None,
    preset: str | None,
    assignments: list[str] | None,
    changes: list[str] | None,
    timelines: list[Path] | None,
    engine: str | None,
    seed: str | None,
    steps: str | None = None,
    record_every: str | None = None,
    model: str | None = None,
) -> RunSettings:
    """The config file, overridden by --preset, and then by the other options. Changes add up."""
    economy = models.load(model)
    settings = RunSettings(economy=economy) if config is None else read_settings(config, economy)
    economy = settings.economy  # which a file may have named
    pairs = [text.partition("=") for text in assignments or []]
    presets = [value for name, _, value in pairs if plain_name(name) == "preset"]
    presets += [] if preset is None else [preset]
    if len(presets) > 1:
        raise InputError("Give one preset.")
    for name in presets:
        settings.use_preset(check_choice("preset", name.strip().lower(), economy.presets), True)
    texts = ("".join(pair) for pair in pairs if plain_name(pair[0]) != "preset")
    values = parse_assignments(texts, economy.table)
    settings.parameters |= check_parameters(values, table=economy.table)
    settings.chosen = set(values)
    for path in timelines or []:
        settings.timeline.add(read_timeline(path, economy.table).changes)
    for text in changes or []:
        settings.timeline.add(parse_changes(text, economy.table))
    if engine is not None:
        settings.engine, settings.earlier_engines = check_engine(engine), []
    if seed is not None:
        settings.seed = parse_count("seed", seed, 0, MAX_SEED)
    if steps is not None:
        settings.steps = parse_count("steps", steps, 1)
    if record_every is not None:
        settings.record_every = parse_count("record_every", record_every, 1)
    return settings
