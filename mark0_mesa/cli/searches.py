"""`mark0 optimize` and `mark0 calibrate`."""

from __future__ import annotations

import hashlib
import warnings
from typing import TYPE_CHECKING, Annotated, Any

from mark0_mesa.cli import data, options
from mark0_mesa.cli.analysis import Ranges, parse_ranges
from mark0_mesa.cli.console import percent, print_table, say, tell
from mark0_mesa.cli.many_runs import (
    BurnIn,
    ConfigOption,
    Resumable,
    Scheduler,
    Workers,
    own_folder,
    resumable,
    setting_of,
)
from mark0_mesa.cli.models import Model
from mark0_mesa.cli.options import option
from mark0_mesa.files import writing
from mark0_mesa.files.run_file import RunSettings
from mark0_mesa.files.values import as_number, plain_name
from mark0_mesa.inputs.checks import shown
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.scenarios.axes import linked

if TYPE_CHECKING:
    from mark0_mesa.experiments.calibration import Calibration
    from mark0_mesa.experiments.optimize import Optimum


def _format(parameters: ParameterTable, key: str, value: float) -> str:
    row = parameters[linked(key)[0]]
    return row.format(float(f"{value:.3g}")) + "/step" * row.is_rate


def _mention_unused_seed(settings: RunSettings) -> None:
    if settings.seed is not None:
        tell("The config's seed is not used: this search numbers its own runs.")


def optimize(
    ranges: Ranges,
    loss: Annotated[str, option("NAME", "A statistic. Default: policy_loss.")] = "policy_loss",
    uncertain: Annotated[
        list[str] | None, option("NAME[=FROM:TO]", "A parameter that the bank does not know.")
    ] = None,
    tail: Annotated[str, option("SHARE", "Count only this share of worst runs.")] = "1",
    scenarios: Annotated[str | None, option("N", "Runs for each policy. Default: 1 or 16.")] = None,
    generations: Annotated[str, option("N", "Length of the search. Default: 10.")] = "10",
    fresh: Annotated[str | None, option("N", "Runs behind each loss. Default: 150.")] = None,
    start: Annotated[str | None, option("STEP", "When the policy takes effect.")] = None,
    config: ConfigOption = None,
    model: Model = None,
    preset: options.Preset = None,
    assignments: options.Assignments = None,
    changes: options.Changes = None,
    timelines: options.Timelines = None,
    steps: options.Steps = None,
    burn_in: BurnIn = None,
    engine: options.Engine = None,
    out: Resumable = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Search for the policy with the least loss."""
    settings = options.gather(
        config, preset, assignments, changes, timelines, engine, None, steps, model=model
    )
    _mention_unused_seed(settings)
    spans, setting = parse_ranges(ranges, settings), setting_of(settings, burn_in)
    counts = {"tail": tail, "scenarios": scenarios, "generations": generations, "fresh": fresh}
    design: dict[str, Any] = {name: as_number(text) for name, text in counts.items()}
    design |= {"loss": plain_name(loss), "at": as_number(start)}
    design["uncertain"] = parse_ranges(uncertain, settings) if uncertain else None
    folder = out or own_folder("optimize", spans, design, setting)

    from mark0_mesa.experiments.optimize import optimize as search
    from mark0_mesa.plots import plot_optimum, save_figure

    with resumable(workers, scheduler) as runner:
        found = search(spans, out=folder, **design, **setting, **runner)
    _print_optimum(found, [*spans], settings.economy.table)
    save_figure(plot_optimum(found), folder / "optimum.png")
    say(f"Wrote optimum.csv, optimum.png, corners.csv, results.csv in {folder}")


def _print_optimum(found: Optimum, keys: list[str], parameters: ParameterTable) -> None:
    both = found.table.to_dict("records")
    rows = [(key, *(_format(parameters, key, row[linked(key)[0]]) for row in both)) for key in keys]
    for label, form in {
        found.objective: "{loss:.3g}",
        "  95% interval": "{low:.3g} to {high:.3g}",
        "chance of a crisis": "{crisis_chance:.1%}, at most {crisis_high:.1%}",
        "fresh runs that diverged": "{diverged:,} of {runs:,}",
    }.items():
        rows.append((label, *(form.format_map(row) for row in both)))
    print_table(("", "start", "best"), rows, " nn")
    say(found.caveat)
    if both[1]["high"] >= both[0]["low"]:
        say("These runs do not show it to be better than the starting policy.")
    corner = found.corners.iloc[0]
    if not corner["found"]:
        say("There is no dark corner along any one parameter, within its range.")
    elif not corner["distance"]:
        say("This policy lies in a dark corner itself: unemployment passes 20%.")
    else:
        key = corner["parameter"]
        edge, distance = (_format(parameters, key, corner[name]) for name in ("edge", "distance"))
        say(f"The nearest dark corner is at {key} = {edge}, which is {distance} away.")


def calibrate(
    ranges: Ranges,
    files: Annotated[list[str] | None, data.DATA] = None,
    first: data.First = None,
    last: data.Last = None,
    moments: Annotated[
        list[str] | None, option("NAME=VALUE", "A moment, in the place of data.", "--moment")
    ] = None,
    months: Annotated[str | None, option("N", "The moments' window. Default: 600.")] = None,
    runs: Annotated[str, option("N", "Size of the table of runs. Default: 4096.")] = "4096",
    settle: data.Settle = None,
    config: ConfigOption = None,
    model: Model = None,
    preset: options.Preset = None,
    assignments: options.Assignments = None,
    changes: options.Changes = None,
    timelines: options.Timelines = None,
    engine: options.Engine = None,
    out: Resumable = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit parameters to real data, or to moments."""
    settings = options.gather(
        config, preset, assignments, changes, timelines, engine, None, model=model
    )
    _mention_unused_seed(settings)
    spans, setting = parse_ranges(ranges, settings), setting_of(settings, None)
    del setting["steps"], setting["burn_in"]
    typed: dict[str, str] = {}
    for text in moments or ():
        name, equals, value = text.partition("=")
        if not equals or typed.setdefault(plain_name(name), value) != value:
            raise InputError(f"Give each moment once, as NAME=VALUE, not {shown(text)}.")
    real = data.read(files, first, last)
    design: dict[str, Any] = {"months": as_number(months), "settle": as_number(settle)}
    window = design["months"] or 600 if real is None else len(real)
    is_story = setting["timeline"] and real is not None
    key = window, design["settle"], str(real.index[0]) if is_story else ""  # type: ignore[union-attr]
    folder = out or own_folder("calibrate", spans, key, setting)

    from mark0_mesa.experiments.calibration import calibrate as fit

    with resumable(workers, scheduler) as runner, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The model cannot produce")  # it is printed below
        design |= {"moments": typed or None, "runs": as_number(runs), "out": folder}
        found = fit(spans, real, **design, **setting, **runner)
    _print_calibration(found, settings.economy.table)
    _write_calibration(found, folder)


def _print_calibration(found: Calibration, parameters: ParameterTable) -> None:
    say(f"\n{found.verdict}", style="bold" if found.fits else "bold red")
    missed = found.moments[found.moments["misses"]].sort_values("gap", ascending=False)
    if rows := [
        (r["moment"], f"{r['data']:.3g}", "{nearest_low:.3g} to {nearest_high:.3g}".format_map(r))
        for r in missed.to_dict("records")
    ]:
        print_table(("moment (rates per step)", "data", "nearest runs"), rows, " nn")
    table = [
        (
            key := r["parameter"],
            _format(parameters, key, r["median"]),
            _format(parameters, key, r["low"]).removesuffix("/step")
            + " to "
            + _format(parameters, key, r["high"]),
            percent(r["width"], 0) + ", loose" * (not r["pinned_down"]),
            percent(r["coverage"], 0),
        )
        for r in found.table.to_dict("records")
    ]
    print_table(("parameter", "median", "90% interval", "of the prior", "coverage"), table, " nnnn")
    say("Coverage is how often such an interval held the truth, in held-out runs.")


def _write_calibration(found: Calibration, table_folder: Any) -> None:
    """Each data set gets a folder of its own, beside the runs that they share."""
    from mark0_mesa import plots

    observed = found.moments[["moment", "data"]].to_csv(float_format="%.9g").encode()
    folder = table_folder / f"posterior-{hashlib.sha256(observed).hexdigest()[:6]}"
    folder.mkdir(exist_ok=True)
    with writing.together(folder) as new:
        (new / "verdict.txt").write_text(found.verdict + "\n", encoding="utf-8")
        tables = {"posterior": found.table, "moments": found.moments, "samples": found.samples}
        for name, table in tables.items():
            writing.write_csv(new / f"{name}.csv", table, index=False)
        for name in ("marginals", "pairs", "fit"):
            plots.save_figure(getattr(plots, f"plot_{name}")(found), new / f"{name}.png")
    say(f"Wrote the verdict, three tables and three figures in {folder}")
