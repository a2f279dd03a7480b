"""The engines: ways to store the firm sector, all with the same rules and the same noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa.agents import Firm
from mark0_mesa.engines.agents import AgentFirms
from mark0_mesa.engines.arrays import ArrayFirms
from mark0_mesa.engines.base import FirmSector
from mark0_mesa.inputs.checks import ENGINES, check_choice, check_memory, installed, require
from mark0_mesa.inputs.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

BYTES_PER_FIRM = {"agents": 1500, "numpy": 150, "numba": 130}
SMALL_ECONOMY = 200  # up to this many firms, "auto" picks agents
MAX_AGENTS = 1_000_000


def fastest_engine() -> str:
    """The fastest engine that is installed."""
    return "numba" if installed("numba") else "numpy"


def choose_engine(
    engine: str, n_firms: int, agents_needed_by: str = "", prefer_agents: bool = False
) -> str:
    """Settle "auto", and refuse an engine that cannot do what is asked."""
    check_choice("engine", engine, ENGINES)
    if engine == "auto":
        small = n_firms <= SMALL_ECONOMY
        engine = "agents" if agents_needed_by or prefer_agents or small else fastest_engine()
    if engine == "numba":
        require("numba", "The numba engine", extra="fast")
    if agents_needed_by and engine != "agents":
        raise InputError(
            f"The {engine} engine has no Firm objects, so it cannot honour {agents_needed_by}. "
            'Use engine="agents" or "auto".'
        )
    if engine == "agents" and n_firms > MAX_AGENTS:
        raise InputError(
            f"n_firms must be at most {MAX_AGENTS:,} on the agents engine, not {n_firms:,}. "
            "The other engines take more."
        )
    check_memory(n_firms * BYTES_PER_FIRM[engine], f"n_firms={n_firms:,}", "Use fewer firms.")
    return engine


def create_firms(model: Mark0Model, firm_class: type[Firm]) -> FirmSector:
    """The firm sector of the model's engine."""
    if model.engine == "agents":
        return AgentFirms(model, firm_class)
    if model.engine == "numpy":
        return ArrayFirms(model)
    from mark0_mesa.engines.compiled import CompiledFirms  # importing Numba takes a while

    return CompiledFirms(model)
