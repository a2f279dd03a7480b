"""The model, as the rest of this folder sees it. So nothing here has to import `Mark0Model`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from mark0_mesa.agents.base import Economy

if TYPE_CHECKING:
    from numpy.random import Generator

    from mark0_mesa.simulation.engines.firms import Firms
    from mark0_mesa.simulation.extending.definition import ModelDefinition
    from mark0_mesa.simulation.scenarios.pending_changes import PendingChanges


class Model(Economy, Protocol):
    """An economy with its classes, its timeline and its clock."""

    _definition: ModelDefinition
    _pending_changes: PendingChanges
    _streams: dict[str, Generator]
    _seen_parameters: tuple[object, int]
    firms: Firms
    engine: str
    steps: int
    running: bool
