"""The state of one function's translation: its lines, its variables, and what it does."""

import ast
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from mark0_mesa._support.code.sources import FunctionSource
from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Kind
from mark0_mesa._support.state.reference_codes import FIRMS, Domain, by_code, code_of, is_symbol
from mark0_mesa.compiled.translator import prelude
from mark0_mesa.compiled.translator.core.advice import Advice, in_place_of
from mark0_mesa.compiled.translator.core.effects import Does, Effect
from mark0_mesa.compiled.translator.core.environment import WARNING, Environment, Fault
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Closure,
    Handle,
    Iteration,
    Method,
    Number,
    ObjectRef,
    Scalar,
    Table,
    TupleValue,
    Unsupported,
    Value,
    join,
    literal,
    numbers_in,
    sort_of,
    stored,
)

Rule = Callable[..., Value]  # takes a Frame and the arguments of a call, and translates that call
T = TypeVar("T")
V = TypeVar("V", bound=Value)
S = TypeVar("S", bound=Scalar)

RETURN_ON_FAULT = "return RETURN_ON_FAULT"  # completed once it is known what the function returns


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


class Function(NamedTuple):
    """A generated function. It has no name if it need not be called."""

    name: str
    result: Value
    effects: list[Effect]
    written: frozenset[str]  # the firm's attributes that it writes on every path
    expression: str = ""  # its whole body, if that can be inlined


class Frame(ABC):
    """One call that is being translated. Every rule takes it, under the name `call`.

    Attributes:
        lines: The code that has been generated for the present block.
        effects: All that the function may do, in order.
        flow: What is certain at this point of the function.
    """

    def __init__(self, env: Environment, function: ObjectRef, source: FunctionSource) -> None:
        self.env, self.function, self.source, self.flow = env, function, source, Flow({})
        self.node: ast.expr | ast.stmt = source.node  # what is being translated
        self.lines: list[str] = []
        self.effects: list[Effect] = []
        self.always = True  # whether every call gets this far
        self.temporaries = 0
        self.forgotten: dict[str, str] = {}
        self.rest_of_block: list[ast.stmt] = []  # from the present statement on
        self.called_from = ""  # the user's line, if this function is in the prelude

    # Translation is recursive: a rule may need any other part of it. The visitor supplies these.

    @abstractmethod
    def evaluate(self, node: ast.expr) -> Value:
        """Translate an expression."""

    @abstractmethod
    def bind(self, name: str, value: Value) -> None:
        """Assign to a variable."""

    @abstractmethod
    def call(self, function: Value, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        """Translate a call."""

    @abstractmethod
    def items(self, value: Value) -> tuple[Value, ...]:
        """The items of a sequence whose length is known now."""

    @abstractmethod
    def materialised(self, value: Value) -> Value:
        """Any sequence of scalars, as a list in memory."""

    @abstractmethod
    def made_like(self, value: Value, other: Value) -> Value:
        """The value in a form that the other can take too, so that code can choose between them."""

    @abstractmethod
    def report(self, problem: Unsupported) -> None:
        """Refuse the code, for a reason that need not stop its translation."""

    def call_prelude(self, name: str, *arguments: Value, **keywords: Value) -> Value:
        """Translate a call of a function in `prelude/`."""
        return self.call(self.env.ref(prelude.FUNCTIONS[name], name), [*arguments], keywords)

    # The state

    def site(self, node: ast.expr | ast.stmt | None = None) -> Any:
        """A key for the place at which a list or a dict is made. By default, that is here."""
        node = node or self.node
        return self.source.file, node.lineno, node.col_offset, node.end_col_offset, self.called_from

    @property
    def where(self) -> str:
        """The place in the source, in words."""
        if self.called_from:
            return self.called_from
        name = self.function.object.__code__.co_qualname.rpartition("<locals>.")[2]
        name = name.removeprefix("__autoreload_class__.")  # IPython's, for a patched method
        return f"{name}, line {self.node.lineno} of {Path(self.source.file).name}"

    def add_effect(self, kind: Does, name: str = "", always: bool = True) -> None:
        """Record something that the code does."""
        if not (kind is Does.READ_FIRM and name in self.flow.written):
            self.effects.append(Effect(kind, name, always and self.always))

    def set_variable(self, name: str, value: Value) -> None:
        """Let a name stand for a value that is in variables of the generated code already."""
        self.flow = self.flow._replace(variables=self.flow.variables | {name: value})

    def forget(self, name: str, reason: str) -> None:
        """Drop a variable. A later use of it is refused for this reason."""
        variables = {key: value for key, value in self.flow.variables.items() if key != name}
        self.flow, self.forgotten[name] = self.flow._replace(variables=variables), reason

    def temporary(self) -> str:
        """A new variable."""
        self.temporaries += 1
        return f"t{self.temporaries}_"

    def hidden_variable(self, value: Value) -> str:
        """Bind a value to a name that the source does not have, and return that."""
        self.bind(name := self.temporary() + "v", value)
        return name

    def copy_to(self, name: str, value: Value) -> Value:
        """Copy a value into variables."""
        target = stored(value, name)
        for variable, number in zip(numbers_in(target), numbers_in(value), strict=True):
            self.lines.append(f"{variable.code} = {number.code}")
        return target

    def evaluated(self, value: V) -> V:
        """The value in a temporary, so that later lines cannot change it."""
        made: Any = value
        if isinstance(value, TupleValue):
            made = replace(value, items=tuple(map(self.evaluated, value.items)))
        elif isinstance(value, Iteration):
            made = replace(value, parts=tuple(map(self.evaluated, value.parts)))
        elif isinstance(value, Method | Closure | Table) or _may_change(value):
            made = self.copy_to(self.temporary(), value)
        return cast(V, made)

    def held(self, value: S) -> S:
        """A scalar in a variable, so that its code can be repeated until the next assignment."""
        return value if value.code.isidentifier() else self.evaluated(value)

    def number(self, value: Value) -> Number:
        """The value, which must be a number, or a member of an IntEnum."""
        if members := self.int_members(value):
            code = self.held(self.scalar(value)).code
            *others, (_, last) = members.items()
            cases = "".join(f"{float(member)} if {code} == {key} else " for key, member in others)
            return Number(f"({cases}{float(last)})", Kind.INT) if others else literal(int(last))
        if not isinstance(value, Number):
            raise self.misfit("needs a number where it has {}", value)
        return value

    def int_members(self, value: Value) -> dict[float, Any]:
        """What a reference may be, by their codes, if they are all members of an IntEnum."""
        handle = self.as_handle(value)
        members = by_code(handle.domain) if handle and not handle.domain.has_firms else {}
        return members if all(isinstance(x, IntEnum) for x in members.values()) else {}

    def in_words(self, value: Value) -> str:
        """What sort of thing a value is, for a message."""
        if isinstance(value, Handle) or self.env.is_current(value):
            return "a firm, some text or None"
        if isinstance(value, ObjectRef):
            return "None" if value.object is None else f"a {type(value.object).__name__}"
        if isinstance(value, Choice):
            return "one of several objects"
        if sort_of(value) == "dict":
            return "a dict"
        if isinstance(value, TupleValue) and value.sort == "tuple" and value.names:
            return "a named tuple"
        if isinstance(value, Array | TupleValue | Table | Iteration):
            return "a sequence"
        return "a number" if isinstance(value, Number) else "a function"

    def misfit(self, problem: str, value: Value) -> Unsupported:
        """The refusal of a value where it stands. `problem` has a `{}` for what it is."""
        advice: Advice | None = None
        if isinstance(value, Handle) or self.env.is_current(value):
            advice = Advice.ONE_SORT
        elif isinstance(value, TupleValue) and value.sort == "tuple" and value.names:
            advice = Advice.PLAIN_TUPLES
        elif isinstance(value, ObjectRef | Choice):
            example = next(iter(value.options)) if isinstance(value, Choice) else value
            advice = in_place_of(type(example.object))
        elif sort_of(value):
            advice = Advice.FIELDS if sort_of(value) == "dict" else Advice.MATRIX
        elif isinstance(value, Iteration):
            advice = Advice.IN_LIST
        elif not isinstance(value, Number):
            advice = Advice.BY_NAME
        return Unsupported(problem.format(self.in_words(value)), advice)

    def as_handle(self, value: Value) -> Handle | None:
        """A symbol or a firm as a run-time reference, or None for anything else."""
        if self.env.is_current(value):
            kind = self.env.firm_class_of(value)
            return Handle("(f.number_ - 1.0)", FIRMS, kind, is_current=True)
        if isinstance(value, ObjectRef) and is_symbol(value.object):
            return Handle(f"({code_of(value.object)})", Domain.of_symbol(value.object))
        return value if isinstance(value, Handle) else None

    def as_choice(self, value: Value) -> Choice | None:
        """Any object that is known now as a run-time choice, or None for anything else."""
        value = self.resolved(value)
        if isinstance(value, ObjectRef) and not self.env.is_current(value):
            return Choice(f"{value.index}.0", frozenset([value]))
        return value if isinstance(value, Choice) else None

    def resolved(self, value: Value) -> Value:
        """The reverse of those two, for a value that can only be one thing."""
        if isinstance(value, Choice) and len(value.options) == 1:
            return next(iter(value.options))
        if not isinstance(value, Handle):
            return value
        if value.is_current and value.firm_class:
            return self.env.firms[value.firm_class]
        if len(value.domain.symbols) == 1 and not value.domain.has_firms:
            return self.env.ref(*by_code(value.domain).values())
        return value

    def scalar(self, value: Value) -> Number | Handle:
        """The value, which must be a number, a symbol or a firm."""
        if scalar := value if isinstance(value, Number) else self.as_handle(value):
            return scalar
        raise self.misfit("needs a number, some text or a firm where it has {}", value)

    def stop_on_fault(self) -> None:
        """Leave the function if there has been a fault, since what follows would not be safe."""
        self.lines.append(f"if f.fault_ >= 1: {RETURN_ON_FAULT}")

    def whole(self, value: Value) -> Number:
        """The value, which must be a whole number."""
        if (number := self.number(value)).kind is Kind.FLOAT:
            raise Unsupported("needs a whole number where it may have a float", Advice.IN_INT)
        return number

    def fixed(self, value: Value) -> Number:
        """A whole number, as a literal if it is a constant. Another value then means new code."""
        number = self.whole(value)
        return literal(found.object) if (found := self.env.guard_slot(number.code)) else number

    def atom(self, value: Value) -> Number:
        """The same for a number, which may also be a literal or a field."""
        number = self.number(value)
        return number if re.fullmatch(r"[\w.]+", number.code) else self.evaluated(number)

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
        is_stages_limit = error is LimitError and not self.env.has_current_firm
        if (fault := Fault(error, arguments, self.where, is_stages_limit)) not in self.env.faults:
            self.env.faults.append(fault)
        code = (self.env.faults.index(fault) + 1) * (WARNING if issubclass(error, Warning) else 1)
        self.add_effect(Does.RAISE, error.__name__)
        self.lines.append(f"f.fault_ = op.fault(f.fault_, {condition}, {code})")

    def stop_if(self, condition: str, error: type[BaseException], *arguments: object) -> None:
        """The same, where it would not be safe to go on to the end of the function."""
        self.raise_if(condition, error, *arguments)
        self.stop_on_fault()

    def select(self, test: Number, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        """One value or the other, each worked out only if it is chosen."""
        if test.value is not None:
            return yes() if test.value else no()
        before, sides, first_temporary, last_temporary = self.flow, [], self.temporaries, 0
        for side in (yes, no):
            self.flow, self.temporaries = before, first_temporary
            with self.branch() as lines:
                sides.append((side(), lines, self.flow))
            last_temporary = max(last_temporary, self.temporaries)
        (one, first, after_one), (other, second, after_other) = sides
        self.flow, self.temporaries = meet(after_one, after_other) or before, last_temporary
        if (one, first) == (other, second):  # as for firms of two classes that share a method
            self.lines += first
            return one
        if one != other:
            with self.branch() as more:
                converted = self.made_like(one, other)
            with self.branch() as more_too:
                other = self.made_like(other, one)
            one, first, second = converted, first + more, second + more_too
        if isinstance(one, Number) and isinstance(other, Number) and not first + second:
            code = f"({one.code} if {test.condition} else {other.code})"
            if max(one.kind, other.kind) is Kind.BOOL:
                return _select_truth(test, one, other).as_boxing(one.boxing | other.boxing)
            return Number(code, max(one.kind, other.kind), boxing=one.boxing | other.boxing)
        name = self.temporary()
        if not (result := join(stored(one, name), stored(other, name))):
            raise Unsupported("chooses between things that are too unlike", Advice.ONE_SORT)
        for head, value, lines in ((f"if {test.condition}:", one, first), ("else:", other, second)):
            with self.branch() as copying:
                self.copy_to(name, value)
            self.block(head, lines + copying)
        return result

    def select_first(
        self, cases: Sequence[T], test: Callable[[T], Number], action: Callable[[T], Value]
    ) -> Value:
        """The action for the first case whose test holds. The last is taken with no test."""
        first, *rest = cases
        if not rest:
            return action(first)
        return self.select(
            test(first), lambda: action(first), lambda: self.select_first(rest, test, action)
        )


def _may_change(value: Value) -> bool:
    """Whether this is a scalar that is neither a literal nor in a temporary."""
    is_variable = isinstance(value, Scalar) and value.value is None
    return is_variable and not re.fullmatch(r"t\d+_", cast(Scalar, value).code)


def _select_truth(test: Number, one: Number, other: Number) -> Number:
    """A choice between truth values, without a jump, and as `and` or `or` where it is one."""
    if other.value is False or other == test:
        code = f"({test.condition} & {one.condition})"
    elif one.value is True or one == test:
        code = f"({test.condition} | {other.condition})"
    else:
        code = f"({one.condition} if {test.condition} else {other.condition})"
    return Number(f"float{code}", Kind.BOOL, test=code)
