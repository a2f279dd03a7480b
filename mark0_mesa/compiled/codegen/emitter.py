"""Writes the text of a generated module."""

import ast
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from mark0_mesa._support.code.parsing import syntax_tree
from mark0_mesa._support.state.number_types import UNSET
from mark0_mesa.compiled.backend.layout import FIRM_HEADER, ROW

_HEAD = """import math
import numpy as np
from numpy import float64 as float
from numba import types
from mark0_mesa import noise
from mark0_mesa.compiled.backend import intrinsics, layout, operations as op
from mark0_mesa.compiled.backend.intrinsics import BYTES, FLOATS
from mark0_mesa.compiled.backend.intrinsics import larger as max, smaller as min
UNSET = float({unset!r})
MODEL = np.dtype([*layout.HEADER, *((name, "f8") for name in {model_fields})], align=True)
FIRM = np.dtype([(name, "f8") for name in {firm_fields}], align=True)
model_at, new_firm = intrinsics.pointer(MODEL), intrinsics.record_on_stack(FIRM)
"""


class Translation(NamedTuple):
    """What the translator has made for one module."""

    functions: list[str]  # each under a comment that says where it came from
    model_fields: list[str]
    draws: list[str]  # the fields of `f` that keep the results of draws
    rows: tuple[str, ...] = ()  # the firms' attributes, in the order of a tile's rows

    def head(self, attributes: Iterable[str] = (), vectorised: Iterable[str] = ()) -> str:
        """The imports, the types of `m` and of `f` with these attributes, and the functions."""
        firm_fields = [*FIRM_HEADER, *self.draws, *attributes]
        fields = {"model_fields": self.model_fields, "firm_fields": firm_fields}
        rows = (f"row_of_{name}_ = {k * ROW}" for k, name in enumerate(self.rows))
        functions = _with_rare_faults(self.functions, vectorised)
        return "\n".join([_HEAD.format(unset=float(UNSET), **fields), *rows, "", *functions])


def _with_rare_faults(functions: list[str], vectorised: Iterable[str]) -> Iterable[str]:
    """Rare faults: in code that is not vectorised, a check is a jump that is seldom taken.

    `vectorised` names the functions that must stay free of jumps, along with all that they call.
    """
    texts = {text.partition("\ndef ")[2].partition("(")[0]: text for text in functions}
    kept = set(vectorised)
    for name, text in reversed(texts.items()):  # a function comes after those that it calls
        if name in kept:
            kept.update(re.findall(r"(\w+)\(m, f", text))
        else:
            texts[name] = text.replace("op.fault(", "op.rare_fault(")
    return texts.values()


@lru_cache(maxsize=8)
def readable(module: str) -> str:
    """The same module, without the needless brackets of its translated functions."""
    return re.sub(
        r"(?m)^@translated\n(.+\n)+", lambda f: f"{ast.unparse(syntax_tree(f[0]))}\n", module
    )


class Emitter:
    """Lines of Python, at the present indentation."""

    def __init__(self) -> None:
        self.text = ""
        self._depth = 0

    def __call__(self, *lines: str) -> None:
        """Add lines."""
        self.text += "".join(f"{'    ' * self._depth}{line}\n" for line in lines)

    @contextmanager
    def block(self, header: str | None) -> Iterator[None]:
        """Indent what is added meanwhile under this header. With None, do nothing."""
        if header is None:
            yield
            return
        self(header)
        self._depth += 1
        yield
        self._depth -= 1
