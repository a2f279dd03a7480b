"""The Firms and Phase map views, as HTML."""

import math
from html import escape
from typing import Any

import numpy as np

from mark0_mesa.agents import Firm
from mark0_mesa.app.phase_map import CELLS, FIRMS, STEPS, PhaseMap
from mark0_mesa.app.stages import last_recorded
from mark0_mesa.app.svg import Chart, number, percent, span
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.summary import PHASES
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, ORANGE, RED

MOST_DOTS = 1000


def _limits(values: Any, least: float, *shown: float) -> tuple[float, float]:
    return span([*np.quantile(values, [0.005, 0.995]).tolist(), *shown], least)


def _histogram(values: Any, label: str, color: str, limits: tuple[float, float]) -> Chart:
    counts, edges = np.histogram(np.clip(values, *limits), 40, limits)
    chart = Chart(limits, span([0, int(counts.max())], 4), label, size=(480, 280))
    chart.bars(edges, counts, color)
    return chart


def _debt_limit(model: Mark0Model) -> float:
    """The parameter, unless the bank has a `limit_in_force` of its own."""
    series = model._definition.series.get("limit_in_force")
    if series and series.is_method and series.source == "bank.limit_in_force":
        return last_recorded("limit_in_force", model)
    return float(getattr(model.bank, "limit_in_force", model.parameters.debt_limit))


def firms_html(model: Mark0Model) -> str:
    """Distributions over the open firms. The outer bars hold whatever lies beyond them."""
    firms = model.firms.to_dataframe()
    firms, unit = firms[firms["active"]], model.market.average_price
    if firms.empty or not model.running:
        return "<p>No firm is open.</p>"
    size, fragility = firms["output"].to_numpy(), firms["fragility"].to_numpy().clip(-20, 1e6)
    price, profit = firms["price"].to_numpy() / unit, firms["profit"].to_numpy() / unit

    sizes = _histogram(size, "output", BLUE, _limits(size, 0.1, 0))
    price_range = _limits(price, 0.01, 0.95, 1.05)
    prices = _histogram(price, "price, over the average price", ORANGE, price_range)
    limit = _debt_limit(model)
    near = limit <= 20
    is_built_in = model.firms.firm_class.fragility is Firm.fragility
    debts = _histogram(
        fragility,
        "debt, in payrolls" if is_built_in else "fragility",
        GREEN,
        _limits(fragility, 1, 0, limit * 1.05 if near else 0),
    )
    if near:
        debts.rule(limit, RED, f"bankrupt at Θ = {limit:g}")
    else:
        debts.key(RED, f"Θ = {limit:g} is off the scale")

    cloud = Chart(
        price_range, _limits(profit, 0.01, 0), "price, over the average price", size=(480, 280)
    )
    every = len(price) // MOST_DOTS + 1
    cloud.dots(price[::every], profit[::every], BLUE)
    groups = np.array_split(np.argsort(price), min(25, len(price)))
    cloud.line([price[g].mean() for g in groups], [profit[g].mean() for g in groups], RED, "mean")
    charts = sizes.html("Firms by size") + prices.html("Firms by price")
    charts += debts.html("Firms by fragility") + cloud.html("Profit against price")
    return f'<div class="grid">{charts}</div>'


def axis_title(key: str, table: ParameterTable, is_yearly: bool = False) -> str:
    """An axis of the phase map in words."""
    if key == "policy":
        return "policy strength φ"
    per = (", a year" if is_yearly else ", a step") * table[key].is_rate
    return f"{key.replace('_', ' ')} {table[key].symbol.replace('_', '')}" + per


def map_html(chosen: PhaseMap, parameters: dict[str, Any], is_yearly: bool = False) -> str:
    """The cells so far, each of which can be clicked, and a ring where the economy stands."""
    halves = [(values[1] - values[0]) / 2 for values in chosen.values]
    x, y = ((v[0] - half, v[-1] + half) for v, half in zip(chosen.values, halves, strict=True))
    across, up = (percent if chosen.table[linked(k)[0]].is_rate else number for k in chosen.keys)
    titles = [axis_title(key, chosen.table) for key in chosen.keys]
    chart = Chart(x, y, titles[0], (across, up), size=(960, 490))
    chart.frame.append(chart.text(-228, 14, titles[1], "middle", 'transform="rotate(-90)"'))
    width, height = (
        (chart.px(x[1]) - chart.px(x[0])) / CELLS,
        (chart.py(y[0]) - chart.py(y[1])) / CELLS,
    )
    phases = dict(chosen.phases)
    for (column, row), phase in phases.items():
        left, top = chart.px(x[0]) + column * width, chart.py(y[0]) - (row + 1) * height
        box = f'x="{left:.1f}" y="{top:.1f}" width="{width - 1:.1f}" height="{height - 1:.1f}"'
        color, words = style.PHASE_COLORS.get(phase, "#bbb"), PHASES.get(phase, "no result")
        chart.marks.append(
            f'<rect data-cell="{column},{row}" {box} fill="{color}"><title>{words}</title></rect>'
        )
    for phase, color in (style.PHASE_COLORS | {"": "#bbb"}).items():
        if phase in phases.values():
            chart.key(color, PHASES.get(phase, "no result"))

    now = [float(np.mean([parameters[name] for name in linked(key)])) for key in chosen.keys]
    ring = f'cx="{chart.px(now[0]):.1f}" cy="{chart.py(now[1]):.1f}" r="11" fill="none"'
    chart.marks.append(f'<circle class="here" {ring} stroke="white" stroke-width="7"/>')
    chart.marks.append(f'<circle {ring} stroke="black" stroke-width="3"/>')
    inside = all(
        math.isfinite(v) and low <= v <= high for v, (low, high) in zip(now, (x, y), strict=True)
    )
    chart.key("black", "your economy" + ("" if inside else ", beyond this edge"), "◯")
    note = f"Each cell is a fresh economy of {FIRMS} firms, run for {STEPS:,} steps. "
    stale = chosen.is_stale(parameters)
    note += (
        "Other parameters have changed since: compute again."
        if stale
        else "Click one to move there."
    )
    return chart.html("Phases") + f'<p class="note">{escape(note)} {escape(chosen.note)}</p>'
