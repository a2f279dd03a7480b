"""Every parameter, once: its default, range, symbol and meaning.

In the table below, the second argument is the range that is allowed, such as SHARE for [0, 1].
`usual` is the part that sliders and searches cover, and `spellings` lets an error message suggest
the name to someone who typed the paper's symbol.
"""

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


def _parameter(default: float, allowed: Range, meaning: str, **details: Any) -> Any:
    """A field of `Parameters`. The keywords are those of `Parameter`."""
    return field(default=default, metadata={"allowed": allowed, "meaning": meaning, **details})


# fmt: off
@dataclass(frozen=True, slots=True)
class Parameters:
    """The parameters of one economy, checked and read-only. Rates are per step."""

    table: ClassVar[dict[str, Parameter]]  # a subclass adds the user-defined parameters

    n_firms: int = _parameter(
        2000, Range(1, MAX_FIRMS), "Number of firms, and of workers",
        usual=(100, 10000), symbol="N_F", spellings="n nf", owner="Firms", whole=True)
    hire_fire_ratio: float = _parameter(
        2.0, STRENGTH, "Speed of hiring over speed of firing",
        usual=(0, 4), symbol="R", spellings="r", owner="Firms")
    firing_speed: float = _parameter(
        0.1, SHARE, "Share of its excess output that a firm cuts in a step",
        usual=(0.01, 0.5), symbol="η₀", spellings="eta eta0 η", owner="Firms")
    price_step: float = _parameter(
        0.05, SHARE, "Largest relative price change in a step",
        usual=(0.01, 0.2), symbol="γ_p", spellings="gammap gamma", owner="Firms")
    wage_step: float = _parameter(
        0.05, SHARE, "Scale of the relative wage change in a step",
        usual=(0, 0.2), symbol="γ_w", spellings="gammaw gamma", owner="Firms")
    firm_rate_sensitivity: float = _parameter(
        50.0, STRENGTH, "How much the real loan rate raises firms' caution",
        usual=(0, 100), symbol="α_Γ", spellings="alphagamma alphag alpha", owner="Firms")
    base_caution: float = _parameter(
        0.0, STRENGTH, "Firms' caution when credit is cheap",
        usual=(0, 1), symbol="Γ₀", spellings="gamma0 gamma γ", owner="Firms")
    dividend_share: float = _parameter(
        0.02, SHARE, "Share of its cash that a profitable firm pays out",
        usual=(0, 0.2), symbol="δ", spellings="delta", owner="Firms")
    revival_probability: float = _parameter(
        0.1, SHARE, "Chance per step that a failed firm returns",
        usual=(0.01, 1), symbol="φ", spellings="phi varphi", owner="Firms")

    base_propensity: float = _parameter(
        0.5, SHARE, "Share of savings and wages that households try to spend",
        usual=(0.1, 0.9), symbol="c₀", spellings="c0 c", owner="Household")
    household_rate_sensitivity: float = _parameter(
        4.0, STRENGTH, "How much the real deposit rate lowers spending",
        usual=(0, 20), symbol="α_c", spellings="alphac alpha", owner="Household")
    choice_intensity: float = _parameter(
        2.0, STRENGTH, "How strongly households prefer low prices and high wages",
        usual=(0, 10), symbol="β", spellings="beta", owner="Household")

    debt_limit: float = _parameter(
        3.0, Range(0, math.inf), "Debt, in payrolls, at which a firm fails",
        usual=(0, 10), symbol="Θ", spellings="theta", owner="Bank")
    default_cost_on_loans: float = _parameter(
        0.5, SHARE, "Share of default losses borne by borrowers; depositors bear the rest",
        usual=(0, 1), symbol="f", spellings="f", owner="Bank")

    natural_rate: float = _parameter(
        0.02, RATE, "Policy rate when both targets are met",
        usual=(0, 0.04), symbol="ρ*", spellings="rho rhostar rho0 ρ", owner="Central bank")
    inflation_response: float = _parameter(
        0.0, STRENGTH, "Strength of the Taylor rule's response to inflation",
        usual=(0, 2), symbol="φ_π", spellings="phipi phi phicb φ", owner="Central bank")
    employment_response: float = _parameter(
        0.0, STRENGTH, "Strength of the Taylor rule's response to employment",
        usual=(0, 2), symbol="φ_ε", spellings="phiepsilon phieps phie phi phicb φ",
        owner="Central bank")
    inflation_target: float = _parameter(
        0.002, RATE, "Target for inflation",
        usual=(0, 0.01), symbol="π*", spellings="pi pistar π", owner="Central bank")
    employment_target: float = _parameter(
        0.95, POSITIVE_SHARE, "Target for employment",
        usual=(0.5, 1), symbol="ε*", spellings="epsilon epsilonstar epsstar estar ε",
        owner="Central bank")
    rate_floor: float = _parameter(
        0.0, FLOOR, "Lowest policy rate",
        usual=(-0.02, 0.02), symbol="", spellings="zlb", owner="Central bank")

    smoothing: float = _parameter(
        0.2, POSITIVE_SHARE, "Weight of the newest value in every moving average",
        usual=(0.05, 1), symbol="ω", spellings="omega", owner="Expectations")
    trend_weight: float = _parameter(
        1.0, WEIGHT, "Weight of recent inflation in expected inflation",
        usual=(0, 1), symbol="τ^R", spellings="taur tau", owner="Expectations")
    target_weight: float = _parameter(
        0.0, WEIGHT, "Weight of the inflation target in expected inflation",
        usual=(0, 1), symbol="τ^T", spellings="taut tau", owner="Expectations")
    price_indexation: float = _parameter(
        0.0, WEIGHT, "Share of expected inflation passed into prices",
        usual=(0, 1), symbol="g_p", spellings="gp", owner="Expectations")
    wage_indexation: float = _parameter(
        0.0, WEIGHT, "Share of expected inflation passed into wages",
        usual=(0, 1), symbol="g_w", spellings="gw", owner="Expectations")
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
    f.name: Parameter(f.name, f.default, **f.metadata)  # type: ignore[arg-type]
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
