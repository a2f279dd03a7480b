"""The order of a model's stages: the paper's seven, those of one's own, and the bookkeeping."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from mark0_mesa import schedule
from mark0_mesa.inputs.checks import check_choice, located
from mark0_mesa.inputs.declarations import Place
from mark0_mesa.inputs.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

BOOKS_BEFORE = {"rates": "write_off", "demand": "settle_savings"}
BOOKS_AFTER = {"rates": "note_savings", "accounting": "settle"}


class Action:
    """Calls a method of the model, of one of its parts, or of every open firm."""

    def __init__(self, role: str, method: str) -> None:
        self.role, self.method = role, method

    def __call__(self, model: Mark0Model) -> None:
        if self.role == "firm":
            model.firms.do(self.method)
        elif self.role == "model":
            getattr(model, self.method)()
        else:
            getattr(getattr(model, self.role), self.method)()


class Stage(NamedTuple):
    """What happens in a stage. `owner` is the class that declared it, if any did."""

    description: str
    actions: tuple[Callable[[Any], None], ...]
    owner: str = ""

    @property
    def is_own(self) -> bool:
        """Whether it is not one of the paper's."""
        return bool(self.owner)


def arrange(own: list[tuple[str, type, str, Place]], recounts: bool) -> dict[str, Stage]:
    """All stages, in order. `own` has the role, class, method and place of each that is added.

    Stages that ask for the same place keep the order in which they were declared.
    """
    stages, order = {}, [stage.__name__ for stage in schedule.STAGES]
    for name, stage in zip(order, schedule.STAGES, strict=True):
        before, after = (
            [Action("books", table[name])] if name in table else []
            for table in (BOOKS_BEFORE, BOOKS_AFTER)
        )
        stages[name] = Stage(stage.__doc__ or "", (*before, stage, *after))
    for role, kind, name, _ in own:
        if name in stages:
            raise InputError(f"{kind.__name__}.{name}: there is a stage of that name already.")
        if not callable(method := getattr(kind, name)):
            raise InputError(f"{kind.__name__}.{name} is a stage, so it must be a method.")
        actions = [
            Action(role, name),
            *[Action("books", "recount_labour")] * (recounts and role != "firm"),
        ]
        description = (inspect.getdoc(method) or "").partition("\n")[0]
        stages[name] = Stage(description, tuple(actions), kind.__name__)
    for _, kind, name, place in own:
        with located(f"{kind.__name__}.{name}"):
            check_choice("stage", place.other, stages)

    def around(name: str) -> list[str]:
        before, after = (
            [each for *_, other, at in own if at == (side, name) for each in around(other)]
            for side in ("before", "after")
        )
        return [*before, name, *after]

    order = [name for stock in order for name in around(stock)]
    if lost := [name for name in stages if name not in order]:
        raise InputError(f"These stages refer only to each other: {', '.join(lost)}.")
    last = stages[order[-1]]
    stages[order[-1]] = last._replace(actions=(*last.actions, Action("books", "audit")))
    return {name: stages[name] for name in order}
