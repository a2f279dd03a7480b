"""The Economy view: figures and charts of a run, by step or by date, and of a twin beside it."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from mark0_mesa._support.calendar import Clock
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.app.svg import Chart, number, percent, span, year
from mark0_mesa.app.units import in_page_units
from mark0_mesa.experiments.summary import PHASES, classify, is_steady
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import POLICY, ParameterTable
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SKY

PHASE_WINDOW = 1000
POINTS = 600
TWIN, PALE_RED = "#7B4FA3", "#F3CDB2"
LONG_WINDOW = 1200  # steps, over which even 12-month means run together
Rows = Sequence[dict[str, Any]]


class Frame:
    """The steps from `first` to `last` of a run. With a clock, they are dates, and rates yearly."""

    def __init__(self, model: Mark0Model, first: int, last: int, clock: Clock | None) -> None:
        self.model, self.first, self.last, self.clock = model, first, last, clock
        self.past = self._cut(model, first)
        self.per_year = STEPS_PER_YEAR if clock else 1
        self.period = "a year" if clock else "per step"
        self.twin: dict[str, Any] = {}
        self.twin_label = ""

    @staticmethod
    def _cut(model: Mark0Model, first: int) -> dict[str, Any]:
        history = model.datacollector.built_in_history()
        start = int(np.searchsorted(history["step"], first))
        past = {name: values[start:] for name, values in history.items()}
        past["debt"] = past["firm_debt"] / model.parameters.n_firms
        past["inflation"] = _moving_mean(history["inflation"], start)  # one month's is mostly noise
        return past

    def add_twin(self, twin: Mark0Model, since: int, label: str) -> None:
        """Draw another run over every chart."""
        self.twin, self.twin_label = self._cut(twin, max(since, self.first)), label

    def x(self, steps: Any) -> Any:
        """Steps, as the horizontal axis counts."""
        return self.clock.year + (steps - self.clock.step) / 12 if self.clock else steps

    def chart(
        self,
        lines: list[tuple[str, str, str]],
        shown: Iterable[float],
        least: float,
        scale: float = 1,
        form: Any = percent,
        fits: bool = True,
    ) -> Chart:
        """Series with their colours and labels. If it `fits`, the axis covers them and `shown`."""
        main = lines[-1][0]
        covered = [self.past[name] for name, *_ in lines if fits] + [self.twin.get(main, ())]
        ends = [end for v in covered if len(v) for end in (np.fmin.reduce(v), np.fmax.reduce(v))]
        limits = span([scale * value for value in (*shown, *ends)], least)
        names = ("year" * bool(self.clock) or "step", (year if self.clock else number, form))
        drawn = Chart((self.x(self.first), self.x(self.last)), limits, *names)
        key = self.twin_label * (len(lines) == 1)  # a longer legend would not fit
        curves = [(self.twin, main, TWIN, key)] * bool(len(self.twin.get(main, ())))
        for table, name, color, label in curves + [(self.past, *line) for line in lines]:
            steps, values = style.thinned(table["step"], table[name], POINTS)
            drawn.line(self.x(steps), scale * values, color, label)
        return drawn

    def add_target(
        self, drawn: Chart, name: str, rows: Rows, scale: float, base: float = 0
    ) -> None:
        """A dashed line for a parameter, which `rows` may change."""
        path = [(0, getattr(self.model.initial_parameters, name))]
        path += [(row["step"], row[name]) for row in rows if name in row]
        when, level = np.repeat([*path, (self.last, 0)], 2, axis=0).T
        drawn.line(self.x(when[1:-1]), base + scale * level[:-2], GREY, "target", dashed=True)

    def mandate(self, rows: Rows = (), label: str = "") -> tuple[Chart, Chart]:
        """Unemployment and inflation, each with its target."""
        worst = self.past["unemployment"].max()
        top = 0.1 if self.clock else 0.5 if worst < 0.5 else 1
        jobs = self.chart([("unemployment", BLUE, label)], (0, top), 0)
        self.add_target(jobs, "employment_target", rows, -1, 1)
        shown = (0, self.model.parameters.inflation_target)
        lines = [("inflation", RED, label or "12-month mean")]
        if self.last - self.first > LONG_WINDOW:
            years = (self.last - self.first) // (LONG_WINDOW // 2)
            self.past["trend"] = _moving_mean(self.past["inflation"], 0, years * STEPS_PER_YEAR)
            lines = [("inflation", PALE_RED, "12-month mean"), ("trend", RED, f"{years}-year")]
            if self.twin:
                self.twin["trend"] = _moving_mean(self.twin["inflation"], 0, years * STEPS_PER_YEAR)
        prices = self.chart(lines, shown, 0.005, self.per_year)
        self.add_target(prices, "inflation_target", rows, self.per_year)
        return jobs, prices

    def tiles(self, last: str) -> str:
        """The present figures, and further tiles."""
        market = self.model.market
        tiles = tile("Unemployment", f"{market.unemployment:.1%}")
        for name, rate in (
            ("Inflation", self.past["inflation"][-1]),
            ("Policy rate", self.model.central_bank.policy_rate),
        ):
            yearly = f"{STEPS_PER_YEAR * rate:z.1%}"
            both = (
                (yearly, "a year")
                if self.clock
                else (f"{rate:z.2%}", f"a step, {yearly[:9]} a year")
            )
            tiles += tile(name, *both)
        return f'<div class="tiles">{tiles}{last}</div>'


def _moving_mean(values: Any, start: int, count: int = STEPS_PER_YEAR) -> Any:
    """From position `start` on, the mean of the last `count` values, or of all that there are."""
    earlier = min(start, count - 1)
    sums = np.cumsum(values[start - earlier :])
    sums[count:] = sums[count:] - sums[:-count]
    return (sums / np.minimum(np.arange(1, len(sums) + 1), count))[earlier:]


def tile(name: str, value: str, note: str = "") -> str:
    """One figure."""
    return f"<div>{name}<b>{escape(value[:12])}</b><small>{note}</small></div>"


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


def _label(row: dict[str, Any], table: ParameterTable, is_yearly: bool) -> str:
    """A change in a few signs."""
    names = {
        name: style.row_of(name, table).symbol.replace("_", "") or name
        for name in row
        if name not in ("step", "until")
    }
    if all(name in row for name in POLICY) and row[POLICY[0]] == row[POLICY[1]]:
        names[POLICY[0]] = "φ"
        del names[POLICY[1]]
    parts = [
        f"{symbol} = {in_page_units(style.row_of(name, table), row[name], is_yearly)}"
        for name, symbol in names.items()
    ]
    return ", ".join(parts[:2]) + ", …" * (len(parts) > 2)


def economy_html(
    model: Mark0Model,
    window: int,
    changes: Rows = (),
    clock: Clock | None = None,
    twin: tuple[Mark0Model, int] | None = None,
    extra: str = "",
    is_yearly: bool = False,
) -> str:
    """Four charts of the last `window` steps. Their cost does not grow with the history.

    The visitor's `changes` are marked. The series `extra` takes the place of the firms' debts.
    """
    now = model.schedule.step - 1
    first, last = max(now - window, 0), max(now, min(window, 3000))
    if clock:
        first = max(first, clock.step - 1)
        last = max(now, first + 120)
    frame = Frame(model, first, last, clock)
    if twin:
        frame.add_twin(*twin, "without the change")
    jobs, prices = frame.mandate(changes)

    policy, loans, deposits = (frame.past[f"{kind}_rate"] for kind in ("policy", "loan", "deposit"))
    usual = [0, policy.min(), 1.3 * policy.max(), 1.3 * _middle(loans), _middle(deposits)]
    lines = [("loan_rate", ORANGE, "loans"), ("deposit_rate", SKY, "deposits")]
    rates = frame.chart(
        [*lines, ("policy_rate", "black", "policy")], usual, 0.01, frame.per_year, fits=False
    )
    if extra:
        title = extra.replace("_", " ").capitalize()
        fourth = frame.chart([(extra, GREEN, "")], (), 1e-3, form=number)
    else:
        title = "Debt, bankruptcies"
        lines = [
            ("inactive_share", RED, "share closed"),
            ("debt", GREEN, "debt per firm, in goods"),
        ]
        fourth = frame.chart(lines, [0], 0.1, form=number)

    marks = [row for row in changes[-40:] if row["step"] >= first]
    for drawn in (jobs, prices, rates, fourth):
        for k, row in enumerate(marks, min(3 - len(marks), 0)):
            is_named = drawn is jobs and k >= 0
            label = (
                _label(row, model.parameters.table, is_yearly or bool(clock)) if is_named else ""
            )
            drawn.rule(frame.x(row["step"]), label=label, row=k)
    charts = jobs.html("Unemployment") + prices.html(f"Inflation {frame.period}")
    charts += rates.html(f"Interest rates {frame.period}") + fourth.html(title)

    tiles = tile("Closed firms", f"{model.market.inactive_share:.1%}")
    if not clock:
        phase, words = current_phase(model, changes[-1]["step"] if changes else 0)
        color = style.PHASE_COLORS.get(phase, GREY)
        tiles += f'<div class="phase" style="border-color:{color}">Phase<b>{words}</b></div>'
    return f'{frame.tiles(tiles)}<div class="grid">{charts}</div>'


def _middle(values: Any) -> float:
    sample = np.sort(values[:: math.ceil(len(values) / 500)])
    return float(sample[len(sample) // 2])
