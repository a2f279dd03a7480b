"""`mark0 optimize`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any

from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli.axes import Ranges, parse_ranges
from mark0_mesa.cli.console import print_table, say
from mark0_mesa.cli.many_runs import SweepOptions, format_value, mention_unused_seed
from mark0_mesa.cli.options import option, with_options
from mark0_mesa.cli.policies import POSTERIOR, parse_economies
from mark0_mesa.experiments.axes import linked
from mark0_mesa.parameters import ParameterTable

if TYPE_CHECKING:
    from mark0_mesa.experiments.optimize import Optimum


@with_options
def optimize(
    ranges: Ranges,
    loss: Annotated[str, option("NAME", "A statistic. Default: policy_loss.")] = "policy_loss",
    uncertain: Annotated[
        list[str] | None,
        option(
            "NAME[=FROM:TO]",
            f"A parameter that the bank does not know. Or FILE.csv of economies, or {POSTERIOR}.",
        ),
    ] = None,
    tail: Annotated[str, option("SHARE", "Count only this share of worst runs.")] = "1",
    scenarios: Annotated[str | None, option("N", "Runs for each policy. Default: 1 or 16.")] = None,
    generations: Annotated[str, option("N", "Length of the search. Default: 10.")] = "10",
    fresh: Annotated[str | None, option("N", "Runs behind each loss. Default: 150.")] = None,
    start: Annotated[str | None, option("STEP", "When the policy takes effect.")] = None,
    *,
    options: SweepOptions,
) -> None:
    """Search for the policy with the least loss."""
    mention_unused_seed(options.settings)
    table = options.settings.economy.table
    spans = parse_ranges(ranges, table)
    counts = {"tail": tail, "scenarios": scenarios, "generations": generations, "fresh": fresh}
    design: dict[str, Any] = {name: as_number(text) for name, text in counts.items()}
    design |= {"loss": plain_name(loss), "at": as_number(start)}
    design["uncertain"] = unknown = _parse_uncertain(uncertain or [], options)
    in_full = {"uncertain": unknown.to_dict("list")} if hasattr(unknown, "columns") else {}
    folder = options.folder("optimize", spans, design | in_full)

    from mark0_mesa.experiments.optimize import optimize as search
    from mark0_mesa.plots import plot_optimum, save_figure

    found = options.run(search, spans, out=folder, **design)
    _print_optimum(found, [*spans], table)
    save_figure(plot_optimum(found), folder / "optimum.png")
    say(f"Wrote optimum.csv, optimum.png, corners.csv, results.csv in {folder}")


def _parse_uncertain(texts: list[str], options: SweepOptions) -> Any:
    """Ranges, or a table of economies."""
    names = [text for text in texts if "=" not in text]
    if not any(re.search(r"[./\\]", name) or plain_name(name) == POSTERIOR for name in names):
        return parse_ranges(texts, options.settings.economy.table) if texts else None
    if len(texts) > 1:
        raise InputError("--uncertain takes either ranges or one table of economies.")
    return parse_economies(texts[0], options)


def _print_optimum(found: Optimum, keys: list[str], parameters: ParameterTable) -> None:
    both = found.table.to_dict("records")
    rows = [
        (key, *(format_value(parameters, key, row[linked(key)[0]]) for row in both)) for key in keys
    ]
    for label, form in {
        found.objective: "{loss:.3g}",
        "  nominal 95% interval": "{low:.3g} to {high:.3g}",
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
        edge, distance = (
            format_value(parameters, key, corner[name]) for name in ("edge", "distance")
        )
        say(f"The nearest dark corner is at {key} = {edge}, which is {distance} away.")
