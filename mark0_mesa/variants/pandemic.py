"""In the manner of Sharma, Bouchaud, Gualdi, Tarzia and Zamponi (2021), arXiv:2006.08469.

A lockdown cuts spending and productivity. Easy credit and helicopter money answer it.
"""

from typing import Any, ClassVar

from mark0_mesa import Bank, Firm, Household, Mark0Model, Preset, parameter, recorded, stage

SETTLED = 2000  # the steps before the shock


class PandemicFirm(Firm):
    """Its workers' productivity can change, and its bank may let it off."""

    productivity: float = parameter(
        1, 0.01, 100, "Output of one worker", symbol="ζ", usual=(0.25, 1.5)
    )

    def __init__(self, model: Mark0Model) -> None:
        self.workers_per_unit: float = 1 / model.parameters.productivity  # until the next shock
        super().__init__(model)
        self.output *= self.productivity
        self.demand *= self.productivity
        self.wage *= self.productivity

    @property
    def workforce(self) -> float:
        return self.output * self.workers_per_unit

    @property
    def debt_limit(self) -> float:  # type: ignore[override]
        """The limit in force."""
        bank: Any = self.model.bank
        return max(self.parameters.debt_limit, float(bank.eased_limit))

    @property
    def weighted_fragility(self) -> float:
        """Its part in ⟨Φ⟩. A firm with cash counts as 0."""
        return self.output * self.fragility if self.cash < 0 else 0.0

    def adjust_output(self, applicants: float) -> None:
        super().adjust_output(applicants / self.workers_per_unit)

    @stage(after="rates")
    def shocks(self) -> None:
        """A new productivity takes hold, and a lockdown cuts output."""
        self.workers_per_unit = 1 / self.productivity
        self.output *= self.parameters.output_factor

    def try_revival(self) -> None:
        self.workers_per_unit = 1 / self.productivity
        super().try_revival()
        if self.active and self.market.inactive_share == 1:
            self.price *= 1 + 1e-6 * self.xi2  # if all had one price, none would ever change it


class AdaptiveBank(Bank):
    """It may let firms survive past Θ, by as much as the average firm's debt calls for."""

    credit_margin: float = parameter(
        0, 0, 100, "Debt limit, at least, over the mean fragility", symbol="κ", usual=(0, 2)
    )
    limit_in_force: float = recorded(0.0)

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model)
        self.limit_in_force = self.parameters.debt_limit
        self.last_fragility = self.mean_fragility = 0.0  # ⟨Φ⟩, in the last step and in this

    @property
    def eased_limit(self) -> float:
        """κ⟨Φ⟩."""
        return self.credit_margin * self.last_fragility

    def write_off(self, debts: float) -> None:
        """Then look over the firms that have survived."""
        super().write_off(debts)
        self.limit_in_force = max(self.parameters.debt_limit, self.eased_limit)
        weighted, output = (
            self.model.firms.total("weighted_fragility"),
            self.model.firms.total("output"),
        )
        self.mean_fragility = min(weighted / output, 1e100) if output > 0 else 0.0

    def set_rates(self) -> None:
        super().set_rates()
        self.last_fragility = self.mean_fragility  # the firms have made their plans by now


class LockedDownHousehold(Household):
    """It can be kept from spending, and be given money."""

    spending_factor: float = parameter(
        1, 0, 10, "Factor on the propensity to spend", usual=(0.2, 1.2)
    )
    helicopter_drop: float = parameter(
        0, 0, 10, "Share by which new money raises savings, in each step", usual=(0, 0.5)
    )

    def receive_income(self) -> None:
        """The drop is a share of savings with their interest, and without this step's wages."""
        saved = max((1 + self.model.bank.deposit_rate) * self.savings, 0.0)
        super().receive_income()
        if self.helicopter_drop:
            self.model.create_money(self.helicopter_drop * saved)

    def choose_propensity(self) -> float:
        return min(self.spending_factor * super().choose_propensity(), 1.0)


def lockdown(spending: float, productivity: float, months: int) -> list[dict[str, float]]:
    """A timeline. Output follows productivity down and up again, so that no job goes at once."""
    end = SETTLED + months
    spell = {"spending_factor": spending, "productivity": productivity}
    return [
        {"step": SETTLED, "until": end, **spell},
        {"step": SETTLED, "until": SETTLED + 1, "output_factor": productivity},
        {"step": end, "until": end + 1, "output_factor": 1 / productivity},
    ]


LARGE_SHOCK, END = lockdown(0.7, 0.5, 9), SETTLED + 9
NAIVE_CREDIT = [{"step": SETTLED, "until": END, "debt_limit": 300.0}]
HELICOPTER = [{"step": END - 1, "until": END, "helicopter_drop": 0.5}]
ADAPTIVE_CREDIT = [*NAIVE_CREDIT, {"step": END, "credit_margin": 1.25}]


def recovery_shape(unemployment: Any, months: int) -> str:
    """V, U, W or L, from the ten years that begin with a shock of so many months.

    L ends with over 10% unemployed. W has two peaks that each stand out by 5 points. V is under
    5% for good within a year of the shock's end, and U takes longer.
    """
    from scipy.signal import find_peaks

    u = [*unemployment][:120]
    if sum(u[-12:]) / 12 > 0.1:
        return "L"
    if len(find_peaks([0, *u, 0], prominence=0.05)[0]) > 1:
        return "W"
    return "V" if max(u[months + 12 :]) < 0.05 else "U"


def _answer(title: str, watch: str, policy: list[dict[str, float]]) -> Preset:
    return Preset(title, watch, {}, LARGE_SHOCK + policy, SETTLED + 120)


class Lockdowns(Mark0Model):
    """The rules and the settings that the pandemic shares with the inflation after it."""

    firm_class = PandemicFirm
    bank_class = AdaptiveBank
    household_class = LockedDownHousehold

    output_factor: float = parameter(
        1, 0.01, 100, "Factor on every firm's output, in each step", usual=(0.5, 1.2)
    )
    n_firms = 10_000
    firing_speed = 0.2
    price_step = wage_step = 0.01


class Pandemic(Lockdowns):
    """A prosperous economy with no interest rates, which is then locked down."""

    natural_rate = household_rate_sensitivity = firm_rate_sensitivity = trend_weight = 0.0
    calendar = (SETTLED + 1, "2020-03")

    presets: ClassVar = {
        "large-shock": _answer(
            "The large shock, and no policy",
            "For nine months spending is cut by 30%, and productivity by half.",
            [],
        ),
        "naive-credit": _answer(
            "Naive credit",
            "Debt closes hardly any firm, for just as long as the shock.",
            NAIVE_CREDIT,
        ),
        "helicopter-money": _answer(
            "Naive credit and helicopter money",
            "In the last month of that credit, new money raises savings by half.",
            NAIVE_CREDIT + HELICOPTER,
        ),
        "adaptive-credit": _answer(
            "Adaptive credit",
            "After the shock, the limit comes down only as fast as the firms' debts do.",
            ADAPTIVE_CREDIT,
        ),
    }
