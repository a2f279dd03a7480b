"""Axes: one parameter, or several that move together, and the values that they take."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from mark0_mesa._support.checks import check_choice, check_count, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_table import Parameter, ParameterTable, find_parameter_or_shock
from mark0_mesa.parameters import PARAMETERS, POLICY, find_parameter

MAX_RUNS = 2_000_000
AXIS_KEYS = ("start", "stop", "count", "scale", "values", "at")


def linked(key: object) -> tuple[str, ...]:
    """The parameters that an axis moves: "a", "a+b", or "policy" for both Taylor responses."""
    if key == "policy":
        return POLICY
    if key in ("seed", "rng", "seeds"):
        raise InputError(
            f"{key} cannot be varied here. Sweeps, tipping points and sensitivity indices take "
            "seeds as an option of its own. The other searches choose theirs."
        )
    if not isinstance(key, str):
        raise InputError(f"Unknown parameter {shown(key)}. A parameter is given by its name.")
    return tuple(part.strip(" _") for part in key.split("+"))


def rows_of_axis(key: object, table: ParameterTable) -> list[Parameter]:
    """The same as rows of a model's table. An axis may also be the size of a shock."""
    return [find_parameter_or_shock(name, table, also=("policy",)) for name in linked(key)]


def check_distinct(keys: Iterable[object]) -> None:
    """Refuse axes that would set one parameter twice."""
    names = [name for key in keys for name in linked(key)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is varied twice.")


def check_value(rows: list[Parameter], value: object) -> float:
    """A value that suits every one of these parameters."""
    for row in rows:
        number = row.check(value)
    return number + 0  # which turns -0.0 into 0.0


def rounded(value: float) -> float:
    """To 12 digits, so that a finer grid meets the points of a coarser one exactly."""
    return float(f"{value:.12g}") + 0


def spaced(start: float, stop: float, count: int, log: bool = False) -> list[float]:
    """`count` values from `start` to `stop`, at equal distances or in equal ratios."""
    if not math.isfinite(start - stop) or (log and min(start, stop) <= 0):
        raise InputError("start and stop must be finite, and above 0 on a log scale.")
    shares = [i / (count - 1) for i in range(count)]
    if log:
        return [rounded(start * (stop / start) ** share) for share in shares]
    tiny = 1e-14 * abs(stop - start)  # what rounding leaves of a point that should be 0
    values = (start + (stop - start) * share for share in shares)
    return [rounded(value) if abs(value) > tiny else 0.0 for value in values]


@dataclass(frozen=True)
class Axis:
    """`at` is the step at which the values take effect, or None for the start."""

    names: tuple[str, ...]
    values: tuple[float, ...]
    at: int | None = None


def axis_length(spec: Any) -> int:
    """How many values an axis will have, without making them."""
    if isinstance(spec, Mapping):
        if "values" in spec:
            return axis_length(spec["values"])
        return check_count("count", spec.get("count"), 2, MAX_RUNS)
    return len(spec) if hasattr(spec, "__len__") else 1


def make_axis(key: object, spec: Any, table: ParameterTable = PARAMETERS) -> Axis:
    """From a list of values, or from a dict with start, stop and count, or with values."""
    names, at = linked(key), None
    rows = rows_of_axis(key, table)
    is_whole = any(row.whole for row in rows)
    if isinstance(spec, Mapping):
        for name in spec:
            check_choice("key of an axis", name, AXIS_KEYS)
        at = check_count("at", spec["at"]) if "at" in spec else None
        if at is not None and "n_firms" in names:
            raise InputError("n_firms cannot change during a run.")
        given = set(spec) - {"at"}
        if given == {"values"}:
            spec = spec["values"]
        elif given - {"scale"} == {"start", "stop", "count"}:
            log = check_choice("scale", spec.get("scale", "linear"), ("linear", "log")) == "log"
            ends = (check_value(rows, spec[end]) for end in ("start", "stop"))
            spec = spaced(next(ends), next(ends), axis_length(spec), log)
            spec = [round(value) for value in spec] if is_whole else spec
        else:
            raise InputError(f"The axis {key} needs start, stop and count, or else values.")
    if isinstance(spec, str | Mapping) or not isinstance(spec, Iterable):
        raise InputError(f"The axis {key} must be a list of values or a range, not {shown(spec)}.")
    values = [check_value(rows, v) for v in islice(spec, MAX_RUNS + 1)]
    if not values or len(set(values)) < len(values):
        hint = " Its values are rounded, so use a smaller count." * is_whole
        raise InputError(f"The axis {key} must have at least one value, and no value twice.{hint}")
    return Axis(names, tuple(values), at)


def check_size(runs: int) -> None:
    """Refuse an absurd number of runs."""
    if runs > MAX_RUNS:
        raise InputError(f"That is {runs:,} runs, and the limit is {MAX_RUNS:,}.")


def check_ranges(ranges: Any, table: ParameterTable = PARAMETERS) -> dict[str, tuple[float, float]]:
    """Two ends for each axis, from names or `{name: (one, other)}`. None is the usual range."""
    if isinstance(ranges, str) or not isinstance(ranges, Iterable) or not (keys := list(ranges)):
        raise InputError(f"Expected a list of parameters or a dict of ranges, not {shown(ranges)}.")
    check_distinct(keys)
    checked = {}
    for key in keys:
        rows = [find_parameter(name, ("policy",), table) for name in linked(key)]
        for row in rows:
            if row.whole:
                raise InputError(f"{row.name} cannot be varied continuously. Use a sweep.")
        ends = ranges[key] if isinstance(ranges, Mapping) else None
        ends = rows[0].usual if ends is None else ends
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"The range of {key} must be two numbers, not {shown(ends)}.")
        one, other = (check_value(rows, end) for end in ends)
        if one == other or not math.isfinite(one - other):
            raise InputError(f"The range of {key} needs two different, finite ends.")
        checked[key] = (one, other)
    return checked
