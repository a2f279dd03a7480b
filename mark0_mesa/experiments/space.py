"""A box of parameter values, and points that fill it evenly."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from mark0_mesa.parameters import Parameter
from mark0_mesa.scenarios.axes import check_ranges, linked

Ranges = Iterable[str] | Mapping[str, tuple[float, float] | None]


class Space:
    """Each side is a parameter, or several that move together."""

    def __init__(self, ranges: Ranges, table: Mapping[str, Parameter]) -> None:
        checked = check_ranges(ranges, table)
        self.ranges = {key: (min(ends), max(ends)) for key, ends in checked.items()}
        self.links = {key: linked(key) for key in checked}
        self.names = [name for names in self.links.values() for name in names]

    def along(self, key: str, value: float) -> dict[str, float]:
        """A value on one side, rounded so that the same point is found again on any computer."""
        low, high = self.ranges[key]
        digits = 6 - math.floor(math.log10(high - low))
        return dict.fromkeys(
            self.links[key], min(max(round(float(value), digits), low), high) + 0.0
        )

    def point(self, shares: Iterable[float]) -> dict[str, float]:
        """The parameters that lie at these shares of the ranges."""
        sides = zip(self.ranges.items(), shares, strict=True)
        values = (
            self.along(key, low + share * (high - low)) for (key, (low, high)), share in sides
        )
        return {name: value for each in values for name, value in each.items()}

    def shares(self, count: int, seed: int) -> Any:
        """A Sobol sequence. A longer one begins with the shorter."""
        from scipy.stats import qmc

        return qmc.Sobol(len(self.ranges), seed=seed).random_base2((count - 1).bit_length())[:count]

    def sample(self, count: int, seed: int) -> list[Mapping[str, float]]:
        """The points of that sequence."""
        return [self.point(shares) for shares in self.shares(count, seed)]
