"""What every experiment does with `**model`: find the class, and spell out the preset."""

from typing import Any

from mark0_mesa.inputs.checks import check_count, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.model import Mark0Model
from mark0_mesa.runtime.blueprint import Blueprint
from mark0_mesa.runtime.timeline import Timeline

DEFAULT_STEPS = 6000


def blueprint_of(options: dict[str, Any]) -> Blueprint:
    """That of the model which these keywords make."""
    kind = options.get("model_class") or Mark0Model
    if not (isinstance(kind, type) and issubclass(kind, Mark0Model)):
        raise InputError(f"model_class must be a subclass of Mark0Model, not {shown(kind)}.")
    return Blueprint(kind, {k: v for k, v in options.items() if k != "model_class"})


def settle(options: dict[str, Any], steps: int | None) -> tuple[dict[str, Any], int]:
    """Plain keywords with a checked timeline, and the steps, by default the preset's or 6,000."""
    steps = None if steps is None else check_count("steps", steps, 1)
    given = {k: v for k, v in options.items() if v is not None or not k.endswith("_class")}
    given, length = blueprint_of(given).spell_out(given, steps)
    steps = steps or length or DEFAULT_STEPS
    given["timeline"] = Timeline(given.get("timeline"))
    given["timeline"].check_within(steps)
    return given, steps


def create(**options: Any) -> Mark0Model:
    """A model, from an experiment's keywords."""
    model_class: type[Mark0Model] = options.pop("model_class", None) or Mark0Model
    return model_class(**options)
