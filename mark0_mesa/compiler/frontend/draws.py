"""Draws from a NumPy generator. They call NumPy's own C functions, so the numbers are the same."""

from functools import partial
from typing import NamedTuple

from mark0_mesa.compiler.frontend.effects import Does
from mark0_mesa.compiler.frontend.expressions import Expressions
from mark0_mesa.compiler.frontend.library import MAX_UNROLLED, Rule
from mark0_mesa.compiler.frontend.values import (
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    literal,
)
from mark0_mesa.state.kinds import Form, Kind


class Draw(NamedTuple):
    """A method's arguments and defaults, when it refuses them, and how C is called."""

    arguments: dict[str, float | None]
    refused: str = ""
    kind: Kind = Kind.FLOAT
    passed: str = ""


_SPREAD: dict[str, float | None] = {"loc": 0.0, "scale": 1.0}
DRAWS = {
    "random": Draw({}),
    "standard_normal": Draw({}),
    "standard_exponential": Draw({}),
    "uniform": Draw(
        {"low": 0.0, "high": 1.0}, "not 0 <= {1} - {0} < math.inf", passed="{0}, {1} - {0}"
    ),
    **{name: Draw(_SPREAD, "{1} < 0") for name in ("normal", "laplace", "logistic", "gumbel")},
    "lognormal": Draw({"mean": 0.0, "sigma": 1.0}, "{1} < 0"),
    "exponential": Draw({"scale": 1.0}, "{0} < 0"),
    "gamma": Draw({"shape": None, "scale": 1.0}, "not ({0} >= 0 and {1} >= 0)"),
    "beta": Draw({"a": None, "b": None}, "not ({0} > 0 and {1} > 0)"),
    **{name: Draw({"df": None}, "not {0} > 0") for name in ("standard_t", "chisquare")},
    "pareto": Draw({"a": None}, "not {0} > 0"),
    "weibull": Draw({"a": None}, "not {0} >= 0"),
    "triangular": Draw(
        dict.fromkeys(("left", "mode", "right")), "not {0} <= {1} <= {2} or {0} == {2}"
    ),
    "poisson": Draw({"lam": 1.0}, "not 0 <= {0} < 1e15", Kind.INT),
    "geometric": Draw({"p": None}, "not 0 < {0} <= 1", Kind.INT),
    "binomial": Draw(
        {"n": None, "p": None}, "not (0 <= {0} < 1e15 and 0 <= {1} <= 1)", Kind.INT, "{1}, {0}"
    ),
    "integers": Draw({"low": None, "high": None}, "not -1e15 < {0} < {1} < 1e15", Kind.INT),
}


def method(name: str) -> Rule:
    """The translation of a generator's method, or of `tolist` on what it drew."""
    special: dict[str, Rule] = {"integers": _integers, "choice": _choice, "tolist": _tolist}
    if name not in special | DRAWS:
        raise Unsupported(f"is not among the draws that compile: choice, {', '.join(DRAWS)}")
    return special.get(name, partial(_draw, name))


def _tolist(call: Expressions, drawn: Value) -> Value:
    return TupleValue(tuple(call.number(x).as_form(Form.PYTHON) for x in call.items(drawn)))


def _draw(
    name: str, call: Expressions, rng: ObjectRef, /, *values: Value, **keywords: Value
) -> Value:
    draw = DRAWS[name]
    names = [*draw.arguments, "size"]
    given = {key: literal(value) for key, value in draw.arguments.items() if value is not None}
    stated = dict(zip(names, values, strict=False)) | keywords
    if len(stated) < len(values) + len(keywords) or {*given, *stated, "size"} != set(names):
        raise Unsupported("does not compile with these arguments")
    codes = [call.atom((given | stated)[key]).code for key in draw.arguments]
    if draw.refused:
        problem = f"rng.{name} got an argument that is out of its range"
        call.raise_if(f"({draw.refused.format(*codes)})", ValueError, problem)
    source = f"m.{call.env.slot(rng, 'address', None, rng.name).field}"
    call.add_effect(Does.READ_MODEL, source)
    passed = f"int({source}), {draw.passed.format(*codes) or ', '.join(codes)}"
    code = f"float(op.draw_{name}({passed}))"
    code = f"(0.0 if f.fault_ >= 1 else {code})" if draw.refused else code

    def one(form: Form) -> Number:
        call.env.draws.append(kept := f"drawn{len(call.env.draws)}_")
        call.add_effect(Does.DRAW, kept)
        call.block("if not f.replay_:", [f"f.{kept} = {code}"])
        return call.number(call.evaluated(Number(f"f.{kept}", draw.kind, form=form)))

    if "size" not in stated:
        return one(Form.NUMPY if name == "integers" else Form.PYTHON)
    size = call.whole(stated["size"]).value
    if size is None or not 0 <= size <= MAX_UNROLLED:
        raise Unsupported(f"needs a size that is written out, of at most {MAX_UNROLLED}")
    return TupleValue(tuple(one(Form.NUMPY) for _ in range(int(size))))


def _integers(
    call: Expressions,
    rng: ObjectRef,
    low: Value,
    high: Value | None = None,
    *,
    endpoint: Value | None = None,
    **size: Value,
) -> Value:
    low, high = call.whole(low if high else literal(0)), call.whole(high or low)
    high = call.arithmetic("+", high, call.truth_of(endpoint)) if endpoint else high
    return _draw("integers", call, rng, low, high, **size)


def _choice(call: Expressions, rng: ObjectRef, a: Value, *, p: Value | None = None) -> Value:
    count = a if isinstance(a, Number) else literal(len(call.items(a)))
    if p is None:
        index = _integers(call, rng, count)
    else:  # as NumPy does it: the count of running sums that a uniform number has reached
        shares, sums = [call.atom(share) for share in call.items(p)], [literal(0.0)]
        for share in shares:
            sums.append(call.atom(call.arithmetic("+", sums[-1], share)))
        total, signs = sums[-1].code, "".join(f" or {share.code} < 0" for share in shares)
        wrong = f"(not abs({total} - 1) <= 2.0**-26 or {count.code} != {len(shares)}{signs})"
        call.raise_if(wrong, ValueError, "p must have a share for each choice, and sum to 1")
        drawn = call.number(_draw("random", call, rng)).code
        passed = (f"float({part.code} / {total} <= {drawn})" for part in sums[1:])
        index = Number(f"({' + '.join(passed) or '0.0'})", Kind.INT)
    if isinstance(a, Number):
        return call.number(index).as_form(Form.PYTHON)
    chosen = call.item(a, index)
    return chosen.as_form(Form.NUMPY) if isinstance(chosen, Number) else chosen
