"""The firms' classes, ids, order and attributes: as plain data, and back."""

from typing import Any

import numpy as np

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.state.number_types import UNSET, Boxing
from mark0_mesa._support.state.value_kinds import NUMBER_TYPES
from mark0_mesa.simulation.checkpoints.agent_state import check_names
from mark0_mesa.simulation.checkpoints.encoding import CODES, OTHER, Decoder, Encoder, type_codes
from mark0_mesa.simulation.checkpoints.named_objects import ModelParts
from mark0_mesa.simulation.engines.array_storage import ArrayStorage
from mark0_mesa.simulation.fields import FIELDS, MESA_ATTRIBUTES, OWNER, SCRATCH, Columns
from mark0_mesa.simulation.protocol import Model


def take(model: Model, encoder: Encoder) -> dict[str, Any]:
    """All but the built-in attributes' values, which are arrays. What is as usual is left out."""
    firms, owner = model.firms, model.firms.firm_class.__name__
    # An array's type says that it stands for Python's numbers, without a look at each firm.
    in_arrays = firms.in_arrays if isinstance(firms, ArrayStorage) else {}
    skipped = [n for n in FIELDS if n in in_arrays and in_arrays[n].boxing is not Boxing.NUMPY]
    if model._definition.is_built_in and not firms.are_reported:
        skipped += SCRATCH  # the last step's working figures, which nothing will read
    values = firms.attribute_values(tuple(skipped))
    built_in = {name: values.pop(name) for name in FIELDS if name in values}
    written: dict[str, Any] = {
        "own": {name: encoder.write(column, f"{owner}.{name}") for name, column in values.items()},
        "types": {},
    }
    for name, column in built_in.items():
        usual, codes = CODES[bool if name == "active" else float], type_codes(column)
        codes[codes == OTHER] = usual  # such as a float32, which the next step would convert
        if (codes != usual).any():
            written["types"][name] = encoder.write([codes.tobytes()], owner)
    if firms.classes != {firms.firm_class}:
        classes = _class_names(model)
        written["class_names"] = names = sorted(set(classes))
        written["classes"] = encoder.write([names.index(name) for name in classes], owner)
    if model.firms.has_objects:
        for name, usual_values in _mesas_attributes(len(firms)).items():
            column = [getattr(firm, name) for firm in firms.in_order()]
            if not all(map(_is_same, column, usual_values)):
                written[name] = encoder.write(column, f"{owner}.{name}")
    if firms.is_observed:
        written["orders"] = _orders(model, encoder)
    return written


def _class_names(model: Model) -> list[str]:
    return [firm.__class__.__name__ for firm in model.firms.in_order()]


def _mesas_attributes(n_firms: int) -> dict[str, Any]:
    usual = {name: [value] * n_firms for name, value in MESA_ATTRIBUTES.items() if name != "model"}
    return usual | {"unique_id": range(1, n_firms + 1)}


def _is_same(one: Any, other: Any) -> bool:
    """Whether they are one object, or one whole number."""
    return one is other or (type(one) is type(other) is int and one == other)


def _ranks(model: Model) -> dict[Any, int]:
    """A number for each agent: the firms in their order, and then the others."""
    others = [getattr(model, role) for role in model._definition.aggregates]
    return {agent: rank for rank, agent in enumerate([*model.firms.in_order(), *others])}


def _orders(model: Model, encoder: Encoder) -> dict[str, Any]:
    """The order of each of the model's AgentSets that has been sorted or shuffled in place."""
    ranks, orders = _ranks(model), {}
    for name, agents in ModelParts(model).agent_sets().items():
        order = [ranks[agent] for agent in agents]
        if order != sorted(order):
            orders[name] = encoder.write(order, name)
    return orders


def checked_columns(arrays: Columns, n_firms: int) -> Columns:
    """The built-in attributes, if they make sense."""
    firms = {name: arrays[f"firms.{name}"] for name in FIELDS}
    for name, values in firms.items():
        kind = np.dtype(bool if name == "active" else float)
        if values.shape != (n_firms,) or values.dtype != kind or not np.isfinite(values).all():
            raise ValueError(f"bad {name} column")
    if firms["price"].min() <= 0 or min(firms[n].min() for n in ("wage", "output", "demand")) < 0:
        raise ValueError("negative prices or quantities")
    return firms


def check_classes(model: Model, written: dict[str, Any], decoder: Decoder) -> None:
    """The firms have just been made again, from the same seed. Each must have its old class."""
    firms = model.firms
    if "classes" in written:
        saved = [written["class_names"][number] for number in decoder.read(written["classes"])]
    elif firms.classes == {firms.firm_class}:
        return
    else:
        saved = [firms.firm_class.__name__] * len(firms)
    for number, (then, now) in enumerate(zip(saved, _class_names(model), strict=True), 1):
        if then != now:
            raise InputError(
                f"Firm {number:,} was a {then}, but {firms.firm_class.__name__}.create_agents has "
                f"now made it a {now}. It must give the same classes for the same seed, so draw "
                "them from model.rng, and load with the arguments that the model was made with."
            )


def restore(model: Model, written: dict[str, Any], decoder: Decoder, is_same_code: bool) -> None:
    """The reverse of `take`, once the built-in attributes have their values."""
    own = {name: decoder.read(column) for name, column in written["own"].items()}
    if is_same_code:  # then what `__init__` has set, and no saved firm had, had been deleted
        for name in model.firms.attribute_names() - {*own, *FIELDS, *SCRATCH}:
            own[name] = [UNSET] * len(model.firms)
    _restore_attributes(model, own)
    _delete_unset(model, own)

    for name, codes in written["types"].items():
        [codes], column = decoder.read(codes), model.firms.columns()[name].tolist()
        typed = [NUMBER_TYPES[code](value) for code, value in zip(codes, column, strict=True)]
        model.firms.restore_attribute(name, typed)
    for name, usual_values in _mesas_attributes(len(model.firms)).items():
        if name in written or (is_same_code and model.firms.has_objects and name not in own):
            values = decoder.read(written[name]) if name in written else usual_values
            for firm, value in zip(model.firms.in_order(), values, strict=True):
                if not _is_same(getattr(firm, name), value):
                    setattr(firm, name, value)
    if written.get("orders") or (is_same_code and model.firms.is_observed):
        _restore_orders(model, written.get("orders", {}), decoder)


def restore_rows(model: Model, rows: list[dict[str, Any]]) -> None:
    """Versions 1 and 2 have a dict for each firm, or none if no firm has attributes of its own."""
    names = sorted(set().union(*rows))
    _restore_attributes(model, {name: [row.get(name, UNSET) for row in rows] for name in names})


def _restore_attributes(model: Model, own: dict[str, list[Any]]) -> None:
    for name, values in own.items():
        if len(values) != len(model.firms) or name in (*FIELDS, OWNER):
            raise ValueError("bad state of the firms")
        check_names(model.firms.firm_class, [name])
        if any(value is not UNSET for value in values):
            model.firms.restore_attribute(name, values)


def _delete_unset(model: Model, own: dict[str, list[Any]]) -> None:
    """Take from each firm what `__init__` has given it, and the saved firm did not have."""
    for name, saved in own.items():
        if name not in (*SCRATCH, *MESA_ATTRIBUTES) and any(value is UNSET for value in saved):
            for place, now in enumerate(model.firms.values_of(name)):
                if saved[place] is UNSET and now is not UNSET:
                    delattr(model.firms.in_order()[place], name)


def _restore_orders(model: Model, orders: dict[str, Any], decoder: Decoder) -> None:
    ranks = _ranks(model)
    for name, agents in ModelParts(model).agent_sets().items():
        order = [ranks[agent] for agent in agents]
        saved = decoder.read(orders[name]) if name in orders else sorted(order)
        if order != saved:  # a sector that is new comes last
            places = {rank: place for place, rank in enumerate(saved)}
            keys = {agent: places.get(ranks[agent], len(saved)) for agent in agents}
            agents.sort(keys.__getitem__, ascending=True, inplace=True)
