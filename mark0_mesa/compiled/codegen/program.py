"""The driver of the translator: one translation of a model's classes, and all that it relies on."""

from collections.abc import Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from mark0_mesa._support.code.user_code import is_user_code
from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Kind
from mark0_mesa.compiled.backend import layout
from mark0_mesa.compiled.codegen import firm_loops, kernel_rules, kernels, step_loop
from mark0_mesa.compiled.codegen.emitter import Translation
from mark0_mesa.compiled.codegen.kernel_code import THROUGH_REFERENCES, KernelCode
from mark0_mesa.compiled.codegen.mark0_host import Storage, host_of, row_order
from mark0_mesa.compiled.runtime.record import Assumptions, Refusal
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import Does, Effect, names_of
from mark0_mesa.compiled.translator.core.environment import (
    Environment,
    RestartInference,
    infer_types,
)
from mark0_mesa.compiled.translator.core.frame import Frame, Function
from mark0_mesa.compiled.translator.core.obstacles import Obstacle, listed
from mark0_mesa.compiled.translator.core.values import (
    Number,
    ObjectRef,
    TupleValue,
    Value,
    fixed_name,
    literal,
)
from mark0_mesa.compiled.translator.visitor.functions import Module
from mark0_mesa.compiled.translator.visitor.recovery import RecoveringModule
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.fields import FIELDS

Key = tuple[kernels.Kernel, str]  # a kernel, and the name that it takes, if any
MAX_KERNELS = 60  # each has a bit of the mask
_CHANGE_NO_OTHERS: dict[kernels.Kernel, str] = {
    kernels.revival: "try_revival",
    kernels.change_unit: "change_unit",
    kernels.start: "__init__",
}


class Program(Assumptions):
    """The kernels and, if all of it compiles, the whole step. With `start`, `__init__` alone.

    It serves any model that passes its guards.

    Attributes:
        is_thorough: Whether translation went on after an obstacle, to find all of them.
        only_kernels: If the step was left out on purpose, the kernels that it would ask for.
        extra_kernels: Those that the step asks for, and that compile.
        reported: The properties that it computes for agent reporters.
        kernels: The translated kernels.
        rows: The firms' attributes, in the order in which the code expects them in a tile.
        step_source: The generated module for whole steps, or nothing.
        why_not_steps: In that case, the obstacles.
        copies_shared: Where it copies a container that Python would share, if it does.
        allocates: Whether it needs an arena.
        step_writes: The fields of `m` that whole steps may write.
        parameters_index: That of the object whose numbers a timeline changes, or -1 if unknown.
        firm_guards: How many of the guards the kernels alone rely on. Likewise `firm_slots`.
        origins: The place in the source of each translated function.
    """

    def __init__(self, firms: Storage, start: bool = False) -> None:
        self.classes, self.start = firms.class_order, start
        self.is_thorough = firms.is_thorough and not start
        self.only_kernels = None if start else firms.only_kernels
        self.reported = firms.reported
        self._asked_for = [*(self.only_kernels or ())]
        self._do_firms_compile = False
        env = infer_types(host_of(firms), partial(self._translate, firms), firms.grown)
        if self._in_kernels:
            raise self._refusal(env)
        super().__init__(env)
        self.faults, self.copies_shared = env.faults, env.copies_shared
        self.texts = {text: file for text, file in env.texts.items() if is_user_code(file)}
        self.has_limits = any(fault.error is LimitError for fault in self.faults)
        self.is_self_contained = bool(self.step_source) and not _changes_shared_objects(env)
        self._firm_sources: dict[int, str] = {}

    def is_meant_for(self, firms: Storage) -> bool:
        """Whether it was made as these firms ask, if they pass its guards."""
        if self.copies_shared and not firms.may_copy_shared:
            return False
        if self.start:
            return self.classes == firms.class_order
        is_cut_short = bool(self.why_not_steps) and firms.is_thorough and not self.is_thorough
        is_alike = (self.classes, self.only_kernels) == (firms.class_order, firms.only_kernels)
        return is_alike and self.reported == firms.reported and not is_cut_short

    def offers(self, key: Key) -> bool:
        """Whether it has this kernel, and not just to look for obstacles in it.

        A kernel rounds otherwise than Python, so the offer must not depend on `is_thorough`.
        """
        return key in self.kernels and key not in self._past_obstacles

    def refusal_to_run(self, problem: str) -> Refusal:
        """One for what a model holds. That may change, and may matter only to the step."""
        refusal = Refusal(".\n".join(filter(None, [problem, self.why_not_steps])))
        refusal.may_be_temporary, refusal.extra_kernels = True, self.extra_kernels
        return refusal

    def firm_source(self, lanes: int) -> str:
        """The generated module for the kernels, for vectors of so many numbers."""
        if lanes not in self._firm_sources:
            loops = firm_loops.FirmLoops([*self.kernels.values()], self._looked_at, lanes)
            self._firm_sources[lanes] = loops.module(self._firms._replace(rows=self.rows))
        return self._firm_sources[lanes]

    def parameter_fields(self) -> dict[str, int]:
        """For each parameter that the code reads, its position among the slots."""
        return {at.key: k for k, at in enumerate(self.slots) if at.owner == self.parameters_index}

    def _translate(self, firms: Storage, env: Environment) -> None:
        """One attempt, with the types that are known so far."""
        self.kernels: dict[Key, KernelCode] = {}
        self.step_source = self.why_not_steps = ""
        self.step_writes: list[str] = []
        self._looked_at: set[str] = set()
        self._in_step: list[Obstacle] = []
        self._past_obstacles: set[Key] = set()
        is_complete = self._translate_kernels(env, firms)
        if self._in_kernels and not self.is_thorough:
            raise self._refusal(env)
        if is_complete and not (self.start or env.is_stale) and self.only_kernels is None:
            self._do_firms_compile |= not self._in_kernels
            self._translate_step(env, firms)
        self.parameters_index = _index_of_parameters(env)
        self.rows = _rows(env)

    def _module(self, env: Environment, rules: dict[Any, Any]) -> Module:
        return (RecoveringModule if self.is_thorough else Module)(env, rules)

    def _refusal(self, env: Environment) -> Refusal:
        """If the firms compiled until the step was looked at, it is the step that is at fault."""
        if self._do_firms_compile:
            refusal = Refusal(listed(self._in_kernels + self._in_step))
            refusal.extra_kernels = self.extra_kernels
        elif not all(each.is_follow_on for each in self._in_step):
            also = f"Python would also have to run the stages. {listed(self._in_step)}"
            refusal = Refusal(f"{listed(self._in_kernels)}.\n{also}")
        else:
            refusal = Refusal(listed(self._in_kernels))
        refusal.may_be_temporary = self._do_firms_compile or _may_be_unfinished(env)
        return refusal

    # The firms

    def _translate_kernels(self, env: Environment, firms: Storage) -> bool:
        """Return whether each kernel was translated to its end, so that the step can call it."""
        rules = kernel_rules.for_kernels(self.kernels.values(), self.start)
        module = self._module(env, rules | kernel_rules.for_the_firms(type(firms)))
        self._in_kernels = module.obstacles
        self.extra_kernels: tuple[Key, ...] = ()
        keys: list[Key] = [(kernels.start, "")]
        labour: list[Effect] = []
        if not self.start:
            built_in = [(kernel, "") for kernel in kernels.BUILT_IN]
            declared = _declared_kernels(firms.model._definition)
            reports = [(kernels.report, name) for name in self.reported]
            keys = [*built_in, *declared, *reports, *self._asked_for, (kernels.count, "")]
            with module.noting_obstacles():
                labour = self._translate_labour(module)
        for key in keys:
            before = len(module.obstacles)
            if module.obstacles and not self.is_thorough:
                break
            with module.noting_obstacles():
                self._add_kernel(module, key)
            has_failed = len(module.obstacles) > before
            if key in self._asked_for:
                self.extra_kernels += () if has_failed else (key,)
            elif has_failed and env.inferred.unbounded:  # a list that only grows is the firms' own
                self._do_firms_compile = False
        module.obstacles += _replaced_under_one_name(env, self._in_kernels)
        if len(self.kernels) < len({*keys}):
            return False
        if len(keys) > MAX_KERNELS or self.kernels[keys[-1]].sums.stop > layout.CLAIM:
            refusal = Refusal(
                "The model asks the firms for more sums and actions than one program can hold"
            )
            refusal.extra_kernels = ()
            raise refusal

        if self.start:
            certain = self.kernels[kernels.start, ""].function.written
            held = ((name, column) for name, column in env.columns.items() if column)
            self.created = {n: column._replace(everywhere=n in certain) for n, column in held}
        for name in FIELDS:
            column = self.created.get(name) if self.start else env.column(name)
            if not (column and column.everywhere):
                problem = "is not a plain number that `__init__` sets"
                module.obstacles.append(Obstacle(f"{self._class_names()}, {name}", problem))
        if not self.start:
            self._analyse_counting(env, labour)
        self.allocates = any(code.does(Does.ALLOCATE) for code in self.kernels.values())
        self.firm_guards, self.firm_slots = len(env.guards), len(env.slots)
        self._firms, self.origins = _translation(module), module.origins
        return True

    def _class_names(self) -> str:
        return " or ".join(kind.__name__ for kind in self.classes)

    def _add_kernel(self, module: Module, key: Key) -> None:
        (kernel, name), env = key, module.env
        function = _kernel_entry(module, kernel, *([env.ref(name)] if name else []))
        reads = names_of(function.effects, Does.READ_OTHER)
        writes = names_of(function.effects, Does.WRITE_OTHER)
        if kernel is kernels.update and {"xi1", "xi2"}.intersection(reads):
            problem = f"reads the noise of other firms: {Advice.OWN_STAGE}"
            module.obstacles.append(Obstacle(f"{self._class_names()}, update", problem))
        if writes and kernel in _CHANGE_NO_OTHERS:
            place = f"{self._class_names()}, {_CHANGE_NO_OTHERS[kernel]}"
            module.obstacles.append(Obstacle(place, f"changes other firms: {Advice.OWN_STAGE}"))
        first_sum = max(
            (code.sums.stop for code in self.kernels.values()), default=layout.FIRST_SUM
        )
        self.kernels[key] = KernelCode(kernel, 1 << len(self.kernels), function, first_sum)

    def _translate_labour(self, module: Module) -> list[Effect]:
        """This comes first, since the market counts all that a firm's labour depends on."""
        effects = _kernel_entry(module, kernels.labour).effects
        module.env.host.watched_columns.update(names_of(effects, Does.READ_FIRM))
        return effects

    def _analyse_counting(self, env: Environment, labour: list[Effect]) -> None:
        """Find out when the sums from the firm updates can stand for the totals at the close."""
        counted = {*kernels.GOODS, *names_of(labour, Does.READ_FIRM)}
        later = (self.kernels[k, ""] for k in (kernels.orders, kernels.accounts, kernels.fund))
        sums = (code for code in self.kernels.values() if code.kernel is kernels.add)
        self.moves_goods = any(counted.intersection(code.writes) for code in (*later, *sums))
        read = names_of(labour, Does.READ_MODEL)
        self.labour_reads_model = bool(read)
        self._step_may_change_labour = not env.constant_fields().issuperset(read)
        self.revival_writes_model = self.kernels[kernels.revival, ""].has_shared_state
        self.update_writes_others = self.kernels[kernels.update, ""].does(Does.WRITE_OTHER)

    # The whole step

    def _translate_step(self, env: Environment, firms: Storage) -> None:
        calls: list[KernelCode] = []
        module = self._module(env, self._step_rules(firms, calls))
        self._in_step, self._past_obstacles = module.obstacles, {*self._asked_for}
        env.has_current_firm, columns, buffers = False, dict(env.columns), set(env.buffers)
        with module.noting_obstacles():
            step = step_loop.Step(module)
        module.obstacles += _replaced_under_one_name(env, self._in_kernels + self._in_step)
        if self._in_kernels:
            return
        if module.obstacles:
            self.why_not_steps = listed(module.obstacles)
            if self.is_thorough:
                env.conclude()  # while it still has the step's buffers
            if module.before_obstacles:
                env.drop_values_after(*module.before_obstacles)
            env.columns = {name: env.columns[name] for name in columns}
            env.buffers = {site: each for site, each in env.buffers.items() if site in buffers}
            return
        self.origins += module.origins
        parts = (*step.stages, step.audit, step.record, step.rescale)
        effects = [effect for part in parts for effect in part.effects]
        self.step_writes = names_of(effects, Does.WRITE_MODEL)
        self._looked_at = {e.name for e in effects if e.kind in THROUGH_REFERENCES}
        self.allocates |= any(effect.kind is Does.ALLOCATE for effect in effects)
        translation = _translation(module)._replace(rows=_rows(env) if self._looked_at else ())
        self.step_source = step.module(translation, calls)

    def _step_rules(self, firms: Storage, calls: list[KernelCode]) -> dict[Any, Any]:
        """The translations of the storage's methods that reach the kernels, or ask about them."""

        def run_kernel(
            call: Frame, _: ObjectRef, kernel: ObjectRef, name: Value | None = None
        ) -> Value:
            if (key := (kernel.object, fixed_name(name) if name else "")) not in self.kernels:
                self._asked_for.append(key)
                raise RestartInference
            if not self._in_step:
                self._past_obstacles.discard(key)
            code = self.kernels[key]
            call.lines.append(step_loop.call_site(len(calls)))
            call.add_effect(Does.RUN_KERNEL, str(len(calls)))
            calls.append(code)
            for field in code.model_writes:
                call.add_effect(Does.WRITE_MODEL, field)
            for effect in code.function.effects:
                if effect.kind in (Does.WRITE_MEMORY, Does.MODIFY, Does.REPLACE):
                    call.add_effect(effect.kind, effect.name)
            sums = (Number(f"m.sums_[{k}]", Kind.FLOAT) for k in code.sums)
            return call.evaluated(TupleValue(tuple(sums)))

        def holds_money_in_containers(call: Frame, _: ObjectRef) -> Value:
            names = (name for each in firms.money.values() for name in each)
            return literal(any(held and held.kind is None for held in map(call.env.column, names)))

        storage: Any = type(firms)
        return kernel_rules.for_the_firms(storage) | {
            storage.run_kernel: run_kernel,
            storage.has_kernel: lambda *_: literal(True),
            storage.was_replaced: lambda *_: literal(False),
            storage.holds_money_in_containers: holds_money_in_containers,
            storage.has_changed_in_python: lambda *_: literal(False),
            storage.update_writes_others: lambda *_: literal(self.update_writes_others),
            storage.labour_reads_model: lambda *_: literal(self._step_may_change_labour),
        }


def _declared_kernels(definition: ModelDefinition) -> Iterator[Key]:
    """Those for the user-defined stages and series of the firms."""
    for stage in definition.user_stages:
        if stage.role == "firm":
            yield kernels.do, stage.method
    for series in definition.series.values():
        if series.source.startswith("firm."):
            yield kernels.add, series.source.removeprefix("firm.")


def _changes_shared_objects(env: Environment) -> bool:
    """Escape analysis: whether the code writes to, or draws from, what a copy would share.

    A copy of the model shares its classes, functions and modules, and all that those lead to. It
    may also share an object that makes its own copies.
    """
    shared = {
        ref.index
        for ref in env.refs.values()
        if isinstance(ref.object, type | FunctionType | ModuleType)
        or (hasattr(type(ref.object), "__deepcopy__") and type(ref.object) is not np.ndarray)
    }
    while reached := {to for at, to in env.guards.items() if at.owner in shared} - shared:
        shared |= reached
    changed = (at.owner for at, slot in env.slots.items() if slot.written or at.way == "address")
    in_buffer = (buffer.source.owner for buffer in env.buffers.values() if buffer.is_written)
    return not shared.isdisjoint((*changed, *in_buffer))


def _may_be_unfinished(env: Environment) -> bool:
    """Whether the code uses something that is not set yet, or that is often filled in later."""
    lacks_numbers = any(held and not held.boxing for held in env.columns.values())
    if lacks_numbers or env.lacks_attribute or any(slot.optional for slot in env.slots.values()):
        return True
    is_open = bool(env.buffers) or any(slot.type.domain for slot in env.slots.values())
    return is_open and not env.inferred.unbounded


def _replaced_under_one_name(env: Environment, known: list[Obstacle]) -> Iterator[Obstacle]:
    """A sequence that is replaced under one name must have no other, which would keep the old."""
    targets, places = [*env.guards.values()], [each.place for each in known]
    for buffer in env.buffers.values():
        has_two_names = buffer.source.way == "object" and targets.count(buffer.source.owner) > 1
        if buffer.replaced_at and has_two_names:
            problem = f"is replaced, and is held under a second name: {Advice.ONE_HOLDER}"
            where = env.assignments[buffer.replaced_at]
            if not any(place.startswith(f"{where},") for place in places):
                yield Obstacle(f"{where}, {buffer.replaced_at[1]}", problem)


def _index_of_parameters(env: Environment) -> int:
    """That of the parameters in force, or -1 if someone also holds on to them by another name."""
    index = env.guard(env.guard(env.model, "own", "_pending_changes"), "own", "parameters").index
    return index if [*env.guards.values()].count(index) == 1 else -1


def _rows(env: Environment) -> tuple[str, ...]:
    return row_order(name for name, held in env.columns.items() if held and held.kind is not None)


def _kernel_entry(module: Module, kernel: kernels.Kernel, *name: ObjectRef) -> Function:
    env = module.env
    if len(env.firms) == 1:
        return module.entry(kernel, env.firm, *name)
    function = env.ref(kernel, kernel.__name__)
    return module.entry(kernels.for_any_class, function, env.firm, TupleValue(name))


def _translation(module: Module) -> Translation:
    fields = [slot.field for slot in module.env.slots.values()]
    return Translation([*module.texts.values()], fields, [*module.env.draws])
