"""Figures of a calibration."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mark0_mesa._support.calendar import by_date
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.calibration import Calibration
from mark0_mesa.plots import style
from mark0_mesa.plots.dated import TITLES, draw_by_date
from mark0_mesa.plots.results import check_result, label_axis
from mark0_mesa.plots.style import BLUE, GREY, ORANGE, RED, SKY, styled

WIDEST = 5  # scales
MOST_PAIRED = 8  # parameters


def _titled(figure: Figure, found: Calibration, title: str) -> Figure:
    if found.undecided:
        title += ": too few runs to tell whether the model fits"
    elif not found.fits:
        title += ": the model cannot produce these data"
    figure.suptitle(title, color="black" if found.fits else RED)
    return figure


@styled
def plot_marginals(found: Calibration) -> Figure:
    """Each parameter's posterior, beside its prior."""
    check_result(found, Calibration, "calibrate")
    count = len(found.table)
    rows, columns = -(-count // 4), min(count, 4)
    note = "Dashed: the prior. Shaded: the 90% interval."
    figure, panels = style.new_figure(rows, columns, note, height=1.2 + 2.9 * rows)
    for axes in panels[count:]:
        axes.remove()
    for axes, row in zip(panels, found.table.to_dict("records"), strict=False):
        ends = row["prior_low"], row["prior_high"]
        color = BLUE if row["pinned_down"] and found.fits else GREY
        axes.axvspan(row["low"], row["high"], color=SKY, alpha=0.2, linewidth=0)
        axes.hist(found.samples[row["parameter"]], 20, range=ends, density=True, color=color)
        axes.axhline(1 / (ends[1] - ends[0]), **style.DASHED)
        axes.set(yticks=[], xlim=ends)
        axes.set_title(style.as_text(row["parameter"]), fontsize=12)
        label_axis(axes.xaxis, row["parameter"], found, short=True)
    return _titled(figure, found, "The posterior")


@styled
def plot_pairs(found: Calibration) -> Figure:
    """Draws from the joint posterior, for each pair of the eight narrowest parameters."""
    check_result(found, Calibration, "calibrate")
    narrowest = found.table.nsmallest(MOST_PAIRED, "width").sort_index()
    ends = narrowest.set_index("parameter")[["prior_low", "prior_high"]]
    across, up = (ends.index[:-1], ends.index[1:]) if len(ends) > 1 else (ends.index, ends.index)
    side = 4.5 + 1.2 * len(across)
    figure, panels = style.new_figure(
        len(up), len(across), height=side, width=side + 2, sharex="col", sharey="row"
    )
    for axes, ((i, y), (j, x)) in zip(
        panels, product(enumerate(up), enumerate(across)), strict=True
    ):
        if j > i:
            axes.set_visible(False)
            continue
        axes.scatter(found.samples[x], found.samples[y], s=12, alpha=0.12, color=BLUE, linewidths=0)
        axes.set(xlim=tuple(ends.loc[x]), ylim=tuple(ends.loc[y]))
        axes.tick_params(labelsize=10)
        label_axis(axes.xaxis, x, found, short=True)
        label_axis(axes.yaxis, y, found, short=True)
        axes.label_outer()
    which = "the narrowest " * (len(narrowest) < len(found.table))
    return _titled(figure, found, f"Pairs of {which}parameters")


@styled
def plot_fit(found: Calibration) -> Figure:
    """Some fitted runs against the data, and each moment against the runs'."""
    check_result(found, Calibration, "calibrate")
    figure = style.Figure(figsize=(12.8, 8), layout="constrained")
    left, right = np.ravel(figure.subfigures(1, 2, width_ratios=(5, 4)))  # type: ignore[arg-type]
    for axes, name in zip(left.subplots(3, 1, sharex=True), TITLES, strict=True):
        for k, run in enumerate(found.fitted):
            dated = run if found.data is not None else by_date(run, 1, "2000-01")
            draw_by_date(
                axes, dated, name, True, color=SKY, linewidth=0.8, label="fitted runs" * (k == 0)
            )
        if found.data is None:
            axes.xaxis.set_major_formatter(lambda year, _: f"year {year - 2000:.0f}")
        elif name in found.data:
            draw_by_date(axes, found.data, name, True, color="black", label="data")
    style.legend_above(left.axes[0])

    axes, moments = right.subplots(), found.moments.iloc[::-1].reset_index()
    draw = _draw_moments_of_table if found.starts.empty else _draw_moments_of_best_fit
    draw(axes, moments)
    axes.set_yticks(moments.index, [style.as_text(name) for name in moments["moment"]], fontsize=11)
    return _titled(figure, found, "The fit")


def _draw_moments_of_best_fit(axes: Axes, moments: pd.DataFrame) -> None:
    low, median, high = (
        ((moments[f"best_{end}"] - moments["data"]) / moments["scale"]).clip(-WIDEST, WIDEST)
        for end in ("low", "median", "high")
    )
    colors = np.where(moments["inside"] & ~moments["misses"], SKY, ORANGE).tolist()
    axes.hlines(moments.index, low, high, colors, linewidth=9)
    axes.scatter(median, moments.index, color="black", zorder=3, s=18, clip_on=False)
    axes.axvline(0, **style.DASHED)
    axes.set(xlim=(-WIDEST, WIDEST), xlabel="gap from the data, in scales")
    axes.set_title("Median and 90% of runs")


def _draw_moments_of_table(axes: Axes, moments: pd.DataFrame) -> None:
    low, high = moments[["all_low", "data"]].min(axis=1), moments[["all_high", "data"]].max(axis=1)

    def placed(name: str) -> Any:
        return (moments[name] - low) / (high - low).clip(lower=1e-300)

    for runs, color, label in (("all", "#DDDDDD", "all runs"), ("nearest", SKY, "nearest")):
        ends = placed(f"{runs}_low"), placed(f"{runs}_high")
        axes.hlines(moments.index, *ends, color, linewidth=9, label=label)
    axes.scatter(
        placed("data"), moments.index, color=np.where(moments["misses"], RED, "black"), zorder=3
    )
    axes.set(xticks=[], xlim=(-0.04, 1.04), xlabel="dots: the data, red if missed")
    axes.grid(False)
    style.legend_above(axes)


@styled
def plot_rounds(found: Calibration) -> Figure:
    """Whether the searches came together, and whether the chains settled."""
    check_result(found, Calibration, "calibrate")
    if found.starts.empty:
        raise InputError("This calibration had no rounds.")
    figure, (scores, spreads) = style.new_figure(1, 2, "Both should be level at the end.")
    for start, score in found.scores.items():
        scores.plot(score, label=f"start {start}")
    scores.set(title="The searches", xlabel="round", ylabel="median score", yscale="log")
    scores.yaxis.set_major_formatter("{x:g}")
    scores.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    scores.minorticks_off()
    scores.legend()
    spreads.plot(found.spreads, color=BLUE, alpha=0.6)
    spreads.axhline(1, **style.DASHED)
    spreads.set(title="The chains: a line for each parameter", xlabel="round", ylim=(0, 1.15))
    spreads.set_ylabel("spread, over the prior's")
    return _titled(figure, found, "The rounds")
