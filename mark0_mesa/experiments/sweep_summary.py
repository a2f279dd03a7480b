"""A sweep's table, reduced over its seeds to estimates with confidence intervals."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from mark0_mesa._support.checks import check_table
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.files.results_csv import MAIN, axis_columns, further_columns
from mark0_mesa.experiments.intervals import chance_interval, check_level, margin_of_mean
from mark0_mesa.experiments.runner.job import COLUMNS, STATISTICS
from mark0_mesa.simulation.scenarios.labels import labels_of, with_labels

BOOKKEEPING = ("series_file", "RunId", "iteration", "Step")  # columns that are never axes


def summarize_sweep(results: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
    """A row for each point of the grid, with its `runs`, and how many are `not_settled`.

    For each statistic x it has the mean over the seeds, x, and its interval, x_low to x_high.
    That is Student's, which one seed leaves empty, or a binomial one for a chance.
    """
    check_level(level)
    names = [name for group in sweep_axes(results) for name in group]
    points: Any = [results[name] for name in names] or np.zeros(len(results))
    counts = {
        "runs": results.groupby(points).size(),
        "not_settled": unsettled(results).groupby(points).sum(),
    }
    table = pd.DataFrame(counts)
    for name in statistics_in(results):
        found = estimate(results, name, points, level)
        table[[name, f"{name}_low", f"{name}_high"]] = found[["mean", "low", "high"]]
    return with_labels(table.reset_index(drop=not names), labels_of(results))


def statistics_in(results: pd.DataFrame) -> list[str]:
    """The columns that hold a number for each run."""
    return [name for name in (*STATISTICS, *further_columns(results)) if name in results]


def unsettled(results: pd.DataFrame) -> "pd.Series[bool]":
    """The runs that finished, and had not settled."""
    return ~results["settled"].astype(bool) & (results["phase"].fillna("") != "")


def is_chance(results: pd.DataFrame, name: str) -> bool:
    """Whether a further statistic says yes or no, so that its mean is a chance."""
    values = results[name].dropna()
    is_binary = name not in (*STATISTICS, "crisis_share") and values.isin([0, 1]).all()
    return bool(is_binary and (name == "crisis" or values.nunique() == 2))


def outcomes(results: pd.DataFrame, name: str) -> "pd.Series[float]":
    """One statistic of each run. A run that diverged has none, but counts as a crisis."""
    values = results[name].astype(float)
    if name == "crisis" and "status" in results and is_chance(results, name):
        return values.mask(results["status"] == "diverged", 1.0)
    return values


def estimate(results: pd.DataFrame, name: str, points: Any, level: float) -> pd.DataFrame:
    """For each point: a statistic's `mean`, `min` and `max`, and its interval `low` to `high`."""
    table = (
        outcomes(results, name).groupby(points).agg(["mean", "min", "max", "std", "sum", "count"])
    )
    if is_chance(results, name):
        low, high = chance_interval(table["sum"], table["count"], level)
        return table.assign(low=low, high=high).where(table["count"] > 0)
    margin = margin_of_mean(table["std"], table["count"], level)
    return table.assign(low=table["mean"] - margin, high=table["mean"] + margin)


def sweep_axes(results: pd.DataFrame) -> list[list[str]]:
    """The parameters that vary in a table, grouped where they move together."""
    check_table(results, "A sweep's plot or summary", (*MAIN, "phase", "settled"))
    groups: list[list[str]] = []
    for name in _settings(results):
        if results[name].nunique() > 1:
            twin = next((g for g in groups if (results[g[0]] == results[name]).all()), None)
            groups.append([name]) if twin is None else twin.append(name)
    return groups


def _settings(results: pd.DataFrame) -> list[str]:
    """The axes, with any column that tells apart rows which would else be the same run."""
    names = axis_columns(results)
    if "seed" not in results:
        return names + _unlabelled_axes(results, names)
    others = [
        n for n in results.columns if n not in (*names, "seed", *COLUMNS, *further_columns(results))
    ]
    others = [n for n in others if n not in BOOKKEEPING]
    for name in sorted(others, key=lambda name: results[name].astype(str).nunique()):
        repeats = results.duplicated([*names, "seed"]).sum()
        if (
            repeats
            and results.astype({name: str}).duplicated([*names, "seed", name]).sum() < repeats
        ):
            if (
                not is_numeric_dtype(results[name])
                or is_bool_dtype(results[name])
                or results[name].isna().any()
            ):
                raise InputError(
                    f"These rows differ in {name} as well as in their seeds, and a mean would hide "
                    f"that. Plot each part of results.groupby({name!r}) alone."
                )
            names.append(name)
    if (results.drop_duplicates([*names, "seed", *MAIN]).duplicated([*names, "seed"])).any():
        raise InputError(
            "Some rows have the same axes and seed, and yet other results. Plot each sweep alone, "
            "or add a column of numbers that tells them apart."
        )
    return names


def _unlabelled_axes(results: pd.DataFrame, known: list[str]) -> list[str]:
    """In a table with no seeds, the columns of numbers before the results that tell rows apart."""
    columns = [*results.columns]
    found: list[str] = []
    for name in columns[: columns.index("mean_unemployment")]:
        if name in (*known, *COLUMNS, *BOOKKEEPING, "index") or not is_numeric_dtype(results[name]):
            continue
        axes = known + found
        settings = len(results.drop_duplicates(axes)) if axes else 1
        if len(results.drop_duplicates([*axes, name])) > settings:
            found.append(name)
    return found
