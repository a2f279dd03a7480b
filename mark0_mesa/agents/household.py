"""All households, as one agent."""

from mark0_mesa import rules
from mark0_mesa.agents.base import EconomicAgent, Economy


class Household(EconomicAgent):
    """It earns wages, interest and dividends, and spends a share of what it holds.

    Attributes:
        savings: S, its money.
        propensity: c, the share of that which it wants to spend.
        budget: What it set out to spend in this step.
        consumption: What it did spend.
    """

    _shown = ("savings", "propensity")

    def __init__(self, model: Economy) -> None:
        """Start with all the money that the firms do not hold."""
        super().__init__(model)
        self.savings = self.market.money - self.market.firm_deposits + self.market.firm_debt
        self.propensity = self.parameters.base_propensity
        self.budget = 0.0
        self.consumption = 0.0

    # Stage 5: demand

    def receive_income(self) -> None:
        """Collect interest on savings, and this step's wages, which firms book in stage 6."""
        self.savings = rules.savings_with_income(
            self.savings, self.model.bank.deposit_rate, self.market.payroll
        )

    def choose_propensity(self) -> float:
        """The share of its money that it wants to spend."""
        outlook = self.model.central_bank
        return rules.propensity(
            self.parameters.base_propensity,
            self.parameters.household_rate_sensitivity,
            outlook.smoothed_deposit_rate - outlook.expected_inflation,
        )

    def set_budget(self) -> None:
        """Decide how much to spend. Firms that sell out will leave part of it unspent."""
        self.propensity = self.choose_propensity()
        self.budget = rules.budget(self.propensity, self.savings)

    # Stage 6: accounting

    def settle_accounts(self, purchases: float, dividends: float) -> None:
        """Pay for the goods that it got, and collect dividends."""
        self.consumption = purchases
        self.savings += dividends - purchases

    # Between steps

    def change_unit(self, unit: float) -> None:
        """Divide all money by `unit`. See the base class for why."""
        self.savings = rules.flushed(self.savings / unit)
        self.budget /= unit
        self.consumption /= unit
