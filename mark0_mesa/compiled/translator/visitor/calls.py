"""Calls: finds the rule for a function, or else has its source translated."""

import ast
import inspect
import re
from dataclasses import replace
from enum import Enum, EnumType
from functools import lru_cache, partial
from types import CodeType, FunctionType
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
from mark0_mesa.compiled.translator.core.effects import ONLY_READING
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Closure,
    Handle,
    InnerFunction,
    Iteration,
    Method,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    identifier,
    numbers_in,
    stored,
)
from mark0_mesa.compiled.translator.library import (
    array_rules,
    methods,
    number_rules,
    sequence_rules,
)
from mark0_mesa.compiled.translator.prelude import stand_ins
from mark0_mesa.compiled.translator.semantics import (
    aliasing,
    arrays,
    attributes,
    graphs,
    references,
)
from mark0_mesa.compiled.translator.semantics.containers import is_run_time


def translate_call(
    call: Frame, function: Value, arguments: list[Value], keywords: dict[str, Value]
) -> Value:
    if isinstance(function, Method):
        if isinstance(function.function, str):
            return methods.apply(call, function.owner, function.function, arguments, keywords)
        arguments = [function.owner, *arguments]
        function = function.function
    if isinstance(function, Choice):
        return methods.call_each_case(call, function, lambda x: x, arguments, keywords)
    if isinstance(function, InnerFunction):
        function = _closure_of(call, function)
    if isinstance(function, Closure):
        given = _bind(_signature(function.source.node.args), arguments, keywords)
        captured = dict(zip(function.captured.names, function.captured.items, strict=True))
        return _invoke(call, function.function, function.source, captured | given)
    if not isinstance(function, ObjectRef):
        raise Unsupported("calls something that is not a method or a function")
    found = function.object
    is_clip = found is np.clip and keywords  # whose rule takes none
    if stand_in := stand_ins.clip if is_clip else number_rules.find(found, stand_ins.TABLE):
        return _call_function(call, call.env.ref(stand_in, function.name), arguments, keywords)
    if rule := _library_rule(found, arguments, keywords):
        return number_rules.apply(rule, call, *arguments, **keywords)
    if isinstance(found, FunctionType):
        return _call_function(call, function, arguments, keywords)
    if isinstance(found, EnumType) and len(arguments) == 1 and not keywords:
        if inspect.getattr_static(found, "_missing_") is not vars(Enum)["_missing_"]:
            raise Unsupported("looks up a member of an enumeration that has a _missing_")
        return call.call_prelude("member_of", function, *arguments)
    if isinstance(found, type) and issubclass(found, tuple) and vars(found).get("_fields"):
        given, fields = (
            _bind(inspect.signature(found), arguments, keywords),
            vars(found)["_fields"],
        )
        if len(given) == len(fields):
            return TupleValue(tuple(given.values()), fields)
    if isinstance(inspect.getattr_static(type(found), "__call__", None), FunctionType):
        return call.call(attributes.get_attribute(call, function, "__call__"), arguments, keywords)
    if "Random" in type(getattr(found, "__self__", None)).__name__:
        raise Unsupported("draws from a generator other than self.rng and self.random")
    raise Unsupported("calls a function that does not compile")


def _call_function(
    call: Frame, function: ObjectRef, arguments: list[Value], keywords: dict[str, Value]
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


def _default_of(call: Frame, function: ObjectRef, table: str, key: int | str) -> Value:
    """The value of an argument that was left out."""
    defaults = call.env.guard(function, "attribute", table)
    return attributes.load(call, defaults, "item", key, f"default of {function.name}")


def _closure_of(call: Frame, inner: InnerFunction, within: tuple[ast.AST, ...] = ()) -> Closure:
    """An inner function, with the variables that it uses as they are now."""
    node = inner.node
    if node in within:
        raise Unsupported("calls itself")
    if node.args.defaults or node.args.kwonlyargs:
        raise Unsupported("needs this function to be defined outside the method")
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


def _as_argument(call: Frame, value: Value) -> Value:
    """An argument as the callee gets it."""
    if isinstance(value, InnerFunction):
        return _closure_of(call, value)
    if isinstance(value, TupleValue) and value.sort != "iterator":
        return replace(value, items=tuple(map(partial(_as_argument, call), value.items)))
    return call.resolved(value)


def _invoke(
    call: Frame, function: ObjectRef, source: FunctionSource, given: dict[str, Value]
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
    call: Frame, function: ObjectRef, source: FunctionSource, given: dict[str, Value], name: str
) -> Value:
    given = {key: call.evaluated(value) for key, value in given.items()}
    return references.dispatch(
        call,
        cast(Handle, given[name]),
        lambda case: _invoke(call, function, source, given | {name: case}),
    )


def _in_memory(call: Frame, value: Value) -> Value:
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
