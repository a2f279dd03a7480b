"""The source of a function. A text counts only if it compiles to the very code that Python runs."""

import __future__

import ast
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from mark0_mesa.system.user_code import GENERATED

# Each with its file's name. They outlive an edit of the file, and are sent to workers, which
# may have neither the file nor its name.
KNOWN_TEXTS: dict[str, str] = {}


class NoSource(Exception):
    """The source of a function cannot be read. The message completes "it ..."."""


class Definition(NamedTuple):
    """A function's syntax, the class that it is written in, and the text that it came from."""

    node: ast.FunctionDef | ast.Lambda
    class_name: str
    file: str
    text: str


@cache
def from_text(text: str) -> FunctionType:
    """A lambda that the engine writes for itself."""
    KNOWN_TEXTS[text] = file = GENERATED
    function: FunctionType = eval(compile(text, file, "eval"), {})
    return function


@lru_cache(maxsize=4096)
def definition(code: CodeType, file: str) -> Definition:
    """Find the source of this code."""
    for text, name in _candidates(file):
        if text and (found := _search(text, code)):
            KNOWN_TEXTS[text] = name
            return Definition(*found, name, text)
    used = f"uses {code.co_qualname.rpartition('<locals>.')[2]} (line {code.co_firstlineno}), which"
    if linecache.getlines(file):
        raise NoSource(f"{used} no longer matches its source. After an edit, reload it")
    raise NoSource(f"{used} has no source to read. Put it in a file or a notebook cell")


def _candidates(file: str) -> Iterator[tuple[str, str]]:
    yield "".join(linecache.getlines(file)), file
    linecache.checkcache(file)
    yield "".join(linecache.getlines(file)), file
    if file == "<string>" and sys.argv[:1] == ["-c"]:
        yield sys.orig_argv[-len(sys.argv)], file
    yield from list(KNOWN_TEXTS.items())


def _search(text: str, code: CodeType) -> tuple[ast.FunctionDef | ast.Lambda, str] | None:
    flags = code.co_flags & __future__.annotations.compiler_flag
    tree, shapes = _read(text, flags)
    found = [
        (node, owner, top)
        for top in tree.body
        if _first_line(top) <= code.co_firstlineno <= (top.end_lineno or 0)
        for node, owner in _functions(top, "")
        if (_first_line(node), getattr(node, "name", "<lambda>"))
        == (code.co_firstlineno, code.co_name)
    ]
    if len(found) > 1:
        raise NoSource("is one of several lambdas on a line")
    for node, owner, top in found:
        # A notebook compiles each statement of a cell alone, which can give other bytecode.
        if _shape(code) in shapes or _shape(code) in _shapes(ast.Module([top], []), flags):
            return node, owner
    return None


@lru_cache(maxsize=64)
def _read(text: str, flags: int) -> tuple[ast.Module, set[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gave them when it ran the text
            tree = ast.parse(text)
    except (SyntaxError, ValueError):
        tree = ast.Module([], [])
    return tree, _shapes(tree, flags)


def _shapes(tree: ast.Module, flags: int) -> set[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            codes = [compile(tree, "", "exec", flags, dont_inherit=True)]
    except SyntaxError:
        return set()
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return set(map(_shape, codes))


def _shape(item: Any) -> Any:
    """All that decides what a code object does."""
    if not isinstance(item, CodeType):
        return repr(sorted(item, key=repr) if isinstance(item, frozenset) else item)
    names = (item.co_name, item.co_names, item.co_varnames, item.co_freevars, item.co_cellvars)
    counts = (item.co_firstlineno, item.co_argcount, item.co_kwonlyargcount)
    return item.co_code, names, counts, *map(_shape, item.co_consts)


def _functions(node: ast.AST, owner: str) -> Iterator[tuple[ast.FunctionDef | ast.Lambda, str]]:
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        yield node, owner
    for child in ast.iter_child_nodes(node):
        yield from _functions(child, node.name if isinstance(node, ast.ClassDef) else owner)


def _first_line(node: Any) -> int:
    return int(min(part.lineno for part in (node, *getattr(node, "decorator_list", ()))))


def names_in(node: ast.AST) -> set[str]:
    """All the names that some code mentions."""
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def bound_names(function: ast.AST, arguments: bool = True) -> set[str]:
    """The names that a function binds, apart from those of its comprehensions and functions."""
    names, nodes = set(), [*ast.iter_child_nodes(function)]
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.arg) and arguments:
            names.add(node.arg)
        elif not isinstance(node, ast.comprehension | ast.Lambda):
            nodes += ast.iter_child_nodes(node)
    return names
