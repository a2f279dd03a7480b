"""Statements: assignments, branches, loops, and the ways out of a function."""

import ast
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import cast

from mark0_mesa._support.code.user_code import Origin, origin
from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import ARRAYS, NOTHING, Boxing, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import RETURN_ON_FAULT, Flow, meet
from mark0_mesa.compiled.translator.core.scalar_arrays import shared
from mark0_mesa.compiled.translator.core.values import (
    Array,
    InnerFunction,
    Method,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    identifier,
    literal,
    numbers_in,
    sort_of,
)
from mark0_mesa.compiled.translator.semantics import (
    agent_lists,
    aliasing,
    arrays,
    attributes,
    containers,
    operators,
)
from mark0_mesa.compiled.translator.semantics.containers import is_run_time
from mark0_mesa.compiled.translator.semantics.operators import SIGNS
from mark0_mesa.compiled.translator.visitor.expressions import Expressions, unsupported

MAX_ITERATIONS = 10**8  # Ctrl-C cannot end a compiled loop
_CHANGED_IN_LOOP = "changes the sequence that its loop goes through"


class Consume(ast.stmt):
    """Stands for the innermost statement in the loops of a comprehension."""

    action: Callable[[], bool]


def placeholder(number: int) -> str:
    """Stands for what the `return` with this number gives, until all of them are known."""
    return f"RETURNED_{number}_"


class Statements(Expressions):
    """Each method returns whether the next statement can be reached."""

    returns: list[tuple[Value, Flow]]
    bound_to_arrays: list[str]  # each variable, whenever it is given a sequence in memory
    exits: dict[str, list[Flow]]  # where the innermost loop meets `break` and `continue`

    def run(self, body: list[ast.stmt]) -> bool:
        """Translate statements."""
        for k, statement in enumerate(body):
            self.rest_of_block = body[k:]
            if not self.execute(statement):
                return False
        return True

    def execute(self, node: ast.stmt) -> bool:
        """Translate one statement."""
        self.node = node
        match node:
            case Consume():
                return node.action()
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
                if targets[1:] and arrays.is_sequence(value):
                    self._assign_through_variable(targets, value)
                else:
                    for target in targets:
                        self.assign(target, value)
            case ast.AnnAssign(target, value=ast.expr() as given):
                self.assign(target, self.evaluated(self.evaluate(given)))
            case ast.AugAssign(target, sign, given) if type(sign) in SIGNS:
                self.augmented(target, SIGNS[type(sign)], given)
            case ast.FunctionDef(name, decorator_list=[]):
                self.bind(name, InnerFunction(node))
            case ast.If(test, yes, no):
                return self.if_statement(self.test(test), yes, no)
            case ast.Match(subject, cases):
                name = self.hidden_variable(self.evaluate(subject))
                return self.run(_as_if_statements(ast.Name(name, ast.Load()), cases))
            case ast.Delete([ast.Subscript(owner, key)]) if not isinstance(key, ast.Slice):
                items, index = self.evaluate_all([owner, key])
                if sort_of(items) != "list":
                    raise Unsupported("deletes an item of something other than a list", Advice.LIST)
                self.call(Method("pop", items), [index], {})
            case ast.While(test, body, []):
                return self.while_loop(test, body)
            case ast.For(target, over, body, []):
                return self._for_statement(target, self.evaluate(over), body)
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
                    failed = operators.negated(self.test(test)).condition
                    self.raise_if(failed, AssertionError, _text(message or test))
            case _:
                raise unsupported(node)
        return True

    def _assign_through_variable(self, targets: list[ast.expr], value: Value) -> None:
        """`a = b = value`. The alias analysis sees a sequence only while a variable holds it."""
        name = self.hidden_variable(value)
        for target in targets:
            self.assign(target, self.evaluate(ast.copy_location(ast.Name(name), target)))

    def augmented(self, target: ast.expr, sign: str, given: ast.expr) -> None:
        """`target += given`, or the like. An array is changed in place."""
        store: Callable[[Value], None]
        match target:
            case ast.Attribute(of, name):
                owner, name = self.evaluated(self.evaluate(of)), self.mangled(name)
                old = attributes.get_attribute(self, owner, name)
                store = partial(attributes.set_attribute, self, owner, name)
            case ast.Subscript(of, key):
                owner, indices = self.evaluate_subscript(of, key)
                owner = self.evaluated(owner)
                indices = containers.evaluated_indices(self, indices)
                old = containers.subscript(self, owner, indices)
                store = partial(containers.assign_subscript, self, owner, indices)
            case _:
                old, store = self.evaluate(target), partial(self.assign, target)
                arguments = (argument.arg for argument in self.source.node.args.args)
                if isinstance(old, Number) and getattr(target, "id", "") in arguments:
                    self.env.arrays.note_binding(shared(old))  # the caller holds it too
        old, operand = self.evaluate_all([given], [old])
        if not arrays.is_sequence(old):
            store(self.in_place(sign, old, operand))
        elif sign == "+" and sort_of(old) in ("list", "deque"):
            self.call(Method("extend", old), [operand], {})
        elif not arrays.is_array(old):
            raise Unsupported(
                "changes a list or a tuple in a way that does not compile", Advice.LOOP
            )
        elif isinstance(target, ast.Subscript):
            store(operators.binary(self, sign, old, operand))
        else:
            array = cast(Array, containers.mutable(self, old))
            arrays.fill(self, array, operators.binary(self, sign, old, operand))

    def in_place(self, sign: str, old: Value, operand: Value) -> Value:
        """The new value of a number. One that is an array with no axes stays one."""
        self.env.arrays.note_mutation(number := self.number(old))
        result = operators.binary(self, sign, old, operand)
        if isinstance(result, Number) and number.boxing & ARRAYS:
            return result.as_boxing(result.boxing | Boxing.ARRAY)
        return result

    def bind(self, name: str, value: Value) -> None:
        """An object is stored as a reference, since another path may bind another."""
        value = self.as_handle(value) or value
        if isinstance(value, ObjectRef) and origin(self.source.file) is Origin.USER:
            value = value if arrays.is_sequence(value) else self.as_choice(value) or value
        if any(isinstance(part, Array) for part in numbers_in(value)):
            self.bound_to_arrays.append(name)
            value = aliasing.with_site(value, (self.site(), name))
        self.set_variable(name, self.copy_to(identifier(name), value))

    def assign(
        self, target: ast.expr, value: Value, bind: Callable[..., None] | None = None
    ) -> None:
        """`target = value`."""
        if isinstance(value, Number) and origin(self.source.file) is not Origin.BUILT_IN:
            self.env.arrays.note_binding(value)
        match target:
            case ast.Name(name):
                (bind or self.bind)(name, value)
            case ast.Attribute(of, name):
                value, owner = self.evaluate_all([of], [value])
                attributes.set_attribute(self, owner, self.mangled(name), value)
            case ast.Subscript(of, key):
                value = self.evaluated(value)
                containers.assign_subscript(self, *self.evaluate_subscript(of, key), value)
            case ast.Tuple(targets) | ast.List(targets):
                items, mark = self.unpacked(value, len(targets)), len(self.effects)
                for part, item in zip(targets, items, strict=True):
                    if aliasing.is_spoilt(item, self.effects[mark:]):
                        raise Unsupported("swaps sequences", Advice.COPY)
                    self.assign(part, aliasing.after_sharing(item, self.effects[mark:]), bind)
            case _:
                raise unsupported(target)

    def unpacked(self, value: Value, count: int) -> list[Value]:
        """The items of a sequence that must have so many."""
        if is_run_time(value) and not getattr(value, "shape", None):
            cursor = containers.cursor_over(self, value)
            self.stop_if(f"{cursor.length().code} != {count}", ValueError, "wrong number to unpack")
            return [self.evaluated(cursor.item(f"{k}.0")) for k in range(count)]
        if len(items := [*map(self.evaluated, self.items(value))]) != count:
            raise Unsupported(f"unpacks {len(items)} values into {count} names")
        return items

    def return_statement(self, value: Value) -> bool:
        """`return value`. Whether an object is returned at run time depends on the other paths."""
        if isinstance(value, ObjectRef):
            self.lines.append(f"return {placeholder(len(self.returns))}")
        else:
            self.lines.append(f"return {', '.join(number.code for number in numbers_in(value))}")
        self.returns.append((value, self.flow))
        return False

    def raise_statement(self, error: Value, arguments: list[ast.expr]) -> bool:
        """`raise error(arguments)`. A message that is worked out is given as it is written."""
        kind = error.object if isinstance(error, ObjectRef) else None
        if not (isinstance(kind, type) and issubclass(kind, BaseException)):
            raise Unsupported(
                "raises something that is not a class of exception", Advice.STANDARD_ERROR
            )
        if isinstance(kind.__init__, FunctionType) or issubclass(kind, Warning):
            raise Unsupported(
                "raises an exception that only Python can make", Advice.STANDARD_ERROR
            )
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
        bound = len(self.bound_to_arrays)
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
        allocates = any(effect.kind is Does.ALLOCATE for effect in self.effects[mark:])
        if allocates and top.variables.keys().isdisjoint(self.bound_to_arrays[bound:]):
            self.lines.append(f"{(start := self.temporary())} = f.top_")
            lines.insert(0, f"f.top_ = {start}")  # no temporary outlives its round
        self.block("while True:", lines)
        self.effects += self.effects[mark:]  # each may happen more than once
        self.stop_on_fault()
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

    def _for_statement(self, target: ast.expr, over: Value, body: list[ast.stmt]) -> bool:
        items = agent_lists.narrowed(self, over, target, agent_lists.first_test(body))
        goes_on = self.for_loop(target, items, body)
        if items is not over:
            self.forget(ast.unparse(target), "may be an agent other than a firm")
        return goes_on

    def for_loop(self, target: ast.expr, over: Value, body: list[ast.stmt]) -> bool:
        """`for`. Over a tuple or a short range it is unrolled, which keeps it fast."""
        if not containers.needs_loop(self, over) and not has_jumps(body):
            mark = len(self.effects)
            for item in containers.rounds(self, over):
                if aliasing.is_spoilt(item, self.effects[mark:]):
                    raise Unsupported(_CHANGED_IN_LOOP, Advice.COPY)
                self.assign(target, aliasing.after_sharing(item, self.effects[mark:]))
                if not self.run(body):
                    return False
            return True

        cursor, mark = containers.cursor_over(self, over), len(self.effects)
        if any(array.element == NOTHING for array in cursor.arrays):
            return True  # it is empty, and if it is ever filled, this is translated again
        position = self.number(self.copy_to(self.temporary(), literal(0))).code

        def begin() -> Number:
            return Number("", Kind.BOOL, test=f"({position} < {cursor.length().code})")

        def advance() -> None:
            self.assign(target, self.evaluated(cursor.item(position)))
            self.lines.append(f"{position} += 1.0")

        goes_on = self.loop(begin, body, advance)
        effects = self.effects[mark:]
        for array in cursor.arrays:  # Python itself refuses a change of the deque
            is_changed = array.sort == "deque" and aliasing.is_named(array, effects, Does.MODIFY)
            if is_changed or aliasing.is_spoilt(array, effects):
                raise Unsupported(_CHANGED_IN_LOOP, Advice.COPY)
        return goes_on


def has_jumps(body: list[ast.stmt]) -> bool:
    """Whether there is a `break` or a `continue` anywhere in it."""
    inside = (node for statement in body for node in ast.walk(statement))
    return any(isinstance(node, ast.Break | ast.Continue) for node in inside)


def _as_if_statements(subject: ast.expr, cases: list[ast.match_case]) -> list[ast.stmt]:
    """The cases of a `match`, as `if` and `elif`."""
    rest: list[ast.stmt] = []
    for case in reversed(cases):
        tests = [_test_for(subject, case.pattern), *filter(None, [case.guard])]
        statement = ast.If(ast.BoolOp(ast.And(), tests), case.body, rest)
        rest = [ast.fix_missing_locations(ast.copy_location(statement, case.pattern))]
    return rest


def _test_for(subject: ast.expr, pattern: ast.pattern) -> ast.expr:
    match pattern:
        case ast.MatchValue(value):
            return ast.Compare(subject, [ast.Eq()], [value])
        case ast.MatchSingleton(constant):
            return ast.Compare(subject, [ast.Is()], [ast.Constant(constant)])
        case ast.MatchOr(patterns):
            return ast.BoolOp(ast.Or(), [_test_for(subject, each) for each in patterns])
        case ast.MatchAs(None, None):
            return ast.Constant(True)
    raise Unsupported("has a pattern other than constants, | and _", Advice.IF)


def _text(node: ast.expr) -> object:
    return node.value if isinstance(node, ast.Constant) else ast.unparse(node)
