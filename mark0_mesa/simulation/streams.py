"""Independent streams of random numbers, so that twins can keep the same shocks."""

import hashlib
import random
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from mark0_mesa._support.checks import shown
from mark0_mesa._support.code.user_code import Origin, names_used, origin, user_bases
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state import holdings
from mark0_mesa._support.state.value_kinds import is_equal
from mark0_mesa.simulation.fields import held_by_agents
from mark0_mesa.simulation.protocol import Model

LOTTERY = "the firms that close_firms chooses"
_CONSTRUCTORS = ("__init__", "create_agents")
_SCHEDULING = frozenset(("schedule_event", "schedule_recurring"))


def add(model: Model, name: str) -> None:
    """Start a stream, from its name and the model's latest seed."""
    if not isinstance(name, str):
        raise InputError(f'A stream needs a name, as in rng_for("oil"), not {shown(name)}.')
    seed = model.new_seeds[-1][1] if model.new_seeds else model.seed
    model._streams[name] = _seeded(seed, name)


def reseed(model: Model, seed: int) -> None:
    """Start all the streams again. They stay the same objects, since agents may hold them."""
    for name, stream in model._streams.items():
        bits: Any = stream.bit_generator
        bits.__setstate__(_seeded(seed, name).bit_generator.__getstate__())


def _seeded(seed: int, name: str) -> np.random.Generator:
    words = np.frombuffer(hashlib.sha256(name.encode()).digest(), "<u4")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=words.tolist()))


def separate_lottery(model: Model) -> None:
    """Give `close_firms` a stream of its own, if anything else may draw from `model.rng`."""
    if LOTTERY not in model._streams and _may_draw_in_a_run(model):
        add(model, LOTTERY)


def _may_draw_in_a_run(model: Model) -> bool:
    """Whether code that runs after the constructors names `rng`, or an agent has stored it."""
    if model._definition.is_built_in and not model.datacollector.has_user_reporters():
        return False
    held = held_by_agents(model, most_firms=10)
    if any(value is model.rng for _, value in holdings.walk(held)):
        return True
    kinds = (*model._definition.classes.values(), *model.firms.classes)
    members = [pair for kind in kinds for base in user_bases(kind) for pair in vars(base).items()]
    found = holdings.walk([*members, *held, *model.datacollector.user_reporters()], True)
    functions = (each for _, each in found if isinstance(each, FunctionType))
    codes = [each.__code__ for each in functions if origin(each) is not Origin.BUILT_IN]
    return any("rng" in names_used(code) for code in _run_later(codes))


def _run_later(codes: list[CodeType]) -> list[CodeType]:
    """These functions, without the constructors and the helpers that only those call."""
    constructors = [code for code in codes if code.co_name in _CONSTRUCTORS]
    others = [code for code in codes if code not in constructors]
    helpers = {name for code in constructors for name in code.co_names}
    if not helpers.isdisjoint(_SCHEDULING):
        return codes
    helpers -= {name for code in others for name in names_used(code)}
    return [code for code in others if code.co_name not in helpers]


def out_of_step(one: Model, twin: Model) -> list[str]:
    """The generators from which two twins have drawn different numbers."""
    ours, theirs = _generators(one), _generators(twin)
    return [name for name in ours if name in theirs and not is_equal(ours[name], theirs[name])]


def _generators(model: Model) -> dict[str, Any]:
    """All but that of `close_firms`, from which it is right that only one twin draws."""
    own = [("model.rng", model.rng), ("model.random", model.random)]
    named = [(f'model.rng_for("{name}")', stream) for name, stream in model._streams.items()]
    generators: dict[str, list[Any]] = {}
    for name, value in holdings.walk([*own, *named, *held_by_agents(model)]):
        if isinstance(value, np.random.Generator | random.Random) and value is not model._lottery:
            generators.setdefault(name, []).append(value)
    return generators
