"""Write results so that a file is whole or absent, and earlier results are never lost."""

import errno
import itertools
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from mark0_mesa._support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULTS = Path("results")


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
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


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
    try:
        for name in sorted({*names, *written}):  # a locked file cannot be moved either
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, "It is a folder", str(folder / name))
            if (folder / name).exists():
                moves.append((folder / name, (folder / name).rename(new / f"{name}.old")))
        for name in written:
            moves.append((new / name, (new / name).rename(folder / name)))
    except BaseException as error:
        for source, target in reversed(moves):
            target.rename(source)
        if not isinstance(error, OSError):
            raise
        cause = f"{error.strerror}. The old results stay, and the new ones are in {new}"
        raise OSError(error.errno, cause, error.filename) from None
    shutil.rmtree(new, ignore_errors=True)


def check_folder(out: Path | None, names: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder that cannot be written, or in which these files would replace others."""
    if out is None:
        if overwrite:
            raise InputError("--overwrite needs --out. Without --out, every run gets a new folder.")
        out, names = RESULTS, ()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out takes a folder.")
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"Cannot write in {nearest}. Choose another --out.")
    taken = [name for name in names if (out / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"{out} already holds {', '.join(taken)}. Choose another --out, or pass --overwrite."
        )


def check_file(path: Path, option: str, overwrite: bool, folder_to_come: bool = False) -> None:
    """Refuse a file that cannot be written, or that would replace another."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. {option} takes a file name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another {option}, or pass --overwrite.")
    if not folder_to_come and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot save {path}: its folder is missing or cannot be written.")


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
