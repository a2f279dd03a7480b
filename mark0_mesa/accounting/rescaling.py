"""Rescales a model's money, so that prices which grow for ever stay inside floating point."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from mark0_mesa.accounting import bounds
from mark0_mesa.agents.markets import FirmMarkets
from mark0_mesa.state.division import NUMBERS, Division
from mark0_mesa.state.fields import FIELDS, SCRATCH, added_to
from mark0_mesa.state.kinds import UNSET

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model

ROLES = ("household", "bank", "central_bank")

# The change of unit that is under way, for the calls of `rescale` that the engine makes.
_UNDER_WAY: ContextVar[Division | None] = ContextVar("division", default=None)


def is_out_of_range(model: Mark0Model) -> bool:
    """Whether it is time to rescale this model's money."""
    return bounds.price_out_of_range(model.market.average_price, model.books.audit.highest_price)


def rescale_if_due(model: Mark0Model) -> None:
    """Between steps, now and then: rescale money, and drop amounts that have decayed to nothing.

    Only ratios of prices matter to the agents, so the unit of money changes no series.
    """
    rescale = is_out_of_range(model)
    if rescale or model.steps % bounds.FLUSH_EVERY == 0:
        change_unit(model, model.market.average_price if rescale else 1.0)


def change_unit(model: Mark0Model, unit: float) -> None:
    """Count all money in units of `unit`.

    Where all money is plain numbers, the compiler settles these tests and skips `keeping_shared`.
    """
    if isinstance(model.firms, FirmMarkets):  # no other engine lets a firm's money be a container
        return _change_unit_of_containers(model, unit)
    for role in (*ROLES, *model.blueprint.sectors):
        for name in model.blueprint.money[role]:
            if not isinstance(getattr(getattr(model, role), name), NUMBERS):
                return _change_unit_of_containers(model, unit)
    for name in model.blueprint.money["model"]:
        if not isinstance(getattr(model, name), NUMBERS):
            return _change_unit_of_containers(model, unit)
    return _change_unit(model, unit)


def _change_unit_of_containers(model: Mark0Model, unit: float) -> None:
    with keeping_shared(model, unit):
        _change_unit(model, unit)


def _change_unit(model: Mark0Model, unit: float) -> None:
    model.firms.change_unit(unit)
    for role in (*ROLES, *model.blueprint.sectors):
        getattr(model, role).change_unit(unit)
        rescale(getattr(model, role), model.blueprint.money[role], unit)
    rescale(model, model.blueprint.money["model"], unit)
    model.market.change_unit(unit)
    model.books.change_unit(unit)


def rescale(holder: object, names: tuple[str, ...], unit: float) -> None:
    """Divide the attributes that are declared as money."""
    for name in names:
        setattr(holder, name, divided(getattr(holder, name), unit))


def divided(held: Any, unit: float) -> Any:
    """A sum of money in another unit. Only the first branch is compiled."""
    if isinstance(held, NUMBERS):
        return held / unit
    division = _UNDER_WAY.get()
    if division is None or division.unit != unit:
        division = Division(unit)
    return division.divided(held)


@contextmanager
def keeping_shared(model: Mark0Model, unit: float) -> Iterator[None]:
    """Within this, `rescale` divides a container once, and all who held it go on sharing it."""
    token = _UNDER_WAY.set(division := Division(unit))
    try:
        yield
    finally:
        _UNDER_WAY.reset(token)
    if division.has_copies:
        _redirect(model, division)


def _redirect(model: Mark0Model, division: Division) -> None:
    """Hand the divided containers to the attributes that are not declared as money too."""
    agents = [getattr(model, role) for role in (*ROLES, *model.blueprint.sectors)]
    for holder in (model, model.market, *agents):
        held = added_to(model) if holder is model else vars(holder)
        vars(holder).update({name: division.redirected(value) for name, value in held.items()})
    for name, values in model.firms.own_values((*FIELDS, *SCRATCH)).items():
        copies = [value if value is UNSET else division.redirected(value) for value in values]
        if any(copy is not value for copy, value in zip(copies, values, strict=True)):
            model.firms.restore_own(name, copies)
