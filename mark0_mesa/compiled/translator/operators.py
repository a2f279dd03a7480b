"""Arithmetic and comparisons, with Python's meaning and Python's errors."""

import ast
import operator
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import partial
from types import FunctionType, NoneType

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import LARGEST_WHOLE, Boxing, Kind
from mark0_mesa.compiled.translator import arrays, memory, references
from mark0_mesa.compiled.translator.frame import Frame
from mark0_mesa.compiled.translator.values import (
    Array,
    Choice,
    Handle,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    literal,
    result_boxing,
    sort_of,
    truth,
)

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.Is: "is", ast.IsNot: "is not"},
}
NUMPYS_TRUTH_VALUES = "does arithmetic on truth values that may be NumPy's: put each in int()"
FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Operators(Frame):
    """A whole number is a float64 too, so every result that could lose a digit is checked."""

    def checked_int(self, code: str) -> Number:
        """A whole number. Adding zero turns -0.0 into 0.0."""
        result = self.atom(Number(f"({code} + 0.0)", Kind.INT))
        problem = "a whole number grew past 2**52, and compiled code would round it"
        self.raise_if(f"abs({result.code}) > {LARGEST_WHOLE}.0", LimitError, problem)
        return result

    def binary(self, sign: str, left: Value, right: Value) -> Value:
        """`left sign right`, for numbers and for sequences."""
        if sign == "@":
            return arrays.matrix_product(self, left, right)
        if arrays.is_array(left) or arrays.is_array(right):
            return arrays.elementwise(self, partial(self.numpy_arithmetic, sign), left, right)
        if sign == "+" and arrays.is_sequence(left) and arrays.is_sequence(right):
            sorts = {sort_of(left), sort_of(right)}
            if sorts not in ({"list"}, {"tuple"}):
                raise Unsupported("adds sequences other than two lists, or two tuples")
            return _as_sort(self.call_prelude("concatenated", left, right), sorts.pop())
        if sign == "*" and sort_of(left) in ("list", "tuple"):
            return _as_sort(self.call_prelude("repeated", left, self.whole(right)), sort_of(left))
        return self.arithmetic(sign, left, right)

    def numpy_arithmetic(self, sign: str, left: Value, right: Value) -> Number:
        """The same for two items of arrays. Where Python raises, NumPy warns."""
        a, b = (arrays.as_numpy(self.atom(value)) for value in (left, right))
        is_float = Kind.FLOAT in (a.kind, b.kind)
        if sign == "/":
            code = f"({a.code} / {b.code})"
        elif sign == "**" and is_float:
            code = f"({a.code} * {a.code})" if b.value == 2 else f"math.pow({a.code}, {b.code})"
        elif sign in ("//", "%", "**"):
            unlike = f"{b.code} < 0" if sign == "**" else f"{b.code} == 0"
            self.raise_if(
                unlike, LimitError, f"an array met a case of {sign} that NumPy must handle"
            )
            return self.arithmetic(sign, a, b)
        else:
            return self.arithmetic(sign, a, b)
        result = self.atom(Number(code, Kind.FLOAT, boxing=Boxing.NUMPY))
        from_finite = f"math.isfinite({a.code}) & math.isfinite({b.code})"
        problem = "division by zero, overflow or invalid value encountered in an array"
        self.raise_if(
            f"(not math.isfinite({result.code})) & {from_finite}", RuntimeWarning, problem
        )
        return result

    def inverted(self, value: Value) -> Number:
        """`~value`."""
        x = self.whole(value)
        if x.kind is Kind.INT:
            return self.arithmetic("-", literal(-1), x)
        if not self.may_be_numpy(x.boxing) or x.boxing is not Boxing.NUMPY:
            raise Unsupported("inverts a truth value that may be Python's: use not")
        return truth(f"not {x.condition}").as_boxing(Boxing.NUMPY)

    def arithmetic(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`, for numbers."""
        a, b = self.number(left), self.number(right)
        boxing = result_boxing(a, b)
        if sign in ("+", "-") and a.kind is b.kind is Kind.BOOL and self.may_be_numpy(boxing):
            if sign == "-" or boxing is not Boxing.NUMPY:
                raise Unsupported(NUMPYS_TRUTH_VALUES)
            sign = "|"  # NumPy's True + True is True
        return self._arithmetic(sign, a, b).as_boxing(boxing)

    def may_be_numpy(self, boxing: Boxing) -> bool:
        """Whether a number may be NumPy's, asked where that would change the result."""
        self.env.boxing_matters = True
        return bool(boxing & ~Boxing.PYTHON)

    def unary(self, negates: bool, value: Value) -> Number:
        """`-value`, or `+value`."""
        x = self.number(value)
        if x.kind is Kind.BOOL and self.may_be_numpy(x.boxing):
            raise Unsupported(NUMPYS_TRUTH_VALUES)
        if negates and x.value is not None:
            return literal(-x.value)
        code = x.code
        if negates:  # a whole number has no -0.0
            code = f"(-{code})" if x.kind is Kind.FLOAT else f"(0.0 - {code})"
        return Number(code, max(x.kind, Kind.INT), boxing=result_boxing(x))

    def _arithmetic(self, sign: str, a: Number, b: Number) -> Number:
        kind = max(a.kind, b.kind)
        if sign in FOLDED and a.value is not None and b.value is not None:
            with suppress(ArithmeticError):
                return literal(FOLDED[sign](a.value, b.value))
        if sign in "&|^":
            if kind is Kind.BOOL:
                return truth(f"{a.condition} {sign} {b.condition}")
            return Number(
                f"float(int({self.whole(a).code}) {sign} int({self.whole(b).code}))", kind
            )
        if sign == "**":
            return self.power(self.atom(a), self.atom(b))
        if sign in ("/", "//", "%"):
            b = self.atom(b)
            if not b.value:
                self.raise_if(f"{b.code} == 0", ZeroDivisionError, "division by zero")
            if sign == "/" or kind is Kind.FLOAT:
                return Number(f"({a.code} {sign} {b.code})", Kind.FLOAT)
            a = self.atom(a)
            floor = f"(np.floor({a.code} / {b.code}) + 0.0)"  # exact, and much faster than //
            return Number(floor if sign == "//" else f"({a.code} - {b.code} * {floor})", Kind.INT)
        code = f"({a.code} {sign} {b.code})"
        return Number(code, kind) if kind is Kind.FLOAT else self.checked_int(code)

    def power(self, a: Number, b: Number) -> Number:
        """`a ** b`. With whole numbers, it is a float unless the exponent is a literal."""
        x, y = a.code, b.code
        if b.value is None or b.value < 0:
            problem = "zero cannot be raised to a negative power"
            self.raise_if(f"({x} == 0) & (-math.inf < {y} < 0)", ZeroDivisionError, problem)
        if b.kind is Kind.FLOAT:
            unreal = f"(-math.inf < {x} < 0) & (np.floor({y}) < {y})"
            self.raise_if(unreal, LimitError, "a power of a negative number is complex")
        code = f"({x} * {x})" if b.value == 2 else f"math.pow({x}, {y})"
        if max(a.kind, b.kind) is not Kind.FLOAT:
            result = self.checked_int(code)
            return (
                result if b.value is not None and b.value >= 0 else Number(result.code, Kind.FLOAT)
            )
        result = self.atom(Number(code, Kind.FLOAT))
        overflow = f"math.isinf({result.code}) & math.isfinite({x}) & math.isfinite({y})"
        self.raise_if(overflow, OverflowError, "numerical result out of range")
        return result

    def negated(self, test: Number) -> Number:
        """`not test`."""
        return truth(f"not {test.condition}") if test.value is None else literal(not test.value)

    def compare(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`, for numbers, and for the equality of text, None and enumerations."""
        left, right = self.resolved(left), self.resolved(right)
        if isinstance(left, Choice):
            return self.number(
                references.dispatch(self, left, lambda x: self.compare(sign, x, right))
            )
        if memory.is_tuple(left) and memory.is_tuple(right) and "is" not in sign:
            return self._compare_tuples(sign, self.items(left), self.items(right))
        if "is" not in sign and all(
            isinstance(x, Number) or self.int_members(x) for x in (left, right)
        ):
            left, right = self.number(left), self.number(right)
        is_equality = sign in ("==", "!=", "is", "is not")
        is_reference = any(isinstance(x, Handle) or self.env.is_current(x) for x in (left, right))
        if is_equality and is_reference:
            same = references.are_same(self, left, right, by_identity="is" in sign)
            return same if sign in ("==", "is") else self.negated(same)
        if sign in ("is", "is not") and self.env.none in (left, right):
            return literal((left == right) == (sign == "is"))
        if sign in ("==", "!=") and all(map(_is_enum_or_text, (left, right))):
            return literal((left.object == right.object) == (sign == "=="))  # type: ignore[union-attr]
        if isinstance(left, Number) and isinstance(right, Number):
            if "is" not in sign:
                return truth(f"{left.code} {sign} {right.code}").as_boxing(
                    result_boxing(left, right)
                )
        elif is_equality and all(
            isinstance(side, Number) or _is_symbol(side, by_identity="is" in sign)
            for side in (left, right)
        ):
            return literal((left == right) == (sign in ("==", "is")))
        raise Unsupported("compares things that only Python can compare")

    def _compare_tuples(
        self, sign: str, one: tuple[Value, ...], other: tuple[Value, ...]
    ) -> Number:
        """The first items that differ decide, and if none do, the lengths."""
        if not (one and other):
            return self.compare(sign, literal(len(one)), literal(len(other)))
        a, b = self.evaluated(one[0]), self.evaluated(other[0])
        rest = partial(self._compare_tuples, sign, one[1:], other[1:])
        chosen = self.select(self.compare("==", a, b), rest, lambda: self.compare(sign, a, b))
        return self.number(chosen).as_boxing(Boxing.PYTHON)


def _is_enum_or_text(value: Value) -> bool:
    found = getattr(value, "object", None)
    is_plain = not isinstance(type(found).__eq__, FunctionType)
    return isinstance(value, ObjectRef) and isinstance(found, Enum | str) and is_plain


def _as_sort(value: Value, sort: str) -> Value:
    return replace(value, sort=sort) if isinstance(value, Array) else value


def _is_symbol(value: Value, by_identity: bool) -> bool:
    """Whether this equals nothing but itself."""
    if not isinstance(value, ObjectRef):
        return False
    if isinstance(value.object, Enum):
        return by_identity or type(value.object).__eq__ is object.__eq__
    return by_identity or type(value.object) in (str, NoneType, type)
