"""Independent streams of random numbers, so that twins can keep the same shocks."""

import hashlib
import random
import warnings
from collections import defaultdict
from collections.abc import Collection
from types import FunctionType
from typing import Any

import numpy as np

from mark0_mesa._support.checks import shown
from mark0_mesa._support.code.user_code import Origin, names_used, origin, user_bases, user_members
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.state import holdings
from mark0_mesa.simulation.extending.declarations import declarations_of
from mark0_mesa.simulation.fields import held_by_agents
from mark0_mesa.simulation.protocol import Model

LOTTERY = "close_firms"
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
    if others := [name for name in positions(model) if not name.startswith("model.")]:
        message = (
            f"A new seed does not reach the generator in {others[0]}, which goes on as it would "
            'have. Take it from model.rng_for("its name").'
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    for name, stream in model._streams.items():
        bits: Any = stream.bit_generator
        bits.__setstate__(_seeded(seed, name).bit_generator.__getstate__())


def _seeded(seed: int, name: str) -> np.random.Generator:
    words = np.frombuffer(hashlib.sha256(name.encode()).digest(), "<u4")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=words.tolist()))


def separate_lottery(model: Model) -> None:
    """Give `close_firms` a stream of its own, if the classes may draw from `model.rng` in a run.

    Otherwise it is alone in using `model.rng`, and has no other draws to disturb.
    """
    if model._definition.is_built_in:
        return
    one_of_each_class = {type(firm): firm for firm in model.firms.existing_objects()}
    held = held_by_agents(model, [*one_of_each_class.values()])
    is_stored = any(value is model.rng for _, value in holdings.walk(held, through_code=True))
    if is_stored or "rng" in _names_used_in_a_run(model, held):
        add(model, LOTTERY)


def restore(model: Model, new: dict[str, Any], is_same_code: bool, step: int) -> None:
    """After a checkpoint's attributes are in place: add the streams that only `new` has."""
    if (saved := vars(model).get("_streams", new)) is not new:
        model._streams = saved if is_same_code else new | saved
        return
    # A checkpoint with no streams is older. If it is due to close firms, it does so as it was to.
    model._streams, planned = new, (c.name for c in model.timeline.changes if c.step >= step)
    if "close_firms" in {*planned, *_names_used_in_a_run(model, [])}:
        new.pop(LOTTERY, None)


def _names_used_in_a_run(model: Model, held: list[holdings.Named]) -> set[str]:
    """Those in the classes' code, without the constructors and the helpers that only those call."""
    kinds = (*model._definition.classes.values(), *model.firms.classes)
    members = [pair for kind in kinds for pair in user_members(kind)]
    found = (each for _, each in holdings.walk([*members, *held], through_code=True))
    functions = (each for each in found if isinstance(each, FunctionType))
    codes = [each.__code__ for each in functions if origin(each) is not Origin.BUILT_IN]

    by_constructors = {n for code in codes if code.co_name in _CONSTRUCTORS for n in code.co_names}
    others = [code for code in codes if code.co_name not in _CONSTRUCTORS]
    if by_constructors.isdisjoint(_SCHEDULING):  # or else a helper may be an event
        called = {name for code in others for name in names_used(code)}
        for kind in kinds:  # the model calls what is declared, and what overrides a method of ours
            ours = set(kind.__mro__).difference(user_bases(kind))
            called.update(declarations_of(kind), *map(vars, ours))
        others = [code for code in others if code.co_name not in by_constructors - called]
    return {name for code in others for name in names_used(code)}


def positions(model: Model) -> defaultdict[str, str]:
    """How far each of the generators that the model and its agents hold has got, by its name."""
    own = [("model.rng", model.rng), ("model.random", model.random)]
    named = [(f'model.rng_for("{name}")', stream) for name, stream in model._streams.items()]
    found: defaultdict[str, str] = defaultdict(str)
    for name, value in holdings.walk([*own, *named, *held_by_agents(model)]):
        if isinstance(value, np.random.BitGenerator | random.Random):
            found[name] += repr(holdings.parts_of(value))
    return found


def unequal(begun: dict[str, Any], ends: Collection[dict[str, Any]]) -> set[str]:
    """From their `positions`, the generators of which twins have used different amounts.

    It does no harm if only one of them has drawn.
    """
    names = {name for end in ends for name in end}  # some may have been created since
    return {name for name in names if len({end[name] for end in ends} - {begun[name]}) > 1}


def warn_of_unequal_draws(generators: Collection[str]) -> None:
    """Say so, if there are generators of which twins have used different amounts."""
    if generators:
        names = ", ".join(sorted(generators)[:3]) + " and others" * (len(generators) > 3)
        warnings.warn(
            "The twins did not get the same random numbers, because they drew different amounts "
            f"from {names}. The response is noisier for it. Draw equally many in each step, such "
            "as one array for all firms, open or closed, in a stage of the model. What cannot do "
            'so disturbs no other draws if it has its own model.rng_for("its name").',
            InputWarning,
            stacklevel=3,
        )
