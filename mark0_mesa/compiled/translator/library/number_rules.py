"""The built-in, `math` and NumPy functions that compile.

`RULES`, at the end, maps each function to its rule. A rule takes the translator of the calling
function and the values of the arguments. It returns a `Number` whose code Numba can compile, and
uses `call.raise_if` for each error that Python would raise.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial, reduce
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Iteration,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    common_type,
    literal,
    sort_of,
    truth,
    typed,
)
from mark0_mesa.compiled.translator.library import object_rules
from mark0_mesa.compiled.translator.semantics import (
    attributes,
    containers,
    memory,
    operators,
)
from mark0_mesa.compiled.translator.semantics.memory import MAX_UNROLLED

NumberRule = Callable[..., Number]
_DOMAIN_ERROR = ValueError, "math domain error"
_signature_of = lru_cache(maxsize=1024)(inspect.signature)


def find(function: object, rules: dict[Any, Rule] | None = None) -> Rule | None:
    """The translation of a library's function, if there is one."""
    kind = type(function)
    is_hashed_by_identity = kind.__hash__ is object.__hash__ or kind is BuiltinFunctionType
    return (rules or RULES).get(function) if is_hashed_by_identity else None


def apply(rule: Rule, call: Frame, /, *arguments: Value, **keywords: Value) -> Value:
    """Use a translation, if it takes these arguments."""
    try:
        _signature_of(rule).bind(call, *arguments, **keywords)
    except TypeError:
        raise Unsupported("does not compile with these arguments", Advice.BY_POSITION) from None
    return rule(call, *arguments, **keywords)


def _numbers(call: Frame, values: tuple[Value, ...], count: int) -> list[Number]:
    if len(values) != count:
        raise Unsupported("does not compile with these arguments", Advice.BY_POSITION)
    return [call.atom(value) for value in values]


def _out_of_range(result: Number, given: list[Number]) -> tuple[str, str]:
    """Tests for a NaN that came from numbers, and for an infinity that came from finite ones."""
    unreal = [f"math.isnan({result.code})", *(f"(not math.isnan({x.code}))" for x in given)]
    endless = [f"math.isinf({result.code})", *(f"math.isfinite({x.code})" for x in given)]
    return " & ".join(unreal), " & ".join(endless)


def _math_rule(code: str, arguments: int = 1, overflows: bool = False) -> NumberRule:
    """The rule for a function of `math`. `code` has a `{}` for each argument."""

    def rule(call: Frame, *values: Value) -> Number:
        given = _numbers(call, values, arguments)
        result = call.atom(Number(code.format(*(x.code for x in given)), Kind.FLOAT))
        unreal, endless = _out_of_range(result, given)
        if overflows:
            call.raise_if(endless, OverflowError, "math range error")
        call.raise_if(unreal if overflows else f"({unreal}) | ({endless})", *_DOMAIN_ERROR)
        return result

    return rule


def _numpy_rule(code: str, arguments: int = 1, keeps_kind: bool = False) -> NumberRule:
    """The same for NumPy's, which warn. With `keeps_kind`, whole numbers give a whole number."""

    def rule(call: Frame, *values: Value) -> Number:
        given = _numbers(call, values, arguments)
        if (kind := max(x.kind for x in given)) is Kind.BOOL:
            raise Unsupported("gives NumPy a truth value", Advice.IN_FLOAT)
        filled = code.format(*(x.code for x in given))
        if keeps_kind and kind is Kind.INT:
            return operators.checked_int(call, filled).as_boxing(Boxing.NUMPY)
        result = call.atom(Number(filled, Kind.FLOAT))
        problem = "overflow or invalid value encountered in a NumPy function"
        call.raise_if("({}) | ({})".format(*_out_of_range(result, given)), RuntimeWarning, problem)
        return result.as_boxing(Boxing.NUMPY)

    return rule


def _numpy_power(call: Frame, base: Value, exponent: Value) -> Number:
    if call.number(base).kind is not Kind.FLOAT is not call.number(exponent).kind:
        raise Unsupported("gives np.power two whole numbers", Advice.IN_FLOAT)
    return _numpy_rule("math.pow({}, {})", 2)(call, base, exponent)


def _test(name: str, boxing: Boxing, call: Frame, value: Value, /) -> Number:
    return truth(f"math.{name}({call.number(value).code})").as_boxing(boxing)


def _log(call: Frame, value: Value, base: Value | None = None, /) -> Number:
    value, base = call.evaluated(value), base and call.evaluated(base)
    result = _math_rule("math.log({})")(call, value)
    return operators.arithmetic(call, "/", result, _log(call, base)) if base else result


def _pow(call: Frame, base: Value, exponent: Value, /) -> Number:
    zero = f"({call.atom(base).code} == 0) & (-math.inf < {call.atom(exponent).code} < 0)"
    call.raise_if(zero, *_DOMAIN_ERROR)
    return _math_rule("math.pow({}, {})", 2, overflows=True)(call, base, exponent)


def _to_whole(name: str, call: Frame, value: Value, /) -> Number:
    x = call.atom(value)
    if x.kind is not Kind.FLOAT:
        return Number(x.code, Kind.INT)
    call.raise_if(f"math.isnan({x.code})", ValueError, "cannot convert float NaN to integer")
    call.raise_if(
        f"math.isinf({x.code})", OverflowError, "cannot convert float infinity to integer"
    )
    return operators.checked_int(call, f"np.{name}({x.code})")


def _round(call: Frame, value: Value, digits: Value | None = None, /) -> Number:
    if digits is None:
        return _to_whole("rint", call, value)
    x, places = call.atom(value), call.atom(call.whole(digits)).code
    call.raise_if(
        f"not 0 <= {places} <= 22", LimitError, "round takes 0 to 22 digits in compiled code"
    )
    pythons = Number(f"op.rounded({x.code}, {places})", max(x.kind, Kind.INT), boxing=x.boxing)
    if not operators.may_be_numpy(call, x.boxing) or x.kind is Kind.INT:
        return pythons
    if x.kind is Kind.BOOL or Boxing.ARRAY in x.boxing:
        raise Unsupported("rounds something of NumPy's that has no digits", Advice.IN_FLOAT)
    numpys = _numpy_round(call, x, digits)  # which settles a tie in another way
    if x.boxing is not Boxing.NUMPY:
        problem = "round met a tie in a number that may be NumPy's or Python's: put it in float()"
        call.raise_if(f"abs({pythons.code} - {numpys.code}) > 0", LimitError, problem)
    return numpys.as_boxing(x.boxing)


def _numpy_round(call: Frame, value: Value, decimals: Value | None = None) -> Number:
    scale = operators.power(call, literal(10.0), call.atom(call.whole(decimals or literal(0))))
    return _numpy_rule("(np.rint({0} * {1}) / {1})", 2)(call, value, scale)


def _extreme(name: str, call: Frame, *values: Value) -> Value:
    items = call.items(values[0]) if len(values) == 1 else values
    if items and all(map(memory.is_tuple, items)):
        table = memory.in_memory(call, TupleValue(items))
        return call.call_prelude("extreme", table, literal(name == "max"))
    numbers = [*map(call.number, items)]
    if not numbers:
        raise Unsupported("has nothing to choose from")
    code = reduce(lambda a, b: f"{name}({a}, {b})", (number.code for number in numbers))
    return typed(code, common_type(numbers))


def _total(
    sign: str, nothing: Any, call: Frame, values: Value, /, start: Value | None = None
) -> Value:
    return reduce(
        partial(operators.binary, call, sign), call.items(values), start or literal(nothing)
    )


def _mean(call: Frame, values: Value, /) -> Value:
    total = _total("+", np.float64(0), call, values)
    return operators.arithmetic(call, "/", total, _length(call, values))


def _any(call: Frame, values: Value, /) -> Number:
    return operators.any_of(call, (operators.truth_of(call, x) for x in call.items(values)))


def _all(call: Frame, values: Value, /) -> Number:
    tests = [operators.truth_of(call, x) for x in call.items(values)]
    return operators.negated(operators.any_of(call, map(operators.negated, tests)))


def _float(call: Frame, value: Value, /) -> Number:
    if isinstance(value, ObjectRef) and value.object in ("inf", "-inf", "nan"):
        return literal(float(value.object))
    return Number(call.number(value).code, Kind.FLOAT)


def _isclose(
    call: Frame,
    a: Value,
    b: Value,
    *,
    rel_tol: Value | None = None,
    abs_tol: Value | None = None,
) -> Number:
    given = (a, b, rel_tol or literal(1e-9), abs_tol or literal(0.0))
    x, y, relative, least = (number.code for number in _numbers(call, given, 4))
    call.raise_if(f"min({relative}, {least}) < 0", ValueError, "tolerances must be non-negative")
    near = f"abs({x} - {y}) <= max({relative} * max(abs({x}), abs({y})), {least})"
    return truth(f"({x} == {y}) | (math.isfinite({x}) & math.isfinite({y}) & ({near}))")


def _where(call: Frame, test: Value, yes: Value, no: Value, /) -> Value:
    chosen = call.select(
        operators.truth_of(call, test), lambda: call.number(yes), lambda: call.number(no)
    )
    return call.number(chosen).as_boxing(Boxing.ARRAY)


def _range(
    call: Frame, first: Value, second: Value | None = None, by: Value | None = None, /
) -> Value:
    given = (first if second else literal(0), second or first, by or literal(1))
    start, stop, step = (call.whole(call.evaluated(end)) for end in given)
    if start.value is not None and stop.value is not None and step.value:
        known = range(int(start.value), int(stop.value), int(step.value))
        if len(known) <= MAX_UNROLLED:
            return TupleValue(tuple(map(literal, known)))
    if not step.value:
        call.raise_if(f"{step.code} == 0", ValueError, "range() arg 3 must not be zero")
    return Iteration("range", (start, stop, step))


def _length(call: Frame, value: Value, /) -> Value:
    found = getattr(value, "object", None)
    if not isinstance(found, type) and inspect.isfunction(getattr(type(found), "__len__", None)):
        return call.call(attributes.get_attribute(call, value, "__len__"), [], {})
    return containers.length(call, value)


def _iterated(call: Frame, value: Value) -> tuple[Value, ...]:
    """The items for an iterator. Those of another iterator stay unread."""
    return call.items(value) if sort_of(value) == "iterator" else (*containers.rounds(call, value),)


def _zip(call: Frame, *values: Value, strict: Value | None = None) -> TupleValue:
    rows = [_iterated(call, value) for value in values]
    is_strict = strict and operators.truth_of(call, strict).value is not False
    if is_strict and len(set(map(len, rows))) > 1:
        raise Unsupported("zips sequences of unequal lengths")
    return TupleValue(tuple(map(TupleValue, zip(*rows, strict=False))), sort="iterator")


def _enumerate(call: Frame, values: Value, /) -> TupleValue:
    pairs = (TupleValue((literal(i), item)) for i, item in enumerate(_iterated(call, values)))
    return TupleValue(tuple(pairs), sort="iterator")


def _gamma(call: Frame, value: Value, /) -> Number:
    x = call.atom(value)
    call.raise_if(f"({x.code} <= 0) & (np.floor({x.code}) == {x.code})", *_DOMAIN_ERROR)
    return _math_rule("math.gamma({})", overflows=True)(call, x)


def _divmod(call: Frame, a: Value, b: Value, /) -> TupleValue:
    return TupleValue(tuple(operators.arithmetic(call, sign, a, b) for sign in ("//", "%")))


def _clip(call: Frame, value: Value, low: Value, high: Value, /) -> Value:
    for function, limit in ((np.maximum, low), (np.minimum, high)):
        value = value if limit == call.env.none else RULES[function](call, value, limit)
    return value


def _logical(sign: str, call: Frame, one: Value, other: Value, /) -> Number:
    both = (operators.truth_of(call, call.number(x)).condition for x in (one, other))
    return truth(f" {sign} ".join(both)).as_boxing(Boxing.NUMPY)


def _elementary_functions() -> Iterator[tuple[Any, Rule]]:
    """Those that Numba knows by their names in `math`, with NumPy's of the same names."""
    plain = "sqrt log1p log2 log10 sin cos tan tanh fabs erf erfc lgamma degrees radians"
    inverse = "asin acos atan asinh acosh atanh"
    for names, arguments, overflows in (
        (f"{plain} {inverse}", 1, False),
        ("exp expm1 exp2 sinh cosh", 1, True),
        ("copysign atan2", 2, False),
        ("hypot", 2, True),
    ):
        for name in names.split():
            code = f"math.{name}({', '.join(['{}'] * arguments)})"
            if name == "exp":  # the C library is slow to say that the result is too small
                code = "(0.0 if {0} < -746 else math.exp({0}))"
            yield getattr(math, name), _math_rule(code, arguments, overflows)
            if hasattr(np, name):
                yield getattr(np, name), _numpy_rule(code, arguments)
    for name in ("floor", "ceil", "trunc"):
        yield getattr(math, name), partial(_to_whole, name)
        yield getattr(np, name), _numpy_rule(f"np.{name}({{}})")
    for name in ("isnan", "isinf", "isfinite"):
        yield getattr(math, name), partial(_test, name, Boxing.PYTHON)
        yield getattr(np, name), partial(_test, name, Boxing.NUMPY)


_NAN_WINS = "{0} + {1} if math.isnan({0}) | math.isnan({1}) else"

RULES: dict[Any, Rule] = {
    # Built in
    abs: lambda call, value, /: operators.unary(call, "abs", value),
    all: _all,
    any: _any,
    bool: lambda call, value, /: operators.truth_of(call, value),
    divmod: _divmod,
    enumerate: _enumerate,
    float: _float,
    int: partial(_to_whole, "trunc"),
    len: _length,
    list: lambda call, values, /: containers.list_display(call, call.site(), call.items(values)),
    max: partial(_extreme, "max"),
    min: partial(_extreme, "min"),
    pow: lambda call, base, exponent, /: operators.arithmetic(call, "**", base, exponent),
    range: _range,
    reversed: lambda call, values, /: TupleValue(_iterated(call, values)[::-1], sort="iterator"),
    round: _round,
    sum: partial(_total, "+", 0),
    tuple: lambda call, values, /: TupleValue(call.items(values)),
    zip: _zip,
    **object_rules.RULES,
    # math
    math.cbrt: _math_rule("np.cbrt({})"),
    math.fmod: _math_rule("np.fmod({}, {})", 2),
    math.gamma: _gamma,
    math.isclose: _isclose,
    math.log: _log,
    math.pow: _pow,
    math.prod: partial(_total, "*", 1),
    # NumPy
    np.abs: _numpy_rule("abs({})", keeps_kind=True),
    np.cbrt: _numpy_rule("np.cbrt({})"),
    np.clip: _clip,
    np.float64: lambda call, value, /: _float(call, value).as_boxing(Boxing.NUMPY),
    np.log: _numpy_rule("math.log({})"),
    np.logical_and: partial(_logical, "&"),
    np.logical_not: lambda call, x, /: _logical("^", call, x, literal(True)),
    np.logical_or: partial(_logical, "|"),
    np.maximum: _numpy_rule(f"({_NAN_WINS} max({{0}}, {{1}}))", 2, keeps_kind=True),
    np.minimum: _numpy_rule(f"({_NAN_WINS} min({{0}}, {{1}}))", 2, keeps_kind=True),
    np.power: _numpy_power,
    np.rint: _numpy_rule("np.rint({})"),
    np.round: _numpy_round,
    np.sign: _numpy_rule(
        "({0} if math.isnan({0}) else float({0} > 0) - float({0} < 0))", keeps_kind=True
    ),
    np.square: _numpy_rule("({0} * {0})", keeps_kind=True),
    np.sum: partial(_total, "+", np.int64(0)),
    np.mean: _mean,
    np.where: _where,
    **dict(_elementary_functions()),
}
