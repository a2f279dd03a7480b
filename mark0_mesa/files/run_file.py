"""The settings of a run: read from a TOML config or a run.json, and written to a run.json."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mark0_mesa.files.document import Table, check_keys, choice, read_document, subtable
from mark0_mesa.files.timeline_csv import read_timeline
from mark0_mesa.files.values import as_number, parse_count, parse_value
from mark0_mesa.files.writing import software_versions
from mark0_mesa.inputs.checks import ENGINES, MAX_SEED, MAX_STEPS, check_version, located
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.parameters import Parameters
from mark0_mesa.presets import PRESETS
from mark0_mesa.runtime.timeline import Change, Timeline

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

DEFAULT_STEPS = 6000
FORMAT, VERSION = "mark0-run", 1
ECONOMY_KEYS = ("preset", "parameters", "timeline", "engine", "steps")
RUN_KEYS = (*ECONOMY_KEYS, "seed", "record_every")
RECORD_KEYS = ("format", "version", "earlier_engines", "status", "summary", "software")


@dataclass
class RunSettings:
    """What to run. None means that the command's default applies."""

    parameters: dict[str, Any] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)
    engine: str = "auto"
    steps: int | None = None
    seed: int | None = None
    record_every: int = 1
    earlier_engines: list[tuple[str, int]] = field(default_factory=list)  # each until a step

    def model_options(self) -> dict[str, Any]:
        """Keywords for `Mark0Model`, apart from the seed."""
        options = {"timeline": self.timeline, "record_every": self.record_every}
        return self.parameters | options | {"engine": self.engine}

    def record(self, kind: str) -> dict[str, Any]:
        """The settings as plain data, with every parameter spelled out."""
        switches = [{"engine": engine, "until": until} for engine, until in self.earlier_engines]
        return {
            "format": kind,
            "version": VERSION,
            "steps": self.steps,
            "seed": self.seed,
            "engine": self.engine,
            **({"earlier_engines": switches} if switches else {}),
            "record_every": self.record_every,
            "parameters": Parameters(**self.parameters).as_dict(),
            "timeline": self.timeline.rows(),
            "software": software_versions(),
        }


def settings_of(model: "Mark0Model", steps: int) -> RunSettings:
    """The settings that repeat a model's run from step 0 to `steps`."""
    return RunSettings(
        model.initial_parameters.as_dict(),
        model.timeline.before(steps),
        model.engine,
        max(steps, 1),
        model.seed,
        model.datacollector.every,
        model.earlier_engines,
    )


def read_settings(path: str | os.PathLike[str]) -> RunSettings:
    """Read and check a config file or a run.json."""
    table = read_document(path)
    if "format" in table:
        choice(table, "format", [FORMAT])
        version, place = table.get("version", (None, table["format"].place))
        with located(place):
            check_version(version, VERSION)
    check_keys(table, (*RUN_KEYS, *RECORD_KEYS) if "format" in table else RUN_KEYS)
    settings = read_economy(table, Path(path).parent)
    settings.seed = count(table, "seed", 0, MAX_SEED)
    settings.record_every = count(table, "record_every", 1) or 1
    for row in _rows(table, "earlier_engines"):
        engine, until = choice(row, "engine", ENGINES), count(row, "until")
        if engine is None or until is None:
            raise InputError(f"{table['earlier_engines'].place}: each needs engine and until.")
        settings.earlier_engines.append((engine, until))
    return settings


def read_economy(table: Table, folder: Path) -> RunSettings:
    """The `ECONOMY_KEYS` of any kind of settings file."""
    preset = choice(table, "preset", PRESETS)
    parameters = dict(PRESETS[preset].parameters) if preset else {}
    for name, (typed, place) in subtable(table, "parameters").items():
        if name in RUN_KEYS:
            raise InputError(f"{place}: {name} must come before the first [section].")
        parameters[name] = parse_value(name, typed, place, warn="format" not in table)
    engine = choice(table, "engine", ENGINES) or "auto"
    return RunSettings(parameters, _timeline(table, folder), engine, count(table, "steps", 1))


def count(table: Table, key: str, low: int = 0, high: int = MAX_STEPS) -> int | None:
    """A whole number, or None if the key is not there."""
    if key not in table:
        return None
    with located(table[key].place):
        return parse_count(key, table[key].value, low, high)


def _rows(table: Table, key: str) -> list[Table]:
    rows, place = table.get(key, ([], ""))
    if not isinstance(rows, list) or not all(isinstance(row, dict) and row for row in rows):
        raise InputError(f"{place}: {key} must be a list of tables, each under [[{key}]].")
    return rows


def _timeline(table: Table, folder: Path) -> Timeline:
    if "timeline" in table and isinstance(name := table["timeline"].value, str):
        with located(table["timeline"].place):
            return read_timeline(folder / name.strip().replace("\0", ""))
    changes = []
    for row in _rows(table, "timeline"):
        step, until = count(row, "step"), count(row, "until")
        names = [name for name in row if name not in ("step", "until")]
        if step is None or not names:
            place = next(iter(row.values())).place
            raise InputError(f"{place}: a change needs a step and at least one parameter.")
        for name in names:
            typed, place = row[name]
            changes.append(Change(step, name, as_number(typed), until, place))
            parse_value(name, typed, place, warn="format" not in table)
    return Timeline(changes)
