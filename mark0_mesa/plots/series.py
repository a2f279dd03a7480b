"""Figures of runs over time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mark0_mesa._support.checks import check_table
from mark0_mesa.parameters import (
    PARAMETERS,
    POLICY,
    Parameters,
    ParameterTable,
    parameters_among,
    spelled_out,
)
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, DASHED, GREEN, GREY, ORANGE, PINK, RED, SKY, line, styled
from mark0_mesa.simulation.recording.series_table import SERIES
from mark0_mesa.simulation.scenarios.labels import labels_of
from mark0_mesa.simulation.scenarios.timeline import Timeline, TimelineLike

PLOTTED = (
    *("unemployment", "inflation", "policy_rate", "loan_rate", "deposit_rate"),
    *("firm_debt", "firm_deposits"),
)
MOST_MARKS = 8
TARGET_PARAMETERS = ("inflation_target", "employment_target", *POLICY)


def user_series(table: pd.DataFrame) -> list[str]:
    """The first few series of a run or an ensemble that are not built in."""
    bands = {f"{name}{end}" for name in table for end in ("_low", "_high")}
    names = [str(name) for name in table.select_dtypes("number") if name not in (*SERIES, *bands)]
    return names[:6]


def _moving_target(axes: Axes, targets: dict[int, float], end: int) -> None:
    """A target that may change, and is NaN while the central bank does not respond to it."""
    if not np.isnan(levels := list(targets.values())).all():
        axes.step([*targets, end], [*levels, levels[-1]], where="post", label="target", **DASHED)


def _mark_changes(figure: Figure, timeline: Timeline, labels: ParameterTable) -> None:
    """Lines and shaded spells on every panel, named on the first. Many changes become ticks."""
    rows, first = timeline.rows(), figure.axes[0]
    start, end = first.get_xlim()
    for axes in figure.axes:
        if len(rows) > MOST_MARKS:
            steps = [row["step"] for row in rows[:: len(rows) // 2000 + 1]]
            axes.vlines(steps, 0, 0.03, color=PINK, transform=axes.get_xaxis_transform())
            continue
        for row in rows:
            axes.axvline(row["step"], color=PINK, linewidth=1.2)
            if "until" in row:
                axes.axvspan(row["step"], row["until"], **style.SPELL)
    for number, row in enumerate(rows if len(rows) <= MOST_MARKS else []):
        late = row["step"] > (start + end) / 2
        values = {name: row[name] for name in row if name not in ("step", "until")}
        first.annotate(
            style.describe(values, labels),
            (row["step"], 0.98 - 0.11 * (number % 4)),
            xycoords=first.get_xaxis_transform(),
            xytext=(-4 if late else 4, 0),
            textcoords="offset points",
            ha="right" if late else "left",
            va="top",
            fontsize=11,
            bbox={"facecolor": "white", "edgecolor": PINK, "alpha": 0.9, "pad": 2},
        ).set_in_layout(False)
    first.set_xlim(start, end)


@styled
def plot_series(
    series: pd.DataFrame,
    parameters: Parameters | Mapping[str, float] | None = None,
    title: str = "Mark-0",
    timeline: TimelineLike = None,
    also: Sequence[str] = (),
) -> Figure:
    """A run or an ensemble on a slide: unemployment, inflation, rates, and firms' balances.

    `parameters` are those at the start, and the changes in `timeline` are marked. Each series
    that `also` names gets a further panel.
    """
    also = [also] if isinstance(also, str) else also
    check_table(series, "plot_series", (*PLOTTED, *also))
    labels, declared = labels_of(series), {}
    if isinstance(parameters, Mapping):
        given = spelled_out(parameters)
        declared = {name: value for name, value in given.items() if name not in PARAMETERS}
        declared |= {
            name: labels[name].check(declared[name]) for name in declared if name in labels
        }
        parameters = parameters_among(given)
    elif parameters is not None:
        labels |= parameters.table
    end = int(series.index[-1])
    planned = Timeline(timeline).before(end).changes
    changes = Timeline(
        change.resolved(labels) if change.name_in(labels) in labels else change
        for change in planned
        if change.name in labels or not change.may_be_a_remark
    )
    rows, (width, height) = 2 + (len(also) + 1) // 2, style.SLIDE
    figure = style.Figure(figsize=(width, height * (rows + 0.5) / 2.5), layout="constrained")
    jobs, prices, rates, balances, *more = figure.subplots(rows, 2, sharex=True).flat
    if len(also) % 2:
        more.pop().remove()
    for axes, name in zip(more, also, strict=True):
        axes.set_title(style.as_text(name).capitalize())
        style.series(axes, series, name, color=BLUE)

    jobs.set_title("Unemployment")
    style.series(jobs, series, "unemployment", color=BLUE)
    jobs.set_ylim(-0.02, 1.02)

    prices.set_title("Inflation per step")
    style.series(prices, series, "inflation", color=RED, linewidth=0.9)

    rates.set_title("Rates per step")
    style.series(rates, series, "loan_rate", color=ORANGE, linewidth=0.9, label="loans")
    style.series(rates, series, "deposit_rate", color=SKY, linewidth=0.9, label="deposits")
    style.series(rates, series, "policy_rate", color="black", label="policy")
    style.cut_off_spikes(rates, series[["loan_rate", "deposit_rate"]], series["policy_rate"])

    balances.set_title("Firms' balances, in goods")
    style.series(balances, series, "firm_debt", color=ORANGE, label="debt")
    style.series(balances, series, "firm_deposits", color=GREEN, label="deposits")
    balances.yaxis.set_major_formatter("{x:,.6g}")

    if parameters is not None:
        aims = Timeline(c for c in changes.changes if c.name in TARGET_PARAMETERS)
        path = {0: parameters, **dict(aims.path(parameters))}
        path = {step: p for step, p in path.items() if step <= end}
        goals = {
            s: 1 - p.employment_target if p.employment_response else np.nan for s, p in path.items()
        }
        _moving_target(jobs, goals, end)
        goals = {s: p.inflation_target if p.inflation_response else np.nan for s, p in path.items()}
        _moving_target(prices, goals, end)
        settings = {"n_firms": parameters.n_firms} | parameters.non_default() | declared
        figure.supxlabel(style.describe(settings, labels), fontsize=12, color=GREY, wrap=True)

    if len(series) > 1:
        jobs.set_xlim(series.index[0], end)
    _mark_changes(figure, changes, labels)
    for axes in (jobs, prices, rates):
        style.in_percent(axes.yaxis)
    for axes in figure.axes[-2:]:
        style.in_steps(axes)
        axes.tick_params(labelbottom=True)
    for axes in figure.axes if "start" in series.attrs else ():  # where the futures fan out
        axes.axvline(series.attrs["start"], color=GREY, linestyle=":", linewidth=1.2)
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            style.legend_above(axes)
    figure.suptitle(title, parse_math=False)
    return figure


@styled
def plot_policies(runs: Mapping[str, pd.DataFrame], parameters: Parameters, title: str) -> Figure:
    """Runs side by side, as in Fig. 4: unemployment above, the policy rate and inflation below."""
    figure = style.Figure(figsize=style.SLIDE, layout="constrained")
    grid = figure.subplots(
        2, len(runs), sharex=True, sharey="row", height_ratios=(3, 2), squeeze=False
    )
    for (name, series), (jobs, rates) in zip(runs.items(), grid.T, strict=True):
        jobs.set_title(name)
        line(jobs, series["unemployment"], color=BLUE, label="unemployment")
        jobs.axhline(1 - parameters.employment_target, label="target", **DASHED)
        line(rates, series["policy_rate"], color="black", label="policy rate")
        line(rates, series["inflation"], color=RED, linewidth=0.9, label="inflation")
        rates.axhline(parameters.inflation_target, label="inflation target", **DASHED)
        style.in_steps(rates)
    jobs, rates = grid[:, 0]
    jobs.set(ylabel="unemployment", ylim=(0, 1))
    rates.set(ylabel="per step")
    for axes in (jobs, rates):
        style.in_percent(axes.yaxis)
        axes.legend(loc="upper left")
    figure.suptitle(title)
    return figure
