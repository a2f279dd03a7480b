"""From a model's name or class, and from an experiment's keywords, to a run and to a model.

The command line imports this module, so Mesa is imported only once a class is needed.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from inspect import getattr_static
from typing import TYPE_CHECKING, Any, NamedTuple

from mark0_mesa._support.checks import check_count, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.parameters import DEFAULTS, Parameters, ParameterTable, find_shock, spelled_out
from mark0_mesa.presets import PRESETS, Preset
from mark0_mesa.simulation.scenarios.specification import Specification, merge_preset
from mark0_mesa.simulation.scenarios.timeline import Timeline
from mark0_mesa.simulation.variant_names import variant, variant_name

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.simulation.extending.definition import ModelDefinition


class Economy(NamedTuple):
    """A model class, the name by which the user chose it, and what it takes.

    The defaults stand for the built-in model.
    """

    name: str = ""
    model_class: Any = None
    defaults: Parameters = DEFAULTS
    presets: Mapping[str, Preset] = PRESETS

    @property
    def table(self) -> ParameterTable:
        """Its parameters, both built-in and user-defined."""
        return self.defaults.table

    @property
    def options(self) -> dict[str, Any]:
        """The keyword for an experiment."""
        return {"model_class": self.model_class} if self.model_class else {}


BUILT_IN = Economy()


def economy_of(given: Any, name: str = "") -> Economy:
    """That of a model class or of a variant's name. None is the built-in model."""
    if given is None or (definition := definition_of({"model_class": given})).is_built_in:
        return BUILT_IN
    kind = definition.model_class
    name = variant_name(kind) or name or f"{kind.__module__}:{kind.__name__}"
    return Economy(name, kind, definition.defaults, definition.presets)


def class_of(given: Any) -> type[Mark0Model]:
    """The class that a `model_class` keyword stands for: a class, a variant's name, or None."""
    from mark0_mesa.model import Mark0Model

    kind = variant(given) if isinstance(given, str) else given or Mark0Model
    if not (isinstance(kind, type) and issubclass(kind, Mark0Model)):
        raise InputError(f"model_class must be a subclass of Mark0Model, not {shown(kind)}.")
    return kind


def definition_of(options: dict[str, Any]) -> ModelDefinition:
    """The definition of the model that these keywords make."""
    from mark0_mesa.simulation.extending.definition import ModelDefinition

    others = dict(options)
    return ModelDefinition(class_of(others.pop("model_class", None)), others)


def table_for(options: dict[str, Any], names: Iterable[str]) -> ParameterTable:
    """The table in which to look these names up, for the model that the keywords make.

    A subclass's `__init__` may bring in further classes. Only building it shows their parameters,
    which is done if a name is not found otherwise.
    """
    definition = definition_of(options)
    overrides = getattr_static(definition.model_class, "__init__") is not class_of(None).__init__
    if overrides and not all(name in definition.table or find_shock(name) for name in names):
        return create(**options | {"seed": 0})._definition.table
    return definition.table


def specify(
    options: dict[str, Any], steps: int | None = None
) -> tuple[Specification, dict[str, Any]]:
    """The run that an experiment's keywords stand for, and the other keywords, such as `engine`."""
    steps = None if steps is None else check_count("steps", steps, 1)
    others = {k: v for k, v in options.items() if v is not None or not k.endswith("_class")}
    others = spelled_out(others)
    _refuse_scenario(others.get("scenario"))
    if "model_class" in others:
        others["model_class"] = class_of(others["model_class"])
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


def _refuse_scenario(given: Any) -> None:
    """An experiment varies the seed and the parameters, which a Mesa Scenario would hold fixed."""
    from mark0_mesa.simulation.mesa_compat.scenario import is_scenario

    if is_scenario(given):
        raise InputError("An experiment takes no Scenario. Pass its parameters as keywords.")


def create(**options: Any) -> Mark0Model:
    """A model, from an experiment's keywords."""
    model = class_of(options.pop("model_class", None))(**options)
    model._shared_variables.add((f"the argument {name}", x) for name, x in options.items())
    return model
