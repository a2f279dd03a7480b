"""A function's syntax tree as text that is the same on every version of Python.

Stored sweeps hold hashes of this text, so any change to it needs a new version of their format.
"""

import ast
from typing import Any

_IGNORED_FIELDS = {"annotation", "returns", "type_comment", "type_params", "ctx", "simple"}
_IGNORED_FIELDS |= {"is_lazy"}  # of an import, since Python 3.15. In a function it is always 0.


def canonical(function: ast.FunctionDef | ast.Lambda) -> str:
    """Its arguments and its body, without comments, docstrings, annotations or layout.

    Its decorators and defaults are left out. They are not in its code object, so nothing proves
    that their text is what Python ran. A fingerprint holds the objects that they gave instead.
    """
    spec = function.args
    groups = (spec.posonlyargs, spec.args, spec.vararg, spec.kwonlyargs, spec.kwarg)
    return _text([*groups, function.body])


def _text(item: Any) -> str:
    if isinstance(item, list):
        return f"[{', '.join(_text(each) for each in item if not _does_nothing(each))}]"
    if isinstance(item, ast.Constant):
        return ascii(item.value)
    if isinstance(item, ast.JoinedStr):
        return f"f{_text(_pieces(item))}"
    if isinstance(item, ast.FormattedValue):
        spec = _pieces(item.format_spec) if item.format_spec else []
        return f"FormattedValue{_text([item.value, item.conversion, spec])}"
    if isinstance(item, ast.AST):
        fields = (
            f"{name}={_text(value)}"
            for name, value in sorted(ast.iter_fields(item))
            # A field that a later Python adds is empty in code that an earlier one can run.
            if name not in _IGNORED_FIELDS and value is not None and value != []
        )
        return f"{type(item).__name__}({', '.join(fields)})"
    return ascii(item)


def _does_nothing(node: Any) -> bool:
    """Whether it is `pass`, a docstring, or another constant that stands alone."""
    is_constant = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_constant or isinstance(node, ast.Pass)


def _pieces(text: ast.expr) -> list[Any]:
    """The fields of an f-string and the text between them, which Pythons cut up differently."""
    pieces: list[Any] = [""]
    for part in text.values if isinstance(text, ast.JoinedStr) else [text]:
        if isinstance(part, ast.Constant):
            pieces[-1] += part.value
        else:
            pieces += [part, ""]
    return [piece for piece in pieces if piece != ""]
