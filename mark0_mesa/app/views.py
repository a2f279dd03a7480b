"""The Firms and Phase map views, as HTML."""

from html import escape
from typing import Any

import numpy as np

from mark0_mesa.agents import Firm
from mark0_mesa.app.phase_map import CELLS, FIRMS, STEPS, PhaseMap
from mark0_mesa.app.series_units import Unit, rate_unit
from mark0_mesa.app.stages import last_recorded
from mark0_mesa.app.svg import Chart, number, percent, span
from mark0_mesa.app.units import symbol_of
from mark0_mesa.experiments.axes import linked
from mark0_mesa.experiments.summary import PHASES
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, ORANGE, RED


def _limits(values: Any, least: float, *shown: float) -> tuple[float, float]:
    return span([*np.quantile(values, [0.005, 0.995]).tolist(), *shown], least)


def _histogram(values: Any, label: str, color: str, limits: tuple[float, float]) -> Chart:
    """The outer bars hold whatever lies beyond them."""
    counts, edges = np.histogram(np.clip(values, *limits), 40, limits)
    chart = Chart(limits, span([0, int(counts.max())], 4), label)
    chart.bars(edges, counts, color)
    chart.mark_beyond(values, np.zeros(len(values)), "black", "outer bar")
    return chart


def _debt_limit(model: Mark0Model) -> float:
    """The parameter, unless the bank has a `limit_in_force` of its own."""
    series = model._definition.series.get("limit_in_force")
    if series and series.is_method and series.source == "bank.limit_in_force":
        return last_recorded("limit_in_force", model)
    return float(getattr(model.bank, "limit_in_force", model.parameters.debt_limit))


def firms_html(model: Mark0Model) -> str:
    """Distributions over the open firms."""
    firms = model.firms.to_dataframe()
    firms, unit = firms[firms["active"]], model.market.average_price
    if firms.empty or not model.running:
        return "<p>No firm is open.</p>"
    size, fragility = firms["output"].to_numpy(), firms["fragility"].to_numpy()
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
        _limits(fragility.clip(-20, 1e6), 1, 0, limit * 1.05 if near else 0),
    )
    if near:
        debts.rule(limit, RED, f"bankrupt at Θ = {number(limit)}")
    else:
        debts.key(RED, f"Θ = {limit:g} is off the scale")

    cloud = Chart(price_range, _limits(profit, 0.01, 0), "price, over the average price")
    cloud.dots(price, profit, BLUE, "firms")
    groups = np.array_split(np.argsort(price), min(25, len(price)))
    cloud.line([price[g].mean() for g in groups], [profit[g].mean() for g in groups], RED, "mean")
    charts = sizes.html("Firms by size") + prices.html("Firms by price")
    charts += debts.html("Firms by fragility") + cloud.html("Profit against price")
    return f'<div class="grid">{charts}</div>'


def _axis_unit(key: str, table: ParameterTable, is_yearly: bool) -> Unit:
    return rate_unit(is_yearly) if table[linked(key)[0]].is_rate else Unit(False)


def axis_title(key: str, table: ParameterTable, is_yearly: bool = False) -> str:
    """An axis of the phase map in words."""
    if key == "policy":
        return "policy strength φ"
    words = f"{key.replace('_', ' ')} {symbol_of(table[key])}".strip()
    return _axis_unit(key, table, is_yearly).label(words)


def _cell(column: int, row: int, color: str, words: str) -> str:
    side = f"{0.97 / CELLS:.2%}"
    box = f'x="{column / CELLS:.2%}" y="{1 - (row + 1) / CELLS:.2%}" width="{side}" height="{side}"'
    return f'<rect data-cell="{column},{row}" {box} fill="{color}"><title>{words}</title></rect>'


def map_html(chosen: PhaseMap, parameters: dict[str, Any], is_yearly: bool = False) -> str:
    """The cells so far, each of which can be clicked, and a ring where the economy stands."""
    limits, formats, titles, now = [], [], [], []
    for key, values in zip(chosen.keys, chosen.values, strict=True):
        unit, half = _axis_unit(key, chosen.table, is_yearly), (values[1] - values[0]) / 2
        limits.append((unit.scale * (values[0] - half), unit.scale * (values[-1] + half)))
        formats.append(percent if unit.is_percent else number)
        titles.append(axis_title(key, chosen.table, is_yearly))
        now.append(unit.scale * float(np.mean([parameters[name] for name in linked(key)])))
    chart = Chart(limits[0], limits[1], f"{titles[0]} →", (formats[0], formats[1]))

    phases = dict(chosen.phases)
    for phase, color in (style.PHASE_COLORS | {"": "#bbb"}).items():
        words = PHASES.get(phase, "no result: the run broke down")
        if cells := [_cell(*at, color, words) for at, found in phases.items() if found == phase]:
            chart.marks += cells
            chart.key(color, words)
    chart.ring(now[0], now[1], "your economy")

    note = f"Each cell is one run of a fresh economy, with {FIRMS} firms and {STEPS:,} steps. "
    note += f"All have seed {chosen.seed}, so where crises come by chance, try another seed too. "
    note += "It leaves out the scenario's passing shocks. " * chosen.omits_shocks
    note += "Policy strength sets both of the rule's responses. " * ("policy" in chosen.keys)
    if chosen.is_stale(parameters):
        note += "Other parameters have changed since: compute again."
    else:
        note += "Click one to move there."
    drawn = f'<div class="map">{chart.html("Phases", titles[1])}</div>'
    return f'{drawn}<p class="note">{escape(note)}</p>'
