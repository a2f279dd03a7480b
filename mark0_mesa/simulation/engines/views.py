"""Firm views: Mesa agents for the engines that keep their firms in arrays.

A view is an instance of the firm class whose numbers are those in the arrays. Views are made
when someone first asks for the agents, so a run that never asks pays nothing.
"""

from __future__ import annotations

from collections.abc import MutableMapping
from functools import lru_cache
from typing import Any

from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.agents import Firm

OWNER = "_home"  # a view's storage, and its place there


def instance_dict(firm: object) -> dict[str, Any]:
    """What a view holds itself, outside the arrays."""
    state: dict[str, Any] = object.__getattribute__(firm, "__dict__")
    return state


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
