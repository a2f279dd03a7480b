"""A followed history, the runs that go on from it, and its chance of a crisis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mark0_mesa._support.checks import check_table, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.plots import style
from mark0_mesa.plots.dated import in_years, years
from mark0_mesa.plots.style import styled

if TYPE_CHECKING:
    from mark0_mesa.experiments.follow import Followed

# The series that stands for each observed one, its factor and its title.
PANELS = {
    "unemployment": ("unemployment", 1, "Unemployment"),
    "inflation": ("inflation_over_year", STEPS_PER_YEAR, "Inflation over 12 months"),
    "policy_rate": ("policy_rate", STEPS_PER_YEAR, "Policy rate, a year"),
}
EARLIER_MONTHS = 36  # of history, which are drawn before the runs that go on from it

Tables = pd.DataFrame | Mapping[str, pd.DataFrame]


def _check(followed: Followed) -> None:
    if not hasattr(followed, "beyond"):
        raise InputError(f"Expected what follow returned, not {shown(followed)}.")


def _by_label(tables: Tables, usual: str) -> Mapping[str, pd.DataFrame]:
    return tables if isinstance(tables, Mapping) and tables else {usual: tables}  # type: ignore[dict-item]


def _band(
    axes: Axes, table: pd.DataFrame, columns: tuple[str, ...], factor: float, label: str
) -> None:
    """A line, between its lower and its upper end."""
    middle, low, high = (factor * table[name].to_numpy() for name in columns)
    (line,) = axes.plot(years(table), middle, label=style.as_text(label))
    axes.fill_between(years(table), low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def _finish(axes: Axes, title: str) -> None:
    in_years(axes)
    style.in_percent(axes.yaxis)
    axes.set_title(title)


def _legend(figure: Figure, panels: list[Axes], title: str) -> None:
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    figure.legend(handles=lines.values(), loc="outside lower center", ncols=min(len(lines), 4))
    figure.suptitle(title, parse_math=False, x=0.01, ha="left")


@styled
def plot_followed(followed: Followed, title: str = "The model, following the data") -> Figure:
    """The tracked series with their 90% bands, and under each what was put in by hand."""
    _check(followed)
    table = followed.table
    figure, panels = style.new_figure(2, 3, height=7, sharex=True, height_ratios=(3, 2))
    for k, (name, (drawn, factor, words)) in enumerate(PANELS.items()):
        above, below, data = panels[k], panels[3 + k], table[f"{name}_data"].dropna()
        _band(above, table, (drawn, f"{drawn}_low", f"{drawn}_high"), factor, "tracked, with 90%")
        if name == "inflation":
            data = (
                table["inflation_data"].bfill(limit=2).rolling(12, min_periods=11).mean().dropna()
            )
        above.plot(years(data.to_frame()), factor * data, "k", linewidth=0.7, label="data")
        correction = factor * table[f"{name}_correction"]
        below.plot(years(table), correction, color=style.RED, linewidth=0.7, label="correction")
        _finish(above, words)
        _finish(below, "Each month's correction")
    _legend(figure, panels, title)
    return figure


@styled
def plot_followed_runs(followed: Followed, runs: Tables, title: str = "What if?") -> Figure:
    """Medians and 90% bands beside history. `runs` is a counterfactual or a fan, or several."""
    _check(followed)
    tables = _by_label(runs, "median, with 90%")
    for table in tables.values():
        check_table(table, "plot_followed_runs", [drawn for drawn, *_ in PANELS.values()])
    first = min(table.index[0] for table in tables.values()) - EARLIER_MONTHS
    history = followed.table.loc[first : max(table.index[-1] for table in tables.values())]
    figure, panels = style.new_figure(1, 3, height=4.8)
    for axes, (drawn, factor, words) in zip(panels, PANELS.values(), strict=True):
        axes.plot(years(history), factor * history[drawn], "k", label="as followed")
        for label, table in tables.items():
            _band(axes, table, (drawn, f"{drawn}_low", f"{drawn}_high"), factor, label)
        _finish(axes, words)
    _legend(figure, panels, title)
    return figure


@styled
def plot_crisis_chance(
    followed: Followed, chances: Tables, title: str = "The chance of a crisis"
) -> Figure:
    """What `crisis_chance` gave, or several such by their labels, above the tracked series."""
    _check(followed)
    figure, (above, below) = style.new_figure(2, 1, height=7, sharex=True, height_ratios=(3, 2))
    for label, table in _by_label(chances, "chance, with its 95% interval").items():
        check_table(table, "plot_crisis_chance", ["crisis_chance", "low", "high"])
        _band(above, table, ("crisis_chance", "low", "high"), 1, label)
    above.set_ylim(bottom=-0.02 * above.get_ylim()[1])  # so that a chance of 0 can be seen
    looks = (("black", "-"), (style.GREY, ":"), (style.GREY, "-"))
    for (drawn, factor, words), (color, dashes) in zip(PANELS.values(), looks, strict=True):
        values = factor * followed.table[drawn]
        below.plot(years(followed.table), values, color=color, linestyle=dashes, label=words)
    for axes in (above, below):
        _finish(axes, "")
        style.legend_above(axes)
    figure.suptitle(title, parse_math=False, x=0.01, ha="left")
    return figure
