"""Notice when a user's agent class has changed, so that its old runs are not taken for new."""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

_PLAIN = (bool, int, float, str, bytes, type(None))


def fingerprint(kind: type) -> str:
    """The class's name, and a digest of its code and of the functions and constants that it uses.

    It cannot see data that the code reads from files, or through other modules and objects.
    """
    text = "\n".join(_parts(kind, kind.__module__, set()))
    return f"{kind.__name__} {hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _parts(thing: Any, home: str, seen: set[int]) -> Iterator[str]:
    inner: list[Any] = []
    if isinstance(thing, _PLAIN):
        yield repr(thing)
    elif id(thing) in seen:
        return
    elif isinstance(thing, list | tuple | dict):
        inner = [*thing, *thing.values()] if isinstance(thing, dict) else list(thing)
    elif isinstance(thing, CodeType):
        inner = [thing.co_code, *thing.co_names, *thing.co_consts]
    elif isinstance(thing, property | staticmethod | classmethod):
        inner = [thing.fget if isinstance(thing, property) else thing.__func__]
    elif isinstance(thing, type) and _is_the_users(thing, home):
        members = {name: value for name, value in vars(thing).items() if name[:2] != "__"}
        inner = [*thing.__bases__, vars(thing).get("__init__"), *members, *members.values()]
    elif isinstance(thing, FunctionType) and _is_the_users(thing, home):
        used = (thing.__globals__.get(name) for name in _names(thing.__code__))
        enclosed = (cell.cell_contents for cell in thing.__closure__ or ())
        inner = [thing.__code__, *(thing.__defaults__ or ()), *used, *enclosed]
    seen.add(id(thing))
    for item in inner:
        yield from _parts(item, home, seen)


def _names(code: CodeType) -> list[str]:
    nested = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))
    return [*code.co_names, *nested]


def _is_the_users(thing: Any, home: str) -> bool:
    """Whether it comes from the class's own module, or from any other that is not a library."""
    package = str(thing.__module__).partition(".")[0]
    file = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
    library = package in ("mark0_mesa", *sys.stdlib_module_names) or "-packages" in file
    return (thing.__module__ == home and package != "mark0_mesa") or not library
