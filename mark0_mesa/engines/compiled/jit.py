"""Numba's settings, and the plain Python functions that compiled code may call."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from mark0_mesa import market, parameters, rules
from mark0_mesa.engines import base, noise
from mark0_mesa.runtime import bounds

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the compiler may not reorder arithmetic, so vector width cannot change a result.
# Nothing here allocates, so reference counting (_nrt) would only cost time.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def inlined(function: F, **options: Any) -> F:
    """Let compiled code call this function. Python can still call it as it is."""
    return cast(F, register_jitable(forceinline=True, **OPTIONS, **options)(function))


for _module in (rules, bounds):
    for _, _rule in inspect.getmembers(_module, inspect.isfunction):
        inlined(_rule)
inlined(noise.uniforms)
inlined(noise.as_fraction)
inlined(base.totals_after_revival)


def _source_digest() -> str:
    shared = (rules, bounds, noise, market, parameters, base)
    files = [Path(inspect.getfile(m)) for m in shared] + sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


SOURCE_DIGEST = _source_digest()


def on_first_compile(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """While in this context, call `notify` if Numba starts compiling, rather than use its cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        started = False

        def on_start(self, _: object) -> None:
            if not self.started:
                notify()
            self.started = True

        def on_end(self, _: object) -> None:
            pass

    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", Listener()))


def compiled(function: F) -> F:
    """Compile on first use, and cache the result on disk if there is anywhere to write."""
    # Numba checks only the function's own file. With the digest in the cache's name, an edit
    # to rules.py is compiled too, rather than silently ignored.
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, **OPTIONS)(function))
