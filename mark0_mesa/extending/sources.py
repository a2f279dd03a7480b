"""The source of a function. A text counts only if it compiles to the very code that Python runs.

`source_texts.py` proposes texts, and `recompiling.py` tests each function of the right name.
"""

import ast
import inspect
from collections import defaultdict
from functools import cache, lru_cache
from types import CodeType, FunctionType
from typing import NamedTuple

from mark0_mesa.extending import recompiling, source_texts
from mark0_mesa.extending.source_texts import KNOWN_TEXTS as KNOWN_TEXTS
from mark0_mesa.system.user_code import GENERATED


class NoSource(Exception):
    """The source of a function cannot be read. The message completes "it ..."."""


class Definition(NamedTuple):
    """A function's syntax, the class that it is written in, and the text that it came from."""

    node: ast.FunctionDef | ast.Lambda
    class_name: str
    file: str
    text: str


class _Candidate(NamedTuple):
    """A function in a text, and the names that each scope around it imports."""

    node: ast.FunctionDef | ast.Lambda
    first_line: int
    imports: list[set[str]]


@cache
def from_text(text: str) -> FunctionType:
    """A lambda that the engine writes for itself."""
    KNOWN_TEXTS[text] = file = GENERATED
    function: FunctionType = eval(compile(text, file, "eval"), {})
    return function


@lru_cache(maxsize=4096)
def definition(code: CodeType, file: str) -> Definition:
    """Find the source of this code."""
    for text, name in source_texts.candidate_texts(file):
        if node := _search(text, code):
            KNOWN_TEXTS[text] = name
            return Definition(node, recompiling.class_name(code), name, text)
    name = code.co_qualname.rpartition("<locals>.")[2]
    raise NoSource(f"uses {name} (line {code.co_firstlineno}), which {_obstacle(code, file)}")


def _obstacle(code: CodeType, file: str) -> str:
    """Why no source was found, and what would help."""
    if code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        return "is asynchronous. Define it with a plain def"
    if file == "<string>" or not source_texts.read(file):  # Python 3.13.0 files `-c` under that
        return "has no source to read. Put it in a .py file, and import it from there"
    if source_texts.is_cell(file):
        return (
            "differs from the text of its cell. Run the cell again. If the notebook rewrites "
            "code, put it in a .py file, and import it from there"
        )
    if recompiling.has_pytest_asserts(code):
        return (
            "differs from its source, even with pytest's usual rewriting of assert. "
            "Run pytest again, with --assert=plain"
        )
    return (
        "no longer matches its source. After an edit, reload it. If a tool rewrites the file's "
        "code, move it to a file that the tool leaves alone"
    )


def _search(text: str, code: CodeType) -> ast.FunctionDef | ast.Lambda | None:
    """A function of the text that compiles to the code. Of several, the nearest to its line."""
    names = dict.fromkeys([code.co_name, recompiling.written_name(code.co_name)])
    if not any(name.strip("<>") in text for name in names):
        return None
    candidates = [each for name in names for each in _functions(text).get(name, [])]
    for each in sorted(candidates, key=lambda each: abs(each.first_line - code.co_firstlineno)):
        # A file is compiled whole, and a cell of IPython one statement at a time. A cell of marimo
        # is stored as a function, whose body is compiled whole.
        imports = dict.fromkeys([*map(frozenset, each.imports), frozenset()])
        if node := recompiling.as_compiled(each.node, code, list(imports)):
            return node
    return None


@lru_cache(maxsize=64)
def _functions(text: str) -> dict[str, list[_Candidate]]:
    """All the functions of a text, by name."""
    found = defaultdict(list)

    def visit(node: ast.AST, imports: list[set[str]]) -> None:
        if isinstance(node, ast.alias):
            imports[-1].add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.Lambda):
            found["<lambda>"].append(_Candidate(node, node.lineno, imports))
        elif isinstance(node, ast.FunctionDef):
            first_line = (node.decorator_list[0] if node.decorator_list else node).lineno
            found[node.name].append(_Candidate(node, first_line, imports))
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            imports = [*imports, set()]
        for child in ast.iter_child_nodes(node):
            visit(child, imports)

    module = source_texts.parse(text)
    all_imports: set[str] = set()
    for statement in module.body:
        own_imports: set[str] = set()  # as in `if x: import math; def f(): ...`
        visit(statement, [all_imports, own_imports])
        all_imports |= own_imports
    return found


def names_in(node: ast.AST) -> set[str]:
    """All the names that some code mentions."""
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


@lru_cache(maxsize=4096)
def bound_names(function: ast.AST, arguments: bool = True) -> frozenset[str]:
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
    return frozenset(names)
