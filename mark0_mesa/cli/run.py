"""`mark0 run`."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files import software, writing
from mark0_mesa._support.numbers import STEPS_PER_YEAR
from mark0_mesa.cli import data, panels
from mark0_mesa.cli.console import DIVERGED, INTERRUPTED, percent, progress_bar, say, tell
from mark0_mesa.cli.options import EconomyOptions, Out, Overwrite, RunOptions, option, with_options
from mark0_mesa.experiments.economy import class_of, create
from mark0_mesa.experiments.files import run_file
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.simulation.scenarios.specification import Specification

if TYPE_CHECKING:
    from mark0_mesa.experiments.summary import Summary
    from mark0_mesa.model import Mark0Model

FILES = ("series.csv", "series.png", "run.json")


@with_options
def run(
    options: RunOptions,
    save: Annotated[Path | None, option("FILE", "Write a checkpoint at the end.")] = None,
    resume: Annotated[Path | None, option("FILE", "Take --steps more from a checkpoint.")] = None,
    files: Annotated[list[str] | None, data.DATA] = None,
    rates: Annotated[str | None, option("FILE", "Set the policy rate by this history.")] = None,
    first: data.First = None,
    last: data.Last = None,
    settle: data.Settle = None,
    panel: panels.Names = None,
    panel_format: panels.Format = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run one economy.

    It writes series.csv, series.png and run.json. The summary covers the second half of the run,
    or of the steps after its last change if there are 200 or more. A story with dates is
    summarized from its first month.
    """
    check_resume(resume, options)
    settings = options.settings
    data_files = list(files or ())
    if rates:
        data_files.append(f"policy_rate={rates}")
    real_data = data.read(data_files, first, last)
    if real_data is not None and not resume:
        specification = data.line_up(settings, real_data, settle, bool(rates), first)
    elif real_data is not None or settle is not None:
        raise InputError("--data and --rates need a new run, and --settle needs one of them.")
    else:
        specification = settings.specify()
    if panel_format is not None and not panel:
        raise InputError("--panel-format needs --panel.")
    panel_run = panels.PanelRun(panel, panel_format) if panel else None
    written = (*FILES, panel_run.file_name) if panel_run else FILES
    writing.check_folder(out, written, overwrite and (out is not None or save is None))
    _check_save(save, out, overwrite)
    steps_to_take = specification.steps

    from mark0_mesa._support.interrupts import deferred_interrupt
    from mark0_mesa.simulation.engines.workload import is_light, planned
    from mark0_mesa.simulation.running import check_run

    with planned(steps_to_take):
        if resume:
            model = resumed(resume, options, specification, settings.seed)
            if model.engine == "agents" and options.engine is None and not is_light(model.n_firms):
                tell("The checkpoint's engine is agents, which is slow. --engine auto is quicker.")
        else:
            model = _created(settings, specification)
    start, end = model.steps, model.steps + steps_to_take
    if save is None:  # a checkpoint keeps later changes pending
        specification.timeline.check_within(end)
    if real_data is not None and settings.calendar and end < settings.calendar[0]:
        raise InputError(f"The run ends at step {end:,}, before the data. Leave out --steps.")
    check_run(model, steps_to_take)
    _check_recording(model, steps_to_take)
    panel_size = panel_run.check(model, steps_to_take, out) if panel_run else 0
    folder = writing.make_folder(out, (options.preset or "run").strip().lower())
    model.prepare()
    seed_used = model.new_seeds[-1][1] if model.new_seeds else model.seed
    size = f"{model.n_firms:,} firms, {steps_to_take:,} steps"
    say(f"{size}, seed {seed_used}, {model.engine} engine")
    if panel_size > 1e8:
        say(f"  the panel will take about {panel_size / 1e9:,.1f} GB")

    for name, value in model.parameters.as_dict().items():
        row = model._definition.table[name]
        if row.is_rate and value != row.default and 0 < abs(value) < 1:
            say(f"  {name} is {row.in_words(value)}")
    if differences := software.differences(settings.software, model.engine):
        tell(f"The last digits may differ from the recorded run, which had {differences}.")

    with panel_run.writing(folder) if panel_run else nullcontext():
        model, interrupted = _advance(model, end, settings, panel_run)
        with deferred_interrupt():
            end = model.steps if interrupted else end
            try:
                with writing.together(folder, written) as new:
                    summary = _write_results(model, new, end, interrupted, settings, real_data)
                    if panel_run:
                        panel_run.move_to(new)
            finally:  # so that a failure of either does not lose the other
                if save and model.status == "ok":
                    model.save(save)

    if (dated := settings.months_of(model, real_data is not None)) is not None:
        data.print_years(dated)
        if rates and real_data is not None:
            data.check_run_under_rates(dated, real_data)
    elif summary:
        _print_summary(summary)
    say(f"Wrote {', '.join(written)} in {folder}")
    for name in panels.FILES:
        if name not in written and (folder / name).exists():
            tell(f"{folder / name} is not from this run.")
    if save and model.status == "ok":
        pending = sum(change.step >= model.steps for change in model.timeline.changes)
        note = f", {pending:,} changes pending" if pending else ""
        say(f"Saved step {model.steps:,} in {save}{note}")
    elif save:
        tell("No checkpoint was saved.")
    if interrupted:
        tell(f"Interrupted after {model.steps - start:,} steps, which were kept.")
        raise typer.Exit(INTERRUPTED)
    if model.status == "diverged":
        tell(f"{model.stop_reason} The steps before it were kept.")
        raise typer.Exit(DIVERGED)


def check_resume(resume: Path | None, options: EconomyOptions) -> None:
    """Refuse the options that a checkpoint fixes."""
    for name, given in {"a config": options.config, "--record-every": options.record_every}.items():
        if resume and given is not None:
            raise InputError(f"--resume cannot take {name}: the checkpoint settles that.")


def _check_save(save: Path | None, out: Path | None, overwrite: bool) -> None:
    if save is None:
        return
    target = save.resolve()
    in_out = out is not None and target.parent == out.resolve()
    if (out and out.resolve().is_relative_to(target)) or (
        in_out and target.name in (*FILES, *panels.FILES)
    ):
        raise InputError(f"--save needs a file name of its own, such as calm.npz, not {save}.")
    writing.check_file(save, "--save", overwrite, folder_to_come=in_out)


def _check_recording(model: Mark0Model, steps: int) -> None:
    from mark0_mesa.plots.series import PLOTTED
    from mark0_mesa.simulation.recording.collector import Collector

    if not isinstance(collector := model.datacollector, Collector):
        raise InputError("This model has a DataCollector of its own. Run it from Python.")
    if missing := [name for name in PLOTTED if name not in collector.names]:
        raise InputError(f"This run does not record {', '.join(missing)}. Resume it from Python.")
    if collector.every > steps:
        raise InputError(
            f"record_every is {collector.every:,}, more than the {steps:,} steps to run."
        )


def _created(settings: RunSettings, specification: Specification) -> Mark0Model:
    from mark0_mesa.simulation.engines import choose_engine

    first, *later = settings.engines
    model = create(seed=settings.seed, **settings.model_options(specification) | {"engine": first})
    for engine in later:
        choose_engine(engine, model.n_firms, model.firms.firm_class)
    return model


def resumed(
    path: Path, options: EconomyOptions, specification: Specification, seed: int | None = None
) -> Mark0Model:
    """A checkpoint, with the settings applied from there on."""
    engine: dict[str, Any] = {} if options.engine is None else {"engine": options.settings.engine}
    model = class_of(options.settings.economy.model_class).load(path, seed, **engine)
    model.set_parameters(**specification.given)
    model.add_timeline(specification.timeline)
    if finding := model.books.audit.gravest_finding:
        tell(f"Warning, from before the checkpoint: {finding}")
    return model


def _advance(
    model: Mark0Model, end: int, settings: RunSettings, panel_run: panels.PanelRun | None
) -> tuple[Mark0Model, bool]:
    """Run until `end`. A run that was resumed is repeated with its switches of engine and seed."""
    from mark0_mesa.simulation import running
    from mark0_mesa.simulation.checkpoints import snapshot

    start, advance = model.steps, panel_run.advance if panel_run else running.advance
    switches: list[tuple[int, Any]] = [
        (until, engine)
        for (_, until), engine in zip(settings.earlier_engines, settings.engines[1:], strict=True)
    ]
    switches = sorted([*switches, *settings.new_seeds], key=lambda switch: switch[0])
    try:
        with progress_bar("Steps", end - start) as progress:
            for until, switch in [*switches, (end, None)]:
                model.warns_of_divergence = False
                steps = max(min(until, end) - model.steps, 0)
                advance(model, steps, lambda _: progress(model.steps - start))  # noqa: B023
                if not model.running or model.steps >= end:
                    break
                if isinstance(switch, str):
                    model = snapshot.rebuild(type(model), snapshot.take(model), {"engine": switch})
                else:
                    model.reset_rng(switch)
    except KeyboardInterrupt:
        return model, True
    return model, False


def _write_results(
    model: Mark0Model,
    folder: Path,
    end: int,
    interrupted: bool,
    settings: RunSettings,
    real_data: Any,
) -> Summary | None:
    from mark0_mesa._support.calendar import with_months
    from mark0_mesa.experiments.summary import PHASES, summarize
    from mark0_mesa.plots import plot_by_date, plot_series, save_figure
    from mark0_mesa.plots.series import user_series

    series, name = model.series, settings.economy.name
    repeat = replace(run_file.settings_of(model, end, name), calendar=settings.calendar)
    specification = repeat.specify()  # with all that came before a checkpoint
    timeline = specification.timeline
    summary, dated = None, settings.months_of(model, real_data is not None)
    if model.status == "ok" and len(series):  # a diverged run has no phase
        recorded = replace(specification, steps=int(series.index[-1]))
        summary = summarize(series, recorded.burn_in)
    record = repeat.record(run_file.FORMAT, specification)
    record["status"] = "interrupted" if interrupted else model.status
    record["summary"] = summary and asdict(summary)
    title, also = type(model).__name__ if name else "Mark-0", user_series(series)
    if summary and summary.settled and not timeline:
        title += f": {PHASES[summary.phase]}"
    writing.write_json(folder / "run.json", record)
    if dated is not None:
        series = with_months(series, dated)
        also = [each for each in also if not each.endswith("_balance")][:3]
        save_figure(plot_by_date(dated, real_data, title, also), folder / "series.png")
    elif len(series):
        figure = plot_series(series, model.initial_parameters, title, timeline, also)
        save_figure(figure, folder / "series.png")
    writing.write_csv(folder / "series.csv", series)
    return summary


def _print_summary(summary: Summary) -> None:
    from mark0_mesa.experiments.summary import PHASES

    unsettled = "" if summary.settled else " (not settled: try more --steps)"
    say(f"\nSteps {summary.first_step:,} to {summary.last_step:,}", style="bold")
    say(f"  phase          {summary.phase}, {PHASES[summary.phase]}{unsettled}")
    amplitude = percent(summary.unemployment_amplitude)
    say(f"  unemployment   {percent(summary.mean_unemployment)}, with an amplitude of {amplitude}")
    by_year = percent(STEPS_PER_YEAR * summary.mean_inflation)
    say(f"  inflation      {percent(summary.mean_inflation, 2)} a step, or {by_year} a year\n")
