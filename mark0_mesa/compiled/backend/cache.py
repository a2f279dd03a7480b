"""Machine code on disk. Whatever is wrong with the cache, the answer is to compile again."""

import hashlib
import json
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import llvmlite
import numba
import numpy as np
from numba.misc.appdirs import user_cache_dir

from mark0_mesa._support.files.writing import atomic

MOST_BYTES = 100_000_000
NEWS = logging.getLogger("mark0_mesa.compiling")


def folder() -> Path:
    """Under NUMBA_CACHE_DIR if that is set, or else in the user's own cache folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or numba.config.CACHE_DIR
    return Path(chosen, "mark0_mesa") if chosen else Path(user_cache_dir("mark0_mesa", False))


class ObjectCode(NamedTuple):
    """An object file, the name of its function, and the symbols that it needs."""

    entry: str
    needs: list[str]
    data: bytes


class DiskCache:
    """The file of one function, named after all that its machine code depends on.

    It holds a checksum, a line of JSON with the names, and the object file.
    """

    def __init__(self, digest: str, processor: object) -> None:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        settings = [item for item in settings if not item[0].endswith(("_DIR", "_THREADS"))]
        key = hashlib.sha256(repr((digest, versions, settings, processor)).encode())
        self.name = f"{key.hexdigest()[:32]}-{_user()}.nbc"

    def load(self) -> ObjectCode | None:
        """What was saved, if it is this user's own and undamaged."""
        with suppress(Exception):
            with (path := folder() / self.name).open("rb") as file:
                owner, checksum, data = os.fstat(file.fileno()).st_uid, file.read(32), file.read()
            if owner == _user() and checksum == self._checksum(data):
                with suppress(OSError):
                    path.touch()
                names, _, code = data.partition(b"\n")
                return ObjectCode(**json.loads(names), data=code)
        return None

    def save(self, code: ObjectCode) -> None:
        """Keep the code if there is room, and drop the files that were unused for longest."""
        data = json.dumps({"entry": code.entry, "needs": code.needs}).encode() + b"\n" + code.data
        with suppress(Exception):
            folder().mkdir(parents=True, exist_ok=True)
            _prune(folder(), MOST_BYTES - len(data))
            with atomic(folder() / self.name) as file:
                file.write(self._checksum(data) + data)

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self.name.encode() + data).digest()


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _prune(place: Path, room: int) -> None:
    files = []
    for path in (*place.glob("*.nbc"), *place.glob(".*.tmp")):
        with suppress(OSError):  # another process may be pruning too
            files.append((path.stat().st_mtime, path.stat().st_size, path))
    for _, size, path in sorted(files, reverse=True):
        if (room := room - size) < 0:
            with suppress(OSError):
                path.unlink()
