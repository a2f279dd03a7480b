"""Ctrl-C."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


def follow_parent(parent: int) -> None:
    """In a local worker: leave Ctrl-C to the parent, and do not outlive it.

    Until this is called, Ctrl-C prints a traceback. So this module must stay quick to import.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import psutil

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
