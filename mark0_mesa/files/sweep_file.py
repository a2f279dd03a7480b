"""Read a sweep file. All of it is checked here, so that problems come with their lines."""

import math
import os
from pathlib import Path
from typing import Any

from mark0_mesa.files.document import Entry, Table, check_keys, read_document, subtable
from mark0_mesa.files.run_file import DEFAULT_STEPS, ECONOMY_KEYS, count, economy_of, read_economy
from mark0_mesa.files.values import as_number, parse_value, plain_name
from mark0_mesa.inputs.checks import check_seeds, located, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.scenarios.axes import (
    AXIS_KEYS,
    axis_length,
    check_distinct,
    check_size,
    linked,
    make_axis,
)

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
    check_keys(table, SWEEP_KEYS)
    for name, (_, place) in (subtable(table, "axes") | subtable(table, "parameters")).items():
        if name in SWEEP_KEYS:
            raise InputError(f"{place}: {name} must come before the first [section].")
    economy = read_economy(table, Path(path).parent, economy_of(model_class))
    economy.add_story()
    steps = economy.steps or DEFAULT_STEPS
    if any(change.step > steps for change in economy.timeline.changes):
        economy.timeline.check_within(steps)

    typed, place = table.get("seeds", Entry(1, ""))
    with located(place):
        seeds = check_seeds(
            list(map(as_number, typed)) if isinstance(typed, list) else as_number(typed)
        )
    keep_series, place = table.get("keep_series", Entry(False, ""))
    keep_series = {"true": True, "false": False}.get(str(keep_series).strip().lower(), keep_series)
    if not isinstance(keep_series, bool):
        raise InputError(f"{place}: keep_series must be true or false, not {shown(keep_series)}.")
    economy.record_every = count(table, "record_every", 1) or 1
    if economy.record_every > 1 and not keep_series:
        raise InputError(f"{table['record_every'].place}: record_every needs keep_series = true.")
    named, place = table.get("statistics", Entry([], ""))
    if not (isinstance(named, list) and all(isinstance(name, str) for name in named)):
        raise InputError(f'{place}: statistics must be a list of names, such as ["policy_loss"].')
    further = {"statistics": [*map(plain_name, named)]} if named else {}
    return (
        economy.model_options()
        | further
        | {
            "axes": _axes(table, len(seeds), steps),
            "steps": steps,
            "burn_in": count(table, "burn_in", 0, steps - 1),
            "seeds": seeds,
            "keep_series": keep_series,
        }
    )


def _axes(table: Table, seeds: int, steps: int) -> dict[str, Any]:
    axes: dict[str, Any] = {}
    for key, (typed, place) in subtable(table, "axes").items():
        with located(place):
            names = linked(key)
        axes[key] = spec = _spec(names[0], typed, place)
        with located(place):
            check_distinct(axes)
            check_size(seeds * math.prod(map(axis_length, axes.values())))
            at = make_axis(key, spec).at
            if at is not None and at >= steps:
                raise InputError(f"at = {at:,} is not before the run's end, step {steps:,}.")
            for name in set(names) & set(subtable(table, "parameters")) if at is None else ():
                raise InputError(f"{name} is both an axis and under [parameters]. Keep one.")
    return axes


def _spec(name: str, typed: Any, place: str) -> Any:
    """An axis as `sweep` takes it, with its numbers read."""
    if isinstance(typed, list):
        return [parse_value(name, value, place) for value in typed]
    if not isinstance(typed, dict):
        return typed
    check_keys(typed, AXIS_KEYS)
    spec = {}
    for key, (value, inner_place) in typed.items():
        if key in ("start", "stop"):
            spec[key] = parse_value(name, value, inner_place)
        elif key == "values":
            spec[key] = _spec(name, value, inner_place)
        else:
            spec[key] = as_number(value.lower() if isinstance(value, str) else value)
    return spec
