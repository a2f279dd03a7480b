"""Imports from the paths that earlier releases had.

Each gives the module that took over most of its work. Public names are all found there, but
internal helpers may have been renamed or moved.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PREFIX = "mark0_mesa."

MOVED = {
    "app.crowd": "app.capacity",
    "app.offer": "app.catalogue",
    "axes": "scenarios.axes",
    "bounds": "accounting.bounds",
    "checks": "inputs.checks",
    "cli.searches": "cli.calibrate",
    "column": "recording.growable",
    "engines.compiled.binding": "compiler.guards",
    "engines.compiled.cache": "compiler.backend.cache",
    "engines.compiled.exp": "compiler.backend.exp",
    "engines.compiled.firm_loops": "compiler.codegen.firm_loops",
    "engines.compiled.jit": "compiler.backend.jit",
    "engines.compiled.jobs": "compiler.kernels",
    "engines.compiled.keeper": "engines.compiled.storage",
    "engines.compiled.launch": "compiler.backend.launch",
    "engines.compiled.machine": "compiler.backend.intrinsics",
    "engines.compiled.operations": "compiler.backend.operations",
    "engines.compiled.program": "compiler.program",
    "engines.compiled.team": "compiler.backend.threads",
    "engines.compiled.tiles": "compiler.tiles",
    "engines.compiled.time_loop": "compiler.codegen.step_loop",
    "engines.firm_set": "mesa_compat.firm_set",
    "engines.kinds": "state.kinds",
    "engines.noise": "noise",
    "engines.translator.attributes": "compiler.frontend.attributes",
    "engines.translator.draws": "compiler.frontend.draws",
    "engines.translator.expressions": "compiler.frontend.expressions",
    "engines.translator.frame": "compiler.frontend.frame",
    "engines.translator.functions": "compiler.frontend.functions",
    "engines.translator.library": "compiler.frontend.library",
    "engines.translator.operators": "compiler.frontend.operators",
    "engines.translator.sources": "extending.sources",
    "engines.translator.statements": "compiler.frontend.statements",
    "engines.translator.values": "compiler.frontend.values",
    "engines.translator.world": "compiler.frontend.environment",
    "errors": "inputs.errors",
    "inputs.axes": "scenarios.axes",
    "inputs.columns": "scenarios.columns",
    "inputs.declarations": "extending.declarations",
    "inputs.resources": "system.resources",
    "mesa_base": "mesa_compat.base_model",
    "plots.searches": "plots.optimum",
    "running": "engines.running",
    "runtime.blueprint": "extending.blueprint",
    "runtime.books": "accounting.ledger",
    "runtime.bounds": "accounting.bounds",
    "runtime.collecting": "recording.any_collector",
    "runtime.column": "recording.growable",
    "runtime.controls": "model",
    "runtime.habits": "mesa_compat.misuse_checks",
    "runtime.looks": "display",
    "runtime.measures": "recording.series_table",
    "runtime.mesa_base": "mesa_compat.base_model",
    "runtime.moved": "_old_paths",
    "runtime.running": "engines.running",
    "runtime.series": "recording.collector",
    "runtime.settings": "extending.reachability",
    "runtime.slips": "extending.subclass_checks",
    "runtime.snapshot": "files.snapshot",
    "runtime.stages": "extending.stages",
    "runtime.storage": "system.atomic",
    "runtime.timeline": "scenarios.timeline",
    "runtime.units": "accounting.unit_trial",
    "runtime.upkeep": "accounting.rescaling",
    "series": "recording.collector",
    "snapshot": "files.snapshot",
    "timeline": "scenarios.timeline",
    "upkeep": "accounting.rescaling",
}

# Folders that are gone. Each gives an empty package, which holds the old modules above.
FOLDERS = ("runtime", "engines.translator")

# Under an old path, a module also has these names, which are now others' or are elsewhere.
RENAMED = {
    "accounting.bounds": {
        "flushed": "rules.flushed",
        "TIDY_EVERY": "accounting.bounds.FLUSH_EVERY",
    },
    "accounting.ledger": {"Books": "accounting.ledger.Ledger", "AUDITS": "accounting.audit.AUDITS"},
    "accounting.rescaling": {
        "tidy": "accounting.rescaling.rescale_if_due",
        "check_policy": "accounting.bounds.check_after_policy",
        "check_close": "accounting.bounds.check_after_step",
    },
    "app.capacity": {"Crowd": "app.capacity.Capacity", "CROWD": "app.capacity.CAPACITY"},
    "app.catalogue": {"Offer": "app.catalogue.Catalogue", "offer_of": "app.catalogue.catalogue_of"},
    "cli.calibrate": {"optimize": "cli.optimize.optimize"},
    "extending.declarations": {"Setting": "agents.parameter_attributes.Setting"},
    "scenarios.timeline": {"Agenda": "scenarios.agenda.Agenda"},
    "extending.reachability": {"settings": "extending.reachability.constants"},
    "files.snapshot": {"LOAD_OPTIONS": "files.changed_classes.LOAD_OPTIONS"},
    "plots.optimum": {f"plot_{n}": f"plots.plot_{n}" for n in ("marginals", "pairs", "fit")},
    "mesa_compat.base_model": {"deferred_interrupt": "system.interrupts.deferred_interrupt"},
}


def is_old_path(name: str) -> bool:
    """Whether this is the full name of a module or a folder that has moved."""
    return name.startswith(PREFIX) and name.removeprefix(PREFIX) in (*MOVED, *FOLDERS)


class OldPaths(MetaPathFinder, Loader):
    """Python asks this for a module that it finds nowhere else."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not is_old_path(name):
            return None
        return ModuleSpec(name, self, is_package=name.removeprefix(PREFIX) in FOLDERS)

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__.removeprefix(PREFIX)):
            sys.modules[module.__name__] = successor = import_module(PREFIX + new)
            for old_name, path in RENAMED.get(new, {}).items():
                home, _, name = path.rpartition(".")
                setattr(successor, old_name, getattr(import_module(PREFIX + home), name))
