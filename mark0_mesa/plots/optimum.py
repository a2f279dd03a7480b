"""The figure of an optimisation."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.optimize import Optimum
from mark0_mesa.plots import style
from mark0_mesa.plots.results import check_result, label_axis
from mark0_mesa.plots.style import ORANGE, RED, SKY, styled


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
    fresh.set_title("Fresh runs, and a 95% interval")
    figure.suptitle(f"The policy with the least {found.objective}")
    return figure
