"""Writes the function that takes whole steps: `Mark0Model.step`, in a loop.

It stops after the steps that were asked for, at a fault, or where Python has to run. It returns the
number of steps that it finished. The last of them is left for Python's `between_steps`.
"""

from collections.abc import Iterator, Sequence
from textwrap import indent
from typing import NamedTuple

from mark0_mesa.compiled.codegen.emitter import Emitter, Translation, with_rare_faults
from mark0_mesa.compiled.codegen.kernel_code import KernelCode
from mark0_mesa.compiled.translator.core.effects import Does, Effect
from mark0_mesa.compiled.translator.core.frame import Function
from mark0_mesa.compiled.translator.core.values import numbers_in

_MAIN = """call_pass = intrinsics.caller(3)
SIGNATURE = types.int64(types.int64, types.int64, FLOATS, types.int64, FLOATS)

@inlined
def run_kernels_(m, f, kernels):
    if f.fault_ < 1:
        m.top_ = f.top_
        call_pass(m.pass_function_, m.address_, kernels, 0)
        f.fault_ = op.fault(f.fault_, m.sums_[layout.FAULT] != 0, m.sums_[layout.FAULT])

def main(address, steps, trace, stride, changes):
    m, f, fields = model_at(address), new_firm(), intrinsics.floats_at(address)
    f.fault_, f.replay_, done, rows, change = 0.0, 0.0, 0, 0, 0
    next_row = m.step_ + -m.step_ % m.record_every_ if m.record_every_ else -1
    while True:
        m.store_scratch_ = m.watched_ or {may_stop} or done + 1 == steps
        {clocks} = m.step_
{stages}
        {audit}(m, f)
        {position}, f.top_ = 0.0, m.arena_
        if m.step_ == next_row:
            {row} = {record}(m, f)
            rows, next_row = rows + 1, next_row + m.record_every_
        if f.fault_ >= 1: break
        done += 1
        if done == steps or not {running} or {needs_python}(m, f): break

        {rescale}(m, f)
        if f.fault_ >= 1: break
        while changes[change] <= m.step_:  # each is a step, a field of m, and its new value
            fields[int(changes[change + 1])] = changes[change + 2]
            change += 3
        m.step_ += 1
    m.sums_[layout.FAULT] = f.fault_
    return done"""

_STAGE = """{position}, f.top_ = {number}.0, m.arena_
{stage}(m, f)
if f.fault_ >= 1: break
"""


class Step(NamedTuple):
    """The translated parts of a step, and the fields of `m` that the loop itself uses."""

    stages: list[Function]
    audit: Function
    record: Function  # returns a row of the series
    needs_python: Function  # whether Python has to run before `rescale`
    rescale: Function
    clocks: list[str]
    position: str
    running: str


def call_site(number: int) -> str:
    """The line that stands for a call of a kernel, until it is known which calls are fused."""
    return f"run_kernels_(m, f, call_site_{number}_)"


def write(translation: Translation, step: Step, calls: Sequence[KernelCode]) -> str:
    """The whole module. `calls` has the kernel of each call site."""
    effects = [
        effect
        for stage in step.stages
        for effect in (Effect(Does.WRITE_MODEL, step.position), *stage.effects)
    ]
    writes = {e.name for e in (*effects, *step.record.effects) if e.kind is Does.WRITE_MODEL}
    stages = "".join(
        _STAGE.format(position=step.position, number=number, stage=stage.name)
        for number, stage in enumerate(step.stages)
    )
    series = range(len([*numbers_in(step.record.result)]))
    emit = Emitter()
    emit.module_head(with_rare_faults(translation, ()))
    emit(
        _MAIN.format(
            may_stop=step.running in writes,
            clocks=" = ".join(step.clocks),
            stages=indent(stages, " " * 8),
            audit=step.audit.name,
            position=step.position,
            row=", ".join(f"trace[{k} * stride + rows]" for k in series),
            record=step.record.name,
            running=step.running,
            needs_python=step.needs_python.name,
            rescale=step.rescale.name,
        )
    )
    return _with_masks(emit.text, effects, calls)


def _with_masks(text: str, effects: list[Effect], calls: Sequence[KernelCode]) -> str:
    """Fill in each call site with the mask of the kernels that its pass runs."""
    passes = [[code] for code in calls]
    for later, earlier in _fusions(effects, calls):
        passes[earlier] += passes[later]
        passes[later] = []
    for number, codes in enumerate(passes):
        line = f"pass  # {calls[number].name}: done in the pass before"
        if codes:
            mask, names = sum(code.bit for code in codes), ", ".join(code.name for code in codes)
            line = f"run_kernels_(m, f, {mask})  # {names}"
        text = text.replace(call_site(number), line)
    return text


def _fusions(effects: list[Effect], calls: Sequence[KernelCode]) -> Iterator[tuple[int, int]]:
    """Loop fusion: each call site that can join an earlier pass, which saves a trip to memory.

    Both must run on every path, neither may be sequential, and nothing that the later kernel reads
    from the model may be written in between. Nor may the firms be reached
    in between, or any sequence changed. A pass runs its kernels in the order of their bits.
    """
    open_pass, last_bit, written_since = None, 0, set()
    for effect in effects:
        if effect.kind is Does.WRITE_MODEL:
            written_since.add(effect.name)
        elif effect.kind in (Does.READ_OTHER, Does.WRITE_OTHER, Does.WRITE_MEMORY):
            open_pass = None
        elif effect.kind is Does.RUN_KERNEL:
            code = calls[number := int(effect.name)]
            is_free = effect.always and not code.is_sequential
            is_ready = code.bit > last_bit and written_since.isdisjoint(code.model_reads)
            if open_pass is not None and is_free and is_ready:
                yield number, open_pass
            else:
                open_pass, written_since = number if is_free else None, set()
            last_bit = code.bit
