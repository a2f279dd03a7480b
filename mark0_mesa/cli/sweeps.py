"""`mark0 sweep` and `mark0 plot`, and what the commands that run many economies share."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mark0_mesa.cli import models
from mark0_mesa.cli.console import INTERRUPTED, progress_bar, say, tell
from mark0_mesa.cli.options import option
from mark0_mesa.files.sweep_file import read_sweep
from mark0_mesa.files.values import parse_count
from mark0_mesa.files.writing import RESULTS, together
from mark0_mesa.inputs.checks import located
from mark0_mesa.scenarios.labels import labels_of, with_labels

if TYPE_CHECKING:
    import pandas as pd

Workers = Annotated[str | None, option("N", "Number of processes. Default: one per core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler instead.")]
Resumable = Annotated[
    Path | None, option("DIR", "Folder for the results. Run again with the same one to resume.")
]
MOST_MAPS = 36


def worker_count(workers: str | None) -> int | None:
    """The value of --workers."""
    return None if workers is None else parse_count("workers", workers, 1, 1024)


@contextmanager
def resumable(workers: str | None, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """Yield the runner's options, with a progress bar. If cut short, say how to go on."""
    count = worker_count(workers)
    advice = "The finished runs are kept. The same command resumes."
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what we report in one line
    try:
        with progress_bar("Runs", 0) as progress:
            yield {"workers": count, "client": scheduler, "progress": progress}
    except KeyboardInterrupt:
        tell(f"Interrupted. {advice}")
        raise typer.Exit(INTERRUPTED) from None
    except OSError:
        tell(advice)
        raise


def sweep(
    file: Annotated[Path, typer.Argument(metavar="SWEEP.toml", help="See the examples in batch/.")],
    model: models.Model = None,
    out: Resumable = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid of settings, and draw its maps."""
    arguments = read_sweep(file, models.load(model).model_class)
    folder = out or RESULTS / file.stem

    from mark0_mesa.experiments.summary import PHASES
    from mark0_mesa.experiments.sweep import sweep as run_sweep

    new = 0
    with resumable(workers, scheduler) as runner:
        bar = runner["progress"]

        def count(done: int, total: int) -> None:
            nonlocal new
            new = done
            bar(done, total)

        runner["progress"] = count
        results = run_sweep(**arguments, **runner, out=folder)

    statuses, ok = results["status"].value_counts(), results[results["status"] == "ok"]
    say(f"{len(results):,} runs: {new:,} computed, {len(results) - new:,} already there.")
    say("  " + ", ".join(f"{statuses.get(s, 0):,} {s}" for s in ("ok", "diverged", "failed")))
    phases = ", ".join(f"{(ok['phase'] == phase).sum():,} {phase}" for phase in PHASES)
    say(f"  {phases}; {(~ok['settled']).sum():,} not settled")
    for message in results.loc[results["status"] == "failed", "message"].head(1):
        tell(f"The first failure: {message} The same command tries failed runs again.")
    if len(noted := ok.loc[ok["message"] != "", "message"]):
        tell(f"{len(noted):,} finished runs have a message. The first: {noted.iloc[0]}")
    say(f"Wrote {', '.join(['results.csv', *_draw(results, folder)])} in {folder}")


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a sweep.")],
    pdf: Annotated[bool, typer.Option("--pdf", help="Write PDF instead of PNG.")] = False,
    model: models.Model = None,
) -> None:
    """Redraw a sweep's figures, without running it."""
    from mark0_mesa.files.results_csv import read_results

    path = folder / "results.csv"
    results = read_results(path, models.load(model).table)
    with located(str(path)):
        names = _draw(results, folder, "pdf" if pdf else "png")
    say(f"Wrote {', '.join(names) or 'nothing'} in {folder}")


def _draw(results: pd.DataFrame, folder: Path, ending: str = "png") -> list[str]:
    """Curves for one axis, and maps for two. Each combination of any further axes gets its own."""
    from mark0_mesa.plots import plot_sweep, save_figure, style
    from mark0_mesa.plots.sweeps import sweep_axes

    groups = sweep_axes(results)
    figures = {"maps" if len(groups) == 2 else "curves": ("", results)} if groups else {}
    if further := [group[0] for group in groups[2:]]:
        figures, labels = {}, labels_of(results)
        for number, (values, part) in enumerate(results.groupby(further), 1):
            fixed: dict[str, Any] = dict(zip(further, values, strict=True))
            figures[f"maps-{number}"] = style.describe(fixed, labels), with_labels(part, labels)
    for old in folder.glob(f"*.{ending}"):  # drawn for an earlier grid, they would now mislead
        if re.fullmatch(r"curves|maps(-\d+)?", old.stem) and old.stem not in figures:
            old.unlink()
    drawable = all(len(sweep_axes(part)) in (1, 2) for _, part in figures.values())
    if not (drawable and 0 < len(figures) <= MOST_MAPS):
        tell("No figure: this is no grid, or it needs too many maps. Select rows for plot_sweep.")
        return []
    with together(folder) as new:
        for name, (title, part) in figures.items():
            save_figure(plot_sweep(part, title), new / f"{name}.{ending}")
    return [f"{name}.{ending}" for name in figures]
