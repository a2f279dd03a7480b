"""Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def deferred_interrupt() -> Iterator[list[Any]]:
    """Hold Ctrl-C back until the block ends. The yielded list is non-empty once it was pressed.

    A second Ctrl-C acts at once.
    """
    pressed: list[Any] = []

    def note(*details: Any) -> None:
        if pressed:
            raise KeyboardInterrupt
        pressed.append(details)

    usual = signal.default_int_handler
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is usual
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt
