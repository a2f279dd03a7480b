"""Mark-0 with a smoothed policy rate and persistent shocks, fitted to the US economy.

This variant is our own. It comes from no paper, and the authors of Mark-0 had no part in it.
"""

import math
from typing import ClassVar

from mark0_mesa import (
    CentralBank,
    Firm,
    Mark0Model,
    Preset,
    Sector,
    parameter,
    recorded,
    rules,
    stage,
)

SETTLED, MONTHS = 3000, 600


def next_shock(shock: float, memory: float, size: float, draw: float) -> float:
    """One step of an AR(1) process. `size` is its standard deviation, and `draw` is normal."""
    kept = 1 - 1 / memory
    return kept * shock + size * math.sqrt(1 - kept * kept) * draw


class Shocks(Sector):
    """All that comes from outside the economy. Each shock wanders around 0, and fades slowly.

    Attributes:
        cost_shock: The share by which all prices rise in this step, as after dearer oil.
        rule_shock: How far the central bank wants its rate above what the Taylor rule says.
    """

    shock_strength: float = parameter(1.0, 0, 10, "Factor on the size of both shocks", usual=(0, 2))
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
    cost_shock: float = recorded(0.0)
    rule_shock: float = recorded(0.0)

    @stage(before="taylor_rule")
    def draw_shocks(self) -> None:
        """The shocks to prices and to the central bank's rule each take a random step."""
        cost_draw = self.shock_strength * self.rng.normal()
        rule_draw = self.shock_strength * self.rng.normal()
        self.cost_shock = next_shock(
            self.cost_shock, self.cost_shock_memory, self.cost_shock_size, cost_draw
        )
        self.rule_shock = next_shock(
            self.rule_shock, self.rule_shock_memory, self.rule_shock_size, rule_draw
        )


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
        return max(rules.smoothed(self.policy_rate, wanted, 1 - self.inertia), p.rate_floor)


class ShockedFirm(Firm):
    """It passes the shock to costs on to its price, and partly to its wage."""

    def anticipate_inflation(self) -> None:
        super().anticipate_inflation()
        shock = self.model.shocks.cost_shock
        self.price *= 1 + shock
        self.wage *= 1 + shock * self.parameters.cost_shock_in_wages


class BusinessCycle(Mark0Model):
    """An economy with ordinary levels of unemployment, inflation and interest."""

    firm_class = ShockedFirm
    central_bank_class = GradualBank
    shocks_class = Shocks

    calendar = (SETTLED + 1, "1970-01")
    default_burn_in = SETTLED
    correctable = (*Mark0Model.correctable, "shocks.cost_shock", "shocks.rule_shock")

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
    }
