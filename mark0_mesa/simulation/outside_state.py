"""State that a run depends on, and that lies outside the objects which the model keeps up to date.

Python allows it, and the run goes on, so each case becomes a finding of the audit.
"""

import itertools
from collections.abc import Iterator
from types import FunctionType
from typing import Any, Self

import numpy as np

from mark0_mesa._support.state import holdings
from mark0_mesa._support.state.value_kinds import ATOMS
from mark0_mesa.parameters import Parameters
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.fields import held_by_agents
from mark0_mesa.simulation.protocol import Model

MOST_CHECKS = 2  # for stored parameters. A timeline may change them in every step

_IS_SHARED = "which other models share"
_IS_OLD = "holds the parameters as they once were"


class SharedVariables:
    """The variables of the user's classes and modules, as they were before a model was created.

    All models share them. That does no harm to a single run, so a change is reported only once
    `is_watched` is set: by a fork, by `save`, or by an experiment.
    """

    def __init__(self, definition: ModelDefinition) -> None:
        self._definition, self.is_watched = definition, False
        self._arguments: dict[str, Any] = {}
        self._before = self._survey()[0]

    def add_arguments(self, keywords: dict[str, Any]) -> None:
        """Include the objects that an experiment passes to each of its models."""
        passed = {f"the argument {k}": x for k, x in keywords.items() if type(x) not in ATOMS}
        self._arguments |= passed
        self._before |= {name: (value, _hash(value)) for name, value in passed.items()}

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> Any:
        return SharedVariables, (self._definition,)

    def _survey(self) -> tuple[dict[str, tuple[Any, int]], set[str]]:
        """Each variable with a hash of its contents, and the names to which the code assigns."""
        variables = dict(self._arguments)
        assigned: set[str] = set()
        for _, found in holdings.walk(self._definition.user_classes, through_code=True):
            variables |= dict(holdings.variables_of(found))
            if isinstance(found, FunctionType):
                assigned |= holdings.names_assigned(found.__code__)
        return {name: (value, _hash(value)) for name, value in variables.items()}, assigned

    def changed(self) -> Iterator[str]:
        """Those that were changed in place, or were given a new value that the code may have set.

        A constant that only a script sets, as in `Patient.patience = 6`, does not count.
        """
        now, assigned = self._survey()
        for name, (value, contents) in now.items():
            old_value, old_contents = self._before.get(name, (None, None))
            is_by_code = value is old_value or name.rpartition(".")[2] in assigned
            if contents != old_contents and is_by_code:
                yield name


def _hash(value: Any) -> int:
    """Of all the numbers and text in a value, in their order."""
    found = [value] if type(value) in ATOMS else []
    for _, part in holdings.walk([("", value)]):
        if isinstance(part, np.random.RandomState):  # the generator of the module `np.random`
            _, words, position, *_ = part.get_state()
            found += [words.tobytes(), position]
        elif isinstance(part, itertools.count):
            found.append(repr(part))
        else:
            found += [x if type(x) in ATOMS else "object" for x in holdings.parts_of(part)]
    return hash(repr(found))


def watch(model: Model) -> None:
    """From now on, and at once, report a change to a variable that other models share."""
    model._shared_variables.is_watched = True
    check_shared_variables(model)


def check_shared_variables(model: Model) -> None:
    """Report, once, what the model's code has changed in a class or a module."""
    shared, audit = model._shared_variables, model.books.audit
    if not shared.is_watched or audit.has_found(_IS_SHARED):
        return
    if names := ", ".join(shared.changed()):
        audit.add_finding(
            f"The run has changed {names}, {_IS_SHARED}. So one run may affect the next, and a "
            "fork or a checkpoint has no copy of it. Set it on the agent, in __init__, and take "
            "random numbers from self.rng."
        )


def check_stored_parameters(model: Model) -> None:
    """After a step with new parameters: report an agent that has not let go of the old ones."""
    now, checked = model.parameters, model._checked_parameters
    if now is checked[-1] or len(checked) > MOST_CHECKS or model._definition.is_built_in:
        return
    checked.append(now)
    for name, held in holdings.walk(held_by_agents(model)):
        is_old = isinstance(held, Parameters) and held != now
        if (
            is_old
            and held is not model.initial_parameters
            and not model.books.audit.has_found(_IS_OLD)
        ):
            model.books.audit.add_finding(
                f"{name} {_IS_OLD}, and misses each change. Read self.parameters where you need "
                "them, or store model.initial_parameters if you want the first values."
            )
