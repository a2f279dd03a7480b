"""Machine code on disk. Whatever is wrong with the cache, the answer is to compile again."""

import hashlib
import logging
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.misc.appdirs import user_cache_dir

from mark0_mesa.system.atomic import atomic

MOST_BYTES = 100_000_000
NEWS = logging.getLogger("mark0_mesa.compiling")


def folder() -> Path:
    """Under NUMBA_CACHE_DIR if that is set, or else in the user's own cache folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or numba.config.CACHE_DIR
    return Path(chosen, "mark0_mesa") if chosen else Path(user_cache_dir("mark0_mesa", False))


class DiskCache:
    """One file for each function, named after all that its machine code depends on."""

    def __init__(self, digest: str) -> None:
        self.digest = digest
        self.path = Path()

    def load_overload(self, _: object, context: Any) -> Any:
        """The compiled function, or None. A checksum keeps damaged code from being run."""
        context.refresh()
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        settings = [item for item in settings if not item[0].endswith(("_DIR", "_THREADS"))]
        key = repr((self.digest, versions, settings, context.codegen().magic_tuple()))
        name = hashlib.sha256(key.encode()).hexdigest()[:32]
        with suppress(Exception):
            self.path = folder() / f"{name}-{_user()}.nbc"
            with self.path.open("rb") as file:
                owner, checksum, data = os.fstat(file.fileno()).st_uid, file.read(32), file.read()
            if owner == _user() and checksum == self._checksum(data):  # never another user's code
                result = compiler.CompileResult._rebuild(context, *pickle.loads(data))
                with suppress(OSError):
                    self.path.touch()
                return result
        NEWS.info("Compiling the agents. This takes some seconds, and the result is kept.")
        return None

    def save_overload(self, _: object, result: Any) -> None:
        """Keep the compiled function if there is room, and drop those unused for longest."""
        with suppress(Exception):
            data = serialize.dumps(result._reduce())
            self.path.parent.mkdir(parents=True, exist_ok=True)
            _prune(self.path.parent, MOST_BYTES - len(data))
            with atomic(self.path) as file:
                file.write(self._checksum(data) + data)

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + data).digest()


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
