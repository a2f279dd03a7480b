"""The source of a function. A text counts only if it compiles to the very code that Python runs.

`source_texts.py` proposes texts, and `recompiling.py` tests each function of the right name.
"""

import ast
import inspect
import re
from collections import defaultdict
from functools import cache, lru_cache
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from mark0_mesa._support.code import recompiling, source_texts
from mark0_mesa._support.code.source_texts import KNOWN_TEXTS as KNOWN_TEXTS
from mark0_mesa._support.code.user_code import GENERATED, Origin, origin

# Decorators, a def, and all the following lines that are blank or are indented further.
_FUNCTION = re.compile(r"(?P<indent> *)(@.*\n\1)*def (?P<name>\w+).*\n(\1[ )].*\n|\n)*")


class NoSource(Exception):
    """The source of a function cannot be read. The message completes "it ..."."""


class FunctionSource(NamedTuple):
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
def find_source(code: CodeType, file: str) -> FunctionSource:
    """Find the source of this code."""
    node: ast.FunctionDef | ast.Lambda | None = _in_built_in_file(code, file)
    if node:
        KNOWN_TEXTS[text := _text_and_codes(file)[0]] = file
        return FunctionSource(node, recompiling.class_name(code), file, text)
    for text, name in source_texts.candidate_texts(file):
        if node := _search(text, code):
            KNOWN_TEXTS[text] = name
            return FunctionSource(node, recompiling.class_name(code), name, text)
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
    return (
        "no longer matches its source. After an edit, reload it. If a tool rewrites the file's "
        "code, move it to a file that the tool leaves alone"
    )


def _in_built_in_file(code: CodeType, file: str) -> ast.FunctionDef | None:
    """Direct parsing: if a built-in file's bytecode has this code, parse only its own lines."""
    text, codes = _text_and_codes(file) if origin(file) is Origin.BUILT_IN else ("", frozenset())
    if code not in codes:
        return None
    lines = text.split("\n", code.co_firstlineno - 1)[-1]
    if not (found := _FUNCTION.match(lines)) or found["name"] != code.co_name:
        return None
    head = "if 1:" if found["indent"] else ""
    body = source_texts.parse(head + "\n" * (code.co_firstlineno - 1) + found[0]).body
    node: Any = (body[0].body if head else body)[0] if body else None  # type: ignore[attr-defined]
    last_line = max(line or 0 for *_, line in code.co_lines())
    return node if node and node.end_lineno >= last_line else None


@cache
def _text_and_codes(file: str) -> tuple[str, frozenset[CodeType]]:
    """A file's text, and all that it compiles to, which Python has usually kept in a .pyc file."""
    loader = SourceFileLoader("built_in", file)
    try:
        text, codes = loader.get_source("built_in") or "", [loader.get_code("built_in")]
    except (ImportError, OSError, SyntaxError):
        return "", frozenset()
    for code in codes:
        codes += (each for each in getattr(code, "co_consts", ()) if isinstance(each, CodeType))
    return text, frozenset(filter(None, codes))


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
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    lambda_lines = {number for number, line in lines if "lambda" in line}

    def may_hold_a_function(node: ast.AST) -> bool:
        if not isinstance(node, ast.expr | ast.Assign | ast.Expr | ast.Return):
            return True
        return not lambda_lines.isdisjoint(range(node.lineno, (node.end_lineno or 0) + 1))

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
        for child in filter(may_hold_a_function, ast.iter_child_nodes(node)):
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
        match node:
            case ast.Name(name, ast.Store()) | ast.FunctionDef(name):
                names.add(name)
            case ast.arg(name) if arguments:
                names.add(name)
            case ast.arg() | ast.Name() | ast.Constant() | ast.comprehension() | ast.Lambda():
                pass
            case _:
                nodes += ast.iter_child_nodes(node)
    return frozenset(names)
