"""Turns the functions of a generated module into LLVM's intermediate representation.

Direct lowering: Numba could compile them as they are, but its analysis of bytecode and its type
inference take several times as long as all that LLVM then does. Generated code needs neither. A
variable has the type of its first assignment, and in a translated function it is a float64. Each
operator and each library function is still typed and lowered by Numba.

A function's decorator says how it is treated:

    @translated    all its numbers are float64s, and it becomes a part of its caller
    @inlined       it becomes a part of its caller
    none           it stays a function
"""

import ast
import builtins
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils

from mark0_mesa.compiled.backend.intrinsics import mark_not_unrolled

_OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.USub: operator.neg, ast.Pow: operator.pow},
}


class Typed(NamedTuple):
    """A value of LLVM's, or the address of one, with its type as Numba has it."""

    value: Any
    type: Any


class ModuleLowering:
    """Lowers each function when it is first called. `names` are the module's other globals."""

    def __init__(self, context: Any, trees: list[ast.FunctionDef], names: dict[str, Any]) -> None:
        self.context, self.names = context, vars(builtins) | names
        self.trees = {tree.name: tree for tree in trees}
        self._functions: dict[str, tuple[Any, Any]] = {}
        self._library: dict[Any, tuple[Any, Any]] = {}

    def call(self, builder: Any, name: str, arguments: list[Typed], result: Any = None) -> Typed:
        """Call a function of the module. Unless `result` says otherwise, it returns floats."""
        if name not in self._functions:
            lowering = FunctionLowering(self, self.trees[name], builder.module, arguments, result)
            self._functions[name] = lowering.function, lowering.signature
        function, signature = self._functions[name]
        values = self._cast_all(builder, arguments, signature)
        _, value = self.context.call_conv.call_function(  # none of them raises
            builder, function, signature.return_type, signature.args, values
        )
        return Typed(value, signature.return_type)

    def apply(self, builder: Any, function: Any, *arguments: Typed) -> Typed:
        """Call an operator, or anything else that Numba knows."""
        key = function, *(id(argument.type) for argument in arguments)  # types are interned
        if key not in self._library:
            typing = self.context.typing_context
            kind = typing.resolve_value_type(function)
            signature = typing.resolve_function_type(kind, tuple(x.type for x in arguments), {})
            self._library[key] = self.context.get_function(kind, signature), signature
        implementation, signature = self._library[key]
        value = implementation(builder, self._cast_all(builder, arguments, signature))
        return Typed(value, signature.return_type)

    def cast(self, builder: Any, given: Typed, kind: Any) -> Any:
        """The value, converted to this type."""
        if given.type is kind:
            return given.value
        return self.context.cast(builder, given.value, given.type, kind)

    def _cast_all(self, builder: Any, arguments: Any, signature: Any) -> list[Any]:
        return [self.cast(builder, *pair) for pair in zip(arguments, signature.args, strict=True)]


class FunctionLowering:
    """Lowers one function, as it is created."""

    def __init__(
        self,
        module: ModuleLowering,
        tree: ast.FunctionDef,
        code: Any,
        arguments: list[Typed],
        result: Any,
    ) -> None:
        self.module, self.context = module, module.context
        decorators = [*map(ast.unparse, tree.decorator_list)]
        self.is_translated = "translated" in decorators
        kinds = [self._variable_type(argument.type) for argument in arguments]
        self.signature = (result or _result_type(tree))(*kinds)
        convention = self.context.call_conv
        layout = convention.get_function_type(self.signature.return_type, kinds)
        self.function = ir.Function(code, layout, code.get_unique_name(tree.name))
        self.function.linkage = "internal"
        if decorators or tree.name == "main":
            self.function.attributes.add("alwaysinline")

        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.variables: dict[str, Typed] = {}
        self.loops: list[dict[type, Any]] = []  # where `continue` and `break` go in each
        values = convention.decode_arguments(self.builder, kinds, self.function)
        for parameter, value, kind in zip(tree.args.args, values, kinds, strict=True):
            self.assign(ast.Name(parameter.arg), Typed(value, kind))
        self.run(tree.body)
        if self.signature.return_type is types.none:
            self.execute(ast.Return(None))
        self.builder.unreachable()

    def _variable_type(self, kind: Any) -> Any:
        is_number = isinstance(kind, types.Number | types.Boolean)
        return types.float64 if is_number and self.is_translated else kind

    # Statements

    def run(self, body: list[ast.stmt]) -> None:
        for statement in body:
            self.execute(statement)

    def execute(self, node: ast.stmt) -> None:
        builder = self.builder
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(parts)):
                for target, value in zip(targets, [*map(self.evaluate, parts)], strict=True):
                    self.assign(target, value)
            case ast.Assign(targets, given):
                value = self.evaluate(given)
                for target in targets:
                    self.assign(target, value)
            case ast.AugAssign(target, sign, given):
                self.assign(target, self.evaluate(ast.BinOp(target, sign, given)))
            case ast.Expr(given):
                self.evaluate(given)
            case ast.If(test, yes, no):
                with builder.if_else(self.truth(test)) as branches:
                    for branch, body in zip(branches, (yes, no), strict=True):
                        with branch:
                            self.run(body)
            case ast.While(test, body):
                self.loop(lambda: self.truth(test), lambda: self.run(body))
            case ast.For(target, ast.Call(ast.Name("range"), ends), body):
                self.for_loop(target, ends, body)
            case ast.Break() | ast.Continue():
                builder.branch(self.loops[-1][type(node)])
                builder.position_at_end(builder.append_basic_block())
            case ast.Return(given):
                kind, value = self.signature.return_type, self.evaluate(given or ast.Constant(None))
                returned = self.module.cast(builder, value, kind)
                returned = self.context.get_return_value(builder, kind, returned)
                self.context.call_conv.return_value(builder, returned)
                builder.position_at_end(builder.append_basic_block())
            case _:
                assert isinstance(node, ast.Pass), ast.unparse(node)

    def loop(self, test: Callable[[], Any], body: Callable[[], None]) -> None:
        builder = self.builder
        head, inside, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        builder.cbranch(test(), inside, after)
        builder.position_at_end(inside)
        self.loops.append({ast.Continue: head, ast.Break: after})
        body()
        self.loops.pop()
        if self.is_translated:  # most are short, and unrolled they would take long to compile
            mark_not_unrolled(builder)
        builder.branch(head)
        builder.position_at_end(after)

    def for_loop(self, target: ast.expr, ends: list[ast.expr], body: list[ast.stmt]) -> None:
        """Over a range that counts up. Its variable is a whole number in any function."""
        builder, word = self.builder, ir.IntType(64)
        given = [self.module.cast(builder, self.evaluate(end), types.int64) for end in ends]
        start, stop, step = [*([] if given[1:] else [word(0)]), *given, word(1)][:3]
        counter = cgutils.alloca_once_value(builder, start)

        def one_round() -> None:
            self.assign(target, Typed(index := builder.load(counter), types.int64), types.int64)
            builder.store(builder.add(index, step, flags=["nsw"]), counter)
            self.run(body)

        self.loop(lambda: builder.icmp_signed("<", builder.load(counter), stop), one_round)

    def assign(self, target: ast.expr, value: Typed, kind: Any = None) -> None:
        builder = self.builder
        if isinstance(target, ast.Tuple):
            for k, part in enumerate(target.elts):
                self.assign(part, Typed(builder.extract_value(value.value, k), value.type[k]))
            return
        if isinstance(target, ast.Name) and target.id not in self.variables:
            kind = kind or self._variable_type(value.type)
            room = cgutils.alloca_once(builder, self.context.get_value_type(kind))
            self.variables[target.id] = Typed(room, kind)
        address, kind = self.address_of(target)
        builder.store(self.module.cast(builder, value, kind), address)

    def address_of(self, node: ast.expr) -> Typed:
        """That of a variable, of a record's field, or of an item behind a pointer."""
        match node:
            case ast.Name(name):
                return self.variables[name]
            case ast.Attribute(owner, name):
                record, layout = self.evaluate(owner)
                kind = layout.typeof(name)
                stored = self.context.get_value_type(getattr(kind, "dtype", kind))
                at = cgutils.get_record_member(self.builder, record, layout.offset(name), stored)
                return Typed(at, kind)
            case ast.Subscript(owner, key):
                pointer, kind = self.evaluate(owner)
                index = self.module.cast(self.builder, self.evaluate(key), types.int64)
                return Typed(self.builder.gep(pointer, [index]), kind.dtype)
        raise AssertionError(ast.unparse(node))

    # Expressions

    def truth(self, node: ast.expr) -> Any:
        return self.module.cast(self.builder, self.evaluate(node), types.boolean)

    def evaluate(self, node: ast.expr) -> Typed:
        builder, module = self.builder, self.module
        match node:
            case ast.Constant(value):
                return self.constant(value)
            case ast.Name(name) | ast.Attribute(ast.Name(name)) if name not in self.variables:
                return self.constant(self.global_value(node))
            case ast.Subscript(ast.Tuple() as items, key):
                return module.apply(builder, operator.getitem, *map(self.evaluate, (items, key)))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                address, kind = self.address_of(node)
                if isinstance(kind, types.NestedArray):
                    return Typed(address, types.CPointer(kind.dtype))
                return Typed(builder.load(address), kind)
            case ast.Tuple(parts):
                values = [module.cast(builder, self.evaluate(x), types.float64) for x in parts]
                kind = types.UniTuple(types.float64, len(values))
                return Typed(self.context.make_tuple(builder, kind, values), kind)
            case ast.UnaryOp(ast.Not(), operand):
                return Typed(builder.not_(self.truth(operand)), types.boolean)
            case ast.UnaryOp(sign, operand):
                return module.apply(builder, _OPERATORS[type(sign)], self.evaluate(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return module.apply(
                    builder, _OPERATORS[type(sign)], *map(self.evaluate, (left, right))
                )
            case ast.Compare(left, signs, others):  # no operand has a side effect
                pairs = zip([left, *others], signs, others, strict=False)
                tests: list[ast.expr] = [ast.Compare(a, [sign], [b]) for a, sign, b in pairs]
                return self.evaluate(ast.BoolOp(ast.And(), tests))
            case ast.BoolOp(sign, operands):  # only their truth matters, and none has a side effect
                combine = builder.and_ if isinstance(sign, ast.And) else builder.or_
                return Typed(reduce(combine, map(self.truth, operands)), types.boolean)
            case ast.IfExp(test, yes, no):
                return self.choose(self.truth(test), yes, no)
            case ast.Call(ast.Name(name), arguments) if name in module.trees:
                return module.call(builder, name, [*map(self.evaluate, arguments)])
            case ast.Call(function, arguments):
                return module.apply(
                    builder, self.global_value(function), *map(self.evaluate, arguments)
                )
        raise AssertionError(ast.unparse(node))

    def choose(self, test: Any, yes: ast.expr, no: ast.expr) -> Typed:
        builder, sides = self.builder, []
        *starts, after = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(test, *starts)
        for start, side in zip(starts, (yes, no), strict=True):
            builder.position_at_end(start)
            sides.append((self.evaluate(side), builder.block))
        kind = self.context.typing_context.unify_pairs(*(value.type for value, _ in sides))
        builder.position_at_end(after)
        result = builder.phi(self.context.get_value_type(kind))
        for value, end in sides:
            builder.position_at_end(end)
            result.add_incoming(self.module.cast(builder, value, kind), builder.block)
            builder.branch(after)
        builder.position_at_end(after)
        return Typed(result, kind)

    def global_value(self, node: ast.expr) -> Any:
        """That of a name such as `UNSET` or `math.inf`."""
        first, *rest = ast.unparse(node).split(".")
        return reduce(getattr, rest, self.module.names[first])

    def constant(self, value: Any) -> Typed:
        kind = typeof(value)
        return Typed(self.context.get_constant_generic(self.builder, kind, value), kind)


def _result_type(tree: ast.FunctionDef) -> Any:
    """Nothing, a float or a tuple of floats."""
    returned = next((node.value for node in ast.walk(tree) if isinstance(node, ast.Return)), None)
    if isinstance(returned, ast.Tuple):
        return types.UniTuple(types.float64, len(returned.elts))
    return types.float64 if returned else types.none
