"""Mesa's clock. Mesa 3.3 counts calls of `step`, and from 3.5 on each step is a scheduled event."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mesa

from mark0_mesa.simulation.mesa_compat.observers import is_observed

HAS_EVENTS = hasattr(mesa.Model, "run_for")
COUNTS_STEPS = hasattr(mesa.Model(), "steps")


def unwatched_steps(model: Any) -> float:
    """How many steps can pass before an override, an observer or a Mesa event has to see one."""
    if model._overrides_step() or model.step != model._checked_step:
        return 0
    if not HAS_EVENTS:
        return math.inf
    if is_observed(model) or (now := model.time) % 1 != 0:
        return 0
    first, next_step = math.inf, model._default_schedule._current_event
    for event in model._event_list._events[:3]:  # the top of a heap, with the two earliest
        if event is not next_step:
            first = min(first, event.time)
    return first if first == math.inf else max(math.ceil(first - now) - 1, 0)


def has_events(model: Any) -> bool:
    """Whether the user has scheduled events with Mesa. The next step is itself one event."""
    return len(getattr(model, "_event_list", ())) > 1


def pending_events(model: Any) -> list[tuple[Any, Callable[[], None]]]:
    """The function of each event that the user has scheduled, with a way to cancel it."""
    events = getattr(getattr(model, "_event_list", None), "_events", ())
    once = [(event.fn(), event.cancel) for event in events if event.fn]
    generators = getattr(model, "_event_generators", ())
    return once + [(each.function(), _way_to_end(each)) for each in generators]


def _way_to_end(generator: Any) -> Any:
    """The method that ends a recurring event. Where Mesa has `cancel`, `stop` is deprecated."""
    return getattr(generator, "cancel", None) or generator.stop


def cancel_events(model: Any) -> None:
    """Cancel all that the user has scheduled."""
    stepper = getattr(model, "_default_schedule", None)
    for generator in [*getattr(model, "_event_generators", ())]:
        if generator is not stepper:
            _way_to_end(generator)()
    for event in getattr(getattr(model, "_event_list", None), "_events", ()):
        if event is not stepper._current_event:  # type: ignore[union-attr]
            event.cancel()


def count_steps(model: Any, steps: int) -> None:
    """Move Mesa's counters past steps that were taken without calling `step`."""
    model.steps += steps
    if stepper := getattr(model, "_default_schedule", None):
        stepper.pause()
        mesa.Model.run_for(model, steps)
        stepper.resume()


@contextmanager
def in_step(model: Any) -> Iterator[None]:
    """Show a stage that is run by hand the clock of `model.step()`, which counts the step first."""
    names = ("steps", "_time", "time") if HAS_EVENTS else ("steps",)  # a class may shadow `time`
    counters = {name: vars(model)[name] for name in names if name in vars(model)}
    if not model._is_in_override:
        vars(model).update({name: value + 1 for name, value in counters.items()})
    try:
        yield
    finally:
        vars(model).update(counters)


def end_step(model: Any) -> None:
    """Finish a step that was begun by hand, inside a subclass's own `step` or outside any."""
    if model._is_in_override:
        model._built_in_step()
    else:
        model.step()
