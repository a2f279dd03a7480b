"""What the page tells a visitor. Each note belongs to the control whose use caused it."""

from enum import Enum, auto
from typing import Literal, NamedTuple


class Control(Enum):
    """The controls other than those of parameters."""

    LINK = auto()
    TOOLBAR = auto()
    MODEL = auto()
    SCENARIO = auto()
    N_FIRMS = auto()
    SEED = auto()
    ENGINE = auto()
    MAP = auto()
    MENU = auto()
    CHALLENGE_SEED = auto()
    RATE = auto()
    NAME = auto()


Place = Control | tuple[str, ...]  # a slider goes by the names of the parameters that it sets


class Note(NamedTuple):
    """It stays until its control is used again, it is dismissed, or the economy restarts.

    Attributes:
        typed: The text that was refused. Its box goes on showing it, so that it can be corrected.
    """

    text: str
    kind: Literal["refusal", "remark"] = "remark"
    typed: str | None = None


Notes = dict[Place, Note]
