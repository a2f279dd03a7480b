"""Lets one process at a time write to a folder, and is not left behind by one that is killed."""

import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mark0_mesa._support.errors import InputError

LOCK, OWNER = ".lock", ".owner"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Use the system's lock or, where the file system has none, a file that names the owner."""
    with (folder / LOCK).open("ab") as file:
        has_lock = _flock(file.fileno(), folder)
        _check_owner(folder)
        if not has_lock:
            _claim(folder)
        try:
            yield
        finally:
            if not has_lock:
                (folder / OWNER).unlink(missing_ok=True)


def _busy(folder: Path) -> InputError:
    return InputError(f"Another sweep is writing to {folder} right now.")


def _flock(descriptor: int, folder: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _busy(folder) from None
    except OSError:
        return False
    return True


def _started(pid: int) -> int | None:
    """When a live process began, which tells it from a later one with its number."""
    import psutil

    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time())
    return None


def _claim(folder: Path) -> None:
    owner = {"host": socket.gethostname(), "pid": os.getpid(), "started": _started(os.getpid())}
    try:
        with (folder / OWNER).open("x", encoding="utf-8") as file:
            json.dump(owner, file)
    except FileExistsError:
        raise _busy(folder) from None


def _check_owner(folder: Path) -> None:
    """Clear the claim of a process that has died. One on another computer cannot be asked."""
    try:
        owner = json.loads((folder / OWNER).read_bytes())
        host, pid, started = str(owner["host"]), int(owner["pid"]), int(owner["started"])
    except FileNotFoundError:
        return
    except (ValueError, LookupError, TypeError):
        host, pid, started = "an unknown computer", 0, 0
    if host != socket.gethostname():
        raise InputError(
            f"A sweep on {host[:80]} is writing to {folder}, or was killed there. This file system "
            f"has no locks that could tell. If it has ended, delete {folder / OWNER}."
        )
    if (now := _started(pid)) is not None and abs(now - started) <= 2:
        raise _busy(folder)
    (folder / OWNER).unlink(missing_ok=True)
