"""`mark0 sweep` and `mark0 plot`."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mark0_mesa._support.checks import check_choice, located, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.files.writing import RESULTS, check_file, together, write_csv
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli import models
from mark0_mesa.cli.axes import parse_axes
from mark0_mesa.cli.console import print_table, say, tell
from mark0_mesa.cli.many_runs import SweepOptions
from mark0_mesa.cli.options import Model, Overwrite, option, seed_range, with_options
from mark0_mesa.experiments.files.sweep_file import read_sweep
from mark0_mesa.simulation.scenarios.labels import labels_of, with_labels

if TYPE_CHECKING:
    import pandas as pd

FORMATS = (".pdf", ".svg", ".eps", ".png", ".jpg", ".tif")
MOST_MAPS = 36
MOST_PRINTED = 40  # points of a curve


@with_options
def sweep(
    grid: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=FROM:TO:COUNT... | SWEEP.toml",
            help="Axes, also as NAME=FROM:TO:COUNT:log or NAME=A,B,C. Or a file, as in batch/.",
        ),
    ],
    seeds: Annotated[str | None, option("N", "Number of seeds. Default: 1, or the file's.")] = None,
    statistics: Annotated[
        list[str] | None, option("NAME", "A further column, such as policy_loss.", "--statistic")
    ] = None,
    *,
    options: SweepOptions,
) -> None:
    """Run a grid of settings, and draw its curves or maps."""
    if len(grid) == 1 and ("=" not in grid[0] or os.path.isfile(grid[0])):  # noqa: PTH113
        arguments = _read_file(grid[0], options)
        folder = options.out or RESULTS / Path(grid[0]).stem
        if seeds is not None:
            arguments["seeds"] = seed_range(options.settings, seeds)
    else:
        axes = parse_axes(grid, options.settings)
        folder = options.folder("sweep", sorted(axes))
        arguments = {"axes": axes, "statistics": ["crisis"]}
        arguments["seeds"] = seed_range(options.settings, seeds or "1")
    if statistics:
        named = (*arguments.get("statistics", ()), *map(plain_name, statistics))
        arguments["statistics"] = [*dict.fromkeys(named)]

    from mark0_mesa.experiments.summary import PHASES
    from mark0_mesa.experiments.sweep import sweep as run_sweep

    results, new = options.run(run_sweep, out=folder, **arguments), options.computed
    statuses, ok = results["status"].value_counts(), results[results["status"] == "ok"]
    say(f"{len(results):,} runs: {new:,} computed, {len(results) - new:,} already there.")
    say("  " + ", ".join(f"{statuses.get(s, 0):,} {s}" for s in ("ok", "diverged", "failed")))
    phases = ", ".join(f"{(ok['phase'] == phase).sum():,} {phase}" for phase in PHASES)
    design = json.loads((folder / "manifest.json").read_bytes())["identity"]
    say(f"  The statistics are of steps {design['burn_in'] + 1:,} to {design['steps']:,}.")
    say(f"  {phases}; {(~ok['settled']).sum():,} not settled")
    if not ok["settled"].all():
        tell("Unsettled runs may still be changing. Take more steps, and a longer burn-in.")
    for message in results.loc[results["status"] == "failed", "message"].head(1):
        tell(f"The first failure: {message} The same command tries failed runs again.")
    if len(noted := ok.loc[ok["message"] != "", "message"]):
        tell(f"{len(noted):,} finished runs have a message. The first: {noted.iloc[0]}")
    _summarize(results, folder)
    written = ["results.csv", "summary.csv", *_draw(results, folder / "*.png")]
    say(f"Wrote {', '.join(written)} in {folder}")


def _read_file(path: str, options: SweepOptions) -> dict[str, Any]:
    """The keywords that a sweep file stands for."""
    allowed = ("model", "out", "workers", "scheduler")
    if any(
        given not in (None, []) for name, given in asdict(options).items() if name not in allowed
    ):
        raise InputError(
            "A sweep file settles the economy and the steps. Put those options in the file, "
            "or give the axes as NAME=FROM:TO:COUNT in its place."
        )
    return read_sweep(path, options.settings.economy.model_class)


def _summarize(results: pd.DataFrame, folder: Path) -> None:
    """Write the estimates, and print those of a short curve with several seeds."""
    from mark0_mesa.experiments.sweep_summary import summarize_sweep, sweep_axes

    summary, groups = summarize_sweep(results), sweep_axes(results)
    write_csv(folder / "summary.csv", summary, index=False)
    if len(groups) <= 1 and len(summary) <= MOST_PRINTED and summary["runs"].max() > 1:
        titles = {"mean_unemployment": "unemployment", "crisis": "chance of a crisis"}
        titles = {name: title for name, title in titles.items() if name in summary}
        names, labels = groups[0] if groups else [], labels_of(results)

        def point(row: dict[Any, Any]) -> str:
            if not names:
                return ""
            value = row[names[0]]
            return labels[names[0]].format(value) if names[0] in labels else f"{value:g}"

        rows = [
            (
                point(row),
                *(_with_interval(row, each) for each in titles),
                f"{row['not_settled']} of {row['runs']}",
            )
            for row in summary.to_dict("records")
        ]
        print_table(("+".join(names), *titles.values(), "not settled"), rows, "nnnn")
        say("In brackets is the 95% confidence interval.")


def _with_interval(row: dict[Any, Any], name: str) -> str:
    mean, low, high = (row[name + end] for end in ("", "_low", "_high"))
    interval = "" if math.isnan(low) else f" ({100 * low:z.1f} to {100 * high:z.1f})"
    return "no result" if math.isnan(mean) else f"{mean:.1%}{interval}"


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a sweep.")],
    pdf: Annotated[bool, typer.Option("--pdf", help="Write PDF instead of PNG.")] = False,
    panels: Annotated[
        list[str] | None, option("NAME", "Draw only this statistic. It can be repeated.", "--panel")
    ] = None,
    band: Annotated[
        str | None, option("KIND", "confidence, range, both (the default) or none.")
    ] = None,
    level: Annotated[str, option("SHARE", "Confidence of the band. Default: 95%.")] = "95%",
    size: Annotated[str | None, option("WxH", "In inches, as in 3.4x2.5, or 9x6cm.")] = None,
    note: Annotated[bool, typer.Option("--note/--no-note", help="Explain the bands.")] = True,
    out: Annotated[Path | None, option("FILE", "A .pdf, .svg or .png of its own.")] = None,
    overwrite: Overwrite = False,
    model: Model = None,
) -> None:
    """Redraw a sweep's figures, without running it."""
    from mark0_mesa.experiments.files.results_csv import read_results

    choices: dict[str, Any] = {"level": as_number(level), "note": note}
    choices["panels"] = [plain_name(x) for each in panels or () for x in each.split(",")] or None
    choices["band"], choices["size"] = band and band.strip().lower(), size and _parse_size(size)
    if out and pdf and out.suffix.lower() != ".pdf":
        raise InputError(f"--pdf does not go with {out}, whose ending names its format.")
    if out:
        check_choice("ending of --out", out.suffix.lower(), FORMATS)
    path = folder / "results.csv"
    results = read_results(path, models.load(model).table)
    with located(str(path)):
        names = _draw(results, out or folder / ("*.pdf" if pdf else "*.png"), overwrite, **choices)
    say(f"Wrote {', '.join(names) or 'nothing'} in {out.parent if out else folder}")


def _parse_size(text: str) -> tuple[float, ...]:
    if not (
        match := re.fullmatch(r"(\d+\.?\d*)\s*[x×]\s*(\d+\.?\d*)\s*(cm|in|)", text.strip().lower())
    ):
        raise InputError(f"Expected --size WxH, such as 3.4x2.5 or 9x6cm, not {shown(text)}.")
    return tuple(float(side) / (2.54 if match[3] == "cm" else 1) for side in match.group(1, 2))


def _draw(results: pd.DataFrame, file: Path, overwrite: bool = True, **choices: Any) -> list[str]:
    """Curves for one axis, and maps for two. Each combination of any further axes gets its own.

    A * for the file's name stands for "curves" or "maps".
    """
    from mark0_mesa.experiments.sweep_summary import sweep_axes
    from mark0_mesa.plots import plot_sweep, save_figure, style

    groups = sweep_axes(results)
    folder, ending, is_usual = file.parent, file.suffix[1:] or "png", file.stem == "*"
    stem = ("maps" if len(groups) > 1 else "curves") if is_usual else file.stem
    figures = {stem: ("", results)} if groups else {}
    if further := [group[0] for group in groups[2:]]:
        figures, labels = {}, labels_of(results)
        for number, (values, part) in enumerate(results.groupby(further), 1):
            fixed: dict[str, Any] = dict(zip(further, values, strict=True))
            figures[f"{stem}-{number}"] = style.describe(fixed, labels), with_labels(part, labels)
    for old in folder.glob(f"*.{ending}"):  # drawn for an earlier grid, they would now mislead
        if is_usual and re.fullmatch(r"curves|maps(-\d+)?", old.stem) and old.stem not in figures:
            old.unlink()
    drawable = all(len(sweep_axes(part)) in (1, 2) for _, part in figures.values())
    if not (drawable and 0 < len(figures) <= MOST_MAPS):
        tell("No figure: this is no grid, or it needs too many maps. Select rows for plot_sweep.")
        return []
    for name in () if is_usual else figures:
        check_file(folder / f"{name}.{ending}", "--out", overwrite)
    with together(folder) as new:
        for name, (title, part) in figures.items():
            save_figure(plot_sweep(part, title, **choices), new / f"{name}.{ending}")
    return [f"{name}.{ending}" for name in figures]
