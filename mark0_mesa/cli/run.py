"""`mark0 run`."""

import warnings
from dataclasses import asdict
from typing import Annotated, Any

import typer

from mark0_mesa.checks import check_choice, check_count
from mark0_mesa.cli.console import (
    DIVERGED,
    INTERRUPTED,
    Assignments,
    Engine,
    Out,
    Overwrite,
    Preset,
    print_summaries,
    progress_bar,
    say,
    tell,
    warm_up,
)
from mark0_mesa.errors import DivergenceWarning
from mark0_mesa.files.values import parse_assignments
from mark0_mesa.files.writing import (
    check_folder,
    make_folder,
    software_versions,
    write_csv,
    write_json,
)
from mark0_mesa.presets import PRESETS

FILES = ("series.csv", "series.png", "run.json")


def run(
    preset: Preset = None,
    assignments: Assignments = None,
    steps: Annotated[int, typer.Option(metavar="N", help="Number of steps.")] = 6000,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="Seed of the noise. Default: draw one.")
    ] = None,
    engine: Engine = "auto",
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run one economy, and write series.csv, series.png and run.json."""
    values: dict[str, Any] = {}
    if preset is not None:
        values |= PRESETS[check_choice("preset", preset, PRESETS)].parameters
    values |= parse_assignments(assignments or [])
    check_count("steps", steps, 1)
    check_folder(out, FILES, overwrite)

    from mark0_mesa.experiments.summary import PHASES, summarize
    from mark0_mesa.mesa_base import deferred_interrupt
    from mark0_mesa.model import Mark0Model
    from mark0_mesa.plots import plot_series, save_figure
    from mark0_mesa.running import check_run

    model = Mark0Model(seed=seed, engine=engine, **values)
    check_run(model, steps)
    folder = make_folder(out, preset or "run")
    warm_up(model.engine)
    say(f"{model.n_firms:,} firms, {steps:,} steps, seed {model.seed}, {model.engine} engine")
    interrupted = False
    try:
        with progress_bar("Steps", steps) as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", DivergenceWarning)  # reported below
            model.run(steps, progress)
    except KeyboardInterrupt:
        interrupted = True

    with deferred_interrupt():
        series = model.series
        summary = summarize(series)
        record = {
            "format": "mark0-run",
            "version": 1,
            "steps": summary.last_step if interrupted else steps,
            "seed": model.seed,
            "engine": model.engine,
            "parameters": model.parameters.as_dict(),
            "status": "interrupted" if interrupted else model.status,
            "summary": asdict(summary),
            "software": software_versions(),
        }
        write_csv(folder / "series.csv", series)
        write_json(folder / "run.json", record)
        title = PHASES[summary.phase].capitalize()
        save_figure(plot_series(series, model.parameters, title), folder / "series.png")

    print_summaries("steps", {f"{summary.first_step:,} to {summary.last_step:,}": summary})
    say(f"Wrote {', '.join(FILES)} in {folder}")
    if interrupted:
        tell(f"Interrupted. The first {summary.last_step:,} steps were kept.")
        raise typer.Exit(INTERRUPTED)
    if model.status == "diverged":
        tell(f"{model.stop_reason} The steps before it were kept.")
        raise typer.Exit(DIVERGED)
