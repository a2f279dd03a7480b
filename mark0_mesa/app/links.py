"""What the page shows, as the query of a link. A reload restores the page from the same text.

A link is input from a stranger. It can only choose among what is on offer, within the limits.
"""

import math
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

from mark0_mesa._support.checks import MAX_SEED, check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.typed_input import parse_count

LONGEST = 200_000  # characters
VIEWS = ("economy", "firms", "timeline", "phase-map", "challenges")
BUILT_IN_NAME = "mark-0"
OF_A_CHALLENGE = ("challenge", "seed", "rates", "rate", "view")
OF_AN_ECONOMY = ("model", "scenario", "seed", "n_firms", "engine", "step", "chart", "twin", "view")
ALIASES = {"firms": "n_firms", "preset": "scenario"}
TRACKING = ("utm_", "fbclid", "gclid")  # which mail and chat programs add


@dataclass
class Link:
    """All of its values are still text.

    Attributes:
        settings: Those of the keys above.
        parameters: Those of any other key.
        changes: For each `at=STEP:NAME=VALUE,NAME=VALUE`, its step and its values.
    """

    settings: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    changes: list[tuple[str, dict[str, str]]] = field(default_factory=list)

    @classmethod
    def parse(cls, query: Any) -> "Link":
        """Check all that does not depend on the model."""
        if not isinstance(query, str) or len(query) > LONGEST:
            raise InputError("It is too long.")
        link = cls()
        for typed, value in parse_qsl(query.removeprefix("?"), keep_blank_values=True):
            key = ALIASES.get(plain_name(typed), plain_name(typed))
            if key == "at":
                link.changes.append(_change(value))
            elif not key.startswith(TRACKING):
                is_setting = key in OF_A_CHALLENGE or key in OF_AN_ECONOMY
                values = link.settings if is_setting else link.parameters
                if values.setdefault(key, value.strip()) != value.strip():
                    raise InputError(f"{shown(key)} is given twice.")
        link._check_keys()
        return link

    def _check_keys(self) -> None:
        if self.challenge is None:
            if stray := [key for key in self.settings if key not in OF_AN_ECONOMY]:
                raise InputError(f"{stray[0]} needs a challenge.")
        else:
            keys = [*self.settings, *self.parameters, *("at" for _ in self.changes)]
            if stray := [key for key in keys if key not in OF_A_CHALLENGE]:
                raise InputError(
                    f"A challenge is the same for all, so it takes no {shown(stray[0])}."
                )
        check_choice("view", self.settings.get("view", VIEWS[0]), VIEWS)
        parse_count("seed", self.settings.get("seed", 1), 0, MAX_SEED)

    @property
    def challenge(self) -> str | None:
        """The challenge's name, or None if the link is to free play."""
        return self.settings.get("challenge")


def _change(text: str) -> tuple[str, dict[str, str]]:
    step, _, assignments = text.partition(":")
    parts = [assignment.partition("=") for assignment in assignments.split(",")]
    if not all(equals for _, equals, _ in parts):
        raise InputError(f"Expected at=STEP:NAME=VALUE, not {shown(text)}.")
    return step, {plain_name(name): value for name, _, value in parts}


def query_of(settings: dict[str, Any]) -> str:
    """A setting of None is left out."""
    pairs = [(key, value) for key, value in settings.items() if value is not None]
    return urlencode(pairs, safe=":=,/", doseq=True)


def exact_text(name: str, value: float, table: ParameterTable) -> str:
    """A value with every digit. A rate says that it is per step."""
    return repr(value) + "/step" * (table[name].is_rate and math.isfinite(value))
