"""What the paper claims, how each claim is measured, and the test that it must pass.

Unless a claim says otherwise, a run has 2,000 firms and 6,000 steps, and its last 3,000 count.
"""

import csv
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import resources
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mark0_mesa import PRESETS, impulse_response
from mark0_mesa.experiments.economy import create
from mark0_mesa.paper import appendices
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import APPENDIX_B
from mark0_mesa.presets import PHASE_PRESETS, policy
from mark0_mesa.simulation.scenarios.typed_input import parse_assignments

Measure = Callable[[Lab], Finding]
PERCENT, FINE = ".1%", ".3%"
NO_ALPHA_C, NO_ALPHA_GAMMA = {"household_rate_sensitivity": 0}, {"firm_rate_sensitivity": 0}


class Claim(NamedTuple):
    """`expected` is False for a claim that this model is known not to reproduce."""

    number: int
    where: str
    paper: str
    test: str
    measure: Measure
    quick: bool
    expected: bool


class Claims(dict[int, Claim]):
    """One paper's claims, by number."""

    def add(
        self,
        number: int,
        where: str,
        paper: str,
        test: str,
        quick: bool = False,
        expected: bool = True,
    ) -> Callable[[Measure], Measure]:
        """Register the function that measures a claim."""

        def register(measure: Measure) -> Measure:
            self[number] = Claim(number, where, paper, test, measure, quick, expected)
            return measure

        return register


CLAIMS = Claims()
claim = CLAIMS.add


def preset(name: str) -> Any:
    """The parameters of a preset."""
    return PRESETS[name].parameters


def within(values: Any, low: float, high: float, form: str) -> Finding:
    """The mean over the seeds must lie in a range."""
    return Finding(spread(values, form), low <= np.mean(values) <= high, {"value": values})


def near(runs: Any, unemployment: tuple[float, float], inflation: tuple[float, float]) -> Finding:
    """The means over the seeds must each match a value, given with its tolerance."""
    u, pi = runs["mean_unemployment"], runs["mean_inflation"]
    pairs = (u, unemployment), (pi, inflation)
    holds = all(abs(ours.mean() - value) <= tolerance for ours, (value, tolerance) in pairs)
    return Finding(f"u = {spread(u, PERCENT)}, π = {spread(pi, FINE)}", holds, {"u": u, "π": pi})


@claim(1, "Fig. 1", "four phases: FE, EC, RU, FU", "every seed", quick=True)
def _four_phases(lab: Lab) -> Finding:
    runs = {phase: lab.runs(**preset(name)) for phase, name in PHASE_PRESETS.items()}
    jobs = {phase: run["mean_unemployment"] for phase, run in runs.items()}
    text = "; ".join(
        f"{'/'.join(sorted(set(runs[p]['phase'])))} u = {spread(jobs[p], PERCENT)}" for p in runs
    )
    return Finding(text, all((run["phase"] == phase).all() for phase, run in runs.items()), jobs)


@claim(2, "Fig. 1", "FE has inflation", "above 0", quick=True)
def _inflation_at_full_employment(lab: Lab) -> Finding:
    values = lab.runs(**preset("full-employment"))["mean_inflation"]
    return Finding(spread(values, FINE), values.mean() > 0, {"value": values})


@claim(3, "Fig. 2", "FE turns RU at ρ* = 1.3%", "1.2% to 1.45%", quick=True)
def _critical_rate(lab: Lab) -> Finding:
    return within(lab.tipping("natural_rate", 0, 0.03), 0.012, 0.0145, FINE)


@claim(4, "Fig. 2, 7", "with α_c = 0, FE turns RU near α_Γ = 30", "27 to 36")
def _critical_sensitivity(lab: Lab) -> Finding:
    return within(lab.tipping("firm_rate_sensitivity", 0, 60, **NO_ALPHA_C), 27, 36, ".1f")


@claim(
    5,
    "Fig. 3",
    "a rate cut gives a hump in output, then damped swings",
    "hump, undershoot, decay",
    quick=True,
)
def _hump(lab: Lab) -> Finding:
    response = impulse_response(seeds=max(len(lab.seeds), 10), horizon=2000, **lab.study.model)
    output, low, high = (response[f"output{end}"].to_numpy() for end in ("", "_low", "_high"))
    peak, trough, late = int(output.argmax()), int(output.argmin()), output[1500:].mean()
    turns = (f"{output[t]:+.1%} ± {high[t] - output[t]:.1%} after {t}" for t in (peak, trough))
    holds = peak < trough and low[peak] > 0 > high[trough] and abs(late) < -output[trough]
    values = {"peak": [output[peak]], "trough": [output[trough]], "late": [late]}
    return Finding(f"{', '.join(turns)}, then {late:+z.1%}", holds, values)


@claim(6, "Fig. 4", "no policy: u ≈ 33%, π ≈ 0", "±1.5% and ±0.02%", quick=True)
def _natural_state(lab: Lab) -> Finding:
    return near(lab.runs(**preset("no-policy")), (0.33, 0.015), (0, 0.0002))


@claim(7, "Fig. 4", "φ = 0.5: u ≈ 7%, stable", "6% to 8.5%, amplitude under 5%", quick=True)
def _mild_policy(lab: Lab) -> Finding:
    runs = lab.runs(**preset("mild-policy"))
    u, swing = runs["mean_unemployment"], runs["unemployment_amplitude"]
    text = f"u = {spread(u, PERCENT)}, amplitude {spread(swing, PERCENT)}"
    holds = 0.06 <= u.mean() <= 0.085 and swing.max() < 0.05
    return Finding(text, holds, {"u": u, "amplitude": swing})


@claim(8, "Fig. 4", "φ = 1: unstable", "amplitude over 20% in most seeds", quick=True)
def _aggressive_policy(lab: Lab) -> Finding:
    swing = lab.runs(**preset("aggressive-policy"))["unemployment_amplitude"]
    return Finding(
        f"amplitude {spread(swing, PERCENT)}", (swing > 0.2).mean() > 0.5, {"value": swing}
    )


@claim(9, "Fig. 5", "φ = 0.1 does nothing", "u over 30%", quick=True)
def _weak_policy(lab: Lab) -> Finding:
    u = lab.runs(**preset("weak-policy"))["mean_unemployment"]
    return Finding(f"u = {spread(u, PERCENT)}", u.mean() > 0.3, {"value": u})


@claim(10, "Sec. IV D", "unstable beyond φ = 1.3", "1.15 to 1.5")
def _threshold(lab: Lab) -> Finding:
    return within(lab.instability("policy", 2), 1.15, 1.5, ".2f")


@claim(11, "Sec. IV D", "with α_c = 0, beyond 0.9", "0.75 to 1.0")
def _threshold_without_households(lab: Lab) -> Finding:
    return within(lab.instability("policy", 2, **NO_ALPHA_C), 0.75, 1.0, ".2f")


@claim(12, "Sec. IV D", "with α_Γ = 0, beyond 0.5", "0.4 to 0.6")
def _threshold_without_firms(lab: Lab) -> Finding:
    return within(lab.instability("policy", 2, **NO_ALPHA_GAMMA), 0.4, 0.6, ".2f")


def trend(label: str, values: dict[float, Any], direction: int, form: str) -> Finding:
    """The means must rise, or fall, from each setting to the next."""
    text = "; ".join(f"{spread(v, form)} at {label} = {key:g}" for key, v in values.items())
    holds = all(direction * (np.mean(b) - np.mean(a)) > 0 for a, b in pairwise(values.values()))
    return Finding(text, holds, {f"{label}={key:g}": v for key, v in values.items()})


@claim(13, "Fig. 6", "the stable range of φ widens with Θ", "the threshold rises")
def _credit_widens_the_window(lab: Lab) -> Finding:
    limits = {limit: lab.instability("policy", 4, debt_limit=limit) for limit in (2.0, 3.0, 10.0)}
    return trend("Θ", limits, +1, ".2f")


@claim(14, "Fig. 6", "policy is helpless at small R", "u over 60%, and under 12%", quick=True)
def _helpless(lab: Lab) -> Finding:
    setting: dict[str, Any] = policy(1) | {"debt_limit": 10}
    u = {r: lab.runs(hire_fire_ratio=r, **setting)["mean_unemployment"] for r in (0.5, 1.2)}
    holds = u[0.5].mean() > 0.6 and u[1.2].mean() < 0.12
    return trend("R", u, -1, PERCENT)._replace(holds=holds)


def _inverse_employment(lab: Lab, ratios: list[float], **setting: Any) -> tuple[Any, float]:
    """Γ₀/ε for one firm, by R and seed, and the R_c that fits it."""
    runs = lab.runs({"hire_fire_ratio": ratios}, n_firms=1, steps=1_500_000, **APPENDIX_B | setting)
    values = 1e-3 / (1 - runs["mean_unemployment"].to_numpy().reshape(len(ratios), -1))
    return values, appendices.fit_critical_ratio(np.array(ratios), values.mean(axis=1), 1e-3)


@claim(15, "Fig. 9", "Γ₀/ε follows Eq. 30", "within 0.03, with R_c fitted")
def _formula(lab: Lab) -> Finding:
    ratios = [0.2, 0.4, 0.6, 0.8]
    values, critical = _inverse_employment(lab, ratios, price_step=0.01)
    worst = abs(values.mean(axis=1) - appendices.formula(np.array(ratios), critical, 1e-3)).max()
    found = trend("R", dict(zip(ratios, values, strict=True)), -1, ".3f")
    text = f"{found.ours}; R_c = {critical:.2f}, worst error {worst:.3f}"
    return found._replace(ours=text, holds=worst <= 0.03)


@claim(16, "Fig. 5", "a dual mandate is stable more widely", "the threshold in φ_π rises")
def _dual_mandate(lab: Lab) -> Finding:
    limits = {
        response: lab.instability(
            "inflation_response", 4, debt_limit=2, employment_response=response
        )
        for response in (0.0, 0.5)
    }
    return trend("φ_ε", limits, +1, ".2f")


@claim(17, "Sec. III B", "at large Θ, R_c falls as α_c rises", "R_c falls")
def _households_stabilise(lab: Lab) -> Finding:
    setting = {"debt_limit": 10, "steps": 12_000, **NO_ALPHA_GAMMA}
    ratios = {
        alpha: lab.tipping("hire_fire_ratio", 1.1, 0.3, household_rate_sensitivity=alpha, **setting)
        for alpha in (0.0, 4.0, 12.0)
    }
    return trend("α_c", ratios, -1, ".3f")


@claim(18, "Fig. 8", "profit peaks just above p̄", "0 to 2.5% above, half a price step")
def _best_price(lab: Lab) -> Finding:
    tables = (appendices.profit_against_price(seed, **lab.study.model) for seed in lab.seeds)
    peaks = [table["price"].iloc[int(table["average_profit"].argmax())] - 1 for table in tables]
    return within(peaks, 0, 0.025, ".2%")


@claim(
    19,
    "Fig. 10",
    "a Lorentzian spectrum, whose ω₀ falls linearly to 0 at R_c",
    "misfit under 0.15 decades, r² over 0.95, zero within 0.05 of R_c",
)
def _spectrum(lab: Lab) -> Finding:
    ratios = [0.3, 0.45, 0.6, 0.75, 0.85]
    fits = [appendices.spectra_and_fits(lab.study, ratios, 1, 23, seed)[1] for seed in lab.seeds]
    lines = [np.polyfit(ratios, fit["omega_0"], 1) for fit in fits]
    zeros = [-intercept / slope for slope, intercept in lines]
    straightness = min(np.corrcoef(ratios, fit["omega_0"])[0, 1] ** 2 for fit in fits)
    misfit, critical = max(fit["misfit"].max() for fit in fits), _inverse_employment(lab, ratios)[1]
    text = f"misfit {misfit:.2f}, r² = {straightness:.3f}, zero at {spread(zeros, '.2f')}"
    text += f", R_c = {critical:.2f}"
    holds = misfit < 0.15 and straightness > 0.95 and abs(np.mean(zeros) - critical) <= 0.05
    return Finding(text, holds, {"zero": zeros})


@claim(20, "Fig. 4", "φ = 0.5: inflation on its 0.2% target", "±0.02%", quick=True, expected=False)
def _on_target(lab: Lab) -> Finding:
    return within(lab.runs(**preset("mild-policy"))["mean_inflation"], 0.0018, 0.0022, FINE)


@claim(21, "Fig. 4", "φ = 1: cycles of about 48 steps", "within 10%", quick=True, expected=False)
def _cycle_length(lab: Lab) -> Finding:
    from scipy import signal

    periods = []
    for seed in lab.seeds:
        series = create(seed=seed, **lab.study.model | preset("aggressive-policy")).run(6000)
        u = series["unemployment"].to_numpy()[100:]
        peaks = signal.find_peaks(u, prominence=0.02)[0]
        cycles = [end - start for start, end in pairwise(peaks) if u[start:end].max() < 0.3]
        periods.append(np.mean(cycles) if cycles else math.nan)  # the crises are left out
    return within(periods, 43.2, 52.8, ".1f")


@claim(22, "Fig. 1", "FU has deflation", "below 0", quick=True, expected=False)
def _deflation(lab: Lab) -> Finding:
    values = lab.runs(**preset("full-unemployment"))["mean_inflation"]
    setting = {"model_class": "profit-dividends", **preset("full-unemployment")}
    other = Lab(replace(lab.study, model={}), lab.seeds).runs(**setting)["mean_inflation"]
    text = f"{spread(values, FINE)}; with dividends out of profit, {spread(other, FINE)}"
    return Finding(text, values.mean() < 0, {"value": values, "profit dividends": other})


def _compare(parameters: str, u: float, pi: float, lab: Lab) -> Finding:
    setting: dict[str, Any] = parse_assignments(parameters.split())
    return near(lab.runs(**setting), (u, 0.008), (pi, 0.00005))


def program_rows() -> list[Claim]:
    """One claim for each setting in authors-program.csv.

    It holds means of three seeds, measured from the authors' C++ (github.com/KarlNaumann/Mark0,
    MIT licence; by S. Gualdi, extended by D. Sharma, K. Naumann-Woleske and M. Knicker).
    docs/studies/departures.md says how that program was run.
    """
    text = resources.files(__package__).joinpath("authors-program.csv").read_text(encoding="utf-8")
    claims = []
    for number, row in enumerate(csv.DictReader(text.splitlines()), 1):
        u, pi = float(row["mean_unemployment"]), float(row["mean_inflation"])
        theirs, test = f"u = {u:.1%}, π = {pi:z.3%}", "±0.8% and ±0.005%"
        measure = partial(_compare, row["parameters"], u, pi)
        claims.append(Claim(number, row["parameters"], theirs, test, measure, True, True))
    return claims
