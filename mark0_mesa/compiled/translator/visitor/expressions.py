"""Expressions. Whatever has an effect becomes a line of its own, in Python's order."""

import ast
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Any, cast

from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.scalar_arrays import shared
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Handle,
    InnerFunction,
    Method,
    Number,
    ObjectRef,
    Super,
    TupleValue,
    Unsupported,
    Value,
    literal,
)
from mark0_mesa.compiled.translator.semantics import (
    aliasing,
    arrays,
    attributes,
    containers,
    operators,
)
from mark0_mesa.compiled.translator.semantics.operators import SIGNS

Comprehension = ast.ListComp | ast.DictComp | ast.GeneratorExp

_PLAIN_FUNCTIONS = (ast.Lambda, ast.Name, ast.Attribute)  # which give the same in every round

_IN_PLACE_OF_SYNTAX = (
    (ast.Import | ast.ImportFrom | ast.ClassDef | ast.FunctionDef, Advice.AT_TOP_LEVEL),
    (ast.Global | ast.Nonlocal, Advice.ON_AGENT),
    (ast.Try, Advice.IF),
    (ast.With, Advice.BETWEEN_STEPS),
    (ast.For | ast.While, Advice.FLAG),  # with an `else`
    (ast.Yield | ast.YieldFrom, Advice.RETURN_LIST),
    (ast.JoinedStr, Advice.FIXED_TEXT),
    (ast.Set | ast.SetComp, Advice.NO_SET),
    (ast.Starred | ast.Dict | ast.Delete, Advice.LOOP),
)


def unsupported(node: ast.AST) -> Unsupported:
    """The refusal of a construct that never compiles."""
    found = (advice for kinds, advice in _IN_PLACE_OF_SYNTAX if isinstance(node, kinds))
    return Unsupported("is a kind of Python that does not compile", next(found, None))


class Expressions(Frame):
    """`local_names` are all the names that the function binds, whether or not it has yet."""

    local_names: frozenset[str]

    @abstractmethod
    def comprehension(self, node: Comprehension, consumer: object) -> Value:
        """Translate a comprehension that is handed to `consumer`."""

    def evaluate(self, node: ast.expr) -> Value:
        """Translate an expression. After an error, `self.node` is the one at fault."""
        outer, self.node = self.node, node
        value = self._evaluate(node)
        self.node = outer
        return value

    def _evaluate(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return self.env.ref(value) if is_symbol(value) else literal(value)
            case ast.Name(name):
                if name in self.flow.variables:
                    return self.variable(node)
                if name in self.local_names or name in self.forgotten:
                    usual = f"may have no value here, or one of two sorts: {Advice.FIRST_VALUE}"
                    raise Unsupported(self.forgotten.get(name, usual))
                return attributes.global_name(self, self.mangled(name))
            case ast.Attribute(owner, name):
                return attributes.get_attribute(self, self.evaluate(owner), self.mangled(name))
            case ast.Subscript(owner, key):
                return containers.subscript(self, *self.evaluate_subscript(owner, key))
            case ast.Tuple(items):
                return TupleValue(tuple(self.evaluate_all(items)))
            case ast.List(items):
                return containers.list_display(self, self.site(), tuple(self.evaluate_all(items)))
            case ast.Dict(keys, values) if all(keys):
                parts = self.evaluate_all(
                    n for pair in zip(keys, values, strict=True) for n in pair if n
                )
                return containers.dict_display(self, self.site(), parts[::2], parts[1::2])
            case ast.BinOp(left, sign, right) if type(sign) in SIGNS:
                return operators.binary(self, SIGNS[type(sign)], *self.evaluate_all([left, right]))
            case ast.UnaryOp(ast.Not(), operand):
                return operators.negated(self.test(operand))
            case ast.UnaryOp(sign, operand):
                return operators.unary(self, SIGNS[type(sign)], self.evaluate(operand))
            case ast.BoolOp(sign, operands):
                return self.boolean_operation(sign, operands, as_test=False)
            case ast.Compare(left, signs, others):
                return self.comparison(self.evaluate(left), signs, others)
            case ast.IfExp(test, yes, no):
                return self.select(
                    self.test(test), lambda: self.evaluate(yes), lambda: self.evaluate(no)
                )
            case ast.NamedExpr(ast.Name(name), given):
                self.bind(name, self.evaluated(self.evaluate(given)))
                return self.resolved(self.flow.variables[name])
            case ast.Lambda():
                return InnerFunction(node)
            case ast.ListComp() | ast.DictComp():
                return self.comprehension(node, list)
            case ast.GeneratorExp():
                raise Unsupported("needs a list in the place of this generator", Advice.LIST)
            case ast.Call():
                return self.evaluate_call(node)
        raise unsupported(node)

    def variable(self, node: ast.Name) -> Value:
        """A local variable's value. If it is read again later, it goes on holding that."""
        value = self.resolved(self.flow.variables[node.id])
        if isinstance(value, Number) and Boxing.ARRAY in value.boxing:
            uses = (x for x in ast.walk(self.source.node) if isinstance(x, ast.Name))
            here = node.lineno, node.col_offset
            if any(use.id == node.id and (use.lineno, use.col_offset) > here for use in uses):
                return shared(value)
        return value

    def evaluate_subscript(
        self, owner: ast.expr, key: ast.expr
    ) -> tuple[Value, list[arrays.Index]]:
        """The two sides of `owner[key]`. A slice is a tuple of its three parts."""
        keys = key.elts if isinstance(key, ast.Tuple) else [key]
        parts = [(k.lower, k.upper, k.step) if isinstance(k, ast.Slice) else (k,) for k in keys]
        found, *values = self.evaluate_all([owner, *filter(None, chain(*parts))])
        given: list[Any] = [tuple(node and values.pop(0) for node in part) for part in parts]
        return found, [part if len(part) == 3 else part[0] for part in given]

    def mangled(self, name: str) -> str:
        """A private name, as Python spells it inside a class."""
        owner = self.source.class_name.lstrip("_")
        return f"_{owner}{name}" if owner and name[:2] == "__" != name[-2:] else name

    def evaluate_all(self, nodes: Iterable[ast.expr], values: Iterable[Value] = ()) -> list[Value]:
        """Evaluate from left to right. Lines that one needs must not change those before it."""
        values = list(values)
        for node in nodes:
            mark, effects = len(self.lines), len(self.effects)
            starred = isinstance(node, ast.Starred)
            value = self.evaluate(node.value if isinstance(node, ast.Starred) else node)
            if later := self.lines[mark:]:
                del self.lines[mark:]
                values = list(map(self.evaluated, values))
                if any(aliasing.is_spoilt(earlier, self.effects[effects:]) for earlier in values):
                    raise Unsupported(
                        "uses a sequence in the same expression that changes it", Advice.SPLIT
                    )
                self.lines += later
            values += self.items(value) if starred else [value]
        return values

    def test(self, node: ast.expr) -> Number:
        """An expression of which only the truth matters."""
        if isinstance(node, ast.BoolOp):
            return self.number(self.boolean_operation(node.op, node.values, as_test=True))
        self.node = node
        return operators.truth_of(self, self.evaluate(node))

    def boolean_operation(self, sign: ast.boolop, operands: list[ast.expr], as_test: bool) -> Value:
        """`a and b`, or `a or b`."""
        first = self.test(operands[0]) if as_test else self.evaluate(operands[0])
        if len(operands) == 1:
            return first
        test, both = operators.truth_of(self, first), isinstance(sign, ast.And)
        if isinstance(first, Number) and first.kind is Kind.BOOL:
            first = literal(not both).as_boxing(first.boxing)
        elif isinstance(first, Number | Handle | Array):
            test = operators.truth_of(self, first := self.evaluated(first))
        sides = (lambda: self.boolean_operation(sign, operands[1:], as_test), lambda: first)
        return self.select(test, *(sides if both else sides[::-1]))

    def comparison(self, left: Value, signs: list[ast.cmpop], others: list[ast.expr]) -> Value:
        """`a < b <= c`, and `a in (b, c)`."""
        operand = others[0]
        if isinstance(operand, ast.Set) and isinstance(signs[0], ast.In | ast.NotIn):
            operand = ast.copy_location(ast.Tuple(operand.elts, ast.Load()), operand)
        left, right = self.evaluate_all([operand], [left])
        right = self.evaluated(right) if signs[1:] and isinstance(others[0], ast.Call) else right
        sign = SIGNS.get(type(signs[0]), "in")
        if sign[0] != "i" and not signs[1:] and (arrays.is_array(left) or arrays.is_array(right)):
            return arrays.elementwise(self, partial(operators.compare, self, sign), left, right)
        if sign != "in":
            result = operators.compare(self, sign, left, right)
        else:
            result = operators.contains(self, right, left)
            result = operators.negated(result) if isinstance(signs[0], ast.NotIn) else result
        if not signs[1:]:
            return result
        false = literal(False).as_boxing(result.boxing)
        rest = partial(self.comparison, right, signs[1:], others[1:])
        return self.select(result, rest, lambda: false)

    def _as_generator(self, node: ast.expr) -> ast.expr:
        """`map(function, items)` or `filter(function, items)`, as the generator that it is."""
        match node:
            case ast.Call(ast.Name("map" | "filter") as name, [function, items], []):
                found = getattr(self.evaluate(name), "object", None)
                if found in (map, filter) and isinstance(function, _PLAIN_FUNCTIONS):
                    item = ast.Name("item_of_map", ast.Load())
                    called = ast.Call(function, [item], [])
                    target, tests = ast.Name(item.id, ast.Store()), [called] * (found is filter)
                    loop = ast.comprehension(target, items, cast(Any, tests), 0)
                    made = ast.GeneratorExp(item if tests else called, [loop])
                    return ast.fix_missing_locations(ast.copy_location(made, node))
        return node

    def evaluate_call(self, node: ast.Call) -> Value:
        """A call, with its arguments."""
        function = self.evaluate(node.func)
        known = function.object if isinstance(function, ObjectRef) else None
        if known is super:
            first = [argument.arg for argument in self.source.node.args.args[:1]]
            given = node.args or [ast.Name(name, ast.Load()) for name in ("__class__", *first)]
            match self.evaluate_all(ast.copy_location(part, node) for part in given):
                case [ObjectRef(object=type() as after), ObjectRef() | Handle() as owner]:
                    return Super(after, owner)
            raise unsupported(node)
        if known is print:
            raise Unsupported("prints", Advice.RECORD)
        if isinstance(function, Method) and (node.args or node.keywords):
            function = self.evaluated(function)
        nodes, values = [*node.args, *(keyword.value for keyword in node.keywords)], []
        nodes[:1] = map(self._as_generator, nodes[:1])
        if nodes and isinstance(nodes[0], ast.GeneratorExp):
            values, nodes = [self.comprehension(nodes[0], known)], nodes[1:]
            if known is next:
                return self.call_prelude("first", *self.evaluate_all(nodes, values))
        values = self.evaluate_all(nodes, values)
        count = len(values) - len(node.keywords)
        keywords: dict[str, Value] = {}
        for keyword, value in zip(node.keywords, values[count:], strict=True):
            if keyword.arg:
                keywords[keyword.arg] = value
            elif isinstance(value, TupleValue) and value.sort == "keywords":
                keywords.update(zip(value.names, value.items, strict=True))
            else:
                raise Unsupported("takes its keywords from a dict", Advice.WRITE_OUT)
        return self.call(function, values[:count], keywords)
