"""Checkpoints: a NumPy .npz of arrays, one of which holds JSON. Nothing in it is pickled."""

import json
import os
import sys
import traceback
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from mark0_mesa._support.checks import check_memory, check_path, check_version, located, shown
from mark0_mesa._support.code.user_code import extensions_of, is_user_code
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.software import software_versions
from mark0_mesa._support.files.writing import atomic
from mark0_mesa.simulation.checkpoints import snapshot
from mark0_mesa.simulation.protocol import Model

FORMAT, VERSION = "mark0-checkpoint", snapshot.VERSION
# What putting a model together raises if the file's data make no sense.
NONSENSE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


def _as_path(path: object) -> Path:
    if not (checked := check_path("A checkpoint", path)).name:
        raise InputError(f"A checkpoint needs a file name, not {shown(path)}.")
    return checked


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model to exactly this path, replacing any file there only once all is written."""
    data, arrays = snapshot.take(model)
    header = {"format": FORMAT, "software": software_versions()}
    text = json.dumps(header | data, separators=(",", ":"))
    members: dict[str, Any] = {"json": np.frombuffer(text.encode(), np.uint8)}
    members |= arrays
    with atomic(_as_path(path)) as file:
        np.savez(file, **members)


def load(
    cls: type[snapshot.M], path: str | os.PathLike[str], options: dict[str, Any]
) -> snapshot.M:
    """Read a model back, or say why the file is no use."""
    with located(str(_as_path(path))):
        saved = _read(Path(path))
        try:
            return snapshot.rebuild(cls, saved, options)
        except InputError:
            raise
        except NONSENSE as error:
            if _came_through_user_code(error, [cls, *options.values()]):
                raise  # the fault is in a class that was passed, not in the file
            raise InputError(f"This checkpoint is damaged ({error!r}).") from error


def _came_through_user_code(error: Exception, passed: list[Any]) -> bool:
    extensions = {pattern for each in passed for pattern in extensions_of(each)}
    for frame, _ in traceback.walk_tb(error.__traceback__):
        module = sys.modules.get(frame.f_globals.get("__name__", ""))
        if is_user_code(frame.f_code.co_filename) or (module and is_user_code(module, extensions)):
            return True
    return False


def _read(path: Path) -> snapshot.Snapshot:
    foreign = "This is not a Mark-0 checkpoint."
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None
    with file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise InputError(foreign)
        try:
            with zipfile.ZipFile(file) as archive:
                if "json.npy" not in archive.namelist():
                    raise InputError(foreign)
                size = sum(member.file_size for member in archive.infolist())
                check_memory(3 * size, "Loading it", "Use a machine with more.")
                data = json.loads(_array(archive, "json.npy").tobytes())
                if not isinstance(data, dict) or data.get("format") != FORMAT:
                    raise InputError(foreign)
                check_version(data.get("version"), VERSION)
                arrays = {n.removesuffix(".npy"): _array(archive, n) for n in archive.namelist()}
        except InputError:
            raise
        except Exception as error:  # zipfile and NumPy raise a dozen kinds on damaged bytes
            raise InputError(f"This checkpoint is cut short or damaged ({error}).") from None
    return snapshot.Snapshot(data, arrays)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reaching the end also makes zipfile verify the checksum
            raise ValueError(f"{name} is too long")
    return array
