"""The numpy engine's access to the firms' state. Its economics is in `vectorized.py`."""

from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from mark0_mesa import rules
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state.number_types import Attribute, Kind
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import Economy
from mark0_mesa.market import Totals
from mark0_mesa.simulation.engines.array_reports import ArrayReports
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from mark0_mesa.simulation.extending import firm_changes
from mark0_mesa.simulation.fields import FIELDS, SCRATCH
from mark0_mesa.simulation.mesa_compat import registry
from mark0_mesa.vectorized import ArrayMarkets

# Overflow is reported once, as a divergence, when the step closes.
quietly = np.errstate(all="ignore")


def cannot_honour(change: str) -> InputError:
    """The refusal of firms that differ from the built-in ones."""
    return InputError(
        f"The numpy engine has only the paper's rules for firms, so it cannot honour {change}. "
        'Use engine="numba", "agents" or "auto".'
    )


class NumpyFirms(ArrayMarkets, ArrayReports):
    """The stages are those of `ArrayMarkets`, with a recount if a user has edited the firms."""

    def __init__(self, model: Economy) -> None:
        ArrayStorage.__init__(self, model, Firm)
        super().__init__(model)
        self.in_arrays = {name: Attribute(Kind.FLOAT, True) for name in (*FIELDS, *SCRATCH)}
        self.in_arrays["active"] = Attribute(Kind.BOOL, True)
        registry.reserve_ids(model, len(self))
        self._updated = Totals(0, 0, 0, 0, 0, 0)

    @staticmethod
    def can_take_over(other: ArrayStorage) -> bool:
        """Whether these are built-in firms between two steps, of which no one holds a view."""
        is_plain = other.objects is None and not other.model.schedule.position
        return is_plain and not firm_changes.first_change(other.firm_class)

    @classmethod
    def taking_over(cls, other: ArrayStorage) -> "NumpyFirms":
        """This engine, with the firms of another."""
        model, source = other.model, other.model.rng.bit_generator
        state = source.state
        storage = cls(model)
        source.state = state
        registry.reserve_ids(model, -len(storage))  # they were reserved already
        for name in (*FIELDS, *SCRATCH):
            storage.fill(name, other.column(name))
        return storage

    def prepare(self, early: bool = False) -> None:
        super().prepare(early)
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

    remove_bankrupt = quietly(ArrayMarkets.remove_bankrupt)
    share_demand = quietly(ArrayMarkets.share_demand)
    settle_accounts = quietly(ArrayMarkets.settle_accounts)

    @quietly
    def update(self) -> Totals:
        self._updated = super().update()
        return self.totals() if self.edited else self._updated

    @quietly
    def revive(self) -> Totals:
        totals = super().revive()
        must_recount, self.edited = self.edited or self._market_was_edited(), False
        return self.totals() if must_recount else totals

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

    @quietly
    def computed(self, name: str) -> NDArray[Any]:
        if name == "market.average_price":
            return np.full(len(self), self.model.market.average_price, float)
        if name == "caution_in_force":
            return np.full(len(self), self.model.market.caution, float)
        return self.column("output" if name == "workforce" else name)

    def fill(self, name: str, values: NDArray[Any]) -> None:
        for batch, first in zip(
            self.batches, range(0, len(self), self.batches[0].size), strict=True
        ):
            getattr(batch, name)[:] = values[first : first + batch.size]

    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        batch, index = divmod(firm, self.batches[0].size)
        return getattr(self.batches[batch], name), index

    def write(self, name: str, firm: int, value: Any) -> bool:
        _check_is_honoured(name)
        return super().write(name, firm, value)

    def restore_attribute(self, name: str, values: list[Any]) -> None:
        _check_is_honoured(name)
        super().restore_attribute(name, values)


def would_ignore(name: str) -> bool:
    """Whether the rules read this attribute, and the arrays have one value for all firms."""
    return hasattr(Firm, name) and not hasattr(mesa.Agent, name)


def _check_is_honoured(name: str) -> None:
    if would_ignore(name):
        raise InputError(
            f"The numpy engine would ignore one firm's {name}. Use engine='numba' or 'agents'."
        )
