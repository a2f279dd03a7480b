"""Translations of the functions in `kernels.py` that have no body, and of Mesa's constructor."""

from __future__ import annotations

from collections.abc import Callable
from types import CodeType
from typing import Any

import mesa

from mark0_mesa.compiler import kernels
from mark0_mesa.compiler.frontend.effects import ONLY_READING, Does, Effect, names_of
from mark0_mesa.compiler.frontend.functions import Primitive, Translator
from mark0_mesa.compiler.frontend.values import (
    NeedsPython,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    literal,
    truth,
)
from mark0_mesa.mesa_compat.base_model import GuardedModel
from mark0_mesa.state.kinds import Kind


def by_code(rules: dict[Callable[..., Any], Primitive]) -> dict[CodeType, Primitive]:
    """The front end knows a function by its code object."""
    return {function.__code__: rule for function, rule in rules.items()}


def for_kernels(effects_so_far: Callable[[], list[Effect]], is_start: bool) -> dict[Any, Primitive]:
    """The rules for one program. `effects_so_far` gives those of its earlier kernels."""

    def draw_noise(call: Translator, firm: ObjectRef, again: Number) -> Value:
        writes = [e.name for e in effects_so_far() if e.kind is Does.WRITE_FIRM]
        is_untouched = writes.count("xi1") + writes.count("xi2") == 2  # by all but the first draw
        if not again.value or is_untouched:
            call.add_effect(Does.USE_NOISE)
            call.set_attribute(firm, "xi1", Number("f.noise1_", Kind.FLOAT))
            call.set_attribute(firm, "xi2", Number("f.noise2_", Kind.FLOAT))
        return call.env.none

    return {
        kernels.draw_noise: draw_noise,
        kernels.observe: _observe,
        kernels.would_change: _would_change,
        kernels.exp: lambda call, x: Number(f"op.exp({x.code})", Kind.FLOAT),
        mesa.Agent.__init__: _register if is_start else _refuse_new_agent,
    }


def refusals(sector: Any) -> dict[Any, Primitive]:
    """Rules that name the real obstacle in code that asks for the firms as objects."""

    def refuse(*_: object) -> Value:
        raise NeedsPython(
            "reaches the firms one by one, which only Python can do. A @stage on the firm class "
            "compiles, and so do model.firms.total, mean and do"
        )

    asking = (sector.agents.fget, sector.to_dataframe, sector.columns, GuardedModel.agents.fget)
    return dict.fromkeys(asking, refuse)


def _observe(call: Translator, question: Value, firm: ObjectRef) -> Value:
    written, mark = names_of(call.effects, Does.WRITE_MODEL), len(call.effects)
    answer = call.call(question, [firm], {})
    for kind, name, _ in call.effects[mark:]:
        if kind in (Does.DRAW, Does.WRITE_MODEL, Does.WRITE_FIRM):
            raise Unsupported("needs payroll and workforce to change nothing, and to draw nothing")
        if kind is Does.READ_MODEL and name in written:
            raise Unsupported("reads a property that depends on the order of the firms")
    return answer


def _would_change(call: Translator, action: Value, firm: ObjectRef) -> Value:
    flow, mark = call.flow, len(call.effects)
    with call.branch() as trial:
        call.call(action, [firm], {})
    effects, call.effects[mark:], call.flow = call.effects[mark:], [], flow
    if any(effect.kind not in (*ONLY_READING, Does.WRITE_FIRM) for effect in effects):
        return literal(True)  # it could not be undone
    for kind, name, _ in effects:
        call.add_effect(Does.READ_FIRM if kind is Does.WRITE_FIRM else kind, name)

    fields = [call.field(firm, name)[0] for name in names_of(effects, Does.WRITE_FIRM)]
    pairs = [(field, call.atom(call.evaluated(field))) for field in fields]
    call.lines += trial
    changes = [f"intrinsics.differ({field.code}, {old.code})" for field, old in pairs]
    answer = call.evaluated(truth(" | ".join(changes) or "False"))
    call.lines += [f"{field.code} = {old.code}" for field, old in pairs]
    return answer


def _register(call: Translator, firm: ObjectRef, model: ObjectRef) -> Value:
    """The engine registers the firms itself, if it ever makes them as objects."""
    if firm != call.env.firm:
        _refuse_new_agent()
    classes = call.env.firm_class.__mro__
    following = call.inherited(classes[classes.index(mesa.Agent) + 1 :], "__init__")
    if following != call.env.ref(object.__init__):
        raise Unsupported("goes on to a mixin's __init__")
    return call.env.none


def _refuse_new_agent(*_: object) -> Value:
    raise Unsupported("creates an agent")
