"""A firm: it hires, prices, pays, sells, and sometimes fails."""

from mark0_mesa import rules
from mark0_mesa._support.parameter_attributes import FirmDefault, ParameterValue
from mark0_mesa.agents.base import EconomicAgent, Economy


class Firm(EconomicAgent):
    """One firm.

    Attributes:
        active: Whether it is in business.
        price: p, the price of its good.
        wage: W, what it pays a worker.
        output: Y, how much it makes in a step.
        demand: D, how much households last wanted from it.
        cash: E, its deposit at the bank or, if negative, its debt.
        profit: What it earned in the last step.
    """

    _shown = ("active", "price", "wage", "output", "cash")
    _parameter_value_class = FirmDefault

    # So `self.price_step` is `self.parameters.price_step`, unless a firm is given its own value.
    firing_speed = ParameterValue()
    hire_fire_ratio = ParameterValue()
    price_step = ParameterValue()
    wage_step = ParameterValue()
    price_indexation = ParameterValue()
    wage_indexation = ParameterValue()
    firm_rate_sensitivity = ParameterValue()
    base_caution = ParameterValue()
    debt_limit = ParameterValue()
    dividend_share = ParameterValue()
    revival_probability = ParameterValue()

    # The paper's firm has no costs but wages and interest. A subclass may, and says who is paid.
    other_costs = 0.0  # read just before `settle_accounts`
    other_costs_go_to = "household"

    def __init__(self, model: Economy) -> None:
        """Start as in Appendix C: near the average size and price, with a little cash."""
        super().__init__(model)
        price_draw, output_draw, cash_draw = self.rng.random(3).tolist()
        self.active = True
        self.price: float = 1 + 0.2 * (price_draw - 0.5)
        self.wage = 1.0
        self.output: float = (1 + 0.2 * (output_draw - 0.5)) / 2
        self.demand = 0.5
        self.cash: float = self.payroll * cash_draw  # negative for a debt
        self.profit = rules.reported_profit(self.sales - self.payroll, self.payroll)

        # Worked out afresh in every step, while the firm is open. A closed firm keeps its last.
        self.xi1 = self.xi2 = 0.0  # random numbers in [0, 1), for price and wage, or for a revival
        self.excess_demand = 0.0
        self.stress = 0.0
        self.dividend = 0.0
        self.defaulted_debt = 0.0

    @property
    def workforce(self) -> float:
        """A worker makes one unit."""
        return self.output

    @property
    def payroll(self) -> float:
        """The wage bill."""
        return self.wage * self.workforce

    @property
    def fragility(self) -> float:
        """Φ of Eq. 10: its debt over its payroll."""
        return rules.fragility(self.cash, self.payroll)

    @property
    def sales(self) -> float:
        """Revenue from goods."""
        return rules.sales(self.price, self.output, self.demand)

    @property
    def interest(self) -> float:
        """Interest on its cash, or on its debt, at the bank's latest rates."""
        bank = self.model.bank
        return rules.interest(self.cash, bank.deposit_rate, bank.loan_rate)

    # Stage 1: bankruptcy

    def is_bankrupt(self) -> bool:
        """Whether its debt has reached the limit. Until then, the bank refuses it no loan."""
        cash, payroll = self._terms_of_fragility()  # usually self.cash, self.payroll
        return rules.is_bankrupt(cash, payroll, self.debt_limit)

    def check_solvency(self) -> None:
        """Close down if bankrupt, and leave the debt to the bank."""
        self.defaulted_debt = 0.0
        if self.is_bankrupt():
            self.active = False
            self.defaulted_debt = -self.cash
            self.cash = self.output = self.demand = self.profit = 0.0

    # Stage 3: firm updates

    def update(self, applicants: float) -> None:
        """React to last step's sales. The wage is set last: see docs/studies/departures.md."""
        self.take_stock()
        self.adjust_output(applicants)
        self.adjust_price()
        self.adjust_wage()
        self.anticipate_inflation()

    def take_stock(self) -> None:
        """Note the two things that drive every decision: unmet demand, and financial stress."""
        self.excess_demand = self.demand - self.output
        cash, payroll = self._terms_of_fragility()  # usually self.cash, self.payroll
        self.stress = rules.stress(self.caution_in_force, cash, payroll)

    def adjust_output(self, applicants: float) -> None:
        """Hire, from among the applicants, or fire."""
        self.output = rules.next_output(
            self.output,
            self.excess_demand,
            self.stress,
            applicants,
            self.firing_speed,
            self.hire_fire_ratio,
        )

    def adjust_price(self) -> None:
        """Raise a price below the average when sold out, and cut one above it when not."""
        average, n_firms = self.market.average_price, self.parameters.n_firms
        low, high = rules.price_band(average, n_firms)  # the average, give or take rounding
        change = self.price_step * self.xi1
        self.price = rules.next_price(self.price, self.excess_demand, low, high, change)

    def adjust_wage(self) -> None:
        """Raise the wage when sold out at a profit. Cut it when left with goods and a loss."""
        change = self.wage_step * self.xi2
        is_flexible = self.wage_step > 0  # or else the cap would move a fixed wage
        if self.excess_demand > 0 and self.profit > 0 and is_flexible:
            wage = rules.raised_wage(self.wage, self.stress, self.market.employment, change)
            revenue = self.sales + self.interest  # at the new price and output, and the last demand
            self.wage = rules.capped_wage(wage, revenue, self.workforce)
        elif self.excess_demand < 0 and self.profit < 0:
            self.wage = rules.cut_wage(self.wage, self.stress, self.market.unemployment, change)

    def anticipate_inflation(self) -> None:
        """Index the price and the wage. By default this does nothing."""
        expected = self.model.central_bank.expected_inflation
        self.price *= rules.indexation(self.price_indexation, expected)
        self.wage *= rules.indexation(self.wage_indexation, expected)

    # Stage 5: demand

    def receive_orders(self, spending: float) -> None:
        """Learn how much households want, given what they set aside for this firm."""
        self.demand = spending / self.price

    # Stage 6: accounting

    def settle_accounts(self) -> None:
        """Book the profit, and pay a dividend."""
        profit = self.sales - self.payroll + self.interest - self.other_costs
        self.cash += profit
        self.profit = rules.reported_profit(profit, self.payroll)
        self.dividend = self.choose_dividend()
        self.cash -= self.dividend

    def choose_dividend(self) -> float:
        """What it pays out, once the profit is booked."""
        return rules.dividend(self.cash, self.profit, self.dividend_share)

    # Stage 7: revival

    def try_revival(self) -> None:
        """With luck, reopen as an average firm, with a payroll in cash before `fund_revivals`."""
        if self.xi1 < self.revival_probability:
            self.active = True
            self.price = self.market.average_price
            self.wage = self.market.average_wage
            self.output = self.market.unemployment * self.xi2
            self.cash = self.payroll

    def fund_revivals(self, share_kept: float) -> None:
        """Give up a share of any cash. The revived firms do so too."""
        if self.cash > 0:
            self.cash *= share_kept

    # Between steps

    def change_unit(self, unit: float) -> None:
        """Divide all money by `unit`. See the base class for why."""
        self.price = min(max(self.price / unit, rules.NEGLIGIBLE), rules.ENORMOUS)
        self.wage = min(rules.flushed(self.wage / unit), rules.ENORMOUS)
        self.cash = rules.flushed(self.cash / unit)
        self.profit = rules.flushed(self.profit / unit)
        self.output = rules.flushed(self.output)
        self.demand = rules.flushed(self.demand)

    # For firms that differ from the paper's

    @property
    def caution_in_force(self) -> float:
        """Γ of Eq. 13. It is the market's, unless this firm has parameters of its own."""
        sensitivity, base, usual = self.firm_rate_sensitivity, self.base_caution, self.parameters
        if sensitivity == usual.firm_rate_sensitivity and base == usual.base_caution:
            return self.market.caution
        return rules.caution(self.model.central_bank.real_loan_rate, sensitivity, base)

    def _terms_of_fragility(self) -> tuple[float, float]:
        """Φ as a cash and a payroll. The rules want both, since a payroll may be zero."""
        if type(self).fragility is AS_WRITTEN["fragility"]:
            return self.cash, self.payroll
        return -self.fragility, 1.0  # for a subclass that measures Φ in another way


AS_WRITTEN = dict(vars(Firm))  # so that a later change to the class can be noticed
