"""What a calibration finds: the posterior, the best fit and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa.experiments.calibration import draws, posterior
from mark0_mesa.experiments.space import Space

PINNED_UNDER = 0.7  # of the prior's width
SHOWN_RUNS = 5


@dataclass
class Calibration:
    """What `calibrate` found. Unless the model `fits`, do not rely on the posterior."""

    verdict: str
    fits: bool
    table: pd.DataFrame  # each parameter's median and 90% interval, and how far to trust them
    moments: pd.DataFrame  # the data's, beside those of the nearest runs and of all
    marginals: pd.DataFrame  # the same as `samples`
    samples: pd.DataFrame  # draws from the joint posterior, which agree with `table`
    fitted: list[pd.DataFrame]  # the runs of the highest weight or, after rounds, of the best fit
    data: pd.DataFrame | None
    runs: pd.DataFrame  # every run of the even table, as in a sweep
    best: dict[str, Any] = field(default_factory=dict)  # as keywords for a model

    # These are empty unless there were rounds.
    starts: pd.DataFrame = field(default_factory=pd.DataFrame)  # where each search ended
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)  # of each search, by round
    spreads: pd.DataFrame = field(default_factory=pd.DataFrame)  # of the chains, by round

    undecided: bool = False  # the runs are too few to show a fit, or to rule one out

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.to_string(index=False)}"


def infer(
    space: Space,
    sides: pd.DataFrame,
    simulated: pd.DataFrame,
    observed: "pd.Series[float]",
    threads: int,
    history_of: Callable[[int], pd.DataFrame] | None = None,
) -> Calibration:
    """From some runs' parameters and moments. `history_of` gives a run's series, by its position.

    The last runs are held out, to test the very forests that answer for the data.
    """
    kept = len(sides) - min(len(sides) // 4, 500)
    known, held_out = simulated.iloc[:kept], simulated.iloc[kept:]
    features, asked = (
        posterior.scaled(known, rows) for rows in (known, np.vstack([observed, held_out]))
    )
    rows, marginals = [], []
    for key, (low, high) in space.ranges.items():
        values, truth = np.split(sides[key].to_numpy(), [kept])
        forest = posterior.Forest(features, values, threads)
        weights = forest.weights(asked)
        levels = forest.corrected(posterior.LEVELS)
        lows, medians, highs = posterior.quantiles(values, weights, levels).T
        widths = (highs - lows) / (0.9 * (high - low))
        rows.append(
            {
                **{"parameter": key, "median": medians[0], "low": lows[0], "high": highs[0]},
                **{"prior_low": low, "prior_high": high, "width": widths[0]},
                "pinned_down": bool(widths[0] < PINNED_UNDER),
                "coverage": ((lows[1:] <= truth) & (truth <= highs[1:])).mean(),
                "usual_width": widths[1:].mean(),
            }
        )
        marginals.extend(posterior.quantiles(values, weights[:1], forest.corrected(draws.LEVELS)))
    points = sides.iloc[:kept]
    forest = posterior.Forest(features, (points / points.std()).to_numpy(), threads)
    (joint,) = forest.weights(asked[:1])
    drawn = draws.joint_draws(points.to_numpy(), features - asked[0], joint, marginals)
    samples = pd.DataFrame(drawn, columns=points.columns)
    heaviest = np.argsort(-joint)[:SHOWN_RUNS]

    comparison, table = posterior.compare(known, held_out, observed), pd.DataFrame(rows)
    return Calibration(
        verdict=verdict(comparison, table),
        fits=comparison.fits,
        table=table,
        moments=comparison.moments,
        marginals=samples.copy(),
        samples=samples,
        fitted=[history_of(k) for k in heaviest] if history_of else [],
        data=None,
        runs=pd.DataFrame(),
        best=space.keywords(points.iloc[heaviest[0]]),
        undecided=not (comparison.fits or comparison.is_ruled_out),
    )


def verdict(comparison: posterior.Comparison, table: Any) -> str:
    """Whether the data lie among the runs, in words."""
    further, count, moments, is_beyond = comparison
    share = further / count
    missed = moments[moments["misses"]].sort_values("gap", ascending=False)["moment"]
    if comparison.is_ruled_out and is_beyond:
        return (
            "The model cannot produce these data, within these ranges. They lie far beyond every "
            f"run, so the posterior means nothing. It misses {', '.join(missed)}."
        )
    if comparison.is_ruled_out:
        return (
            f"The model cannot produce these data, within these ranges. They lie further from "
            f"every run than {1 - share:.1%} of {count:,} runs do from the others, so the "
            f"posterior means nothing. "
            f"It misses {', '.join(missed) or 'no moment alone, but their combination'}."
            + " This is a close call, which more runs would settle."
            * (share > 0 and count < 300)
        )
    if not comparison.fits:
        return (
            f"This table is too small to tell: only {count:,} of its runs gave moments. "
            + "A moment of the data lies far beyond them all. " * is_beyond
            + "Raise runs, or narrow the ranges."
        )
    loose = ", ".join(table.loc[~table["pinned_down"], "parameter"])
    return (
        f"The model can produce these moments: {share:.0%} of {count:,} runs lie further "
        f"from all others than the data do." + f" The data do not pin down {loose}." * bool(loose)
    )
