"""The folder of a resumable experiment: a lock, a manifest, and a journal of finished runs."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from mark0_mesa.experiments.runner.lock import locked
from mark0_mesa.files import writing
from mark0_mesa.inputs.checks import check_path, check_version, located
from mark0_mesa.inputs.errors import InputError

FORMAT, VERSION = "mark0-sweep", 2
MANIFEST, JOURNAL = "manifest.json", "runs.jsonl"
_HEADER = ("format", "version", "software", "ran_on", "identity")


class Folder:
    """Only one process holds it at a time. `ran_on` lists the software that did its runs."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: dict[str, Any],
        defaults: dict[str, float] | None = None,
    ) -> None:
        self.defaults = writing.plain(defaults or {})
        self.path, self.identity = check_path("out", path), writing.plain(identity)
        self.ran_on: list[Any] = []
        self._design: dict[str, Any] = {}
        writing.check_folder(self.path, (), overwrite=False)
        self._check_contents()
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            stack.enter_context(locked(self.path))
            self._check_contents()  # another sweep may have come and gone since the first look
            if not (self.path / MANIFEST).exists():
                self.describe({})
            self._journal = (self.path / JOURNAL).open("a+b", buffering=0)
            self._lock = stack.pop_all()
        self._synced = time.monotonic()

    def _check_contents(self) -> None:
        manifest = self.path / MANIFEST
        if not manifest.exists():
            if (
                any(self.path.glob("*.csv"))
                or any(self.path.glob("*.png"))
                or (self.path / JOURNAL).exists()
            ):
                raise InputError(f"{self.path} holds other results. Choose another folder.")
            return
        with located(str(manifest)):
            try:
                data = json.loads(manifest.read_bytes())
                if data["format"] != FORMAT:
                    raise ValueError(data["format"])
                check_version(data["version"], VERSION)
                difference = _difference(self._completed(dict(data["identity"])), self.identity)
                self.ran_on = list(data.get("ran_on", [data.get("software")]))
                self._design = {key: value for key, value in data.items() if key not in _HEADER}
            except InputError:
                raise
            except (ValueError, LookupError, TypeError):
                raise InputError("This is not the manifest of a sweep.") from None
        if difference:
            raise InputError(
                f"{self.path} holds a different sweep: {difference}. Choose another folder."
            )

    def _completed(self, stored: dict[str, Any]) -> dict[str, Any]:
        """A parameter that was added since had its default, and version 1 noted no settings."""
        if "parameters" in stored:
            used = self.identity.get("parameters", ())
            added = {name: value for name, value in self.defaults.items() if name in used}
            stored["parameters"] = added | stored["parameters"]
        return {"settings": self.identity.get("settings")} | stored

    def describe(self, design: dict[str, Any], into: Path | None = None) -> None:
        """Write the manifest. `design` is what may grow later, such as the grid and the seeds."""
        values = FORMAT, VERSION, writing.software_versions(), self.ran_on, self.identity
        header, self._design = dict(zip(_HEADER, values, strict=True)), design
        writing.write_json((into or self.path) / MANIFEST, header | design)

    def note_software(self, versions: dict[str, str]) -> None:
        """Record what has done a run."""
        if versions not in self.ran_on:
            self.ran_on.append(versions)
            self.describe(self._design)

    def finished(self) -> Iterator[dict[str, Any]]:
        """The journal's records. A line that a crash or a full disk cut short is dropped."""
        whole = 0
        with (self.path / JOURNAL).open("rb") as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    whole += len(line)
                    try:
                        yield json.loads(line)
                    except ValueError:
                        continue  # damaged, so that run is simply done again
        self._journal.truncate(whole)

    def append(self, record: dict[str, Any]) -> None:
        """Add one finished run. It survives a kill at once, and is synced at most once a second."""
        line = json.dumps(writing.plain(record), separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._journal.write(line) :]
            if time.monotonic() > self._synced + 1:
                os.fsync(self._journal.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path / JOURNAL)) from None

    def close(self) -> None:
        """Let go of the folder."""
        with suppress(OSError):  # a full disk has been reported already
            os.fsync(self._journal.fileno())
        self._journal.close()
        self._lock.close()


def stored_engine(path: Any) -> str | None:
    """The engine of the runs in this folder, if it has any."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(Path(path, MANIFEST).read_bytes())["identity"]["engine"])
    return None


def _difference(there: dict[str, Any], here: dict[str, Any]) -> str:
    """The first setting in which two experiments differ, in words."""
    for key in [*here, *there]:
        old, new = there.get(key), here.get(key)
        if old != new:
            if isinstance(old, dict) and isinstance(new, dict):
                return _difference(old, new)
            return f"{key} is {str(old)[:80]} there, and {str(new)[:80]} here"
    return ""
