"""The basic Mark-0 economy, in plain Mesa."""

import math

import mesa

FIRING_SPEED = 0.1  # the share of its unsold output that a firm cuts in a step
MAX_CHANGE = 0.05  # of a price or a wage, in a step
CHOICE_INTENSITY = 2  # how strongly people prefer a better offer
PROPENSITY = 0.5  # the share of its money that the household tries to spend
DIVIDEND_SHARE = 0.02
REVIVAL_PROBABILITY = 0.1
TIE = 1e-10  # a relative difference this small is a rounding error


class Firm(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.active = True
        self.price = self.random.uniform(0.9, 1.1)
        self.wage = 1.0
        self.output = self.random.uniform(0.45, 0.55)
        self.demand = 0.5
        self.cash = self.payroll * self.random.random()  # negative for a debt
        self.profit = self.sales - self.payroll

    @property
    def payroll(self):
        return self.wage * self.output

    @property
    def sales(self):
        return self.price * min(self.output, self.demand)

    @property
    def interest(self):
        rate = self.model.deposit_rate if self.cash > 0 else self.model.loan_rate
        return rate * self.cash

    def update(self, applicants):
        model = self.model
        gap = self.demand - self.output
        if gap > 0:  # sold out
            self.output += min(model.hire_fire_ratio * FIRING_SPEED * gap, applicants)
            if self.price < model.average_price * (1 - TIE):
                self.price *= 1 + self.random.uniform(0, MAX_CHANGE)
            if self.profit > 0:
                self.wage *= 1 + self.random.uniform(0, MAX_CHANGE) * (1 - model.unemployment)
                break_even = (self.sales + self.interest) / self.output
                self.wage = max(min(self.wage, break_even), 0)
        elif gap < 0:  # goods left over
            self.output += FIRING_SPEED * gap
            if self.price > model.average_price * (1 + TIE):
                self.price *= 1 - self.random.uniform(0, MAX_CHANGE)
            if self.profit < 0:
                self.wage *= 1 - self.random.uniform(0, MAX_CHANGE) * model.unemployment

    def settle_accounts(self):
        profit = self.sales - self.payroll + self.interest
        self.cash += profit
        self.profit = profit if abs(profit) > TIE * self.payroll else 0
        self.model.household.savings -= self.sales
        if self.profit > 0 and self.cash > 0:
            dividend = DIVIDEND_SHARE * self.cash
            self.cash -= dividend
            self.model.household.savings += dividend


class Household(mesa.Agent):
    def __init__(self, model, savings):
        super().__init__(model)
        self.savings = savings

    def shop(self, firms):
        budget = PROPENSITY * max(self.savings, 0)
        cheapness = [-firm.price / self.model.average_price for firm in firms]
        for firm, share in zip(firms, shares(cheapness), strict=True):
            firm.demand = share * budget / firm.price


def shares(offers):
    """The share of people who take each offer. Higher offers attract more."""
    best = max(offers, default=0)
    weights = [math.exp(CHOICE_INTENSITY * (offer - best)) for offer in offers]
    total = sum(weights)
    return [weight / total for weight in weights]


class Economy(mesa.Model):
    def __init__(self, n_firms=200, debt_limit=1.5, hire_fire_ratio=2, rng=None):
        super().__init__(rng=rng)
        self.debt_limit = debt_limit
        self.hire_fire_ratio = hire_fire_ratio
        self.loan_rate = self.deposit_rate = self.inflation = 0.0
        self.firms = Firm.create_agents(self, n_firms)
        self.household = Household(self, n_firms - self.firms.agg("cash", sum))
        self.measure()
        self.datacollector = mesa.DataCollector(
            model_reporters={"unemployment": "unemployment", "inflation": "inflation"}
        )
        self.datacollector.collect(self)

    def measure(self):
        output = self.firms.agg("output", sum)
        self.unemployment = max(1 - output / len(self.firms), 0)
        if output > 0:
            self.average_price = sum(firm.price * firm.output for firm in self.firms) / output
            self.average_wage = self.firms.agg("payroll", sum) / output

    def bankruptcy(self):
        self.losses = 0.0
        for firm in self.firms:
            if firm.active and firm.cash <= -self.debt_limit * firm.payroll:
                self.losses -= firm.cash
                firm.active = False
                firm.cash = firm.output = firm.demand = firm.profit = 0.0
        self.open_firms = self.firms.select(lambda firm: firm.active)

    def firm_updates(self):
        jobless = self.unemployment * len(self.firms)
        wages = [firm.wage / self.average_wage for firm in self.open_firms]
        for firm, share in zip(self.open_firms, shares(wages), strict=True):
            firm.update(applicants=share * jobless)
        self.measure()

    def rates(self):
        cash = self.firms.get("cash")
        loans = -sum(amount for amount in cash if amount < 0)
        deposits = self.household.savings + sum(amount for amount in cash if amount > 0)
        self.loan_rate = self.losses / 2 / loans if loans else 0.0
        self.deposit_rate = (self.loan_rate * loans - self.losses) / deposits

    def demand(self):
        self.household.savings *= 1 + self.deposit_rate
        self.household.savings += self.firms.agg("payroll", sum)
        self.household.shop(self.open_firms)

    def revival(self):
        deposits = sum(firm.cash for firm in self.firms if firm.cash > 0)
        cost = 0.0
        for firm in self.firms:
            if not firm.active and self.random.random() < REVIVAL_PROBABILITY:
                firm.active = True
                firm.price, firm.wage = self.average_price, self.average_wage
                firm.output = self.unemployment * self.random.random()
                firm.cash = firm.payroll
                cost += firm.cash
        for firm in self.firms:
            if firm.cash > 0:
                firm.cash *= deposits / (deposits + cost)
        self.measure()

    def step(self):
        old_price = self.average_price
        self.bankruptcy()
        self.firm_updates()
        self.rates()
        self.demand()
        self.open_firms.do("settle_accounts")
        self.revival()
        self.inflation = self.average_price / old_price - 1
        self.datacollector.collect(self)
