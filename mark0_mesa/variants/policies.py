"""Three policies to compare. Each leaves the rest of the model's central bank as it is."""

import math

from mark0_mesa import CentralBank, Sector, parameter, recorded, stage


class MakeUpStrategy(CentralBank):
    """It makes up for past misses of its target, by treating them as inflation of today."""

    has_begun = False

    @stage(before="taylor_rule")
    def look_back(self) -> None:
        """It reads a step's inflation in the next, since `follow` corrects that between steps."""
        if self.has_begun:
            self.note_inflation(self.market.inflation)
        self.has_begun = True

    def note_inflation(self, inflation: float) -> None:
        """Remember one step's."""

    def inflation_for_rule(self) -> float:
        """The inflation that the Taylor rule responds to."""
        return self.smoothed_inflation

    def choose_rate(self) -> float:
        """The model's own rule, with its smoothing and its floor, applied to that inflation."""
        recent = self.smoothed_inflation
        self.smoothed_inflation = self.inflation_for_rule()
        rate = super().choose_rate()
        self.smoothed_inflation = recent
        return rate


class AverageInflationTargeting(MakeUpStrategy):
    """The rule responds in part to a moving average of inflation, which starts at the target."""

    average_weight: float = parameter(0.5, 0, 1, "Weight of average inflation in the rule")
    average_memory: float = parameter(
        48, 1, 10_000, "Steps in which a miss of the target fades by 63%", usual=(12, 120)
    )
    average_inflation_gap: float = recorded(0.0)

    def inflation_for_rule(self) -> float:
        average = self.parameters.inflation_target + self.average_inflation_gap
        return self.smoothed_inflation + self.average_weight * (average - self.smoothed_inflation)

    def note_inflation(self, inflation: float) -> None:
        """The step's miss of the target enters the average."""
        miss = inflation - self.parameters.inflation_target
        self.average_inflation_gap += (miss - self.average_inflation_gap) / self.average_memory


class PriceLevelTargeting(MakeUpStrategy):
    """The bank aims at a path of prices that starts from today's, and rises at the target."""

    catch_up_steps: float = parameter(
        48, 1, 10_000, "Steps over which the bank means to return to the path", usual=(12, 240)
    )
    price_level_gap: float = recorded(0.0)

    def inflation_for_rule(self) -> float:
        return self.smoothed_inflation + self.price_level_gap / self.catch_up_steps

    def note_inflation(self, inflation: float) -> None:
        """The gap is the logarithm of the price level over the path. No miss is ever forgotten."""
        target = self.parameters.inflation_target
        self.price_level_gap += math.log((1 + inflation) / (1 + target))


class HelicopterMoney(Sector):
    """While unemployment is high, the central bank gives new money to households.

    Attributes:
        money_given: This step's sum, as a share of a step's output at full employment.
    """

    helicopter_threshold: float = parameter(
        0.08, 0, 1, "Unemployment above which money is given", usual=(0.04, 0.2)
    )
    helicopter_size: float = parameter(
        1.0, 0, 100, "Share of the output lost beyond that which is given", usual=(0, 3)
    )
    money_given: float = recorded(0.0)

    @stage(before="demand")
    def give_money(self) -> None:
        """Households get it before they set their budget."""
        market = self.market
        excess = max(market.unemployment - self.helicopter_threshold, 0.0)
        self.money_given = self.helicopter_size * excess
        if self.money_given > 0:
            self.model.create_money(self.money_given * market.n_firms * market.average_price)
