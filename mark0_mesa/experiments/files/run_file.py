"""The settings of a run: read from a TOML config or a run.json, and written to a run.json."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mark0_mesa._support.checks import ENGINES, MAX_SEED, MAX_STEPS, check_version, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.document import Table, check_keys, choice, read_document, subtable
from mark0_mesa._support.files.software import software_versions
from mark0_mesa._support.numbers import as_number
from mark0_mesa.experiments.economy import BUILT_IN, Economy, economy_of
from mark0_mesa.parameters import ParameterTable, check_parameters, spelled_out
from mark0_mesa.presets import switch_to
from mark0_mesa.simulation.scenarios.specification import DEFAULT_STEPS, Specification, merge_preset
from mark0_mesa.simulation.scenarios.timeline import Change, Timeline
from mark0_mesa.simulation.scenarios.timeline_csv import read_timeline
from mark0_mesa.simulation.scenarios.typed_input import parse_count, parse_value
from mark0_mesa.simulation.variant_names import VARIANTS

if TYPE_CHECKING:
    import pandas as pd

    from mark0_mesa.model import Mark0Model

FORMAT, VERSION = "mark0-run", 2
ECONOMY_KEYS = ("model", "preset", "parameters", "timeline", "engine", "steps")
RUN_KEYS = (*ECONOMY_KEYS, "seed", "record_every", "calendar")
RECORD_KEYS = ("format", "version", "earlier_engines", "new_seeds", "status", "summary", "software")
MOST_DATED_MONTHS = 600  # a longer run is shown by step, unless it is lined up with data


@dataclass
class RunSettings:
    """What a file and the options ask for. None means that the command's default applies.

    Once all of it is gathered, `specify` gives the run.
    """

    parameters: dict[str, Any] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)
    engine: str = "auto"
    steps: int | None = None
    seed: int | None = None
    record_every: int = 1
    earlier_engines: list[tuple[str, int]] = field(default_factory=list)  # each until a step
    new_seeds: list[tuple[int, int]] = field(default_factory=list)  # each from a step on
    economy: Economy = BUILT_IN
    calendar: tuple[int, str] | None = None  # a step and its month, if the class has none
    chosen: set[str] = field(default_factory=set)  # the parameters that --set gave
    software: dict[str, str] = field(default_factory=dict)  # of the run that a file records
    preset: str | None = None

    @property
    def engines(self) -> list[str]:
        """Those that take the steps, in their order."""
        return [*(engine for engine, _ in self.earlier_engines), self.engine]

    def use_preset(self, name: str, over_others: bool = False) -> None:
        """Name the preset. One that comes `over_others` overrides the values gathered so far."""
        presets, self.preset = self.economy.presets, name
        if over_others:
            self.parameters |= switch_to(name, presets, self.economy.table)
        self.steps = presets[name].steps or self.steps

    def specify(self) -> Specification:
        """The run that these settings stand for."""
        economy, steps = self.economy, self.steps or DEFAULT_STEPS
        merged = merge_preset(
            self.preset,
            economy.presets,
            self.parameters,
            self.timeline,
            economy.table,
            steps,
            self.chosen,
        )
        specification = Specification.create(economy.options, economy.defaults, merged, steps)
        return replace(specification, calendar=self.calendar or specification.calendar)

    def model_options(self, specification: Specification) -> dict[str, Any]:
        """Keywords for an experiment, apart from the seed."""
        return specification.keywords() | {"record_every": self.record_every, "engine": self.engine}

    def months_of(self, model: "Mark0Model", has_data: bool = False) -> "pd.DataFrame | None":
        """The months of a run that has a calendar, or None if it is to be shown by step."""
        from mark0_mesa._support.calendar import by_date

        calendar, series = self.calendar or model.calendar, model.series
        if not calendar or series.loc[calendar[0] :].empty:
            return None
        is_dated = self.calendar or has_data or model.steps < calendar[0] + MOST_DATED_MONTHS
        return by_date(series, *calendar) if is_dated else None

    def record(self, kind: str, specification: Specification) -> dict[str, Any]:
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
            "steps": specification.steps,
            "seed": self.seed,
            "engine": self.engine,
            **({"earlier_engines": switches} if switches else {}),
            "record_every": self.record_every,
            "parameters": specification.parameters.as_dict(),
            "timeline": specification.timeline.rows(),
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


def read_settings(path: str | os.PathLike[str], economy: Economy = BUILT_IN) -> RunSettings:
    """Read and check a config file or a run.json."""
    table = read_document(path)
    if "format" in table:
        choice(table, "format", [FORMAT])
        version, place = table.get("version", (None, table["format"].place))
        with located(place):
            check_version(version, VERSION)
    check_keys(table, (*RUN_KEYS, *RECORD_KEYS) if "format" in table else RUN_KEYS, economy.table)
    settings = read_economy(table, Path(path).parent, economy)
    settings.seed = count(table, "seed", 0, MAX_SEED)
    settings.record_every = count(table, "record_every", 1) or 1
    settings.software = {
        key: str(entry.value) for key, entry in subtable(table, "software").items()
    }
    if calendar := subtable(table, "calendar"):
        from mark0_mesa._support.calendar import check_month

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


def read_economy(table: Table, folder: Path, economy: Economy = BUILT_IN) -> RunSettings:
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
            name, typed, place, "format" not in table, economy.table
        )
        with located(place):
            check_parameters({name: value}, table=economy.table)
    settings.engine = choice(table, "engine", ENGINES) or "auto"
    settings.timeline = _timeline(table, folder, economy.table)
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


def _timeline(table: Table, folder: Path, parameters: ParameterTable) -> Timeline:
    if "timeline" in table and isinstance(name := table["timeline"].value, str):
        with located(table["timeline"].place):
            return read_timeline(folder / name.strip().replace("\0", ""), parameters)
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
            changes.append(Change(step, name, as_number(typed), until, place).resolved(parameters))
            parse_value(name, typed, place, "format" not in table, parameters)
    return Timeline(changes)
