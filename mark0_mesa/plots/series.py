"""Figures of runs over time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mark0_mesa.parameters import Parameters
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SKY, line, styled


def _target(axes: Axes, value: float, label: str = "target") -> None:
    axes.axhline(value, color=GREY, linestyle="--", linewidth=1.2, label=label)


@styled
def plot_series(
    series: pd.DataFrame, parameters: Parameters | None = None, title: str = "Mark-0"
) -> Figure:
    """One run on a slide: unemployment, inflation, the three rates, and the firms' balances."""
    figure = Figure(figsize=style.SLIDE, layout="constrained")
    (jobs, prices), (rates, balances) = figure.subplots(2, 2, sharex=True)

    jobs.set_title("Unemployment")
    line(jobs, series["unemployment"], color=BLUE)
    jobs.set_ylim(-0.02, 1.02)

    prices.set_title("Inflation per step")
    line(prices, series["inflation"], color=RED, linewidth=0.9)

    rates.set_title("Rates per step")
    line(rates, series["loan_rate"], color=ORANGE, linewidth=0.9, label="loans")
    line(rates, series["deposit_rate"], color=SKY, linewidth=0.9, label="deposits")
    line(rates, series["policy_rate"], color="black", label="policy")
    style.cut_off_spikes(rates, series[["loan_rate", "deposit_rate"]], series["policy_rate"])

    balances.set_title("Firms' balances, in goods")
    line(balances, series["firm_debt"], color=ORANGE, label="debt")
    line(balances, series["firm_deposits"], color=GREEN, label="deposits")
    balances.yaxis.set_major_formatter("{x:,.6g}")

    if parameters is not None:
        if parameters.employment_response:
            _target(jobs, 1 - parameters.employment_target)
        if parameters.inflation_response:
            _target(prices, parameters.inflation_target)
        settings = style.describe({"n_firms": parameters.n_firms} | parameters.non_default())
        figure.supxlabel(settings, fontsize=12, color=GREY, wrap=True)

    for axes in (jobs, prices, rates):
        style.in_percent(axes.yaxis)
    for axes in (rates, balances):
        style.in_steps(axes)
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            style.legend_above(axes)
    figure.suptitle(title, parse_math=False)
    return figure


@styled
def plot_policies(runs: Mapping[str, pd.DataFrame], parameters: Parameters, title: str) -> Figure:
    """Runs side by side, as in Fig. 4: unemployment above, the policy rate and inflation below."""
    figure = Figure(figsize=style.SLIDE, layout="constrained")
    grid = figure.subplots(
        2, len(runs), sharex=True, sharey="row", height_ratios=(3, 2), squeeze=False
    )
    for (name, series), (jobs, rates) in zip(runs.items(), grid.T, strict=True):
        jobs.set_title(name)
        line(jobs, series["unemployment"], color=BLUE, label="unemployment")
        _target(jobs, 1 - parameters.employment_target)
        line(rates, series["policy_rate"], color="black", label="policy rate")
        line(rates, series["inflation"], color=RED, linewidth=0.9, label="inflation")
        _target(rates, parameters.inflation_target, "inflation target")
        style.in_steps(rates)
    jobs, rates = grid[:, 0]
    jobs.set(ylabel="unemployment", ylim=(0, 1))
    rates.set(ylabel="per step")
    for axes in (jobs, rates):
        style.in_percent(axes.yaxis)
        axes.legend(loc="upper left")
    figure.suptitle(title)
    return figure
