"""A generated module: its functions, each specialised for one mix of argument types."""

from __future__ import annotations

import ast
import logging
import re
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mark0_mesa._support.code.sources import FunctionSource, bound_names
from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.environment import Environment, RestartInference
from mark0_mesa.compiled.translator.core.frame import RETURN_ON_FAULT, Flow, Function, Rule, meet
from mark0_mesa.compiled.translator.core.values import (
    InnerFunction,
    NeedsPython,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    join,
    numbers_in,
    stored,
)
from mark0_mesa.compiled.translator.library import numpy_draws, python_draws, sequence_rules
from mark0_mesa.compiled.translator.semantics import containers
from mark0_mesa.compiled.translator.visitor import calls, comprehensions
from mark0_mesa.compiled.translator.visitor.calls import source_of
from mark0_mesa.compiled.translator.visitor.statements import Statements, placeholder

LOG = logging.getLogger("mark0_mesa.compiling")


_OF_PRELUDE = sequence_rules.PRIMITIVES | python_draws.PRIMITIVES | numpy_draws.PRIMITIVES


class Module:
    """Generated functions. `primitives` are rules, as in `library/`, for Python functions."""

    def __init__(self, env: Environment, primitives: dict[Any, Rule]) -> None:
        self.env = env
        self.primitives = {f.__code__: rule for f, rule in (_OF_PRELUDE | primitives).items()}
        self.texts: dict[str, str] = {}
        self._names: dict[tuple[str, str], str] = {}
        self.origins: list[str] = []
        self.done: dict[Any, Function] = {}
        self.stack: list[Translator] = []  # left as it is by an error

    def entry(self, found: Callable[..., Any], *arguments: Value) -> Function:
        """Translate a function that the engine calls."""
        function = self.env.ref(found, found.__name__)
        source = source_of(self.env.guard(function, "attribute", "__code__").object)
        self.env.arrays.begin_stage()
        names = (argument.arg for argument in source.node.args.args)
        return self.translate(function, source, dict(zip(names, arguments, strict=True)), True)

    def translate(
        self,
        function: ObjectRef,
        source: FunctionSource,
        variables: dict[str, Value],
        named: bool = False,
        called_from: str = "",
    ) -> Function:
        """Translate a function whose variables start as these."""
        key = (function, source.node, called_from, *variables.items())
        if key in self.done:
            return self.done[key]
        if sum(call.source.node is source.node for call in self.stack) > 3:
            raise Unsupported("calls itself")
        self.env.texts[source.text] = source.file
        self.stack.append(call := Translator(self, function, source, variables))
        call.called_from = called_from
        result, written = call.translate()
        self.stack.pop()

        call.node = source.node
        name, expression = "", ""
        if not called_from:
            self.origins.append(call.where)
        if not named and isinstance(result, Number) and len(call.lines) == 1:
            expression = call.lines[0].removeprefix("return ")
        elif named or call.lines != ["return "]:
            name = self._define(call, variables, result)
        made = Function(name, result, call.effects, written, expression)
        if not any(effect.kind is Does.RUN_KERNEL for effect in call.effects):
            self.done[key] = made  # but each call of a kernel is fused by itself
        return made

    def _define(self, call: Translator, variables: dict[str, Value], result: Value) -> str:
        """Add a generated function, unless there is one with the same text. Return its name."""
        given = (n.code for v in variables.values() for n in numbers_in(v) if n.value is None)
        zeros = ", ".join("0.0" for _ in numbers_in(result))
        lines = "".join(f"    {line}\n" for line in call.lines)
        body = lines.replace(RETURN_ON_FAULT, f"return {zeros}")
        text = f"({', '.join(['m', 'f', *given])}):\n{body}"
        file, code = call.source.file, call.function.object.__code__
        owner, _, method = code.co_qualname.rpartition("<locals>.")[2].rpartition(".")
        prefix = Path(file).stem if origin(file) is Origin.BUILT_IN else "user"
        name = re.sub(r"\W", "", f"{owner or prefix}__{method}")
        if (name, text) not in self._names:
            unique = name
            while unique in self.texts:
                unique += "_"
            self._names[name, text] = unique
            self.texts[unique] = f"# {ascii(call.where)[1:-1]}\n@translated\ndef {unique}{text}"
        return self._names[name, text]

    def explain(self, problem: Exception) -> str:
        """Why translation failed, at the innermost line of the user's."""
        if self.env.is_stale:  # so it may not fail with the wider types
            raise RestartInference
        if not isinstance(problem, Unsupported):
            fault = NeedsPython(f"could not be translated, which is our fault ({problem!r})")
            problem = fault.with_traceback(problem.__traceback__)
        if not self.stack:
            return f"The model's code {problem}"
        calls = "".join(f"\n  in {call.where}" for call in self.stack)
        raised = traceback.extract_tb(problem.__traceback__)[-1]
        LOG.debug(
            "Translation stopped%s\nIt %s (%s, line %s).",
            calls,
            problem,
            raised.filename,
            raised.lineno,
        )

        origins = [origin(call.source.file) for call in self.stack]
        users = [k for k, each in enumerate(origins) if each is Origin.USER]
        not_built_in = [k for k, each in enumerate(origins) if each is not Origin.BUILT_IN]
        call, *callees = self.stack[(users or not_built_in or [-1])[-1] :]
        code = re.sub(r"(?<=\w)t\d+_\b", "", ast.unparse(call.node).partition("\n")[0])
        why, callees = str(problem), [each for each in callees if not each.called_from]
        if callees and not isinstance(problem, NeedsPython):
            why = f"leads into {callees[0].where.partition(',')[0]}, which only Python can run"
        return f"In {call.where}, `{code[:80]}` {why}"


class Translator(Statements):
    """The translation of one whole function."""

    call = calls.translate_call
    items, made_like = containers.fixed_items, containers.made_like
    comprehension = comprehensions.comprehension
    materialised = comprehensions.materialised

    def __init__(
        self,
        module: Module,
        function: ObjectRef,
        source: FunctionSource,
        variables: dict[str, Value],
    ) -> None:
        super().__init__(module, function, source, Flow(variables))
        self.returns, self.exits, self.bound_to_arrays = [], {}, []
        self.local_names = bound_names(source.node)
        if source.node is not source_of(code := function.object.__code__).node:
            self.local_names |= {*code.co_varnames, *code.co_cellvars}

    def translate(self) -> tuple[Value, frozenset[str]]:
        """What the function returns, and what it is certain to write."""
        node = self.source.node
        for name in bound_names(node, arguments=False) & self.flow.variables.keys():
            if isinstance(given := self.flow.variables[name], ObjectRef) and self.as_handle(given):
                self.bind(name, given)  # an argument that may be given another symbol or firm
        if isinstance(node, ast.Lambda):
            self.return_statement(self.evaluate(node.body))
        elif self.run(node.body):
            self.return_statement(self.env.none)
        self.node = node
        return self._result(), (meet(*(flow for _, flow in self.returns)) or Flow({})).written

    def _result(self) -> Value:
        """The type that covers every `return`. Objects that differ become references."""
        values = [value for value, _ in self.returns] or [self.env.none]
        differ = any(value != values[0] for value in values)
        as_reference = self.as_handle if all(map(self.as_handle, values)) else self.as_choice
        for number, value in enumerate(values):
            if isinstance(value, ObjectRef):
                reference = as_reference(value) if differ else None
                values[number], code = (reference, reference.code) if reference else (value, "")
                self.lines = [line.replace(placeholder(number), code) for line in self.lines]
        result: Value | None = stored(values[0], "result")
        for value in values[1:]:
            result = result and join(result, stored(value, "result"))
        if result is None or isinstance(result, InnerFunction):
            raise Unsupported("does not return the same sort of thing on every path")
        return result
