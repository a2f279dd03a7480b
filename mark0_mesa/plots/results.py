"""The figures of an optimum and of stiff directions, and what a calibration's share with them."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.calibration import Calibration
from mark0_mesa.experiments.optimize import Optimum
from mark0_mesa.experiments.stiff import StiffDirections
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREY, ORANGE, RED, SKY, styled
from mark0_mesa.simulation.scenarios.labels import labels_of

DECADES_UNDER_THE_FLOOR = 3  # of the noise, that the eigenvalues' axis shows


def label_axis(axis: Any, key: str, found: Optimum | Calibration, short: bool = False) -> None:
    """Name the parameter that this axis shows."""
    names, labels = linked(key), labels_of(found.runs)
    if short:
        axis.set_label_text(" = ".join(style.symbol(name, labels) for name in names))
    else:
        axis.set_label_text(style.axis_label(names, labels))
    if style.row_of(names[0], labels).is_rate:
        style.in_percent(axis)


def check_result(found: object, kind: type, source: str) -> None:
    """Refuse anything but what the function `source` returns."""
    if not isinstance(found, kind):
        raise InputError(f"This plot takes what {source} returns.")


@styled
def plot_optimum(found: Optimum) -> Figure:
    """The policies that were tried, over the first two parameters, and the loss on fresh runs."""
    check_result(found, Optimum, "optimize")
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
        label_axis(axis, key, found)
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
    fresh.set_title("Fresh runs, and a\nnominal 95% interval")
    figure.suptitle(f"The policy with the least {found.objective}")
    return figure


@styled
def plot_stiff_directions(found: StiffDirections) -> Figure:
    """The eigenvalues against the noise floor, and each parameter's weight in each direction."""
    check_result(found, StiffDirections, "stiff_directions")
    directions, parameters = found.directions.set_index("direction"), found.parameters
    note = "Directions under the noise floor are faded. Parameters in grey are not pinned down."
    figure, (values, weights) = style.new_figure(
        1, 2, note, height=max(5, 2 + 0.3 * len(parameters)), width_ratios=(2, 3)
    )
    lowest = min(found.noise_floor, directions["eigenvalue"].max()) or 1
    lowest /= 10**DECADES_UNDER_THE_FLOOR
    colors = np.where(directions["above_noise"], BLUE, GREY)
    heights = directions["eigenvalue"].clip(lower=lowest)
    values.scatter(directions.index, heights, c=colors, zorder=3, clip_on=False)
    values.axhspan(lowest, found.noise_floor, color=GREY, alpha=0.15, label="noise")
    values.set(title="Eigenvalues", yscale="log", xlim=(0.5, len(directions) + 0.5))
    values.set_ylim(bottom=lowest)
    values.legend()

    table = directions[parameters["parameter"]].to_numpy().T
    opacity = np.broadcast_to(np.where(directions["above_noise"], 1, 0.3), table.shape)
    extent = (0.5, len(directions) + 0.5, len(parameters) - 0.5, -0.5)
    image = weights.imshow(
        table, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", alpha=opacity, extent=extent
    )
    figure.colorbar(image, ax=weights, label="weight of the logarithm")
    weights.set_yticks(range(len(table)), [*map(style.as_text, parameters["moved"])], fontsize=11)
    for label, is_pinned in zip(weights.get_yticklabels(), parameters["pinned_down"], strict=True):
        label.set_color("black" if is_pinned else "#888888")
    weights.set_title("Eigenvectors")
    weights.grid(False)
    for axes in (values, weights):
        axes.set_xlabel("direction, stiffest first")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.suptitle("The combinations of parameters that matter most, and least")
    return figure
