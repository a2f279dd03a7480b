"""Mesa's clock. Mesa 3.3 counts calls of `step`, and in 3.5 each step is a scheduled event."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mesa

HAS_EVENTS = hasattr(mesa.Model, "run_for")


def steps_are_watched(model: Any) -> bool:
    """Whether anything needs to see each step: an override, a Mesa event, or an observer."""
    is_replaced = model._has_own_step() or model.step != model._checked_step
    is_observed = any(getattr(model, "subscribers", {}).values())
    is_between_steps = HAS_EVENTS and model.time % 1 != 0
    return bool(is_replaced or is_observed or is_between_steps or has_events(model))


def has_events(model: Any) -> bool:
    """Whether the user has scheduled events with Mesa. The next step is itself one event."""
    return len(getattr(model, "_event_list", ())) > 1


def pending_events(model: Any) -> list[tuple[Any, Callable[[], None]]]:
    """The function of each event that the user has scheduled, with a way to cancel it."""
    events = getattr(getattr(model, "_event_list", None), "_events", ())
    once = [(event.fn(), event.cancel) for event in events if event.fn]
    generators = getattr(model, "_event_generators", ())
    return once + [(each.function(), each.stop) for each in generators]


def count_steps(model: Any, steps: int) -> None:
    """Move Mesa's counters past steps that were taken without calling `step`."""
    model.steps += steps
    if stepper := getattr(model, "_default_schedule", None):
        stepper.pause()
        mesa.Model.run_for(model, steps)
        stepper.resume()


def pause(model: Any) -> None:
    """Schedule no further step, so that `run_for` ends too."""
    if stepper := getattr(model, "_default_schedule", None):
        stepper.pause()


@contextmanager
def in_step(model: Any) -> Iterator[None]:
    """Show a stage that is run by hand the clock of `model.step()`, which counts the step first."""
    names = ("steps", "_time", "time") if HAS_EVENTS else ("steps",)  # a class may shadow `time`
    counters = {name: vars(model)[name] for name in names if name in vars(model)}
    if not model._is_stepping:
        vars(model).update({name: value + 1 for name, value in counters.items()})
    try:
        yield
    finally:
        vars(model).update(counters)


def end_step(model: Any) -> None:
    """Finish a step that was begun by hand, inside a subclass's own `step` or outside any."""
    if model._is_stepping:
        model._stock_step()
    else:
        model.step()
