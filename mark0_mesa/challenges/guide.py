"""How far to move the rate: the briefing's advice, and how far a play went beyond it."""

from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.challenges.catalogue import Guide
from mark0_mesa.challenges.figures import figures_of
from mark0_mesa.challenges.scoring import targets
from mark0_mesa.model import Mark0Model

# A play's responses to single figures count only if it moved often, moved at least half as far
# as the guide, and followed the figures. A slow drift would correlate with them by chance.
FEWEST_MOVES, LEAST_MOVEMENT, LEAST_EXPLAINED = 12, 0.5, 0.65


def guide_in_words(guide: Guide, model: Mark0Model, lowest: float) -> str:
    """A sum for the player to work out."""
    for_jobs, for_prices = targets(model)
    inflation = "the quarter's inflation" if guide.by_quarter else "inflation over 12 months"
    terms = (
        ("Add", guide.inflation, f"{inflation} is over {for_prices:g}%"),
        ("Take off", guide.unemployment, f"unemployment is over {for_jobs:g}%"),
        ("Take off", guide.rise, "unemployment rose in the quarter"),
    )
    steps = " ".join(
        f"{verb} {points:g} for each point by which {gap}." for verb, points, gap in terms if points
    )
    return (
        f"A guide to your rate: each quarter, start again from {guide.neutral:g}%. {steps} "
        f"Where a figure went the other way, do the opposite. The lowest rate is {lowest:g}%."
    )


def reactions(
    guide: Guide, model: Mark0Model, rates: list[float], lowest: float
) -> dict[str, float]:
    """How far the rates moved, in multiples of how far the guide's would have on the same figures.

    Quarters in which both were at the floor are left out.
    """
    seen = pd.DataFrame(figures_of(model, ago) for ago in range(len(rates) + 1, 0, -1))
    seen = seen.assign(rise=seen["unemployment"].diff()).iloc[1:]
    for_jobs, for_prices = targets(model)
    inflation = seen["quarters_inflation" if guide.by_quarter else "inflation"]
    guided = (
        guide.neutral
        + guide.inflation * (inflation - for_prices)
        - guide.unemployment * (seen["unemployment"] - for_jobs)
        - guide.rise * seen["rise"]
    )
    chosen = pd.Series(rates, seen.index)
    is_free = (chosen > lowest) | (guided > lowest)
    moves = {"in all": (chosen[is_free].std(), guided[is_free].std())}
    is_move = is_free & (chosen.diff() != 0)
    moved, advised = (path.diff().abs().mean() for path in (chosen, guided.clip(lower=lowest)))
    responses = _responses(seen[is_move], chosen[is_move])
    if responses is not None and moved >= LEAST_MOVEMENT * advised:
        jobs, year, quarter, rise = responses
        moves["in answer to inflation"] = year + quarter, guide.inflation
        moves["in answer to unemployment"] = -jobs, guide.unemployment
        moves["in answer to changes in unemployment"] = -rise, guide.rise
    return {name: float(mine / its) for name, (mine, its) in moves.items() if its > 0}


def _responses(seen: pd.DataFrame, rates: "pd.Series[float]") -> Any:
    """The regression of the rates on the figures, or None if it says little."""
    if len(rates) < FEWEST_MOVES:
        return None
    seen, rates = seen - seen.mean(), rates - rates.mean()
    responses = np.linalg.lstsq(seen, rates, rcond=None)[0]
    explained = 1 - ((rates - seen @ responses) ** 2).sum() / (rates**2).sum()
    return responses if explained >= LEAST_EXPLAINED else None
