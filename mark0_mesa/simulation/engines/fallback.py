"""What is said when code does not compile, or when Numba cannot be used."""

import warnings
from weakref import WeakKeyDictionary

from mark0_mesa._support.errors import CompileWarning, InputError, notify
from mark0_mesa.simulation.engines.compiler import why_missing
from mark0_mesa.simulation.engines.workload import LOG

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
    if _is_news(firm_class, problem):
        message = f"{problem} It runs on the agents engine, which is over 1,000 times slower."
        warnings.warn(message, CompileWarning, stacklevel=5)


def announce_missing_numba(firm_class: type) -> None:
    """Say how to be faster, once for each class. It is logged, since a warning may be raised."""
    if _is_news(firm_class, "no Numba"):
        LOG.warning(
            "%s runs as plain agents, which are hundreds of times slower than compiled ones. %s",
            firm_class.__name__,
            why_missing(),
        )


def announce_python_stages(model_class: type, reason: str, is_wanted: bool = True) -> None:
    """Say why Python runs the stages around the compiled firms, once for each class and cause."""
    if is_wanted and _is_news(model_class, reason):
        notify(
            f"Python has to run the stages, which can be 10 to 2,000 times slower than compiled "
            f"steps. {reason}. The results are the same.",
            CompileWarning,
        )


def _is_news(kind: type, problem: str) -> bool:
    is_new = problem not in _SAID.setdefault(kind, set())
    _SAID[kind].add(problem)
    return is_new
