"""The Timeline view: who acts in each stage, by which equations, and what that changes."""

import math
from collections.abc import Iterable
from html import escape

from mark0_mesa.app.series_units import Unit, rate_unit, unit_of
from mark0_mesa.app.svg import fixed
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.recording.series_table import SERIES, measure

# Who acts, and the equations, as HTML.
STAGES = {
    "bankruptcy": (
        "Firms, then the bank",
        ["a firm fails if  E ≤ −Θ·W·Y", "𝒟 = the debts of those that fail"],
    ),
    "taylor_rule": (
        "The central bank",
        [
            "ρ₀ = ρ* + 10 φ<sub>π</sub> (π̃ − π*) + φ<sub>ε</sub> log(ε̃ / ε̂)",
            "Γ = max(α<sub>Γ</sub> (ρ̃<sup>ℓ</sup> − π̂), Γ₀)",
        ],
    ),
    "firm_updates": (
        "Each firm",
        [
            "Y ← Y + η<sup>±</sup> (D − Y)",
            "p ← p (1 ± γ<sub>p</sub> ξ₁),   W ← W (1 ± γ<sub>w</sub> (1 ∓ ΓΦ) · (ε or u) · ξ₂)",
        ],
    ),
    "rates": (
        "The bank",
        ["ρ<sup>ℓ</sup> = ρ₀ + f 𝒟 / E⁻", "ρ<sup>d</sup> = (ρ<sup>ℓ</sup> E⁻ − 𝒟) / (S + E⁺)"],
    ),
    "demand": (
        "The household",
        ["S ← (1 + ρ<sup>d</sup>) S + wages", "a firm's share of the budget c·S  ∝  exp(−β p / p̄)"],
    ),
    "accounting": (
        "Each firm, then the household",
        ["profit = p·min(Y, D) − W·Y + interest", "E ← E + profit − dividend"],
    ),
    "revival": (
        "Closed firms, and those with cash",
        ["with chance φ:  Y = u·ξ₂,  p = p̄,  W = w̄,  E = W·Y"],
    ),
}
# What the symbols of each stage's equations mean, as HTML.
KEYS = {
    "bankruptcy": "E: a firm's cash, negative if it is in debt; Θ: the debt limit; W: its wage; "
    "Y: its output, and so its workers; 𝒟: the bank's losses",
    "taylor_rule": "ρ₀: the policy rate; ρ*: the natural rate; φ<sub>π</sub>, φ<sub>ε</sub>: the "
    "responses; π̃, π*: recent inflation and its target; ε̃, ε̂: recent employment and its aim; "
    "Γ: firms' caution; Γ₀: its least value; α<sub>Γ</sub>: its sensitivity to the real rate; "
    "ρ̃<sup>ℓ</sup>: the recent loan rate; π̂: expected inflation",
    "firm_updates": "Y: output; D: demand; η<sup>±</sup>: the speed of hiring or firing; p: price; "
    "W: wage; γ<sub>p</sub>, γ<sub>w</sub>: the sizes of their steps; ξ: a random number from 0 to "
    "1; Γ: caution; Φ: debt over the wage bill; ε: employment; u: unemployment",
    "rates": "ρ<sup>ℓ</sup>, ρ<sup>d</sup>: the rates on loans and deposits; ρ₀: the policy rate; "
    "𝒟: the bank's losses; f: the share of them that borrowers pay; E⁻, E⁺: all firms' debts and "
    "deposits; S: savings",
    "demand": "S: savings; ρ<sup>d</sup>: the deposit rate; c: the share of savings to spend; "
    "β: how much prices matter to shoppers; p, p̄: a firm's price and the average price",
    "accounting": "p: price; Y: output; D: demand; W: wage; E: cash",
    "revival": "φ: the chance of reopening; Y: output; u: unemployment; ξ: a random number from 0 "
    "to 1; p̄, w̄: the average price and wage; E: cash",
}
SHARE, RATE, AMOUNT, NUMBER = ".2%", ".3%", ",.2f", ",.4f"


def agent_title(model: Mark0Model, owner: str) -> str:
    """What the page calls the agent whose class, or base class, has this name."""
    definition = model._definition
    for role, kind in (*definition.classes.items(), *(("firm", kind) for kind in definition.mixed)):
        if owner in (base.__name__ for base in kind.__mro__):
            titles = {"firm": "Firms", "model": "The economy"}
            return titles.get(role, role.replace("_", " ").capitalize())
    return owner


def last_recorded(name: str, model: Mark0Model) -> float:
    """A series in its latest row. This is how the page reads a `@recorded` method.

    Such a method may have effects, so it runs once for each row, and never for display.
    """
    return float(model.datacollector.built_in_history()[name][-1])


def _declared_reading(name: str, model: Mark0Model, unit_factor: float) -> float:
    """A series that a class declares. A sum of money is multiplied by `unit_factor`."""
    series, market = model._definition.series[name], model.market
    if series.is_method:
        value, price = last_recorded(name, model), market.closing_price
    else:
        value, price = measure(name, model), market.average_price
    return value * price * unit_factor if series.real else value


def _form(series: str) -> str:
    unit = unit_of(series, False)
    return RATE if unit.period else SHARE if unit.is_percent else NUMBER


def readings(model: Mark0Model, log_unit: float) -> dict[str, tuple[float, str]]:
    """The state, with formats. Money is in the unit whose logarithm is given."""
    firms, market, bank = model.firms.columns(), model.market, model.bank
    totals, real = model.firms.totals(), math.exp(market.log_unit - log_unit)
    workers = totals.output if totals.workers is None else totals.workers
    declared = {
        name.replace("_", " ").capitalize(): (_declared_reading(name, model, real), _form(name))
        for name in model._definition.series
        if name not in SERIES
    }
    return declared | {
        "Open firms": (totals.active, ",.0f"),
        "Unemployment u": (max(1 - workers / model.n_firms, 0), SHARE),
        "Average price p̄": (market.average_price * real, NUMBER),
        "Average wage w̄": (market.average_wage * real, NUMBER),
        "Inflation π": (market.inflation, RATE),
        "Expected inflation π̂": (model.central_bank.expected_inflation, RATE),
        "Policy rate ρ₀": (model.central_bank.policy_rate, RATE),
        "Caution Γ": (market.caution, NUMBER),
        "Loan rate": (bank.loan_rate, RATE),
        "Deposit rate": (bank.deposit_rate, RATE),
        "Default losses 𝒟": (bank.losses * real, AMOUNT),
        "Propensity c": (model.household.propensity, SHARE),
        "Goods demanded ΣD": (float(firms["demand"].sum()), AMOUNT),
        "Savings S": (model.household.savings * real, AMOUNT),
        "Firms' deposits E⁺": (totals.deposits * real, AMOUNT),
        "Firms' debts E⁻": (totals.debt * real, AMOUNT),
    }


def balance_sheet(model: Mark0Model) -> tuple[dict[str, float], dict[str, float]]:
    """Eq. 6 in units of the last closing price, with what is owed in the middle of a step."""
    totals, bank, books = model.firms.totals(), model.bank, model.books
    held = {"Savings S": model.household.savings, "Firms' deposits E⁺": totals.deposits}
    backing = {"Money M": model.market.money, "Loans E⁻": totals.debt}
    for role in model._definition.sectors:
        held[role.replace("_", " ").capitalize()] = getattr(model, role).balance
    if books.bad_debt or books.owed:
        backing["Still to be settled"] = books.bad_debt - books.owed
    if books.is_past("bankruptcy") and not books.is_past("demand"):
        backing["Losses not yet passed on"] = bank.losses
    elif books.is_past("demand") and not books.is_past("accounting"):
        interest = bank.loan_rate * totals.debt - bank.deposit_rate * totals.deposits
        backing["Wages and interest that firms owe"] = totals.payroll + interest
    unit = model.market.closing_price
    return {k: v / unit for k, v in held.items()}, {k: v / unit for k, v in backing.items()}


class StageLog:
    """The stage that was last run by hand, with the readings before and after it."""

    def __init__(self) -> None:
        self.stage = ""
        self.before: dict[str, tuple[float, str]] = {}
        self.after: dict[str, tuple[float, str]] = {}

    def advance(self, model: Mark0Model) -> None:
        """Run the next stage, and note what it changes."""
        unit = model.market.log_unit + math.log(model.market.closing_price)
        self.before, self.stage = readings(model, unit), model.schedule.advance()
        self.after = readings(model, unit) if model.running else {}

    def changes(self, is_yearly: bool = False) -> list[tuple[str, str, str]]:
        """Each reading that looks different now, with its old and new figures."""
        rows = []
        for label, (value, form) in self.after.items():
            unit = rate_unit(is_yearly) if form == RATE else Unit(form == SHARE)
            old, new = (fixed(unit.scale * v, form) for v in (self.before[label][0], value))
            if old != new:
                rows.append((unit.label(label), old, new))
        return rows


def _table(rows: Iterable[tuple[str, ...]], kind: str = "") -> str:
    cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
    return f'<table class="{kind}"><tr>{"</tr><tr>".join(cells)}</tr></table>'


def timeline_html(model: Mark0Model, log: StageLog, is_yearly: bool = False) -> str:
    """The strip of stages, the last or next one explained, and the balance sheet."""
    schedule = model.schedule
    shown = log.stage or schedule.next_stage
    strip = "".join(
        f'<li class="{"current" if name == shown else "done" if i < schedule.position else ""}">'
        f"{i + 1}. {name.replace('_', ' ').capitalize()}</li>"
        for i, name in enumerate(schedule.stages)
    )
    who, equations = STAGES.get(shown) or (
        escape(agent_title(model, schedule.by_name[shown].owner)),
        [],
    )
    if equations and not model._definition.is_built_in:
        equations = ["<small>In the paper, which this model may vary:</small>", *equations]
    changed = "<p>Run a stage to see.</p>"
    if log.stage:
        rows = [(label, old, "→", new) for label, old, new in log.changes(is_yearly)]
        changed = _table(rows) if rows else "<p>Nothing, this time.</p>"
    sides = [
        [(k, fixed(v, AMOUNT)) for k, v in (*side.items(), ("Total", sum(side.values())))]
        for side in balance_sheet(model)
    ]
    note = "Money is in units of the average price that closed the last step."
    note += " In the equations, rates are those of one step, which is a month." * is_yearly
    return f"""<ol class="stages">{strip}</ol><div class="grid">
    <section><h3>{"Just ran" if log.stage else "Next"}: {shown.replace("_", " ")}</h3>
    <p>{escape(schedule.describe()[shown])}</p><p><b>Who acts:</b> {who}</p>
    <p class="equations">{"<br/>".join(equations)}</p>
    <p class="note key">{KEYS.get(shown, "")}</p></section>
    <section><h3>What it changed</h3>{changed}</section>
    <section><h3>Deposits…</h3>{_table(sides[0], "sheet")}</section>
    <section><h3>…equal money plus loans</h3>{_table(sides[1], "sheet")}</section></div>
    <p class="note">{note}</p>"""
