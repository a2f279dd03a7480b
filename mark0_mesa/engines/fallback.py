"""What is said when a firm class does not compile."""

import warnings
from weakref import WeakKeyDictionary

from mark0_mesa.inputs.errors import CompileWarning, InputError

_SAID: WeakKeyDictionary[type, set[str]] = WeakKeyDictionary()


class CannotCompile(InputError):
    """The refusal, when the numba engine was asked for by name."""

    @property
    def problem(self) -> str:
        """The class, the line and the construct."""
        return str(self.args[0])

    def __str__(self) -> str:
        way_out = 'Rewrite that with plain numbers, or use engine="agents", which runs any Python.'
        return f"{self.problem} {way_out}"


def announce_fallback(firm_class: type, problem: str) -> None:
    """Say why "auto" has picked the agents engine, once for each class and cause."""
    if problem not in _SAID.setdefault(firm_class, set()):
        _SAID[firm_class].add(problem)
        message = f"{problem} It runs on the agents engine, which is over 1,000 times slower."
        warnings.warn(message, CompileWarning, stacklevel=5)
