"""Write results so that a file is whole or absent, and earlier results are never lost."""

import errno
import itertools
import json
import math
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from mark0_mesa._support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULTS = Path("results")
PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)  # in seconds, between the tries to move a locked file
FORBIDDEN_IN_NAMES = '<>:"|?*' if os.name == "nt" else ""


def _with_retries(move: Callable[[Path], Path], target: Path) -> Path:
    """Windows moves no file that is open. A virus scanner soon closes it, and Excel does not."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return move(target)
        time.sleep(pause)
    try:
        return move(target)
    except PermissionError as error:
        cause = "It is open in another program, or is protected"
        raise PermissionError(error.errno, cause, error.filename) from None


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Open a temporary file, which takes the place of `path` once it is complete."""
    path = Path(path)
    temporary = path.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _with_retries(temporary.replace, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_csv(path: Path, table: "pd.DataFrame", index: bool = True) -> None:
    """Write a table with every digit of its numbers."""
    with atomic(path) as file:
        table.to_csv(file, index=index, lineterminator="\n", encoding="utf-8")


def plain(data: Any) -> Any:
    """Data as strict JSON can hold it: infinities become "inf" and "-inf"."""
    if isinstance(data, dict):
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(value) for value in data]
    if isinstance(data, float) and math.isinf(data):
        return str(float(data))
    return data


def write_json(path: Path, data: Any) -> None:
    """Write strict, readable JSON."""
    with atomic(path) as file:
        file.write(json.dumps(plain(data), indent=2, allow_nan=False).encode() + b"\n")


@contextmanager
def together(folder: Path, names: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files then take their places in `folder`: all, or none.

    An earlier file among `names` goes too, even if there is no new one.
    """
    new = folder / f"new-{secrets.token_hex(3)}"
    new.mkdir()
    try:
        yield new
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)
        raise
    written, moves = sorted(path.name for path in new.iterdir()), []

    def move(source: Path, target: Path) -> None:
        moves.append((source, _with_retries(source.rename, target)))

    try:
        for name in sorted({*names, *written}):  # a locked file cannot be moved either
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, "It is a folder", str(folder / name))
            if (folder / name).exists():
                move(folder / name, new / f"{name}.old")
        for name in written:
            move(new / name, folder / name)
    except BaseException as error:
        for source, target in reversed(moves):
            _with_retries(target.rename, source)
        if not isinstance(error, OSError):
            raise
        cause = f"{error.strerror}. The old results stay, and the new ones are in {new}"
        raise OSError(error.errno, cause, error.filename) from None
    shutil.rmtree(new, ignore_errors=True)


def nearest_existing(folder: Path) -> Path:
    """This folder, or else the nearest of its parents that is there."""
    folders = (folder, *folder.absolute().parents)
    return next(filter(Path.exists, folders), folders[-1])  # even a drive may be missing


def check_folder(out: Path | None, names: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder that cannot be written, or in which these files would replace others."""
    if out is None:
        if overwrite:
            raise InputError("--overwrite needs --out. Without --out, every run gets a new folder.")
        out, names = RESULTS, ()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out takes a folder.")
    nearest = nearest_existing(out)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"Cannot write in {nearest}. Choose another --out.")
    taken = [name for name in names if (out / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"{out} already holds {', '.join(taken)}. Choose another --out, or pass --overwrite."
        )
    for name in taken:
        _check_replaceable(out / name)


def check_file(path: Path, option: str, overwrite: bool, folder_to_come: bool = False) -> None:
    """Refuse a file that cannot be written, or that would replace another."""
    if signs := [sign for sign in FORBIDDEN_IN_NAMES if sign in path.name]:
        raise InputError(f"Windows allows no {signs[0]} in a file name. Choose another {option}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. {option} takes a file name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another {option}, or pass --overwrite.")
    if not folder_to_come and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot save {path}: its folder is missing or cannot be written.")
    if path.exists():
        _check_replaceable(path)


def _check_replaceable(path: Path) -> None:
    """Renaming a file to its own name changes nothing, but fails if the file is locked."""
    try:
        _with_retries(path.rename, path)
    except PermissionError as error:
        raise InputError(f"Cannot replace {path}. {error.strerror}.") from None


def make_folder(out: Path | None, label: str) -> Path:
    """Create `out`, or else a new folder under results/."""
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        return out
    RESULTS.mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = RESULTS / (label if number == 1 else f"{label}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
