"""`mark0 calibrate`."""

from __future__ import annotations

import hashlib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mark0_mesa._support.checks import check_choice
from mark0_mesa._support.files import writing
from mark0_mesa._support.files.text import plain_name
from mark0_mesa._support.numbers import as_number
from mark0_mesa.cli import data
from mark0_mesa.cli.axes import Ranges, parse_ranges
from mark0_mesa.cli.console import percent, print_table, say
from mark0_mesa.cli.many_runs import Scales, SearchOptions, format_value, mention_unused_seed
from mark0_mesa.cli.options import named_values, option, with_options
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.files import run_file
from mark0_mesa.experiments.files.run_file import RunSettings
from mark0_mesa.parameters import ParameterTable

if TYPE_CHECKING:
    import pandas as pd

    from mark0_mesa.experiments.calibration import Calibration


@with_options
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
    rounds: Annotated[
        str, option("N", "Then close in on the data. Use 5 for each parameter. Default: none.")
    ] = "0",
    starts: Annotated[str | None, option("N", "Searches in the rounds. Default: 3.")] = None,
    chains: Annotated[str | None, option("N", "Markov chains in them. Default: 512.")] = None,
    statistics: Annotated[
        list[str] | None, option("NAME", "A statistic to fit as well.", "--statistic")
    ] = None,
    scales: Scales = None,
    settle: data.Settle = None,
    *,
    options: SearchOptions,
) -> None:
    """Fit parameters to real data, or to moments."""
    settings = options.settings
    mention_unused_seed(settings)
    spans = parse_ranges(ranges, settings.economy.table)
    counts = {"runs": runs, "rounds": rounds, "starts": starts, "chains": chains}
    counts |= {"months": months, "settle": settle}
    design = {name: as_number(text) for name, text in counts.items()}
    design["moments"] = named_values(moments, "--moment NAME=VALUE")
    design["scales"] = named_values(scales, "--scale NAME=VALUE")
    real = data.read(files, first, last)

    from mark0_mesa.data import SETTLE
    from mark0_mesa.experiments.calibration import calibrate as fit
    from mark0_mesa.experiments.calibration.distance import USUAL_MONTHS

    window = design["months"] or USUAL_MONTHS if real is None else len(real)
    has_timeline = bool(options.keywords["timeline"])
    first_month = str(real.index[0]) if has_timeline and real is not None else ""
    folder = options.folder("calibrate", spans, (window, design["settle"], first_month))
    design["statistics"] = _statistics(statistics, settings)
    with warnings.catch_warnings():
        # The verdict is printed below.
        warnings.filterwarnings("ignore", "The model cannot produce|.* too (small|few) to tell")
        found = options.run(fit, spans, real, out=folder, **design)
    _print_calibration(found, settings.economy.table)
    how = [design[name] for name in ("rounds", "starts", "chains", "scales")]
    if not has_timeline:  # so that best.json is as long as the runs were
        settings.steps = (SETTLE if settle is None else design["settle"]) + window
    _write_calibration(found, _result_folder(found, folder, how), settings)


def _statistics(names: list[str] | None, settings: RunSettings) -> dict[str, Any]:
    """Those that are built in, or that the model's classes declare."""
    from mark0_mesa.experiments.statistics import BUILT_IN_STATISTICS

    known = BUILT_IN_STATISTICS | dict(definition_of(settings.economy.options).statistics)
    return {n: known[check_choice("statistic", n, known)] for n in map(plain_name, names or ())}


def _print_calibration(found: Calibration, parameters: ParameterTable) -> None:
    say(f"\n{found.verdict}", style="bold" if found.fits else "bold red")
    if found.starts.empty:
        missed = found.moments[found.moments["misses"]].sort_values("gap", ascending=False)
        _print_moments(missed, "nearest runs", "{nearest_low:.3g} to {nearest_high:.3g}")
    else:
        marked = found.moments.assign(mark=found.moments["inside"].map({True: "", False: " *"}))
        span = "{best_median:.3g} ({best_low:.3g} to {best_high:.3g}){mark}"
        _print_moments(marked, "the best fit: median (90%)", span)
        say("A * marks a moment that lies outside.\n" * (not found.moments["inside"].all()))
    rows = []
    for row in found.table.to_dict("records"):
        key = row["parameter"]
        value = row["median" if found.starts.empty else "best"]
        middle, low, high = (
            format_value(parameters, key, x).removesuffix("/step")
            for x in (value, row["low"], row["high"])
        )
        width = percent(row["width"], 0) + ", loose" * (not row["pinned_down"])
        rows.append((key, middle, f"{low} to {high}", width, percent(row["coverage"], 0)))
    middle = "median" if found.starts.empty else "best fit"
    header = ("parameter (rates per step)", middle, "90% interval", "of the prior", "coverage")
    print_table(header, rows, " nnnn")
    say("Coverage is how often such an interval held the truth, in held-out runs.")


def _print_moments(moments: pd.DataFrame, title: str, form: str) -> None:
    records = moments.to_dict("records")
    if rows := [(r["moment"], f"{r['data']:.3g}", form.format_map(r)) for r in records]:
        print_table(("moment (rates per step)", "data", title), rows, " nn")


def _result_folder(found: Calibration, table_folder: Path, rounds: list[Any]) -> Path:
    """Each data set gets a folder of its own, beside the runs that they share."""
    question = found.moments[["moment", "data"]].to_csv(float_format="%.9g")
    question += "" if found.starts.empty else repr(rounds)
    return table_folder / f"posterior-{hashlib.sha256(question.encode()).hexdigest()[:6]}"


def _write_calibration(found: Calibration, folder: Path, settings: RunSettings) -> None:
    from mark0_mesa import plots

    tables = {"posterior": found.table, "moments": found.moments, "samples": found.samples}
    figures = ["marginals", "pairs", "fit"]
    if not found.starts.empty:
        tables["starts"] = found.starts
        figures.append("rounds")
    fitted = {name: value for name, value in found.best.items() if name != "timeline"}
    best = replace(settings, parameters=settings.parameters | fitted, record_every=1)
    config = {k: v for k, v in best.record(run_file.FORMAT, best.specify()).items() if k != "seed"}
    folder.mkdir(exist_ok=True)
    with writing.together(folder) as new:
        (new / "verdict.txt").write_text(found.verdict + "\n", encoding="utf-8")
        writing.write_json(new / "best.json", config)
        for name, table in tables.items():
            writing.write_csv(new / f"{name}.csv", table, index=False)
        for name in figures:
            plots.save_figure(getattr(plots, f"plot_{name}")(found), new / f"{name}.png")
    say(f"Wrote the verdict, best.json, the tables and the figures in {folder}")
