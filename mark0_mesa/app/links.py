"""What the page shows, as the query of a link. A reload restores the page from the same text.

A link is input from a stranger. It can only choose among what is on offer, within the limits.
"""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

from mark0_mesa.files.values import parse_count, parse_value, plain_name
from mark0_mesa.inputs.checks import MAX_SEED, check_choice, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.parameters import ParameterTable, spelled_out

LONGEST = 200_000  # characters
VIEWS = ("economy", "firms", "timeline", "phase-map", "challenges")
STOCK_NAME = "mark-0"
OF_A_CHALLENGE = ("challenge", "seed", "rates", "rate", "view")
OF_AN_ECONOMY = ("model", "scenario", "seed", "n_firms", "engine", "step", "chart", "twin", "view")
TRACKING = ("utm_", "fbclid", "gclid")  # which mail and chat programs add


@dataclass
class Link:
    """`settings` holds the keys above, as typed. `changes` has a step, a name and a value."""

    settings: dict[str, str] = field(default_factory=dict)
    changes: list[tuple[str, str, str]] = field(default_factory=list)

    @classmethod
    def parse(cls, query: Any) -> "Link":
        """Any other key is a parameter at step 0, and `at=STEP:NAME=VALUE` is a later change."""
        if not isinstance(query, str) or len(query) > LONGEST:
            raise InputError("It is too long.")
        link = cls()
        for typed, value in parse_qsl(query.removeprefix("?"), keep_blank_values=True):
            key = {"firms": "n_firms", "preset": "scenario"}.get(typed, plain_name(typed))
            if key == "at":
                step, _, assignment = value.partition(":")
                name, equals, number = assignment.partition("=")
                if not equals:
                    raise InputError(f"Expected at=STEP:NAME=VALUE, not {shown(value)}.")
                link.changes.append((step, plain_name(name), number))
            elif key in (*OF_A_CHALLENGE, *OF_AN_ECONOMY):
                if link.settings.setdefault(key, value.strip()) != value.strip():
                    raise InputError(f"{key} is given twice.")
            elif not key.startswith(TRACKING):
                link.changes.append(("0", key, value))
        link._check_keys()
        return link

    def _check_keys(self) -> None:
        if "challenge" in self.settings:
            others = [key for key in self.settings if key not in OF_A_CHALLENGE]
            for key in (*others, *(name for _, name, _ in self.changes)):
                raise InputError(f"A challenge is the same for all, so it takes no {shown(key)}.")
        for key in self.settings.keys() - {*OF_AN_ECONOMY} if not self.challenge else ():
            raise InputError(f"{key} needs a challenge.")
        check_choice("view", self.settings.get("view", VIEWS[0]), VIEWS)
        parse_count("seed", self.settings.get("seed", 1), 0, MAX_SEED)

    @property
    def challenge(self) -> str | None:
        """The challenge's name, or None if the link is to free play."""
        return self.settings.get("challenge")

    def checked_changes(self, table: ParameterTable, last_step: int) -> list[dict[str, Any]]:
        """A row for each step, in order, with its `step` and the new values."""
        known = dict.fromkeys([*(name for name in table if name != "n_firms"), "policy"])
        rows: dict[int, dict[str, Any]] = {}
        for typed_step, name, typed in self.changes:
            step = parse_count("step", typed_step, 0, last_step)
            value = parse_value(check_choice("setting", name, known), typed, "", False, table)
            rows.setdefault(step, {"step": step}).update(spelled_out({name: value}))
        return [rows[step] for step in sorted(rows)]


def query_of(settings: dict[str, Any], changes: Any = ()) -> str:
    """The reverse of `Link.parse`. A setting of None is left out."""
    pairs = [(key, value) for key, value in settings.items() if value is not None]
    for row in changes:
        pairs += [("at", f"{row['step']}:{n}={x!r}") for n, x in row.items() if n != "step"]
    return urlencode(pairs, safe=":=,")
