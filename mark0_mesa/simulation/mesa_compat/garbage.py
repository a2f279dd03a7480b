"""Frees discarded models before they pile up.

Mesa models are full of reference cycles, so they wait for Python's full garbage collection. That
counts objects, not bytes, and would let a thousand runs' arrays lie.
"""

import gc
import weakref
from collections.abc import Callable
from typing import Any

MOST_BYTES = 60e6


class GarbageMeter:
    """Adds up the size of the models that were made since the last collection."""

    def __init__(self) -> None:
        self._last: Callable[[], Any] = lambda: None
        self._bytes = 0

    def note_new(self, model: Any) -> None:
        """Collect, if the models before this one add up to enough."""
        self._bytes += _footprint(self._last())
        self._last = weakref.ref(model)
        if self._bytes > MOST_BYTES:
            self._bytes = 0
            gc.collect()


def _footprint(model: Any) -> int:
    """Roughly the bytes that a model's firms and built-in series take."""
    columns = getattr(getattr(model, "datacollector", None), "columns", {})
    firms: int = getattr(getattr(model, "firms", None), "footprint", 0)
    return firms + 10 * sum(map(len, columns.values()))


METER = GarbageMeter()
