"""The resumable runner under sweeps, tipping points and sensitivity analysis."""

import hashlib
import io
import math
import os
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_memory, check_progress
from mark0_mesa._support.errors import AuditWarning, InputError, Mark0Error
from mark0_mesa._support.files import writing
from mark0_mesa._support.files.writing import atomic
from mark0_mesa.experiments.runner.cluster import Cluster
from mark0_mesa.experiments.runner.folder import Folder, stored_engine
from mark0_mesa.experiments.runner.job import COLUMNS, Job, Outcome, Row, Task
from mark0_mesa.experiments.runner.workers import InProcess, Pool, Progress, local_workers
from mark0_mesa.simulation.scenarios.labels import with_labels

Out = str | os.PathLike[str] | None
BYTES_PER_RUN = 1500


def make_task(values: Iterable[tuple[str, float]], seed: int) -> Task:
    """A task, in a form that does not depend on the order of its parameters."""
    return Task(tuple(sorted(values)), seed)


def series_file(task: Task, ending: str = "csv") -> str:
    """Where a run's series is kept, inside the folder."""
    return f"series/{hashlib.sha256(repr(tuple(task)).encode()).hexdigest()[:16]}.{ending}"


@dataclass
class RunCount:
    """For the progress report: the runs that were computed, and those that are still expected."""

    done: int = 0
    left: int = 0


class Runner:
    """Does each task once. With a folder, that holds across crashes and later invocations."""

    def __init__(
        self,
        job: Job,
        identity: dict[str, Any],
        out: Out,
        workers: int | None,
        client: Any,
        progress: Progress,
    ) -> None:
        check_progress(progress)
        self.job, self.progress = job, progress
        self.rows: dict[Task, Row] = {}
        self._series: dict[Task, bytes] = {}  # if there is no folder
        self.count = RunCount()
        self._cleanup = ExitStack()
        self.workers: Any = workers  # which a study may have started already, and closes itself
        if workers is not None and client is not None:
            raise InputError("Give workers or a Dask scheduler, not both: a cluster has its own.")
        if not isinstance(workers, InProcess):
            is_local = client is None
            self.workers = local_workers(workers, job.footprint) if is_local else Cluster(client)
            self._cleanup.callback(self.workers.close)
        if isinstance(self.workers, Pool) and not job.model.get("threads"):
            job.model["threads"] = 1  # the workers fill the cores already
        if job.is_auto and "firm_class" in job.model and stored_engine(out) == "agents":
            identity["engine"] = job.model["engine"] = "agents"  # go on as it was begun
        defaults = {name: row.default for name, row in job.parameters.table.items()}
        self.folder: Folder | None = None
        if out is not None:
            with self._cleanup as stack:  # which closes the workers, if the folder is refused
                self.folder = Folder(out, identity, defaults, job.fingerprints)
                stack.callback(self.folder.close)
                self._cleanup = stack.pop_all()
            job.predates_streams = self.folder.predates_streams

    def __enter__(self) -> Self:
        if self.folder is None:
            return self
        for record in self.folder.finished():
            try:
                point = (
                    (name, float(value) if isinstance(value, str) else value)
                    for name, value in record.pop("point").items()
                )
                stored = record.pop("statistics", {})
                further = {self.folder.present_key(key): float(x) for key, x in stored.items()}
                task, row = make_task(point, record.pop("seed")), Row(**record, statistics=further)
            except (AttributeError, LookupError, TypeError, ValueError):
                continue  # damaged, so that run is simply done again
            if row.status != "failed":  # a failure may have been the machine's, so try again
                self._take(task, row)
        return self

    def _take(self, task: Task, row: Row) -> None:
        """A run that is done again for a new statistic keeps its old ones."""
        if task in self.rows:
            row = row._replace(statistics={**self.rows[task].statistics, **row.statistics})
        self.rows[task] = row

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def sibling(self, job: Job, identity: dict[str, Any], name: str) -> "Runner":
        """One for another job, in a folder inside this one's. They share workers and a count."""
        out = self.folder.path / name if self.folder else None
        other = Runner(job, identity, out, self.workers, None, self.progress)
        other.count = self.count
        return self._cleanup.enter_context(other)

    def run(self, tasks: list[Task]) -> list[Row]:
        """The row of each task. They are taken off `count.left`."""
        check_memory(len(tasks) * BYTES_PER_RUN, f"A table of {len(tasks):,} runs", "Use fewer.")
        missing = [task for task in dict.fromkeys(tasks) if not self._is_done(task)]
        count = self.count
        count.left = max(count.left - len(tasks), 0)
        total = count.done + len(missing) + count.left
        for task, outcome in self.workers.map(self.job, missing):
            self._keep(task, outcome)
            count.done += 1
            if self.progress:
                self.progress(count.done, total)
        return [self.rows[task] for task in tasks]

    def table(self, tasks: list[Task], names: list[str]) -> pd.DataFrame:
        """Run them, and give a row for each: the varied parameters, the seed, and the results."""
        rows = self.run(tasks)
        points = {name: [dict(task.point)[name] for task in tasks] for name in names}
        table = pd.DataFrame(points | {"seed": [task.seed for task in tasks]})
        table = table.join(pd.DataFrame.from_records([row[:-1] for row in rows], columns=COLUMNS))
        for name, key in self.job.names.items():
            values = [row.statistics.get(key, math.nan) for row in rows]
            table.insert(len(table.columns) - 1, name, values)
            lacking = table[name].isna() & (table["status"] == "ok")
            noted = table["message"] + f" {name} has no value."
            table.loc[lacking, "message"] = noted.str.strip()
        return with_labels(table, self.job.parameters.table)

    def warn_of_findings(self) -> None:
        """For an analysis whose caller never sees the rows."""
        rows = self.rows.values()
        if found := [row.message for row in rows if row.status == "ok" and row.message]:
            message = f"The audit has findings in {len(found):,} of {len(rows):,} runs. {found[0]}"
            warnings.warn(message, AuditWarning, stacklevel=3)

    def _is_done(self, task: Task) -> bool:
        if (row := self.rows.get(task)) is None:
            return False
        if row.status == "ok" and self.job.statistics.keys() - row.statistics.keys():
            return False
        if self.folder and (self.job.keep_series or (self.job.keeps_window and row.status == "ok")):
            return self._path(self.folder, task).exists()
        return True

    def _path(self, folder: Folder, task: Task) -> Path:
        return folder.path / series_file(task, "npy" if self.job.keeps_window else "csv")

    def series(self, task: Task) -> bytes:
        """What a finished run has kept."""
        return self._path(self.folder, task).read_bytes() if self.folder else self._series[task]

    def windows(self, tasks: Iterable[Task]) -> Any:
        """The windows that these finished runs have kept, as one array."""
        return np.array([np.load(io.BytesIO(self.series(task))) for task in tasks])

    def _keep(self, task: Task, outcome: Outcome) -> None:
        if self.folder:
            if outcome.software:
                self.folder.note_software(outcome.software)
            if outcome.series is not None:
                path = self._path(self.folder, task)
                path.parent.mkdir(exist_ok=True)
                with atomic(path) as file:
                    file.write(outcome.series)
            row = zip(COLUMNS, outcome.row, strict=False)
            known = {k: v for k, v in row if not (isinstance(v, float) and math.isnan(v))}
            if further := outcome.row.statistics.items():
                known["statistics"] = {k: "nan" if math.isnan(x) else x for k, x in further}
            self.folder.append({"point": dict(task.point), "seed": task.seed, **known})
        elif outcome.series is not None:
            self._series[task] = outcome.series
        self._take(task, outcome.row)

    def write(self, tables: dict[str, pd.DataFrame], design: dict[str, Any]) -> None:
        """Save finished tables as NAME.csv, and what they were made from, if there is a folder."""
        if self.folder:
            with writing.together(self.folder.path) as new:
                for name, table in tables.items():
                    writing.write_csv(new / f"{name}.csv", table, index=False)
                self.folder.describe(design, new)


def check_all_finished(runs: pd.DataFrame, needed_by: str, advice: str = "") -> None:
    """For an analysis that cannot do without any of its runs."""
    if len(bad := runs[runs["status"] != "ok"]):
        raise Mark0Error(
            f"{len(bad):,} of {len(runs):,} runs did not finish, and the {needed_by} need all. "
            f"{advice}The first said: {bad['message'].iloc[0]}"
        )


def check_none_failed(rows: Iterable[Row]) -> None:
    """For a search, which can count a run that diverged as bad, but not one that failed."""
    for row in rows:
        if row.status == "failed":
            raise Mark0Error(f"A run failed, so the search cannot go on. {row.message}")
