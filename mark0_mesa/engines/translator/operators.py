"""Arithmetic and comparisons, with Python's meaning and Python's errors."""

import ast
import operator
from contextlib import suppress
from enum import Enum
from types import NoneType

from mark0_mesa.engines.kinds import LARGEST_WHOLE, Kind
from mark0_mesa.engines.translator.frame import Frame
from mark0_mesa.engines.translator.values import Number, Thing, Unsupported, Value, literal, truth
from mark0_mesa.inputs.errors import LimitError

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.Is: "is", ast.IsNot: "is not"},
}
FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Operators(Frame):
    """A whole number is a float64 too, so every result that could lose a digit is checked."""

    def exact(self, code: str) -> Number:
        """A whole number. Adding zero turns -0.0 into 0.0."""
        result = self.simple(Number(f"({code} + 0.0)", Kind.INT))
        problem = "a whole number grew past 2**52, and compiled code would round it"
        self.fail(f"abs({result.code}) > {LARGEST_WHOLE}.0", LimitError, problem)
        return result

    def arithmetic(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`."""
        a, b = self.number(left), self.number(right)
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
            return self.power(self.simple(a), self.simple(b))
        if sign == "+" and kind is Kind.BOOL and self.world.lessons.numpy:
            raise Unsupported("adds two truth values, which may be NumPy's: put each in int()")
        if sign in ("/", "//", "%"):
            b = self.simple(b)
            if not b.value:
                self.fail(f"{b.code} == 0", ZeroDivisionError, "division by zero")
            if sign == "/" or kind is Kind.FLOAT:
                return Number(f"({a.code} {sign} {b.code})", Kind.FLOAT)
            a = self.simple(a)
            floor = f"(np.floor({a.code} / {b.code}) + 0.0)"  # exact, and much faster than //
            return Number(floor if sign == "//" else f"({a.code} - {b.code} * {floor})", Kind.INT)
        code = f"({a.code} {sign} {b.code})"
        return Number(code, kind) if kind is Kind.FLOAT else self.exact(code)

    def power(self, a: Number, b: Number) -> Number:
        """`a ** b`. With whole numbers, it is a float unless the exponent is a literal."""
        x, y = a.code, b.code
        if b.value is None or b.value < 0:
            problem = "zero cannot be raised to a negative power"
            self.fail(f"({x} == 0) & (-math.inf < {y} < 0)", ZeroDivisionError, problem)
        if b.kind is Kind.FLOAT:
            unreal = f"(-math.inf < {x} < 0) & (np.floor({y}) < {y})"
            self.fail(unreal, LimitError, "a power of a negative number is complex")
        code = f"({x} * {x})" if b.value == 2 else f"math.pow({x}, {y})"
        if max(a.kind, b.kind) is not Kind.FLOAT:
            result = self.exact(code)
            return (
                result if b.value is not None and b.value >= 0 else Number(result.code, Kind.FLOAT)
            )
        result = self.simple(Number(code, Kind.FLOAT))
        overflow = f"math.isinf({result.code}) & math.isfinite({x}) & math.isfinite({y})"
        self.fail(overflow, OverflowError, "numerical result out of range")
        return result

    def compare(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`, for numbers, and for the equality of text, None and enumerations."""
        for side in (left, right):
            if isinstance(side, Thing) and isinstance(side.object, self.world.firm_class):
                raise Unsupported("reaches for another firm: compare their unique_id")
        if isinstance(left, Number) and isinstance(right, Number):
            if "is" not in sign:
                return truth(f"{left.code} {sign} {right.code}")
        elif sign in ("==", "!=", "is", "is not") and all(
            isinstance(side, Number) or _is_symbol(side, by_identity="is" in sign)
            for side in (left, right)
        ):
            return literal((left == right) == (sign in ("==", "is")))
        raise Unsupported("compares things that only Python can compare")


def _is_symbol(value: Value, by_identity: bool) -> bool:
    """Whether this equals nothing but itself."""
    if not isinstance(value, Thing):
        return False
    if isinstance(value.object, Enum):
        return by_identity or type(value.object).__eq__ is object.__eq__
    return by_identity or type(value.object) in (str, NoneType)
