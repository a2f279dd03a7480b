"""Notice when the user's code has changed, so that its old runs are not taken for new.

A function is known by its syntax tree, which is the same on every version of Python. Only one with
no source is known by its bytecode. Stored sweeps hold these texts, so any change to them needs a
new version of their format.
"""

import sys
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType, ModuleType
from typing import Any

import mesa

from mark0_mesa._support.code.recompiling import behaviour
from mark0_mesa._support.code.sources import NoSource, find_source
from mark0_mesa._support.parameter_attributes import ParameterValue
from mark0_mesa.experiments.runner.canonical_syntax import canonical
from mark0_mesa.experiments.runner.legacy_readings import READINGS, Reading
from mark0_mesa.parameters import Parameter
from mark0_mesa.simulation.extending.reachability import (
    Alias,
    as_constant,
    key_text,
    reachable,
    short_hash,
    shortened,
)

PYTHON = "{}.{}".format(*sys.version_info)
CODE = "the code of "  # how the label of a function's code begins
_BYTECODE = "bytecode of Python "


@dataclass
class Fingerprints:
    """Digests of all the user's code in an experiment, and the things that they were made from."""

    identity: dict[str, Any] = field(default_factory=dict)  # its part of the manifest's identity
    statistic_keys: dict[str, str] = field(default_factory=dict)  # each is a name and a digest
    classes: dict[str, type] = field(default_factory=dict)
    roots: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, classes: dict[str, type], roots: dict[str, Any], statistics: dict[str, Any]
    ) -> "Fingerprints":
        """From the classes as passed, all user-defined classes and arguments, and statistics."""
        identity = {"classes": {key: kind.__name__ for key, kind in classes.items()}}
        if found := describe(roots):
            identity["settings"] = found
        keys = {name: f"{name} {digest(function)}" for name, function in statistics.items()}
        return cls(identity, keys, classes, roots, statistics)

    def earlier_identities(self) -> Iterator[dict[str, Any]]:
        """Each `identity` that an earlier release may have stored for this same code."""
        for reading in READINGS:
            if "model" in self.identity:
                yield {"model": digest(self.roots["model"], reading)}
            elif "settings" in self.identity:
                yield {"settings": describe(self.roots, reading)}

    @cached_property
    def earlier_keys(self) -> dict[str, str]:
        """The present key of each statistic, by each key that an earlier release may have used."""
        return {
            f"{name} {digest(function, reading)}": self.statistic_keys[name]
            for name, function in self.statistics.items()
            for reading in READINGS
        }


def describe(roots: Mapping[str, Any], reading: Reading | None = None) -> dict[str, str]:
    """A short text for each constant and each piece of code that the roots can reach."""
    texts = defaultdict(list)
    in_force = settings_in_force(roots)
    for label, thing in reachable(roots, True, reading.members_in_version_3 if reading else None):
        if isinstance(thing, ParameterValue) and thing in in_force:
            continue
        if entry := _entry(label, thing, reading):
            texts[entry[0]].append(entry[1])

    found = {}
    for label, (first, *others) in texts.items():
        found[label] = first
        if any(other != first for other in others):  # as with variables of several closures
            found |= {f"{label} ({number})": other for number, other in enumerate(others, 2)}
    return found


def _entry(label: str, thing: Any, reading: Reading | None) -> tuple[str, str] | None:
    """A label and a text for one thing, apart from the things inside it."""
    if isinstance(thing, CodeType):
        return label, _code_digest(thing, reading)
    if isinstance(thing, Alias):
        is_listed = not isinstance(thing.thing, ModuleType | mesa.Model | mesa.Agent)
        return (label, f"the same as {thing.label}") if is_listed else None
    if isinstance(thing, ParameterValue):
        return as_constant(label, thing.default)
    if isinstance(thing, Mapping):
        keys = [key_text(key) for key, value in thing.items() if not isinstance(value, Parameter)]
        return (f"the keys of {label}", shortened(", ".join(keys))) if keys else None
    if callable(thing) and isinstance(name := getattr(thing, "__name__", None), str):
        return label, name
    return as_constant(label, thing)


def settings_in_force(roots: Mapping[str, Any]) -> set[ParameterValue]:
    """Those that give the model its defaults, which are compared among its parameters."""
    passed = (x for root in roots.values() for x in (root if isinstance(root, list) else [root]))
    classes = (kind for kind in passed if isinstance(kind, type))
    members = (ChainMap(*(dict(vars(base)) for base in kind.__mro__)) for kind in classes)
    return {held for each in members for held in each.values() if isinstance(held, ParameterValue)}


def digest(root: Any, reading: Reading | None = None) -> str:
    """Changes when the code does, or anything that it can reach."""
    return short_hash(repr(sorted(describe({"": root}, reading).items())))


def _code_digest(code: CodeType, reading: Reading | None) -> str:
    try:
        text = canonical(find_source(code, code.co_filename).node)
    except NoSource:
        return f"{_BYTECODE}{PYTHON}, {short_hash(repr(behaviour(code)))}"
    return short_hash(reading.syntax(text) if reading else text)


def why_not_comparable(label: str, there: object, here: object) -> str:
    """If these are digests of code that cannot be compared, the reason."""
    if not (label.startswith(CODE) and isinstance(there, str) and isinstance(here, str)):
        return ""
    old, new = (x.partition(",")[0] if x.startswith(_BYTECODE) else "source" for x in (there, here))
    if old == new:
        return ""
    when = "now" if old == "source" else "when the sweep was begun"
    return (
        f"{label} cannot be compared, because its source could not be read {when}. "
        f"It is known by its {old} there, and by its {new} here"
    )
