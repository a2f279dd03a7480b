"""Named settings: the paper's four phases and its policy experiments."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mark0_mesa.parameters import PARAMETERS, Parameter, spelled_out

# The model of Fig. 1, in which interest rates play no part.
BASIC = {"natural_rate": 0.0, "household_rate_sensitivity": 0.0, "firm_rate_sensitivity": 0.0}


def policy(strength: float) -> dict[str, float]:
    """Both responses of the Taylor rule at one strength, the paper's φ_CB."""
    return {"inflation_response": strength, "employment_response": strength}


@dataclass(frozen=True)
class Preset:
    """What to watch for, parameters that differ from the defaults, and perhaps a whole story."""

    title: str
    watch: str
    parameters: Mapping[str, Any]
    timeline: Any = None
    steps: int | None = None


PHASE_PRESETS = {
    "FE": "full-employment",
    "EC": "endogenous-crises",
    "RU": "residual-unemployment",
    "FU": "full-unemployment",
}

PRESETS = {
    "full-employment": Preset(
        "Full employment (Fig. 1)",
        "The debt limit is high: nearly everyone works, and prices rise steadily.",
        {**BASIC, "debt_limit": 5.0},
    ),
    "endogenous-crises": Preset(
        "Endogenous crises (Fig. 1)",
        "Debt builds up until firms fail together, again and again, with no outside shock.",
        {**BASIC, "debt_limit": 1.5},
    ),
    "residual-unemployment": Preset(
        "Residual unemployment (Fig. 1)",
        "The debt limit is low: a steady trickle of failures keeps a third of workers idle.",
        {**BASIC, "debt_limit": 0.5},
    ),
    "full-unemployment": Preset(
        "Full unemployment (Fig. 1)",
        "Firms fire faster than they hire, and output withers.",
        {**BASIC, "debt_limit": math.inf, "hire_fire_ratio": 0.5},
    ),
    "no-policy": Preset(
        "No policy (Fig. 4)",
        "The rate is fixed at 2%. Dear credit makes firms cautious, and the slump lasts.",
        {"debt_limit": 2.0},
    ),
    "weak-policy": Preset(
        "Weak policy (Fig. 5)",
        "The central bank leans against the slump too gently to end it.",
        {"debt_limit": 2.0, **policy(0.1)},
    ),
    "mild-policy": Preset(
        "Mild policy (Fig. 4)",
        "A moderate Taylor rule brings unemployment close to its target, and holds it there.",
        {"debt_limit": 2.0, **policy(0.5)},
    ),
    "aggressive-policy": Preset(
        "Aggressive policy (Fig. 4)",
        "The same rule, twice as strong, sets off booms and busts of its own.",
        {"debt_limit": 2.0, **policy(1.0)},
    ),
}


def switch_to(
    name: str, presets: Mapping[str, Preset] = PRESETS, table: Mapping[str, Parameter] = PARAMETERS
) -> dict[str, Any]:
    """A preset's values, with the defaults of all that other presets set, so none lingers."""
    touched = {key for preset in presets.values() for key in spelled_out(preset.parameters)}
    defaults = {key: table[key].default for key in sorted(touched)}
    return defaults | spelled_out(presets[name].parameters)
