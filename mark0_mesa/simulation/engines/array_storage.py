"""What the two array engines share: the firms' attributes are in arrays, behind views."""

from abc import abstractmethod
from functools import cached_property, partial
from inspect import getattr_static
from typing import Any, cast

import numpy as np
from mesa.agent import AgentSet
from numpy.typing import NDArray

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state import reference_codes
from mark0_mesa._support.state.number_types import (
    UNSET,
    Attribute,
    Boxing,
    NumberType,
    attribute_of,
    boxing_of,
    describe_values,
    kind_of,
    scalar_type,
    type_of,
)
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import Economy
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.engines.storage import MAX_AGENTS
from mark0_mesa.simulation.engines.views import ViewSet, view_class
from mark0_mesa.simulation.fields import (
    CLASS_INDEX,
    FIELDS,
    MESA_ATTRIBUTES,
    OWNER,
    SCRATCH,
    WEIGHT,
    Columns,
    instance_dict,
    is_numpy_number,
)
from mark0_mesa.simulation.mesa_compat import registry


class ArrayStorage(Firms):
    """Firms whose agents are made only when someone asks for them.

    Attributes:
        in_arrays: The attributes that are stored in arrays, each with its type.
        in_views: The names of those that the views hold themselves, such as lists.
        version: It rises whenever one of those two changes.
        edited: Whether Python has changed a firm since the engine last added them up.
    """

    def __init__(self, model: Economy, firm_class: type[Firm]) -> None:
        super().__init__(model, firm_class)
        self.in_arrays: dict[str, Attribute] = {}
        self.in_views: set[str] = set()
        self.version = 0
        self.objects: Any = None  # the AgentSet, which users may sort
        self.views: list[Firm] = []  # the same, always in the order of the arrays
        self.edited = False
        self._is_noted = True  # False while `note_state` has put off its copy
        self._as_written: dict[tuple[str, int], Any] = {}  # see `restore_double_precision`

    @abstractmethod
    def column(self, name: str) -> NDArray[Any]:
        """A copy of one attribute, for all firms."""

    @abstractmethod
    def fill(self, name: str, values: NDArray[Any]) -> None:
        """The reverse of `column`."""

    @abstractmethod
    def place(self, name: str, firm: int) -> tuple[NDArray[Any], Any]:
        """The array and the index of one firm's number."""

    def fall_back(self, reason: str) -> None:
        """Hand the firms to the agents engine, or else refuse."""
        raise InputError(f'{reason}, which needs engine="agents".')

    @property
    def agents(self) -> AgentSet:
        """The firms, as Mesa agents that read and write the arrays."""
        self.is_observed = True
        return self._objects().owned_by(self)

    @property
    def has_objects(self) -> bool:
        return self.objects is not None

    def in_order(self) -> list[Firm]:
        self._objects()
        return self.views

    def add(self, name: str) -> tuple[float, float]:
        if not self.holds_numbers(name) or name in self.model._definition.declaring:
            return super().add(name)
        values = self.column(name)[self.column("active")]
        return float(values.sum()), len(values)

    def holds_numbers(self, name: object) -> bool:
        """Whether every firm has a number under this name, in an array."""
        held = self.in_arrays.get(name) if isinstance(name, str) else None
        return bool(held and held.everywhere and not held.domain)

    def numbers_of(self, name: object) -> NDArray[Any] | None:
        """One attribute of all firms, in its own dtype, if each view would give just that."""
        held = self.in_arrays.get(name) if isinstance(name, str) else None
        if held is None or held.domain or self._as_written:
            return None
        values = self.column(cast(str, name))
        if not held.everywhere and (unset := values == UNSET).any():
            defaults = [getattr_static(kind, cast(str, name), None) for kind in self.classes]
            if len(defaults) > 1 or type(defaults[0]) is not type_of(held.kind, held.boxing):
                return None
            values[unset] = defaults[0]
        return values.astype(type_of(held.kind, Boxing.NUMPY), copy=False)

    def copy_to_all(self, name: str, firm: int) -> bool:
        """Give all firms what this one has just been given. False if that is not in an array."""
        if name not in self.in_arrays or self._as_written:
            return False
        array, index = self.place(name, firm)
        self.fill(name, np.full(len(self), array[index]))
        return True

    def _objects(self) -> Any:
        if self.objects is None:
            if len(self) > MAX_AGENTS:
                raise InputError(
                    f"{len(self):,} firms are too many to make agents of: the limit is "
                    f"{MAX_AGENTS:,}. Use model.firms.to_dataframe()."
                )
            firms = [object.__new__(self.firm_class) for _ in range(len(self))]
            registry.register_first(self.model, firms)
            self.objects = ViewSet(firms, random=self.model.random)
            self.adopt_objects()
        return self.objects

    def adopt_objects(self) -> None:
        """Turn plain agents into views."""
        self.views = list(self.objects)
        for place, firm in enumerate(self.views):
            instance_dict(firm)[OWNER] = (self, place)
            object.__setattr__(firm, "__class__", view_class(cast(Any, type(firm))))

    def release(self) -> list[Firm]:
        """Turn the views into plain agents, which hold their own numbers."""
        firms = self.in_order()
        self.objects.owned_by(None)
        for name in self._names():
            self._hand_over(name)
        for firm in self.views:
            del instance_dict(firm)[OWNER]
            object.__setattr__(firm, "__class__", type(firm).__base__)
        return firms

    def read(self, name: str, firm: int) -> Any:
        """One number, or UNSET."""
        array, index = self.place(name, firm)
        value, held = array.item(index), self.in_arrays[name]
        if self._as_written and float(self._as_written.get((name, firm), UNSET)) == value:
            return self._as_written.get((name, firm), UNSET)
        return UNSET if value == UNSET else self.decoder(held)(value)

    def decoder(self, held: Attribute | NumberType) -> Any:
        """The function that makes a value of this type from its float64."""
        if held.domain:
            return partial(reference_codes.decode, domain=held.domain, firms=self.in_order)
        return type_of(held.kind, held.boxing)

    def write(self, name: str, firm: int, value: Any) -> bool:
        """Store a value, and return True, if it belongs in an array."""
        if name in FIELDS or self.has_custom_labour:
            self._before_edit()
        if self._as_written:
            self._as_written.pop((name, firm), None)
        if name in FIELDS or name in SCRATCH:
            value = self._as_built_in_number(name, firm, value)
        kind, held = kind_of(value), self.in_arrays.get(name)
        new = None if kind is None else NumberType(kind, boxing_of(value))
        if held and held.domain and (new := scalar_type([value], self.index_of)) and new.domain:
            value = reference_codes.encode(value, self.index_of)
        if not (held and new and self._can_hold(held, new)):
            member = getattr(type(self.views[firm]), name, None)
            if not hasattr(member, "__set__") and name not in MESA_ATTRIBUTES:
                self.move_to_views(name, shown(value))
            return False
        self._widen(name, new)
        array, index = self.place(name, firm)
        array[index] = value
        return True

    def _as_built_in_number(self, name: str, firm: int, value: Any) -> Any:
        """A built-in attribute is a float, apart from `active`."""
        if kind_of(value) is None and is_numpy_number(value):
            self._as_written[name, firm] = value
        elif not isinstance(value, int | float | np.generic):
            return value
        if name == "active":
            return bool(value)
        return value if type(value) is np.float64 else float(value)

    @staticmethod
    def _can_hold(held: Attribute, new: NumberType) -> bool:
        """An array holds numbers or references, and never both."""
        if not (held.domain or new.domain):
            return True
        both = held.type.join(new)
        return not (both.is_mixed or (both.domain and both.domain.is_ambiguous))

    def _widen(self, name: str, new: NumberType) -> None:
        """Let an attribute's type cover this one too."""
        held = self.in_arrays[name]
        is_wider = new.kind > (held.kind or 0) or new.boxing not in held.boxing
        if is_wider or (new.domain and not held.type.covers(new)):
            self.in_arrays[name] = held.widened(new)
            self.version += 1

    def restore_double_precision(self) -> None:
        """The arrays are in double precision. Until now, a view gave back what was written."""
        self._as_written.clear()

    def note_state(self) -> None:
        """Few stages edit a firm, so the copy is put off until one does."""
        self._is_noted = False

    def has_changed(self) -> bool:
        return self.has_changed_in_python()

    def has_changed_in_python(self) -> bool:
        """Whether an edit has changed what the market counts. Compiled code makes no edits."""
        return self._is_noted and Firms.has_changed(self)

    def _before_edit(self) -> None:
        if not self._is_noted:
            self._is_noted = True
            Firms.note_state(self)
        self.edited = True

    def move_to_views(self, name: str, reason: str) -> None:
        """Let the views keep an attribute themselves from now on."""
        if name in FIELDS or name in SCRATCH:
            raise InputError(f"A firm's {name} must be a number, not {reason}.")
        if name in self.in_arrays:
            self._objects()
            self._hand_over(name)
            del self.in_arrays[name]
        self.in_views.add(name)
        self.version += 1

    def take_from_views(self, name: str) -> list[Any]:
        """Take an attribute away from the views, if they have it, and return its values."""
        if name not in self.in_views:
            return []
        self.in_views.remove(name)
        return [instance_dict(firm).pop(name, UNSET) for firm in self.views]

    def _hand_over(self, name: str) -> None:
        for firm, value in zip(self.views, self.values_of(name), strict=True):
            if value is not UNSET:
                instance_dict(firm)[name] = value

    def describe(self, name: str) -> Attribute | None:
        if name in self.in_views:
            return describe_values(self.values_of(name), self.index_of)
        return self.in_arrays.get(name)

    def values_of(self, name: str) -> list[Any]:
        if name in self.in_views:
            return [instance_dict(firm).get(name, UNSET) for firm in self.views]
        if name not in self.in_arrays:
            return [UNSET] * len(self)
        kind = self.decoder(self.in_arrays[name])
        return [UNSET if value == UNSET else kind(value) for value in self.column(name).tolist()]

    def _names(self) -> list[str]:
        return [name for name in self.in_arrays if name not in (WEIGHT, CLASS_INDEX)]

    def index_of(self, firm: object) -> int | None:
        """The place of one of these firms, or None for anything else."""
        return self._places.get(id(firm)) if self.views else None

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(firm): place for place, firm in enumerate(self.views)}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_places"}

    def places_in(self, which: type | str | None) -> NDArray[Any]:
        """The places of the firms in a set that users may have sorted.

        That is `agents`, or with "model" it is `model.agents`, or else `agents_by_type[which]`.
        """
        if self.objects is None:
            return np.arange(len(self))
        if which is None:
            return cast(NDArray[Any], self.objects.owned_by(self).places)
        agents = registry.agents_of(self.model, which)
        return np.array([place for place in map(self.index_of, agents) if place is not None], int)

    def replace_value(self, name: str, firm: int, value: Any) -> None:
        """Give one firm a new sequence, in the place of one that it has."""
        instance_dict(self.views[firm])[name] = value

    def all_of(self, firm: Firm) -> dict[str, Any]:
        """All that one firm holds."""
        own = dict(instance_dict(firm))
        numbers = {name: self.read(name, own[OWNER][1]) for name in self._names()}
        del own[OWNER]
        return own | {name: value for name, value in numbers.items() if value is not UNSET}

    def columns(self, names: tuple[str, ...] = FIELDS) -> Columns:
        return {name: self.column(name) for name in names}

    def restore(self, columns: Columns) -> None:
        if self.model.schedule.position:
            self._before_edit()
        for name in FIELDS:
            self.fill(name, columns[name])

    def attribute_names(self) -> set[str]:
        rare = (name for name, held in self.in_arrays.items() if not held.everywhere)
        return (
            {*self._names(), *self.in_views}
            - {*MESA_ATTRIBUTES}
            - {n for n in rare if (self.column(n) == UNSET).all()}
        )

    def attribute_values(self, skipped: tuple[str, ...]) -> dict[str, list[Any]]:
        names = (
            name
            for name in (*self._names(), *sorted(self.in_views))
            if name not in (*skipped, *MESA_ATTRIBUTES)
        )
        return {name: self.values_of(name) for name in names}

    def assign(self, name: str, values: list[Any]) -> None:
        held = self.in_arrays.get(name)
        given = attribute_of(values)
        if held and not held.domain and given.kind is not None and given.everywhere:
            if self.has_custom_labour:
                self._before_edit()
            self.restore_attribute(name, values)
        else:
            super().assign(name, values)

    def restore_attribute(self, name: str, values: list[Any]) -> None:
        given = attribute_of(values)
        if name in self.in_arrays and given.kind is not None and not self.in_arrays[name].domain:
            saved = np.array(values, float)
            self.fill(name, np.where(saved == UNSET, self.column(name), saved))
            self._widen(name, NumberType(given.kind, given.boxing))
        else:
            self._objects()
            self.move_to_views(name, "what was saved")
            for firm, value in zip(self.views, values, strict=True):
                if value is not UNSET:
                    instance_dict(firm)[name] = value
