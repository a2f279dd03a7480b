"""A box of parameter values, and points that fill it evenly."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.axes import check_ranges, linked
from mark0_mesa.parameters import Parameter

Ranges = Iterable[str] | Mapping[str, tuple[float, float] | None]


class Space:
    """Each side is a parameter, or several that move together."""

    def __init__(self, ranges: Ranges, table: Mapping[str, Parameter]) -> None:
        if isinstance(ranges, pd.DataFrame):  # it would pass for a list of its columns' names
            raise InputError("Expected a list of parameters or a dict of ranges, not a table.")
        checked = check_ranges(ranges, table)
        self.ranges = {key: (min(ends), max(ends)) for key, ends in checked.items()}
        self.links = {key: linked(key) for key in checked}
        self.names = [name for names in self.links.values() for name in names]

    def _rounded(self, key: str, value: float) -> float:
        """So that the same point is found again on any computer."""
        low, high = self.ranges[key]
        digits = 6 - math.floor(math.log10(high - low))
        return min(max(round(float(value), digits), low), high) + 0.0

    def along(self, key: str, value: float) -> dict[str, float]:
        """The parameters of one side, at this value."""
        return dict.fromkeys(self.links[key], self._rounded(key, value))

    def sides(self, shares: Iterable[float]) -> dict[str, float]:
        """The value on each side, at these shares of the ranges."""
        pairs = zip(self.ranges.items(), shares, strict=True)
        return {key: self._rounded(key, low + x * (high - low)) for (key, (low, high)), x in pairs}

    def shares_of(self, sides: Any) -> Any:
        """The reverse of `sides`, for a table with a column for each side."""
        low, high = np.array([*self.ranges.values()]).T
        return (sides[[*self.ranges]].to_numpy() - low) / (high - low)

    def keywords(self, sides: Any) -> dict[str, float]:
        """The parameters that a value on each side stands for."""
        return {name: float(sides[key]) for key, names in self.links.items() for name in names}

    def point(self, shares: Iterable[float]) -> dict[str, float]:
        """The parameters that lie at these shares of the ranges."""
        return self.keywords(self.sides(shares))

    def shares(self, count: int, seed: int) -> Any:
        """A Sobol sequence. A longer one begins with the shorter."""
        from scipy.stats import qmc

        return qmc.Sobol(len(self.ranges), seed=seed).random_base2((count - 1).bit_length())[:count]

    def sample(self, count: int, seed: int) -> list[Mapping[str, float]]:
        """The points of that sequence."""
        return [self.point(shares) for shares in self.shares(count, seed)]
