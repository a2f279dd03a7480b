"""Numba's settings, and the step from generated text to machine code."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from mark0_mesa import noise
from mark0_mesa.compiler.backend.cache import DiskCache
from mark0_mesa.compiler.backend.intrinsics import instruction
from mark0_mesa.compiler.backend.lowering import ModuleLowering, Typed
from mark0_mesa.compiler.guards import COMPILER_LOCK
from mark0_mesa.system.parsing import no_garbage_collection, syntax_tree

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the compiler may not reorder arithmetic, so vector width cannot change a result.
# Nothing here allocates, so reference counting (_nrt) would only cost time.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True}


def inlined(function: F, **options: Any) -> F:
    """Let compiled code call this function. Python can still call it as it is."""
    return cast(F, register_jitable(forceinline=True, **OPTIONS, **options)(function))


def shared(function: F) -> F:
    """The same, for a long function, which is left as one for all its callers."""
    return cast(F, register_jitable(**OPTIONS)(function))


@cache
def native_lanes() -> int:
    """How many numbers the processor's vectors hold: eight with AVX-512, and else at most four."""
    return 8 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 4


inlined(noise.uniforms)
inlined(noise.as_fraction)

# The files whose code becomes a part of every generated module's machine code.
_HERE = Path(__file__).parent
_SUPPORT = (
    Path(noise.__file__),
    _HERE.parent / "layout.py",
    *(_HERE / f"{name}.py" for name in ("exp", "intrinsics", "jit", "lowering", "operations")),
    *(_HERE / f"{name}.py" for name in ("distributions", "memory", "sorting", "twister")),
)


@cache
def code_digest(file: Path) -> str:
    """It changes with a file's code, but not with its comments, docstrings or layout."""
    tree = syntax_tree(file.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()


@contextmanager
def _branchless(wanted: bool) -> Iterator[None]:
    """Have LLVM work out both sides of an `if`, however long. That gives simpler vector code.

    These settings belong to the whole process, so they are put back while we hold Numba's lock.
    """
    usual = {"two-entry-phi-node-folding-threshold": 4, "phi-node-folding-threshold": 2}
    usual["max-speculation-depth"] = 10
    if not wanted or binding.llvm_version_info[0] not in range(15, 23):  # it exits at a new name
        usual = {}
    for name, value in usual.items():
        binding.set_option("mark0", f"-{name}={value * 50}")
    try:
        yield
    finally:
        for name, value in usual.items():
            binding.set_option("mark0", f"-{name}={value}")


@lru_cache(maxsize=256)
def build(text: str, *imported: Path) -> Any:
    """Compile a generated module's `main`, or load it. Its comments play no part.

    `imported` names any further file from which it takes code.
    """
    with global_compiler_lock, COMPILER_LOCK:
        support = "".join(map(code_digest, (*_SUPPORT, *imported)))
        return _build(ast.unparse(syntax_tree(text)), support)


@cache  # Numba never frees machine code in any case
def _build(text: str, support: str = "") -> Any:
    digest = hashlib.sha256((support + text).encode()).hexdigest()[:24]
    module = sys.modules.setdefault(name := f"mark0_compiled_{digest}", ModuleType(name))
    tree = syntax_tree(text)
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    tree.body = [node for node in tree.body if not isinstance(node, ast.FunctionDef)]
    exec(compile(tree, name, "exec"), vars(module))
    if functions:
        _define_main(module, functions)
    function = CFunc(
        module.main, (module.SIGNATURE.args, module.SIGNATURE.return_type), {}, OPTIONS
    )
    function._cache = DiskCache(digest)
    # Numba makes so many objects that the search for cycles would take much of the time.
    with _branchless(getattr(module, "BRANCHLESS", False)), no_garbage_collection():
        function.compile()
    return function


def _define_main(module: Any, functions: list[ast.FunctionDef]) -> None:
    """Give Numba a `main` of one line, whose lowering brings in all these functions."""
    signature = module.SIGNATURE

    def lower(context: Any, builder: Any, *values: Any) -> Any:
        context.active_code_library._optimize_functions = lambda *_: None  # until they are inlined
        arguments = [*map(Typed, values, signature.args)]
        lowering = ModuleLowering(context, functions, vars(module))
        return lowering.call(builder, "main", arguments, signature.return_type).value

    module.lowered, names = (
        instruction(signature, lower),
        ", ".join(f"a{k}" for k in range(len(signature.args))),
    )
    exec(f"def main({names}): return lowered({names})", vars(module))
