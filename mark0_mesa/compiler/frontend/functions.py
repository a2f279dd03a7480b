"""Calls. Each function is specialised: translated once for each mix of argument types."""

from __future__ import annotations

import ast
import inspect
import logging
import re
import traceback
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from mark0_mesa.compiler.frontend import draws, library
from mark0_mesa.compiler.frontend.effects import ONLY_READING, Does, Effect
from mark0_mesa.compiler.frontend.environment import Environment
from mark0_mesa.compiler.frontend.frame import Flow, meet
from mark0_mesa.compiler.frontend.statements import RETURN_ON_FAULT, Statements
from mark0_mesa.compiler.frontend.values import (
    InnerFunction,
    Method,
    NeedsPython,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    identifier,
    join,
    numbers_in,
    stored,
)
from mark0_mesa.extending.sources import (
    Definition,
    NoSource,
    bound_names,
    definition,
    names_in,
)
from mark0_mesa.system.user_code import Origin, origin

LOG = logging.getLogger("mark0_mesa.compiling")

Primitive = Callable[..., Value]


class Function(NamedTuple):
    """A generated function. It has no name if it need not be called."""

    name: str
    result: Value
    effects: list[Effect]
    written: frozenset[str]  # the firm's attributes that it writes on every path
    expression: str = ""  # its whole body, if that can be inlined


class Module:
    """Generated functions. `primitives` are rules, as in `library`, for our own functions."""

    def __init__(self, env: Environment, primitives: dict[CodeType, Primitive]) -> None:
        self.env, self.primitives = env, primitives
        self.texts: dict[str, str] = {}
        self.origins: list[str] = []
        self.done: dict[Any, Function] = {}
        self.stack: list[Translator] = []  # left as it is by an error

    def entry(self, function: ObjectRef, *arguments: Value) -> Function:
        """Translate a function that the engine calls."""
        code = self.env.guard(function, "attribute", "__code__").object
        source = _source_of(code)
        self.env.arrays.begin_stage()
        names = (argument.arg for argument in source.node.args.args)
        return self.translate(function, source, dict(zip(names, arguments, strict=True)), True)

    def translate(
        self,
        function: ObjectRef,
        source: Definition,
        variables: dict[str, Value],
        named: bool = False,
    ) -> Function:
        """Translate a function whose variables start as these."""
        key = (function, source.node, *variables.items())
        if key in self.done:
            return self.done[key]
        if sum(call.source.node is source.node for call in self.stack) > 3:
            raise Unsupported("calls itself")
        self.env.texts[source.text] = source.file
        self.stack.append(call := Translator(self, function, source, variables))
        result, written = call.translate()
        self.stack.pop()

        name, expression, returns = "", "", [*numbers_in(result)]
        call.node = source.node
        self.origins.append(call.where)
        if not named and isinstance(result, Number) and len(call.lines) == 1:
            expression = call.lines[0].removeprefix("return ")
        elif named or call.lines != ["return "]:
            owner, _, method = call.where.partition(",")[0].rpartition(".")
            home = Path(source.file).stem if origin(source.file) is Origin.STOCK else "own"
            name = re.sub(r"\W", "", f"{owner or home}__{method}")
            while name in self.texts:
                name += "_"
            given = (n.code for v in variables.values() for n in numbers_in(v) if n.value is None)
            lines = "".join(f"    {line}\n" for line in call.lines)
            lines = lines.replace(RETURN_ON_FAULT, f"return {', '.join(['0.0'] * len(returns))}")
            comment, head = ascii(call.where)[1:-1], f"def {name}({', '.join(['m', 'f', *given])}):"
            self.texts[name] = f"# {comment}\n@part\n{head}\n{lines}"
        made = Function(name, result, call.effects, written, expression)
        if not any(
            effect.kind == Does.RUN_KERNEL for effect in call.effects
        ):  # each is fused alone
            self.done[key] = made
        return made

    def explain(self, problem: Unsupported) -> str:
        """Why translation failed, at the innermost line that is the user's own."""
        if not self.stack:
            return f"The package's own code {problem}"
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
        not_stock = [k for k, each in enumerate(origins) if each is not Origin.STOCK]
        call, *callees = self.stack[(users or not_stock or [-1])[-1] :]
        code = re.sub(r"(?<=\w)t\d+_\b", "", ast.unparse(call.node).partition("\n")[0])
        why = str(problem)
        if callees and not isinstance(problem, NeedsPython):
            why = f"leads into {callees[0].where.partition(',')[0]}, which only Python can run"
        return f"In {call.where}, `{code[:80]}` {why}"


class Translator(Statements):
    """The translation of one function."""

    def __init__(
        self, module: Module, function: ObjectRef, source: Definition, variables: dict[str, Value]
    ) -> None:
        super().__init__(module.env, function, source, Flow(variables))
        self.module, self.returns, self.exits = module, [], {}
        self.local_names = bound_names(source.node)
        if source.node is not _source_of(code := function.object.__code__).node:
            self.local_names |= {*code.co_varnames, *code.co_cellvars}

    def translate(self) -> tuple[Value, frozenset[str]]:
        """What the function returns, and what it is certain to write."""
        node = self.source.node
        if isinstance(node, ast.Lambda):
            self.return_statement(self.evaluate(node.body))
        elif self.run(node.body):
            self.return_statement(self.env.none)
        self.node = node
        results = [stored(value, "result") for value, _ in self.returns] or [self.env.none]
        result = reduce(lambda a, b: a and b and join(a, b), results[1:], join(*results[:1] * 2))
        if result is None or isinstance(result, InnerFunction):
            raise Unsupported("does not return the same sort of thing on every path")
        return result, (meet(*(flow for _, flow in self.returns)) or Flow({})).written

    def call(self, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if isinstance(function, Method):
            arguments = [function.owner, *arguments]
            if isinstance(function.function, str):
                return library.apply(draws.method(function.function), self, arguments, keywords)
            function = function.function
        if isinstance(function, InnerFunction):
            return self.call_inner(function.node, arguments, keywords)
        if not isinstance(function, ObjectRef):
            raise Unsupported("calls something that is not a method or a function")
        found = function.object
        if known := library.find(found):
            return library.apply(known, self, arguments, keywords)
        if (
            isinstance(found, type)
            and issubclass(found, tuple)
            and (fields := vars(found).get("_fields"))
        ):
            given = _bind(inspect.signature(found), arguments, keywords)
            if len(given) == len(fields):
                return TupleValue(tuple(given.values()), fields)
        if isinstance(inspect.getattr_static(type(found), "__call__", None), FunctionType):
            return self.call(self.attribute(function, "__call__"), arguments, keywords)
        if not isinstance(found, FunctionType):
            is_random = "Random" in type(getattr(found, "__self__", None)).__name__
            raise Unsupported(
                "draws from a generator other than self.rng"
                if is_random
                else "calls a function that does not compile"
            )
        code = self.env.guard(function, "attribute", "__code__").object
        if code in self.module.primitives:
            return library.apply(self.module.primitives[code], self, arguments, keywords)
        source = _source_of(code)
        given = _bind(_signature(source.node.args), arguments, keywords)
        spec = source.node.args
        for position, argument in enumerate(reversed(spec.posonlyargs + spec.args), 1):
            if argument.arg not in given:
                given[argument.arg] = self.default(function, "__defaults__", -position)
        for argument in spec.kwonlyargs:
            if argument.arg not in given:
                given[argument.arg] = self.default(function, "__kwdefaults__", argument.arg)
        return self.invoke(function, source, given)

    def default(self, function: ObjectRef, table: str, key: int | str) -> Value:
        """The value of an argument that was left out."""
        defaults = self.env.guard(function, "attribute", table)
        return self.load(defaults, "item", key, f"default of {function.name}")

    def call_inner(
        self,
        node: ast.FunctionDef | ast.Lambda,
        arguments: list[Value],
        keywords: dict[str, Value],
    ) -> Value:
        """The variables that an inner function uses are passed to it, as they are now."""
        if node.args.defaults or node.args.kwonlyargs or node not in ast.walk(self.source.node):
            raise Unsupported("needs this function to be defined outside the method")
        used = names_in(node) - bound_names(node)
        outer = {k: v for k, v in self.flow.variables.items() if k in used}
        given = _bind(_signature(node.args), arguments, keywords)
        return self.invoke(self.function, self.source._replace(node=node), outer | given)

    def invoke(self, function: ObjectRef, source: Definition, given: dict[str, Value]) -> Value:
        """Call a generated function. It is a line of its own if it has a side effect."""
        changed = bound_names(source.node, arguments=False)
        truths = (k for k, v in given.items() if isinstance(v, Number) and type(v.value) is bool)
        fixed = {name: given[name] for name in truths if name not in changed}
        variables = {name: stored(value, identifier(name)) for name, value in given.items()} | fixed
        made = self.module.translate(function, source, variables)
        for effect in made.effects:
            self.add_effect(*effect)
        self.flow = self.flow._replace(written=self.flow.written | made.written)
        passed = (n.code for k, v in given.items() if k not in fixed for n in numbers_in(v))
        code = f"{made.name}({', '.join(['m', 'f', *passed])})"
        if made.expression:
            pairs = (
                zip(numbers_in(variables[k]), numbers_in(given[k]), strict=True) for k in given
            )
            values = {variable.code: value.code for pair in pairs for variable, value in pair}
            code = re.sub(
                r"(?<![\w.])\w+",
                lambda name: values.get(name[0], name[0]) if name[0].isidentifier() else name[0],
                made.expression,
            )
        if isinstance(made.result, Number) and all(e.kind in ONLY_READING for e in made.effects):
            return Number(code, made.result.kind, form=made.result.form)
        result = stored(made.result, self.temporary())
        if names := ", ".join(number.code for number in numbers_in(result)):
            self.lines.append(f"{names} = {code}")
        elif made.name:
            self.lines.append(code)
        return result


def _source_of(code: CodeType) -> Definition:
    try:
        return definition(code, code.co_filename)
    except NoSource as problem:
        raise Unsupported(str(problem)) from None


def _signature(spec: ast.arguments) -> inspect.Signature:
    kind, empty = inspect.Parameter, inspect.Parameter.empty
    ordinary = spec.posonlyargs + spec.args
    defaults = [empty] * (len(ordinary) - len(spec.defaults)) + spec.defaults
    listed = [
        *(
            kind(a.arg, kind.POSITIONAL_OR_KEYWORD, default=d)
            for a, d in zip(ordinary, defaults, strict=True)
        ),
        *(kind(a.arg, kind.VAR_POSITIONAL) for a in [spec.vararg] if a),
        *(
            kind(a.arg, kind.KEYWORD_ONLY, default=d or empty)
            for a, d in zip(spec.kwonlyargs, spec.kw_defaults, strict=True)
        ),
        *(kind(a.arg, kind.VAR_KEYWORD) for a in [spec.kwarg] if a),
    ]
    return inspect.Signature(listed)


def _bind(
    signature: inspect.Signature, arguments: list[Value], keywords: dict[str, Value]
) -> dict[str, Value]:
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError as error:
        raise Unsupported(f"does not fit the function's arguments ({error})") from None
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            given[name] = TupleValue(given.get(name, ()))
        elif parameter.kind is parameter.VAR_KEYWORD:
            named = given.get(name, {})
            given[name] = TupleValue(tuple(named.values()), tuple(named), "keywords")
    return dict(given)
