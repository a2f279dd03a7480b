"""Read a posterior off a table of runs, by quantile forests, and see if the data are in reach."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa.experiments.calibration.distance import usual_scale

LEVELS = np.array([0.05, 0.5, 0.95])
TREES, SMALLEST_LEAF = 150, 5
MOST_CHECKED = 1000  # runs whose ranks correct the posterior
NEIGHBOURS = 20
COMPARED = 500  # runs with which the data's distance is compared
RAREST = 0.01  # data that are stranger than all but this share of the runs do not fit
MOST_FALSE_ALARMS = 0.025
OUTERMOST = 10  # runs at either end of a moment's range
FAR_BEYOND = 3  # times the range of those runs
FEWEST_FOR_BEYOND = 150  # runs. Fewer too often lack a rare phase that the model does have.


class Forest:
    """The quantile regression forest of Meinshausen (2006), from moments to parameters.

    With few moments, every tree cuts in the same places, so a leaf needs more runs.
    """

    def __init__(self, moments: Any, values: Any, threads: int) -> None:
        from sklearn.ensemble import RandomForestRegressor

        self.moments = moments
        self.values = values.ravel() if values.size == len(values) else values
        leaf = max(SMALLEST_LEAF, round(0.7 * len(moments) ** 0.5 / moments.shape[1]))
        self.trees = RandomForestRegressor(
            TREES, min_samples_leaf=leaf, max_features=0.5, random_state=1, n_jobs=threads
        ).fit(moments, self.values)
        self.runs = self._leaves(moments)
        self.sizes = self.runs.sum(axis=0)

    def _leaves(self, rows: Any, counted: Any = 1.0) -> Any:
        """A sparse table with a row for each of these, and a column for each leaf of each tree."""
        from scipy import sparse

        room = max(tree.tree_.node_count for tree in self.trees.estimators_)
        leaves = self.trees.apply(rows) + room * np.arange(TREES)
        places = np.arange(len(rows)).repeat(TREES), leaves.ravel()
        marks = np.broadcast_to(counted, leaves.shape).ravel()
        return sparse.csr_array((marks, places), (len(rows), room * TREES))

    def weights(self, asked: Any) -> Any:
        """For each row of `asked`, a weight for each run: how often the two share a leaf."""
        shares = self._leaves(asked).multiply(1 / np.maximum(self.sizes, 1) / TREES)
        return (shares @ self.runs.T).toarray()

    @cached_property
    def ranks(self) -> Any:
        """Where each run's true value lies in its own posterior, from 0 to 1.

        That is asked only of the trees that were grown without the run. The ranks of a right
        posterior are uniform, so their quantiles are the levels that truly cover.
        """
        count = min(len(self.values), MOST_CHECKED)
        unseen = np.array([~np.isin(np.arange(count), x) for x in self.trees.estimators_samples_])
        leaves = self._leaves(self.moments[:count], unseen.T.astype(float))
        weights = (leaves.multiply(1 / np.maximum(self.sizes - 1, 1)) @ self.runs.T).tocoo()
        side = np.sign(self.values[weights.row] - self.values[weights.col])
        others = weights.data * (weights.row != weights.col)
        below, total = (np.bincount(weights.row, others * x, count) for x in ((side + 1) / 2, 1))
        return below[total > 0] / total[total > 0]

    def corrected(self, levels: Any) -> Any:
        """The levels to ask for, so that the quantiles cover as these should."""
        return np.quantile(self.ranks, levels, method="weibull")


def quantiles(values: Any, weights: Any, levels: Any) -> Any:
    """A row for each row of weights. Each value stands for the middle of its own weight."""
    order, rows = np.argsort(values), []
    for row in weights[:, order]:
        used = row > 0
        middles = (np.cumsum(row[used]) - row[used] / 2) / row.sum()
        rows.append(np.interp(levels, middles, values[order][used]))
    return np.array(rows)


def scaled(runs: pd.DataFrame, rows: Any) -> Any:
    """In units of the runs' usual spread, and logarithmic beyond it, so wild runs count little."""
    low, middle, high = runs.quantile([0.25, 0.5, 0.75]).to_numpy()
    spread = np.maximum(np.maximum(high - low, 0.01 * runs.std().to_numpy()), 1e-9)
    return np.arcsinh((np.asarray(rows) - middle) / spread)


class Comparison(NamedTuple):
    """How strange the data are."""

    further: int  # so many runs lie as far from any other as the data do
    runs: int  # of so many
    moments: pd.DataFrame
    is_beyond: bool = False  # their distance does not rule them out, but a moment lies far beyond

    @property
    def fits(self) -> bool:
        """One or two odd runs are not enough."""
        return self.further >= max(RAREST * self.runs, 3) and not self.is_beyond

    @property
    def is_ruled_out(self) -> bool:
        """In a small table, the model's own data would too often fail to fit."""
        is_rare = self.further < int(MOST_FALSE_ALARMS * (self.runs + 1))
        return self.runs >= FEWEST_FOR_BEYOND if self.is_beyond else is_rare and not self.fits


def far_beyond(runs: Any, data: "pd.Series[float]") -> Any:
    """Whether each moment lies far outside the runs' range. Runs at the other end have no say."""
    ordered = np.sort(runs, axis=0)
    scales = [usual_scale(str(name), value) for name, value in data.items()]  # in case runs tie
    below = np.maximum(FAR_BEYOND * (ordered[OUTERMOST - 1] - ordered[0]), scales)
    above = np.maximum(FAR_BEYOND * (ordered[-1] - ordered[-OUTERMOST]), scales)
    return (data < ordered[0] - below) | (data > ordered[-1] + above)


def compare(runs: pd.DataFrame, held_out: pd.DataFrame, data: "pd.Series[float]") -> Comparison:
    """If too few runs are held out, others are each compared with the rest."""
    from scipy.spatial import KDTree

    points, ours = scaled(runs, runs), scaled(runs, data)
    tree = KDTree(points)
    distances, nearest = tree.query(ours, NEIGHBOURS)
    others = tree.query(points[: max(COMPARED - len(held_out), 0)], 2)[0][:, 1]
    usual = np.concatenate([tree.query(scaled(runs, held_out))[0], others])
    near = runs.iloc[nearest]
    table = pd.DataFrame({"data": data, "nearest": near.median()})
    table = table.assign(nearest_low=near.min(), nearest_high=near.max())
    table = table.assign(all_low=runs.min(), all_high=runs.max())
    table["gap"] = np.median(abs(points[nearest] - ours), axis=0)
    is_outside = ~data.between(table["nearest_low"], table["nearest_high"])
    is_far = is_outside & (table["gap"] >= min(0.5, table["gap"][is_outside].max()))
    if not is_far.any():  # a moment may lie in a wide gap between the runs
        is_far[:] = abs(points - ours).min(axis=0) >= distances[0] / 2
    found = Comparison(int((usual >= distances[0]).sum()), len(usual), table)
    is_beyond = far_beyond(np.vstack([runs, held_out]), data)
    if is_beyond.any() and not found.is_ruled_out:
        found, is_far = found._replace(is_beyond=True), is_beyond
    table["misses"] = (is_far | is_beyond) & found.is_ruled_out
    return found._replace(moments=table.rename_axis("moment").reset_index())
