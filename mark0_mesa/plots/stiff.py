"""The figure of the stiff directions."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mark0_mesa.experiments.stiff import StiffDirections
from mark0_mesa.plots import style
from mark0_mesa.plots.results import check_result
from mark0_mesa.plots.style import BLUE, GREY, styled

DECADES_UNDER_THE_FLOOR = 3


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
