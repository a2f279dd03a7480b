"""User-defined stages: what they do, and where they go among the paper's."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mark0_mesa._support.checks import check_choice, located
from mark0_mesa._support.errors import InputError
from mark0_mesa.agents.base import Economy
from mark0_mesa.simulation.extending.declarations import Place


class UserStage:
    """A method that is declared with `@stage`, on the class `kind`, which has this role."""

    def __init__(self, role: str, kind: type, method: str, place: Place) -> None:
        self.role, self.kind, self.method, self.place = role, kind, method, place

    def __call__(self, model: Economy) -> None:
        """Run the method. The market is counted again if, and only if, that changed a firm."""
        if self.role == "firm":
            model.firms.do(self.method)
        else:
            holder = model if self.role == "model" else getattr(model, self.role)
            model.firms.note_state()
            getattr(holder, self.method)()
            model.books.recount_if_firms_changed()


class Stage(NamedTuple):
    """What happens in a stage. `owner` is the class that declared it, if any did."""

    description: str
    action: Callable[[Any], None]
    owner: str = ""


def arrange(
    built_in: Sequence[Callable[[Any], None]], own: Sequence[UserStage]
) -> dict[str, Stage]:
    """All stages, in order. Those that ask for the same place go in the order of declaration."""
    stages = {function.__name__: Stage(function.__doc__ or "", function) for function in built_in}
    for stage in own:
        label = f"{stage.kind.__name__}.{stage.method}"
        if stage.method in stages:
            raise InputError(f"{label}: there is a stage of that name already.")
        if not callable(method := getattr(stage.kind, stage.method)):
            raise InputError(f"{label} is a stage, so it must be a method.")
        description = (inspect.getdoc(method) or "").partition("\n")[0]
        stages[stage.method] = Stage(description, stage, stage.kind.__name__)
    for stage in own:
        with located(f"{stage.kind.__name__}.{stage.method}"):
            check_choice("stage", stage.place.other, stages)

    def placed(side: str, name: str) -> list[str]:
        """The stages on one side of this one, with those that are placed by them in turn."""
        beside = (stage.method for stage in own if stage.place == (side, name))
        return [each for other in beside for each in with_neighbours(other)]

    def with_neighbours(name: str) -> list[str]:
        return [*placed("before", name), name, *placed("after", name)]

    order = [name for function in built_in for name in with_neighbours(function.__name__)]
    if lost := [name for name in stages if name not in order]:
        raise InputError(f"These stages refer only to each other: {', '.join(lost)}.")
    return {name: stages[name] for name in order}
