"""Imports from the paths that earlier releases had.

Each gives the module that took over most of its work. Public names are all found there, but
internal helpers may have been renamed or moved.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

PREFIX = "mark0_mesa."

# Folders that are gone. Their modules are in the new folder, unless `MOVED` lists them.
FOLDERS = {
    "accounting": "simulation.accounting",
    "compiler": "compiled.engine",
    "compiler.backend": "compiled.backend",
    "compiler.codegen": "compiled.codegen",
    "compiler.frontend": "compiled.translator",
    "compiler.prelude": "compiled.translator.prelude",
    "engines": "simulation.engines",
    "engines.compiled": "compiled.engine",
    "engines.translator": "compiled.translator",
    "extending": "simulation.extending",
    "files": "_support.files",
    "files.data": "data",
    "inputs": "_support",
    "mesa_compat": "simulation.mesa_compat",
    "recording": "simulation.recording",
    "runtime": "simulation",
    "scenarios": "simulation.scenarios",
    "state": "_support.state",
    "system": "_support",
}

MOVED = {
    "agents.as_shipped": "simulation.extending.firm_changes",
    "agents.firm_mix": "simulation.extending.firm_mix",
    "agents.own_fragility": "agents.firm",
    "agents.parameter_attributes": "_support.parameter_attributes",
    "app.crowd": "app.capacity",
    "app.offer": "app.catalogue",
    "axes": "experiments.axes",
    "bounds": "simulation.accounting.bounds",
    "checks": "_support.checks",
    "cli.searches": "cli.calibrate",
    "column": "simulation.recording.growable",
    "compiler.buffers": "compiled.translator.buffers",
    "compiler.frontend.lending": "compiled.translator.buffer_access",
    "compiler.loans": "compiled.engine.buffer_copies",
    "compiler.pcg": "compiled.translator.pcg",
    "display": "simulation.display",
    "engines.agents": "simulation.engines.agent_firms",
    "engines.array_rules": "vectorized",
    "engines.arrays": "simulation.engines.numpy_firms",
    "engines.base": "simulation.engines.firms",
    "engines.compiled.analysis": "compiled.engine.storage",
    "engines.compiled.binding": "compiled.engine.guards",
    "engines.compiled.cache": "compiled.backend.cache",
    "engines.compiled.exp": "compiled.backend.exp",
    "engines.compiled.firm_loops": "compiled.codegen.firm_loops",
    "engines.compiled.jit": "compiled.backend.jit",
    "engines.compiled.jobs": "compiled.engine.kernels",
    "engines.compiled.keeper": "compiled.engine.storage",
    "engines.compiled.launch": "compiled.backend.launch",
    "engines.compiled.machine": "compiled.backend.intrinsics",
    "engines.compiled.operations": "compiled.backend.operations",
    "engines.compiled.sector": "compiled.engine.firms",
    "engines.compiled.team": "compiled.backend.threads",
    "engines.compiled.time_loop": "compiled.codegen.step_loop",
    "engines.firm_set": "simulation.mesa_compat.firm_set",
    "engines.forking": "simulation.forking",
    "engines.kinds": "_support.state.number_types",
    "engines.noise": "noise",
    "engines.numba_status": "simulation.engines.compiler",
    "engines.running": "simulation.running",
    "engines.stored": "simulation.engines.array_storage",
    "engines.translator.sources": "_support.code.sources",
    "engines.translator.world": "compiled.translator.environment",
    "errors": "_support.errors",
    "extending.blueprint": "simulation.extending.definition",
    "extending.recompiling": "_support.code.recompiling",
    "extending.source_texts": "_support.code.source_texts",
    "extending.sources": "_support.code.sources",
    "experiments.runner.lock": "experiments.runner.folder",
    "files.agent_state": "simulation.checkpoints.agent_state",
    "files.changed_classes": "simulation.checkpoints.changed_classes",
    "files.checkpoint": "simulation.checkpoints.checkpoint",
    "files.data.numbers": "data.cells",
    "files.data.tables": "data.layouts",
    "files.encoding": "simulation.checkpoints.encoding",
    "files.firm_state": "simulation.checkpoints.firm_state",
    "files.references": "simulation.checkpoints.named_objects",
    "files.results_csv": "experiments.files.results_csv",
    "files.run_file": "experiments.files.run_file",
    "files.snapshot": "simulation.checkpoints.snapshot",
    "files.sweep_file": "experiments.files.sweep_file",
    "files.timeline_csv": "simulation.scenarios.timeline_csv",
    "files.values": "simulation.scenarios.typed_input",
    "inputs.arguments": "simulation.arguments",
    "inputs.axes": "experiments.axes",
    "inputs.columns": "simulation.scenarios.columns",
    "inputs.declarations": "simulation.extending.declarations",
    "inputs.shipped": "simulation.variant_names",
    "inputs.tables": "_support.dataframe_checks",
    "mesa_base": "simulation.mesa_compat.base_model",
    "plots.searches": "plots.optimum",
    "running": "simulation.running",
    "runtime.blueprint": "simulation.extending.definition",
    "runtime.books": "simulation.accounting.ledger",
    "runtime.bounds": "simulation.accounting.bounds",
    "runtime.collecting": "simulation.recording.any_collector",
    "runtime.column": "simulation.recording.growable",
    "runtime.controls": "model",
    "runtime.habits": "simulation.mesa_compat.misuse_checks",
    "runtime.looks": "simulation.display",
    "runtime.measures": "simulation.recording.series_table",
    "runtime.mesa_base": "simulation.mesa_compat.base_model",
    "runtime.moved": "_old_paths",
    "runtime.series": "simulation.recording.collector",
    "runtime.settings": "simulation.extending.reachability",
    "runtime.slips": "simulation.extending.subclass_checks",
    "runtime.snapshot": "simulation.checkpoints.snapshot",
    "runtime.stages": "simulation.extending.stages",
    "runtime.storage": "_support.atomic",
    "runtime.timeline": "simulation.scenarios.timeline",
    "runtime.units": "simulation.accounting.unit_trial",
    "runtime.upkeep": "simulation.accounting.rescaling",
    "scenarios.agenda": "simulation.scenarios.pending_changes",
    "scenarios.axes": "experiments.axes",
    "series": "simulation.recording.collector",
    "snapshot": "simulation.checkpoints.snapshot",
    "state.arrays": "_support.state.array_parts",
    "state.fields": "simulation.fields",
    "state.generators": "_support.state.generator_parts",
    "state.graphs": "_support.state.graph_parts",
    "state.kinds": "_support.state.number_types",
    "state.precision": "simulation.precision",
    "state.references": "_support.state.reference_codes",
    "state.sets": "_support.state.set_parts",
    "state.values": "_support.state.value_kinds",
    "system.parsing": "_support.code.parsing",
    "system.user_code": "_support.code.user_code",
    "timeline": "simulation.scenarios.timeline",
    "upkeep": "simulation.accounting.rescaling",
}

# Under an old path, a module also has these names, which are now others' or are elsewhere.
RENAMED = {
    "simulation.accounting.bounds": {
        "flushed": "rules.flushed",
        "TIDY_EVERY": "simulation.accounting.bounds.FLUSH_EVERY",
    },
    "simulation.accounting.rescaling": {"tidy": "simulation.accounting.rescaling.rescale_if_due"},
}


def new_path(name: str) -> str | None:
    """The full name of what took over from a module or a folder, if that has moved."""
    if not name.startswith(PREFIX):
        return None
    old = name.removeprefix(PREFIX)
    if new := MOVED.get(old) or FOLDERS.get(old):
        return PREFIX + new
    folder, _, module = old.rpartition(".")
    guess = f"{PREFIX}{FOLDERS.get(folder)}.{module}"
    return guess if folder in FOLDERS and find_spec(guess) else None


def moved_names(**paths: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module that is still there, but has lost these names."""

    def find(name: str) -> Any:
        if name not in paths:
            raise AttributeError(f"This module has no attribute {name!r}")
        return _at(paths[name])

    return find


def _at(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(PREFIX + module), name)


def _in_old_folder(folder: str, name: str) -> Any:
    """One of its modules, or else an attribute of the new folder."""
    if new_path(f"{folder}.{name}"):
        return import_module(f"{folder}.{name}")
    return getattr(import_module(str(new_path(folder))), name)


class OldPaths(MetaPathFinder, Loader):
    """Python asks this for a module that it finds nowhere else."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not new_path(name):
            return None
        return ModuleSpec(name, self, is_package=name.removeprefix(PREFIX) in FOLDERS)

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if old.removeprefix(PREFIX) in FOLDERS:
            vars(module)["__getattr__"] = partial(_in_old_folder, old)
            return
        sys.modules[old] = successor = import_module(str(new_path(old)))
        for old_name, path in RENAMED.get(successor.__name__.removeprefix(PREFIX), {}).items():
            setattr(successor, old_name, _at(path))
