"""The firm sector compiled by Numba, which can also run whole steps without Python."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from mark0_mesa.engines.base import FIELDS, STATE, Columns, FirmSector, add_up, starting_columns
from mark0_mesa.engines.compiled import layout, loop, passes
from mark0_mesa.engines.compiled.layout import Firms, Records
from mark0_mesa.market import Totals
from mark0_mesa.parameters import PARAMETERS

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

_OWNED = [(owner, name) for owner, names in STATE.items() for name in names]
_read_state = attrgetter(*map(".".join, _OWNED), *(f"market.{name}" for name in layout.DERIVED))
_read_parameters = attrgetter(*PARAMETERS)

FIRM_STEPS_PER_LEAP = 20_000_000  # a tenth of a second, so that Ctrl-C and progress stay prompt
STEPS_PER_LEAP = 4096  # their trace still fits in the cache


class CompiledFirms(FirmSector):
    """The firms in blocks. The Python agents own all other state, and lend it to each call."""

    def __init__(self, model: Mark0Model) -> None:
        super().__init__(model)
        self.longest_leap = min(max(FIRM_STEPS_PER_LEAP // len(self), 4), STEPS_PER_LEAP)
        self.arrays = layout.empty_firms(len(self))
        self.work = layout.aligned_zeros(1, layout.WORK)
        for first in range(0, len(self), 10_000):  # in parts, to need no second copy of it all
            size = min(10_000, len(self) - first)
            for name, values in starting_columns(model.rng, size).items():
                self._column(name)[first : first + size] = values

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of an array has lost its alignment, and with it some speed."""
        vars(self).update(state)
        self.arrays = layout.empty_firms(state["arrays"].price.size)
        self.work = layout.aligned_zeros(1, layout.WORK)
        for array, values in zip(self.arrays, state["arrays"], strict=True):
            array[:] = values

    def _arguments(self) -> tuple[Firms, Any, Any, Any]:
        model = self.model
        parameters = np.array(_read_parameters(model.parameters), layout.PARAMETER_RECORD)[()]
        state = np.array(_read_state(model), layout.STATE_RECORD)[()]
        work = self.work[0]
        work["counter"] = model.noise.first_counter(model.schedule.step)
        return self.arrays, parameters, state, work

    def _stage(self, job: np.int64, amount: float = 0.0) -> Any:
        return passes.run_stage(*self._arguments(), job, float(amount))

    def remove_bankrupt(self) -> float:
        return float(self._stage(passes.SOLVENCY)[0])

    def update(self) -> Totals:
        return Totals(*self._stage(passes.UPDATE, len(self) * self.model.market.unemployment))

    def share_demand(self, budget: float) -> None:
        self._stage(passes.ORDERS, budget)

    def settle_accounts(self) -> tuple[float, float]:
        sales, dividends, *_ = self._stage(passes.ACCOUNTS)
        return sales, dividends

    def revive(self) -> Totals:
        return Totals(*self._stage(passes.REVIVAL))

    def change_unit(self, unit: float) -> None:
        passes.change_unit(self.arrays, len(self), float(unit))

    def leap(self, steps: int) -> tuple[Records, int]:
        firms, parameters, state, work = self._arguments()
        trace = np.empty(steps, layout.STATE_RECORD)
        done, divergence = loop.run_steps(firms, parameters, state, work, trace, self.model.steps)
        for (owner, name), value in zip(_OWNED, state.item(), strict=False):
            setattr(getattr(self.model, owner), name, value)
        return trace[:done], divergence

    def totals(self) -> Totals:
        return add_up({name: self._column(name) for name in FIELDS})

    def _column(self, name: str) -> Any:
        return getattr(self.arrays, name).reshape(-1)[: len(self)]

    def columns(self) -> Columns:
        return {n: self._column(n).astype(bool if n == "active" else float) for n in FIELDS}

    def restore(self, columns: Columns) -> None:
        for name in FIELDS:
            self._column(name)[:] = columns[name]
