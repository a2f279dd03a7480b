"""The policy with the least loss, and how far it lies from a dark corner."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_choice, check_count, is_number, refuse_any_seeds, shown
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa.experiments.axes import check_distinct, check_size
from mark0_mesa.experiments.economy import definition_of, specify
from mark0_mesa.experiments.economy_table import EconomyTable
from mark0_mesa.experiments.intervals import (
    chance_interval,
    is_too_skewed,
    tail_mean,
    tail_mean_interval,
)
from mark0_mesa.experiments.runner import Out, Runner, check_none_failed, make_task
from mark0_mesa.experiments.runner.job import STATISTICS, Job, Row, Task
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.space import Ranges, Space
from mark0_mesa.experiments.statistics import (
    BUILT_IN_STATISTICS,
    Statistic,
    crisis_share,
    loss_of_divergence,
    over_a_year,
    policy_loss,
    yearly_policy_loss,
)
from mark0_mesa.parameters import Parameters, ParameterTable
from mark0_mesa.simulation.scenarios.specification import Specification

RACE = ((8, 3), (3, 6))  # so many of the best go on, to so many more seeds
FRESH_RUNS = 150  # they miss a crisis that comes in 3% of runs once in a hundred times
FRESH = 1_000_000  # the seeds of the final runs count from here
SCAN, HALVINGS, LOOKS = 4, 3, 2  # toward each end of a range, each with so many seeds


@dataclass
class Optimum:
    """What `optimize` found."""

    policy: dict[str, float]  # as keywords for a model
    table: pd.DataFrame  # the starting policy and the best, on fresh runs
    corners: pd.DataFrame  # toward each end of each range, where crises begin, to 1/32 of the way
    tried: pd.DataFrame  # each policy of the search, with its loss then
    runs: pd.DataFrame  # every run, as in a sweep, with the part of the work that it served
    objective: str

    @property
    def caveat(self) -> str:
        """What the fresh runs are too few to rule out, and which intervals they cast doubt on."""
        runs = int(self.table["runs"].iloc[0])
        words = (
            f"Each interval rests on {runs:,} runs. Those cannot rule out a worse outcome than any "
            f"they met in up to {1 - 0.05 ** (1 / runs):.1%} of runs. If there is one, the "
            "interval may be too low, and hold the true loss far less often than 95% of the time."
        )
        for part, losses in self.runs.groupby("part")["loss"]:
            if part in ("start", "best") and is_too_skewed(losses):
                which = "starting" if part == "start" else "best"
                words += (
                    f" The {which} policy's losses are too skewed for so few runs, so its "
                    "interval is unreliable. Raise fresh."
                )
        return words

    def __repr__(self) -> str:
        return f"The least {self.objective}\n{self.table.to_string(index=False)}\n{self.caveat}"


def optimize(
    ranges: Ranges,
    *,
    loss: str | Statistic = "policy_loss",
    uncertain: Ranges | pd.DataFrame | None = None,
    tail: float = 1.0,
    scenarios: int | None = None,
    generations: int = 10,
    fresh: int | None = None,
    at: int | None = None,
    steps: int | None = None,
    burn_in: int | None = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> Optimum:
    """Search these parameters, by SciPy's differential evolution, for the least loss.

    Args:
        ranges: A list of names, for their usual ranges, or a dict of ranges.
        loss: A statistic: a function of the series after the burn-in, or the name of one.
        uncertain: Ranges of the parameters that the central bank does not know, or a table with
            a row of them for each economy, such as a calibration's `samples`.
        tail: The share of the worst runs whose mean loss counts. With 1, all do.
        scenarios: Runs for each policy tried: by default 1, or 16 with `uncertain` or a `tail`.
        generations: Of 8 policies for each parameter, and at least 16.
        fresh: Runs behind each reported figure: by default 150, and at least 4 for each scenario.
        at: The step at which the policy takes effect. By default, the start.
        **model: With the remaining arguments, as for `sweep`. They give the starting policy.
    """
    refuse_any_seeds(model, "For more runs, raise scenarios or fresh.")
    table = definition_of(model).table
    space, unknown = Space(ranges, table), _unknown(uncertain, table)
    check_distinct([*space.ranges, *(unknown.ranges if unknown else ())])
    if not (is_number(tail) and 0 < tail <= 1):
        raise InputError(f"tail must be a share in (0, 1], not {shown(tail)}.")
    if scenarios is None:
        scenarios = 16 if unknown or tail < 1 else 1
    scenarios = check_count("scenarios", scenarios, 1)
    generations = check_count("generations", generations, 1)
    fresh = max(FRESH_RUNS, 4 * scenarios) if fresh is None else check_count("fresh", fresh, 2)
    if tail * min(scenarios, fresh) < 1:
        raise InputError(f"tail={tail:g} needs at least {math.ceil(1 / tail):,} scenarios.")
    at = None if at is None else check_count("at", at)
    check_size(generations * max(16, 8 * len(space.ranges)) * scenarios + 2 * fresh)
    if "statistics" in model:
        raise InputError("optimize takes one statistic, as its loss.")

    statistics = {"crisis": crisis_share} | _loss(loss, space, model, steps, at)
    delay = at or 0
    job = Job.create(
        steps, burn_in, model, last_delay=delay, statistics=statistics, least_burn_in=delay
    )
    job.vary(space.names, at)
    job.vary(others := unknown.names if unknown else [])
    identity = job.identity("optimize", space.names + others, axes=sorted(space.names + others))
    with Runner(job, identity, out, workers, client, progress) as runner:
        column = str(loss) if loss in STATISTICS else "loss"
        search = _Search(runner, space, unknown, scenarios, tail, column)
        found = search.optimum(generations, fresh, at)
        runner.warn_of_findings()
        tables = {"optimum": found.table, "corners": found.corners, "results": found.runs}
        design = {"ranges": space.ranges, "uncertain": unknown and unknown.ranges, "tail": tail}
        runner.write(tables, design)
    return found


def _unknown(uncertain: Any, table: ParameterTable) -> Space | EconomyTable | None:
    if uncertain is None or (isinstance(uncertain, Mapping | Sequence | Set) and not uncertain):
        return None
    try:
        return (EconomyTable if isinstance(uncertain, pd.DataFrame) else Space)(uncertain, table)
    except InputError as problem:
        raise InputError(f"In uncertain: {problem}") from None


def _in_force(specification: Specification, at: int | None) -> Parameters:
    """The parameters that a new policy replaces."""
    if not at:
        return specification.parameters
    return specification.timeline.before(at).parameters_at(at, specification.parameters)


def _loss(
    loss: Any, space: Space, model: dict[str, Any], steps: int | None, at: int | None
) -> dict[str, Any]:
    definition = definition_of(model)
    if not callable(loss):
        check_choice(
            "loss", loss, dict.fromkeys([*BUILT_IN_STATISTICS, *definition.statistics, *STATISTICS])
        )
    is_yearly = loss in ("yearly_policy_loss", yearly_policy_loss)
    has_targets = is_yearly or loss in ("policy_loss", policy_loss)
    if has_targets and any(name.endswith("_target") for name in space.names):
        start = _in_force(specify(model, steps)[0], at)  # the loss keeps the starting targets
        about = _yearly_loss_about if is_yearly else _loss_about
        return {"loss": partial(about, start.inflation_target, start.employment_target)}
    return {} if loss in STATISTICS else {"loss": loss}


def _loss_about(
    inflation: float, employment: float, series: pd.DataFrame, parameters: Any
) -> float:
    targets = {"inflation_target": inflation, "employment_target": employment}
    return policy_loss(series, parameters.updated(targets))


def _yearly_loss_about(
    inflation: float, employment: float, series: pd.DataFrame, parameters: Any
) -> float:
    return _loss_about(inflation, employment, over_a_year(series), parameters)


Point = Mapping[str, float]


@dataclass
class _Search:
    """Every choice follows from the runs, so an interrupted search retraces its steps."""

    runner: Runner
    space: Space
    unknown: Space | EconomyTable | None
    scenarios: int
    tail: float
    column: str  # that of the loss
    penalty: float = math.nan  # the loss of a run that diverges
    parts: dict[Task, str] = field(default_factory=dict)
    tried: dict[tuple[float, ...], float] = field(default_factory=dict)

    def draw(self, first_seed: int, count: int) -> list[tuple[int, Point]]:
        """So many cases: a seed, with values for what is not known."""
        points = self.unknown.sample(count, first_seed) if self.unknown else [{}] * count
        return [*enumerate(points, first_seed)]

    def run(self, part: str, points: Iterable[Point], cases: list[tuple[int, Point]]) -> list[Row]:
        tasks = [make_task({**p, **w}.items(), seed) for p in points for seed, w in cases]
        rows = self.runner.run(tasks)
        self.parts = dict.fromkeys(tasks, part) | self.parts
        check_none_failed(rows)
        for row in rows:
            if row.status == "ok" and not math.isfinite(self.loss_of(row)):
                raise Mark0Error("The loss must be a finite number, and one run's was not.")
        return rows

    def loss_of(self, row: Row) -> float:
        if row.status != "ok":
            return self.penalty
        key = self.runner.job.names.get(self.column)
        return float(getattr(row, self.column) if key is None else row.statistics[key])

    def is_dark(self, row: Row) -> bool:
        return row.status != "ok" or row.statistics[self.runner.job.names["crisis"]] > 0

    def scores(self, part: str, points: Sequence[Point], cases: list[tuple[int, Point]]) -> Any:
        """For each point, the mean loss in the worst tail of the cases."""
        rows = self.run(part, points, cases)
        if math.isnan(self.penalty):
            if not (known := [self.loss_of(row) for row in rows if row.status == "ok"]):
                raise Mark0Error(
                    f"Every policy tried diverges. Narrow the ranges. {rows[0].message}"
                )
            self.penalty = loss_of_divergence(known)
        return tail_mean(np.reshape([*map(self.loss_of, rows)], (len(points), -1)), self.tail)

    def evolve(self, size: int, generations: int) -> None:
        from scipy.optimize import differential_evolution

        cases = self.draw(1, self.scenarios)

        def objective(shares: Any) -> Any:
            scores = self.scores("search", [*map(self.space.point, shares.T)], cases)
            self.tried |= zip(map(tuple, shares.T.tolist()), scores.tolist(), strict=True)
            return scores

        differential_evolution(
            objective,
            [(0, 1)] * len(self.space.ranges),
            init=self.space.shares(size, seed=0),
            maxiter=generations - 1,
            tol=0,
            seed=1,
            polish=False,
            vectorized=True,
            updating="deferred",
        )

    def race(self) -> Point:
        """The search's best may have been lucky, so its leaders get more runs."""
        leaders = [
            self.space.point(shares) for shares in sorted(self.tried, key=self.tried.__getitem__)
        ]
        leaders = [*{tuple(point.values()): point for point in leaders}.values()]
        cases = self.draw(1, self.scenarios)
        for count, more in RACE:
            cases += self.draw(len(cases) + 1, max(more, self.scenarios))
            scores = self.scores("race", leaders[:count], cases)
            leaders = [leaders[k] for k in np.argsort(scores, kind="stable")]
        return leaders[0]

    def measure(self, label: str, point: Point, count: int) -> dict[str, Any]:
        rows = self.run(label, [point], self.draw(FRESH, count))
        losses, dark = np.array([*map(self.loss_of, rows)]), sum(map(self.is_dark, rows))
        low, high = tail_mean_interval(losses, self.tail)
        return {
            "which": label,
            **point,
            "loss": float(tail_mean(losses, self.tail)),
            "low": low,
            "high": high,
            "crisis_chance": dark / count,
            "crisis_high": float(chance_interval(dark, count)[1]),
            "diverged": sum(row.status != "ok" for row in rows),
            "runs": count,
        }

    def corners(self, best: Point) -> pd.DataFrame:
        """Walk toward each end of each range, with what is not known at the model's own values."""
        usual = {
            name: getattr(self.runner.job.parameters, name)
            for name in (self.unknown.names if self.unknown else ())
        }
        cases: list[tuple[int, Point]] = [(2 * FRESH + k, usual) for k in range(LOOKS)]
        walks = [(key, end) for key, ends in self.space.ranges.items() for end in ends]
        here = {key: best[names[0]] for key, names in self.space.links.items()}

        def are_dark(trials: list[tuple[int, float]]) -> Any:
            values = [
                (walks[k][0], here[walks[k][0]] * (1 - x) + walks[k][1] * x) for k, x in trials
            ]
            rows = self.run(
                "corners", [{**best, **self.space.along(*pair)} for pair in values], cases
            )
            return np.reshape([*map(self.is_dark, rows)], (-1, LOOKS)).any(axis=1)

        scan = are_dark([(k, step / SCAN) for k in range(len(walks)) for step in range(SCAN + 1)])
        first = {k: row.argmax() for k, row in enumerate(scan.reshape(len(walks), -1)) if row.any()}
        edge = {k: float(step) / SCAN for k, step in first.items()}  # the nearest that is dark
        for halving in range(1, HALVINGS + 1):
            trials = [(k, x - 0.5**halving / SCAN) for k, x in edge.items() if x > 0]
            edge |= {k: x for (k, x), dark in zip(trials, are_dark(trials), strict=True) if dark}
        rows = []
        for k, (key, end) in enumerate(walks):
            change, (low, high) = edge.get(k, math.nan) * (end - here[key]), self.space.ranges[key]
            rows.append(
                (key, end, k in edge, here[key] + change, abs(change), abs(change) / (high - low))
            )
        names = ["parameter", "toward", "found", "edge", "distance", "share_of_range"]
        return pd.DataFrame(rows, columns=names).sort_values(names[-1], ignore_index=True)

    def optimum(self, generations: int, fresh: int, at: int | None) -> Optimum:
        job, count = self.runner.job, len(self.space.ranges)
        size = max(16, 8 * count)
        self.runner.count.left = size * generations * self.scenarios + 2 * fresh
        self.runner.count.left += sum(n * max(more, self.scenarios) for n, more in RACE)
        self.runner.count.left += 2 * count * LOOKS * (SCAN + HALVINGS)
        self.evolve(size, generations)
        best, in_force = self.race(), _in_force(job.specification, at)
        start = {name: getattr(in_force, name) for name in self.space.names}
        table = pd.DataFrame(
            [self.measure("start", start, fresh), self.measure("best", best, fresh)]
        )
        corners, tasks = self.corners(best), [*self.parts]
        runs = self.runner.table(tasks, [*dict(tasks[0].point)])
        runs["loss"] = [self.loss_of(self.runner.rows[task]) for task in tasks]
        tried = [{**self.space.point(shares), "loss": loss} for shares, loss in self.tried.items()]
        objective = (
            "mean loss" if self.tail == 1 else f"loss in the worst {100 * self.tail:.3g}% of runs"
        )
        runs.insert(0, "part", [*self.parts.values()])
        return Optimum(dict(best), table, corners, pd.DataFrame(tried), runs, objective)
