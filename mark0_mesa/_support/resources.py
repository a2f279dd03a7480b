"""How much memory and how many cores this process may use, in a container or a batch job too."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

ROOT = Path("/")

# Where each version of cgroup keeps a group's limit, its use, and the part that can be freed.
_V1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_V2 = ("", "memory.max", "memory.current", "inactive_file")


def available_memory() -> int:
    """Free memory in bytes, within the limit of every group that this process is in."""
    import psutil

    return max(min([psutil.virtual_memory().available, *_room_in_groups()]), 0)


def _room_in_groups() -> Iterator[int]:
    for line in _read(ROOT / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, use, spare = _V1 if controllers else _V2
        path = PurePosixPath(group.lstrip("/"))
        for folder in (ROOT / "sys/fs/cgroup" / mount / each for each in (path, *path.parents)):
            with suppress(ValueError):  # no such group, or "max"
                counts = dict(map(str.split, _read(folder / "memory.stat").splitlines()))
                used = int(_read(folder / use) or 0) - int(counts.get(spare, 0))
                yield int(_read(folder / limit)) - used


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8")
    except OSError:
        return ""


def available_cores(physical: bool = False) -> int:
    """Those within the container's quota, the process's affinity and SLURM's allocation."""
    import loky

    cores: int = loky.cpu_count(only_physical_cores=physical)
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(min(cores, int(allotted)), 1) if allotted.isdecimal() else cores
