"""Every parameter, once: its default, range, symbol and meaning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.parameter_table import (
    FLOOR,
    LARGE,
    POLICY,
    POSITIVE_SHARE,
    RATE,
    SHARE,
    SHOCKS,
    STRENGTH,
    WEIGHT,
    Parameter,
    ParameterTable,
    Range,
    by_owner,
    find_shock,
    spelled_out,
    unknown_parameter,
)

__all__ = [
    "DEFAULTS", "FLOOR", "LARGE", "MAX_FIRMS", "PARAMETERS", "POLICY", "POSITIVE_SHARE", "RATE",
    "SHARE", "SHOCKS", "STRENGTH", "WEIGHT", "Parameter", "ParameterTable", "Parameters", "Range",
    "by_owner", "check_parameters", "find_parameter", "find_shock", "parameters_among",
    "spelled_out",
]  # fmt: skip

MAX_FIRMS = 100_000_000


def _row(default: float, *details: Any) -> Any:
    """A default, the allowed and the usual range, a symbol, its spellings, owner and meaning."""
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


def parameters_among(options: Mapping[str, object]) -> Parameters:
    """The paper's parameters in these keywords, which may hold other options too."""
    return DEFAULTS.updated({name: options[name] for name in options if name in PARAMETERS})


def find_parameter(
    name: object, also: tuple[str, ...] = (), table: ParameterTable = PARAMETERS
) -> Parameter:
    """Look a parameter up. `also` lists other words that were valid in the name's place."""
    if isinstance(name, str) and name in table:
        return table[name]
    raise unknown_parameter(name, table, also)


def check_parameters(
    values: Mapping[str, object], also: tuple[str, ...] = (), table: ParameterTable = PARAMETERS
) -> dict[str, float]:
    """Check some names and their values, and return them as plain numbers."""
    if not isinstance(values, Mapping):
        raise InputError(f"Parameters must be given by name, as a dict, not {shown(values)}.")
    pairs = spelled_out(values).items()
    return {name: find_parameter(name, ("policy", *also), table).check(x) for name, x in pairs}
