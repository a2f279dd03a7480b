"""The look of every figure."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as PlainFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mark0_mesa._support.checks import check_choice, is_number
from mark0_mesa._support.files.writing import atomic
from mark0_mesa.parameters import PARAMETERS, Parameter, ParameterTable, find_shock
from mark0_mesa.simulation.scenarios.labels import label_row

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, GREY = "#56B4E9", "#CC79A7", "#666666"

PHASE_COLORS = {"FE": SKY, "EC": RED, "RU": "#DDCC55", "FU": "#332288"}
DASHED: Any = {"color": GREY, "linestyle": "--", "linewidth": 1.2}

SLIDE = (12.8, 7.2)
MOST_POINTS = 20_000
SPELL: Any = {"color": PINK, "alpha": 0.15, "linewidth": 0}  # the shading of a temporary change

RC: Any = {
    "font.size": 13,
    "figure.titlesize": 17,
    "figure.dpi": 100,
    "axes.titlesize": 14,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.prop_cycle": mpl.cycler(color=[BLUE, ORANGE, GREEN, RED, SKY, PINK]),  # type: ignore[attr-defined]
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 12,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.0,
    "pdf.fonttype": 42,
}

_SYMBOLS = str.maketrans(
    {
        "φ": r"{\phi}",
        "₀": "_0",
        "*": "^*",
        "Γ": r"{\Gamma}",
        "Θ": r"{\Theta}",
        "ε": r"{\varepsilon}",
    }
)

# A decorator: draw in this project's style, and leave the user's own settings as they were.
styled = mpl.rc_context(RC)


class Figure(PlainFigure):
    """A figure that a notebook shows, with no magic command."""

    @styled
    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=80)
        return file.getvalue()


@styled
def save_figure(figure: PlainFigure, path: str | os.PathLike[str], dpi: int = 150) -> None:
    """Save in the format that the file's ending names."""
    ending = Path(path).suffix.lstrip(".").lower() or "png"
    check_choice("figure format", ending, figure.canvas.get_supported_filetypes())
    with atomic(path) as file:
        figure.savefig(file, format=ending, dpi=dpi)


@styled
def new_figure(
    rows: int, columns: int, note: str = "", height: float = 5, width: float = 12.8, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with a note under it, and its panels, row by row."""
    figure = Figure(figsize=(width, height), layout="constrained")
    if note:
        figure.supxlabel(note, fontsize=12, color=GREY)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **grid).flat)


def inset(axes: Axes, box: tuple[float, float, float, float], **settings: Any) -> Axes:
    """A small panel inside another. `box` is its left, bottom, width and height, as shares."""
    small = axes.inset_axes(box, **settings)
    small.tick_params(labelsize=10)
    small.spines[:].set_visible(True)
    for axis in (small.xaxis, small.yaxis):
        axis.label.set_fontsize(11)
    return small


def row_of(name: str, table: ParameterTable = PARAMETERS) -> Parameter:
    """What is known of a parameter, a shock, or any other column of numbers."""
    return table.get(name) or find_shock(name) or label_row(name)


def as_text(words: object) -> str:
    """A user's words, which Matplotlib must not take for a formula."""
    return str(words).replace("_", " ").replace("$", r"\$")


def symbol(name: str, table: ParameterTable = PARAMETERS) -> str:
    """A parameter's symbol, typeset if it is the paper's, or its name if it has none."""
    text = row_of(name, table).symbol
    if name not in PARAMETERS:
        return as_text(text or name)
    if text == "φ":  # the paper keeps the curly one for revivals
        return r"$\varphi$"
    return f"${text.translate(_SYMBOLS)}$" if text else name.replace("_", " ")


def axis_label(names: Sequence[str], table: ParameterTable = PARAMETERS) -> str:
    """The paper's symbol with our name, or the symbols of parameters that move together."""
    row = row_of(names[0], table)
    per = ", per step" if row.is_rate else ""
    if len(names) > 1 or not row.symbol:
        return " = ".join(symbol(name, table) for name in names) + per
    return f"{symbol(names[0], table)}  ({names[0].replace('_', ' ')}{per})"


def describe(values: Mapping[str, Any], table: ParameterTable = PARAMETERS) -> str:
    """Parameter values in the symbols of a model's table, by default the paper's."""
    parts = []
    for name, value in values.items():
        row = row_of(name, table)
        if not is_number(value):  # as it was typed, for a parameter that is not in the table
            text = as_text(value)
        elif row.is_rate and value and np.isfinite(value):
            text = f"{row.format(value)} a step"
        else:
            text = row.format(value).replace("inf", "∞")
        parts.append(f"{symbol(name, table)} = {text}")
    return ",  ".join(parts)


def in_percent(axis: Any) -> None:
    """Label an axis in per cent."""
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v * 100 + 0:.6g}%".replace("-", "−")))


def in_steps(axes: Axes, label: str = "step") -> None:
    """Label the horizontal axis with step numbers."""
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel(label)


def thinned(x: Any, y: Any, most: int) -> tuple[Any, Any]:
    """At most this many points. Each stretch keeps its extremes, so no spike is lost."""
    if len(y) <= most:
        return x, y
    size = -(-2 * len(y) // most)
    starts = np.arange(-int(x[0]) % size, len(y), size)  # fixed steps, so a moving window is calm
    extremes = [np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)]
    falling = y[starts] > y[np.minimum(starts + size, len(y)) - 1]
    return np.repeat(x[starts], 2), np.where(falling, extremes[::-1], extremes).T.ravel()


def line(axes: Axes, values: "pd.Series[float]", **style: Any) -> None:
    """Draw a series."""
    x, y = thinned(values.index.to_numpy(), values.to_numpy(), MOST_POINTS)
    axes.plot(x, y, marker="o" if len(x) == 1 else "", **style)


def series(axes: Axes, table: pd.DataFrame, name: str, **style: Any) -> None:
    """Draw one column, with its band if the table has one."""
    line(axes, table[name], **style)
    if f"{name}_low" in table:
        band = table.iloc[:: len(table) // MOST_POINTS + 1]
        low, high = band[f"{name}_low"], band[f"{name}_high"]
        axes.fill_between(band.index, low, high, color=style["color"], alpha=0.25, linewidth=0)


def cut_off_spikes(axes: Axes, spiky: pd.DataFrame, steady: "pd.Series[float]") -> None:
    """Scale the axis to the usual rates, and say what was cut.

    When nearly every borrower has failed, the last few can owe thousands of per cent for a step.
    """
    low = min(spiky.median().min(), steady.min(), 0.0)
    high = max(spiky.median().max(), steady.max(), 0.01)
    bottom, top, room = spiky.min().min(), spiky.max().max(), 0.5 * (high - low)
    if top - bottom > 4 * (high - low):
        axes.set_ylim(low - room, high + room)
        note = f"full range: {bottom:,.1%} to {top:,.1%}".replace("-", "−")
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
        place = {"xycoords": "axes fraction", "ha": "right", "va": "top"}
        axes.annotate(note, (0.99, 0.97), color=GREY, fontsize=11, bbox=box, **place)  # type: ignore[arg-type]


def legend_above(axes: Axes) -> None:
    """Put the legend level with the title, where it hides no data."""
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, borderpad=0.25
    ).set_in_layout(False)
