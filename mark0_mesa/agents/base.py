"""What all kinds of agent share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mesa

from mark0_mesa.inputs.declarations import money
from mark0_mesa.inputs.errors import StageOrderError

if TYPE_CHECKING:
    from mark0_mesa.market import Market
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.parameters import Parameters


class EconomicAgent(mesa.Agent):  # type: ignore[misc]
    """A Mesa agent with the parameters and the market at hand."""

    model: Mark0Model

    @property
    def parameters(self) -> Parameters:
        """The parameters in force."""
        return self.model.parameters

    @property
    def market(self) -> Market:
        """The public totals and averages."""
        return self.model.market

    def step(self) -> None:
        """Agents here act in stages, so one agent cannot take a whole step alone."""
        raise StageOrderError("Agents act in stages. Use model.step() or model.schedule.advance().")

    advance = step

    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`. What is declared as `money()` needs no line here."""


class Sector(EconomicAgent):
    """A further aggregate agent, such as a government. Its `balance` earns and pays no interest.

    Name its class on the model, as in `government_class = Government`.
    """

    balance: float = money()
