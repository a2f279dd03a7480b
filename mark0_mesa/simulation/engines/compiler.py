"""The one way into `mark0_mesa/compiled/`. That folder is optional, and so is Numba.

If either is missing, or Numba is too old or broken, that should cost only speed.
"""

import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mark0_mesa._support.checks import how_to_install
from mark0_mesa._support.errors import CompileWarning, InputError, notify

FOLDER = "mark0_mesa.compiled"


def load() -> Any:
    """The interface of the compiler. It is imported only when needed, since that takes time."""
    return import_module(FOLDER)


@cache
def is_included() -> bool:
    """Whether this copy of the package has that folder, and more than its bytecode."""
    return bool((spec := find_spec(FOLDER)) and spec.origin)


def why_missing() -> str:
    """What is not installed, and how to get it."""
    if is_included():
        return f"Numba is not installed. {how_to_install('fast')}"
    return "This copy of mark0_mesa lacks its folder compiled/. Install the whole package."


class NumbaStatus:
    """It is found out on first use, and then holds for the whole process."""

    def __init__(self) -> None:
        self._problem: str | None = None
        self._is_announced = False

    def is_installed(self) -> bool:
        """Whether there is a compiler and a Numba at all, working or not."""
        if not is_included():
            return False
        if "numba" in sys.modules:
            return sys.modules["numba"] is not None
        try:
            return find_spec("numba") is not None
        except ImportError:
            return False

    def problem(self) -> str:
        """What is wrong with the installed Numba, if anything."""
        if self._problem is None:
            self._problem = load().numba_problem()
        return self._problem

    def is_usable(self) -> bool:
        """Whether the numba engine can run. If a fault prevents that, say so once."""
        if not self.is_installed():
            return False
        if self.problem() and not self._is_announced:
            self._is_announced = True
            notify(f"{self.problem()} A slower engine runs in its place.", CompileWarning)
        return not self.problem() and not sys.modules["numba"].config.DISABLE_JIT

    def note_failure(self, problem: str) -> None:
        """Numba could not compile the package's own code, so do not try it again."""
        self._problem = problem


NUMBA = NumbaStatus()


def require_numba(user: str, other_way: str = "") -> None:
    """Refuse a job that needs the compiler, if that is not installed."""
    if not NUMBA.is_installed():
        raise InputError(f"{user} needs the compiler{other_way}. {why_missing()}")
