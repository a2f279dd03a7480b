"""One play of a challenge. Its name, its seed and the rates that were chosen repeat it exactly."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from mark0_mesa._support.calendar import Clock, clock_of
from mark0_mesa._support.checks import MAX_SEED, check_choice, is_number, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number, split_period
from mark0_mesa.challenges import scoring
from mark0_mesa.challenges.catalogue import CHALLENGES, QUARTER
from mark0_mesa.challenges.guide import guide_in_words
from mark0_mesa.challenges.scoring import HIGHEST_RATE, PER_CENT_A_YEAR, TIE
from mark0_mesa.simulation.scenarios.typed_input import parse_count


class Play:
    """It begins after any `rates` that are given, one for each quarter.

    Attributes:
        rate: The one for the next quarter, in per cent a year.
        rates: Those of the quarters so far.
        twin: The same economy under the challenge's rule.
    """

    def __init__(self, name: str, seed: Any, rates: Iterable[Any] = ()) -> None:
        self.name = check_choice("challenge", name, CHALLENGES)
        self.seed, self.challenge = parse_count("seed", seed, 0, MAX_SEED), CHALLENGES[name]
        if len(rates := list(rates)) > self.challenge.quarters:
            raise InputError(f"This challenge has {self.challenge.quarters} quarters, not more.")
        self.setup = scoring.setup_of(name, self.seed)
        self.model, self.twin = self.setup.new_model(), self.setup.twin

        start, calendar = self.challenge.start, self.model.calendar
        has_dates = calendar and self.challenge.is_history
        self.clock = clock_of(*calendar) if calendar and has_dates else Clock(start + 1, 1)
        self.end = start + QUARTER * self.challenge.quarters
        self.rate = round(4 * PER_CENT_A_YEAR * self.model.central_bank.policy_rate) / 4
        self.rates: list[float] = []
        for rate in rates:
            self.choose(rate)
            self.advance(1)

    @property
    def is_over(self) -> bool:
        """Whether the last quarter has been played."""
        return self.model.steps >= self.end or not self.model.running

    def choose(self, typed: Any) -> None:
        """Name the rate, in per cent a year."""
        number, period = split_period(typed)
        rate, lowest = as_number(str(number).replace("%", "").replace(",", ".")), self.setup.lowest
        if not is_number(rate) or period == "/step" or not lowest <= rate <= HIGHEST_RATE:
            allowed = f"from {lowest}% to {HIGHEST_RATE}% a year"
            raise InputError(f"The rate must be {allowed}, not {shown(typed)}.")
        self.rate = round(rate, 4)

    def nudged(self, notches: int) -> float:
        """The rate so many notches higher, as far as that is allowed."""
        wanted = self.rate + notches * self.challenge.notch
        return min(max(wanted, self.setup.lowest), HIGHEST_RATE)

    def advance(self, quarters: int) -> None:
        """Hold the rate for so long."""
        for _ in range(quarters):
            if not self.is_over:
                self.rates.append(self.rate)
                scoring.hold(self.model, self.rate, QUARTER)

    @property
    def months(self) -> pd.DataFrame:
        """The figures of the months that have been played."""
        return scoring.months_of(self.model, self.challenge)

    @property
    def score(self) -> int | None:
        """The rule's loss so far, in per cent of the player's. None until any month counts."""
        return self.setup.score(self.model)

    @property
    def guide(self) -> str:
        """How far to move the rate, in words."""
        return guide_in_words(self.challenge.guide, self.model, self.setup.lowest)

    def briefing(self) -> list[str]:
        """The situation, how the play is judged, and how far to move."""
        jobs, prices = scoring.targets(self.model)
        first = self.clock.words(self.setup.first_counted)
        judged = (
            f"Aim for {jobs:.0f}% unemployment and {prices:.2g}% inflation. Each month, your loss "
            "is the square of the gap in unemployment, plus the square of the gap in inflation "
            "over the last 12 months. Gaps count on both sides, so unemployment under the target "
            "costs as much as unemployment over it."
        )
        if (factor := self.challenge.jobs_factor) != 1:
            judged += f" Here a point of unemployment counts as {factor:g} points of inflation."
        if self.challenge.grace:
            judged += f" The loss counts from {first}."
        winning = (
            "A higher score is better. Your rival is a Taylor rule, and your score is its loss in "
            "per cent of yours: it gets 100, and half its loss gets you 200. To win, you must move "
            f"the rate, and end more than {TIE} points over both 100 and the score of the best "
            "constant rate."
        )
        how_far = (
            f"{self.guide} Moving much further than that "
            "overshoots. “Next year” holds one rate for four quarters, and so wins less often."
        )
        return [self.challenge.briefing, judged, winning, how_far]
