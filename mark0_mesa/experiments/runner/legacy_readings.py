"""How earlier releases read the user's code. This serves only to check the folders that they wrote.

FROZEN. They took what a library adds to a class for the user's own, and they ran on Mesa 3.3 and
3.5. On Python 3.15 their text of an import had one more field.
"""

import re
from enum import Enum
from itertools import product
from typing import Any, NamedTuple

import mesa

from mark0_mesa._support.code.added_members import added_members
from mark0_mesa._support.code.user_code import ANNOTATIONS

_ADDED_BY_MESA_3_5 = {"_datasets", "observables", "_scenario_defaults"}


class ObservableSignals(Enum):
    """Stands in for Mesa's class of this name, which Mesa 3.3 lacks."""


class ModelSignals(Enum):
    """Mesa's class of this name, as it was in Mesa 3.5."""

    AGENT_ADDED = "agent_added"
    AGENT_REMOVED = "agent_removed"


class Reading(NamedTuple):
    """The versions of Mesa and Python on which a release may have run."""

    is_mesa_3_5: bool
    is_python_3_15: bool = False

    def members(self, kind: type) -> dict[str, Any]:
        """What `vars` gave for a class there."""
        absent = added_members(kind, by=lambda base: base.__module__.split(".")[0] == "mesa")
        absent -= _ADDED_BY_MESA_3_5 if self.is_mesa_3_5 else set()
        members = {name: value for name, value in vars(kind).items() if name not in absent}
        if self.is_mesa_3_5 and issubclass(kind, mesa.Agent):
            members.setdefault("_datasets", set())
        mesas = getattr(mesa.Model, "observables", {})
        if self.is_mesa_3_5 and issubclass(kind, mesa.Model) and [*mesas] != ["time", "agents"]:
            now = members["observables"] if mesas else {}
            members["observables"] = {name: now[name] for name in now if name not in mesas} | {
                "time": mesas.get("time", ObservableSignals),
                "agents": frozenset(ModelSignals),
            }
        return members

    def members_in_version_3(self, kind: type) -> dict[str, Any]:
        """The same, without the function for its annotations, which that version left out."""
        return {n: value for n, value in self.members(kind).items() if n not in ANNOTATIONS}

    def syntax(self, text: str) -> str:
        """What `canonical` gave there for the function of which it now gives this text."""
        if not self.is_python_3_15:
            return text
        return re.sub(r"\bImport(From)?\((?=level=|names=)", r"\g<0>is_lazy=0, ", text)


READINGS = [Reading(*versions) for versions in product((True, False), repeat=2)]
