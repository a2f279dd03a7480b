"""What translated code does. The code generator needs this to reorder and fuse loops safely."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple


class Does(Enum):
    """The kinds of effect."""

    READ_FIRM = auto()  # an attribute of the firm, unless this code has surely written it before
    WRITE_FIRM = auto()
    READ_MODEL = auto()  # a field of `m`
    WRITE_MODEL = auto()
    READ_OTHER = auto()  # an attribute of a firm that is reached through a reference
    WRITE_OTHER = auto()
    READ_MEMORY = auto()  # an item of a sequence
    WRITE_MEMORY = auto()  # one of the buffer with this field or, with no name, of a temporary
    MODIFY = auto()  # these four name the site of a sequence: see `aliasing.py`
    REPLACE = auto()
    SHARE = auto()
    GIVE_AWAY = auto()
    ALLOCATE = auto()  # a temporary sequence
    DRAW = auto()  # from a random generator
    USE_NOISE = auto()  # the firm's two random numbers for this step
    RAISE = auto()  # an exception or a warning of this name
    LOOP = auto()  # in a `while` loop, which may never end
    RUN_KERNEL = auto()  # for all the firms


ONLY_READING = (Does.READ_FIRM, Does.READ_MODEL, Does.READ_OTHER, Does.READ_MEMORY)


class Effect(NamedTuple):
    """One thing that code may do, to the attribute or the field of this name."""

    kind: Does
    name: str = ""
    always: bool = True  # whether it happens on every path


def names_of(effects: Iterable[Effect], kind: Does) -> list[str]:
    """The names in the effects of one kind, sorted, and each once."""
    return sorted({effect.name for effect in effects if effect.kind is kind})
