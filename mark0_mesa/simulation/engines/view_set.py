"""`model.firms.agents` on the array engines. It reads and sets an attribute as a whole array."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.number_types import Boxing
from mark0_mesa.simulation.mesa_compat.firm_set import FirmSet

# These make an array of their list anyway, so they may as well be given one.
_TAKE_ARRAYS = (np.mean, np.median, np.sum, np.std, np.var, np.min, np.max, np.ptp, np.array)


class ViewSet(FirmSet):
    """Each method gives what Mesa's would, and leaves any unusual case to that."""

    _storage: Any = None  # an `ArrayStorage`. A selection or a copy has none

    def owned_by(self, storage: Any) -> ViewSet:
        """Mark this as the set of all firms in this storage or, with None, of plain agents."""
        self._storage = storage
        self.whole()
        return self

    @cached_property
    def places(self) -> NDArray[Any]:
        """The place of each of these firms in the arrays."""
        if self._listed == self._storage.views:
            return np.arange(len(self))
        return np.array([*map(self._storage.index_of, self._listed)])

    def _numbers(self, name: Any) -> NDArray[Any] | None:
        values = None if self._storage is None else self._storage.numbers_of(name)
        return None if values is None else values.take(self.places)

    def _as_list(self, name: str, values: NDArray[Any]) -> Any:
        return (
            list(values)
            if self._storage.in_arrays[name].boxing is Boxing.NUMPY
            else values.tolist()
        )

    def get(self, attr_names: Any, handle_missing: str = "error", default_value: Any = None) -> Any:
        if (
            handle_missing in ("error", "default")
            and (values := self._numbers(attr_names)) is not None
        ):
            return self._as_list(attr_names, values)
        return super().get(attr_names, handle_missing, default_value)

    def agg(self, attribute: str, func: Any) -> Any:
        if (values := self._numbers(attribute)) is None:
            return super().agg(attribute, func)

        def apply(function: Callable[[Any], Any]) -> Any:
            if any(function is each for each in _TAKE_ARRAYS):
                return function(values)
            if (function is min or function is max) and not np.isnan(values).any():
                place = values.argmin() if function is min else values.argmax()
                return self._as_list(attribute, values[place : place + 1])[0]
            return function(self._as_list(attribute, values))

        return apply(func) if callable(func) else [*map(apply, func)]

    def set(self, attr_name: str, value: Any) -> Any:
        storage = self._storage
        if storage is not None and isinstance(attr_name, str) and attr_name in storage.in_arrays:
            setattr(storage.views[0], attr_name, value)  # which checks and converts the value
            if storage.copy_to_all(attr_name, 0):
                return self
        return super().set(attr_name, value)
