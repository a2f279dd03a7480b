"""The numpy engine: the markets between the firms. Their own rules are in `array_rules.py`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state.number_types import Attribute, Kind
from mark0_mesa.agents import Firm
from mark0_mesa.market import Totals
from mark0_mesa.noise import Floats
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from mark0_mesa.simulation.extending import firm_changes
from mark0_mesa.simulation.fields import FIELDS, MESA_ATTRIBUTES, SCRATCH
from mark0_mesa.simulation.mesa_compat import registry
from mark0_mesa.vectorized import BATCH, Batch

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

# Overflow is reported once, as a divergence, when the step closes.
quietly = np.errstate(all="ignore")


def added(rows: Iterable[tuple[float, ...]]) -> list[float]:
    """The column sums of the batches' results."""
    return [float(sum(column)) for column in zip(*rows, strict=True)]


def cannot_honour(change: str) -> InputError:
    """The refusal of firms that differ from the built-in ones."""
    return InputError(
        f"The numpy engine has the built-in firm's rules built in, so it cannot honour {change}. "
        'Use engine="numba", "agents" or "auto".'
    )


class NumpyFirms(ArrayStorage):
    """The firms in batches. This class runs the markets between them, as `FirmMarkets` does."""

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model, Firm)
        self.in_arrays = {name: Attribute(Kind.FLOAT, True) for name in (*FIELDS, *SCRATCH)}
        self.in_arrays["active"] = Attribute(Kind.BOOL, True)
        registry.reserve_ids(model, n := len(self))
        self._updated = Totals(0, 0, 0, 0, 0, 0)
        size = math.ceil(n / math.ceil(n / BATCH))
        self.batches = [Batch(model, first, min(size, n - first)) for first in range(0, n, size)]

    @staticmethod
    def can_take_over(other: ArrayStorage) -> bool:
        """Whether these are built-in firms between two steps, of which no one holds a view."""
        is_plain = other.objects is None and not other.model.schedule.position
        return is_plain and not firm_changes.first_change(other.firm_class)

    @classmethod
    def taking_over(cls, other: ArrayStorage) -> NumpyFirms:
        """A sector with the firms of another."""
        model, source = other.model, other.model.rng.bit_generator
        state = source.state
        sector = cls(model)
        source.state = state
        registry.reserve_ids(model, -len(sector))  # they were reserved already
        for name in (*FIELDS, *SCRATCH):
            sector.fill(name, other.column(name))
        return sector

    def prepare(self, early: bool = False) -> None:
        if change := firm_changes.first_change(Firm):
            raise cannot_honour(change)
        self.prepare_if_edited()

    def prepare_if_edited(self) -> None:
        if self.edited:
            firms = self.columns()
            for name in ("output", "demand", "cash", "profit"):
                if firms[name][~firms["active"]].any():
                    raise InputError(
                        f"The numpy engine needs a closed firm's {name} to be 0. Set it so, or use "
                        'model.close_firms, or engine="numba" or "agents".'
                    )

    @quietly
    def remove_bankrupt(self) -> float:
        return sum(batch.check_solvency() for batch in self.batches)

    @quietly
    def update(self) -> Totals:
        market = self.model.market
        jobless = len(self) * market.unemployment
        applicants = self.share_out(jobless, "wage", market.average_wage, +1)
        output, value, payroll, debt, active = added(map(Batch.update, self.batches, applicants))
        totals = Totals(output, value, payroll, market.firm_deposits, debt, active)
        self._updated = totals
        return self.totals() if self.edited else totals

    @quietly
    def share_demand(self, budget: float) -> None:
        spending = self.share_out(budget, "price", self.model.market.average_price, -1)
        for batch, amount in zip(self.batches, spending, strict=True):
            np.divide(amount, batch.price, out=batch.demand)

    def share_out(self, amount: float, offer: str, average: float, sign: int) -> Iterable[Floats]:
        """Eq. 16 and 22: each firm's part of `amount`, batch by batch."""
        slope = sign * rules.choice_slope(self.model.parameters.choice_intensity, average)

        def weigh(reference: float) -> tuple[list[Floats], float]:
            pairs = [(w := b.weigh(offer, slope, reference), w.sum()) for b in self.batches]
            return [weight for weight, _ in pairs], sum(total for _, total in pairs)

        # The average is nearly always as good a reference as the best offer, and is at hand.
        weights, total = weigh(average)
        if not 1e-30 < total < 1e30:
            best = max(
                (sign * getattr(batch, offer)).max(where=batch.active, initial=-np.inf)
                for batch in self.batches
            )
            if best == -np.inf:  # no firm is open
                return weights
            weights, total = weigh(sign * best)
        return (np.multiply(weight, amount / total, out=weight) for weight in weights)

    @quietly
    def settle_accounts(self) -> tuple[float, float, float]:
        sales, dividends = added(batch.settle_accounts() for batch in self.batches)
        return sales, dividends, 0.0

    @quietly
    def revive(self) -> Totals:
        market = self.model.market
        deposits, debt, new_output, active = added(batch.try_revival() for batch in self.batches)
        if new_output > 0:
            share_kept = rules.share_kept(deposits, market.average_wage * new_output)
            for batch in self.batches:
                batch.fund_revivals(share_kept)
        if self.edited or self._market_was_edited():
            self.edited = False
            return self.totals()
        output = market.employment * len(self) + new_output
        return _totals_after_revival(market, output, deposits, debt, active)

    def _market_was_edited(self) -> bool:
        """Whether the market no longer shows the totals of this step's firm updates."""
        market, (output, value, payroll, *_) = self.model.market, self._updated
        return (
            market.employment != output / len(self)
            or market.average_price != rules.average(value, output, market.average_price)
            or market.average_wage != rules.average(payroll, output, market.average_wage)
        )

    @quietly
    def change_unit(self, unit: float) -> None:
        for batch in self.batches:
            batch.change_unit(unit)

    def column(self, name: str) -> NDArray[Any]:
        return np.concatenate([getattr(batch, name) for batch in self.batches])

    def fill(self, name: str, values: NDArray[Any]) -> None:
        for batch in self.batches:
            getattr(batch, name)[:] = values[batch.rows]
            batch.renew(slice(None), name)

    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        batch, index = divmod(firm, self.batches[0].active.size)
        return getattr(self.batches[batch], name), index

    def write(self, name: str, firm: int, value: Any) -> bool:
        if name not in MESA_ATTRIBUTES and hasattr(Firm, name):
            raise InputError(
                f"The numpy engine would ignore one firm's {name}. Use engine='numba' or 'agents'."
            )
        if written := super().write(name, firm, value):
            batch, index = divmod(firm, self.batches[0].active.size)
            self.batches[batch].renew(index, name)
        return written


def _totals_after_revival(
    market: Any, output: float, deposits: float, debt: float, active: float
) -> Totals:
    """The closing totals without a recount: revived firms are average, so no average moves."""
    value, payroll = market.average_price * output, market.average_wage * output
    return Totals(output, value, payroll, deposits, debt, active)
