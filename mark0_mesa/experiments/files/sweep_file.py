"""Read a sweep file. All of it is checked here, so that problems come with their lines."""

import math
import os
from pathlib import Path
from typing import Any

from mark0_mesa._support.checks import check_seeds, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.document import Entry, Table, check_keys, read_document, subtable
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.experiments.axes import (
    AXIS_KEYS,
    axis_length,
    check_distinct,
    check_size,
    make_axis,
    rows_of_axis,
)
from mark0_mesa.experiments.economy import economy_of
from mark0_mesa.experiments.files.run_file import ECONOMY_KEYS, count, read_economy
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.typed_input import parse_value

SWEEP_KEYS = (
    *ECONOMY_KEYS,
    "axes",
    "burn_in",
    "seeds",
    "keep_series",
    "record_every",
    "statistics",
)


def read_sweep(path: str | os.PathLike[str], model_class: Any = None) -> dict[str, Any]:
    """The keyword arguments of `sweep` that a TOML file stands for."""
    table = read_document(path)
    economy = economy_of(model_class)
    check_keys(table, SWEEP_KEYS, economy.table)
    for name, (_, place) in (subtable(table, "axes") | subtable(table, "parameters")).items():
        if name in SWEEP_KEYS:
            raise InputError(f"{place}: {name} must come before the first [section].")
    settings = read_economy(table, Path(path).parent, economy)
    specification = settings.specify()
    steps = specification.steps
    if any(change.step > steps for change in specification.timeline.changes):
        specification.timeline.check_within(steps)

    typed, place = table.get("seeds", Entry(1, ""))
    with located(place):
        seeds = check_seeds(
            list(map(as_number, typed)) if isinstance(typed, list) else as_number(typed)
        )
    keep_series, place = table.get("keep_series", Entry(False, ""))
    keep_series = {"true": True, "false": False}.get(str(keep_series).strip().lower(), keep_series)
    if not isinstance(keep_series, bool):
        raise InputError(f"{place}: keep_series must be true or false, not {shown(keep_series)}.")
    settings.record_every = count(table, "record_every", 1) or 1
    if settings.record_every > 1 and not keep_series:
        raise InputError(f"{table['record_every'].place}: record_every needs keep_series = true.")
    named, place = table.get("statistics", Entry([], ""))
    if not (isinstance(named, list) and all(isinstance(name, str) for name in named)):
        raise InputError(f'{place}: statistics must be a list of names, such as ["policy_loss"].')
    further = {"statistics": [*map(plain_name, named)]} if named else {}
    return (
        settings.model_options(specification)
        | further
        | {
            "axes": _axes(table, len(seeds), steps, settings.economy.table),
            "steps": steps,
            "burn_in": count(table, "burn_in", 0, steps - 1),
            "seeds": seeds,
            "keep_series": keep_series,
        }
    )


def _axes(table: Table, seeds: int, steps: int, parameters: ParameterTable) -> dict[str, Any]:
    axes: dict[str, Any] = {}
    for key, (typed, place) in subtable(table, "axes").items():
        with located(place):
            names = [row.name for row in rows_of_axis(key, parameters)]
        axes[key] = spec = _spec(names[0], typed, place, parameters)
        with located(place):
            check_distinct(axes)
            check_size(seeds * math.prod(map(axis_length, axes.values())))
            at = make_axis(key, spec, parameters).at
            if at is not None and at >= steps:
                raise InputError(f"at = {at:,} is not before the run's end, step {steps:,}.")
            for name in set(names) & set(subtable(table, "parameters")) if at is None else ():
                raise InputError(f"{name} is both an axis and under [parameters]. Keep one.")
    return axes


def _spec(name: str, typed: Any, place: str, parameters: ParameterTable) -> Any:
    """An axis as `sweep` takes it, with its numbers read."""
    if isinstance(typed, list):
        return [parse_value(name, value, place, table=parameters) for value in typed]
    if not isinstance(typed, dict):
        return typed
    check_keys(typed, AXIS_KEYS)
    spec = {}
    for key, (value, inner_place) in typed.items():
        if key in ("start", "stop"):
            spec[key] = parse_value(name, value, inner_place, table=parameters)
        elif key == "values":
            spec[key] = _spec(name, value, inner_place, parameters)
        else:
            spec[key] = as_number(value.lower() if isinstance(value, str) else value)
    return spec
