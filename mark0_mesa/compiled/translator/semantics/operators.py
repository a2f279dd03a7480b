"""Arithmetic and comparisons, with Python's meaning and Python's errors.

A whole number is a float64 too, so every result that could lose a digit is checked.
"""

import ast
import operator
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import partial, reduce
from types import FunctionType, NoneType

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import LARGEST_WHOLE, Boxing, Kind
from mark0_mesa._support.state.reference_codes import is_symbol
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Choice,
    Handle,
    Number,
    ObjectRef,
    Table,
    Unsupported,
    Value,
    literal,
    result_boxing,
    sort_of,
    truth,
)
from mark0_mesa.compiled.translator.semantics import arrays, containers, graphs, memory, references

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.Pow: "**", ast.MatMult: "@", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.Is: "is", ast.IsNot: "is not", ast.UAdd: "+", ast.USub: "-", ast.Invert: "~"},
}
NUMPYS_TRUTH_VALUES = "does arithmetic on truth values that may be NumPy's"
FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def checked_int(call: Frame, code: str) -> Number:
    """A whole number. Adding zero turns -0.0 into 0.0."""
    result = call.atom(Number(f"({code} + 0.0)", Kind.INT))
    problem = "a whole number grew past 2**52, and compiled code would round it: use a float"
    call.raise_if(f"abs({result.code}) > {LARGEST_WHOLE}.0", LimitError, problem)
    return result


def binary(call: Frame, sign: str, left: Value, right: Value) -> Value:
    """`left sign right`, for numbers and for sequences."""
    if sign == "@":
        return arrays.matrix_product(call, left, right)
    if arrays.is_array(left) or arrays.is_array(right):
        return arrays.elementwise(call, partial(_numpy_arithmetic, call, sign), left, right)
    if sign == "+" and arrays.is_sequence(left) and arrays.is_sequence(right):
        sorts = {sort_of(left), sort_of(right)}
        if sorts not in ({"list"}, {"tuple"}):
            raise Unsupported("adds sequences other than two lists, or two tuples", Advice.IN_LIST)
        return _as_sort(call.call_prelude("concatenated", left, right), sorts.pop())
    if sign == "*" and sort_of(left) in ("list", "tuple"):
        return _as_sort(call.call_prelude("repeated", left, call.whole(right)), sort_of(left))
    return arithmetic(call, sign, left, right)


def _numpy_arithmetic(call: Frame, sign: str, left: Value, right: Value) -> Number:
    """The same for two items of arrays. Where Python raises, NumPy warns."""
    a, b = (arrays.as_numpy(call.atom(value)) for value in (left, right))
    is_float = Kind.FLOAT in (a.kind, b.kind)
    if sign == "/":
        code = f"({a.code} / {b.code})"
    elif sign == "**" and is_float:
        code = f"({a.code} * {a.code})" if b.value == 2 else f"math.pow({a.code}, {b.code})"
    elif sign in ("//", "%", "**"):
        unlike = f"{b.code} < 0" if sign == "**" else f"{b.code} == 0"
        call.raise_if(unlike, LimitError, f"an array met a case of {sign} that NumPy must handle")
        return arithmetic(call, sign, a, b)
    else:
        return arithmetic(call, sign, a, b)
    result = call.atom(Number(code, Kind.FLOAT, boxing=Boxing.NUMPY))
    from_finite = f"math.isfinite({a.code}) & math.isfinite({b.code})"
    problem = "division by zero, overflow or invalid value encountered in an array"
    call.raise_if(f"(not math.isfinite({result.code})) & {from_finite}", RuntimeWarning, problem)
    return result


def arithmetic(call: Frame, sign: str, left: Value, right: Value) -> Number:
    """`left sign right`, for numbers."""
    a, b = call.number(left), call.number(right)
    boxing = result_boxing(a, b)
    if sign in ("+", "-") and a.kind is b.kind is Kind.BOOL and may_be_numpy(call, boxing):
        if sign == "-" or boxing is not Boxing.NUMPY:
            raise Unsupported(NUMPYS_TRUTH_VALUES, Advice.IN_INT)
        sign = "|"  # NumPy's True + True is True
    return _arithmetic(call, sign, a, b).as_boxing(boxing)


def may_be_numpy(call: Frame, boxing: Boxing) -> bool:
    """Whether a number may be NumPy's, asked where that would change the result."""
    call.env.boxing_matters = True
    return bool(boxing & ~Boxing.PYTHON)


def unary(call: Frame, sign: str, value: Value) -> Value:
    """`+value`, `-value`, `~value` or `abs(value)`, for a number or an array."""
    if arrays.is_array(value):
        return arrays.elementwise(call, partial(unary, call, sign), value)
    if sign == "~":
        return _inverted(call, call.whole(value))
    x = call.number(value)
    if x.kind is Kind.BOOL and may_be_numpy(call, x.boxing):
        raise Unsupported(NUMPYS_TRUTH_VALUES, Advice.IN_INT)
    if sign == "-" and x.value is not None:
        return literal(-x.value)
    negative = "(-{})" if x.kind is Kind.FLOAT else "(0.0 - {})"  # a whole number has no -0.0
    code = {"+": "{}", "-": negative, "abs": "abs({})"}[sign].format(x.code)
    return Number(code, max(x.kind, Kind.INT), boxing=result_boxing(x))


def _inverted(call: Frame, x: Number) -> Number:
    if x.kind is Kind.INT:
        return arithmetic(call, "-", literal(-1), x)
    if not may_be_numpy(call, x.boxing) or x.boxing is not Boxing.NUMPY:
        raise Unsupported("inverts a truth value that may be Python's", Advice.NOT)
    return truth(f"not {x.condition}").as_boxing(Boxing.NUMPY)


def _arithmetic(call: Frame, sign: str, a: Number, b: Number) -> Number:
    kind = max(a.kind, b.kind)
    if sign in FOLDED and a.value is not None and b.value is not None:
        with suppress(ArithmeticError):
            return literal(FOLDED[sign](a.value, b.value))
    if sign in "&|^":
        if kind is Kind.BOOL:
            return truth(f"{a.condition} {sign} {b.condition}")
        return Number(f"float(int({call.whole(a).code}) {sign} int({call.whole(b).code}))", kind)
    if sign == "**":
        return power(call, call.atom(a), call.atom(b))
    if sign in ("/", "//", "%"):
        b = call.atom(b)
        if not b.value:
            call.raise_if(f"{b.code} == 0", ZeroDivisionError, "division by zero")
        if sign == "/" or kind is Kind.FLOAT:
            return Number(f"({a.code} {sign} {b.code})", Kind.FLOAT)
        a = call.atom(a)
        floor = f"(np.floor({a.code} / {b.code}) + 0.0)"  # exact, and much faster than //
        return Number(floor if sign == "//" else f"({a.code} - {b.code} * {floor})", Kind.INT)
    code = f"({a.code} {sign} {b.code})"
    return Number(code, kind) if kind is Kind.FLOAT else checked_int(call, code)


def power(call: Frame, a: Number, b: Number) -> Number:
    """`a ** b`. With whole numbers, it is a float unless the exponent is a literal."""
    x, y = a.code, b.code
    if b.value is None or b.value < 0:
        problem = "zero cannot be raised to a negative power"
        call.raise_if(f"({x} == 0) & (-math.inf < {y} < 0)", ZeroDivisionError, problem)
    if b.kind is Kind.FLOAT:
        unreal = f"(-math.inf < {x} < 0) & (np.floor({y}) < {y})"
        call.raise_if(unreal, LimitError, "a power of a negative number is complex")
    code = f"({x} * {x})" if b.value == 2 else f"math.pow({x}, {y})"
    if max(a.kind, b.kind) is not Kind.FLOAT:
        result = checked_int(call, code)
        return result if b.value is not None and b.value >= 0 else Number(result.code, Kind.FLOAT)
    result = call.atom(Number(code, Kind.FLOAT))
    overflow = f"math.isinf({result.code}) & math.isfinite({x}) & math.isfinite({y})"
    call.raise_if(overflow, OverflowError, "numerical result out of range")
    return result


def truth_of(call: Frame, value: Value) -> Number:
    """`bool(value)`."""
    if isinstance(value, ObjectRef) and is_symbol(value.object):
        return literal(bool(value.object))
    if handle := call.as_handle(value):
        return references.truth_of(call.held(handle))
    if isinstance(value, Choice):
        return call.number(references.dispatch(call, value, partial(truth_of, call)))
    if sort_of(value) in ("list", "tuple", "deque", "agents", "dict", "keywords"):
        value = containers.length(call, value)
    number = call.number(value)
    if number.value is not None:
        return literal(bool(number.value))
    return number.as_boxing(Boxing.PYTHON) if number.kind is Kind.BOOL else truth(number.condition)


def any_of(call: Frame, tests: Iterable[Number]) -> Number:
    """Whether any of these truth values holds. All of them are worked out."""

    def either(one: Number, other: Number) -> Number:
        return call.number(call.select(one, lambda: literal(True), lambda: other))

    return reduce(either, tests, literal(False))


def contains(call: Frame, container: Value, value: Value) -> Number:
    """`value in container`."""
    if containers.is_dict(container):
        yes, no = literal(True), literal(False)
        return call.number(containers.look_up(call, container, value, lambda *_: yes, lambda: no))
    if isinstance(container, Table) and container.is_dict:
        place = call.call_prelude("dict_place", container.columns[0], call.scalar(value))
        return compare(call, ">=", place, literal(0))
    if containers.is_run_time(container):
        sequence = memory.as_sequence(call, graphs.as_sequence(call, container))
        return call.number(call.call_prelude("contains", arrays.flat(sequence), value))
    found = [compare(call, "==", value, item) for item in call.items(container)]
    return any_of(call, found).as_boxing(Boxing.PYTHON)


def negated(test: Number) -> Number:
    """`not test`."""
    return truth(f"not {test.condition}") if test.value is None else literal(not test.value)


def compare(call: Frame, sign: str, left: Value, right: Value) -> Number:
    """`left sign right`, for numbers, and for the equality of text, None and enumerations."""
    left, right = call.resolved(left), call.resolved(right)
    if isinstance(left, Choice):
        return call.number(references.dispatch(call, left, lambda x: compare(call, sign, x, right)))
    if memory.is_tuple(left) and memory.is_tuple(right) and "is" not in sign:
        return _compare_tuples(call, sign, call.items(left), call.items(right))
    if "is" not in sign and all(
        isinstance(x, Number) or call.int_members(x) for x in (left, right)
    ):
        left, right = call.number(left), call.number(right)
    is_equality = sign in ("==", "!=", "is", "is not")
    is_reference = any(isinstance(x, Handle) or call.env.is_current(x) for x in (left, right))
    if is_equality and is_reference:
        same = references.are_same(call, left, right, by_identity="is" in sign)
        return same if sign in ("==", "is") else negated(same)
    if sign in ("is", "is not") and call.env.none in (left, right):
        return literal((left == right) == (sign == "is"))
    if sign in ("==", "!=") and all(map(_is_enum_or_text, (left, right))):
        return literal((left.object == right.object) == (sign == "=="))  # type: ignore[union-attr]
    if isinstance(left, Number) and isinstance(right, Number):
        if "is" not in sign:
            return truth(f"{left.code} {sign} {right.code}").as_boxing(result_boxing(left, right))
    elif is_equality and all(
        isinstance(side, Number) or _is_symbol(side, by_identity="is" in sign)
        for side in (left, right)
    ):
        return literal((left == right) == (sign in ("==", "is")))
    raise Unsupported("compares things that only Python can compare", Advice.COMPARE_FIELDS)


def _compare_tuples(
    call: Frame, sign: str, one: tuple[Value, ...], other: tuple[Value, ...]
) -> Number:
    """The first items that differ decide, and if none do, the lengths."""
    if not (one and other):
        return compare(call, sign, literal(len(one)), literal(len(other)))
    a, b = call.evaluated(one[0]), call.evaluated(other[0])
    rest = partial(_compare_tuples, call, sign, one[1:], other[1:])
    chosen = call.select(compare(call, "==", a, b), rest, lambda: compare(call, sign, a, b))
    return call.number(chosen).as_boxing(Boxing.PYTHON)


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
