"""Whole functions, and the calls between them.

A call finds the rule for its function, or else has the function's source translated. The `Module`
keeps the results, each specialised for one mix of argument types.
"""

from __future__ import annotations

import ast
import inspect
import logging
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum, EnumType
from functools import lru_cache, partial
from pathlib import Path
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, cast

import numpy as np

from mark0_mesa._support.code.sources import (
    FunctionSource,
    NoSource,
    bound_names,
    find_source,
    names_in,
)
from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa.compiled.translator import prelude
from mark0_mesa.compiled.translator.core.advice import Advice, in_place_of, in_place_of_call
from mark0_mesa.compiled.translator.core.effects import ONLY_READING, Does
from mark0_mesa.compiled.translator.core.environment import Environment, RestartInference
from mark0_mesa.compiled.translator.core.frame import RETURN_ON_FAULT, Flow, Function, Rule, meet
from mark0_mesa.compiled.translator.core.obstacles import Obstacle
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Closure,
    Handle,
    InnerFunction,
    Iteration,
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
from mark0_mesa.compiled.translator.library import (
    array_rules,
    draws,
    methods,
    number_rules,
    sequence_rules,
)
from mark0_mesa.compiled.translator.prelude import stand_ins
from mark0_mesa.compiled.translator.semantics import (
    aliasing,
    arrays,
    attributes,
    containers,
    graphs,
    references,
)
from mark0_mesa.compiled.translator.semantics.containers import is_run_time
from mark0_mesa.compiled.translator.visitor import comprehensions
from mark0_mesa.compiled.translator.visitor.statements import Statements, placeholder

LOG = logging.getLogger("mark0_mesa.compiling")

# The last four would be faults of the compiler's own. Python can still run the code.
TRANSLATION_ERRORS = (Unsupported, AssertionError, LookupError, TypeError, ValueError)

RULE_TABLES = (stand_ins.TABLE, number_rules.RULES, sequence_rules.RULES, array_rules.RULES)
_OF_PRELUDE = sequence_rules.PRIMITIVES | draws.PRIMITIVES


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
        self.obstacles: list[Obstacle] = []
        self.before_obstacles: tuple[int, int] | None = None  # how many guards and slots there were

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
            raise Unsupported("calls itself", Advice.LOOP)
        self.env.texts[source.text] = source.file
        self.stack.append(call := self.translator_for(function, source))
        call.called_from = called_from
        result, written = call.translate(variables)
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

    def translator_for(self, function: ObjectRef, source: FunctionSource) -> Translator:
        """What translates one call of this function."""
        return Translator(self, function, source)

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

    def report(self, problem: Unsupported) -> None:
        """Refuse the code. Only a module that recovers goes on with it."""
        raise problem

    @contextmanager
    def noting_obstacles(self) -> Iterator[None]:
        """A context for an `entry`. A failure ends it, and is noted."""
        try:
            yield
        except TRANSLATION_ERRORS as problem:
            self.note(problem)
            self.stack.clear()

    def note(self, problem: Exception) -> None:
        """Add the obstacle on which translation has failed, at the innermost line of the user's."""
        if self.env.is_stale:  # so it may not fail with the wider types
            raise RestartInference
        self.before_obstacles = self.before_obstacles or (len(self.env.guards), len(self.env.slots))
        if not isinstance(problem, Unsupported):
            fault = NeedsPython(f"could not be translated, which is our fault ({problem!r})")
            problem = fault.with_traceback(problem.__traceback__)
        if not self.stack:
            self.obstacles.append(Obstacle("its step, the model", str(problem)))
            return
        if LOG.isEnabledFor(logging.DEBUG) and not problem.is_follow_on:
            calls = "".join(f"\n  in {call.where}" for call in self.stack)
            raised = traceback.format_tb(problem.__traceback__)[-1:]
            LOG.debug("Translation stopped%s\nIt %s.\n%s", calls, problem, "".join(raised))

        call, *callees = self.stack[blamed([call.source.file for call in self.stack]) :]
        code = re.sub(r"(?<=\w)t\d+_\b", "", ast.unparse(call.node).partition("\n")[0])
        code = code if len(code) <= 80 else f"{code[:77]}..."
        why, callees = str(problem), [each for each in callees if not each.called_from]
        if callees and not isinstance(problem, NeedsPython):
            is_ours = origin(callees[0].source.file) is Origin.BUILT_IN
            advice = in_place_of_call(callees[0].function.object)
            advice = Advice.BETWEEN_STEPS if is_ours else advice
            name = callees[0].where.partition(",")[0]
            why = f"leads into {name}, which only Python can run: {advice}"
        self.obstacles.append(Obstacle(f"{call.where}, `{code}`", why, problem.is_follow_on))


def blamed(files: list[str]) -> int:
    """Which of a chain of calls, given by their files, answers for an obstacle in the last."""
    origins = [*map(origin, files)]
    users = [k for k, each in enumerate(origins) if each is Origin.USER]
    not_built_in = [k for k, each in enumerate(origins) if each is not Origin.BUILT_IN]
    return (users or not_built_in or [len(files) - 1])[-1]


class Translator(Statements):
    """The translation of one whole function."""

    items, made_like = containers.fixed_items, containers.made_like
    comprehension = comprehensions.comprehension
    materialised = comprehensions.materialised

    def __init__(self, module: Module, function: ObjectRef, source: FunctionSource) -> None:
        super().__init__(module.env, function, source)
        self.module = module
        self.returns, self.exits, self.bound_to_arrays = [], {}, []
        self.local_names = bound_names(source.node)
        if source.node is not source_of(code := function.object.__code__).node:
            self.local_names |= {*code.co_varnames, *code.co_cellvars}

    def translate(self, variables: dict[str, Value]) -> tuple[Value, frozenset[str]]:
        """What the function returns, and what it is certain to write."""
        node, self.flow = self.source.node, Flow(variables)
        for name in bound_names(node, arguments=False) & variables.keys():
            if isinstance(given := variables[name], ObjectRef) and self.as_handle(given):
                self.bind(name, given)  # an argument that may be given another symbol or firm
        if isinstance(node, ast.Lambda):
            self.return_statement(self.evaluate(node.body))
        elif self.run(node.body):
            self.return_statement(self.env.none)
        self.node = node
        return self._result(), (meet(*(flow for _, flow in self.returns)) or Flow({})).written

    def report(self, problem: Unsupported) -> None:
        """That is up to the module."""
        self.module.report(problem)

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
            raise Unsupported(
                "does not return the same sort of thing on every path", Advice.RETURN_ALIKE
            )
        return result

    def call(self, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        """Translate a call, by the rule for its function or else from its source."""
        if isinstance(function, Method):
            if isinstance(function.function, str):
                return methods.apply(self, function.owner, function.function, arguments, keywords)
            arguments = [function.owner, *arguments]
            function = function.function
        if isinstance(function, Choice):
            return methods.call_each_case(self, function, lambda x: x, arguments, keywords)
        if isinstance(function, InnerFunction):
            function = _closure_of(self, function)
        if isinstance(function, Closure):
            given = _bind(_signature(function.source.node.args), arguments, keywords)
            captured = dict(zip(function.captured.names, function.captured.items, strict=True))
            return _invoke(self, function.function, function.source, captured | given)
        if not isinstance(function, ObjectRef):
            raise Unsupported("calls something that is not a method or a function")
        found = function.object
        is_clip = found is np.clip and keywords  # whose rule takes none
        if stand_in := stand_ins.clip if is_clip else number_rules.find(found, stand_ins.TABLE):
            return _call_function(self, self.env.ref(stand_in, function.name), arguments, keywords)
        if rule := _library_rule(found, arguments, keywords):
            return number_rules.apply(rule, self, *arguments, **keywords)
        if isinstance(found, FunctionType):
            return _call_function(self, function, arguments, keywords)
        if isinstance(found, EnumType) and len(arguments) == 1 and not keywords:
            if inspect.getattr_static(found, "_missing_") is not vars(Enum)["_missing_"]:
                raise Unsupported(
                    "looks up a member of an enumeration that has a _missing_", Advice.IF
                )
            return self.call_prelude("member_of", function, *arguments)
        if isinstance(found, type) and issubclass(found, tuple) and vars(found).get("_fields"):
            given = _bind(inspect.signature(found), arguments, keywords)
            if len(given) == len(fields := vars(found)["_fields"]):
                return TupleValue(tuple(given.values()), fields)
        if isinstance(inspect.getattr_static(type(found), "__call__", None), FunctionType):
            method = attributes.get_attribute(self, function, "__call__")
            return self.call(method, arguments, keywords)
        raise refusal_of_call(found)


# Calls


def refusal_of_call(function: object) -> Unsupported:
    """That of a function or a class for which there is neither a rule nor any source."""
    if "Random" in type(getattr(function, "__self__", None)).__name__:
        problem = "draws from a generator other than self.rng and self.random"
        return Unsupported(problem, Advice.OWN_GENERATORS)
    advice = in_place_of_call(function)
    if isinstance(function, type):
        is_record = origin(function) is not Origin.LIBRARY or function is SimpleNamespace
        advice = in_place_of(function, Advice.FIELDS if is_record else advice)
    return Unsupported("calls a function that does not compile", advice)


def _call_function(
    call: Translator, function: ObjectRef, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    """Call a function that is written in Python."""
    code = call.env.guard(function, "attribute", "__code__").object
    if rule := call.module.primitives.get(code):
        return number_rules.apply(rule, call, *arguments, **keywords)
    source = source_of(code)
    given = _bind(_signature(source.node.args), arguments, keywords)
    spec = source.node.args
    for position, argument in enumerate(reversed(spec.posonlyargs + spec.args), 1):
        if argument.arg not in given:
            given[argument.arg] = _default_of(call, function, "__defaults__", -position)
    for argument in spec.kwonlyargs:
        if argument.arg not in given:
            given[argument.arg] = _default_of(call, function, "__kwdefaults__", argument.arg)
    return _invoke(call, function, source, given)


def _default_of(call: Translator, function: ObjectRef, table: str, key: int | str) -> Value:
    """The value of an argument that was left out."""
    defaults = call.env.guard(function, "attribute", table)
    return attributes.load(call, defaults, "item", key, f"default of {function.name}")


def _closure_of(
    call: Translator, inner: InnerFunction, within: tuple[ast.AST, ...] = ()
) -> Closure:
    """An inner function, with the variables that it uses as they are now."""
    node = inner.node
    if node in within:
        raise Unsupported("calls itself", Advice.LOOP)
    if node.args.defaults or node.args.kwonlyargs:
        raise Unsupported(
            "needs this function to be defined outside the method", Advice.AT_TOP_LEVEL
        )
    used = names_in(node) - bound_names(node)
    captured = {
        name: _closure_of(call, value, (*within, node))
        if isinstance(value, InnerFunction)
        else value
        for name, value in call.flow.variables.items()
        if name in used
    }
    values = TupleValue(tuple(captured.values()), tuple(captured), "keywords")
    return Closure(call.function, call.source._replace(node=node), values)


def _as_argument(call: Translator, value: Value) -> Value:
    """An argument as the callee gets it."""
    if isinstance(value, InnerFunction):
        return _closure_of(call, value)
    if isinstance(value, TupleValue) and value.sort != "iterator":
        return replace(value, items=tuple(map(partial(_as_argument, call), value.items)))
    return call.resolved(value)


def _invoke(
    call: Translator, function: ObjectRef, source: FunctionSource, given: dict[str, Value]
) -> Value:
    """Call a generated function. It is a line of its own if it has a side effect."""
    given = {name: _as_argument(call, value) for name, value in given.items()}
    in_prelude = source.file in prelude.FILES
    if origin(source.file) is Origin.BUILT_IN and not in_prelude:
        for name, value in given.items():  # such code may tell a firm from text by its type
            if isinstance(value, Handle) and value.domain.has_firms and value.domain.symbols:
                return _invoke_by_case(call, function, source, given, name)
    if in_prelude:
        given = {name: _in_memory(call, value) for name, value in given.items()}
    else:
        site = call.site(source.node)
        given = {name: aliasing.with_site(x, (site, name)) for name, x in given.items()}
    changed = bound_names(source.node, arguments=False)
    truths = (k for k, v in given.items() if isinstance(v, Number) and type(v.value) is bool)
    fixed = {name: given[name] for name in truths if name not in changed}
    variables = {name: stored(value, identifier(name)) for name, value in given.items()} | fixed
    called_from = call.where if in_prelude else ""
    made = call.module.translate(function, source, variables, called_from=called_from)
    aliasing.update_variables(call, made.effects)
    for effect in made.effects:
        call.add_effect(*effect)
    call.flow = call.flow._replace(written=call.flow.written | made.written)
    passed = (n.code for k, v in given.items() if k not in fixed for n in numbers_in(v))
    code = f"{made.name}({', '.join(['m', 'f', *passed])})"
    if made.expression:
        pairs = (zip(numbers_in(variables[k]), numbers_in(given[k]), strict=True) for k in given)
        values = {variable.code: value.code for pair in pairs for variable, value in pair}
        code = re.sub(
            r"(?<![\w.])\w+",
            lambda name: values.get(name[0], name[0]) if name[0].isidentifier() else name[0],
            made.expression,
        )
    if isinstance(made.result, Number) and all(e.kind in ONLY_READING for e in made.effects):
        return Number(code, made.result.kind, boxing=made.result.boxing)
    result = stored(made.result, call.temporary())
    if names := ", ".join(number.code for number in numbers_in(result)):
        call.lines.append(f"{names} = {code}")
    elif made.name:
        call.lines.append(code)
    if any(isinstance(part, Array) for part in numbers_in(result)):
        call.stop_on_fault()  # after which it has no address
    return result


def _invoke_by_case(
    call: Translator,
    function: ObjectRef,
    source: FunctionSource,
    given: dict[str, Value],
    name: str,
) -> Value:
    given = {key: call.evaluated(value) for key, value in given.items()}
    return references.dispatch(
        call,
        cast(Handle, given[name]),
        lambda case: _invoke(call, function, source, given | {name: case}),
    )


def _in_memory(call: Translator, value: Value) -> Value:
    """The prelude takes its sequences in memory, if they can be put there."""
    if isinstance(value, Iteration) or graphs.is_part(value):
        return call.materialised(value)
    if isinstance(value, TupleValue) and value.sort == "iterator":
        return replace(value, sort="tuple")
    return value


_TAKE_AN_OPTION_SECOND = (np.sum, np.mean, enumerate)  # `axis` or `start`, without its name


def _library_rule(function: Any, arguments: list[Value], keywords: dict[str, Value]) -> Rule | None:
    """The rule for sequences in memory if the call needs it, or else the one that unrolls it."""
    given, plain = [*arguments, *keywords.values()], number_rules.find(function)
    for rules in (sequence_rules.RULES, array_rules.RULES):
        if rule := number_rules.find(function, rules):
            has_options = bool(keywords.keys() & {"key", "default", "axis", "start"})
            has_options |= function in _TAKE_AN_OPTION_SECOND and len(arguments) > 1
            has_arrays = rules is array_rules.RULES and any(map(_has_arrays, given))
            if not plain or has_options or has_arrays or any(map(is_run_time, given)):
                return rule
    return array_rules.elementwise_rule(function, arguments) or plain


def _has_arrays(value: Value) -> bool:
    """Whether NumPy would see more in this than a short list of numbers."""
    items = value.items if isinstance(value, TupleValue) else ()
    return arrays.is_array(value) or any(map(arrays.is_sequence, items))


def source_of(code: CodeType) -> FunctionSource:
    try:
        return find_source(code, code.co_filename)
    except NoSource as problem:
        raise Unsupported(str(problem)) from None


@lru_cache(maxsize=4096)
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
