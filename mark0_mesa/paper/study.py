"""What the recipes share: how large to make things, where to keep runs, and the workers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from mark0_mesa._support.calendar import by_date
from mark0_mesa._support.errors import Mark0Error
from mark0_mesa._support.files.writing import write_csv
from mark0_mesa.experiments.economy import create
from mark0_mesa.experiments.runner.workers import InProcess, Progress
from mark0_mesa.experiments.sweep import sweep
from mark0_mesa.presets import BASIC

# Appendix B's economy: no interest, fixed wages, and a small constant caution.
APPENDIX_B: dict[str, Any] = BASIC | {
    "wage_step": 0.0,
    "choice_intensity": 0.0,
    "debt_limit": 5.0,
    "default_cost_on_loans": 0.0,
    "base_caution": 1e-3,
}


class Scale(NamedTuple):
    """The sizes of a reproduction. Pairs are for one firm, and for many firms."""

    n_firms: int
    steps: int
    grid: int
    shock_seeds: int
    figure_9_crowd: int
    figure_9_steps: tuple[int, int]
    figure_10_crowd: int
    figure_10_powers: tuple[int, int]  # of 2, the steps
    ratio_stride: int = 1  # Fig. 9 and 10 take every n-th value of R


SCALES = {
    "quick": Scale(300, 4000, 9, 8, 20, (10**6, 10**6), 20, (21, 20), 2),
    "default": Scale(2000, 6000, 31, 100, 1000, (8 * 10**6, 10**6), 1000, (24, 22)),
    "full": Scale(2000, 12_000, 51, 400, 10_000, (4 * 10**7, 2 * 10**6), 1000, (28, 28)),
}


class PaperFigure(NamedTuple):
    """A figure, and the tables that it shows."""

    figure: Figure
    tables: dict[str, pd.DataFrame]


def _read(path: Path) -> pd.DataFrame:
    """Python's own float() keeps every digit, which pandas before version 3 does not."""
    floats = pd.read_csv(path).select_dtypes("float").columns
    return pd.read_csv(path, converters=dict.fromkeys(floats, lambda text: float(text or "nan")))


class _Call:
    """Lets the workers call any function."""

    def __call__(self, task: tuple[str, Callable[[], Any]]) -> Any:
        return task[1]()

    def failure(self, message: str) -> Any:
        raise Mark0Error(f"A run could not be done. {message}")


@dataclass
class Study:
    """`study.sweep(name, ...)` is `sweep(...)` with this study's size, folder and workers."""

    scale: Scale
    folder: Path | None
    workers: InProcess
    progress: Progress = None
    model: dict[str, Any] = field(default_factory=dict)  # for all runs, such as a `model_class`
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that all its runs share."""
        return {"n_firms": self.scale.n_firms} | self.model

    def run(self, steps: int, **setting: Any) -> pd.DataFrame:
        """One run of this study's size, with seed 1."""
        return create(**{"seed": 1} | self.options | setting).run(steps)

    def story(self, preset: str, **setting: Any) -> pd.DataFrame:
        """A preset that has a calendar, by month. By default the seed is 1."""
        model = create(**{"seed": 1} | self.options | setting | {"preset": preset})
        series = model.run()
        if model.status != "ok" or model.calendar is None:
            raise Mark0Error(model.stop_reason or "This paper needs a model with a calendar.")
        return by_date(series, *model.calendar)

    def span(self, start: float, stop: float) -> dict[str, float]:
        """One axis of a map."""
        return {"start": start, "stop": stop, "count": self.scale.grid}

    def sweep(self, name: str, axes: dict[str, Any], **setting: Any) -> pd.DataFrame:
        """A sweep that resumes from this study's folder."""
        setting = {"steps": self.scale.steps} | self.options | setting
        out = self.folder and self.folder / "runs" / name
        pool: Any = self.workers
        return sweep(axes, out=out, workers=pool, progress=self.progress, **setting)

    def tables(self, work: Mapping[str, Callable[[], pd.DataFrame]]) -> list[pd.DataFrame]:
        """Call functions in parallel, but none twice. Each table is kept in the file so named."""
        kept = self.folder and self.folder / "runs"
        tables = self._tables
        tables |= {n: _read(kept / n) for n in work if kept and (kept / n).exists()}
        tasks = [task for task in work.items() if task[0] not in tables]
        for done, ((name, _), table) in enumerate(self.workers.map(_Call(), tasks), 1):
            tables[name] = table
            if kept:
                kept.mkdir(exist_ok=True)
                write_csv(kept / name, table, index=False)
            if self.progress:
                self.progress(done, len(tasks))
        return [tables[name] for name in work]

    def size_note(self) -> str:
        """The size of the runs behind a map."""
        firms, steps = self.scale.n_firms, self.scale.steps
        fewer = " (the paper has 2,000)" if firms != 2000 else ""
        return (
            f"{firms:,} firms{fewer}; maps show steps {steps // 2 + 1:,} to {steps:,} of one run."
        )


Plate = PaperFigure  # its name in earlier releases
