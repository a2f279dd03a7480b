"""The state of one function's translation: its lines, its variables, and what it does."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mark0_mesa.compiler.frontend.effects import Does, Effect
from mark0_mesa.compiler.frontend.environment import WARNING, Environment, Fault
from mark0_mesa.compiler.frontend.values import (
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    join,
    numbers_in,
    stored,
)
from mark0_mesa.extending.sources import Definition
from mark0_mesa.state.kinds import Kind


class Flow(NamedTuple):
    """What is certain at one point: the variables, and the firm's attributes written so far."""

    variables: dict[str, Value]
    written: frozenset[str] = frozenset()


def meet(*flows: Flow | None) -> Flow | None:
    """What is certain where paths join. None is a path that never gets there."""
    first, *others = [flow for flow in flows if flow] or [Flow({})]
    for other in others:
        shared = (name for name in first.variables if name in other.variables)
        both = {name: join(first.variables[name], other.variables[name]) for name in shared}
        first = Flow({k: v for k, v in both.items() if v}, first.written & other.written)
    return first if any(flows) else None


class Frame:
    """The base of the translator. Its subclasses each handle one part of Python.

    Attributes:
        lines: The code that has been generated for the present block.
        effects: All that the function may do, in order.
        flow: What is certain at this point of the function.
    """

    def __init__(
        self, env: Environment, function: ObjectRef, source: Definition, flow: Flow
    ) -> None:
        self.env, self.function, self.source = env, function, source
        self.flow = flow
        self.node: ast.expr | ast.stmt = source.node  # what is being translated
        self.lines: list[str] = []
        self.effects: list[Effect] = []
        self.always = True  # whether every call gets this far
        self.temporaries = 0

    def call(self, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        """Translate a call."""
        raise NotImplementedError

    @property
    def where(self) -> str:
        """The place in the source, in words."""
        name = self.function.object.__code__.co_qualname.rpartition("<locals>.")[2]
        name = name.removeprefix("__autoreload_class__.")  # IPython's, for a patched method
        return f"{name}, line {self.node.lineno} of {Path(self.source.file).name}"

    def add_effect(self, kind: Does, name: str = "", always: bool = True) -> None:
        """Record something that the code does."""
        if not (kind is Does.READ_FIRM and name in self.flow.written):
            self.effects.append(Effect(kind, name, always and self.always))

    def temporary(self) -> str:
        """A new variable."""
        self.temporaries += 1
        return f"t{self.temporaries}_"

    def copy_to(self, name: str, value: Value) -> Value:
        """Copy a value into variables."""
        target = stored(value, name)
        for variable, number in zip(numbers_in(target), numbers_in(value), strict=True):
            self.lines.append(f"{variable.code} = {number.code}")
        return target

    def evaluated(self, value: Value) -> Value:
        """The value in a temporary, so that later lines cannot change it."""
        if isinstance(value, TupleValue):
            return replace(value, items=tuple(map(self.evaluated, value.items)))
        if isinstance(value, Number) and value.value is None:
            return (
                value
                if re.fullmatch(r"t\d+_", value.code)
                else self.copy_to(self.temporary(), value)
            )
        return value

    def number(self, value: Value) -> Number:
        """The value, which must be a number."""
        if not isinstance(value, Number):
            held = (
                type(value.object).__name__ if isinstance(value, ObjectRef) else "tuple or method"
            )
            raise Unsupported(f"needs a number where it has a {held}".replace("NoneType", "None"))
        return value

    def whole(self, value: Value) -> Number:
        """The value, which must be a whole number."""
        if (number := self.number(value)).kind is Kind.FLOAT:
            raise Unsupported("needs a whole number where it may have a float")
        return number

    def atom(self, value: Value) -> Number:
        """A number as a literal or a variable, so that its code can be repeated."""
        number = self.number(value)
        return (
            number if re.fullmatch(r"[\w.]+", number.code) else self.number(self.evaluated(number))
        )

    @contextmanager
    def branch(self) -> Iterator[list[str]]:
        """Gather lines that will not always run."""
        outer, self.lines, always, self.always = self.lines, [], self.always, False
        yield self.lines
        self.lines, self.always = outer, always

    def block(self, head: str, lines: list[str]) -> None:
        """Add a compound statement."""
        self.lines += [head, *(f"    {line}" for line in lines or ["pass"])]

    def raise_if(self, condition: str, error: type[BaseException], *arguments: object) -> None:
        """Have the engine raise if the condition holds. A warning has a code under 1."""
        self.env.faults.append(Fault(error, arguments, self.where))
        code = len(self.env.faults) * (WARNING if issubclass(error, Warning) else 1)
        self.add_effect(Does.RAISE)
        self.lines.append(f"f.fault_ = op.fault(f.fault_, {condition}, {code})")

    def select(self, test: Number, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        """One value or the other, each worked out only if it is chosen."""
        if test.value is not None:
            return yes() if test.value else no()
        before, sides = self.flow, []
        for side in (yes, no):
            self.flow = before
            with self.branch() as lines:
                sides.append((side(), lines, self.flow))
        (one, first, after_one), (other, second, after_other) = sides
        self.flow = meet(after_one, after_other) or before
        if isinstance(one, Number) and isinstance(other, Number) and not first + second:
            code = f"({one.code} if {test.condition} else {other.code})"
            if max(one.kind, other.kind) is Kind.BOOL:
                return _select_truth(test, one, other).as_form(one.form | other.form)
            return Number(code, max(one.kind, other.kind), form=one.form | other.form)
        name = self.temporary()
        if not (result := join(stored(one, name), stored(other, name))):
            raise Unsupported("chooses between things that are not numbers")
        for head, (value, lines, _) in zip((f"if {test.condition}:", "else:"), sides, strict=True):
            with self.branch() as copying:
                self.copy_to(name, value)
            self.block(head, lines + copying)
        return result


def _select_truth(test: Number, one: Number, other: Number) -> Number:
    """A choice between truth values, without a jump, and as `and` or `or` where it is one."""
    if other.value is False or other == test:
        code = f"({test.condition} & {one.condition})"
    elif one.value is True or one == test:
        code = f"({test.condition} | {other.condition})"
    else:
        code = f"({one.condition} if {test.condition} else {other.condition})"
    return Number(f"float{code}", Kind.BOOL, test=code)
