"""What all kinds of agent share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import mesa

from mark0_mesa._support.errors import StageOrderError
from mark0_mesa._support.parameter_attributes import ParameterValue, bind_defaults
from mark0_mesa.market import Market
from mark0_mesa.noise import Noise
from mark0_mesa.parameters import PARAMETERS, Parameters

if TYPE_CHECKING:
    from mark0_mesa.agents.bank import Bank
    from mark0_mesa.agents.central_bank import CentralBank
    from mark0_mesa.agents.household import Household


class Economy(Protocol):
    """The model, as the agents and the stages see it. This is only a type: `Mark0Model` fits it."""

    market: Market
    noise: Noise
    firms: Any  # a `FirmMarkets`, or a faster engine's equivalent
    household: Household
    bank: Bank
    central_bank: CentralBank

    @property
    def parameters(self) -> Parameters: ...

    def __getattr__(self, name: str) -> Any: ...  # and whatever else a model has


class EconomicAgent(mesa.Agent):  # type: ignore[misc]
    """A Mesa agent with the parameters and the market at hand."""

    model: Economy
    _shown: tuple[str, ...] = ()  # in its repr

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

    advance = step  # Mesa's other name for an agent's turn

    def change_unit(self, unit: float) -> None:
        """Divide the agent's prices and sums of money by `unit`, as in a currency reform.

        Prices grow without bound, so the model calls this now and then between steps, to keep the
        numbers in range. It has no economic effect. An attribute that a subclass declares with
        `money()` needs no line here.
        """

    def __repr__(self) -> str:
        held = ((name, getattr(self, name, None)) for name in self._shown)
        values = (f"{name}={value:.4g}" for name, value in held if isinstance(value, int | float))
        return f"<{type(self).__name__} {getattr(self, 'unique_id', '')}: {', '.join(values)}>"

    # In a subclass, a line such as `price_step = 0.1` changes that parameter's default.

    _built_in_parameters = PARAMETERS
    _parameter_value_class: type[ParameterValue] = ParameterValue

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        bind_defaults(cls)


class Sector(EconomicAgent):
    """A further aggregate agent, such as a government. Its `balance` earns and pays no interest.

    Name its class on the model, as in `government_class = Government`.
    """

    balance = 0.0
    _shown = ("balance",)
