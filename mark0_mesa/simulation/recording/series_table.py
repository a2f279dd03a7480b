"""The series, and where each is read."""

import math
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from mark0_mesa._support.errors import InputWarning, notify
from mark0_mesa.agents.base import Economy


class Series(NamedTuple):
    """Where a series is read, and whether it is divided by the average price."""

    source: str
    real: bool = False
    is_method: bool = False  # of the user's, which may have effects

    @property
    def formula(self) -> str:
        """The Python that gives its value. What a firm has is averaged over the open firms."""
        role, _, name = self.source.partition(".")
        value = f"model.firms.mean({name!r})" if role == "firm" else f"model.{self.source}"
        return value + " / model.market.average_price" * self.real


# A new row goes last. Give it a specific name, since a user's series of the same name is refused.
# An older checkpoint of the built-in model gains the series, with NaN for its earlier steps. If the
# series needs a value that is carried from step to step, see `STATE` in simulation/fields.py.
SERIES = {
    "unemployment": Series("market.unemployment"),
    "inflation": Series("market.inflation"),
    "expected_inflation": Series("central_bank.expected_inflation"),
    "policy_rate": Series("central_bank.policy_rate"),
    "loan_rate": Series("bank.loan_rate"),
    "deposit_rate": Series("bank.deposit_rate"),
    "caution": Series("market.caution"),
    "propensity": Series("household.propensity"),
    "log_price_level": Series("market.log_price_level"),
    "real_wage": Series("market.average_wage", real=True),
    "inactive_share": Series("market.inactive_share"),
    "savings": Series("household.savings", real=True),
    "consumption": Series("household.consumption", real=True),
    "firm_deposits": Series("market.firm_deposits", real=True),
    "firm_debt": Series("market.firm_debt", real=True),
    "default_losses": Series("bank.losses", real=True),
}


def measure(name: str, model: Economy) -> float:
    """The present value of one series."""
    source, real, _ = model._definition.series[name]
    is_mean = source.startswith("firm.")
    value: float | None = model.firms.mean(source[5:]) if is_mean else _reader(source)(model)
    if value is None:
        notify(f"The series {name} is recorded as NaN: its method returns None.", InputWarning)
        return math.nan
    return value / model.market.average_price if real else value


_reader = cache(attrgetter)
