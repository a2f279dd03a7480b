"""Why code does not compile, as a user is told it."""

from collections.abc import Sequence
from typing import NamedTuple


class Obstacle(NamedTuple):
    """The line and the code at fault, and what is wrong there, with any advice."""

    place: str
    problem: str
    is_follow_on: bool = False  # if it would go away with another obstacle


def listed(obstacles: Sequence[Obstacle]) -> str:
    """Each problem once, with all its places. There is no full stop at the end."""
    places: dict[str, list[str]] = {}
    causes = [each for each in obstacles if not each.is_follow_on] or obstacles[:1]
    for place, problem, _ in dict.fromkeys(causes):
        places.setdefault(problem, []).append(place)
    items = [
        f"In {first} {problem}" + "".join(f". Likewise in {place}" for place in others)
        for problem, (first, *others) in places.items()
    ]
    if len(items) == 1:
        return items[0]
    return f"There are {len(items)} obstacles:\n- " + ".\n- ".join(items)
