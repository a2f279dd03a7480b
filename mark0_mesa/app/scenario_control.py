"""Who controls a parameter that the scenario's timeline changes: the scenario, or the visitor."""

import math
from collections.abc import Callable, Sequence

from mark0_mesa.simulation.scenarios.timeline import Change


def who_controls(
    planned: Sequence[Change], now: int, edited: int | None, words: Callable[[int], str]
) -> str:
    """In words, or "" if the scenario has finished with the parameter.

    Where changes overlap, the one that began last rules, and the visitor's never ends.

    Args:
        planned: The scenario's changes of one parameter, in order of step.
        now: The step of a change that is made now.
        edited: The step of the visitor's last change, if any.
        words: Names a step, perhaps by its month.
    """
    unfinished = [c for c in planned if c.step > now or now < c.end < math.inf]
    since_the_edit = [c for c in planned if edited is not None and c.step > edited]
    if lasting := [c for c in since_the_edit if c.until is None and c.step <= now]:
        replaced = f"The scenario replaced your value in {words(lasting[0].step + 1)}."
        return f"{replaced} {who_controls(planned, now, None, words)}".strip()
    if not unfinished:
        return ""
    ruling = [c for c in unfinished if edited is None or c.step > edited]
    if not ruling:
        end = words(max(change.until or 0 for change in unfinished))
        return f"You have taken this over, so the scenario will not put it back after {end}."

    first, last = ruling[0].step, max(change.end for change in ruling)
    since = f" from {words(first + 1)}" if first > now else ""
    until = f" until {words(int(last))}" if last < math.inf else ""
    said = f"The scenario sets this{since}{until}."
    if edited is not None and first > now:
        return f"{said} Your value holds only before that" + (", and after." if until else ".")
    return f"{said} Your value returns after that." if edited is not None and until else said
