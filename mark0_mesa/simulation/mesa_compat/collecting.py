"""What Mesa's DataCollector does in each version, and what Mesa's plots expect of it."""

import sys
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any

import pandas as pd

from mark0_mesa.simulation.mesa_compat.clock import HAS_EVENTS

STEP_TYPE = float if HAS_EVENTS else int  # of "Step" in the agents' table: `time`, or `steps`
COPIES_RECORDS = HAS_EVENTS  # Mesa 3.3 would record an agent's list itself, not a copy of it


def agents_of_type(model: Any, kind: type) -> Any:
    """A stand-in for the model, in which a class with no agents has those of its subclasses.

    Every version of Mesa records those for an agenttype reporter, except 3.5.4.
    """
    agents = model.agents_by_type.get(kind) or model.agents.select(agent_type=kind)
    return SimpleNamespace(agent_types=[kind], agents_by_type={kind: agents})


def for_mesas_plots(method: Callable[[Any], pd.DataFrame]) -> Callable[[Any], pd.DataFrame]:
    """Leave a table's index unnamed if Mesa's plots ask for it. The Altair one fails otherwise.

    No name suits both that plot and the programs that know the index as "step".
    """

    @wraps(method)
    def get(collector: Any) -> pd.DataFrame:
        table, caller = method(collector), sys._getframe(1).f_globals.get("__name__", "")
        return table.rename_axis(None) if caller.startswith("mesa.visualization.") else table

    return get
