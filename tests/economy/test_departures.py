"""The pseudo-code's rules, taken to the letter, miss the paper's own results."""

import pytest

from mark0_mesa import PRESETS, Firm, Mark0Model, summarize


class PrintedFiring(Firm):
    def adjust_output(self, applicants):
        before = self.output
        super().adjust_output(applicants)
        if self.excess_demand < 0:
            self.output = before + (before - self.output)


class PrintedPriceCut(Firm):
    def adjust_price(self):
        if self.excess_demand > 0:
            super().adjust_price()
        elif self.excess_demand < 0 and self.price < self.market.average_price:
            self.price *= 1 - self.parameters.price_step * self.xi1


def unemployment(firm_class, parameters, n_firms=200, steps=1600, seed=1):
    engine = "numba" if firm_class is Firm else "agents"
    model = Mark0Model(
        n_firms=n_firms, seed=seed, engine=engine, firm_class=firm_class, **parameters
    )
    return summarize(model.run(steps)).mean_unemployment


@pytest.mark.slow
def test_with_the_printed_firing_mild_policy_fails():
    setting = PRESETS["mild-policy"].parameters
    assert not 0.06 < unemployment(PrintedFiring, setting) < 0.085
    assert 0.06 < unemployment(Firm, setting) < 0.085


@pytest.mark.slow
def test_with_the_printed_price_cut_cheap_credit_gives_no_full_employment():
    setting = {"natural_rate": 0.01}
    assert unemployment(Firm, setting) < 0.1 < unemployment(PrintedPriceCut, setting)
