"""The figures that a play is judged by, and the rule and the constant rates that it is held to.

Rates are in per cent a year, and unemployment is in per cent.
"""

import threading
from functools import lru_cache

import numpy as np
import pandas as pd

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import STEPS_PER_YEAR, yearly
from mark0_mesa.challenges.catalogue import CHALLENGES, QUARTER, Challenge
from mark0_mesa.experiments.economy import create
from mark0_mesa.model import Mark0Model
from mark0_mesa.simulation.engines.compiler import why_missing
from mark0_mesa.simulation.running import advance

FIRMS = 2000
HIGHEST_RATE = 60
TIE = 2  # points of score
CONSTANT_RATES = 25  # that are tried, a notch apart and from 0 up, before the best is refined
PER_CENT_A_YEAR = 100 * STEPS_PER_YEAR


def hold(model: Mark0Model, rate: float, months: int) -> None:
    """Keep the policy rate at one level.

    The model's own rule is sunk far under its floor, so the floor is the rate. The rule's responses
    stay as they are, since people judge the bank by them.
    """
    model.set_parameters(natural_rate=-0.9, rate_floor=yearly(rate / 100))
    advance(model, months)


def targets(model: Mark0Model) -> tuple[float, float]:
    """For unemployment and for inflation."""
    p = model.parameters
    return 100 * (1 - p.employment_target), PER_CENT_A_YEAR * p.inflation_target


def months_of(model: Mark0Model, challenge: Challenge) -> pd.DataFrame:
    """A row for each step of the challenge so far. Inflation is the mean of the last 12 months."""
    history, first = model.datacollector.built_in_history(), challenge.start + 1 - STEPS_PER_YEAR
    recent = {name: values[first:] for name, values in history.items()}
    inflation = PER_CENT_A_YEAR * pd.Series(recent["inflation"]).rolling(STEPS_PER_YEAR).mean()
    unemployment, (for_jobs, for_prices) = 100 * recent["unemployment"], targets(model)
    columns = {
        "unemployment": unemployment,
        "inflation": inflation.to_numpy(),
        "unemployment_gap": challenge.jobs_factor * (unemployment - for_jobs),
        "inflation_gap": inflation.to_numpy() - for_prices,
        "rate": PER_CENT_A_YEAR * recent["policy_rate"],
        "caution": recent["caution"],
        "debt": recent["firm_debt"] / FIRMS,
    }
    columns["loss"] = columns["unemployment_gap"] ** 2 + columns["inflation_gap"] ** 2
    return pd.DataFrame(columns, recent["step"]).iloc[STEPS_PER_YEAR:]


def latest(model: Mark0Model) -> tuple[float, float]:
    """Unemployment now, and inflation over the last 12 months."""
    inflation = model.datacollector.built_in_history()["inflation"][-STEPS_PER_YEAR:]
    return 100 * model.market.unemployment, PER_CENT_A_YEAR * float(inflation.mean())


class Setup:
    """What all plays of one challenge with one seed share. It never changes.

    Attributes:
        lowest: The lowest rate that is allowed.
        first_counted: The first step that counts toward the loss.
        twin: The same economy under the challenge's rule, at the end.
    """

    def __init__(self, challenge: Challenge, seed: int) -> None:
        self.challenge, self._lock = challenge, threading.Lock()
        self._search_lock = threading.Lock()
        self._best_constant: tuple[int, float] | None = None
        self._settled = create(seed=seed, n_firms=FIRMS, **challenge.options)
        if self._settled.engine == "agents":
            problem = "This challenge needs Numba, without which it takes many minutes."
            raise InputError(f"{problem} {why_missing()}")
        self._settled.warns_of_divergence = False
        advance(self._settled, challenge.start)
        self.lowest = 0 if self._settled.parameters.rate_floor == 0 else -2
        self.first_counted = challenge.start + challenge.grace + 1

        self.twin = self.new_model()
        for _ in range(challenge.quarters):
            hold(self.twin, self._rule_rate(self.twin), QUARTER)
        self.twin_months = months_of(self.twin, challenge)

    def new_model(self) -> Mark0Model:
        """The economy as the challenge begins."""
        with self._lock:
            return self._settled.fork()

    def _rule_rate(self, model: Mark0Model) -> float:
        rule, gaps = self.challenge.rule, np.subtract(latest(model), targets(model))
        rate = rule.neutral - rule.unemployment * gaps[0] + rule.inflation * gaps[1]
        return float(min(max(rate, self.lowest), HIGHEST_RATE))

    def score(self, model: Mark0Model) -> int | None:
        """The twin's loss so far, in per cent of this model's. None until any month counts."""
        if not model.running:
            return 0
        if model.steps < self.first_counted:
            return None
        its = self.twin_months.loc[self.first_counted : model.steps, "loss"].sum()
        players = months_of(model, self.challenge).loc[self.first_counted :, "loss"].sum()
        return round(float(100 * its / players))

    @property
    def best_constant(self) -> tuple[int, float]:
        """The score of the best rate that never changes, with hindsight, and that rate."""
        with self._search_lock:  # players who finish together share one search
            self._best_constant = self._best_constant or self._find_best_constant()
            return self._best_constant

    def _find_best_constant(self) -> tuple[int, float]:
        def tried(rate: float) -> tuple[int, float]:
            hold(model := self.new_model(), rate, QUARTER * self.challenge.quarters)
            return self.score(model) or 0, rate

        notch = self.challenge.notch
        best = max(tried(notch * k) for k in range(CONSTANT_RATES))
        for step in (notch / 2, notch / 4):
            best = max(best, tried(max(best[1] - step, self.lowest)), tried(best[1] + step))
        return best


def setup_of(name: str, seed: int) -> Setup:
    """A recent one is used again. A class that begins at once waits for it to be made once."""
    with _lock_for(name, seed):
        return _cached_setup(name, seed)


@lru_cache(maxsize=256)
def _lock_for(_name: str, _seed: int) -> threading.Lock:
    return threading.Lock()


@lru_cache(maxsize=16)
def _cached_setup(name: str, seed: int) -> Setup:
    return Setup(CHALLENGES[name], seed)
