"""`Followed`: a history that a model has tracked, and the questions that can be asked of it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.calendar import check_month
from mark0_mesa._support.checks import check_choice, check_count, check_memory
from mark0_mesa._support.errors import DivergenceWarning, InputError, InputWarning
from mark0_mesa.experiments.follow import assessment
from mark0_mesa.experiments.follow.members import MemberJob
from mark0_mesa.experiments.follow.observations import MOST_MONTHS
from mark0_mesa.experiments.follow.record import Record
from mark0_mesa.experiments.follow.replay import Counterfactual, Futures
from mark0_mesa.experiments.follow.state import OBSERVED
from mark0_mesa.experiments.intervals import chance_interval
from mark0_mesa.experiments.policies import try_policy, warn_of_parted
from mark0_mesa.experiments.runner import Runner, check_none_failed, make_task
from mark0_mesa.experiments.statistics import CRISIS_UNEMPLOYMENT
from mark0_mesa.simulation.extending.reachability import short_hash


class Followed:
    """What `follow` found. Rates are per step, and every band holds 90% of the members or paths.

    Its methods run the model again. Each takes `workers`, `client` and `progress`, which by default
    are those of `follow`, and resumes from the same folder. A year alone means its January.

    Attributes:
        table: By month, each tracked series with its band, its data and its correction. Then the
            mean of the hidden state, with its corrections. `inflation_over_year` is the mean of the
            last 12 months, and so is NaN in the first 11.
        errors: For each series, how closely it was tracked, and how much the model explains.
        beyond: The months that the model cannot follow.
        fits: Whether the model follows the data, apart from those months.
        verdict: The same in words.
    """

    def __init__(
        self, record: Record, job: Callable[[], MemberJob], out: Path | None, where: dict[str, Any]
    ) -> None:
        self._record, self._make_job, self._out, self._where = record, job, out, where
        self.table, self.errors, self.beyond = assessment.tables(record)
        self.fits, self.verdict = assessment.verdict(record, self.table, self.errors, self.beyond)

    def __repr__(self) -> str:
        return self.verdict

    def counterfactual(
        self,
        policy: Any,
        start: Any,
        months: int = 120,
        *,
        without: Iterable[str] = (),
        paths: int = 120,
        **where: Any,
    ) -> pd.DataFrame:
        """History under another policy from the month `start` on, with the same shocks.

        By month, each series x has its median and its band, its `x_followed`, and the median and
        the band of the `x_difference` between the two.

        Args:
            policy: Parameters or a class, as for `compare_policies`.
            months: At most so many. It ends with the data.
            paths: At most so many, and at most one for each member.
            without: Entries of the state whose corrections are left out under the new policy.
        """
        origin, names = self._position("start", start), self._record.names
        if origin <= (last := self._record.filter.observations.last_of_start):
            month = self.table.index[0] + last
            raise InputError(f"The members are moved to the data of {month}, so start after that.")
        months = min(check_count("months", months, 1), len(self.table) - origin)
        left_out = {check_choice("state", name, names) for name in _listed(without)}
        is_kept = [name not in left_out for name in names]
        members = sum(array.shape[1] for array in self._record.arrays.values())
        work = Counterfactual(self._history(origin + months), origin, months, is_kept)
        self._warn_of_months_beyond(origin, origin + months)
        runs = self._run(work, policy, min(check_count("paths", paths, 1), members), where)
        twins, followed = (self._with_year(runs[:, k], origin) for k in (0, 1))
        _warn_of_breakdowns(twins)
        parts = (assessment.bands(twins), assessment.bands(twins - followed, "_difference"))
        medians = pd.DataFrame(np.median(followed, axis=0), columns=assessment.REPORTED)
        table = pd.concat([*parts, medians.add_suffix("_followed")], axis=1)
        return table.set_axis(self.table.index[origin : origin + months])

    def futures(
        self,
        dates: Any,
        months: int = 120,
        *,
        policy: Any = None,
        paths: int = 120,
        with_errors: bool = True,
        **where: Any,
    ) -> pd.DataFrame:
        """Paths from each of these months, which know the data only up to and including it.

        There is a row for each origin, path and month. A path is NaN once it has broken down.

        Args:
            policy: One that begins in the month after the origin. By default, the model's own.
            with_errors: Whether the `model_error` goes on, beside the model's own shocks.
        """
        origins = sorted({self._position("date", date) + 1 for date in _listed(dates)})
        if len(origins) == 1:
            self._warn_of_months_beyond(origins[0], origins[0])
        runs = self._futures(origins, months, policy, paths, with_errors, False, where)
        _warn_of_breakdowns(runs.reshape(-1, *runs.shape[2:]))
        which, path, ahead = np.indices((len(origins), paths, months)).reshape(3, -1)
        dated = self.table.index[np.take(origins, which) - 1]
        rows = {
            "origin": dated,
            "path": path,
            "month": dated + ahead + 1,
            "months_ahead": ahead + 1,
        }
        values = runs.swapaxes(0, 1).reshape(-1, len(OBSERVED)).T
        return pd.DataFrame(rows | dict(zip(OBSERVED, values, strict=True)))

    def fan(self, date: Any, months: int = 120, **options: Any) -> pd.DataFrame:
        """By month, the median and the band of the `futures` from one date."""
        paths = self.futures([date], months, **options)
        values = paths[list(OBSERVED)].to_numpy().reshape(-1, months, len(OBSERVED))
        table = assessment.bands(self._with_year(values, self._position("date", date) + 1))
        return table.set_axis(pd.PeriodIndex(paths["month"][:months]))

    def crisis_chance(
        self,
        every: int = 12,
        months: int = 120,
        *,
        policy: Any = None,
        paths: int = 120,
        with_errors: bool = False,
        **where: Any,
    ) -> pd.DataFrame:
        """At every so many months, the chance that unemployment passes 20% within `months`.

        It has a 95% interval, for the luck of the paths alone. One that breaks down is a crisis.
        The other arguments are those of `futures`. `with_errors` takes several times as long.
        """
        every = check_count("every", every, 1, len(self.table))
        origins = list(range(every, len(self.table) + 1, every))
        runs = self._futures(origins, months, policy, paths, with_errors, True, where)
        crises = (~(runs[..., 0] <= CRISIS_UNEMPLOYMENT)).any(axis=2).sum(axis=0)
        low, high = chance_interval(crises, paths)
        columns = {"crisis_chance": crises / paths, "low": low, "high": high, "paths": paths}
        return pd.DataFrame(columns, self.table.index[every - 1 :: every])

    def _futures(
        self,
        origins: list[int],
        months: int,
        policy: Any,
        paths: int,
        with_errors: bool,
        is_common: bool,
        where: dict[str, Any],
    ) -> Any:
        """The observed series, by path, origin and month."""
        if not origins:
            raise InputError("Give at least one date.")
        if origins[0] <= (last := self._record.filter.observations.last_of_start):
            month = self.table.index[0] + last
            raise InputError(
                f"The members start from the data of {month}, so no future is earlier."
            )
        size = check_count("paths", paths, 1) * check_count("months", months, 1, MOST_MONTHS)
        check_memory(100 * size * len(origins), "So many paths", "Use fewer paths or dates.")
        error = [size * bool(with_errors) for size in self._record.filter.model_error]
        work = Futures(self._history(origins[-1]), origins, months, error, is_common)
        return self._run(work, policy, paths, where)

    def _with_year(self, paths: Any, origin: int) -> Any:
        return assessment.with_year(paths, self.table["inflation"].to_numpy()[:origin][-12:])

    def _position(self, name: str, month: Any) -> int:
        """The months that come before this one."""
        months = self.table.index
        if (checked := check_month(name, month)) not in months:
            raise InputError(
                f"{checked} was not followed. Choose from {months[0]} to {months[-1]}."
            )
        return int(checked.ordinal - months[0].ordinal)

    def _history(self, months: int) -> dict[int, Any]:
        return {seed: array[1, :, :months] for seed, array in self._record.arrays.items()}

    @cached_property
    def _job(self) -> MemberJob:
        return self._make_job()

    def _run(
        self, work: Futures | Counterfactual, policy: Any, paths: int, where: dict[str, Any]
    ) -> Any:
        """The paths take the ensembles, and then their members, in turn."""
        if not self.fits:
            warnings.warn("The model does not follow these data.", InputWarning, stacklevel=3)
        for name in where:
            check_choice("argument", name, self._where)
        if where.keys() & {"workers", "client"}:
            where = {"workers": None, "client": None} | where
        seeds, members = list(self._record.arrays), self._record.filter.members
        tasks = []
        for path in range(paths):
            round_, member = divmod(path // len(seeds), members)
            tasks.append(
                make_task([("member", member), ("round", round_)], seeds[path % len(seeds)])
            )

        job, kind = (
            replace(self._job, compute=work, policy=policy, state_names=self._record.names),
            type(work).__name__.lower(),
        )
        design = {name: value for name, value in vars(work).items() if name != "history"}
        if policy is not None:
            first = work.origins[0] if isinstance(work, Futures) else work.origin
            design["policy"] = try_policy(job, policy, job.burn_in + first)
        identity = job.identity(kind, **design)
        out = self._out and self._out / f"{kind}-{short_hash(repr(identity))}"
        with Runner(job, identity, out, **self._where | where) as runner:
            check_none_failed(rows := runner.run(tasks))
            warn_of_parted(rows)
            runner.warn_of_findings()
            return runner.windows(tasks).astype(float)

    def _warn_of_months_beyond(self, first: int, end: int) -> None:
        """For a run that takes in such months, or that starts within a year of them."""
        months = self.table.index[max(first - 12, 0) : end]
        if self.fits and len(beyond := months.intersection(self.beyond.index)):
            message = (
                f"This rests on months that the model cannot follow, such as {beyond[0]}. What "
                "happened then was put in by hand."
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def _listed(given: Any) -> list[Any]:
    return [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _warn_of_breakdowns(paths: Any) -> None:
    if broken := int(np.isnan(paths[:, -1, 0]).sum()):
        message = (
            f"{broken:,} of {len(paths):,} paths break down, and are NaN from then on. Medians and "
            "bands leave them out."
        )
        warnings.warn(message, DivergenceWarning, stacklevel=3)
