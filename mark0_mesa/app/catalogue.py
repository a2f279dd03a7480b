"""The models that a visitor can choose from. Whoever starts the page fixes them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from mark0_mesa._support.errors import InputError
from mark0_mesa.challenges.gradebook import Gradebook
from mark0_mesa.experiments.economy import BUILT_IN, Economy, create, definition_of, economy_of
from mark0_mesa.model import Mark0Model
from mark0_mesa.presets import PRESETS, Preset
from mark0_mesa.simulation.engines import fastest_engine
from mark0_mesa.simulation.mesa_compat.stopping import check_not_stopped
from mark0_mesa.simulation.recording.collector import Collector
from mark0_mesa.simulation.variant_names import VARIANTS

YOURS = "yours"  # the scenario that starts from a model in a notebook


class Catalogue:
    """The first is the one that the page opens on. `origin` is a model to start from.

    With a `gradebook`, visitors can hand in the results of challenges.
    """

    gradebook: Gradebook | None = None

    def __init__(self, first: Economy = BUILT_IN, origin: Mark0Model | None = None) -> None:
        self.first, self.origin = first, origin
        self.titles = {first.name: getattr(first.model_class, "__name__", "")} | {"": "Mark-0"}
        self.titles |= {
            name: name.replace("-", " ").capitalize().replace(" covid", "-COVID")
            for name in VARIANTS
        }

    def economy(self, name: str) -> Economy:
        """One of those on offer."""
        if name not in self.titles:
            raise InputError("That model is not on offer here.")
        return self.first if name == self.first.name else _built_in(name)


@cache
def _built_in(name: str) -> Economy:
    return economy_of(name or None)


def catalogue_of(model: Any) -> Catalogue:
    """From a model, its class, or a variant's name."""
    if not isinstance(model, Mark0Model):
        return Catalogue(economy_of(model))
    collector, kind = model.datacollector, type(model)
    is_whole = type(collector) is Collector and collector.names == [*model._definition.series]
    if not is_whole or collector.every != 1:
        raise InputError("The laboratory needs a model that records every series in every step.")
    check_not_stopped(model)
    given = {
        k: v for k, v in model._definition.class_options.items() if getattr(kind, k, None) != v
    }
    economy = economy_of(type(kind.__name__, (kind,), given) if given else kind)
    values = {k: v for k, v in model.parameters.as_dict().items() if k != "n_firms"}
    yours = Preset("Your model", "As it stood when you opened the laboratory.", values)
    economy = economy._replace(
        name=economy.name or YOURS, presets={YOURS: yours, **economy.presets}
    )
    return Catalogue(economy, model.fork())


def scenarios(economy: Economy) -> Mapping[str, Preset]:
    """Those that the class declares come first. A variant has none of the paper's."""
    declared = {name: preset for name, preset in economy.presets.items() if name not in PRESETS}
    if economy.name in VARIANTS and declared:
        return declared
    usual = {"no-policy": PRESETS["no-policy"], **PRESETS} if economy.name else PRESETS
    if not economy.model_class:
        return declared | usual
    if not declared and economy.defaults.non_default():
        declared = {"": Preset("Its defaults", "Your model, as its class sets it up.", {})}
    return declared | {
        name: replace(p, watch=f"In the paper's model: {p.watch}") for name, p in usual.items()
    }


def first_scenario(economy: Economy) -> str:
    """The one that a model opens on."""
    return next(iter(scenarios(economy))) if economy.name else "no-policy"


def engines(economy: Economy, n_firms: int) -> list[str]:
    """Those that can run a model, fastest last."""
    firm_class = definition_of(economy.options).roles["firm"]
    fastest = fastest_engine(firm_class)
    if economy.model_class and fastest == "numba":  # unless its firms do not compile
        fastest = create(n_firms=n_firms, **economy.options).engine
    has_built_in_firms = firm_class is Mark0Model.firm_class
    return [*dict.fromkeys(["agents", *["numpy"] * has_built_in_firms, fastest])]
