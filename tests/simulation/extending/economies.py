"""Economies of one's own. They are few, since each takes some seconds to compile."""

from mark0_mesa import (
    CentralBank,
    Firm,
    Mark0Model,
    Preset,
    Sector,
    money,
    parameter,
    recorded,
    stage,
)


class GradualBank(CentralBank):
    inertia = parameter(0.9, 0, 1, "Share of the last rate that is kept", symbol="$ι")

    def choose_rate(self):
        return self.inertia * self.policy_rate + (1 - self.inertia) * super().choose_rate()


def swing(series):
    return series.policy_rate.std()


class Gradual(Mark0Model):
    central_bank_class = GradualBank
    debt_limit = 2
    presets = {  # noqa: RUF012
        "cut": Preset("A cut", "Rates ease.", {"inertia": 0.5}, {10: {"natural_rate": 0.01}}, 30)
    }
    statistics = {"swing": swing}  # noqa: RUF012


class Government(Sector):
    tax_rate = parameter(0.05, 0, 1, "Share of wages")
    revenue = money(recorded=True)

    @stage(after="rates")
    def collect_taxes(self):
        """It taxes wages, and firms' output."""
        self.revenue = self.tax_rate * self.market.payroll
        self.model.transfer("household", self, self.revenue)
        self.model.transfer("firms", self, self.revenue / 10)

    @stage(after="demand")
    def intervene(self):
        if self.model.steps % 50 == 0:
            self.model.close_firms(0.1)
            self.model.create_money(self.market.average_price, to="firms")

    @stage(after="revival")
    def pay_benefits(self):
        self.model.transfer(self, self.model.household, self.balance / 2)


class Diverse(Firm):
    """It has a productivity, a rent, a fragility and parameters of its own."""

    other_costs_go_to = "government"
    decay = parameter(0.001, 0, 1, "Share of output that spoils")
    anchor = money()

    def __init__(self, model):
        self.productivity = model.rng.uniform(0.9, 1.2)
        super().__init__(model)
        self.price_step = self.parameters.price_step * self.rng.uniform(0.5, 1.5)
        self.firm_rate_sensitivity = 25.0 * (self.unique_id % 3)
        self.anchor = self.price

    @property
    def workforce(self):
        return self.output / self.productivity

    @property
    def other_costs(self):
        return 0.01 * self.anchor * self.output

    @property
    def fragility(self):
        return -self.cash / (self.price * self.output + 1e-9 * self.price)

    def adjust_output(self, applicants):
        super().adjust_output(applicants * self.productivity)

    @stage(before="accounting")
    def spoil(self):
        self.output *= 1 - self.decay
        self.anchor += (self.price - self.anchor) / 2
        self.model.transfer(self, "government", 0.01 * max(self.cash, 0))

    @recorded
    def markup(self):
        return self.price / self.model.market.average_price


class Mixed(Gradual):
    firm_class = Diverse
    government_class = Government
    debt_limit = 0.3

    @recorded
    def spread(self):
        return self.bank.loan_rate - self.bank.deposit_rate + 0 * self.inertia


def money_gap(model):
    """What is held, less M, counted without the model's own books."""
    sectors = sum(getattr(model, name).balance for name in model._definition.sectors)
    held = model.household.savings + model.firms.to_dataframe().cash.sum() + sectors
    return held - model.market.money
