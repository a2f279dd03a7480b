"""Read a posterior off a table of runs, by quantile forests, and see if the data are in reach."""

from typing import Any

import numpy as np
import pandas as pd

LEVELS = np.array([0.05, 0.5, 0.95])
TREES, LEAF = 150, 5
NEIGHBOURS = 20
RAREST = 0.01  # data that are stranger than all but this share of the runs do not fit


def weights(moments: Any, values: Any, asked: Any, threads: int) -> Any:
    """For each row of `asked`, a weight for each run: how often a forest puts both in one leaf.

    This is the quantile regression forest of Meinshausen (2006).
    """
    from scipy import sparse
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        TREES, min_samples_leaf=LEAF, max_features=0.5, random_state=1, n_jobs=threads
    ).fit(moments, values.ravel() if values.size == len(values) else values)
    room = max(tree.tree_.node_count for tree in forest.estimators_)

    def membership(rows: Any) -> Any:
        leaves = (forest.apply(rows) + room * np.arange(TREES)).ravel()
        places = np.arange(len(rows)).repeat(TREES), leaves
        return sparse.csr_array((np.ones(len(leaves)), places), (len(rows), room * TREES))

    runs = membership(moments)
    shares = sparse.diags_array(1 / np.maximum(runs.sum(axis=0), 1) / TREES)
    return (membership(asked) @ shares @ runs.T).toarray()


def quantiles(values: Any, weights: Any) -> Any:
    """The `LEVELS`, under each row of weights."""
    order = np.argsort(values)
    below = np.cumsum(weights[:, order], axis=1)
    return np.stack([values[order][(below < level).sum(axis=1)] for level in LEVELS], axis=1)


def scaled(runs: pd.DataFrame, rows: Any) -> Any:
    """In units of the runs' usual spread, and logarithmic beyond it, so wild runs count little."""
    low, middle, high = runs.quantile([0.25, 0.5, 0.75]).to_numpy()
    spread = np.maximum(np.maximum(high - low, 0.01 * runs.std().to_numpy()), 1e-9)
    return np.arcsinh((np.asarray(rows) - middle) / spread)


def rarest(held_out: int) -> float:
    """The least share that passes. One or two odd runs must not be enough."""
    return max(RAREST, 3 / held_out)


def compare(
    runs: pd.DataFrame, held_out: pd.DataFrame, data: "pd.Series[float]"
) -> tuple[float, pd.DataFrame]:
    """The share of held-out runs that lie as far from any run as the data do, and each moment."""
    from scipy.spatial import KDTree

    points, ours = scaled(runs, runs), scaled(runs, data)
    tree = KDTree(points)
    distances, nearest = tree.query(ours, NEIGHBOURS)
    share = float((tree.query(scaled(runs, held_out))[0] >= distances[0]).mean())
    near = runs.iloc[nearest]
    table = pd.DataFrame({"data": data, "nearest": near.median()})
    table = table.assign(nearest_low=near.min(), nearest_high=near.max())
    table = table.assign(all_low=runs.min(), all_high=runs.max())
    table["gap"] = np.median(abs(points[nearest] - ours), axis=0)
    is_outside = ~data.between(table["nearest_low"], table["nearest_high"])
    is_far = is_outside & (table["gap"] >= min(0.5, table["gap"][is_outside].max()))
    table["misses"] = is_far & (share < rarest(len(held_out)))
    return share, table.rename_axis("moment").reset_index()
