"""Figures of an optimisation and of a calibration."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mark0_mesa.experiments.calibration import Calibration
from mark0_mesa.experiments.optimize import Optimum
from mark0_mesa.inputs.calendar import by_date
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.plots import style
from mark0_mesa.plots.dated import TITLES, draw_by_date
from mark0_mesa.plots.style import BLUE, GREY, ORANGE, RED, SKY, styled
from mark0_mesa.scenarios.axes import linked
from mark0_mesa.scenarios.labels import labels_of


def _label(axis: Any, key: str, found: Optimum | Calibration, short: bool = False) -> None:
    names, labels = linked(key), labels_of(found.runs)
    if short:
        axis.set_label_text(" = ".join(style.symbol(name, labels) for name in names))
    else:
        axis.set_label_text(style.axis_label(names, labels))
    if style.row_of(names[0], labels).is_rate:
        style.in_percent(axis)


def _check(found: object, kind: type, source: str) -> None:
    if not isinstance(found, kind):
        raise InputError(f"This plot takes what {source} returns.")


@styled
def plot_optimum(found: Optimum) -> Figure:
    """The policies that were tried, over the first two parameters, and the loss on fresh runs."""
    _check(found, Optimum, "optimize")
    tried, runs = found.tried.sort_values("loss", ascending=False), found.runs
    keys = sorted({*found.corners["parameter"]}, key=lambda k: [*tried].index(linked(k)[0]))[:2]
    names = [*(linked(key)[0] for key in keys), "loss"][:2]
    figure, (plane, fresh) = style.new_figure(1, 2, height=6, width_ratios=(3, 2))
    is_positive = (tried["loss"] > 0).all() and (runs["loss"] > 0).all()
    norm = LogNorm() if is_positive else Normalize()
    dots = plane.scatter(tried[names[0]], tried[names[1]], c=tried["loss"], norm=norm, s=26)
    figure.colorbar(dots, ax=plane, label="loss in the search")
    marks: Any = {"start": ("o", "white", 130), "best": ("*", ORANGE, 330)}
    for row in found.table.to_dict("records"):
        marker, color, size = marks[row["which"]]
        look: Any = {"marker": marker, "edgecolors": "black", "zorder": 3, "clip_on": False}
        plane.scatter(row[names[0]], row[names[1]], s=size, c=color, label=row["which"], **look)
    corners = found.corners[found.corners["found"] & found.corners["parameter"].isin(keys)]
    for k, corner in enumerate(corners.to_dict("records")):
        best = found.table.iloc[1].to_dict()
        edge = best | dict.fromkeys(linked(corner["parameter"]), corner["edge"])
        label = "to a dark corner" * (k == 0)
        plane.plot(
            *([best[n], edge[n]] for n in names), "-X", color=RED, markevery=[1], label=label
        )
    for axis, key in zip((plane.xaxis, plane.yaxis), keys, strict=False):
        _label(axis, key, found)
    if len(keys) == 1:
        plane.set(ylabel="loss", yscale="log" if is_positive else "linear")
    plane.margins(0.03)
    figure.legend(loc="outside lower center", ncols=3)
    plane.set_title("Policies tried")

    for x, row in enumerate(found.table.to_dict("records")):
        losses = runs.loc[runs["part"] == row["which"], "loss"]
        fresh.scatter(x + np.linspace(-0.25, 0.05, len(losses)), losses, s=14, color=SKY)
        fresh.plot([x + 0.2] * 2, [row["low"], row["high"]], color="black")
        fresh.plot(x + 0.2, row["loss"], "o", color="black")
    labels = [
        f"{which}\ncrises in {chance:.0%}"
        for which, chance in found.table[["which", "crisis_chance"]].to_numpy()
    ]
    fresh.set_xticks([0, 1], labels)
    fresh.set(xlim=(-0.5, 1.5), yscale="log" if is_positive else "linear", ylabel="loss")
    fresh.set_title("Fresh runs, and a 95% interval")
    figure.suptitle(f"The policy with the least {found.objective}")
    return figure


def _titled(figure: Figure, found: Calibration, title: str) -> Figure:
    warning = ": the model cannot produce these data" * (not found.fits)
    figure.suptitle(title + warning, color="black" if found.fits else RED)
    return figure


@styled
def plot_marginals(found: Calibration) -> Figure:
    """Each parameter's posterior, beside its prior."""
    _check(found, Calibration, "calibrate")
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
        axes.hist(found.marginals[row["parameter"]], 20, range=ends, density=True, color=color)
        axes.axhline(1 / (ends[1] - ends[0]), **style.DASHED)
        axes.set(yticks=[], xlim=ends)
        axes.set_title(style.as_text(row["parameter"]), fontsize=12)
        _label(axes.xaxis, row["parameter"], found, short=True)
    return _titled(figure, found, "The posterior")


@styled
def plot_pairs(found: Calibration) -> Figure:
    """Draws from the joint posterior, for each pair of parameters."""
    _check(found, Calibration, "calibrate")
    ends = found.table.set_index("parameter")[["prior_low", "prior_high"]]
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
        _label(axes.xaxis, x, found, short=True)
        _label(axes.yaxis, y, found, short=True)
        axes.label_outer()
    return _titled(figure, found, "Pairs of parameters")


@styled
def plot_fit(found: Calibration) -> Figure:
    """The runs of the highest weight against the data, and each moment against the runs'."""
    _check(found, Calibration, "calibrate")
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
    low, high = moments[["all_low", "data"]].min(axis=1), moments[["all_high", "data"]].max(axis=1)

    def placed(name: str) -> Any:
        return (moments[name] - low) / (high - low).clip(lower=1e-300)

    axes.hlines(
        moments.index,
        placed("all_low"),
        placed("all_high"),
        "#DDDDDD",
        linewidth=9,
        label="all runs",
    )
    axes.hlines(
        moments.index,
        placed("nearest_low"),
        placed("nearest_high"),
        SKY,
        linewidth=9,
        label="nearest",
    )
    axes.scatter(
        placed("data"), moments.index, color=np.where(moments["misses"], RED, "black"), zorder=3
    )
    axes.set_yticks(moments.index, [style.as_text(name) for name in moments["moment"]], fontsize=11)
    axes.set(xticks=[], xlim=(-0.04, 1.04), xlabel="dots: the data, red if missed")
    axes.grid(False)
    style.legend_above(axes)
    return _titled(figure, found, "The fit")
