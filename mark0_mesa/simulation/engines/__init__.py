"""The engines: three ways to hold the firms, all with the same rules and the same noise.

What they share has three parts, of which most callers need one: `firms.py` for the stages and the
ledger, `storage.py` for checkpoints, forks and rescaling, and `compilation.py` for whole steps.
"""

import warnings
from typing import cast

from mark0_mesa._support.checks import ENGINES, check_choice, check_memory
from mark0_mesa._support.errors import CompileWarning, InputError
from mark0_mesa.agents import Firm
from mark0_mesa.simulation.engines import compiler, workload
from mark0_mesa.simulation.engines.agent_firms import AgentFirms
from mark0_mesa.simulation.engines.compiler import NUMBA
from mark0_mesa.simulation.engines.fallback import NumbaFailed, is_news
from mark0_mesa.simulation.engines.firms import Firms
from mark0_mesa.simulation.engines.numpy_firms import NumpyFirms, cannot_honour
from mark0_mesa.simulation.engines.storage import BYTES_PER_FIRM as BYTES_PER_FIRM
from mark0_mesa.simulation.engines.storage import MAX_AGENTS
from mark0_mesa.simulation.extending import firm_changes
from mark0_mesa.simulation.protocol import Model


def can_compile() -> bool:
    """Whether the compiler and Numba are there and work, and NUMBA_DISABLE_JIT is not set."""
    return NUMBA.is_usable()


def fastest_engine(firm_class: type[Firm] = Firm) -> str:
    """The fastest engine that is at hand for these firms."""
    if can_compile():
        return "numba"
    if not firm_changes.first_change(firm_class):
        return "numpy"
    if not NUMBA.is_installed() and is_news(firm_class, "no Numba"):
        workload.LOG.warning(  # logged, since a warning may be raised
            "%s runs as plain agents, which are about 1,000 times slower than compiled ones. %s",
            firm_class.__name__,
            compiler.why_missing(),
        )
    return "agents"


def choose_engine(
    engine: str, n_firms: int, firm_class: type[Firm] = Firm, reports_firms: bool = False
) -> str:
    """Settle "auto", and refuse an engine that cannot do what is asked.

    A model that `reports_firms` may well edit them too, in ways that the numpy engine refuses.
    """
    check_choice("engine", engine, ENGINES)
    if engine == "auto":
        engine = "agents" if workload.is_light(n_firms) else fastest_engine(firm_class)
        if engine == "numpy" and (reports_firms or n_firms <= workload.REST_OF_A_STEP):
            engine = "agents"
    if engine == "numba":
        compiler.require_numba("The numba engine", ', which the engine "auto" does without')
        if NUMBA.problem():
            raise NumbaFailed(NUMBA.problem())
        if (engine := fastest_engine(firm_class)) != "numba":
            message = f"NUMBA_DISABLE_JIT is set, so the {engine} engine runs in place of numba."
            warnings.warn(message, CompileWarning, stacklevel=3)
    if engine == "numpy" and (change := firm_changes.first_change(firm_class)):
        raise cannot_honour(change)
    if engine == "agents" and n_firms > MAX_AGENTS:
        raise InputError(
            f"n_firms must be at most {MAX_AGENTS:,} on the agents engine, not {n_firms:,}. "
            "The other engines take more."
        )
    check_memory(n_firms * BYTES_PER_FIRM[engine], f"n_firms={n_firms:,}", "Use fewer firms.")
    return engine


def create_firms(model: Model, firm_class: type[Firm]) -> Firms:
    """The firms, on the model's engine. If it has to be another, `model.engine` says so."""
    if model.engine == "numba":
        try:
            return cast(Firms, compiler.load().create_firms(model, firm_class))
        except NumbaFailed:
            if not model._is_auto:
                raise
            model.engine = choose_engine("auto", model.parameters.n_firms, firm_class)
    if model.engine == "numpy":
        return NumpyFirms(model)
    firms = AgentFirms(model, firm_class)
    firms.is_small_by_auto = model._is_auto and workload.is_light(len(firms))
    return firms
