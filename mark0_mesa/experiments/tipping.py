"""Find the dark corners: where a small change of one parameter tips the economy over."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median, mode
from typing import Any, NamedTuple

import pandas as pd

from mark0_mesa._support.checks import Seeds, check_choice, check_count, check_seeds, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import as_number
from mark0_mesa.experiments.axes import check_ranges, check_size, linked, rounded, spaced
from mark0_mesa.experiments.economy import definition_of, specify
from mark0_mesa.experiments.runner import Out, Runner, check_none_failed, make_task
from mark0_mesa.experiments.runner.job import COLUMNS, Job, Row
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.space import Ranges
from mark0_mesa.experiments.statistics import Statistics
from mark0_mesa.experiments.summary import CRISIS_AMPLITUDE

CRITERIA = ("phase", "unstable")
THRESHOLD = re.compile(r"\s*(.+?)\s*[<>]=?(.+)")


class Walk(NamedTuple):
    """A search along one axis, from `start` toward `stop`."""

    key: str
    start: float
    stop: float


@dataclass
class Bracket:
    """One seed's walk: still `before` at `near`, and no longer so at `far`, if that is known."""

    walk: Walk
    seed: int
    near: float
    far: float | None = None
    before: str = ""
    after: str = ""  # as the scan found it
    at_boundary: str = ""  # at `far`, where a narrow third phase may lie

    def narrow(self, value: float, state: str) -> None:
        """Take in one run."""
        self.before = self.before or state
        if state == self.before:
            self.near = value
        else:
            self.far, self.after, self.at_boundary = value, self.after or state, state


def tipping_point(
    parameter: str, start: float | None = None, stop: float | None = None, **options: Any
) -> "pd.Series[Any]":
    """The first point from `start` toward `stop` at which the economy changes.

    The range defaults to the parameter's usual one. The options are those of `search`.
    """
    ends = None if start is None and stop is None else (start, stop)
    ((key, (start, stop)),) = check_ranges({parameter: ends}, definition_of(options).table).items()
    return search([Walk(key, start, stop)], **options).iloc[0]


def nearest_boundaries(parameters: Ranges, **options: Any) -> pd.DataFrame:
    """How far each parameter can move down, and up, from its present value before a change.

    `parameters` is a list of names, or a dict of ranges. The options are those of `search`.
    """
    return search(walks_around(parameters, options), **options)


def walks_around(parameters: Any, setting: Mapping[str, Any]) -> list[Walk]:
    """Two walks for each parameter, from its value in the setting to the ends of its range."""
    specification, _ = specify({k: v for k, v in setting.items() if k != "timeline"})
    walks, present = [], specification.parameters
    for key, ends in check_ranges(parameters, present.table).items():
        now, *others = {getattr(present, name) for name in linked(key)}
        if others or not min(ends) <= now <= max(ends):
            raise InputError(
                f"{key} must have one present value, in its range of {ends[0]:g} to {ends[1]:g}."
            )
        walks += [Walk(key, now, end) for end in sorted(ends) if end != now]
    return walks


def search(
    walks: list[Walk],
    *,
    criterion: str | Callable[[Any], object] = "phase",
    scan: int = 9,
    halvings: int = 6,
    steps: int | None = None,
    burn_in: int | None = None,
    seeds: Seeds = 5,
    statistics: Statistics = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """For each seed, scan evenly spaced points for the first change, and then bisect that gap.

    Args:
        criterion: "phase" looks for any change of phase. "unstable" looks for the amplitude
            crossing 0.2, and counts divergence as unstable. "policy_loss > 0.01" looks for any
            statistic crossing a level. A function of a sweep's row looks for its answer changing.
        scan: The number of points in the scan. A phase narrower than their gap can be missed.
        halvings: How often to halve the gap.
        **model: With the remaining arguments, as for `sweep`.
    """
    threshold = THRESHOLD.fullmatch(criterion) if isinstance(criterion, str) else None
    if not (threshold or callable(criterion)):
        check_choice("criterion", criterion, CRITERIA)
    scan, halvings = check_count("scan", scan, 2, 1000), check_count("halvings", halvings, 0, 30)
    seeds = check_seeds(seeds)
    check_size(len(walks) * len(seeds) * (scan + halvings))
    needed = threshold and threshold[1]
    job = Job.create(steps, burn_in, model, statistics=statistics, needed=[needed])
    judge = _judge(criterion, threshold, job)
    criterion = criterion if criterion in CRITERIA else "own"  # the runs serve any other too
    job.vary(name for walk in walks for name in linked(walk.key))
    identity = job.identity("tipping", walks=walks, criterion=criterion)
    brackets = [Bracket(walk, seed, walk.start) for walk in walks for seed in seeds]

    with Runner(job, identity, out, workers, client, progress) as runner:

        def run(probes: list[tuple[Bracket, float]], later: int) -> list[Row]:
            tasks = [make_task(((n, x) for n in linked(b.walk.key)), b.seed) for b, x in probes]
            runner.count.left = len(tasks) + later
            return runner.run(tasks)

        probes = [(b, x) for b in brackets for x in spaced(b.walk.start, b.walk.stop, scan)]
        for (b, x), row in zip(probes, run(probes, len(brackets) * halvings), strict=True):
            if b.far is None:
                b.narrow(x, judge(row))
        for left in reversed(range(halvings)):
            probes = [(b, rounded((b.near + b.far) / 2)) for b in brackets if b.far is not None]
            for (b, x), row in zip(probes, run(probes, len(probes) * left), strict=True):
                b.narrow(x, judge(row))
        runner.warn_of_findings()
        table = pd.DataFrame([_report(w, [b for b in brackets if b.walk == w]) for w in walks])
        runner.write({"tipping": table}, {"seeds": seeds, "scan": scan, "halvings": halvings})
    return table


def _judge(criterion: Any, threshold: re.Match[str] | None, job: Job) -> Callable[[Row], str]:
    """A function that says which side of the boundary a run is on."""
    if threshold:
        name = check_choice("statistic", threshold[1], job.statistic_choices)
        if not isinstance(level := as_number(threshold[2]), int | float):
            raise InputError(f"A criterion's level must be a number, not {shown(level)}.")

        def criterion(row: "pd.Series[Any]") -> str:
            if math.isnan(row[name]):
                return f"without a {name}"
            return f"{name} {'over' if row[name] > level else 'up to'} {level:g}"

    def judge(row: Row) -> str:
        check_none_failed([row])
        if criterion == "unstable":
            is_calm = row.status == "ok" and row.unemployment_amplitude <= CRISIS_AMPLITUDE
            return "stable" if is_calm else "unstable"
        if criterion == "phase" or row.status != "ok":
            return row.phase or row.status
        further = {name: row.statistics[key] for name, key in job.names.items()}
        return str(criterion(pd.Series(dict(zip(COLUMNS, row, strict=False)) | further)))

    return judge


def _report(walk: Walk, brackets: list[Bracket]) -> dict[str, Any]:
    """A tipping point is found if most seeds cross. Its interval spans all of their brackets."""
    crossings = [(b.near, b.far) for b in brackets if b.far is not None]
    found = 2 * len(crossings) > len(brackets)
    beyond = [math.copysign(math.inf, walk.stop - walk.start)] * (len(brackets) - len(crossings))
    estimate = median([(near + far) / 2 for near, far in crossings] + beyond) if found else math.nan
    ends = [end for crossing in crossings for end in crossing] if found else [math.nan]
    return {
        "parameter": walk.key,
        "start": walk.start,
        "stop": walk.stop,
        "found": found,
        "estimate": estimate,
        "low": min(ends),
        "high": max(ends),
        "distance": abs(estimate - walk.start),
        "before": mode(b.before for b in brackets if b.before),
        "after": mode(b.after for b in brackets if b.after) if found else "",
        "at_boundary": mode(b.at_boundary for b in brackets if b.at_boundary) if found else "",
        "seeds_crossing": len(crossings),
        "seeds": len(brackets),
    }
