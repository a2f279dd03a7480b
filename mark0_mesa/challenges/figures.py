"""The figures that a player sees, rounded as shown. The news and the guide use no others."""

from typing import NamedTuple

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.challenges.catalogue import QUARTER
from mark0_mesa.challenges.scoring import PER_CENT_A_YEAR
from mark0_mesa.model import Mark0Model


class Figures(NamedTuple):
    """In per cent, to one decimal."""

    unemployment: float
    inflation: float  # over the last 12 months
    quarters_inflation: float  # over the last three, at a yearly rate


def figures_of(model: Mark0Model, quarters_ago: int = 0) -> Figures:
    """At the end of a quarter."""
    history = model.datacollector.built_in_history()
    end = len(history["step"]) - QUARTER * quarters_ago
    exact = (
        100 * history["unemployment"][end - 1],
        PER_CENT_A_YEAR * history["inflation"][end - STEPS_PER_YEAR : end].mean(),
        PER_CENT_A_YEAR * history["inflation"][end - QUARTER : end].mean(),
    )
    return Figures(*(round(float(value), 1) for value in exact))
