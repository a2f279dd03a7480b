"""Checks on names, counts and sizes, shared by everything that takes input."""

import difflib
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.resources import available_memory as available_memory

ENGINES = ("auto", "agents", "numpy", "numba")
MAX_STEPS = 10**12
MAX_SEEDS = 100_000
MAX_SEED = 2**128 - 1
SEATS = 32  # the most visitors that the page serves at once. `mark0 --help` shows it.
Seeds = int | Iterable[int]


def shown(value: object) -> str:
    """A user's value as it should appear in a message: plain, and never long."""
    if isinstance(value, Integral) and abs(int(value)) >= 10**60:
        return "a number of over 60 digits"
    text = str(value) if isinstance(value, Real) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def is_number(value: object) -> bool:
    """Whether this is a real number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a place, such as a file and a line, in front of any InputError's message."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from error.__cause__


def nearest(name: object, known: Collection[str]) -> list[str]:
    """The known names that a mistyped one most likely means."""
    typed = str(name)[:100].lower()
    close = difflib.get_close_matches(typed, list(known), n=1, cutoff=0.7)
    return close or [word for word in known if len(typed) > 2 and typed in word][:4]


def check_choice(kind: str, name: object, known: Collection[str]) -> str:
    """Return `name` if it is one of `known`."""
    if isinstance(name, str) and name in known:
        return name
    guess = " or ".join(nearest(name, known))
    hint = f" Did you mean {guess}?" if guess else ""
    raise InputError(f"Unknown {kind} {shown(name)}.{hint} Choose from: {', '.join(known)}.")


def check_count(name: str, value: object, low: int = 0, high: int = MAX_STEPS) -> int:
    """Return `value` as an int. A float passes if it is whole, so that 1e6 is a million."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        if low <= int(value) <= high:
            return int(value)
    elif isinstance(value, float) and value.is_integer() and low <= value <= high:
        return int(value)
    top = f"{high:,}" if high < 10**16 else f"2^{high.bit_length()} - 1"
    raise InputError(f"{name} must be a whole number from {low:,} to {top}, not {shown(value)}.")


def check_path(name: str, path: object) -> Path:
    """Return `path` as a Path."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{name} must be a path, not {shown(path)}.")
    return Path(path)


def check_table(table: Any, user: str, columns: Iterable[str]) -> None:
    """Refuse a table that lacks what its `user` needs."""
    import pandas as pd  # which `mark0 --help` should not wait for

    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{user} needs a DataFrame with at least one row.")
    if missing := [name for name in columns if name not in table]:
        raise InputError(f"{user} needs these columns too: {', '.join(missing)}.")


def check_progress(progress: object) -> None:
    """Refuse, before the work starts, a progress report that cannot be called."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {shown(progress)}.")


def check_seed(seed: object) -> int:
    """Return `seed` as an int."""
    return check_count("seed", seed, 0, MAX_SEED)


def check_seeds(seeds: Seeds, fewest: int = 1) -> list[int]:
    """A list of distinct seeds. A number n stands for the seeds 1 to n."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return list(range(1, check_count("seeds", seeds, fewest, MAX_SEEDS) + 1))
    listed = [check_seed(seed) for seed, _ in zip(seeds, range(MAX_SEEDS + 1), strict=False)]
    if not fewest <= len(listed) <= MAX_SEEDS or len(set(listed)) < len(listed):
        raise InputError(f"seeds must be from {fewest} to {MAX_SEEDS:,} different whole numbers.")
    return listed


def refuse_options(options: dict[str, Any], *names: str, advice: str = "") -> None:
    """Refuse model options that the experiment sets itself."""
    for name in names:
        if name in options:
            raise InputError(f"This experiment does not take {name}. {advice}".strip())


def refuse_one_seed(options: dict[str, Any]) -> None:
    """For an experiment that takes `seeds`."""
    advice = "Use seeds: a list of them, or a number n for the seeds 1 to n."
    refuse_options(options, "seed", "rng", advice=advice)


def refuse_any_seeds(options: dict[str, Any], for_more_runs: str) -> None:
    """For a search that takes neither `seed` nor `seeds`."""
    advice = f"It numbers its own runs, so it always gives the same answer. {for_more_runs}"
    refuse_options(options, "seed", "rng", "seeds", advice=advice)


def check_version(version: object, newest: int) -> int:
    """Refuse a file in a format that this release does not know yet."""
    number = check_count("version", version, 1)
    if number > newest:
        raise InputError(
            f"This file has format version {number}, and this release reads up to {newest}. "
            "Upgrade mark0_mesa."
        )
    return number


def require(module: str, user: str, extra: str) -> None:
    """Name the command that installs a missing extra."""
    try:
        import_module(module)
    except ImportError as error:
        raise InputError(
            f"{user} needs {module}, which did not load ({error}). {how_to_install(extra)}"
        ) from None


def how_to_install(extra: str) -> str:
    """The last sentence of a message about a missing extra."""
    return f'In the project\'s folder, run: pip install ".[{extra}]"'


def check_memory(needed: int, what: str, advice: str) -> None:
    """Refuse a job that would not fit in memory, before it starts."""
    if needed > 50e6 and needed > (free := available_memory()):
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {advice}"
        )
