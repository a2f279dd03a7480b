"""Arithmetic and comparisons, with Python's meaning and Python's errors."""

import ast
import operator
from contextlib import suppress
from enum import Enum
from types import NoneType

from mark0_mesa.compiler.frontend.frame import Frame
from mark0_mesa.compiler.frontend.values import (
    Number,
    ObjectRef,
    Unsupported,
    Value,
    literal,
    result_form,
    truth,
)
from mark0_mesa.inputs.errors import LimitError
from mark0_mesa.state.kinds import LARGEST_WHOLE, Form, Kind

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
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

    def arithmetic(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`."""
        a, b = self.number(left), self.number(right)
        form = result_form(a, b)
        if sign in ("+", "-") and a.kind is b.kind is Kind.BOOL and self.may_be_numpy(form):
            if sign == "-" or form is not Form.NUMPY:
                raise Unsupported(NUMPYS_TRUTH_VALUES)
            sign = "|"  # NumPy's True + True is True
        return self._arithmetic(sign, a, b).as_form(form)

    def may_be_numpy(self, form: Form) -> bool:
        """Whether a number may be NumPy's, asked where that would change the result."""
        self.env.forms_matter = True
        return bool(form & ~Form.PYTHON)

    def unary(self, negates: bool, value: Value) -> Number:
        """`-value`, or `+value`."""
        x = self.number(value)
        if x.kind is Kind.BOOL and self.may_be_numpy(x.form):
            raise Unsupported(NUMPYS_TRUTH_VALUES)
        if negates and x.value is not None:
            return literal(-x.value)
        code = x.code
        if negates:  # a whole number has no -0.0
            code = f"(-{code})" if x.kind is Kind.FLOAT else f"(0.0 - {code})"
        return Number(code, max(x.kind, Kind.INT), form=result_form(x))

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

    def compare(self, sign: str, left: Value, right: Value) -> Number:
        """`left sign right`, for numbers, and for the equality of text, None and enumerations."""
        for side in (left, right):
            if isinstance(side, ObjectRef) and isinstance(side.object, self.env.firm_class):
                raise Unsupported("reaches for another firm: compare their unique_id")
        if isinstance(left, Number) and isinstance(right, Number):
            if "is" not in sign:
                return truth(f"{left.code} {sign} {right.code}").as_form(result_form(left, right))
        elif sign in ("==", "!=", "is", "is not") and all(
            isinstance(side, Number) or _is_symbol(side, by_identity="is" in sign)
            for side in (left, right)
        ):
            return literal((left == right) == (sign in ("==", "is")))
        raise Unsupported("compares things that only Python can compare")


def _is_symbol(value: Value, by_identity: bool) -> bool:
    """Whether this equals nothing but itself."""
    if not isinstance(value, ObjectRef):
        return False
    if isinstance(value.object, Enum):
        return by_identity or type(value.object).__eq__ is object.__eq__
    return by_identity or type(value.object) in (str, NoneType)
