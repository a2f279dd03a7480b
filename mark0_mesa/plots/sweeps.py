"""Figures of a sweep's table: curves along one axis, and maps over two."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from mark0_mesa.experiments.runner.job import COLUMNS
from mark0_mesa.experiments.summary import PHASES
from mark0_mesa.files.results_csv import axis_columns, further_columns
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.plots import style
from mark0_mesa.plots.style import styled
from mark0_mesa.scenarios.axes import POLICY
from mark0_mesa.scenarios.labels import labels_of

NO_RESULT = "#BBBBBB"
MOST_FURTHER = 8  # statistics with a panel of their own
BOOKKEEPING = ("series_file", "RunId", "iteration", "Step")  # columns that are never axes
QUANTITIES = {
    "mean_unemployment": ("Mean unemployment", "viridis"),
    "unemployment_amplitude": ("Amplitude of unemployment", "magma"),
    "mean_inflation": ("Mean inflation per step", "RdBu_r"),
}


def sweep_axes(results: pd.DataFrame) -> list[list[str]]:
    """The parameters that vary in a table, grouped where they move together."""
    style.check_table(results, "A sweep's plot", (*QUANTITIES, "phase", "settled"))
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
    if (results.drop_duplicates([*names, "seed", *QUANTITIES]).duplicated([*names, "seed"])).any():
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


def _place(axis: Any, names: list[str], values: Any, table: ParameterTable) -> Any:
    """Set an axis up for these sorted values, and return the edges of their cells."""
    parameter = style.row_of(names[0], table)
    axis.set_label_text(style.axis_label(names, table))
    finite = np.isfinite(values).all()
    if finite and len(values) > 5 and np.allclose(np.diff(values), values[1] - values[0], atol=0):
        if parameter.is_rate:
            style.in_percent(axis)
        return values[0] + (np.arange(len(values) + 1) - 0.5) * (values[1] - values[0])
    # Logarithmic, uneven or infinite values get cells of one size, labelled by value.
    ticks = np.arange(len(values))[:: (len(values) - 1) // 7 + 1]
    for digits in range(3, 18):  # as few as tell the values apart
        short = [float(f"{values[i]:.{digits}g}") for i in ticks]
        if len(set(short)) == len(short):
            break
    scale, unit = (100, "%") if parameter.is_rate else (1, "")
    labels = [
        f"{v * scale:,.12g}{unit}" for v in (values[ticks] if names == ["n_firms"] else short)
    ]
    axis.set_ticks(ticks, [label.replace("inf" + unit, "∞") for label in labels])
    return np.arange(len(values) + 1) - 0.5


def _cells(axes: Axes, results: pd.DataFrame, values: "pd.Series[Any]") -> tuple[Any, Any, Any]:
    """The edges of the cells, and the mean of `values` in each."""
    across, up = sweep_axes(results)
    grid = values.groupby([results[up[0]], results[across[0]]]).mean().unstack()
    axes.grid(False)
    labels = labels_of(results)
    x = _place(axes.xaxis, across, grid.columns.to_numpy(), labels)
    return x, _place(axes.yaxis, up, grid.index.to_numpy(), labels), grid.to_numpy(dtype=float)


def draw_map(axes: Axes, results: pd.DataFrame, quantity: str, percent: bool = False) -> None:
    """One statistic over two axes, averaged over the seeds. Grey cells have no finished run."""
    style.check_table(results, "draw_map", [quantity])
    title, colors = QUANTITIES.get(quantity, (_title(quantity), "cividis"))
    x, y, cells = _cells(axes, results, results[quantity])
    norm: Normalize = Normalize(0, 1) if quantity in QUANTITIES else Normalize()
    if quantity == "mean_inflation":
        sizes = np.append(abs(cells[np.isfinite(cells)]), 0)
        norm = CenteredNorm(halfrange=max(float(np.quantile(sizes, 0.98)), 1e-4))
    cmap = mpl.colormaps[colors].with_extremes(bad=NO_RESULT)
    mesh = axes.pcolormesh(x, y, cells, cmap=cmap, norm=norm, rasterized=True)
    extend = "both" if quantity == "mean_inflation" else "neither"
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02, extend=extend)
    if percent or quantity in QUANTITIES:
        style.in_percent(bar.ax.yaxis)
    axes.set_title(title)


def _title(quantity: str) -> str:
    return (
        QUANTITIES[quantity][0] if quantity in QUANTITIES else style.as_text(quantity).capitalize()
    )


def draw_phases(axes: Axes, results: pd.DataFrame) -> list[Any]:
    """The commonest phase in each cell, dotted if most runs had not settled. Return a legend."""
    colors = style.PHASE_COLORS | {"": NO_RESULT}
    phases = results["phase"].fillna("")
    votes = [_cells(axes, results, phases == phase) for phase in colors]
    x, y, _ = votes[0]
    winner = np.argmax([np.nan_to_num(share, nan=0) for *_, share in votes], axis=0)
    winner[np.isnan(votes[0][2])] = len(colors) - 1  # not run yet
    cmap = ListedColormap(list(colors.values()))
    axes.pcolormesh(x, y, winner, cmap=cmap, vmin=-0.5, vmax=len(colors) - 0.5, rasterized=True)
    legend: list[Any] = [
        Patch(color=color, label=f"{phase}: {PHASES[phase]}" if phase else "no result")
        for index, (phase, color) in enumerate(colors.items())
        if (winner == index).any()
    ]
    doubtful = _cells(axes, results, ~results["settled"].astype(bool) & (phases != ""))[2] > 0.5
    if doubtful.any():
        row, column = np.nonzero(doubtful)
        centres = _centres(x)[column], _centres(y)[row]
        dots = {"color": "black", "edgecolors": "white", "linewidths": 0.4}
        legend.append(axes.scatter(*centres, s=9, label="not settled", **dots))  # type: ignore[arg-type]
    return legend


def phase_legend(figure: Figure, handles: list[Any]) -> None:
    """One legend, above the figure, for what `draw_phases` returned from one or more panels."""
    distinct = {handle.get_label(): handle for handle in handles}
    figure.legend(handles=distinct.values(), loc="outside upper center", ncols=6, fontsize=11)


def _centres(edges: Any) -> Any:
    return (edges[1:] + edges[:-1]) / 2


def _maps(figure: Figure, results: pd.DataFrame, further: list[str]) -> None:
    panels = [*figure.subplots(2 + (len(further) + 1) // 2, 2).flat]
    last = panels.pop(3)
    if len(further) % 2:
        panels.pop().remove()
    for axes, quantity in zip(panels, (*QUANTITIES, *further), strict=True):
        draw_map(axes, results, quantity)
    last.set_title("Phase")
    phase_legend(figure, draw_phases(last, results))


def _curves(figure: Figure, results: pd.DataFrame, names: list[str], further: list[str]) -> None:
    panels = figure.subplots(3 + len(further), 1, sharex=True)
    runs = results.groupby(names[0])
    for axes, quantity in zip(panels, (*QUANTITIES, *further), strict=True):
        table = runs[quantity].agg(["mean", "min", "max"])
        x = _centres(_place(axes.xaxis, names, table.index.to_numpy(), labels_of(results)))
        axes.fill_between(x, table["min"], table["max"], color=style.BLUE, alpha=0.25, linewidth=0)
        axes.plot(x, table["mean"], color=style.BLUE, marker="o" if len(x) <= 60 else "", ms=4)
        axes.set_title(_title(quantity))
        axes.margins(x=0.01)
        axes.label_outer()
        if quantity in QUANTITIES:
            style.in_percent(axes.yaxis)
    lost = int(results["mean_unemployment"].isna().sum())
    over = "seeds" if "seed" in results else "rows"
    note = f"Mean over the {over}. The band runs from the lowest to the highest."
    note += f" {lost:,} runs that did not finish are left out." if lost else ""
    figure.supxlabel(note, fontsize=12, color=style.GREY)


@styled
def plot_sweep(results: pd.DataFrame, title: str = "") -> Figure:
    """Curves for a sweep along one axis, or maps for one over two. Select rows for more."""
    groups = sweep_axes(results)
    if len(groups) not in (1, 2):
        raise InputError(f"plot_sweep draws one or two axes, and this table has {len(groups)}.")
    further = further_columns(results)[:MOST_FURTHER]
    added = 4.3 * ((len(further) + 1) // 2) if len(groups) == 2 else 2.5 * len(further)
    figure = style.Figure(figsize=(12.8, 9 + added), layout="constrained")
    if len(groups) == 2:
        _maps(figure, results, further)
    else:
        _curves(figure, results, groups[0], further)
    if title:
        figure.get_axes()[0].set_title(f"{figure.get_axes()[0].get_title('left')},  {title}")
    return figure


@styled
def plot_sensitivity(indices: pd.DataFrame, statistic: str = "mean_unemployment") -> Figure:
    """The table of `sensitivity_indices` as bars, with their 95% bootstrap intervals."""
    morris = "mu_star" in indices
    style.check_table(indices, "plot_sensitivity", ("parameter", "sigma" if morris else "ST"))
    bars = (
        {"mu_star": "μ*: mean size of its effect", "sigma": "σ: how much that effect varies"}
        if morris
        else {"ST": "total, with interactions", "S1": "first order, alone"}
    )
    table = indices.sort_values(next(iter(bars)))
    figure = style.Figure(figsize=(10, 2.2 + 0.6 * len(table)), layout="constrained")
    axes, rows = figure.subplots(), np.arange(len(table))
    for shift, (column, label) in zip((0.19, -0.19), bars.items(), strict=True):
        error = table.get(f"{column}_conf")
        axes.barh(rows + shift, table[column], 0.36, xerr=error, label=label, ecolor=style.GREY)
    axes.set_yticks(
        rows,
        [
            style.axis_label(POLICY if key == "policy" else key.split("+"), labels_of(indices))
            for key in table["parameter"]
        ],
    )
    axes.set_xlabel("change over the parameter's whole range" if morris else "share of variance")
    axes.margins(x=0.03)
    axes.grid(False, axis="y")
    figure.legend(loc="outside lower center", ncols=2)
    method = "Morris" if morris else "Sobol"
    figure.suptitle(f"{method} indices of {statistic.replace('_', ' ')}", parse_math=False)
    return figure
