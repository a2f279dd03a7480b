"""Finds the parts of a step in a model, and has each translated."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from mark0_mesa._support.code.sources import from_text
from mark0_mesa.compiled.codegen import step_loop
from mark0_mesa.compiled.translator.core.environment import Environment
from mark0_mesa.compiled.translator.core.frame import Function
from mark0_mesa.compiled.translator.core.values import Number, ObjectRef, TupleValue, Unsupported
from mark0_mesa.compiled.translator.visitor.module import Module
from mark0_mesa.simulation import around_stages
from mark0_mesa.simulation.accounting import rescaling, unit_trial


def translate(module: Module) -> step_loop.Step:
    env, model = module.env, module.env.model
    scheduler = env.guard(model, "own", "schedule")
    actions = env.guard(scheduler, "own", "actions")
    names = env.guard(scheduler, "own", "stages")
    stages = [
        entry(module, _run_stage, model, env.guard(names, "item", k), env.guard(actions, "item", k))
        for k in range(int(env.guard(actions, "length", None).object))
    ]

    def function_of(owner: ModuleType, name: str) -> Function:
        return module.entry(env.guard(env.ref(owner), "own", name), model)

    def field(owner: ObjectRef, name: str) -> str:
        return env.number_in(env.slot(owner, "own", name)).code

    formulas = env.guard(env.guard(model, "own", "_definition"), "own", "formulas").object
    record = entry(module, from_text(f"lambda model: ({formulas})"), model)
    row = record.result.items if isinstance(record.result, TupleValue) else [record.result]
    if not all(isinstance(value, Number) for value in row):
        raise Unsupported("records a series that is not a number")
    return step_loop.Step(
        stages=stages,
        audit=function_of(around_stages, "after_step"),
        record=record,
        needs_python=entry(module, _needs_python, model),
        rescale=function_of(rescaling, "rescale_numbers_if_due"),
        clocks=[field(model, "steps"), field(scheduler, "step")],
        position=field(scheduler, "position"),
        running=field(model, "running"),
    )


def _run_stage(model: Any, name: str, action: Callable[[Any], None]) -> None:
    around_stages.before_stage(model, name)
    action(model)
    around_stages.after_stage(model, name)


def _needs_python(model: Any) -> bool:
    """Whether compiled code has to stop here, and leave `between_steps` to Python."""
    if rescaling.has_containers(model):
        return rescaling.is_out_of_range(model)
    return unit_trial.is_due(model)


def index_of_parameters(env: Environment) -> int:
    """That of the parameters in force, or -1 if someone also holds on to them by another name."""
    index = env.guard(env.guard(env.model, "own", "_pending_changes"), "own", "parameters").index
    return index if [*env.guards.values()].count(index) == 1 else -1


def entry(module: Module, function: Callable[..., Any], *arguments: ObjectRef) -> Function:
    return module.entry(module.env.ref(function, function.__name__), *arguments)
