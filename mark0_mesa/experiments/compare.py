"""Named policies in the same economies with the same shocks, each against the first."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mark0_mesa._support.checks import Seeds, check_choice, check_count, check_seeds, located, shown
from mark0_mesa._support.errors import InputError, InputWarning, Mark0Error
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.experiments import economy
from mark0_mesa.experiments.axes import check_size, linked
from mark0_mesa.experiments.economy_table import EconomyTable
from mark0_mesa.experiments.intervals import difference_interval, is_too_skewed, mean_interval
from mark0_mesa.experiments.policies import (
    PARTED,
    Policy,
    adopt,
    try_policy,
    warn_of_parted,
)
from mark0_mesa.experiments.runner import Out, Runner, make_task
from mark0_mesa.experiments.runner.job import Job, Outcome, Row, Task, own_arguments
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.statistics import (
    BUILT_IN_STATISTICS,
    Statistic,
    compute,
    crisis,
    loss_of_divergence,
)
from mark0_mesa.model import Mark0Model
from mark0_mesa.parameters import Parameters, spelled_out
from mark0_mesa.simulation import running, streams

MEASURES = {  # each with its title, and the format of its values
    "loss": ("Loss", "z.3g"),
    "crisis": ("Chance of a crisis", "z.1%"),
    "unemployment": ("Unemployment", "z.2%"),
    "yearly_inflation": ("Yearly inflation", "z.2%"),
}
SEEDS = 150  # they miss a crisis that comes in 3% of runs once in a hundred times
SEED_STRIDE = 1_000_000  # from one economy's seeds to the next one's
FEWEST = 30  # independent cases, under which the intervals get a warning


@dataclass
class Comparison:
    """What `compare_policies` found."""

    table: pd.DataFrame  # by measure and policy: the mean, and its difference from the first's
    runs: pd.DataFrame  # a row for each economy, seed and policy
    at: int  # the step at which the policies began
    caveat: str  # what the intervals rest on, and which of them are unreliable

    def in_words(self, measure: str) -> pd.DataFrame:
        """One measure's part of the table, as text."""
        part, form = self.table.loc[measure], MEASURES[measure][1]
        text = pd.DataFrame(part).map(lambda value: format(value, form))
        mean = text["mean"] + " (" + text["low"] + " to " + text["high"] + ")"
        ends = " (" + text["difference_low"] + " to " + text["difference_high"] + ")"
        difference = (text["difference"] + ends).mask(part.index == part.index[0], "")
        return pd.DataFrame({"mean (95% interval)": mean, "difference": difference})

    def __repr__(self) -> str:
        parts = (
            self.in_words(measure).rename_axis(index=None, columns=title).to_string()
            for measure, (title, _) in MEASURES.items()
        )
        return "\n\n".join([*parts, self.caveat])


def compare_policies(
    policies: Mapping[str, Policy],
    *,
    at: int | None = None,
    seeds: Seeds | None = None,
    economies: pd.DataFrame | None = None,
    loss: str | Statistic = "yearly_policy_loss",
    steps: int | None = None,
    burn_in: int | None = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> Comparison:
    """Run each economy up to a step, and from there under each policy, with the same noise.

    Args:
        policies: By name. Each is a dict of parameters, an agent's class, or a dict of both, as
            `adopt` takes it. `{}` changes nothing. All are compared with the first.
        at: The step at which they begin: by default the start of a dated story, or else halfway.
        seeds: The seeds for each economy, or how many. By default 150, or 1 with `economies`.
        economies: A row of parameters for each economy, such as a calibration's `samples`.
        loss: A statistic, or its name. If it takes `parameters`, it gets those in force at `at`
            without any policy, so that all are judged by the same targets.
        burn_in: The steps that the measures leave out. By default, `at`.
        **model: With the remaining arguments, as for `sweep`.
    """
    if not (isinstance(policies, Mapping) and len(policies) > 1):
        raise InputError(f"policies must be a dict of two or more by name, not {shown(policies)}.")
    if not all(isinstance(name, str) and name.strip() for name in policies):
        raise InputError("Each policy needs a name that is text.")
    rows, names = [dict[str, float]()], []
    if economies is not None:
        keys = [name for key in getattr(economies, "columns", ()) for name in linked(str(key))]
        with located("In economies"):
            table = EconomyTable(economies, economy.table_for(model, keys))
        rows, names = table.rows, table.names
        if both := {*names} & spelled_out(model).keys():
            raise InputError(f"{min(both)} is both in the table and a keyword. Keep one.")
    is_one = len(rows) == 1
    seeds = check_seeds((SEEDS if is_one else 1) if seeds is None else seeds, 1 + is_one)
    check_size(len(rows) * len(seeds) * len(policies))

    job = _ComparisonJob.of(policies, at, loss, steps, burn_in, model)
    for name in names:
        job.vary([name], values=table.ranges[name])
    identity = job.identity("compare", names, at=job.at, axes=sorted(names)) | job.design
    cases = [
        (k, make_task(row.items(), seed + k * SEED_STRIDE))
        for k, row in enumerate(rows)
        for seed in seeds
    ]
    with Runner(job, identity, out, workers, client, progress) as runner:
        results = runner.run([task for _, task in cases])
        runs = _runs(cases, results, [*policies])
        runner.warn_of_findings()
        warn_of_parted(results)
        found = Comparison(_table(runs), runs, job.at, _caveat(runs))
        tables = {"comparison": found.table.reset_index(), "runs": runs}
        runner.write(tables, {"seeds": seeds, "economies": len(rows)})
    return found


@dataclass
class _ComparisonJob(Job):
    """A task is one economy and one seed, under all the policies, which share its first steps."""

    policies: Mapping[str, Policy] = field(default_factory=dict)
    at: int = 0
    loss: Statistic = crisis
    design: dict[str, Any] = field(default_factory=dict)  # what a folder knows it by

    @classmethod
    def of(
        cls,
        policies: Mapping[str, Policy],
        at: int | None,
        loss: Any,
        steps: int | None,
        burn_in: int | None,
        model: dict[str, Any],
    ) -> "_ComparisonJob":
        """Check the loss and the steps, and try each policy."""
        if "statistics" in model:
            raise InputError("compare_policies takes one statistic, as its loss.")
        if not callable(loss):
            check_choice(
                "loss", loss, BUILT_IN_STATISTICS | economy.definition_of(model).statistics
            )
        job = cls.create(steps, burn_in, model, statistics={"loss": loss})
        start = job.specification.story_start
        if at is None:
            at = job.steps // 2 if start is None or start >= job.steps else start
        job.at = check_count("at", at, 0, job.steps - 1)
        burn_in = job.at if burn_in is None else check_count("burn_in", burn_in, job.at)
        job.specification = job.specification.with_burn_in(burn_in)
        job.design = {"loss": job.names["loss"]}
        job.loss, job.statistics = job.statistics[job.names["loss"]], {}
        job.policies, job.bytes_per_firm = dict(policies), 2 * job.bytes_per_firm
        for name, policy in policies.items():
            with located(f"The policy {shown(name)}"):
                job.design[f"the policy {name}"] = try_policy(job, policy, job.at)
        return job

    @property
    def needs_all_series(self) -> bool:
        return True

    def _run(self, task: Task) -> Outcome:
        model = self._start(task)
        running.advance(model, self.at)
        found: dict[str, float] = {}
        findings, begun, ends = [model.books.audit.gravest_finding], streams.positions(model), []
        for name, policy in self.policies.items() if model.status == "ok" else ():
            try:
                twin = adopt(model, policy, **own_arguments(model, self.model))
                running.advance(twin, self.steps - self.at)
                if twin.status == "ok":
                    measures = self._measures(twin, model.parameters)
                    found |= {f"{key} {name}": value for key, value in measures.items()}
                    ends.append(streams.positions(twin))
            except Exception as error:
                error.add_note(f"Under the policy {shown(name)}.")
                raise
            findings.append(twin.books.audit.gravest_finding)
            twin.datacollector.clear()
        found |= dict.fromkeys((PARTED + name for name in streams.unequal(begun, ends)), 1.0)
        row = Row(message=next(filter(None, findings), ""), statistics=found)
        return self._outcome(model, row)

    def _measures(self, twin: Mark0Model, parameters: Parameters) -> dict[str, float]:
        if twin.steps < self.steps:
            raise Mark0Error(f"The model stopped itself at step {twin.steps:,}.")
        series = twin.series.loc[self.burn_in + 1 :]
        loss = compute("loss", self.loss, series, parameters)
        if not math.isfinite(loss):
            raise Mark0Error(f"The loss over {len(series):,} steps is {loss}, and must be finite.")
        return {
            "loss": loss,
            "crisis": crisis(series),
            "unemployment": float(series["unemployment"].mean()),
            "yearly_inflation": STEPS_PER_YEAR * float(series["inflation"].mean()),
        }


def _runs(cases: list[tuple[int, Task]], rows: list[Row], policies: list[str]) -> pd.DataFrame:
    """A run that diverged has left no measures. It counts as a crisis, with a high loss."""
    records = []
    for (number, task), row in zip(cases, rows, strict=True):
        if row.status == "failed":
            raise Mark0Error(f"Economy {number:,} failed with seed {task.seed}. {row.message}")
        for name in policies:
            measures = {key: row.statistics.get(f"{key} {name}", math.nan) for key in MEASURES}
            records.append({"economy": number, "seed": task.seed, "policy": name, **measures})
    runs = pd.DataFrame(records)
    runs["diverged"] = runs["loss"].isna()
    if runs["diverged"].all():
        raise Mark0Error("Every run diverged, so there is nothing to compare.")
    penalty = loss_of_divergence(runs["loss"].dropna().tolist())
    if len(counts := runs.loc[runs["diverged"], "policy"].value_counts(sort=False)):
        listed = ", ".join(f"{count:,} under {shown(name)}" for name, count in counts.items())
        message = (
            f"Runs diverged: {listed}. Each counts as a crisis, with a loss of {penalty:.3g}, and "
            "is left out of unemployment and inflation."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return runs.fillna({"loss": penalty, "crisis": 1.0})


def _independent(runs: pd.DataFrame, measure: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each policy's values and their differences from the first's, in rows that are independent.

    The runs of one economy among several are alike, so they give one row: their mean.
    """
    values = runs.pivot(index=["economy", "seed"], columns="policy", values=measure)
    values = values[runs["policy"].unique()]
    differences = values.sub(values.iloc[:, 0], axis=0)
    level = "economy" if runs["economy"].nunique() > 1 else "seed"
    return values.groupby(level=level).mean(), differences.groupby(level=level).mean()


def _table(runs: pd.DataFrame) -> pd.DataFrame:
    rows = [row for measure in MEASURES for row in _rows_of(runs, measure)]
    levels = [[*MEASURES], [*runs["policy"].unique()]]
    index = pd.MultiIndex.from_product(levels, names=["measure", "policy"])
    columns = ["mean", "low", "high", "difference", "difference_low", "difference_high", "diverged"]
    return pd.DataFrame(rows, index, columns)


def _rows_of(runs: pd.DataFrame, measure: str) -> list[Any]:
    """The table's row for each policy."""
    values, differences = _independent(runs, measure)
    is_share, rows = measure == "crisis", []
    for k, name in enumerate(values):
        own, gaps = values[name].dropna(), differences[name].dropna()
        ends = mean_interval(own, (0, 1) if is_share else None)
        gap_ends = difference_interval(gaps, is_share) if k else (0.0, 0.0)
        diverged = int(runs.loc[runs["policy"] == name, "diverged"].sum())
        rows.append((own.mean(), *ends, gaps.mean(), *gap_ends, diverged))
    return rows


def _caveat(runs: pd.DataFrame) -> str:
    losses, differences = _independent(runs, "loss")
    count, kind = len(losses), "economies" if runs["economy"].nunique() > 1 else "seeds"
    words = (
        f"The intervals rest on {count:,} {kind}. Except for the chance of a crisis, they do not "
        f"allow for a worse outcome than any seen, which up to {1 - 0.05 ** (1 / count):.1%} of "
        f"{kind} may have."
    )
    if count < FEWEST:
        warnings.warn(f"{words} Use at least {FEWEST}.", InputWarning, stacklevel=3)
    skewed = [n for n in losses if is_too_skewed(losses[n]) or is_too_skewed(differences[n])]
    if skewed:
        words += (
            f" The losses or their differences are too skewed for so few {kind}, and their "
            f"intervals unreliable, under {', '.join(map(shown, skewed))}."
        )
    if diverged := int(runs["diverged"].sum()):
        words += f" {diverged:,} of {len(runs):,} runs diverged, and count as crises."
    return words
