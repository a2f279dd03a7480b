"""Every parameter, once: its default, range, symbol and meaning."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

from mark0_mesa.inputs.checks import check_count, nearest, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.numbers import STEPS_PER_YEAR, as_rate

MAX_FIRMS = 100_000_000
SHOCKS = "Shocks"
LARGE = 1e6  # the top of every range that the economics leaves open


@dataclass(frozen=True)
class Range:
    """An interval. `ends` holds its brackets: "[" includes an end and "(" leaves it out."""

    low: float
    high: float
    ends: str = "[]"

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return above and below

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}".replace("e+0", "e")


SHARE = Range(0, 1)
POSITIVE_SHARE = Range(0, 1, "(]")
STRENGTH = Range(0, LARGE)
WEIGHT = Range(0, 10)
RATE = Range(-1, 1, "()")
FLOOR = Range(-math.inf, 1, "[)")


@dataclass(frozen=True)
class Parameter:
    """One row of the parameter table."""

    name: str
    default: float
    allowed: Range
    usual: tuple[float, float]  # the part worth exploring: sliders and searches cover this
    symbol: str
    spellings: str  # the symbol as people type it, separated by spaces
    owner: str
    meaning: str
    rate: bool | None = None  # by default, its range says
    whole: bool = False

    @property
    def is_rate(self) -> bool:
        """Whether this is a rate per step, which people think of in per cent."""
        return self.rate if self.rate is not None else self.allowed in (RATE, FLOOR)

    def check(self, value: object) -> float:
        """Return `value` as a plain Python number, or say what is allowed."""
        if self.whole:
            return check_count(self.name, value, int(self.allowed.low), int(self.allowed.high))
        number, value = math.nan, as_rate(value) if self.is_rate else value
        if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
            with suppress(OverflowError):
                number = float(value)
        if number in self.allowed:
            return number
        problem = f"{self.name} must be a number in {self.allowed}, not {shown(value)}."
        if self.is_rate and number / 100 / STEPS_PER_YEAR in self.allowed:
            problem += (
                f" Rates are per step, which is a month. For {number:g}% a year, write "
                f'"{number:g}%/year", which is {number / 100 / STEPS_PER_YEAR:.6g}.'
            )
        elif self.allowed.high == 1 and number / 100 in self.allowed:
            problem += f" For {number:g}%, write {number / 100:g}."
        raise InputError(problem)

    def in_words(self, value: float) -> str:
        """The same as `format`, but a rate says its period, and what it comes to in a year."""
        if not (self.is_rate and value and math.isfinite(value)):
            return self.format(value)
        return f"{value * 100:.4g}% a step ({value * STEPS_PER_YEAR * 100:.4g}% a year)"

    def format(self, value: float) -> str:
        """A value as a person would write it: rates in per cent."""
        if self.is_rate and math.isfinite(value):
            return f"{value * 100:.6g}%"
        return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"


def _row(default: float, *details: Any) -> Any:
    return field(default=default, metadata={"details": details})


# fmt: off
@dataclass(frozen=True, slots=True)
class Parameters:
    """The parameters of one economy, checked and read-only. Rates are per step."""

    table: ClassVar[dict[str, Parameter]]  # a subclass has the parameters of one's own too

    n_firms: int = _row(
        2000, Range(1, MAX_FIRMS), (100, 10000), "N_F", "n nf", "Firms",
        "Number of firms, and of workers", False, True)
    hire_fire_ratio: float = _row(
        2.0, STRENGTH, (0, 4), "R", "r", "Firms",
        "Speed of hiring over speed of firing")
    firing_speed: float = _row(
        0.1, SHARE, (0.01, 0.5), "η₀", "eta eta0 η", "Firms",
        "Share of its excess output that a firm cuts in a step")
    price_step: float = _row(
        0.05, SHARE, (0.01, 0.2), "γ_p", "gammap gamma", "Firms",
        "Largest relative price change in a step")
    wage_step: float = _row(
        0.05, SHARE, (0, 0.2), "γ_w", "gammaw gamma", "Firms",
        "Scale of the relative wage change in a step")
    firm_rate_sensitivity: float = _row(
        50.0, STRENGTH, (0, 100), "α_Γ", "alphagamma alphag alpha", "Firms",
        "How much the real loan rate raises firms' caution")
    base_caution: float = _row(
        0.0, STRENGTH, (0, 1), "Γ₀", "gamma0 gamma γ", "Firms",
        "Firms' caution when credit is cheap")
    dividend_share: float = _row(
        0.02, SHARE, (0, 0.2), "δ", "delta", "Firms",
        "Share of its cash that a profitable firm pays out")
    revival_probability: float = _row(
        0.1, SHARE, (0.01, 1), "φ", "phi varphi", "Firms",
        "Chance per step that a failed firm returns")

    base_propensity: float = _row(
        0.5, SHARE, (0.1, 0.9), "c₀", "c0 c", "Household",
        "Share of savings and wages that households try to spend")
    household_rate_sensitivity: float = _row(
        4.0, STRENGTH, (0, 20), "α_c", "alphac alpha", "Household",
        "How much the real deposit rate lowers spending")
    choice_intensity: float = _row(
        2.0, STRENGTH, (0, 10), "β", "beta", "Household",
        "How strongly households prefer low prices and high wages")

    debt_limit: float = _row(
        3.0, Range(0, math.inf), (0, 10), "Θ", "theta", "Bank",
        "Debt, in payrolls, at which a firm fails")
    default_cost_on_loans: float = _row(
        0.5, SHARE, (0, 1), "f", "f", "Bank",
        "Share of default losses borne by borrowers; depositors bear the rest")

    natural_rate: float = _row(
        0.02, RATE, (0, 0.04), "ρ*", "rho rhostar rho0 ρ", "Central bank",
        "Policy rate when both targets are met")
    inflation_response: float = _row(
        0.0, STRENGTH, (0, 2), "φ_π", "phipi phi phicb φ", "Central bank",
        "Strength of the Taylor rule's response to inflation")
    employment_response: float = _row(
        0.0, STRENGTH, (0, 2), "φ_ε", "phiepsilon phieps phie phi phicb φ", "Central bank",
        "Strength of the Taylor rule's response to employment")
    inflation_target: float = _row(
        0.002, RATE, (0, 0.01), "π*", "pi pistar π", "Central bank",
        "Target for inflation")
    employment_target: float = _row(
        0.95, POSITIVE_SHARE, (0.5, 1), "ε*", "epsilon epsilonstar epsstar estar ε", "Central bank",
        "Target for employment")
    rate_floor: float = _row(
        0.0, FLOOR, (-0.02, 0.02), "", "zlb", "Central bank",
        "Lowest policy rate")

    smoothing: float = _row(
        0.2, POSITIVE_SHARE, (0.05, 1), "ω", "omega", "Expectations",
        "Weight of the newest value in every moving average")
    trend_weight: float = _row(
        1.0, WEIGHT, (0, 1), "τ^R", "taur tau", "Expectations",
        "Weight of recent inflation in expected inflation")
    target_weight: float = _row(
        0.0, WEIGHT, (0, 1), "τ^T", "taut tau", "Expectations",
        "Weight of the inflation target in expected inflation")
    price_indexation: float = _row(
        0.0, WEIGHT, (0, 1), "g_p", "gp", "Expectations",
        "Share of expected inflation passed into prices")
    wage_indexation: float = _row(
        0.0, WEIGHT, (0, 1), "g_w", "gw", "Expectations",
        "Share of expected inflation passed into wages")
    # fmt: on

    def __post_init__(self) -> None:
        for name, parameter in self.table.items():
            object.__setattr__(self, name, parameter.check(getattr(self, name)))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def updated(self, values: Mapping[str, object], also: tuple[str, ...] = ()) -> Self:
        """A copy with some values replaced. `also` lists other words that were valid as names."""
        copy = object.__new__(type(self))  # so that only the new values are checked
        for name, value in (self.as_dict() | check_parameters(values, also, self.table)).items():
            object.__setattr__(copy, name, value)
        return copy

    def as_dict(self) -> dict[str, Any]:
        """Every value, by name."""
        return {name: getattr(self, name) for name in self.table}

    def non_default(self) -> dict[str, float]:
        """The values that differ from the paper's, or from their own defaults."""
        usual = self.table | PARAMETERS
        return {k: v for k, v in self.as_dict().items() if v != usual[k].default}


PARAMETERS: dict[str, Parameter] = {
    f.name: Parameter(f.name, f.default, *f.metadata["details"])  # type: ignore[arg-type]
    for f in fields(Parameters)
}
Parameters.table = PARAMETERS
DEFAULTS = Parameters()

# The name that stands for both of the Taylor rule's responses is "policy".
POLICY = ("inflation_response", "employment_response")

# Every parameter that any class has declared, with the widest of its ranges. Files, timelines and
# plots go by this, since they know of no model. A model then checks against its own table.
KNOWN = dict(PARAMETERS)


def by_owner(table: Mapping[str, Parameter]) -> dict[str, list[Parameter]]:
    """A table's rows, grouped by who they belong to."""
    rows = table.values()
    return {row.owner: [other for other in rows if other.owner == row.owner] for row in rows}


def parameters_among(options: Mapping[str, object]) -> Parameters:
    """The paper's parameters in these keywords, which may hold other options too."""
    return DEFAULTS.updated({name: options[name] for name in options if name in PARAMETERS})


def _bare(symbol: str) -> str:
    """A symbol without its typography, so that `\\phi_\\pi` and `Phi_pi` both read "phipi"."""
    return re.sub(r"[\s_\-\\^{}$]", "", symbol.lower()).replace("₀", "0").replace("*", "star")


def find_parameter(
    name: object, also: tuple[str, ...] = (), table: Mapping[str, Parameter] = KNOWN
) -> Parameter:
    """Look a parameter up. `also` lists other words that were valid in the name's place."""
    if isinstance(name, str) and name in table:
        return table[name]
    if isinstance(name, str) and (shock := find_shock(name)):
        if table is KNOWN:
            return shock
        raise InputError(f"{name} is a shock, and so needs a step: put it in a timeline.")
    typed = _bare(str(name))
    meant = [
        f"{p.name} ({p.symbol})" if p.symbol else p.name
        for p in table.values()
        if typed and typed in (_bare(p.symbol), *p.spellings.split())
    ] or nearest(name, [*table, *also])
    hint = f" Did you mean {' or '.join(meant)}?" if meant else ""
    if name in KNOWN:
        hint = f" It belongs to {KNOWN[str(name)].owner}, which is not a part of this model."
    raise InputError(f"Unknown parameter {shown(name)}.{hint} `mark0 params` lists them all.")


def find_shock(name: str) -> Parameter | None:
    """A shock to the state, which a timeline holds as it does a parameter."""
    if name == "close_firms":
        return Parameter(name, 0.0, SHARE, (0, 0.5), "", "", SHOCKS, "Share of the open firms")
    sectors = {*name.split("_to_")} & {"household", "firms", "central_bank"}
    if name == "create_money" or (name.count("_to_") == 1 and sectors):
        meaning = "A sum of money, in steps of output at full employment"
        return Parameter(name, 0.0, Range(-LARGE, LARGE), (0, 1), "", "", SHOCKS, meaning)
    return None


def spelled_out(values: Mapping[str, Any]) -> dict[str, Any]:
    """These values, with `policy` as the two responses."""
    if "policy" not in values:
        return dict(values)
    for name in POLICY:
        if name in values:
            raise InputError(f"policy sets {name} too, so give only one of them.")
    names = {key: POLICY if key == "policy" else (key,) for key in values}
    return {name: value for key, value in values.items() for name in names[key]}


def check_parameters(
    values: Mapping[str, object], also: tuple[str, ...] = (), table: Mapping[str, Parameter] = KNOWN
) -> dict[str, float]:
    """Check some names and their values, and return them as plain numbers."""
    if not isinstance(values, Mapping):
        raise InputError(f"Parameters must be given by name, as a dict, not {shown(values)}.")
    pairs = spelled_out(values).items()
    return {name: find_parameter(name, ("policy", *also), table).check(x) for name, x in pairs}
