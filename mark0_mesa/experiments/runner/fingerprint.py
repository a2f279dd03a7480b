"""Notice when a user's agent class has changed, so that its old runs are not taken for new."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

from mark0_mesa.agents.parameter_attributes import Setting
from mark0_mesa.extending.reachability import digest, is_the_users, names_used, settings

_NO_CODE = ("_declared", "presets", "statistics")
_PLAIN = (bool, int, float, str, bytes, type(None))


@dataclass
class Fingerprints:
    """Digests of all the user's code in an experiment."""

    identity: dict[str, Any] = field(default_factory=dict)  # its part of the manifest's identity
    statistic_keys: dict[str, str] = field(default_factory=dict)  # each is a name and a digest

    @classmethod
    def of(
        cls, classes: dict[str, type], roots: dict[str, Any], statistics: dict[str, Any]
    ) -> "Fingerprints":
        """From the classes as they were passed, all own classes and arguments, and statistics."""
        identity = {"classes": {key: fingerprint(kind) for key, kind in classes.items()}}
        if found := settings(roots, with_code=True):
            identity = {"settings": found} | identity
        return cls(identity, {name: f"{name} {digest(f)}" for name, f in statistics.items()})


def fingerprint(kind: type) -> str:
    """The class's name, and a digest of its code and of the functions and constants that it uses.

    Stored sweeps hold this digest, so it must not change. `runtime/settings.py` sees further.
    """
    text = "\n".join(_parts(kind, kind.__module__, set()))
    return f"{kind.__name__} {hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _parts(thing: Any, home: str, seen: set[int]) -> Iterator[str]:
    inner: list[Any] = []
    if isinstance(thing, _PLAIN):
        yield repr(thing)
    elif id(thing) in seen:
        return
    elif isinstance(thing, list | tuple | dict):
        inner = [*thing, *thing.values()] if isinstance(thing, dict) else list(thing)
    elif isinstance(thing, CodeType):
        inner = [thing.co_code, *thing.co_names, *thing.co_consts]
    elif isinstance(thing, property | staticmethod | classmethod):
        inner = [thing.fget if isinstance(thing, property) else thing.__func__]
    elif isinstance(thing, type) and is_the_users(thing, home):
        members = {name: value for name, value in vars(thing).items() if name[:2] != "__"}
        members = {
            k: v for k, v in members.items() if k not in _NO_CODE and not isinstance(v, Setting)
        }
        inner = [*thing.__bases__, vars(thing).get("__init__"), *members, *members.values()]
    elif isinstance(thing, FunctionType) and is_the_users(thing, home):
        used = (thing.__globals__.get(name) for name in names_used(thing.__code__))
        enclosed = (cell.cell_contents for cell in thing.__closure__ or ())
        inner = [thing.__code__, *(thing.__defaults__ or ()), *used, *enclosed]
    seen.add(id(thing))
    for item in inner:
        yield from _parts(item, home, seen)
