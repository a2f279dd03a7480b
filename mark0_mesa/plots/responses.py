"""The figure of an impulse response."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from mark0_mesa._support.checks import check_table
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.parameters import Parameters, find_shock
from mark0_mesa.plots import style
from mark0_mesa.plots.style import styled
from mark0_mesa.simulation.scenarios.labels import labels_of

WINDOW = 60
PANELS = {
    "output": ("Output", style.BLUE),
    "prices": ("Price level", style.RED),
    "wages": ("Nominal wages", style.GREEN),
    "inflation": ("Inflation per step", style.ORANGE),
}
FURTHER_PANELS = {  # drawn if the table has them
    "policy_rate": ("Policy rate, a year", "black"),
    "unemployment": ("Unemployment", style.PINK),
}


@styled
def plot_response(
    response: pd.DataFrame,
    shock: Mapping[str, float | str] | None = None,
    before: Parameters | None = None,
    duration: int | None = None,
    note: str = "Difference from the unshocked twin, with confidence bands.",
) -> Figure:
    """The table of `impulse_response`. The other arguments only label it."""
    check_table(response, "plot_response", list(PANELS))
    figure = style.Figure(figsize=style.SLIDE, layout="constrained")
    panels = PANELS | FURTHER_PANELS if set(FURTHER_PANELS) <= set(response) else PANELS
    grid = figure.subplots(len(panels) // 2, 2, sharex=True)
    for axes, (name, (title, color)) in zip(grid.flat, panels.items(), strict=True):
        axes.set_title(title)
        axes.axhline(0, color=style.GREY, linewidth=1)
        scale = STEPS_PER_YEAR if name == "policy_rate" else 1
        style.series(axes, scale * response.filter(like=name), name, color=color)
        style.in_percent(axes.yaxis)
        if duration:
            axes.axvspan(0, min(duration, response.index[-1]), **style.SPELL)
    if len(response) > 4 * WINDOW:  # a fast price cycle hides the trend in inflation
        trend = response["inflation"].rolling(WINDOW, center=True).mean()
        grid[1, 1].plot(trend, color="black", label=f"mean of {WINDOW} steps")
        style.legend_above(grid[1, 1])
    for axes in grid[-1]:
        style.in_steps(axes, "steps after the shock")

    labels = labels_of(response) | getattr(before, "table", {})
    moves = []
    for name, value in (shock or {}).items():
        row, move = style.row_of(name, labels), style.symbol(name, labels)
        if hasattr(before, name):
            move += f" from {row.format(getattr(before, name))}"
        in_words = row.in_words if find_shock(name) else row.format
        size = style.as_text(value) if isinstance(value, str) else in_words(value)
        moves.append(f"{move} {'of' if find_shock(name) else 'to'} {size}")
    lasting = f", for {duration:,} steps" if duration else ""
    figure.suptitle(
        f"Response to a shock{': ' * bool(moves)}{', '.join(moves)}{lasting}", wrap=True
    )
    figure.supxlabel(note, fontsize=12, color=style.GREY, parse_math=False)
    return figure
