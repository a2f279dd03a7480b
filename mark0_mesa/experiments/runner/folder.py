"""The folder of a resumable experiment: a lock, a manifest, and a journal of finished runs."""

import json
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from mark0_mesa._support.checks import check_path, check_version, located
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.files import writing
from mark0_mesa._support.files.software import software_versions
from mark0_mesa.experiments.runner.fingerprint import PYTHON, Fingerprints, why_not_comparable
from mark0_mesa.experiments.runner.legacy_folder import CODE_KEYS, Legacy

FORMAT, VERSION = "mark0-sweep", 3
MANIFEST, JOURNAL = "manifest.json", "runs.jsonl"
LOCK, OWNER = ".lock", ".owner"
OWNER_SECONDS = 0.2  # enough to clear a dead owner's file, and to try again
_HEADER = ("format", "version", "software", "ran_on", "identity", "legacy")


class Folder:
    """Only one process holds it at a time. `ran_on` lists the software that did its runs."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: dict[str, Any],
        defaults: dict[str, float] | None = None,
        code: Fingerprints | None = None,
    ) -> None:
        self._code = code or Fingerprints()
        self._legacy: Legacy | None = None
        self._is_old = False  # whether the manifest is still of version 1 or 2
        self._is_code_compared = True
        self.defaults = writing.plain(defaults or {})
        self.path, self.identity = check_path("out", path), writing.plain(identity)
        self.ran_on: list[Any] = []
        self._design: dict[str, Any] = {}
        writing.check_folder(self.path, (), overwrite=False)
        self._check_contents()
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            stack.callback(_acquire_lock(self.path).release)
            self._check_contents()  # another sweep may have come and gone since the first look
            if not (self.path / MANIFEST).exists():
                self.describe({})
            self._journal = stack.enter_context((self.path / JOURNAL).open("a+b", buffering=0))
            if self._legacy:
                self._upgrade(self._legacy)
            self._cleanup = stack.pop_all()
        self._synced = time.monotonic()

    def _check_contents(self) -> None:
        manifest = self.path / MANIFEST
        if not manifest.exists():
            if any(any(self.path.glob(pattern)) for pattern in ("*.csv", "*.png", JOURNAL)):
                raise InputError(f"{self.path} holds other results. Choose another folder.")
            return
        with located(str(manifest)):
            try:
                data = json.loads(manifest.read_bytes())
                if data["format"] != FORMAT:
                    raise ValueError(data["format"])
                check_version(data["version"], VERSION)
                self._is_old = data["version"] < 3
                if self._is_old:
                    python = data["software"]["python"].split(".")[:2]
                    self._legacy = Legacy(".".join(python))
                elif "legacy" in data:
                    legacy = data["legacy"]
                    self._legacy = Legacy(legacy["python"], dict(legacy["statistic_keys"]))
                difference = self._compare(self._completed(dict(data["identity"])))
                self.ran_on = list(data.get("ran_on", [data.get("software")]))
                self._design = {key: value for key, value in data.items() if key not in _HEADER}
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, AttributeError):
                raise InputError("This is not the manifest of a sweep.") from None
        if difference:
            raise InputError(f"{self.path} {difference}. Choose another folder.")

    def _compare(self, stored: dict[str, Any]) -> str:
        """The first difference from the nearest identity that the present code may have had."""
        if self._is_old and self._legacy:
            there, here, self._is_code_compared = self._legacy.to_compare(stored, self._code)
            found = _differences(_without_code(stored) | there, _without_code(self.identity) | here)
        elif found := _differences(stored, self.identity):
            earlier = (self.identity | each for each in self._code.earlier_identities())
            found = min([found, *(_differences(stored, each) for each in earlier)], key=len)
        return found[0] if found else ""

    def _upgrade(self, legacy: Legacy) -> None:
        """Store the present digests in the place of those of version 1 or 2."""
        before = dict(legacy.statistic_keys)
        if self._is_old:
            for record in self.finished():
                with suppress(LookupError, TypeError, AttributeError):  # a damaged record
                    for key in record["statistics"].keys():  # noqa: SIM118
                        legacy.statistic_keys.pop(key, None)  # so that the latest comes last
                        legacy.statistic_keys[key] = None
        unchecked = [f"the statistic {name}" for name in legacy.adopt_statistics(self._code)]
        if not self._is_code_compared:
            unchecked.insert(0, "the model's classes")
        if unchecked:
            warnings.warn(
                f"{self.path} knows code only as bytecode of Python {legacy.python}, and this is "
                f"{PYTHON}. So the code of {' and '.join(unchecked)} could not be compared. Its "
                "runs are kept. If you have edited that code since, choose another folder.",
                InputWarning,
                stacklevel=5,
            )
        if self._is_old or legacy.statistic_keys != before:
            self.describe(self._design)

    @property
    def predates_streams(self) -> bool:
        """Whether a release before 0.3 did runs here. Its `close_firms` always used `model.rng`."""
        versions = (each.get("mark0_mesa") for each in self.ran_on if isinstance(each, dict))
        return any(str(version).startswith(("0.1.", "0.2.")) for version in versions)

    def present_key(self, key: str) -> str:
        """The key that a statistic in the journal has now."""
        key = (self._legacy and self._legacy.statistic_keys.get(key)) or key
        if key in self._code.statistic_keys.values():  # then the earlier digests are not needed
            return key
        return self._code.earlier_keys.get(key, key)

    def _completed(self, stored: dict[str, Any]) -> dict[str, Any]:
        """A parameter that was added since had its default."""
        if "parameters" in stored:
            used = self.identity.get("parameters", ())
            added = {name: value for name, value in self.defaults.items() if name in used}
            stored["parameters"] = added | stored["parameters"]
        return stored

    def describe(self, design: dict[str, Any], into: Path | None = None) -> None:
        """Write the manifest. `design` is what may grow later, such as the grid and the seeds."""
        values = FORMAT, VERSION, software_versions(), self.ran_on, self.identity
        header, self._design = dict(zip(_HEADER, values, strict=False)), design
        if self._legacy and self._legacy.statistic_keys:
            header["legacy"] = asdict(self._legacy)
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
        self._cleanup.close()


def _acquire_lock(folder: Path) -> BaseFileLock:
    """Take the system's lock, which ends with its process, however that ends.

    Where the file system has none, a file names the owner, and is cleared once that has died.
    """
    lock: BaseFileLock = FileLock(folder / LOCK, thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another sweep is writing to {folder} right now.") from None
    except OSError:
        return _claim(folder)
    with ExitStack() as on_refusal:
        on_refusal.callback(lock.release)
        if (folder / OWNER).exists():  # that of a computer which has no locks in this folder
            _claim(folder).release()
        on_refusal.pop_all()
    return lock


def _claim(folder: Path) -> BaseFileLock:
    lock = SoftFileLock(folder / OWNER, thread_local=False)
    try:
        lock.acquire(timeout=OWNER_SECONDS)
    except Timeout:
        owner = (folder / OWNER).read_text("utf-8", "replace").split()[:2]
        raise InputError(
            f"Another sweep is writing to {folder}, or was killed on another computer: process "
            f"{' on '.join(owner)[:80]}. This file system has no locks that could tell. If it "
            f"has ended, delete {folder / OWNER}."
        ) from None
    return lock


def stored_engine(path: Any) -> str | None:
    """The engine of the runs in this folder, if it has any."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(Path(path, MANIFEST).read_bytes())["identity"]["engine"])
    return None


def _without_code(identity: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in identity.items() if key not in CODE_KEYS}


def _differences(there: dict[str, Any], here: dict[str, Any]) -> list[str]:
    """The settings in which two experiments differ, each in words that follow a folder's name."""
    found = []
    for key in here | there:
        old, new = there.get(key), here.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            found += _differences(old, new)
        elif reason := why_not_comparable(key, old, new):
            found.append(f"may hold a different sweep: {reason}")
        elif old != new:
            values = f"{str(old)[:80]} there, and {str(new)[:80]} here"
            found.append(f"holds a different sweep: {key} is {values}")
    return found
