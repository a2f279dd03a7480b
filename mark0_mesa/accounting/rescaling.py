"""Rescales a model's money, so that prices which grow for ever stay inside floating point."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mark0_mesa.accounting import bounds
from mark0_mesa.state.values import divided

if TYPE_CHECKING:
    from mark0_mesa.model import Mark0Model


def is_out_of_range(model: Mark0Model) -> bool:
    """Whether it is time to rescale this model's money."""
    return bounds.price_out_of_range(model.market.average_price, model.books.audit.highest_price)


def rescale_if_due(model: Mark0Model) -> None:
    """Between steps, now and then: rescale money, and drop amounts that have decayed to nothing.

    Only ratios of prices matter to the agents, so the unit of money changes no series.
    """
    rescale = is_out_of_range(model)
    if rescale or model.steps % bounds.TIDY_EVERY == 0:
        change_unit(model, model.market.average_price if rescale else 1.0)


def change_unit(model: Mark0Model, unit: float) -> None:
    """Count all money in units of `unit`."""
    model.firms.change_unit(unit)
    for role in ("household", "bank", "central_bank", *model.blueprint.sectors):
        getattr(model, role).change_unit(unit)
        rescale(getattr(model, role), model.blueprint.money[role], unit)
    rescale(model, model.blueprint.money["model"], unit)
    model.market.change_unit(unit)
    model.books.change_unit(unit)


def rescale(holder: object, names: tuple[str, ...], unit: float) -> None:
    """Divide the attributes that are declared as money."""
    for name in names:
        setattr(holder, name, divided(getattr(holder, name), unit))
