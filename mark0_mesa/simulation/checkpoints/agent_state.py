"""What a model and its agents hold, and what its reporters recorded: as plain data, and back."""

import inspect
import math
from collections.abc import Collection, Iterable
from typing import Any

from mark0_mesa._support.state.number_types import UNSET, as_array
from mark0_mesa.simulation.checkpoints.encoding import Decoder, Encoder
from mark0_mesa.simulation.fields import MESA_ATTRIBUTES, STATE, Columns, added_to
from mark0_mesa.simulation.protocol import Model

SET_BY_MESA = ("model", "unique_id")


def write_named(encoder: Encoder, values: dict[Any, Any], owner: str) -> list[Any]:
    """Named values, as pairs of a name and a value."""
    return [encoder.write([name, value], f"{owner}.{name}") for name, value in values.items()]


def read_named(decoder: Decoder | None, written: Any) -> dict[Any, Any]:
    """The reverse of `write_named`. Versions 1 and 2 have a plain dict, and need no decoder."""
    return dict(map(decoder.read, written) if decoder else written)


def take(model: Model, encoder: Encoder) -> dict[str, Any]:
    """All that is not the firms'."""
    state = {}
    for part in (*STATE, *model._definition.sectors):
        owner = getattr(model, part)
        held = {name: value for name, value in vars(owner).items() if name not in SET_BY_MESA}
        state[part] = write_named(encoder, held, type(owner).__name__)
    collector = model.datacollector
    own = {name: each for name, each in collector.columns.items() if name not in collector.names}
    return {
        "state": state,
        "model_state": write_named(encoder, added_to(model), type(model).__name__),
        "tables": write_named(encoder, collector.tables, "tables"),
        "model_reporters": write_named(encoder, own, "model_reporters"),
    }


def take_panel(model: Model, encoder: Encoder) -> tuple[list[Any], Columns]:
    """What agent reporters recorded. Each column is a list, or the name of one of the arrays."""
    columns: dict[str, Any] = {}
    arrays = {}
    for number, (label, values) in enumerate(model.datacollector.firm_history().items()):
        if values.dtype == object:
            columns[label] = values.tolist()
        else:
            columns[label] = name = f"panel.{number}"
            arrays[name] = values
    return write_named(encoder, columns, "agent_reporters"), arrays


def restore_history(
    model: Model, data: dict[str, Any], arrays: Columns, decoder: Decoder | None
) -> None:
    """Give the collector its series, and what the reporters recorded."""
    series = {name: arrays[f"series.{name}"] for name in ("step", *data["record"])}
    own, panel = (read_named(decoder, data[key]) for key in ("model_reporters", "firm_history"))
    firms = {k: as_array(each) if type(each) is list else arrays[each] for k, each in panel.items()}
    if any(type(values) is not list for values in own.values()):
        raise TypeError("a history that is not a list")
    if any(values.dtype not in (bool, int, float, object) for values in firms.values()):
        raise TypeError("a panel that is not of numbers")
    model.datacollector.restore(series, own, firms)
    model.datacollector.tables |= read_named(decoder, data.get("tables", {}))


def restore(
    model: Model, states: dict[str, Any], model_state: dict[str, Any], is_same_code: bool
) -> None:
    """Put back the attributes of the market and the aggregate agents, and those of the model.

    An attribute that `__init__` has just set, and the saved agent lacked, had been deleted if the
    code is the same. Otherwise it is taken to be new, and kept.
    """
    for part in (*STATE, *model._definition.sectors):
        owner = getattr(model, part)
        if part not in STATE and part not in states:
            model.market.money += owner.balance  # a sector that the saved model did not have
            continue
        state = states[part]
        stored = (name for name in STATE.get(part, ()) if not _is_property(type(owner), name))
        if not all(math.isfinite(state[name]) for name in stored):
            raise ValueError(f"bad state of the {type(owner).__name__}")
        _replace(owner, state, vars(owner).keys() - MESA_ATTRIBUTES if is_same_code else ())
    built_in = model._built_in_attributes
    state = {name: value for name, value in model_state.items() if name not in built_in}
    _replace(model, state, added_to(model) if is_same_code else ())


def _is_property(kind: type, name: str) -> bool:
    """Then its value is among the other attributes."""
    return inspect.isdatadescriptor(inspect.getattr_static(kind, name, None))


def _replace(owner: object, state: dict[str, Any], dropped: Collection[str]) -> None:
    check_names(type(owner), state)
    if any(value is UNSET for value in state.values()):
        raise ValueError(f"bad state of the {type(owner).__name__}")
    for name in dropped:
        if name not in state:
            del vars(owner)[name]
    vars(owner).update(state)


def check_names(kind: type, names: Iterable[str]) -> None:
    """A file may not replace a method, or what Mesa has set."""
    for name in names:
        if name in SET_BY_MESA or callable(getattr(kind, name, None)):
            raise ValueError(f"bad attribute of the {kind.__name__}")
