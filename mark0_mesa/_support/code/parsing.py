"""Parsing Python's source safely while other threads run."""

import ast
import gc
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()  # the collector's switch and the warning filters belong to the process
_pauses: list[bool] = []  # for each pause under way, whether the collector was on before it


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Pause the search for reference cycles, until every thread that asked for that is done."""
    with _LOCK:
        _pauses.append(gc.isenabled())
        gc.disable()
    try:
        yield
    finally:
        with _LOCK:
            if _pauses.pop():
                gc.enable()


@contextmanager
def without_syntax_warnings() -> Iterator[None]:
    """For parsing or compiling a text again. Python gave its warnings when it ran the text."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield


def syntax_tree(text: str | bytes) -> ast.Module:
    """`ast.parse`, without its SystemError in some releases of Python 3.11 and 3.12.

    They share one depth counter between all parses, and a collection in the middle of a parse lets
    a finalizer or another thread start a second one.
    """
    with no_garbage_collection(), without_syntax_warnings():
        return ast.parse(text)  # noqa: TID251
