"""The state that a filter may correct, as a vector: how to read it, and how to shift it.

No correction moves any money, so the books stay balanced.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mark0_mesa._support.checks import check_choice, is_number, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.extending.declarations import money_of

OBSERVED = ("unemployment", "inflation", "policy_rate")
QUANTITIES = (*OBSERVED, "log_demand_over_output", "log_real_wage")  # every vector begins so
BUILT_IN_MONEY = ("savings", "budget", "consumption", "losses", "loans", "deposits")
LOWEST, HIGHEST = 0.001, 0.99  # the unemployment to which a correction may lead


class State:
    """What a model's `correctable` names: any of the quantities above, and agents' attributes.

    Attributes:
        names: Those of a vector's entries. An attribute goes without its agent, if that is clear.
        is_correctable: For each entry, whether the model allows it to be shifted.
    """

    def __init__(self, model: Mark0Model, names: Sequence[str] | None = None) -> None:
        """With the `names` of a stored state, whatever has been declared since is left out."""
        declared = model.correctable
        with located(f"{type(model).__name__}.correctable"):
            if isinstance(declared, str) or not isinstance(declared, Sequence) or not declared:
                raise InputError(f"It must be a tuple of names, not {shown(declared)}.")
            found = {x: _checked_attribute(model, x) for x in declared if x not in QUANTITIES}
            short = {name: (role, name) for role, name in found.values() if name not in QUANTITIES}
            self.names = list(
                names or (*QUANTITIES, *(short if len(short) == len(found) else found))
            )
            known, hidden = short | found, self.names[len(QUANTITIES) :]
            self._attributes = [known[check_choice("state", name, known)] for name in hidden]
        self.correctable = list(declared)
        self.is_correctable = np.array([name in declared or name in hidden for name in self.names])

    def read(self, model: Mark0Model) -> Any:
        """The vector of a model that is between two steps."""
        market, firms = model.market, model.firms.columns(("output", "demand"))
        return np.array(
            [
                *observed(model),
                _log_ratio(firms["demand"].sum(), firms["output"].sum()),
                _log_ratio(market.average_wage, market.average_price),
                *(getattr(getattr(model, role), name) for role, name in self._attributes),
            ]
        )

    def shift(self, model: Mark0Model, changes: Any) -> None:
        """Add these to its vector, as far as unemployment's bounds and the rate's floor allow."""
        jobless, inflation, rate, demand, wage, *others = (changes * self.is_correctable).tolist()
        _shift_firms(model, jobless, inflation, demand, wage)
        _shift_rate(model, rate)
        for (role, name), change in zip(self._attributes, others, strict=True):
            agent = getattr(model, role)
            setattr(agent, name, getattr(agent, name) + change)


def observed(model: Mark0Model) -> tuple[float, float, float]:
    """The three series that data can tell."""
    return model.market.unemployment, model.market.inflation, model.central_bank.policy_rate


def _checked_attribute(model: Mark0Model, declared: Any) -> tuple[str, str]:
    role, dot, name = str(declared).partition(".")
    if not dot:
        check_choice("quantity", declared, QUANTITIES)
    agent = getattr(model, check_choice("agent", role, model._definition.aggregates))
    if declared == "central_bank.policy_rate":
        raise InputError("Name it policy_rate, which moves the bank's rates too.")
    if name in (*BUILT_IN_MONEY, *money_of(type(agent))):
        raise InputError(f"{declared} is a sum of money, and a correction must not move money.")
    is_worked_out = isinstance(getattr(type(agent), name, None), property)
    if name in model.parameters.table or is_worked_out or not is_number(getattr(agent, name, None)):
        raise InputError(f"{declared} is not a number that the agent keeps from step to step.")
    return role, name


def _log_ratio(above: float, below: float) -> float:
    return math.log(above / below) if above > 0 and below > 0 else 0.0


def _shift_firms(
    model: Mark0Model, jobless: float, inflation: float, demand: float, wage: float
) -> None:
    """Every firm changes in the same proportion. Prices take wages with them, and output demand."""
    market, firms = model.market, model.firms.columns()
    now = market.unemployment
    wanted = min(max(now + jobless, min(now, LOWEST)), max(now, HIGHEST))
    jobs = (1 - wanted) / (1 - now) if now < 1 else 1.0
    prices = 1 + inflation / (1 + market.inflation)
    factors = {"output": jobs, "demand": jobs * math.exp(demand)}
    factors |= {"price": prices, "wage": prices * math.exp(wage)}
    model.firms.restore(firms | {name: firms[name] * factor for name, factor in factors.items()})
    model.books.publish(totals := model.firms.totals())
    market.renew(totals)
    market.closing_price *= prices
    market.inflation += inflation


def _shift_rate(model: Mark0Model, change: float) -> None:
    """The bank's rates follow, as they would have in the step. Its interest is paid already."""
    central_bank, bank = model.central_bank, model.bank
    change = max(change, min(model.parameters.rate_floor - central_bank.policy_rate, 0))
    central_bank.policy_rate += change
    bank.loan_rate += change
    if bank.deposits > 0:
        bank.deposit_rate += change * bank.loans / bank.deposits
