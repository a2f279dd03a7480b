"""Statements: assignments, branches, loops, and the ways out of a function."""

import ast
import copy
import math
from collections.abc import Callable
from functools import partial
from types import FunctionType

from mark0_mesa.compiler.frontend.aliasing import shared
from mark0_mesa.compiler.frontend.effects import ONLY_READING, Does
from mark0_mesa.compiler.frontend.expressions import UNSUPPORTED, Expressions
from mark0_mesa.compiler.frontend.frame import Flow, meet
from mark0_mesa.compiler.frontend.operators import SIGNS
from mark0_mesa.compiler.frontend.values import (
    InnerFunction,
    Number,
    ObjectRef,
    Range,
    TupleValue,
    Unsupported,
    Value,
    identifier,
    literal,
    numbers_in,
)
from mark0_mesa.extending.sources import bound_names, names_in
from mark0_mesa.inputs.errors import LimitError
from mark0_mesa.state.kinds import ARRAYS, NO_FORM, Form, Kind
from mark0_mesa.system.user_code import Origin, origin

MAX_ITERATIONS = 10**8  # Ctrl-C cannot end a compiled loop
RETURN_ON_FAULT = "return RETURN_ON_FAULT"  # completed once it is known what the function returns
TAKE_ALL = (sum, min, max, list, tuple, math.prod)


class Statements(Expressions):
    """Each method returns whether the next statement can be reached."""

    returns: list[tuple[Value, Flow]]
    exits: dict[str, list[Flow]]  # where the innermost loop meets `break` and `continue`

    def run(self, body: list[ast.stmt]) -> bool:
        """Translate statements."""
        return all(map(self.execute, body))

    def execute(self, node: ast.stmt) -> bool:
        """Translate one statement."""
        self.node = node
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(given):
                self.evaluate(given)
            case ast.Assign(targets, given):
                value = self.evaluate(given)
                is_plain = len(targets) == 1 and not isinstance(value, TupleValue)
                value = value if is_plain else self.evaluated(value)
                if targets[1:] and isinstance(value, Number):
                    value = shared(value)
                for target in targets:
                    self.assign(target, value)
            case ast.AnnAssign(target, value=ast.expr() as given):
                self.assign(target, self.evaluated(self.evaluate(given)))
            case ast.AugAssign(ast.Name() as target, sign, given) if type(sign) in SIGNS:
                old, operand = self.evaluate_all([target, given])
                if any(target.id == argument.arg for argument in self.source.node.args.args):
                    self.env.arrays.note_binding(shared(self.number(old)))  # as the caller's
                self.assign(target, self.in_place(SIGNS[type(sign)], old, operand))
            case ast.AugAssign(ast.Attribute(of, name), sign, given) if type(sign) in SIGNS:
                owner, name = self.evaluate(of), self.mangled(name)
                old, operand = self.evaluate_all([given], [self.attribute(owner, name)])
                self.set_attribute(owner, name, self.in_place(SIGNS[type(sign)], old, operand))
            case ast.FunctionDef(name, decorator_list=[]):
                self.bind(name, InnerFunction(node))
            case ast.If(test, yes, no):
                return self.if_statement(self.test(test), yes, no)
            case ast.While(test, body, []):
                return self.while_loop(test, body)
            case ast.For(target, over, body, []):
                return self.for_loop(target, self.evaluate(over), body)
            case ast.Break() | ast.Continue():
                self.lines.append(word := ast.unparse(node))
                self.exits[word].append(self.flow)
                return False
            case ast.Return(given):
                return self.return_statement(self.evaluate(given) if given else self.env.none)
            case ast.Raise(ast.Call(error, arguments, []), None):
                return self.raise_statement(self.evaluate(error), arguments)
            case ast.Raise(ast.Name() as error, None):
                return self.raise_statement(self.evaluate(error), [])
            case ast.Assert(test, message):
                if __debug__:
                    failed = self.negated(self.test(test)).condition
                    self.raise_if(failed, AssertionError, _text(message or test))
            case _:
                raise Unsupported(UNSUPPORTED)
        return True

    def in_place(self, sign: str, old: Value, operand: Value) -> Number:
        """The new value of `old += operand`, or the like. An array stays one."""
        self.env.arrays.note_mutation(self.number(old))
        result = self.arithmetic(sign, old, operand)
        return result.as_form(
            result.form | (Form.ARRAY if self.number(old).form & ARRAYS else NO_FORM)
        )

    def bind(self, name: str, value: Value) -> None:
        variables = self.flow.variables | {name: self.copy_to(identifier(name), value)}
        self.flow = self.flow._replace(variables=variables)

    def assign(
        self, target: ast.expr, value: Value, bind: Callable[..., None] | None = None
    ) -> None:
        """`target = value`."""
        if isinstance(value, Number) and origin(self.source.file) is not Origin.STOCK:
            self.env.arrays.note_binding(value)
        match target:
            case ast.Name(name):
                (bind or self.bind)(name, value)
            case ast.Attribute(of, name):
                value, owner = self.evaluate_all([of], [value])
                self.set_attribute(owner, self.mangled(name), value)
            case ast.Tuple(targets) | ast.List(targets):
                if len(items := [*map(self.evaluated, self.items(value))]) != len(targets):
                    raise Unsupported(f"unpacks {len(items)} values into {len(targets)} names")
                for part, item in zip(targets, items, strict=True):
                    self.assign(part, item, bind)
            case _:
                raise Unsupported("changes a list or a dict")

    def return_statement(self, value: Value) -> bool:
        """`return value`."""
        self.returns.append((value, self.flow))
        self.lines.append(f"return {', '.join(number.code for number in numbers_in(value))}")
        return False

    def raise_statement(self, error: Value, arguments: list[ast.expr]) -> bool:
        """`raise error(arguments)`. A message that is worked out is given as it is written."""
        kind = error.object if isinstance(error, ObjectRef) else None
        if not (isinstance(kind, type) and issubclass(kind, BaseException)):
            raise Unsupported("raises something that is not a class of exception")
        if isinstance(kind.__init__, FunctionType) or issubclass(kind, Warning):
            raise Unsupported("raises an exception that only Python can make")
        self.raise_if("True", kind, *map(_text, arguments))
        self.lines.append(RETURN_ON_FAULT)
        return False

    def if_statement(self, test: Number, yes: list[ast.stmt], no: list[ast.stmt]) -> bool:
        """`if`. A test that is known at compile time leaves one side out."""
        if test.value is not None:
            return self.run(yes if test.value else no)
        before, after, returned = self.flow, [], len(self.returns)
        for head, body in ((f"if {test.condition}:", yes), ("else:", no)):
            self.flow = before
            with self.branch() as lines:
                after.append((self.run(body) and self.flow) or None)
            if lines or body is yes:
                self.block(head, lines)
        self.always &= len(self.returns) == returned
        return self.resume(meet(*after))

    def resume(self, flow: Flow | None) -> bool:
        """Take up the flow after a branch or a loop, if there is one."""
        self.flow = flow or self.flow
        return flow is not None

    def loop(
        self,
        begin: Callable[[], Number],
        body: list[ast.stmt],
        advance: Callable[[], object] = tuple,
    ) -> bool:
        """Translate a loop again and again, until what is certain at its top no longer changes."""
        outer, top, returned, mark = self.exits, self.flow, len(self.returns), len(self.effects)
        while True:
            self.flow, self.exits = top, {"break": [], "continue": []}
            with self.branch() as lines:
                test = begin()
                self.lines.append(f"if f.fault_ >= 1 or not {test.condition}: break")
                ended = [] if test.value else [self.flow]
                advance()
                again = meet(top, (self.run(body) and self.flow) or None, *self.exits["continue"])
            if again is None or again == top:
                break
            top = again
        self.block("while True:", lines)
        self.effects += self.effects[mark:]  # each may happen more than once
        self.lines.append(f"if f.fault_ >= 1: {RETURN_ON_FAULT}")
        after, self.exits = meet(*ended, *self.exits["break"]), outer
        self.always &= len(self.returns) == returned
        if after is None:
            self.lines.append(RETURN_ON_FAULT)
        return self.resume(after)

    def while_loop(self, test: ast.expr, body: list[ast.stmt]) -> bool:
        """`while`."""
        self.add_effect(Does.LOOP)
        count = self.number(self.copy_to(self.temporary(), literal(0))).code

        def begin() -> Number:
            self.node = test
            self.lines.append(f"{count} += 1.0")
            problem = f"a loop had not ended after {MAX_ITERATIONS:,} rounds"
            self.raise_if(f"{count} > {MAX_ITERATIONS}", LimitError, problem)
            return self.test(test)

        return self.loop(begin, body)

    def for_loop(self, target: ast.expr, over: Value, body: list[ast.stmt]) -> bool:
        """`for`. Over a tuple or a short range it is unrolled, which keeps it fast."""
        items = (
            None
            if isinstance(over, Range)
            else TupleValue((*map(self.evaluated, self.items(over)),))
        )
        inside = (node for statement in body for node in ast.walk(statement))
        if items and not any(isinstance(node, ast.Break | ast.Continue) for node in inside):
            for item in items.items:
                self.assign(target, item)
                if not self.run(body):
                    return False
            return True
        if not isinstance(over, Range):
            over = Range(literal(0), literal(len(items.items if items else ())), literal(1))
        at, step = self.number(self.copy_to(self.temporary(), over.start)).code, over.step.code

        def begin() -> Number:
            return Number("", Kind.BOOL, test=f"(({over.stop.code} - {at}) * {step} > 0)")

        def advance() -> None:
            value = Number(at, Kind.INT)
            self.assign(target, self.item(items, value) if items else value)
            self.lines.append(f"{at} += {step}")

        return self.loop(begin, body, advance)

    def comprehension(self, node: ast.ListComp | ast.GeneratorExp, consumer: object) -> Value:
        """A comprehension is unrolled, or else it must be summed, in a loop."""
        first, lazy = node.generators[0], isinstance(node, ast.GeneratorExp)
        over = self.evaluate(first.iter)
        if isinstance(over, Range) or first.ifs or node.generators[1:]:
            if not isinstance(over, Range):
                self.items(over)  # which refuses first, if that is the real obstacle
            if consumer is not sum:
                raise Unsupported("makes a list whose length is not fixed")
            return TupleValue((self.sum_loop(copy.deepcopy(node), over),))
        outer, values, mark = self.flow.variables, [], len(self.effects)
        inner = (value.node for value in outer.values() if isinstance(value, InnerFunction))
        if any(
            names_in(function) - bound_names(function) & names_in(first.target)
            for function in inner
        ):
            raise Unsupported("needs a variable whose name no inner function uses")
        for item in [*map(self.evaluated, self.items(over))]:
            self.assign(first.target, item, self.alias)
            values.append(self.evaluated(self.evaluate(node.elt)))
        acts = any(effect.kind not in ONLY_READING for effect in self.effects[mark:])
        binds = any(isinstance(part, ast.NamedExpr) for part in ast.walk(node))
        if binds or (lazy and consumer not in TAKE_ALL and (acts or consumer not in (any, all))):
            raise Unsupported("needs a plain loop in place of this generator")
        self.flow = self.flow._replace(variables=outer)
        return TupleValue(tuple(values))

    def alias(self, name: str, value: Value) -> None:
        """Let a name stand for a value that is held already."""
        self.flow = self.flow._replace(variables=self.flow.variables | {name: value})

    def sum_loop(self, node: ast.ListComp | ast.GeneratorExp, over: Value) -> Value:
        """`sum(x for ...)` as the loop that it stands for, with variables of its own."""
        total = self.temporary()
        own = {name for each in node.generators for name in names_in(each.target)}
        for part in ast.walk(node):
            if isinstance(part, ast.Name) and part.id in own:
                part.id += total
        here = partial(ast.copy_location, old_node=node)
        body: list[ast.stmt] = [here(ast.AugAssign(here(ast.Name(total)), ast.Add(), node.elt))]
        for each in reversed(node.generators):
            for test in reversed(each.ifs):
                body = [here(ast.If(test, body, []))]
            if each is not node.generators[0]:
                body = [here(ast.For(each.target, each.iter, body, []))]
        self.bind(total, literal(0))
        self.for_loop(node.generators[0].target, over, body)
        return self.flow.variables[total]


def _text(node: ast.expr) -> object:
    return node.value if isinstance(node, ast.Constant) else ast.unparse(node)
