"""Numba's settings, and the step from generated text to machine code."""

import ast
import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from mark0_mesa._support.code.parsing import no_garbage_collection, syntax_tree
from mark0_mesa.compiled.backend import llvm_options
from mark0_mesa.compiled.backend.cache import NEWS, DiskCache, ObjectCode
from mark0_mesa.compiled.backend.intrinsics import instruction
from mark0_mesa.compiled.backend.lowering import ModuleLowering, Typed
from mark0_mesa.compiled.translator import COMPILER_LOCK
from mark0_mesa.compiled.translator.prelude import primitives

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the compiler may not reorder arithmetic, so vector width cannot change a result.
# Nothing here allocates, so reference counting (_nrt) would only cost time.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True}

_BUILT: dict[str, tuple[int, object]] = {}  # by digest. Machine code is never freed.


def inlined(function: F, **options: Any) -> F:
    """Let compiled code call this function. Python can still call it as it is."""
    return cast(F, register_jitable(forceinline=True, **OPTIONS, **options)(function))


def shared(function: F) -> F:
    """The same, for a long function, which is left as one for all its callers."""
    return cast(F, register_jitable(**OPTIONS)(function))


@cache
def native_lanes() -> int:
    """How many firms to take at a time: eight if Numba compiles for AVX-512, and else four.

    The user may have given Numba a processor's name, its features or both, so LLVM is asked.
    """
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    probe = "define <8 x double> @second(<8 x double>, <8 x double> %x) { ret <8 x double> %x }"
    return 8 if "zmm" in machine.emit_assembly(binding.parse_assembly(probe)) else 4


# The code that may become a part of any module's machine code. It is read now, since a process goes
# on running the code that it imported, even if an upgrade replaces the files.
_SUPPORT = (*sorted(Path(__file__).parent.glob("*.py")), Path(primitives.__file__))
_SUPPORT_CODE = b"".join(map(Path.read_bytes, _SUPPORT))


@lru_cache(maxsize=256)
def build(text: str, imported: bytes = b"") -> int:
    """Compile a generated module's `main`, or load it, and return the address of its machine code.

    Its comments play no part. `imported` is the source of any code that it takes from elsewhere.
    """
    # Generated code has no # in its strings, which are all identifiers.
    code = _SUPPORT_CODE + imported + re.sub(r"#.*", "", text).encode()
    digest = hashlib.sha256(code).hexdigest()[:24]
    with global_compiler_lock, COMPILER_LOCK:
        if digest not in _BUILT:
            _BUILT[digest] = _load_or_compile(text, digest)
    return _BUILT[digest][0]


def _load_or_compile(text: str, digest: str) -> tuple[int, object]:
    """The address, and the object that owns the memory there."""
    kept = DiskCache(digest, cpu_target.target_context.codegen().magic_tuple())
    if (code := kept.load()) and (linked := _link(code)):
        return linked
    NEWS.info("Compiling the agents. This takes some seconds, and the result is kept.")
    function = _compile(text, f"mark0_compiled_{digest}")
    with suppress(Exception):  # another version of Numba may not give its object file away
        library = function._library
        symbols = (*library._final_module.functions, *library._final_module.global_variables)
        needs = [x.name for x in symbols if x.is_declaration and not x.name.startswith("llvm.")]
        kept.save(ObjectCode(function.native_name, needs, library._get_compiled_object()))
    return function.address, function


def _link(code: ObjectCode) -> tuple[int, object] | None:
    """Direct linking: load an object file without Numba, whose start takes ten times as long."""
    if not all(map(binding.address_of_symbol, code.needs)):
        cpu_target.target_context.refresh()  # which defines Numba's runtime
    if not all(map(binding.address_of_symbol, code.needs)):  # LLVM would end the process
        return None
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code.data))
    engine.finalize_object()
    return (address, engine) if (address := engine.get_function_address(code.entry)) else None


def _compile(text: str, name: str) -> Any:
    module = sys.modules.setdefault(name, ModuleType(name))
    tree = syntax_tree(text)
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    tree.body = [node for node in tree.body if not isinstance(node, ast.FunctionDef)]
    exec(compile(tree, name, "exec"), vars(module))
    if functions:
        _define_main(module, functions)
    signature = module.SIGNATURE.args, module.SIGNATURE.return_type
    function = CFunc(module.main, signature, {}, OPTIONS)
    # Numba makes so many objects that the search for cycles would take much of the time.
    with llvm_options.switched_on(getattr(module, "OPTIMISATIONS", ())), no_garbage_collection():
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

    module.lowered = instruction(signature, lower)
    names = ", ".join(f"a{k}" for k in range(len(signature.args)))
    exec(f"def main({names}): return lowered({names})", vars(module))
