"""Firm agents for the engines that keep their firms in arrays.

A view is an instance of the firm class whose numbers are those in the arrays. Views are made
when someone first asks for the agents, so a run that never asks pays nothing.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import MutableMapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from mesa.agent import AgentSet
from numpy.typing import NDArray

from mark0_mesa.agents import Firm
from mark0_mesa.engines.base import FIELDS, MAX_AGENTS, MESAS, SCRATCH, Columns, FirmSector
from mark0_mesa.engines.firm_set import FirmSet
from mark0_mesa.engines.kinds import TYPES, UNSET, Attribute, Kind, attribute_of, kind_of
from mark0_mesa.inputs.checks import shown
from mark0_mesa.inputs.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

HOME = "_home"  # a view's sector, and its place there


class View:
    """Comes before the firm class in a subclass that passes for the firm class itself."""

    def __init_subclass__(cls) -> None:
        """The firm class is not told of this subclass."""

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":
            return type(self).__base__
        if HOME in (state := StoredFirms.state(self)):
            sector, place = state[HOME]
            if name == "__dict__":
                return Attributes(self, sector.all_of(self))
            if name in sector.held and (value := sector.read(name, place)) is not UNSET:
                return value
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        sector, place = StoredFirms.state(self)[HOME]
        if name in ("__class__", "unique_id"):
            sector.give_way(f"A firm was given another {name}")
            setattr(self, name, value)
        elif not sector.write(name, place, value):
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        StoredFirms.state(self)[HOME][0].loosen(name, "nothing")
        super().__delattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*dir(self.__class__), *vars(self)})

    def __copy__(self) -> Any:
        vars(twin := object.__new__(self.__class__)).update(vars(self))
        return twin

    def __reduce_ex__(self, _: object) -> Any:
        return _blank_view, (self.__class__,), StoredFirms.state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        StoredFirms.state(self).update(state)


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


class StoredFirms(FirmSector):
    """`held` names the attributes that are in arrays, and `loose` those in the views themselves."""

    def __init__(self, model: Mark0Model, firm_class: type[Firm]) -> None:
        super().__init__(model, firm_class)
        self.held: dict[str, Attribute] = {}
        self.loose: set[str] = set()
        self.version = 0  # rises when either changes
        self.objects: Any = None
        self.views: list[Firm] = []  # the same, always in the order of the arrays
        self.edited = False  # by hand, since the totals were last counted
        self.watched = False  # whether anyone has asked for them

    @abstractmethod
    def column(self, name: str) -> NDArray[Any]:
        """A copy of one attribute, for all firms."""

    @abstractmethod
    def fill(self, name: str, values: NDArray[Any]) -> None:
        """The reverse of `column`."""

    @abstractmethod
    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        """The array and the index of one firm's number."""

    def give_way(self, reason: str) -> None:
        """Hand the firms to the agents engine, or else refuse."""
        raise InputError(f'{reason}, which needs engine="agents".')

    @property
    def agents(self) -> AgentSet:
        """The firms, as Mesa agents that read and write the arrays."""
        self.watched = True
        return self._objects().whole()

    def in_order(self) -> list[Firm]:
        self._objects()
        return self.views

    def add(self, name: str) -> tuple[float, float]:
        if not (isinstance(name, str) and name in self.held and self.held[name].everywhere):
            return super().add(name)
        values = self.column(name)[self.column("active")]
        return float(values.sum()), len(values)

    def _objects(self) -> Any:
        if self.objects is None:
            if len(self) > MAX_AGENTS:
                raise InputError(
                    f"{len(self):,} firms are too many to make agents of: the limit is "
                    f"{MAX_AGENTS:,}. Use model.firms.to_dataframe()."
                )
            firms = [object.__new__(self.firm_class) for _ in range(len(self))]
            self.model.register_first(firms)
            self.objects = FirmSet(firms, random=self.model.random)
            self.adopt_objects()
        return self.objects

    @staticmethod
    def state(firm: object) -> dict[str, Any]:
        """What a view holds itself."""
        state: dict[str, Any] = object.__getattribute__(firm, "__dict__")
        return state

    def adopt_objects(self) -> None:
        """Turn plain agents into views."""
        self.views, kind = list(self.objects), view_class(cast(Any, self.firm_class))
        for place, firm in enumerate(self.views):
            self.state(firm)[HOME] = (self, place)
            object.__setattr__(firm, "__class__", kind)

    def release(self) -> list[Firm]:
        """Turn the views into plain agents, which hold their own numbers."""
        firms = self.in_order()
        for name in self._names():
            self._hand_over(name)
        for firm in self.views:
            del self.state(firm)[HOME]
            object.__setattr__(firm, "__class__", self.firm_class)
        return firms

    def read(self, name: str, firm: int) -> Any:
        """One number, or UNSET."""
        array, index = self.place(name, firm)
        value = array.item(index)
        return UNSET if value == UNSET else TYPES[self.held[name].kind or 0](value)

    def write(self, name: str, firm: int, value: Any) -> bool:
        """Store a value, and return True, if it belongs in an array."""
        is_stock = name in FIELDS or name in SCRATCH
        if is_stock and isinstance(value, int | np.integer | np.floating):
            value = bool(value) if name == "active" else float(value)
        kind = kind_of(value)
        if name not in self.held or kind is None:
            if not hasattr(getattr(self.firm_class, name, None), "__set__") and name not in MESAS:
                self.loosen(name, shown(value))
            return False
        if kind > (self.held[name].kind or 0) and name != "active":
            self.held[name] = self.held[name]._replace(kind=kind)
            self.version += 1
        array, index = self.place(name, firm)
        array[index] = bool(value) if name == "active" else value
        self.edited |= name in FIELDS
        return True

    def loosen(self, name: str, reason: str) -> None:
        """Let the views keep an attribute themselves from now on."""
        if name in FIELDS or name in SCRATCH:
            raise InputError(f"A firm's {name} must be a number, not {reason}.")
        if name in self.held:
            self._objects()
            self._hand_over(name)
            del self.held[name]
        self.loose.add(name)
        self.version += 1

    def tighten(self, name: str) -> list[Any]:
        """Take an attribute away from the views, if they have it, and return its values."""
        if name not in self.loose:
            return []
        self.loose.remove(name)
        return [self.state(firm).pop(name, UNSET) for firm in self.views]

    def _hand_over(self, name: str) -> None:
        for firm, value in zip(self.views, self._values(name), strict=True):
            if value is not UNSET:
                self.state(firm)[name] = value

    def describe(self, name: str) -> Attribute | None:
        """What the firms hold under this name, if anything."""
        return attribute_of(self._values(name)) if name in self.loose else self.held.get(name)

    def _values(self, name: str) -> list[Any]:
        if name in self.loose:
            return [self.state(firm).get(name, UNSET) for firm in self.views]
        kind = TYPES[self.held[name].kind or 0]
        return [UNSET if value == UNSET else kind(value) for value in self.column(name).tolist()]

    def _names(self) -> list[str]:
        return [name for name in self.held if name != "_choice_weight"]

    def all_of(self, firm: Firm) -> dict[str, Any]:
        """All that one firm holds."""
        own = dict(self.state(firm))
        numbers = {name: self.read(name, own[HOME][1]) for name in self._names()}
        del own[HOME]
        return own | {name: value for name, value in numbers.items() if value is not UNSET}

    def columns(self) -> Columns:
        return {name: self.column(name) for name in FIELDS}

    def restore(self, columns: Columns) -> None:
        for name in FIELDS:
            self.fill(name, columns[name])
        self.edited |= bool(self.model.schedule.position)

    def own_names(self) -> set[str]:
        rare = (name for name, held in self.held.items() if not held.everywhere)
        return {*self._names(), *self.loose} - {n for n in rare if (self.column(n) == UNSET).all()}

    def own_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        names = (name for name in (*self._names(), *sorted(self.loose)) if name not in skipped)
        return {name: self._values(name) for name in names}

    def restore_own(self, name: str, values: list[Any]) -> None:
        given = attribute_of(values)
        if name in self.held and given.kind is not None:
            kind = max(given.kind, self.held[name].kind or Kind.BOOL)
            saved = np.array(values, float)
            self.fill(name, np.where(saved == UNSET, self.column(name), saved))
            self.held[name] = self.held[name]._replace(kind=kind)
            self.version += 1
        else:
            self._objects()
            self.loosen(name, "what was saved")
            for firm, value in zip(self.views, values, strict=True):
                if value is not UNSET:
                    self.state(firm)[name] = value
