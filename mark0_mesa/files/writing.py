"""Write results so that a file is whole or absent, and earlier results are never lost."""

import itertools
import json
import math
import os
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Any

from mark0_mesa import __version__
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.runtime.storage import atomic as atomic

if TYPE_CHECKING:
    import pandas as pd

RESULTS = Path("results")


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


def software_versions() -> dict[str, str]:
    """The versions that a result was computed with."""
    libraries = {name: metadata.version(name) for name in ("mesa", "numpy")}
    return {"mark0_mesa": __version__, "python": python_version(), **libraries}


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
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
