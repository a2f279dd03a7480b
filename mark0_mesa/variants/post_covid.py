"""In the manner of Knicker, Naumann-Woleske, Bouchaud and Zamponi (2024), arXiv:2306.01284.

The rules and the shocks are those of the authors' program, github.com/knickerm/postCOVID_mark0.
"""

import math
from typing import Any, ClassVar

from mark0_mesa import CentralBank, Mark0Model, Preset, Sector, parameter, recorded, rules, stage
from mark0_mesa.variants.pandemic import Lockdowns, LockedDownHousehold, PandemicFirm

SETTLED, MONTHS = 4000, 120
LARGEST_PRICE_CUT = 0.5  # with no such cap, a price could turn negative


class PostCovidFirm(PandemicFirm):
    """It is judged by its sales, buys energy, and moves its price faster the worse the mismatch."""

    other_costs_go_to = "energy"

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model)
        self.output = (0.8 + 0.2 * self.rng.random()) * self.productivity
        self.demand = 0.9 * self.productivity
        self.cash, self.profit = 0.0, self.sales - self.payroll

    @property
    def fragility(self) -> float:
        """Debt over last step's sales."""
        return rules.fragility(self.cash, self.sales)

    @property
    def price_step(self) -> float:  # type: ignore[override]
        """γ_p D/Y upward and γ_p Y/D downward."""
        is_short = self.excess_demand > 0
        more, less = (self.demand, self.output) if is_short else (self.output, self.demand)
        step: float = self.parameters.price_step * more / less if less > 1e-10 else 0.0
        return step if is_short else min(step, LARGEST_PRICE_CUT)

    @property
    def other_costs(self) -> float:  # type: ignore[override]
        """Its energy bill."""
        return float(self.model.energy.cost_per_unit * self.output)

    def is_bankrupt(self) -> bool:
        return self.cash < 0 and rules.is_bankrupt(self.cash, self.sales, self.debt_limit)

    def take_stock(self) -> None:
        """Stress is ΓΦ over the limit in force, where Γ has a factor Θ. Cash gives no comfort."""
        usual, limit = self.parameters.debt_limit, self.debt_limit
        caution = rules.caution(
            self.model.central_bank.real_loan_rate,
            self.firm_rate_sensitivity * (usual / limit if limit > usual else 1.0),
            self.base_caution / max(limit, rules.NEGLIGIBLE),
        )
        self.excess_demand = self.demand - self.output
        self.stress = rules.stress(caution, min(self.cash, 0.0), self.sales)

    def shocks(self) -> None:
        """A lockdown cuts output, and a change in the price of energy is passed on."""
        super().shocks()
        self.price *= 1 + self.parameters.energy_share * self.parameters.energy_price_change

    def try_revival(self) -> None:
        super().try_revival()
        self.demand = self.output


class PostCovidHousehold(LockedDownHousehold):
    """It counts on the wages for the output that was planned, before a lockdown cut it."""

    def set_budget(self) -> None:
        wages = self.market.payroll
        expected = max(self.savings - wages, 0.0) + wages / self.parameters.output_factor
        self.propensity = self.choose_propensity()
        self.budget = self.propensity * expected


class TrustedBank(CentralBank):
    """People expect its target as far as they trust it, and trust it while it meets the target."""

    trust_speed: float = parameter(0, 0, 1, "Speed at which trust changes", symbol="ω_I")
    trust_sensitivity: float = parameter(
        0.4, 0, 1000, "How much a missed target costs in trust", symbol="α_I", usual=(0, 2)
    )
    trust: float = recorded(0.0)

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model)
        self.trust, self.planned_rate = min(self.parameters.target_weight, 1.0), self.policy_rate

    def observe(self) -> None:
        """The rate answers the trend as it was before this step's news."""
        self.planned_rate = super().choose_rate()
        super().observe()
        p = self.parameters
        tolerance = 10 * p.inflation_response * p.inflation_target
        if self.trust_speed > 0 and tolerance > rules.NEGLIGIBLE:
            miss = abs(self.market.inflation - p.inflation_target) / tolerance
            earned = math.exp(-self.trust_sensitivity * miss)
            self.trust = rules.smoothed(self.trust, earned, self.trust_speed)
        else:
            self.trust = min(p.target_weight, 1.0)

    def choose_rate(self) -> float:
        return self.planned_rate

    def forecast_inflation(self) -> float:
        p, doubt = self.parameters, 1 - self.trust
        return rules.expected_inflation(
            self.smoothed_inflation, p.trend_weight * doubt, p.inflation_target, self.trust
        )


class EnergyFund(Sector):
    """It sells the firms their energy, and hands its takings to the household bit by bit."""

    energy_share: float = parameter(
        0.0325, 0, 1, "Energy in one unit of output", symbol="γ_e", usual=(0, 0.1)
    )
    energy_price_change: float = parameter(
        0, -0.5, 1, "Added to the relative price of energy, in each step", usual=(-0.1, 0.1)
    )
    energy_price_reset: int = parameter(
        0, 0, 1, "If 1, that price returns to 1 as the step ends", whole=True
    )
    energy_payout: float = parameter(0.04, 0, 1, "Share of the fund that is paid out in a step")
    energy_price: float = recorded(1.0)  # over last step's average price

    @property
    def new_price(self) -> float:
        """The relative price with this step's change."""
        return max(self.energy_price + self.energy_price_change, 0.0)

    @property
    def cost_per_unit(self) -> float:
        """What the energy in one unit of output costs."""
        return self.energy_share * self.new_price * self.market.closing_price

    @stage(after="revival")
    def pay_out(self) -> None:
        """The energy fund pays households a share of its balance."""
        self.model.transfer(self, "household", self.energy_payout * self.balance)
        self.energy_price = 1.0 if self.energy_price_reset else self.new_price


def monthly(name: str, values: list[float], first: int = 0) -> list[dict[str, float]]:
    """A timeline that gives a parameter each of these values for one month."""
    steps = enumerate(values, SETTLED + first)
    return [{"step": step, "until": step + 1, name: value} for step, value in steps]


_PRODUCTIVITY = [0.85, 0.88, 0.91, 0.91, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98]
_PRODUCTIVITY += [0.985, 0.99, 0.995]
_ENERGY = [-90, -162, -115, -77, -46, -22, -3, 13, 25, 35, 43, 50, 55, 59, 62, 65, 67, 68, 70, 71]
_ENERGY += [72, 72, 73, 73, 74, 74, 74, 74, 46, 24, 6, -8, -19, -28, -36]

SETTLING: list[dict[str, float]] = [
    {"step": 1000 * k, "until": 1000 * (k + 1), "energy_payout": share}
    for k, share in enumerate((0.2, 0.1, 0.05))
]
EASY_CREDIT: list[dict[str, float]] = [{"step": SETTLED, "credit_margin": 1.3}]
SHOCKS = {
    "spending": monthly("spending_factor", [0.85, 0.88, 0.91, 0.94, 0.97]),
    "supply": monthly("productivity", _PRODUCTIVITY)
    + monthly("output_factor", [*_PRODUCTIVITY, 1 / 0.995]),
    "energy": monthly("energy_price_change", [change / 1000 for change in _ENERGY])
    + monthly("energy_price_reset", [1], first=35),
}
HISTORY = SETTLING + EASY_CREDIT + [row for rows in SHOCKS.values() for row in rows]


def _bank(title: str, watch: str, **parameters: Any) -> Preset:
    return Preset(title, watch, parameters, HISTORY, SETTLED + MONTHS)


class PostCovid(Lockdowns):
    """The pandemic, the supply shocks after it, and the price of energy, from February 2020."""

    firm_class = PostCovidFirm
    household_class = PostCovidHousehold
    central_bank_class = TrustedBank
    energy_class = EnergyFund

    starting_money = 0.0
    calendar = (SETTLED + 1, "2020-02")
    debt_limit = 3.2
    natural_rate = 0.001
    inflation_target = 0.0
    rate_floor = -math.inf
    household_rate_sensitivity = 12.0
    firm_rate_sensitivity = 150.0
    price_indexation = wage_indexation = 0.8

    presets: ClassVar = {
        "inactive-bank": _bank(
            "An inactive central bank",
            "The rate stays put, and people expect the inflation that they have seen.",
        ),
        "anchored-trust": _bank(
            "Anchored trust",
            "People believe in the target, whatever happens.",
            inflation_response=0.1,
            inflation_target=0.002,
            target_weight=0.95,
        ),
        "floating-trust": _bank(
            "Floating trust",
            "People believe in the target for as long as the bank meets it.",
            inflation_response=0.1,
            inflation_target=0.002,
            target_weight=0.5,
            trust_speed=0.2,
        ),
    }
