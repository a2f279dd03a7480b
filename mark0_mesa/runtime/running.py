"""Taking many steps: by `model.step()`, or in compiled leaps when no one could tell them apart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from mark0_mesa.inputs.checks import check_count, check_memory, check_progress
from mark0_mesa.inputs.errors import InputError, StoppedError
from mark0_mesa.runtime import collecting
from mark0_mesa.runtime.mesa_base import deferred_interrupt
from mark0_mesa.runtime.series import Collector
from mark0_mesa.schedule import Schedule

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


_SCHEDULES = {"model", "stages", "step", "position"}  # its attributes, if no method is replaced


def check_run(model: Mark0Model, steps: object) -> int:
    """Raise now if the model cannot take and record these steps. Return `steps` as an int."""
    count = check_count("steps", steps)
    model.check_not_stopped()
    if not model.running:
        raise StoppedError("model.running is False. Set it to True to go on.")
    collector = model.datacollector
    row = 18 * (len(collector.model_reporters) + 1)  # the collector's copy, and the DataFrame's
    if collector.agent_reporters:
        row += len(model.firms) * (150 + 50 * len(collector.agent_reporters))
    check_memory(
        count // getattr(collector, "every", 1) * row,
        f"The history of steps={count:,}",
        "Thin it with record_every (--record-every), or use run_in_chunks.",
    )
    return count


def advance(
    model: Mark0Model, steps: int | None, progress: Callable[[int], None] | None = None
) -> None:
    """Take the steps, unless the model stops or Ctrl-C is pressed first."""
    check_progress(progress)
    steps, done = check_run(model, steps), 0
    model.prepare()
    if isinstance(model.datacollector, Collector):
        model.datacollector.reserve(steps)
    with deferred_interrupt() as interrupted:
        while done < steps and model.running and not interrupted:
            room = min(steps - done, _room_to_leap(model))
            if room > 0:
                done += _leap(model, room)
            else:
                model.step()
                done += 1
            if progress:
                progress(done)


def in_chunks(model: Mark0Model, steps: int, chunk_steps: int) -> Iterator[pd.DataFrame]:
    """Check the arguments now, and take the steps as the pieces are asked for."""
    steps, chunk_steps = check_count("steps", steps), check_count("chunk_steps", chunk_steps, 1)
    check_run(model, min(steps, chunk_steps))
    for kind in ("agent_reporters", "agenttype_reporters"):
        if getattr(model.datacollector, kind):
            raise InputError(f"run_in_chunks would lose what {kind} record. Use run.")

    def pieces() -> Iterator[pd.DataFrame]:
        for done in range(0, max(steps, 1), chunk_steps):
            if model.running:
                piece = model.run(min(chunk_steps, steps - done))
                collecting.forget(model.datacollector)
                yield piece

    return pieces()


def compiled_step(model: Mark0Model) -> bool:
    """Do the scheduler's work for one step in compiled code, if that gives the same result."""
    if not model.schedule.position:
        model.strike()
    if not _longest_leap(model):
        return False
    trace, error = model.firms.leap(1)
    if error:
        raise error
    model.schedule.step += len(trace)
    return len(trace) == 1


def _longest_leap(model: Mark0Model) -> int:
    if not model.just_prepared:
        model.firms.prepare()
    model.just_prepared = False
    is_stock = type(model.schedule) is Schedule and vars(model.schedule).keys() == _SCHEDULES
    may_leap = is_stock and not (model.schedule.position or model.books.is_strict)
    return model.firms.longest_leap if may_leap else 0


def _room_to_leap(model: Mark0Model) -> int:
    """How many steps may pass before any Python code, ours or the user's, has to run."""
    collector = model.datacollector
    if (
        not model.firms.longest_leap
        or type(collector) is not Collector
        or model.steps_are_watched()
    ):
        return 0
    if not (unrecorded := collector.steps_without_python(model.steps)):
        return 0
    room = int(min(_longest_leap(model), unrecorded, model.agenda.next_shock - model.steps))
    follows = model.firms.follows_timeline
    return room if follows else int(min(room, model.agenda.next_step - model.steps))


def _leap(model: Mark0Model, steps: int) -> int:
    with model.guard():
        trace, error = model.firms.leap(steps, model.agenda.look_ahead(model.steps + steps - 1))
        model.datacollector.extend(model.schedule.step, trace)
        model.schedule.step += len(trace)
        if len(trace) or error:
            model.count_steps(len(trace) + bool(error))
            model.agenda.reach(model.steps - 1)
            if error:
                raise error
            model.between_steps()
    return len(trace)
