"""The engines: ways to store the firm sector, all with the same rules and the same noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa.agents import Firm
from mark0_mesa.checks import check_choice, check_memory
from mark0_mesa.engines.agents import AgentFirms
from mark0_mesa.engines.arrays import ArrayFirms
from mark0_mesa.engines.base import FirmSector
from mark0_mesa.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

ENGINES = ("auto", "agents", "numpy")
SMALL_ECONOMY = 200  # up to this many firms, "auto" picks agents
MAX_AGENTS = 1_000_000


def choose_engine(
    engine: str, n_firms: int, agents_needed_by: str = "", prefer_agents: bool = False
) -> str:
    """Settle "auto", and refuse an engine that cannot do what is asked."""
    check_choice("engine", engine, ENGINES)
    if engine == "auto":
        engine = "numpy"
        if agents_needed_by or prefer_agents or n_firms <= SMALL_ECONOMY:
            engine = "agents"
    if agents_needed_by and engine != "agents":
        raise InputError(
            f"The {engine} engine has no Firm objects, so it cannot honour {agents_needed_by}. "
            'Use engine="agents" or "auto".'
        )
    if engine == "agents" and n_firms > MAX_AGENTS:
        raise InputError(
            f"n_firms must be at most {MAX_AGENTS:,} on the agents engine, not {n_firms:,}. "
            "The numpy engine takes more."
        )
    sector = AgentFirms if engine == "agents" else ArrayFirms
    check_memory(n_firms * sector.bytes_per_firm, f"n_firms={n_firms:,}", "Use fewer firms.")
    return engine


def create_firms(model: Mark0Model, firm_class: type[Firm]) -> FirmSector:
    """The firm sector of the model's engine."""
    if model.engine == "agents":
        return AgentFirms(model, firm_class)
    return ArrayFirms(model)
