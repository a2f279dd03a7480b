"""All that the translator is told about the model that it works on.

A class of the model's can also mark itself in two ways. Attributes that it lists in
`_compile_time_constants` get guards, and not slots. And a `__getattr__` that passes names on to one
of the object's attributes compiles if its `looks_in` gives the name of that attribute.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, Protocol

from mark0_mesa._support.state.number_types import Attribute


class FirmColumns(Protocol):
    """The firms of a live model, as the translator reads them."""

    model: Any

    def describe(self, name: str) -> Attribute | None:
        """What the firms hold under this name, if anything."""

    def values_of(self, name: str) -> list[Any]:
        """One attribute of each firm, with UNSET for a firm that has none."""

    def index_of(self, firm: Any) -> int | None:
        """The place of one of these firms, or None for anything else."""


@dataclass(frozen=True)
class Host:
    """A model, and what the code around the translated functions does with it.

    Attributes:
        firms: Its firms.
        firm_base: The class from which the classes of all firms derive.
        firm_classes: Those that these firms have.
        class_column: If there are several, the column that has each firm's index among them.
        open_flag: The truth value that is stored apart, in bytes. No firm may set another's.
        private_columns: Those that no code may set through a reference.
        watched_columns: Those for which a store through a reference calls `note_change`.
        note_change: Takes the model, and whether the stored value is new. It is translated too.
        plain_attributes: Those that are turned into plain numbers at the end of each stage.
        parameter_classes: Those whose instances' numbers change between steps, and never in one.
        clocks: The attributes that count the steps, and change outside translated code.
        may_copy_shared: Whether a firm's code may copy a container that Python would share, if no
            translated code changes it in place. Otherwise that is refused.
    """

    firms: FirmColumns
    firm_base: type
    firm_classes: tuple[type, ...]
    class_column: str = ""
    open_flag: str = ""
    private_columns: Collection[str] = ()
    watched_columns: set[str] = field(default_factory=set)
    note_change: Callable[[Any, bool], None] | None = None
    plain_attributes: Collection[str] = ()
    parameter_classes: tuple[type, ...] = ()
    clocks: Collection[str] = ()
    may_copy_shared: bool = False
