"""Whether Numba can be used. One that is too old, broken or changed should cost only speed."""

import re
import sys
from importlib import import_module
from importlib.util import find_spec

from mark0_mesa._support.errors import CompileWarning, notify

OLDEST = (0, 61)


class NumbaStatus:
    """It is found out on first use, and then holds for the whole process."""

    def __init__(self) -> None:
        self._problem: str | None = None
        self._is_announced = False

    def is_installed(self) -> bool:
        """Whether there is a Numba at all, working or not."""
        if "numba" in sys.modules:
            return sys.modules["numba"] is not None
        try:
            return find_spec("numba") is not None
        except ImportError:
            return False

    def problem(self) -> str:
        """What is wrong with the installed Numba, if anything."""
        if self._problem is None:
            self._problem = _try_loading()
        return self._problem

    def is_switched_off(self) -> bool:
        """Whether the user has set NUMBA_DISABLE_JIT."""
        return bool(sys.modules["numba"].config.DISABLE_JIT)

    def is_usable(self) -> bool:
        """Whether the numba engine can run. If a fault prevents that, say so once."""
        if not self.is_installed():
            return False
        if self.problem() and not self._is_announced:
            self._is_announced = True
            notify(f"{self.problem()} A slower engine runs in its place.", CompileWarning)
        return not self.problem() and not self.is_switched_off()

    def note_failure(self, problem: str) -> None:
        """Numba could not compile the package's own code, so do not try it again."""
        self._problem = problem


def _try_loading() -> str:
    try:
        version = import_module("numba").__version__
        if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST:
            return f"Numba {version} is too old: {OLDEST[0]}.{OLDEST[1]} or later is needed."
        import_module("mark0_mesa.compiled.backend.launch")
    except Exception as error:  # a broken installation can raise anything
        return f"Numba did not load ({type(error).__name__}: {error})."
    return ""


NUMBA = NumbaStatus()
