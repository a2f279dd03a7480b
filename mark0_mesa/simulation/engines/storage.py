"""How the firms' state is read and written, whichever way an engine stores it."""

import inspect
from abc import ABC, abstractmethod
from functools import cache, cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from mesa.agent import AgentSet
from numpy.typing import NDArray

from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa._support.state.footprint import bytes_per_agent
from mark0_mesa._support.state.number_types import UNSET, Attribute, as_array, attribute_of
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import Economy
from mark0_mesa.simulation.extending import firm_changes
from mark0_mesa.simulation.extending.declarations import money_of
from mark0_mesa.simulation.fields import FIELDS, SCRATCH, Columns

MAX_AGENTS = 1_000_000
BYTES_PER_FIRM = {"agents": 1500, "numpy": 200, "numba": 180}


class FirmStorage(ABC):
    """The part of `model.firms` that checkpoints, forks and the rescaling of money use."""

    def __init__(self, model: Economy, firm_class: type[Firm]) -> None:
        self.model, self.firm_class = model, firm_class
        self.is_observed = False  # whether anyone has asked for `agents`
        self.are_reported = False  # whether they have had agent reporters

    def __len__(self) -> int:
        return self.model.parameters.n_firms

    @property
    def footprint(self) -> int:
        """Roughly the bytes that the firms take."""
        held = bytes_per_agent(self.in_order()) if self.has_objects else 0
        return len(self) * (BYTES_PER_FIRM[self.model.engine] + held)

    @property
    def has_objects(self) -> bool:
        """Whether the firms exist as objects. The array engines make them only when asked."""
        return True

    @property
    def has_custom_labour(self) -> bool:
        """Whether workforces and payrolls must be asked of the firms themselves."""
        return any(map(firm_changes.has_custom_labour, self.classes))

    @property
    def classes(self) -> set[type[Firm]]:
        """Those that the firms really have. `create_agents` may make others than `firm_class`."""
        return {self.firm_class}

    @cached_property
    def money(self) -> dict[type[Firm], tuple[str, ...]]:
        """For each of them, the attributes that are declared as money."""
        return {kind: money_of(kind) for kind in self.classes}

    def holds_money_in_containers(self) -> bool:
        """Whether any firm has more than a number in one of those."""
        held = (self.describe(name) for names in self.money.values() for name in names)
        return any(each and each.kind is None for each in held)

    @abstractmethod
    def change_unit(self, unit: float) -> None:
        """Count money in units of `unit`, and drop negligible amounts."""

    @abstractmethod
    def columns(self, names: tuple[str, ...] = FIELDS) -> Columns:
        """A copy of the state: one array for each of these attributes."""

    @abstractmethod
    def restore(self, columns: Columns) -> None:
        """The reverse of `columns`."""

    @property
    @abstractmethod
    def agents(self) -> AgentSet:
        """The firms, as Mesa agents."""

    @abstractmethod
    def in_order(self) -> list[Firm]:
        """The same, by their ids, however `agents` has been sorted."""

    def existing_objects(self) -> list[Firm]:
        """The same if the firms exist as objects, and otherwise none. It never makes them."""
        return self.in_order() if self.has_objects else []

    @abstractmethod
    def attribute_names(self) -> set[str]:
        """The names of all attributes that any firm has."""

    @abstractmethod
    def attribute_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        """The firms' attributes other than these, with UNSET for a firm that has none."""

    def describe(self, name: str) -> Attribute | None:
        """What the firms hold under this name, if anything."""
        return attribute_of(self.values_of(name))

    @abstractmethod
    def values_of(self, name: str) -> list[Any]:
        """One attribute of each firm, with UNSET for a firm that has none."""

    @abstractmethod
    def restore_attribute(self, name: str, values: list[Any]) -> None:
        """The reverse of `attribute_values`, for one attribute."""

    def assign(self, name: str, values: list[Any]) -> None:
        """Set an attribute of each firm, as user code would. UNSET deletes it."""
        for firm, value in zip(self.in_order(), values, strict=True):
            if value is UNSET:
                delattr(firm, name)
            else:
                setattr(firm, name, value)

    @abstractmethod
    def restore_double_precision(self) -> None:
        """Convert any built-in attribute that user code has left in another of NumPy's types."""

    # For agent reporters. Each array is in the order of `agents`.

    def ids(self) -> NDArray[Any]:
        """The `unique_id` of each firm."""
        return as_array(self.agents.get("unique_id"))

    def can_report(self, name: str) -> bool:
        """Whether `report` gives just what an agent reporter of this name would."""
        return False

    def report(self, name: str) -> NDArray[Any]:
        """One attribute of each firm."""
        return as_array([*map(attrgetter(name), self.agents)])

    def to_dataframe(self) -> pd.DataFrame:
        """One row per firm. Money is in the current unit, that of `model.market.average_price`.

        Fragility is debt over payroll. It is infinite for a firm with a balance and no payroll.
        After it come the attributes that a subclass adds.
        """
        table = self.columns()
        cash, payroll = table["cash"], table["wage"] * table["output"]
        with np.errstate(all="ignore"):
            table["fragility"] = np.where(cash == 0, 0.0, -cash / payroll)
        if self.has_custom_labour or any(c.fragility is not Firm.fragility for c in self.classes):
            table["fragility"] = np.array(
                [firm.active and firm.fragility for firm in self.in_order()], float
            )

        @cache
        def usual(name: str) -> Any:
            held = inspect.getattr_static(self.firm_class, name, None)
            return (
                getattr(self.model.parameters, name) if isinstance(held, ParameterValue) else held
            )

        own = {
            name: [usual(name) if v is UNSET else v for v in values]
            for name, values in sorted(self.attribute_values((*FIELDS, *SCRATCH)).items())
            if name[0] != "_" and any(value is not UNSET for value in values)
        }
        index = pd.RangeIndex(1, len(self) + 1, name="firm")
        return pd.DataFrame({**table, **own}, index=index, copy=False)
