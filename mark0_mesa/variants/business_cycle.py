"""Mark-0 with a smoothed policy rate and persistent shocks, fitted to the US economy.

This variant is our own. It comes from no paper, and the authors of Mark-0 had no part in it.
"""

import math
import warnings
from typing import Any, ClassVar

from mark0_mesa import (
    CentralBank,
    Firm,
    InputWarning,
    Mark0Model,
    Preset,
    Sector,
    parameter,
    recorded,
    rules,
    stage,
)

SETTLED, MONTHS = 3000, 600

# The first three are the means of these years. `studies/us_fit.py` gives the others.
FIT_1970_1999 = {
    "natural_rate": 0.075 / 12,
    "inflation_target": 0.05 / 12,
    "employment_target": 0.935,
    "inflation_response": 0.0666,
    "employment_response": 0.127,
    "inertia": 0.841,
    "smoothing": 0.764,
    "hire_fire_ratio": 0.775,
    "price_step": 0.0478,
    "wage_step": 0.0294,
    "wage_indexation": 0.325,
    "base_caution": 0.0954,
    "firm_rate_sensitivity": 80.2,
    "household_rate_sensitivity": 1.39,
    "cost_shock_size": 0.00338,
    "cost_shock_memory": 33.6,
    "cost_shock_in_wages": 0.543,
    "rule_shock_size": 0.00176,
    "rule_shock_memory": 50.1,
    "jobs_shock_size": 0.00128,
    "jobs_shock_memory": 3.9,
    "rate_shock_size": 0.0771,
    "rate_shock_memory": 1.34,
    "price_noise_size": 0.00138,
}


def next_shock(shock: float, memory: float, size: float, draw: float) -> float:
    """One step of an AR(1) process. `size` is its standard deviation, and `draw` is normal."""
    kept = 1 - 1 / memory
    return kept * shock + size * math.sqrt(1 - kept * kept) * draw


class Shocks(Sector):
    """All that comes from outside the economy. Each shock wanders around 0, and fades slowly.

    A class that takes its place needs only the first two of these. The other three are off by
    default, and are not recorded. Switching one on gives all the shocks other random numbers.
    `rate_shock` is a share because the US rate moved most from month to month when it was high.

    Attributes:
        cost_shock: The share by which all prices rise in this step, as after dearer oil.
        rule_shock: How far the central bank wants its rate above what the Taylor rule says.
        jobs_shock: The share by which every firm's workforce grows, beyond what it had planned.
        rate_shock: The bank's surprise move, as a share of its last rate.
        price_noise: Like `cost_shock`, but with no memory.
    """

    shock_strength: float = parameter(1.0, 0, 10, "Factor on the size of all shocks", usual=(0, 2))
    cost_shock_size: float = parameter(
        0.00227, 0, 0.05, "Standard deviation of the shock to prices", rate=True, usual=(0, 0.005)
    )
    cost_shock_memory: float = parameter(
        60, 1, 10_000, "Steps in which the shock to prices fades by 63%", usual=(3, 120)
    )
    cost_shock_in_wages: float = parameter(
        0.787, 0, 2, "Share of the shock to prices that reaches wages", usual=(0, 1.2)
    )
    rule_shock_size: float = parameter(
        0.001, 0, 0.05, "Standard deviation of the shock to the rule", rate=True, usual=(0, 0.004)
    )
    rule_shock_memory: float = parameter(
        120, 1, 10_000, "Steps in which the shock to the rule fades by 63%", usual=(6, 240)
    )
    jobs_shock_size: float = parameter(
        0.0, 0, 0.05, "Standard deviation of the shock to jobs", usual=(0, 0.003)
    )
    jobs_shock_memory: float = parameter(
        6, 1, 10_000, "Steps in which the shock to jobs fades by 63%", usual=(1, 60)
    )
    rate_shock_size: float = parameter(
        0.0, 0, 0.5, "Standard deviation of the shock to the rate", usual=(0, 0.1)
    )
    rate_shock_memory: float = parameter(
        2, 1, 10_000, "Steps in which the shock to the rate fades by 63%", usual=(1, 6)
    )
    price_noise_size: float = parameter(
        0.0, 0, 0.05, "Standard deviation of the noise in prices", rate=True, usual=(0, 0.004)
    )
    cost_shock: float = recorded(0.0)
    rule_shock: float = recorded(0.0)
    jobs_shock: float = 0.0
    rate_shock: float = 0.0
    price_noise: float = 0.0

    @stage(before="taylor_rule")
    def draw_shocks(self) -> None:
        """Each shock takes a random step."""
        cost_draw = self.shock_strength * self.rng.normal()
        rule_draw = self.shock_strength * self.rng.normal()
        self.cost_shock = next_shock(
            self.cost_shock, self.cost_shock_memory, self.cost_shock_size, cost_draw
        )
        self.rule_shock = next_shock(
            self.rule_shock, self.rule_shock_memory, self.rule_shock_size, rule_draw
        )

        # The other three use no random numbers while all of them are switched off.
        jobs_draw = rate_draw = price_draw = 0.0
        if self.jobs_shock_size + self.rate_shock_size + self.price_noise_size > 0:
            jobs_draw = self.shock_strength * self.rng.normal()
            rate_draw = self.shock_strength * self.rng.normal()
            price_draw = self.shock_strength * self.rng.normal()
        self.jobs_shock = next_shock(
            self.jobs_shock, self.jobs_shock_memory, self.jobs_shock_size, jobs_draw
        )
        self.rate_shock = next_shock(
            self.rate_shock, self.rate_shock_memory, self.rate_shock_size, rate_draw
        )
        self.price_noise = self.price_noise_size * price_draw

    def __init_subclass__(cls, **kwargs: Any) -> None:
        warn_of_shared_names(cls)
        super().__init_subclass__(**kwargs)


class GradualBank(CentralBank):
    """It moves its rate only a part of the way to the one that it wants."""

    inertia: float = parameter(
        0.938, 0, 1, "Share of the last policy rate that is kept", usual=(0.5, 0.99)
    )

    def choose_rate(self) -> float:
        """The floor applies after the smoothing, so a wish for a negative rate speeds the cuts."""
        p = self.parameters
        wanted = self.model.shocks.rule_shock + rules.taylor_rate(
            p.natural_rate,
            p.inflation_response,
            self.smoothed_inflation - p.inflation_target,
            p.employment_response,
            rules.employment_gap(self.smoothed_employment, p.employment_target),
            floor=-math.inf,
        )
        planned = rules.smoothed(self.policy_rate, wanted, 1 - self.inertia)
        surprise = getattr(self.model.shocks, "rate_shock", 0.0) * max(self.policy_rate, 0.0)
        return max(planned + surprise, p.rate_floor)


class ShockedFirm(Firm):
    """The shock to jobs moves its output. That to costs moves its price, and partly its wage."""

    def adjust_output(self, applicants: float) -> None:
        """It never hires more than its applicants, so employment stays at most 1."""
        most = self.output + applicants
        super().adjust_output(applicants)
        if shock := getattr(self.model.shocks, "jobs_shock", 0.0):
            self.output = min(self.output * (1 + shock), most)

    def anticipate_inflation(self) -> None:
        super().anticipate_inflation()
        shock = self.model.shocks.cost_shock + getattr(self.model.shocks, "price_noise", 0.0)
        self.price *= 1 + shock
        self.wage *= 1 + shock * self.parameters.cost_shock_in_wages


class BusinessCycle(Mark0Model):
    """An economy with ordinary levels of unemployment, inflation and interest."""

    firm_class = ShockedFirm
    central_bank_class = GradualBank
    shocks_class = Shocks

    calendar = (SETTLED + 1, "1970-01")
    default_burn_in = SETTLED
    correctable = (
        *Mark0Model.correctable,
        "shocks.cost_shock",
        "shocks.rule_shock",
        "shocks.jobs_shock",
        "shocks.rate_shock",
    )

    # The rule is centred on the means of the US data, in round numbers.
    natural_rate = 0.05 / 12
    inflation_target = 0.04 / 12
    employment_target = 0.94

    # The data do not pin these down, nor the shocks' memories, nor the size of the rule's shock.
    # Yet a higher `base_caution`, or a lower `wage_step`, makes crises far more likely.
    smoothing = 0.3
    base_caution = 0.3
    wage_step = 0.02

    # These were fitted, as were `inertia`, `cost_shock_size` and `cost_shock_in_wages`.
    inflation_response = 0.26
    employment_response = 0.313
    hire_fire_ratio = 1.25
    price_step = 0.0426
    wage_indexation = 0.44
    firm_rate_sensitivity = 122.0
    household_rate_sensitivity = 6.95

    presets: ClassVar = {
        "us-1970-2019": Preset(
            "An economy like the US",
            "Random shocks bring recessions, which are not those of history. A few become slumps.",
            {"shock_strength": 0},  # so that no run is already in a slump when its story begins
            {SETTLED: {"shock_strength": 1}},
            steps=SETTLED + MONTHS,
        ),
        "us-1970-1999": Preset(
            "An economy like the US, from month to month",
            "Jobs, prices and the rate all have surprises. It was fitted to no year after 1999.",
            FIT_1970_1999 | {"shock_strength": 0},
            {SETTLED: {"shock_strength": 1}},
            steps=SETTLED + MONTHS,
        ),
    }

    def __init_subclass__(cls, **kwargs: Any) -> None:
        warn_of_shared_names(cls)
        super().__init_subclass__(**kwargs)


def warn_of_shared_names(subclass: type) -> None:
    """A subclass that was written for two shocks may have a third, under one of our names."""
    for name in ("jobs_shock", "rate_shock", "price_noise"):
        settings = [vars(subclass).get(f"{name}_{part}", 0) for part in ("size", "memory")]
        are_defaults = all(isinstance(setting, int | float) for setting in settings)
        if name in vars(subclass) or not are_defaults:
            warnings.warn(
                f"{subclass.__name__} declares {name} or a parameter of it, but business-cycle has "
                "a shock of that name. If yours is another shock, rename it, or both will act.",
                InputWarning,
                stacklevel=3,
            )
