"""Mistakes in a subclass that Python would pass over: a misspelt decision, or a lost result."""

import ast
import difflib
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from mark0_mesa._support.checks import is_number
from mark0_mesa._support.code.sources import NoSource, find_source
from mark0_mesa._support.code.user_code import names_used, own_members, user_bases, user_members
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa.agents import Firm
from mark0_mesa.agents.base import EconomicAgent
from mark0_mesa.simulation.extending import reachability
from mark0_mesa.simulation.extending.declarations import Quantity, declarations_of
from mark0_mesa.simulation.extending.definition import BUILT_IN, ModelDefinition

# Those of the model's arguments that people write into a class, with any other way to give them.
_ARGUMENTS = dict.fromkeys(("policy", "preset", "timeline"), ", or declare a preset")
_ARGUMENTS |= dict.fromkeys(("seed", "engine", "audit"), "")


def check_subclasses(definition: ModelDefinition) -> None:
    """Warn of each mistake in the user-defined classes."""
    _check_mix(definition)
    members = tuple(
        (role, base.__name__, name, code)
        for role, kind in definition.user_classes
        for base in user_bases(kind)
        for name, value in own_members(base).items()
        if (code := _code(value)) and name not in vars(base).get("_declared", ())
    )
    declared = (
        vars(b)[n]
        for _, k in definition.user_classes
        for b in user_bases(k)
        for n in vars(b).get("_declared", ())
    )
    for message in _mistakes(members, tuple(filter(None, map(_code, declared)))):
        warnings.warn(message, InputWarning, stacklevel=3)
    for message in _idle_attributes(definition):
        warnings.warn(message, InputWarning, stacklevel=3)


def _check_mix(definition: ModelDefinition) -> None:
    """No firm is of a `FirmMix`'s own class, so none would run a method that it alone has."""
    for base in user_bases(definition.firm_class) if definition.mixed else ():
        if all(issubclass(kind, base) for kind in definition.mixed):
            continue
        declared = vars(base).get("_declared", {})
        for name, value in own_members(base).items():
            if _code(value) or isinstance(declared.get(name), Quantity):
                raise InputError(
                    f"No firm is a {base.__name__}, so none has {name}. Put it in a class that "
                    "those in `shares` derive from."
                )


def _idle_attributes(definition: ModelDefinition) -> Iterator[str]:
    """Class attributes that look like settings, but that neither we nor the classes read."""
    suspects = {}
    for role, kind in definition.user_classes:
        for name, value in user_members(kind):
            if name[0] == "_" or name in definition.table or name in definition.class_options:
                continue
            if role == "model" and name in _ARGUMENTS:
                advice = "" if _code(value) else f"Pass {name}= to the model{_ARGUMENTS[name]}."
            elif role == "model" and isinstance(value, type) and issubclass(value, EconomicAgent):
                key = next((r for r, base in BUILT_IN.items() if issubclass(value, base)), None)
                advice = f"Did you mean {key or value.__name__.lower()}_class?"
            elif is_number(value) and name not in getattr(kind, "_declared", ()):
                close = _closest(name, (*definition.table,))
                advice = f"Did you mean {close[0]}?" if close else ""
            else:
                continue
            if advice:
                suspects[name] = f"The model never reads {kind.__name__}.{name}. {advice}"
    codes = reachability.reachable(definition.user_roles) if suspects else ()
    used = {n for _, c in codes if isinstance(c, CodeType) for n in names_used(c)}
    yield from (message for name, message in suspects.items() if name not in used)


@lru_cache(maxsize=256)
def _closest(name: str, known: tuple[str, ...]) -> list[str]:
    return difflib.get_close_matches(name, known, 1, 0.88)


def _code(value: Any) -> CodeType | None:
    function = value.fget if isinstance(value, property) else value
    return function.__code__ if isinstance(function, FunctionType) else None


def _decisions(role: str) -> dict[str, Any]:
    members = vars(BUILT_IN[role]).items()
    return {name: value for name, value in members if _code(value) and name[0] != "_"}


@lru_cache(maxsize=64)
def _mistakes(
    members: tuple[tuple[str, str, str, CodeType], ...], others: tuple[CodeType, ...]
) -> list[str]:
    codes = [*(code for *_, code in members), *others]
    texts = {value for code in codes for value in code.co_consts if isinstance(value, str)}
    found: list[str] = []
    for role, owner, name, code in members:
        if role not in BUILT_IN:
            continue
        built_in = _decisions(role)
        if isinstance(built_in.get(name), FunctionType):
            methods = {name: code for own, _, name, code in members[::-1] if own == role}
            found += _lost_result(f"{owner}.{name}", code, built_in[name], methods)
        elif name not in built_in and name[0] != "_":
            is_called = any(name in names_used(c) for c in codes if c is not code)
            if not is_called and name not in texts:
                found += _misspelt(f"{owner}.{name}", name, role)
    return found


def _misspelt(label: str, name: str, role: str) -> Iterator[str]:
    for other, kind in BUILT_IN.items():
        if other != role and isinstance(_decisions(other).get(name), FunctionType):
            yield f"The model never calls {label}, which is a decision of the {kind.__name__}."
            return
    decisions = _decisions(role)
    verb, _, subject = name.partition("_")
    alike = [each for each in decisions if subject and each.partition("_")[2] == subject]
    if close := difflib.get_close_matches(name, decisions, 1, 0.86) or (
        alike if verb in ("set", "choose", "update", "adjust", "decide", "change") else []
    ):
        yield f"The model never calls {label}. Did you mean {close[0]}?"


def _lost_result(
    label: str, code: CodeType, built_in: Any, methods: dict[str, CodeType]
) -> Iterator[str]:
    with suppress(NoSource):
        if built_in.__annotations__.get("return", "") in (None, "None"):
            if _gives_a_value(code, methods):
                yield (
                    f"{label} returns a value, which the model ignores. Set the agent's attribute "
                    "instead, as in self.price = ..."
                )
        elif not _returns(code) and not any(isinstance(n, ast.Raise) for n in _own_nodes(code)):
            yield f"{label} returns nothing, and the model needs its answer."


def _own_nodes(code: CodeType) -> list[ast.AST]:
    """A function's syntax, apart from that of the functions inside it."""
    function = find_source(code, code.co_filename).node
    nodes: list[Any] = (
        [ast.Return(function.body)] if isinstance(function, ast.Lambda) else [*function.body]
    )
    for node in nodes:
        if not isinstance(node, ast.FunctionDef | ast.Lambda):
            nodes += ast.iter_child_nodes(node)
    return nodes


def _returns(code: CodeType) -> list[ast.expr]:
    given = (node.value for node in _own_nodes(code) if isinstance(node, ast.Return) and node.value)
    return [x for x in given if not (isinstance(x, ast.Constant) and x.value is None)]


def _gives_a_value(code: CodeType, methods: dict[str, CodeType]) -> bool:
    """`return super().adjust_price()` gives none, and nor does a call of another such method."""
    for value in _returns(code):
        match value:
            case ast.Call(ast.Attribute(ast.Name("self"), name)):
                rest = {other: each for other, each in methods.items() if other != name}
                if name in methods and _gives_a_value(methods[name], rest):
                    return True
            case ast.Call(ast.Attribute(_, name)) if name in methods or name in _decisions("firm"):
                pass
            case ast.Call(_, [ast.Name("self"), *_] | [ast.Starred(), *_]):
                pass  # a decorator, or a function that may act on the agent
            case _:
                return True
    return False


def check_created_firms(definition: ModelDefinition, firms: list[Any], n_firms: int) -> None:
    """Check what a firm class's own `create_agents` has made, which may be of several classes."""
    name = definition.firm_class.__name__
    if len(set(firms)) != n_firms or not all(isinstance(firm, Firm) for firm in firms):
        raise InputError(f"{name}.create_agents must return {n_firms:,} different firms.")
    known = {
        name
        for kind in (definition.firm_class, *definition.mixed)
        for name in declarations_of(kind)
    }
    for kind in {firm.__class__: None for firm in firms}:
        for member, declared in declarations_of(kind).items():
            is_plain_money = isinstance(declared, Quantity) and not declared.is_recorded
            if member not in known and not is_plain_money:
                message = (
                    f"The model takes its parameters, stages and series from {name} alone, so it "
                    f"ignores {kind.__name__}.{member}. Use a FirmMix, or declare it on {name} too."
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        payee = definition.paying_class.other_costs_go_to
        if kind not in definition.mixed and kind.other_costs_go_to != payee:
            message = f"The other costs of every {kind.__name__} go where those of {name} do."
            warnings.warn(message, InputWarning, stacklevel=2)
