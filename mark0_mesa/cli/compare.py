"""`mark0 compare`."""

from typing import Annotated, Any

import typer

from mark0_mesa._support.checks import shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli.console import print_table, say
from mark0_mesa.cli.many_runs import SweepOptions, mention_unused_seed
from mark0_mesa.cli.options import option, with_options
from mark0_mesa.cli.policies import POLICY_HELP, POSTERIOR, parse_economies, parse_policy
from mark0_mesa.experiments.axes import linked


@with_options
def compare(
    policies: Annotated[
        list[str],
        typer.Argument(
            metavar="[LABEL:]POLICY...", help=f"Each is compared with the first. {POLICY_HELP}"
        ),
    ],
    economies: Annotated[
        str | None, option("FILE.csv", f"A row of parameters for each economy, or {POSTERIOR}.")
    ] = None,
    seeds: Annotated[
        str | None, option("N", "Seeds for each economy. Default: 150, or 1 with --economies.")
    ] = None,
    start: Annotated[
        str | None, option("STEP", "When the policies begin. Default: with the story, or halfway.")
    ] = None,
    loss: Annotated[
        str, option("NAME", "A statistic. Default: yearly_policy_loss.")
    ] = "yearly_policy_loss",
    *,
    options: SweepOptions,
) -> None:
    """Compare policies under the same shocks."""
    from mark0_mesa.experiments.compare import MEASURES, compare_policies
    from mark0_mesa.experiments.runner.fingerprint import digest
    from mark0_mesa.plots import plot_comparison, save_figure

    mention_unused_seed(options.settings)
    named: dict[str, Any] = {}
    for text in policies:
        label, _, policy = (part.strip() for part in text.rpartition(":"))
        if (label := label or policy) in named:
            raise InputError(f"The policy {shown(label)} is given twice.")
        named[label] = parse_policy(policy, options)
    if len(named) < 2:
        raise InputError("Give two policies or more. To compare with none, put unchanged first.")
    table = None if economies is None else parse_economies(economies, options)
    for name in (name for key in getattr(table, "columns", ()) for name in linked(key)):
        options.keywords.pop(name, None)  # the model's own value, which the table replaces
    design = {"at": as_number(start), "loss": plain_name(loss)}
    rows = None if table is None else table.to_dict("list")
    folder = options.folder("compare", [*named], digest(named), design, rows)

    found = options.run(
        compare_policies, named, economies=table, seeds=as_number(seeds), out=folder, **design
    )
    say(f"The policies begin at step {found.at:,}. Differences are from {next(iter(named))}.")
    for measure, (title, _) in MEASURES.items():
        cells = found.in_words(measure)
        print_table((title, *cells.columns), cells.reset_index().to_numpy().tolist(), " nn")
    say(found.caveat)
    save_figure(plot_comparison(found), folder / "comparison.png")
    say(f"Wrote comparison.csv, comparison.png, runs.csv in {folder}")
