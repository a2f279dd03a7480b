"""The agents engine: one `Firm` object for each firm. The fast engines must match it."""

from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from mesa.agent import AgentSet

from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import Economy
from mark0_mesa.agents.markets import FirmMarkets
from mark0_mesa.market import Totals
from mark0_mesa.simulation.accounting import rescaling
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.engines.workload import SLOW_STEPS
from mark0_mesa.simulation.extending.declarations import money_of
from mark0_mesa.simulation.extending.subclass_checks import check_created_firms
from mark0_mesa.simulation.fields import DOUBLES, FIELDS, MESA_ATTRIBUTES, Columns, to_doubles
from mark0_mesa.simulation.mesa_compat.firm_set import FirmSet


def create_agents(model: Economy, firm_class: type[Firm]) -> list[Firm]:
    """Have Mesa make the firms, and check what it gives."""
    made = list(firm_class.create_agents(model, model.parameters.n_firms))
    check_created_firms(model._definition, made, model.parameters.n_firms)
    return made


class AgentFirms(FirmMarkets, Firms):
    """The stages are those of `FirmMarkets`. This class adds the access to the firms' state."""

    is_small_by_auto = False  # whether "auto" has picked this engine for a small economy

    def __init__(
        self, model: Economy, firm_class: type[Firm], made: Any = None, agents: Any = None
    ) -> None:
        """Create the firms, or take over those that another engine has `made`, with their set."""
        Firms.__init__(self, model, firm_class)
        super().__init__(model, create_agents(model, firm_class) if made is None else list(made))
        self._agents: FirmSet = agents or FirmSet(self.firms, random=model.random)  # may be sorted
        self.is_observed = firm_class is not Firm or made is not None

    @property
    def agents(self) -> AgentSet:
        self.is_observed = True
        return self._agents.whole()

    @property
    def active(self) -> AgentSet:
        """The firms that are in business."""
        return AgentSet(self.in_business(), random=self.model.random)

    def in_order(self) -> list[Firm]:
        return self.firms

    @property
    def classes(self) -> set[type[Firm]]:
        return set(map(type, self.firms))

    def totals(self) -> Totals:
        return Firms.totals(self)

    def revive(self) -> Totals:
        if self.is_small_by_auto:  # this stage ends a step
            SLOW_STEPS.count(len(self.firms))
        return super().revive()

    def change_unit(self, unit: float) -> None:
        for firm in self.firms:
            firm.change_unit(unit)
        self.money = {kind: money_of(kind) for kind in self.classes}  # which may have changed
        for firm in self.firms:
            rescaling.rescale(firm, self.money[type(firm)], unit)

    def restore_double_precision(self) -> None:
        values = chain.from_iterable(map(attrgetter(*FIELDS), self.firms))
        if self.is_observed and not DOUBLES.issuperset(map(type, values)):
            for firm in self.firms:
                to_doubles(firm, FIELDS)

    def columns(self, names: tuple[str, ...] = FIELDS) -> Columns:
        return {
            name: np.array(
                [*map(attrgetter(name), self.firms)], bool if name == "active" else float
            )
            for name in names
        }

    def restore(self, columns: Columns) -> None:
        for name in FIELDS:
            for firm, value in zip(self.firms, columns[name].tolist(), strict=True):
                setattr(firm, name, value)

    def attribute_names(self) -> set[str]:
        return set().union(*map(vars, self.firms)) - {*MESA_ATTRIBUTES}

    def attribute_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        return {name: self.values_of(name) for name in sorted(self.attribute_names() - {*skipped})}

    def values_of(self, name: str) -> list[Any]:
        return [vars(firm).get(name, UNSET) for firm in self.firms]

    def restore_attribute(self, name: str, values: list[Any]) -> None:
        for firm, value in zip(self.firms, values, strict=True):
            if value is not UNSET:
                firm.__dict__[name] = value
