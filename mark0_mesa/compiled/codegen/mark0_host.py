"""What the translator is told about Mark-0, and what a program needs of the engine's storage."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from mark0_mesa.agents import Firm
from mark0_mesa.compiled.runtime.buffer_copies import FirmObjects
from mark0_mesa.compiled.translator.host import Host
from mark0_mesa.parameters import Parameters
from mark0_mesa.simulation.fields import CLASS_INDEX, COUNTED, FIELDS, SCRATCH, STATE, WEIGHT

_BUILT_IN_ROWS = (*FIELDS[1:], WEIGHT, *SCRATCH)


class Storage(FirmObjects, Protocol):
    """The firms of the numba engine. `engine/storage.py` says what each of these is."""

    are_reported: bool
    class_order: tuple[type[Firm], ...]
    grown: list[list[Any]]
    in_views: set[str]
    is_thorough: bool
    only_kernels: tuple[Any, ...] | None
    reported: tuple[str, ...]
    version: int
    why_python_runs_stages: str

    @property
    def money(self) -> Mapping[type[Firm], Any]: ...

    @property
    def is_observed(self) -> bool: ...

    @property
    def may_copy_shared(self) -> bool: ...


def host_of(firms: Storage) -> Host:
    """Mark-0, as the translator sees it."""
    return Host(
        firms,
        firm_base=Firm,
        firm_classes=firms.class_order,
        class_column=CLASS_INDEX,
        open_flag="active",
        private_columns=("xi1", "xi2"),
        watched_columns={*COUNTED},
        note_change=_note_change,
        plain_attributes={*FIELDS, *(name for names in STATE.values() for name in names)},
        parameter_classes=(Parameters,),
        clocks=("steps", "step"),
        may_copy_shared=firms.may_copy_shared,
    )


def _note_change(model: Any, is_new: bool) -> None:
    """Tell the firms of a write, through a reference, to something that the market counts."""
    if is_new:
        model.firms.edited = model.firms.was_written = True


def row_order(names: Iterable[str]) -> tuple[str, ...]:
    """The rows for these attributes. `active` is kept apart, in bytes."""
    return *_BUILT_IN_ROWS, *sorted(set(names) - {"active", *_BUILT_IN_ROWS})
