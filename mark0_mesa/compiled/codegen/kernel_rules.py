"""Translations of the functions in `kernels.py` that have no body, and of Mesa's constructor."""

from collections.abc import Collection
from typing import Any

import mesa

from mark0_mesa._support.state.number_types import Kind
from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.codegen.kernel_code import KernelCode
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import Does, names_of
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Method,
    NeedsPython,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    literal,
    truth,
)
from mark0_mesa.compiled.translator.semantics import agent_lists, attributes, buffer_access
from mark0_mesa.simulation.fields import CLASS_INDEX
from mark0_mesa.simulation.mesa_compat.base_model import GuardedModel


def for_kernels(earlier: Collection[KernelCode], is_start: bool) -> dict[Any, Rule]:
    """The rules for one program. `earlier` is a live view of the kernels that it has so far."""

    def draw_noise(call: Frame, firm: ObjectRef, again: Number) -> Value:
        kinds = [e[:2] for code in earlier for e in code.function.effects]
        writes = kinds.count((Does.WRITE_FIRM, "xi1")) + kinds.count((Does.WRITE_FIRM, "xi2"))
        is_untouched = writes == 2 * kinds.count((Does.USE_NOISE, ""))  # by all but such draws
        if not again.value or is_untouched:
            call.add_effect(Does.USE_NOISE)
            attributes.set_attribute(call, firm, "xi1", Number("f.noise1_", Kind.FLOAT))
            attributes.set_attribute(call, firm, "xi2", Number("f.noise2_", Kind.FLOAT))
        return call.env.none

    return {
        kernels.draw_noise: draw_noise,
        kernels.by_class: _by_class,
        kernels.observe: _observe,
        kernels.would_change: _would_change,
        kernels.exp: lambda call, x: Number(f"op.exp({x.code})", Kind.FLOAT),
        mesa.Agent.__init__: _register if is_start else _refuse_new_agent,
    }


def for_the_firms(storage: type[Any]) -> dict[Any, Rule]:
    """Rules for the ways in which code asks for the firms."""

    def refuse(*_: object) -> Value:
        raise NeedsPython("asks for what only Python can make", Advice.AGENT_LISTS)

    only_python = (storage.to_dataframe, storage.columns, storage.set)
    rules: dict[Any, Rule] = dict.fromkeys(only_python, refuse)
    rules[GuardedModel.agents.fget] = _which_agents
    return rules | {storage.agents.fget: lambda call, _: buffer_access.firms_in(call)}


def _which_agents(call: Frame, model: ObjectRef) -> Value:
    """Mesa's lists of agents share one getter, so the attribute's name tells them apart."""
    name = getattr(call.node, "attr", "")
    if name not in agent_lists.NAMES:
        raise NeedsPython(agent_lists.NEEDS_ALL, Advice.AGENT_LISTS)
    return Method(name, model)


def _by_class(call: Frame, kernel: Value, _: ObjectRef, *name: Value) -> Value:
    firms, index = [*call.env.firms.values()], attributes.firm_field(call, CLASS_INDEX)[0].code
    call.add_effect(Does.READ_FIRM, CLASS_INDEX)
    return call.select_first(
        range(len(firms)),
        lambda k: truth(f"{index} == {k}"),
        lambda k: call.call(kernel, [firms[k], *name], {}),
    )


def _observe(call: Frame, question: Value, firm: ObjectRef) -> Value:
    written = names_of(call.effects, Does.WRITE_MODEL) + names_of(call.effects, Does.WRITE_MEMORY)
    mark = len(call.effects)
    answer = call.call(question, [firm], {})
    for kind, name, _ in call.effects[mark:]:
        is_write = kind in (Does.WRITE_MODEL, Does.WRITE_FIRM, Does.WRITE_OTHER, Does.WRITE_MEMORY)
        is_ordered = kind is Does.READ_OTHER or (kind is Does.READ_MODEL and name in written)
        if kind is Does.DRAW or (is_write and name):
            problem = "payroll and workforce to change nothing, and to draw nothing"
        elif is_ordered:
            problem = "payroll and workforce not to depend on the order of the firms"
        else:
            continue
        owner = attributes.class_of(call, firm).__name__
        call.report(Unsupported(f"needs {owner}'s {problem}", Advice.OWN_STAGE))
    return answer


def _would_change(call: Frame, action: Value, firm: ObjectRef) -> Value:
    flow, mark = call.flow, len(call.effects)
    with call.branch() as trial:
        call.call(action, [firm], {})
    effects, call.effects[mark:], call.flow = call.effects[mark:], [], flow
    harmless = (Does.READ_FIRM, Does.WRITE_FIRM, Does.READ_MODEL, Does.READ_MEMORY)
    if any(effect.kind not in harmless for effect in effects):
        return literal(True)  # it could not be undone
    for kind, name, _ in effects:
        call.add_effect(Does.READ_FIRM if kind is Does.WRITE_FIRM else kind, name)

    fields = [attributes.firm_field(call, name)[0] for name in names_of(effects, Does.WRITE_FIRM)]
    pairs = [(field, call.evaluated(field)) for field in fields]
    call.lines += trial
    changes = [f"intrinsics.differ({field.code}, {old.code})" for field, old in pairs]
    answer = call.evaluated(truth(" | ".join(changes) or "False"))
    call.lines += [f"{field.code} = {old.code}" for field, old in pairs]
    return answer


def _register(call: Frame, firm: ObjectRef, model: ObjectRef) -> Value:
    """The engine registers the firms itself, if it ever makes them as objects."""
    if firm != call.env.firm:
        _refuse_new_agent()
    classes = attributes.class_of(call, firm).__mro__
    following = attributes.inherited(call, classes[classes.index(mesa.Agent) + 1 :], "__init__")
    if following != call.env.ref(object.__init__):
        raise Unsupported("goes on to a mixin's __init__")
    return call.env.none


def _refuse_new_agent(*_: object) -> Value:
    raise Unsupported("creates an agent", Advice.BETWEEN_STEPS)
