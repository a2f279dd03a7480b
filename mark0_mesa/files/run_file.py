"""The settings of a run: read from a TOML config or a run.json, and written to a run.json."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mark0_mesa.files.document import Table, check_keys, choice, read_document, subtable
from mark0_mesa.files.timeline_csv import read_timeline
from mark0_mesa.files.values import as_number, parse_count, parse_value
from mark0_mesa.files.writing import software_versions
from mark0_mesa.inputs.checks import ENGINES, MAX_SEED, MAX_STEPS, check_version, located, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.shipped import VARIANTS, variant, variant_name
from mark0_mesa.parameters import DEFAULTS, Parameters, check_parameters, spelled_out
from mark0_mesa.presets import PRESETS, Preset, switch_to
from mark0_mesa.scenarios.timeline import Change, Timeline

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

DEFAULT_STEPS = 6000
FORMAT, VERSION = "mark0-run", 2
ECONOMY_KEYS = ("model", "preset", "parameters", "timeline", "engine", "steps")
RUN_KEYS = (*ECONOMY_KEYS, "seed", "record_every", "calendar")
RECORD_KEYS = ("format", "version", "earlier_engines", "new_seeds", "status", "summary", "software")


class Economy(NamedTuple):
    """A model class, as it was named to us, and what it takes. By default, the stock one."""

    name: str = ""
    model_class: Any = None
    defaults: Parameters = DEFAULTS
    presets: Mapping[str, Preset] = PRESETS

    @property
    def options(self) -> dict[str, Any]:
        """The keyword for an experiment."""
        return {"model_class": self.model_class} if self.model_class else {}


STOCK = Economy()


def economy_of(model_class: Any, name: str = "") -> Economy:
    """Read a model class. This takes a second, if Mesa is yet to be imported."""
    if model_class is None:
        return STOCK
    from mark0_mesa.extending.blueprint import Blueprint

    model_class = variant(model_class) if isinstance(model_class, str) else model_class
    blueprint = Blueprint(model_class)
    if blueprint.is_stock:
        return STOCK
    name = variant_name(model_class) or name or f"{model_class.__module__}:{model_class.__name__}"
    return Economy(name, model_class, blueprint.defaults, blueprint.presets)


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
    new_seeds: list[tuple[int, int]] = field(default_factory=list)  # each from a step on
    economy: Economy = STOCK
    calendar: tuple[int, str] | None = None  # a step and its month, if the class has none
    chosen: set[str] = field(default_factory=set)  # the parameters that --set gave
    software: dict[str, str] = field(default_factory=dict)  # of the run that a file records
    story: Timeline = field(default_factory=Timeline)  # the preset's, until `add_story`

    @property
    def initial(self) -> Parameters:
        """All the parameters, at the start."""
        return self.economy.defaults.updated(self.parameters)

    def use_preset(self, name: str, over_others: bool = False) -> None:
        """Take on a preset. It may have to undo what another has set."""
        presets, preset = self.economy.presets, self.economy.presets[name]
        everything = switch_to(name, presets, self.economy.defaults.table)
        self.parameters |= everything if over_others else spelled_out(preset.parameters)
        story = Timeline(preset.timeline).changes
        self.story = Timeline(replace(change, place=f"The preset {name}") for change in story)
        self.steps = preset.steps or self.steps

    def add_story(self) -> None:
        """Add as much of the preset's timeline as the run has time for, under the other changes."""
        self.story.warn_of_overriding(self.chosen - {c.name for c in self.timeline.changes})
        story, self.story = self.story.before(self.steps or DEFAULT_STEPS), Timeline()
        if story:
            for change in self.timeline.changes:
                story.replace(change)
            self.timeline = story

    def model_options(self) -> dict[str, Any]:
        """Keywords for an experiment, apart from the seed."""
        options = {"timeline": self.timeline, "record_every": self.record_every}
        return self.parameters | options | {"engine": self.engine} | self.economy.options

    def record(self, kind: str) -> dict[str, Any]:
        """The settings as plain data, with every parameter spelled out."""
        switches = [{"engine": engine, "until": until} for engine, until in self.earlier_engines]
        added: dict[str, Any] = {"model": self.economy.name}
        added["new_seeds"] = [{"step": step, "seed": seed} for step, seed in self.new_seeds]
        added["calendar"] = self.calendar and {"step": self.calendar[0], "month": self.calendar[1]}
        added = {key: value for key, value in added.items() if value}
        return {
            "format": kind,
            "version": VERSION if added else 1,
            **added,
            "steps": self.steps,
            "seed": self.seed,
            "engine": self.engine,
            **({"earlier_engines": switches} if switches else {}),
            "record_every": self.record_every,
            "parameters": self.initial.as_dict(),
            "timeline": self.timeline.rows(),
            "software": software_versions(),
        }


def settings_of(model: "Mark0Model", steps: int, name: str = "") -> RunSettings:
    """The settings that repeat a model's run from step 0 to `steps`."""
    return RunSettings(
        model.initial_parameters.as_dict(),
        model.timeline.before(steps),
        model.engine,
        max(steps, 1),
        model.seed,
        model.datacollector.every,
        model.earlier_engines,
        [(step, seed) for step, seed in model.new_seeds if step < steps],
        economy_of(type(model), name),
    )


def read_settings(path: str | os.PathLike[str], economy: Economy = STOCK) -> RunSettings:
    """Read and check a config file or a run.json."""
    table = read_document(path)
    if "format" in table:
        choice(table, "format", [FORMAT])
        version, place = table.get("version", (None, table["format"].place))
        with located(place):
            check_version(version, VERSION)
    check_keys(table, (*RUN_KEYS, *RECORD_KEYS) if "format" in table else RUN_KEYS)
    settings = read_economy(table, Path(path).parent, economy)
    settings.seed = count(table, "seed", 0, MAX_SEED)
    settings.record_every = count(table, "record_every", 1) or 1
    settings.software = {
        key: str(entry.value) for key, entry in subtable(table, "software").items()
    }
    if calendar := subtable(table, "calendar"):
        from mark0_mesa.inputs.calendar import check_month

        check_keys(calendar, ("step", "month"))
        with located(table["calendar"].place):
            month = check_month("calendar's month", calendar.get("month", [None])[0])
        settings.calendar = count(calendar, "step") or 0, str(month)
    for row in _rows(table, "earlier_engines"):
        engine, until = choice(row, "engine", ENGINES), count(row, "until")
        if engine is None or until is None:
            raise InputError(f"{table['earlier_engines'].place}: each needs engine and until.")
        settings.earlier_engines.append((engine, until))
    for row in _rows(table, "new_seeds"):
        step, seed = count(row, "step"), count(row, "seed", 0, MAX_SEED)
        if step is None or seed is None:
            raise InputError(f"{table['new_seeds'].place}: each needs step and seed.")
        settings.new_seeds.append((step, seed))
    return settings


def read_economy(table: Table, folder: Path, economy: Economy = STOCK) -> RunSettings:
    """The `ECONOMY_KEYS` of any kind of settings file. No user's class is ever imported."""
    if "model" in table:
        named, place = table["model"]
        if isinstance(named, str) and named.strip().lower() in VARIANTS:
            named = named.strip().lower()
            economy = economy if economy.name else economy_of(named)
        if str(named).rpartition(":")[2] != economy.name.rpartition(":")[2] or not named:
            raise InputError(
                f"{place}: this is for the model {shown(named)}. A file never runs code, so name "
                "that class yourself: with --model, or in Python with model_class."
            )
    settings = RunSettings(economy=economy)
    if preset := choice(table, "preset", economy.presets):
        settings.use_preset(preset)
    for name, (typed, place) in spelled_out(subtable(table, "parameters")).items():
        if name in RUN_KEYS:
            raise InputError(f"{place}: {name} must come before the first [section].")
        settings.parameters[name] = value = parse_value(
            name, typed, place, warn="format" not in table
        )
        with located(place):
            check_parameters({name: value}, table=economy.defaults.table)
    settings.engine = choice(table, "engine", ENGINES) or "auto"
    settings.timeline = _timeline(table, folder)
    settings.steps = count(table, "steps", 1) or settings.steps
    return settings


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
        row = spelled_out(row)
        names = [name for name in row if name not in ("step", "until")]
        if step is None or not names:
            place = next(iter(row.values())).place
            raise InputError(f"{place}: a change needs a step and at least one parameter.")
        for name in names:
            typed, place = row[name]
            changes.append(Change(step, name, as_number(typed), until, place))
            parse_value(name, typed, place, warn="format" not in table)
    return Timeline(changes)
