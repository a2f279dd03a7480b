"""Writes the function that takes whole steps: the stages, the recording, and the upkeep."""

from collections.abc import Iterator
from textwrap import indent
from typing import NamedTuple

from mark0_mesa.engines.compiled.firm_loops import JobCode, module_text
from mark0_mesa.engines.translator.frame import Event
from mark0_mesa.engines.translator.functions import Function, Module
from mark0_mesa.engines.translator.values import numbers_in

MAIN = """
call_team = machine.caller(3)
SIGNATURE = types.int64(types.int64, types.int64, FLOATS, FLOATS)

@part
def visit_(m, f, jobs):
    if f.fault_ < 1:
        call_team(m.visit_, m.address_, jobs, 0)
        f.fault_ = op.fault(f.fault_, m.sums_[team.FAULT] != 0, m.sums_[team.FAULT])

def main(address, steps, trace, changes):
    m, f, fields = model_at(address), new_firm(), machine.floats_at(address)
    f.fault_, f.again_, done, change = 0.0, 0.0, 0, 0
    while True:
        m.keep_ = m.watched_ or {may_stop} or done + 1 == steps
        {clock} = m.step_
{stages}
        {position} = 0.0
        {series} = {record}(m, f)
        if f.fault_ >= 1: break
        done += 1
        if done == steps or not {running} or {pause}(m, f): break

        {tidy}(m, f)
        if f.fault_ >= 1: break
        while changes[change] <= m.step_:  # each is a step, a field of m, and its new value
            fields[int(changes[change + 1])] = changes[change + 2]
            change += 3
        m.step_ += 1
    m.sums_[team.FAULT] = f.fault_
    return done
"""


class Step(NamedTuple):
    """The translated parts of a step, and the fields of `m` that the loop itself uses."""

    stages: list[Function]
    record: Function
    pause: Function  # whether Python has to run before `tidy`
    tidy: Function
    clocks: list[str]
    position: str
    running: str


def write(module: Module, step: Step, visits: list[list[JobCode]]) -> str:
    """The whole module. The code has `visit_(m, f, visit_k_)` for the k-th of `visits`."""
    count = len([*numbers_in(step.record.result)])
    stages = "".join(
        f"{step.position} = {k}.0\n{stage.name}(m, f)\nif f.fault_ >= 1: break\n"
        for k, stage in enumerate(step.stages)
    )
    events = [e for stage in step.stages for e in (Event("store", step.position), *stage.events)]
    main = MAIN.format(
        may_stop=any(event[:2] == ("store", step.running) for event in events),
        clock=" = ".join(step.clocks),
        stages=indent(stages, " " * 8),
        series=", ".join(f"trace[{k} * (steps + 8) + done]" for k in range(count)),
        record=step.record.name,
        running=step.running,
        position=step.position,
        pause=step.pause.name,
        tidy=step.tidy.name,
    )
    text = module_text(module, [], main)
    passes = dict(enumerate(visits))
    for moved, joined in _joins(events, visits):
        passes[joined], passes[moved] = passes[joined] + passes[moved], []
    for k, jobs in passes.items():
        call = f"visit_(m, f, {sum(job.bit for job in jobs)})" if jobs else "pass"
        names = ", ".join(job.name for job in jobs or visits[k])
        note = names if jobs else f"{names}: done in the pass before"
        text = text.replace(f"visit_(m, f, visit_{k}_)", f"{call}  # {note}")
    return text


def _joins(events: list[Event], visits: list[list[JobCode]]) -> Iterator[tuple[int, int]]:
    """Each visit that can be made as part of an earlier one, which saves a trip to memory.

    Both must always happen, no firm may affect another, and nothing that the later jobs look at
    may change in between.
    """
    host, last_bit, changed = None, 0, set()
    for event in events:
        if event.kind == "store":
            changed.add(event.name)
        elif event.kind == "visit":
            jobs = visits[k := int(event.name)]
            free = event.always and not any(job.in_order for job in jobs)
            stale = any(changed.intersection(job.named("look")) for job in jobs)
            if host is not None and free and not stale and jobs[0].bit > last_bit:
                yield k, host
            else:
                host, changed = k if free else None, set()
            last_bit = jobs[-1].bit
