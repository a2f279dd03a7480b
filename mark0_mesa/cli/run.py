"""`mark0 run`."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mark0_mesa.cli import options
from mark0_mesa.cli.console import DIVERGED, INTERRUPTED, percent, progress_bar, say, tell, warm_up
from mark0_mesa.cli.options import option
from mark0_mesa.files import run_file, writing
from mark0_mesa.files.run_file import DEFAULT_STEPS, RunSettings
from mark0_mesa.inputs.errors import InputError

if TYPE_CHECKING:
    from mark0_mesa.experiments.summary import Summary
    from mark0_mesa.model import Mark0Model

FILES = ("series.csv", "series.png", "run.json")


def run(
    config: options.Config = None,
    preset: options.Preset = None,
    assignments: options.Assignments = None,
    changes: options.Changes = None,
    timelines: options.Timelines = None,
    steps: options.Steps = None,
    seed: Annotated[str | None, option("S", "Seed of the noise. Default: draw one.")] = None,
    engine: options.Engine = None,
    record_every: options.RecordEvery = None,
    save: Annotated[Path | None, option("FILE", "Write a checkpoint at the end.")] = None,
    resume: Annotated[Path | None, option("FILE", "Take --steps more from a checkpoint.")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run one economy, and write series.csv, series.png and run.json."""
    fixed = {"a config": config, "--seed": seed, "--record-every": record_every}
    for name, given in fixed.items():
        if resume and given is not None:
            raise InputError(f"--resume cannot take {name}: the checkpoint settles that.")
    settings = options.gather(
        config, preset, assignments, changes, timelines, engine, seed, steps, record_every
    )
    writing.check_folder(out, FILES, overwrite and (out is not None or save is None))
    _check_save(save, out, overwrite)
    wanted = settings.steps or DEFAULT_STEPS

    from mark0_mesa.runtime.mesa_base import deferred_interrupt
    from mark0_mesa.runtime.running import check_run

    model = _resumed(resume, settings, engine) if resume else _created(settings)
    start, end = model.steps, model.steps + wanted
    if save is None:  # a checkpoint keeps later changes pending
        settings.timeline.check_within(end)
    check_run(model, wanted)
    _check_recording(model, wanted)
    folder = writing.make_folder(out, preset.strip().lower() if preset else "run")
    warm_up(model.engine)
    say(f"{model.n_firms:,} firms, {wanted:,} steps, seed {model.seed}, {model.engine} engine")

    model, interrupted = _advance(model, end, settings)
    with deferred_interrupt():
        if save and model.status == "ok":
            model.save(save)
        summary = _write_results(model, folder, model.steps if interrupted else end, interrupted)

    if summary:
        _print_summary(summary)
    say(f"Wrote {', '.join(FILES)} in {folder}")
    if save and model.status == "ok":
        pending = sum(change.step >= model.steps for change in model.timeline.changes)
        say(
            f"Saved step {model.steps:,} in {save}"
            + f", {pending:,} changes pending" * bool(pending)
        )
    elif save:
        tell("No checkpoint was saved.")
    if interrupted:
        tell(f"Interrupted after {model.steps - start:,} steps, which were kept.")
        raise typer.Exit(INTERRUPTED)
    if model.status == "diverged":
        tell(f"{model.stop_reason} The steps before it were kept.")
        raise typer.Exit(DIVERGED)


def _check_save(save: Path | None, out: Path | None, overwrite: bool) -> None:
    if save is None:
        return
    target = save.resolve()
    in_out = out is not None and target.parent == out.resolve()
    if (out and out.resolve().is_relative_to(target)) or (in_out and target.name in FILES):
        raise InputError(f"--save needs a file name of its own, such as calm.npz, not {save}.")
    writing.check_file(save, "--save", overwrite, folder_to_come=in_out)


def _check_recording(model: Mark0Model, steps: int) -> None:
    from mark0_mesa.plots.series import PLOTTED

    collector = model.datacollector
    if missing := [name for name in PLOTTED if name not in collector.names]:
        raise InputError(f"This run does not record {', '.join(missing)}. Resume it from Python.")
    if collector.every > steps:
        raise InputError(
            f"record_every is {collector.every:,}, more than the {steps:,} steps to run."
        )


def _created(settings: RunSettings) -> Mark0Model:
    from mark0_mesa.engines import choose_engine
    from mark0_mesa.model import Mark0Model

    engines = [engine for engine, _ in settings.earlier_engines] + [settings.engine]
    model = Mark0Model(seed=settings.seed, **replace(settings, engine=engines[0]).model_options())
    for engine in engines[1:]:
        choose_engine(engine, model.n_firms)
    return model


def _resumed(path: Path, settings: RunSettings, engine: str | None) -> Mark0Model:
    from mark0_mesa.model import Mark0Model

    model = Mark0Model.load(path, **({} if engine is None else {"engine": settings.engine}))
    model.set_parameters(**settings.parameters)
    model.add_timeline(settings.timeline)
    return model


def _advance(model: Mark0Model, end: int, settings: RunSettings) -> tuple[Mark0Model, bool]:
    """Run until `end`. A run that was resumed on another engine is repeated with that switch."""
    from mark0_mesa.runtime import running, snapshot

    start = model.steps
    legs = [*settings.earlier_engines, (settings.engine, end)]
    try:
        with progress_bar("Steps", end - start) as progress:
            for leg, (engine, until) in enumerate(legs):
                if not model.running or model.steps >= end:
                    break
                if leg:
                    model = snapshot.rebuild(type(model), snapshot.take(model), {"engine": engine})
                model.warns_of_divergence = False
                steps = max(min(until, end) - model.steps, 0)
                running.advance(model, steps, lambda _: progress(model.steps - start))  # noqa: B023
    except KeyboardInterrupt:
        return model, True
    return model, False


def _write_results(model: Mark0Model, folder: Path, end: int, interrupted: bool) -> Summary | None:
    from mark0_mesa.experiments.summary import PHASES, burn_in_after, summarize
    from mark0_mesa.plots import plot_series, save_figure

    series, timeline = model.series, model.timeline.before(end)
    summary = None
    if model.status == "ok" and len(series):  # a diverged run has no phase
        summary = summarize(series, burn_in_after(timeline, int(series.index[-1])))
    record = run_file.settings_of(model, end).record(run_file.FORMAT)
    record["status"] = "interrupted" if interrupted else model.status
    record["summary"] = summary and asdict(summary)
    writing.write_json(folder / "run.json", record)
    writing.write_csv(folder / "series.csv", series)
    title = "Mark-0"
    if summary and summary.settled and not timeline:
        title += f": {PHASES[summary.phase]}"
    if len(series):
        figure = plot_series(series, model.initial_parameters, title, timeline)
        save_figure(figure, folder / "series.png")
    return summary


def _print_summary(summary: Summary) -> None:
    from mark0_mesa.experiments.summary import PHASES

    unsettled = "" if summary.settled else " (not settled: try more --steps)"
    say(f"\nSteps {summary.first_step:,} to {summary.last_step:,}", style="bold")
    say(f"  phase          {summary.phase}, {PHASES[summary.phase]}{unsettled}")
    swing = percent(summary.unemployment_amplitude)
    say(f"  unemployment   {percent(summary.mean_unemployment)}, with an amplitude of {swing}")
    say(f"  inflation      {percent(summary.mean_inflation, 2)} a step\n")
