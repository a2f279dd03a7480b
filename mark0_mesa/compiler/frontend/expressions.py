"""Expressions. Whatever has an effect becomes a line of its own, in Python's order."""

import ast
from collections.abc import Iterable
from functools import reduce

from mark0_mesa.compiler.frontend.aliasing import shared
from mark0_mesa.compiler.frontend.attributes import Attributes
from mark0_mesa.compiler.frontend.operators import SIGNS
from mark0_mesa.compiler.frontend.values import (
    InnerFunction,
    Number,
    ObjectRef,
    Super,
    TupleValue,
    Unsupported,
    Value,
    literal,
    truth,
)
from mark0_mesa.state.kinds import Form, Kind

UNSUPPORTED = "is a kind of Python that does not compile"


class Expressions(Attributes):
    """`local_names` are all the names that the function binds, whether or not it has yet."""

    local_names: set[str]

    def comprehension(self, node: ast.ListComp | ast.GeneratorExp, consumer: object) -> Value:
        """Translate a comprehension that is handed to `consumer`."""
        raise NotImplementedError

    def bind(self, name: str, value: Value) -> None:
        """Assign to a variable."""
        raise NotImplementedError

    def evaluate(self, node: ast.expr) -> Value:
        """Translate an expression. After an error, `self.node` is the one at fault."""
        outer, self.node = self.node, node
        value = self._evaluate(node)
        self.node = outer
        return value

    def _evaluate(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                is_symbol = value is None or isinstance(value, str)
                return self.env.ref(value) if is_symbol else literal(value)
            case ast.Name(name):
                if name in self.flow.variables:
                    return self.variable(node)
                if name in self.local_names:
                    raise Unsupported("may have no value here, or one that is not a number")
                return self.global_name(self.mangled(name))
            case ast.Attribute(owner, name):
                return self.attribute(self.evaluate(owner), self.mangled(name))
            case ast.Subscript(owner, ast.Slice() as part):
                items = self.items(self.evaluate(owner))
                ends = [
                    self.constant_int(e) if e else None for e in (part.lower, part.upper, part.step)
                ]
                return TupleValue(items[slice(*ends)])
            case ast.Subscript(owner, key):
                return self.item(*self.evaluate_all([owner, key]))
            case ast.Tuple(items) | ast.List(items):
                return TupleValue(tuple(self.evaluate_all(items)))
            case ast.BinOp(left, sign, right) if type(sign) in SIGNS:
                return self.arithmetic(SIGNS[type(sign)], *self.evaluate_all([left, right]))
            case ast.UnaryOp(ast.Not(), operand):
                return self.negated(self.test(operand))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return self.unary(isinstance(sign, ast.USub), self.evaluate(operand))
            case ast.BoolOp(sign, operands):
                return self.boolean_operation(isinstance(sign, ast.And), operands, as_test=False)
            case ast.Compare(left, signs, others):
                return self.comparison(self.evaluate(left), signs, others)
            case ast.IfExp(test, yes, no):
                return self.select(
                    self.test(test), lambda: self.evaluate(yes), lambda: self.evaluate(no)
                )
            case ast.NamedExpr(ast.Name(name), given):
                self.bind(name, self.evaluated(self.evaluate(given)))
                return self.flow.variables[name]
            case ast.Lambda():
                return InnerFunction(node)
            case ast.ListComp():
                return self.comprehension(node, list)
            case ast.Call():
                return self.evaluate_call(node)
        raise Unsupported(UNSUPPORTED)

    def variable(self, node: ast.Name) -> Value:
        """A local variable's value. If it is read again later, it goes on holding that."""
        value = self.flow.variables[node.id]
        if isinstance(value, Number) and Form.ARRAY in value.form:
            uses = (n for n in ast.walk(self.source.node) if isinstance(n, ast.Name))
            here = node.lineno, node.col_offset
            if any(use.id == node.id and (use.lineno, use.col_offset) > here for use in uses):
                return shared(value)
        return value

    def mangled(self, name: str) -> str:
        """A private name, as Python spells it inside a class."""
        owner = self.source.class_name.lstrip("_")
        return f"_{owner}{name}" if owner and name[:2] == "__" != name[-2:] else name

    def constant_int(self, node: ast.expr) -> int:
        """A whole number that is known now."""
        if (value := self.whole(self.evaluate(node)).value) is None:
            raise Unsupported("needs a number that is written out")
        return int(value)

    def evaluate_all(self, nodes: Iterable[ast.expr], values: Iterable[Value] = ()) -> list[Value]:
        """Evaluate from left to right. Lines that one needs must not change those before it."""
        values = list(values)
        for node in nodes:
            mark = len(self.lines)
            starred = isinstance(node, ast.Starred)
            value = self.evaluate(node.value if isinstance(node, ast.Starred) else node)
            if later := self.lines[mark:]:
                del self.lines[mark:]
                values = list(map(self.evaluated, values))
                self.lines += later
            values += self.items(value) if starred else [value]
        return values

    def truth_of(self, value: Value) -> Number:
        """`bool(value)`."""
        if isinstance(value, ObjectRef) and (value.object is None or type(value.object) is str):
            return literal(bool(value.object))
        number = self.number(value)
        if number.value is not None:
            return literal(bool(number.value))
        return number.as_form(Form.PYTHON) if number.kind is Kind.BOOL else truth(number.condition)

    def negated(self, test: Number) -> Number:
        """`not test`."""
        return truth(f"not {test.condition}") if test.value is None else literal(not test.value)

    def test(self, node: ast.expr) -> Number:
        """An expression of which only the truth matters."""
        if isinstance(node, ast.BoolOp):
            return self.number(
                self.boolean_operation(isinstance(node.op, ast.And), node.values, True)
            )
        self.node = node
        return self.truth_of(self.evaluate(node))

    def boolean_operation(self, both: bool, operands: list[ast.expr], as_test: bool) -> Value:
        """`a and b`, or `a or b`."""
        first = self.test(operands[0]) if as_test else self.evaluate(operands[0])
        if len(operands) == 1:
            return first
        test = self.truth_of(first)
        if isinstance(first, Number) and first.kind is Kind.BOOL:
            first = literal(not both).as_form(first.form)
        elif isinstance(first, Number):
            test = self.truth_of(first := self.evaluated(first))
        sides = (lambda: self.boolean_operation(both, operands[1:], as_test), lambda: first)
        return self.select(test, *(sides if both else sides[::-1]))

    def comparison(self, left: Value, signs: list[ast.cmpop], others: list[ast.expr]) -> Value:
        """`a < b <= c`, and `a in (b, c)`."""
        left, right = self.evaluate_all(others[:1], [left])
        right = self.evaluated(right) if signs[1:] and isinstance(others[0], ast.Call) else right
        if type(signs[0]) in SIGNS:
            result = self.compare(SIGNS[type(signs[0])], left, right)
        else:
            found = [self.compare("==", left, item) for item in self.items(right)]
            result = reduce(self.any_of, found, literal(False)).as_form(Form.PYTHON)
            result = self.negated(result) if isinstance(signs[0], ast.NotIn) else result
        if not signs[1:]:
            return result
        rest = (
            lambda: self.comparison(right, signs[1:], others[1:]),
            lambda: literal(False).as_form(result.form),
        )
        return self.select(result, *rest)

    def any_of(self, one: Number, other: Number) -> Number:
        """`one or other`, of two truth values that are worked out already."""
        return self.number(self.select(one, lambda: literal(True), lambda: other))

    def evaluate_call(self, node: ast.Call) -> Value:
        """A call, with its arguments."""
        function = self.evaluate(node.func)
        known = function.object if isinstance(function, ObjectRef) else None
        if known is super:
            first = [argument.arg for argument in self.source.node.args.args[:1]]
            given = node.args or [ast.Name(name, ast.Load()) for name in ("__class__", *first)]
            match self.evaluate_all(ast.copy_location(part, node) for part in given):
                case [ObjectRef(object=type() as after), ObjectRef() as owner]:
                    return Super(after, owner)
            raise Unsupported(UNSUPPORTED)
        if known is print:
            raise Unsupported("prints")
        match node.args, node.keywords:
            case [ast.GeneratorExp() | ast.ListComp() as items], []:
                return self.call(function, [self.comprehension(items, known)], {})
        values = self.evaluate_all([*node.args, *(keyword.value for keyword in node.keywords)])
        count = len(values) - len(node.keywords)
        keywords: dict[str, Value] = {}
        for keyword, value in zip(node.keywords, values[count:], strict=True):
            if keyword.arg:
                keywords[keyword.arg] = value
            elif isinstance(value, TupleValue) and value.sort == "keywords":
                keywords.update(zip(value.names, value.items, strict=True))
            else:
                raise Unsupported("takes its keywords from a dict")
        return self.call(function, values[:count], keywords)
