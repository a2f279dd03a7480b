"""References as float64s, for the compiled engine.

A firm is its place among the firms, counting from 0. A symbol, which is None, some text, a member
of an enumeration or a class, is a negative number that is made from its name. So a symbol has the
same code in every process, and code that mentions it can be cached.
"""

import zlib
from collections.abc import Callable, Iterable
from enum import Enum, Flag
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

NONE = -1.0
IndexOf = Callable[[Any], int | None]  # the place of a firm, or None for anything else


def is_symbol(value: object) -> bool:
    """Whether this is a constant that an attribute may hold in compiled code."""
    if isinstance(value, Enum):
        return not isinstance(value, Flag)  # whose members combine into new ones
    return value is None or type(value) in (str, np.str_) or isinstance(value, type)


def code_of(symbol: Any) -> float:
    """The number that stands for a symbol."""
    if symbol is None:
        return NONE
    if isinstance(symbol, Enum):
        name = f"member {type(symbol).__qualname__}.{symbol.name}"
    elif isinstance(symbol, type):
        name = f"class {symbol.__qualname__}"
    else:  # `rng.choice` gives NumPy's text, which equals Python's and is handed back as it came
        name = f"text {symbol}" if type(symbol) is str else f"NumPy's text {symbol}"
    data = name.encode("utf-8", "surrogatepass")
    return -2.0 - (zlib.crc32(data) << 16) - (zlib.adler32(data) & 0xFFFF)


class Coded(NamedTuple):
    """A symbol with its code. Members of two IntEnums may be equal, and are not the same symbol."""

    code: float
    symbol: Any

    @classmethod
    def of(cls, symbol: Any) -> "Coded":
        return cls(code_of(symbol), symbol)

    def __eq__(self, other: Any) -> bool:
        return type(self.symbol) is type(other.symbol) and tuple.__eq__(self, other)

    def __hash__(self) -> int:
        return hash(self.code)


class Domain(NamedTuple):
    """What a reference may refer to: some symbols, each with its code, and perhaps any firm."""

    symbols: frozenset[Coded] = frozenset()
    has_firms: bool = False

    @classmethod
    def of_symbol(cls, symbol: Any) -> "Domain":
        """That of this symbol alone."""
        return cls(frozenset([Coded.of(symbol)]))

    def join(self, other: "Domain | None") -> "Domain":
        """The narrowest that covers both."""
        if other is None:
            return self
        return Domain(self.symbols | other.symbols, self.has_firms or other.has_firms)

    def covers(self, other: "Domain") -> bool:
        """Whether all that the other may refer to is in this one too."""
        return other.symbols <= self.symbols and other.has_firms <= self.has_firms

    @property
    def is_ambiguous(self) -> bool:
        """Whether two symbols have one code, as those of a class that was defined twice do."""
        return len(by_code(self)) < len(self.symbols)


FIRMS = Domain(has_firms=True)


@lru_cache(maxsize=256)
def by_code(domain: Domain) -> dict[float, Any]:
    """The symbols of a domain, in the order of their codes."""
    return dict(sorted(domain.symbols, key=itemgetter(0)))


def domain_of(values: Iterable[Any], index_of: IndexOf) -> Domain | None:
    """What these values refer to, or None unless they are all symbols and firms."""
    symbols, has_firms = set(), False
    for value in {id(value): value for value in values}.values():
        if is_symbol(value):
            symbols.add(Coded.of(value))
        elif index_of(value) is None:
            return None
        else:
            has_firms = True
    domain = Domain(frozenset(symbols), has_firms)
    return None if domain.is_ambiguous else domain


def encode(value: Any, index_of: IndexOf) -> float:
    """The number for a symbol or a firm."""
    place = index_of(value)
    return code_of(value) if place is None else float(place)


def encode_all(values: list[Any], index_of: IndexOf) -> list[float]:
    """The same for many, among which the same ones come again and again."""
    distinct = {id(value): value for value in values}
    codes = {key: encode(value, index_of) for key, value in distinct.items()}
    return [codes[id(value)] for value in values]


def decode(code: float, domain: Domain, firms: Callable[[], list[Any]]) -> Any:
    """The reverse of `encode`. `firms` gives the firms in order."""
    return firms()[int(code)] if code >= 0 else by_code(domain)[code]
