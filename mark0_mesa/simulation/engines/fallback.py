"""What is said when code does not compile, or when Numba cannot be used."""

import warnings
from weakref import WeakKeyDictionary

from mark0_mesa._support.errors import CompileWarning, InputError

_SAID: WeakKeyDictionary[type, set[str]] = WeakKeyDictionary()


class CannotCompile(InputError):
    """The refusal, when the numba engine was asked for by name."""

    @property
    def problem(self) -> str:
        """The class, the line and the construct."""
        return str(self.args[0])

    def __str__(self) -> str:
        return f'{self.problem} Change that, or use engine="agents", which runs any Python.'


class NumbaFailed(CannotCompile):
    """The same refusal, when the fault is Numba's and not the class's."""

    def __str__(self) -> str:
        return f'{self.problem} Install Numba again, or use engine="auto", which does without it.'


def announce_fallback(firm_class: type, problem: str) -> None:
    """Say why "auto" has picked the agents engine, once for each class and cause."""
    if is_news(firm_class, problem):
        message = f"{problem} It runs on the agents engine, which is about 1,000 times slower."
        warnings.warn(message, CompileWarning, stacklevel=5)


def is_news(kind: type, problem: str) -> bool:
    """Whether this is yet to be said of the class. From now on it counts as said."""
    is_new = problem not in _SAID.setdefault(kind, set())
    _SAID[kind].add(problem)
    return is_new
