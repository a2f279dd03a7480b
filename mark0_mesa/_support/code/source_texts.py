"""The texts that may hold a function's source. `sources.py` finds out which of them does."""

import ast
import linecache
import sys
from collections.abc import Iterator
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

from mark0_mesa._support.code.parsing import syntax_tree
from mark0_mesa._support.code.user_code import Origin, is_user_code, origin

# Each with its file's name. They outlive an edit of the file, and are sent to workers, which
# may have neither the file nor its name.
KNOWN_TEXTS: dict[str, str] = {}


def candidate_texts(file: str) -> Iterator[tuple[str, str]]:
    """Texts for code that names this file, the likeliest first. Each comes with its own name."""
    yield read(file), file
    linecache.checkcache(file)
    yield read(file), file
    known = list(KNOWN_TEXTS.items())
    yield from ((text, name) for text, name in known if name == file)
    if file == "<string>" and sys.argv[:1] == ["-c"]:
        yield sys.orig_argv[-len(sys.argv)], file

    # The name may be made up, as "<timed exec>" is, or be that of a file on another machine.
    for cell in reversed(list(_registered())):
        if is_cell(cell):
            yield from ((body, cell) for body in _bodies_of_magics(read(cell)))
    yield from ((text, name) for text, name in known if origin(name) is not Origin.BUILT_IN)
    if file == "<string>":  # as for a function that %autoreload has added to a module
        for name in _files_of_user_modules():
            linecache.checkcache(name)
            yield read(name), name


def read(file: str) -> str:
    """The text of a file or of a notebook's cell. It is empty if there is none."""
    return "".join(linecache.getlines(file))


def is_cell(file: str) -> bool:
    """Whether this text was registered from memory, so that it has no time of modification."""
    entry = _registered().get(file, ())
    return len(entry) > 1 and entry[1] is None


def _registered() -> dict[str, Any]:
    """The texts that `linecache` holds. Notebooks rely on this too, but it is not documented."""
    return getattr(linecache, "cache", {})


def parse(text: str) -> ast.Module:
    """The syntax tree, which is empty if the text is not Python."""
    try:
        return syntax_tree(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@lru_cache(maxsize=1024)
def _bodies_of_magics(cell: str) -> list[str]:
    """The code under `%%time` or any other cell magic, with the line numbers that the user sees.

    IPython stores such a cell as `get_ipython().run_cell_magic("time", "", body)`.
    """
    if "run_cell_magic" not in cell:
        return []
    match parse(cell).body:
        case [ast.Expr(ast.Call(ast.Attribute(attr="run_cell_magic"), [_, _, ast.Constant(body)]))]:
            ipython = import_module("IPython.core.inputtransformer2")
            text = str(body)
            blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
            python = ipython.TransformerManager().transform_cell(text)  # which drops those lines
            bodies = [python, *_bodies_of_magics(python)]
            return ["\n" * (1 + blank_lines) + each for each in bodies]
    return []


def _files_of_user_modules() -> list[str]:
    modules = (module for module in list(sys.modules.values()) if type(module) is ModuleType)
    files = (vars(module).get("__file__") for module in modules)
    return [f for f in files if isinstance(f, str) and f.endswith(".py") and is_user_code(f)]
