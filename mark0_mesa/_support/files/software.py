"""What the last digits of a result depend on: versions, the system, and the processor."""

import hashlib
import platform
import sys
from collections.abc import Mapping
from functools import cache
from importlib import import_module, metadata

from mark0_mesa._support.code.user_code import PACKAGE
from mark0_mesa._version import __version__


def software_versions() -> dict[str, str]:
    """Those of this process. Numba is named once it has been loaded."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    found = {"mark0_mesa": __version__, "python": platform.python_version()}
    found |= {name: _version(name) for name in ("mesa", "numpy")}
    found["system"] = " ".join([platform.system(), platform.machine(), *_libc()]).strip()
    vectors = (name for name in ("AVX2", "FMA3", "AVX512_SKX", "ASIMD") if features.get(name))
    found["numpy_vectors"] = " ".join(vectors) or "none"
    if registry := sys.modules.get("numba.core.registry"):
        target = registry.cpu_target.target_context.codegen().magic_tuple()
        has_fma = "+fma" in target[2].split(",") or not target[0].startswith(("x86", "i686"))
        found |= {"numba": _version("numba"), "numba_fma": "yes" if has_fma else "no"}
    return found


_version, _libc = cache(metadata.version), cache(platform.libc_ver)


def differences(recorded: Mapping[str, str], engine: str) -> str:
    """In words, what a recorded run had that matters to this engine, and is otherwise here."""
    here = software_versions()
    of_engine = {"numpy": ("numpy_vectors",), "numba": ("numba", "numba_fma")}.get(engine, ())
    names = ("mark0_mesa", "python", "numpy", "system", *of_engine)
    return ", ".join(
        f"{name} {recorded[name][:40]}"
        for name in names
        if recorded.get(name, here[name]) != here[name]
    )


@cache
def source_digest() -> str:
    """Tells apart two checkouts that bear one version."""
    files = sorted(PACKAGE.rglob("*.py"), key=lambda path: path.relative_to(PACKAGE).parts)
    text = "".join(file.read_text("utf-8") for file in files)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
