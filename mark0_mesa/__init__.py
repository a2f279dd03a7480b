"""The Mark-0 macroeconomic agent-based model with monetary policy, on Mesa.

The names in `__all__` are the public interface. Each loads on first use, because importing
Mesa takes a second and `mark0 --help` should not wait for it.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mark0_mesa._old_paths import OldPaths, is_old_path

__version__ = "0.2.0"

sys.meta_path.append(OldPaths())

if TYPE_CHECKING:
    from mark0_mesa.agents import Bank, CentralBank, Firm, FirmMix, Household, Sector
    from mark0_mesa.experiments.calibration import Calibration, calibrate
    from mark0_mesa.experiments.ensemble import ensemble
    from mark0_mesa.experiments.optimize import Optimum, optimize
    from mark0_mesa.experiments.sensitivity import sensitivity_indices
    from mark0_mesa.experiments.shock import impulse_response
    from mark0_mesa.experiments.spectrum import fit_lorentzian, power_spectrum
    from mark0_mesa.experiments.stiff import StiffDirections, stiff_directions
    from mark0_mesa.experiments.summary import Summary, summarize
    from mark0_mesa.experiments.sweep import sweep
    from mark0_mesa.experiments.sweep_summary import summarize_sweep
    from mark0_mesa.experiments.tipping import nearest_boundaries, tipping_point
    from mark0_mesa.extending.declarations import money, parameter, recorded, stage
    from mark0_mesa.files.data import rate_timeline, read_data
    from mark0_mesa.files.sweep_file import read_sweep
    from mark0_mesa.files.timeline_csv import read_timeline
    from mark0_mesa.inputs.calendar import by_date
    from mark0_mesa.inputs.errors import (
        AuditWarning,
        CompileWarning,
        DivergenceWarning,
        InputError,
        InputWarning,
        Mark0Error,
        StageOrderError,
        StoppedError,
    )
    from mark0_mesa.inputs.numbers import yearly
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.parameters import PARAMETERS, Parameters
    from mark0_mesa.presets import PRESETS, Preset
    from mark0_mesa.scenarios.timeline import Change, Timeline

__all__ = [
    "PARAMETERS",
    "PRESETS",
    "AuditWarning",
    "Bank",
    "Calibration",
    "CentralBank",
    "Change",
    "CompileWarning",
    "DivergenceWarning",
    "Firm",
    "FirmMix",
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
    "by_date",
    "calibrate",
    "ensemble",
    "fit_lorentzian",
    "impulse_response",
    "money",
    "nearest_boundaries",
    "optimize",
    "parameter",
    "power_spectrum",
    "rate_timeline",
    "read_data",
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
_HOMES = (
    *("inputs.errors", "parameters", "presets", "scenarios.timeline", "files.timeline_csv"),
    *("inputs.numbers", "inputs.calendar", "extending.declarations", "agents", "model"),
    *("experiments.summary", "experiments.ensemble", "experiments.shock", "experiments.sweep"),
    *("files.sweep_file", "experiments.tipping", "experiments.sensitivity", "experiments.spectrum"),
    *("files.data", "experiments.optimize", "experiments.calibration", "experiments.sweep_summary"),
    "experiments.stiff",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    if is_old_path(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
