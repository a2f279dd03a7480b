"""Whole columns for agent reporters, from an engine that keeps its firms in arrays."""

from abc import abstractmethod
from inspect import getattr_static
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mark0_mesa._support.state.number_types import TYPES, UNSET, as_array, common_dtype
from mark0_mesa._support.state.reference_codes import by_code, is_symbol
from mark0_mesa._support.state.value_kinds import ATOMS
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from mark0_mesa.simulation.fields import COMPUTED, instance_dict


def is_scalar(value: Any) -> bool:
    """Whether it is a number or a symbol, which no code can change in place."""
    return type(value) in ATOMS or is_symbol(value)


class ArrayReports(ArrayStorage):
    """An attribute is in an array, or is computed, or is a constant of a firm or of its class."""

    @abstractmethod
    def computed(self, name: str) -> NDArray[Any] | None:
        """One of `COMPUTED` for all firms, or None if the firms must be asked one by one."""

    def ids(self) -> NDArray[Any]:
        return self.objects.ids if self.has_objects else np.arange(1, len(self) + 1)

    def can_report(self, name: str) -> bool:
        held = self.in_arrays.get(name)
        if self._as_written or (held and held.domain and held.domain.has_firms):
            return False
        if name in COMPUTED or (held and (held.everywhere or UNSET not in self.column(name))):
            return True
        return self._constants(name) is not None

    def report(self, name: str) -> NDArray[Any]:
        if name not in COMPUTED:
            return self.decode(name, self.column(name) if name in self.in_arrays else None)
        if (values := self.computed(name)) is None:
            return super().report(name)
        return self.decode(name, values)

    def decode(self, name: str, stored: NDArray[Any] | None, steps: int = 1) -> NDArray[Any]:
        """What the firms show in so many steps, from what the arrays held in each, if anything."""
        if stored is None:
            values = np.broadcast_to(self._constants(name), (steps, len(self)))  # type: ignore[arg-type]
        else:
            stored = stored.reshape(-1, len(self))[:steps]
            values = stored if name in COMPUTED else self._as_views_give(name, stored)
        places = self.places_in(None) if self.has_objects else None
        return values if places is None else values.take(places, axis=1)

    def _as_views_give(self, name: str, stored: NDArray[Any]) -> NDArray[Any]:
        held = self.in_arrays[name]
        is_unset = np.False_ if held.everywhere else stored == UNSET
        if held.domain:
            places, codes = pd.factorize(stored.ravel())
            symbols = as_array([*map(by_code(held.domain).get, codes.tolist())])
            values = symbols[places].reshape(stored.shape)
        else:
            with np.errstate(invalid="ignore"):  # UNSET is too large for a whole number
                values = stored.astype(TYPES[held.kind or 0], copy=False)
        if not is_unset.any():
            return values
        constants = self._constants(name)
        assert constants is not None
        dtype = constants.dtype if is_unset.all() else common_dtype(values.dtype, constants.dtype)
        with np.errstate(invalid="ignore"):
            return np.where(is_unset, constants.astype(dtype), values.astype(dtype))

    def _constants(self, name: str) -> NDArray[Any] | None:
        """What the firms show if the arrays hold nothing: one value for all, or one for each.

        It is None unless they are all scalars.
        """
        defaults: dict[Any, Any] = {
            kind: getattr_static(kind, name, UNSET) for kind in self.classes
        }
        values = [*defaults.values()]
        if any(hasattr(each, "__set__") for each in values):  # a property comes before all else
            return None
        if len(defaults) > 1 or (self.has_objects and name not in self.in_arrays):
            views: list[Any] = self.in_order()
            values = [instance_dict(f).get(name, defaults[type(f).__base__]) for f in views]
        examples = dict(zip(map(type, values), values, strict=True))
        return as_array(values) if all(map(is_scalar, examples.values())) else None
