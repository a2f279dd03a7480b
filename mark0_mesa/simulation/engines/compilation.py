"""All that the rest of the package asks of an engine that compiles."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# What one call of compiled code did: how many steps it took, a row of the series for each that was
# recorded, the firms' reported attributes in those steps, and any error that ended the next early.
StepsTaken = tuple[int, NDArray[np.float64], dict[str, NDArray[Any]], BaseException | None]


class Compilation(NamedTuple):
    """What runs as compiled code. `reason` says why the firms, or whole steps, do not."""

    firms: bool
    steps: bool
    reason: str
    functions: tuple[str, ...] = ()
    source: str = ""  # the generated code

    def __repr__(self) -> str:
        if not self.firms:
            return f"Nothing is compiled. {self.reason}."
        if not self.steps:
            return f"The firms are compiled, and Python runs the other agents. {self.reason}."
        return f"Whole steps are compiled, from {len(self.functions)} functions."


class Compilable:
    """The part of `model.firms` that the scheduler and `run` use. By default, nothing is compiled.

    Attributes:
        may_fall_back: Whether a slower engine may take over if this one cannot go on.
        texts: The user's source that was compiled, with the names of its files.
        is_prepared: Whether no other code has run since `prepare`.
    """

    def __init__(self, engine: str) -> None:
        self.may_fall_back = self.is_prepared = False
        self.why_not_compiled = f"This is the {engine} engine"
        self.texts: dict[str, str] = {}
        self._was_replaced = False

    def replace_with(self, other: "Compilable") -> None:
        """Turn into a slower engine. This stays the same object, since agents may hold it.

        Python allows that only among classes of one layout, so each engine's first base is an ABC.
        """
        self.__class__, self.__dict__ = type(other), vars(other)
        self._was_replaced = True

    def was_replaced(self) -> bool:
        """Whether that has happened. A method that was under way must then start again."""
        return self._was_replaced

    def prepare(self, early: bool = False) -> None:
        """Take in any change of the classes, and compile, unless it is too `early` for that."""

    def prepare_if_edited(self) -> None:
        """The same between two stages, if Python has changed a firm."""

    def compilation(self) -> Compilation:
        """What is compiled, or why nothing is."""
        return Compilation(False, False, self.why_not_compiled)

    def steps_per_call(self) -> int:
        """How many whole steps `take_steps` may take now. With 0, the scheduler must run."""
        return 0

    def expect_reports(self, names: Collection[str]) -> None:
        """Take in the attributes that agent reporters name, some of which may be compiled."""

    def can_report_in_steps(self, name: str) -> bool:
        """Whether `take_steps` can record this attribute of each firm."""
        return False

    def take_steps(
        self, steps: int, record_every: int = 0, reported: Collection[str] = ()
    ) -> StepsTaken:
        """Take up to so many steps, and hand the state back to the agents.

        The series, and the `reported` attributes of the firms, are recorded in the steps that are
        multiples of `record_every`.
        """
        raise NotImplementedError

    def is_self_contained(self) -> bool:
        """Whether it is proved that a copy's steps would change nothing outside the copy."""
        return False
