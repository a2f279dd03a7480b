"""What every experiment does with `**model`: find the class, and spell out the preset."""

from typing import Any

from mark0_mesa.extending.blueprint import Blueprint
from mark0_mesa.inputs.checks import check_count, shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.inputs.shipped import variant
from mark0_mesa.model import Mark0Model
from mark0_mesa.scenarios.timeline import Timeline

DEFAULT_STEPS = 6000


def _class_of(given: Any) -> Any:
    return variant(given) if isinstance(given, str) else given or Mark0Model


def blueprint_of(options: dict[str, Any]) -> Blueprint:
    """That of the model which these keywords make."""
    kind = _class_of(options.get("model_class"))
    if not (isinstance(kind, type) and issubclass(kind, Mark0Model)):
        raise InputError(f"model_class must be a subclass of Mark0Model, not {shown(kind)}.")
    return Blueprint(kind, {k: v for k, v in options.items() if k != "model_class"})


def settle(options: dict[str, Any], steps: int | None) -> tuple[dict[str, Any], int]:
    """Plain keywords with a checked timeline, and the steps, by default the preset's or 6,000."""
    steps = None if steps is None else check_count("steps", steps, 1)
    given = {k: v for k, v in options.items() if v is not None or not k.endswith("_class")}
    if "model_class" in given:
        given["model_class"] = _class_of(given["model_class"])
    given, length = blueprint_of(given).spell_out(given, steps)
    steps = steps or length or DEFAULT_STEPS
    given["timeline"] = Timeline(given.get("timeline"))
    given["timeline"].check_within(steps)
    return given, steps


def create(**options: Any) -> Mark0Model:
    """A model, from an experiment's keywords."""
    model_class: type[Mark0Model] = _class_of(options.pop("model_class", None))
    return model_class(**options)
