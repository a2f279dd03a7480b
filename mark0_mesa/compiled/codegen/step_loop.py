"""Writes the function that takes whole steps: `Mark0Model.step`, in a loop.

It stops after the steps that were asked for, at a fault, or where Python has to run. It returns the
number of steps that it finished. The last of them is left for Python's `between_steps`.
"""

from collections.abc import Callable, Iterator, Sequence
from textwrap import indent
from types import ModuleType
from typing import Any

from mark0_mesa._support.code.sources import from_text
from mark0_mesa.compiled.codegen.emitter import Translation
from mark0_mesa.compiled.codegen.kernel_code import KernelCode
from mark0_mesa.compiled.translator.core.effects import Does, Effect, names_of
from mark0_mesa.compiled.translator.core.frame import Function
from mark0_mesa.compiled.translator.core.values import Number, ObjectRef, TupleValue, Unsupported
from mark0_mesa.compiled.translator.visitor.functions import Module
from mark0_mesa.simulation import around_stages
from mark0_mesa.simulation.accounting import rescaling, unit_trial

_MAIN = """call_pass = intrinsics.caller(3)
SIGNATURE = types.int64(types.int64, types.int64, FLOATS, types.int64, FLOATS, intrinsics.WORDS)

@inlined
def run_kernels_(m, f, kernels):
    if f.fault_ < 1:
        m.top_ = f.top_
        call_pass(m.pass_function_, m.address_, kernels, 0)
        f.fault_ = op.fault(f.fault_, m.sums_[layout.FAULT] != 0, m.sums_[layout.FAULT])

def report_firms_(m, f, reports, row):
    for k in range(reports[0]):  # each is an array, a kernel to run first, and a place in a tile
        array, kernels, place = reports[3 * k + 1], reports[3 * k + 2], reports[3 * k + 3]
        if kernels:
            run_kernels_(m, f, kernels)
        for first in range(0, m.firms_, layout.TILE):
            target = intrinsics.floats_at(array + 8 * (row * m.firms_ + first))
            count = m.firms_ - first if m.firms_ - first < layout.TILE else layout.TILE
            if place < 0:
                active = intrinsics.bytes_at(m.active_ + first)
                for i in range(count):
                    target[i] = active[i]
            else:
                tile = intrinsics.floats_at(m.numbers_ + first // layout.TILE * m.tile_bytes_)
                for i in range(count):
                    target[i] = tile[place + i]

def main(address, steps, trace, stride, changes, reports):
    m, f, fields = model_at(address), new_firm(), intrinsics.floats_at(address)
    f.fault_, f.replay_, done, rows, change = 0.0, 0.0, 0, 0, 0
    next_row = m.step_ + -m.step_ % m.record_every_ if m.record_every_ else -1
    while True:
        m.store_scratch_ = m.watched_ or {may_stop} or done + 1 == steps
        {step.clocks} = m.step_
{stages}
        {step.audit.name}(m, f)
        {step.position}, f.top_ = 0.0, m.arena_
        if m.step_ == next_row:
            {row} = {step.record.name}(m, f)
            if reports[0]: report_firms_(m, f, reports, rows)
            rows, next_row = rows + 1, next_row + m.record_every_
        if f.fault_ >= 1: break
        done += 1
        if done == steps or not {step.running} or {step.needs_python.name}(m, f): break

        {step.rescale.name}(m, f)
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


def call_site(number: int) -> str:
    """The line that stands for a call of a kernel, until it is known which calls are fused."""
    return f"run_kernels_(m, f, call_site_{number}_)"


class Step:
    """The translated parts of one model's step, and the fields of `m` that the loop itself uses."""

    def __init__(self, module: Module) -> None:
        env, model = module.env, module.env.model
        scheduler = env.guard(model, "own", "schedule")
        actions = env.guard(scheduler, "own", "actions")
        names = env.guard(scheduler, "own", "stages")
        self.stages = []
        for k in range(int(env.guard(actions, "length", None).object)):
            name, action = env.guard(names, "item", k), env.guard(actions, "item", k)
            self.stages.append(module.entry(_run_stage, model, name, action))

        def function_of(owner: ModuleType, name: str) -> Function:
            return module.entry(env.guard(env.ref(owner), "own", name).object, model)

        def field(owner: ObjectRef, name: str) -> str:
            return env.number_in(env.slot(owner, "own", name)).code

        formulas = env.guard(env.guard(model, "own", "_definition"), "own", "formulas").object
        self.record = module.entry(from_text(f"lambda model: ({formulas})"), model)
        row = self.record.result
        self.series = row.items if isinstance(row, TupleValue) else [row]
        if not all(isinstance(value, Number) for value in self.series):
            raise Unsupported("records a series that is not a number")
        self.audit = function_of(around_stages, "after_step")
        self.needs_python = module.entry(_needs_python, model)
        self.rescale = function_of(rescaling, "rescale_numbers_if_due")
        self.clocks = f"{field(model, 'steps')} = {field(scheduler, 'step')}"
        self.position, self.running = field(scheduler, "position"), field(model, "running")

    def module(self, translation: Translation, calls: Sequence[KernelCode]) -> str:
        """The whole module. `calls` has the kernel of each call site."""
        stages, effects = "", []
        for number, stage in enumerate(self.stages):
            stages += _STAGE.format(position=self.position, number=number, stage=stage.name)
            effects += [Effect(Does.WRITE_MODEL, self.position), *stage.effects]
        main = _MAIN.format(
            step=self,
            may_stop=self.running in names_of(effects + self.record.effects, Does.WRITE_MODEL),
            stages=indent(stages, " " * 8),
            row=", ".join(f"trace[{k} * stride + rows]" for k in range(len(self.series))),
        )
        return _with_masks(f"{translation.head()}\n{main}\n", effects, calls)


def _run_stage(model: Any, name: str, action: Callable[[Any], None]) -> None:
    around_stages.before_stage(model, name)
    action(model)
    around_stages.after_stage(model, name)


def _needs_python(model: Any) -> bool:
    """Whether compiled code has to stop here, and leave `between_steps` to Python."""
    if rescaling.has_containers(model):
        return rescaling.is_out_of_range(model)
    return unit_trial.is_due(model)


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
