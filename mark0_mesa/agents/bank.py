"""All private banks, as one agent."""

from mark0_mesa import rules
from mark0_mesa.agents.base import EconomicAgent, Economy


class Bank(EconomicAgent):
    """It lends to firms, holds all deposits, and passes its losses on through its rates.

    Attributes:
        loan_rate: ρ^ℓ, what borrowers pay.
        deposit_rate: ρ^d, what depositors earn.
        losses: 𝒟, the debts of the firms that failed in this step.
        loans: E⁻, the firms' total debt, as counted when the rates were last set.
        deposits: S + E⁺, the household's savings and the firms' deposits, likewise.
    """

    _shown = ("loan_rate", "deposit_rate", "losses")

    def __init__(self, model: Economy) -> None:
        super().__init__(model)
        self.loan_rate = self.parameters.natural_rate
        self.deposit_rate = 0.0
        self.losses = 0.0
        self.loans = 0.0
        self.deposits = 0.0

    @property
    def profit(self) -> float:
        """Eq. 8: interest earned, less interest paid, less defaults. It should be zero."""
        return self.loan_rate * self.loans - self.deposit_rate * self.deposits - self.losses

    # Stage 1: bankruptcy

    def write_off(self, debts: float) -> None:
        """Take the debts of the firms that just failed as this step's losses."""
        self.losses = debts

    # Stage 4: rates

    def choose_loan_rate(self) -> float:
        """The rate that borrowers pay."""
        return rules.loan_rate(
            self.model.central_bank.policy_rate,
            self.losses,
            self.loans,
            self.parameters.default_cost_on_loans,
        )

    def set_rates(self) -> None:
        """Set the loan rate, and then the deposit rate that leaves no profit."""
        self.loans = self.market.firm_debt
        self.deposits = self.model.household.savings + self.market.firm_deposits
        self.loan_rate = self.choose_loan_rate()
        self.deposit_rate = rules.deposit_rate(
            self.loan_rate, self.losses, self.loans, self.deposits
        )

    # Between steps

    def change_unit(self, unit: float) -> None:
        """Divide all money by `unit`. See the base class for why."""
        self.losses /= unit
        self.loans /= unit
        self.deposits /= unit
