"""`mark0 tipping` and `mark0 sensitivity`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import check_choice, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.numbers import mixes_periods
from mark0_mesa.cli import options
from mark0_mesa.cli.console import print_table, say, tell
from mark0_mesa.cli.many_runs import (
    BurnIn,
    ConfigOption,
    Resumable,
    Scales,
    Scheduler,
    Workers,
    default_folder,
    named_values,
    resumable,
    setting_of,
)
from mark0_mesa.cli.models import Model
from mark0_mesa.cli.options import option
from mark0_mesa.experiments.axes import check_distinct, check_ranges, linked, rows_of_axis
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.parameters import ParameterTable
from mark0_mesa.simulation.scenarios.typed_input import as_number, parse_value, plain_name

Ranges = Annotated[
    list[str],
    typer.Argument(
        metavar="NAME[=FROM:TO]...",
        help="Parameters, by default over their usual ranges. `policy` is both Taylor responses.",
    ),
]


def tipping(
    ranges: Ranges,
    criterion: Annotated[
        str, option("KIND", "phase (the default), unstable, or STATISTIC>LEVEL.")
    ] = "phase",
    around: Annotated[
        bool, typer.Option("--around", help="Search both ways from the present value.")
    ] = False,
    seeds: Annotated[str, option("N", "Number of seeds. Default: 5.")] = "5",
    scan: Annotated[str, option("N", "Points in the first scan. Default: 9.")] = "9",
    halvings: Annotated[str, option("N", "Bisections after it. Default: 6.")] = "6",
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
    """Find where the economy changes phase.

    With one parameter, search its range from FROM toward TO. With several, or with --around,
    report how far each can move from its present value.
    """
    settings = options.gather(
        config, preset, assignments, changes, timelines, engine, None, steps, model=model
    )
    spans = parse_ranges(ranges, settings)
    setting: dict[str, Any] = setting_of(settings, burn_in) | {
        "criterion": criterion.strip().lower()
    }
    around = around or len(spans) > 1
    effort = {"scan": as_number(scan), "halvings": as_number(halvings)}
    folder = out or default_folder("tipping", spans, around, effort, seeds, settings.seed, setting)

    from mark0_mesa.experiments.tipping import Walk, search, walks_around

    walks = walks_around(spans, setting) if around else [Walk(k, *v) for k, v in spans.items()]
    with resumable(workers, scheduler) as runner:
        table = search(
            walks,
            seeds=options.seed_range(settings, seeds),
            out=folder,
            **effort,
            **setting,
            **runner,
        )
    for row in table.to_dict("records"):
        say(_sentence(row, settings.economy.table))
    say(f"Wrote tipping.csv in {folder}")


def _sentence(row: dict[Any, Any], table: ParameterTable) -> str:
    parameter = table[linked(row["parameter"])[0]]
    text = {
        key: parameter.format(float(f"{row[key]:.4g}"))
        for key in ("start", "stop", "estimate", "low", "high", "distance")
    }
    per = " a step" * parameter.is_rate
    walk = f"{row['parameter']}, from {text['start']} toward {text['stop']}{per}:"
    votes = f"{row['seeds_crossing']} of {row['seeds']} seeds"
    if not row["found"]:
        return f"{walk}\n  no tipping point in this range: it stays {row['before']} ({votes} cross)"
    via = f", by way of {row['at_boundary']}," if row["at_boundary"] != row["after"] else ""
    return (
        f"{walk}\n  {row['before']} turns {row['after']}{via} at {text['estimate']}, "
        f"{text['distance']} away ({votes}, between {text['low']} and {text['high']})"
    )


def sensitivity(
    ranges: Ranges,
    statistics: Annotated[
        list[str] | None,
        option(
            "NAME",
            "What to explain. Default: mean_unemployment, or for stiff 15 moments.",
            "--statistic",
        ),
    ] = None,
    method: Annotated[str, option("NAME", "morris (the default), sobol, or stiff.")] = "morris",
    samples: Annotated[str | None, option("N", "Default: 20 for Morris, 128 for Sobol.")] = None,
    seeds: Annotated[
        str | None, option("N", "Seeds to average at each point. Default: 1, or 20 for stiff.")
    ] = None,
    difference: Annotated[
        str | None, option("X", "For stiff, the step in each logarithm. Default: 0.1.")
    ] = None,
    scales: Scales = None,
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
    """Find which parameters matter most.

    It ranks them by Morris or Sobol indices, or finds their stiff directions.
    """
    settings = options.gather(
        config, preset, assignments, changes, timelines, engine, None, steps, model=model
    )
    method = check_choice("method", plain_name(method), ("morris", "sobol", "stiff"))
    names = [plain_name(name) for name in statistics or ()]
    if method == "stiff":
        if samples is not None or any("=" in text for text in ranges):
            raise InputError(
                "--method stiff looks around the model's own values, which --set changes. "
                "It takes neither ranges nor --samples."
            )
        design = _stiff_design(settings, names, scales, difference, seeds)
        keys = [*map(plain_name, ranges)]
        _stiff(keys, design, setting_of(settings, burn_in), out, workers, scheduler)
        return
    if difference is not None or scales:
        raise InputError("--difference and --scale are for --method stiff.")
    if len(names) > 1:
        tell(f"{method} explains one statistic at a time. This is for the last, {names[-1]}.")
    spans, statistic = parse_ranges(ranges, settings), names[-1] if names else "mean_unemployment"
    setting: dict[str, Any] = setting_of(settings, burn_in) | {"method": method}
    effort = {"samples": as_number(samples), "seeds": options.seed_range(settings, seeds or "1")}
    folder = out or default_folder("sensitivity", spans, effort, setting)

    from mark0_mesa.experiments.sensitivity import sensitivity_indices
    from mark0_mesa.plots import plot_sensitivity, save_figure

    with resumable(workers, scheduler) as runner:
        table = sensitivity_indices(
            spans, statistic=statistic, out=folder, **effort, **setting, **runner
        )
    rows = [(name, *(f"{x:.3g}" for x in rest)) for name, *rest in table.to_numpy().tolist()]
    print_table(table.columns, rows, " nnnn")
    save_figure(plot_sensitivity(table, statistic), folder / f"{statistic}.png")
    say(f"Wrote {statistic}.csv, {statistic}.png, results.csv in {folder}")


def _stiff_design(
    settings: RunSettings,
    outcomes: list[str],
    scales: list[str] | None,
    difference: str | None,
    seeds: str | None,
) -> dict[str, Any]:
    return {
        "outcomes": outcomes or None,
        "scales": named_values(scales, "scale"),
        "difference": as_number(difference or "0.1"),
        "seeds": options.seed_range(settings, seeds or "20"),
    }


def _stiff(
    keys: list[str],
    design: dict[str, Any],
    setting: dict[str, Any],
    out: Path | None,
    workers: str | None,
    scheduler: str | None,
) -> None:
    from mark0_mesa.experiments.stiff import stiff_directions
    from mark0_mesa.plots import plot_stiff_directions, save_figure

    folder = out or default_folder("stiff", keys, design, setting)
    with resumable(workers, scheduler) as runner:
        found = stiff_directions(keys, out=folder, **design, **setting, **runner)
    rows = [
        (
            r["moved"],
            f"{r['effect']:.3g}",
            f"{r['own_effect']:.3g}",
            "yes" if r["pinned_down"] else "no" if r["loose"] else "unclear",
        )
        for r in found.parameters.to_dict("records")
    ]
    print_table(("logarithm of", "effect", "beyond those above", "pinned down"), rows, " nn ")
    say(found.summary)
    save_figure(plot_stiff_directions(found), folder / "directions.png")
    say(f"Wrote directions.csv, directions.png, parameters.csv, results.csv in {folder}")


def parse_ranges(texts: list[str], settings: RunSettings) -> dict[str, tuple[float, float]]:
    """Read NAME or NAME=FROM:TO."""
    table = settings.economy.table
    spans: list[tuple[str, Any]] = []
    for text in texts:
        typed, equals, span = text.partition("=")
        key, ends = plain_name(typed), re.split(r":|\.\.", span)
        name = rows_of_axis(key, table)[0].name
        if equals and len(ends) != 2:
            raise InputError(
                f"Expected NAME=FROM:TO, such as natural_rate=0:3%, not {shown(text)}."
            )
        if mixes_periods(ends):
            raise InputError(f"Give both ends of {shown(text)} the same period.")
        values = [parse_value(name, end, table=table) for end in ends] if equals else None
        spans.append((key, values))
    check_distinct(key for key, _ in spans)
    return check_ranges(dict(spans), table)
