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

_TRANSLATOR = tuple(f"compiled.translator.{n}" for n in ("core", "semantics", "library", "visitor"))

# Folders that are gone, each with those in which its modules are now, unless `MOVED` lists them.
FOLDERS = {
    "accounting": ("simulation.accounting",),
    "compiler": (
        "compiled.codegen",
        "compiled.engine",
        "compiled.runtime",
        "compiled.backend",
        "compiled.translator.core",
    ),
    "compiler.backend": ("compiled.backend", "compiled.engine"),
    "compiler.codegen": ("compiled.codegen",),
    "compiler.frontend": _TRANSLATOR,
    "compiler.prelude": ("compiled.translator.prelude",),
    "engines": ("simulation.engines", "simulation"),
    "engines.compiled": ("compiled.engine", "compiled.backend", "compiled.codegen"),
    "engines.translator": _TRANSLATOR,
    "extending": ("simulation.extending", "_support.code"),
    "files": ("_support.files", "simulation.checkpoints", "experiments.files"),
    "files.data": ("data",),
    "inputs": ("_support", "simulation"),
    "mesa_compat": ("simulation.mesa_compat",),
    "recording": ("simulation.recording",),
    "runtime": ("simulation",),
    "scenarios": ("simulation.scenarios",),
    "state": ("_support.state", "simulation"),
    "system": ("_support", "_support.code"),
}

MOVED = {
    "agents.as_shipped": "simulation.extending.firm_changes",
    "agents.firm_mix": "simulation.extending.firm_mix",
    "agents.own_fragility": "agents.firm",
    "agents.parameter_attributes": "_support.parameter_attributes",
    "app.challenges": "app.views",
    "app.crowd": "app.capacity",
    "app.offer": "app.catalogue",
    "axes": "experiments.axes",
    "bounds": "simulation.accounting.bounds",
    "checks": "_support.checks",
    "cli.searches": "cli.calibrate",
    "column": "simulation.recording.growable",
    "compiler.backend.exp": "compiled.backend.operations",
    "compiler.backend.memory": "compiled.backend.accessors",
    "compiler.frontend.array_library": "compiled.translator.library.array_rules",
    "compiler.frontend.lending": "compiled.translator.semantics.buffer_access",
    "compiler.frontend.library": "compiled.translator.library.number_rules",
    "compiler.frontend.module": "compiled.translator.visitor.functions",
    "compiler.frontend.python_draws": "compiled.translator.library.draws",
    "compiler.frontend.sequence_library": "compiled.translator.library.sequence_rules",
    "compiler.loans": "compiled.runtime.buffer_copies",
    "compiler.primitives": "compiled.codegen.kernel_rules",
    "display": "simulation.display",
    "engines.agents": "simulation.engines.agent_firms",
    "engines.array_rules": "vectorized",
    "engines.arrays": "simulation.engines.numpy_firms",
    "engines.base": "simulation.engines.firms",
    "engines.compiled.analysis": "compiled.engine.storage",
    "engines.compiled.binding": "compiled.engine.guards",
    "engines.compiled.exp": "compiled.backend.operations",
    "engines.compiled.jobs": "compiled.codegen.kernels",
    "engines.compiled.keeper": "compiled.engine.storage",
    "engines.compiled.machine": "compiled.backend.intrinsics",
    "engines.compiled.sector": "compiled.engine.firms",
    "engines.compiled.team": "compiled.backend.threads",
    "engines.compiled.time_loop": "compiled.codegen.step_loop",
    "engines.firm_set": "simulation.mesa_compat.firm_set",
    "engines.kinds": "_support.state.number_types",
    "engines.noise": "noise",
    "engines.numba_status": "simulation.engines.compiler",
    "engines.stored": "simulation.engines.array_storage",
    "engines.translator.library": "compiled.translator.library.number_rules",
    "engines.translator.sources": "_support.code.sources",
    "engines.translator.world": "compiled.translator.core.environment",
    "engines.view_set": "simulation.engines.views",
    "errors": "_support.errors",
    "experiments.bands": "experiments.ensemble",
    "experiments.calibration.surrogate": "experiments.calibration.chains",
    "experiments.runner.lock": "experiments.runner.folder",
    "extending.blueprint": "simulation.extending.definition",
    "files.data.listing": "cli.data",
    "files.data.numbers": "data.cells",
    "files.data.tables": "data.layouts",
    "files.numerals": "_support.numbers",
    "files.records": "_support.files.text",
    "files.references": "simulation.checkpoints.named_objects",
    "files.timeline_csv": "simulation.scenarios.timeline_csv",
    "files.values": "simulation.scenarios.typed_input",
    "inputs.arguments": "simulation.extending.definition",
    "inputs.axes": "experiments.axes",
    "inputs.columns": "simulation.scenarios.columns",
    "inputs.declarations": "simulation.extending.declarations",
    "inputs.defaults": "_support.checks",
    "inputs.shipped": "simulation.variant_names",
    "inputs.tables": "_support.checks",
    "mesa_base": "simulation.mesa_compat.base_model",
    "mesa_compat.misuse_checks": "simulation.mesa_compat.base_model",
    "paper.authors_program": "paper.claims",
    "paper.figures": "paper.papers",
    "paper.validation": "paper.papers",
    "plots.optimum": "plots.results",
    "plots.searches": "plots.results",
    "plots.stiff": "plots.results",
    "running": "simulation.running",
    "runtime.blueprint": "simulation.extending.definition",
    "runtime.books": "simulation.accounting.ledger",
    "runtime.bounds": "simulation.accounting.bounds",
    "runtime.collecting": "simulation.recording.any_collector",
    "runtime.column": "simulation.recording.growable",
    "runtime.controls": "model",
    "runtime.habits": "simulation.mesa_compat.base_model",
    "runtime.looks": "simulation.display",
    "runtime.measures": "simulation.recording.series_table",
    "runtime.mesa_base": "simulation.mesa_compat.base_model",
    "runtime.moved": "_old_paths",
    "runtime.series": "simulation.recording.collector",
    "runtime.settings": "simulation.extending.reachability",
    "runtime.slips": "simulation.extending.subclass_checks",
    "runtime.snapshot": "simulation.checkpoints.snapshot",
    "runtime.stages": "simulation.extending.stages",
    "runtime.storage": "_support.files.writing",
    "runtime.timeline": "simulation.scenarios.timeline",
    "runtime.units": "simulation.accounting.unit_trial",
    "runtime.upkeep": "simulation.accounting.rescaling",
    "scenarios.agenda": "simulation.scenarios.pending_changes",
    "scenarios.axes": "experiments.axes",
    "series": "simulation.recording.collector",
    "snapshot": "simulation.checkpoints.snapshot",
    "state.arrays": "_support.state.array_parts",
    "state.generators": "_support.state.generator_parts",
    "state.graphs": "_support.state.graph_parts",
    "state.kinds": "_support.state.number_types",
    "state.precision": "simulation.fields",
    "state.references": "_support.state.reference_codes",
    "state.sets": "_support.state.set_parts",
    "state.values": "_support.state.value_kinds",
    "system.atomic": "_support.files.writing",
    "timeline": "simulation.scenarios.timeline",
    "upkeep": "simulation.accounting.rescaling",
}

# Under an old path, a module also has these names, which are now others' or are elsewhere.
RENAMED = {
    "_support.parameter_attributes": {"Setting": "ParameterValue"},
    "app.capacity": {"Crowd": "Capacity", "CROWD": "CAPACITY"},
    "app.catalogue": {"Offer": "Catalogue", "offer_of": "catalogue_of"},
    "cli.calibrate": {"optimize": "cli.optimize.optimize"},
    "plots.results": {f"plot_{n}": f"plots.plot_{n}" for n in ("marginals", "pairs", "fit")},
    "simulation.accounting.bounds": {"flushed": "rules.flushed", "TIDY_EVERY": "FLUSH_EVERY"},
    "simulation.accounting.ledger": {
        "Books": "Ledger",
        "AUDITS": "simulation.accounting.audit.AUDITS",
    },
    "simulation.accounting.rescaling": {
        "tidy": "rescale_if_due",
        "check_policy": "simulation.accounting.bounds.check_after_policy",
        "check_close": "simulation.accounting.bounds.check_after_step",
    },
    "simulation.checkpoints.snapshot": {
        "LOAD_OPTIONS": "simulation.checkpoints.changed_classes.LOAD_OPTIONS"
    },
    "simulation.engines.firms": {
        "FirmSector": "Firms",
        "Compilation": "simulation.engines.compilation.Compilation",
    },
    "simulation.extending.declarations": {
        "Setting": "_support.parameter_attributes.ParameterValue"
    },
    "simulation.extending.definition": {"Blueprint": "ModelDefinition"},
    "simulation.extending.reachability": {"settings": "constants"},
    "simulation.mesa_compat.base_model": {
        "deferred_interrupt": "_support.interrupts.deferred_interrupt"
    },
    "simulation.scenarios.pending_changes": {"Agenda": "PendingChanges"},
    "simulation.scenarios.timeline": {"Agenda": "PendingChanges"},
}


def new_path(name: str) -> str | None:
    """The full name of what took over from a module or a folder, if that has moved."""
    if not name.startswith(PREFIX):
        return None
    old = name.removeprefix(PREFIX)
    if old in MOVED or old in FOLDERS:
        return PREFIX + (MOVED.get(old) or FOLDERS[old][0])
    folder, _, module = old.rpartition(".")
    guesses = (f"{PREFIX}{new}.{module}" for new in FOLDERS.get(folder, ()))
    return next(filter(find_spec, guesses), None)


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
            setattr(successor, old_name, _at(path) if "." in path else getattr(successor, path))
