"""The central bank."""

from mark0_mesa import rules
from mark0_mesa.agents.base import EconomicAgent, Economy


class CentralBank(EconomicAgent):
    """It keeps the moving averages that everyone relies on, and sets the policy rate.

    Attributes:
        policy_rate: ρ₀, from the Taylor rule.
        expected_inflation: π̂, the forecast that firms and households act on.
        smoothed_inflation: π̃, a moving average. Three more are named likewise.
    """

    _shown = ("policy_rate", "expected_inflation")

    def __init__(self, model: Economy) -> None:
        super().__init__(model)
        self.policy_rate = self.parameters.natural_rate
        self.smoothed_inflation = 0.0
        self.smoothed_employment = self.market.employment
        self.smoothed_loan_rate = self.parameters.natural_rate
        self.smoothed_deposit_rate = 0.0
        self.expected_inflation = self.parameters.target_weight * self.parameters.inflation_target

    @property
    def real_loan_rate(self) -> float:
        """What firms expect credit to cost them."""
        return self.smoothed_loan_rate - self.expected_inflation

    # Stage 2: the Taylor rule

    def observe(self) -> None:
        """Fold last step's figures into the moving averages."""
        market, bank, weight = self.market, self.model.bank, self.parameters.smoothing
        smoothed = rules.smoothed
        self.smoothed_inflation = smoothed(self.smoothed_inflation, market.inflation, weight)
        self.smoothed_employment = smoothed(self.smoothed_employment, market.employment, weight)
        self.smoothed_loan_rate = smoothed(self.smoothed_loan_rate, bank.loan_rate, weight)
        self.smoothed_deposit_rate = smoothed(self.smoothed_deposit_rate, bank.deposit_rate, weight)

    def choose_rate(self) -> float:
        """The policy rate for this step. `self.policy_rate` is still the last one."""
        p = self.parameters
        return rules.taylor_rate(
            p.natural_rate,
            p.inflation_response,
            self.smoothed_inflation - p.inflation_target,
            p.employment_response,
            rules.employment_gap(self.smoothed_employment, p.employment_target),
            p.rate_floor,
        )

    def forecast_inflation(self) -> float:
        """The inflation that firms and households will expect."""
        p = self.parameters
        return rules.expected_inflation(
            self.smoothed_inflation, p.trend_weight, p.inflation_target, p.target_weight
        )

    def set_policy(self) -> None:
        """Announce the rate and the forecast."""
        self.policy_rate = self.choose_rate()
        self.expected_inflation = self.forecast_inflation()
