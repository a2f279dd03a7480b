"""State that a run depends on, and that lies outside the objects which the model keeps up to date.

Python allows it, and the run goes on, so each case becomes a finding of the audit.
"""

import itertools
from collections.abc import Iterable, Iterator
from types import FunctionType
from typing import Any, Self

import numpy as np

from mark0_mesa._support.state import holdings
from mark0_mesa._support.state.value_kinds import ATOMS
from mark0_mesa.parameters import Parameters
from mark0_mesa.simulation.accounting.audit import Audit
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.fields import held_by_agents
from mark0_mesa.simulation.protocol import Model

_IS_SHARED = "which other models share"
_IS_OLD = "holds the parameters as they once were"


class SharedVariables:
    """The variables of the user's classes and modules, as they were before a model was created.

    All models share them. That does no harm to a single run, so they are looked at again only
    after `watch`, which a fork, `save` and the experiments call.
    """

    def __init__(self, definition: ModelDefinition) -> None:
        self._definition = definition
        self._added: dict[str, Any] = {}
        self._before = self._survey()[0]
        self._is_watched, self._checks = False, 0
        self._uses_np_random = False
        self.note_np_random()

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> Any:
        return SharedVariables, (self._definition,)

    def add(self, named: Iterable[holdings.Named]) -> None:
        """Include other objects that models share, such as the arguments of an experiment."""
        for name, value in named:
            if type(value) not in ATOMS:
                self._added[name], self._before[name] = value, (value, _hash(value))

    def note_np_random(self) -> None:
        """Call this before the model's code runs, and `compare_np_random` after it."""
        self._np_random = self._definition.has_user_code and _hash(np.random.get_state())  # noqa: NPY002

    def compare_np_random(self) -> None:
        """Libraries such as SciPy draw from NumPy's global generator, and no code names it."""
        before = self._np_random
        self.note_np_random()
        self._uses_np_random |= self._np_random != before

    def watch(self) -> None:
        """Have `check` look from now on."""
        self._is_watched, self._checks = True, 0

    def check(self, audit: Audit) -> None:
        """Report, once, what the model's code has changed."""
        self._checks += 1
        is_due = self._checks < 32 or _is_due(self._checks)
        if not (self._is_watched and is_due) or audit.has_found(_IS_SHARED):
            return
        if names := ", ".join(self._changed()):
            audit.add_finding(
                f"The run has changed {names}, {_IS_SHARED}. So one run may affect the next, and "
                "a fork or a checkpoint has no copy of it. Set it on the agent, in __init__, and "
                "take random numbers from self.rng, or pass that to the library that draws them."
            )

    def _survey(self) -> tuple[dict[str, tuple[Any, int]], set[str]]:
        """Each variable with a hash of its contents, and the names to which the code assigns."""
        variables = dict(self._added)
        assigned: set[str] = set()
        for _, found in holdings.walk(self._definition.user_classes, through_code=True):
            variables |= dict(holdings.variables_of(found))
            if isinstance(found, FunctionType):
                assigned |= holdings.names_assigned(found.__code__)
        return {name: (value, _hash(value)) for name, value in variables.items()}, assigned

    def _changed(self) -> Iterator[str]:
        """Those that were changed in place, or were given a new value that the code may have set.

        A constant that only a script sets, as in `Patient.patience = 6`, does not count.
        """
        now, assigned = self._survey()
        for name, (value, contents) in now.items():
            old_value, old_contents = self._before.get(name, (None, None))
            _, dot, last = name.rpartition(".")
            if contents != old_contents and (value is old_value or dot + last in assigned):
                yield name
        if self._uses_np_random:
            yield "NumPy's global generator"


def _is_due(count: int) -> bool:
    """Looking takes time, so it is done on the 1st, 2nd, 4th, 8th occasion, and so on."""
    return count.bit_count() == 1


def _hash(value: Any) -> int:
    """Of the numbers and text in a value, in their order. What `is_long` is not searched."""
    found: list[Any] = [value] if type(value) in ATOMS else []
    waiting, seen = [value], set()
    for part in waiting:
        if type(part) in ATOMS or id(part) in seen:
            continue
        seen.add(id(part))
        if holdings.is_long(part):
            items = part.values() if isinstance(part, dict) else part
            found += items if ATOMS.issuperset(map(type, items)) else [len(part)]
        elif isinstance(part, np.random.RandomState):
            waiting.append(part.get_state())
        elif isinstance(part, itertools.count):
            found.append(repr(part))
        elif ATOMS.issuperset(map(type, inner := holdings.parts_of(part))):
            found += inner
        else:
            found += [x if type(x) in ATOMS else "object" for x in inner]
            waiting += inner
    return hash(tuple(found))


def check_stored_parameters(model: Model) -> None:
    """After a step with new parameters: report an agent that has not let go of the old ones."""
    now, (last, changes) = model._pending_changes.parameters, model._seen_parameters
    if now is last or model._definition.is_built_in:
        return
    model._seen_parameters, audit = (now, changes + 1), model.books.audit
    for name, held in holdings.walk(held_by_agents(model)) if _is_due(changes + 1) else ():
        is_old = isinstance(held, Parameters) and held != now
        if is_old and held is not model.initial_parameters and not audit.has_found(_IS_OLD):
            audit.add_finding(
                f"{name} {_IS_OLD}, and misses each change. Read self.parameters where you need "
                "them, or store model.initial_parameters if you want the first values."
            )
