"""Draws from a `random.Random`, such as `self.random`. Its state is copied into a buffer.

The methods that are not named here are translated from their own source, in Python's library.
"""

from typing import Any

from mark0_mesa._support.errors import LimitError
from mark0_mesa._support.state.number_types import Boxing, Kind
from mark0_mesa.compiled.translator.core.buffers import Source
from mark0_mesa.compiled.translator.core.frame import Frame, Rule
from mark0_mesa.compiled.translator.core.values import Number, ObjectRef, Value, literal
from mark0_mesa.compiled.translator.library import numpy_draws
from mark0_mesa.compiled.translator.prelude import primitives
from mark0_mesa.compiled.translator.semantics import buffer_access, containers, memory


def _draw(call: Frame, generator: ObjectRef, name: str, kind: Kind, *given: str) -> Number:
    """A call of `backend/twister.py`."""
    site, source = id(generator.object), Source("random", generator.index)
    state = buffer_access.copy_in(call, site, source, generator.object, "random")
    call.env.buffers[site].stored = memory.numpy_type(kind)
    arguments = ", ".join([state.code, *given])
    return numpy_draws.kept(call, f"op.twister_{name}({arguments})", kind, Boxing.PYTHON)


def _getrandbits(call: Frame, generator: ObjectRef, count: Value, /) -> Value:
    bits = call.atom(call.whole(count)).code
    call.raise_if(f"not 0 <= {bits} <= 32", LimitError, "it draws from over 2**32 whole numbers")
    return _draw(call, generator, "bits", Kind.INT, bits)


def _below(call: Frame, generator: ObjectRef, count: Value, /) -> Value:
    limit = call.atom(call.whole(count)).code
    call.raise_if(f"{limit} >= {2.0**32}", LimitError, "it draws from over 2**32 whole numbers")
    return _draw(call, generator, "below", Kind.INT, limit)


def _gauss(call: Frame, generator: ObjectRef, /, *values: Value, **options: Value) -> Value:
    drawn = _draw(call, generator, "normal", Kind.FLOAT)
    return call.call_prelude("scaled_normal", drawn, *values, **options)


def _from_prelude(name: str) -> Rule:
    return lambda call, *values, **options: call.call_prelude(f"random_{name}", *values, **options)


METHODS: dict[str, Rule] = {
    "gauss": _gauss,
    "getrandbits": _getrandbits,
    "random": lambda call, generator, /: _draw(call, generator, "float", Kind.FLOAT),
    "shuffle": lambda call, generator, x, /: call.call_prelude(
        "shuffle", generator, containers.mutable(call, x), is_numpys=literal(False)
    ),
    **{name: _from_prelude(name) for name in ("choice", "choices", "randint", "randrange")},
    **{name: _from_prelude(name) for name in ("sample", "triangular")},
}
PRIMITIVES: dict[Any, Rule] = {primitives.below: _below}
