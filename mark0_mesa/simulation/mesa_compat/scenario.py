"""Mesa's `Scenario`, from 3.5 on. Its values are the model's parameters, and its rng the seed."""

import copy
import dataclasses
import inspect
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from mark0_mesa._support.checks import located, shown
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.parameter_table import (
    POLICY,
    ParameterTable,
    spelled_out,
    unknown_parameter,
)

try:
    from mesa.experimental.scenarios import Scenario
except ImportError:
    Scenario = ()  # in Mesa 3.3, nothing is one

_IDS = ("scenario_id", "replication_id", "_scenario_id")
_LEAST_DRAWN = 2**96  # Mesa 4 gives a Scenario without a seed 128 random bits
_SEEDS_TRIED = 2**14


def is_scenario(given: Any) -> bool:
    """Whether it is a Scenario, or a class of them, which Mesa 4 takes too."""
    return issubclass(given if isinstance(given, type) else type(given), Scenario)


def checked(given: Any) -> Any:
    """The model's `scenario` argument, as a Scenario or None."""
    if given is None:
        return None
    if not is_scenario(given):
        raise InputError(
            f"scenario must be a Scenario of Mesa 3.5 or later, not {shown(given)}. "
            "For a named setting, use preset."
        )
    scenario = given() if isinstance(given, type) else given
    _check_class(type(scenario))
    return scenario


def _check_class(kind: Any) -> None:
    """Refuse the class attributes that Mesa would silently get wrong."""
    if inspect.getattr_static(kind, "rng", None) is not inspect.getattr_static(
        Scenario, "rng", None
    ):
        raise InputError(
            f"Take rng out of the class {kind.__name__}, and pass it: {kind.__name__}(rng=1)."
        )
    for name, default in getattr(kind, "_scenario_defaults", {}).items():
        if getattr(kind, name) is not default:
            raise InputError(
                f"Mesa ignores {kind.__name__}.{name}, which overrides an annotated default. "
                "Give it an annotation too."
            )


def warn_if_assigned(model: Any, value: Any) -> None:
    """Only the constructor reads a Scenario. Say so if this one's values are not the model's."""
    values = _values(value, ()) if isinstance(value, Scenario) else {}
    start = model.initial_parameters.as_dict() if "_pending_changes" in vars(model) else None
    if values and (start is None or any(x != start.get(name, x) for name, x in values.items())):
        message = (
            f"Assigning a Scenario to {type(model).__name__}.scenario changes no parameter. "
            "Pass it to Mark0Model.__init__ as scenario=..., or use set_parameters."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def settings_in(thing: Any) -> dict[str, Any]:
    """What a user has put into a Scenario or into Mesa's `Schedule`. Nothing for all else."""
    if isinstance(thing, Scenario):
        seed = seed_of(thing, has_other_seed=True)
        values = {name: value for name, value in vars(thing).items() if name[0] != "_"}
        return values | {"rng": seed if isinstance(seed, int) else None, "__class__": type(thing)}
    if dataclasses.is_dataclass(type(thing)) and type(thing).__module__.startswith("mesa."):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    return {}


def with_values(
    scenario: Any, keywords: dict[str, Any], parameters: ParameterTable, options: Collection[str]
) -> dict[str, Any]:
    """A model's keywords together with the Scenario's values.

    A keyword overrides only a default of the Scenario's class, as a slider of SolaraViz has to.
    """
    if scenario is None:
        return keywords
    values = _values(scenario, parameters)
    for name in values:
        if name in options:
            advice = "Give it as rng" if name == "seed" else "Pass it to the model as a keyword"
            raise InputError(f"A Scenario holds parameters, and {name} is not one. {advice}.")
        if name != "policy" and name not in parameters:
            with located("The Scenario"):
                raise unknown_parameter(name, parameters, ("policy",))
    if all(_equal(values.get(name), values.get("policy")) for name in POLICY):
        values.pop("policy", None)  # `model.scenario` may have all three
    keywords = spelled_out(keywords)
    chosen = {n: x for n, x in values.items() if not _equal(x, getattr(type(scenario), n, None))}
    for name, value in spelled_out(chosen).items():
        if not _equal(keywords.setdefault(name, value), value):
            raise InputError(
                f"{name} is {shown(value)} in the Scenario, but {shown(keywords[name])} as a "
                "keyword. Give it once."
            )
    return spelled_out({n: x for n, x in values.items() if n not in chosen}) | keywords


def _equal(one: Any, other: Any) -> bool:
    return one is other or np.array_equal(one, other)


def _values(scenario: Any, parameters: Collection[str]) -> dict[str, Any]:
    """Mesa's own list leaves out a class attribute that has no annotation, and a property."""
    values = {name: value for name, value in vars(scenario).items() if name != "rng"}
    for name in sorted({*dir(type(scenario))} - {*dir(Scenario)}):
        if name in parameters or not hasattr(inspect.getattr_static(scenario, name), "__get__"):
            values[name] = getattr(scenario, name)
    return {name: value for name, value in values.items() if not name.startswith("_")}


def seed_of(scenario: Any, has_other_seed: bool) -> Any:
    """The number that was given as the Scenario's rng, or else a generator to draw one from.

    Mesa 4 keeps only the generator that it has made, even if it was given nothing.
    """
    rng = getattr(scenario, "rng", None)
    if not isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return rng
    sequence: Any = np.random.default_rng(rng).bit_generator.seed_seq
    unused = np.random.default_rng(copy.deepcopy(copy.copy(scenario).rng))
    state = unused.bit_generator.state

    def gives_it(seed: Any) -> bool:
        return _equal(np.random.default_rng(seed).bit_generator.state["state"], state["state"])

    if isinstance(sequence.entropy, int | np.integer) and gives_it(sequence.entropy):
        return None if has_other_seed and sequence.entropy >= _LEAST_DRAWN else sequence.entropy
    may_have_forgotten = getattr(scenario, "replication_id", 0) is None  # in 4.0.0a0 alone
    if may_have_forgotten and state["bit_generator"] == "PCG64" and not gives_it(sequence):
        if (seed := next(filter(gives_it, range(_SEEDS_TRIED)), None)) is not None:
            return seed
        message = (
            "This Mesa forgets a Scenario's seed when it is copied or sent to another process, so "
            f"the run has another. Use a seed below {_SEEDS_TRIED:,}, or spawn_replications."
        )
        warnings.warn(message, InputWarning, stacklevel=5)
    return unused


def describe_start(model: Any, given: Any) -> None:
    """Set `model.scenario` to all the starting parameters and the seed, however they were given.

    It is a new one, with the given one's class and ids, so that one can serve other models too.
    """
    if Scenario:
        source = model.scenario if given is None else given
        ids = {name: getattr(source, name) for name in _IDS if hasattr(source, name)}
        values = vars(source) | model.initial_parameters.as_dict() | {"rng": model.seed}
        scenario = object.__new__(type(source))  # its own `__init__` may take other arguments
        Scenario.__init__(scenario, **values | ids)
        model.scenario = scenario
        warn_if_assigned(model, type(model).scenario)  # in the body of a class
