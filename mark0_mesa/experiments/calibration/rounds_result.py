"""What the rounds add to a calibration: a stricter verdict, and checks of the method itself."""

import numpy as np
import pandas as pd

from mark0_mesa.experiments.calibration.distance import Target
from mark0_mesa.experiments.calibration.result import Calibration, infer
from mark0_mesa.experiments.calibration.rounds import Outcome
from mark0_mesa.experiments.space import Space

FEWEST_CHAINS = 64
FURTHEST_TYPICAL_RUN = 2.0  # scales from the data, for the median run of the best fit
WIDEST_TYPICAL_GAP = 4.0  # for any one moment that lies outside the best fit's central 90%
FEWEST_MOVES = 3  # of the median chain
MOST_LATE_CHANGE = 1.25  # of a parameter's spread, over the second half of the rounds
DIFFERENT_VALUES = 0.25  # of a parameter's range


def conclude(space: Space, target: Target, outcome: Outcome, threads: int) -> Calibration:
    """The forests read the posterior off the chains, just as they would off an even table."""
    chains, keys = outcome.chains, [*space.ranges]
    if (near := chains.moves > 0).sum() < FEWEST_CHAINS:  # the verdict will say that few moved
        near = np.isfinite(chains.moments).all(axis=1)
    # Chains that began at near points stand together, so shuffle them before some are held out.
    order = np.random.default_rng(1).permutation(np.flatnonzero(near))
    sides = pd.DataFrame([*map(space.sides, chains.points[order])])
    simulated = pd.DataFrame(chains.moments[order], columns=target.values.index)
    found = infer(space, sides, simulated, target.values, threads)
    if found.undecided:
        found.verdict = (
            f"Only {len(order):,} chains have moved, which is too few to tell whether the data lie "
            "among their runs. Raise rounds or chains."
        )

    found.best = space.point(outcome.ends[0])
    found.table.insert(1, "best", [*space.sides(outcome.ends[0]).values()])
    found.starts = outcome.starts.join(pd.DataFrame([*map(space.sides, outcome.ends)]))
    rounds = pd.RangeIndex(1, len(outcome.scores) + 1, name="round")
    found.scores = pd.DataFrame(outcome.scores, rounds, range(1, len(outcome.ends) + 1))
    found.spreads = pd.DataFrame(outcome.spreads * np.sqrt(12), rounds, keys)  # the prior's is 1
    _judge_best_fit(found, target, outcome)
    found.verdict += _on_the_starts(found.starts, space)
    found.verdict += _on_the_chains(found.spreads, outcome) * found.fits
    return found


def _judge_best_fit(found: Calibration, target: Target, outcome: Outcome) -> None:
    """That some runs resemble the data is not enough. The best fit's typical run must."""
    moments, runs = found.moments, pd.DataFrame(outcome.check)
    for name, level in (("best_low", 0.05), ("best_median", 0.5), ("best_high", 0.95)):
        moments[name] = runs.quantile(level).to_numpy()
    slack = 1e-5 * moments["data"].abs()  # the runs' moments have six digits
    moments["inside"] = moments["data"].between(
        moments["best_low"] - slack, moments["best_high"] + slack
    )
    moments["scale"] = target.scales.to_numpy()
    gaps = abs(runs.to_numpy() - target.values.to_numpy()) / target.scales.to_numpy()
    moments["typical_gap"] = np.median(np.nan_to_num(gaps, nan=np.inf), axis=0)

    distance = np.median(target.distance(outcome.check))
    is_far_off = (moments["typical_gap"] > WIDEST_TYPICAL_GAP) & ~moments["inside"]
    if distance > FURTHEST_TYPICAL_RUN or is_far_off.any():
        gaps = moments["typical_gap"]
        moments["misses"] = gaps >= min(FURTHEST_TYPICAL_RUN, gaps.max())
        missed = moments[moments["misses"]].sort_values("typical_gap", ascending=False)
        found.fits = found.undecided = False
        found.verdict = (
            "The model cannot produce these data, unless by luck. The runs of its best fit lie so "
            "far off, or vary so widely, that a typical one does not resemble them. So the "
            f"posterior means nothing. It misses {', '.join(missed['moment'])}."
        )
    found.verdict += (
        f" The best fit holds {moments['inside'].sum()} of {len(moments)} moments inside the "
        f"central 90% of {len(runs)} new runs. Its typical run lies {distance:.1f} scales from the "
        f"data, and {FURTHEST_TYPICAL_RUN:g} are allowed."
    )
    if lacking := int((~np.isfinite(outcome.check)).any(axis=1).sum()):
        found.verdict += f" {lacking} of those runs diverged or lacked a moment."


def _on_the_starts(starts: pd.DataFrame, space: Space) -> str:
    agreeing, count = starts[starts["agrees"]], len(starts)
    if count == 1:
        return " There was only one search, so nothing shows whether it got stuck."
    if len(agreeing) == 1:
        return (
            f" The {count} searches disagree: only one reached the best score, so there may be a "
            "better fit still. Raise rounds or starts."
        )
    apart = [
        key
        for key, (low, high) in space.ranges.items()
        if np.ptp(agreeing[key]) > DIFFERENT_VALUES * (high - low)
    ]
    where = f"at different values of {', '.join(apart)}" if apart else "at nearly the same values"
    return f" {len(agreeing)} of {count} searches agree on the best score, {where}."


def _on_the_chains(spreads: pd.DataFrame, outcome: Outcome) -> str:
    change = spreads.iloc[-1] / spreads.iloc[(len(spreads) - 1) // 2]
    unsettled = change.index[~change.between(1 / MOST_LATE_CHANGE, MOST_LATE_CHANGE)]
    if np.median(outcome.chains.moves) < FEWEST_MOVES:
        problem = f"Half of the chains moved fewer than {FEWEST_MOVES} times"
    elif len(unsettled):
        problem = f"The chains' spread was still changing for {', '.join(unsettled)}"
    else:
        return ""
    return f" {problem}, so the intervals may be wrong. Raise rounds."
