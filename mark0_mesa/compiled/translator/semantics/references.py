"""Run-time references: telling them apart, comparing them, and reaching the firm behind one.

A reference's type is its domain: the symbols that it may be, and whether it may be a firm. An
operation on it is translated once for each of those cases, and the code chooses one as it runs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import getattr_static
from operator import attrgetter
from types import FunctionType
from typing import Any, cast

from mark0_mesa._support.state.reference_codes import FIRMS, NONE, Domain, by_code, code_of
from mark0_mesa.compiled.translator.core.advice import Advice
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.frame import Frame
from mark0_mesa.compiled.translator.core.values import (
    Choice,
    Handle,
    Number,
    ObjectRef,
    Unsupported,
    Value,
    identifier,
    literal,
    truth,
)

MAX_CASES = 40


def dispatch(call: Frame, value: Handle | Choice, action: Callable[[Value], Value | None]) -> Value:
    """Translate an action once for each object, and each class of firm, that this may refer to."""
    if len(cases := _cases(call, value := call.held(value))) > MAX_CASES:
        raise Unsupported(
            f"looks into something that has over {MAX_CASES} possible values", Advice.FIELDS
        )
    return call.select_first(
        cases, partial(_is_case, call, value), lambda case: action(case) or call.env.none
    )


def _cases(call: Frame, value: Handle | Choice) -> list[Value]:
    """Each thing that it may be."""
    if isinstance(value, Choice):
        return sorted(value.options, key=attrgetter("index"))
    symbols = map(call.env.ref, by_code(value.domain).values())
    kinds = call.env.firms if value.domain.has_firms else ()
    firms = (Handle(value.code, FIRMS, kind) for kind in kinds if value.firm_class in (None, kind))
    return [*symbols, *firms]


def _is_case(call: Frame, value: Handle | Choice, case: Any) -> Number:
    if isinstance(value, Choice):
        return truth(f"{value.code} == {case.index}")
    if isinstance(case, ObjectRef):
        return truth(f"{value.code} == {code_of(case.object)}")
    call.env.column(name := call.env.host.class_column)
    return truth(f"{_in_memory(call, value, name)} == {[*call.env.firms].index(case.firm_class)}")


def without_none(call: Frame, handle: Handle, name: str) -> Handle:
    """The reference, once it has been checked that it is not None, which lacks this attribute."""
    symbols = frozenset(each for each in handle.domain.symbols if each.symbol is not None)
    if symbols == handle.domain.symbols:
        return handle
    if not symbols and not handle.domain.has_firms:
        raise Unsupported(f"asks for .{name} of something that is always None", Advice.SET_FIRST)
    handle, problem = call.held(handle), f"'NoneType' object has no attribute {name!r}"
    call.raise_if(f"{handle.code} == {NONE}", AttributeError, problem)
    return replace(handle, domain=Domain(symbols, handle.domain.has_firms))


def truth_of(handle: Handle) -> Number:
    """`bool(handle)`. A firm is always true."""
    false = [code for code, symbol in by_code(handle.domain).items() if not symbol]
    return truth(" & ".join(f"({handle.code} != {x})" for x in false)) if false else literal(True)


def are_same(call: Frame, left: Value, right: Value, by_identity: bool) -> Number:
    """`left is right` or `left == right`, where one of them is a reference."""
    one, other = call.as_handle(left), call.as_handle(right)
    for handle in filter(None, (one, other)):
        kinds = [*call.env.firms] if handle.domain.has_firms else []
        kinds += [type(symbol) for symbol in by_code(handle.domain).values()]
        if not by_identity and any(isinstance(kind.__eq__, FunctionType) for kind in kinds):
            raise Unsupported("compares things that only Python can compare", Advice.COMPARE_FIELDS)
    if not (one and other):
        return _same_as_plain(cast(Handle, one or other), right if one else left, by_identity)

    if one.domain.join(other.domain).is_ambiguous:
        raise Unsupported("compares members of two classes of one name: run the older cell again")
    one, other = call.held(one), call.held(other)
    tests = [f"({one.code} == {other.code})"]
    for code, symbol in by_code(one.domain).items() if not by_identity else ():
        if type(symbol) is not str or any(type(x) is not str for _, x in other.domain.symbols):
            twins = (c for c, x in by_code(other.domain).items() if c != code and x == symbol)
            tests += [f"(({one.code} == {code}) & ({other.code} == {c}))" for c in twins]
    return truth(" | ".join(tests))


def _same_as_plain(handle: Handle, plain: Value, by_identity: bool) -> Number:
    """A reference is never a number or another object, but an IntEnum may equal a number."""
    symbols: list[Any] = [*by_code(handle.domain).values()]
    is_numeric = any(isinstance(symbol, int | float) for symbol in symbols)
    is_plain = isinstance(plain, Number) or (
        isinstance(plain, ObjectRef)
        and getattr_static(type(plain.object), "__eq__") is vars(object)["__eq__"]
    )
    if not by_identity and (is_numeric or not is_plain):
        raise Unsupported("compares things that only Python can compare", Advice.COMPARE_FIELDS)
    return literal(False)


# The attributes of a firm that is reached through a reference. They are read and written in its
# tile, unless it is the very firm that is in `f`.


def read_firm(call: Frame, firm: Handle, name: str) -> str:
    """The code that reads an attribute."""
    firm = call.held(firm)
    call.add_effect(Does.READ_OTHER, name)
    stored = f"float({_in_memory(call, firm, name)})"
    if not call.env.has_current_firm:
        return stored
    call.add_effect(Does.READ_FIRM, name)
    return f"(f.{identifier(name)} if {_is_current(firm)} else {stored})"


def write_firm(call: Frame, firm: Handle, name: str, value: Number | Handle) -> None:
    """Write an attribute. If the host watches it, the host is told of a new value."""
    host = call.env.host
    if name in host.private_columns or (name == host.open_flag and call.env.has_current_firm):
        raise Unsupported(
            f"sets another firm's {name}, which only Python can do here", Advice.LEAVE_FLAG
        )
    firm, code = call.held(firm), call.evaluated(value).code
    if name in host.watched_columns:
        is_new = call.evaluated(truth(f"{read_firm(call, firm, name)} != {code}"))
        call.call(call.env.ref(host.note_change), [call.env.model, is_new], {})
    call.add_effect(Does.WRITE_OTHER, name)
    stored = f"{code} != 0" if name == host.open_flag else code
    call.lines.append(f"{_in_memory(call, firm, name)} = {stored}")
    if call.env.has_current_firm:
        call.add_effect(Does.READ_FIRM, name)
        call.add_effect(Does.WRITE_FIRM, name, always=False)
        call.lines.append(f"if {_is_current(firm)}: f.{identifier(name)} = {code}")


def _is_current(firm: Handle) -> str:
    return f"{firm.code} == f.number_ - 1.0"


def _in_memory(call: Frame, firm: Handle, name: str) -> str:
    """The place of an attribute, through `backend/accessors.py`. That of the flag is a byte."""
    is_flag = name == call.env.host.open_flag
    fields = ["m.active_"] if is_flag else ["m.numbers_", "m.tile_bytes_"]
    for field in (*fields, "m.firms_"):
        call.add_effect(Does.READ_MODEL, field)
    if is_flag:
        return f"op.firm_flag(m.active_, m.firms_, {firm.code})[0]"
    return f"op.firm_number(m.numbers_, m.tile_bytes_, m.firms_, {firm.code}, row_of_{name}_)[0]"
