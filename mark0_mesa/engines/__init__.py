"""The engines: ways to store the firm sector, all with the same rules and the same noise."""

from __future__ import annotations

import sys
import warnings
from typing import TYPE_CHECKING

from mark0_mesa.agents import Firm
from mark0_mesa.engines.agents import AgentFirms
from mark0_mesa.engines.arrays import ArrayFirms
from mark0_mesa.engines.base import MAX_AGENTS, FirmSector
from mark0_mesa.inputs.checks import ENGINES, check_choice, check_memory, installed, require
from mark0_mesa.inputs.errors import CompileWarning, InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

BYTES_PER_FIRM = {"agents": 1500, "numpy": 200, "numba": 180}
SMALL_ECONOMY = 200  # up to this many firms, "auto" picks agents


def can_compile() -> bool:
    """Whether Numba is installed, and is not switched off with NUMBA_DISABLE_JIT."""
    return installed("numba") and not sys.modules["numba"].config.DISABLE_JIT


def fastest_engine(firm_class: type[Firm] = Firm) -> str:
    """The fastest engine that is at hand for these firms."""
    return "numba" if can_compile() else "numpy" if firm_class is Firm else "agents"


def choose_engine(
    engine: str, n_firms: int, firm_class: type[Firm] = Firm, prefer_agents: bool = False
) -> str:
    """Settle "auto", and refuse an engine that cannot do what is asked."""
    check_choice("engine", engine, ENGINES)
    if engine == "auto":
        small = n_firms <= SMALL_ECONOMY
        engine = "agents" if prefer_agents or small else fastest_engine(firm_class)
    if engine == "numba":
        require("numba", "The numba engine", extra="fast")
        if (engine := fastest_engine(firm_class)) != "numba":
            message = f"NUMBA_DISABLE_JIT is set, so the {engine} engine runs in place of numba."
            warnings.warn(message, CompileWarning, stacklevel=3)
    if engine == "numpy" and firm_class is not Firm:
        raise InputError(
            f"The numpy engine has the stock firm's rules built in, so it cannot honour "
            f'firm_class={firm_class.__name__}. Use engine="numba", "agents" or "auto".'
        )
    if engine == "agents" and n_firms > MAX_AGENTS:
        raise InputError(
            f"n_firms must be at most {MAX_AGENTS:,} on the agents engine, not {n_firms:,}. "
            "The other engines take more."
        )
    check_memory(n_firms * BYTES_PER_FIRM[engine], f"n_firms={n_firms:,}", "Use fewer firms.")
    return engine


def create_firms(model: Mark0Model, firm_class: type[Firm], may_fall_back: bool) -> FirmSector:
    """The firm sector of the model's engine."""
    if model.engine == "agents":
        return AgentFirms(model, firm_class)
    if model.engine == "numpy":
        return ArrayFirms(model)
    from mark0_mesa.engines.compiled import CompiledFirms  # importing Numba takes a while

    return CompiledFirms(model, firm_class, may_fall_back)
