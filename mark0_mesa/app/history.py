"""The Economy view: figures and charts of a run, by step or by date, and of a twin beside it."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from mark0_mesa._support.calendar import Clock
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.app.scenario_control import RETURNS
from mark0_mesa.app.series_units import rate_unit, unit_of
from mark0_mesa.app.svg import Chart, fixed, number, percent, span, year
from mark0_mesa.app.units import in_page_units, symbol_of
from mark0_mesa.experiments.summary import PHASES, classify, is_steady
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import POLICY
from mark0_mesa.plots import style
from mark0_mesa.plots.style import BLUE, GREEN, GREY, ORANGE, RED, SKY

PHASE_WINDOW = 1000
POINTS = 600
TWIN, PALE_RED = "#7B4FA3", "#F3CDB2"
WARM_UP, OPENING = 24, 36  # the months that are shown before a story, and during how many of it
DEBT = "debt, over a month's full output"
LONG_WINDOW = 1200  # steps, over which even 12-month means run together
Rows = Sequence[dict[str, Any]]


class Frame:
    """The steps from `first` to `last` of a run. With a clock, they are dates, and rates yearly."""

    def __init__(
        self, model: Mark0Model, first: int, last: int, clock: Clock | None, is_yearly: bool = False
    ) -> None:
        self.model, self.first, self.last, self.clock = model, first, last, clock
        self.past = self._cut(model, first)
        self.is_yearly = is_yearly or bool(clock)
        self.rate = rate_unit(self.is_yearly)
        self.twin: dict[str, Any] = {}
        self.twin_since, self.twin_label = 0, ""

    @staticmethod
    def _cut(model: Mark0Model, first: int) -> dict[str, Any]:
        history = model.datacollector.built_in_history()
        start = int(np.searchsorted(history["step"], first))
        past = {name: values[start:] for name, values in history.items()}
        past["debt"] = past["firm_debt"] / model.parameters.n_firms
        past["inflation"] = _moving_mean(history["inflation"], start)  # one month's is mostly noise
        return past

    def add_twin(self, twin: Mark0Model, since: int, label: str) -> None:
        """Draw another run over every chart, from the step `since` on."""
        self.twin, self.twin_since, self.twin_label = self._cut(twin, self.first), since, label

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
        """Series with their colours and labels, and the twin's counterpart of the last.

        The axis covers `shown` and the twin, and if it `fits`, the series too.
        """
        main, _, main_label = lines[-1]
        twin = self._twin_series(main)
        covered = [twin[1], *(self.past[name] for name, *_ in lines if fits)]
        ends = [end for v in covered if len(v) for end in (np.fmin.reduce(v), np.fmax.reduce(v))]
        limits = span([scale * value for value in (*shown, *ends)], least)
        names = ("year" * bool(self.clock) or "step", (year if self.clock else number, form))
        drawn = Chart((self.x(self.first), self.x(self.last)), limits, *names)
        curves = [(self.past["step"], self.past[name], color, key) for name, color, key in lines]
        if len(twin[0]):
            which = f"{main_label.partition(',')[0]} " * (len(lines) > 1)
            curves.insert(0, (*twin, TWIN, which + self.twin_label))
        for steps, values, color, label in curves:
            steps, values = style.thinned(steps, values, POINTS)
            drawn.line(self.x(steps), scale * values, color, label)
        return drawn

    def _twin_series(self, name: str) -> tuple[Any, Any]:
        """Its steps and values, since it parted from this run."""
        if name not in self.twin:
            return (), ()
        start = int(np.searchsorted(self.twin["step"], self.twin_since))
        return self.twin["step"][start:], self.twin[name][start:]

    def add_target(
        self, drawn: Chart, name: str, rows: Rows, scale: float, base: float = 0
    ) -> None:
        """A dashed line for a parameter, which `rows` may change."""
        changes = {0: getattr(self.model.initial_parameters, name)}
        changes |= {row["step"]: row[name] for row in rows if name in row}
        path = {min(max(step, self.first), self.last): level for step, level in changes.items()}
        when, level = np.repeat([*path.items(), (self.last, 0)], 2, axis=0).T
        drawn.line(self.x(when[1:-1]), base + scale * level[:-2], GREY, "target", dashed=True)

    def mandate(self, rows: Rows = (), label: str = "") -> tuple[Chart, Chart]:
        """Unemployment and inflation, each with its target."""
        worst = self.past["unemployment"].max()
        top = 0.1 if self.clock else next((top for top in (0.2, 0.5) if worst < top), 1)
        jobs = self.chart([("unemployment", BLUE, label)], (0, top), 0)
        self.add_target(jobs, "employment_target", rows, -1, 1)
        shown = (0, self.model.parameters.inflation_target)
        lines = [("inflation", RED, label or "12-month mean")]
        if self.last - self.first > LONG_WINDOW:
            years = (self.last - self.first) // (LONG_WINDOW // 2)
            self.past["trend"] = _moving_mean(self.past["inflation"], 0, years * STEPS_PER_YEAR)
            lines = [("inflation", PALE_RED, "12-month mean"), ("trend", RED, f"{years}-year mean")]
            if self.twin:
                self.twin["trend"] = _moving_mean(self.twin["inflation"], 0, years * STEPS_PER_YEAR)
        prices = self.chart(lines, shown, 0.005, self.rate.scale)
        self.add_target(prices, "inflation_target", rows, self.rate.scale)
        return jobs, prices

    def tiles(self, last: str) -> str:
        """The present figures, and further tiles."""
        market = self.model.market
        tiles = tile("Unemployment", f"{market.unemployment:.1%}")
        for name, rate in (
            ("Inflation", self.past["inflation"][-1]),
            ("Policy rate", self.model.central_bank.policy_rate),
        ):
            yearly = fixed(STEPS_PER_YEAR * rate, ".1%")
            if self.is_yearly:
                tiles += tile(name, yearly, "a year")
            else:
                tiles += tile(name, fixed(rate, ".2%"), f"a step, {yearly} a year")
        return f'<div class="tiles">{tiles}{last}</div>'


def _moving_mean(values: Any, start: int, count: int = STEPS_PER_YEAR) -> Any:
    """From position `start` on, the mean of the last `count` values, or of all that there are."""
    earlier = min(start, count - 1)
    sums = np.cumsum(values[start - earlier :])
    sums[count:] = sums[count:] - sums[:-count]
    return (sums / np.minimum(np.arange(1, len(sums) + 1), count))[earlier:]


def tile(name: str, value: str, note: str = "") -> str:
    """One figure."""
    return f"<div>{name}<b>{escape(value)}</b><small>{note}</small></div>"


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


def _label(row: dict[str, Any], frame: Frame) -> str:
    """A change in a few signs."""
    table, is_yearly, clock = frame.model.parameters.table, frame.is_yearly, frame.clock
    rows = {
        name: style.row_of(name, table) for name in row if name not in ("step", "until", RETURNS)
    }
    names = {name: symbol_of(rows[name]) or name.replace("_", " ") for name in rows}
    if all(name in row for name in POLICY) and row[POLICY[0]] == row[POLICY[1]]:
        names[POLICY[0]] = "φ"
        del names[POLICY[1]]
    parts = [
        f"{symbol} = {in_page_units(rows[name], row[name], is_yearly)}"
        + f" {rate_unit(is_yearly).period}" * (rows[name].is_rate and math.isfinite(row[name]))
        for name, symbol in names.items()
    ]
    label = ", ".join(parts[:2]) + ", …" * (len(parts) > 2)
    for key, words in (("until", " until"), (RETURNS, ", and after")):
        if step := row.get(key):
            label += f"{words} {clock.words(step)}" if clock else f"{words} step {step:,}"
    return label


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
        start = max(first, clock.step - 1)
        if now < start + OPENING:
            first, last = max(first, start - WARM_UP), start + OPENING
        else:
            first, last = start, max(now, start + 120)
    frame = Frame(model, first, last, clock, is_yearly)
    if twin:
        frame.add_twin(*twin, "without the change")
    jobs, prices = frame.mandate(changes)

    policy, loans, deposits = (frame.past[f"{kind}_rate"] for kind in ("policy", "loan", "deposit"))
    usual = [0, policy.min(), 1.3 * policy.max(), 1.3 * _middle(loans), _middle(deposits)]
    lines = [("loan_rate", ORANGE, "loans"), ("deposit_rate", SKY, "deposits")]
    rates = frame.chart(
        [*lines, ("policy_rate", "black", "policy")], usual, 0.01, frame.rate.scale, fits=False
    )
    if extra:
        unit = unit_of(extra, frame.is_yearly)
        title = unit.label(extra.replace("_", " ").capitalize())
        form = percent if unit.is_percent else number
        least = 0.05 if unit.is_percent and not unit.period else 1e-3
        fourth = frame.chart([(extra, GREEN, "")], (), least, unit.scale, form)
    else:
        title = "Debt, bankruptcies"
        lines = [
            ("inactive_share", RED, "closed firms"),
            ("debt", GREEN, DEBT),
        ]
        fourth = frame.chart(lines, [0], 0.1)

    marks = [row for row in changes[-40:] if row["step"] >= first]
    for drawn in (jobs, prices, rates, fourth):
        for k, row in enumerate(marks):
            is_named = drawn is jobs and k >= len(marks) - 3
            label = _label(row, frame) if is_named else ""
            drawn.rule(frame.x(row["step"]), label=label)
        if clock and first < clock.step - 1:
            drawn.band(frame.x(first), frame.x(clock.step - 1), "the model's warm-up")
    charts = jobs.html("Unemployment") + prices.html(f"Inflation {frame.rate.period}")
    charts += rates.html(f"Interest rates {frame.rate.period}") + fourth.html(title)

    tiles = tile("Closed firms", f"{model.market.inactive_share:.1%}")
    if not clock:
        phase, words = current_phase(model, changes[-1]["step"] if changes else 0)
        color = style.PHASE_COLORS.get(phase, GREY)
        tiles += f'<div class="phase" style="border-color:{color}">Phase<b>{words}</b></div>'
    return f'{frame.tiles(tiles)}<div class="grid">{charts}</div>'


def _middle(values: Any) -> float:
    sample = np.sort(values[:: math.ceil(len(values) / 500)])
    return float(sample[len(sample) // 2])
