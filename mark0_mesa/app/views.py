"""The Economy, Firms and Phase map views, as HTML."""

import math
from html import escape
from typing import Any

import numpy as np

from mark0_mesa.app.phase_map import CELLS, FIRMS, STEPS, PhaseMap
from mark0_mesa.app.svg import Chart, number, percent, span
from mark0_mesa.experiments.summary import PHASES, classify, is_steady
from mark0_mesa.inputs.axes import POLICY, linked
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import find_parameter
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SKY

PHASE_WINDOW = 1000
POINTS = 700
MOST_DOTS = 1000


def current_phase(model: Mark0Model, last_change: int) -> tuple[str, str]:
    """The phase of the recent past, counted from a little after the last change, and its words."""
    past = model.datacollector.built_in_history()["unemployment"]
    recent = past[max(len(past) - PHASE_WINDOW, last_change + 300) :]
    if len(recent) < 100:
        return "", "adjusting…"
    phase = classify(float(recent.mean()), float(np.ptp(recent)))
    doubt = "" if phase == "EC" or is_steady(recent) else ", still moving"
    swings = ", swinging" if phase in ("FE", "RU") and np.ptp(recent) > 0.06 else ""
    return phase, PHASES[phase] + (doubt or swings)


def _tiles(model: Mark0Model, last_change: int) -> str:
    market, (phase, words) = model.market, current_phase(model, last_change)
    tiles = {
        "Unemployment": f"{market.unemployment:.1%}",
        "Inflation": f"{market.inflation:z.2%}",
        "Policy rate": f"{model.central_bank.policy_rate:z.2%}",
        "Closed firms": f"{market.inactive_share:.1%}",
    }
    html = "".join(f"<div>{name}<b>{value[:12]}</b></div>" for name, value in tiles.items())
    color = style.PHASE_COLORS.get(phase, GREY)
    badge = f'<div class="phase" style="border-color:{color}">Phase<b>{words}</b></div>'
    return f'<div class="tiles">{html}{badge}</div>'


def _label(row: dict[str, Any]) -> str:
    """A change in a few signs."""
    names = {
        name: find_parameter(name).symbol.replace("_", "") or name
        for name in row
        if name not in ("step", "until")
    }
    if all(name in row for name in POLICY) and row[POLICY[0]] == row[POLICY[1]]:
        names[POLICY[0]] = "φ"
        del names[POLICY[1]]
    parts = [
        f"{symbol} = {find_parameter(name).format(row[name])}" for name, symbol in names.items()
    ]
    return ", ".join(parts[:2]) + ", …" * (len(parts) > 2)


def economy_html(model: Mark0Model, window: int) -> str:
    """Four charts of the last `window` steps. Their cost does not grow with the history."""
    history = model.datacollector.built_in_history()
    past = {name: values[-window - 1 :] for name, values in history.items()}
    steps, timeline = past["step"], model.agenda.timeline
    x = (int(steps[0]), max(int(steps[-1]), min(window, 3000)))
    rows = timeline.rows()
    marks = [row for row in rows if row["step"] >= x[0]][-40:]

    def chart(
        y: tuple[float, float], lines: list[tuple[Any, str, str]], form: Any = percent
    ) -> Chart:
        drawn = Chart(x, y, "step", (number, form))
        for values, color, label in lines:
            drawn.line(*style.thinned(steps, values, POINTS), color, label)
        for row in marks:
            drawn.rule(row["step"])
        return drawn

    def add_target(drawn: Chart, name: str, sign: int) -> None:
        path = [(0, getattr(model.initial_parameters, name))]
        path += [(row["step"], row[name]) for row in rows if name in row]
        when, level = np.repeat([*path, (x[1], 0)], 2, axis=0).T
        drawn.line(when[1:-1], (sign < 0) + sign * level[:-2], GREY, "target", dashed=True)

    u, pi, p = past["unemployment"], past["inflation"], model.parameters
    jobs = chart((0, 0.5 if u.max() < 0.5 else 1), [(u, BLUE, "")])
    add_target(jobs, "employment_target", -1)
    for count, row in enumerate(marks[-3:]):
        jobs.rule(row["step"], label=_label(row), row=count)

    prices = chart(span([pi.min(), pi.max(), p.inflation_target, 0], 0.005), [(pi, RED, "")])
    add_target(prices, "inflation_target", +1)

    policy, loans, deposits = (past[f"{kind}_rate"] for kind in ("policy", "loan", "deposit"))
    usual = [0, policy.min(), 1.3 * policy.max(), 1.3 * np.median(loans), np.median(deposits)]
    lines = [(loans, ORANGE, "loans"), (deposits, SKY, "deposits"), (policy, "black", "policy")]
    rates = chart(span(usual, 0.01), lines)

    debt, closed = past["firm_debt"] / model.n_firms, past["inactive_share"]
    lines = [(debt, GREEN, "debt per firm, in goods"), (closed, RED, "share closed")]
    failures = chart(span([0, debt.max(), closed.max()], 0.1), lines, number)

    charts = jobs.html("Unemployment") + prices.html("Inflation per step")
    charts += rates.html("Interest rates") + failures.html("Debt, bankruptcies")
    return f'{_tiles(model, rows[-1]["step"] if rows else 0)}<div class="grid">{charts}</div>'


def _limits(values: Any, least: float, *shown: float) -> tuple[float, float]:
    return span([*np.quantile(values, [0.005, 0.995]).tolist(), *shown], least)


def _histogram(values: Any, label: str, color: str, limits: tuple[float, float]) -> Chart:
    counts, edges = np.histogram(np.clip(values, *limits), 40, limits)
    chart = Chart(limits, span([0, int(counts.max())], 4), label, size=(480, 280))
    chart.bars(edges, counts, color)
    return chart


def firms_html(model: Mark0Model) -> str:
    """Distributions over the open firms. The outer bars hold whatever lies beyond them."""
    firms = model.firms.to_dataframe()
    firms, unit = firms[firms["active"]], model.market.average_price
    if firms.empty or not model.running:
        return "<p>No firm is open.</p>"
    size, fragility = firms["output"].to_numpy(), firms["fragility"].to_numpy().clip(-20, 1e6)
    price, profit = firms["price"].to_numpy() / unit, firms["profit"].to_numpy() / unit

    sizes = _histogram(size, "workers", BLUE, _limits(size, 0.1, 0))
    price_range = _limits(price, 0.01, 0.95, 1.05)
    prices = _histogram(price, "price, over the average price", ORANGE, price_range)
    limit = model.parameters.debt_limit
    near = limit <= 20
    debts = _histogram(
        fragility, "debt, in payrolls", GREEN, _limits(fragility, 1, 0, limit * 1.05 if near else 0)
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


def axis_title(key: str) -> str:
    """An axis of the phase map in words."""
    if key == "policy":
        return "policy strength φ"
    return f"{key.replace('_', ' ')} {find_parameter(key).symbol.replace('_', '')}"


def map_html(chosen: PhaseMap, parameters: dict[str, Any]) -> str:
    """The cells so far, each of which can be clicked, and a ring where the economy stands."""
    halves = [(values[1] - values[0]) / 2 for values in chosen.values]
    x, y = ((v[0] - half, v[-1] + half) for v, half in zip(chosen.values, halves, strict=True))
    across, up = (percent if find_parameter(linked(k)[0]).is_rate else number for k in chosen.keys)
    chart = Chart(x, y, axis_title(chosen.keys[0]), (across, up), size=(960, 490))
    chart.frame.append(
        chart.text(-228, 14, axis_title(chosen.keys[1]), "middle", 'transform="rotate(-90)"')
    )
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
    return chart.html("Phases") + f'<p class="note">{escape(note)}</p>'
