"""A model between two steps as plain data, and back. `checkpoint.py` puts it on disk.

This file has the run as a whole. `agent_state.py` and `firm_state.py` have the agents' attributes.
"""

import io
import warnings
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mark0_mesa._support.checks import ENGINES, check_choice, check_count
from mark0_mesa._support.code.user_code import user_bases
from mark0_mesa._support.errors import InputError, InputWarning, StageOrderError
from mark0_mesa._support.state.holdings import slots_of
from mark0_mesa.agents import Firm
from mark0_mesa.noise import Noise
from mark0_mesa.simulation import streams
from mark0_mesa.simulation.checkpoints import agent_state, changed_classes, firm_state
from mark0_mesa.simulation.checkpoints.encoding import Decoder, Encoder
from mark0_mesa.simulation.checkpoints.named_objects import CodeObjects, ModelParts
from mark0_mesa.simulation.engines import can_compile
from mark0_mesa.simulation.engines.numpy_firms import would_ignore
from mark0_mesa.simulation.extending.definition import BUILT_IN, ModelDefinition
from mark0_mesa.simulation.extending.reachability import constants
from mark0_mesa.simulation.fields import Columns
from mark0_mesa.simulation.mesa_compat import clock, registry
from mark0_mesa.simulation.mesa_compat.stopping import check_not_stopped
from mark0_mesa.simulation.protocol import Model
from mark0_mesa.simulation.recording.collector import Collector
from mark0_mesa.simulation.recording.series_table import SERIES
from mark0_mesa.simulation.scenarios.timeline import Timeline
from mark0_mesa.simulation.variant_names import variant, variant_name

M = TypeVar("M", bound=Model)

VERSION = 4

# A run that recorded all these series recorded everything, whichever release saved it.
_IN_EVERY_RELEASE = set([*SERIES][:16])


class Snapshot(NamedTuple):
    """What fits in JSON, and the long arrays."""

    data: dict[str, Any]
    arrays: Columns


def take(model: Model) -> Snapshot:
    """Everything that the model's past and future depend on."""
    check_not_stopped(model)
    if model.schedule.position:
        raise StageOrderError("A step is under way. Finish it with model.step() before saving.")
    collector = model.datacollector
    if type(collector) is not Collector or collector.agenttype_reporters or clock.has_events(model):
        raise InputError(
            "A checkpoint cannot hold Mesa events, agenttype_reporters or a custom DataCollector."
        )

    classes = {role: type(getattr(model, role)) for role in model._definition.aggregates}
    classes["firm"] = model.firms.firm_class
    if registry.count_agents(model, besides=Firm) > len(model._definition.aggregates):
        raise InputError(
            "A checkpoint cannot hold agents besides the firms, household, banks and sectors."
        )
    _check_nothing_is_left_out(model)
    code = CodeObjects(model)
    encoder = Encoder(ModelParts(model), code)
    panel, arrays = agent_state.take_panel(model, encoder)
    data = {
        "version": VERSION if arrays else 3,
        "step": model.steps,
        "seed": model.seed,
        "engine": model.engine,
        "earlier_engines": model.earlier_engines,
        "parameters": model.initial_parameters.as_dict(),
        "timeline": model.timeline.rows(),
        "noise_key": model.noise.key,
        "rng": model.rng.bit_generator.state,
        "spawned": model.rng.bit_generator.seed_seq.n_children_spawned,
        "random": model.random.getstate(),
        "model_class": type(model).__name__,
        "variant": variant_name(type(model)),
        "classes": {
            role: kind.__name__ for role, kind in classes.items() if kind != BUILT_IN.get(role)
        },
        "settings": constants(model._definition.user_roles),
        "books": model.books.state(),
        "audit": model.books.audit.mode,
        "new_seeds": model.new_seeds,
        "length": model.length,
        "running": bool(model.running),
        "record": collector.names,
        "record_every": collector.every,
        "vocabulary": code.names_digest,
        "firms": firm_state.take(model, encoder),
        **agent_state.take(model, encoder),
        "firm_history": panel,
        "objects": encoder.objects,
    }
    arrays |= {f"firms.{name}": values for name, values in model.firms.columns().items()}
    arrays |= {f"series.{name}": values for name, values in collector.built_in_history().items()}
    arrays["bytes"] = np.frombuffer(encoder.memory, np.uint8)
    return Snapshot(data, arrays)


def _check_nothing_is_left_out(model: Model) -> None:
    """Name the state that is not among the attributes that are saved."""
    holders = [model, *(getattr(model, role) for role in model._definition.aggregates)]
    for holder in holders + model.firms.existing_objects():
        for name in slots_of(holder):
            label = f"{type(holder).__name__}.{name}"
            raise InputError(f"A checkpoint cannot hold {label}. Take it out of __slots__.")
    for name in model._unsaved_attributes:
        if name in vars(model) and not isinstance(value := vars(model)[name], io.IOBase):
            message = (
                f"The checkpoint leaves out model.{name}, of type {type(value).__name__}. "
                "A loaded model has the one that __init__ makes."
            )
            warnings.warn(message, InputWarning, stacklevel=5)


def rebuild(cls: type[M], snapshot: Snapshot, options: dict[str, Any]) -> M:
    """The model again. `options` gives what plain data cannot hold: classes and reporters."""
    data, arrays = snapshot
    if data.get("variant") and not user_bases(cls):
        cls = variant(data["variant"])
    definition = ModelDefinition(cls, options)
    changed_classes.check_options(definition, data, options)
    later = {name: value for name, value in options.items() if name in data["parameters"]}
    options = {name: value for name, value in options.items() if name not in later}
    engine = _engine(definition, data, options)
    step = check_count("step", data["step"])
    columns = firm_state.checked_columns(arrays, data["parameters"]["n_firms"])

    saved = {name: data[name] for name in ("seed", "timeline", "record", "record_every")}
    if set(saved["record"]) >= _IN_EVERY_RELEASE:  # then new classes' series are recorded too
        added = [] if changed_classes.saved_roles(data) else definition.series
        saved["record"] = [*dict.fromkeys([*saved["record"], *added])]
    if data.get("audit", "steps") != "steps":
        saved["audit"] = data["audit"]
    model = cls(**data["parameters"] | saved | options | {"engine": engine})
    changed_classes.check_classes(model._definition, data)
    changed_classes.warn_of_changed_constants(model._definition, data)
    _restore_agents(model, snapshot, columns)
    changed_classes.warn_of_replaced_arguments(model, options)
    model.books.restore(data.get("books"))
    _restore_generators(model, data)
    if model._definition.user_roles.keys() <= changed_classes.saved_roles(data):
        clock.cancel_events(model)  # `__init__` has scheduled them again, and none was still due
        changed_classes.warn_of_added_changes(model, Timeline((saved | options)["timeline"]))
    _restore_clock(model, data, step)
    if later:
        model.set_parameters(**later)
    return model


def _engine(definition: ModelDefinition, data: dict[str, Any], options: dict[str, Any]) -> str:
    """The engine that is asked for, or else the saved one, if it can run these firms."""
    has_user_firms = definition.roles["firm"] is not Firm
    engine: str = options.get("engine") or check_choice("engine", data["engine"], ENGINES)
    needs_objects = has_user_firms or any(map(would_ignore, data.get("firms", {}).get("own", ())))
    if engine == "auto" and needs_objects and not can_compile():
        engine = "agents"
    if engine == "numba" and not options.get("engine") and not can_compile():
        engine = "agents" if needs_objects else "numpy"
        message = (
            f"Numba cannot be used, so this run goes on with {engine}, whose rounding differs."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if has_user_firms and "firm" not in data["classes"] and not options.get("engine"):
        engine = "numba" if engine == "numba" and "firm_class" not in options else "agents"
    return engine


def _restore_agents(model: Model, snapshot: Snapshot, columns: Columns) -> None:
    """Give the new model's agents what the saved ones held, and its collector the history."""
    data, arrays = snapshot
    decoder, is_same_code = None, False
    if data.get("version", 2) >= 3:
        code = CodeObjects(model)
        decoder = Decoder(data["objects"], arrays["bytes"], ModelParts(model), code)
        new_roles = model._definition.user_roles.keys() - changed_classes.saved_roles(data)
        is_same_code = data["vocabulary"] == code.names_digest and not new_roles
        if "firm" in data["classes"]:
            firm_state.check_classes(model, data["firms"], decoder)

    agent_state.restore_history(model, data, arrays, decoder)
    states = {part: agent_state.read_named(decoder, state) for part, state in data["state"].items()}
    changed_classes.bring_up_to_date(model, data, float(states["market"]["average_price"]))
    model.firms.restore(columns)
    new_streams = model._streams
    agent_state.restore(
        model, states, agent_state.read_named(decoder, data["model_state"]), is_same_code
    )
    streams.restore(model, new_streams, is_same_code, data["step"])
    if decoder:
        firm_state.restore(model, data["firms"], decoder, is_same_code)
    else:
        firm_state.restore_rows(model, data["firm_state"])


def _restore_generators(model: Any, data: dict[str, Any]) -> None:
    model.noise = Noise(check_count("noise_key", data["noise_key"], 0, 2**64 - 1), len(model.firms))
    seed = model.rng.bit_generator.seed_seq.state  # from which `rng.spawn` takes new seeds
    seed["n_children_spawned"] = data.get("spawned", seed["n_children_spawned"])
    model.rng.bit_generator.__setstate__((data["rng"], np.random.SeedSequence(**seed)))
    version, words, spare = data["random"]
    model.random.setstate((version, tuple(words), spare))
    model.new_seeds = [(int(at), int(seed)) for at, seed in data.get("new_seeds", ())]


def _restore_clock(model: Any, data: dict[str, Any], step: int) -> None:
    """Bring the model to this step, with its past engines and the changes that are behind it."""
    model.earlier_engines = [(str(name), int(until)) for name, until in data["earlier_engines"]]
    if model.engine != data["engine"]:
        model.earlier_engines.append((data["engine"], step))
    if step:
        clock.count_steps(model, step)
    model.schedule.step = step + 1
    model._pending_changes.reach(step)
    model._pending_changes.skip_shocks(step)
    model.running = bool(data.get("running", True))
    model.length = data.get("length") and check_count("length", data["length"])
