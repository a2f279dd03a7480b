"""Runs by date and in yearly rates, with real data laid over them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mark0_mesa._support.checks import check_table
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.plots import style
from mark0_mesa.plots.style import styled

# A series declares no unit, so the end of its name tells.
RATES = ("inflation", "_rate", "cost_shock", "rule_shock")
SHARES = ("unemployment", "_share", "propensity", "trust")
TITLES = {
    "unemployment": "Unemployment",
    "inflation": "Inflation, at a yearly rate",
    "policy_rate": "Policy rate, a year",
}


def years(table: pd.DataFrame) -> Any:
    """Each row's month, as a year with a fraction."""
    if not (isinstance(table.index, pd.PeriodIndex) and table.index.freqstr == "M"):
        raise InputError("This needs a table by month, from by_date or read_data.")
    return (table.index.year + (table.index.month - 1) / 12).to_numpy()


def in_years(axes: Axes) -> None:
    """Label the horizontal axis with whole years."""
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")


def draw_by_date(
    axes: Axes, table: pd.DataFrame, name: str, over_year: bool = False, **look: Any
) -> None:
    """One series. Inflation may be taken `over_year`, since a real month's is noisy."""
    values = table[name].astype(float)
    if name == "inflation" and over_year and "log_price_level" in table:
        before = table["log_price_level"].reindex(table.index - 12).to_numpy()
        values = pd.Series(np.expm1(table["log_price_level"].to_numpy() - before))
    elif name.endswith(RATES):
        values = values * STEPS_PER_YEAR
    axes.plot(years(table), values.to_numpy(), **look)
    in_years(axes)
    if name in TITLES or name.endswith(RATES + SHARES):
        style.in_percent(axes.yaxis)
    title = TITLES.get(name, style.as_text(name).capitalize())
    axes.set_title("Inflation over 12 months" if name == "inflation" and over_year else title)


@styled
def plot_by_date(
    runs: pd.DataFrame | Mapping[str, pd.DataFrame],
    data: pd.DataFrame | None = None,
    title: str = "Mark-0",
    also: Sequence[str] = (),
    note: str = "",
) -> Figure:
    """Unemployment, inflation, the policy rate and any series that `also` names, by month.

    `runs` is a table from `by_date`, or several by their labels. `data` is from `read_data`.
    """
    tables = dict(runs) if isinstance(runs, Mapping) else {"model": runs}
    names = [*TITLES, *([also] if isinstance(also, str) else also)]
    for table in tables.values() or [pd.DataFrame()]:
        check_table(table, "plot_by_date", names)
    columns = 2 if len(names) == 4 else 3
    rows = -(-len(names) // columns)
    figure, panels = style.new_figure(rows, columns, note, height=1.6 + 3 * rows)
    for axes in panels[len(names) :]:
        axes.remove()
    first, last = (end(end(years(t)) for t in tables.values()) for end in (min, max))
    if data is not None:
        data = data[(years(data) >= first - 1) & (years(data) <= last)]
        if data.empty:
            raise InputError("The data have no month in common with the run.")
    over_year = data is not None and "log_price_level" in data
    for axes, name in zip(panels, names, strict=False):
        for label, table in tables.items():
            draw_by_date(axes, table, name, over_year, label=style.as_text(label))
        if data is not None and name in data:
            draw_by_date(axes, data, name, over_year, color="black", linewidth=1, label="data")
        axes.set_xlim(first, max(last, first + 1))
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    if len(lines) > 1:
        figure.legend(handles=lines.values(), loc="outside upper right", ncols=len(lines))
        figure.suptitle(title, parse_math=False, x=0.01, ha="left")
    else:
        figure.suptitle(title, parse_math=False)
    return figure
