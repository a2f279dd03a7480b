"""The optional accelerator. It compiles the model's own agents and stages to machine code.

The package works without this folder. It reaches it only through `simulation/engines/compiler.py`,
which calls the two functions here. The firms that `create_firms` returns then take steps and hand
the state back, as `simulation/engines/compilation.py` describes. docs/compiler.md has the rest.
"""

import re
from importlib import import_module
from typing import Any

OLDEST_NUMBA = (0, 61)


def numba_problem() -> str:
    """What is wrong with the installed Numba, if anything."""
    try:
        version = import_module("numba").__version__
        if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_NUMBA:
            return "Numba {} is too old: {}.{} or later is needed.".format(version, *OLDEST_NUMBA)
        from mark0_mesa.compiled.engine import launch  # noqa: F401
    except Exception as error:  # a broken installation can raise anything
        return f"Numba did not load ({type(error).__name__}: {error})."
    return ""


def create_firms(model: Any, firm_class: Any) -> Any:
    """New firms, on the numba engine."""
    from mark0_mesa.compiled.engine import creation  # which imports Numba

    return creation.create_firms(model, firm_class)
