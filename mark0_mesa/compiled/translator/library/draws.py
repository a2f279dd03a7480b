"""Draws from `self.rng`, `self.random` and their like. Each gives the number that Python would."""

import dataclasses
import random
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind, NumberType
from mark0_mesa._support.state.reference_codes import Domain
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.buffers import Source
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import (
    Array,
    Handle,
    Number,
    ObjectRef,
    TupleValue,
    Unsupported,
    Value,
    literal,
    type_of_value,
)
from mark0_mesa.compiled.translator.prelude import primitives
from mark0_mesa.compiled.translator.semantics import (
    arrays,
    buffer_access,
    containers,
    memory,
    operators,
    references,
)
from mark0_mesa.compiled.translator.semantics.memory import MAX_UNROLLED

# A NumPy generator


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
    "up_to": Draw({"highest": None}, kind=Kind.INT),  # no method, but a part of `shuffle`
    "integers": Draw({"low": None, "high": None}, "not -1e15 < {0} < {1} < 1e15", Kind.INT),
}


INLINED = ("random", "uniform", "standard_normal", "normal", "gamma", "beta")


def numpy_method(name: str) -> Rule:
    """The translation of a generator's method."""
    if name not in NAMES:
        raise Unsupported(f"is not among the draws that compile: {', '.join(NAMES)}")
    return _SPECIAL.get(name, partial(_draw, name))


def _draw(name: str, call: Frame, rng: ObjectRef, /, *values: Value, **keywords: Value) -> Value:
    draw = DRAWS[name]
    names = [*draw.arguments, "size"]
    given = {key: literal(value) for key, value in draw.arguments.items() if value is not None}
    stated = dict(zip(names, values, strict=False)) | keywords
    if len(stated) < len(values) + len(keywords) or {*given, *stated, "size"} != set(names):
        raise Unsupported("does not compile with these arguments", Advice.BY_POSITION)
    if "size" not in stated and any(map(arrays.is_sequence, stated.values())):
        return _for_each_item(name, call, rng, [(given | stated)[key] for key in draw.arguments])
    codes = [call.atom((given | stated)[key]).code for key in draw.arguments]
    if draw.refused:
        problem = f"rng.{name} got an argument that is out of its range"
        call.raise_if(f"({draw.refused.format(*codes)})", ValueError, problem)
    sources = [_address(call, rng, way) for way in ("address", "pcg")[: 1 + (name in INLINED)]]
    passed = ", ".join([*sources, draw.passed.format(*codes) or ", ".join(codes)])
    code = f"float(op.draw_{name}({passed}))"
    code = f"(0.0 if f.fault_ >= 1 else {code})" if draw.refused else code

    one = partial(_kept, call, code, draw.kind)
    if "size" not in stated:
        return one(Boxing.NUMPY if name == "integers" else Boxing.PYTHON)
    size = arrays.shape_from(call, stated["size"])
    is_short = isinstance(size, tuple) and len(size) == 1 and size[0] <= MAX_UNROLLED
    if is_short and not call.env.usage(site := call.site()).stored:
        items = tuple(one(Boxing.NUMPY) for _ in range(*cast(Any, size)))
        return TupleValue(items, sort="array", sites=frozenset([site]))
    drawn = memory.allocate(call, "array", memory.numpy_type(draw.kind), size)
    memory.set_each(call, drawn, lambda _: one(Boxing.NUMPY))
    return drawn


def _for_each_item(name: str, call: Frame, rng: ObjectRef, parameters: list[Value]) -> Value:
    """A draw whose parameters are arrays. NumPy draws whole numbers in another way then."""
    if name == "integers":
        raise Unsupported("needs numbers, and not arrays, for its ends", Advice.LOOP)
    return arrays.elementwise(call, partial(_draw, name, call, rng), *parameters)


def _kept(call: Frame, code: str, kind: Kind, boxing: Boxing) -> Number:
    """A draw. Its result is kept in a field of `f`, so that it can be made ahead and replayed."""
    call.env.draws.append(field := f"drawn{len(call.env.draws)}_")
    call.add_effect(Does.DRAW, field)
    call.block("if not f.replay_:", [f"f.{field} = {code}"])
    return call.evaluated(Number(f"f.{field}", kind, boxing=boxing))


def _address(call: Frame, rng: ObjectRef, way: str) -> str:
    """The code for one of the two addresses that `backend/distributions.py` takes."""
    field = f"m.{call.env.slot(rng, way, None, f'{rng.name} {way}').field}"
    call.add_effect(Does.READ_MODEL, field)
    return f"int({field})"


def _integers(
    call: Frame,
    rng: ObjectRef,
    low: Value,
    high: Value | None = None,
    size: Value | None = None,
    *,
    endpoint: Value | None = None,
) -> Value:
    low, high = call.whole(low if high else literal(0)), call.whole(high or low)
    if endpoint:
        high = operators.arithmetic(call, "+", high, operators.truth_of(call, endpoint))
    return _draw("integers", call, rng, low, high, *filter(None, [size]))


def _choice(
    call: Frame,
    rng: ObjectRef,
    a: Value,
    size: Value | None = None,
    replace: Value | None = None,
    p: Value | None = None,
) -> Value:
    count = call.atom(call.whole(a) if isinstance(a, Number) else containers.length(call, a))
    may_repeat = operators.truth_of(call, replace).value if replace else True
    if may_repeat is None or (not may_repeat and (p or not size)):
        raise Unsupported(
            "needs replace=False to be written out, with a size and with no p", Advice.LOOP
        )
    if size:
        if not may_repeat:
            places = call.call_prelude("distinct_places", rng, count, call.whole(size))
        elif p:
            places = call.call_prelude("weighted_places", rng, count, p, call.whole(size))
        else:
            places = _integers(call, rng, count, size=call.whole(size))
        return _taken(call, a, places, call.fixed(size))
    index = _weighted_place(call, rng, count, p) if p else _integers(call, rng, count)
    if isinstance(a, Number):
        return call.number(index).as_boxing(Boxing.PYTHON)
    chosen = call.scalar(containers.get_item(call, a, index))
    if isinstance(chosen, Handle) and _is_text(chosen.domain):
        return references.dispatch(
            call, chosen, lambda x: call.env.ref(np.str_(cast(Any, x).object))
        )
    _check_kept_as_objects(type_of_value(chosen))
    return chosen.as_boxing(Boxing.NUMPY) if isinstance(chosen, Number) else chosen


def _weighted_place(call: Frame, rng: ObjectRef, count: Number, p: Value) -> Value:
    """As NumPy does it: the count of running sums that a uniform number has reached."""
    if isinstance(p, Array):
        return containers.get_item(
            call, call.call_prelude("weighted_places", rng, count, p, literal(1)), literal(0)
        )
    shares, sums = [call.atom(share) for share in call.items(p)], [literal(0.0)]
    for share in shares:
        sums.append(call.atom(operators.arithmetic(call, "+", sums[-1], share)))
    total, signs = sums[-1].code, "".join(f" or {share.code} < 0" for share in shares)
    wrong = f"(not abs({total} - 1) <= 2.0**-26 or {count.code} != {len(shares)}{signs})"
    call.raise_if(wrong, ValueError, "p must have a share for each choice, and sum to 1")
    drawn = call.number(_draw("random", call, rng)).code
    passed = (f"float({part.code} / {total} <= {drawn})" for part in sums[1:])
    return Number(f"({' + '.join(passed) or '0.0'})", Kind.INT)


def _is_text(domain: Domain) -> bool:
    return not domain.has_firms and all(type(x) in (str, np.str_) for _, x in domain.symbols)


def _check_kept_as_objects(kind: NumberType) -> None:
    """NumPy makes an array of what it chooses from, which turns text and IntEnums into its own."""
    symbols = kind.domain.symbols if kind.domain else ()
    if any(isinstance(symbol, str | int | float) for _, symbol in symbols):
        raise Unsupported("would turn its choices into NumPy's own types", Advice.SELF_RANDOM)


def _taken(call: Frame, a: Value, places: Value, size: Number) -> Value:
    """A new array of the items of `a` at these places. A number stands for a range."""
    if not isinstance(a, Number):
        if len(getattr(a, "shape", None) or ()) > 1:
            raise Unsupported("draws rows of a matrix", Advice.INDICES)
        places = call.call_prelude("taken", memory.as_sequence(call, a), places)
    items = memory.copy_of(call, memory.as_sequence(call, places), "list")
    _check_kept_as_objects(items.element)
    if items.element.domain:
        return dataclasses.replace(items, sort="objects")
    shape = None if size.value is None else (max(int(size.value), 0),)
    return arrays.as_new(call, items, shape)


def _shuffle(call: Frame, rng: ObjectRef, x: Value, /) -> Value:
    if len(getattr(x, "shape", None) or ()) > 1:
        raise Unsupported("shuffles the rows of a matrix", Advice.INDICES)
    return call.call_prelude("shuffle", rng, containers.mutable(call, x), is_numpys=literal(True))


def _permutation(call: Frame, rng: ObjectRef, x: Value, /) -> Value:
    count = call.fixed(x) if isinstance(x, Number) else containers.length(call, x)
    _shuffle(call, rng, places := call.call(call.env.ref(np.arange), [count], {}))
    return _taken(call, x, places, count)


def _dirichlet(call: Frame, rng: ObjectRef, alpha: Value) -> Value:
    weights = arrays.as_array(call, alpha)
    drawn = cast(Array, call.call_prelude("dirichlet", rng, weights))
    return dataclasses.replace(drawn, shape=weights.shape)


_SPECIAL: dict[str, Rule] = {
    "choice": _choice,
    "dirichlet": _dirichlet,
    "integers": _integers,
    "permutation": _permutation,
    "shuffle": _shuffle,
}
NAMES = sorted({*_SPECIAL, *DRAWS} - {"up_to"})


# A `random.Random`, whose state is copied into a buffer. The methods that are not named here are
# translated from their own source, in Python's library.


@cache
def _random_is_as_expected() -> bool:
    """Python promises neither the layout of the state nor the methods' algorithms, so try them."""
    r = random.Random(0)
    r.shuffle([r.gauss(), r.triangular(), r.getrandbits(40), r.randint(3, 70), r.choice("abc")])
    r.choices(r.sample(range(99), 3), [1, 2, 3])
    return (r.getstate()[0], r.randrange(10**9)) == (3, 150050891)


def _twister(call: Frame, generator: ObjectRef, name: str, kind: Kind, *given: str) -> Number:
    """A call of `backend/twister.py`."""
    if not _random_is_as_expected():
        raise Unsupported("draws from a `random.Random`, which works in another way in this Python")
    site, source = id(generator.object), Source("random", generator.index)
    state = buffer_access.copy_in(call, site, source, generator.object, "random")
    call.env.buffers[site].stored = memory.numpy_type(kind)
    arguments = ", ".join([state.code, *given])
    return _kept(call, f"op.twister_{name}({arguments})", kind, Boxing.PYTHON)


def _getrandbits(call: Frame, generator: ObjectRef, count: Value, /) -> Value:
    bits = call.atom(call.whole(count)).code
    call.raise_if(f"not 0 <= {bits} <= 32", LimitError, "it draws from over 2**32 whole numbers")
    return _twister(call, generator, "bits", Kind.INT, bits)


def _below(call: Frame, generator: ObjectRef, count: Value, /) -> Value:
    limit = call.atom(call.whole(count)).code
    call.raise_if(f"{limit} >= {2.0**32}", LimitError, "it draws from over 2**32 whole numbers")
    return _twister(call, generator, "below", Kind.INT, limit)


def _gauss(call: Frame, generator: ObjectRef, /, *values: Value, **options: Value) -> Value:
    drawn = _twister(call, generator, "normal", Kind.FLOAT)
    return call.call_prelude("scaled_normal", drawn, *values, **options)


def _from_prelude(name: str) -> Rule:
    return lambda call, *values, **options: call.call_prelude(f"random_{name}", *values, **options)


RANDOM_METHODS: dict[str, Rule] = {
    "gauss": _gauss,
    "getrandbits": _getrandbits,
    "random": lambda call, generator, /: _twister(call, generator, "float", Kind.FLOAT),
    "shuffle": lambda call, generator, x, /: call.call_prelude(
        "shuffle", generator, containers.mutable(call, x), is_numpys=literal(False)
    ),
    **{name: _from_prelude(name) for name in ("choice", "choices", "randint", "randrange")},
    **{name: _from_prelude(name) for name in ("sample", "triangular")},
}

PRIMITIVES: dict[Any, Rule] = {primitives.below: _below, primitives.up_to: partial(_draw, "up_to")}
