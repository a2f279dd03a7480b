"""What a finished play is told. All but the last paragraph is worked out from the play itself."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.challenges.catalogue import QUARTER
from mark0_mesa.challenges.guide import reactions
from mark0_mesa.challenges.play import Play
from mark0_mesa.challenges.scoring import TIE

OVERREACTION = 1.25  # times the guide's moves
CRASH = 15  # points: a rise of unemployment from its lowest so far, beyond the rule's own
SAME_RATE = 0.25  # points
COSTLIEST = 3  # quarters that are named


class Part(NamedTuple):
    """One of the four parts of the loss."""

    gap: str
    sign: int
    needs_cut: bool  # whether a lower rate is the cure


PARTS = {
    "unemployment over its target": Part("unemployment_gap", +1, True),
    "unemployment under its target": Part("unemployment_gap", -1, False),
    "inflation over its target": Part("inflation_gap", +1, False),
    "inflation under its target": Part("inflation_gap", -1, True),
}


def split_loss(months: pd.DataFrame) -> pd.DataFrame:
    """Each month's loss, with a column for each part."""
    parts = {name: (p.sign * months[p.gap]).clip(lower=0) ** 2 for name, p in PARTS.items()}
    return pd.DataFrame(parts)


def debrief(play: Play) -> list[str]:
    """The verdict, and then the paragraphs."""
    if not play.model.running:
        return ["The economy broke down: your score is 0.", play.model.stop_reason]
    mine, its = play.months, play.setup.twin_months
    parts, its_parts = (split_loss(run.loc[play.setup.first_counted :]) for run in (mine, its))
    faults = f"{_crash(play, mine, its)} {_overreaction(play)}".strip()
    return [
        _verdict(play),
        _benchmarks(play, mine, its),
        f"{_shares(parts, its_parts)} {_costliest(play, parts)}",
        _chain(play, mine, its),
        faults or _advice(play, parts - its_parts, mine["rate"] - its["rate"]),
        f"{play.challenge.lesson} {play.guide}",
    ]


def has_won(play: Play) -> bool:
    """A win must beat the rule, and must owe that to moving the rate, not to a lucky level."""
    bar = max(100, play.setup.best_constant[0]) + TIE
    return (play.score or 0) > bar and len(set(play.rates)) > 1


def _step_of_highest(values: pd.Series[float]) -> int:
    return int(values.index[int(values.argmax())])


def _verdict(play: Play) -> str:
    score = play.score or 0
    if has_won(play):
        outcome = "You beat the rule"
    elif score > 100 + TIE:
        outcome = "No win, since a constant rate does as well with this seed"
    else:
        outcome = "The rule beat you" if score < 100 - TIE else "A tie"
    return f"{outcome}: your score is {score}, and the rule's is 100."


def _benchmarks(play: Play, mine: pd.DataFrame, its: pd.DataFrame) -> str:
    you, rule = (run.loc[play.setup.first_counted :].mean() for run in (mine, its))
    score, rate = play.setup.best_constant
    since = f"All averages are from {play.clock.words(play.setup.first_counted)} on. " * bool(
        play.challenge.grace
    )
    return since + (
        f"Unemployment averaged {you['unemployment']:z.1f}% under you, and "
        f"{rule['unemployment']:z.1f}% under the rule. Inflation averaged {you['inflation']:z.1f}% "
        f"and {rule['inflation']:z.1f}%. The best constant rate, {rate:g}%, would have scored "
        f"{score}."
    )


def _shares(parts: pd.DataFrame, its_parts: pd.DataFrame) -> str:
    means = parts.mean().sort_values(ascending=False)
    shares = [f"{share:.0%} from {name}" for name, share in (means / means.sum()).items()]
    named = ", ".join(text for text in shares if not text.startswith("0%"))
    return (
        f"Your loss was {means.sum():.1f} a month, against the rule's "
        f"{its_parts.mean().sum():.1f}. Of yours, {named.replace(' from ', ' came from ', 1)}."
    )


def _costliest(play: Play, parts: pd.DataFrame) -> str:
    start, loss = play.challenge.start, parts.sum(axis=1)
    by_quarter = loss.groupby((loss.index - start - 1) // QUARTER).sum()
    worst = by_quarter.nlargest(COSTLIEST).sort_index()
    names = [play.clock.quarter(start + 1 + QUARTER * quarter + 1) for quarter in worst.index]
    return (
        f"The quarters that cost most were {', '.join(names[:-1])} and {names[-1]}, with "
        f"{worst.sum() / loss.sum():.0%} of the loss."
    )


def _chain(play: Play, mine: pd.DataFrame, its: pd.DataFrame) -> str:
    """From the rate to the debts, in the year in which the play's rate made the most difference."""
    gaps = (mine - its).rolling(STEPS_PER_YEAR).mean()
    if gaps["rate"].abs().max() < SAME_RATE:
        return "You kept close to the rule's rate, so firms hired and borrowed much as under it."
    last = _step_of_highest(gaps["rate"] * gaps["caution"])
    you, rule = (run.loc[last - STEPS_PER_YEAR + 1 : last] for run in (mine, its))
    jobs = [
        f"from {u.iloc[0]:.1f}% to {u.iloc[-1]:.1f}%"
        for u in (you["unemployment"], rule["unemployment"])
    ]
    return (
        "The real rate sets how cautious firms are, that sets how many they hire, and their wage "
        "bills and interest set their debts. Take the year to "
        f"{play.clock.quarter(last)}. Your rate averaged {you['rate'].mean():z.1f}%, against the "
        f"rule's {rule['rate'].mean():z.1f}%. Caution averaged {you['caution'].mean():.2f}, "
        f"against {rule['caution'].mean():.2f}. Unemployment went {jobs[0]}, and under the rule "
        f"{jobs[1]}. Firms' debt ended at {you['debt'].iloc[-1]:.0%} of a month's full output, "
        f"against {rule['debt'].iloc[-1]:.0%}."
    )


def _crash(play: Play, mine: pd.DataFrame, its: pd.DataFrame) -> str:
    rise, usual = (run["unemployment"] - run["unemployment"].cummin() for run in (mine, its))
    if (rise - usual).max() <= CRASH:
        return ""
    peak = _step_of_highest(rise)
    worst = f"unemployment was {mine['unemployment'][peak]:.0f}% in {play.clock.quarter(peak)}"
    if mine["unemployment"].diff(2 * STEPS_PER_YEAR).max() <= CRASH:  # the rise was slow
        return f"You caused a slump: {worst}. While the real rate stays high, firms go on firing."
    return f"You caused a crash: {worst}. When the real rate is high, indebted firms fire at once."


def _overreaction(play: Play) -> str:
    """The measure is the guide, and not the twin, which in some seeds overreacts itself."""
    factors = reactions(play.challenge.guide, play.model, play.rates, play.setup.lowest)
    if (play.score or 0) >= 100 - TIE or max(factors.values(), default=0) < OVERREACTION:
        return ""
    worst = max(factors, key=lambda name: factors[name])
    return (
        f"You overreacted: {worst}, you moved the rate {factors[worst]:.1f} times as far as the "
        "guide would have. The rate acts with a lag, so a move that is too large overshoots. Next "
        "time, move it less."
    )


def _advice(play: Play, excess: pd.DataFrame, rate_gap: pd.Series[float]) -> str:
    """For the part of the loss in which the play fell furthest behind the rule."""
    if has_won(play):
        return f"You gained most on the rule by having less {excess.sum().idxmin()}."
    name = str(excess.sum().idxmax())
    worst = _step_of_highest(excess[name])
    behind = excess[name].loc[:worst]
    began = int(behind.index[behind <= 0].max() if (behind <= 0).any() else behind.index[0])
    was_above = rate_gap.loc[began - STEPS_PER_YEAR : began + STEPS_PER_YEAR].mean() > 0
    said = f"You fell furthest behind the rule through {name}, around {play.clock.quarter(worst)}."
    side = "above" if was_above else "below"
    said += f" That began around {play.clock.quarter(began)}, when your rate was {side} the rule's"
    if was_above == PARTS[name].needs_cut:
        return f"{said}. Next time, {'cut' if was_above else 'raise'} it sooner."
    return f"{said}. The rate acts with a lag: move it in good time."
