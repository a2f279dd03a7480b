"""A model between two steps as plain data, and back. `files/checkpoint.py` puts it on disk."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from mark0_mesa.accounting import rescaling
from mark0_mesa.agents import Firm
from mark0_mesa.engines import can_compile
from mark0_mesa.extending.blueprint import STOCK, Blueprint
from mark0_mesa.extending.reachability import settings
from mark0_mesa.inputs.checks import ENGINES, check_choice, check_count
from mark0_mesa.inputs.errors import InputError, InputWarning, StageOrderError
from mark0_mesa.inputs.shipped import variant, variant_name
from mark0_mesa.mesa_compat import clock, registry
from mark0_mesa.mesa_compat.stopping import check_not_stopped
from mark0_mesa.noise import Noise
from mark0_mesa.parameters import PARAMETERS
from mark0_mesa.recording.collector import Collector
from mark0_mesa.recording.series_table import SERIES
from mark0_mesa.state.fields import FIELDS, MESAS, SCRATCH, STATE, Columns
from mark0_mesa.state.kinds import UNSET
from mark0_mesa.system.user_code import own_bases

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

M = TypeVar("M", bound="Mark0Model")

PARTS = tuple(STATE)
LOAD_OPTIONS = (
    "engine",
    "threads",
    "audit",
    *(f"{role}_class" for role in STOCK),
    "model_reporters",
    "agent_reporters",
)


class Snapshot(NamedTuple):
    """What fits in JSON, and the long arrays."""

    data: dict[str, Any]
    arrays: Columns


def take(model: Mark0Model) -> Snapshot:
    """Everything that the model's past and future depend on."""
    check_not_stopped(model)
    if model.schedule.position:
        raise StageOrderError("A step is under way. Finish it with model.step() before saving.")
    collector = model.datacollector
    if type(collector) is not Collector or collector.agenttype_reporters or clock.has_events(model):
        raise InputError(
            "A checkpoint cannot hold Mesa events, agenttype_reporters or a custom DataCollector."
        )

    parts = (*PARTS, *model.blueprint.sectors)
    classes = {role: type(getattr(model, role)) for role in parts[1:]}
    classes["firm"] = model.firms.firm_class
    if registry.count_agents(model, besides=Firm) >= len(parts):
        raise InputError(
            "A checkpoint cannot hold agents besides the firms, household, banks and sectors."
        )
    values = model.firms.own_values((*FIELDS, *(SCRATCH if classes["firm"] is Firm else ())))
    labels = [f"{classes['firm'].__name__}.{name}" for name in values]
    firm_state = [
        {n: _plain(v, at) for n, v, at in zip(values, row, labels, strict=True) if v is not UNSET}
        for row in zip(*values.values(), strict=True)
    ]
    own = [name for name in collector.columns if name not in collector.names]
    data = {
        "step": model.steps,
        "seed": model.seed,
        "engine": model.engine,
        "earlier_engines": model.earlier_engines,
        "parameters": model.initial_parameters.as_dict(),
        "timeline": model.timeline.rows(),
        "noise_key": model.noise.key,
        "rng": model.rng.bit_generator.state,
        "random": model.random.getstate(),
        "model_class": type(model).__name__,
        "variant": variant_name(type(model)),
        "classes": {
            role: kind.__name__ for role, kind in classes.items() if kind != STOCK.get(role)
        },
        "settings": settings(model.blueprint.own),
        "state": {part: _state(getattr(model, part), MESAS) for part in parts},
        "books": model.books.state(),
        "audit": model.books.audit.mode,
        "new_seeds": model.new_seeds,
        "length": model.length,
        "tables": _plain(collector.tables, "tables"),
        "model_state": _state(model, model._stock_attributes),
        "firm_state": firm_state if any(firm_state) else [],
        "running": bool(model.running),
        "record": collector.names,
        "record_every": collector.every,
        "model_reporters": _plain({n: collector.columns[n] for n in own}, "model_reporters"),
        "firm_history": _plain(collector.firm_history(), "agent_reporters"),
    }
    arrays = {f"firms.{name}": values for name, values in model.firms.columns().items()}
    arrays |= {f"series.{name}": values for name, values in collector.built_in_history().items()}
    return Snapshot(data, arrays)


def _state(owner: object, skipped: Any) -> dict[str, Any]:
    kept = {name: value for name, value in vars(owner).items() if name not in skipped}
    return {name: _plain(value, f"{type(owner).__name__}.{name}") for name, value in kept.items()}


def _plain(value: Any, label: str) -> Any:
    """The value if JSON gives it back as it is."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [_plain(item, label) for item in value]
    if type(value) is dict and all(type(key) is str for key in value):
        return {key: _plain(item, label) for key, item in value.items()}
    raise InputError(
        f"{label} holds a {type(value).__name__}. A checkpoint can hold only numbers, text, "
        "lists, and dicts with text keys."
    )


def rebuild(cls: type[M], snapshot: Snapshot, options: dict[str, Any]) -> M:
    """The model again. `options` gives what plain data cannot hold: classes and reporters."""
    data, arrays = snapshot
    if data.get("variant") and not own_bases(cls):
        cls = variant(data["variant"])
    blueprint = Blueprint(cls, options)
    _check_options(blueprint, data, options)
    later = {name: value for name, value in options.items() if name in data["parameters"]}
    options = {name: value for name, value in options.items() if name not in later}
    has_own_firms = blueprint.roles["firm"] is not Firm
    engine = options.get("engine") or check_choice("engine", data["engine"], ENGINES)
    if engine == "numba" and not options.get("engine") and not can_compile():
        engine = "agents" if has_own_firms else "numpy"
        message = (
            f"Numba cannot be used, so this run goes on with {engine}, whose rounding differs."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if has_own_firms and "firm" not in data["classes"] and not options.get("engine"):
        engine = "numba" if engine == "numba" and "firm_class" not in options else "agents"
    step = check_count("step", data["step"])
    firms = _checked_firms(arrays, data["parameters"]["n_firms"])

    saved = {name: data[name] for name in ("seed", "timeline", "record", "record_every")}
    if set(SERIES) <= set(saved["record"]):  # then new classes' series are recorded too
        saved["record"] = [*dict.fromkeys([*saved["record"], *_added_series(blueprint, data)])]
    if data.get("audit", "steps") != "steps":
        saved["audit"] = data["audit"]
    model = cls(**data["parameters"] | saved | options | {"engine": engine})
    _check_classes(model.blueprint, data)
    _bring_up_to_date(model, data)
    model.firms.restore(firms)
    for part in PARTS:
        _restore(getattr(model, part), data["state"][part], STATE[part])
    for role in model.blueprint.sectors:
        _restore(sector := getattr(model, role), data["state"].get(role, {}))
        model.market.money += 0.0 if role in data["state"] else sector.balance
    model.books.restore(data.get("books"))
    if states := data["firm_state"]:
        if len(states) != len(model.firms):
            raise ValueError("bad state of the firms")
        for name in sorted(set().union(*states)):
            _check_names(model.firms.firm_class, [name])
            model.firms.restore_own(name, [state.get(name, UNSET) for state in states])
    _restore(
        model, {k: v for k, v in data["model_state"].items() if k not in model._stock_attributes}
    )

    model.noise = Noise(check_count("noise_key", data["noise_key"], 0, 2**64 - 1), len(model.firms))
    model.rng.bit_generator.state = data["rng"]
    version, words, spare = data["random"]
    model.random.setstate((version, tuple(words), spare))
    model.earlier_engines = [(str(name), int(until)) for name, until in data["earlier_engines"]]
    if model.engine != data["engine"]:
        model.earlier_engines.append((data["engine"], step))

    series = {name: arrays[f"series.{name}"] for name in ("step", *data["record"])}
    model.datacollector.restore(series, data["model_reporters"], data["firm_history"])
    if step:
        clock.count_steps(model, step)
    model.schedule.step = step + 1
    model.agenda.reach(step)
    model.agenda.skip_shocks(step)
    model.running = bool(data.get("running", True))
    model.new_seeds = [(int(at), int(seed)) for at, seed in data.get("new_seeds", ())]
    model.length = data.get("length") and check_count("length", data["length"])
    model.datacollector.tables |= data.get("tables", {})
    if later:
        model.set_parameters(**later)
    return model


def _bring_up_to_date(model: Mark0Model, data: dict[str, Any]) -> None:
    """Classes that the saved model lacked have just been created, at the prices of step 0."""
    blueprint, level = model.blueprint, float(data["state"]["market"]["average_price"])
    saved = {*data["classes"], *["model"] * (data["model_class"] != "Mark0Model")}
    for role in blueprint.classes.keys() - saved - {"firm"}:
        holder = model if role == "model" else getattr(model, role)
        rescaling.rescale(holder, blueprint.money[role], 1 / level)
    if "firm" in blueprint.own and "firm" not in saved and data["step"]:
        prices = model.firms.columns()["price"].tolist()
        for name, values in model.firms.own_values((*FIELDS, *SCRATCH)).items():
            if name in blueprint.money["firm"] and all(isinstance(x, float) for x in values):
                model.firms.restore_own(name, [x if x is UNSET else x * level for x in values])
            elif name in blueprint.money["firm"] or all(map(_is_same, values, prices)):
                message = (
                    f"{model.firms.firm_class.__name__}.{name} starts as in step 0, but prices "
                    f"have moved by a factor of {level:.3g}. Set it after loading."
                )
                warnings.warn(message, InputWarning, stacklevel=2)


def _is_same(value: object, number: float) -> bool:
    return isinstance(value, float) and value == number


def _added_series(blueprint: Blueprint, data: dict[str, Any]) -> list[str]:
    """The series of classes that the saved model did not have."""
    return [] if data["classes"] or data["model_class"] != "Mark0Model" else list(blueprint.series)


def _check_options(blueprint: Blueprint, data: dict[str, Any], options: dict[str, Any]) -> None:
    cls = blueprint.model_class
    if data["model_class"] not in ("Mark0Model", cls.__name__):
        raise InputError(
            f"It was saved by a {data['model_class']}. Load it with that class, or use --model."
        )
    if cls.__name__ == "Mark0Model":  # a subclass may have arguments of its own
        added = [name for name in blueprint.table if name not in PARAMETERS]
        for name in options:
            check_choice(
                "option of load",
                name,
                dict.fromkeys([*LOAD_OPTIONS, *blueprint.class_options, *added]),
            )
        _check_classes(blueprint, data, settings_too=False)


def _check_classes(blueprint: Blueprint, data: dict[str, Any], settings_too: bool = True) -> None:
    for role, name in data["classes"].items():
        if getattr(blueprint.roles.get(role), "__name__", None) != name:
            raise InputError(f"It holds no code, so load it from Python with {role}_class={name}.")
    now = settings(blueprint.own) if settings_too else {}
    for label, then in dict(data.get("settings", {})).items():
        if now.get(label, then) != then:
            message = f"It was saved with {label} = {then}. The run goes on with {now[label]}."
            warnings.warn(message, InputWarning, stacklevel=2)


def _checked_firms(arrays: Columns, n_firms: int) -> Columns:
    firms = {name: arrays[f"firms.{name}"] for name in FIELDS}
    for name, values in firms.items():
        kind = np.dtype(bool if name == "active" else float)
        if values.shape != (n_firms,) or values.dtype != kind or not np.isfinite(values).all():
            raise ValueError(f"bad {name} column")
    if firms["price"].min() <= 0 or min(firms[n].min() for n in ("wage", "output", "demand")) < 0:
        raise ValueError("negative prices or quantities")
    return firms


def _restore(owner: object, state: dict[str, Any], stock: Iterable[str] = ()) -> None:
    """Put attributes back. The `stock` ones must all be there, as finite numbers."""
    if not all(math.isfinite(state[name]) for name in stock):
        raise ValueError(f"bad state of the {type(owner).__name__}")
    _check_names(type(owner), state)
    vars(owner).update(state)


def _check_names(kind: type, names: Iterable[str]) -> None:
    if any(name in MESAS or callable(getattr(kind, name, None)) for name in names):
        raise ValueError(f"bad attribute of the {kind.__name__}")
