"""What every experiment does with `**model`: find the class, and specify the run."""

from collections.abc import Iterable
from inspect import getattr_static
from typing import Any

from mark0_mesa._support.checks import check_count, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import ParameterTable, find_shock, spelled_out
from mark0_mesa.simulation.extending.definition import ModelDefinition
from mark0_mesa.simulation.scenarios.specification import Specification, merge_preset
from mark0_mesa.simulation.scenarios.timeline import Timeline
from mark0_mesa.simulation.variant_names import variant


def _class_of(given: Any) -> Any:
    return variant(given) if isinstance(given, str) else given or Mark0Model


def definition_of(options: dict[str, Any]) -> ModelDefinition:
    """That of the model which these keywords make."""
    kind = _class_of(options.get("model_class"))
    if not (isinstance(kind, type) and issubclass(kind, Mark0Model)):
        raise InputError(f"model_class must be a subclass of Mark0Model, not {shown(kind)}.")
    return ModelDefinition(kind, {k: v for k, v in options.items() if k != "model_class"})


def table_for(options: dict[str, Any], names: Iterable[str]) -> ParameterTable:
    """The table in which to look these names up, for the model that the keywords make.

    A model's own `__init__` may bring in further classes. Only building it shows their parameters,
    which is done if a name is not found otherwise.
    """
    definition = definition_of(options)
    has_own_init = getattr_static(definition.model_class, "__init__") is not Mark0Model.__init__
    if has_own_init and not all(name in definition.table or find_shock(name) for name in names):
        return create(**options | {"seed": 0}).definition.table
    return definition.table


def specify(
    options: dict[str, Any], steps: int | None = None
) -> tuple[Specification, dict[str, Any]]:
    """The run that an experiment's keywords stand for, and the other keywords, such as `engine`."""
    steps = None if steps is None else check_count("steps", steps, 1)
    others = {k: v for k, v in options.items() if v is not None or not k.endswith("_class")}
    others = spelled_out(others)
    if "model_class" in others:
        others["model_class"] = _class_of(others["model_class"])
    definition = definition_of(others)
    timeline = others["timeline"] = Timeline(others.get("timeline"))
    table = table_for(others, {change.name for change in timeline.changes})

    del others["timeline"]
    preset = others.pop("preset", None)
    classes = {key: others.pop(key) for key in list(others) if key.endswith("_class")}
    values = {key: others.pop(key) for key in list(others) if key in definition.table}
    presets = {} if preset is None else definition.presets
    merged = merge_preset(preset, presets, values, timeline, table, last_step=steps)
    return Specification.create(classes, definition.defaults, merged, steps), others


def create(**options: Any) -> Mark0Model:
    """A model, from an experiment's keywords."""
    model_class: type[Mark0Model] = _class_of(options.pop("model_class", None))
    return model_class(**options)
