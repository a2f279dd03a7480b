"""`mark0 tipping` and `mark0 sensitivity`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli.axes import Ranges, parse_ranges
from mark0_mesa.cli.console import print_table, say, tell
from mark0_mesa.cli.many_runs import Scales, SweepOptions
from mark0_mesa.cli.options import named_values, option, seed_range, with_options
from mark0_mesa.experiments.axes import linked
from mark0_mesa.parameters import ParameterTable


@with_options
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
    *,
    options: SweepOptions,
) -> None:
    """Find where the economy changes phase.

    With one parameter, search its range from FROM toward TO. With several, or with --around,
    report how far each can move from its present value.
    """
    settings, criterion = options.settings, criterion.strip().lower()
    spans = parse_ranges(ranges, settings.economy.table)
    around = around or len(spans) > 1
    effort = {"scan": as_number(scan), "halvings": as_number(halvings)}
    question = spans, around, effort, seeds, settings.seed
    folder = options.folder("tipping", *question, criterion=criterion)

    from mark0_mesa.experiments.tipping import Walk, search, walks_around

    if around:
        walks = walks_around(spans, options.keywords)
    else:
        walks = [Walk(key, *ends) for key, ends in spans.items()]
    table = options.run(
        search, walks, criterion=criterion, seeds=seed_range(settings, seeds), out=folder, **effort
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


@with_options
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
    *,
    options: SweepOptions,
) -> None:
    """Find which parameters matter most.

    It ranks them by Morris or Sobol indices, or finds their stiff directions.
    """
    settings = options.settings
    method = check_choice("method", plain_name(method), ("morris", "sobol", "stiff"))
    names = [plain_name(name) for name in statistics or ()]
    if method == "stiff":
        if samples is not None or any("=" in text for text in ranges):
            raise InputError(
                "--method stiff looks around the model's own values, which --set changes. "
                "It takes neither ranges nor --samples."
            )
        design = {
            "outcomes": names or None,
            "scales": named_values(scales, "--scale NAME=VALUE"),
            "difference": as_number(difference or "0.1"),
            "seeds": seed_range(settings, seeds or "20"),
        }
        _stiff([*map(plain_name, ranges)], design, options)
        return
    if difference is not None or scales:
        raise InputError("--difference and --scale are for --method stiff.")
    if len(names) > 1:
        tell(f"{method} explains one statistic at a time. This is for the last, {names[-1]}.")
    spans = parse_ranges(ranges, settings.economy.table)
    statistic = names[-1] if names else "mean_unemployment"
    effort = {"samples": as_number(samples), "seeds": seed_range(settings, seeds or "1")}
    folder = options.folder("sensitivity", spans, effort, method=method)

    from mark0_mesa.experiments.sensitivity import file_name, sensitivity_indices
    from mark0_mesa.plots import plot_sensitivity, save_figure

    table = options.run(
        sensitivity_indices, spans, statistic=statistic, method=method, out=folder, **effort
    )
    rows = [(name, *(f"{x:.3g}" for x in rest)) for name, *rest in table.to_numpy().tolist()]
    print_table(table.columns, rows, " nnnn")
    name = file_name(statistic)
    save_figure(plot_sensitivity(table, statistic), folder / f"{name}.png")
    say(f"Wrote {name}.csv, {name}.png, results.csv in {folder}")


def _stiff(keys: list[str], design: dict[str, Any], options: SweepOptions) -> None:
    from mark0_mesa.experiments.stiff import stiff_directions
    from mark0_mesa.plots import plot_stiff_directions, save_figure

    folder = options.folder("stiff", keys, design)
    found = options.run(stiff_directions, keys, out=folder, **design)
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
