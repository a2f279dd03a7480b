"""Compare the code of a folder of version 1 or 2 with the present code.

Such a folder knows code by its bytecode. On the minor version of Python that wrote it, the code is
checked. On another, only the names of classes and the constants can be.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from mark0_mesa.experiments.runner.fingerprint import CODE, PYTHON, Fingerprints, describe
from mark0_mesa.experiments.runner.legacy_digests import Digests, readings

CODE_KEYS = ("classes", "settings", "model")  # of the manifest's identity
_WORDS_FOR_CONSTANTS = {"None", "True", "False", "inf", "nan"}

Identity = dict[str, Any]


@dataclass
class Legacy:
    """What a folder keeps of its time as version 1 or 2, since its journal is never rewritten.

    Attributes:
        python: The minor version that made the digests.
        statistic_keys: Each old key in the journal, the latest last. With it is the key that has
            taken its place, or None until a sweep asks for that statistic. A new key that
            matched no old one stands for itself.
    """

    python: str
    statistic_keys: dict[str, str | None] = field(default_factory=dict)

    def to_compare(self, stored: Identity, code: Fingerprints) -> tuple[Identity, Identity, bool]:
        """The parts of the old and new identities that can be compared, and whether that is all."""
        there = {key: stored[key] for key in CODE_KEYS if key in stored}
        if "settings" in there:
            there["settings"] = _without_class_dicts(there["settings"])
        possible = []
        for digests in readings(code.roots):
            possible.append(_identity(digests, code, has_settings="settings" in there))
            if possible[-1] == there:
                return there, there, True
        here = min(possible, key=lambda each: len(_entries(each) ^ _entries(there)))
        if self.python == PYTHON or there.keys() != here.keys():
            return there, here, True

        # Labels that only one side has, or that version 3 lacks, may be Python's own.
        old, new = _constants(there.get("settings", {})), _constants(here.get("settings", {}))
        portable = _constants(code.identity.get("settings", {}))
        shared = (label for label in portable if label in old and label in new)
        changed = [label for label in shared if not _may_be_the_same(old[label], new[label])]
        return (
            _class_names(there) | {label: " and ".join(sorted(old[label])) for label in changed},
            _class_names(here) | {label: " and ".join(sorted(new[label])) for label in changed},
            False,
        )

    def adopt_statistics(self, code: Fingerprints) -> list[str]:
        """Match old keys to the present statistics. Return those matched by their name alone."""
        by_name_alone = []
        for name, key in code.statistic_keys.items():
            namesakes = [old for old in self.statistic_keys if old.rpartition(" ")[0] == name]
            free = [old for old in namesakes if self.statistic_keys[old] is None]
            if not free:
                continue
            function = code.statistics[name]
            ways = readings(code.roots | {"": function})
            possible = {f"{name} {digests.of_anything(function)}" for digests in ways}
            if verified := possible.intersection(free):
                self.statistic_keys.update(dict.fromkeys(verified, key))
            elif self.python != PYTHON and free == namesakes and _has_code(function):
                self.statistic_keys[free[-1]] = key
                by_name_alone.append(name)
            else:  # it is another statistic, so no other Python may match it by its name later
                self.statistic_keys[key] = key
        return by_name_alone


def _identity(digests: Digests, code: Fingerprints, has_settings: bool) -> Identity:
    """What an old folder would hold for the present code. Version 1 has no settings."""
    if "model" in code.identity:
        return {"model": digests.of_anything(code.roots["model"])}
    identity = {}
    if has_settings:
        identity["settings"] = _without_class_dicts(digests.settings(code.roots))
    if "classes" in code.identity:
        identity["classes"] = {key: digests.of_class(kind) for key, kind in code.classes.items()}
    return identity


def _entries(identity: Identity) -> set[tuple[str, str]]:
    return {*identity.get("settings", {}).items(), *identity.get("classes", {}).items()}


def _without_class_dicts(settings: dict[str, str]) -> dict[str, str]:
    """Since Python 3.14, an annotated class is listed again, with all that was added to it."""
    return {label: text for label, text in settings.items() if "__classdict__" not in label}


def _class_names(identity: Identity) -> dict[str, str]:
    return {key: text.partition(" ")[0] for key, text in identity.get("classes", {}).items()}


def _constants(settings: dict[str, str]) -> dict[str, set[str]]:
    """Values that share a label are put together, since their order depends on the bytecode."""
    values = defaultdict(set)
    for label, text in settings.items():
        if not label.startswith(CODE):
            values[label.rstrip("'")].add(text)
    return dict(values)


def _may_be_the_same(old: set[str], new: set[str]) -> bool:
    """Whether one side only lacks some names of classes or functions that the other has.

    Each was listed only where it was first met, which may have been in code that Python generated.
    """
    names = {text for text in old ^ new if text.isidentifier()} - _WORDS_FOR_CONSTANTS
    return old <= new <= old | names or new <= old <= new | names


def _has_code(function: Any) -> bool:
    return any(label.startswith(CODE) for label in describe({"": function}))
