"""The Mark-0 macroeconomic agent-based model with monetary policy, on Mesa.

The names in `__all__` are the public interface. Each loads on first use, because importing
Mesa takes a second and `mark0 --help` should not wait for it.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mark0_mesa._old_paths import OldPaths, new_path
from mark0_mesa._version import __version__ as __version__

sys.meta_path.append(OldPaths())

if TYPE_CHECKING:
    from mark0_mesa._support.calendar import by_date
    from mark0_mesa._support.errors import (
        AuditWarning,
        CompileWarning,
        DivergenceWarning,
        InputError,
        InputWarning,
        Mark0Error,
        StageOrderError,
        StoppedError,
    )
    from mark0_mesa._support.numbers import yearly
    from mark0_mesa.agents import Bank, CentralBank, Firm, Household, Sector
    from mark0_mesa.data import rate_timeline, read_data
    from mark0_mesa.experiments.calibration import Calibration, calibrate
    from mark0_mesa.experiments.compare import Comparison, compare_policies
    from mark0_mesa.experiments.ensemble import ensemble
    from mark0_mesa.experiments.files.sweep_file import read_sweep
    from mark0_mesa.experiments.follow import Followed, follow, read_followed
    from mark0_mesa.experiments.optimize import Optimum, optimize
    from mark0_mesa.experiments.policies import adopt
    from mark0_mesa.experiments.sensitivity import sensitivity_indices
    from mark0_mesa.experiments.shock import impulse_response
    from mark0_mesa.experiments.spectrum import fit_lorentzian, power_spectrum
    from mark0_mesa.experiments.stiff import StiffDirections, stiff_directions
    from mark0_mesa.experiments.summary import Summary, summarize
    from mark0_mesa.experiments.sweep import sweep
    from mark0_mesa.experiments.sweep_summary import summarize_sweep
    from mark0_mesa.experiments.tipping import nearest_boundaries, tipping_point
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.parameters import PARAMETERS, Parameters
    from mark0_mesa.presets import PRESETS, Preset
    from mark0_mesa.simulation.extending.declarations import money, parameter, recorded, stage
    from mark0_mesa.simulation.extending.firm_mix import FirmMix
    from mark0_mesa.simulation.scenarios.timeline import Change, Timeline
    from mark0_mesa.simulation.scenarios.timeline_csv import read_timeline

__all__ = [
    "PARAMETERS",
    "PRESETS",
    "AuditWarning",
    "Bank",
    "Calibration",
    "CentralBank",
    "Change",
    "Comparison",
    "CompileWarning",
    "DivergenceWarning",
    "Firm",
    "FirmMix",
    "Followed",
    "Household",
    "InputError",
    "InputWarning",
    "Mark0Error",
    "Mark0Model",
    "Optimum",
    "Parameters",
    "Preset",
    "Sector",
    "StageOrderError",
    "StiffDirections",
    "StoppedError",
    "Summary",
    "Timeline",
    "adopt",
    "by_date",
    "calibrate",
    "compare_policies",
    "ensemble",
    "fit_lorentzian",
    "follow",
    "impulse_response",
    "money",
    "nearest_boundaries",
    "optimize",
    "parameter",
    "power_spectrum",
    "rate_timeline",
    "read_data",
    "read_followed",
    "read_sweep",
    "read_timeline",
    "recorded",
    "sensitivity_indices",
    "stage",
    "stiff_directions",
    "summarize",
    "summarize_sweep",
    "sweep",
    "tipping_point",
    "yearly",
]

# Searched in this order, lightest first.
_MODULES = (
    *("_support.errors", "parameters", "presets", "simulation.scenarios.timeline"),
    *("simulation.scenarios.timeline_csv", "_support.numbers", "_support.calendar", "agents"),
    *("simulation.extending.declarations", "model"),
    *("experiments.summary", "experiments.ensemble", "experiments.shock", "experiments.sweep"),
    *("experiments.files.sweep_file", "experiments.tipping", "experiments.sensitivity"),
    *("experiments.spectrum", "data", "experiments.optimize", "experiments.calibration"),
    *(
        "experiments.sweep_summary",
        "experiments.stiff",
        "experiments.compare",
        "experiments.follow",
        "experiments.policies",
    ),
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for path in _MODULES:
            if hasattr(module := import_module(f"{__name__}.{path}"), name):
                return getattr(module, name)
    if new_path(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
