"""Statements: assignments, branches, loops, and the ways out of a function."""

import ast
import copy
import math
from collections.abc import Callable
from functools import partial
from types import FunctionType

from mark0_mesa.engines.kinds import Kind
from mark0_mesa.engines.translator.expressions import UNSUPPORTED, Expressions
from mark0_mesa.engines.translator.frame import Flow, meet
from mark0_mesa.engines.translator.operators import SIGNS
from mark0_mesa.engines.translator.sources import bound_names, names_in
from mark0_mesa.engines.translator.values import (
    Inner,
    Number,
    Pack,
    Range,
    Thing,
    Unsupported,
    Value,
    identifier,
    literal,
    numbers_in,
)
from mark0_mesa.inputs.errors import LimitError

MOST_ROUNDS = 10**8  # Ctrl-C cannot end a compiled loop
GIVE_UP = "return GIVE_UP"  # completed once it is known what the function returns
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
                is_plain = len(targets) == 1 and not isinstance(value, Pack)
                value = value if is_plain else self.hold(value)
                for target in targets:
                    self.assign(target, value)
            case ast.AnnAssign(target, value=ast.expr() as given):
                self.assign(target, self.hold(self.evaluate(given)))
            case ast.AugAssign(ast.Name() as target, sign, given) if type(sign) in SIGNS:
                self.assign(
                    target, self.arithmetic(SIGNS[type(sign)], *self.in_order([target, given]))
                )
            case ast.AugAssign(ast.Attribute(of, name), sign, given) if type(sign) in SIGNS:
                owner, name = self.evaluate(of), self.mangled(name)
                both = self.in_order([given], [self.attribute(owner, name)])
                self.set_attribute(owner, name, self.arithmetic(SIGNS[type(sign)], *both))
            case ast.FunctionDef(name, decorator_list=[]):
                self.bind(name, Inner(node))
            case ast.If(test, yes, no):
                return self.fork(self.test(test), yes, no)
            case ast.While(test, body, []):
                return self.while_loop(test, body)
            case ast.For(target, over, body, []):
                return self.for_loop(target, self.evaluate(over), body)
            case ast.Break() | ast.Continue():
                self.lines.append(word := ast.unparse(node))
                self.exits[word].append(self.flow)
                return False
            case ast.Return(given):
                return self.leave(self.evaluate(given) if given else self.world.none)
            case ast.Raise(ast.Call(error, arguments, []), None):
                return self.give_up(self.evaluate(error), arguments)
            case ast.Raise(ast.Name() as error, None):
                return self.give_up(self.evaluate(error), [])
            case ast.Assert(test, message):
                if __debug__:
                    failed = self.negated(self.test(test)).condition
                    self.fail(failed, AssertionError, _text(message or test))
            case _:
                raise Unsupported(UNSUPPORTED)
        return True

    def bind(self, name: str, value: Value) -> None:
        variables = self.flow.variables | {name: self.put(identifier(name), value)}
        self.flow = self.flow._replace(variables=variables)

    def assign(
        self, target: ast.expr, value: Value, bind: Callable[..., None] | None = None
    ) -> None:
        """`target = value`."""
        match target:
            case ast.Name(name):
                (bind or self.bind)(name, value)
            case ast.Attribute(of, name):
                value, owner = self.in_order([of], [value])
                self.set_attribute(owner, self.mangled(name), value)
            case ast.Tuple(targets) | ast.List(targets):
                if len(items := [*map(self.hold, self.items(value))]) != len(targets):
                    raise Unsupported(f"unpacks {len(items)} values into {len(targets)} names")
                for part, item in zip(targets, items, strict=True):
                    self.assign(part, item, bind)
            case _:
                raise Unsupported("changes a list or a dict")

    def leave(self, value: Value) -> bool:
        """`return value`."""
        self.returns.append((value, self.flow))
        self.lines.append(f"return {', '.join(number.code for number in numbers_in(value))}")
        return False

    def give_up(self, error: Value, arguments: list[ast.expr]) -> bool:
        """`raise error(arguments)`. A message that is worked out is given as it is written."""
        kind = error.object if isinstance(error, Thing) else None
        if not (isinstance(kind, type) and issubclass(kind, BaseException)):
            raise Unsupported("raises something that is not a class of exception")
        if isinstance(kind.__init__, FunctionType) or issubclass(kind, Warning):
            raise Unsupported("raises an exception that only Python can make")
        self.fail("True", kind, *map(_text, arguments))
        self.lines.append(GIVE_UP)
        return False

    def fork(self, test: Number, yes: list[ast.stmt], no: list[ast.stmt]) -> bool:
        """`if`. A test that is settled now, such as a class's switch, leaves one side out."""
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
        return self.go_on(meet(*after))

    def go_on(self, flow: Flow | None) -> bool:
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
        outer, top, returned, mark = self.exits, self.flow, len(self.returns), len(self.events)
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
        self.events += self.events[mark:]  # each may happen more than once
        self.lines.append(f"if f.fault_ >= 1: {GIVE_UP}")
        after, self.exits = meet(*ended, *self.exits["break"]), outer
        self.always &= len(self.returns) == returned
        if after is None:
            self.lines.append(GIVE_UP)
        return self.go_on(after)

    def while_loop(self, test: ast.expr, body: list[ast.stmt]) -> bool:
        """`while`."""
        self.note("loop")
        rounds = self.number(self.put(self.temporary(), literal(0))).code

        def begin() -> Number:
            self.node = test
            self.lines.append(f"{rounds} += 1.0")
            problem = f"a loop had not ended after {MOST_ROUNDS:,} rounds"
            self.fail(f"{rounds} > {MOST_ROUNDS}", LimitError, problem)
            return self.test(test)

        return self.loop(begin, body)

    def for_loop(self, target: ast.expr, over: Value, body: list[ast.stmt]) -> bool:
        """`for`. Over a tuple or a short range it is written out, which keeps it fast."""
        items = None if isinstance(over, Range) else Pack((*map(self.hold, self.items(over)),))
        inside = (node for statement in body for node in ast.walk(statement))
        if items and not any(isinstance(node, ast.Break | ast.Continue) for node in inside):
            for item in items.items:
                self.assign(target, item)
                if not self.run(body):
                    return False
            return True
        if not isinstance(over, Range):
            over = Range(literal(0), literal(len(items.items if items else ())), literal(1))
        at, step = self.number(self.put(self.temporary(), over.start)).code, over.step.code

        def begin() -> Number:
            return Number("", Kind.BOOL, test=f"(({over.stop.code} - {at}) * {step} > 0)")

        def advance() -> None:
            value = Number(at, Kind.INT)
            self.assign(target, self.item(items, value) if items else value)
            self.lines.append(f"{at} += {step}")

        return self.loop(begin, body, advance)

    def comprehend(self, node: ast.ListComp | ast.GeneratorExp, consumer: object) -> Value:
        """A comprehension is written out, or else it must be summed, in a loop."""
        first, lazy = node.generators[0], isinstance(node, ast.GeneratorExp)
        over = self.evaluate(first.iter)
        if isinstance(over, Range) or first.ifs or node.generators[1:]:
            if consumer is not sum:
                raise Unsupported("makes a list whose length is not fixed")
            return Pack((self.summed(copy.deepcopy(node), over),))
        outer, values, mark = self.flow.variables, [], len(self.events)
        inner = (value.node for value in outer.values() if isinstance(value, Inner))
        if any(
            names_in(function) - bound_names(function) & names_in(first.target)
            for function in inner
        ):
            raise Unsupported("needs a variable whose name no inner function uses")
        for item in [*map(self.hold, self.items(over))]:
            self.assign(first.target, item, self.alias)
            values.append(self.hold(self.evaluate(node.elt)))
        acts = any(event.kind not in ("read", "look") for event in self.events[mark:])
        binds = any(isinstance(part, ast.NamedExpr) for part in ast.walk(node))
        if binds or (lazy and consumer not in TAKE_ALL and (acts or consumer not in (any, all))):
            raise Unsupported("needs a plain loop in place of this generator")
        self.flow = self.flow._replace(variables=outer)
        return Pack(tuple(values))

    def alias(self, name: str, value: Value) -> None:
        """Let a name stand for a value that is held already."""
        self.flow = self.flow._replace(variables=self.flow.variables | {name: value})

    def summed(self, node: ast.ListComp | ast.GeneratorExp, over: Value) -> Value:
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
