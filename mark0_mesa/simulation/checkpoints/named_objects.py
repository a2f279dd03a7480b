"""Names for what a checkpoint refers to and does not hold: the model's parts, and users' code."""

import re
from collections.abc import Callable
from enum import Enum
from functools import cached_property
from operator import attrgetter
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from mark0_mesa._support.code.user_code import names_used
from mark0_mesa._support.state.array_parts import owner_of
from mark0_mesa._support.state.value_kinds import is_named_tuple, kind_of_value
from mark0_mesa.simulation.extending.reachability import reachable, short_hash
from mark0_mesa.simulation.protocol import Model

# What an attribute may refer to besides the model and its agents, by its path from the model.
SERVICES = (
    *("firms", "market", "books", "schedule", "rng", "rng.bit_generator", "random"),
    *("datacollector", "datacollector.tables"),
)
REPORTER = "the reporter"


class ModelParts:
    """The parts of a model, each with a name that finds the same part of a loaded model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._getters: dict[str, Callable[[Any], Any]] = {"model": lambda model: model}
        self._getters |= {
            path: attrgetter(path) for path in (*model._definition.aggregates, *SERVICES)
        }

    def name_of(self, value: Any) -> str | int | None:
        """A firm's place, or the name of another part, or None for any other value."""
        return self._names.get(id(value))

    def find(self, name: str | int) -> Any:
        """The reverse of `name_of`."""
        if isinstance(name, int):
            if name < 0:
                raise IndexError(name)
            return self._firms[name]
        if name in self._getters:
            return self._getters[name](self.model)
        if name.startswith("series "):
            return self.model.datacollector.model_vars[name.removeprefix("series ")]
        if name == "series":
            return self.model.datacollector.model_vars
        return self.agent_sets()[name]

    def agent_sets(self) -> dict[str, Any]:
        """The model's own sets of agents. Asking for them makes the firms' objects."""
        model = self.model
        sets = {"firms.agents": model.firms.agents, "agents": model.agents}
        for kind, agents in model.agents_by_type.items():
            _add(sets, f"agents of {kind.__name__}", agents)
        return sets

    @cached_property
    def _firms(self) -> list[Any]:
        return list(self.model.firms.in_order())

    @cached_property
    def _names(self) -> dict[int, str | int]:
        model, collector = self.model, self.model.datacollector
        parts: dict[Any, Any] = {name: get(model) for name, get in self._getters.items()}
        parts["series"] = collector.columns
        parts |= {f"series {name}": collector.columns[name] for name in collector.names}
        if model.firms.has_objects:
            parts |= dict(enumerate(self._firms))
            if model.firms.is_observed:
                parts |= self.agent_sets()
        return {id(part): name for name, part in parts.items()}


class CodeObjects:
    """What the user's classes and reporters can reach. A checkpoint can name nothing else.

    Attributes:
        classes: The enums and the named tuples, by name.
        mutables: The lists, arrays and so on that belong to a module or a class, by name. One
            that only constructors use is left out, since a run cannot tell it from a copy.
        names_digest: A digest of the names that the code uses. A new attribute changes it.
    """

    def __init__(self, model: Model) -> None:
        collector = model.datacollector
        roots: dict[str, Any] = dict(model._definition.user_roles)
        for reporters in (collector.model_reporters, collector.agent_reporters):
            for name in sorted(reporters.keys() - set(collector.names), key=str):
                _add(roots, f"{REPORTER} {name}", reporters[name])
        self.classes: dict[str, type] = {}
        self.mutables: dict[str, Any] = {}
        names: set[str] = set()
        reached = list(reachable(roots))
        in_use = _used_in_a_run(reached)
        tables = [(label, thing) for label, thing in reached if isinstance(thing, dict)]
        keys = [(label, key) for label, table in tables for key in table if isinstance(key, Enum)]
        for label, thing in reached + keys:
            cls = thing if isinstance(thing, type) else type(thing)
            if issubclass(cls, Enum) or is_named_tuple(cls):
                _add(self.classes, cls.__name__, cls)
            elif isinstance(thing, CodeType):
                names.update(thing.co_names)
            elif id(thing) in in_use and (kind := kind_of_value(thing)) and kind.is_mutable:
                _add(self.mutables, label, thing)
                if isinstance(thing, np.ndarray) and owner_of(thing) is not thing:
                    _add(self.mutables, f"{label}.base", owner_of(thing))
        self.names_digest = short_hash(" ".join(sorted(names)))


def _used_in_a_run(reached: list[tuple[str, Any]]) -> set[int]:
    """The ids of the data that code other than `__init__` may reach, erring towards too many."""
    names: set[str] = set()
    used: list[Any] = []
    for _, thing in reached:
        if isinstance(thing, FunctionType) and thing.__name__ != "__init__":
            attribute_names = names_used(thing.__code__)
            names.update(attribute_names, thing.__code__.co_freevars)
            used += [
                thing.__globals__[name] for name in attribute_names if name in thing.__globals__
            ]
            used += [thing.__defaults__, thing.__kwdefaults__]
    for label, thing in reached:
        if label.startswith(REPORTER) or not names.isdisjoint(re.findall(r"\w+", label)):
            used.append(thing)
    data = [thing for thing in used if not isinstance(thing, type | FunctionType)]
    return {id(thing) for _, thing in reachable({"": data})}


def _add(named: dict[str, Any], name: str, thing: Any) -> None:
    """Give a thing this name, with primes after it if another thing has it."""
    while named.setdefault(name, thing) is not thing:
        name += "'"
