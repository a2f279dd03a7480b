"""The firm sector as Mesa agents. This is the reference that the fast engines must match."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from mesa.agent import AgentSet

from mark0_mesa import rules
from mark0_mesa.agents import Firm
from mark0_mesa.engines.base import FIELDS, MESAS, Columns, FirmSector
from mark0_mesa.engines.firm_set import FirmSet
from mark0_mesa.engines.kinds import UNSET
from mark0_mesa.market import Totals
from mark0_mesa.runtime import upkeep

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


class AgentFirms(FirmSector):
    """One `Firm` object per firm. The firms decide; this class runs the markets between them."""

    def __init__(self, model: Mark0Model, firm_class: type[Firm], made: Any = None) -> None:
        super().__init__(model, firm_class)
        made = firm_class.create_agents(model, len(self)) if made is None else made
        self.firms = AgentSet(made, random=model.random)
        self._agents = FirmSet(made, random=model.random)  # users may put these in another order

    @property
    def agents(self) -> AgentSet:
        return self._agents.whole()

    def in_order(self) -> AgentSet:
        return self.firms

    @property
    def active(self) -> AgentSet:
        """The firms that are in business."""
        return self.firms.select(lambda firm: firm.active)

    def remove_bankrupt(self) -> float:
        firms = self.active
        firms.do("check_solvency")
        return float(sum(firms.get("defaulted_debt")))

    def update(self) -> Totals:
        xi1, xi2 = self.model.noise.draw(self.model.schedule.step)
        for firm, *noise in zip(self.firms, xi1.tolist(), xi2.tolist(), strict=True):
            firm.xi1, firm.xi2 = noise

        firms, market = self.active, self.model.market
        jobless = len(self) * market.unemployment
        shares = self.choose_among(firms.get("wage"), market.average_wage)
        for firm, share in zip(firms, shares, strict=True):
            firm.update(applicants=jobless * share)
        return self.totals()

    def share_demand(self, budget: float) -> None:
        firms = self.active
        cheapness = [-firm.price for firm in firms]
        shares = self.choose_among(cheapness, self.model.market.average_price)
        for firm, share in zip(firms, shares, strict=True):
            firm.receive_orders(spending=budget * share)

    def choose_among(self, offers: list[float], average: float) -> list[float]:
        """Eq. 16 and 22: the share of households that takes each offer. Higher is better."""
        slope = rules.choice_slope(self.model.parameters.choice_intensity, average)
        best = max(offers, default=0.0)
        weights = [math.exp(rules.choice_score(slope, offer, best)) for offer in offers]
        total = sum(weights)
        return [weight / total for weight in weights]

    def settle_accounts(self) -> tuple[float, float, float]:
        firms = self.active
        other_costs = float(sum(firms.get("other_costs")))
        firms.do("settle_accounts")
        return float(sum(firms.get("sales"))), float(sum(firms.get("dividend"))), other_costs

    def revive(self) -> Totals:
        deposits = sum(firm.cash for firm in self.firms if firm.cash > 0)
        closed = self.firms.select(lambda firm: not firm.active)
        closed.do("try_revival")
        self.firms.do("fund_revivals", rules.share_kept(deposits, sum(closed.get("cash"))))
        return self.totals()

    def change_unit(self, unit: float) -> None:
        self.firms.do("change_unit", unit)
        self.firms.do(upkeep.rescale, self.model.blueprint.money["firm"], unit)

    def columns(self) -> Columns:
        return {
            name: np.array(self.firms.get(name), dtype=bool if name == "active" else float)
            for name in FIELDS
        }

    def restore(self, columns: Columns) -> None:
        for name in FIELDS:
            for firm, value in zip(self.firms, columns[name].tolist(), strict=True):
                setattr(firm, name, value)

    def own_names(self) -> set[str]:
        return set().union(*map(vars, self.firms)) - {*MESAS}

    def own_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        states = [vars(firm) for firm in self.firms]
        names = sorted(self.own_names() - {*skipped})
        return {name: [state.get(name, UNSET) for state in states] for name in names}

    def restore_own(self, name: str, values: list[Any]) -> None:
        for firm, value in zip(self.firms, values, strict=True):
            if value is not UNSET:
                vars(firm)[name] = value
