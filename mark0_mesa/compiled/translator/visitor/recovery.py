"""Error recovery: translation goes on after an obstacle, so that all of them are found at once.

A statement of the user's that fails is noted and skipped. Whatever it would have given a value is
then *unknown*, and code that uses that is skipped too, but is no obstacle. Once there has been a
failure, the function in which it lies is never run.
"""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np

from mark0_mesa._support.code.sources import FunctionSource
from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa._support.state.number_types import NOTHING, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Function
from mark0_mesa.compiled.translator.core.values import (
    UNKNOWN,
    Array,
    Method,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    stored,
    truth,
)
from mark0_mesa.compiled.translator.library import methods
from mark0_mesa.compiled.translator.semantics import aliasing
from mark0_mesa.compiled.translator.visitor import functions
from mark0_mesa.compiled.translator.visitor.functions import TRANSLATION_ERRORS, Module, Translator
from mark0_mesa.compiled.translator.visitor.statements import Consume, has_jumps

_UNKNOWN_TRUTH = truth("unknown")


class FollowOn(Unsupported):
    """A failure that is due to an obstacle which has been noted."""

    is_follow_on = True

    def __init__(self) -> None:
        super().__init__("needs a value that no compiled code gives it", Advice.SET_FIRST)


class FailedOperand(FollowOn):
    """The same, in an operand or an argument."""


class RecoveringModule(Module):
    """It notes each obstacle, and goes on."""

    def report(self, problem: Unsupported) -> None:
        self.note(problem)

    def translator_for(self, function: ObjectRef, source: FunctionSource) -> Translator:
        """Only the function that would be blamed for an obstacle recovers from it."""
        if origin(source.file) is not Origin.BUILT_IN:
            files = [*(call.source.file for call in self.stack), source.file]
            if functions.blamed(files) == len(self.stack):
                return Recovering(self, function, source)
        return Translator(self, function, source)

    def translate(self, function: ObjectRef, *others: Any, **options: Any) -> Function:
        """Built-in code needs at most a number from a user's function, so it can always go on."""
        depth, failures, done = len(self.stack), len(self.obstacles), len(self.done)
        try:
            return super().translate(function, *others, **options)
        except TRANSLATION_ERRORS as problem:
            match self.stack[max(depth - 1, 0) : depth + 1]:
                case [caller, Recovering()] if not (
                    type(caller) is Recovering or caller.called_from
                ):
                    self.note(problem)
                    del self.stack[depth:]
                    return Function("", Number("0.0", Kind.FLOAT), [], frozenset())
            raise
        finally:
            while len(self.obstacles) > failures and len(self.done) > done:
                self.done.popitem()  # so that the next caller fails too


class Recovering(Translator):
    """The translation of one of the user's functions."""

    def translate(self, variables: dict[str, Value]) -> tuple[Value, frozenset[str]]:
        self.statement: ast.AST = self.source.node
        self.has_result = True
        return super().translate(variables)

    def _result(self) -> Value:
        if not self.has_result:
            raise FollowOn
        return super()._result()

    def _recover(self, problem: Exception) -> None:
        self.module.note(problem)
        del self.module.stack[self.module.stack.index(self) + 1 :]

    # Statements

    def execute(self, node: ast.stmt) -> bool:
        if _is_in_comprehension(node):
            return super().execute(node)
        flow, exits, self.statement = self.flow, self.exits, node
        try:
            return super().execute(node)
        except TRANSLATION_ERRORS as problem:
            self._recover(problem)
        self.flow, self.exits = flow, exits
        return self._skip(node)

    def _skip(self, node: ast.stmt) -> bool:
        """Make unknown what a statement would have set, and look into its blocks."""
        self.env.note_skipped(_changed_by(node), _assigned_by(node))
        self.env.inferred.may_shrink |= _called_on(node, methods.SHRINKING) | _indexed(
            node, ast.Del
        )
        match node:
            case ast.If(test, yes, no):
                self._make_unknown(test)
                return self.if_statement(_UNKNOWN_TRUTH, yes, no)
            case ast.For(target, _, body, []) if has_jumps(body):  # so it is never unrolled
                self._make_unknown(target)
                return self.loop(lambda: _UNKNOWN_TRUTH, body)

        self._make_unknown(node)
        if any(isinstance(part, ast.Return | ast.Yield | ast.YieldFrom) for part in ast.walk(node)):
            self.has_result = False

        flow, exits = self.flow, self.exits
        if isinstance(node, ast.For | ast.While):
            self.exits = {"break": [], "continue": []}
        for block in _blocks_in(node):
            self.run(block)
            self.flow = flow
        self.exits = exits
        return not isinstance(node, ast.Return | ast.Raise)

    def _make_unknown(self, node: ast.AST) -> None:
        for name in _variables_set_by(node):
            self.set_variable(name, UNKNOWN)

    # Expressions

    def evaluate(self, node: ast.expr) -> Value:
        value = super().evaluate(node)
        if type(value) is TupleValue and value == UNKNOWN:
            raise FollowOn
        if (
            self.env.inferred.skipped
            and self.env.was_skipped(name := _name_of(node))
            and self._is_blank(value)
            and name not in _changed_by(self.statement)  # or else it is about to be set
        ):
            raise FollowOn
        return value

    def _is_blank(self, value: Value) -> bool:
        """Whether it is unset, None or empty, and so has yet to get its type from a store."""
        match self.resolved(value):
            case Number(boxing=boxing):
                return not boxing
            case Array(element=element):
                return element == NOTHING
            case TupleValue(items=items):
                return not items
            case found:
                return found == self.env.none

    def evaluate_all(self, nodes: Iterable[ast.expr], values: Iterable[Value] = ()) -> list[Value]:
        rest = iter(nodes)
        try:
            return super().evaluate_all(rest, values)
        except TRANSLATION_ERRORS as problem:
            self._recover(problem)
        self.evaluate_all(rest)
        raise FailedOperand

    def evaluate_call(self, node: ast.Call) -> Value:
        with suppress(FailedOperand):
            return super().evaluate_call(node)
        function, self.node = self.evaluate(node.func), node
        self._look_into(function)
        raise FollowOn

    def _look_into(self, function: Value) -> None:
        """Find the obstacles that a call meets whatever its arguments are."""
        owners = [function.owner] if isinstance(function, Method) else []
        match function.function if isinstance(function, Method) else function:
            case str(name):
                if name in methods.SHRINKING:
                    self.env.shrunk.update(aliasing.sites_in(owners[0]))
                elif name in ("append", "extend", "insert"):
                    aliasing.note_growth(self, owners[0])
            case ObjectRef(object=FunctionType() as found) as ref if origin(found) is Origin.USER:
                source = functions.source_of(found.__code__)
                names = (x.arg for x in ast.walk(source.node.args) if isinstance(x, ast.arg))
                given = zip(names, chain(owners, repeat(UNKNOWN)), strict=False)
                self.module.translate(ref, source, {name: stored(x, name) for name, x in given})
            case ObjectRef(object=found) if _never_compiles(found):
                raise functions.refusal_of_call(found)


def _never_compiles(function: object) -> bool:
    """Whether it is a plain class, or a function in C, for which there is no rule."""
    is_plain_class = type(function) is type and not hasattr(function, "_fields")
    is_in_c = isinstance(function, BuiltinFunctionType | np.ufunc)
    return (is_plain_class or is_in_c) and all(function not in x for x in functions.RULE_TABLES)


# What a statement does, going by its syntax alone


def _name_of(node: ast.AST) -> str:
    """That of a variable or an attribute, or else ""."""
    return node.id if isinstance(node, ast.Name) else getattr(node, "attr", "")


def _is_in_comprehension(node: ast.stmt) -> bool:
    """Whether it is one of the statements that a comprehension was turned into."""
    while isinstance(node, ast.If | ast.For):
        node = node.body[0]
    return isinstance(node, Consume)


def _blocks_in(node: ast.AST) -> Iterator[list[ast.stmt]]:
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        for part in (node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())):
            yield from (getattr(part, name, []) for name in ("body", "orelse", "finalbody"))


def _variables_set_by(node: ast.AST) -> Iterator[str]:
    for part in ast.walk(node):
        match part:
            case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.ClassDef(name):
                yield name
            case ast.ExceptHandler(name=str(name)) | ast.MatchAs(name=str(name)):
                yield name
            case ast.alias(module, name):
                yield name or module.partition(".")[0]
            case ast.Global(names) | ast.Nonlocal(names):
                yield from names


def _own_parts(statement: ast.AST) -> Iterator[ast.AST]:
    """All its expressions, apart from those in its blocks."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.expr):
            yield from ast.walk(child)


def _assigned_by(statement: ast.AST) -> set[str]:
    """The attributes to which it assigns."""
    attributes = (part for part in _own_parts(statement) if isinstance(part, ast.Attribute))
    return {part.attr for part in attributes if isinstance(part.ctx, ast.Store)}


def _changed_by(statement: ast.AST) -> set[str]:
    """Those, and the attributes and variables whose items it may change."""
    in_place = _indexed(statement, ast.Store) | _called_on(statement, methods.CHANGING)
    return _assigned_by(statement) | in_place


def _indexed(statement: ast.AST, context: type[ast.expr_context]) -> set[str]:
    """The attributes and variables whose items it stores, or deletes."""
    items = (part for part in _own_parts(statement) if isinstance(part, ast.Subscript))
    return {_name_of(part.value) for part in items if isinstance(part.ctx, context)} - {""}


def _called_on(statement: ast.AST, method_names: tuple[str, ...]) -> set[str]:
    """The attributes and variables on which it calls one of these methods."""
    called = (part.func for part in _own_parts(statement) if isinstance(part, ast.Call))
    owners = (x.value for x in called if isinstance(x, ast.Attribute) and x.attr in method_names)
    return {*map(_name_of, owners)} - {""}
