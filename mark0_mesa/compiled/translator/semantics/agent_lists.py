"""Mesa's own lists of agents. They hold other agents too, so only a choice of firms compiles."""

import ast

from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    InnerFunction,
    Method,
    NeedsPython,
    ObjectRef,
    Value,
)
from mark0_mesa.compiled.translator.semantics import buffer_access

NAMES = ("agents", "agents_by_type")
NEEDS_ALL = "needs all of Mesa's agents"


def is_list(value: Value) -> bool:
    """Whether this is `model.agents` or `model.agents_by_type`, each of which is a `Method`."""
    return isinstance(value, Method) and value.function in NAMES


def of_class(call: Frame, agents: Method, kind: Value) -> Value:
    """`model.agents_by_type[kind]`."""
    found = getattr(kind, "object", None)
    if agents.function != "agents_by_type" or not any(found is each for each in call.env.firms):
        raise NeedsPython(NEEDS_ALL, Advice.AGENT_LISTS)
    return buffer_access.firms_in(call, found)


def select(call: Frame, agents: Method, arguments: list[Value], options: dict[str, Value]) -> Value:
    """`model.agents.select`, by `agent_type` alone or by a filter that first tests for a firm."""
    match arguments, options:
        case [], {"agent_type": ObjectRef(object=kind), **others} if not others:
            is_for_firms = _is_firm_class(call, kind)
        case [InnerFunction(ast.Lambda(ast.arguments(args=[agent]), test))], _:
            is_for_firms = _begins_with_firm_test(call, agent.arg, test)
        case _:
            is_for_firms = False
    if agents.function != "agents" or not is_for_firms:
        raise NeedsPython(NEEDS_ALL, Advice.AGENT_LISTS)
    return call.call(Method("select", buffer_access.firms_in(call, "model")), arguments, options)


def narrowed(call: Frame, over: Value, target: ast.expr, test: ast.expr | None) -> Value:
    """What a loop goes through. For `model.agents` that is the firms, if it skips all others."""
    is_all = isinstance(over, Method) and over.function == "agents" and isinstance(target, ast.Name)
    if is_all and _begins_with_firm_test(call, ast.unparse(target), test):
        return buffer_access.firms_in(call, "model")
    return over


def first_test(body: list[ast.stmt]) -> ast.expr | None:
    """The condition without which a loop's body does nothing, if it plainly has one."""
    match body:
        case [ast.If(test, _, [])] if not isinstance(test, ast.UnaryOp):
            return test
        case [ast.If(ast.UnaryOp(ast.Not(), test), [ast.Continue()], []), *_]:
            return test
    return None


def _begins_with_firm_test(call: Frame, variable: str, test: ast.expr | None) -> bool:
    match test:
        case ast.BoolOp(ast.And(), [first, *_]):
            return _begins_with_firm_test(call, variable, first)
        case ast.Call(ast.Name() as function, [ast.Name(name), ast.Name() as kind], []):
            called, wanted = (getattr(call.evaluate(x), "object", None) for x in (function, kind))
            return name == variable and called is isinstance and _is_firm_class(call, wanted)
    return False


def _is_firm_class(call: Frame, kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, call.env.host.firm_base)
