"""Taking many steps: by `model.step()`, or many in one compiled call if no one could tell."""

from collections.abc import Callable, Iterator

import pandas as pd

from mark0_mesa._support.checks import check_count, check_memory, check_progress
from mark0_mesa._support.errors import InputError, StoppedError
from mark0_mesa._support.interrupts import deferred_interrupt
from mark0_mesa.simulation.mesa_compat import clock
from mark0_mesa.simulation.mesa_compat.stopping import StopOnError, check_not_stopped
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.recording import any_collector
from mark0_mesa.simulation.recording.collector import Collector


def check_run(model: Model, steps: object) -> int:
    """Raise now if the model cannot take and record these steps. Return `steps` as an int."""
    count = check_count("steps", steps)
    check_not_stopped(model)
    if not model.running:
        raise StoppedError("model.running is False. Set it to True to go on.")
    collector = model.datacollector
    row = 18 * (len(collector.model_reporters) + 1)  # the collector's copy, and the DataFrame's
    if reporters := len(collector.agent_reporters):  # Mesa's own collector keeps tuples
        is_ours = isinstance(collector, Collector)
        row += len(model.firms) * (8 + 16 * reporters if is_ours else 150 + 50 * reporters)
    check_memory(
        count // getattr(collector, "every", 1) * row,
        f"The history of steps={count:,}",
        "Thin it with record_every (--record-every), or use run_in_chunks.",
    )
    return count


def advance(model: Model, steps: int | None, progress: Callable[[int], None] | None = None) -> None:
    """Take the steps, unless the model stops or Ctrl-C is pressed first."""
    check_progress(progress)
    steps, done = check_run(model, steps), 0
    model.prepare()
    if isinstance(model.datacollector, Collector):
        model.datacollector.reserve(steps)
    model._shared_variables.note_np_random()
    with deferred_interrupt() as interrupted:
        while done < steps and model.running and not interrupted:
            room = min(steps - done, _steps_without_python(model))
            if room > 0:
                done += _take_compiled_steps(model, room)
            else:
                model.step()
                done += 1
            if progress:
                model._shared_variables.compare_np_random()
                progress(done)
                model._shared_variables.note_np_random()
    model._shared_variables.compare_np_random()
    model._shared_variables.check(model.books.audit)


def in_chunks(model: Model, steps: int, chunk_steps: int) -> Iterator[pd.DataFrame]:
    """Check the arguments now, and take the steps as the pieces are asked for."""
    steps, chunk_steps = check_count("steps", steps), check_count("chunk_steps", chunk_steps, 1)
    check_run(model, min(steps, chunk_steps))
    for kind in ("agent_reporters", "agenttype_reporters"):
        if getattr(model.datacollector, kind):
            raise InputError(
                f"run_in_chunks would lose what {kind} record. Call run for each piece, take its "
                "tables, and then call model.datacollector.clear()."
            )

    def pieces() -> Iterator[pd.DataFrame]:
        for done in range(0, max(steps, 1), chunk_steps):
            if model.running:
                piece = model.run(min(chunk_steps, steps - done))
                any_collector.forget(model.datacollector)
                yield piece

    return pieces()


def take_compiled_step(model: Model) -> bool:
    """Do the scheduler's work for one step, if compiled code can, and measure the series."""
    if not model.firms.steps_per_call():
        return False
    collector = model.datacollector
    is_ours = type(collector) is Collector and "collect" not in vars(collector)
    taken, rows, _, error = model.firms.take_steps(1, collector.every if is_ours else 0)
    if error:
        raise error
    model.schedule.step += taken
    if len(rows):
        collector.measured_row = rows[0]
    return taken == 1


def _steps_without_python(model: Model) -> int:
    """How many steps may pass before any Python code, ours or the user's, has to run."""
    collector = model.datacollector
    if type(collector) is not Collector:
        return 0
    before_a_reporter = collector.steps_without_python(model)
    before_a_shock = model._pending_changes.next_shock - model.steps
    if (steps := min(before_a_reporter, before_a_shock, clock.unwatched_steps(model))) <= 0:
        return 0
    steps = min(steps, model.firms.steps_per_call())  # which may compile another program
    return int(min(steps, collector.steps_without_python(model)))


def _take_compiled_steps(model: Model, steps: int) -> int:
    """Take up to so many steps in one call, and then bring Mesa and the timeline up to date."""
    collector, every, first = model.datacollector, model.datacollector.every, model.schedule.step
    with StopOnError(model):
        taken, rows, reports, error = model.firms.take_steps(steps, every, collector.reported())
        collector.extend(model, first + -first % every, rows, reports)
        model.schedule.step += taken
        if taken or error:
            clock.count_steps(model, taken + bool(error))
            model._pending_changes.reach(model.steps - 1)
            if error:
                raise error
            model.between_steps()
    return taken
