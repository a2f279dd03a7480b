"""Reduce runs to the moments that are being fitted, user-defined ones among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.calibration import moments as reduce
from mark0_mesa.experiments.runner import fingerprint
from mark0_mesa.experiments.runner.job import WINDOW
from mark0_mesa.experiments.statistics import Statistic, compute
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import Parameters
from mark0_mesa.simulation.extending import reachability


@dataclass
class Reducer:
    """With data, a function sees only the series that data can have. Otherwise it sees them all.

    Attributes:
        names: The moments, in order.
        functions: Those of them that are statistics.
        months: The length of one history.
    """

    names: list[str]
    functions: Mapping[str, Statistic]
    months: int
    data: pd.DataFrame | None
    parameters: Parameters

    @property
    def modules(self) -> set[str]:
        """The user's, which a worker needs."""
        return reachability.user_modules(self.functions)

    @property
    def identity(self) -> str:
        """All that decides which moments a run gives."""
        parts: list[Any] = [self.names, fingerprint.digest([*self.functions.values()])]
        if self.data is not None:
            gaps = np.argwhere(np.isnan(reduce.window_of(self.data))).tolist()
            parts += [str(self.data.index[0]), gaps, self.data.attrs.get("months")]
        return repr(parts)

    def of_data(self, data: pd.DataFrame) -> dict[str, float]:
        """The functions' values for the data themselves."""
        table = reduce.as_table(reduce.window_of(data), data.index)
        found = {n: compute(n, f, table, self.parameters) for n, f in self.functions.items()}
        for name in (name for name, value in found.items() if not np.isfinite(value)):
            raise InputError(f"The statistic {name} has no value for the data.")
        return found

    def of_windows(self, windows: Any) -> pd.DataFrame:
        """A row for each window. Without data, the functions are left out."""
        if self.data is None:
            return reduce.moments_of(windows)
        seen = reduce.seen_like(self.data, windows)
        found = reduce.moments_of(seen)
        for name, function in self.functions.items():
            tables = (reduce.as_table(window, self.data.index) for window in seen)
            found[name] = [compute(name, function, table, self.parameters) for table in tables]
        return found

    def of_model(self, model: Mark0Model, settle: int) -> Any:
        """An array with a row for each whole history after the first `settle` steps."""
        history = model.datacollector.built_in_history()
        series = np.array([history[name][settle + 1 :] for name in WINDOW])
        windows = series.reshape(len(WINDOW), -1, self.months).swapaxes(0, 1)
        windows[:, 1] -= windows[:, 1, :1].copy()
        found = self.of_windows(windows)
        if self.data is None:  # then a run with functions holds only one history
            for name, function in self.functions.items():
                later = model.series.loc[settle + 1 :]
                found[name] = compute(name, function, later, model.parameters)
        return found[self.names].to_numpy()
