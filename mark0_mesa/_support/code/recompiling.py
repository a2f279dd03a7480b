"""The test of whether a function's syntax compiles to a given code object.

The function is compiled alone, inside empty copies of the classes and functions that the code
object names. So it does not matter where in a text it stands, or on which line. Some tools change
a function before Python compiles it, and those changes are repeated here:

- marimo renames a cell's private `_name` to `_cell_<id>_name`.
- IPython's `%autoreload` prints the function and parses it again, which moves its line breaks.
- pytest expands each `assert`.
"""

import __future__

import ast
import copy
import inspect
import re
import sys
import textwrap
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any

from mark0_mesa._support.code.parsing import syntax_tree, without_syntax_warnings
from mark0_mesa._support.code.user_code import names_used

Function = ast.FunctionDef | ast.Lambda

_PRIVATE_IN_MARIMO = re.compile(r"_cell_[^_]+(_.*)")
_FLAGS_THAT_MATTER = (
    inspect.CO_VARARGS
    | inspect.CO_VARKEYWORDS
    | inspect.CO_GENERATOR
    | inspect.CO_COROUTINE
    | inspect.CO_ASYNC_GENERATOR
)


def behaviour(item: Any) -> Any:
    """All that decides what a code object does. That leaves out its file and its line numbers."""
    if not isinstance(item, CodeType):
        return repr(sorted(item, key=repr) if isinstance(item, frozenset) else item)
    names = (item.co_name, item.co_names, item.co_varnames, item.co_freevars, item.co_cellvars)
    counts = (item.co_argcount, item.co_posonlyargcount, item.co_kwonlyargcount)
    flags = item.co_flags & _FLAGS_THAT_MATTER
    constants = tuple(map(behaviour, item.co_consts))
    return item.co_code, item.co_exceptiontable, names, counts, flags, constants


def as_compiled(node: Function, code: CodeType, imports: list[frozenset[str]]) -> Function | None:
    """The function, with its names as the code spells them, if it compiles to that code.

    Python compiles `name.f()` differently if `name` was imported in the same file or cell.
    `imports` has each set of names for which that may have been so.
    """
    renamed = {written_name(name): name for name in names_used(code) if written_name(name) != name}
    if renamed:
        node = copy.deepcopy(node)
        for part in ast.walk(node):
            if isinstance(part, ast.Name):
                part.id = renamed.get(part.id, part.id)
    wanted = behaviour(code)
    for layout in _layouts(node, code):
        for imported in imports:
            module = _module(layout, code, [renamed.get(name, name) for name in imported])
            if behaviour(_compile(module, code)) == wanted:
                return node
    return None


def written_name(name: str) -> str:
    """A name as it stands in the source."""
    private = _PRIVATE_IN_MARIMO.fullmatch(name)
    return private[1] if private else name


def class_name(code: CodeType) -> str:
    """The innermost class around the code, by which Python spells its `__private` names."""
    classes = [name for name, is_class in _scopes(code) if is_class]
    return classes[-1] if classes else ""


def _scopes(code: CodeType) -> list[tuple[str, bool]]:
    """The name of each scope around the code, outermost first, and whether it is a class."""
    parts = code.co_qualname.split(".")
    return [
        (name, following != "<locals>" and name.isidentifier())
        for name, following in pairwise(parts)
        if name != "<locals>"
    ]


def _layouts(node: Function, code: CodeType) -> Iterator[Function]:
    """The function as it is written and as it is printed. Line breaks can change the bytecode."""
    yield node
    if isinstance(node, ast.FunctionDef):
        text = ast.unparse(node)
        if class_name(code):  # indenting it changes its docstring
            text = "class _:\n" + textwrap.indent(text, "    ")
        yield next(
            part for part in ast.walk(syntax_tree(text)) if isinstance(part, ast.FunctionDef)
        )


def _module(node: Function, code: CodeType, imported: Collection[str]) -> ast.Module:
    """For the method `Own.choose` with the free variable `rate`, this is:

    import math
    def outermost(rate):
        global Own
        class Own:
            def choose(self): ...
    """
    bare: Any = copy.copy(node)  # without the parts that the scope around it evaluates
    bare.args = copy.copy(node.args)
    bare.args.defaults, bare.args.kw_defaults = [], [None] * len(node.args.kwonlyargs)
    bare.name, bare.decorator_list, bare.type_params = code.co_name, [], []
    inner: Any = ast.copy_location(ast.Expr(bare), node) if isinstance(node, ast.Lambda) else bare
    for name, is_class in reversed(_scopes(code)):
        scope: Any = syntax_tree("class _: pass" if is_class else "def _(): pass").body[0]
        scope.name, scope.body = name, [inner]
        inner = scope

    module = syntax_tree(f"def outermost({', '.join(code.co_freevars)}): pass")
    outermost: Any = module.body[0]
    outermost.body = [inner]
    if (first := code.co_qualname.partition(".")[0]) not in code.co_freevars:
        outermost.body.insert(0, ast.fix_missing_locations(ast.Global([first])))
    if imported:
        module.body.insert(0, _import_of(tuple(imported)))
    return module


@lru_cache(maxsize=256)
def _import_of(names: tuple[str, ...]) -> ast.Import:
    return ast.fix_missing_locations(ast.Import([*map(ast.alias, names)]))


def _compile(module: ast.Module, code: CodeType) -> CodeType | None:
    """The code of the innermost function of such a module. Nothing is run."""
    flags = code.co_flags & __future__.annotations.compiler_flag
    with without_syntax_warnings():
        pytest = sys.modules.get("_pytest.assertion.rewrite")
        if pytest and "@pytest_ar" in names_used(code):  # it has expanded an `assert` here
            module = copy.deepcopy(module)
            with suppress(AttributeError, TypeError):  # it is private, so it may have changed
                pytest.rewrite_asserts(module, b"", code.co_filename)
        try:
            found: CodeType = compile(module, "", "exec", flags, dont_inherit=True)
        except SyntaxError:  # such as a `nonlocal` that this code does not have
            return None
    for name in ("outermost", *(name for name, _ in _scopes(code)), code.co_name):
        inner = [c for c in found.co_consts if isinstance(c, CodeType) and c.co_name == name]
        if not inner:
            return None
        found = inner[-1]
    return found
