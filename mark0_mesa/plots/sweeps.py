"""Figures of a sweep's table: curves along one axis, and maps over two."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator, FuncFormatter
from pandas.api.types import is_list_like

from mark0_mesa._support.checks import check_choice, check_table, is_number, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments import sweep_summary
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.files.results_csv import further_columns
from mark0_mesa.experiments.intervals import check_level
from mark0_mesa.experiments.summary import PHASES
from mark0_mesa.experiments.sweep_summary import is_chance, outcomes, sweep_axes, unsettled
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.plots import style
from mark0_mesa.plots.style import styled
from mark0_mesa.simulation.scenarios.labels import labels_of

NO_RESULT = "#BBBBBB"
NOT_SETTLED = "runs had not settled: take more steps, and a longer burn-in."
MOST_FURTHER = 8  # statistics with a panel of their own
BANDS = ("both", "confidence", "range", "none")
SMALL_UNDER = 8  # inches across, under which a figure gets the small type of a printed page
SMALL_TYPE: Any = {
    **dict.fromkeys(("font.size", "axes.titlesize", "legend.fontsize"), 8),
    "lines.linewidth": 1.0,
}
QUANTITIES = {
    "mean_unemployment": ("Mean unemployment", "viridis"),
    "unemployment_amplitude": ("Amplitude of unemployment", "magma"),
    "mean_inflation": ("Mean inflation per step", "RdBu_r"),
}


def _place(axes: Axes, side: str, names: list[str], values: Any, table: ParameterTable) -> Any:
    """Set the x or the y axis up to scale for these sorted values, and return their positions.

    Values that are spread by ratios get a logarithmic scale. An infinite one stands apart.
    """
    axis, is_rate = getattr(axes, f"{side}axis"), style.row_of(names[0], table).is_rate
    axis.set_label_text(style.axis_label(names, table))
    finite = values[np.isfinite(values)].astype(float)
    if is_log := _is_logarithmic(finite):
        axes.set(**{f"{side}scale": "log"})
        axis.set_minor_formatter("")
    scale, unit = (100, "%") if is_rate else (1, "")
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: f"{'−' if v < 0 else ''}{abs(v) * scale:,.10g}{unit}")
    )
    is_few = len(finite) < 2 or _are_few_and_round(finite, is_log)
    if len(finite) == len(values) and not is_few:
        return finite
    low, high = (finite[0], finite[-1]) if len(finite) else (0.0, 0.0)
    gap = (high - low) / 4 or 1.0
    ends = (low / 4, high * 4) if is_log else (low - gap, high + gap)
    positions = np.clip(values, *ends)
    usual = axis.get_major_locator() if is_log else AutoLocator()
    ticks = finite if is_few else [x for x in usual.tick_values(low, high) if low <= x <= high]
    labels = {x: axis.get_major_formatter()(x) for x in ticks}
    labels |= {
        x: "∞" if v > 0 else "−∞" for x, v in zip(positions, values, strict=True) if np.isinf(v)
    }
    axis.set_ticks([*labels], [*labels.values()])
    return positions


def _are_few_and_round(values: Any, is_log: bool) -> bool:
    """Whether each can have a tick of its own."""
    places = np.log(values) if is_log else values
    return np.diff(places).min() > np.ptp(places) / 7 and all(
        float(f"{x:.5g}") == x for x in values
    )


def _is_logarithmic(values: Any) -> bool:
    """Whether they span a factor of ten or more, and lie more evenly on that scale."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = (np.diff(x).max() / np.ptp(x) for x in (values, np.log(values)))
    return bool(logarithmic < linear)


def _edges(positions: Any, scale: str) -> Any:
    """Those of cells that reach halfway to the next position."""
    x = np.log(positions) if scale == "log" else positions
    middles = (x[1:] + x[:-1]) / 2
    edges = np.concatenate([[2 * x[0] - middles[0]], middles, [2 * x[-1] - middles[-1]]])
    return np.exp(edges) if scale == "log" else edges


def _cells(results: pd.DataFrame, values: "pd.Series[Any]") -> Any:
    """The mean of `values` in each cell of the map."""
    across, up = sweep_axes(results)
    return values.groupby([results[up[0]], results[across[0]]]).mean().unstack().to_numpy(float)


def _place_map(axes: Axes, results: pd.DataFrame) -> tuple[Any, Any]:
    """Set both axes up, and return the positions of the columns and of the rows."""
    axes.grid(False)
    x, y = (
        _place(axes, side, names, np.unique(results[names[0]].dropna()), labels_of(results))
        for side, names in zip("xy", sweep_axes(results), strict=True)
    )
    return x, y


def _mesh(axes: Axes, x: Any, y: Any, cells: Any, **colors: Any) -> Any:
    edges = _edges(x, axes.get_xscale()), _edges(y, axes.get_yscale())
    return axes.pcolormesh(*edges, cells, rasterized=True, **colors)


def _unsettled_cells(results: pd.DataFrame) -> Any:
    """For each cell, whether most of its runs had not settled."""
    return _cells(results, unsettled(results)) > 0.5


def _dot_unsettled(axes: Axes, results: pd.DataFrame, x: Any, y: Any) -> list[Any]:
    """Dot those cells. Return the legend's entry, if any."""
    row, column = np.nonzero(_unsettled_cells(results))
    dots: Any = {"color": "black", "edgecolors": "white", "linewidths": 0.4, "s": 9}
    return [axes.scatter(x[column], y[row], label="not settled", **dots)] if len(row) else []


def draw_map(axes: Axes, results: pd.DataFrame, quantity: str, percent: bool = False) -> None:
    """One statistic over two axes, averaged over the seeds. Grey cells have no finished run."""
    check_table(results, "draw_map", [quantity])
    colors = QUANTITIES.get(quantity, ("", "cividis"))[1]
    x, y = _place_map(axes, results)
    cells = _cells(results, outcomes(results, quantity))
    is_share = quantity in QUANTITIES or is_chance(results, quantity)
    norm: Normalize = Normalize(0, 1) if is_share else Normalize()
    if quantity == "mean_inflation":
        sizes = np.append(abs(cells[np.isfinite(cells)]), 0)
        norm = CenteredNorm(halfrange=max(float(np.quantile(sizes, 0.98)), 1e-4))
    cmap = mpl.colormaps[colors].with_extremes(bad=NO_RESULT)
    mesh = _mesh(axes, x, y, cells, cmap=cmap, norm=norm)
    extend = "both" if quantity == "mean_inflation" else "neither"
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02, extend=extend)
    if percent or is_share:
        style.in_percent(bar.ax.yaxis)
    axes.set_title(_title(results, quantity))


def _title(results: pd.DataFrame, quantity: str) -> str:
    if quantity in QUANTITIES:
        return QUANTITIES[quantity][0]
    if is_chance(results, quantity):
        return f"Chance of {'a crisis' if quantity == 'crisis' else style.as_text(quantity)}"
    return style.as_text(quantity).capitalize()


def draw_phases(axes: Axes, results: pd.DataFrame) -> list[Any]:
    """The commonest phase in each cell, dotted if most runs had not settled. Return a legend."""
    colors = style.PHASE_COLORS | {"": NO_RESULT}
    phases = results["phase"].fillna("")
    x, y = _place_map(axes, results)
    votes = np.array([_cells(results, phases == phase) for phase in colors])
    winner = np.nan_to_num(votes).argmax(axis=0)
    winner[np.isnan(votes[0])] = len(colors) - 1  # not run yet
    cmap = ListedColormap(list(colors.values()))
    _mesh(axes, x, y, winner, cmap=cmap, vmin=-0.5, vmax=len(colors) - 0.5)
    legend: list[Any] = [
        Patch(color=color, label=f"{phase}: {PHASES[phase]}" if phase else "no result")
        for index, (phase, color) in enumerate(colors.items())
        if (winner == index).any()
    ]
    return legend + _dot_unsettled(axes, results, x, y)


def phase_legend(figure: Figure, handles: list[Any]) -> None:
    """One legend, above the figure, for what `draw_phases` returned from one or more panels."""
    distinct = {handle.get_label(): handle for handle in handles}
    width = figure.get_figwidth()
    layout = (
        {"ncols": 6, "fontsize": 11} if width >= SMALL_UNDER else {"ncols": int(width // 1.7) or 1}
    )
    figure.legend(handles=distinct.values(), loc="outside upper center", **layout)


def _maps(figure: Figure, results: pd.DataFrame, panels: list[str]) -> str:
    """Draw the panels, and return the note for under them."""
    columns = 1 if figure.get_figwidth() < 5 else min(len(panels), 2)
    grid = [*figure.subplots(-(-len(panels) // columns), columns, squeeze=False).flat]
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes, quantity in zip(grid, panels, strict=False):
        if quantity == "phase":
            axes.set_title("Phase")
            phase_legend(figure, draw_phases(axes, results))
        else:
            draw_map(axes, results, quantity)
            if "phase" not in panels:
                _dot_unsettled(axes, results, *_place_map(axes, results))
    return f"At a dot, most {NOT_SETTLED}" if _unsettled_cells(results).any() else ""


def _curves(
    figure: Figure, results: pd.DataFrame, panels: list[str], band: str, level: float
) -> str:
    """The same, along one axis."""
    (names,) = sweep_axes(results)
    points, size = results[names[0]], mpl.rcParams["font.size"] / 3 + 0.5
    is_unsettled = unsettled(results).groupby(points).any().to_numpy()
    shade: Any = {"color": style.BLUE, "linewidth": 0}
    grid = figure.subplots(len(panels), 1, sharex=True, squeeze=False).flat
    for axes, quantity in zip(grid, panels, strict=True):
        table = sweep_summary.estimate(results, quantity, points, level)
        x = _place(axes, "x", names, table.index.to_numpy(), labels_of(results))
        mean, as_chance = table["mean"].to_numpy(), is_chance(results, quantity)
        if band in ("both", "range") and not as_chance:
            axes.fill_between(x, table["min"], table["max"], alpha=0.15, **shade)
        if band in ("both", "confidence") or (band == "range" and as_chance):
            axes.fill_between(x, table["low"], table["high"], alpha=0.3, **shade)
        axes.plot(x, mean, color=style.BLUE, marker="o" if len(x) <= 60 else "", ms=size)
        if is_unsettled.any():
            hollow: Any = {"color": style.RED, "markerfacecolor": "white", "ms": size + 1.5}
            axes.plot(x[is_unsettled], mean[is_unsettled], "o", **hollow)
        axes.set_title(_title(results, quantity))
        axes.margins(x=0.015)
        axes.label_outer()
        if quantity in QUANTITIES or as_chance:
            style.in_percent(axes.yaxis)
    note = _note_on_bands(results, int(points.value_counts().max()), panels, band, level)
    if lost := int(results["mean_unemployment"].isna().sum()):
        crises = ", but one that diverged counts as a crisis" * ("crisis" in panels)
        note += f" {lost:,} runs that did not finish are left out{crises}."
    return note + f" At a hollow point, some {NOT_SETTLED}" * bool(is_unsettled.any())


def _note_on_bands(
    results: pd.DataFrame, runs: int, panels: list[str], band: str, level: float
) -> str:
    chances = [is_chance(results, name) for name in panels]
    note = f"Mean of {runs:,} {'seed' if 'seed' in results else 'row'}{'s' * (runs > 1)}."
    has_range = band in ("both", "range") and runs > 1 and not all(chances)
    if (band in ("both", "confidence") and runs > 1) or (band != "none" and any(chances)):
        note += f" The {'dark ' * has_range}band is its {100 * level:g}% confidence interval."
    return note + " The light band runs from the lowest run to the highest." * has_range


def _check_size(size: Any) -> tuple[float, float]:
    is_pair = isinstance(size, list | tuple) and len(size) == 2
    if not (is_pair and all(is_number(side) and 1.5 <= side <= 100 for side in size)):
        raise InputError(
            f"size must be a width and a height of 1.5 to 100 inches, not {shown(size)}."
        )
    return size[0], size[1]


@styled
def plot_sweep(
    results: pd.DataFrame,
    title: str = "",
    *,
    panels: Sequence[str] | None = None,
    band: str | None = None,
    level: float = 0.95,
    size: tuple[float, float] | None = None,
    note: bool = True,
) -> Figure:
    """Curves for a sweep along one axis, or maps for one over two. Select rows for more.

    Args:
        panels: The statistics to draw, and for maps perhaps "phase".
        band: Around a curve: the mean's "confidence" interval at this `level`, the "range" of the
            runs, "both", which is the default, or "none". A chance has no range.
        size: The width and the height in inches. Under 8 across, the type is 8 points.
        note: Whether to say under the figure what its bands and marks mean.
    """
    groups = sweep_axes(results)
    if len(groups) not in (1, 2):
        raise InputError(f"plot_sweep draws one or two axes, and this table has {len(groups)}.")
    is_map = len(groups) == 2
    check_level(level)
    if is_map and (band is not None or level != 0.95):
        raise InputError("Maps have no band. summarize_sweep, or summary.csv, has their intervals.")
    band = check_choice("band", band or "both", BANDS)
    if band == "none" and level != 0.95:
        raise InputError("A level needs a band.")
    phase = ["phase"] * is_map
    if panels is None:
        panels = [*QUANTITIES, *phase, *further_columns(results)[:MOST_FURTHER]]
    known = dict.fromkeys([*sweep_summary.statistics_in(results), *phase])
    panels = [
        check_choice("panel", x, known) for x in (panels if is_list_like(panels) else [panels])
    ]
    if not panels:
        raise InputError("panels must name at least one statistic.")
    height = 0.4 + 4.3 * -(-len(panels) // 2) if is_map else max(1.5 + 2.5 * len(panels), 5)
    width, height = (
        (8 if is_map and len(panels) == 1 else 12.8, height) if size is None else _check_size(size)
    )
    with mpl.rc_context(SMALL_TYPE if width < SMALL_UNDER else {}):
        figure = style.Figure(figsize=(width, height), layout="constrained")
        points = mpl.rcParams["font.size"]
        if is_map:
            text = _maps(figure, results, panels)
        else:
            text = _curves(figure, results, panels, band, level)
        if note and text:
            text = textwrap.fill(text, int(130 * width / (points - 1)))
            figure.supxlabel(text, fontsize=points - 1, color=style.GREY)
        for axes in figure.get_axes():  # ticks are made later, as the figure is saved
            axes.tick_params(labelsize=points)
        if title:
            figure.get_axes()[0].set_title(f"{figure.get_axes()[0].get_title('left')},  {title}")
    return figure


@styled
def plot_sensitivity(indices: pd.DataFrame, statistic: str = "mean_unemployment") -> Figure:
    """The table of `sensitivity_indices` as bars, with their 95% bootstrap intervals."""
    morris = "mu_star" in indices
    check_table(indices, "plot_sensitivity", ("parameter", "sigma" if morris else "ST"))
    bars = (
        {"mu_star": "μ*: mean size of its effect", "sigma": "σ: how much that effect varies"}
        if morris
        else {"ST": "total, with interactions", "S1": "first order, alone"}
    )
    table = indices.sort_values(next(iter(bars)))
    figure, (axes,) = style.new_figure(1, 1, height=2.2 + 0.6 * len(table), width=10)
    rows = np.arange(len(table))
    for shift, (column, label) in zip((0.19, -0.19), bars.items(), strict=True):
        error = table.get(f"{column}_conf")
        axes.barh(rows + shift, table[column], 0.36, xerr=error, label=label, ecolor=style.GREY)
    labels = [style.axis_label(linked(key), labels_of(indices)) for key in table["parameter"]]
    axes.set_yticks(rows, labels)
    axes.set_xlabel("change over the parameter's whole range" if morris else "share of variance")
    axes.margins(x=0.03)
    axes.grid(False, axis="y")
    figure.legend(loc="outside lower center", ncols=2)
    method = "Morris" if morris else "Sobol"
    figure.suptitle(f"{method} indices of {statistic.replace('_', ' ')}", parse_math=False)
    return figure
