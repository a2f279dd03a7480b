"""Firm views: Mesa agents for the engines that keep their firms in arrays.

A view is an instance of the firm class whose numbers are those in the arrays. Views are made
when someone first asks for the agents, so a run that never asks pays nothing.
"""

from __future__ import annotations

from collections.abc import Callable, MutableMapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mark0_mesa._support.state.number_types import UNSET, Boxing, as_array
from mark0_mesa.agents import Firm
from mark0_mesa.simulation.fields import OWNER, instance_dict
from mark0_mesa.simulation.mesa_compat.firm_set import FirmSet

# These make an array of their list anyway, so they may as well be given one.
_TAKE_ARRAYS = (np.mean, np.median, np.sum, np.std, np.var, np.min, np.max, np.ptp, np.array)


class View:
    """Comes before the firm class in a subclass that passes for the firm class itself."""

    def __init_subclass__(cls) -> None:
        """The firm class is not told of this subclass."""

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":
            return type(self).__base__
        if OWNER in (state := instance_dict(self)):
            storage, place = state[OWNER]
            if name == "__dict__":
                return Attributes(self, storage.all_of(self))
            if name in storage.in_arrays and (value := storage.read(name, place)) is not UNSET:
                return value
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        storage, place = instance_dict(self)[OWNER]
        if name in ("__class__", "unique_id"):
            storage.fall_back(f"A firm was given another {name}")
            setattr(self, name, value)
        elif not storage.write(name, place, value):
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        instance_dict(self)[OWNER][0].move_to_views(name, "nothing")
        super().__delattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*dir(self.__class__), *vars(self)})

    def __copy__(self) -> Any:
        vars(twin := object.__new__(self.__class__)).update(vars(self))
        return twin

    def __reduce_ex__(self, _: object) -> Any:
        return _blank_view, (self.__class__,), instance_dict(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        instance_dict(self).update(state)


class Attributes(dict[str, Any]):
    """What `vars` gives for a view. A change goes through to the firm."""

    def __init__(self, firm: View, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.firm = firm

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self.firm, name, value)
        super().__setitem__(name, value)

    def __delitem__(self, name: str) -> None:
        super().__delitem__(name)
        delattr(self.firm, name)

    def __reduce__(self) -> Any:
        return dict, (dict(self),)

    # A dict's own would not go through the methods above.
    update, setdefault = MutableMapping.update, MutableMapping.setdefault

    def pop(self, name: str, *default: Any) -> Any:
        if name in self:
            delattr(self.firm, name)
        return super().pop(name, *default)


@lru_cache(maxsize=64)
def view_class(firm_class: Any) -> type[Firm]:
    """The class of this firm class's views."""

    def mro(kind: type) -> list[type]:  # as a second base, View would change the objects' layout
        return [kind, View, *firm_class.__mro__]

    metaclass = type("ViewType", (type(firm_class),), {"mro": mro})
    names = {name: getattr(firm_class, name) for name in ("__qualname__", "__module__", "__doc__")}
    made: type[Firm] = metaclass(firm_class.__name__, (firm_class,), names)
    return made


def _blank_view(firm_class: Any) -> Firm:
    return object.__new__(view_class(firm_class))


class ViewSet(FirmSet):
    """`model.firms.agents` on the array engines. It reads and sets an attribute as a whole array.

    Each method gives what Mesa's would, and leaves any unusual case to that.
    """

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

    @cached_property
    def ids(self) -> NDArray[Any]:
        """The `unique_id` of each, which a view cannot change."""
        return as_array([instance_dict(firm)["unique_id"] for firm in self._listed])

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
