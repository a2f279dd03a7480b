"""The built-in, `math` and NumPy functions that compile. Each takes the call being translated."""

import inspect
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from mark0_mesa.engines.kinds import Kind
from mark0_mesa.engines.translator.expressions import Expressions as Call
from mark0_mesa.engines.translator.values import (
    Number,
    Pack,
    Range,
    Thing,
    Unsupported,
    Value,
    literal,
    truth,
)
from mark0_mesa.inputs.errors import LimitError

Rule = Callable[..., Value]
LONGEST_WRITTEN_OUT = 16


def find(function: object) -> Rule | None:
    """The translation of a library's function, if there is one."""
    return next((rule for known, rule in RULES.items() if known is function), None)


def apply(rule: Rule, call: Call, arguments: list[Value], keywords: dict[str, Value]) -> Value:
    """Use a translation, if it takes these arguments."""
    try:
        inspect.signature(rule).bind(call, *arguments, **keywords)
    except TypeError:
        raise Unsupported("does not compile with these arguments") from None
    return rule(call, *arguments, **keywords)


def _numbers(call: Call, values: tuple[Value, ...], count: int) -> list[Number]:
    if len(values) != count:
        raise Unsupported("does not compile with these arguments")
    return [call.simple(value) for value in values]


def _out_of_range(result: Number, given: list[Number]) -> tuple[str, str]:
    """Tests for a NaN that came from numbers, and for an infinity that came from finite ones."""
    unreal = [f"math.isnan({result.code})", *(f"(not math.isnan({x.code}))" for x in given)]
    endless = [f"math.isinf({result.code})", *(f"math.isfinite({x.code})" for x in given)]
    return " & ".join(unreal), " & ".join(endless)


def _math(code: str, count: int, overflows: bool, call: Call, *values: Value) -> Number:
    given = _numbers(call, values, count)
    result = call.simple(Number(code.format(*(x.code for x in given)), Kind.FLOAT))
    unreal, endless = _out_of_range(result, given)
    if overflows:
        call.fail(endless, OverflowError, "math range error")
    call.fail(unreal if overflows else f"({unreal}) | ({endless})", ValueError, "math domain error")
    return result


def _numpy(code: str, count: int, keeps_kind: bool, call: Call, *values: Value) -> Number:
    """Where `math` raises, NumPy warns."""
    call.world.note_numpy()
    given = _numbers(call, values, count)
    if (kind := max(x.kind for x in given)) is Kind.BOOL:
        raise Unsupported("gives NumPy a truth value: put it in float()")
    code = code.format(*(x.code for x in given))
    if keeps_kind and kind is Kind.INT:
        return call.exact(code)
    result = call.simple(Number(code, Kind.FLOAT))
    problem = "overflow or invalid value encountered in a NumPy function"
    call.fail("({}) | ({})".format(*_out_of_range(result, given)), RuntimeWarning, problem)
    return result


def _numpy_power(call: Call, base: Value, exponent: Value) -> Number:
    if call.number(base).kind is not Kind.FLOAT is not call.number(exponent).kind:
        raise Unsupported("gives np.power two whole numbers: use **")
    return _numpy("math.pow({}, {})", 2, False, call, base, exponent)


def _test(name: str, call: Call, value: Value, /) -> Number:
    return truth(f"math.{name}({call.number(value).code})")


def _log(call: Call, value: Value, base: Value | None = None, /) -> Number:
    value, base = call.hold(value), base and call.hold(base)
    result = _math("math.log({})", 1, False, call, value)
    return call.arithmetic("/", result, _log(call, base)) if base else result


def _pow(call: Call, base: Value, exponent: Value, /) -> Number:
    zero = f"({call.simple(base).code} == 0) & (-math.inf < {call.simple(exponent).code} < 0)"
    call.fail(zero, ValueError, "math domain error")
    return _math("math.pow({}, {})", 2, True, call, base, exponent)


def _to_whole(name: str, call: Call, value: Value, /) -> Number:
    x = call.simple(value)
    if x.kind is not Kind.FLOAT:
        return Number(x.code, Kind.INT)
    call.fail(f"math.isnan({x.code})", ValueError, "cannot convert float NaN to integer")
    call.fail(f"math.isinf({x.code})", OverflowError, "cannot convert float infinity to integer")
    return call.exact(f"np.{name}({x.code})")


def _round(call: Call, value: Value, digits: Value | None = None, /) -> Number:
    if digits is None:
        return _to_whole("rint", call, value)
    x, places = call.number(value), call.simple(call.whole(digits)).code
    call.fail(f"not 0 <= {places} <= 22", LimitError, "round takes 0 to 22 digits in compiled code")
    return Number(f"op.rounded({x.code}, {places})", max(x.kind, Kind.INT))


def _numpy_round(call: Call, value: Value, decimals: Value | None = None) -> Number:
    scale = call.power(literal(10.0), call.simple(call.whole(decimals or literal(0))))
    return _numpy("(np.rint({0} * {1}) / {1})", 2, False, call, value, scale)


def _extreme(name: str, call: Call, *values: Value) -> Number:
    numbers = [*map(call.number, call.items(values[0]) if len(values) == 1 else values)]
    if not numbers:
        raise Unsupported("has nothing to choose from")
    code = reduce(lambda a, b: f"{name}({a}, {b})", (number.code for number in numbers))
    return Number(code, max(number.kind for number in numbers))


def _total(
    sign: str, nothing: float, call: Call, values: Value, /, start: Value | None = None
) -> Value:
    return reduce(partial(call.arithmetic, sign), call.items(values), start or literal(nothing))


def _mean(call: Call, values: Value, /) -> Value:
    call.world.note_numpy()
    return call.arithmetic("/", _total("+", 0.0, call, values), _length(call, values))


def _any(call: Call, values: Value, /) -> Number:
    return reduce(call.any_of, map(call.truth_of, call.items(values)), literal(False))


def _all(call: Call, values: Value, /) -> Number:
    return call.negated(
        _any(call, Pack((*map(call.negated, map(call.truth_of, call.items(values))),)))
    )


def _float(call: Call, value: Value, /) -> Number:
    if isinstance(value, Thing) and value.object in ("inf", "-inf", "nan"):
        return literal(float(value.object))
    return Number(call.number(value).code, Kind.FLOAT)


def _abs(call: Call, value: Value, /) -> Number:
    return Number(f"abs({call.number(value).code})", max(call.number(value).kind, Kind.INT))


def _isclose(
    call: Call, a: Value, b: Value, *, rel_tol: Value | None = None, abs_tol: Value | None = None
) -> Number:
    given = (a, b, rel_tol or literal(1e-9), abs_tol or literal(0.0))
    x, y, relative, least = (number.code for number in _numbers(call, given, 4))
    call.fail(f"min({relative}, {least}) < 0", ValueError, "tolerances must be non-negative")
    near = f"abs({x} - {y}) <= max({relative} * max(abs({x}), abs({y})), {least})"
    return truth(f"({x} == {y}) | (math.isfinite({x}) & math.isfinite({y}) & ({near}))")


def _where(call: Call, test: Value, yes: Value, no: Value, /) -> Value:
    call.world.note_numpy()
    return call.choose(call.truth_of(test), lambda: call.number(yes), lambda: call.number(no))


def _range(
    call: Call, first: Value, second: Value | None = None, by: Value | None = None, /
) -> Value:
    given = (first if second else literal(0), second or first, by or literal(1))
    start, stop, step = (call.whole(call.hold(end)) for end in given)
    if start.value is not None and stop.value is not None and step.value:
        known = range(int(start.value), int(stop.value), int(step.value))
        if len(known) <= LONGEST_WRITTEN_OUT:
            return Pack(tuple(map(literal, known)))
    if not step.value:
        call.fail(f"{step.code} == 0", ValueError, "range() arg 3 must not be zero")
    return Range(start, stop, step)


def _length(call: Call, value: Value, /) -> Value:
    if isinstance(value, Thing) and inspect.isfunction(getattr(type(value.object), "__len__", 0)):
        return call.call(call.attribute(value, "__len__"), [], {})
    return literal(len(call.items(value)))


def fixed_name(value: Value) -> str:
    """Text that is known now."""
    if not (isinstance(value, Thing) and type(value.object) is str):
        raise Unsupported("needs a name that is fixed")
    return value.object


def _setattr(call: Call, owner: Value, name: Value, value: Value, /) -> Value:
    call.set_attribute(owner, fixed_name(name), value)
    return call.world.none


def _isinstance(call: Call, value: Value, wanted: Value, /) -> Number:
    """A number may be of any of Python's or NumPy's kinds, so all must give the same answer."""
    listed = [wanted] if isinstance(getattr(wanted, "object", None), type) else call.items(wanted)
    classes = tuple(getattr(item, "object", None) for item in listed)
    kinds: list[type] = [bool, int, float, np.int64, np.float64] * isinstance(value, Number)
    if isinstance(value, Thing):
        kinds = [call.world.firm_class if value == call.world.firm else type(value.object)]
    if all(isinstance(each, type) for each in classes):
        answers = {issubclass(kind, cast(Any, classes)) for kind in kinds}
        if len(answers) == 1:
            return literal(answers.pop())
    raise Unsupported("asks for a type that only Python knows")


def _zip(call: Call, *values: Value, strict: Value | None = None) -> Pack:
    rows = [call.items(value) for value in values]
    if strict and len(set(map(len, rows))) > 1:
        raise Unsupported("zips sequences of unequal lengths")
    return Pack(tuple(map(Pack, zip(*rows, strict=False))), sort="iterator")


def _enumerate(call: Call, values: Value, /) -> Pack:
    pairs = (Pack((literal(i), item)) for i, item in enumerate(call.items(values)))
    return Pack(tuple(pairs), sort="iterator")


def _gamma(call: Call, value: Value, /) -> Number:
    x = call.simple(value)
    call.fail(
        f"({x.code} <= 0) & (np.floor({x.code}) == {x.code})", ValueError, "math domain error"
    )
    return _math("math.gamma({})", 1, True, call, x)


_BOTH = "sqrt exp expm1 exp2 log1p log2 log10 sin cos tan sinh cosh tanh fabs"
_INVERSE = "sin cos tan sinh cosh tanh tan2"
_OVERFLOWING = "exp expm1 exp2 sinh cosh hypot"
_MATH = f"{_BOTH} erf erfc lgamma degrees radians hypot copysign"
_PAIRS = ("hypot", "copysign", "atan2")
_NAN = "{0} + {1} if math.isnan({0}) | math.isnan({1}) else"

RULES: dict[Any, Rule] = {
    **{abs: _abs, round: _round, float: _float, int: partial(_to_whole, "trunc")},
    **{min: partial(_extreme, "min"), max: partial(_extreme, "max"), any: _any, all: _all},
    **{sum: partial(_total, "+", 0), math.prod: partial(_total, "*", 1)},
    **{range: _range, len: _length, zip: _zip, enumerate: _enumerate},
    **dict.fromkeys((tuple, list), lambda call, values, /: Pack(call.items(values))),
    reversed: lambda call, values, /: Pack(call.items(values)[::-1], sort="iterator"),
    bool: lambda call, value, /: call.truth_of(value),
    pow: lambda call, a, b, /: call.arithmetic("**", a, b),
    divmod: lambda call, a, b, /: Pack((call.arithmetic("//", a, b), call.arithmetic("%", a, b))),
    type: lambda call, value, /: call.attribute(value, "__class__"),
    getattr: lambda call, owner, name, /: call.attribute(owner, fixed_name(name)),
    **{setattr: _setattr, isinstance: _isinstance},
    **{math.log: _log, math.pow: _pow, math.gamma: _gamma, math.isclose: _isclose},
    math.fmod: partial(_math, "np.fmod({}, {})", 2, False),
    math.cbrt: partial(_math, "np.cbrt({})", 1, False),
    **{np.float64: _float, np.power: _numpy_power, np.round: _numpy_round, np.where: _where},
    **{np.mean: _mean, np.sum: partial(_total, "+", 0)},
    np.log: partial(_numpy, "math.log({})", 1, False),
    np.cbrt: partial(_numpy, "np.cbrt({})", 1, False),
    np.abs: partial(_numpy, "abs({})", 1, True),
    np.square: partial(_numpy, "({0} * {0})", 1, True),
    np.sign: partial(
        _numpy, "({0} if math.isnan({0}) else float({0} > 0) - float({0} < 0))", 1, True
    ),
    np.minimum: partial(_numpy, f"({_NAN} min({{0}}, {{1}}))", 2, True),
    np.maximum: partial(_numpy, f"({_NAN} max({{0}}, {{1}}))", 2, True),
    np.clip: lambda call, x, low, high, /: RULES[np.minimum](
        call, RULES[np.maximum](call, x, low), high
    ),
}
for _name in [*_MATH.split(), *(f"a{name}" for name in _INVERSE.split())]:
    _count = 1 + (_name in _PAIRS)
    _code = f"math.{_name}({', '.join(['{}'] * _count)})"
    RULES[getattr(math, _name)] = partial(_math, _code, _count, _name in _OVERFLOWING.split())
    if hasattr(np, _name):
        RULES[getattr(np, _name)] = partial(_numpy, _code, _count, False)
for _name in ("floor", "ceil", "trunc", "rint"):
    RULES[getattr(np, _name)] = partial(_numpy, f"np.{_name}({{}})", 1, False)
    if hasattr(math, _name):
        RULES[getattr(math, _name)] = partial(_to_whole, _name)
for _name in ("isnan", "isinf", "isfinite"):
    RULES[getattr(math, _name)] = RULES[getattr(np, _name)] = partial(_test, _name)
