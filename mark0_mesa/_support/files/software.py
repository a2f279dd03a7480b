"""What the last digits of a result depend on: versions, the system, and the processor."""

import hashlib
import platform
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module, metadata

from mark0_mesa._support.code.user_code import PACKAGE
from mark0_mesa._version import __version__


def software_versions() -> dict[str, str]:
    """Those of this process. Numba is named once it has been loaded."""
    found = {"mark0_mesa": __version__, "python": platform.python_version()}
    found |= {name: _version(name) for name in ("mesa", "numpy")}
    found["system"] = " ".join([platform.system(), platform.machine(), *_libc()]).strip()
    found["numpy_vectors"] = _or_unknown(_numpy_vectors)
    if "numba.core.registry" in sys.modules:
        found |= {"numba": _version("numba"), "numba_fma": _or_unknown(_numba_fma)}
    return found


def _or_unknown(ask: Callable[[], str]) -> str:
    """These questions have no public interface, and another version may raise anything."""
    try:
        return ask()
    except Exception:
        return "unknown"


def _numpy_vectors() -> str:
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    vectors = (name for name in ("AVX2", "FMA3", "AVX512_SKX", "ASIMD") if features.get(name))
    return " ".join(vectors) or "none"


def _numba_fma() -> str:
    target = sys.modules["numba.core.registry"].cpu_target.target_context.codegen().magic_tuple()
    has_fma = "+fma" in target[2].split(",") or not target[0].startswith(("x86", "i686"))
    return "yes" if has_fma else "no"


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
