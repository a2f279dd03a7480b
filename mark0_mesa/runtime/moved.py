"""Imports from the old paths of modules that have moved. Each gives the very same module."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "mark0_mesa.axes": "mark0_mesa.inputs.axes",
    "mark0_mesa.bounds": "mark0_mesa.runtime.bounds",
    "mark0_mesa.checks": "mark0_mesa.inputs.checks",
    "mark0_mesa.column": "mark0_mesa.runtime.column",
    "mark0_mesa.errors": "mark0_mesa.inputs.errors",
    "mark0_mesa.mesa_base": "mark0_mesa.runtime.mesa_base",
    "mark0_mesa.noise": "mark0_mesa.engines.noise",
    "mark0_mesa.running": "mark0_mesa.runtime.running",
    "mark0_mesa.series": "mark0_mesa.runtime.series",
    "mark0_mesa.snapshot": "mark0_mesa.runtime.snapshot",
    "mark0_mesa.timeline": "mark0_mesa.runtime.timeline",
    "mark0_mesa.upkeep": "mark0_mesa.runtime.upkeep",
}


class OldPaths(MetaPathFinder, Loader):
    """Python asks this for a module that it finds nowhere else."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
